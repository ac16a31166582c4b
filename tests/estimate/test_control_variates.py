"""A control variate whose mean is not 0 would bias every mean in silence."""

import numpy as np
import pytest
from scipy import stats

import npvopt
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import simulate
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import schedule
from npvopt.parallel.workers import Threads
from tests.estimate.random_studies import LIVES, TABLES, random_plant, random_service, random_study

OVERHAUL = {"name": "overhaul", "part": "p", "cost": 5, "age_removed": 0.5, "hazard_factor": 0.4, "duration": 0.5}
OVERHAULED = {"interventions": [{"component": "a", "intervention": "overhaul", "at": at} for at in (2, 7)]}


def uncertain(life):
    return {**life, "uncertainty": {name: 0.3 for name in life if name != "law"} | {"correlation": -0.4}}


def repairs(**keys):
    return {"repairs": [{"name": "leak", "part": "p", "rate": LIVES[0], "cost": 30, **keys}]}


SPILLS = {"consequences": [{"name": "spill", "value": 100}]}

# Changes to the part, to its first component, and to the study.
KEYS = {
    "none": ({}, {}, {}),
    "no stock": ({"stock": 0}, {}, {}),
    "repair_time": ({"repair_time": 0.8}, {}, {}),
    "preventive_time": ({"preventive_time": 0.8}, {}, {}),
    "high hazard_factor": ({}, {"hazard_factor": 3}, {}),
    "low hazard_factor": ({}, {"hazard_factor": 0.2}, {}),
    "no hazard": ({}, {"hazard_factor": 0}, {}),
    "condition": ({}, {"condition": 0.2}, {}),
    "system": ({}, {"system": "s"}, {"systems": [{"name": "s", "downtime_cost_per_year": 900}]}),
    "intervention": ({}, {}, {"interventions": [OVERHAUL], "plan": OVERHAULED}),
    "escalation": ({}, {}, {"escalation": {"price": 0.1, "work": -0.05, "downtime": 0.08}}),
    "reference": ({}, {}, {"reference": {"age_limits": [{"component": "a", "age": 3}, {"component": "b", "age": 4}]}}),
    "by-component": ({}, {}, {"futures": "by-component"}),
    "price": ({}, {"price": 300}, {}),
    "expected_life": ({}, {"expected_life": 3}, {}),
    "factors": ({}, {"factors": {"life": 2, "leak": 0.3}}, repairs()),
    "length": ({"length_unit": "km"}, {"length": 3}, repairs()),
    "consequences": ({"consequences": {"spill": 2}}, {}, SPILLS | repairs(severity=0.4)),
    "repairs that last": ({}, {"condition": 3}, repairs(duration=0.3)),
    "repairs and interventions": ({}, {}, {"interventions": [OVERHAUL], "plan": OVERHAULED} | repairs()),
    "repairs and escalation": ({}, {}, {"escalation": {"work": 0.2, "downtime": -0.1}} | repairs(duration=0.1)),
    "repairs and no life": ({"life": None}, {}, repairs(rate=LIVES[1], duration=0.01)),
    "an uncertain rate": ({}, {}, repairs(rate={**LIVES[0], "uncertainty": {"scale": 0.2, "shape": 0.1}})),
    "on_order": ({"on_order": [{"at": 0.5}, {"at": 4, "quantity": 2}]}, {}, {}),
    "waiting": ({"on_order": [{"at": 3}]}, {"waiting": True}, {}),
    "beyond the horizon": ({}, {}, {"beyond_horizon": "continue"}),
    **{f"table {index}": ({"life": table}, {}, repairs(rate=table)) for index, table in enumerate(TABLES)},
    **{f"uncertain {life['law']} {index}": ({"life": uncertain(life)}, {}, {}) for index, life in enumerate(LIVES)},
}


def sides(study, sampling, replicate=0):
    """For each block, the runs of every pool on both sides."""
    for group in FleetSimulator(Fleet(study)).groups:
        plan = group.share(schedule(Fleet(study), study.plan))
        for block in group.blocks(plan, sampling, replicate, range(sampling.points)):
            yield from block.reference.runs + group.side(plan, block.draws).runs


def study_with(key):
    part, component, changes = KEYS[key]
    costs = {"part": "p", "count": 2, "corrective_cost": 60, "preventive_cost": 5}
    return npvopt.Study.model_validate(
        {
            "name": key,
            "horizon": 12,
            "discount_rate": 0.05,
            "parts": [
                {
                    "name": "p",
                    "life": LIVES[0],
                    "price": 40,
                    "lead_time": 1,
                    "stock": 1,
                    "downtime_cost_per_year": 200,
                    **part,
                }
            ],
            "components": [{"name": "a", "age": 3, **costs, **component}, {"name": "b", **costs}],
            "plan": {"replacements": [{"component": "a", "at": 5}], "age_limits": [{"component": "b", "age": 4}]},
            **changes,
        }
    )


