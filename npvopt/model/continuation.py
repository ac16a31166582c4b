"""Beyond the horizon: the least expected present cost of keeping a unit's place going for ever.

This is discounted age replacement with minimal repair (Fox, 1966; Barlow and Proschan, 1965). Let D(x) be the chance
that a unit lives to the age x, times the discount factor, and c(x) what it costs a year at that age in failures,
repairs and upkeep. A failure costs F and a planned replacement P. With replacement at the age T, a new unit costs

    V = (∫ D c dx + D(T) P) / (1 − ∫ D hazard dx − D(T)),    from 0 to T,

and T is chosen to make that least. The present unit differs by its age and by a factor on its hazards. Its cost J is an
optimal stopping problem, solved backwards over cells of age: J = min(P + V, the cell's cost + its D × the next J).

Each escalation has its own net rate, so each is a separate sum. Where they differ, the best age drifts as the years
pass. The problem is then solved for the relative prices of several later dates, and the cheapest policy is taken.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from npvopt.model.event_costs import event_costs
from npvopt.model.laws import Law, Tabulated, age_at, cumulative_hazard, median_life
from npvopt.model.resolved import ResolvedPlant
from npvopt.support.arrays import Floats, Ints

_CELL_SHARE = 0.01  # A cell's width, as a share of its age.
_LIFE_QUANTILES = np.geomspace(1e-6, 50, 60)  # Cumulative hazards. They resolve a life that ends abruptly.
_LAST_DISCOUNT = 24  # The cells end where the discount factor is exp(-24).
_LATER_DATES = (0.0, 0.15, 0.35, 0.65, 1.1, 2.0)  # In multiples of one over the discount rate.
_VALUES_AT_ONCE = 500_000
_LARGEST = 1e100
_WORK = 1


class _Cells(NamedTuple):
    """For a unit that is working at the start of a cell, discounted to then. By cell, escalation and unit."""

    costs: Floats  # Of its failure, its repairs and its upkeep in the cell.
    failing: Floats  # The discounted chance that it fails in the cell.
    lasting: Floats  # And that it does not.


class Continuation:
    """The costs of going on for one pool's units, escalated to the horizon and not discounted from it."""

    def __init__(self, plant: ResolvedPlant, pool: int) -> None:
        record = plant.pools[pool]
        units = record.units
        growths, merged = np.unique(plant.growth, return_inverse=True)
        # Accounts that escalate alike are summed.
        escalate = (merged == np.arange(len(growths))[:, None]) * np.exp(np.array(plant.growth) * plant.horizon)
        costs = event_costs(plant, record)
        self._failure = escalate @ costs.failure
        self._replacement = escalate @ costs.replacement
        self._repairs = escalate @ costs.repairs
        self._running = np.outer(escalate[:, _WORK], [unit.running_cost_per_year for unit in units])
        self._running_growth = np.log1p([unit.running_cost_growth for unit in units])
        self._fitting = escalate.sum(axis=0)[:2] @ costs.failure[:2]
        self._net_rates = plant.rate - growths
        later = np.array(_LATER_DATES) / plant.rate if len(growths) > 1 and plant.rate else np.zeros(1)
        self._weights = np.exp(np.outer(later, growths - growths.max()))  # By policy and escalation.

        lasting = np.array([unit.hazard_factor for unit in units])
        self._life_factors = lasting * [unit.life_factor for unit in units]
        by_mode = np.array([unit.repair_factors for unit in units]).reshape(len(units), len(record.repairs))
        self._repair_factors = lasting * by_mode.T
        oldest = max((unit.age for unit in units), default=0.0) + plant.horizon
        laws = [record.life, *(repair.rate for repair in record.repairs)]
        self._ages = _ages(laws, self._life_factors, oldest, self._net_rates)
        self._life_hazards, *self._repair_hazards = (_hazards_in_cells(law, self._ages) for law in laws)

        self.spare = record.part.price * math.exp(plant.growth.price * plant.horizon)
        """What a spare is worth that is in stock or paid for."""

    def cost(self, units: ArrayLike, ages: ArrayLike, factors: ArrayLike = 1.0) -> Floats:
        """For each of `units`, by its index, the cost from each age in its row of `ages`.

        `factors` multiply the hazards of each present unit alone: its condition, times any intervention's factor.
        """
        indices = np.asarray(units, np.int64)
        wanted = np.asarray(ages, float)
        wanted = np.broadcast_to(wanted, (len(indices), wanted.shape[-1]))
        present = np.broadcast_to(np.asarray(factors, float), indices.shape)
        found = np.empty(wanted.shape)
        at_once = max(_VALUES_AT_ONCE // (len(self._ages) * self._weights.size), 16)
        for start in range(0, len(indices), at_once):
            some = slice(start, start + at_once)
            found[some] = self._interpolated(self._curves(indices[some], present[some]), wanted[some])
        return found

    def waiting(self, units: ArrayLike) -> Floats:
        """What each of `units` owes if it is waiting for a spare: its price, its fitting, and a new unit's cost."""
        return self._fitting[np.asarray(units, np.int64)] + self.cost(units, [0.0])[:, 0]

    def _interpolated(self, curves: Floats, ages: Floats) -> Floats:
        cells = np.clip(np.searchsorted(self._ages, ages, side="right") - 1, 0, len(self._ages) - 2)
        shares = np.clip((ages - self._ages[cells]) / np.diff(self._ages)[cells], 0.0, 1.0)
        before = np.take_along_axis(curves, cells, axis=1)
        return before + shares * (np.take_along_axis(curves, cells + 1, axis=1) - before)

    def _cells(self, units: Ints, factors: Floats | float) -> _Cells:
        """Hazards and costs are taken as even within a cell."""
        widths = np.diff(self._ages)[:, None, None]
        failures = self._life_hazards[:, None, None] * (factors * self._life_factors[units])
        costs = failures * self._failure[:, units]
        for hazards, by_unit, cost in zip(self._repair_hazards, self._repair_factors, self._repairs, strict=True):
            costs += hazards[:, None, None] * (factors * by_unit[units] * cost[:, units])
        if self._running.any():
            middles = self._ages[:-1, None, None] + widths / 2
            risen = np.exp(np.minimum(middles * self._running_growth[units], math.log(_LARGEST)))
            costs += widths * risen * self._running[:, units]
        decay = failures + widths * self._net_rates[:, None]
        ended = -np.expm1(-decay)
        mean_share = ended / decay
        return _Cells(costs=costs * mean_share, failing=failures * mean_share, lasting=1 - ended)

    def _new_unit(self, units: Ints, cells: _Cells) -> Floats:
        """V, by policy, escalation and unit."""
        at_end = np.cumprod(cells.lasting, axis=0)
        at_start = np.concatenate([np.ones_like(at_end[:1]), at_end[:-1]])
        cycle_cost = np.cumsum(at_start * cells.costs, axis=0) + at_end * self._replacement[:, units]
        # Summed this way, 1 less the discount factor of the next renewal keeps its digits at small rates.
        not_renewed = np.cumsum(at_start * (1 - cells.lasting - cells.failing), axis=0)
        by_age = cycle_cost / np.maximum(not_renewed, 1 / _LARGEST)
        best_ages = (self._weights @ by_age).argmin(axis=0)
        return np.take_along_axis(by_age, best_ages[:, None, :], axis=0)

    def _curves(self, units: Ints, factors: Floats) -> Floats:
        """J, by unit and age."""
        cells = self._cells(units, 1.0)
        new = self._new_unit(units, cells)
        if (factors != 1).any():
            cells = self._cells(units, factors)
        replacing = self._replacement[:, units] + new
        going_on = cells.costs[:, None] + cells.failing[:, None] * new
        costs = np.empty((len(self._ages), *new.shape))
        costs[-1] = replacing
        weights = self._weights[:, None, :]
        for cell in reversed(range(len(going_on))):
            kept = going_on[cell] + cells.lasting[cell] * costs[cell + 1]
            excess = kept - replacing
            costs[cell] = np.where((excess if weights.size == 1 else weights @ excess) < 0, kept, replacing)
        return costs.sum(axis=2).min(axis=1).T


def _ages(laws: Sequence[Law], life_factors: Floats, oldest: float, net_rates: Floats) -> Floats:
    """The cells' edges: evenly spaced at first, then in proportion to the age. The life is the first of `laws`."""
    extremes = np.unique([life_factors.min(initial=1.0), life_factors.max(initial=1.0)])
    quantiles = np.concatenate([age_at(laws[0], _LIFE_QUANTILES / factor) for factor in extremes if factor > 0])
    corners = [age for law in laws if isinstance(law, Tabulated) for age in law.ages]
    last = oldest + _LAST_DISCOUNT / net_rates.min()
    even_until = max(min(1 / net_rates.max(), *map(median_life, laws)) / 2, last * 1e-9)
    steps = np.arange(0.0, math.asinh(last / even_until) + _CELL_SHARE, _CELL_SHARE)
    ages = np.unique(np.concatenate([even_until * np.sinh(steps), quantiles, corners]).round(9))
    return ages[ages <= last * (1 + 2 * _CELL_SHARE)]


def _hazards_in_cells(law: Law, ages: Floats) -> Floats:
    cumulative = cumulative_hazard(law, ages)
    with np.errstate(invalid="ignore"):
        return np.where(cumulative[1:] < _LARGEST, np.diff(cumulative), _LARGEST)
