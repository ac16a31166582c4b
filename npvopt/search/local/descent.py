"""Local search: value every move, race the promising ones on more points, and make the best set of them.

The racing is successive halving (Jamieson and Talwalkar, AISTATS, 2016).
"""

from collections.abc import Sequence
from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np

from npvopt.estimate.sampling import Sampling
from npvopt.search.local.moves import Move, all_moves, made, pool_swaps
from npvopt.search.local.selection import Selection
from npvopt.search.scoring.risk import Risk, Score
from npvopt.search.space.decisions import Candidate, action_count
from npvopt.search.state import SearchState

_SHORTEST_LIST = 16
# The first steps are kept short, so that a large fleet has a plan to show early on.
_FIRST_STEP_LIVES, _MOST_STEP_LIVES = 3e7, 4e8
_TRIES_WITH_SOME_MOVES = 3
_WORTHWHILE = 2e-4
# Smaller sets of moves are not tried once a set gives this share of what the last one promised.
_PROMISE_KEPT = 0.7
_MOST_STEPS = 200


class Scope(NamedTuple):
    """What a descent may change."""

    pools: Sequence[int]
    held: tuple[int, int] | None = None  # A pool, and a decision in it that keeps its choice.


def _selection(run: SearchState, level: Sampling, candidate: Candidate, moves: Sequence[Move], risk: Risk) -> Selection:
    table = run.table(level, candidate, [(), *(((move.pool, move.on(candidate)),) for move in moves)])
    return Selection(run.choices, candidate, moves, table[0], table[1:], risk)


def recombined(
    run: SearchState, level: Sampling, base: Candidate, others: Sequence[Candidate], risk: Risk
) -> list[Candidate]:
    """The best mix of whole pools from the candidates, if there is any to make. Pools' means add up exactly."""
    swaps = pool_swaps(base, others)
    if len({move.pool for move in swaps}) < 2:
        return []
    return [mix for mix, _ in _selection(run, level, base, swaps, risk).solutions()]


def _affordable_moves(run: SearchState, current: Candidate, scope: Scope, random: Random) -> tuple[list[Move], bool]:
    """As many moves as one step can afford to score, and whether that is all of them."""
    moves = all_moves(run.choices, current, scope.pools, random)
    moves = [move for move in moves if all((move.pool, index) != scope.held for index, _ in move.changes)]
    lives = run.levels[0].points * np.mean([run.fleet.pools[move.pool].lives for move in moves] or [1])
    affordable = min(_FIRST_STEP_LIVES * 2 ** min(run.rounds, 10), _MOST_STEP_LIVES) / lives
    most = max(int(min(affordable, (run.evaluations_left - _SHORTEST_LIST) / 3)), 2)
    if len(moves) <= most:
        return moves, True
    # Dropping an action is the likeliest way back within a limit, so some of those come first.
    order = random.sample(range(len(moves)), len(moves))
    drops = [index for index in order if not moves[index].changes[0][1]][: most // 2]
    return [moves[index] for index in sorted(list(dict.fromkeys([*drops, *order]))[:most])], False


def _proposals(
    run: SearchState, current: Candidate, moves: list[Move], risk: Risk, depth: int
) -> dict[Candidate, Score]:
    level = run.levels[0]
    selection = _selection(run, level, current, moves, risk)
    if not run.history and (safe := selection.safest(run.target)):
        # Something to return, should the search be cut short before any descent is within the limits.
        run.judge(safe)
    for level in run.levels[1 : depth + 1]:
        moves = selection.shortlist(max(len(moves) // 5, min(_SHORTEST_LIST, len(moves) // 2 + 1)))
        selection = _selection(run, level, current, moves, risk)
    scores: dict[Candidate, Score] = {}

    def consider(*candidates: Candidate) -> None:
        if new := [each for each in dict.fromkeys(candidates) if each not in scores]:
            scores.update(zip(new, run.score(level, new), strict=True))

    consider(current, *(made(current, [moves[index]]) for index in selection.singles(2, risk)))
    for candidate, promise in selection.solutions():
        consider(candidate)
        excess, loss = min(map(risk.rank, scores.values()))
        slack = max((1 - _PROMISE_KEPT) * abs(promise), _WORTHWHILE * abs(loss))
        if not excess and -loss - scores[current].mean_npv >= promise - slack:
            break
    consider(*recombined(run, level, current, list(scores), risk))
    return scores


def _step(
    run: SearchState, current: Candidate, risk: Risk, depth: int, scope: Scope, random: Random
) -> tuple[Candidate, tuple[float, ...] | None, float, bool]:
    """The next candidate; the judge's score of it, after a worthwhile step; the gain; whether all moves were tried."""
    moves, complete = _affordable_moves(run, current, scope, random)
    scores = _proposals(run, current, moves, risk, depth) if moves else {}
    ranked = sorted(scores, key=lambda each: (risk.rank(scores[each]), action_count(each), each != current))
    if len(ranked) < 2 or (ranked[0] == current and action_count(current)):
        return current, None, 0.0, complete
    # Where doing nothing is best, the runner-up is kept to show why.
    [verdict] = run.judge([ranked[ranked[0] == current]])
    new, old = scores[ranked[0]], scores[current]
    return ranked[0], verdict if improves(risk, new, old, _WORTHWHILE) else None, new.mean_npv - old.mean_npv, complete


def improves(risk: Risk, new: Score, old: Score, share: float) -> bool:
    """Whether `new` is nearer to the limits than `old`, or worth more by that share."""
    (new_excess, _), (old_excess, _) = risk.rank(new), risk.rank(old)
    if new_excess != old_excess:
        return new_excess < old_excess * (1 - 50 * share)
    return new.mean_npv - old.mean_npv > share * abs(old.mean_npv)


def descend(
    run: SearchState, candidate: Candidate, risk: Risk, depth: int, scope: Scope | None = None, *, racing: bool = False
) -> Candidate:
    """Step until nothing is gained on the points of `run.levels[depth]`.

    When `racing`, give up once another step like the last would not catch up with the best candidate so far.
    """
    failures, scope = 0, scope or Scope(range(len(candidate)))
    # A descent without the run's limits only prepares the next, and leaves it half of the evaluations.
    preparing = risk == risk.lifted() != run.target
    tries, reserve = (1, run.evaluations_left / 2) if preparing else (_TRIES_WITH_SOME_MOVES, 0)
    for _ in range(_MOST_STEPS):
        candidate, verdict, gain, complete = run.round(partial(_step, run, candidate, risk, depth, scope))
        failures = 0 if verdict else failures + 1
        if failures >= (1 if complete else tries) or run.evaluations_left < reserve:
            break
        if racing and verdict:
            best, score = run.best(risk)[1], Score(*verdict)
            if not risk.excess(best) and score.mean_npv + abs(gain) + 0.002 * abs(best.mean_npv) < best.mean_npv:
                break
    return candidate
