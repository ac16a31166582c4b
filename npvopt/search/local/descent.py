"""Local search: value every move, race the promising ones on more points, and make the best set of them.

The racing is successive halving (Jamieson and Talwalkar, AISTATS, 2016).
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from random import Random

from npvopt.estimate.sampling import Sampling
from npvopt.search.local.moves import Twins, joint_moves, moves_to, neighbours, pool_swaps
from npvopt.search.local.selection import Selection
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.risk import Risk, Score
from npvopt.search.space.decisions import Candidate, Move, action_count, moved

Scope = Sequence[int]  # The decisions that may change.


def recombined(
    run: SearchState, level: Sampling, base: Candidate, others: Sequence[Candidate], risk: Risk
) -> list[Candidate]:
    """The best mix of whole pools from the candidates, if there is any to make."""
    swaps = pool_swaps(run.choices, base, others)
    if len({run.choices.decisions[swap[0][0]].pool for swap in swaps}) < 2:
        return []
    alone = [(index,) for index in range(len(base))]
    return [mix for mix, _ in Selection(run, level, base, alone, swaps, risk).solutions(cap=1)]


def _within(run: SearchState, moves: Iterable[Move], share: float, lives: float) -> tuple[list[Move], bool]:
    """The first moves that a share of the lives and of the evaluations left can pay for, and whether that is all."""
    taken: dict[Move, None] = {}
    most, lives = share * (run.evaluations_left - run.parameters.descent.shortest_list) / 3, share * lives
    for move in moves:
        if len(taken) >= 2 and (len(taken) >= most or lives < 0):
            return list(taken), False
        lives -= run.cost(run.levels[0], move) * (move not in taken)
        taken[move] = None
    return list(taken), True


def affordable_moves(
    run: SearchState, current: Candidate, twins: Twins, scope: Scope, lives: float, random: Random
) -> tuple[list[Move], bool]:
    """As many moves as `lives` can score, and whether that is all of them."""
    choices, firsts = run.choices, [index for index in scope if twins[index][0] == index]
    random.shuffle(firsts)

    def own() -> Iterator[Move]:
        for index in firsts:
            others = neighbours(choices.decisions[index], current[index], run.parameters.moves, random)
            yield from moves_to(choices, current, twins, ((index, choice) for choice in others))

    joint = list(joint_moves(choices, current, scope))
    moves, complete = _within(run, chain(joint, own()), 1, lives)
    if not complete:
        allowed = set(scope)
        calls = (call for call in run.proposer.close_calls(current) if call[0] in allowed)
        closest, _ = _within(run, moves_to(choices, current, twins, calls), 0.6, lives)
        # Dropping an action is the likeliest way back within a limit on risk.
        drops = [((index, choices.decisions[index].tidy(())),) for index in firsts if current[index]]
        others = random.sample([*moves, *drops], len(moves) + len(drops))
        moves, _ = _within(run, [*closest, *others], 1, lives)
    return sorted(moves), complete


def _scored_sets(
    run: SearchState, current: Candidate, twins: Twins, moves: list[Move], risk: Risk, depth: int
) -> dict[Candidate, Score]:
    """Race the moves down to a level, and score there the best single ones and the best sets."""
    tuning, level = run.parameters.descent, run.levels[0]
    selection = Selection(run, level, current, twins, moves, risk)
    for level in run.levels[1 : depth + 1]:
        count = max(int(len(moves) * tuning.survivors), min(tuning.shortest_list, len(moves) // 2 + 1))
        selection = Selection(run, level, current, twins, moves := selection.shortlist(count), risk)
    scores: dict[Candidate, Score] = {}

    def consider(*candidates: Candidate) -> None:
        if new := [each for each in dict.fromkeys(candidates) if each not in scores]:
            scores.update(zip(new, run.score(level, new), strict=True))

    consider(current, *(moved(current, moves[index]) for index in selection.singles(2)))
    for candidate, promise in selection.solutions():
        consider(candidate)
        best = min(scores.values(), key=risk.rank)
        slack = max((1 - tuning.promise_kept) * abs(promise), tuning.worthwhile * run.stake(best))
        if not risk.rank(best)[0] and best.mean_npv - scores[current].mean_npv >= promise - slack:
            break
    consider(*recombined(run, level, current, list(scores), risk))
    return scores


def _step(
    run: SearchState, current: Candidate, risk: Risk, depth: int, scope: Scope, random: Random
) -> tuple[Candidate, tuple[float, ...] | None, float, bool]:
    """The next candidate; the judge's score of it, after a worthwhile step; the gain; whether to try again if not."""
    tuning, binds, twins = run.parameters, run.binds(risk), run.choices.twins(current)
    lives = tuning.moves.step_lives if binds else tuning.moves.polish_lives
    moves, complete = affordable_moves(run, current, twins, scope, lives, random)
    scores = _scored_sets(run, current, twins, moves, risk, depth) if moves else {}
    ranked = sorted(scores, key=lambda each: (risk.rank(scores[each]), action_count(each), each != current))
    if len(ranked) < 2 or (ranked[0] == current and scores[current].mean_npv):
        return current, None, 0.0, binds and not complete
    # Where the reference is best, the runner-up is judged to show why.
    before, after = run.score(run.levels[-1], [current, ranked[ranked[0] == current]])
    new, old = scores[ranked[0]], scores[current]
    # Near the planner's plan the gains are small, and one that the judge does not see too was luck.
    gained = improves(run, risk, *((new, old) if binds else (after, before)), tuning.descent.worthwhile)
    following = ranked[0] if binds or risk.rank(after) < risk.rank(before) else current
    return following, after if gained else None, new.mean_npv - old.mean_npv, binds and not complete


