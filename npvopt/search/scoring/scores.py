"""A plan's score, which is a mean and a vector of measures, and the target that ranks scores.

Less of a measure is always better. The regret comes first, then the tail loss, which is minus the CVaR. The rest are
the levels of the expected limits, one for each period, in the order of the simulator's rows. Limits on what is certain,
such as spending, are no measures: every candidate keeps them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

REGRET = 0
TAIL_LOSS = 1
FIRST_LEVEL = 2

# An engine needs a finite constraint for a plan that gains nothing.
_LARGEST_VIOLATION = 3.0


class Score(NamedTuple):
    mean_npv: float
    measures: tuple[float, ...]

    @property
    def regret(self) -> float:
        return self.measures[REGRET]

    @property
    def cvar(self) -> float:
        return 0.0 - self.measures[TAIL_LOSS]

    @property
    def levels(self) -> tuple[float, ...]:
        return self.measures[FIRST_LEVEL:]

    @classmethod
    def read(cls, stored: Sequence[Any]) -> "Score":
        """From the plain tuple that a journal gives back."""
        return cls(*stored)


class Rank(NamedTuple):
    """Orders scores, the best first: by how far they are outside the limits, then by their mean."""

    excess: float
    loss: float


@dataclass(frozen=True)
class ScoreTarget:
    """The bound on each measure, which is infinite where there is none."""

    bounds: tuple[float, ...]
    scales: tuple[float, ...]
    """A typical size of each measure, so that excesses over different bounds can be added."""
    must_gain: bool
    """Whether a plan worth 0 or less is of no use, as it is where the reference keeps every limit."""
    break_even: float = 0.0
    """The mean that stands for 0, on a sample that is known to err."""

    @cached_property
    def limited(self) -> tuple[int, ...]:
        """The measures that have a bound."""
        return tuple(index for index, bound in enumerate(self.bounds) if bound < math.inf)

    @property
    def max_regret(self) -> float | None:
        return self.bounds[REGRET] if REGRET in self.limited else None

    @property
    def limits_risk(self) -> bool:
        return REGRET in self.limited or TAIL_LOSS in self.limited

    @cached_property
    def at_any_risk(self) -> "ScoreTarget":
        """Only the limits that the planner sees."""
        return replace(self, bounds=(math.inf, math.inf, *self.bounds[FIRST_LEVEL:]))

    def with_regret(self, bound: float) -> "ScoreTarget":
        return replace(self, bounds=(bound, *self.bounds[TAIL_LOSS:]))

    def with_levels(self, bounds: Sequence[float]) -> "ScoreTarget":
        return replace(self, bounds=(*self.bounds[:FIRST_LEVEL], *bounds))

    def calibrated(self, rough: Score, precise: Score, points: int) -> "ScoreTarget":
        """The target for scores on a few `points`, moved by their error on a plan whose precise score is known."""
        bounds = list(self.bounds)
        for index in self.limited:
            if index == REGRET:
                # A small chance errs in proportion to its size.
                bounds[index] *= (rough.regret + 1 / points) / (precise.regret + 1 / points)
            else:
                bounds[index] += rough.measures[index] - precise.measures[index]
        return replace(self, bounds=tuple(bounds), break_even=rough.mean_npv - precise.mean_npv)

    def excess(self, score: Score) -> float:
        """By how much the limits are broken, in all."""
        excess = 0.0
        for index in self.limited:
            if score.measures[index] > self.bounds[index]:
                excess += (score.measures[index] - self.bounds[index]) / self.scales[index]
        return excess

    def rank(self, score: Score) -> Rank:
        """The reference has no risk. So a plan that gains nothing comes last, or it would trap every descent."""
        if self.must_gain and score.mean_npv <= self.break_even:
            return Rank(excess=math.inf, loss=-score.mean_npv)
        return Rank(excess=self.excess(score), loss=-score.mean_npv)

    def accepts(self, score: Score) -> bool:
        return self.rank(score).excess == 0

    def violation(self, score: Score) -> float:
        """One constraint for an engine, which is 0 for a score that is accepted."""
        return min(self.rank(score).excess, _LARGEST_VIOLATION)
