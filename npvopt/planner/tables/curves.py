"""Gathers the curves that the units' graphs need, and has them computed, once for units that are alike."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from npvopt.model.fleet import Fleet
from npvopt.model.laws import Law, log_covariance_root, log_survival
from npvopt.model.pools import Unit
from npvopt.planner.kernel.records import LIFE
from npvopt.planner.kernel.renewal import trace_curves
from npvopt.planner.tables.grid import Grid
from npvopt.planner.threads import Threads

_AGES_IN_A_CELL = 8
_MOST_AGES = 20_000
_STEEPEST = 1e4  # The most cumulative hazard from one tabulated age to the next, which keeps the table finite.
_CURVES_IN_A_CALL = 4000


def quadrature(life: Law) -> list[tuple[Law, float]]:
    """Laws and weights that stand for an uncertain law, by Gauss-Hermite quadrature."""
    if (root := log_covariance_root(life)) is None:
        return [(life, 1.0)]
    root = root[:, root.any(axis=0)]
    points, weights = np.polynomial.hermite_e.hermegauss(5 if root.shape[1] == 1 else 3)
    laws = []
    for chosen in itertools.product(range(len(points)), repeat=root.shape[1]):
        values = np.array(list(life.parameters.values())) * np.exp(root @ points[list(chosen)])
        law = life.with_keys(**dict(zip(life.parameters, values.tolist(), strict=True)))
        laws.append((law, float(np.prod(weights[list(chosen)] / weights.sum()))))
    return laws


class Curves:
    """The curves asked for so far."""

    def __init__(self, fleet: Fleet, grid: Grid) -> None:
        self._fleet, self._grid, self._count = fleet, grid, 0
        self._firsts: dict[tuple[Any, ...], int] = {}
        self._lives: dict[tuple[int, int], list[tuple[Any, ...]]] = defaultdict(list)
        self._branches: dict[int, Any] = {}

    def add(self, pool: int, unit: Unit, branches: Any, limits: Sequence[float], new: bool) -> int:
        """Ask for a unit's `branches` under each of its age limits, and return the number of the first curve.

        They start from a `new` unit in its place, or else from the one there at time 0.
        """
        start = (0.0, 1.0) if new else (unit.age, unit.condition)
        work = unit.repair_time, unit.preventive_time, math.log1p(unit.running_cost_growth)
        key = pool, id(branches), start, unit.hazard_factor, work, id(limits)
        if key not in self._firsts:
            self._firsts[key], self._branches[id(branches)] = self._count, branches
            period = self._fleet.pools[pool].part.depreciation_period or math.inf
            for limit in limits if len(branches) else ():
                self._lives[pool, id(branches)].append((*start, unit.hazard_factor, limit, *work, period, self._count))
                self._count += len(branches)
        return self._firsts[key]

    def compute(self, flows: int, threads: Threads) -> tuple[Any, Any]:
        """The first so many `flows` of each curve, and the chance that the action which starts it is not skipped."""
        curves, chances = np.zeros((self._count, flows, self._grid.cells), np.float32), np.zeros(self._count)
        by_pool = defaultdict(list)
        for (pool, tree), lives in self._lives.items():
            by_pool[pool].append((self._branches[tree], np.array(lives, LIFE)))
        for pool, trees in by_pool.items():
            hazards = self._hazards(pool)
            calls = [
                (*hazards, self._grid.step, branches, lives[start : start + size], curves, chances)
                for branches, lives in trees
                for size in [max(_CURVES_IN_A_CALL // (len(branches) * len(hazards[1])), 1)]
                for start in range(0, len(lives), size)
            ]
            threads.map(lambda arguments: trace_curves(*arguments), calls)
        return curves, chances

    def _hazards(self, pool: int) -> tuple[Any, Any, float]:
        """The cumulative hazard of each law of the pool's quadrature, their weights, and the spacing of the ages."""
        units = self._fleet.pools[pool].units
        oldest = max(unit.age for unit in units) + self._fleet.horizon
        spacing = max(self._grid.step / _AGES_IN_A_CELL, oldest / _MOST_AGES)
        ages = spacing * np.arange(math.ceil(oldest / spacing) + 2)
        laws, weights = zip(*quadrature(self._fleet.pools[pool].life), strict=True)
        with np.errstate(invalid="ignore"):
            rises = -np.diff([log_survival(law, ages) for law in laws], prepend=0.0)
        return np.nan_to_num(rises, nan=_STEEPEST).clip(0, _STEEPEST).cumsum(axis=1), np.array(weights), spacing
