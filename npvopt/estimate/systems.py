"""Prices a group's systems from the outages that its pools have logged."""

from collections.abc import Sequence

import numpy as np

from npvopt.estimate.kernel.layout import CHANGE, OUTAGE
from npvopt.estimate.kernel.systems import price_systems
from npvopt.estimate.pool import NO_LEDGER, PoolSimulator, Run
from npvopt.estimate.tables.pools import system_tables
from npvopt.model.fleet import Fleet

_NO_YEARS = np.zeros((0, 0, 2))


class SystemPricer:
    """The systems of a group. Each is known by its row, which is its place in `indices`."""

    def __init__(self, fleet: Fleet, pools: Sequence[PoolSimulator]) -> None:
        self.indices = sorted({system for pool in pools for system in pool.systems})
        """The systems' indices in the fleet."""
        rows = {system: row for row, system in enumerate(self.indices)}
        self.rows_of = [[rows[system] for system in pool.systems] for pool in pools]
        self.pools_of: list[list[int]] = [[] for _ in self.indices]
        for pool, own in enumerate(self.rows_of):
            for row in own:
                self.pools_of[row].append(pool)
        self._tables = system_tables(fleet, self.indices)
        self._most_trains = max((len(fleet.systems[system].trains) for system in self.indices), default=0)

    def costs(
        self, rows: Sequence[int], runs: Sequence[Run], ledger: np.ndarray = NO_LEDGER, costly: np.ndarray = _NO_YEARS
    ) -> np.ndarray:
        """The discounted costs (rows, histories) of some systems, given a run of each of the group's pools."""
        costs = np.empty((len(rows), len(runs[0].costs)))
        if not rows:
            return costs
        logs = [[runs[pool].outages[self.indices[row]] for pool in self.pools_of[row]] for row in rows]
        sizes = [sum(map(len, own)) for own in logs]
        # numpy copies records field by field, and bytes much faster.
        outages = np.concatenate([log.view(np.uint8) for own in logs for log in own]).view(OUTAGE)
        price_systems(
            self._tables,
            np.array(rows, np.int64),
            outages,
            np.cumsum(sizes, dtype=np.int64),
            np.empty(costs.shape[1] + len(outages), np.int32),
            np.empty(2 * max(sizes), CHANGE),
            np.zeros(self._most_trains, np.int32),
            ledger,
            costly,
            costs,
        )
        return costs
