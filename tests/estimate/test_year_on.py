"""Spares that are on order, units that wait, and the worth of each change from last year's plan."""

import math

import numpy as np
import pytest

import npvopt
from npvopt.estimate import edits


def station(plan=None, reference=None, component=None, **part):
    costs = {"part": "p", "corrective_cost": 60, "preventive_cost": 5, "downtime_cost_per_year": 400}
    life = {"law": "weibull", "scale": 9, "shape": 3}
    return npvopt.Study(
        name="station",
        horizon=12,
        discount_rate=0.05,
        futures="by-component",
        parts=[{"name": "p", "life": life, "price": 40, "lead_time": 1.5, "holding_cost_per_year": 3, **part}],
        interventions=[{"name": "overhaul", "part": "p", "cost": 9, "age_removed": 0.5}],
        components=[
            {"name": "a", "age": 7, **costs, **(component or {})},
            {"name": "b", "count": 2, "age": 4, **costs},
        ],
        plan=plan or {},
        reference=reference or {},
    )


def test_a_spare_on_order_costs_what_one_ordered_at_the_start_does_but_for_its_price():
    order, job = {"orders": [{"part": "p", "at": 0}]}, {"replacements": [{"component": "a", "at": 1}]}
    ordered = npvopt.evaluate(station(order | job, order), points=256, conditioning=False)
    coming = npvopt.evaluate(station(job, on_order=[{"at": 1.5}]), points=256, conditioning=False)
    assert coming.reference_cost.value == pytest.approx(ordered.reference_cost.value - 40)
    assert coming.plan_cost.value == pytest.approx(ordered.plan_cost.value - 40)
    assert coming.regret == ordered.regret


def test_a_waiting_unit_is_down_until_the_first_spare_and_has_none_ordered():
    never = {"law": "table", "ages": [0, 50, 51], "hazard": [0, 0, 1]}
    study = station(component={"waiting": True}, life=never, on_order=[{"at": 2.5}])
    result = npvopt.evaluate(study, points=4, explain=True)
    assert result.reference_cost.value == pytest.approx(400 * (1 - math.exp(-0.125)) / 0.05 + 60 * math.exp(-0.125))
    assert result.explanation["outlook"]["reference"]["downtime"][:4] == pytest.approx([1, 1, 0.5, 0])
    assert not any(result.explanation["outlook"]["reference"]["failures"])


REFERENCE = {
    "replacements": [{"component": "a", "at": 1}, {"component": "b", "at": 6}],
    "interventions": [{"component": "a", "at": 7, "intervention": "overhaul"}],
    "orders": [{"part": "p", "at": 2}],
}
PLAN = {
    "replacements": [{"component": "a", "at": 0}, {"component": "b-1", "at": 6}, {"component": "b-2", "at": 6}],
    "orders": [{"part": "p", "at": 2, "quantity": 2}],
    "age_limits": [{"component": "b", "age": 5}],
}


def test_each_change_is_worth_what_undoing_it_alone_loses():
    study, options = station(PLAN, REFERENCE), {"points": 64, "replicates": 4}
    changes = npvopt.evaluate(study, explain=True, **options).explanation["changes"]
    told = {(each["kind"], each.get("component", "p"), each["change"]) for each in changes}
    assert told == {
        ("replacement", "a", "moved"),
        ("intervention", "a", "dropped"),
        ("age_limit", "b", "added"),
        ("order", "p", "altered"),
    }
    for change in changes:
        kind = change["kind"] + "s"
        entries = [each for each in PLAN.get(kind, []) if each != change["plan"]]
        undone = npvopt.Plan(**PLAN | {kind: entries + [change["reference"]] * bool(change["reference"])})
        _, other = npvopt.compare(study, [study.plan, undone], **options).plans
        assert change["worth"]["value"] == pytest.approx(-other.difference.value)


def fleet(**part):
    random = np.random.default_rng(0)
    life = {"law": "weibull", "scale": 20, "shape": 4}
    components = [
        {"name": f"U{index}", "part": "p", "age": int(random.integers(5, 20)), "site": f"S{index // 3}"}
        | ({"system": f"pair {index // 2}"} if index < 4 else {})
        for index in range(12)
    ]
    jobs = [{"component": each["name"], "at": int(random.integers(3))} for each in components]
    costs = {"price": 40, "corrective_cost": 300, "preventive_cost": 5, "downtime_cost_per_year": 200}
    return npvopt.Study(
        name="fleet",
        horizon=15,
        discount_rate=0.05,
        futures="by-component",
        parts=[{"name": "p", "life": life, "lead_time": 0, "repair_time": 0.2, **costs, **part}],
        repairs=[{"name": "leak", "part": "p", "rate": life | {"scale": 15}, "cost": 8}],
        components=components,
        sites=[{"name": f"S{index}", "setup_cost": 7} for index in range(4)],
        systems=[{"name": f"pair {index}", "needed": 1, "downtime_cost_per_year": 3000} for index in range(2)],
        plan={"replacements": [*jobs, {"component": "U5", "at": 9}], "orders": [{"part": "p", "at": 4}]},
    )


@pytest.mark.parametrize(("part", "bias"), [({}, 0), ({"lead_time": 0.5, "stock": 1}, 0.05)], ids=["apart", "spares"])
def test_actions_that_share_trials_are_worth_what_they_are_one_by_one(part, bias, monkeypatch):
    study, options = fleet(**part), {"points": 256, "replicates": 8, "explain": True}
    apart = npvopt.evaluate(study, **options).explanation
    monkeypatch.setattr(edits, "_MOST_LIVES_APART", 0)
    monkeypatch.setattr(edits, "_SPACINGS", [4])
    together = npvopt.evaluate(study, **options).explanation
    assert (apart["valued_together"], together["valued_together"]) == (False, True)
    for key in ("lost_if_dropped", "lost_if_delayed"):
        exact, shared = ([action[key] for action in each["actions"]] for each in (apart, together))
        largest = max(abs(each["value"]) for each in exact)
        for one, other in zip(exact, shared, strict=True):
            noise = 4 * math.hypot(one["stderr"], other["stderr"])
            assert other["value"] == pytest.approx(one["value"], abs=noise + bias * largest + 1e-9)
