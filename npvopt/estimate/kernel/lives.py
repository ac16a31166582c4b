"""Lives from uniforms, and which uniform each life gets.

The kernel knows no law. It reads ages from a table of cubics, in which a float's own bits find the cell.

- By survival `s`: the cells are those of `min(s, 1 - s)`, so that both tails keep their relative precision. This takes
  no logarithm, and serves a pool whose units all follow the stated law.
- By cumulative hazard `H`: a unit of age `a` and hazard factor `f` fails at `H = H(a) - log(u) / f`. This serves pools
  with hazard factors, interventions or an uncertain law.

A tabulated hazard has corners, which no cubic follows. It goes by cumulative hazard on its own curve, which is exact.
"""

import math
from typing import Any

import numpy as np

from npvopt.estimate.kernel.curves import invert_curve, read_curve
from npvopt.estimate.kernel.layout import Draws, Futures, LawTables, PlanTables, PoolTables
from npvopt.estimate.kernel.uniforms import own_uniform, own_uniforms, to_probability
from npvopt.support.compilation import compiled, inlined

# Each power of two has 2 ** bits cells.
SURVIVAL_BITS, HAZARD_BITS = 5, 3
_HALF_CELL = 1022 << SURVIVAL_BITS

# The length of a life that the sort has yet to hand out.
MUST_WAIT = -1.0
ENDLESS = 1e12


@inlined
def _cubic(table: np.ndarray, shape: int, cell: int, x: float) -> tuple[float, float]:
    """Its value and its slope."""
    row, at = np.uint64(shape), np.uint64(cell)
    constant = table[row, at, 0]
    linear = table[row, at, 1]
    square = table[row, at, 2]
    cube = table[row, at, 3]
    return (constant + x * linear) + x * x * (square + x * cube), linear + x * (2.0 * square + 3.0 * x * cube)


@inlined
def _cell(value: float, cell_bits: int) -> tuple[Any, Any, Any]:
    """The cell of a positive float, where in it the float lies, and one over its width."""
    bits = np.float64(value).view(np.int64)
    shift = 52 - cell_bits
    per_unit = np.int64((2046 + cell_bits - (bits >> 52)) << 52).view(np.float64)
    return bits >> shift, (bits & ((1 << shift) - 1)) * (1.0 / (1 << shift)), per_unit


@inlined
def _narrowed(quantiles: np.ndarray, shape: int, cell: int, step: int, age: float) -> int:
    """One step of the binary search for the cell of an age."""
    return cell + step * (quantiles[np.uint64(shape), np.uint64(cell + step), 0] <= age)


@inlined
def _first_cell(law: LawTables) -> int:
    return (1023 + law.least_power) << HAZARD_BITS


@inlined
def _hazard_in_cell(law: LawTables, shape: int, cell: int, age: float) -> float:
    """By Newton's method."""
    x = 0.5
    shift = 52 - HAZARD_BITS
    for _ in range(2):
        value, slope = _cubic(law.quantiles, shape, cell, x)
        x = min(max(x + (age - value) / max(slope, 1e-300), 0.0), 1.0)
    return np.int64(((_first_cell(law) + cell) << shift) + np.int64(x * (1 << shift))).view(np.float64)


@compiled
def cumulative_hazard(law: LawTables, shape: int, age: float) -> float:
    """Inverts a table by cumulative hazard."""
    if law.tabulated:
        return read_curve(law.curves, np.int64(0), age)[1]
    quantiles = law.quantiles
    cell = np.int64(0)
    span = quantiles.shape[1]
    while span > 1:
        cell = _narrowed(quantiles, shape, cell, span >> 1, age)
        span -= span >> 1
    return _hazard_in_cell(law, shape, cell, age)


@compiled
def _cumulative_hazards(law: LawTables, laws: np.ndarray, age: float, cells: np.ndarray, result: np.ndarray) -> None:
    """The same under each history's law. The searches go in step, so that none waits for its own reads."""
    for history in range(len(laws)):
        cells[history] = 0
        result[history] = age / laws[history].scale
    quantiles = law.quantiles
    span = quantiles.shape[1]
    while span > 1:
        for history in range(len(laws)):
            cells[history] = _narrowed(
                quantiles, laws[history].row, np.int64(cells[history]), span >> 1, result[history]
            )
        span -= span >> 1
    for history in range(len(laws)):
        result[history] = _hazard_in_cell(law, laws[history].row, np.int64(cells[history]), result[history])


@inlined
def life_by_survival(law: LawTables, uniform: int, age: float, survival: float) -> tuple[Any, Any]:
    """The life left to a unit of that age and survival so far, and one over the hazard at its end.

    The hazard comes from the cubic's slope, so it is that of the law simulated.
    """
    survival *= to_probability(uniform)
    cell, x, per_unit = _cell(min(survival, 1.0 - survival), SURVIVAL_BITS)
    end, slope = _cubic(law.quantiles, 0, 2 * (_HALF_CELL - cell) + np.int64(survival > 0.5), x)
    return np.float32(max(end - age, 0.0)), np.float32(survival * abs(slope) * per_unit)


