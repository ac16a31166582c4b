import itertools

import numpy as np
import pytest
from scipy import integrate

import npvopt
from tests.search.limits import changed

QUICK = {"points": 256, "explain": False}


def true_value(result):
    return npvopt.evaluate(result.study, result.plan, points=16384, seed=99)


def test_station_gets_the_best_known_plan(case):
    result = npvopt.optimize(case("station"))
    fresh = true_value(result)
    assert fresh.mean_npv.value >= 0.99 * 2280 and fresh.regret.high <= 0.15
    assert result.stopped == "converged" and result.message is None and fresh.regret.value < result.regret_bound <= 0.15
    assert npvopt.evaluate(result.study, result.plan, points=result.points).mean_npv == result.mean_npv
    assert result.risk_limit_binds and result.budget_prices is None
    assert 0.998 * 2386 < result.to_dict()["ceiling"]["value"] < 1.03 * 2386 and not result.ceiling.proven


def test_a_budget_has_a_price_in_the_years_where_it_binds(case):
    result = npvopt.optimize(
        changed(case("station"), yearly_budget=[240] * 10 + [9999]), max_regret=1, evaluations=1, **QUICK
    )
    assert len(result.budget_prices) == 30 and result.budget_prices[0] > 0.1 and not any(result.budget_prices[10:])
    assert result.mean_npv.value > 1000 and not result.risk_limit_binds


def test_a_plan_just_over_the_limit_is_turned_down(case):
    fresh = true_value(npvopt.optimize(case("station"), max_regret=0.152, evaluations=2000, seed=1, **QUICK))
    assert fresh.mean_npv.value > 2200 and fresh.regret.value <= 0.152


def test_with_no_safe_gain_the_plan_is_empty_and_says_why(case):
    result = npvopt.optimize(changed(case("edf-10-search"), dates=[9, 17, 25, 40], orders_per_part=1))
    assert result.plan == npvopt.Plan() and (result.mean_npv.value, result.regret.value) == (0, 0)
    assert "within the limits on risk" in result.message and "above max_regret, 30%" in result.rejected_because
    assert result.rejected.mean_npv.value > 0 and 0.4 < result.rejected.regret.value < 0.45
    lifted = npvopt.optimize(case("edf-10-search"), max_regret=1, evaluations=100)
    assert lifted.mean_npv.value == pytest.approx(941, rel=0.015)


def test_where_nothing_gains_the_least_loss_is_shown(case):
    result = npvopt.optimize(changed(case("edf-4-yearly"), dates=[0, 5, 10]), **QUICK)
    assert result.plan == npvopt.Plan() and "no gain" in result.rejected_because
    assert result.difference.value == pytest.approx(-result.start.mean_npv.value) and result.difference.value > 500


def test_a_search_that_may_do_nothing_says_so(case):
    result = npvopt.optimize(changed(case("station"), replacements_per_component=0, orders_per_part=0), **QUICK)
    assert "allows no action" in result.message and result.rejected is None


def test_breakers_get_the_published_ages(case):
    study = case("breakers")
    law, rate = study.parts[0].life.distribution(), study.discount_rate

    def exact_cost(row, age):
        failing = integrate.quad(lambda t: law.pdf(t) * np.exp(-rate * t), 0, age)[0]
        lasting = law.sf(age) * np.exp(-rate * age)
        return (row.corrective_cost * failing + row.preventive_cost * lasting) / (1 - failing - lasting)

    ages = {limit.component: limit.age for limit in npvopt.optimize(study, evaluations=200, **QUICK).plan.age_limits}
    for row, published in zip(study.components, (20.92, 25.55, 41.61), strict=True):
        assert exact_cost(row, ages[row.name]) <= 1.003 * exact_cost(row, published)


