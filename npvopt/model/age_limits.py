"""How many replacements an age limit is expected to make, and when, so that a budget can count them.

The unit in place is followed for as long as it does not fail, through its dated work and its age limits. Each failure
on the way starts a new unit, whose replacements come from the renewal equation, until the next certain renewal. A
failed unit is taken to wait the lead time for a spare if its part has no stock, and not at all otherwise.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from npvopt.model.instants import TOLERANCE
from npvopt.model.laws import Law, log_survival
from npvopt.model.pools import Pool, Unit
from npvopt.model.schedule import PoolPlan

_RENEWAL_CELLS = 2048
_CELLS_IN_A_STRETCH = 64
_NEGLIGIBLE = 1e-12


class _Work(NamedTuple):
    at: float
    age_removed: float
    hazard_factor: float
    duration: float
    min_age: float = 0.0

    @property
    def surely_renews(self) -> bool:
        return self.age_removed == 1 and not self.min_age


def _dated_work(pool: Pool, plan: PoolPlan, index: int) -> tuple[_Work, ...]:
    work = []
    for job in plan.jobs:
        if job.unit == index:
            effect = pool.effect(index, job.kind)
            work.append(_Work(job.at, 1 - effect.age_kept, effect.hazard_factor, effect.duration, job.min_age))
    return tuple(sorted(work))


def _survival(life: Law, age: float, years: Any, factor: float) -> Any:
    """The chance of lasting each of these `years` more, of which the first is 0."""
    logs = np.maximum(log_survival(life, age + years), -1e300)
    return np.exp(factor * (logs - logs[0]))


@lru_cache(maxsize=1024)
def _renewal_function(life: Law, factor: float, limit: float, horizon: float, unit_times: tuple[float, float]) -> Any:
    """Times from a new unit's start, and the expected number of replacements at the age limit before each."""
    width, (after_failure, after_limit) = horizon / _RENEWAL_CELLS, unit_times
    times = width * np.arange(_RENEWAL_CELLS + 1)
    ended = 1 - _survival(life, 0.0, np.clip(times - width / 2 - after_failure, 0, limit), factor)
    reached = _survival(life, 0.0, np.array([0.0, limit]), factor)[1]

    def atom(at: float) -> Any:
        return reached * np.maximum(1 - np.abs(times[:-1] - at) / width, 0)

    restarts, counts = np.diff(ended) + atom(limit + after_limit), atom(limit)
    for cell in range(_RENEWAL_CELLS):
        counts[cell] = (counts[cell] + counts[:cell] @ restarts[cell:0:-1]) / max(1 - restarts[0], _NEGLIGIBLE)
    return times[:-1] + width / 2, np.cumsum(counts)


@lru_cache(maxsize=65536)
def _expected(life: Law, unit: Unit, wait: float, limit: float, work: tuple[_Work, ...], horizon: float) -> Any:
    edges = np.minimum(np.arange(math.ceil(horizon) + 1.0), horizon)
    exact, by_year = [], np.zeros(len(edges) - 1)
    now, age, chance, condition, protection = 0.0, unit.age, 1.0, unit.condition, 1.0
    for step, job in enumerate([*work, _Work(horizon, 1.0, 1.0, 0.0)]):
        factor = unit.hazard_factor * unit.life_factor * protection
        renewed = next((later.at for later in work[step:] if later.surely_renews), horizon)
        times, curve = _renewal_function(life, factor, limit, horizon, (wait + unit.repair_time, unit.preventive_time))
        while now < job.at - TOLERANCE and chance > _NEGLIGIBLE:
            years = np.linspace(0, min(max(limit - age, 0), job.at - now), _CELLS_IN_A_STRETCH + 1)
            alive = chance * _survival(life, age, years, factor * condition)
            restarts = now + (years[1:] + years[:-1]) / 2 + wait + unit.repair_time
            elapsed = np.minimum(edges, renewed)[:, None] - restarts
            by_year += np.diff(np.where(elapsed > limit, np.interp(elapsed, times, curve), 0.0) @ -np.diff(alive))
            now, age, chance = now + years[-1], age + years[-1], alive[-1]
            if now < job.at - TOLERANCE:
                exact.append((now, chance))
                now, age, condition = now + unit.preventive_time, 0.0, 1.0
        if now <= job.at + TOLERANCE and age >= job.min_age - TOLERANCE:
            now, age, condition = job.at + job.duration, age * (1 - job.age_removed), 1.0
            chance, protection = 1.0 if job.surely_renews else chance, min(protection, job.hazard_factor)
    middles = (edges[1:] + edges[:-1]) / 2
    return tuple(
        (float(at), float(count)) for at, count in [*exact, *zip(middles, by_year, strict=True)] if count > _NEGLIGIBLE
    )


def expected_replacements(pool: Pool, plan: PoolPlan, horizon: float) -> Iterator[tuple[int, float, float]]:
    """For the plan's age limits: a unit, a date, and the number of replacements expected then.

    Those that follow a failure are gathered in the middle of their year.
    """
    wait = 0.0 if pool.part.stock else pool.part.lead_time
    for index, limit in plan.age_limits:
        like = pool.units[index]._replace(name="")
        for at, count in _expected(pool.life, like, wait, limit, _dated_work(pool, plan, index), horizon):
            yield index, at, count


def replaced_at_start(pool: Pool, plan: PoolPlan) -> Iterator[int]:
    """The units that an age limit is sure to replace at time 0, after any dated work then."""
    for index, limit in plan.age_limits:
        if (age := pool.units[index].age) >= limit - TOLERANCE:
            first = [job for job in _dated_work(pool, plan, index) if job.at <= TOLERANCE and age >= job.min_age]
            if all(not job.duration and age * (1 - job.age_removed) >= limit - TOLERANCE for job in first):
                yield index
