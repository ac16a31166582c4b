import math

import numpy as np
import pytest
from scipy import integrate, optimize

import npvopt
from npvopt.model.continuation import Continuation
from npvopt.model.fleet import Fleet


def going_on(part, component=None, **keys):
    study = npvopt.Study(
        **{"horizon": 10, "discount_rate": 0.04, "beyond_horizon": "continue"} | keys,
        parts=[{"name": "part", "price": 0, "preventive_cost": 0, "corrective_cost": 0, "lead_time": 0} | part],
        components=[{"name": "unit", "part": "part", "age": 40} | (component or {})],
    )
    return Continuation(Fleet(study), 0)


def test_the_published_costs_of_refills():
    """From AssetLife's manual."""
    rate = {"law": "gompertz", "shape": 0.000101132, "scale": 5.143292}
    refills = going_on({"price": 10}, repairs=[{"name": "refill", "part": "part", "rate": rate, "cost": 1}])
    assert refills.cost([0], [0, 20, 40])[0] == pytest.approx([1.875, 4.166, 8.982], rel=5e-4)


def test_the_published_cost_of_age_replacement():
    """From ReLife 3.0."""
    part = {"life": {"law": "weibull", "shape": 3, "scale": 10}, "corrective_cost": 1000, "preventive_cost": 200}
    costs = going_on(part, {"age": 0}, discount_rate=0.05).cost([0], [0, 5.3, 9])[0]
    assert costs == pytest.approx([1092.27, 1292.27, 1292.27], rel=2e-4)


@pytest.mark.parametrize("mean", [0.05, 8, 1e6])
def test_a_life_with_no_memory_is_never_cut_short(mean):
    part = {"life": {"law": "exponential", "mean": mean}, "price": 30, "corrective_cost": 70}
    unit = going_on(part)
    assert unit.cost([0], [0, 45])[0] == pytest.approx(100 / mean / 0.04, rel=1e-3)
    assert unit.waiting([0]) == pytest.approx(100 + 100 / mean / 0.04, rel=1e-3)


@pytest.mark.parametrize("growths", [(0, 0, 0), (0.01, 0.01, 0.01), (0.004, -0.003, 0.01)])
@pytest.mark.parametrize(("age", "factor"), [(0, 1), (4, 1), (3, 2.5), (9, 0.3), (30, 1)])
def test_every_cost_agrees_with_plain_integration(growths, age, factor):
    escalated = np.exp(10 * np.array(growths))
    downtime, harm = 50 + 400, 30 * 2
    failure = escalated * [45, 80, downtime * (0.1 + 0.2) + harm]
    planned = escalated * [45, 2 * 12, downtime * 0.05]
    repair = escalated * [0, 3, downtime * 0.01 + 0.25 * harm]
    net_rates = 0.04 - np.array(growths)

    def until(start, stop, factor, new):
        """The cost by escalation of a unit that is replaced at `stop`, and its discount factor of renewal."""
        ages = np.linspace(start, stop, 2001)[:, None]
        weight = np.exp(-factor * 1.5 * 0.8 * ((ages / 20) ** 3 - (start / 20) ** 3) - net_rates * (ages - start))
        hazard = factor * 1.5 * 0.8 * 3 * ages**2 / 20**3
        repairs = factor * 1.5 * 2 * 0.7 * 2 * ages / 9**2
        flow = hazard * (failure + new) + repairs * repair + escalated * [0, 2 * 1.5, 0] * 1.03**ages
        cost = integrate.trapezoid(weight * flow, ages, axis=0) + weight[-1] * (planned + new)
        return cost, integrate.trapezoid(weight * hazard, ages, axis=0) + weight[-1]

    def total(stops):
        cycle, renewal = until(0, abs(stops[0]), 1, 0)
        return until(age, age + abs(stops[1]), factor, cycle / (1 - renewal))[0].sum()

    expected = optimize.minimize(total, [8, 3], method="Nelder-Mead", options={"fatol": 1e-3, "xatol": 1e-2}).fun
    part = {"life": {"law": "weibull", "shape": 3, "scale": 20}, "length_unit": "km", "lead_time": 0.2}
    part |= {"corrective_cost": 80, "preventive_cost": 12, "repair_time": 0.1, "preventive_time": 0.05}
    part |= {"running_cost_per_year": 1.5, "running_cost_growth": 0.03}
    component = {"age": 25, "price": 45, "length": 2, "hazard_factor": 1.5, "factors": {"life": 0.8, "leak": 0.7}}
    component |= {"system": "line", "downtime_cost_per_year": 50, "consequences": {"spill": 2}}
    rate = {"law": "weibull", "shape": 2, "scale": 9}
    unit = going_on(
        part,
        component,
        repairs=[{"name": "leak", "part": "part", "rate": rate, "cost": 3, "duration": 0.01, "severity": 0.25}],
        consequences=[{"name": "spill", "value": 30}],
        systems=[{"name": "line", "downtime_cost_per_year": 400}],
        escalation=dict(zip(["price", "work", "downtime"], growths, strict=True)),
    )
    assert unit.cost([0], [age], factor)[0, 0] == pytest.approx(expected, rel=5e-4)


def test_a_life_that_ends_abruptly_is_replaced_just_before():
    part = {"life": {"law": "weibull", "shape": 2000, "scale": 10}, "corrective_cost": 100, "preventive_cost": 10}
    cost = going_on(part, {"age": 0}).cost([0], [0])[0, 0]
    assert cost == pytest.approx(10 / math.expm1(0.4), rel=0.01)
