"""Local search on noisy scores: from a candidate, reach one that no set of moves improves.

A step scores many moves on a small sample, and races the promising ones on ever larger samples, which is successive
halving (Jamieson and Talwalkar, AISTATS, 2016). An integer programme then makes the best set of the survivors at once.
Candidates are compared first by their excess over the limits, and then by their mean.
"""

from collections import defaultdict
from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from random import Random
from typing import NamedTuple

from npvopt.estimate.sampling import Sampling
from npvopt.search.local.moves import dropping_moves, undoing_moves
from npvopt.search.local.neighbourhood import Neighbourhood
from npvopt.search.local.selection import MoveSelection
from npvopt.search.proposals import PlannerProposal
from npvopt.search.run.evaluator import DEEP, SHALLOW, Evaluator
from npvopt.search.run.session import Session
from npvopt.search.scoring.scores import Score, ScoreTarget
from npvopt.search.space.decisions import Candidate, Move, action_count, moved
from npvopt.support.highs import SolverError

_SINGLES_IN_FINAL = 2


class _Step(NamedTuple):
    candidate: Candidate
    stall: float  # The share of a descent's patience that the step used up: 0 if it gained.


class _Final(NamedTuple):
    """The end of a race."""

    ranked: list[Candidate]  # Best first.
    scores: dict[Candidate, Score]
    target: ScoreTarget  # As calibrated for those scores.


