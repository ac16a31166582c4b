"""Small studies for the planner's tests, and its schedules as plans."""

import npvopt
from npvopt.model.fleet import fleet_of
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


def cost_of(study):
    """What the study's own plan costs by the equations."""
    return Planner(study)._cost(schedule(fleet_of(study), study.plan))


def plan_of(study, actions):
    """A schedule as a plan, with the study's fixed entries marked."""
    fixed = {kind: [entry for entry in entries if entry.fixed] for kind, entries in study.plan}
    entries = {kind: list(each) for kind, each in fixed.items()}
    for pool, plan, given in zip(
        fleet_of(study).pools, actions, schedule(fleet_of(study), npvopt.Plan(**fixed)), strict=True
    ):
        assert all(set(each) <= set(whole) for each, whole in zip(given._replace(orders=()), plan, strict=True))
        names = [unit.name for unit in pool.units]
        for at, unit, kind, _ in set(plan.jobs) - set(given.jobs):
            named = {"intervention": pool.effect(unit, kind).name} if kind else {}
            entries["interventions" if kind else "replacements"].append({"component": names[unit], "at": at, **named})
        for unit, age in set(plan.age_limits) - set(given.age_limits):
            entries["age_limits"].append({"component": names[unit], "age": age})
        for at, quantity in plan.orders:
            if more := quantity - dict(given.orders).get(at, 0):
                entries["orders"].append({"part": pool.part.name, "at": at, "quantity": more})
    plan = npvopt.Plan.model_validate(entries)
    assert schedule(fleet_of(study), plan) == actions
    return plan
