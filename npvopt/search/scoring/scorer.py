"""Scores moves from a candidate, all on the same points.

Groups of pools are independent, so the fleet's NPV in a history, and each of its levels, is a sum over the groups.
Each group's outcome is cached by its choices. A move costs the simulation of the groups that it changes, and
recombining groups that have been seen costs additions.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from npvopt.estimate.cache import Cache
from npvopt.estimate.groups import FleetSimulator, GroupPlan, Outcome
from npvopt.estimate.kernel.pairs import pairs_below
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import tail
from npvopt.parallel.workers import Workers, in_batches
from npvopt.search.scoring.scores import Score
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Candidate, Move, moved

_CACHE_BYTES = 256 << 20
_CACHED_POOL_PLANS = 2048
_BATCH_BYTES = 64 << 20
_TASKS_IN_BATCH = 16


class MoveScore(NamedTuple):
    score: Score
    errors: Score
    """Plain Monte Carlo's standard errors of the change from the base. Those of the levels are unknown, and 0."""
    setups_saved: float

    @property
    def mean_before_setups(self) -> float:
        """Moves share set-ups, so only this part of their gains adds up."""
        return self.score.mean_npv - self.setups_saved


class _GroupChoices(NamedTuple):
    group: int
    by_pool: tuple[Candidate, ...]


class _GroupTask(NamedTuple):
    group: int
    base: GroupPlan
    plan: GroupPlan


class _FleetSum(NamedTuple):
    """Some groups' outcomes together."""

    halves: np.ndarray  # The NPVs of the even groups, and those of the odd ones.
    means: tuple[float, ...]
    levels: np.ndarray

    def plus(self, outcomes: Mapping[int, Outcome]) -> "_FleetSum":
        halves = self.halves.copy()
        levels = self.levels.copy()
        for group, outcome in outcomes.items():
            halves[group % 2] += outcome.npvs
            levels += outcome.levels
        return _FleetSum(halves, (*self.means, *(outcome.mean_npv for outcome in outcomes.values())), levels)


def _simulate(simulator: FleetSimulator, sampling: Sampling, tasks: Sequence[_GroupTask]) -> list[Outcome]:
    outcomes = []
    for group, members in groupby(tasks, key=lambda task: task.group):
        own = list(members)
        # Among several pools, a plan costs only those in which it differs from the first.
        first = [own[0].base] if len(own[0].base) > 1 else []
        plans = [*first, *(task.plan for task in own)]
        found = simulator.groups[group].simulate(plans, sampling, 0, range(sampling.points), simulator.cache)
        outcomes += found[len(first) :]
    return outcomes


def _regret(halves: np.ndarray) -> float:
    """The two rows are independent, so every pair of an NPV from each counts, which has far less noise."""
    # Single precision sorts twice as fast, and keeps every sign.
    first, second = np.sort(halves.astype(np.float32)).astype(float)
    return pairs_below(first, second, 0.0) / len(first) ** 2


