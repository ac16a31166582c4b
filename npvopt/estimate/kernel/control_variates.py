"""The control variates that take the noise of stock-outs, and of repeated failures, out of the mean.

Let `D(t)` be the years of downtime that a failure at `t` would add, given the spares on their way: its own wait and,
weighted by their Poisson chance, the longer waits of the next few failures. Let a unit's *exposure* `e` be its downtime
rate times roughly its hazard, and `h` its true hazard. Then

    control = sum over failures of D(t) e / h(t) - integral of D(t) (sum of e over the working units) dt

has mean zero for any `D` and `e` that are known just before `t`. Exposures are held constant between events and `D` is
a step function of each wait, so the integral is exact. It is taken to the end of the waits in advance, and what an
event cuts short is given back.
"""

from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import PoolTables, State, Workspace
from npvopt.estimate.kernel.stock import arrival_of
from npvopt.model.compilation import inlined


@inlined
def _delay(pool: PoolTables, work: Workspace, row: int) -> tuple[float, float]:
    """`D` now, and its integral from now on if no event comes."""
    chain = work.chains[row]
    unclaimed = chain.taken + chain.waiting
    spare, first = min(chain.ordered, unclaimed + pool.delays.shape[0]), max(unclaimed, 0)
    delay = integral = 0.0
    while spare > first:
        spare -= 1
        wait = arrival_of(work, row, spare) - chain.now
        if wait <= 0.0:
            break
        later, cell = np.uint64(spare - unclaimed), np.uint32(wait * pool.delay_cells_per_year)
        delay += pool.delays[later, cell, 0]
        integral += pool.delays[later, cell, 1] + pool.delays[later, cell, 0] * wait
    return delay * chain.pipeline_discount, integral * chain.pipeline_discount


@inlined
def close_stretch(pool: PoolTables, work: Workspace, row: int, failure_weight: float) -> float:
    """Before the pipeline of spares changes. `failure_weight` is e / h if a failure is the cause, else 0."""
    delay, integral = _delay(pool, work, row)
    return work.chains[row].exposure * integral + failure_weight * delay


@inlined
def open_stretch(pool: PoolTables, work: Workspace, row: int) -> float:
    """After the pipeline has changed. Stale exposures are renewed, seldom enough to keep an event's cost constant."""
    chain = work.chains[row]
    chain.pipeline_discount = chain.discount
    _, integral = _delay(pool, work, row)
    if integral > 0.0 and chain.now - chain.exposure_date >= pool.exposure_lasts:
        now, total = chain.now, 0.0
        for component in range(len(pool.components)):
            unit = work.units[row, component]
            # The last cell holds 0, for units that are beyond the table.
            cell = min(max((now - unit.born) * pool.hazard_cells_per_year + 1.0, 0.0), len(pool.hazards) - 1.0)
            # A replacement that is due cuts a wait short.
            share = min((unit.due - now) * pool.waits_per_year, 1.0) * (unit.state == State.WORKING)
            unit.exposure = pool.components[component].downtime_rate * pool.hazards[np.uint32(cell)] * share
            total += unit.exposure
        chain.exposure, chain.exposure_date = total, now
    return -chain.exposure * integral


@inlined
def retire(chain: Any, unit: Any) -> None:
    chain.exposure -= unit.exposure
    unit.exposure = 0.0


@inlined
def retire_working(pool: PoolTables, work: Workspace, row: int, unit: Any) -> float:
    """A working unit is replaced, and the pipeline stays as it is."""
    given_back = unit.exposure * _delay(pool, work, row)[1]
    retire(work.chains[row], unit)
    return given_back


@inlined
def failure_surprise(pool: PoolTables, length: float, years_left: float) -> float:
    """The discount over a new life if it fails within `years_left`, less the mean of that. Both go by whole cells."""
    last = pool.failures.shape[0] - 1.0
    cell = np.uint32(min(length * pool.failure_cells_per_year, last))
    cells = np.uint32(min(max(years_left, 0.0) * pool.failure_cells_per_year, last))
    return pool.failures[cell, 0] * (cell < cells) - pool.failures[cells, 1]
