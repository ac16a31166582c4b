"""The expected measures: from each component's counts to series by year, and from those to the rows of limits."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from npvopt.estimate.kernel.counts import DOWNTIME_CONTROL, FAILURES, REPAIRS, YEARS_DOWN
from npvopt.model.fleet import Fleet
from npvopt.model.limits import EXPECTED, Measure
from npvopt.model.pools import Pool

_NO_SERIES = np.zeros((0, 0))


def weights_of(pool: Pool, measure: Measure, consequence: int | None = None) -> np.ndarray:
    """What each row of each component's counts adds to a measure.

    For unavailability it is only the control of a system that each outage makes unavailable.
    """
    weights = np.zeros((len(pool.units), REPAIRS + len(pool.repairs)))
    if measure is Measure.FAILURES:
        weights[:, FAILURES] = 1.0
    elif measure is Measure.REPAIRS:
        weights[:, REPAIRS:] = 1.0
    elif measure is Measure.DOWNTIME:
        weights[:, YEARS_DOWN] = 1.0
        weights[:, DOWNTIME_CONTROL] = -1.0
    elif measure is Measure.UNAVAILABILITY:
        weights[:, DOWNTIME_CONTROL] = -1.0
    else:
        assert consequence is not None
        amounts = np.array([unit.consequences[consequence] for unit in pool.units])
        weights[:, FAILURES] = amounts
        weights[:, REPAIRS:] = np.outer(amounts, [repair.severity for repair in pool.repairs])
    return weights


class Meter:
    """Weighs a pool's counts (components, rows, years) into series by year. Each series has a sparse set of weights."""

    def __init__(self) -> None:
        self._places: list[np.ndarray] = []
        self._weights: list[np.ndarray] = []
        self.counts_failures = False
        """Whether any series depends on the failures or their outages."""

    def __len__(self) -> int:
        return len(self._places)

    def add(self, weights: np.ndarray) -> None:
        places = np.flatnonzero(weights)
        self._places.append(places)
        self._weights.append(weights.ravel()[places])
        self.counts_failures |= bool(weights[:, :REPAIRS].any())

    def read(self, counts: np.ndarray) -> np.ndarray:
        if not self._places:
            return _NO_SERIES
        flat = counts.reshape(-1, counts.shape[2])
        series = np.empty((len(self._places), counts.shape[2]))
        for row, places, weights in zip(series, self._places, self._weights, strict=True):
            np.einsum("i,ij->j", weights, flat[places], out=row)
        return series


class ExpectedRows:
    """The rows of a fleet's limits on expected measures. With `is_wanted` false there are none."""

    def __init__(self, fleet: Fleet, is_wanted: bool = True) -> None:
        self.rows = fleet.rows(EXPECTED) if is_wanted else ()
        self.years = math.ceil(fleet.horizon)
        self._fleet = fleet
        # A year that is in no period of a limit has a weight of 0.
        self._row_of_year = np.zeros((len(fleet.limits), self.years), np.intp)
        self._weights = np.zeros((len(fleet.limits), self.years))
        self._on_units: list[int] = []
        self.on_system: dict[int, list[int]] = defaultdict(list)
        """The limits on each system's unavailability."""
        for place, row in enumerate(self.rows):
            period = fleet.period(row)
            is_share = fleet.limits[row.limit].measure is Measure.UNAVAILABILITY
            years = slice(period.first_year, period.last_year + 1)
            self._row_of_year[row.limit, years] = place
            self._weights[row.limit, years] = 1 / (period.stop - period.start) if is_share else 1.0
        for index in sorted({row.limit for row in self.rows}):
            system = fleet.limits[index].system
            (self._on_units if system is None else self.on_system[system]).append(index)

    def meter(self, index: int, systems: Sequence[int]) -> tuple[Meter, list[int]]:
        """For a pool that is in these systems: a meter, and the limit of each of its series."""
        pool = self._fleet.pools[index]
        candidates = self._on_units.copy()
        for system in systems:
            if self._fleet.systems[system].needed == len(self._fleet.systems[system].trains):
                candidates += self.on_system.get(system, ())
        meter = Meter()
        limits = []
        for candidate in candidates:
            limit = self._fleet.limits[candidate]
            is_covered = np.array([limit.scope.covers(index, unit) for unit in pool.units], bool)
            weights = weights_of(pool, limit.measure, limit.consequence) * is_covered[:, None]
            if weights.any():
                meter.add(weights)
                limits.append(candidate)
        return meter, limits

    def levels(self, limits: Sequence[int], series: np.ndarray) -> np.ndarray:
        """What a series by year for each of some limits adds to every row."""
        rows = self._row_of_year[limits].ravel()
        return np.bincount(rows, (series * self._weights[limits]).ravel(), minlength=len(self.rows))
