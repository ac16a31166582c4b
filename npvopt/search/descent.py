"""Improves a candidate by steps: value every move, race the promising ones on more points, make the best set."""

from collections.abc import Sequence
from functools import partial
from random import Random

import numpy as np

from npvopt.estimate.sampling import Sampling
from npvopt.search.moves import Move, all_moves, made, pool_swaps
from npvopt.search.owners import Candidate, action_count
from npvopt.search.programme import Programme
from npvopt.search.risk import Risk, Score
from npvopt.search.run import Run

_SHORTEST_LIST = 16
# The first steps are kept short, so that a large fleet has a plan to show early on.
_FIRST_STEP_LIVES, _MOST_STEP_LIVES = 3e7, 4e8
_TRIES_WITH_SOME_MOVES = 3
_WORTHWHILE = 2e-4
_MOST_STEPS = 200


def _programme(run: Run, level: Sampling, candidate: Candidate, moves: Sequence[Move], risk: Risk) -> Programme:
    table = run.table(level, candidate, [(), *(((move.pool, move.on(candidate)),) for move in moves)])
    return Programme(run.choices, candidate, moves, table[0], table[1:], risk)


def recombined(run: Run, level: Sampling, base: Candidate, others: Sequence[Candidate], risk: Risk) -> list[Candidate]:
    """The best mix of whole pools from the candidates. Pools' means add up exactly."""
    swaps = pool_swaps(base, others)
    if len({move.pool for move in swaps}) < 2:
        return []
    return _programme(run, level, base, swaps, risk).solutions()


def _step(run: Run, current: Candidate, risk: Risk, depth: int, random: Random) -> tuple[Candidate, bool, bool]:
    """The next candidate; whether it is worth going on from it; whether all moves were tried."""
    moves, levels = all_moves(run.choices, current, random), run.levels[: depth + 1]
    lives = levels[0].points * np.mean([run.fleet.pools[move.pool].lives for move in moves] or [1])
    affordable = min(_FIRST_STEP_LIVES * 2 ** min(run.rounds, 10), _MOST_STEP_LIVES) / lives
    most = int(min(affordable, (run.evaluations_left - _SHORTEST_LIST) / 3))
    if some := len(moves) > (most := max(most, 2)):
        moves = [moves[index] for index in sorted(random.sample(range(len(moves)), most))]
    if not moves:
        return current, False, True
    programme = _programme(run, levels[0], current, moves, risk)
    for level in levels[1:]:
        moves = programme.shortlist(max(len(moves) // 4, min(_SHORTEST_LIST, len(moves) // 2 + 1)))
        programme = _programme(run, level, current, moves, risk)
    proposals = [*programme.solutions(), *(made(current, [moves[index]]) for index in programme.singles(2))]
    proposals += recombined(run, levels[-1], current, proposals, risk)
    proposals = [each for each in dict.fromkeys(proposals) if each != current]
    if not proposals:
        return current, False, not some
    present, *scores = run.score(levels[-1], [current, *proposals])
    score, best = min(zip(scores, proposals, strict=True), key=lambda pair: (risk.rank(pair[0]), action_count(pair[1])))
    better = (risk.rank(score), action_count(best)) < (risk.rank(present), action_count(current))
    if better or not action_count(current):
        run.judge([best])
    return (best if better else current), better and improves(risk, score, present, _WORTHWHILE), not some


def improves(risk: Risk, new: Score, old: Score, share: float) -> bool:
    """Whether `new` is nearer to the limits than `old`, or worth more by that share."""
    (new_excess, _), (old_excess, _) = risk.rank(new), risk.rank(old)
    if new_excess != old_excess:
        return new_excess < old_excess * (1 - 50 * share)
    return new.mean_npv - old.mean_npv > share * abs(old.mean_npv)


def descend(run: Run, candidate: Candidate, risk: Risk, depth: int) -> Candidate:
    """Step until nothing is gained on the points of `run.levels[depth]`."""
    failures = 0
    for _ in range(_MOST_STEPS):
        candidate, gained, complete = run.round(partial(_step, run, candidate, risk, depth))
        failures = 0 if gained else failures + 1
        if failures >= (1 if complete else _TRIES_WITH_SOME_MOVES):
            break
    return candidate
