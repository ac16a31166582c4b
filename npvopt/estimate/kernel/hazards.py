"""What the readers of a log know of a pool: how fast its units fail and are repaired, and for how long they go down.

Their control variates share one form. Let `K(t)` be what an event at `t` would add to some total, `h(t)` the event's
intensity, and `e(t)` a rate that is near `h` and bounded. If `K` and `e` are known just before `t`, then

    sum over the events of K(t) e(t) / h(t)  -  integral of K(t) e(t) dt

is a martingale, with mean zero (Brémaud, 1981). The integral is taken at random dates, which adds no bias.
"""

from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.kernel.curves import read_curve
from npvopt.estimate.kernel.layout import Curves, Money, record
from npvopt.support.compilation import inlined

# A mode of repair. `curve` is that of its first shape.
MODE = record(cost="f8", severity="f8", duration="f8", curve="i8")


class HazardTables(NamedTuple):
    horizon: float
    flat: Money
    work: Money
    downtime: Money
    lead_time: float
    last_order: float
    components: np.ndarray  # COMPONENT (components,)
    least_hazards: np.ndarray  # (shapes, cells): of the life, by age. The last cell holds 0.
    cells_per_year: float
    modes: np.ndarray  # MODE (modes,)
    repair_factors: np.ndarray  # (components, modes): on each rate, for every unit in that place
    curves: Curves
    most_rates: np.ndarray  # (components,): the bound on `e` in the control of overlaps


class LogDraws(NamedTuple):
    """The random numbers of a block of histories, but for the lives."""

    histories: int
    key: np.uint64
    first: int  # The block's first history.
    laws: np.ndarray  # DRAWN_LAW (histories,) of the life, or none if it is certain
    rates: np.ndarray  # DRAWN_LAW (modes, histories)
    phases: np.ndarray  # (histories,): uniform numbers that place the dates of the integrals, if there are any
    control_variates: bool


@inlined
def failure_rate(tables: HazardTables, draws: LogDraws, history: int, component: int, life: Any, at: float) -> float:
    """Just under the hazard of a unit that works at a date."""
    shape = 0
    pace = 1.0
    if len(draws.laws):
        shape = draws.laws[history].row
        pace /= draws.laws[history].scale
    cell = min(max((at - life.born) * pace * tables.cells_per_year, 0.0), tables.least_hazards.shape[1] - 1.0)
    factor = tables.components[np.uint64(component)].hazard_factor * life.factor
    return factor * pace * tables.least_hazards[np.uint64(shape), np.uint32(cell)]


@inlined
def repair_rate(
    tables: HazardTables, draws: LogDraws, history: int, component: int, mode: int, life: Any, at: float
) -> float:
    law = draws.rates[mode, history]
    hazard = read_curve(tables.curves, tables.modes[mode].curve + law.row, (at - life.born) / law.scale)[0]
    return tables.repair_factors[component, mode] * life.factor * hazard / law.scale


@inlined
def back_after_failure(tables: HazardTables, component: int, life: Any, at: float, spare: float) -> float:
    """When a unit that failed at a date could be expected to work again, given when the pool has a spare for it."""
    if at <= tables.last_order:
        spare = min(spare, at + tables.lead_time)
    spare = max(spare, at)
    # A job that is due ends the wait.
    back = spare + tables.components[np.uint64(component)].repair_time if spare < life.due else max(life.due, at)
    return min(back, tables.horizon)
