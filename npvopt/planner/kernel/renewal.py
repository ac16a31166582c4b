"""A unit's expected course after an action, from the renewal equation.

The unit in place is a mixture of cohorts, each of one age. A cohort is followed until it fails. Each failure starts a
new unit from the middle of its cell, which is the second-order scheme of Xie (1989), "On the solution of renewal-type
integral equations". A failed unit is taken to get its spare at once: `waiting.py` prices the wait.
"""

import math
from typing import Any

import numpy as np

from npvopt.planner.kernel.records import AGE_LIMITS, FAILURES, FLOWS, NONE, RESIDUAL, RUNNING
from npvopt.support.compilation import cached, compiled, inlined

_TOLERANCE = 1e-9
_NEGLIGIBLE = 1e-12
# A followed cohort has two more rows: its chance of not having failed and its age, at the end of each cell.
_ALIVE, _AGE = FLOWS, FLOWS + 1
# The columns of a list of cohorts.
_WEIGHT, _YEARS, _CONDITION = 0, 1, 2


@inlined
def _hazard_at(hazard: Any, spacing: float, age: float) -> float:
    place = age / spacing
    index = min(int(place), len(hazard) - 2)
    return hazard[index] + (place - index) * (hazard[index + 1] - hazard[index])


@compiled
def _follow(
    hazard: Any,
    spacing: float,
    life: Any,
    factor: float,
    cohort: Any,
    pause: float,
    step: float,
    cells: int,
    flows: Any,
) -> float:
    """Add a cohort's flows until its first failure, after a `pause` for work. Returns its last condition."""
    alive, age, condition = cohort
    before = _hazard_at(hazard, spacing, age)
    for cell in range(cells):
        left = step
        while left > _TOLERANCE and alive > _NEGLIGIBLE:
            if pause > 0:
                span = min(pause, left)
                pause -= span
            elif age >= life.limit - _TOLERANCE:
                flows[AGE_LIMITS, cell] += alive
                span, age, condition, before, pause = 0.0, 0.0, 1.0, 0.0, life.preventive_time
            else:
                span = min(life.limit - age, left)
                after = _hazard_at(hazard, spacing, age + span)
                failed = -alive * math.expm1(factor * condition * (before - after))
                growth = math.exp(min(life.running_growth * (age + span / 2), 60.0)) if life.running_growth else 1.0
                flows[FAILURES, cell] += failed
                flows[RUNNING, cell] += (alive - failed / 2) * span * growth
                alive, age, before = alive - failed, age + span, after
            left -= span
        flows[RESIDUAL, cell] += alive * max(1 - age / life.period, 0.0)
        flows[_ALIVE, cell], flows[_AGE, cell] = alive, age
    return condition


@inlined
def _renew(flows: Any, after_failure: Any, cells: int, rows: int) -> None:
    """Add what follows each failure, which solves the renewal equation cell by cell."""
    for cell in range(cells):
        failures = flows[FAILURES, cell] / max(1 - after_failure[FAILURES, 0], 1e-3)
        for row in range(rows):
            later, added = flows[row, cell:cells], after_failure[row]
            for lag in range(len(later)):
                later[lag] += failures * added[lag]


@inlined
def _clear(flows: Any) -> None:
    for row in range(flows.shape[0]):
        for cell in range(flows.shape[1]):
            flows[row, cell] = 0.0


@inlined
def _act(cohorts: Any, count: int, branch: Any) -> float:
    """Apply an action to the cohorts that it finds. Returns the chance that it is not skipped."""
    chance = 0.0
    for index in range(count):
        if cohorts[index, _YEARS] >= branch.min_age - _TOLERANCE:
            chance += cohorts[index, _WEIGHT]
            cohorts[index, _YEARS] *= branch.age_kept
            cohorts[index, _CONDITION] = 1.0
    return chance


@cached("the planner", allocates=True)
def trace_curves(
    hazards: Any, weights: Any, spacing: float, step: float, branches: Any, lives: Any, curves: Any, chances: Any
) -> None:
    """Add to `curves` and `chances` the tree of `branches`, for each of `lives`.

    `hazards` has the cumulative hazard at ages `spacing` apart, for each law of a quadrature with these `weights`.
    """
    rows, size = curves.shape[1], curves.shape[2]
    flows, new_units = np.empty((FLOWS + 2, size)), np.empty((len(branches), FLOWS + 2, size))
    failures, cohorts = np.empty((len(branches), size)), np.empty((len(branches), size + 1, 3))
    counts, pauses = np.empty(len(branches), np.int64), np.empty(len(branches))
    for life in lives:
        for law in range(len(weights)):
            hazard = hazards[law]
            for index in range(len(branches)):
                branch, own, chance = branches[index], cohorts[index], 1.0
                parent, factor = branch.parent, life.hazard_factor * branch.protection
                if parent == NONE:
                    own[0, _WEIGHT], own[0, _YEARS], own[0, _CONDITION] = 1.0, life.age, life.condition
                    count = 1
                else:
                    count, last = counts[parent], branch.offset - 1
                    earlier = life.hazard_factor * branches[parent].protection
                    for each in range(count):
                        old = cohorts[parent, each]
                        alive, age, condition = old[_WEIGHT], old[_YEARS], old[_CONDITION]
                        if last >= 0:
                            cohort, pause = (alive, age, condition), pauses[parent]
                            condition = _follow(hazard, spacing, life, earlier, cohort, pause, step, last + 1, flows)
                            alive, age = flows[_ALIVE, last], flows[_AGE, last]
                        own[each, _WEIGHT], own[each, _YEARS], own[each, _CONDITION] = alive, age, condition
                    for cell in range(branch.offset):
                        own[count, _WEIGHT] = failures[parent, cell] * new_units[parent, _ALIVE, last - cell]
                        own[count, _YEARS], own[count, _CONDITION] = new_units[parent, _AGE, last - cell], 1.0
                        count += own[count, _WEIGHT] > _NEGLIGIBLE
                    chance = _act(own, count, branch)
                counts[index] = count
                pauses[index] = chance * (life.preventive_time if branch.replaces else branch.duration)
                _clear(flows)
                _clear(new_units[index])
                cells, repair = np.int64(branch.cells), step / 2 + life.repair_time
                _follow(hazard, spacing, life, factor, (1.0, 0.0, 1.0), repair, step, cells, new_units[index])
                for each in range(count):
                    cohort = own[each, _WEIGHT], own[each, _YEARS], own[each, _CONDITION]
                    _follow(hazard, spacing, life, factor, cohort, pauses[index], step, cells, flows)
                _renew(flows, new_units[index], cells, rows)
                chances[life.first_curve + index] += weights[law] * chance
                for cell in range(cells):
                    failures[index, cell] = flows[FAILURES, cell]
                    for row in range(rows):
                        curves[life.first_curve + index, row, cell] += weights[law] * flows[row, cell]