class Scorer:
    def __init__(
        self, simulator: FleetSimulator, constraints: Constraints, cvar_level: float | None, cvar_margin: float = 0.0
    ) -> None:
        """A score's CVaR is at `cvar_level`, less `cvar_margin` times its standard error on a single history."""
        self._simulator = simulator
        self._constraints = constraints
        self._choices = constraints.choices
        self._cvar_level = cvar_level
        self._cvar_margin = cvar_margin
        self._cache = Cache(_CACHE_BYTES)
        self._pool_plan = lru_cache(_CACHED_POOL_PLANS)(self._choices.pool_plan)

    def _pools(self, move: Move) -> set[int]:
        return {self._choices.decisions[index].pool for index, _ in move}

    def lives(self, move: Move) -> float:
        """In a history of the pools that a move changes."""
        return sum(self._simulator.pools[pool].lives for pool in self._pools(move))

    def npvs(self, workers: Workers, sampling: Sampling, candidate: Candidate) -> np.ndarray:
        """In each history. Entry `i` is the same future for every candidate."""
        held = self._every_group(candidate)
        outcomes = self._outcomes(workers, sampling, held, held)
        npvs = np.full(sampling.points, self._constraints.setups_saved(candidate)(()))
        for choices in held:
            npvs += outcomes[choices].npvs
        return npvs

    def batches(
        self, workers: Workers, sampling: Sampling, base: Candidate, moves: Sequence[Move]
    ) -> Iterator[list[MoveScore]]:
        """A score for each move from `base`, in batches short enough for the caller to watch the clock."""
        held = self._every_group(base)
        most_lives = _TASKS_IN_BATCH * workers.count * workers.lives_per_task
        most_outcomes = _BATCH_BYTES / (8 * sampling.points)
        batch: list[tuple[Move, list[_GroupChoices]]] = []
        needed = dict.fromkeys(held)
        lives = 0.0
        for count, move in enumerate(moves, 1):
            changed = self._changed_groups(base, move)
            batch.append((move, changed))
            needed |= dict.fromkeys(changed)
            lives += self.lives(move) * sampling.points
            if count == len(moves) or lives >= most_lives or len(needed) >= most_outcomes:
                outcomes = self._outcomes(workers, sampling, held, list(needed))
                yield list(self._scores(base, held, batch, outcomes))
                batch = []
                needed = dict.fromkeys(held)
                lives = 0.0

    def _group_choices(self, candidate: Candidate, group: int) -> _GroupChoices:
        pools = self._simulator.groups[group].members
        return _GroupChoices(group, tuple(self._choices.of_pool(candidate, pool) for pool in pools))

    def _every_group(self, candidate: Candidate) -> list[_GroupChoices]:
        return [self._group_choices(candidate, group) for group in range(len(self._simulator.groups))]

    def _changed_groups(self, base: Candidate, move: Move) -> list[_GroupChoices]:
        candidate = moved(base, move)
        groups = {self._simulator.group_of[pool] for pool in self._pools(move)}
        return [self._group_choices(candidate, group) for group in sorted(groups)]

    def _group_plan(self, choices: _GroupChoices) -> GroupPlan:
        return tuple(map(self._pool_plan, self._simulator.groups[choices.group].members, choices.by_pool))

    def _outcomes(
        self, workers: Workers, sampling: Sampling, held: Sequence[_GroupChoices], needed: Sequence[_GroupChoices]
    ) -> dict[_GroupChoices, Outcome]:
        """From the cache, or by simulation. `held` has the base's choices in each group."""
        outcomes = {choices: self._cache.get((sampling, choices)) for choices in needed}
        missing = sorted((each for each in needed if outcomes[each] is None), key=lambda each: each.group)
        if not missing:
            return outcomes
        bases = {group: self._group_plan(held[group]) for group in {each.group for each in missing}}
        tasks = [_GroupTask(each.group, base=bases[each.group], plan=self._group_plan(each)) for each in missing]
        groups = [self._simulator.groups[each.group] for each in missing]
        lives = sampling.points * sum(group.lives / len(group.members) for group in groups)
        done = workers.map(partial(_simulate, self._simulator, sampling), in_batches(workers, tasks, lives))
        for choices, outcome in zip(missing, (outcome for part in done for outcome in part), strict=True):
            outcomes[choices] = outcome
            self._cache.put((sampling, choices), outcome)
        return outcomes

    def _scores(
        self,
        base: Candidate,
        held: Sequence[_GroupChoices],
        batch: Sequence[tuple[Move, Sequence[_GroupChoices]]],
        outcomes: Mapping[_GroupChoices, Outcome],
    ) -> Iterator[MoveScore]:
        base_outcomes = {choices.group: outcomes[choices] for choices in held}
        points = len(base_outcomes[0].npvs)
        nothing = _FleetSum(halves=np.zeros((2, points)), means=(), levels=np.zeros(len(self._simulator.rows)))
        setups_saved = self._constraints.setups_saved(base)
        base_npvs = nothing.plus(base_outcomes).halves.sum(axis=0) + setups_saved(())
        for groups, alike in groupby(batch, key=lambda pair: {choices.group for choices in pair[1]}):
            # Summed afresh, never by subtraction: a history in which nothing differs must stay at exactly 0.
            others = nothing.plus({group: each for group, each in base_outcomes.items() if group not in groups})
            for move, changed in alike:
                total = others.plus({choices.group: outcomes[choices] for choices in changed})
                yield self._score(total, setups_saved(move), base_npvs)

    def _score(self, total: _FleetSum, setups_saved: float, base_npvs: np.ndarray) -> MoveScore:
        halves = total.halves
        halves[0] += setups_saved
        npvs = halves[0] + halves[1]
        points = len(npvs)
        cvar, cvar_spread = (0.0, 0.0) if self._cvar_level is None else tail(npvs, self._cvar_level)
        tail_loss = self._cvar_margin * cvar_spread - cvar
        score = Score(
            mean_npv=math.fsum([setups_saved, *total.means]),
            measures=(_regret(halves), tail_loss, *total.levels.tolist()),
        )

        change = npvs - base_npvs
        squares = max(float(np.square(change).sum() - change.sum() ** 2 / points), 0.0)
        flips = np.count_nonzero((npvs < 0) != (base_npvs < 0))
        errors = Score(
            mean_npv=math.sqrt(squares) / points,
            measures=(math.sqrt(flips) / points, cvar_spread / math.sqrt(points), *[0.0] * len(total.levels)),
        )
        return MoveScore(score, errors, setups_saved)
