"""Simulates one pool in one block of histories."""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from npvopt.estimate.kernel.driver import fill_uniforms, simulate_block, tabulate
from npvopt.estimate.kernel.layout import (
    CHAIN,
    DRAWN_LAW,
    OUTAGE,
    UNIT,
    Account,
    Draws,
    Futures,
    PlanTables,
    Points,
    Sorting,
    Workspace,
)
from npvopt.estimate.kernel.lives import plan_coordinate
from npvopt.estimate.kernel.systems import sort_by_system
from npvopt.estimate.sampling import LARGEST_BLOCK, Sampling
from npvopt.estimate.tables.laws import Parameters
from npvopt.estimate.tables.plans import plan_tables
from npvopt.estimate.tables.pools import pool_tables, systems_of
from npvopt.model.event_counts import expected_lives
from npvopt.model.fleet import fleet_of
from npvopt.model.schedule import PoolPlan
from npvopt.model.study import Study

# A block's state should stay in the processor's cache, and its kernel call should end soon after Ctrl-C.
_UNITS_IN_BLOCK = 1 << 16
_LIVES_IN_BLOCK = 1 << 21
# The sort reshuffles lives whenever the plan changes, so it spares the ones that weigh most in a comparison.
_OWN_GENERATIONS = 2
_MOST_SORTED_GENERATIONS = 8
_MOST_CACHED_COORDINATES = 16
_PLANS_KEPT = 4
_CERTAIN = np.zeros(0, DRAWN_LAW)
NO_LEDGER = np.zeros((len(Account), 0, 3))

_scratch = threading.local()