@pytest.mark.parametrize(
    "limits",
    [
        {"max_regret": 0.2, "yearly_budget": 2000},
        {"max_regret": None, "max_replacements_per_date": 1, "min_cvar": {"level": 0.1, "value": -500}},
    ],
)
def test_the_search_matches_a_trial_of_every_plan(case, limits):
    data = case("station").model_dump(exclude_none=True)
    small = npvopt.Study.model_validate({**data, "components": data["components"][3:]})
    study = changed(small, dates=[0, 12], max_quantity=1, **limits)
    objective = npvopt.Objective(study, 8192)
    plans = {objective.space.decode(vector) for vector in itertools.product(range(3), repeat=7)}
    scores = objective.batch([objective.space.encode(plan) for plan in plans])
    safe = scores.regret <= 0.19 if limits["max_regret"] else scores.cvar >= -480
    assert 0 < scores.mean_npv[safe].max() < scores.mean_npv.max()
    result, best = npvopt.optimize(study), scores.mean_npv[safe].max()
    assert result.mean_npv.value >= 0.99 * best
    # Every plan is tried there too, so the ceiling allows for the limit on risk.
    assert result.ceiling.covers_risk and result.ceiling.proven
    assert 0.995 * best < result.ceiling.value < 1.02 * best < scores.mean_npv.max()


def test_fixed_entries_stay_even_at_a_loss(case):
    fixed = {"replacements": [{"component": "T1", "at": 0.5, "fixed": True}]}
    result = npvopt.optimize(changed(case("station"), fixed, dates=[25]), max_regret=1, evaluations=300, **QUICK)
    assert result.plan.replacements[0].fixed and result.mean_npv.value < 0 <= result.difference.value


@pytest.mark.parametrize(
    ("search", "words"),
    [
        ({"yearly_budget": 1000}, "fixed entries alone break a limit.*yearly_budget"),
        ({"max_replacements_per_date": 1}, "fixed entries alone break a limit.*max_replacements_per_date"),
        ({"max_regret": 0.01}, "above max_regret"),
    ],
)
def test_fixed_entries_that_break_a_limit_are_named(case, search, words):
    fixed = {"replacements": [{"component": name, "at": 0, "fixed": True} for name in ("T1", "T2")]}
    with pytest.raises(npvopt.NoFeasiblePlan, match=words) as raised:
        npvopt.optimize(changed(case("station"), fixed, **search), evaluations=400, **QUICK)
    assert sum(entry.fixed for entry in raised.value.nearest.plan.replacements) == 2


def test_a_positive_cvar_out_of_reach_leaves_no_plan(case):
    with pytest.raises(npvopt.NoFeasiblePlan, match="under min_cvar, 5,000"):
        npvopt.optimize(changed(case("station"), min_cvar={"level": 0.05, "value": 5000}), evaluations=400, **QUICK)


def test_a_search_never_returns_less_than_a_safe_start(case):
    start = {"replacements": [{"component": f"P{n}", "at": 0, "min_age": 20} for n in range(1, 7)]}
    for evaluations in (1, 2, 30):
        result = npvopt.optimize(changed(case("station"), start), evaluations=evaluations, **QUICK)
        assert result.stopped == "evaluations" and result.evaluations <= evaluations
        assert result.mean_npv.value >= 0.99 * result.start.mean_npv.value > 1000


def test_a_search_cut_short_finds_the_safe_plan_next_to_a_risky_start(case):
    pumps = [{"component": f"P{number}", "at": 0} for number in range(3, 7)]
    study = changed(case("station"), {"replacements": pumps, "orders": [{"part": "transformer", "at": 0}]})
    result = npvopt.optimize(study, max_regret=0.05, evaluations=1500, **QUICK)
    assert result.start.regret.value > 0.2 and result.mean_npv.value > 1400


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "qmc"}, "deterministic"),
        ({"method": "aqmc"}, "deterministic"),
        ({"max_regret": 15}, "from 0 to 1"),
        ({"max_regret": float("nan")}, "from 0 to 1"),
        ({"time_limit": 0}, "above 0"),
        ({"evaluations": 0}, "evaluations is 0"),
        ({"engine": "annealing"}, "pymoo, optuna"),
        ({"sampler": "tpe"}, "belong to the Optuna engine"),
        ({"engine": "optuna", "sampler": "cmaes"}, "tpe, nsga2"),
        ({"engine": "optuna", "storage": "no/such/folder/trials.db"}, "storage cannot be written"),
    ],
)
def test_bad_options_are_refused(case, options, words):
    with pytest.raises(npvopt.InputError, match=words):
        npvopt.optimize(case("station"), **options)
