"""Searches under `[[limits]]`."""

import pickle
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import optuna
import pytest

import npvopt
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet
from npvopt.search.parameters import ClosingParameters, CorrectionParameters, Parameters, ValidationParameters
from npvopt.search.run.options import SearchOptions
from tests.search.limits import small_fleet

QUICK = {"points": 1024, "explain": False}
DOWNTIME = {"name": "down", "measure": "downtime", "period": 5, "at_most": 0.6}
FAILURES = {"name": "fails", "measure": "failures", "period": 5, "at_most": 1.55}
CHEAP = 30  # A corrective cost at which no replacement pays.


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    """These fleets are so small that a part of the usual work settles them."""
    short = Parameters(
        corrections=CorrectionParameters(lives=1e6),
        validation=ValidationParameters(first_test_lives=1e5, last_test_lives=4e6),
        closing=ClosingParameters(figure_lives=1e6, ample_points=64),
    )
    for command in ("optimize", "frontier"):
        monkeypatch.setattr(f"npvopt.search.{command}.SearchOptions", partial(SearchOptions, parameters=short))


def every_plan(study):
    """Of a `small_fleet`, listed without the search's help."""
    names = ("old", "twin-1", "twin-2", "young")
    orders = [[], *([npvopt.Order("pump", at, quantity)] for at in (0, 4) for quantity in (1, 2))]
    for dates, ordered in product(product([None, 0, 4], repeat=4), orders):
        jobs = [npvopt.Replacement(name, at) for name, at in zip(names, dates, strict=True) if at is not None]
        yield npvopt.Plan(replacements=jobs, orders=ordered)


def worst_ratio(result):
    return max(period["value"] / period["bound"] for limit in result.limits for period in limit["periods"])


def test_the_network_gets_its_proven_optimum_at_a_loss_and_says_what_the_limits_cost():
    study = npvopt.load_study(Path(__file__).parent.parent / "cases/network.toml")
    result = npvopt.optimize(study.with_keys(plan=npvopt.Plan()), explain=False)
    assert result.plan_cost.value == pytest.approx(2851.2, rel=0.002) and worst_ratio(result) < 1.005
    assert result.acts and result.mean_npv.value < 0 and 'breaks the limits "bursts" and "south"' in result.message
    assert -64.54 - 0.5 <= result.ceiling.value < -64.54 + 0.01 * 2851.2
    assert result.unconstrained.mean_npv.value == pytest.approx(283.7, abs=2)
    assert result.cost_of_limits.value == pytest.approx(result.unconstrained.mean_npv.value - result.mean_npv.value)
    bursts = result.to_dict()["limits"][0]["periods"]
    assert any(period["price"] > 0 for period in bursts)
    assert all(period["price"] == 0 for period in bursts if period["value"] < 0.6 * period["bound"])
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize(("lead_time", "limit", "engine"), [(0, FAILURES, "pymoo"), (1, DOWNTIME, "optuna")])
def test_the_plan_is_the_best_of_all_that_keep_a_level(lead_time, limit, engine):
    study = small_fleet(lead_time, CHEAP, limits=[limit])
    every = npvopt.compare(study, list(every_plan(study)), points=512, replicates=4).plans
    best = max(each.mean_npv.value for each in every if worst_ratio(each) < 0.97)
    result = npvopt.optimize(study, engine=engine, **QUICK)
    fresh = npvopt.evaluate(study, result.plan, points=8192, seed=5)
    assert worst_ratio(fresh) < 1.005 and best - 2 < fresh.mean_npv.value <= result.ceiling.value + 1
    assert (
        best + 5
        < max(each.mean_npv.value for each in every)
        == pytest.approx(result.unconstrained.mean_npv.value, abs=3)
    )


