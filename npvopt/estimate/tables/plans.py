"""A pool's share of a plan as tables, side by side with the reference's, from which the kernel finds τ."""

import math

import numpy as np

from npvopt.estimate.kernel.layout import ACTION, INSTANT, POLICY, Act, Job, PlanTables, PoolTables
from npvopt.model.schedule import PoolPlan

# numpy reads plain numbers several times faster.
_WORK, _ORDER, _HORIZON = map(int, Act)
_NONE, _REPLACEMENT, _INTERVENTION = map(int, Job)


def _jobs(plan: PoolPlan) -> dict[tuple[int, int], tuple[float, int, float]]:
    """By instant and component: the date, the job and its minimum age."""
    return {(round(job.at / INSTANT), job.unit): (job.at, _REPLACEMENT + job.kind, job.min_age) for job in plan.jobs}


def plan_tables(pool: PoolTables, plan: PoolPlan, reference: PoolPlan) -> PlanTables:
    due = [pool.horizon] * len(pool.components)
    actions = {(math.inf, _HORIZON, 0): (pool.horizon, _HORIZON, 0, _NONE, 0.0, _NONE, 0.0, 0.0, 0, 0)}

    own, others = _jobs(plan), _jobs(reference)
    for (instant, unit), (at, *_) in sorted((others | own).items(), reverse=True):
        _, job, min_age = own.get((instant, unit), (at, _NONE, 0.0))
        _, other_job, other_min_age = others.get((instant, unit), (at, _NONE, 0.0))
        actions[instant, _WORK, unit] = at, _WORK, unit, job, min_age, other_job, other_min_age, due[unit], 0, 0
        if job != _NONE and not min_age:
            due[unit] = at

    orders: dict[int, list] = {}
    for side, each in enumerate((plan, reference), 1):
        for at, quantity in each.orders:
            orders.setdefault(round(at / INSTANT), [at, 0, 0])[side] += quantity
    for instant, (at, quantity, other_quantity) in orders.items():
        actions[instant, _ORDER, 0] = at, _ORDER, 0, _NONE, 0.0, _NONE, 0.0, 0.0, quantity, other_quantity

    policies = np.full((len(due), 3), math.inf)
    policies[:, 2] = due
    for side, each in enumerate((plan, reference)):
        for unit, age in each.age_limits:
            policies[unit, side] = age
    rate = pool.flat.net_rate
    table = np.array([(at, math.exp(-rate * at), *rest) for _, (at, *rest) in sorted(actions.items())], ACTION)
    spares = len(own) + sum(quantity for _, quantity in plan.orders) + 1
    return PlanTables(table, policies.reshape(-1).view(POLICY), plan == reference, spares)
