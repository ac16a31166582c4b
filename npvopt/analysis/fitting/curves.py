"""What the records show without a law, beside what a fitted law expects of the same units."""

from typing import NamedTuple

import numpy as np

from npvopt.analysis.fitting.fits import LawFit
from npvopt.analysis.fitting.lifetimes import steps
from npvopt.analysis.fitting.observations import Observations, Stretches
from npvopt.model.laws import cumulative_hazard
from npvopt.support.arrays import Floats

_ROUNDING = 1e-8  # Years by which a date, put together again from an age, may fall short.


class YearlyCounts(NamedTuple):
    year: list[int]
    observed: list[int]
    expected: list[float]


def mean_cumulative_function(observed: Observations) -> tuple[Floats, Floats]:
    """Ages, and the mean number of events up to each for one unit of length, from the youngest age observed.

    This is Nelson's estimate (1995): each event adds one over the length that was watched at its age.
    """
    stretches = observed.stretches
    events = observed.events
    ages, same_age = np.unique(events.age, return_inverse=True)
    watched = _sum_below(stretches.entry, stretches.size, ages, inclusive=True)
    watched -= _sum_below(stretches.exit, stretches.size, ages, inclusive=False)
    means = np.cumsum(np.bincount(same_age, events.quantity) / watched)
    return steps(np.r_[stretches.entry.min(), ages], np.r_[0.0, means], until=observed.oldest)


def expected_curve(fit: LawFit, observed: Observations, ages: Floats) -> Floats:
    """The cumulative hazard from the first of `ages`, of the mix of units that was watched at each age.

    So it can be laid over the records' own curve, whatever the covariates. At an age when no unit was watched, a life
    is the average unit's; but no repairs are expected, as the records' own curve could show none.
    """
    stretches = observed.stretches
    knots = np.unique(np.r_[ages, stretches.entry, stretches.exit])
    average = np.exp(observed.average_terms @ fit.coefficient_values)
    factors = np.full(len(knots) - 1, average if observed.role == "life" else 0.0)
    watched = _watched_after(stretches, stretches.quantity, knots[:-1]) > 0
    sizes = _watched_after(stretches, stretches.size, knots[:-1])
    weighted = _watched_after(stretches, stretches.size * observed.factors(fit.coefficient_values), knots[:-1])
    factors[watched] = np.maximum(weighted[watched], 0) / sizes[watched]
    with np.errstate(all="ignore"):
        rises = np.nan_to_num(factors * np.diff(cumulative_hazard(fit.life, knots)), nan=np.inf)
        return np.r_[0.0, np.cumsum(rises)][np.searchsorted(knots, ages)]


def expected_counts(fit: LawFit, observed: Observations) -> Floats:
    """The number of events that the law expects in each stretch."""
    stretches = observed.stretches
    hazards = cumulative_hazard(fit.life, observed.rough_exits) - cumulative_hazard(fit.life, stretches.entry)
    return np.asarray(stretches.size * observed.factors(fit.coefficient_values) * hazards)


def yearly_counts(fit: LawFit, observed: Observations) -> YearlyCounts | None:
    """The events observed and expected in each calendar year. None for records of ages."""
    stretches = observed.stretches
    events = observed.events
    if np.isnan(stretches.installed).any():
        return None
    first = int(np.min(stretches.installed + stretches.entry) + _ROUNDING)
    last = max(int(np.max(stretches.installed + stretches.exit) - _ROUNDING), first)
    years = np.floor(stretches.installed[events.stretch] + events.age + _ROUNDING).astype(int)
    counts = np.bincount(np.clip(years, first, last) - first, events.quantity, last - first + 1)

    weights = stretches.size * observed.factors(fit.coefficient_values)

    def expected_before(year: int) -> float:
        ages = np.clip(year - stretches.installed, stretches.entry, stretches.exit)
        return float(weights @ cumulative_hazard(fit.life, ages))

    expected = np.diff([expected_before(year) for year in range(first, last + 2)])
    return YearlyCounts(list(range(first, last + 1)), observed=counts.astype(int).tolist(), expected=expected.tolist())


def _watched_after(stretches: Stretches, weights: Floats, ages: Floats) -> Floats:
    """The sum of the weights of the stretches that go on from each age."""
    entered = _sum_below(stretches.entry, weights, ages, inclusive=True)
    return entered - _sum_below(stretches.exit, weights, ages, inclusive=True)


def _sum_below(moments: Floats, weights: Floats, ages: Floats, *, inclusive: bool) -> Floats:
    order = np.argsort(moments)
    places = np.searchsorted(moments[order], ages, side="right" if inclusive else "left")
    return np.r_[0.0, np.cumsum(weights[order])][places]
