"""Scores candidates on common points. Each group's NPVs are cached, so that recombining groups costs additions."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from npvopt.estimate.cache import Cache
from npvopt.estimate.groups import FleetSimulator, GroupPlan, Outcome
from npvopt.estimate.kernel.pairs import pairs_below
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import tail
from npvopt.parallel.workers import Workers, in_batches
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Candidate, Move, moved

MEAN, REGRET, CVAR, MEAN_NOISE, REGRET_NOISE, SETUPS = range(6)
"""The columns of a table of scores. The noises are plain Monte Carlo's standard errors of the change from the base, and
`SETUPS` is the part of the mean that set-ups make."""

_NPV_BYTES, _BATCH_BYTES = 256 << 20, 64 << 20
_TASKS_IN_BATCH = 16

_Share = tuple[int, tuple[Candidate, ...]]  # A group, and the choices in each of its pools.
_Job = tuple[int, GroupPlan, GroupPlan]  # A group, the base's plan there, and the plan to simulate.


def _simulate(fleet: FleetSimulator, sampling: Sampling, jobs: Sequence[_Job]) -> list[Outcome]:
    outcomes = []
    for group, base in {group: base for group, base, _ in jobs}.items():
        # Among several pools, a plan costs only those in which it differs from the first.
        first = [base] if len(base) > 1 else []
        plans = first + [plan for each, _, plan in jobs if each == group]
        outcomes += fleet.groups[group].simulate(plans, sampling, 0, range(sampling.points), fleet.cache)[len(first) :]
    return outcomes


def _halves(outcomes: Iterable[tuple[int, Outcome]], sums: np.ndarray) -> np.ndarray:
    """Add the even groups' NPVs to a first row, and the odd ones' to a second."""
    for group, outcome in outcomes:
        sums[group % 2] += outcome.npvs
    return sums


def _regret(halves: np.ndarray) -> float:
    """The two rows are independent, so every pair of an NPV from each counts, which has far less noise."""
    # Single precision sorts twice as fast, and keeps every sign.
    first, second = np.sort(halves.astype(np.float32)).astype(float)
    return pairs_below(first, second, 0.0) / len(first) ** 2


class Scorer:
    def __init__(
        self, fleet: FleetSimulator, choices: Choices, constraints: Constraints, level: float | None, caution: float = 0
    ) -> None:
        """A score's CVaR is at `level`, and is lowered by `caution` times its standard error on a single history."""
        self._fleet, self._choices, self._constraints = fleet, choices, constraints
        self._cvar_level, self._cvar_caution = level, caution
        self._cache, self._pool_plan = Cache(_NPV_BYTES), lru_cache(2048)(choices.pool_plan)

    def lives(self, move: Move) -> float:
        """In a history of the pools that a move changes."""
        return sum(self._fleet.pools[pool].lives for pool in {self._choices.decisions[i].pool for i, _ in move})

    def batches(
        self, workers: Workers, sampling: Sampling, base: Candidate, moves: Sequence[Move]
    ) -> Iterator[list[tuple[float, ...]]]:
        """A row of scores for each move from `base`, in batches short enough for the caller to watch the clock."""
        held = [self._share(base, group) for group in range(len(self._fleet.groups))]
        found: dict[_Share, Outcome | None] = dict.fromkeys(held)
        batch, lives = [], 0.0
        for count, move in enumerate(moves, 1):
            groups = {self._fleet.group_of[self._choices.decisions[index].pool] for index, _ in move}
            candidate = moved(base, move)
            batch.append((move, shares := [self._share(candidate, group) for group in sorted(groups)]))
            found |= dict.fromkeys(shares)
            lives += self.lives(move) * sampling.points
            full = lives >= _TASKS_IN_BATCH * workers.count * workers.lives_per_task
            if full or count == len(moves) or 8 * sampling.points * len(found) >= _BATCH_BYTES:
                outcomes = self._outcomes(workers, sampling, held, list(found))
                yield list(self._rows(base, [outcomes[share] for share in held], batch, outcomes))
                found, batch, lives = dict.fromkeys(held), [], 0.0

    def _share(self, candidate: Candidate, group: int) -> _Share:
        return group, tuple(candidate[self._choices.spans[pool]] for pool in self._fleet.groups[group].members)

    def _plan(self, share: _Share) -> GroupPlan:
        return tuple(map(self._pool_plan, self._fleet.groups[share[0]].members, share[1]))

    def _outcomes(
        self, workers: Workers, sampling: Sampling, held: Sequence[_Share], shares: Sequence[_Share]
    ) -> dict[_Share, Outcome]:
        found = {share: self._cache.get((sampling, share)) for share in shares}
        if missing := sorted((share for share in shares if found[share] is None), key=lambda share: share[0]):
            bases = {group: self._plan(held[group]) for group in {group for group, _ in missing}}
            jobs = [(share[0], bases[share[0]], self._plan(share)) for share in missing]
            groups = (self._fleet.groups[group] for group, _ in missing)
            lives = sampling.points * sum(group.lives / len(group.members) for group in groups)
            tasks = workers.map(partial(_simulate, self._fleet, sampling), in_batches(workers, jobs, lives))
            for share, outcome in zip(missing, (outcome for task in tasks for outcome in task), strict=True):
                found[share] = outcome
                self._cache.put((sampling, share), outcome)
        return found

    def _rows(
        self, base: Candidate, held: list[Outcome], batch: list[tuple[Move, list[_Share]]], found: dict[_Share, Outcome]
    ) -> Iterator[tuple[float, ...]]:
        points, setups_saved = len(held[0].npvs), self._constraints.setups_saved(base)
        before = sum((each.npvs for each in held), np.full(points, setups_saved(())))
        regretted, groups, rest, means = before < 0, None, before, []
        for move, shares in batch:
            # Summed afresh, never by subtraction: a history in which nothing differs must stay at exactly 0.
            if groups != (groups := {group for group, _ in shares}):
                others = {group: each for group, each in enumerate(held) if group not in groups}
                rest, means = _halves(others.items(), np.zeros((2, points))), [o.mean_npv for o in others.values()]
            new, saved = [(share[0], found[share]) for share in shares], setups_saved(move)
            halves = _halves(new, rest.copy())
            halves[0] += saved
            npvs = halves[0] + halves[1]
            cvar, spread = (0.0, 0.0) if self._cvar_level is None else tail(npvs, self._cvar_level)
            mean = math.fsum([saved, *means, *(each.mean_npv for _, each in new)])
            flips, change = np.count_nonzero((npvs < 0) != regretted), npvs - before
            squares = max(np.square(change).sum() - change.sum() ** 2 / points, 0.0)
            noises = math.sqrt(squares) / points, math.sqrt(flips) / points
            yield mean, _regret(halves), cvar - self._cvar_caution * spread, *noises, saved