def test_simulation_corrects_a_planner_that_sees_too_little_downtime(monkeypatch):
    """The planner is made to believe that every level is half of what it is."""
    plan, levels = npvopt.planner.Planner.plan, npvopt.planner.Planner.levels
    fleet = Fleet(study := small_fleet(1, limits=[DOWNTIME]))
    stated = {row: fleet.bound(row) for row in fleet.rows(["downtime"])}

    def lax_plan(self, *, bounds, **named):
        return plan(self, bounds={row: 2 * bound for row, bound in (stated | bounds).items()}, **named)

    monkeypatch.setattr(npvopt.planner.Planner, "plan", lax_plan)
    monkeypatch.setattr(npvopt.planner.Planner, "levels", lambda *a: {row: x / 2 for row, x in levels(*a).items()})
    result = npvopt.optimize(study, evaluations=1, **QUICK)
    assert worst_ratio(result) < 1.02


def test_a_level_holds_beside_a_limit_on_regret(few_dates):
    limit = {"measure": "failures", "parts": ["pump"], "first_year": 20, "period": 10, "at_most": 1}
    free = npvopt.optimize(few_dates, max_regret=0.1, evaluations=1000, **QUICK)
    level = worst_ratio(npvopt.evaluate(few_dates.model_copy(update={"limits": [limit]}), free.plan))
    study = few_dates.model_copy(update={"limits": [limit | {"at_most": 0.8 * level}]})
    safe = npvopt.optimize(study, max_regret=0.1, evaluations=3000, **QUICK)
    assert safe.risk_limit_binds and safe.regret.value < 0.1 and worst_ratio(safe) < 1.005
    assert 1000 < safe.mean_npv.value < free.mean_npv.value


@pytest.mark.parametrize(("lead_time", "proven"), [(0, True), (1, False)])
def test_an_impossible_level_names_the_conflict_and_the_lowest_level(lead_time, proven):
    allowance = {"name": "money", "measure": "spend", "period": 10, "at_most": 70}
    study = small_fleet(lead_time, limits=[FAILURES | {"period": 10, "at_most": 2.8}, allowance])
    with pytest.raises(npvopt.NoFeasiblePlan, match=r"(?=.*fails)(?=.*money)") as raised:
        npvopt.optimize(study, **QUICK)
    conflict = pickle.loads(pickle.dumps(raised.value)).to_dict()["conflict"]
    assert conflict["proven"] == proven == ("cannot" in str(raised.value))
    affordable = [plan for plan in every_plan(study) if not broken_limits(Fleet(study), plan)]
    lowest = min(each.limits[0]["periods"][0]["value"] for each in npvopt.compare(study, affordable, points=256).plans)
    assert [(each["name"], each["lowest"]) for each in conflict["missed"]] == [
        ("fails", pytest.approx(lowest, rel=0.03))
    ]


def test_a_reference_that_keeps_the_level_is_fallen_back_on():
    study = small_fleet(0, CHEAP, limits=[FAILURES | {"at_most": 9}])
    result = npvopt.optimize(study, **QUICK)
    assert not result.acts and result.plan == npvopt.Plan() and "run to failure" in result.message


@pytest.mark.parametrize("most", [0, 1, 2])
def test_under_a_limit_on_changes_the_plan_is_the_best_so_near_to_the_reference(most):
    reference = {"replacements": [{"component": "young", "at": 0}, {"component": "old", "at": 4}]}
    study = small_fleet(1, reference=reference, limits=[{"measure": "changes", "at_most": most}])
    fleet, result = Fleet(study), npvopt.optimize(study, **QUICK)
    near = [plan for plan in every_plan(study) if not broken_limits(fleet, plan)]
    _, *others = npvopt.compare(study, [result.plan, *near], points=1024, replicates=8, seed=3).plans
    assert not broken_limits(fleet, result.plan) and (result.plan == study.reference) == (most == 0)
    assert all(other.difference.value <= 4 * other.difference.stderr for other in others)


def test_the_plan_is_no_worse_than_a_rules():
    study = small_fleet(limits=[{"measure": "spend", "period": 5, "at_most": 300}, FAILURES | {"at_most": 1.5}])
    rules = [npvopt.rule_plan(study, name) for name in ("oldest-first", "worst-first", "riskiest-first")]
    _, *ruled = npvopt.compare(study, [npvopt.optimize(study, time_limit=1e-6, **QUICK).plan, *rules]).plans
    kept = [each for each in ruled if worst_ratio(each) <= 1]
    assert kept and all(each.difference.value <= 3 * each.difference.stderr for each in kept)


