"""Scores candidates on common points. Each pool's NPVs are cached, so that recombining pools costs additions."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from npvopt.estimate.cache import Cache
from npvopt.estimate.groups import FleetSimulator, Outcome
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import tail
from npvopt.model.schedule import PoolPlan
from npvopt.parallel.workers import Workers
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import Candidate, PoolChoices

Change = tuple[tuple[int, PoolChoices], ...]  # The pools in which a candidate differs from a base.

MEAN, REGRET, CVAR, MEAN_NOISE, REGRET_NOISE = range(5)
"""The columns of a table of scores. The noises are plain Monte Carlo's standard errors of the change from the base."""

_NPV_BYTES, _BATCH_BYTES = 256 << 20, 64 << 20
_TASKS_IN_BATCH = 16
# Setting up a plan costs about as much as simulating this many lives.
_SET_UP_LIVES = 2000


def _run_task(fleet: FleetSimulator, sampling: Sampling, task: Sequence[tuple[int, list[PoolPlan]]]) -> list[Outcome]:
    return [
        outcome
        for pool, plans in task
        for outcome in fleet.groups[pool].simulate(
            [(p,) for p in plans], sampling, 0, range(sampling.points), fleet.cache
        )
    ]


def difference(base: Candidate, candidate: Candidate) -> Change:
    return tuple((pool, choices) for pool, choices in enumerate(candidate) if choices != base[pool])


def applied(base: Candidate, change: Change) -> Candidate:
    new = dict(change)
    return tuple(new.get(pool, choices) for pool, choices in enumerate(base))


class Scorer:
    def __init__(
        self, fleet: FleetSimulator, choices: Choices, cvar_level: float | None, cvar_caution: float = 0.0
    ) -> None:
        """A score's CVaR is lowered by `cvar_caution` times its standard error on a single history."""
        self.fleet, self.choices = fleet, choices
        self._cvar_level, self._cvar_caution = cvar_level, cvar_caution
        self._cache = Cache(_NPV_BYTES)

    def batches(
        self, workers: Workers, sampling: Sampling, base: Candidate, changes: Sequence[Change]
    ) -> Iterator[list[tuple[float, ...]]]:
        """A row of scores for each change to `base`, in runs short enough for the caller to watch the clock."""
        most_lives = _TASKS_IN_BATCH * workers.count * workers.lives_per_task
        first, lives = 0, 0.0
        found: dict[tuple[int, PoolChoices], Outcome | None] = {}
        for last, change in enumerate(changes, 1):
            for key in change if found else (*change, *enumerate(base)):
                if key not in found:
                    found[key] = self._cache.get((sampling, *key))
                    lives += self._lives(sampling, key[0]) * (found[key] is None)
            if last == len(changes) or lives >= most_lives or 8 * sampling.points * len(found) >= _BATCH_BYTES:
                yield self._rows(base, changes[first:last], self._completed(workers, sampling, found, lives))
                first, lives, found = last, 0.0, {}

    def _lives(self, sampling: Sampling, pool: int) -> float:
        return self.fleet.pools[pool].lives * sampling.points + _SET_UP_LIVES

    def _completed(self, workers: Workers, sampling: Sampling, found: dict, lives: float) -> dict:
        missing = sorted((key for key, value in found.items() if value is None), key=lambda key: key[0])
        share = lives / (workers.count * max(round(lives / workers.lives_per_task / workers.count), 1))
        tasks: dict[int, dict[int, list[PoolPlan]]] = {}
        done = 0.0
        for pool, choices in missing:
            size = self._lives(sampling, pool)
            task = tasks.setdefault(int((done + size / 2) / share), {})
            task.setdefault(pool, []).append(self.choices.pool_plan(pool, choices))
            done += size
        work = partial(_run_task, self.fleet, sampling)
        results = workers.map(work, [list(task.items()) for task in tasks.values()]) if tasks else ()
        for key, result in zip(missing, (result for batch in results for result in batch), strict=True):
            found[key] = result
            self._cache.put((sampling, *key), result)
        return found

    def _rows(self, base: Candidate, changes: Sequence[Change], found: dict) -> list[tuple[float, ...]]:
        held = [found[key] for key in enumerate(base)]
        before = sum((pool.npvs for pool in held[1:]), held[0].npvs)
        regretted, points = before < 0, len(before)
        rows: list[tuple[float, ...]] = []
        pools, rest, means = None, before, []
        for change in changes:
            # Summed afresh, never by subtraction: a history in which nothing acts must stay at exactly 0.
            if pools != (pools := {pool for pool, _ in change}):
                others = [each for pool, each in enumerate(held) if pool not in pools]
                rest, means = sum((each.npvs for each in others), np.zeros(points)), [each.mean_npv for each in others]
            new = [found[key] for key in change]
            npvs = sum((each.npvs for each in new), rest)
            losses, moved = npvs < 0, npvs - before
            cvar = 0.0
            if self._cvar_level is not None:
                cvar, spread = tail(npvs, self._cvar_level)
                cvar -= self._cvar_caution * spread
            rows.append(
                (
                    math.fsum([*means, *(each.mean_npv for each in new)]),
                    int(np.count_nonzero(losses)) / points,
                    cvar,
                    math.sqrt(float(np.square(moved).sum())) / points,
                    math.sqrt(np.count_nonzero(losses != regretted)) / points,
                )
            )
        return rows
