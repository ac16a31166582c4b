"""Simulates one pool in one block of histories: its lives, and then what follows from their log.

Where a part has no life, every history has the same lives. The event step then runs once for them all.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from npvopt.estimate.books import NO_BOOKS, PoolBooks, new_counts
from npvopt.estimate.kernel.counts import control_counts, count_lives
from npvopt.estimate.kernel.driver import fill_uniforms
from npvopt.estimate.kernel.hazards import LogDraws
from npvopt.estimate.kernel.layout import DRAWN_LAW, Draws, PlanTables, Points
from npvopt.estimate.kernel.logs import LifeLog
from npvopt.estimate.kernel.systems import OUTAGE, list_outages
from npvopt.estimate.lives import Histories, LifeSimulator, Recording
from npvopt.estimate.measures import ExpectedRows
from npvopt.estimate.repairs import RepairRun, RepairSimulator
from npvopt.estimate.sampling import LARGEST_BLOCK, Sampling
from npvopt.estimate.tables.parameters import LawParameters
from npvopt.estimate.tables.plans import plan_tables
from npvopt.estimate.tables.pools import KernelForm, hazard_tables, life_of, pool_tables
from npvopt.estimate.tables.systems import is_redundant, members_of, systems_of
from npvopt.model.event_counts import expected_lives, expected_repairs
from npvopt.model.fleet import Fleet

# A block's state should stay in the processor's cache, and its kernel call should end soon after Ctrl-C.
_UNITS_IN_BLOCK = 1 << 16
_LIVES_IN_BLOCK = 1 << 21
_SMALLEST_BLOCK = 16
_PLANS_KEPT = 4
# In the time of a life: one sampled repair, and one year of one unit's expected repairs or failures.
_REPAIR_LIVES = 0.5
_YEAR_LIVES = 0.25
# No life has a coordinate this far out.
_PHASE_DIMENSION = 1 << 56
_CERTAIN = np.zeros(0, DRAWN_LAW)
_NO_PHASES = np.zeros(0)


class Dimensions(NamedTuple):
    """Which dimensions of a point a pool has."""

    laws: int  # The first of those that draw its uncertain laws.
    offset: int  # See `Draws`.
    stride: int


class PoolDraws(NamedTuple):
    """A pool's random numbers in a block of histories."""

    normals: np.ndarray  # (dimensions, histories), from which its uncertain laws were drawn
    lives: Draws
    log: LogDraws

    @property
    def nbytes(self) -> int:
        arrays = (
            self.normals,
            self.lives.sorted_lives,
            self.lives.lives,
            self.lives.laws,
            self.log.rates,
            self.log.phases,
        )
        return sum(array.nbytes for array in arrays)


class Run(NamedTuple):
    """One pool under one plan, in a block of histories."""

    costs: np.ndarray  # Discounted, and without its systems'.
    controls: np.ndarray  # To be taken from the costs.
    controlled_sum: float
    levels: np.ndarray  # Of the expected rows, summed over the histories.
    outages: dict[int, list[np.ndarray]]  # By the system's index in the fleet.
    histories: Histories
    repairs: RepairRun | None
    nbytes: int


