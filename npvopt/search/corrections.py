"""Keeps the limits on expected levels, which neither the planner nor a search's samples see precisely enough.

A level counts as kept up to 0.5% above its bound. The planner's equations can err by far more where units wait for
spares or share a system, and a sample of a few thousand histories can too. But both err by much the same for plans
that are alike. So one plan is measured on many points, and the bound that each of them works to is moved by its error
on that plan. This is output space mapping (Bandler and others, IEEE Transactions on Microwave Theory and Techniques 52,
2004). It is repeated until a plan that was found within the moved bounds is measured within the true ones.
"""

import math
from collections.abc import Sequence

import numpy as np

from npvopt.model.limits import ALLOWANCE, Row
from npvopt.model.schedule import Schedule
from npvopt.search.run.measurement import Measurement, measure
from npvopt.search.run.session import Session
from npvopt.search.scoring.sample_sizes import power_of_two_below
from npvopt.search.scoring.scores import FIRST_LEVEL, Score
from npvopt.search.space.decisions import Candidate


class Corrections:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._tuning = session.parameters.corrections
        self._rows = session.simulator.rows
        self._stated = np.array([session.fleet.bound(row) for row in self._rows])
        self.are_needed = bool(np.isfinite(self._stated).any())
        self._most_histories = power_of_two_below(
            self._tuning.lives / session.sizes.history_lives,
            least=self._tuning.fewest_histories,
            most=session.sizes.last_test,
        )
        self._first_histories = min(max(session.sizes.first_test, self._tuning.fewest_histories), self._most_histories)
        self._measured: dict[Candidate, Measurement] = {}
        self._misses = np.zeros(len(self._rows))

    @property
    def seconds(self) -> float:
        """That a measurement takes at least."""
        if self._session.proposer.exact:
            return 0.0
        return 2 * self._first_histories * self._session.sizes.history_lives / self._session.clock.speed

    def measured(self, candidate: Candidate) -> Measurement:
        if candidate not in self._measured:
            choices = self._session.choices
            actions = choices.schedule(choices.canonical(candidate))
            self._measured[candidate] = self._measure(actions)
            self._misses += self._levels(candidate) > self._passable(candidate)
        return self._measured[candidate]

    def _measure(self, actions: Schedule) -> Measurement:
        session = self._session
        if session.proposer.exact:
            return self._by_the_equations(actions)
        [found] = measure(session, [actions], "correction", self._first_histories)
        distances = np.abs(np.array(found.score.levels) - self._stated)
        is_close = np.any(distances < self._tuning.clear_errors * np.array(found.errors.levels))
        seconds = self.seconds * self._most_histories / self._first_histories
        if is_close and not session.clock.passed(session.clock.search_ends, needed=seconds):
            [found] = measure(session, [actions], "correction", self._most_histories)
        return found

    def _by_the_equations(self, actions: Schedule) -> Measurement:
        """They tell nothing of risk, and have no noise."""
        proposer = self._session.proposer
        measures = (*[0.0] * FIRST_LEVEL, *proposer.levels(actions, self._rows))
        no_errors = Score(mean_npv=0.0, measures=(0.0,) * len(measures))
        return Measurement(self._most_histories, Score(proposer.value(actions), measures), no_errors)

    def _levels(self, candidate: Candidate) -> np.ndarray:
        return np.array(self.measured(candidate).score.levels)

    def _passable(self, candidate: Candidate) -> np.ndarray:
        """The highest measured levels with which a plan like this one should pass its validation."""
        session = self._session
        for_validation = session.parameters.validation.standard_errors / math.sqrt(session.sizes.last_test)
        for_noise = self._tuning.margin_for_noise / math.sqrt(self._most_histories)
        margins = (for_validation + for_noise) * np.array(self.spreads(candidate))
        return np.maximum(self._stated * (1 + ALLOWANCE) - margins, 0.0)

    def _aims(self, candidate: Candidate) -> np.ndarray:
        """The stated bounds, lowered where the noise needs more than the allowance, and where plans keep missing."""
        tightening = self._tuning.tightening * np.maximum(self._misses - 1, 0)
        return np.minimum(self._stated, self._passable(candidate)) * (1 - tightening)

    def spreads(self, candidate: Candidate) -> list[float]:
        """The standard error of each level on a single history."""
        if not self.are_needed:
            return [0.0] * len(self._rows)
        found = self.measured(candidate)
        return [error * math.sqrt(found.histories) for error in found.errors.levels]

    def keeps(self, candidate: Candidate) -> bool:
        return bool(np.all(self._levels(candidate) <= self._passable(candidate)))

    def excess(self, candidate: Candidate) -> float:
        """The sum of the shares by which its levels are too high."""
        over = np.maximum(self._levels(candidate) - self._passable(candidate), 0.0)
        return float(np.sum(over / np.where(self._stated > 0, self._stated, 1.0)))

    def ranked(self) -> list[Candidate]:
        """The candidates that have been measured: those that keep the limits first, by falling mean."""
        return sorted(self._measured, key=lambda each: (self.excess(each), -self._measured[each].score.mean_npv, each))

    def planner_bounds(self, candidate: Candidate) -> dict[Row, float]:
        """The aims, times the planner's level of a candidate over its true one."""
        true = self._levels(candidate)
        planned = np.array(self._session.proposer.levels(self._session.choices.schedule(candidate), self._rows))
        ratios = np.divide(planned, true, out=np.ones(len(true)), where=(planned > 0) & (true > 0))
        return dict(zip(self._rows, (self._aims(candidate) * ratios).tolist(), strict=True))

    def sample_bounds(self, candidate: Candidate, on_sample: Score) -> Sequence[float]:
        """The aims, plus a sample's error on a candidate. A level that would pass is not asked to fall."""
        true = self._levels(candidate)
        room = self._aims(candidate) - true
        room = np.where(true <= self._passable(candidate), np.maximum(room, 0.0), room)
        return (np.array(on_sample.levels) + room).tolist()

    def unused_room(self, candidate: Candidate) -> dict[Row, float]:
        """How far the aims are under the stated bounds."""
        rows = zip(self._rows, self._stated.tolist(), self._aims(candidate).tolist(), strict=True)
        return {row: stated - aim for row, stated, aim in rows if stated < math.inf}
