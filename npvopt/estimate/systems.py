"""Prices a group's systems from the outages of its pools."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npvopt.estimate.books import NO_LEDGER
from npvopt.estimate.kernel.overlaps import EXPOSED, UNAVAILABLE, SystemSums, expect_overlaps
from npvopt.estimate.kernel.systems import CHANGE, OUTAGE, STATES_AHEAD, Sweep, price_systems
from npvopt.estimate.measures import ExpectedRows
from npvopt.estimate.pool import PoolDraws, PoolSimulator, Run
from npvopt.estimate.scratch import scratch
from npvopt.estimate.tables.systems import system_tables
from npvopt.model.fleet import Fleet


class Priced(NamedTuple):
    """Some of a group's systems, in a block of histories."""

    costs: np.ndarray  # (those systems, histories), discounted
    controls: np.ndarray  # (all systems,), summed over the histories, to be taken from the costs
    spans: np.ndarray  # (all systems, totals, years), see `kernel.systems`. They have years only if any are needed.


class SystemPricer:
    """The systems of a group. Each is known by its row, which is its place in `indices`."""

    def __init__(self, fleet: Fleet, pools: Sequence[PoolSimulator], expected: ExpectedRows) -> None:
        self.indices = sorted({system for pool in pools for system in pool.systems})
        """The systems' indices in the fleet."""
        rows = {system: row for row, system in enumerate(self.indices)}
        self.rows_of = [[rows[system] for system in pool.systems] for pool in pools]
        self.pools_of: list[list[int]] = [[] for _ in self.indices]
        for pool, own in enumerate(self.rows_of):
            for row in own:
                self.pools_of[row].append(pool)
        self._pools = pools
        self._row_arrays = [np.array(own, np.int64) for own in self.rows_of]
        self._tables = system_tables(fleet, self.indices)
        self._is_redundant = [
            bool(own.any()) for own in np.split(self._tables.is_exposed, self._tables.first_states[1:])
        ]
        self._most_trains = max((len(fleet.systems[system].trains) for system in self.indices), default=0)
        self._expected = expected
        self._limits = [limit for system in self.indices for limit in expected.on_system.get(system, ())]
        self._limited_rows = [rows[fleet.limits[limit].system or 0] for limit in self._limits]

    def price(
        self, rows: Sequence[int], runs: Sequence[Run], draws: Sequence[PoolDraws], ledger: np.ndarray = NO_LEDGER
    ) -> Priced:
        """Some systems, given a run of each of the group's pools."""
        histories = len(runs[0].costs)
        years = self._expected.years if self._limits or ledger.size else 0
        sums = SystemSums(
            controls=np.zeros(len(self.indices)),
            ledger=ledger,
            spans=np.zeros((len(self.indices), self._tables.rates.shape[1], years)),
        )
        costs = np.empty((len(rows), histories))
        if not rows:
            return Priced(costs, sums.controls, sums.spans)
        logs = [[log for pool in self.pools_of[row] for log in runs[pool].outages[self.indices[row]]] for row in rows]
        sizes = [sum(map(len, own)) for own in logs]
        # numpy copies records field by field, and bytes much faster.
        outages = scratch("outages", OUTAGE, sum(sizes))
        np.concatenate([log.view(np.uint8) for own in logs for log in own], out=outages.view(np.uint8))
        sweep = Sweep(
            links=scratch("links", np.int32, histories + len(outages)),
            changes=scratch("changes", CHANGE, 2 * max(sizes)),
            under_way=scratch("under way", np.uint32, max(sizes)),
            places=scratch("places", np.uint32, len(outages)),
            down=np.zeros(self._most_trains, np.int32),
        )
        controlled = [row for row in rows if self._is_redundant[row]] if draws[0].log.control_variates else []
        stretches = scratch("stretches", EXPOSED, 2 * STATES_AHEAD * len(outages) if controlled else 0)
        bounds = np.zeros((len(self.indices), 2), np.int64)
        ends = np.cumsum(sizes, dtype=np.int64)
        price_systems(self._tables, np.array(rows, np.int64), outages, ends, sweep, sums, costs, stretches, bounds)
        for index in sorted({pool for row in controlled for pool in self.pools_of[row]}):
            pool = self._pools[index]
            own_rows = self._row_arrays[index]
            log = runs[index].histories.log
            expect_overlaps(
                self._tables, own_rows, stretches, bounds, pool.hazards, draws[index].log, log, pool.members, sums
            )
        return Priced(costs, sums.controls, sums.spans)

    def levels(self, spans: np.ndarray) -> np.ndarray | float:
        """What spans add to the rows of the limits on unavailability."""
        return self._expected.levels(self._limits, spans[self._limited_rows, UNAVAILABLE]) if self._limits else 0.0
