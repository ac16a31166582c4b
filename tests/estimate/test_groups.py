import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import npvopt
from npvopt.estimate.cache import Cache
from npvopt.estimate.explanation import explain_plan
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.pool import PoolSimulator
from npvopt.estimate.sampling import METHODS, Sampling
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import PoolOrder, PoolPlan, UnitAgeLimit, schedule
from npvopt.parallel.workers import open_workers
from tests.estimate.random_studies import random_plant, random_service


def changed(study, **changes):
    return npvopt.Study.model_validate({**study.model_dump(exclude_none=True), **changes})


def bank(count, parts, needed):
    """Components that are each down for good after an exponential life, in one system."""
    life = {"law": "exponential", "mean": 8}
    return npvopt.Study(
        name="bank",
        horizon=2,
        discount_rate=0,
        parts=[
            {"name": str(part), "life": life, "price": 0, "lead_time": 0, "repair_time": 2} for part in range(parts)
        ],
        components=[
            {
                "name": f"c{part}",
                "part": str(part),
                "count": count,
                "system": "s",
                "corrective_cost": 0,
                "preventive_cost": 0,
            }
            for part in range(parts)
        ],
        systems=[{"name": "s", "needed": needed, "downtime_cost_per_year": 1}],
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("count", "parts", "needed"), [(3, 1, 2), (1, 4, 3), (2, 20, 34)])
def test_k_of_n_is_binomial_whatever_the_pools(count, parts, needed, method):
    """No repair ends before the horizon. Pools that moved together would fail together."""
    dates, units = np.linspace(0, 2, 2001), count * parts
    exact = np.trapezoid(stats.binom.sf(units - needed, units, 1 - np.exp(-dates / 8)), dates)
    points = 4096 if method in ("qmc", "aqmc") else 2048
    cost = npvopt.evaluate(bank(count, parts, needed), method=method, points=points, replicates=2).reference_cost
    # A history costs at most 2, which bounds its variance.
    assert cost.value == pytest.approx(exact, abs=4 * math.sqrt(2 * exact / 4096))


def test_a_thousand_units_with_deep_redundancy_are_binomial():
    """Each is down for 0.4 years after a life of 8, so from then on the number down is all but binomial."""
    keys = bank(1000, 1, needed=945).model_dump(exclude_none=True)
    keys["parts"][0]["repair_time"] = 0.4
    keys["limits"] = [{"measure": "unavailability", "first_year": 1, "at_most": 1}]
    [limit] = npvopt.evaluate(npvopt.Study.model_validate(keys), points=64).limits
    [period] = limit["periods"]
    assert period["value"] == pytest.approx(stats.binom.sf(55, 1000, 0.4 / 8.4), abs=4 * period["stderr"])
    assert period["stderr"] < 0.1 * period["value"]


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_on_the_references_run_gives_what_a_fresh_simulation_does(seed):
    """Where a part has no life, only the units that the plan changes have their repairs sampled again."""
    keys = random_service(seed).model_dump(exclude_none=True)
    keys["plan"] = {kind: entries[1:] for kind, entries in keys["reference"].items()}
    keys["plan"]["replacements"] += ({"component": keys["components"][0]["name"], "at": 1.25},)
    keys["limits"] = [{"measure": measure, "at_most": 1} for measure in ("repairs", "downtime", "spill")]
    fleet = Fleet(npvopt.Study.model_validate(keys))
    for group in FleetSimulator(fleet).groups:
        plan = group.share(schedule(fleet, fleet.study.plan))
        [raw] = group.blocks(plan, Sampling(points=16, conditioning=False), 0, range(16))
        npvs = raw.reference.costs - group.side(plan, raw.draws).costs
        for sampling in (Sampling(points=16), Sampling(points=16, conditioning=False)):
            [outcome] = group.simulate([plan], sampling, 0, range(16), shuffled=False)
            [block] = group.blocks(plan, sampling, 0, range(16))
            fresh = group.side(plan, block.draws)
            assert outcome.npvs == pytest.approx(npvs, abs=1e-7)
            assert outcome.plan_cost == pytest.approx(fresh.controlled_sum)
            assert outcome.levels == pytest.approx(fresh.levels / 16, abs=1e-9)


