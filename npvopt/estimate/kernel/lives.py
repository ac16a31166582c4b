"""Lives from uniforms, and which uniform each life gets.

The kernel knows no law. It reads the age at which survival falls to `s` from cubics on cells of `min(s, 1 - s)`, 32 to
each power of two, so that both tails keep their relative precision and a float's own bits find the cell.
"""

from typing import Any

import numpy as np

from npvopt.estimate.jit import inlined
from npvopt.estimate.kernel.layout import PlanTables, Points, PoolTables
from npvopt.estimate.kernel.uniforms import own_word, to_uniform

CELL_BITS = 5
_SHIFT = 52 - CELL_BITS
_FIRST_CELL = 1022 << CELL_BITS  # the one that begins at one half

MUST_WAIT = -1


@inlined
def _locate(survival: float) -> tuple[Any, float, float]:
    """The row of the table, the position in its cell, and the cell's width."""
    bits = np.float64(min(survival, 1.0 - survival)).view(np.int64)
    row = np.uint64(2 * (_FIRST_CELL - (bits >> _SHIFT)) + np.int64(survival > 0.5))
    width = np.int64(((bits >> 52) - CELL_BITS) << 52).view(np.float64)
    return row, (bits & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT, width


@inlined
def age_at_failure(quantiles: np.ndarray, survival: float) -> float:
    row, x, _ = _locate(survival)
    return (quantiles[row, 0] + x * quantiles[row, 1]) + x * x * (quantiles[row, 2] + x * quantiles[row, 3])


@inlined
def inverse_hazard_at_failure(quantiles: np.ndarray, survival: float) -> float:
    """From the cubic's slope, so it is exact for the law that is simulated."""
    row, x, width = _locate(survival)
    return survival * abs(quantiles[row, 1] + x * (2.0 * quantiles[row, 2] + 3.0 * x * quantiles[row, 3])) / width


@inlined
def first_uniform(points: Points, history: int, component: int) -> float:
    """For the life in progress at time 0, which the reference and every plan share."""
    return to_uniform(own_word(points, history, component))


@inlined
def next_uniform(
    pool: PoolTables, plan: PlanTables, points: Points, chain: Any, unit: Any, component: int, corrective: bool
) -> float:
    """For the life that `unit` begins now, or MUST_WAIT if the sort hands it out.

    A plan's own lives are numbered from the component's last dated replacement, so neighbouring plans share them.
    """
    generations = points.sorted_lives.shape[2]
    if pool.shared_futures or not chain.acted:
        generation = np.int64(unit.lives) - points.own_generations - 1
        if 0 <= generation < generations:
            if plan.is_reference:
                return MUST_WAIT
            word = points.sorted_lives[chain.history, component, generation]
            if word:
                return to_uniform(word)
        slot = 2 * np.int64(unit.lives)
    else:
        since = np.int64(unit.lives_since_dated)
        if corrective and 0 <= since - points.own_generations - 1 < generations:
            return MUST_WAIT
        diagonal = np.int64(unit.dated) + since
        slot = diagonal * (diagonal + 1) + 2 * since - 1
    return to_uniform(own_word(points, chain.history, slot * len(pool.components) + component))
