"""The planner's costs against closed forms, published values, a slow twin and the simulator."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import npvopt
from npvopt.planner.equations.waiting import Binomial
from tests.planner.helpers import WEIBULL, cost_of, planner_of, schedule_of, study_of

EXPONENTIAL = {"law": "exponential", "mean": 8}
NEVER_FAILS = {"hazard_factor": 0}


def annuity(rate, start=0, stop=20):
    return (math.exp(-rate * start) - math.exp(-rate * stop)) / rate


def test_an_exponential_life_fails_at_a_steady_rate_with_escalating_costs():
    study = study_of({"life": EXPONENTIAL}, [{"hazard_factor": 1.5}], escalation={"price": -0.01, "work": 0.02})
    assert cost_of(study) == pytest.approx(1.5 / 8 * (50 * annuity(0.06) + 300 * annuity(0.03)), rel=3e-4)


def test_running_costs_and_residual_values_follow_the_age():
    part = {"running_cost_per_year": 10, "running_cost_growth": 0.1, "depreciation_period": 25, "stock": 2}
    plan = {"replacements": [{"component": "U0", "at": 5}]}
    study = study_of(part | {"holding_cost_per_year": 3}, [NEVER_FAILS | {"age": 4}], plan=plan)
    running = 10 * (1.1**4 * annuity(0.05 - math.log(1.1), 0, 5) + 1.1**-5 * annuity(0.05 - math.log(1.1), 5, 20))
    residual = 50 * math.exp(-1) * (2 + 1 - 15 / 25)
    assert cost_of(study) == pytest.approx(running + 50 * math.exp(-0.25) + 6 * annuity(0.05) - residual, rel=1e-4)


def test_an_uncertain_law_is_averaged_over_its_parameter():
    study = study_of({"life": EXPONENTIAL | {"uncertainty": {"mean": 0.4}}})
    assert cost_of(study) == pytest.approx(math.exp(0.4**2 / 2) / 8 * 350 * annuity(0.05), rel=5e-4)


def test_a_correlated_law_is_averaged_over_both_parameters():
    def short_cost(shape, scale):
        return 350 * -math.expm1(-((3 / scale) ** shape))

    def integrand(first, second):
        cost = short_cost(3 * math.exp(0.1 * first), 12 * math.exp(0.15 * (-0.8 * first + 0.6 * second)))
        return cost * math.exp(-(first**2 + second**2) / 2) / (2 * math.pi)

    life = WEIBULL | {"uncertainty": {"shape": 0.1, "scale": 0.15, "correlation": -0.8}}
    study = study_of({"life": life}, horizon=3, discount_rate=0)
    assert cost_of(study) == pytest.approx(integrate.dblquad(integrand, -6, 6, -6, 6)[0], rel=3e-3)


def test_the_published_costs_are_met(case):
    assert cost_of(case("single-aged")) == pytest.approx(164.9295, rel=1e-4)
    assert cost_of(case("age-limit")) == pytest.approx(1087.10, rel=1.5e-3)


@pytest.mark.parametrize(
    ("needed", "dates", "years_down"), [(2, (3, 3), 0.07), (2, (3, 4), 0.1), (1, (3, 3), 0.03), (1, (3, 4), 0)]
)
def test_work_on_one_date_overlaps(needed, dates, years_down):
    rows = [NEVER_FAILS | {"system": "line", "preventive_time": time} for time in (0.03, 0.07)]
    plan = {"replacements": [{"component": f"U{unit}", "at": at} for unit, at in enumerate(dates)]}
    systems = [{"name": "line", "needed": needed, "downtime_cost_per_year": 1000}]
    assert cost_of(study_of((), rows, systems=systems, plan=plan, discount_rate=0)) == pytest.approx(
        100 + 1000 * years_down
    )


@pytest.mark.parametrize(
    ("units", "chance", "stock"), [(1, 0.2, 0), (1, 0.2, 1), (6, 0.1, 2), (80, 0.2, 16), (2000, 0.2, 410)]
)
def test_the_shortage_of_like_units_is_binomial(units, chance, stock):
    counts = np.arange(units + 1)
    law, waiting = stats.binom.pmf(counts, units, chance), np.maximum(counts - stock, 0)
    pipeline = Binomial.fitted(mean=np.array([units * chance]), squares=np.array([units * chance**2]))
    found = np.concatenate([pipeline.tail(np.array([stock])), *pipeline.shortage(np.array([stock]))])
    expected = law[stock:].sum(), law @ waiting, law @ (waiting * (waiting - 1))
    assert found == pytest.approx(expected, rel=1e-8, abs=1e-12)


def twin(age, condition, limit, work, step=0.004):
    """One pump's cost, by stepping the law of its age. `work` has dates, costs, ages kept, factors and min ages."""
    ages, chances, conditions = np.array([float(age)]), np.array([1.0]), np.array([float(condition)])
    cost, factor = 0.0, 1.0
    for index in range(round(20 / step)):
        discount = math.exp(-0.05 * index * step)
        for price, kept, protection, least in [job for at, *job in work if round(at / step) == index]:
            done = ages >= least
            cost, factor = cost + discount * price * chances[done].sum(), min(factor, protection)
            ages[done], conditions[done] = kept * ages[done], 1
        due = ages >= limit - 1e-9
        cost += discount * 50 * chances[due].sum()
        ages[due], conditions[due] = 0, 1
        failed = -chances * np.expm1(factor * conditions * ((ages / 12) ** 3 - ((ages + step) / 12) ** 3))
        cost += discount * (350 * failed.sum() + step * 5 * chances @ 1.08**ages)
        ages, conditions = np.append(ages + step, step / 2), np.append(conditions, 1)
        chances = np.append(chances - failed, failed.sum())
    return cost - 50 * math.exp(-1) * chances @ np.maximum(1 - ages / 15, 0)


