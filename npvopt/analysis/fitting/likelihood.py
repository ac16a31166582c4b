"""Maximum likelihood for one law, with censoring and left truncation (Meeker and Escobar, 1998, chapters 2 and 11).

A unit watched from the age a adds to the log-likelihood, less log S(a):

    log f(t)            if it failed at the age t,
    log S(t)            if it still worked at t,
    log(S(s) - S(t))    if it worked at s and was found failed at t.

A point is the logarithms of the shape, where the law has one, and of its scale.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

from npvopt.analysis.fitting.lifetimes import Floats, Lifetimes
from npvopt.model.families import FAMILIES

_BOUND = 250.0  # On a logarithm: far beyond any life, and short of overflow.
_QUANTILES = 2_000
_NEWTON_STEPS = 25
_PROBE = 0.02  # Standard errors between the points of a finite difference.
_CLOSE = 1e-4  # Standard errors from the maximum.


class NoMaximum(Exception):
    """The search for the maximum did not settle on a point. `height` is the log-likelihood that it had reached."""

    def __init__(self, height: float) -> None:
        self.height = height


class Maximum(NamedTuple):
    """The peak of the likelihood."""

    point: Floats
    covariance: Floats
    """The inverse of the observed information, with zeros for a known parameter."""
    log_likelihood: float


def log_likelihood(law: str, lives: Lifetimes) -> Callable[[Floats], float]:
    """The log-likelihood of `lives` as a function of a point."""
    family, inspected, late = FAMILIES[law], lives.inspected, lives.entry > 0
    exact = lives.failed & ~inspected
    ages, groups = np.unique(np.r_[lives.last_working[~exact], lives.entry[late]], return_inverse=True)
    weights = np.bincount(groups, np.r_[lives.quantity[~exact], -lives.quantity[late]], len(ages))
    ends, groups = np.unique(lives.time[exact], return_inverse=True)
    counts = np.bincount(groups, lives.quantity[exact])
    since, until = np.searchsorted(ages, lives.last_working[inspected]), lives.time[inspected]
    found = lives.quantity[inspected]

    def value(point: Floats) -> float:
        if not np.all(np.abs(point) < _BOUND):
            return -np.inf
        shape, scale = [1.0, *np.exp(point)][-2:]  # The exponential law has only a scale.
        logs = -family.cumulative_hazard(ages, shape, scale)
        # Where a unit had no chance of reaching its age, the terms are huge and their sum is rounding error.
        if logs.size and not logs.min() > -1e7:
            return -np.inf
        total = counts @ family.log_density(ends, shape, scale) + weights @ logs
        if found.size:
            # S(s) - S(t) is S(s), counted above, times 1 - S(t) / S(s), which keeps its digits in both tails.
            total += found @ np.log(-np.expm1(-family.cumulative_hazard(until, shape, scale) - logs[since]))
        return float(total) if np.isfinite(total) else -np.inf

    return value


def maximum(law: str, lives: Lifetimes, known: Floats) -> Maximum:
    """The most likely point among those that agree with `known`, a point with NaN for each parameter to fit."""
    free = np.isnan(known)

    def whole(values: Floats) -> Floats:
        point = known.copy()
        point[free] = values
        return point

    with np.errstate(all="ignore"):
        value = log_likelihood(law, lives)
        if law == "exponential" and not lives.inspected.any():
            point = np.log([lives.exposure / lives.failures])
            return Maximum(point, np.array([[1 / lives.failures]]), value(point))
        few = _coarse(lives)
        nearly = log_likelihood(law, few)
        start = max(_starts(law, few.midpoints(), known)[:, free], key=lambda x: nearly(whole(x)))
        if not np.isfinite(nearly(whole(start))):
            raise NoMaximum(-np.inf)
        simplex = start + np.vstack([np.zeros(len(start)), np.diag([0.3, 0.1][-len(start) :])])
        options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-4, "maxfev": 600}
        rough = optimize.minimize(lambda x: -nearly(whole(x)), start, method="Nelder-Mead", options=options)
        peak = _newton(lambda x: value(whole(x)), rough.x)
    covariance = np.zeros((len(known), len(known)))
    covariance[np.ix_(free, free)] = peak.covariance
    return Maximum(whole(peak.point), covariance, peak.log_likelihood)


def _coarse(lives: Lifetimes) -> Lifetimes:
    """Long records with their ages rounded up to quantiles, which is enough to come near the maximum."""
    if len(lives.time) <= _QUANTILES:
        return lives
    shares = np.linspace(0, 1, _QUANTILES // 2)
    grid = np.unique(np.r_[0, np.quantile(lives.time, shares), np.quantile(lives.time[lives.failed], shares)])
    time, entry, since = (grid[np.searchsorted(grid, ages)] for ages in (lives.time, lives.entry, lives.last_working))
    return Lifetimes.grouped(time, lives.failed, entry, lives.quantity, since)


def _starts(law: str, lives: Lifetimes, known: Floats) -> Floats:
    """Laws of many shapes that agree with a rough Weibull on the chance of reaching the middle failure's age."""
    if law == "exponential":
        return np.log([[lives.exposure / lives.failures]])
    middle = np.median(lives.time[lives.failed])
    powers = np.geomspace(0.1, 300, 24)
    sums = np.array([lives.quantity @ ((lives.time / middle) ** k - (lives.entry / middle) ** k) for k in powers])
    if not np.isnan(known[0]):
        # Scarce failures say nothing of the rough Weibull's shape, so each of them suggests a scale.
        hazards, shapes = np.minimum(lives.failures / sums, 30.0), np.full(len(powers), np.exp(known[0]))
    else:
        mean_log = np.average(np.log(lives.time[lives.failed] / middle), weights=lives.quantity[lives.failed])
        profile = np.nan_to_num(np.log(powers / sums) + powers * mean_log, nan=-np.inf, posinf=-np.inf)
        hazards = min(lives.failures / sums[profile.argmax()], 30.0)
        shapes = hazards / np.expm1(powers) if law == "gompertz" else np.geomspace(1e-3, 1e4, 22)
    scales = middle / FAMILIES[law].age(hazards, shapes)
    return np.log(np.column_stack([shapes, scales]))


