"""Hazards that are linear between knots, so that the cumulative hazard and its inverse are closed forms.

A tabulated law is such a curve. Any other rate of repairs is made one, on knots so close that its cumulative hazard is
exact at each and good to about 1e-6 between. A float's own bits find its cell in a guide table (Chen and Asau, 1974).
"""

import math
from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import Curves
from npvopt.support.compilation import inlined

# A guide has 2 ** bits cells for each of these powers of two.
GUIDE_BITS = 5
LEAST_POWER = -20
MOST_POWER = 20
_FIRST_CELL = (1023 + LEAST_POWER) << GUIDE_BITS


@inlined
def _guide(curves: Curves, curve: int, column: Any, value: float) -> Any:
    cell = int(np.float64(value).view(np.int64) >> (52 - GUIDE_BITS)) - _FIRST_CELL
    cell = min(max(cell, 0), curves.guides.shape[2] - 1)
    return np.uint64(curves.guides[np.uint64(curve), column, np.uint64(cell)])


@inlined
def read_curve(curves: Curves, curve: int, age: float) -> tuple[float, float, float]:
    """The hazard at an age, its integral so far, and the integral of age × hazard."""
    index = _guide(curves, curve, np.int64(0), age)
    # The first step has no branch, which the processor would guess wrong. It is most often the only one.
    index += np.uint64(curves.knots[index + np.uint64(1)].age <= age)
    while curves.knots[index + np.uint64(1)].age <= age:
        index += np.uint64(1)
    knot = curves.knots[index]
    years = age - knot.age
    added = years * (knot.hazard + knot.slope * years * 0.5)
    moment = knot.moment + knot.age * added + years * years * (knot.hazard * 0.5 + knot.slope * years * (1 / 3))
    return knot.hazard + knot.slope * years, knot.cumulative + added, moment


@inlined
def invert_curve(curves: Curves, curve: int, cumulative: float) -> tuple[float, float]:
    """The age with a cumulative hazard, and the hazard there. If the hazard dies out before, the age is vast."""
    cumulative = min(cumulative, 1e100)
    index = _guide(curves, curve, np.int64(1), cumulative)
    index += np.uint64(curves.knots[index + np.uint64(1)].cumulative <= cumulative)
    while curves.knots[index + np.uint64(1)].cumulative <= cumulative:
        index += np.uint64(1)
    knot = curves.knots[index]
    left = cumulative - knot.cumulative
    hazard = math.sqrt(max(knot.hazard * knot.hazard + 2.0 * knot.slope * left, 1e-300))
    return knot.age + 2.0 * left / (knot.hazard + hazard), hazard
