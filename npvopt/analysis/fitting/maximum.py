"""The peak of a law's likelihood, and the covariance of its estimates.

The best of many starts is improved on ages that are rounded for speed: by Newton's method or, where that finds no peak,
by Nelder and Mead's simplex. Newton's method then settles it on the true ages.
The covariance is the inverse of the observed information.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from npvopt.analysis.fitting.likelihood import Likelihood
from npvopt.analysis.fitting.observations import Observations
from npvopt.model.families import FAMILIES
from npvopt.support.arrays import Bools, Floats

_QUANTILES = 2_000
_NEWTON_STEPS = 25
_PROBE = 0.02  # Standard errors between the points of a finite difference.
_CLOSE = 1e-4  # Standard errors from the maximum.
_MOST_FIRST_HAZARD = 30.0  # Of a start, at the middle event's age.

_Height = Callable[[Floats], float]


class NoMaximum(Exception):
    """The search for the maximum did not settle on a point. `height` is the log-likelihood that it had reached."""

    def __init__(self, height: float) -> None:
        self.height = height


class Maximum(NamedTuple):
    point: Floats
    covariance: Floats
    """Of the point, with zeros for a known parameter."""
    log_likelihood: float
    coefficients: Floats
    coefficient_errors: Floats


class _Peak(NamedTuple):
    point: Floats
    axes: Floats
    """Its columns are independent moves of one standard error."""


def maximum(law: str, observed: Observations, known: Floats) -> Maximum:
    """The most likely point among those that agree with `known`, a point with NaN for each parameter to fit."""
    with np.errstate(all="ignore"):
        likelihood = Likelihood(law, observed)
        if law == "exponential" and not observed.events.inspected.any() and not observed.covariates:
            point = np.log([observed.exposure / observed.count])
            peak = _Peak(point, np.array([[observed.count**-0.5]]))
        else:
            peak = _newton(likelihood.height, _near_the_peak(law, observed, known), free=np.isnan(known))
        return _described(likelihood, peak)


def covariance_of_average_unit(law: str, observed: Observations, found: Maximum) -> Floats:
    """The covariance that the point needs, if it alone is to carry the doubt about the average unit's hazard.

    The law is that of a unit whose covariates are 0, which may be far from any real one. A study holds each unit's
    factor fixed, so the point's own covariance would overstate its doubt. Here the average unit's factor is fixed too,
    and the coefficients act only on the differences from it.
    """
    if not observed.covariates:
        return found.covariance
    average = observed.average_terms
    lengths = observed.stretches.length * np.exp(average @ found.coefficients)
    held = replace(observed, stretches=observed.stretches._replace(length=lengths))
    centred = observed.design._replace(terms=observed.design.terms - average)
    with np.errstate(all="ignore"):
        peak = _newton(Likelihood(law, held, centred).height, found.point, free=found.covariance.diagonal() > 0)
    return peak.axes @ peak.axes.T


def _described(likelihood: Likelihood, peak: _Peak) -> Maximum:
    profile = likelihood.profile(peak.point)
    if not np.all(np.linalg.eigvalsh(profile.information) > 0):
        raise NoMaximum(profile.height)
    # A coefficient is in doubt with the point held, and also moves with the point.
    variances = np.linalg.inv(profile.information).diagonal().copy()
    for axis in peak.axes.T if len(variances) else ():
        up = likelihood.profile(peak.point + _PROBE * axis).coefficients
        down = likelihood.profile(peak.point - _PROBE * axis).coefficients
        variances += ((up - down) / (2 * _PROBE)) ** 2
    return Maximum(
        point=peak.point,
        covariance=peak.axes @ peak.axes.T,
        log_likelihood=profile.height,
        coefficients=profile.coefficients,
        coefficient_errors=np.sqrt(variances),
    )


def _near_the_peak(law: str, observed: Observations, known: Floats) -> Floats:
    free = np.isnan(known)
    rough = Likelihood(law, _rounded(observed), observed.design)

    def whole(values: Floats) -> Floats:
        point = known.copy()
        point[free] = values
        return point

    def depth(values: Floats) -> float:
        return -rough.height(whole(values))

    start = min(_starts(law, observed, known)[:, free], key=depth)
    if not np.isfinite(depth(start)):
        raise NoMaximum(-np.inf)
    with suppress(NoMaximum):
        return _newton(rough.height, whole(start), free).point
    simplex = start + np.vstack([np.zeros(len(start)), np.diag([0.3, 0.1][-len(start) :])])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-4, "maxfev": 600}
    return whole(scipy.optimize.minimize(depth, start, method="Nelder-Mead", options=options).x)


def _rounded(observed: Observations) -> Observations:
    """Long records with their ages rounded up to quantiles, which is enough to come near the maximum."""
    stretches = observed.stretches
    events = observed.events
    if len(stretches.exit) + len(events.age) <= _QUANTILES:
        return observed
    shares = np.linspace(0, 1, _QUANTILES // 2)
    grid = np.unique(np.r_[0, np.quantile(stretches.exit, shares), np.quantile(events.age, shares)])

    def up(ages: Floats) -> Floats:
        return np.asarray(grid[np.searchsorted(grid, ages)])

    return replace(
        observed,
        stretches=stretches._replace(entry=up(stretches.entry), exit=up(stretches.exit)),
        events=events._replace(age=up(events.age), last_working=up(events.last_working)),
    )


def _starts(law: str, observed: Observations, known: Floats) -> Floats:
    """Laws of many shapes that agree with a rough Weibull on the cumulative hazard at the middle event's age."""
    if law == "exponential":
        return np.log([[observed.exposure / observed.count]])
    ages = observed.events.midpoints
    middle = np.median(ages)
    entries = observed.stretches.entry / middle
    exits = observed.rough_exits / middle
    powers = np.geomspace(0.1, 300, 24)
    sums = np.array([observed.stretches.size @ (exits**power - entries**power) for power in powers])
    hazards = np.minimum(observed.count / sums, _MOST_FIRST_HAZARD)
    if np.isnan(known[0]):
        mean_log = np.average(np.log(ages / middle), weights=observed.events.quantity)
        weibull_heights = np.nan_to_num(np.log(powers / sums) + powers * mean_log, nan=-np.inf, posinf=-np.inf)
        hazards = hazards[weibull_heights.argmax()]
        shapes = hazards / np.expm1(powers) if law == "gompertz" else np.geomspace(1e-3, 1e4, 22)
    else:
        # Scarce events say nothing of the rough Weibull's shape, so each of those suggests a scale.
        shapes = np.full(len(powers), np.exp(known[0]))
    scales = middle / FAMILIES[law].age(hazards, shapes)
    return np.log(np.column_stack([shapes, scales]))