def _power_of_two_from(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()


def _workspace(chains: int, components: int, spares: int, outages: int) -> tuple[Workspace, Sorting]:
    """Views of this thread's buffer, which is kept because fresh pages cost more than the simulation."""
    shape = (chains, components, _power_of_two_from(spares), _power_of_two_from(outages + 2))
    views = _scratch.__dict__.setdefault("views", {})
    if shape not in views:
        leaves = _power_of_two_from(components)
        layout: list[tuple[Any, tuple[int, ...]]] = [
            (CHAIN, (chains,)),
            (UNIT, (chains, components)),
            (np.int64, (chains, 2 * leaves)),
            (np.float64, (chains, shape[2])),
            (np.uint16, (chains, leaves)),
            (OUTAGE, (shape[3],)),
            *[(np.uint32, (chains + 1,))] * len(Sorting._fields),
        ]
        sizes = [-(-np.dtype(kind).itemsize * math.prod(extent) // 64) * 64 for kind, extent in layout]
        if sum(sizes) + 64 > len(getattr(_scratch, "buffer", ())):
            _scratch.buffer = np.empty(sum(sizes) + 64, np.uint8)
            views.clear()
        # Each array begins on a line of the processor's cache, which one UNIT fills.
        offsets = np.cumsum([-_scratch.buffer.ctypes.data % 64, *sizes[:-1]])
        arrays = [
            np.ndarray(extent, kind, _scratch.buffer, at) for (kind, extent), at in zip(layout, offsets, strict=True)
        ]
        views[shape] = Workspace(*arrays[: len(Workspace._fields)]), Sorting(*arrays[len(Workspace._fields) :])
    return views[shape]


class Run(NamedTuple):
    """One pool under one plan, in a block of histories."""

    costs: np.ndarray  # Discounted, and without its systems'.
    controls: np.ndarray  # To be taken from the costs.
    controlled_sum: float
    stock_outs: int  # Histories with any.
    outages: dict[int, np.ndarray]  # By the system's index in the fleet.
    nbytes: int


class PoolSimulator:
    """One pool's tables, and the calls of the kernel on them."""

    def __init__(self, study: Study, index: int, reference: PoolPlan) -> None:
        pool = fleet_of(study).pools[index]
        failures = expected_lives(pool, study.horizon)
        self.tables = pool_tables(study, pool, failures)
        self.law = Parameters.of(pool.life)
        self.systems = systems_of(pool)
        self.components = len(pool.units)
        self.lives = self.components + failures
        """About how many lives a history has: the measure of its cost in time."""
        fits = min(_UNITS_IN_BLOCK / max(self.components, 1), _LIVES_IN_BLOCK / max(self.lives, 1), LARGEST_BLOCK)
        self.block_size = 1 << int(math.log2(max(fits, 16)))
        self._sorted_generations = min(math.ceil(failures / max(self.components, 1)) + 1, _MOST_SORTED_GENERATIONS)
        self._outages_per_history = 2 * self.lives if self.systems else 0.0
        self.reference_tables = plan_tables(self.tables, reference, reference)
        self.prepare = lru_cache(_PLANS_KEPT)(partial(plan_tables, self.tables, reference=reference))

    def likely_coordinates(self, plan: PoolPlan) -> list[int]:
        """The coordinates whose lives most histories use, under a plan or its reference."""
        dated = int(len(plan.jobs) / max(self.components, 1) + 0.4)
        return self._coordinates([min(dated, _MOST_CACHED_COORDINATES)], 0.4)

    def common_coordinates(self, dated: int) -> list[int]:
        """Those that many plans use between them, each with up to `dated` dated jobs a component."""
        return self._coordinates(range(dated + 1), 0.95)

    def _coordinates(self, job_counts: Sequence[int], margin: float) -> list[int]:
        failures, dated = self.lives / max(self.components, 1) - 1, max(job_counts)
        shared = min(int(failures + margin), _OWN_GENERATIONS) + dated * (self.tables.futures == Futures.SHARED)
        coordinates = [2 * lives for lives in range(1, shared + 1)]
        if self.tables.futures != Futures.SHARED:
            later = range(1, min(int(failures / (dated + 1) + margin), _OWN_GENERATIONS) + 1)
            lives = [(count + 1, 0) for count in range(dated)] + [
                (count, since) for since in later for count in job_counts
            ]
            coordinates += [plan_coordinate.py_func(*life) for life in lives]
        return coordinates[:_MOST_CACHED_COORDINATES]

    def normals(self, points: Points, count: int, first_dimension: int) -> np.ndarray:
        """The normal numbers (dimensions, histories) from which an uncertain law is drawn."""
        uniforms = np.empty((self.law.dimensions, count), np.uint32)
        for dimension, row in enumerate(uniforms, first_dimension):
            fill_uniforms(points, dimension, row)
        return special.ndtri((uniforms + 0.5) * 2.0**-32) if len(uniforms) else uniforms

    def draws(
        self,
        sampling: Sampling,
        points: Points,
        normals: np.ndarray,
        offset: int,
        stride: int,
        cached: Sequence[int] = (),
    ) -> Draws:
        """The lives of a block. Tabulating the `cached` coordinates makes plans faster, and changes no result."""
        count = normals.shape[1]
        cached_at = np.zeros(max(cached, default=0) + 2, np.uint8)
        draws = Draws(
            points,
            offset,
            stride,
            _OWN_GENERATIONS,
            np.zeros((count, self.components, self._sorted_generations * sampling.array), np.uint32),
            cached_at,
            np.empty((len(cached) + 1, self.components, count, 2), np.float32),
            self.law.draw(normals) if len(normals) else _CERTAIN,
            sampling.conditioning,
        )
        scratch = np.empty(count, np.uint32), np.empty(count)
        for row, coordinate in enumerate((0, *cached)):
            cached_at[coordinate] = row
            tabulate(self.tables, draws, coordinate, row, *scratch)
        return draws

    def run(self, plan: PlanTables, draws: Draws, ledger: np.ndarray = NO_LEDGER) -> Run:
        """Simulate a plan. The reference must come first, since it records the sorted lives that plans share."""
        count, _, generations = draws.sorted_lives.shape
        work, sorting = _workspace(
            count if generations else 1,
            max(self.components, 1),
            self.tables.stock + self.components + plan.most_spares_added,
            math.ceil(self._outages_per_history * count),
        )
        if not self.components:
            # A part without components can still be stocked and ordered: its calendar holds one endless life.
            work.units["ends"] = math.inf
        costs, before = np.empty((2, count)), ledger.copy()
        stock_outs, logged = simulate_block(self.tables, plan, draws, work, sorting, ledger, costs)
        if logged >= len(work.outages):
            self._outages_per_history, ledger[:] = 1.25 * logged / count, before
            return self.run(plan, draws, ledger)
        raw, control = costs.sum(axis=1).tolist()
        outages = self._by_system(work.outages[1 : logged + 1]) if self.systems else {}
        return Run(costs[0], costs[1], raw - control, stock_outs, outages, costs.nbytes + logged * OUTAGE.itemsize)

    def _by_system(self, log: np.ndarray) -> dict[int, np.ndarray]:
        outages, ends = np.empty(len(log), OUTAGE), np.zeros(len(self.systems), np.int64)
        sort_by_system(log, ends, outages)
        bounds = [0, *ends.tolist()]
        return {system: outages[bounds[index] : bounds[index + 1]] for index, system in enumerate(self.systems)}