@pytest.mark.parametrize("key", KEYS)
def test_the_control_has_mean_zero_and_takes_out_noise_under_each_key(key):
    for run in sides(study_with(key), Sampling("mc", 1 << 14)):
        assert abs(run.controls.mean()) < 4 * stats.sem(run.controls)
        assert np.corrcoef(run.costs, run.controls)[0, 1] > 0.1


def differences(study, points, replicates):
    """For each replicate, what the controls take from the plan's cost and from each level; and the raw ones."""
    simulator = FleetSimulator(Fleet(study))
    plans = [schedule(simulator.fleet, study.plan)]
    on, off = (
        np.array([[tally.plan_cost / points, *tally.levels] for tally in tallies])
        for conditioning in (True, False)
        for tallies in simulate(simulator, plans, Sampling("mc", points, 0, conditioning), replicates, Threads(1))
    )
    return off - on, off


@pytest.mark.parametrize("key", [key for key in KEYS if key != "system"])
def test_the_controls_of_overlaps_and_of_levels_have_mean_zero_under_each_key(key):
    keys = study_with(key).model_dump(exclude_none=True)
    study = npvopt.Study.model_validate(
        keys
        | {
            "components": [{**each, "system": "s"} for each in keys["components"]],
            "systems": [{"name": "s", "needed": 3, "downtime_cost_per_year": [100, 9000, 20000]}],
            "limits": [
                {"measure": measure, "period": 6, "at_most": 1}
                for measure in ("failures", "downtime", "unavailability")
            ],
        }
    )
    controls, _ = differences(study, 128, 40)
    # Overlaps too rare to be seen still have their share in a control.
    assert np.all(np.abs(controls.mean(axis=0)) <= 4.5 * stats.sem(controls) + 2e-5)


def test_the_control_of_overlaps_has_mean_zero_in_a_large_system():
    """There the integral samples the units, and trains share bits."""
    study = rare_overlaps(count=80, needed=78, life={"law": "exponential", "mean": 30})
    controls, raw = differences(study, 64, 40)
    assert np.all(np.abs(controls.mean(axis=0)) <= 4 * stats.sem(controls))
    assert np.var(raw - controls, axis=0)[0] < np.var(raw, axis=0)[0] / 2


def rare_overlaps(count, needed, life):
    return npvopt.Study(
        name="overlaps",
        horizon=20,
        discount_rate=0.05,
        parts=[{"name": "p", "life": life, "price": 0, "lead_time": 0, "repair_time": 0.1}],
        components=[
            {"name": "c", "part": "p", "count": count, "system": "s", "corrective_cost": 0, "preventive_cost": 0}
        ],
        systems=[{"name": "s", "needed": needed, "downtime_cost_per_year": 1000}],
        limits=[{"measure": measure, "period": 20, "at_most": 1} for measure in ("unavailability", "downtime")],
    )


def test_the_controls_take_the_noise_out_of_rare_overlaps_and_levels():
    controls, raw = differences(rare_overlaps(count=3, needed=2, life={"law": "exponential", "mean": 30}), 1024, 30)
    cost, unavailability, downtime = np.var(raw, axis=0) / np.var(raw - controls, axis=0)
    assert min(cost, unavailability) > 50 and downtime > 20


@pytest.mark.parametrize(
    ("make", "seed"), [(make, seed) for make in (random_study, random_plant, random_service) for seed in range(12)]
)
def test_the_controls_have_mean_zero_with_sorted_and_shared_lives(make, seed):
    study, sampling = make(seed), Sampling("raqmc", 512)
    replicates = [list(sides(study, sampling, replicate)) for replicate in range(12)]
    controls = [sum(run.controls.mean() for run in runs) for runs in replicates]
    # Failures too rare to be seen still have their share in a control.
    unseen = 1e-4 * sum(np.abs(run.costs).mean() for run in replicates[0])
    assert abs(np.mean(controls)) <= 5 * stats.sem(controls) + unseen


@pytest.mark.parametrize("study", [random_study(3), random_plant(5)], ids=["pool", "plant"])
def test_controls_touch_only_the_means(study):
    on, off = (list(sides(study, Sampling(points=256, conditioning=each))) for each in (True, False))
    assert all(np.array_equal(first.costs, second.costs) for first, second in zip(on, off, strict=True))
    assert any(run.controls.any() for run in on)
    assert not any(run.controls.any() for run in off)


def test_controls_narrow_the_interval_where_stock_outs_are_rare(case):
    """Also where the downtime is a system's, and no component has a cost of its own."""
    alone = case("edf-10").model_dump(exclude_none=True)
    in_series = {**alone, "systems": [{"name": "s", "downtime_cost_per_day": 160}]}
    in_series["components"] = [{**each, "system": "s", "downtime_cost_per_day": 0} for each in alone["components"]]
    for study, gain in ((case("edf-10"), 5), (npvopt.Study.model_validate(in_series), 2)):
        on, off = (npvopt.evaluate(study, points=1024, conditioning=each).mean_npv.stderr for each in (True, False))
        assert on < off / gain
