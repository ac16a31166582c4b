"""Maximum likelihood for one law, with right censoring and left truncation.

A unit watched from age a to age t adds log f(t) - log S(a) if it failed, and log S(t) - log S(a) if not. A point is
the logarithms of scipy's shape, where the law has one, and of its scale.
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
    """The search for the maximum did not settle on a point."""


class Maximum(NamedTuple):
    point: Floats
    covariance: Floats
    """The inverse of the observed information."""
    log_likelihood: float


def log_likelihood(law: str, lives: Lifetimes) -> Callable[[Floats], float]:
    family, failed, late = FAMILIES[law], lives.failed, lives.entry > 0
    ages, groups = np.unique(np.r_[lives.time[~failed], lives.entry[late]], return_inverse=True)
    weights = np.bincount(groups, np.r_[lives.quantity[~failed], -lives.quantity[late]], len(ages))
    ends, groups = np.unique(lives.time[failed], return_inverse=True)
    counts = np.bincount(groups, lives.quantity[failed])

    def value(point: Floats) -> float:
        if not np.all(np.abs(point) < _BOUND):
            return -np.inf
        *shapes, scale = np.exp(point)
        logs = family.logsf(ages, *shapes, scale=scale)
        # Where a unit had no chance of reaching its age, the terms are huge and their sum is rounding error.
        if logs.size and not logs.min() > -1e7:
            return -np.inf
        total = counts @ family.logpdf(ends, *shapes, scale=scale) + weights @ logs
        return float(total) if np.isfinite(total) else -np.inf

    return value


def maximum(law: str, lives: Lifetimes) -> Maximum:
    with np.errstate(all="ignore"):
        value = log_likelihood(law, lives)
        if law == "exponential":
            point = np.log([lives.exposure / lives.failures])
            return Maximum(point, np.array([[1 / lives.failures]]), value(point))
        few = _coarse(lives)
        nearly = log_likelihood(law, few)
        start = max(_starts(law, few), key=nearly)
        if not np.isfinite(nearly(start)):
            raise NoMaximum
        options = {"initial_simplex": start + np.array([[0, 0], [0.3, 0], [0, 0.1]]), "xatol": 1e-3, "fatol": 1e-4}
        rough = optimize.minimize(lambda x: -nearly(x), start, method="Nelder-Mead", options=options | {"maxfev": 600})
        return _newton(value, rough.x)


def _coarse(lives: Lifetimes) -> Lifetimes:
    """Long records with their ages rounded up to quantiles, which is enough to come near the maximum."""
    if len(lives.time) <= _QUANTILES:
        return lives
    shares = np.linspace(0, 1, _QUANTILES // 2)
    grid = np.unique(np.r_[0, np.quantile(lives.time, shares), np.quantile(lives.time[lives.failed], shares)])
    time, entry = (grid[np.searchsorted(grid, ages)] for ages in (lives.time, lives.entry))
    return lives._replace(time=time, entry=entry)


def _starts(law: str, lives: Lifetimes) -> list[Floats]:
    """Laws of many shapes that agree with a rough Weibull on the chance of reaching the middle failure's age."""
    middle = np.median(lives.time[lives.failed])
    powers = np.geomspace(0.1, 300, 24)
    sums = np.array([lives.quantity @ ((lives.time / middle) ** k - (lives.entry / middle) ** k) for k in powers])
    mean_log = np.average(np.log(lives.time[lives.failed] / middle), weights=lives.quantity[lives.failed])
    profile = np.nan_to_num(np.log(powers / sums) + powers * mean_log, nan=-np.inf, posinf=-np.inf)
    hazard = min(lives.failures / sums[profile.argmax()], 30.0)
    shapes = hazard / np.expm1(powers) if law == "gompertz" else np.geomspace(1e-3, 1e4, 22)
    scales = middle / FAMILIES[law].isf(np.exp(-hazard), shapes)
    return list(np.log(np.column_stack([shapes, scales])))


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
    raise NoMaximum


def _derivatives(value: Callable[[Floats], float], point: Floats, axes: Floats) -> tuple[float, Floats, Floats]:
    steps, height = _PROBE * axes.T, value(point)
    up, down, far_up, far_down = (np.array([value(point + k * step) for step in steps]) for k in (1, -1, 2, -2))
    curvature = np.diag(up + down - 2 * height)
    for i, j in combinations(range(len(point)), 2):
        both = value(point + steps[i] + steps[j]) + value(point - steps[i] - steps[j]) - 2 * height
        curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    return height, (8 * (up - down) - (far_up - far_down)) / (12 * _PROBE), curvature / _PROBE**2
