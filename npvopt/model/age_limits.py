"""How many replacements an age limit is expected to make, and when, so that the limits can count them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from npvopt.model.grid import Grid
from npvopt.model.instants import TOLERANCE
from npvopt.model.pools import Pool, Wear
from npvopt.model.renewal import Branch, Flow, Start, first_spares, start_of, trace
from npvopt.model.schedule import Job, PoolPlan
from npvopt.support.arrays import Floats

_MOST_REMEMBERED = 100_000
_FLOWS = Flow.FAILURES, Flow.AGE_LIMITS, Flow.LATENESS


class YearlyRenewals(NamedTuple):
    """Those of one year. `at` is their mean date."""

    at: float
    expected: float


class AgeLimitCounts:
    """Counts for the pools of one fleet. It remembers them, since a search asks for the same again and again."""

    def __init__(self, pools: Sequence[Pool], grid: Grid) -> None:
        self._pools = pools
        self._grid = grid
        self._known: dict[tuple[int, tuple[Branch, ...], Start], tuple[YearlyRenewals, ...]] = {}

    def expected_replacements(self, pool: int, plan: PoolPlan) -> Iterator[tuple[int, float, float]]:
        """For the plan's age limits: a unit, a date, and the number of replacements expected then."""
        if not plan.age_limits:
            return
        if len(self._known) > _MOST_REMEMBERED:
            self._known = {}
        known = self._known  # Another thread may forget meanwhile.
        record = self._pools[pool]
        spares = first_spares(record)
        jobs = _by_unit(plan.jobs)
        keys = {}
        unknown: dict[tuple[Branch, ...], dict[Start, None]] = defaultdict(dict)
        for unit, age in plan.age_limits:
            chain = self._chain(record, jobs[unit])
            start = start_of(record, unit, first_spare=spares.get(unit)).under(age)
            keys[unit] = pool, chain, start
            if keys[unit] not in known:
                unknown[chain][start] = None
        for chain, starts in unknown.items():
            curves = trace(record, self._grid, list(starts), chain, _FLOWS)
            for start, flows in zip(starts, curves, strict=True):
                known[pool, chain, start] = self._by_year(chain, flows)
        for unit, key in keys.items():
            for at, expected in known[key]:
                yield unit, at, expected

    def _chain(self, pool: Pool, jobs: Sequence[Job]) -> tuple[Branch, ...]:
        """The tree in which each of a unit's jobs branches off the one before."""
        chain = [Branch()]
        last_cell = 0
        for job in jobs:
            cell = self._grid.cell_of(job.at)
            effect = pool.effect(job.unit, job.kind)
            branch = Branch(
                parent=len(chain) - 1,
                offset=cell - last_cell,
                kind=job.kind,
                min_age=job.min_age,
                protection=min(chain[-1].protection, effect.hazard_factor),
            )
            chain.append(branch)
            last_cell = cell
        return tuple(chain)

    def _by_year(self, chain: Sequence[Branch], curves: Floats) -> tuple[YearlyRenewals, ...]:
        grid = self._grid
        stretches = [curve[:, : branch.offset] for curve, branch in zip(curves, chain[1:], strict=False)]
        _, counts, lateness = np.concatenate([*stretches, curves[-1]], axis=1, dtype=float)[:, : grid.cells]
        years = np.floor(grid.middles).astype(int)
        totals = np.bincount(years, counts)
        moments = np.bincount(years, counts * grid.edges[:-1] + lateness * grid.step)
        return tuple(
            YearlyRenewals(
                at=float(np.clip(moments[year] / totals[year], year, year + 1 - 1e-6)), expected=float(totals[year])
            )
            for year in np.flatnonzero(totals > 0).tolist()
        )


def _by_unit(jobs: Sequence[Job]) -> dict[int, list[Job]]:
    found = defaultdict(list)
    for job in jobs:
        found[job.unit].append(job)
    return found


def is_replaced_at_start(pool: Pool, unit: int, age_limit: float, job: Job | None) -> bool:
    """Whether an age limit is sure to replace a unit at time 0, after its dated `job` of that instant."""
    record = pool.units[unit]
    age = record.age
    if record.waiting:
        return False
    if job is not None and age >= job.min_age:
        effect = pool.effect(unit, job.kind)
        if effect.duration:
            return False
        age = effect.on(Wear(age, record.condition)).age
    return age >= age_limit - TOLERANCE


def replaced_at_start(pool: Pool, plan: PoolPlan) -> Iterator[int]:
    """The units that the plan's age limits are sure to replace at time 0."""
    first_jobs = {job.unit: job for job in plan.jobs if job.at <= TOLERANCE}
    for unit, age in plan.age_limits:
        if is_replaced_at_start(pool, unit, age, first_jobs.get(unit)):
            yield unit
