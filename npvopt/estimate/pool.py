"""Simulates one pool, block by block."""

import math
import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.kernel.driver import simulate_block, tabulate
from npvopt.estimate.kernel.layout import CHAIN, UNIT, Account, Outputs, PlanTables, Points, Workspace
from npvopt.estimate.kernel.lives import plan_coordinate
from npvopt.estimate.sampling import LARGEST_BLOCK, Sampling
from npvopt.estimate.tables import plan_tables, pool_tables
from npvopt.model.fleet import Pool, expected_lives, fleet_of
from npvopt.model.schedule import PoolPlan
from npvopt.model.study import Study

# A block's state should stay in the processor's cache, and its kernel call should end soon after Ctrl-C.
_UNITS_IN_BLOCK = 1 << 16
_LIVES_IN_BLOCK = 1 << 21
# The sort reshuffles lives whenever the plan changes, so it spares the ones that weigh most in a comparison.
_OWN_GENERATIONS = 2
_MOST_SORTED_GENERATIONS = 8
_MOST_CACHED_COORDINATES = 16
_ROUNDING = 1e-12
NO_LEDGER = np.zeros((len(Account), 0, 3))

_scratch = threading.local()


def _power_of_two(at_least: int) -> int:
    return 1 << max(at_least - 1, 0).bit_length()


def _workspace(chains: int, components: int, spares: int) -> Workspace:
    """Views of this thread's buffer, which is kept because fresh pages cost more than the simulation."""
    shape = (chains, components, _power_of_two(spares))
    views = _scratch.__dict__.setdefault("views", {})
    if shape not in views:
        leaves = _power_of_two(components)
        layout: list[tuple[Any, tuple[int, ...]]] = [
            (CHAIN, (chains,)),
            (UNIT, (chains, components)),
            (np.int64, (chains, 2 * leaves)),
            (np.float64, (chains, shape[2])),
            (np.uint16, (chains, leaves)),
            *[(np.uint32, (chains + 1,))] * 3,
        ]
        sizes = [-(-np.dtype(kind).itemsize * math.prod(extent) // 64) * 64 for kind, extent in layout]
        if sum(sizes) > len(getattr(_scratch, "buffer", ())):
            _scratch.buffer = np.empty(sum(sizes), np.uint8)
            views.clear()
        offsets = np.cumsum([0, *sizes[:-1]])
        views[shape] = Workspace(
            *(np.ndarray(extent, kind, _scratch.buffer, at) for (kind, extent), at in zip(layout, offsets, strict=True))
        )
    return views[shape]


class Costs(NamedTuple):
    """One strategy's discounted costs in a block of histories."""

    raw: np.ndarray
    controlled_sum: float
    stock_outs: int

    @property
    def conditioned_sum(self) -> float:
        return self.controlled_sum

    def npv_against(self, reference: "Costs") -> np.ndarray:
        """What is saved in each history. A difference that is only rounding is none, and so no regret."""
        npv = reference.raw - self.raw
        npv[np.abs(npv) <= _ROUNDING * np.abs(reference.raw)] = 0.0
        return npv


class Block(NamedTuple):
    """A block of histories whose reference has been simulated."""

    points: Points
    reference: Costs

    @property
    def nbytes(self) -> int:
        return self.points.sorted_lives.nbytes + self.points.lives.nbytes + 2 * self.reference.raw.nbytes


class PoolSimulator:
    """One pool's tables, and the calls of the kernel on them."""

    def __init__(self, pool: Pool, study: Study) -> None:
        self.tables = pool_tables(pool, study.horizon, fleet_of(study).rate, study.futures == "shared")
        self.components = len(pool.units)
        failures = expected_lives(pool, study.horizon) if pool.units else 0.0
        self.lives = self.components + failures
        """About how many lives a history has: the measure of its cost in time."""
        fits = min(_UNITS_IN_BLOCK / max(self.components, 1), _LIVES_IN_BLOCK / max(self.lives, 1), LARGEST_BLOCK)
        self.block_size = 1 << int(math.log2(max(fits, 16)))
        self.sorted_generations = min(math.ceil(failures / max(self.components, 1)) + 1, _MOST_SORTED_GENERATIONS)
        self._reference = self.prepare(PoolPlan())

    common_slots = property(lambda self: self.common_coordinates)

    def prepare(self, plan: PoolPlan) -> PlanTables:
        return plan_tables(self.tables, plan)

    def new_ledger(self) -> np.ndarray:
        return np.zeros((len(Account), math.ceil(self.tables.horizon), 3))

    def common_coordinates(self, dated: int) -> list[int]:
        """The coordinates worth tabulating for many plans with up to `dated` replacements a component."""
        failures = self.lives / max(self.components, 1) - 1
        own = range(min(round(failures / (dated + 1) + 0.5), _OWN_GENERATIONS) + 1)
        if self.tables.shared_futures:
            return [2 * lives for lives in range(1, min(dated + round(failures) + 1, _MOST_CACHED_COORDINATES))]
        coordinates = [
            plan_coordinate.py_func(count, since) for since in own for count in range(dated + 1) if count or since
        ]
        return coordinates[:_MOST_CACHED_COORDINATES]

    def blocks(
        self, sampling: Sampling, key: int, histories: range, ledger: np.ndarray = NO_LEDGER, slots: Sequence[int] = ()
    ) -> Iterator[Block]:
        """Simulate the reference. `histories` must start on a multiple of the largest block.

        Tabulating `coordinates` of lives makes the plans that use them faster, and changes no result.
        """
        coordinates = slots
        cached_at = np.zeros(max(coordinates, default=0) + 2, np.uint8)
        cached_at[list(coordinates)] = range(1, len(coordinates) + 1)
        for first in histories[:: self.block_size]:
            count = min(self.block_size, histories.stop - first)
            points = Points._make(
                (
                    *sampling.block(key, first, self.block_size),
                    sampling.conditioning,
                    _OWN_GENERATIONS,
                    np.zeros((count, self.components, self.sorted_generations * sampling.array), np.uint32),
                    cached_at,
                    np.empty((len(coordinates) + 1, self.components, count, 2), np.float32),
                )
            )
            uniforms = np.empty(count, np.uint32)
            for row, coordinate in enumerate((0, *coordinates)):
                tabulate(self.tables, points, coordinate, row, uniforms)
            yield Block(points, self._run(self._reference, points, ledger))

    def costs(self, plan: PlanTables, block: Block, ledger: np.ndarray = NO_LEDGER) -> Costs:
        """Simulate a plan on the lives that the block's reference recorded."""
        if plan.is_reference and ledger is NO_LEDGER:
            return block.reference
        return self._run(plan, block.points, ledger)

    def _run(self, plan: PlanTables, points: Points, ledger: np.ndarray) -> Costs:
        count, _, generations = points.sorted_lives.shape
        tables = self.tables
        # Each replacement of a component that is down leaves one more spare in the ring.
        spares = tables.stock + self.components + len(plan.actions) + int(plan.actions["quantity"].sum())
        work = _workspace(count if generations else 1, max(self.components, 1), spares)
        if not self.components:
            # A part without components can still be stocked and ordered: its calendar holds one endless life.
            work.units["ends"] = math.inf
        costs = np.empty((2, count))
        stock_outs = simulate_block(tables, plan, points, work, Outputs(costs, ledger))
        raw, control = costs.sum(axis=1)
        return Costs(costs[0], float(raw - control), stock_outs)
