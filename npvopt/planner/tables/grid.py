"""The cells into which the planner cuts time, and what money is worth in each."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from npvopt.model.fleet import Fleet
from npvopt.model.laws import log_survival
from npvopt.model.pools import Pool
from npvopt.planner.kernel.records import MOMENT

_FEWEST_CELLS = 96
_FEWEST_CELLS_IF_LARGE = 60
_LARGE_FLEET = 2000
_MOST_CELLS = 480
_CELLS_IN_A_LIFE = 12


class Grid(NamedTuple):
    cells: int
    step: float
    exact: bool  # Whether each date starts a cell, and a cell is short beside every life.

    def cell_of(self, at: float) -> int:
        """The cell whose start is nearest to a date."""
        return min(round(at / self.step), self.cells - 1)


def grid_for(fleet: Fleet, dates: Iterable[float]) -> Grid:
    """Cells short enough for the fleet's lives, and if possible such that each date and each year starts one."""
    units = sum(len(pool.units) for pool in fleet.pools)
    needed = max((_CELLS_IN_A_LIFE * _lives_in(fleet.horizon, pool) for pool in fleet.pools if pool.units), default=0.0)
    wanted = min(max(needed, _FEWEST_CELLS_IF_LARGE if units > _LARGE_FLEET else _FEWEST_CELLS), _MOST_CELLS)
    dates = list(dates)
    for aligned in ([*dates, 1.0], dates):
        if fewest := _fewest_cells(fleet.horizon, aligned):
            cells = fewest * math.ceil(wanted / fewest)
            return Grid(cells, fleet.horizon / cells, bool(cells >= needed))
    cells = math.ceil(max(wanted, _MOST_CELLS / 2))
    return Grid(cells, fleet.horizon / cells, False)


def _lives_in(horizon: float, pool: Pool) -> float:
    """The horizon over the median life of a new unit in the pool's hardest place, or 1 if that is more."""
    ages = horizon * np.geomspace(1e-3, 1, 200)
    hazards = -np.nan_to_num(log_survival(pool.life, ages), nan=-np.inf)
    hardest = max(unit.hazard_factor for unit in pool.units)
    return horizon / ages[min(int(np.searchsorted(hazards, math.log(2) / max(hardest, 1e-12))), len(ages) - 1)]


def _fewest_cells(horizon: float, dates: Iterable[float]) -> int | None:
    cells = 1
    for at in dates:
        share = Fraction(at / horizon).limit_denominator(_MOST_CELLS)
        cells = math.lcm(cells, share.denominator)
        if cells > _MOST_CELLS or abs(share * horizon - at) > 1e-6:
            return None
    return cells


def worth(fleet: Fleet, growth: float, at: Any) -> Any:
    """The present value of a cost of 1 in today's money, paid at a time."""
    return np.exp((growth - fleet.rate) * at)


def moments(fleet: Fleet, grid: Grid, times: Any) -> Any:
    """A `MOMENT` for each time."""
    table, growth = np.zeros(len(times), MOMENT), fleet.growth
    table["at"], table["year"], table["cell"] = times, np.floor(times), [grid.cell_of(at) for at in times]
    for name, rate in {"price": growth.price, "work": growth.work, "downtime": growth.downtime, "holding": 0.0}.items():
        table[f"{name}_worth"] = worth(fleet, rate, times)
    table["price_spend"], table["work_spend"] = np.exp(growth.price * times), np.exp(growth.work * times)
    return table
