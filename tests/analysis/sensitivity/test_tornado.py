import pytest

import npvopt
from npvopt.analysis.sensitivity.variants import Variants

PUMP = "parts.feed pump v1.2"

# A path, a value, and the same change made by hand.
CHANGES = [
    ("discount_rate", 0.08, [("discount_rate", 0.08)]),
    ("horizon", 3.5, [("horizon", 3.5)]),
    (f"{PUMP}.life.scale", 36, [("parts", 0, "life", "scale", 36)]),
    (f"{PUMP}.life.shape", 2, [("parts", 0, "life", "shape", 2)]),
    (f"{PUMP}.stock", 3, [("parts", 0, "stock", 3)]),
    ("parts.card.lead_time", 0, [("parts", 1, "lead_time", 0)]),
    ("parts.card.holding_cost_per_year", 7, [("parts", 1, "holding_cost_per_year", 7)]),
    ("parts.card.last_order", 2032, [("parts", 1, "last_order", 2), ("plan", "orders", [])]),
    (f"{PUMP}.corrective_cost", 300, [("parts", 0, "corrective_cost", 300), ("components", 1, "corrective_cost", 450)]),
    (
        f"{PUMP}.downtime_cost_per_year",
        730,
        [("parts", 0, "downtime_cost_per_day", 2), ("components", 1, "downtime_cost_per_year", 1460)],
    ),
    ("parts.card.downtime_cost_per_day", 1, [("components", row, "downtime_cost_per_year", 365) for row in (2, 3)]),
    ("components.P.1.corrective_cost", 100, [("components", 0, "corrective_cost", 100)]),
    ("components.P.1.count", 3, [("components", 0, "count", 3)]),
    ("components.P 2.installed", 2005, [("components", 1, "age", 25)]),
    ("components.P 2.downtime_cost_per_day", 3, [("components", 1, "downtime_cost_per_year", 1095)]),
    ("plan.replacements.P 2.at", 2039, [("plan", "replacements", 1, "at", 9)]),
    ("plan.orders.card.quantity", 2, [("plan", "orders", 0, "quantity", 2)]),
]


def assert_same(outcome, evaluation):
    assert outcome["mean_npv"] == pytest.approx(evaluation.mean_npv.to_dict(), abs=1e-7)
    assert outcome["regret"] == pytest.approx(evaluation.regret.to_dict(), abs=1e-12)


@pytest.mark.parametrize(("path", "value", "edits"), CHANGES, ids=[change[0] for change in CHANGES])
def test_an_end_is_a_separate_evaluation_of_the_changed_study(edited, quick, path, value, edits):
    result = npvopt.sensitivity(edited(), vary={path: (value, value)}, **quick)
    changed = npvopt.evaluate(edited(*edits), **quick)
    assert changed.mean_npv.value != result.mean_npv.value
    assert_same(result.inputs[0]["at_high"], changed)
    assert result.inputs[0]["at_high"]["change"]["value"] == pytest.approx(
        changed.mean_npv.value - result.mean_npv.value
    )


@pytest.mark.parametrize("method", ["mc", "qmc", "raqmc"])
def test_default_ends_and_their_order(edited, quick, method):
    result = npvopt.sensitivity(edited(), method=method, **quick)
    rows = {row["path"]: row for row in result.to_dict()["inputs"]}
    for end, price in (("at_low", 32), ("at_high", 48)):
        changed = npvopt.evaluate(edited(("parts", 1, "price", price)), method=method, **quick)
        assert_same(rows["parts.card.price"][end], changed)
    swings = [abs(row["at_high"]["mean_npv"]["value"] - row["at_low"]["mean_npv"]["value"]) for row in rows.values()]
    assert swings == sorted(swings, reverse=True)
    assert_same(rows["parts.card.stock"]["at_low"], result)


def test_shared_points_leave_no_noise_in_a_sure_change(edited, quick):
    [row] = npvopt.sensitivity(edited(), vary="components.P.1.preventive_cost=40:70", **quick).inputs
    assert row["at_high"]["mean_npv"]["stderr"] > 0.1
    assert row["at_high"]["change"] == pytest.approx({"value": -40, "stderr": 0, "low": -40, "high": -40}, abs=1e-8)


def test_break_even_values(edited, quick):
    vary = ["components.P.1.preventive_cost=0:2000", "components.P 2.preventive_cost=49:51"]
    result = npvopt.sensitivity(edited(), vary=vary, **quick)
    wide, narrow = (row["break_even"] for row in result.inputs)
    # Two units are replaced at time 0.
    assert wide["mean_npv"] == pytest.approx(50 + result.mean_npv.value / 2)
    around = [edited(("components", 0, "preventive_cost", wide["regret"] + step)) for step in (-4, 4)]
    before, after = (npvopt.evaluate(study, **quick).regret.value for study in around)
    assert before <= 0.2 < after
    assert narrow == {"mean_npv": None, "regret": None}


def test_a_count_breaks_even_at_the_first_losing_value(edited, quick):
    [row] = npvopt.sensitivity(edited(), vary="plan.orders.card.quantity=1:100", **quick).inputs
    first = row["break_even"]["mean_npv"]
    last_gain, loss = (
        npvopt.evaluate(edited(("plan", "orders", 0, "quantity", count)), **quick).mean_npv.value
        for count in (first - 1, first)
    )
    assert loss < 0 <= last_gain


def test_an_empty_plan_that_is_given_is_kept(edited, quick):
    result = npvopt.sensitivity(edited(), npvopt.Plan(), **quick)
    assert not result.optimized
    assert {row["swing"] for row in result.inputs} == {0}
    assert not any(value for row in result.inputs for value in row["break_even"].values())


def test_a_map_holds_an_evaluation_at_each_point(edited, quick):
    vary = ["parts.card.stock=0:1", "discount_rate=0:10%"]
    result = npvopt.sensitivity(edited(), kind="sweep", vary=vary, steps=3, **quick)
    assert {row["path"]: row["values"] for row in result.inputs} == {
        "parts.card.stock": [0, 1],
        "discount_rate": [0, 0.05, 0.1],
    }
    assert len(result.grid) == 6
    for point in result.grid:
        stock, rate = point["values"].values()
        assert_same(point, npvopt.evaluate(edited(("parts", 1, "stock", stock), ("discount_rate", rate)), **quick))


def test_resuming_skips_finished_variants(edited, quick, tmp_path, monkeypatch, untimed):
    options = {**quick, "kind": "sweep", "vary": "horizon=10:20", "steps": 7, "checkpoint": tmp_path / "state.json"}

    def interrupt(progress):
        if progress.fraction >= 0.75:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        npvopt.sensitivity(edited(), **options, progress=interrupt, threads=1)
    whole = npvopt.sensitivity(edited(), **options | {"checkpoint": None}, threads=3)
    valued, value = [], Variants.value
    monkeypatch.setattr(Variants, "value", lambda self, changes: valued.append(changes) or value(self, changes))
    assert untimed(npvopt.sensitivity(edited(), **options).to_dict()) == untimed(whole.to_dict())
    assert len(valued) == 2
    with pytest.raises(npvopt.InputError, match="steps was 7, and is now 5"):
        npvopt.sensitivity(edited(), **options | {"steps": 5})
