"""Validation: one-sided tests of the finalists on fresh points.

The winner of a noisy search looks better and safer than it is. So a plan must clear each limit by several standard
errors on points that the search never saw, which is stricter than the 95% bound behind a result's `regret_verdict`.
A close call gets ever longer tests, for as long as one could settle it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npvopt.model.limits import ALLOWANCE
from npvopt.model.schedule import Schedule
from npvopt.search.run.evaluator import Evaluator
from npvopt.search.run.measurement import Measurement, measure
from npvopt.search.run.session import Session
from npvopt.search.scoring.sample_sizes import SampleSizes, power_of_two_below
from npvopt.search.scoring.scores import FIRST_LEVEL, ScoreTarget
from npvopt.search.space.decisions import Candidate

# Stands for a limit on regret of 0, whose noise would be 0.
_SMALL_REGRET = 1e-4


class Validated(NamedTuple):
    actions: Schedule
    test: Measurement


class _Margin(NamedTuple):
    """By how much a condition is met, and by how much it must be."""

    found: float
    needed: float


class Validator:
    def __init__(self, session: Session, target: ScoreTarget, sizes: SampleSizes) -> None:
        """`target` has the limits as the study states them."""
        self._session = session
        self._tuning = session.parameters.validation
        self._target = target.with_levels([bound * (1 + ALLOWANCE) for bound in target.bounds[FIRST_LEVEL:]])
        self._last_test = sizes.last_test
        self._longest_tests_left = self._tuning.longest_tests
        self.first_test = power_of_two_below(
            sizes.first_test * session.clock.closing_share, least=self._tuning.fewest_histories, most=sizes.first_test
        )
        """The histories of a plan's first test, for which a time limit has left room."""

    def first_to_pass(self, schedules: Sequence[Schedule]) -> Validated | None:
        """Plans come by falling mean, as the search saw it. Fresh points order each few anew."""
        together = self._tuning.tested_together
        for first in range(0, len(schedules), together):
            batch = schedules[first : first + together]
            tests = measure(self._session, batch, "validation", self.first_test)
            for actions, test in sorted(zip(batch, tests, strict=True), key=lambda pair: -pair[1].score.mean_npv):
                last = self._settled(actions, test)
                if self._passes(last):
                    return Validated(actions, last)
        return None

    def _settled(self, actions: Schedule, test: Measurement) -> Measurement:
        """The last of ever longer tests."""
        session = self._session
        while self._longest_tests_left and not self._passes(test) and self._may_pass(test):
            histories = min(session.parameters.samples.growth * test.histories, self._last_test)
            if not session.clock.allows(2 * histories * session.sizes.history_lives):
                break
            session.reporter.report()
            [test] = measure(session, [actions], "validation", histories)
            if histories == self._last_test:
                self._longest_tests_left -= 1
        return test

    def _margins(self, test: Measurement) -> Iterator[_Margin]:
        standard_errors = self._tuning.standard_errors
        if self._target.must_gain:
            yield _Margin(test.score.mean_npv, needed=max(standard_errors * test.errors.mean_npv, math.ulp(0)))
        for index in self._target.limited:
            room = self._target.bounds[index] - test.score.measures[index]
            yield _Margin(room, needed=standard_errors * test.errors.measures[index])

    def _passes(self, test: Measurement) -> bool:
        return all(margin.found >= margin.needed for margin in self._margins(test))

    def _may_pass(self, test: Measurement) -> bool:
        """Whether the longest test could show the plan to be safe."""
        if test.histories >= self._last_test:
            return False
        narrowing = math.sqrt(test.histories / self._last_test)
        leeway = self._tuning.benefit_of_doubt / self._tuning.standard_errors
        return all(margin.found >= margin.needed * (narrowing - leeway) for margin in self._margins(test))


def keeps_levels(session: Session, target: ScoreTarget, actions: Schedule) -> bool:
    """Whether a plan passes the tests of the expected limits, whatever its risk and its mean."""
    levels_alone = replace(target.at_any_risk, must_gain=False)
    if not levels_alone.limited:
        return True
    return Validator(session, levels_alone, session.sizes).first_to_pass([actions]) is not None


def finalists(session: Session, evaluator: Evaluator, stated: ScoreTarget) -> list[Candidate]:
    """The best few in the archive, then ever safer ones to fall back on, ever further apart. By falling mean."""
    archive = evaluator.archive
    tuning = session.parameters.validation
    # A candidate that is outside the limits by less than its noise may yet pass.
    limits = stated.with_levels(evaluator.target.bounds[FIRST_LEVEL:])
    regret_noise = math.sqrt(max(stated.max_regret or 0.0, _SMALL_REGRET) / evaluator.samples[-1].points)
    leeway = session.parameters.samples.margin_for_noise * regret_noise
    within = [each for each in archive.ranked(evaluator.target) if limits.rank(archive[each]).excess <= leeway]
    chosen = within[: tuning.best_finalists]
    front = [each for each in archive.front(evaluator.target) if each in within]
    if front and stated.limits_risk:
        places = np.geomspace(1, len(front), tuning.finalists - tuning.best_finalists)
        chosen += [front[round(place) - 1] for place in places]
    return sorted(dict.fromkeys(chosen), key=lambda each: -archive[each].mean_npv)
