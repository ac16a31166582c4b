"""A law's parameters, and their draws where it is uncertain.

A scale only stretches time, so each history has its own. A shape needs its own tables, so it is drawn from a grid.
A mean over that grid is the trapezoidal rule, whose error for a normal weight falls faster than any power of the step
(Trefethen and Weideman, 2014).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from npvopt.estimate.kernel.layout import DRAWN_LAW
from npvopt.model.families import FAMILIES
from npvopt.model.laws import Law, Tabulated
from npvopt.model.tabulated import TabulatedHazard

# The grid of shapes, in standard deviations of their logarithm.
_SHAPE_STEP = 0.25
_SHAPE_STEPS = 20


class LawParameters(NamedTuple):
    """A law's shape and scale, whatever it calls them, with the standard deviations of their logarithms.

    A tabulated law has its ages and hazards in their place.
    """

    law: str
    shape: float = 1.0  # Also for a law that has none.
    scale: float = 1.0
    shape_deviation: float = 0.0
    scale_deviation: float = 0.0
    correlation: float = 0.0
    ages: tuple[float, ...] = ()
    hazards: tuple[float, ...] = ()

    @classmethod
    def of(cls, law: Law) -> "LawParameters":
        if isinstance(law, Tabulated):
            return cls(law.law, ages=law.ages, hazards=law.hazard)
        values = law.parameters
        deviations = {name: value or 0.0 for name, value in law.uncertainty or ()}
        [scale] = values.keys() & {"scale", "mean", "median"}
        shape = min(values.keys() - {scale}, default="")
        shape_deviation = deviations.get(shape, 0.0)
        scale_deviation = deviations.get(scale, 0.0)
        return cls(
            law.law,
            shape=values.get(shape, 1.0),
            scale=values[scale],
            shape_deviation=shape_deviation,
            scale_deviation=scale_deviation,
            correlation=deviations["correlation"] if shape_deviation and scale_deviation else 0.0,
        )

    @property
    def dimensions(self) -> int:
        """How many independent normal numbers one draw of the law takes."""
        return bool(self.shape_deviation) + bool(self.scale_deviation and abs(self.correlation) < 1)

    @property
    def shapes(self) -> np.ndarray:
        """The grid, as a column."""
        steps = _SHAPE_STEPS if self.shape_deviation else 0
        return self.shape * np.exp(self.shape_deviation * _SHAPE_STEP * np.arange(-steps, steps + 1.0))[:, None]

    def draw(self, normals: np.ndarray) -> np.ndarray:
        """From normal numbers (dimensions, histories), each history's DRAWN_LAW."""
        laws = np.zeros(normals.shape[1], DRAWN_LAW)
        log_scale = math.sqrt(1 - self.correlation**2) * normals[-1] if len(normals) else 0.0
        if self.shape_deviation:
            # Rounding adds a twelfth of the step's square to the variance (Sheppard), which is taken off first.
            steps = np.rint(normals[0] * math.sqrt(_SHAPE_STEP**-2 - 1 / 12)).clip(-_SHAPE_STEPS, _SHAPE_STEPS)
            laws["row"] = steps + _SHAPE_STEPS
            log_scale += self.correlation * _SHAPE_STEP * steps
        laws["scale"] = np.exp(self.scale_deviation * log_scale)
        return laws

    # These three have a row for each shape.
    def hazard(self, ages: ArrayLike) -> np.ndarray:
        if self.ages:
            return np.atleast_2d(TabulatedHazard(self.ages, self.hazards).hazard(ages))
        return FAMILIES[self.law].hazard(ages, self.shapes, self.scale)

    def cumulative_hazard(self, ages: ArrayLike) -> np.ndarray:
        if self.ages:
            return np.atleast_2d(TabulatedHazard(self.ages, self.hazards).cumulative_hazard(ages))
        return FAMILIES[self.law].cumulative_hazard(ages, self.shapes, self.scale)

    def age(self, cumulative_hazards: ArrayLike) -> np.ndarray:
        if self.ages:
            return np.atleast_2d(TabulatedHazard(self.ages, self.hazards).age(cumulative_hazards))
        return FAMILIES[self.law].age(cumulative_hazards, self.shapes, self.scale)
