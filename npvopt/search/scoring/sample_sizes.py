"""The sample size of each stage of a search, from the number of lives in a history of the fleet."""

import math
from dataclasses import dataclass, replace

from npvopt.model.fleet import Fleet
from npvopt.search.parameters import Parameters
from npvopt.search.scoring.scores import ScoreTarget


def power_of_two_below(value: float, least: int, most: int) -> int:
    return 1 << int(math.log2(min(max(value, least), most)))


@dataclass(frozen=True)
class SampleSizes:
    parameters: Parameters
    history_lives: float
    racing: tuple[int, ...]
    """The points of the samples on which moves race. The largest compares all that the search finds."""
    first_test: int
    last_test: int
    """Histories in the validation's first and longest test."""

    @property
    def margin(self) -> float:
        """How far inside a limit on risk to aim so as to pass the validation, in standard errors of one history."""
        for_validation = self.parameters.validation.standard_errors / math.sqrt(self.last_test)
        for_noise = self.parameters.samples.margin_for_noise / math.sqrt(self.racing[-1])
        return for_validation + for_noise

    def aim(self, target: ScoreTarget) -> ScoreTarget:
        """The target with its regret lowered by the margin. The scorer puts that margin on a tail loss itself."""
        limit = target.max_regret
        if limit is None:
            return target
        return target.with_regret(max(limit - self.margin * math.sqrt(limit * (1 - limit)), 0.0))

    def grown(self) -> "SampleSizes | None":
        """With one larger sample, if the fleet can afford it."""
        samples = self.parameters.samples
        validation = self.parameters.validation
        points = samples.growth * self.racing[-1]
        if points > min(samples.most_points, samples.largest_sample_lives / self.history_lives):
            return None
        last_test = power_of_two_below(
            samples.growth * validation.last_test_lives / self.history_lives,
            least=self.last_test,
            most=samples.growth * validation.most_last_histories,
        )
        return replace(self, racing=(*self.racing, points)[-samples.most_samples :], last_test=last_test)


def sample_sizes(history_lives: float, fleet: Fleet, parameters: Parameters) -> SampleSizes:
    validation = parameters.validation
    first_test = power_of_two_below(
        validation.first_test_lives / history_lives,
        least=validation.fewest_histories,
        most=validation.most_first_histories,
    )
    last_test = power_of_two_below(
        validation.last_test_lives / history_lives,
        least=validation.fewest_last_histories,
        most=validation.most_last_histories,
    )
    racing = _racing_points(history_lives, fleet, parameters)
    return SampleSizes(parameters, history_lives, racing=racing, first_test=first_test, last_test=last_test)


def _racing_points(history_lives: float, fleet: Fleet, parameters: Parameters) -> tuple[int, ...]:
    tuning = parameters.samples
    affordable = power_of_two_below(
        tuning.largest_sample_lives / history_lives, least=tuning.fewest_largest_points, most=tuning.most_points
    )
    pool_lives = history_lives / len(fleet.pools)
    most = tuning.most_first_points_with_systems if fleet.systems else tuning.most_first_points
    first = power_of_two_below(tuning.move_lives / pool_lives, least=tuning.fewest_first_points, most=most)
    first = min(first, affordable // tuning.growth)
    third = first * tuning.growth**2
    largest = min(affordable, max(tuning.fourth_sample_lives / history_lives, third))
    every = [first * tuning.growth**step for step in range(tuning.most_samples)]
    return tuple(points for points in every if points <= largest)
