"""Runs one pool's event step in one block of histories."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npvopt.estimate.books import NO_COSTS, new_ledger
from npvopt.estimate.kernel.driver import simulate_block, tabulate
from npvopt.estimate.kernel.layout import (
    CHAIN,
    LIFE,
    SUPPLY,
    UNIT,
    Draws,
    Futures,
    PlanTables,
    Points,
    PoolTables,
    Sorting,
    Workspace,
)
from npvopt.estimate.kernel.lives import plan_coordinate
from npvopt.estimate.kernel.logs import LifeLog, sort_log
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.scratch import scratch
from npvopt.model.schedule import PoolPlan

# The sort reshuffles lives whenever the plan changes, so it spares the ones that weigh most in a comparison.
_OWN_GENERATIONS = 2
_MOST_SORTED_GENERATIONS = 8
_MOST_CACHED_COORDINATES = 16

_NO_LOG = LifeLog(0, np.zeros(0, LIFE), np.zeros(0, np.uint32), np.zeros(0, SUPPLY), np.zeros(0, np.uint32))


def _power_of_two_from(least: int) -> int:
    return 1 << (least - 1).bit_length()


def _sorted(entries: np.ndarray, keys: int) -> tuple[np.ndarray, np.ndarray]:
    """The entries by key, and where each key's begin."""
    result = np.empty(len(entries), entries.dtype)
    starts = np.zeros(keys + 2, np.uint32)
    if len(entries):
        sort_log(entries, starts, result)
    return result, starts


class Recording(NamedTuple):
    """What the event step is to record, besides each history's cost."""

    lives: bool = False
    supplies: bool = False
    ledger_years: int = 0
    costs_by_component: bool = False


class Histories(NamedTuple):
    """What the event step gives for one plan."""

    costs: np.ndarray
    controls: np.ndarray  # To be taken from the costs.
    stock_outs: int  # Histories with any.
    log: LifeLog
    ledger: np.ndarray
    costs_by_component: np.ndarray  # With no control variates. The last is of the stock.

    @property
    def nbytes(self) -> int:
        return 2 * self.costs.nbytes + self.log.lives.nbytes + self.log.life_starts.nbytes + self.log.supplies.nbytes


class LifeSimulator:
    """One pool's failures, spares and jobs. `failures` is about how many a history has."""

    def __init__(self, tables: PoolTables, failures: float) -> None:
        self.tables = tables
        self._components = len(tables.components)
        self._failures_per_unit = failures / max(self._components, 1)
        self._sorted_generations = min(math.ceil(self._failures_per_unit) + 1, _MOST_SORTED_GENERATIONS)
        # A guess at a history's entries in either log, which grows when it proves too low.
        self._entries = 2.0 * (self._components + failures) + 2

    def likely_coordinates(self, plan: PoolPlan) -> list[int]:
        """The coordinates whose lives most histories use, under a plan or its reference."""
        dated = int(len(plan.jobs) / max(self._components, 1) + 0.4)
        return self._coordinates([min(dated, _MOST_CACHED_COORDINATES)], margin=0.4)

    def common_coordinates(self, dated: int) -> list[int]:
        """Those that many plans use between them, each with up to `dated` dated jobs a component."""
        return self._coordinates(range(dated + 1), margin=0.95)

    def _coordinates(self, job_counts: Sequence[int], margin: float) -> list[int]:
        dated = max(job_counts)
        is_shared = self.tables.futures == Futures.SHARED
        shared = min(int(self._failures_per_unit + margin), _OWN_GENERATIONS) + dated * is_shared
        coordinates = [2 * lives for lives in range(1, shared + 1)]
        if not is_shared:
            coordinates += [plan_coordinate.py_func(count + 1, 0) for count in range(dated)]
            for since in range(1, min(int(self._failures_per_unit / (dated + 1) + margin), _OWN_GENERATIONS) + 1):
                coordinates += [plan_coordinate.py_func(count, since) for count in job_counts]
        return coordinates[:_MOST_CACHED_COORDINATES]

    def draws(
        self,
        sampling: Sampling,
        points: Points,
        count: int,
        laws: np.ndarray,
        offset: int,
        stride: int,
        cached: Sequence[int],
    ) -> Draws:
        """The lives of a block. Tabulating the `cached` coordinates makes plans faster, and changes no result."""
        draws = Draws(
            points=points,
            offset=offset,
            stride=stride,
            own_generations=_OWN_GENERATIONS,
            sorted_lives=np.zeros((count, self._components, self._sorted_generations * sampling.array), np.uint32),
            cached_at=np.zeros(max(cached, default=0) + 2, np.uint8),
            lives=np.empty((len(cached) + 1, self._components, count, 2), np.float32),
            laws=laws,
            control_variates=sampling.conditioning,
        )
        uniforms = np.empty(count, np.uint32)
        hazards = np.empty(count)
        for row, coordinate in enumerate((0, *cached)):
            draws.cached_at[coordinate] = row
            tabulate(self.tables, draws, coordinate, row, uniforms, hazards)
        return draws

    def _workspace(self, plan: PlanTables, recording: Recording, chains: int, entries: int) -> Workspace:
        components = max(self._components, 1)
        leaves = _power_of_two_from(components)
        spares = self.tables.stock + len(self.tables.on_order) + components + plan.most_spares_added
        space = Workspace(
            chains=scratch("chains", CHAIN, chains),
            units=scratch("units", UNIT, chains, components),
            calendar=scratch("calendar", np.int64, chains, 2 * leaves),
            pipeline=scratch("pipeline", np.float64, chains, _power_of_two_from(spares)),
            backorders=scratch("backorders", np.uint32, chains, leaves),
            lives=scratch("lives", LIFE, entries) if recording.lives else _NO_LOG.lives,
            supplies=scratch("supplies", SUPPLY, entries) if recording.supplies else _NO_LOG.supplies,
            logged=scratch("logged", np.int64, 2),
            costs_by_component=np.zeros(self._components + 1) if recording.costs_by_component else NO_COSTS,
        )
        if not self._components:
            # A part without components can still be stocked and ordered: its calendar holds one endless life.
            space.units["ends"] = math.inf
        return space

    def run(self, plan: PlanTables, draws: Draws, recording: Recording) -> Histories:
        """Simulate a plan. The reference must come first, since it records the sorted lives that plans share."""
        count, _, generations = draws.sorted_lives.shape
        chains = count if generations else 1
        entries = math.ceil(self._entries * count)
        space = self._workspace(plan, recording, chains, entries)
        sorting = Sorting(
            rows=scratch("rows", np.uint32, chains),
            ranks=scratch("ranks", np.uint32, chains),
            buckets=scratch("buckets", np.uint32, chains + 1),
        )
        ledger = new_ledger(recording.ledger_years)
        costs = np.empty((2, count))
        stock_outs = simulate_block(self.tables, plan, draws, space, sorting, ledger, costs)
        log = _NO_LOG
        if recording.lives:
            lives, supplies = space.logged.tolist()
            if max(lives, supplies) > entries:
                self._entries = 1.25 * max(lives, supplies) / count
                return self.run(plan, draws, recording)
            life_log = _sorted(space.lives[:lives], keys=count * self._components)
            supply_log = _sorted(space.supplies[:supplies], keys=count)
            log = LifeLog(count, *life_log, *supply_log)
        return Histories(
            costs=costs[0],
            controls=costs[1],
            stock_outs=stock_outs,
            log=log,
            ledger=ledger,
            costs_by_component=space.costs_by_component,
        )
