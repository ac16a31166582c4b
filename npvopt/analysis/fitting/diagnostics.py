"""Tests for what a fitted law misses: groups that differ, units that were only mended, and repairs that cluster.

Each must find far more than chance would, since it is run on every fit, unasked.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from npvopt.analysis.fitting.covariates import MOST_LEVELS, Covariate
from npvopt.analysis.fitting.curves import expected_counts
from npvopt.analysis.fitting.fits import LawFit, highest, known_point
from npvopt.analysis.fitting.maximum import NoMaximum, maximum
from npvopt.analysis.fitting.observations import Observations, Occurrences, Stretches
from npvopt.support.arrays import Floats, Ints

_BY_CHANCE = 1e-3
_TINY = 1e-9
_LEAST_RATIO = 1.5  # Of two groups' hazards. Long records would find any difference significant.
_LEAST_EXPECTED = 0.5  # Events in a group, below which its ratio says nothing.
_BANDS = 3  # Into which a column of numbers is cut.
_SAME_ORDER = 0.9  # The correlation of ranks from which a column only restates the ages.
_DECISIVE = 5.0  # A gain in log-likelihood: odds of about 150 to 1.
_CONTIGUOUS = 1e-6  # Years.
_OVERDISPERSED = 1.5


class Separation(NamedTuple):
    """The groups of a column that have the most events, and the fewest, for those expected of them."""

    worst: str
    best: str


def separation(column: Covariate, fit: LawFit, observed: Observations) -> Separation | None:
    """Whether a column that was left alone would better the fit far more than chance.

    The log-rank test (Peto, 1972) picks the columns that are worth a second fit, with a factor for each group. It is
    too weak to decide, since a law that pools unlike groups bends its shape to hide them.
    """
    groups, labels = _groups(column)
    if not 1 < len(labels) <= min(MOST_LEVELS, len(groups) / 2) or _restates_the_outcome(column, observed):
        return None
    counts = observed.counts
    expected = expected_counts(fit, observed)
    seen = np.bincount(groups, counts)
    due = np.maximum(np.bincount(groups, expected), _TINY)
    kept = np.flatnonzero(np.maximum(seen, due) >= _LEAST_EXPECTED)
    ratios = seen[kept] / due[kept]
    if len(kept) < 2 or ratios.max() <= _LEAST_RATIO * ratios.min():
        return None
    deviance = 2 * np.sum(seen * np.log(np.maximum(seen, _TINY) / due) - seen + due)
    degrees = len(labels) - 1
    if deviance < degrees + np.sqrt(2 * degrees):  # Within one standard deviation of what chance gives.
        return None

    grouping = Covariate(column.column, groups.astype(float), tuple(labels))
    statistic = 2 * (highest(fit, replace(observed, covariates=[*observed.covariates, grouping])) - fit.log_likelihood)
    if observed.role == "rate":
        statistic /= max(_dispersion(counts, expected * (seen / due)[groups]), 1.0)
    if not scipy.special.chdtrc(degrees, statistic) < _BY_CHANCE:
        return None
    return Separation(worst=labels[kept[ratios.argmax()]], best=labels[kept[ratios.argmin()]])


def _groups(column: Covariate) -> tuple[Ints, list[str]]:
    """Each stretch's group, and the groups in words."""
    if column.levels:
        return column.values.astype(np.intp), list(column.levels)
    distinct, groups = np.unique(column.values, return_inverse=True)
    if len(distinct) > _BANDS:
        cuts = np.quantile(column.values, np.arange(1, _BANDS) / _BANDS)
        groups = np.unique(np.searchsorted(cuts, column.values), return_inverse=True)[1]
    labels = []
    for group in range(groups.max() + 1):
        members = column.values[groups == group]
        labels.append(" to ".join(dict.fromkeys([f"{members.min():g}", f"{members.max():g}"])))
    return groups, labels


def _restates_the_outcome(column: Covariate, observed: Observations) -> bool:
    """Whether a column only says which units failed, as a cause does, or at what age, as a row's number may."""
    failed = observed.counts > 0
    of_survivors = np.unique(column.values[~failed])
    if observed.role == "life" and len(of_survivors) == 1 and of_survivors[0] not in column.values[failed]:
        return True
    if column.levels:
        return False
    ranks = [np.argsort(np.argsort(values)) for values in (column.values, observed.rough_exits)]
    return len(np.unique(column.values)) > _BANDS and abs(np.atleast_2d(np.corrcoef(ranks))[0, 1]) > _SAME_ORDER


def overdispersion(fit: LawFit, observed: Observations) -> float | None:
    """How many times more the units' numbers of repairs vary than a Poisson process allows, if that is plain."""
    expected = expected_counts(fit, observed)
    dispersion = _dispersion(observed.counts, expected)
    degrees = np.count_nonzero(expected >= _LEAST_EXPECTED)
    is_plain = dispersion > _OVERDISPERSED and scipy.special.chdtrc(degrees, dispersion * degrees) < _BY_CHANCE
    return dispersion if is_plain else None


def _dispersion(counts: Floats, expected: Floats) -> float:
    """Pearson's statistic for each stretch in which enough events are expected."""
    kept = expected >= _LEAST_EXPECTED
    return float(np.mean((counts[kept] - expected[kept]) ** 2 / expected[kept])) if kept.any() else 1.0


def failures_repeat_ever_sooner(lives: Observations, positions: Ints) -> bool:
    """Whether the failures at each of the stretches' `positions` are far better explained as repairs of one unit.

    Both accounts are of the same events, so their likelihoods compare: a Weibull life that each failure starts anew,
    and a rising Weibull rate that none does. These are the two ends of Kijima's model (1989).
    """
    renewed = Observations("life", lives.stretches, lives.events)
    mended = _never_renewed(renewed, positions)
    if lives.events.inspected.any() or np.count_nonzero(mended.counts > 1) == 0:
        return False
    unknown = known_point("weibull", {})
    with suppress(NoMaximum):
        as_repairs = maximum("weibull", mended, unknown)
        gain = as_repairs.log_likelihood - maximum("weibull", renewed, unknown).log_likelihood
        return bool(as_repairs.point[0] > 0 and gain > _DECISIVE)
    return False


def _never_renewed(lives: Observations, positions: Ints) -> Observations:
    """The same records, with each life that starts at a failure joined to the one that failed."""
    order = np.lexsort((lives.stretches.installed, positions))
    each = Stretches(*(column[order] for column in lives.stretches))
    failed = lives.counts[order] > 0
    goes_on = (
        failed[:-1]
        & (np.diff(positions[order]) == 0)
        & (each.quantity[:-1] == each.quantity[1:])
        & (abs(each.installed[:-1] + each.exit[:-1] - each.installed[1:]) < _CONTIGUOUS)
    )
    firsts = np.flatnonzero(np.r_[True, ~goes_on])
    lasts = np.flatnonzero(np.r_[~goes_on, True])
    unit = np.cumsum(np.r_[True, ~goes_on]) - 1
    ages = each.exit + each.installed - each.installed[firsts][unit]
    joined = Stretches(*(column[firsts] for column in each))._replace(exit=ages[lasts])
    events = Occurrences(
        stretch=unit[failed], age=ages[failed], quantity=each.quantity[failed], last_working=ages[failed]
    )
    return Observations("rate", joined, events)
