"""The control variates that take the noise of stock-outs, and of repeated failures, out of the mean.

Let `D(t)` be the years of downtime that a failure at `t` would add, given the spares on their way: its own wait and,
weighted by their Poisson chance, the longer waits of the next few failures. Let a unit's *exposure* `e` be its downtime
rate times roughly its hazard, and `h` its true hazard. Then

    control = sum over failures of D(t) e / h(t) - integral of D(t) (sum of e over the working units) dt

is a martingale, and has mean zero, for any `D` and `e` that are known just before `t`. Exposures are held constant
between events and `D` is a step function of each wait, so the integral is exact. It is taken to the end of the waits in
advance, and what an event cuts short is given back.
"""

import math
from typing import Any

import numpy as np

from npvopt.estimate.kernel.hints import rarely
from npvopt.estimate.kernel.layout import INSTANT, Account, Money, PoolTables, Workspace
from npvopt.estimate.kernel.ledger import book, decay, discount_at, worth
from npvopt.estimate.kernel.stock import arrival_of
from npvopt.support.compilation import inlined


@inlined
def _add(pool: PoolTables, chain: Any, ledger: np.ndarray, step: float) -> None:
    chain.control += step
    if rarely(ledger.shape[1]):
        value = max(worth(pool.downtime, chain.now, chain.discount), 1e-300)
        book(ledger, Account.DOWNTIME, pool.downtime, -step / value, chain.now, value)


@inlined
def _delay(pool: PoolTables, space: Workspace, row: int) -> tuple[float, float]:
    """`D` now, and its integral from now on if no event comes."""
    chain = space.chains[row]
    unclaimed = chain.taken + chain.backorders
    first = max(unclaimed, 0)
    spare = min(chain.ordered, unclaimed + pool.controls.delays.shape[0])
    delay = integral = 0.0
    while spare > first:
        spare -= 1
        wait = arrival_of(space, row, spare) - chain.now
        if wait <= 0.0:
            break
        later = np.uint64(spare - unclaimed)
        # A spare that was on order at the start may take longer than the lead time.
        cell = np.uint32(min(wait * pool.controls.delay_cells_per_year, pool.controls.delays.shape[1] - 1.0))
        delay += pool.controls.delays[later, cell, 0]
        integral += pool.controls.delays[later, cell, 1] + pool.controls.delays[later, cell, 0] * wait
    return delay * chain.pipeline_discount, integral * chain.pipeline_discount


@inlined
def close_stretch(pool: PoolTables, space: Workspace, ledger: np.ndarray, row: int, failure_weight: float) -> None:
    """Before the pipeline of spares changes. `failure_weight` is e / h if a failure is the cause, else 0."""
    delay, integral = _delay(pool, space, row)
    _add(pool, space.chains[row], ledger, space.chains[row].exposure * integral + failure_weight * delay)


@inlined
def open_stretch(pool: PoolTables, space: Workspace, ledger: np.ndarray, row: int) -> None:
    """After the pipeline has changed. Stale exposures are renewed, seldom enough to keep an event's cost constant."""
    chain = space.chains[row]
    chain.pipeline_discount = worth(pool.downtime, chain.now, chain.discount)
    _, integral = _delay(pool, space, row)
    if integral > 0.0 and chain.now - chain.exposure_date >= pool.controls.exposure_lasts:
        now = chain.now
        total = 0.0
        shape, pace = (np.int64(chain.shape), 1.0 / chain.scale) if pool.law.by_hazard else (0, 1.0)
        hazards = pool.law.hazards[np.uint32(shape)]
        for component in range(len(pool.components)):
            unit = space.units[row, component]
            given = pool.components[component]
            # A job that is due cuts a wait short.
            stake = given.downtime_alone * min((unit.due - now) * pool.controls.waits_per_year, 1.0)
            if pool.law.by_hazard:
                stake *= pace * given.hazard_factor * (unit.protection if unit.lives else given.condition)
            # The last cell holds 0. It serves the units that are beyond the table, and those that are down.
            cell = (now - unit.born) * (pace * pool.law.cells_per_year)
            if pool.uses.durations and unit.since > now + INSTANT:
                cell = math.inf
            unit.exposure = stake * hazards[np.uint32(min(max(cell, 0.0), len(hazards) - 1.0))]
            total += unit.exposure
        chain.exposure = total
        chain.exposure_date = now
    _add(pool, chain, ledger, -chain.exposure * integral)


@inlined
def retire(chain: Any, unit: Any) -> None:
    chain.exposure -= unit.exposure
    unit.exposure = 0.0


@inlined
def retire_working(pool: PoolTables, space: Workspace, ledger: np.ndarray, row: int, unit: Any) -> None:
    """A working unit is stopped for planned work, and the pipeline stays as it is."""
    _add(pool, space.chains[row], ledger, unit.exposure * _delay(pool, space, row)[1])
    retire(space.chains[row], unit)


@inlined
def _early_failure(pool: PoolTables, chain: Any, unit: Any, factor: float, years_left: float) -> float:
    """The discount over a new life if it fails within `years_left`, less the mean of that. Both go by whole cells."""
    if pool.law.by_hazard:
        width = chain.scale / pool.law.cells_per_year
        cells = np.uint32(min(years_left / width, pool.law.cumulative_hazards.shape[1] - 1.0))
        chance = 1.0 - decay(factor, pool.law.cumulative_hazards[chain.shape, cells])
        # No table can hold the discount's mean for every law drawn, so one late in the span stands for all.
        return discount_at(pool.flat, 0.75 * cells * width) * (np.float64(unit.life < cells * width) - chance)
    failures = pool.controls.failures
    cells_per_year = pool.controls.failure_cells_per_year
    last = failures.shape[0] - 1.0
    cell = np.uint32(min(unit.life * cells_per_year, last))
    cells = np.uint32(min(years_left * cells_per_year, last))
    # The last cell's discount is 0. Choosing the cell needs no branch, which the processor would guess wrong.
    return failures[cell if cell < cells else np.uint32(last), 0] - failures[cells, 1]


@inlined
def _take_out(chain: Any, ledger: np.ndarray, account: Account, money: Money, amount: float, times: float) -> float:
    """Take an amount from an account so many times, and return the present value of once."""
    value = worth(money, chain.now, chain.discount)
    book(ledger, account, money, -amount * times, chain.now, value)
    return amount * value


@inlined
def control_life(pool: PoolTables, chain: Any, ledger: np.ndarray, unit: Any, given: Any, age_limit: float) -> None:
    """For a life that begins at a random time: even points hit its early failure by luck, so its cost is taken out."""
    years_left = max(min(unit.due - unit.since, age_limit), 0.0)
    surprise = _early_failure(pool, chain, unit, given.hazard_factor * unit.protection, years_left)
    price = given.price * (chain.now < pool.last_order)
    # With no spare in stock or on its way, the other control sees no wait.
    years_down = given.repair_time + pool.lead_time * (chain.ordered - chain.taken <= chain.backorders)
    downtime = given.downtime_alone * years_down
    cost = _take_out(chain, ledger, Account.PARTS, pool.parts, price, surprise)
    cost += _take_out(chain, ledger, Account.CORRECTIVE, pool.work, given.corrective_cost, surprise)
    cost += _take_out(chain, ledger, Account.DOWNTIME, pool.downtime, downtime, surprise)
    if pool.uses.consequences:
        cost += _take_out(chain, ledger, Account.CONSEQUENCES, pool.downtime, given.consequences, surprise)
    chain.control += cost * surprise
