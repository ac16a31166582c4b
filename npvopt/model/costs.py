"""What planned actions cost, escalated but not discounted. Pools, units and sites are given by their index."""

import math
from collections import defaultdict
from collections.abc import Iterator

from npvopt.model.age_limits import expected_replacements
from npvopt.model.fleet import Fleet
from npvopt.model.plan import AgeLimit, Entry, Order, PlannedIntervention
from npvopt.model.schedule import PoolPlan, Schedule, dated_work
from npvopt.model.search import TOLERANCE


def order_cost(fleet: Fleet, pool: int, quantity: int, at: float) -> float:
    return fleet.pools[pool].part.price * quantity * math.exp(fleet.growth.price * at)


def _work_cost(fleet: Fleet, amount: float, at: float) -> float:
    return amount * math.exp(fleet.growth.work * at)


def replacement_cost(fleet: Fleet, pool: int, unit: int, at: float) -> float:
    return order_cost(fleet, pool, 1, at) + _work_cost(fleet, fleet.pools[pool].units[unit].preventive_cost, at)


def intervention_cost(fleet: Fleet, pool: int, intervention: int, at: float) -> float:
    return _work_cost(fleet, fleet.pools[pool].interventions[intervention].cost, at)


def setup_cost(fleet: Fleet, site: int, at: float) -> float:
    return _work_cost(fleet, fleet.sites[site].setup_cost, at)


def action_cost(fleet: Fleet, action: Entry) -> float:
    """The cost of an entry of a resolved plan, for all its units. An age limit's is that of one renewal at time 0."""
    if isinstance(action, Order):
        return order_cost(fleet, fleet.pool_of[action.part], action.quantity, action.at)
    _, pool, units = fleet.target(action.component)
    if isinstance(action, AgeLimit):
        return replacement_cost(fleet, pool, units[0], 0.0)
    if isinstance(action, PlannedIntervention):
        return len(units) * intervention_cost(fleet, pool, fleet.intervention(pool, action.intervention), action.at)
    return len(units) * replacement_cost(fleet, pool, units[0], action.at)


def setups(fleet: Fleet, schedule: Schedule) -> list[tuple[float, int]]:
    """Each date and site with dated work, sorted. The set-up is paid even if the work is then skipped."""
    visits: dict[tuple[float, int], float] = {}
    for pool, plan in zip(fleet.pools, schedule, strict=True) if fleet.sites else ():
        for at, unit in dated_work(plan):
            if (site := pool.units[unit].site) is not None:
                visits[round(at / TOLERANCE), site] = at
    return sorted((at, site) for (_, site), at in visits.items())


def setup_value(fleet: Fleet, schedule: Schedule) -> float:
    """The discounted cost of a plan's set-ups, which is the same in every history."""
    return math.fsum(setup_cost(fleet, site, at) * math.exp(-fleet.rate * at) for at, site in setups(fleet, schedule))


def dated_spend(fleet: Fleet, pool: int, plan: PoolPlan) -> Iterator[tuple[int, float]]:
    """The year and the cost of each of a pool's replacements, interventions and orders."""
    for at, unit, _ in plan.replacements:
        yield math.floor(at), replacement_cost(fleet, pool, unit, at)
    for at, _, intervention in plan.interventions:
        yield math.floor(at), intervention_cost(fleet, pool, intervention, at)
    for at, quantity in plan.orders:
        yield math.floor(at), order_cost(fleet, pool, quantity, at)


def age_limit_spend(fleet: Fleet, pool: int, plan: PoolPlan) -> Iterator[tuple[int, float]]:
    """The years and the expected costs of the replacements that a pool's age limits make."""
    for unit, at, count in expected_replacements(fleet.pools[pool], plan, fleet.horizon):
        yield math.floor(at + TOLERANCE), count * replacement_cost(fleet, pool, unit, at)


def yearly_spend(fleet: Fleet, schedule: Schedule) -> dict[int, float]:
    """What the budget counts, for each year that has any, in order."""
    costs = defaultdict(list)
    for pool, plan in enumerate(schedule):
        for year, cost in (*dated_spend(fleet, pool, plan), *age_limit_spend(fleet, pool, plan)):
            costs[year].append(cost)
    for at, site in setups(fleet, schedule):
        costs[math.floor(at)].append(setup_cost(fleet, site, at))
    return {year: math.fsum(costs[year]) for year in sorted(costs)}
