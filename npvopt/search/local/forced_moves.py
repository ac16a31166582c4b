"""Forced moves: starts that have one spare or one age limit more or fewer than the best candidate.

A spare or an age limit stands in for many replacements at once, so a change to one may pay only once the rest of the
plan has adapted, and no descent makes it. Here the change is imposed, and the planner adapts the pool's jobs to it.
The local search that follows may move the change, but not undo it.
"""

import math
from collections.abc import Container
from random import Random
from typing import NamedTuple

from npvopt.search.local.moves import neighbours
from npvopt.search.proposals import PlannerProposal
from npvopt.search.run.evaluator import SHALLOW, Evaluator
from npvopt.search.run.session import Session
from npvopt.search.scoring.scores import ScoreTarget
from npvopt.search.space.decisions import Candidate, Choice, JobDecision, choice_size, moved


class ForcedMove(NamedTuple):
    decision: int
    size: int  # The number of spares or age limits that the decision is forced to.
    starts: tuple[Candidate, ...]


class ForcedMoves:
    def __init__(self, session: Session, evaluator: Evaluator, proposal: PlannerProposal) -> None:
        self._session = session
        self._tuning = session.parameters.restarts
        self._evaluator = evaluator
        self._proposal = proposal

    def cheapest(
        self, base: Candidate, target: ScoreTarget, tried: Container[tuple[int, int]], random: Random
    ) -> ForcedMove | None:
        """The forced move that loses least at once, of those whose decision and size have not been `tried`.

        One start has the change on the date where it earns most. Where risk binds, another has it on the earliest
        date, since a spare that earns less there may be the only safe one. For that reason, a forced move may then
        also keep the number of spares, and only bring them forward.
        """
        evaluator = self._evaluator
        risk_binds = evaluator.archive.risk_binds(target)
        changes = self._changes(base, tried, random, may_keep_size=risk_binds)
        if not changes:
            return None
        scored = evaluator.move_scores(evaluator.samples[0], base, [(change,) for change in changes])
        means = [each.score.mean_npv for each in scored]
        decision, cheapest = changes[means.index(max(means))]
        size = choice_size(cheapest)

        by_date = sorted(choice for index, choice in changes if index == decision and choice_size(choice) == size)
        if size == choice_size(base[decision]):
            by_date = by_date[:1]
        some = by_date[:: math.ceil(len(by_date) / self._tuning.forced_dates)]
        proposer = self._session.proposer
        adapted = [proposer.adapted(self._proposal, moved(base, [(decision, choice)]), decision) for choice in some]

        means = [score.mean_npv for score in evaluator.scores(evaluator.samples[SHALLOW], adapted)]
        best = means.index(max(means))
        earliest = 0
        picked = (best, earliest) if risk_binds else (best,)
        hopeful = [adapted[index] for index in picked if means[index] >= self._least_hopeful_mean(target)]
        return ForcedMove(decision=decision, size=size, starts=tuple(dict.fromkeys(hopeful)))

    def _changes(
        self, base: Candidate, tried: Container[tuple[int, int]], random: Random, may_keep_size: bool
    ) -> list[tuple[int, Choice]]:
        changes = []
        for index, decision in enumerate(self._session.choices.decisions):
            if isinstance(decision, JobDecision):
                continue
            for choice in neighbours(decision, base[index], self._session.parameters.moves, random):
                size = choice_size(choice)
                distance = abs(size - choice_size(base[index]))
                if (distance == 1 or (distance == 0 and may_keep_size)) and (index, size) not in tried:
                    changes.append((index, choice))
        return changes

    def _least_hopeful_mean(self, target: ScoreTarget) -> float:
        archive = self._evaluator.archive
        best = archive.best_score(target)
        if target.excess(best) > 0:
            return -math.inf
        return best.mean_npv - self._tuning.hopeless * archive.scale(best)
