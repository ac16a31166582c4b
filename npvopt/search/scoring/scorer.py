"""Scores candidates on common points. Each pool's NPVs are cached, so that recombining pools costs additions."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import FleetSimulator, pairing, stretches
from npvopt.estimate.statistics import tail
from npvopt.model.schedule import PoolPlan
from npvopt.parallel.workers import Workers
from npvopt.search.scoring.cache import Cache
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import Candidate, PoolChoices

Change = tuple[tuple[int, PoolChoices], ...]  # The pools in which a candidate differs from a base.

MEAN, REGRET, CVAR, MEAN_NOISE, REGRET_NOISE = range(5)
"""The columns of a table of scores. The noises are plain Monte Carlo's standard errors of the change from the base."""

_BLOCK_BYTES, _NPV_BYTES, _BATCH_BYTES = 640 << 20, 256 << 20, 64 << 20
_TASKS_IN_BATCH = 16
# Setting up a plan costs about as much as simulating this many lives.
_SET_UP_LIVES = 2000

# By process: a cluster's workers make their own blocks from the seeds, and keep them between tasks.
_blocks: WeakKeyDictionary[FleetSimulator, Cache] = WeakKeyDictionary()


class _PoolNpvs(NamedTuple):
    npvs: np.ndarray  # In the order of the fleet's histories.
    mean: float

    @property
    def nbytes(self) -> int:
        return self.npvs.nbytes


def _simulate_pool(fleet: FleetSimulator, sampling: Sampling, index: int, plans: Sequence[PoolPlan]) -> list[_PoolNpvs]:
    cache, pool = _blocks.get(fleet) or _blocks.setdefault(fleet, Cache(_BLOCK_BYTES)), fleet.pools[index]
    tables = [pool.prepare(plan) for plan in plans]
    npvs, saved = [np.empty(sampling.points) for _ in plans], [0.0] * len(plans)

    def make_block(first: int) -> object:
        slots = pool.common_slots(min(fleet.study.search.replacements_per_component, 8))
        return next(pool.blocks(sampling, sampling.key(0, index), range(first, sampling.points), slots=slots))

    for first in range(0, sampling.points, pool.block_size):
        block = cache.fetch((sampling, index, first), partial(make_block, first))
        for row, plan in enumerate(tables):
            costs = pool.costs(plan, block)
            npvs[row][first : first + pool.block_size] = costs.npv_against(block.reference)
            saved[row] += block.reference.conditioned_sum - costs.conditioned_sum
    for histories in stretches(sampling.points):
        order = pairing(sampling, 0, index, histories)
        if not isinstance(order, slice):
            for npv in npvs:
                npv[histories.start : histories.stop] = npv[histories.start : histories.stop][order]
    return [_PoolNpvs(npv, total / sampling.points) for npv, total in zip(npvs, saved, strict=True)]


def _run_task(fleet: FleetSimulator, sampling: Sampling, task: Sequence[tuple[int, list[PoolPlan]]]) -> list[_PoolNpvs]:
    return [result for index, plans in task for result in _simulate_pool(fleet, sampling, index, plans)]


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
        found: dict[tuple[int, PoolChoices], _PoolNpvs | None] = {}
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
                rest, means = sum((each.npvs for each in others), np.zeros(points)), [each.mean for each in others]
            new = [found[key] for key in change]
            npvs = sum((each.npvs for each in new), rest)
            losses, moved = npvs < 0, npvs - before
            cvar = 0.0
            if self._cvar_level is not None:
                cvar, spread = tail(npvs, self._cvar_level)
                cvar -= self._cvar_caution * spread
            rows.append(
                (
                    math.fsum([*means, *(each.mean for each in new)]),
                    int(np.count_nonzero(losses)) / points,
                    cvar,
                    math.sqrt(float(np.square(moved).sum())) / points,
                    math.sqrt(np.count_nonzero(losses != regretted)) / points,
                )
            )
        return rows
