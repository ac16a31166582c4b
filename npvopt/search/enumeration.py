"""Tries every plan of a small fleet, which shows that none within the limits is better, those on risk included.

Groups of pools are independent. So each group's plans are listed and simulated once, and a plan of the fleet is a
combination of them, whose mean is a sum and whose distribution is a convolution. Branch and bound (Land and Doig,
Econometrica 28, 1960) lists only the combinations that keep the certain limits and could beat the incumbent. These
race on ever larger samples, and one drops out when it is worse, or over a limit, by several standard errors.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product
from random import Random
from typing import NamedTuple

from npvopt.model.limits import Measure, Row
from npvopt.search.run.evaluator import Evaluator
from npvopt.search.run.session import Session
from npvopt.search.scoring.scorer import MoveScore
from npvopt.search.scoring.scores import FIRST_LEVEL, REGRET, Target
from npvopt.search.space.constraints import Amounts, Constraints, Setup, summed
from npvopt.search.space.decisions import Candidate, Choice, Decision, Move, moved


class Proof(NamedTuple):
    """No plan within the limits earns more than `gap` above the candidate."""

    candidate: Candidate
    gap: float


class _Branch(NamedTuple):
    """One way to settle a decision, or all those of a group."""

    move: Move
    usage: Amounts  # Of the certain limits, above the least that any way uses.
    hope: float = 0.0  # The most that it may gain over the incumbent.


class _TooMany(Exception):
    """The plans cannot all be tried within the budget."""


def every_choice(decision: Decision) -> Iterator[Choice]:
    options = [option for option in range(len(decision.options)) if option not in decision.barred]
    for count in range(sum(decision.slots.values()) + 1):
        for chosen in combinations(options, count):
            for variants in product(range(len(decision.variants)), repeat=count):
                choice = tuple(zip(chosen, variants, strict=True))
                if decision.tidy(choice) == choice:
                    yield choice


class Enumeration:
    def __init__(
        self, session: Session, evaluator: Evaluator, stated: Target, level_spreads: Sequence[float], lives: float
    ) -> None:
        """`level_spreads` are the levels' standard errors on one history. Each stage may cost `lives`."""
        self._level_spreads = level_spreads
        self._session = session
        self._constraints: Constraints = session.constraints
        self._evaluator = evaluator
        self._limits = stated.with_levels(evaluator.target.bounds[FIRST_LEVEL:])
        self._standard_errors = session.parameters.validation.standard_errors
        self._lives = lives
        self._most = int(min(lives / evaluator.cost(evaluator.samples[0], ()), session.budget.evaluations_left / 4))
        self._least_usage: Amounts = {}

    def proof(self, incumbent: Candidate, random: Random) -> Proof | None:
        """None if there are too many plans. Those that are not beaten go to the archive. Only within a round."""
        try:
            by_group = [self._scored(incumbent, branches) for branches in self._group_branches(incumbent)]
            found = self._combined(by_group, least_hope=-self._setups_at_stake(incumbent))
            moves = [branch.move for branch in found if self._constraints.fits(moved(incumbent, branch.move))]
            gap = self._race(incumbent, moves)
        except _TooMany:
            return None
        return Proof(incumbent, gap)

    def _group_branches(self, incumbent: Candidate) -> list[list[_Branch]]:
        """For each group, every way to settle its decisions."""
        choices = self._session.choices
        groups = [
            [index for pool in group.members for index in choices.in_pool[pool]]
            for group in self._session.simulator.groups
        ]
        by_decision = self._decision_branches(groups)
        self._least_usage = summed([self._constraints.fixed_usage, self._least_usage])
        by_group = []
        lives = 0.0
        for indices in groups:
            branches = []
            for branch in self._combined([by_decision[index] for index in indices], twins_in_order=True):
                move = tuple((index, choice) for index, choice in branch.move if choice != incumbent[index])
                branches.append(branch._replace(move=move))
                lives += self._evaluator.cost(self._evaluator.samples[0], move)
            if lives > self._lives:
                raise _TooMany
            by_group.append(branches)
        return by_group

    def _decision_branches(self, groups: Sequence[Sequence[int]]) -> dict[int, list[_Branch]]:
        """Gives up early, by counting, unless a limit on changes may leave few of very many plans."""
        decisions = self._session.choices.decisions
        counts_changes = any(limit.measure is Measure.CHANGES for limit in self._session.fleet.limits)
        most = self._most * self._session.parameters.enumeration.pruning
        every: dict[int, list[Choice]] = {}
        listed = 0
        for indices in groups:
            plans = 1
            for index in indices:
                every[index] = list(islice(every_choice(decisions[index]), self._most + 1))
                listed += len(every[index])
                plans *= len(every[index])
                if listed > self._most or (plans > most and not counts_changes):
                    raise _TooMany
        return {index: self._branches_of(index, choices) for index, choices in every.items()}

    def _branches_of(self, index: int, choices: Sequence[Choice]) -> list[_Branch]:
        """Usages are counted from the least of any choice, since one that keeps the reference's entries is negative."""
        usages = [self._constraints.choice_usage(index, choice) for choice in choices]
        rows = {resource for usage in usages for resource in usage if isinstance(resource, Row)}
        least: Amounts = {row: min(usage.get(row, 0) for usage in usages) for row in sorted(rows)}
        self._least_usage = summed([self._least_usage, least])
        branches = []
        for choice, usage in zip(choices, usages, strict=True):
            above: Amounts = {row: usage.get(row, 0) - amount for row, amount in least.items()}
            branches.append(_Branch(((index, choice),), {row: amount for row, amount in above.items() if amount}))
        return branches

    def _combined(
        self, stages: Sequence[Sequence[_Branch]], least_hope: float = -math.inf, twins_in_order: bool = False
    ) -> list[_Branch]:
        """Each combination of one branch from each stage that may keep the certain limits and reach `least_hope`."""
        best_hopes = [max((branch.hope for branch in stage), default=0.0) for stage in stages]
        partial = [_Branch(move=(), usage={})]
        for depth, stage in enumerate(stages):
            needed = least_hope - sum(best_hopes[depth + 1 :])
            longer = []
            for start in partial:
                for branch in stage:
                    if start.hope + branch.hope < needed:
                        break  # The branches of a stage come by falling hope.
                    if twins_in_order and not self._follows_its_twin(start.move, branch.move):
                        continue
                    if self._has_room(start.usage, branch.usage):
                        usage = summed([start.usage, branch.usage])
                        longer.append(_Branch(start.move + branch.move, usage, start.hope + branch.hope))
                if len(longer) > self._most:
                    raise _TooMany
                self._session.budget.check()
            partial = longer
        return partial

    def _follows_its_twin(self, settled: Move, move: Move) -> bool:
        """Of plans that differ only in which twin does what, one is enough."""
        first_alike = self._session.choices.first_alike
        [(index, choice)] = move
        return all(earlier <= choice for other, earlier in settled if first_alike[other] == first_alike[index])

    def _has_room(self, usage: Amounts, more: Amounts) -> bool:
        """Set-ups and age limits may take more, so this only rules plans out."""
        return all(
            self._least_usage.get(row, 0) + usage.get(row, 0) + amount <= self._constraints.capacity(row)
            for row, amount in more.items()
        )

    def _scored(self, incumbent: Candidate, branches: Sequence[_Branch]) -> list[_Branch]:
        """A group's branches with their hopes, the highest first."""
        evaluator = self._evaluator
        unmoved, *scored = evaluator.move_scores(evaluator.samples[0], incumbent, [(), *(b.move for b in branches)])
        hopeful = []
        for branch, each in zip(branches, scored, strict=True):
            gain = each.mean_before_setups - unmoved.mean_before_setups
            hopeful.append(branch._replace(hope=gain + self._standard_errors * each.errors.mean_npv))
        return sorted(hopeful, key=lambda branch: -branch.hope)

    def _setups_at_stake(self, incumbent: Candidate) -> float:
        """Groups share set-ups, so their hopes leave those out. Another plan can at best save all the incumbent's."""
        usage = self._constraints.usage(incumbent)
        return sum(self._constraints.setup_value(each) for each in usage if isinstance(each, Setup))

    def _race(self, incumbent: Candidate, moves: Sequence[Move]) -> float:
        """The most that a plan within the limits may gain."""
        evaluator = self._evaluator
        [precise] = evaluator.scores(evaluator.samples[-1], [incumbent])
        hopes = dict.fromkeys(moves, math.inf)
        for sample in evaluator.samples:
            if sum(evaluator.cost(sample, move) for move in hopes) > self._lives:
                raise _TooMany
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

    def _may_keep(self, limits: Target, scored: MoveScore, points: int) -> bool:
        errors = [*scored.errors.measures[:FIRST_LEVEL], *(each / math.sqrt(points) for each in self._level_spreads)]
        # One history more or less may be regretted, even where none was seen to differ.
        errors[REGRET] += 1 / points
        return all(
            scored.score.measures[index] - self._standard_errors * errors[index] <= limits.bounds[index]
            for index in limits.limited
        )
