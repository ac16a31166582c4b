import math

import numpy as np
import pytest
from scipy import stats

import npvopt
from npvopt.estimate.explanation import explain_plan
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import schedule
from npvopt.parallel.workers import open_workers
from tests.estimate import twin
from tests.estimate.random_studies import random_plant, random_service, random_study


@pytest.mark.parametrize(
    ("make", "seed"), [(make, seed) for make in (random_study, random_plant, random_service) for seed in range(6)]
)
def test_the_explanation_adds_up_to_the_mean(make, seed):
    result = npvopt.evaluate(make(seed), points=32, replicates=2, explain=True)
    mean, flow = pytest.approx(result.mean_npv.value, abs=1e-6), result.explanation["cash_flow"]
    assert sum(result.explanation["sources"].values()) == mean
    assert sum(flow["discounted_saving"]) == mean


@pytest.mark.parametrize("seed", range(8))
def test_the_cash_flow_is_the_cost_with_no_discount_and_nothing_after_the_horizon(seed):
    study = random_service(seed)
    bare = study.model_dump(exclude_none=True) | {"discount_rate": 0, "beyond_horizon": "stop"}
    bare["parts"] = [{**part, "depreciation_period": None} for part in bare["parts"]]
    options = {"points": 32, "replicates": 1, "conditioning": False}
    flow = npvopt.evaluate(study, explain=True, **options).explanation["cash_flow"]
    result = npvopt.evaluate(npvopt.Study.model_validate(bare), **options)
    assert [sum(flow["reference"]), sum(flow["plan"])] == pytest.approx(
        [result.reference_cost.value, result.plan_cost.value]
    )


def by_year(spans, years):
    return [sum(max(min(end, year + 1) - max(start, year), 0) for start, end, _ in spans) for year in years]


@pytest.mark.parametrize("seed", range(8))
def test_the_outlook_is_the_twins(seed):
    study, sampling = random_service(seed), Sampling(points=4)
    outlook = npvopt.evaluate(study, points=4, replicates=1, conditioning=False, explain=True).explanation["outlook"]
    years, histories = outlook["years"], {"reference": [{} for _ in range(4)], "plan": [{} for _ in range(4)]}
    for group in FleetSimulator(Fleet(study)).groups:
        plan = group.share(schedule(Fleet(study), study.plan))
        [block] = group.blocks(plan, sampling, 0, range(4))
        for rows, more in zip(histories.values(), twin.both_sides(Fleet(study), group, block, plan), strict=True):
            for row, pools in zip(rows, more, strict=True):
                row |= pools
    for side, rows in histories.items():
        pools = [history for row in rows for history in row.values()]
        failures = np.bincount([int(at) for each in pools for at in each.failures], minlength=len(years))
        assert outlook[side]["failures"] == pytest.approx(failures / 4)
        down = by_year([span for each in pools for span in each.down], years)
        assert outlook[side]["downtime"] == pytest.approx(np.divide(down, 4), abs=1e-3)
        for system in Fleet(study).systems:
            spans = [span for row in rows for span in twin.spans_down(system, row)]
            costly = by_year([span for span in spans if system.costs_per_year[span[2]]], years)
            shares = np.divide(costly, 4 * np.minimum(study.horizon - np.array(years), 1))
            assert outlook[side]["unavailability"][system.name] == pytest.approx(shares, abs=1e-3)


def test_an_actions_worth_is_what_a_comparison_gives(case):
    """With its share of a set-up: P1 and P2 share one, and the work on P3 has one to itself."""
    study, options = case("pumping-station"), {"points": 64, "replicates": 4}
    entries = study.plan.to_dict()
    actions = npvopt.evaluate(study, explain=True, **options).explanation["actions"]
    listed = [(kind, entry) for kind in ("replacements", "interventions", "orders") for entry in entries[kind]]
    for action, (kind, entry) in zip(actions, listed, strict=True):
        others = [each for each in entries[kind] if each != entry]
        plans = [npvopt.Plan(**entries | {kind: own}) for own in (others, [*others, entry | {"at": entry["at"] + 1}])]
        _, dropped, delayed = npvopt.compare(study, [study.plan, *plans], **options).plans
        assert (f"{action['kind']}s", action["delayed_to"]) == (kind, entry["at"] + 1)
        assert action["lost_if_dropped"]["value"] == pytest.approx(-dropped.difference.value)
        assert action["lost_if_delayed"]["value"] == pytest.approx(-delayed.difference.value)


def test_actions_that_would_take_too_long_are_not_valued(case):
    study = case("wear")
    with open_workers(1) as workers:
        arguments = FleetSimulator(Fleet(study)), study.plan, Sampling(points=64), 2, workers
        assert explain_plan(*arguments, action_lives=1e4)["actions"] is None
        assert len(explain_plan(*arguments, action_lives=1e5)["actions"]) == 1


def test_the_chance_of_a_stock_out_without_stock_is_that_of_any_failure(case):
    transformers = npvopt.evaluate(case("station"), points=1024, explain=True).explanation["stock_outs"][1]
    law = stats.weibull_min(3, scale=75)
    exact = 1 - law.sf(40) / law.sf(10) * law.sf(50) / law.sf(20)
    assert transformers["reference"] == pytest.approx(exact, abs=4 * math.sqrt(exact * (1 - exact) / 16384))
