"""The six laws in closed form, written to keep their digits in both tails.

scipy.stats has them too, but takes a second to import, which every command would pay.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy  # It loads scipy.special on first use, which only the gamma and lognormal laws make.

_Formula = Callable[[Any, Any], Any]


class Family(NamedTuple):
    """A law's formulas at a scale of 1. Its methods take any scale, and broadcast their arguments."""

    hazard_at: _Formula  # The cumulative hazard, from the age and the shape.
    log_hazard_at: _Formula
    age_at: _Formula  # From the cumulative hazard and the shape.

    def cumulative_hazard(self, ages: Any, shape: Any, scale: Any = 1.0) -> Any:
        with np.errstate(all="ignore"):
            return self.hazard_at(np.maximum(ages, 0.0) / scale, shape)

    def hazard(self, ages: Any, shape: Any, scale: Any = 1.0) -> Any:
        with np.errstate(all="ignore"):
            return np.exp(self.log_hazard_at(np.maximum(ages, 0.0) / scale, shape)) / scale

    def log_density(self, ages: Any, shape: Any, scale: Any = 1.0) -> Any:
        with np.errstate(all="ignore"):
            scaled = np.asarray(ages) / scale
            return self.log_hazard_at(scaled, shape) - self.hazard_at(scaled, shape) - np.log(scale)

    def age(self, cumulative_hazards: Any, shape: Any, scale: Any = 1.0) -> Any:
        with np.errstate(all="ignore"):
            return scale * self.age_at(np.asarray(cumulative_hazards, float), shape)


def _log_power(base: Any, exponent: Any) -> Any:
    """The logarithm of `base ** exponent`, which is 0 for an exponent of 0 even where the base is."""
    return np.where(exponent == 0, 0.0, exponent * np.log(base))


def _gamma_hazard(age: Any, shape: Any) -> Any:
    age, shape = np.broadcast_arrays(age, shape)
    survival = scipy.special.gammaincc(shape, age)
    hazard = np.array(-np.log(survival))
    early, late = survival > 0.5, (survival < 1e-300) & np.isfinite(age)
    hazard[early] = -np.log1p(-scipy.special.gammainc(shape[early], age[early]))
    if late.any():
        # The survival underflows here, where Legendre's continued fraction needs only a few terms.
        age, shape, tail = age[late], shape[late], 0.0
        for k in range(12, 0, -1):
            tail = k * (shape - k) / (age - shape + 2 * k + 1 + tail)
        hazard[late] = age - shape * np.log(age) + scipy.special.gammaln(shape) + np.log(age - shape + 1 + tail)
    return hazard


def _gamma_age(hazard: Any, shape: Any) -> Any:
    hazard, shape = np.broadcast_arrays(hazard, shape)
    early, late = hazard < 1, (hazard > 600) & np.isfinite(hazard)
    ages = np.empty(hazard.shape)
    ages[early] = scipy.special.gammaincinv(shape[early], -np.expm1(-hazard[early]))
    ages[~early & ~late] = scipy.special.gammainccinv(shape[~early & ~late], np.exp(-hazard[~early & ~late]))
    # Where the survival underflows: Newton's method, with the hazard rate's limit as the slope.
    hazard, shape = hazard[late], shape[late]
    age = shape + hazard + np.sqrt(2 * shape * hazard)
    for _ in range(5):
        age += (hazard - _gamma_hazard(age, shape)) / (1 - (shape - 1) / age)
    ages[late] = age
    return ages


def _gamma_log_hazard(age: Any, shape: Any) -> Any:
    return _log_power(age, shape - 1) - age - scipy.special.gammaln(shape) + _gamma_hazard(age, shape)


def _lognormal_hazard(age: Any, sigma: Any) -> Any:
    return -scipy.special.log_ndtr(-np.log(age) / sigma)


def _lognormal_log_hazard(age: Any, sigma: Any) -> Any:
    log_density = -((np.log(age) / sigma) ** 2) / 2 - np.log(sigma * age * np.sqrt(2 * np.pi))
    return np.where(age > 0, log_density + _lognormal_hazard(age, sigma), -np.inf)


def _loglogistic_hazard(age: Any, shape: Any) -> Any:
    return np.logaddexp(0.0, shape * np.log(age))


_WEIBULL = Family(
    lambda age, shape: age**shape,
    lambda age, shape: np.log(shape) + _log_power(age, shape - 1),
    lambda hazard, shape: hazard ** (1 / shape),
)

FAMILIES = {
    "weibull": _WEIBULL,
    "exponential": _WEIBULL,  # With a shape of 1.
    "lognormal": Family(
        _lognormal_hazard,
        _lognormal_log_hazard,
        lambda hazard, sigma: np.exp(-sigma * scipy.special.ndtri_exp(-hazard)),
    ),
    "gamma": Family(_gamma_hazard, _gamma_log_hazard, _gamma_age),
    "gompertz": Family(
        lambda age, shape: shape * np.expm1(age),
        lambda age, shape: np.log(shape) + age,
        lambda hazard, shape: np.log1p(hazard / shape),
    ),
    "loglogistic": Family(
        _loglogistic_hazard,
        lambda age, shape: np.log(shape) + _log_power(age, shape - 1) - _loglogistic_hazard(age, shape),
        lambda hazard, shape: np.exp((hazard + np.log(-np.expm1(-hazard))) / shape),
    ),
}
