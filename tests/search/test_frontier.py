from itertools import pairwise

import pytest

import npvopt
from tests.search.limits import assert_within_limits, changed, limited_study


def test_the_stations_frontier_holds_the_best_known_plans(case):
    result = npvopt.frontier(case("station"))
    assert len(result.plans) >= 10 and result.max_regret == 0.15
    assert result.to_dict()["ceiling"]["value"] >= result.plans[-1].mean_npv.value
    for safer, richer in pairwise(result.plans):
        assert safer.regret.value < richer.regret.value and safer.mean_npv.value < richer.mean_npv.value
    for limit, best_known in ((0.01, 1716), (0.05, 1881), (0.15, 2280), (1, 2386)):
        assert max(plan.mean_npv.value for plan in result.plans if plan.regret.high <= limit) >= 0.99 * best_known


@pytest.mark.parametrize("engine", ["pymoo", "optuna"])
def test_max_regret_and_min_cvar_cut_the_frontier(case, engine):
    study = changed(case("station"), dates=[0, 10, 20], min_cvar={"level": 0.05, "value": 1})
    plans = npvopt.frontier(
        study, engine=engine, sampler="nsga2" if engine == "optuna" else None, max_regret=0.1, evaluations=2000
    ).plans
    assert plans and all(plan.regret.high <= 0.1 and plan.cvar > 1 for plan in plans)


@pytest.mark.parametrize("seed", range(100, 103))
def test_no_plan_of_a_frontier_breaks_a_limit(seed):
    study = limited_study(seed)
    plans = npvopt.frontier(study, evaluations=300, points=128).plans
    assert any(any(entries for _, entries in each.plan) for each in plans)
    for plan in plans:
        assert_within_limits(study, plan.plan)


def test_a_frontier_cut_short_has_the_empty_plan_and_one_within_the_studys_limit(case):
    empty, *others = npvopt.frontier(case("station"), evaluations=2000, points=256).plans
    assert empty.plan == npvopt.Plan() and any(plan.regret.high <= 0.15 for plan in others)


def test_a_frontier_needs_intervals(case):
    with pytest.raises(npvopt.InputError, match="replicates is 1"):
        npvopt.frontier(case("station"), replicates=1)