def _newton(height: _Height, point: Floats, free: Bools) -> _Peak:
    """Newton's method, in axes one standard error long so that a narrow ridge is as easy as a round hill."""
    axes = np.eye(len(point))[:, free] * 1e-4 / _PROBE
    for _ in range(_NEWTON_STEPS):
        here = height(point)
        slope, curvature = _derivatives(height, point, here, axes)
        if not np.isfinite(curvature).all():
            break
        sizes, directions = np.linalg.eigh(-curvature)
        whitening = directions / np.sqrt(np.maximum(abs(sizes), 1e-4))
        axes = axes @ whitening
        step = whitening.T @ slope
        axes_were_right = abs(sizes - 1).max() < 0.01
        if axes_were_right and np.linalg.norm(step) < _CLOSE:
            return _Peak(point + axes @ step, axes)
        moves = (point + axes @ step / 4**halvings for halvings in range(6))
        point = next((move for move in moves if height(move) >= here - 1e-12 * abs(here)), point)
    raise NoMaximum(height(point))


def _derivatives(height: _Height, point: Floats, here: float, axes: Floats) -> tuple[Floats, Floats]:
    """The slope and the curvature along `axes`, by finite differences."""
    steps = _PROBE * axes.T

    def rises(multiple: int) -> Floats:
        return np.array([height(point + multiple * step) - here for step in steps])

    up = rises(1)
    down = rises(-1)
    slope = (8 * (up - down) - (rises(2) - rises(-2))) / (12 * _PROBE)
    curvature = np.diag(up + down)
    for i, j in combinations(range(len(steps)), 2):
        both = height(point + steps[i] + steps[j]) + height(point - steps[i] - steps[j]) - 2 * here
        curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    return slope, curvature / _PROBE**2