@pytest.mark.parametrize("limit", [math.inf, 6.3])
def test_interventions_minimum_ages_and_age_limits_agree_with_a_twin(limit):
    interventions = [
        {"name": "overhaul", "part": "pump", "cost": 20, "age_removed": 0.6},
        {"name": "coating", "part": "pump", "cost": 15, "hazard_factor": 0.5},
        {"name": "upgrade", "part": "pump", "cost": 90, "age_removed": 1, "hazard_factor": 0.7},
    ]
    done = {2: "overhaul", 9: "coating", 12: "upgrade", 17: "overhaul"}
    plan = {
        "replacements": [{"component": "U0", "at": 6, "min_age": 3.5}],
        "interventions": [{"component": "U0", "intervention": name, "at": at} for at, name in done.items()],
        "age_limits": [{"component": "U0", "age": limit}] if limit < math.inf else [],
    }
    part = {"running_cost_per_year": 5, "running_cost_growth": 0.08, "depreciation_period": 15}
    study = study_of(part, [{"age": 5, "condition": 2}], interventions=interventions, plan=plan)
    work = [(2, 20, 0.4, 1, 0), (6, 50, 0, 1, 3.5), (9, 15, 1, 0.5, 0), (12, 90, 0, 0.7, 0), (17, 20, 0.4, 1, 0)]
    assert cost_of(study) == pytest.approx(twin(5, 2, limit, work), rel=1.5e-3)


@pytest.mark.parametrize(("name", "share"), [("edf-10", 0.003), ("pumping-station", 0.02), ("every-rule", 0.04)])
def test_costs_with_waits_are_near_the_simulators(case, name, share):
    study = case(name)
    simulated = npvopt.evaluate(study, points=4096, replicates=4, threads=1)
    allowed = share * simulated.reference_cost.value + 4 * simulated.mean_npv.stderr
    assert planner_of(study).value(schedule_of(study, study.plan)) == pytest.approx(
        simulated.mean_npv.value, abs=allowed
    )


def test_units_of_one_pool_wait_together():
    # One redundant pair among ten units that share two spares. A product of their chances gives a third of this.
    rows = [{"system": "pair"}] * 2 + [{"count": 8}]
    part = {"life": {"law": "exponential", "mean": 25}, "lead_time": 1, "stock": 2, "price": 0, "corrective_cost": 0}
    study = study_of(part, rows, systems=[{"name": "pair", "needed": 1, "downtime_cost_per_year": 1e6}])
    on_order = stats.binom(8, 0.04)
    both_last = sum(on_order.pmf(k) * k * (k - 1) / ((k + 2) * (k + 1)) for k in range(9))
    assert cost_of(study) == pytest.approx(1e6 * 0.04**2 * both_last * annuity(0.05, 0.8), rel=0.03)


@pytest.mark.parametrize(("at", "orders"), [(0.75, []), (1, []), (2, []), (2, [{"part": "pump", "at": 0}])])
def test_an_early_renewal_saves_only_the_wait_that_was_left(at, orders):
    # Within half the lead time, within the whole, and just as a planned spare comes.
    part = {"life": {"law": "weibull", "shape": 3, "scale": 60}, "lead_time": 2, "downtime_cost_per_year": 5000}
    study = study_of(part, [{"age": 30}])
    plans = [npvopt.Plan(replacements=[npvopt.Replacement("U0", each)], orders=orders) for each in (0, at)]
    now, later = (planner_of(study).value(schedule_of(study, plan)) for plan in plans)
    assert later - now == pytest.approx(npvopt.compare(study, plans).plans[1].difference.value, abs=15)
