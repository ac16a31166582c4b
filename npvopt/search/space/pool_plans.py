"""Adding, subtracting and splitting the plans of one pool."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from npvopt.model.schedule import Job, PoolOrder, PoolPlan, UnitAgeLimit


def merged(plans: Iterable[PoolPlan]) -> PoolPlan:
    """Orders on one date become one."""
    jobs: list[Job] = []
    quantities: Counter[float] = Counter()
    age_limits: list[UnitAgeLimit] = []
    for plan in plans:
        jobs += plan.jobs
        age_limits += plan.age_limits
        for order in plan.orders:
            quantities[order.at] += order.quantity
    return PoolPlan(
        jobs=tuple(sorted(jobs)),
        orders=tuple(PoolOrder(at, quantity) for at, quantity in sorted(quantities.items())),
        age_limits=tuple(sorted(age_limits)),
    )


def without(plan: PoolPlan, other: PoolPlan) -> PoolPlan:
    """The entries of a plan that another does not have. Orders on one date are taken off each other."""
    quantities = Counter(dict(plan.orders)) - Counter(dict(other.orders))
    return PoolPlan(
        jobs=tuple(sorted(set(plan.jobs) - set(other.jobs))),
        orders=tuple(PoolOrder(at, quantity) for at, quantity in sorted(quantities.items())),
        age_limits=tuple(sorted(set(plan.age_limits) - set(other.age_limits))),
    )


def by_unit(plan: PoolPlan) -> dict[int | None, PoolPlan]:
    """The entries of each unit that has any, and under None the orders."""
    jobs: dict[int, list[Job]] = defaultdict(list)
    for job in plan.jobs:
        jobs[job.unit].append(job)
    age_limits = {limit.unit: (limit,) for limit in plan.age_limits}
    shares: dict[int | None, PoolPlan] = {None: PoolPlan(orders=plan.orders)}
    for unit in (*jobs, *age_limits):
        shares[unit] = PoolPlan(jobs=tuple(jobs.get(unit, ())), age_limits=age_limits.get(unit, ()))
    return shares
