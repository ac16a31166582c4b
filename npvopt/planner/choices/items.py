"""The items with their graphs and columns, and the way between their paths and a schedule.

The items are the units, pool after pool, and then each pool's stock. `kernel/records.py` explains the terms.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npvopt.model.fleet import Fleet
from npvopt.model.limits import Scope
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, Schedule, UnitAgeLimit
from npvopt.planner.choices.graphs import Graph
from npvopt.planner.choices.thinning import Thinning
from npvopt.planner.kernel.records import ACTION, ITEM, NODE, NONE, Graphs
from npvopt.planner.parameters import SizeParameters
from npvopt.support.arrays import Bools, Floats, Ints, ranges

_FEW_ACTIONS = 4


class PathPlan(NamedTuple):
    """A plan, as a path for each item."""

    arcs: Ints  # By item: its arcs, and then NONE.
    layers: Ints

    def copy(self) -> "PathPlan":
        return PathPlan(self.arcs.copy(), self.layers.copy())

    def differences(self, other: "PathPlan") -> Ints:
        """The items whose paths differ."""
        return np.flatnonzero((self.arcs != other.arcs).any(axis=1) | (self.layers != other.layers))


class Arcs(NamedTuple):
    """Some arcs' columns, and what each stands for."""

    columns: Ints
    items: Ints
    layers: Ints
    numbers: Ints  # Among the arcs of the graphs.
    tails: Ints
    heads: Ints
    actions: Ints  # The column of the action at the head, or NONE at the sink.


