"""What a part's spares cost, apart from the waits that they save: price, holding and residual value."""

import math
from typing import Any

import numpy as np

from npvopt.model.assets import Part
from npvopt.model.fleet import Fleet
from npvopt.model.pools import Pool
from npvopt.model.schedule import PoolPlan
from npvopt.planner.tables.grid import Grid, worth


def last_reorder(fleet: Fleet, part: Part) -> float:
    return fleet.horizon if part.last_order is None else min(part.last_order, fleet.horizon)


def may_wait(fleet: Fleet, pool: Pool) -> bool:
    """Whether a failed unit of the pool may have to wait for a spare."""
    return bool(pool.units) and (pool.part.lead_time > 0 or last_reorder(fleet, pool.part) < fleet.horizon)


def waiting_matters(fleet: Fleet, pool: Pool) -> bool:
    priced = any(unit.downtime_cost_per_year or unit.system is not None for unit in pool.units)
    return may_wait(fleet, pool) and (priced or pool.part.holding_cost_per_year > 0)


def residual_value(fleet: Fleet, part: Part) -> float:
    """What a new unit at the horizon is worth today."""
    return part.price * worth(fleet, fleet.growth.price, fleet.horizon) if part.depreciation_period else 0.0


def _payment_delay(part: Part) -> float:
    return part.lead_time if part.payment == "delivery" else 0.0


def order_costs(fleet: Fleet, part: Part, times: Any) -> Any:
    """What one more spare ordered at each time costs today, less its residual value."""
    paid = np.asarray(times) + _payment_delay(part)
    cost = part.price * worth(fleet, fleet.growth.price, np.minimum(paid, fleet.horizon))
    return np.where(paid < fleet.horizon, cost - residual_value(fleet, part), 0.0)


def reorder_costs(fleet: Fleet, part: Part, grid: Grid) -> Any:
    """What a failure in each cell costs in spares. It takes one from the stock, which its reorder makes good."""
    starts, last, horizon = grid.step * np.arange(grid.cells), last_reorder(fleet, part), fleet.horizon
    middles, delay = starts + grid.step / 2, _payment_delay(part)
    reordered, paid = (np.clip((end - starts) / grid.step, 0, 1) for end in (last, min(last, horizon - delay)))
    price = part.price * worth(fleet, fleet.growth.price, np.minimum(middles + delay, horizon))
    held = np.concatenate([[0.0], np.cumsum(grid.step * worth(fleet, 0.0, middles))])
    taken, back = (np.interp(at, [*starts, horizon], held) for at in (middles, middles + part.lead_time))
    not_held = reordered * back + (1 - reordered) * held[-1] - taken
    return paid * price + (1 - paid) * residual_value(fleet, part) - part.holding_cost_per_year * not_held


def arrival_lag(part: Part, grid: Grid) -> int:
    """The cells that an order takes to arrive."""
    return min(round(part.lead_time / grid.step), grid.cells)


def fixed_stock(part: Part, plan: PoolPlan, grid: Grid) -> Any:
    """The spares in stock or on reorder in each cell, with only these orders."""
    stock = np.full(grid.cells, float(part.stock))
    for at, quantity in plan.orders:
        stock[grid.cell_of(at) + arrival_lag(part, grid) :] += quantity
    return stock


def fixed_cost(fleet: Fleet, part: Part, plan: PoolPlan) -> float:
    """What these orders cost today, less the residual value of the stock."""
    ordered = math.fsum(quantity * float(order_costs(fleet, part, at)) for at, quantity in plan.orders)
    return ordered - part.stock * residual_value(fleet, part)
