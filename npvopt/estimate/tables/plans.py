"""A pool's share of a plan as tables, side by side with the reference's, from which the kernel finds τ."""

import math
from typing import NamedTuple

import numpy as np

from npvopt.estimate.kernel.layout import ACTION, NO_JOB, POLICY, Act, PlanTables, PoolTables
from npvopt.model.instants import instant
from npvopt.model.schedule import Job, PoolPlan

# numpy reads plain numbers several times faster.
_JOB, _ORDER, _HORIZON = map(int, Act)
_NOTHING = Job(at=0.0, unit=0, kind=NO_JOB)


class _Action(NamedTuple):
    """An ACTION."""

    at: float
    discount: float
    kind: int
    component: int = 0
    job: int = NO_JOB
    min_age: float = 0.0
    reference_job: int = NO_JOB
    reference_min_age: float = 0.0
    next_due: float = 0.0
    quantity: int = 0
    reference_quantity: int = 0


def plan_tables(pool: PoolTables, plan: PoolPlan, reference: PoolPlan) -> PlanTables:
    rate = pool.flat.net_rate
    actions: dict[tuple[float, int, int], _Action] = {}  # By instant, kind and component: the order of events.
    actions[math.inf, _HORIZON, 0] = _Action(pool.horizon, discount=math.exp(-rate * pool.horizon), kind=_HORIZON)

    own_jobs = {(instant(job.at), job.unit): job for job in plan.jobs}
    other_jobs = {(instant(job.at), job.unit): job for job in reference.jobs}
    due = [pool.horizon] * len(pool.components)
    for (moment, unit), either in sorted((other_jobs | own_jobs).items(), reverse=True):
        own = own_jobs.get((moment, unit), _NOTHING)
        other = other_jobs.get((moment, unit), _NOTHING)
        actions[moment, _JOB, unit] = _Action(
            either.at,
            discount=math.exp(-rate * either.at),
            kind=_JOB,
            component=unit,
            job=own.kind,
            min_age=own.min_age,
            reference_job=other.kind,
            reference_min_age=other.min_age,
            next_due=due[unit],
        )
        if own.kind != NO_JOB and not own.min_age:
            due[unit] = own.at

    for side, field in ((plan, "quantity"), (reference, "reference_quantity")):
        for at, quantity in side.orders:
            key = instant(at), _ORDER, 0
            order = actions.get(key) or _Action(at, discount=math.exp(-rate * at), kind=_ORDER)
            actions[key] = order._replace(**{field: getattr(order, field) + quantity})

    policies = np.empty(len(due), POLICY)
    policies["first_due"] = due
    for side, field in ((plan, "age_limit"), (reference, "reference_age_limit")):
        ages = policies[field]
        ages[:] = math.inf
        for unit, age in side.age_limits:
            ages[unit] = age
    return PlanTables(
        actions=np.array([actions[key] for key in sorted(actions)], ACTION),
        policies=policies,
        is_reference=plan == reference,
        most_spares_added=len(own_jobs) + sum(order.quantity for order in plan.orders) + 1,
    )
