"""Lists every plan that may keep the certain limits, by branch and bound (Land and Doig, Econometrica 28, 1960)."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, islice, product
from typing import NamedTuple

from npvopt.model.limits import Row
from npvopt.search.space.constraints import Amounts, Constraints, summed
from npvopt.search.space.decisions import Candidate, Choice, Decision, Move


class PartialPlan(NamedTuple):
    """One way to settle some decisions."""

    move: Move
    usage: Amounts  # Of the certain limits, above the least that any way uses.
    hope: float = 0.0  # The most that it may gain.


class TooMany(Exception):
    """There are more plans than can be tried."""


def every_choice(decision: Decision) -> Iterator[Choice]:
    for count in range(sum(decision.slots.values()) + 1):
        for chosen in combinations(range(len(decision.options)), count):
            for variants in product(range(len(decision.variants)), repeat=count):
                choice = tuple(zip(chosen, variants, strict=True))
                if decision.tidy(choice) == choice:
                    yield choice


def _most_choices(decision: Decision) -> int:
    """An upper bound, found without listing them."""
    counts = range(sum(decision.slots.values()) + 1)
    return sum(math.comb(len(decision.options), count) * len(decision.variants) ** count for count in counts)


class Listing:
    """Raises `TooMany` wherever a list would be longer than `most`."""

    def __init__(self, constraints: Constraints, most: int) -> None:
        self._constraints = constraints
        self._most = most
        decisions = constraints.choices.decisions
        if len(decisions) > most or sum(map(_most_choices, decisions)) > most:
            raise TooMany
        self._choices = [list(every_choice(decision)) for decision in decisions]

    def choice_count(self, index: int) -> int:
        return len(self._choices[index])

    @cached_property
    def _least_by_decision(self) -> list[Amounts]:
        """The least that any choice uses of each row. It is negative where a choice keeps the reference's entries."""
        found = []
        for index, choices in enumerate(self._choices):
            usages = [self._constraints.choice_usage(index, choice) for choice in choices]
            rows = sorted({resource for usage in usages for resource in usage if isinstance(resource, Row)})
            least: Amounts = {row: min(usage.get(row, 0) for usage in usages) for row in rows}
            found.append(least)
        return found

    @cached_property
    def _least(self) -> Amounts:
        return summed([self._constraints.fixed_usage, *self._least_by_decision])

    def _branches(self, index: int) -> list[PartialPlan]:
        least = self._least_by_decision[index]
        branches = []
        for choice in self._choices[index]:
            usage = self._constraints.choice_usage(index, choice)
            above = {row: usage.get(row, 0) - amount for row, amount in least.items() if usage.get(row, 0) > amount}
            branches.append(PartialPlan(move=((index, choice),), usage=above))
        return branches

    def of(self, decisions: Sequence[int], base: Candidate) -> list[PartialPlan]:
        """Every way to settle these decisions, as moves from `base`. Of those that differ only by twins, one."""
        found = [PartialPlan(move=(), usage={})]
        for index in decisions:
            branches = self._branches(index)
            longer = (self._joined(start, branch) for start in found for branch in self._after_twins(start, branches))
            found = self._listed(longer)
        return [
            branch._replace(move=tuple((index, choice) for index, choice in branch.move if choice != base[index]))
            for branch in found
        ]

    def _after_twins(self, start: PartialPlan, branches: Sequence[PartialPlan]) -> Sequence[PartialPlan]:
        """Twins take their choices in the order of the list."""
        [(index, _)] = branches[0].move
        first_alike = self._constraints.choices.first_alike
        twins_choices = [choice for other, choice in start.move if first_alike[other] == first_alike[index]]
        return branches[self._choices[index].index(twins_choices[-1]) :] if twins_choices else branches

    def combined(self, stages: Sequence[Sequence[PartialPlan]], least_hope: float) -> list[PartialPlan]:
        """Every combination of one branch from each stage whose hopes add up to at least `least_hope`."""
        ordered = [sorted(stage, key=lambda branch: -branch.hope) for stage in stages]
        found = [PartialPlan(move=(), usage={})]
        for depth, stage in enumerate(ordered):
            needed = least_hope - sum(later[0].hope for later in ordered[depth + 1 :])
            found = self._listed(joined for start in found for joined in self._reaching(start, stage, needed))
        return found

    def _reaching(
        self, start: PartialPlan, by_falling_hope: Sequence[PartialPlan], needed: float
    ) -> Iterator[PartialPlan | None]:
        for branch in by_falling_hope:
            if start.hope + branch.hope < needed:
                return
            yield self._joined(start, branch)

    def _joined(self, start: PartialPlan, branch: PartialPlan) -> PartialPlan | None:
        """None if it surely breaks a limit. Set-ups and age limits may take more than is counted here."""
        for row, amount in branch.usage.items():
            if self._least.get(row, 0) + start.usage.get(row, 0) + amount > self._constraints.capacity(row):
                return None
        return PartialPlan(start.move + branch.move, summed([start.usage, branch.usage]), start.hope + branch.hope)

    def _listed(self, branches: Iterator[PartialPlan | None]) -> list[PartialPlan]:
        found = list(islice(filter(None, branches), self._most + 1))
        if len(found) > self._most:
            raise TooMany
        return found
