"""What planned actions cost, escalated but not discounted. Pools, units and sites are given by their index."""

import math
from collections import defaultdict
from collections.abc import Iterator

from npvopt.model.fleet import Fleet
from npvopt.model.instants import instant, year_of
from npvopt.model.plan import AgeLimit, Entry, Order
from npvopt.model.schedule import Job, PoolPlan, Schedule, jobs_of


def order_cost(fleet: Fleet, pool: int, quantity: int, at: float) -> float:
    return fleet.pools[pool].part.price * quantity * math.exp(fleet.growth.price * at)


def job_cost(fleet: Fleet, pool: int, job: Job) -> float:
    effect = fleet.pools[pool].effect(job.unit, job.kind)
    return effect.price * math.exp(fleet.growth.price * job.at) + effect.cost * math.exp(fleet.growth.work * job.at)


def setup_cost(fleet: Fleet, site: int, at: float) -> float:
    return fleet.sites[site].setup_cost * math.exp(fleet.growth.work * at)


def action_cost(fleet: Fleet, action: Entry) -> float:
    """The cost of an entry of a resolved plan, for all its units. An age limit's is that of one renewal at time 0."""
    if isinstance(action, Order):
        return order_cost(fleet, fleet.pool_of[action.part], action.quantity, action.at)
    target = fleet.target(action.component)
    if isinstance(action, AgeLimit):
        return job_cost(fleet, target.pool, Job(at=0.0, unit=target.units[0]))
    jobs = jobs_of(fleet, action)
    return len(jobs) * job_cost(fleet, target.pool, jobs[0])


def setups(fleet: Fleet, schedule: Schedule) -> list[tuple[float, int]]:
    """Each date and site with dated work, sorted. The set-up is paid even if the work is then skipped."""
    if not fleet.sites:
        return []
    visits: dict[tuple[int, int], float] = {}
    for pool, plan in zip(fleet.pools, schedule, strict=True):
        for job in plan.jobs:
            if (site := pool.units[job.unit].site) is not None:
                visits[instant(job.at), site] = job.at
    return sorted((at, site) for (_, site), at in visits.items())


def setup_value(fleet: Fleet, schedule: Schedule) -> float:
    """The discounted cost of a plan's set-ups, which is the same in every history."""
    return math.fsum(setup_cost(fleet, site, at) * math.exp(-fleet.rate * at) for at, site in setups(fleet, schedule))


def dated_spend(fleet: Fleet, pool: int, plan: PoolPlan) -> Iterator[tuple[int, float]]:
    """The year and the cost of each of a pool's jobs and orders."""
    for job in plan.jobs:
        yield year_of(job.at), job_cost(fleet, pool, job)
    for order in plan.orders:
        yield year_of(order.at), order_cost(fleet, pool, order.quantity, order.at)


def age_limit_spend(fleet: Fleet, pool: int, plan: PoolPlan) -> Iterator[tuple[int, float]]:
    """The years and the expected costs of the replacements that a pool's age limits make."""
    for unit, at, count in fleet.age_limit_counts.expected_replacements(pool, plan):
        yield year_of(at), count * job_cost(fleet, pool, Job(at, unit))


def yearly_spend(fleet: Fleet, schedule: Schedule) -> dict[int, float]:
    """What a plan spends, for each year in which it spends any, in order."""
    costs = defaultdict(list)
    for pool, plan in enumerate(schedule):
        for year, cost in (*dated_spend(fleet, pool, plan), *age_limit_spend(fleet, pool, plan)):
            costs[year].append(cost)
    for at, site in setups(fleet, schedule):
        costs[year_of(at)].append(setup_cost(fleet, site, at))
    return {year: math.fsum(costs[year]) for year in sorted(costs)}
