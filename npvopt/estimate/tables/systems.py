"""A group's systems as tables."""

from collections.abc import Sequence

import numpy as np

from npvopt.estimate.kernel.overlaps import COST, COSTLY, UNAVAILABLE, Members, SystemTables
from npvopt.estimate.tables.pools import money
from npvopt.model.fleet import Fleet
from npvopt.model.pools import Pool
from npvopt.model.systems import ResolvedSystem

_TOTALS = 3


def systems_of(pool: Pool) -> list[int]:
    """The indices in the fleet of the systems that a pool's components are in."""
    return sorted({unit.system for unit in pool.units if unit.system is not None})


def members_of(pool: Pool) -> Members:
    systems = np.array([-1 if unit.system is None else unit.system for unit in pool.units], np.int64)
    order = np.argsort(systems, kind="stable")
    components = order[systems[order] >= 0]
    starts = np.searchsorted(systems[components], systems_of(pool))
    trains = np.where(systems < 0, -1, np.array([unit.train for unit in pool.units], np.int64))
    return Members(components=components, starts=np.append(starts, len(components)), trains=trains)


def _rates(system: ResolvedSystem) -> np.ndarray:
    """By the number of trains down and by total."""
    rates = np.zeros((len(system.costs_per_year), _TOTALS))
    rates[:, COST] = system.costs_per_year
    rates[:, COSTLY] = rates[:, COST] > 0
    rates[len(system.trains) - system.needed + 1 :, UNAVAILABLE] = 1.0
    return rates


def _margins(rates: np.ndarray) -> np.ndarray:
    """What one more outage adds beyond what it would alone. If that is never above 0, no control is needed."""
    margins = np.zeros((len(rates), 2, _TOTALS))
    if len(rates) > 1:
        margins[1:-1, 0] = np.diff(rates[1:], axis=0) - rates[1]
        margins[1:, 1] = -rates[1]
    return margins * (margins > 0).any(axis=(0, 1))


def is_redundant(system: ResolvedSystem) -> bool:
    """Whether outages that overlap weigh more than they do apart."""
    return bool(_margins(_rates(system)).any())


def system_tables(fleet: Fleet, systems: Sequence[int]) -> SystemTables:
    rates = [_rates(fleet.systems[system]) for system in systems]
    margins = np.concatenate([np.zeros((0, 2, _TOTALS)), *map(_margins, rates)])
    return SystemTables(
        flat=money(fleet),
        downtime=money(fleet, fleet.growth.downtime),
        first_states=np.cumsum([0, *map(len, rates)], dtype=np.int64)[:-1],
        rates=np.concatenate([np.zeros((0, _TOTALS)), *rates]),
        margins=margins,
        is_exposed=np.count_nonzero(margins, axis=(1, 2)) > 0,
    )
