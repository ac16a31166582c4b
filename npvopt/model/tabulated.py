"""A hazard that is linear between given ages, and constant outside them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from npvopt.support.arrays import Floats


class TabulatedHazard:
    """The stretches between the ages. The first begins at age 0, and the last never ends."""

    def __init__(self, ages: Sequence[float], hazards: Sequence[float]) -> None:
        self._starts = np.union1d([0.0], ages)
        self._hazards = np.interp(self._starts, ages, hazards)
        widths = np.diff(self._starts)
        self._slopes = np.append(np.diff(self._hazards) / widths, 0.0)
        areas = widths * (self._hazards[1:] + self._hazards[:-1]) / 2
        self._cumulative = np.append(0.0, np.cumsum(areas))

    def hazard(self, ages: ArrayLike) -> Floats:
        return np.interp(np.asarray(ages, float), self._starts, self._hazards)

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        reached = np.maximum(np.asarray(ages, float), 0.0)
        stretch = np.searchsorted(self._starts, reached, side="right") - 1
        mean_hazard = (self._hazards[stretch] + self.hazard(reached)) / 2
        # An endless stretch with no hazard adds nothing.
        years = np.where(mean_hazard > 0, reached - self._starts[stretch], 0.0)
        return self._cumulative[stretch] + mean_hazard * years

    def age(self, cumulative_hazards: ArrayLike) -> Floats:
        """The first age with each cumulative hazard, which is infinite if the hazard dies out before."""
        wanted = np.asarray(cumulative_hazards, float)
        stretch = np.maximum(np.searchsorted(self._cumulative, wanted, side="left") - 1, 0)
        left = wanted - self._cumulative[stretch]
        first = self._hazards[stretch]
        with np.errstate(all="ignore"):
            last = np.sqrt(np.maximum(first**2 + 2 * self._slopes[stretch] * left, 0.0))
            years = np.where(left > 0, 2 * left / (first + last), 0.0)
        return np.where(np.isinf(wanted), np.inf, self._starts[stretch] + years)
