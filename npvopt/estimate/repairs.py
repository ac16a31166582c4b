"""Runs the kernels of one pool's repairs on the log of its lives.

Sampling them is most of the work on a network, so none are sampled that would change no result. Where a part has no
life, the repairs of a unit that a plan leaves alone are the reference's, and cancel in the NPV. Repairs that take no
time and enter only a mean are replaced there by their expectation.
"""

import math
from typing import NamedTuple

import numpy as np

from npvopt.estimate.books import NO_BOOKS, PoolBooks, new_counts
from npvopt.estimate.kernel.hazards import HazardTables, LogDraws
from npvopt.estimate.kernel.logs import LifeLog
from npvopt.estimate.kernel.overlaps import Members
from npvopt.estimate.kernel.repairs import PROCESS, RepairSums, expect_repairs, sample_repairs
from npvopt.estimate.kernel.systems import OUTAGE
from npvopt.estimate.measures import Meter


class RepairRun(NamedTuple):
    """A pool's repairs under one plan, in a block of histories."""

    log: LifeLog  # The lives in which they came.
    costs: np.ndarray  # (histories,)
    controls: np.ndarray
    series: np.ndarray  # What they add to the pool's meter, summed over the histories.
    outages: np.ndarray  # OUTAGE, of the components in systems, in their order
    outage_ends: np.ndarray  # Where each component's end.


class RepairSimulator:
    """`expected` is about how many repairs a history has. `laws_vary` if any that the pool has is uncertain."""

    def __init__(
        self, tables: HazardTables, members: Members, meter: Meter, expected: float, fails: bool, laws_vary: bool
    ) -> None:
        self._tables = tables
        self._trains = members.trains
        self._meter = meter
        self._fails = fails
        self._take_time = bool(tables.modes["duration"].any())
        self.vary = fails or laws_vary
        """Whether their expectation differs between histories."""
        self.have_outages = self._take_time and len(members.components) > 0
        """Whether any system needs to know of them."""
        # Components in systems come first, so that their outages are listed by system.
        self._everyone = np.append(members.components, np.flatnonzero(members.trains < 0))
        # A guess at a history's outages, which grows when it proves too low.
        self._outages = 1.5 * expected * self.have_outages

    def run(self, log: LifeLog, draws: LogDraws, books: PoolBooks, reference: RepairRun | None) -> RepairRun:
        """Without `reference`, or with `books`, the costs are good for means, but for NPVs only as the reference's."""
        may_expect = draws.control_variates and not self._take_time
        if books is not NO_BOOKS:
            return self._run(log, draws, self._everyone, books, is_sampled=not may_expect)
        if self._fails or self.have_outages:
            return self._run(log, draws, self._everyone, books, is_sampled=True)
        if reference is None:
            return self._run(log, draws, self._everyone, books, is_sampled=not may_expect)
        changed = _changed_components(log, reference.log, len(self._everyone))
        if 2 * len(changed) > len(self._everyone) and not may_expect:
            return self._run(log, draws, self._everyone, books, is_sampled=True)
        new = self._run(log, draws, changed, books, is_sampled=True)
        old = self._run(reference.log, draws, changed, books, is_sampled=True)
        return new._replace(
            costs=reference.costs + (new.costs - old.costs),
            controls=reference.controls + (new.controls - old.controls),
            series=reference.series + (new.series - old.series),
        )

    def _run(
        self, log: LifeLog, draws: LogDraws, components: np.ndarray, books: PoolBooks, is_sampled: bool
    ) -> RepairRun:
        tables = self._tables
        sums = RepairSums(
            costs=np.zeros(draws.histories),
            controls=np.zeros(draws.histories),
            by_component=np.zeros(len(self._everyone)),
            ledger=np.zeros_like(books.ledger),
            counts=new_counts(tables, is_kept=bool(self._meter or books.counts.size)),
        )
        outages = np.empty(math.ceil(self._outages * draws.histories) + 1, OUTAGE)
        ends = np.zeros(len(components), np.int64)
        if is_sampled:
            processes = np.empty(len(tables.modes), PROCESS)
            sample_repairs(tables, draws, log, components, self._trains, processes, sums, outages, ends)
        if (listed := ends.max(initial=0)) > len(outages):
            self._outages = 1.25 * listed / draws.histories
            return self._run(log, draws, components, books, is_sampled)
        if draws.control_variates or sums.counts.size:
            expect_repairs(tables, draws, log, components, draws.histories if self.vary else 1, sums)
        books.add(sums.ledger, sums.counts, costs_by_component=np.append(sums.by_component, 0.0))
        return RepairRun(
            log=log,
            costs=sums.costs if is_sampled else -sums.controls,
            controls=sums.controls if is_sampled else np.zeros(draws.histories),
            series=self._meter.read(sums.counts),
            outages=outages,
            outage_ends=ends,
        )


def _changed_components(log: LifeLog, other: LifeLog, components: int) -> np.ndarray:
    """Those whose lives differ between two logs of one history."""
    sizes = np.diff(log.life_starts[: components + 1])
    other_sizes = np.diff(other.life_starts[: components + 1])
    is_changed = sizes != other_sizes
    ours = log.lives[np.repeat(~is_changed, sizes)]
    theirs = other.lives[np.repeat(~is_changed, other_sizes)]
    for field in ("since", "until", "born", "factor", "coordinate"):
        is_changed[ours["key"][ours[field] != theirs[field]]] = True
    return np.flatnonzero(is_changed)
