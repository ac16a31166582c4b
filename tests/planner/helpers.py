"""Small studies for the planner's tests, and its schedules as plans."""

import npvopt
from npvopt.estimate.levels import settle_limits
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import schedule
from npvopt.planner import Planner

WEIBULL = {"law": "weibull", "scale": 12, "shape": 3}


def study_of(given=(), components=({},), **keys):
    """One part that never waits unless told to, and components named U0, U1..."""
    part = {"name": "pump", "life": WEIBULL, "price": 50, "lead_time": 0, "corrective_cost": 300}
    part |= {"preventive_cost": 0, **dict(given)}
    rows = [{"name": f"U{index}", "part": "pump", **row} for index, row in enumerate(components)]
    defaults = {"horizon": 20, "discount_rate": 0.05, "parts": [part], "components": rows}
    return npvopt.Study.model_validate(defaults | keys)


def changed(study, **search):
    data = study.model_dump(exclude_none=True)
    return npvopt.Study.model_validate(data | {"search": data["search"] | search})


def planner_of(study, **keys):
    return Planner(settle_limits(Fleet(study)), **keys)


def schedule_of(study, plan=None):
    return schedule(Fleet(study), study.plan if plan is None else plan)


def cost_of(study):
    """What the study's own plan costs by the equations."""
    return planner_of(study).cost(schedule_of(study))


def broken(study, actions):
    """The rules and the certain limits that a schedule breaks, as the model counts them."""
    return broken_limits(Fleet(study), plan_of(study, actions))


def plan_of(study, actions):
    """A schedule as a plan, with the study's fixed entries marked."""
    fixed = {kind: [entry for entry in entries if entry.fixed] for kind, entries in study.plan}
    entries = {kind: list(each) for kind, each in fixed.items()}
    fleet = Fleet(study)
    for pool, plan, given in zip(fleet.pools, actions, fleet.fixed, strict=True):
        assert all(set(each) <= set(whole) for each, whole in zip(given._replace(orders=()), plan, strict=True))
        names = [unit.name for unit in pool.units]
        for at, unit, kind, min_age in set(plan.jobs) - set(given.jobs):
            named = {"intervention": pool.effect(unit, kind).name} if kind else {"min_age": min_age or None}
            entries["interventions" if kind else "replacements"].append({"component": names[unit], "at": at, **named})
        for unit, age in set(plan.age_limits) - set(given.age_limits):
            entries["age_limits"].append({"component": names[unit], "age": age})
        for at, quantity in plan.orders:
            if more := quantity - dict(given.orders).get(at, 0):
                entries["orders"].append({"part": pool.part.name, "at": at, "quantity": more})
    plan = npvopt.Plan.model_validate(entries)
    assert schedule(fleet, plan) == actions
    return plan
