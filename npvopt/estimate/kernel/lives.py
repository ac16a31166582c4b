"""Lives from uniforms, and which uniform each life gets.

The kernel knows no law. It reads the age at which survival falls to `s` from cubics on cells of `min(s, 1 - s)`, 32 to
each power of two, so that both tails keep their relative precision and a float's own bits find the cell.
"""

from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import PlanTables, Points, PoolTables
from npvopt.estimate.kernel.uniforms import own_uniform, own_uniforms, to_probability
from npvopt.model.compilation import inlined

CELL_BITS = 5
_SHIFT = 52 - CELL_BITS
_FIRST_CELL = 1022 << CELL_BITS  # the one that begins at one half

# The length of a life that the sort has yet to hand out.
MUST_WAIT = -1.0


@inlined
def life_from(quantiles: np.ndarray, uniform: int, age: float, survival: float) -> tuple[Any, Any]:
    """The life left to a unit of that age and survival so far, and one over the hazard at its end.

    The hazard comes from the cubic's slope, so it is that of the law simulated.
    """
    survival *= to_probability(uniform)
    bits = np.float64(min(survival, 1.0 - survival)).view(np.int64)
    row = np.uint64(2 * (_FIRST_CELL - (bits >> _SHIFT)) + np.int64(survival > 0.5))
    x = (bits & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT
    cells_per_unit = np.int64((2046 + CELL_BITS - (bits >> 52)) << 52).view(np.float64)
    constant, linear, square, cube = quantiles[row, 0], quantiles[row, 1], quantiles[row, 2], quantiles[row, 3]
    left = (constant - age + x * linear) + x * x * (square + x * cube)
    slope = abs(linear + x * (2.0 * square + 3.0 * x * cube)) * cells_per_unit
    return np.float32(max(left, 0.0)), np.float32(survival * slope)


@inlined
def tabulate_lives(pool: PoolTables, points: Points, coordinate: int, cached_at: int, uniforms: np.ndarray) -> None:
    """Coordinate 0 holds the lives in progress at time 0, which the reference and every plan share."""
    for component in range(len(pool.components)):
        given = pool.components[component]
        age, survival = (0.0, 1.0) if coordinate else (given.age, given.survival)
        own_uniforms(points, coordinate * len(pool.components) + component, uniforms)
        lives = points.lives[cached_at, component]
        for history in range(len(uniforms)):
            lives[history, 0], lives[history, 1] = life_from(pool.quantiles, uniforms[history], age, survival)


@inlined
def plan_coordinate(dated: int, since: int) -> int:
    """Of the life that comes `since` lives after a component's `dated`-th dated replacement; the reference's are even.

    Counting from the replacement, and not by date, lets neighbouring plans share their lives.
    """
    return (dated + since) * (dated + since + 1) + 2 * since - 1


@inlined
def next_life(
    pool: PoolTables, plan: PlanTables, points: Points, chain: Any, unit: Any, component: int, corrective: bool
) -> tuple[Any, Any]:
    """As `life_from`, for the life that `unit` begins now. Its length is MUST_WAIT if the sort hands it out."""
    generations = points.sorted_lives.shape[2]
    uniform = np.uint32(0)
    if pool.shared_futures or not chain.acted:
        generation = np.int64(unit.lives) - points.own_generations - 1
        if 0 <= generation < generations:
            if plan.is_reference:
                return np.float32(MUST_WAIT), np.float32(0)
            uniform = points.sorted_lives[chain.history, component, generation]
        coordinate = 2 * int(np.int64(unit.lives))
    else:
        since = np.int64(unit.lives_since_dated)
        if corrective and 0 <= since - points.own_generations - 1 < generations:
            return np.float32(MUST_WAIT), np.float32(0)
        coordinate = plan_coordinate(np.int64(unit.dated), since)
    if not uniform:
        cached_at = points.cached_at[np.uint64(min(coordinate, len(points.cached_at) - 1))]
        if cached_at:
            return points.lives[cached_at, component, chain.history, 0], points.lives[
                cached_at, component, chain.history, 1
            ]
        uniform = own_uniform(points, chain.history, coordinate * len(pool.components) + component)
    return life_from(pool.quantiles, uniform, 0.0, 1.0)
