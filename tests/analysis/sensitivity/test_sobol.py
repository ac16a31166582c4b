import numpy as np
import pytest

import npvopt
from npvopt.analysis.sensitivity.sobol import _uniforms

# The mean is linear in each of these: a path, its range, and where to set it by hand.
COSTS = [
    ("components.P.1.corrective_cost", (400, 800), ("components", 0, "corrective_cost")),
    ("parts.feed pump v1.2.price", (20, 300), ("parts", 0, "price")),
    ("components.C1.downtime_cost_per_year", (0, 400), ("components", 2, "downtime_cost_per_year")),
    ("components.C2.preventive_cost", (0, 50), ("components", 3, "preventive_cost")),
]


def swing(edited, quick, place, ends):
    low, high = (npvopt.evaluate(edited((*place, end)), **quick | {"replicates": 1}).mean_npv.value for end in ends)
    return high - low


def test_indices_of_costs_are_their_shares_of_the_variance(edited, quick):
    variances = {path: swing(edited, quick, place, ends) ** 2 / 12 for path, ends, place in COSTS}
    vary = {path: ends for path, ends, _ in COSTS}
    result = npvopt.sensitivity(edited(), kind="sobol", vary=vary, samples=64, **quick)
    assert [row["path"] for row in result.inputs] == sorted(variances, key=variances.get, reverse=True)
    assert result.std_of_mean == pytest.approx(np.sqrt(sum(variances.values())), rel=0.03)
    for row in result.inputs:
        share = variances[row["path"]] / sum(variances.values())
        for index in (row["first_order"], row["total"]):
            # The bootstrap's error is that of independent draws, which Sobol points beat.
            assert abs(index["value"] - share) <= index["stderr"] + 1e-12
            assert index["low"] <= share <= index["high"]
            assert index["high"] - index["low"] < 0.5


def test_a_product_has_an_interaction_and_counts_take_both_ends(edited, quick):
    """With no failures the NPV is -quantity × price, for a quantity of 1, 2 or 3 and a price uniform on 0 to 1."""
    study = edited(
        ("parts", 1, "life", "mean", 1e12), ("plan", {"orders": [{"part": "card", "at": 0}]}), ("discount_rate", 0)
    )
    vary = ["plan.orders.card.quantity=1:3", "parts.card.price=0:1"]
    price, quantity = npvopt.sensitivity(study, kind="sobol", vary=vary, samples=64, **quick).inputs
    alone, both, variance = {"price": 4 / 12, "quantity": 2 / 3 / 4}, 2 / 3 / 12, 5 / 9
    for name, row in (("price", price), ("quantity", quantity)):
        for key, share in (("first_order", alone[name]), ("total", alone[name] + both)):
            assert abs(row[key]["value"] - share / variance) <= row[key]["stderr"]


def test_one_input_explains_everything_and_the_seed_repeats(edited, quick):
    options = {"kind": "sobol", "vary": "parts.card.price", "samples": 32, **quick}
    first, second = (npvopt.sensitivity(edited(), **options, threads=threads).inputs for threads in (1, 2))
    assert first == second
    assert first[0]["total"]["low"] <= 1 <= first[0]["total"]["high"]


def test_nothing_varies_without_a_plan(edited, quick):
    result = npvopt.sensitivity(edited(), npvopt.Plan(), kind="sobol", vary="horizon", samples=16, **quick)
    assert result.inputs[0]["total"] == {"value": 0, "stderr": 0, "low": 0, "high": 0}


@pytest.mark.parametrize(("inputs", "samples"), [(15, 64), (34, 128), (60, 256)])
def test_no_input_of_two_values_is_tied_to_another_column(inputs, samples):
    halves = _uniforms(2 * inputs, samples, 0) < 0.5
    assert np.abs(np.corrcoef(halves.T) - np.eye(2 * inputs)).max() < 5 / samples**0.5
    assert (halves.sum(axis=0) == samples // 2).all()
