"""One problem to solve: a model under some bounds, with the sizes by which its costs and excesses are judged."""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from npvopt.model.limits import CERTAIN, Measure
from npvopt.planner.choices.items import PathPlan
from npvopt.planner.kernel.records import ROW
from npvopt.planner.linear import LinearModel
from npvopt.planner.parameters import PlannerParameters
from npvopt.support.arrays import Bools, Floats, Ints, Records

_OUT_OF_REACH = 1e9  # A bound of so many typical actions is none.
_CERTAIN_FIRST = 100.0  # How much worse it is to break a certain limit than an expected one.


class CostedPlan(NamedTuple):
    """A plan, with its cost and its levels by the equations."""

    excess: float  # How far it is beyond the bounds, counted in typical actions.
    cost: float
    paths: PathPlan
    levels: Floats


def best_of(*plans: CostedPlan) -> CostedPlan:
    return min(plans, key=lambda each: (each.excess, each.cost))


def _typical_amounts(model: LinearModel, usage: sparse.csc_array) -> Floats:
    """By row, and the same for all of a limit's: the mean size of the jobs' entries, or else of all its entries."""
    limits = len(model.fleet.limits)
    amounts = np.ones(limits)
    is_certain = np.array([limit.measure in CERTAIN for limit in model.fleet.limits], bool)
    first_order = model.items.table["first_action"][len(model.items.units)]
    for entries, applies in ((slice(None), True), (slice(usage.indptr[first_order]), is_certain)):
        rows = usage.indices[entries]
        counts = np.bincount(model.limit_of, np.bincount(rows, minlength=len(model.rows)), limits)
        sizes = np.bincount(model.limit_of, np.bincount(rows, np.abs(usage.data[entries]), len(model.rows)), limits)
        amounts = np.where(applies & (sizes > 0), sizes / np.maximum(counts, 1), amounts)
    return amounts[model.limit_of]


class Instance:
    """At first it has no bounds."""

    def __init__(self, model: LinearModel, parameters: PlannerParameters) -> None:
        self.model = model
        self.items = items = model.items
        self.parameters = parameters
        self.bounds: Floats = np.full(len(model.rows), np.inf)
        self.ignores_cost = False
        self.is_small = len(items.table) <= parameters.programme.most_items_to_branch
        self.bare = items.paths_of(items.fixed)
        """The plan that does only what is fixed or due."""
        costs, usage = model.linearised(model.value(self.bare).outlook)
        jobs = model.direct.costs[: items.first_setup][items.actions["item"] < len(items.units)]
        self.typical_cost = float((jobs.mean() if jobs.any() else np.abs(costs).mean()) or 1.0)
        self.large_cost = 1e3 * max(float(np.abs(costs).max()), self.typical_cost)
        self.typical_amounts = _typical_amounts(model, usage)
        """By row: what a typical action takes of it, or gives."""
        self.weights = np.where(model.is_expected, 1.0, _CERTAIN_FIRST)
        scopes = [self._members(index) for index in range(len(model.fleet.limits))]
        self.members = np.concatenate([np.zeros(0, np.int64), *scopes])
        self._member_edges = np.cumsum([0, *map(len, scopes)])

    def _members(self, limit: int) -> Ints:
        scope = self.model.fleet.limits[limit].scope
        pools = np.arange(len(self.model.fleet.pools))
        has_orders = np.array([choices.levels > 1 for choices in self.items.stock_choices])
        stocked = [pool for pool in pools[has_orders].tolist() if scope.covers_orders(pool)]
        return np.concatenate([self.items.covered_by(scope), self.items.stock_item(0) + np.array(stocked, int)])

    def under(self, bounds: Floats, ignores_cost: bool = False) -> "Instance":
        other = copy.copy(self)
        other.bounds = np.where(bounds > _OUT_OF_REACH * self.typical_amounts, np.inf, bounds)
        other.ignores_cost = ignores_cost
        return other

    @property
    def _tolerances(self) -> Floats:
        """Half of what the model allows for rounding, and a little for the drift of many moves."""
        return 5e-10 * np.where(np.isfinite(self.bounds), np.abs(self.bounds), 0.0) + 1e-11 * self.typical_amounts

    def exceeded(self, levels: Floats) -> Bools:
        return levels > self.bounds + self._tolerances

    def excess(self, levels: Floats) -> float:
        over = self.exceeded(levels)
        return float((self.weights * (levels - self.bounds) / self.typical_amounts)[over].sum())

    def valued(self, paths: PathPlan) -> CostedPlan:
        cost, levels, _ = self.model.value(paths)
        return CostedPlan(excess=self.excess(levels), cost=cost, paths=paths, levels=levels)

    def rows(self) -> Records:
        """For the kernels, with no penalties."""
        rows = np.zeros(len(self.bounds), ROW)
        rows["bound"] = self.bounds
        rows["tolerance"] = self._tolerances
        rows["least_excess"] = self.typical_amounts / 100
        rows["first_member"] = self._member_edges[self.model.limit_of]
        rows["last_member"] = self._member_edges[self.model.limit_of + 1]
        rows["relieved"] = self._is_relieved
        return rows

    @cached_property
    def _is_relieved(self) -> Bools:
        limits = self.model.fleet.limits
        counts_changes = np.array([limits[row.limit].measure is Measure.CHANGES for row in self.model.rows], bool)
        return self.model.is_expected | counts_changes

    @cached_property
    def sweep_work(self) -> float:
        """Roughly the steps that it takes to give each item its best path."""
        items = self.items
        # A move looks at one layer, and mostly at one of the nodes that differ only in their counts.
        arcs = (items.table["arcs"] / np.where(items.table["acts_often"], items.longest / 2, 1)).sum()
        share = arcs / (items.columns - items.first_arc)
        entries = self.model.direct.usage.indptr
        of_arcs = entries[-1] - entries[items.first_arc]
        of_actions = items.first_setup + entries[items.first_setup]
        return float(150 * len(items.table) + 3 * arcs + 4 * share * of_arcs + 5 * of_actions)