class LocalSearch:
    def __init__(self, session: Session, evaluator: Evaluator, proposal: PlannerProposal) -> None:
        self._session = session
        self._tuning = session.parameters.descent
        self._evaluator = evaluator
        self._archive = evaluator.archive
        self.neighbourhood = Neighbourhood(session, evaluator, proposal)
        self.frugal = False
        """If set, a limit on risk that binds gets no more effort than an ordinary step."""
        # For each kind of descent, where it ended from each candidate that it passed.
        self._ends: dict[Hashable, dict[Candidate, Candidate]] = defaultdict(dict)

    def optimum_from(self, start: Candidate, target: ScoreTarget, held: int | None = None) -> Candidate:
        """Descend on few points, and then on more, with nothing held, if the candidate is still in the running."""
        candidate = self.descend(start, target, depth=SHALLOW, held=held)
        [score] = self._evaluator.archived_scores([candidate])
        if len(self._evaluator.samples) > DEEP and self._is_near_the_best(score, target):
            return self.descend(candidate, target, depth=DEEP)
        return candidate

    def _is_near_the_best(self, score: Score, target: ScoreTarget) -> bool:
        best = self._archive.best_score(target)
        best_excess = target.excess(best)
        if target.rank(score).excess > best_excess + self._tuning.near_in_excess:
            return False
        behind = best.mean_npv - score.mean_npv
        return best_excess > 0 or behind <= self._tuning.near_in_mean * self._archive.scale(best)

    def descend(self, start: Candidate, target: ScoreTarget, depth: int, held: int | None = None) -> Candidate:
        """Step until nothing is gained on the sample at `depth`. A `held` decision keeps its number of actions."""
        # Restarts often fall back onto the path of an earlier descent.
        known_ends = self._ends[target, self._evaluator.samples[depth].points, held]
        candidate = start
        path: list[Candidate] = []
        patience_used = 0.0
        while patience_used < 1 and len(path) < self._tuning.most_steps and candidate not in known_ends:
            path.append(candidate)
            candidate, stall = self._evaluator.journalled(partial(self._step, candidate, target, depth, held))
            if stall:
                patience_used += stall
            elif candidate in path:
                break  # Near a limit, two candidates can each look better from the other.
            else:
                patience_used = 0.0
        end = known_ends.get(candidate, candidate)
        known_ends.update(dict.fromkeys(path, end))
        return end

    def improves(self, new: Score, old: Score, target: ScoreTarget, share: float) -> bool:
        """Whether `new` is nearer to the limits than `old`, or gains that share of the objective's scale."""
        new_excess = target.rank(new).excess
        old_excess = target.rank(old).excess
        if new_excess != old_excess:
            return new_excess < old_excess * (1 - self._tuning.excess_per_gain * share)
        return new.mean_npv - old.mean_npv > share * self._archive.scale(old)

    def _step(self, current: Candidate, target: ScoreTarget, depth: int, held: int | None, random: Random) -> _Step:
        move_tuning = self._session.parameters.moves
        risk_binds = self._archive.risk_binds(target) and not self.frugal
        lives = move_tuning.step_lives_under_risk if risk_binds else move_tuning.step_lives
        moves, complete = self.neighbourhood.of(current, lives, random, held)
        # Where only some moves were tried, others may yet bring the risk down.
        stall = 1 / self._tuning.tries if risk_binds and not complete else 1
        if not moves:
            return _Step(current, stall)

        final = self._race(current, moves, target, depth)
        winner = final.ranked[0]
        if winner == current:
            if final.scores[current].mean_npv == 0 and len(final.ranked) > 1:
                # The reference is best. Archive the runner-up, to show the user why.
                self._evaluator.scores(self._evaluator.samples[-1], [current, final.ranked[1]])
            return _Step(current, stall)

        before, after = self._evaluator.scores(self._evaluator.samples[-1], [current, winner])
        stride = abs(final.scores[winner].mean_npv - final.scores[current].mean_npv)
        if self._cannot_catch_up(after, stride, target):
            return _Step(winner, stall=1)
        if not risk_binds and not self.improves(after, before, target, share=0):
            # Gains are small near the planner's plan, and one that the largest sample does not see was luck.
            return _Step(current, stall=1)
        gained = self.improves(final.scores[winner], final.scores[current], final.target, self._tuning.worthwhile)
        return _Step(winner, stall=0 if gained else stall)

    def _cannot_catch_up(self, score: Score, stride: float, target: ScoreTarget) -> bool:
        """Whether another step as long as the last would leave a candidate well behind the best."""
        best = self._archive.best_score(target)
        hope = score.mean_npv + stride + self._tuning.near_in_mean * self._archive.scale(best) / 2
        return target.excess(best) == 0 and hope < best.mean_npv

    def _race(self, current: Candidate, moves: list[Move], target: ScoreTarget, depth: int) -> _Final:
        """Race the moves to `depth`, and rank there the best single ones, the best sets, and making none."""
        evaluator = self._evaluator
        selection = self._selection(evaluator.samples[0], current, moves, target)
        for sample in evaluator.samples[1 : depth + 1]:
            selection = self._selection(sample, current, selection.shortlist(), target)

        sample = evaluator.samples[depth]
        calibrated = selection.target
        singles = [current, *(moved(current, move) for move in selection.best_singles(_SINGLES_IN_FINAL))]
        scores = dict(zip(singles, evaluator.scores(sample, singles), strict=True))
        negligible = self._tuning.worthwhile * self._archive.scale(scores[current]) / 2
        # If the solver fails, the single moves still stand.
        with suppress(SolverError):
            for candidate, promise in selection.compounds(negligible, stop=self._session.budget.is_late):
                self._session.budget.check()
                if candidate not in scores:
                    [scores[candidate]] = evaluator.scores(sample, [candidate])
                best = min(scores.values(), key=calibrated.rank)
                if calibrated.accepts(best) and self._keeps_promise(best, scores[current], promise):
                    break
        # A solver that was stopped gives an answer that the journal must not keep.
        self._session.budget.check()
        ranked = sorted(scores, key=lambda each: (calibrated.rank(scores[each]), action_count(each), each != current))
        return _Final(ranked, scores, calibrated)

    def _keeps_promise(self, best: Score, current: Score, promise: float) -> bool:
        tuning = self._tuning
        slack = max((1 - tuning.promise_kept) * abs(promise), tuning.worthwhile * self._archive.scale(best))
        return best.mean_npv - current.mean_npv >= promise - slack

    def _selection(self, sample: Sampling, current: Candidate, moves: list[Move], target: ScoreTarget) -> MoveSelection:
        evaluator = self._evaluator
        unmoved, *scored = evaluator.move_scores(sample, current, [(), *moves])
        [precise] = evaluator.scores(evaluator.samples[-1], [current])
        return MoveSelection(
            self._session.constraints,
            base=current,
            base_score=unmoved,
            moves=dict(zip(moves, scored, strict=True)),
            target=target.calibrated(unmoved.score, precise, sample.points),
            parameters=self._session.parameters.selection,
        )

    def retreat(self, start: Candidate) -> None:
        """Give up actions until the risk is within its limits. It is crude, but takes a small part of one step."""
        evaluator = self._evaluator
        choices = self._session.choices
        sample = evaluator.samples[SHALLOW]
        lives_left = self._tuning.retreat_lives
        candidate = start
        every_pool = tuple(enumerate(start))
        if evaluator.cost(evaluator.samples[-1], every_pool) > lives_left:
            return
        evaluator.scores(evaluator.samples[-1], [start])
        while not self._archive.meets(evaluator.target):
            moves = [*undoing_moves(choices, candidate), *dropping_moves(choices, candidate)]
            lives_left -= sum(evaluator.cost(sample, move) for move in moves)
            if not moves or lives_left < 0:
                return
            scored = evaluator.move_scores(sample, candidate, moves)
            ranks = [evaluator.target.rank(each.score) for each in scored]
            candidate = moved(candidate, moves[ranks.index(min(ranks))])
            evaluator.scores(evaluator.samples[-1], [candidate])
