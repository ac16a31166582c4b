"""The equal cells into which the renewal equation cuts time."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from npvopt.model.laws import age_at
from npvopt.model.pools import Pool
from npvopt.model.resolved import ResolvedPlant
from npvopt.support.arrays import Floats

_FEWEST_CELLS = 96
_FEWEST_CELLS_IF_LARGE = 60
_LARGE_FLEET = 2000
_MOST_CELLS = 480
_CELLS_IN_A_LIFE = 12


class Grid(NamedTuple):
    cells: int
    step: float
    exact: bool  # Whether each date starts a cell, and a cell is short beside every life.

    @property
    def edges(self) -> Floats:
        """The start of each cell, and the horizon."""
        return self.step * np.arange(self.cells + 1)

    @property
    def middles(self) -> Floats:
        return self.step * (np.arange(self.cells) + 0.5)

    def cell_of(self, at: float) -> int:
        """The cell whose start is nearest to a date."""
        return min(round(at / self.step), self.cells - 1)


def grid_for(plant: ResolvedPlant, fixed_dates: Iterable[float]) -> Grid:
    """Cells short enough for the plant's lives, and if possible such that each year and each date starts one."""
    horizon = plant.horizon
    units = sum(len(pool.units) for pool in plant.pools)
    needed = _CELLS_IN_A_LIFE * max((_lives_in(horizon, pool) for pool in plant.pools if pool.units), default=0.0)
    fewest = _FEWEST_CELLS_IF_LARGE if units > _LARGE_FLEET else _FEWEST_CELLS
    wanted = min(max(needed, fewest), _MOST_CELLS)
    dates = {*plant.dates, *fixed_dates, *(at for site in plant.sites for at in site.dates)}
    for edges in (dates | {1.0}, dates):
        if aligned := _fewest_cells(horizon, edges):
            cells = aligned * math.ceil(wanted / aligned)
            return Grid(cells=cells, step=horizon / cells, exact=cells >= needed)
    aligned = _fewest_cells(horizon, [1.0]) or 1
    cells = aligned * math.ceil(max(wanted, _MOST_CELLS / 2) / aligned)
    return Grid(cells=cells, step=horizon / cells, exact=False)


def _lives_in(horizon: float, pool: Pool) -> float:
    """The horizon over the median life of a new unit in the pool's hardest place."""
    hardest = max(unit.hazard_factor * unit.life_factor for unit in pool.units)
    if not pool.fails or not hardest:
        return 0.0
    with np.errstate(over="ignore"):
        median = float(age_at(pool.life, math.log(2) / hardest))
    return horizon / max(median, horizon / _MOST_CELLS)


def _fewest_cells(horizon: float, dates: Iterable[float]) -> int | None:
    """The fewest cells such that each date starts one. None if that takes too many."""
    cells = 1
    for at in dates:
        share = Fraction(at / horizon).limit_denominator(_MOST_CELLS)
        cells = math.lcm(cells, share.denominator)
        if cells > _MOST_CELLS or abs(share * horizon - at) > 1e-6:
            return None
    return cells