class PoolSimulator:
    def __init__(self, fleet: Fleet, index: int, form: KernelForm, rows: ExpectedRows) -> None:
        pool = fleet.pools[index]
        failures = expected_lives(pool, fleet.horizon)
        self.tables = pool_tables(fleet, index, failures, form)
        self.events = LifeSimulator(self.tables, failures)
        self.fails = pool.fails
        self.may_wait = pool.fails and (self.tables.lead_time > 0 or self.tables.last_order < math.inf)
        self.components = len(pool.units)
        self.laws = (life_of(pool), *(LawParameters.of(repair.rate) for repair in pool.repairs))
        """That of its life, then the rate of each mode of repair."""
        self.law_dimensions = sum(law.dimensions for law in self.laws)
        self.hazards = hazard_tables(fleet, pool, self.tables, rates=self.laws[1:])
        self.systems = systems_of(pool)
        self.members = members_of(pool)
        self.reference_tables = plan_tables(self.tables, fleet.reference[index], fleet.reference[index])
        self.prepare = lru_cache(_PLANS_KEPT)(partial(plan_tables, self.tables, reference=fleet.reference[index]))

        self._rows = rows
        self._meter, self._limits = rows.meter(index, self.systems)
        self._no_levels = np.zeros(len(rows.rows))
        self._controls_counts = pool.fails and self._meter.counts_failures
        self.has_redundancy = any(is_redundant(fleet.systems[each]) for each in self.systems)
        self._has_phases = self._controls_counts or self.has_redundancy
        lives = self.components + failures
        unit_years = _YEAR_LIVES * self.components * rows.years
        self._repairs = None
        if pool.repairs:
            repairs = expected_repairs(pool, fleet.horizon)
            self._repairs = RepairSimulator(
                self.hazards, self.members, self._meter, repairs, fails=pool.fails, laws_vary=self.law_dimensions > 0
            )
            lives += _REPAIR_LIVES * repairs + unit_years * len(pool.repairs) * self._repairs.vary

        self.lives_in_block = lives
        """The measure by which blocks are sized. No limit changes it, nor so any cost."""
        self.lives = lives + unit_years * self._controls_counts
        """About how many lives a history has, or takes as long as."""
        fits = min(_UNITS_IN_BLOCK / max(self.components * pool.fails, 1), _LIVES_IN_BLOCK / max(lives, 1))
        self.block_size = 1 << int(math.log2(min(max(fits, _SMALLEST_BLOCK), LARGEST_BLOCK)))

    def draws(
        self, sampling: Sampling, points: Points, count: int, dimensions: Dimensions, cached: Sequence[int]
    ) -> PoolDraws:
        normals = np.empty((self.law_dimensions, count))
        for dimension, row in enumerate(normals, dimensions.laws):
            row[:] = special.ndtri(_uniforms(points, dimension, count))
        life, *rates = self.laws
        laws = life.draw(normals[: life.dimensions]) if life.dimensions else _CERTAIN
        drawn_rates = np.empty((len(rates), count), DRAWN_LAW)
        first = life.dimensions
        for drawn, rate in zip(drawn_rates, rates, strict=True):
            drawn[:] = rate.draw(normals[first : first + rate.dimensions])
            first += rate.dimensions
        lives = self.events.draws(
            sampling,
            points,
            count=count if self.fails else 1,
            laws=laws,
            offset=dimensions.offset,
            stride=dimensions.stride,
            cached=cached if self.fails else (),
        )
        has_phases = self._has_phases and sampling.conditioning
        log = LogDraws(
            histories=count,
            key=points.key,
            first=points.first,
            laws=laws,
            rates=drawn_rates,
            phases=_uniforms(points, _PHASE_DIMENSION, count) if has_phases else _NO_PHASES,
            control_variates=sampling.conditioning,
        )
        return PoolDraws(normals=normals, lives=lives, log=log)

    def run(self, plan: PlanTables, draws: PoolDraws, books: PoolBooks = NO_BOOKS, reference: Run | None = None) -> Run:
        """Simulate a plan. The reference must come first, and an NPV needs its run: see `RepairSimulator.run`."""
        is_counted = bool(self._meter or books.counts.size)
        recording = Recording(
            lives=bool(self._repairs or self.systems or is_counted),
            supplies=self.may_wait and len(draws.log.phases) > 0,
            ledger_years=books.ledger.shape[1],
            costs_by_component=books.costs_by_component.size > 0,
        )
        histories = self.events.run(plan, draws.lives, recording)
        copies = draws.log.histories // len(histories.costs)
        costs = histories.costs if copies == 1 else np.repeat(histories.costs, copies)
        controls = histories.controls if copies == 1 else np.repeat(histories.controls, copies)
        counts = self._counts(histories.log, draws.log) if is_counted else NO_BOOKS.counts
        series = self._meter.read(counts)
        if books is not NO_BOOKS:
            books.add(copies * histories.ledger, counts, copies * histories.costs_by_component)
        outages: dict[int, list[np.ndarray]] = {system: [] for system in self.systems}
        if self.systems:
            self._add_outages(outages, *self._outages_between_lives(histories.log, draws.log))

        repairs = None
        if self._repairs:
            repairs = self._repairs.run(histories.log, draws.log, books, reference.repairs if reference else None)
            costs = costs + repairs.costs
            controls = controls + repairs.controls
            series = series + repairs.series
            if self._repairs.have_outages:
                self._add_outages(outages, repairs.outages, repairs.outage_ends)
        outage_bytes = sum(log.nbytes for own in outages.values() for log in own)
        return Run(
            costs=costs,
            controls=controls,
            controlled_sum=float(costs.sum() - controls.sum()),
            levels=self._rows.levels(self._limits, series) if self._limits else self._no_levels,
            outages=outages,
            histories=histories,
            repairs=repairs,
            nbytes=histories.nbytes + outage_bytes + (4 * costs.nbytes if repairs or copies > 1 else 0),
        )

    def _counts(self, log: LifeLog, draws: LogDraws) -> np.ndarray:
        counts = new_counts(self.hazards)
        count_lives(log, self.tables.horizon, draws.histories / log.histories, counts)
        if self._controls_counts and draws.control_variates:
            control_counts(self.hazards, draws, log, np.empty((log.histories, counts.shape[2])), counts)
        return counts

    def _outages_between_lives(self, log: LifeLog, draws: LogDraws) -> tuple[np.ndarray, np.ndarray]:
        most = (len(log.lives) - self.components * log.histories) * (draws.histories // log.histories)
        outages = np.empty(most, OUTAGE)
        ends = np.empty(len(self.members.components), np.int64)
        list_outages(self.hazards, draws, log, self.members, outages, ends)
        return outages, ends

    def _add_outages(self, by_system: dict[int, list[np.ndarray]], outages: np.ndarray, ends: np.ndarray) -> None:
        """`ends` says where each member's outages end."""
        start = 0
        for system, end in zip(self.systems, ends[self.members.starts[1:] - 1].tolist(), strict=True):
            by_system[system].append(outages[start:end])
            start = end


def _uniforms(points: Points, dimension: int, count: int) -> np.ndarray:
    uniforms = np.empty(count, np.uint32)
    fill_uniforms(points, dimension, uniforms)
    return (uniforms + 0.5) * 2.0**-32
