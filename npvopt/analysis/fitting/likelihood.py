"""The likelihood of one law, with censoring, left truncation and covariates (Meeker and Escobar, 1998).

A unit's hazard is m h(t), where h is the law's, H is its integral, and m is the unit's length times exp(b · x) for its
covariates x. The log-likelihood is the sum of:

    -m (H(t) - H(a))                    for each unit that was seen to work from the age a to the age t,
    log(m h(t))                         for each failure or repair at the age t,
    log(1 - exp(-m (H(t) - H(s))))      for each unit that worked at s and was found failed at t.

A *point* is the logarithms of the law's shape, where it has one, and of its scale. At any point the sum is concave in
the coefficients b, so Newton's method finds their best values. What is left, the *profile*, depends on the point alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from npvopt.analysis.fitting.observations import Design, Observations
from npvopt.model.families import FAMILIES
from npvopt.support.arrays import Floats

_BOUND = 250.0  # On a logarithm: far beyond any life, and short of overflow.
_MOST_HAZARD = 1e7  # Beyond this cumulative hazard the terms are huge, and their sum is rounding error.
_NEWTON_STEPS = 60
_HALVINGS = 40
_SETTLED = 1e-10  # The gain that is left.
_NEAR = 1e-3  # With less gain left a full step is safe, and a comparison of heights would only see their rounding.


class Profile(NamedTuple):
    """The highest log-likelihood at a point, and the coefficients that reach it."""

    height: float
    coefficients: Floats
    information: Floats
    """Minus the second derivatives in the coefficients, with the point held."""


class _Hazards(NamedTuple):
    """Cumulative hazards at a point, before the covariates' factors."""

    watched: Floats
    """Over all the stretches of each row of the design."""
    inspected: Floats
    """Over the interval of each failure that was found at an inspection."""


class Likelihood:
    """A law's log-likelihood for some observations. A `design` takes the place of theirs."""

    def __init__(self, law: str, observed: Observations, design: Design | None = None) -> None:
        self._family = FAMILIES[law]
        stretches = observed.stretches
        events = observed.events
        self._terms, rows = design or observed.design
        self._rows = rows
        self._sizes = stretches.size
        self._least_length = stretches.length.min()

        # Many units share an age, and the law is computed once for each.
        exact = ~events.inspected
        self._ages, places = np.unique(np.r_[stretches.entry, stretches.exit, events.age[~exact]], return_inverse=True)
        self._entries, self._exits, self._found_at = np.split(places, [len(rows), 2 * len(rows)])

        self._event_ages, same_age = np.unique(events.age[exact], return_inverse=True)
        self._event_counts = np.bincount(same_age, events.quantity[exact])
        by_row = np.bincount(rows[events.stretch[exact]], events.quantity[exact], len(self._terms))
        self._event_terms = by_row @ self._terms
        self._log_lengths = float(events.quantity[exact] @ np.log(stretches.length[events.stretch[exact]]))

        found = events.stretch[~exact]
        self._found_since = self._exits[found]
        self._found_counts = events.quantity[~exact]
        self._found_lengths = stretches.length[found]
        self._found_terms = self._terms[rows[found]]

        self._count = observed.count
        self._start = np.zeros(self._terms.shape[1])
        # Covariates that are far from 0, such as years, can stand in for a common factor: this move is the nearest.
        self._lift = np.linalg.lstsq(self._terms, np.ones(len(self._terms)), rcond=None)[0]

    def height(self, point: Floats) -> float:
        return self.profile(point).height

    def profile(self, point: Floats) -> Profile:
        impossible = Profile(-np.inf, self._start, np.eye(len(self._start)))
        if not np.all(np.abs(point) < _BOUND):
            return impossible
        shape, scale = [1.0, *np.exp(point)][-2:]  # The exponential law has only a scale.
        cumulative = self._family.cumulative_hazard(self._ages, shape, scale)
        log_hazards = self._family.log_hazard_at(self._event_ages / scale, shape) - np.log(scale)
        by_stretch = self._sizes * (cumulative[self._exits] - cumulative[self._entries])
        hazards = _Hazards(
            watched=np.bincount(self._rows, by_stretch, len(self._terms)).astype(float),
            inspected=self._found_lengths * (cumulative[self._found_at] - cumulative[self._found_since]),
        )
        best = self._best_coefficients(hazards)
        height = float(self._event_counts @ log_hazards + self._log_lengths + best.height)
        most_hazard = cumulative.max() * self._least_length * np.exp(np.min(self._terms @ best.coefficients))
        return best._replace(height=height) if np.isfinite(height) and most_hazard < _MOST_HAZARD else impossible

    def _best_coefficients(self, hazards: _Hazards) -> Profile:
        """Newton's method. The height is `_height`'s."""
        information: Floats = np.eye(len(self._start))
        if not len(self._start):
            return Profile(self._height(hazards, self._start), self._start, information)
        height, coefficients = max(self._starts(hazards), key=lambda start: start[0])
        for _ in range(_NEWTON_STEPS if np.isfinite(height) else 0):
            slope, information = self._derivatives(hazards, coefficients)
            try:
                step = np.linalg.solve(information, slope)
            except np.linalg.LinAlgError:
                break
            gain = float(slope @ step) / 2
            if 0 <= gain < _SETTLED:
                self._start = coefficients + step
                return Profile(height + gain, self._start, information)
            for _ in range(_HALVINGS):
                reached = self._height(hazards, coefficients + step)
                if reached >= height or 0 <= gain < _NEAR:
                    break
                step /= 2
            else:
                break
            coefficients = coefficients + step
            height = reached
        return Profile(height, coefficients, information)

    def _starts(self, hazards: _Hazards) -> Iterator[tuple[float, Floats]]:
        """Heights and coefficients: the last point's; and if these expect far too few or too many events, others."""
        yield self._height(hazards, self._start), self._start
        shortfall = np.log(self._count / (hazards.watched @ np.exp(self._terms @ self._start)))
        if not abs(shortfall) < 1:
            from_none = np.log(self._count / hazards.watched.sum())
            for start in (self._start + shortfall * self._lift, from_none * self._lift, 0 * self._lift):
                yield self._height(hazards, start), start

    def _height(self, hazards: _Hazards, coefficients: Floats) -> float:
        """The terms of the log-likelihood in which the coefficients stand."""
        expected = hazards.watched @ np.exp(self._terms @ coefficients)
        in_intervals = hazards.inspected * np.exp(self._found_terms @ coefficients)
        height = self._event_terms @ coefficients - expected + self._found_counts @ np.log(-np.expm1(-in_intervals))
        return float(height) if np.isfinite(height) else -np.inf

    def _derivatives(self, hazards: _Hazards, coefficients: Floats) -> tuple[Floats, Floats]:
        """The slope of `_height`, and the information."""
        expected = hazards.watched * np.exp(self._terms @ coefficients)
        slope = self._event_terms - expected @ self._terms
        information = (self._terms.T * expected) @ self._terms

        in_intervals = hazards.inspected * np.exp(self._found_terms @ coefficients)
        shares = in_intervals / np.expm1(in_intervals)
        bends = shares * (shares + in_intervals - 1)
        slope += (self._found_counts * shares) @ self._found_terms
        information += (self._found_terms.T * (self._found_counts * bends)) @ self._found_terms
        return slope, information