class Items:
    """The choices around the `fixed` actions, or none unless `free`. Only pools that are `stocked` may have orders."""

    def __init__(self, fleet: Fleet, fixed: Schedule, free: bool, stocked: Bools, sizes: SizeParameters) -> None:
        self.fleet = fleet
        self.fixed = fixed
        self.units = [unit for _, _, unit in fleet.units()]
        self.first_units = np.cumsum([0, *(len(pool.units) for pool in fleet.pools)])
        """By pool, with one more."""
        self.pools = np.repeat(np.arange(len(fleet.pools)), np.diff(self.first_units))
        """By unit, like the next two."""
        self.sites = np.array([NONE if unit.site is None else unit.site for unit in self.units], int)
        self.systems = np.array([NONE if unit.system is None else unit.system for unit in self.units], int)

        self.item_pools = np.concatenate([self.pools, np.arange(len(fleet.pools))])

        thinning = Thinning(fleet, fixed, free, sizes)
        self.unit_choices = [choices for pool in range(len(fleet.pools)) for choices in thinning.of_units(pool)]
        self.stock_choices = [thinning.of_stock(pool, useful=bool(each)) for pool, each in enumerate(stocked)]
        self.every_date = thinning.every_date
        self.whole = thinning.every_date and thinning.every_other_choice
        """Whether every plan that the study allows is a choice."""
        self.dates = np.array(thinning.dates)
        self.date_cells = np.array([fleet.grid.cell_of(at) for at in thinning.dates])

        self.table = np.zeros(len(self.units) + len(fleet.pools), ITEM)
        self.table["layers"] = [*(len(choices.age_limits) for choices in self.unit_choices), *[1] * len(fleet.pools)]
        self._add_graphs([choices.graph for choices in (*self.unit_choices, *self.stock_choices)])  # type: ignore[attr-defined]
        self._add_places()
        self._paths: dict[tuple[object, ...], list[int]] = {}

    def _add_graphs(self, graphs: Sequence[Graph]) -> None:
        """Join the distinct graphs end to end, and number the columns: actions, then set-ups, then arcs."""
        table = self.table
        number_of: dict[Graph, int] = {}
        which = np.array([number_of.setdefault(graph, len(number_of)) for graph in graphs])
        first_nodes = np.cumsum([0, *(len(graph.nodes) for graph in number_of)])
        first_arcs = np.cumsum([0, *(len(graph.heads) for graph in number_of)])
        first_actions = np.cumsum([0, *(len(graph.actions) for graph in number_of)])
        nodes = np.concatenate([graph.nodes for graph in number_of], dtype=NODE)
        nodes["first_arc"] += np.repeat(first_arcs[:-1], np.diff(first_nodes))
        nodes["last_arc"] += np.repeat(first_arcs[:-1], np.diff(first_nodes))
        heads = np.concatenate([graph.heads for graph in number_of]) + np.repeat(first_nodes[:-1], np.diff(first_arcs))
        tails = np.repeat(np.arange(len(nodes)), nodes["last_arc"] - nodes["first_arc"])
        self.graphs = Graphs(items=table, nodes=nodes, tails=tails.astype(np.int32), heads=heads.astype(np.int32))
        self.longest = max(graph.longest for graph in number_of)
        table["root"] = first_nodes[which]
        table["sink"] = first_nodes[which + 1] - 1
        table["arcs"] = np.diff(first_arcs)[which]

        counts = np.diff(first_actions)[which]
        table["last_action"] = np.cumsum(counts)
        table["first_action"] = table["last_action"] - counts
        listed = np.array([action for graph in number_of for action in graph.actions], int).reshape(-1, 2)
        self.actions = np.zeros(counts.sum(), ACTION)
        self.actions["item"] = np.repeat(np.arange(len(table)), counts)
        self.actions["date"], self.actions["kind"] = listed[ranges(first_actions[which], first_actions[which + 1])].T
        table["acts_often"] = np.array([graph.longest > _FEW_ACTIONS + 1 for graph in number_of])[which]
        table["kinds"] = np.array([graph.nodes["kind"].max() + 1 for graph in number_of])[which]

        self.first_setup = len(self.actions)
        self.first_arc = self.first_setup + len(self.fleet.sites) * len(self.dates)
        self.arc_edges = self.first_arc + np.concatenate([[0], np.cumsum(table["layers"] * table["arcs"])])
        """By item, with one more: its first column of an arc."""
        table["arc_offset"] = self.arc_edges[:-1] - first_arcs[which]
        self.columns = int(self.arc_edges[-1])

    def _add_places(self) -> None:
        table = self.table
        for name in ("site", "site_group", "outage_group", "overlap", "train"):
            table[name] = NONE
        has_setup = np.array([*(site.setup_cost > 0 for site in self.fleet.sites), False])
        table["site"][: len(self.units)] = np.where(has_setup[self.sites], self.sites, NONE)
        table["first_mate"] = np.arange(len(table))
        table["last_mate"] = table["first_mate"] + 1
        mates = defaultdict(list)
        for index in np.flatnonzero(table["layers"] > 1).tolist():
            mates[self.units[index].row].append(index)
        for indices in mates.values():
            table["first_mate"][indices] = indices[0]
            table["last_mate"][indices] = indices[-1] + 1

    def stock_item(self, pool: int) -> int:
        return len(self.units) + pool

    def values(self, field: str) -> Floats:
        """One field of every unit."""
        return np.array([getattr(unit, field) for unit in self.units], float)

    def covered_by(self, scope: Scope) -> Ints:
        """The units in a scope."""
        covered = np.ones(len(self.units), bool)
        for members, own in ((scope.pools, self.pools), (scope.sites, self.sites), (scope.systems, self.systems)):
            if members is not None:
                covered &= np.isin(own, list(members))
        if scope.names is not None:
            covered &= np.array([unit.name in scope.names for unit in self.units], bool)
        return np.flatnonzero(covered)

    def actions_of(self, items: Ints) -> Ints:
        """The columns of these items' actions."""
        return ranges(self.table["first_action"][items], self.table["last_action"][items])

    def arcs_of(self, items: Ints) -> Ints:
        """The columns of these items' arcs."""
        return ranges(self.arc_edges[items], self.arc_edges[items + 1])

    def setups_of(self, actions: Ints) -> Ints:
        """For each of these columns of actions, the column of the set-up that it needs, or NONE."""
        sites = self.table["site"][self.actions["item"][actions]]
        return np.where(sites == NONE, NONE, self.first_setup + sites * len(self.dates) + self.actions["date"][actions])

    def describe(self, columns: Ints) -> Arcs:
        items = np.searchsorted(self.arc_edges, columns, side="right") - 1
        arcs = self.table["arcs"][items]
        layers = (columns - self.arc_edges[items]) // arcs
        numbers = columns - self.table["arc_offset"][items] - layers * arcs
        heads = self.graphs.heads[numbers]
        actions = self.graphs.nodes["action"][heads]
        return Arcs(
            columns=columns,
            items=items,
            layers=layers,
            numbers=numbers,
            tails=self.graphs.tails[numbers],
            heads=heads,
            actions=np.where(actions == NONE, NONE, self.table["first_action"][items] + actions),
        )

    def arcs_on(self, paths: PathPlan) -> Arcs:
        """The arcs that a plan takes, in order."""
        offsets = self.table["arc_offset"] + paths.layers * self.table["arcs"]
        return self.describe((offsets[:, None] + paths.arcs)[paths.arcs != NONE])

    def columns_with(self, arcs: Arcs) -> Ints:
        """The columns of some arcs, of their actions, and of the set-ups that those need."""
        actions = arcs.actions[arcs.actions != NONE]
        setups = np.unique(self.setups_of(actions))
        return np.concatenate([actions, setups[setups != NONE], arcs.columns])

    def with_arcs(self, paths: PathPlan, columns: Ints) -> PathPlan:
        """The plan in which these arcs, which are sorted and form whole paths, replace those of their items."""
        arcs = self.describe(columns)
        changed = paths.copy()
        changed.arcs[arcs.items] = NONE
        steps = np.arange(len(columns)) - np.searchsorted(arcs.items, arcs.items)
        changed.arcs[arcs.items, steps] = arcs.numbers
        changed.layers[arcs.items] = arcs.layers
        return changed

    def plans_of(self, arcs: Arcs) -> dict[int, PoolPlan]:
        """The entries of the items whose paths these arcs are, by pool. A stock's include its fixed orders."""
        jobs = defaultdict(list)
        age_limits = defaultdict(list)
        quantities: dict[int, Counter[float]] = defaultdict(Counter)
        dates = self.dates.tolist()
        pools = self.pools.tolist()
        first_units = self.first_units.tolist()
        nodes = self.graphs.nodes[["date", "kind", "min_age"]][arcs.heads].tolist()
        for item, layer, (date, kind, min_age) in zip(arcs.items.tolist(), arcs.layers.tolist(), nodes, strict=True):
            is_last = date == NONE
            if item >= len(self.units):
                pool = item - len(self.units)
                added = dict(self.fixed[pool].orders) if is_last else {dates[date]: kind * self.stock_choices[pool].lot}
                quantities[pool].update(added)
                continue
            pool = pools[item]
            unit = item - first_units[pool]
            if not is_last:
                jobs[pool].append(Job(at=dates[date], unit=unit, kind=kind, min_age=min_age))
            elif (age := self.unit_choices[item].age_limits[layer]) < math.inf:
                age_limits[pool].append(UnitAgeLimit(unit=unit, age=age))
        return {
            pool: PoolPlan(
                jobs=tuple(sorted(jobs[pool])),
                orders=tuple(PoolOrder(*order) for order in sorted(quantities[pool].items())),
                age_limits=tuple(age_limits[pool]),
            )
            for pool in {*jobs, *age_limits, *quantities}
        }

    def schedule_of(self, paths: PathPlan) -> Schedule:
        plans = self.plans_of(self.arcs_on(paths))
        return tuple(plans[pool] for pool in range(len(self.fleet.pools)))

    def paths_of(self, schedule: Schedule) -> PathPlan:
        """The plan that comes nearest to a schedule."""
        wanted: dict[int, list[tuple[float, int]]] = defaultdict(list)
        layers = np.zeros(len(self.table), np.int64)
        for pool, plan in enumerate(schedule):
            first_unit = int(self.first_units[pool])
            for job in plan.jobs:
                wanted[first_unit + job.unit].append((job.at, job.kind))
            stock = self.stock_item(pool)
            for at, quantity in plan.orders:
                if (free := quantity - dict(self.fixed[pool].orders).get(at, 0)) > 0:
                    lots = math.ceil(free / self.stock_choices[pool].lot)
                    wanted[stock].append((at, min(lots, int(self.table["kinds"][stock]) - 1)))
            for unit, age in plan.age_limits:
                item = self.table[first_unit + unit]
                ages = np.array(self.unit_choices[first_unit + unit].age_limits)
                layers[item["first_mate"] : item["last_mate"]] = np.abs(ages - age).argmin()
        arcs = [self._nearest_path(root, wanted.get(item, ())) for item, root in enumerate(self.table["root"].tolist())]
        return PathPlan(arcs=np.array(arcs, np.int32), layers=layers)

    def _nearest_path(self, root: int, actions: Sequence[tuple[float, int]]) -> list[int]:
        key = root, *actions
        if key in self._paths:
            return self._paths[key]
        nodes = self.graphs.nodes
        node = nodes[root]
        path = []
        for at, kind in actions:
            heads = nodes[self.graphs.heads[node["first_arc"] : node["last_arc"]]]
            fitting = np.flatnonzero((heads["kind"] == kind) & (heads["date"] != NONE))
            if len(fitting):
                nearest = fitting[np.abs(self.dates[heads["date"][fitting]] - at).argmin()]
                path.append(node["first_arc"] + nearest)
                node = heads[nearest]
        # A node's last arc goes to the sink if any does, and else to the next action that is due.
        while node["last_arc"] > node["first_arc"]:
            path.append(node["last_arc"] - 1)
            node = nodes[self.graphs.heads[path[-1]]]
        self._paths[key] = path + [NONE] * (self.longest - len(path))
        return self._paths[key]
