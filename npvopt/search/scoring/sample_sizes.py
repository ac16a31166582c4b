"""The sample size of each stage of a search. All follows from the study, and nothing from the machine."""

import math
from typing import NamedTuple

from npvopt.estimate.groups import FleetSimulator
from npvopt.search.local.moves import MOST_OPTIONS
from npvopt.search.scoring.risk import Risk
from npvopt.search.space.candidates import Choices

REPLICATES = 16
STANDARD_ERRORS = 3.0
"""By which a plan must clear a limit. More than a 95% bound needs, because several plans get several tests."""

_SWEEP_LIVES, _MOST_SWEEP_LIVES = 1.6e7, 4e8
_JUDGE_LIVES = 3.2e7
_DEEPEST_JUDGE = 1 << 19
_VALIDATION_LIVES = 3e7


def _power_of_two(value: float, least: int, most: int) -> int:
    return 1 << int(math.log2(min(max(value, least), most)))


class SampleSizes(NamedTuple):
    levels: tuple[int, ...]
    """The points on which moves race. The last level is the judge, which compares all that the search finds."""
    first_test: int
    last_test: int
    """Histories in the validation's first and largest test."""

    @property
    def caution(self) -> float:
        """How far inside a limit to aim, in standard errors of one history, to pass the validation."""
        return STANDARD_ERRORS / math.sqrt(self.last_test) + 0.5 / math.sqrt(self.levels[-1])

    def deeper(self, lives: float) -> "SampleSizes | None":
        """Four times the points, if a fleet with that many lives in a history can afford them."""
        if 4 * self.levels[-1] > _DEEPEST_JUDGE or 4 * self.levels[-1] * lives > _JUDGE_LIVES:
            return None
        last_test = max(_power_of_two(4 * _VALIDATION_LIVES / lives, 1, 1 << 22), self.last_test)
        return SampleSizes(tuple(4 * points for points in self.levels), self.first_test, last_test)

    def target(self, risk: Risk) -> Risk:
        if (limit := risk.max_regret) is None:
            return risk
        return risk._replace(max_regret=max(limit - self.caution * math.sqrt(limit * (1 - limit)), 0.0))


def sample_sizes(fleet: FleetSimulator, choices: Choices) -> SampleSizes:
    sweep = 1.0 + sum(
        pool.lives * min(len(decision.options), MOST_OPTIONS) * min(decision.slots, 2)
        for pool, decisions in zip(fleet.pools, choices.decisions, strict=True)
        for decision in decisions
    )
    lives = max(fleet.lives, 1.0)
    levels = [min(_power_of_two(_SWEEP_LIVES / sweep, 256, 512), _power_of_two(_MOST_SWEEP_LIVES / sweep, 64, 512))]
    while len(levels) < 2 or (len(levels) < 4 and 4 * levels[-1] * lives <= _JUDGE_LIVES):
        levels.append(4 * levels[-1])
    first_test = _power_of_two(_VALIDATION_LIVES / lives / 8, 1 << 12, 1 << 16)
    return SampleSizes(tuple(levels), first_test, _power_of_two(_VALIDATION_LIVES / lives, 4 * first_test, 1 << 20))