def improves(run: SearchState, risk: Risk, new: Score, old: Score, share: float) -> bool:
    """Whether `new` is nearer to the limits than `old`, or worth more by that share of the stake."""
    (new_excess, _), (old_excess, _) = risk.rank(new), risk.rank(old)
    if new_excess != old_excess:
        return new_excess < old_excess * (1 - 50 * share)
    return new.mean_npv - old.mean_npv > share * run.stake(old)


def descend(
    run: SearchState, candidate: Candidate, risk: Risk, depth: int, scope: Scope | None = None, *, racing: bool = False
) -> Candidate:
    """Step until nothing is gained on the points of `run.levels[depth]`.

    When `racing`, give up once another step like the last would not catch up with the best candidate so far.
    """
    failures, tuning, scope = 0, run.parameters.descent, range(len(candidate)) if scope is None else scope
    for _ in range(tuning.most_steps):
        candidate, verdict, gain, again = run.round(partial(_step, run, candidate, risk, depth, scope))
        failures = 0 if verdict else failures + 1
        if failures >= (tuning.tries if again else 1):
            break
        if racing and verdict:
            best, hope = run.best(risk)[1], verdict[0] + abs(gain)
            if not risk.excess(best) and hope + tuning.near_in_mean * run.stake(best) / 2 < best.mean_npv:
                break
    return candidate


def local_search(
    run: SearchState, candidate: Candidate, risk: Risk, scope: Scope | None = None, *, racing: bool = True
) -> Candidate:
    """Descend on few points, and then on more if the candidate is still in the running."""
    tuning = run.parameters.descent
    candidate = descend(run, candidate, risk, 1, scope, racing=racing)
    [score], (_, best) = run.judged([candidate]), run.best(risk)
    near = risk.excess(best) > 0 or best.mean_npv - score.mean_npv <= tuning.near_in_mean * run.stake(best)
    if len(run.levels) > 2 and near and risk.rank(score)[0] <= risk.excess(best) + tuning.near_in_risk:
        candidate = descend(run, candidate, risk, 2, racing=racing)
    return candidate
