"""Tries every plan of a small fleet, which shows that none within the limits is better, those on risk included.

Groups of pools are independent. So each group's plans are listed and simulated once, and a plan of the fleet is a
combination of them, whose mean is a sum and whose distribution is a convolution. Only the combinations that could beat
the incumbent are formed. These race on ever larger samples, and one drops out when it is worse than the incumbent, or
over a limit, by several standard errors (Maron and Moore, Artificial Intelligence Review 11, 1997).
"""

import math
from collections import Counter
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from npvopt.model.limits import CERTAIN
from npvopt.search.run.evaluator import Evaluator
from npvopt.search.run.session import Session
from npvopt.search.scoring.scorer import MoveScore
from npvopt.search.scoring.scores import FIRST_LEVEL, REGRET, ScoreTarget
from npvopt.search.space.constraints import Setup
from npvopt.search.space.decisions import Candidate, Move, moved
from npvopt.search.space.listing import Listing, PartialPlan, TooMany


class Proof(NamedTuple):
    """No plan within the limits earns more than `gap` above the candidate."""

    candidate: Candidate
    gap: float


class Enumeration:
    def __init__(
        self, session: Session, evaluator: Evaluator, stated: ScoreTarget, level_spreads: Sequence[float], lives: float
    ) -> None:
        """`level_spreads` are the levels' standard errors on one history. Each stage may cost `lives`."""
        self._session = session
        self._evaluator = evaluator
        self._limits = stated.with_levels(evaluator.target.bounds[FIRST_LEVEL:])
        self._level_spreads = level_spreads
        self._standard_errors = session.parameters.validation.standard_errors
        self._lives = lives
        self._groups = [
            [index for pool in group.members for index in session.choices.in_pool[pool]]
            for group in session.simulator.groups
        ]

    def proof(self, incumbent: Candidate, random: Random) -> Proof | None:
        """None if there are too many plans. Those that are not beaten go to the archive. It must be journalled."""
        session = self._session
        affordable = self._lives / session.parameters.samples.overhead_lives
        most = int(min(affordable, session.budget.evaluations_left / session.parameters.moves.steps_left))
        try:
            listing = Listing(session.constraints, most)
            self._count(listing)
            by_group = [listing.of(decisions, base=incumbent) for decisions in self._groups]
            self._afford(0, [branch.move for branches in by_group for branch in branches])
            hopeful = [self._with_hopes(incumbent, branches) for branches in by_group]
            combined = listing.combined(hopeful, least_hope=-self._setups_at_stake(incumbent))
            moves = [each.move for each in combined if session.constraints.fits(moved(incumbent, each.move))]
            return Proof(incumbent, gap=self._race(incumbent, moves))
        except TooMany:
            return None

    def _count(self, listing: Listing) -> None:
        """Give up before listing, where the certain limits are unlikely to leave few enough plans."""
        session = self._session
        measures = {limit.measure for limit in session.fleet.limits}
        if session.fleet.counts_changes:
            return
        lives = 0.0
        for decisions in filter(None, self._groups):
            plans = 1
            for first, twins in Counter(session.choices.first_alike[index] for index in decisions).items():
                plans *= math.comb(listing.choice_count(first) + twins - 1, twins)
                if plans > self._lives:
                    raise TooMany
            lives += plans * self._evaluator.cost(self._evaluator.samples[0], ((decisions[0], ()),))
        pruning = session.parameters.enumeration.pruning if measures & CERTAIN else 1
        if lives > pruning * self._lives:
            raise TooMany

    def _afford(self, sample: int, moves: Sequence[Move]) -> None:
        lives = sum(self._evaluator.cost(self._evaluator.samples[sample], move) for move in moves)
        if lives > self._lives or 2 * len(moves) > self._session.budget.evaluations_left:
            raise TooMany

    def _with_hopes(self, incumbent: Candidate, branches: Sequence[PartialPlan]) -> list[PartialPlan]:
        """A group's plans, each with the most that it may gain."""
        evaluator = self._evaluator
        moves = [branch.move for branch in branches]
        unmoved, *scored = evaluator.move_scores(evaluator.samples[0], incumbent, [(), *moves])
        hopeful = []
        for branch, each in zip(branches, scored, strict=True):
            gain = each.mean_before_setups - unmoved.mean_before_setups
            hopeful.append(branch._replace(hope=gain + self._standard_errors * each.errors.mean_npv))
        return hopeful

    def _setups_at_stake(self, incumbent: Candidate) -> float:
        """Groups share set-ups, so their hopes leave those out. Another plan can at best save all the incumbent's."""
        constraints = self._session.constraints
        return sum(constraints.setup_value(each) for each in constraints.usage(incumbent) if isinstance(each, Setup))

    def _race(self, incumbent: Candidate, moves: Sequence[Move]) -> float:
        """The most that a plan within the limits may gain."""
        evaluator = self._evaluator
        [precise] = evaluator.scores(evaluator.samples[-1], [incumbent])
        hopes = dict.fromkeys(moves, math.inf)
        for depth, sample in enumerate(evaluator.samples):
            self._afford(depth, list(hopes))
            unmoved, *scored = evaluator.move_scores(sample, incumbent, [(), *hopes])
            limits = self._limits.calibrated(unmoved.score, precise, sample.points)
            survivors = {}
            for move, each in zip(hopes, scored, strict=True):
                gain = each.score.mean_npv - unmoved.score.mean_npv
                hope = gain + self._standard_errors * each.errors.mean_npv
                if hope > 0 and self._may_keep(limits, each, sample.points):
                    survivors[move] = hope
            hopes = survivors
        return max(hopes.values(), default=0.0)

    def _may_keep(self, limits: ScoreTarget, scored: MoveScore, points: int) -> bool:
        errors = [*scored.errors.measures[:FIRST_LEVEL], *(each / math.sqrt(points) for each in self._level_spreads)]
        # One history more or less may be regretted, even where none was seen to differ.
        errors[REGRET] += 1 / points
        return all(
            scored.score.measures[index] - self._standard_errors * errors[index] <= limits.bounds[index]
            for index in limits.limited
        )
