"""Laws as hazards that are linear between knots, for `kernel.curves`."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from npvopt.estimate.kernel.curves import GUIDE_BITS, LEAST_POWER, MOST_POWER
from npvopt.estimate.kernel.layout import KNOT, Curves
from npvopt.estimate.tables.parameters import LawParameters

# Knots are close over the last powers of two of the ages reached, and further apart over those before.
_FINE_OCTAVES = 8
_FINE_KNOTS = 48
_COARSE_OCTAVES = 24
_COARSE_KNOTS = 8
_MOST_FINE_KNOTS = 2048
# A drawn scale is at most this many standard deviations from the stated one.
_DEVIATIONS = 6.5
_LARGEST = 1e60

NO_CURVES = Curves(knots=np.zeros(0, KNOT), guides=np.zeros((0, 2, 0), np.int32))


def _ages(law: LawParameters, oldest: float) -> np.ndarray:
    if law.ages:
        return np.union1d([0.0], law.ages)
    if law.law == "exponential":
        return np.array([0.0, 1.0])
    last = oldest * math.exp(min(_DEVIATIONS * law.scale_deviation, 100))
    first = min(oldest, law.scale) / 2**_FINE_OCTAVES
    fine = np.geomspace(first, last, min(math.ceil(_FINE_KNOTS * math.log2(last / first)), _MOST_FINE_KNOTS))
    coarse = first * np.exp2(np.arange(-_COARSE_OCTAVES, 0, 1 / _COARSE_KNOTS))
    return np.concatenate([[0.0], coarse, fine])


def _knots(law: LawParameters, oldest: float) -> np.ndarray:
    """By shape. Between two ages, the hazard has the law's integral, and its slope unless that would pass below 0."""
    ages = _ages(law, oldest)
    widths = np.diff(ages)
    cumulative = np.maximum.accumulate(np.fmin(law.cumulative_hazard(ages), _LARGEST), axis=1)
    hazards = np.fmin(law.hazard(ages), _LARGEST)
    means = np.diff(cumulative) / widths
    rises = np.clip(np.diff(hazards), -2 * means, 2 * means)
    moments = np.diff(cumulative) * (ages[:-1] + widths / 2) + rises * widths**2 / 12
    knots = np.zeros((len(cumulative), len(ages) + 1), KNOT)
    knots["age"] = [*ages, math.inf]
    knots["cumulative"][:, :-1] = cumulative
    knots["cumulative"][:, -1] = math.inf
    knots["hazard"][:, :-2] = means - rises / 2
    knots["hazard"][:, -2] = hazards[:, -1]
    knots["slope"][:, :-2] = rises / widths
    knots["moment"][:, 1:-1] = np.cumsum(moments, axis=1)
    return knots


@lru_cache(maxsize=64)
def _curves(law: LawParameters, oldest: float) -> Curves:
    knots = _knots(law, oldest)
    power, cell = np.divmod(np.arange(LEAST_POWER << GUIDE_BITS, MOST_POWER << GUIDE_BITS), 1 << GUIDE_BITS)
    starts = np.ldexp(1 + cell / (1 << GUIDE_BITS), power)
    starts[0] = 0.0
    guides = [
        [shape * len(own) + np.searchsorted(own[column], starts, "right") - 1 for column in ("age", "cumulative")]
        for shape, own in enumerate(knots)
    ]
    return Curves(knots=knots.ravel(), guides=np.array(guides, np.int32))


def curves_of(laws: Sequence[LawParameters], oldest: float) -> Curves:
    """A curve for each shape of each law, in order, that is good up to the age `oldest`."""
    # Rounded up, so that pools with one law share its curves.
    each = [_curves(law, 2.0 ** math.ceil(math.log2(max(oldest, 1e-9)))) for law in laws]
    if len(each) < 2:
        return each[0] if each else NO_CURVES
    offsets = np.cumsum([0, *(len(own.knots) for own in each[:-1])], dtype=np.int32)
    return Curves(
        knots=np.concatenate([own.knots for own in each], dtype=KNOT),
        guides=np.concatenate([own.guides + offset for own, offset in zip(each, offsets, strict=True)]),
    )
