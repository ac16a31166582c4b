"""What planned actions cost, undiscounted. Pools and units are given by their index."""

import math
from collections import defaultdict

from npvopt.model.fleet import Fleet
from npvopt.model.plan import AgeLimit, Order, Replacement
from npvopt.model.schedule import Schedule


def replacement_cost(fleet: Fleet, pool: int, unit: int, at: float) -> float:
    return fleet.pools[pool].part.price + fleet.pools[pool].units[unit].preventive_cost


def order_cost(fleet: Fleet, pool: int, quantity: int, at: float) -> float:
    return fleet.pools[pool].part.price * quantity


def action_cost(fleet: Fleet, action: Replacement | Order | AgeLimit) -> float:
    """The cost of an entry of a resolved plan, for all its units. An age limit's is that of one renewal at time 0."""
    if isinstance(action, Order):
        return order_cost(fleet, fleet.pool_of[action.part], action.quantity, action.at)
    _, pool, units = fleet.target(action.component)
    if isinstance(action, AgeLimit):
        return replacement_cost(fleet, pool, units[0], 0.0)
    return len(units) * replacement_cost(fleet, pool, units[0], action.at)


def yearly_spend(fleet: Fleet, schedule: Schedule) -> dict[int, float]:
    """What the budget counts, for each year that has any, in order."""
    costs = defaultdict(list)
    for pool, actions in enumerate(schedule):
        for at, unit, _ in actions.replacements:
            costs[math.floor(at)].append(replacement_cost(fleet, pool, unit, at))
        for at, quantity in actions.orders:
            costs[math.floor(at)].append(order_cost(fleet, pool, quantity, at))
    return {year: math.fsum(costs[year]) for year in sorted(costs)}