def test_a_move_simulates_only_its_pool_and_gives_what_a_fresh_simulation_does(case, monkeypatch):
    study, sampling = case("pumping-station"), Sampling(points=256)
    group = FleetSimulator(Fleet(study)).groups[0]
    base = group.share(schedule(Fleet(study), study.plan))
    moves = [
        (base[0], PoolPlan(orders=(PoolOrder(1.0, 1),))),
        (PoolPlan(age_limits=(UnitAgeLimit(0, 20.0),)), base[1]),
        group.reference,
    ]
    fresh = [group.simulate([move], sampling, 0, range(256))[0] for move in moves]
    cache, runs, run = Cache(1 << 30), [], PoolSimulator.run
    group.simulate([base], sampling, 0, range(256), cache)
    monkeypatch.setattr(PoolSimulator, "run", lambda pool, *args, **keys: runs.append(pool) or run(pool, *args, **keys))
    for _ in range(2):
        _, *outcomes = group.simulate([base, *moves], sampling, 0, range(256), cache)
        assert runs == [group.pools[1], group.pools[0]]
        for outcome, alone in zip(outcomes, fresh, strict=True):
            assert outcome.npvs == pytest.approx(alone.npvs)
            assert np.array_equal(outcome.npvs == 0, alone.npvs == 0)
            assert outcome.mean_npv == pytest.approx(alone.mean_npv)


def test_more_outages_than_expected_are_all_priced_and_booked_once(case):
    study = case("pumping-station")
    often = npvopt.Plan(age_limits=[{"component": name, "age": 0.98} for name in ("P1", "P2", "P3")])
    mean = npvopt.evaluate(study, often, points=64, replicates=2).mean_npv.value
    with open_workers(1) as workers:
        explanation = explain_plan(FleetSimulator(Fleet(study)), often, Sampling(points=64), 2, workers, action_lives=0)
    assert sum(explanation["sources"].values()) == pytest.approx(mean)
    # All three pumps are replaced at once, for a week in every year.
    assert min(explanation["outlook"]["plan"]["unavailability"]["lift"]) > 0.019


@pytest.mark.parametrize("futures", ["independent", "by-component", "shared"])
def test_a_spare_that_is_never_needed(case, futures):
    study = case("wear")
    plan = npvopt.Plan(orders=[{"part": "seal", "at": 0}])
    ample = changed(
        study, futures=futures, parts=[{**study.parts[0].model_dump(exclude_none=True), "price": 0, "stock": 40}]
    )
    regret = npvopt.evaluate(ample, plan, points=256, replicates=2).regret.value
    assert regret == (pytest.approx(0.5, abs=0.1) if futures == "independent" else 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_equal_to_its_reference_is_worth_exactly_nothing(seed):
    study = random_plant(seed)
    result = npvopt.evaluate(study, reference=study.plan, points=64, replicates=2, explain=True)
    assert (result.mean_npv.value, result.regret.value, result.std_npv) == (0, 0, 0)
    assert not any(result.explanation["sources"].values())


def test_a_plan_that_only_looks_different_from_its_reference_has_no_regret(case):
    study = case("pumping-station")
    plan = study.plan.to_dict()
    plan["replacements"].append({"component": "T1", "at": 2, "min_age": 40})
    for futures in ("independent", "by-component"):
        result = npvopt.evaluate(changed(study, futures=futures), npvopt.Plan(**plan), reference=study.plan, points=256)
        # T1 is replaced only if it waits for a spare in year 2.
        assert result.quantiles["0.05"] == result.quantiles["0.95"] == 0
        assert 0 < result.regret.value < 0.03


def test_a_worker_rebuilds_the_same_simulator():
    study = npvopt.load_study(Path(__file__).parents[1] / "cases/rules/uncertain-independent-reference.toml")
    sampling = Sampling(points=32)
    here = FleetSimulator(Fleet(study))
    for group, copy in zip(here.groups, pickle.loads(pickle.dumps(here)).groups, strict=True):
        plans = [group.share(schedule(Fleet(study), study.plan))]
        [ours], [theirs] = (each.simulate(plans, sampling, 0, range(32)) for each in (group, copy))
        assert ours.npvs.any()
        assert all(map(np.array_equal, ours, theirs))
