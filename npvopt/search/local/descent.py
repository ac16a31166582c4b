"""Local search: value every move, race the promising ones on more points, and make the best set of them.

The racing is successive halving (Jamieson and Talwalkar, AISTATS, 2016).
"""

from collections.abc import Iterable
from functools import partial
from itertools import chain
from random import Random

from npvopt.search.local.moves import joint_moves, moves_to, neighbours, undoing_moves
from npvopt.search.local.selection import Selection
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.risk import Risk, Score
from npvopt.search.space.decisions import Candidate, Move, action_count, moved

_Moves = tuple[list[Move], bool]  # And whether they are all that there are.
_Ranking = tuple[list[Candidate], dict[Candidate, Score], Risk]  # Best first; their scores; the limits for those.


def _within(run: SearchState, moves: Iterable[Move], share: float, lives: float) -> _Moves:
    """The first moves that a share of the lives and of the evaluations left can pay for."""
    taken: dict[Move, None] = {}
    most, lives = share * (run.evaluations_left - run.parameters.descent.shortest_list) / 3, share * lives
    for move in moves:
        if len(taken) >= 2 and (len(taken) >= most or lives < 0):
            return list(taken), False
        lives -= run.cost(run.levels[0], move) * (move not in taken)
        taken[move] = None
    return list(taken), True


def some_moves(run: SearchState, current: Candidate, held: int | None, lives: float, random: Random) -> _Moves:
    """The moves of random decisions, as far as `lives` can score them. A `held` one keeps its number of actions."""
    choices, tuning, twins = run.choices, run.parameters.moves, run.choices.twins(current)
    random.shuffle(firsts := [index for index, group in enumerate(twins) if group[0] == index])
    own = ((i, choice) for i in firsts for choice in neighbours(choices.decisions[i], current[i], tuning, random))
    own = ((i, choice) for i, choice in own if i != held or action_count((choice,)) == action_count((current[i],)))
    undoing = undoing_moves(choices, current, held) if run.binds(run.target) else ()
    return _within(run, chain(undoing, joint_moves(choices, current), moves_to(choices, current, own)), 1, lives)


def affordable_moves(run: SearchState, current: Candidate, held: int | None, lives: float, random: Random) -> _Moves:
    """Every move if `lives` can score them, and else the planner's closest calls and some others."""
    choices, (moves, complete) = run.choices, some_moves(run, current, held, lives, random)
    if not complete:
        run.watch_clock(len(current) * run.parameters.samples.set_up_lives / run.clock.speed)
        calls = (call for call in run.proposer.close_calls(run.proposal, current) if call[0] != held)
        closest, _ = _within(run, moves_to(choices, current, calls), 0.6, lives)
        # Dropping an action is the likeliest way back within a limit on risk.
        drops = [((i, each.due),) for i, each in enumerate(choices.decisions) if current[i] != each.due and i != held]
        moves, _ = _within(run, [*closest, *random.sample([*moves, *drops], len(moves) + len(drops))], 1, lives)
    return sorted(moves), complete


def _race(run: SearchState, current: Candidate, moves: list[Move], risk: Risk, depth: int) -> _Ranking:
    """Race the moves down to a level, and rank there the best single ones, the best sets, and making none."""
    tuning, selection = run.parameters.descent, Selection(run, run.levels[0], current, moves, risk)
    for level in run.levels[1 : depth + 1]:
        count = max(int(len(moves) * tuning.survivors), min(tuning.shortest_list, len(moves) // 2 + 1))
        selection = Selection(run, level, current, moves := selection.shortlist(count), risk)
    singles = [current, *(moved(current, moves[index]) for index in selection.singles(2))]
    scores = dict(zip(singles, run.score(run.levels[depth], singles), strict=True))
    for candidate, promise in selection.solutions():
        scores[candidate] = scores.get(candidate) or run.score(run.levels[depth], [candidate])[0]
        best = min(scores.values(), key=selection.risk.rank)
        slack = max((1 - tuning.promise_kept) * abs(promise), tuning.worthwhile * run.stake(best))
        if not selection.risk.rank(best)[0] and best.mean_npv - scores[current].mean_npv >= promise - slack:
            break
    ranked = sorted(scores, key=lambda each: (selection.risk.rank(scores[each]), action_count(each), each != current))
    return ranked, scores, selection.risk


def _step(
    run: SearchState, current: Candidate, risk: Risk, depth: int, held: int | None, random: Random
) -> tuple[Candidate, float]:
    """The next candidate, and the share of a local search's patience that this step has used up."""
    tuning, binds, lives = run.parameters.descent, run.binds(risk), run.parameters.moves.step_lives
    moves, complete = affordable_moves(run, current, held, lives[binds], random)
    ranked, scores, calibrated = _race(run, current, moves, risk, depth) if moves else ([], {}, risk)
    failure = 1 / tuning.tries if binds and not complete else 1
    if len(ranked) < 2 or (ranked[0] == current and scores[current].mean_npv):
        return current, failure
    # Where the reference is best, the runner-up is judged to show why.
    before, after = run.score(run.levels[-1], [current, ranked[ranked[0] == current]])
    new, old, best = scores[ranked[0]], scores[current], run.best(risk)[1]
    hope = after.mean_npv + abs(new.mean_npv - old.mean_npv) + tuning.near_in_mean * run.stake(best) / 2
    if not risk.excess(best) and hope < best.mean_npv:
        return ranked[0], 1  # Another step like this one would not catch up with the best candidate so far.
    if not binds and not improves(run, risk, after, before, 0):
        return current, 1  # Gains are small near the planner's plan, and one that the judge does not see was luck.
    return ranked[0], 0 if improves(run, calibrated, new, old, tuning.worthwhile) else failure


def improves(run: SearchState, risk: Risk, new: Score, old: Score, share: float) -> bool:
    """Whether `new` is nearer to the limits than `old`, or worth more by that share of the stake."""
    (new_excess, _), (old_excess, _) = risk.rank(new), risk.rank(old)
    if new_excess != old_excess:
        return new_excess < old_excess * (1 - 50 * share)
    return new.mean_npv - old.mean_npv > share * run.stake(old)


def descend(run: SearchState, candidate: Candidate, risk: Risk, depth: int, held: int | None = None) -> Candidate:
    """Step until nothing is gained on the points of `run.levels[depth]`, keeping the size of a `held` choice."""
    failures, left, ends = 0.0, list[Candidate](), run.descents[risk, run.levels[depth].points, held]
    # Restarts often fall back onto the path of an earlier descent.
    while failures < 1 and len(left) < run.parameters.descent.most_steps and candidate not in ends:
        left.append(candidate)
        candidate, failure = run.round(partial(_step, run, candidate, risk, depth, held))
        # Near a limit, two candidates can each look better from the other.
        failures = failures + failure if failure else float(candidate in left)
    ends.update(dict.fromkeys(left, end := ends.get(candidate, candidate)))
    return end


def local_search(run: SearchState, candidate: Candidate, risk: Risk, held: int | None = None) -> Candidate:
    """Descend on few points, and then on more, with nothing held, if the candidate is still in the running."""
    tuning, candidate = run.parameters.descent, descend(run, candidate, risk, 1, held)
    [score], (_, best) = run.judged([candidate]), run.best(risk)
    near = risk.excess(best) > 0 or best.mean_npv - score.mean_npv <= tuning.near_in_mean * run.stake(best)
    if len(run.levels) > 2 and near and risk.rank(score)[0] <= risk.excess(best) + tuning.near_in_risk:
        candidate = descend(run, candidate, risk, 2)
    return candidate