def _newton(value: Callable[[Floats], float], point: Floats) -> Maximum:
    """Newton's method, in axes one standard error long so that a narrow ridge is as easy as a round hill."""
    axes = np.eye(len(point)) * 1e-4 / _PROBE
    for _ in range(_NEWTON_STEPS):
        height, slope, curvature = _derivatives(value, point, axes)
        if not np.isfinite(curvature).all():
            break
        sizes, directions = np.linalg.eigh(-curvature)
        peaked, fitting = sizes.min() > 0, abs(sizes - 1).max() < 0.01
        whitening = directions / np.sqrt(np.maximum(abs(sizes), 1e-4))
        axes, step = axes @ whitening, whitening.T @ slope
        if peaked and fitting and np.linalg.norm(step) < _CLOSE:
            point = point + axes @ step
            return Maximum(point, axes @ axes.T, value(point))
        moves = (point + axes @ step / 4**halvings for halvings in range(6))
        point = next((move for move in moves if value(move) >= height - 1e-12 * abs(height)), point)
    raise NoMaximum(value(point))


def _derivatives(value: Callable[[Floats], float], point: Floats, axes: Floats) -> tuple[float, Floats, Floats]:
    steps, height = _PROBE * axes.T, value(point)
    up, down, far_up, far_down = (np.array([value(point + k * step) for step in steps]) for k in (1, -1, 2, -2))
    curvature = np.diag(up + down - 2 * height)
    for i, j in combinations(range(len(point)), 2):
        both = value(point + steps[i] + steps[j]) + value(point - steps[i] - steps[j]) - 2 * height
        curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    return height, (8 * (up - down) - (far_up - far_down)) / (12 * _PROBE), curvature / _PROBE**2
