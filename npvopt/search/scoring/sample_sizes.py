"""The sample size of each stage of a search, from the number of lives in a history of the fleet."""

import math
from typing import NamedTuple

from npvopt.search.parameters import Parameters
from npvopt.search.scoring.risk import Risk


def power_of_two_below(value: float, least: int, most: int) -> int:
    return 1 << int(math.log2(min(max(value, least), most)))


class SampleSizes(NamedTuple):
    levels: tuple[int, ...]
    """The points on which moves race. The last level is the judge, which compares all that the search finds."""
    first_test: int
    last_test: int
    """Histories in the validation's first and largest test."""
    standard_errors: float

    @property
    def caution(self) -> float:
        """How far inside a limit to aim, in standard errors of one history, to pass the validation."""
        return self.standard_errors / math.sqrt(self.last_test) + 0.5 / math.sqrt(self.levels[-1])

    def target(self, risk: Risk) -> Risk:
        """The limits at which to aim."""
        if (limit := risk.max_regret) is None:
            return risk
        return risk._replace(max_regret=max(limit - self.caution * math.sqrt(limit * (1 - limit)), 0.0))

    def deeper(self, lives: float, parameters: Parameters) -> "SampleSizes | None":
        """A judge with four times the points, if a fleet with that many lives can afford them."""
        if 4 * self.levels[-1] > min(parameters.samples.deepest_judge, parameters.samples.judge_lives / lives):
            return None
        last_test = power_of_two_below(4 * parameters.closing.test_lives / lives, self.last_test, 1 << 22)
        levels = (*self.levels, 4 * self.levels[-1])[-parameters.samples.most_levels :]
        return self._replace(levels=levels, last_test=last_test)


def sample_sizes(lives: float, pools: int, parameters: Parameters) -> SampleSizes:
    samples, test = parameters.samples, parameters.closing.test_lives / lives
    judge: float = power_of_two_below(samples.judge_lives / lives, 256, samples.deepest_judge)
    first = min(power_of_two_below(samples.move_lives * pools / lives, *samples.first_points), int(judge) // 4)
    judge = min(judge, max(samples.first_judge_lives / lives, 16 * first))
    levels = tuple(points for level in range(samples.most_levels) if (points := first * 4**level) <= judge)
    first_test = power_of_two_below(test / 32, 1 << 12, 1 << 16)
    last_test = power_of_two_below(test, 4 * first_test, 1 << 20)
    return SampleSizes(levels, first_test, last_test, parameters.closing.standard_errors)
