"""How many points each stage of a search gets. All follows from the study, and nothing from the machine."""

import math
from typing import NamedTuple

from npvopt.estimate.simulation import FleetSimulator
from npvopt.search.choices import Choices
from npvopt.search.moves import MOST_OPTIONS
from npvopt.search.risk import Risk

REPLICATES = 16
STANDARD_ERRORS = 3.0
"""By which a plan must clear a limit. More than a 95% bound needs, because several plans get several looks."""

_SWEEP_LIVES, _MOST_SWEEP_LIVES = 1.6e7, 4e8
_JUDGE_LIVES = 3.2e7
_DEEPEST_JUDGE = 1 << 19
_VALIDATION_LIVES = 3e7


def _power_of_two(value: float, least: int, most: int) -> int:
    return 1 << int(math.log2(min(max(value, least), most)))


class Effort(NamedTuple):
    levels: tuple[int, ...]
    """The points on which moves race. The last level is the judge, which compares all that the search finds."""
    first_look: int
    last_look: int
    """Histories in the validation's first and largest test."""

    @property
    def caution(self) -> float:
        """How far inside a limit to aim, in standard errors of one history, to pass the validation."""
        return STANDARD_ERRORS / math.sqrt(self.last_look) + 0.5 / math.sqrt(self.levels[-1])

    def deeper(self, lives: float) -> "Effort | None":
        """Four times the points, if a fleet with that many lives in a history can afford them."""
        if 4 * self.levels[-1] > _DEEPEST_JUDGE or 4 * self.levels[-1] * lives > _JUDGE_LIVES:
            return None
        last_look = max(_power_of_two(4 * _VALIDATION_LIVES / lives, 1, 1 << 22), self.last_look)
        return Effort(tuple(4 * points for points in self.levels), self.first_look, last_look)

    def target(self, risk: Risk) -> Risk:
        if (limit := risk.max_regret) is None:
            return risk
        return risk._replace(max_regret=max(limit - self.caution * math.sqrt(limit * (1 - limit)), 0.0))


def effort_for(fleet: FleetSimulator, choices: Choices) -> Effort:
    sweep = 1.0 + sum(
        pool.lives * min(len(owner.options), MOST_OPTIONS) * min(owner.slots, 2)
        for pool, owners in zip(fleet.pools, choices.owners, strict=True)
        for owner in owners
    )
    lives = max(fleet.lives, 1.0)
    levels = [min(_power_of_two(_SWEEP_LIVES / sweep, 256, 512), _power_of_two(_MOST_SWEEP_LIVES / sweep, 64, 512))]
    while len(levels) < 2 or (len(levels) < 4 and 4 * levels[-1] * lives <= _JUDGE_LIVES):
        levels.append(4 * levels[-1])
    first_look = _power_of_two(_VALIDATION_LIVES / lives / 8, 1 << 12, 1 << 16)
    return Effort(tuple(levels), first_look, _power_of_two(_VALIDATION_LIVES / lives, 4 * first_look, 1 << 20))