def test_no_age_limit_acts_before_not_before():
    rows = [{"name": "old", "part": "pump", "age": 9, "count": 2, "not_before": 3}]
    search = {"dates": [], "age_limits": [4, 6, 8, 12]}
    assert npvopt.Objective(study := small_fleet(components=rows, search=search)).space.upper.tolist() == [1]
    assert all(limit.age == 12 for limit in npvopt.optimize(study, **QUICK).plan.age_limits)


@pytest.mark.parametrize(
    ("corrective_cost", "limit"),
    [(CHEAP, FAILURES), (90, {"name": "fails", "measure": "spend", "period": 10, "at_most": 100})],
)
def test_a_limits_frontier_has_the_best_plan_at_each_level(corrective_cost, limit):
    study = small_fleet(0, corrective_cost, limits=[limit])
    result = npvopt.frontier(study, limit="Fails", points=1024)
    every = npvopt.compare(study, list(every_plan(study)), points=512, replicates=4).plans
    assert len(result.plans) >= 3 and 1 in result.levels and all(low < high for low, high in pairwise(result.levels))
    for level, plan in zip(result.levels, result.plans, strict=True):
        best = max(each.mean_npv.value for each in every if worst_ratio(each) <= level * 1.02)
        least = max((each.mean_npv.value for each in every if worst_ratio(each) <= level * 0.97), default=-np.inf)
        assert worst_ratio(plan) <= 1.02 * level and least - 2 < plan.mean_npv.value < best + 2
    assert result.levels[0] < 1.1 * min(map(worst_ratio, every)) + 0.02
    assert result.plans[-1].mean_npv.value == pytest.approx(max(each.mean_npv.value for each in every), abs=2)
    assert [plan["level"] for plan in result.to_dict()["plans"]] == list(result.levels)


def test_the_frontier_of_changes_counts_them():
    reference = {"replacements": [{"component": "young", "at": 0}]}
    study = small_fleet(reference=reference, limits=[{"name": "churn", "measure": "changes", "at_most": 1}])
    result = npvopt.frontier(study, limit="churn", points=256)
    assert result.levels[:3] == (0, 1, 2) and result.plans[0].plan == study.reference
    assert [plan.limits[0]["periods"][0]["value"] for plan in result.plans] == list(result.levels)


def test_a_frontier_of_an_unknown_limit_is_refused():
    with pytest.raises(npvopt.InputError, match=r"no limit .fail.\. Did you mean .fails."):
        npvopt.frontier(small_fleet(limits=[FAILURES]), limit="fail")


def test_every_plan_of_a_frontier_of_regret_keeps_the_levels():
    plans = npvopt.frontier(small_fleet(1, limits=[DOWNTIME | {"at_most": 1.2}]), points=1024).plans
    assert plans and all(worst_ratio(plan) < 1.02 for plan in plans)


def test_expected_limits_are_constraints_of_the_adapters():
    study = small_fleet(1, limits=[{"measure": "jobs", "at_most": 3}, DOWNTIME])
    objective = npvopt.Objective(study)
    vector = objective.space.encode(plan := npvopt.Plan(replacements=[npvopt.Replacement("old", 0)]))
    excess = [period["value"] - 0.6 for period in npvopt.evaluate(study, plan).limits[1]["periods"]]
    assert npvopt.PymooProblem(objective).evaluate(vector[None])[1][0] == pytest.approx(excess, abs=0.03)
    trials = optuna.create_study(direction="maximize")
    trials.enqueue_trial(dict(zip(objective.space.names, vector.tolist(), strict=True)))
    trials.optimize(npvopt.OptunaObjective(objective), n_trials=1)
    assert trials.trials[0].constraints == pytest.approx({"down [0]": excess[0], "down [5]": excess[1]}, abs=0.03)
