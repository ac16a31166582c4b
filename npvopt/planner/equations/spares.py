"""What a part's spares cost, apart from the waits that they save: price, holding, and worth at the horizon."""

import math

import numpy as np
from numpy.typing import ArrayLike

from npvopt.model.assets import Part
from npvopt.model.fleet import Fleet
from npvopt.model.limits import Measure
from npvopt.model.pools import Pool
from npvopt.model.renewal import first_spares
from npvopt.model.schedule import PoolPlan
from npvopt.support.arrays import Floats


def continues(fleet: Fleet) -> bool:
    return fleet.study.beyond_horizon == "continue"


def worth(fleet: Fleet, growth: float, at: ArrayLike) -> Floats:
    """The present value of a cost of 1 in today's money, paid at a time."""
    return np.exp((growth - fleet.rate) * np.asarray(at))


def stretch(net_rate: float, start: ArrayLike, stop: ArrayLike, horizon: float) -> Floats:
    """The present value of 1 a year between two times, as far as the horizon."""
    start = np.minimum(start, horizon)
    years = np.minimum(stop, horizon) - start
    return -np.exp(-net_rate * start) * np.expm1(-net_rate * years) / net_rate if net_rate else years


def last_reorder(fleet: Fleet, part: Part) -> float:
    return fleet.horizon if part.last_order is None else min(part.last_order, fleet.horizon)


def waiting_matters(fleet: Fleet, pool: Pool) -> bool:
    """Whether a unit may have to wait for a spare, and that has a cost or a limit."""
    part = pool.part
    runs_short = pool.fails and (part.lead_time > 0 or last_reorder(fleet, part) < fleet.horizon)
    may_wait = any(runs_short or unit.waiting for unit in pool.units)
    priced = any(unit.downtime_cost_per_year or unit.system is not None for unit in pool.units)
    limited = any(limit.measure is Measure.DOWNTIME for limit in fleet.limits)
    return may_wait and (priced or limited or part.holding_cost_per_year > 0)


def orders_matter(fleet: Fleet, pool: Pool) -> bool:
    # A spare that is never needed may still gain, where prices grow faster than the discount rate.
    appreciates = spare_value(fleet, pool.part) > 0 and fleet.growth.price > fleet.rate
    return appreciates or waiting_matters(fleet, pool)


def spare_value(fleet: Fleet, part: Part) -> float:
    """What a spare at the horizon is worth today."""
    is_valued = part.depreciation_period or continues(fleet)
    return part.price * float(worth(fleet, fleet.growth.price, fleet.horizon)) if is_valued else 0.0


def _payment_delay(part: Part) -> float:
    return part.lead_time if part.payment == "delivery" else 0.0


def _holding_cost(fleet: Fleet, part: Part, since: ArrayLike) -> Floats:
    return part.holding_cost_per_year * stretch(fleet.rate, since, fleet.horizon, fleet.horizon)


def unused_spare_cost(fleet: Fleet, part: Part, since: float) -> float:
    """Of one that is already paid for: its holding, less its worth at the horizon."""
    return float(_holding_cost(fleet, part, since)) - spare_value(fleet, part)


def order_costs(fleet: Fleet, part: Part, times: Floats) -> Floats:
    """What one more spare ordered at each time costs today, if it is never used."""
    paid_at = times + _payment_delay(part)
    price = part.price * worth(fleet, fleet.growth.price, np.minimum(paid_at, fleet.horizon))
    net_price = np.where(paid_at < fleet.horizon, price - spare_value(fleet, part), 0.0)
    return net_price + _holding_cost(fleet, part, since=times + part.lead_time)


def reorder_costs(fleet: Fleet, part: Part, prices: Floats) -> Floats:
    """What a failure costs in spares, by unit and cell. It takes one from the stock, which its reorder makes good."""
    grid = fleet.grid
    delay = _payment_delay(part)
    last_paid = min(last_reorder(fleet, part), fleet.horizon - delay)
    paid = np.clip((last_paid - grid.edges[:-1]) / grid.step, 0, 1)
    price_worth = worth(fleet, fleet.growth.price, np.minimum(grid.middles + delay, fleet.horizon))
    return np.outer(prices, paid * price_worth) + (1 - paid) * spare_value(fleet, part)


def arrival_lag(fleet: Fleet, part: Part) -> int:
    """The cells that an order takes to arrive."""
    return min(round(part.lead_time / fleet.grid.step), fleet.grid.cells)


def fixed_stock(fleet: Fleet, pool: Pool, plan: PoolPlan) -> Floats:
    """The spares in stock or on reorder in each cell, with only these orders, once units that waited have theirs."""
    grid = fleet.grid
    stock = np.full(grid.cells, float(pool.part.stock))
    for order in plan.orders:
        stock[grid.cell_of(order.at) + arrival_lag(fleet, pool.part) :] += order.quantity
    for delivery in pool.part.on_order:
        stock[round(delivery.at / grid.step) :] += delivery.quantity
    for at in first_spares(pool).values():
        stock[round(at / grid.step) :] -= 1
    return stock


def fixed_cost(fleet: Fleet, pool: Pool, plan: PoolPlan) -> float:
    """What the spares cost that are there at the start, on their way or in these orders, if no unit fails."""
    part = pool.part
    owned = [(0.0, part.stock), *((each.at, each.quantity) for each in part.on_order)]
    costs = [quantity * unused_spare_cost(fleet, part, since=at) for at, quantity in owned]
    costs += [quantity * float(order_costs(fleet, part, np.array(at))) for at, quantity in plan.orders]
    return math.fsum(costs)
