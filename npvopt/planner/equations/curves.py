"""Gathers the curves that the units' graphs need, and has them traced, once for units that are alike."""

import math
from collections.abc import Sequence

import numpy as np

from npvopt.model.continuation import Continuation
from npvopt.model.fleet import Fleet
from npvopt.model.renewal import Branch, EndValue, Flow, Start, first_spares, start_of, trace
from npvopt.planner.choices.graphs import Graph
from npvopt.planner.choices.items import Items, PathPlan
from npvopt.planner.equations.spares import continues
from npvopt.planner.kernel.arcs import join_curves
from npvopt.planner.kernel.records import CURVES
from npvopt.support.arrays import Floats, Ints
from npvopt.support.threads import Threads

_TABULATED_AGES = 400


class _Tree:
    """Some branches, and the starts from which they are wanted."""

    def __init__(self, branches: tuple[Branch, ...]) -> None:
        self.branches = branches
        self.starts: list[Start] = []
        self.first_curve = 0
        self._places: dict[tuple[Start, tuple[float, ...]], int] = {}

    def add(self, start: Start, age_limits: tuple[float, ...]) -> int:
        """Ask for a start under each age limit. Returns the place of the first among the starts."""
        if (start, age_limits) not in self._places:
            self._places[start, age_limits] = len(self.starts)
            self.starts += [start.under(age) for age in age_limits]
        return self._places[start, age_limits]


class FleetCurves:
    """The curves of every unit, under each of its age limits."""

    def __init__(self, items: Items, threads: Threads) -> None:
        self._items = items
        self.flows = _flows_needed(items)
        """Those that a curve holds, in order."""
        self.units = np.zeros(len(items.units), CURVES)
        self.units["item"] = np.arange(len(items.units))
        pools = range(len(items.fleet.pools))
        traced = list(threads.map(self._trace_pool, pools))
        firsts = np.cumsum([0, *map(len, traced)])
        self.units["own"] += firsts[items.pools]
        self.units["new"] += firsts[items.pools]
        self.values = np.concatenate(traced)
        """By curve, flow and cell."""

    def _trace_pool(self, pool: int) -> Floats:
        """A pool's curves. Its units are given their places among these."""
        fleet = self._items.fleet
        record = fleet.pools[pool]
        first_unit = int(self._items.first_units[pool])
        spares = first_spares(record)
        trees: dict[tuple[Branch, ...], _Tree] = {}
        trees_of: dict[Graph, list[_Tree]] = {}  # Since hashing the branches takes long.
        own = []
        new = []
        for index in range(len(record.units)):
            graph, ages, _ = self._items.unit_choices[first_unit + index]
            if graph not in trees_of:
                trees_of[graph] = [trees.setdefault(each, _Tree(each)) for each in (graph.own, graph.new)]
            own_tree, new_tree = trees_of[graph]
            valued_as = index if continues(fleet) else 0
            start = start_of(record, index, first_spare=spares.get(index), valued_as=valued_as)
            own.append((own_tree, own_tree.add(start, ages)))
            new.append((new_tree, new_tree.add(start._replace(age=0.0, condition=1.0, pause=0.0), ages)))

        end_value = _end_value(fleet, pool) if record.units else None
        traced = [np.zeros((0, len(self.flows), fleet.grid.cells), np.float32)]
        for tree in trees.values():
            tree.first_curve = sum(map(len, traced))
            if tree.branches:
                curves = trace(record, fleet.grid, tree.starts, tree.branches, self.flows, end_value)
                traced.append(curves.reshape(-1, *curves.shape[2:]))
        units = self.units[first_unit : first_unit + len(record.units)]
        for name, places in (("own", own), ("new", new)):
            units[name] = [tree.first_curve + start * len(tree.branches) for tree, start in places]
            units[f"{name}_count"] = [len(tree.branches) for tree, _ in places]
        return np.concatenate(traced)

    def idle(self, units: Ints, flow: int) -> Floats:
        """The flow of each of `units` with no job, in its first layer."""
        return self.values[self.units["own"][units], self.flows.index(flow)]

    def along(self, paths: PathPlan, units: Ints) -> dict[int, Floats]:
        """Each flow of some units under a plan, by unit and cell."""
        joined = np.zeros((len(self.flows), len(units), self._items.fleet.grid.cells))
        join_curves(self._items.graphs, self.units[units], self.values, paths.arcs, paths.layers, joined)
        return dict(zip(self.flows, joined, strict=True))


def _flows_needed(items: Items) -> list[int]:
    pools = items.fleet.pools
    has_age_limits = any(choices.age_limits[-1] < math.inf for choices in items.unit_choices)
    needed = {
        Flow.FAILURES: True,
        Flow.AGE_LIMITS: has_age_limits,
        Flow.LATENESS: has_age_limits,
        Flow.RUNNING: any(unit.running_cost_per_year for unit in items.units),
        Flow.END_VALUE: continues(items.fleet) or any(pool.part.depreciation_period for pool in pools),
        Flow.IN_PLACE: any(unit.waiting for unit in items.units),
        Flow.SKIPPED: bool(items.graphs.nodes["min_age"].any()),
    }
    modes = max(len(pool.repairs) for pool in pools)
    return [*(flow for flow, used in needed.items() if used), *range(Flow.REPAIRS, Flow.REPAIRS + modes)]


def _end_value(fleet: Fleet, pool: int) -> EndValue | None:
    """The cost of going on beyond the horizon, or else the share of its price that a unit is worth there."""
    if continues(fleet):
        return _GoingOn(fleet, pool)
    if period := fleet.pools[pool].part.depreciation_period:
        return lambda units, ages, conditions, protections: np.maximum(1 - ages / period, 0.0)
    return None


class _GoingOn:
    """The cost of going on, from a table for each unit and factor on its hazards, since each takes long to find."""

    def __init__(self, fleet: Fleet, pool: int) -> None:
        units = fleet.pools[pool].units
        self._continuation = Continuation(fleet, pool)
        self._oldest = max(unit.age for unit in units) + fleet.horizon
        self._rows: dict[tuple[int, float], int] = {}
        self._table = np.zeros((0, _TABULATED_AGES + 1), np.float32)
        self._rows_for([(index, factor) for index, unit in enumerate(units) for factor in (1.0, unit.condition)])

    def _rows_for(self, keys: Sequence[tuple[int, float]]) -> Ints:
        if missing := [key for key in dict.fromkeys(keys) if key not in self._rows]:
            self._rows |= {key: len(self._table) + place for place, key in enumerate(missing)}
            units, factors = zip(*missing, strict=True)
            ages = self._oldest * np.linspace(0, 1, _TABULATED_AGES + 1) ** 2
            self._table = np.concatenate([self._table, self._continuation.cost(units, ages, factors)], dtype=np.float32)
        return np.array([self._rows[key] for key in keys])[:, None]

    def __call__(self, units: Ints, ages: Floats, conditions: Floats, protections: Floats) -> Floats:
        # A condition changes at most once along a row, when the age limit renews the unit.
        first, last = (
            self._rows_for(list(zip(units.tolist(), (conditions[:, end] * protections[:, 0]).tolist(), strict=True)))
            for end in (0, -1)
        )
        rows = np.where(conditions == conditions[:, :1], first, last)
        places = _TABULATED_AGES * np.sqrt(ages / self._oldest)
        before = np.minimum(places.astype(int), _TABULATED_AGES - 1)
        share = (places**2 - before**2) / (2 * before + 1)
        return (1 - share) * self._table[rows, before] + share * self._table[rows, before + 1]
