"""A part's law as tables, and the draws of an uncertain law's parameters.

A scale only stretches time, so each history has its own. A shape needs its own tables, so it is drawn from a grid.
A mean over that grid is the trapezoidal rule, whose error for a normal weight falls faster than any power of the step
(Trefethen and Weideman, 2014).
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.kernel.layout import DRAWN_LAW, LawTables
from npvopt.estimate.kernel.lives import HAZARD_BITS, LEAST_HAZARD, MOST_HAZARD, SURVIVAL_BITS
from npvopt.model.families import FAMILIES
from npvopt.model.laws import Life

# Down to the smallest uniform (2^-33), times the smallest survival that a study admits on the side of long lives.
_SHORT_OCTAVES, _LONG_OCTAVES = 34, 86
_ENDLESS = 1e12
_NODES = np.array([0.0, 0.25, 0.75, 1.0])  # Chebyshev's, in a cell.
# The grid of shapes, in standard deviations of their logarithm.
_SHAPE_STEP, _SHAPE_STEPS = 0.25, 20
AGE_CELLS = 1024
# A large pool's exposures are renewed this often over the ages that its units reach.
MOST_RENEWALS = 32
# As a share of the lead time.
_SOON = 0.6


class Parameters(NamedTuple):
    """A law's shape and scale, whatever it calls them, with the standard deviations of their logarithms."""

    law: str
    shape: float  # 1 for a law that has none.
    scale: float
    shape_deviation: float
    scale_deviation: float
    correlation: float

    @classmethod
    def of(cls, life: Life) -> "Parameters":
        values, deviations = life.parameters, dict(life.uncertainty or ())
        [scale] = values.keys() & {"scale", "mean", "median"}
        shape = min(values.keys() - {scale}, default="")
        both = deviations.get(shape) or 0.0, deviations.get(scale) or 0.0
        correlation = (deviations.get("correlation") or 0.0) if all(both) else 0.0
        return cls(life.law, values.get(shape, 1.0), values[scale], *both, correlation)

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
        log_scale = math.sqrt(1 - self.correlation**2) * normals[-1]
        if self.shape_deviation:
            # Rounding adds a twelfth of the step's square to the variance (Sheppard), which is taken off first.
            steps = np.rint(normals[0] * math.sqrt(_SHAPE_STEP**-2 - 1 / 12)).clip(-_SHAPE_STEPS, _SHAPE_STEPS)
            laws["row"] = steps + _SHAPE_STEPS
            log_scale += self.correlation * _SHAPE_STEP * steps
        laws["scale"] = np.exp(self.scale_deviation * log_scale)
        return laws

    # These have a row for each shape.
    def cumulative_hazard(self, ages: Any) -> np.ndarray:
        return FAMILIES[self.law].cumulative_hazard(ages, self.shapes, self.scale)

    def log_density(self, ages: Any) -> np.ndarray:
        return FAMILIES[self.law].log_density(ages, self.shapes, self.scale)

    def age(self, cumulative_hazards: Any) -> np.ndarray:
        return FAMILIES[self.law].age(cumulative_hazards, self.shapes, self.scale)


def _cubics(ages: np.ndarray) -> np.ndarray:
    """The coefficients of the cubics through the ages (shapes, cells, nodes)."""
    ages[~(ages.max(axis=2) < _ENDLESS)] = _ENDLESS
    inverse = np.linalg.inv(np.vander(_NODES, increasing=True))
    table = np.einsum("sij,kj->sik", ages - ages[..., :1], inverse, order="C")
    table[..., 0] = ages[..., 0]
    return table


@lru_cache(maxsize=256)
def _by_survival(law: Parameters) -> np.ndarray:
    per_octave = 1 << SURVIVAL_BITS
    octave, cell = np.divmod(-np.arange(_LONG_OCTAVES * per_octave), per_octave)
    probability = np.ldexp(1 + (cell[:, None] + _NODES) / per_octave, octave[:, None] - 1)
    ages, short = np.zeros((1, 2 * len(cell), 4)), _SHORT_OCTAVES * per_octave
    ages[0, ::2] = law.age(-np.log(probability))
    ages[0, 1 : 2 * short : 2] = law.age(-np.log1p(-probability[:short]))
    return _cubics(ages)


@lru_cache(maxsize=256)
def _by_hazard(law: Parameters) -> np.ndarray:
    per_octave = 1 << HAZARD_BITS
    octave, cell = np.divmod(np.arange(LEAST_HAZARD * per_octave, MOST_HAZARD * per_octave + 1), per_octave)
    hazards = np.ldexp(1 + (cell[:, None] + _NODES[:3]) / per_octave, octave[:, None])
    ages = law.age(hazards.ravel()).reshape(-1, *hazards.shape)
    # A cell ends where the next begins.
    return _cubics(np.concatenate([ages[:, :-1], ages[:, 1:, :1]], axis=2))


@lru_cache(maxsize=256)
def _hazards(
    law: Parameters, oldest: float, horizon: float, lead_time: float, factor: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The last three fields of `LawTables`. `factor` is the least hazard factor, which makes the longest lives.

    A cell holds the least hazard that its units have while an exposure is in use. No failure then weighs more than
    its downtime, even where the hazard falls from infinity or to nothing. A unit that would fail soon anyway adds
    less than its downtime by failing now, so a high hazard is damped.
    """
    stated = law._replace(shape_deviation=0.0)
    with np.errstate(all="ignore"):
        last = stated.age(14 / factor + stated.cumulative_hazard(oldest)).item()
        reach = max(min((oldest + horizon) * math.exp(2 * law.scale_deviation), last), 1e-9)
        cells = AGE_CELLS // 8 if law.shape_deviation else AGE_CELLS
        starts = np.arange(cells + 1) * reach / cells
        ages = np.concatenate([starts, starts + lead_time + reach / MOST_RENEWALS])
        cumulative = law.cumulative_hazard(ages)
        rates = np.fmin(*np.split(np.exp(law.log_density(ages) + cumulative), 2, axis=1))
    # Beyond this the difference of the two logarithms has no digits left.
    rates[cumulative[:, cells + 1 :] > 2.0**MOST_HAZARD] = 0.0
    rates[:, -1] = 0.0
    rates = np.nan_to_num(rates, posinf=0.0)
    return rates / (1 + _SOON * lead_time * rates), np.fmin(cumulative[:, : cells + 1], 1e300), cells / reach


def law_tables(
    law: Parameters, by_hazard: bool, oldest: float, horizon: float, lead_time: float, factor: float
) -> LawTables:
    quantiles = _by_hazard(law) if by_hazard else _by_survival(law)
    return LawTables(by_hazard, quantiles, *_hazards(law, oldest, horizon, lead_time, factor))
