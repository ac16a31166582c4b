import math
import pickle

import numpy as np
import pytest

import npvopt
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.levels import settle_limits
from npvopt.model.fleet import Fleet
from tests.estimate.random_studies import random_service

MEASURES = ("failures", "repairs", "downtime", "spill", "spend")


def limited(study, limits):
    return npvopt.Study.model_validate(study.model_dump(exclude_none=True) | {"limits": limits})


def plant(limits, **keys):
    """Three units that fail at a rate of 0.2, and are then down for 0.1 years; and one that is only repaired."""
    costs = {"corrective_cost": 5, "preventive_cost": 1}
    return npvopt.Study(
        name="levels",
        horizon=7.5,
        discount_rate=0.05,
        parts=[
            {"name": "pump", "life": {"law": "exponential", "mean": 5}, "price": 9, "lead_time": 0, "repair_time": 0.1},
            {"name": "main", "price": 50},
        ],
        repairs=[{"name": "burst", "part": "main", "rate": {"law": "weibull", "shape": 2, "scale": 4}, "cost": 1}],
        components=[
            {"name": "P", "part": "pump", "count": 3, "system": "s", "consequences": {"spill": 10}, **costs},
            {"name": "M", "part": "main", "age": 8, "site": "east", "consequences": {"spill": 2}, **costs},
        ],
        systems=[{"name": "s", "needed": 2, "downtime_cost_per_year": [10, 20, 30]}],
        sites=[{"name": "east"}],
        consequences=[{"name": "spill"}],
        limits=limits,
        plan={"replacements": [{"component": "M", "at": 2}]},
        **keys,
    )


def test_each_measure_has_its_closed_form_by_scope_and_period():
    down = 0.1 / 5.1
    bursts = (5.5**2 - 4**2) / 16  # After the replacement, from year 6 to the horizon.
    levels = [
        ({"measure": "failures"}, 3 * 1.5 / 5.1),
        ({"measure": "failures", "components": ["P-2"]}, 1.5 / 5.1),
        ({"measure": "downtime", "systems": ["s"]}, 3 * 1.5 * down),
        ({"measure": "unavailability"}, 3 * down**2 - 2 * down**3),
        ({"measure": "repairs"}, bursts),
        ({"measure": "spill", "sites": ["east"]}, 2 * bursts),
        ({"measure": "spill"}, 2 * bursts + 30 * 1.5 / 5.1),
    ]
    study = plant([{**limit, "first_year": 2, "period": 4, "at_most": 1} for limit, _ in levels])
    for result, (_, level) in zip(npvopt.evaluate(study, points=1024).limits, levels, strict=True):
        last = result["periods"][-1]
        assert (last["first_year"], last["last_year"], last["kept"]) == (6, 7, level <= 1)
        assert last["value"] == pytest.approx(level, abs=4 * last["stderr"] + 1e-6)
        assert last["stderr"] < 0.005 * level


def test_todays_level_is_the_empty_plans_first_year_whatever_the_seed_and_the_reference():
    limits = [{"measure": "repairs", "period": 5, "of_today": [1, 0.5]}, {"measure": "failures", "of_today": 2}]
    study = plant(limits, reference={"replacements": [{"component": "M", "at": 0}]})
    first, second = (
        [[each["bound"] for each in own["periods"]] for own in npvopt.evaluate(study, points=8, seed=seed).limits]
        for seed in (0, 1)
    )
    assert first == second
    assert first[0] == pytest.approx([5 * 17 / 16, 0.5 * 2.5 * 17 / 16])
    # A unit's first failure is not preceded by a repair, which adds this much to the long run's rate.
    assert first[1][0] == pytest.approx(2 * 3 * (1 / 5.1 + 0.1**2 / (2 * 5.1**2)), rel=1e-3)


@pytest.mark.parametrize(("excess", "kept"), [(1.004, True), (1.006, False)])
def test_an_estimated_level_may_pass_its_bound_by_half_a_percent_and_a_certain_one_not_at_all(excess, kept):
    limits = [
        {"name": "bursts", "measure": "repairs", "last_year": 0, "at_most": 17 / 16 / excess},
        {"name": "money", "measure": "spend", "period": 8, "at_most": 51 / excess},
    ]
    result = npvopt.evaluate(plant(limits), points=8)
    assert [own["periods"][0]["kept"] for own in result.limits] == [kept, False]
    assert [any(name in text for text in result.warnings) for name in ("bursts", "money")] == [not kept, True]


@pytest.mark.parametrize("seed", range(6))
def test_levels_are_the_outlooks_and_its_parts_add_up(seed):
    study = random_service(seed)
    study = limited(study, [{"measure": measure, "at_most": 1} for measure in MEASURES])
    result = npvopt.evaluate(study, points=64, replicates=3, explain=True)
    outlook = result.explanation["outlook"]

    def series(side, measure):
        return side["consequences"][measure] if measure == "spill" else side[measure]

    for measure, limit in zip(MEASURES, result.limits, strict=True):
        for side, key in (("plan", "value"), ("reference", "reference")):
            total = series(outlook[side], measure)
            assert [each[key] for each in limit["periods"]] == pytest.approx(total, abs=1e-9)
            parts = np.sum([series(own, measure) for own in outlook[side]["by_part"].values()], axis=0)
            assert measure == "spend" or parts == pytest.approx(total)
        errors = series(outlook["plan"]["stderr"], measure)
        assert [each["stderr"] for each in limit["periods"]] == pytest.approx(errors, abs=1e-9)
    assert result.spend == pytest.approx(outlook["plan"]["spend"])
    assert outlook["plan"]["stderr"].keys() == outlook["plan"].keys() - {"stderr"}


def test_needed_beside_a_list_of_costs_changes_no_cost_and_no_outlook():
    study = plant([])
    keys = study.model_dump(exclude_none=True)
    del keys["systems"][0]["needed"]
    first, second = (npvopt.evaluate(each, points=64, explain=True) for each in (study, npvopt.Study(**keys)))
    assert (first.plan_cost, first.explanation) == (second.plan_cost, second.explanation)


def test_a_result_is_the_same_on_any_number_of_threads_and_pickles():
    study = limited(random_service(7), [{"measure": measure, "at_most": 1} for measure in MEASURES])
    first, second = (npvopt.evaluate(study, points=64, explain=True, threads=threads) for threads in (1, 3))
    assert first == second == pickle.loads(pickle.dumps(first))
    assert pickle.loads(pickle.dumps(first)).to_dict() == first.to_dict()


def test_a_simulator_keeps_its_tables_under_other_bounds_and_pickles_with_them():
    simulator = FleetSimulator(settle_limits(Fleet(plant([{"measure": "repairs", "of_today": 1}]))))
    halved = simulator.with_limits(limit.scaled(0.5) for limit in simulator.fleet.limits)
    assert halved.groups is simulator.groups and not simulator.with_limits(()).rows
    assert math.isclose(pickle.loads(pickle.dumps(halved)).fleet.bound(halved.rows[0]), 17 / 32, rel_tol=1e-6)
