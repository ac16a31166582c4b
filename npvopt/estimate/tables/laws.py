"""A part's life as tables: its quantiles, and its hazard for the control variates."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from npvopt.estimate.kernel.layout import LawTables
from npvopt.estimate.kernel.lives import ENDLESS, HAZARD_BITS, SURVIVAL_BITS
from npvopt.estimate.tables.curves import NO_CURVES, curves_of
from npvopt.estimate.tables.parameters import LawParameters

# Down to the smallest uniform (2^-33), times the smallest survival of a table on the side of long lives.
_SHORT_OCTAVES = 34
_LONG_OCTAVES = 86
MOST_HAZARD_BY_SURVIVAL = (_LONG_OCTAVES - _SHORT_OCTAVES) * math.log(2)
"""A unit whose cumulative hazard is higher needs a table that goes by it."""
# The powers of two that such a table spans, unless the factors are extreme.
_LEAST_POWER = -48
_MOST_POWER = 32
_EXTREME_POWER = 900
_NODES = np.array([0.0, 0.25, 0.75, 1.0])  # Chebyshev's, in a cell.
_NO_QUANTILES = np.zeros((1, 1, 4))
AGE_CELLS = 1024
# A large pool's exposures are renewed this often over the ages that its units reach.
MOST_RENEWALS = 32
# As a share of the lead time.
_SOON = 0.6


class Reach(NamedTuple):
    """What a pool's units ask of their law."""

    oldest: float = 0.0
    horizon: float = 1.0
    least_factor: float = 1.0  # Of those above 0. It makes the longest lives.
    most_factor: float = 1.0


def _cubics(ages: np.ndarray) -> np.ndarray:
    """The coefficients of the cubics through the ages (shapes, cells, nodes)."""
    ages[~(ages.max(axis=2) < ENDLESS)] = ENDLESS
    inverse = np.linalg.inv(np.vander(_NODES, increasing=True))
    table = np.einsum("sij,kj->sik", ages - ages[..., :1], inverse, order="C")
    table[..., 0] = ages[..., 0]
    return table


@lru_cache(maxsize=256)
def _by_survival(law: LawParameters) -> np.ndarray:
    per_octave = 1 << SURVIVAL_BITS
    octave, cell = np.divmod(-np.arange(_LONG_OCTAVES * per_octave), per_octave)
    probability = np.ldexp(1 + (cell[:, None] + _NODES) / per_octave, octave[:, None] - 1)
    ages = np.zeros((1, 2 * len(cell), 4))
    short = _SHORT_OCTAVES * per_octave
    ages[0, ::2] = law.age(-np.log(probability))
    ages[0, 1 : 2 * short : 2] = law.age(-np.log1p(-probability[:short]))
    return _cubics(ages)


@lru_cache(maxsize=256)
def _by_hazard(law: LawParameters, least_power: int, most_power: int) -> np.ndarray:
    per_octave = 1 << HAZARD_BITS
    octave, cell = np.divmod(np.arange(least_power * per_octave, most_power * per_octave + 1), per_octave)
    hazards = np.ldexp(1 + (cell[:, None] + _NODES[:3]) / per_octave, octave[:, None])
    ages = law.age(hazards.ravel()).reshape(-1, *hazards.shape)
    # A cell ends where the next begins.
    return _cubics(np.concatenate([ages[:, :-1], ages[:, 1:, :1]], axis=2))


def _cell_starts(law: LawParameters, reach: Reach) -> np.ndarray:
    """Even cells, over the ages at which units are likely to work."""
    stated = law._replace(shape_deviation=0.0)
    with np.errstate(all="ignore"):
        last = stated.age(14 / reach.least_factor + stated.cumulative_hazard(reach.oldest)).item()
    last = max(min((reach.oldest + reach.horizon) * math.exp(2 * law.scale_deviation), last), 1e-9)
    cells = AGE_CELLS // 8 if law.shape_deviation else AGE_CELLS
    return np.arange(cells + 1) * last / cells


def _least_hazards(law: LawParameters, starts: np.ndarray, years: float) -> np.ndarray:
    """The least hazard within so many years from each cell's start, and 0 for the last cell, which never ends.

    No failure then weighs more than 1 in a control variate, even where the hazard falls from infinity or to nothing.
    """
    ends = starts + years
    least = np.fmin(law.hazard(starts), law.hazard(ends))
    # A family's hazard has no dip, but a table's may.
    for index in range(1, len(law.ages) - 1):
        if law.hazards[index] <= min(law.hazards[index - 1], law.hazards[index + 1]):
            within = (starts < law.ages[index]) & (law.ages[index] < ends)
            least[:, within] = np.minimum(least[:, within], law.hazards[index])
    # Beyond this some laws' hazards have no digits left.
    least[law.cumulative_hazard(ends) > 2.0**_MOST_POWER] = 0.0
    least[:, -1] = 0.0
    return np.nan_to_num(least, posinf=0.0)


@lru_cache(maxsize=256)
def least_hazards(law: LawParameters, reach: Reach) -> tuple[np.ndarray, float]:
    """By shape and cell of age; and the cells in a year."""
    starts = _cell_starts(law, reach)
    return _least_hazards(law, starts, years=starts[1]), float(1 / starts[1])


@lru_cache(maxsize=256)
def law_tables(law: LawParameters, by_hazard: bool, reach: Reach, lead_time: float) -> LawTables:
    """A tabulated law must go by hazard."""
    least_power = max(min(_LEAST_POWER, -_SHORT_OCTAVES - math.ceil(math.log2(reach.most_factor))), -_EXTREME_POWER)
    most_power = min(max(_MOST_POWER, 6 - math.floor(math.log2(reach.least_factor))), _EXTREME_POWER)
    if law.ages:
        quantiles = _NO_QUANTILES
    else:
        quantiles = _by_hazard(law, least_power, most_power) if by_hazard else _by_survival(law)
    starts = _cell_starts(law, reach)
    # An exposure is in use for so long. A unit that would fail soon anyway adds less than its downtime by failing
    # now, so a high hazard is damped.
    hazards = _least_hazards(law, starts, years=lead_time + starts[-1] / MOST_RENEWALS)
    return LawTables(
        by_hazard=by_hazard,
        tabulated=bool(law.ages),
        quantiles=quantiles,
        least_power=least_power,
        curves=curves_of([law], oldest=0.0) if law.ages else NO_CURVES,
        hazards=hazards / (1 + _SOON * lead_time * hazards),
        cumulative_hazards=np.fmin(law.cumulative_hazard(starts), 1e300),
        cells_per_year=float((len(starts) - 1) / starts[-1]),
    )