@inlined
def life_by_hazard(
    law: LawTables, shape: int, scale: float, uniform: int, age: float, past_hazard: float, factor: float
) -> tuple[Any, Any]:
    """The same for a unit with a hazard factor, given the law's cumulative hazard at its age."""
    if not factor:
        return np.float32(math.inf), np.float32(0)
    mean = 1.0 / factor
    cumulative = past_hazard - math.log(to_probability(uniform)) * mean
    if law.tabulated:
        end, hazard = invert_curve(law.curves, np.int64(0), cumulative)
        return np.float32(min(max(end - age, 0.0), ENDLESS)), np.float32(min(mean / hazard, ENDLESS))
    cell, x, per_unit = _cell(cumulative, HAZARD_BITS)
    end, slope = _cubic(law.quantiles, shape, min(max(cell - _first_cell(law), 0), law.quantiles.shape[1] - 1), x)
    return np.float32(max(scale * end - age, 0.0)), np.float32(scale * slope * per_unit * mean)


@inlined
def life_of(pool: PoolTables, chain: Any, unit: Any, component: int, uniform: int) -> tuple[Any, Any]:
    """The life that a uniform gives to a unit on which work has just begun."""
    if not pool.law.by_hazard:
        return life_by_survival(pool.law, uniform, 0.0, 1.0)
    age = past_hazard = 0.0
    factor = pool.components[component].hazard_factor
    if pool.uses.interventions:
        age = unit.since - unit.born
        factor *= unit.protection
        if age:
            past_hazard = cumulative_hazard(pool.law, np.int64(chain.shape), age / chain.scale)
    return life_by_hazard(pool.law, chain.shape, chain.scale, uniform, age, past_hazard, factor)


@inlined
def law_of(laws: np.ndarray, history: int) -> tuple[int, float]:
    """The shape and the scale that a history has drawn."""
    return (laws[history].row, laws[history].scale) if len(laws) else (0, 1.0)


@inlined
def tabulate_lives(
    pool: PoolTables, draws: Draws, coordinate: int, cached_at: int, uniforms: np.ndarray, hazards: np.ndarray
) -> None:
    """Coordinate 0 has the lives in progress at time 0, which all plans share. The others' are new units'.

    `uniforms` and `hazards` are scratch, with an entry for each history.
    """
    hazards_age = -1.0
    for component in range(len(pool.components)):
        given = pool.components[component]
        lives = draws.lives[cached_at, component]
        age, survival, condition = (0.0, 1.0, 1.0) if coordinate else (given.age, given.survival, given.condition)
        if pool.law.by_hazard and age != hazards_age:
            hazards_age = age
            if age and len(draws.laws):
                _cumulative_hazards(pool.law, draws.laws, age, uniforms, hazards)
            else:
                past_hazard = cumulative_hazard(pool.law, np.int64(0), age) if age else 0.0
                for history in range(len(hazards)):
                    hazards[history] = past_hazard
        own_uniforms(draws.points, draws.offset + coordinate * draws.stride + component, uniforms)
        if pool.law.by_hazard:
            factor = given.hazard_factor * condition
            for history in range(len(uniforms)):
                shape, scale = law_of(draws.laws, history)
                life = life_by_hazard(pool.law, shape, scale, uniforms[history], age, hazards[history], factor)
                lives[history, 0], lives[history, 1] = life
        else:
            for history in range(len(uniforms)):
                lives[history, 0], lives[history, 1] = life_by_survival(pool.law, uniforms[history], age, survival)


@inlined
def plan_coordinate(dated: int, since: int) -> int:
    """Of the life that comes `since` lives after a component's `dated`-th dated job. The reference's are even.

    Counting from the job, and not by date, lets neighbouring plans share their lives.
    """
    return (dated + since) * (dated + since + 1) + 2 * since - 1


@inlined
def next_life(
    pool: PoolTables, plan: PlanTables, draws: Draws, chain: Any, unit: Any, component: int, may_wait: bool
) -> tuple[Any, Any]:
    """The life that `unit` begins now. Its length is MUST_WAIT if the sort hands it out."""
    generations = draws.sorted_lives.shape[2]
    uniform = np.uint32(0)
    departed = unit.departed if pool.futures == Futures.BY_COMPONENT else chain.departed
    if pool.futures == Futures.SHARED or not departed:
        coordinate = 2 * int(np.int64(unit.lives))
        generation = np.int64(unit.lives) - draws.own_generations - 1
        is_sorted = 0 <= generation < generations
        if is_sorted and not plan.is_reference:
            uniform = draws.sorted_lives[chain.history, component, generation]
            is_sorted = False
    else:
        since = np.int64(unit.lives_since_dated)
        coordinate = plan_coordinate(np.int64(unit.dated), since)
        is_sorted = 0 <= since - draws.own_generations - 1 < generations
    unit.coordinate = coordinate
    if is_sorted and may_wait:
        return np.float32(MUST_WAIT), np.float32(0)
    if not uniform:
        cached_at = draws.cached_at[np.uint64(min(coordinate, len(draws.cached_at) - 1))]
        is_new = unit.born == unit.since and unit.protection == 1.0 if pool.uses.interventions else True
        if cached_at and is_new:
            lives = draws.lives
            return lives[cached_at, component, chain.history, 0], lives[cached_at, component, chain.history, 1]
        uniform = own_uniform(draws.points, chain.history, draws.offset + coordinate * draws.stride + component)
    return life_of(pool, chain, unit, component, uniform)
