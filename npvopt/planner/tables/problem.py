"""A study as the kernels read it, and the way back from their paths to a schedule."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from npvopt.model.fleet import Fleet, fleet_of
from npvopt.model.pools import Unit
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, Schedule, UnitAgeLimit
from npvopt.model.study import Study
from npvopt.planner.kernel import records
from npvopt.planner.kernel.records import ACTION, ITEM, NONE, POOL, Problem
from npvopt.planner.tables import spares, ties
from npvopt.planner.tables.choices import NO_LIMIT, Choices
from npvopt.planner.tables.curves import Curves
from npvopt.planner.tables.graphs import Graph
from npvopt.planner.tables.grid import Grid, moments
from npvopt.planner.threads import Threads

_FEW_ACTIONS = 4


class _Runs:
    """A table made of runs of rows, each of which is stored once."""

    def __init__(self) -> None:
        self.rows: list[Any] = []
        self._starts: dict[tuple[Any, ...], int] = {}

    def add(self, run: tuple[Any, ...]) -> int:
        """Where a run starts."""
        if run not in self._starts:
            self._starts[run] = len(self.rows)
            self.rows += run
        return self._starts[run]


class _Items:
    """Gathers the items, with the graphs, actions and age limits that they share."""

    def __init__(self) -> None:
        self.rows: list[tuple[Any, ...]] = []
        self.actions, self.age_limits = _Runs(), _Runs()
        self.nodes: list[Any] = []
        self.heads: list[Any] = []
        self.longest, self._nodes, self._arcs = 1, 0, 0
        self._roots: dict[int, int] = {}

    def add(self, graph: Graph, actions: tuple[Any, ...], limits: tuple[float, ...], **fields: Any) -> None:
        if id(graph) not in self._roots:
            nodes = graph.nodes.copy()
            nodes["first_arc"] += self._arcs
            nodes["last_arc"] += self._arcs
            self._roots[id(graph)] = self._nodes
            self.nodes.append(nodes)
            self.heads.append(graph.heads + self._nodes)
            self._nodes, self._arcs = self._nodes + len(nodes), self._arcs + len(graph.heads)
            self.longest = max(self.longest, graph.longest)
        root = self._roots[id(graph)]
        fields = _ABSENT | {"row_start": len(self.rows), "row_stop": len(self.rows) + 1} | fields
        fields |= {"root": root, "sink": root + len(graph.nodes) - 1, "ample": graph.longest > _FEW_ACTIONS + 1}
        fields |= {"first_action": self.actions.add(actions), "actions": len(actions)}
        fields |= {"first_limit": self.age_limits.add(limits), "limits": len(limits), "has_limits": limits != NO_LIMIT}
        self.rows.append(tuple(fields.values()))


_ABSENT = dict.fromkeys(ITEM.names or (), 0) | dict.fromkeys(("site", "system", "site_team", "outage_team"), NONE)


class Tables:
    """A study's `problem`, with the choices around its `fixed` actions, or with none unless `free`."""

    def __init__(self, study: Study, fixed: Schedule, threads: Threads, free: bool = True, grid: Grid | None = None):
        self.study, self.fleet, self.fixed = study, fleet_of(study), fixed
        fleet, choices, items = self.fleet, Choices(self.fleet, fixed, free, grid), _Items()
        self.grid = grid = choices.grid
        self.unplannable: list[Unit] = []
        """The units that have no date by their deadline. They are planned as if they had none."""
        curves, pools = Curves(fleet, grid), np.zeros(len(fleet.pools), POOL)
        for pool in range(len(pools)):
            pools[pool]["first_item"] = len(items.rows)
            self._add_units(pool, choices, curves, items)
            self._add_stock(pool, choices, pools[pool], items)
        table, dates, parts = np.array(items.rows, ITEM), np.array(choices.dates), [each.part for each in fleet.pools]
        flows, chances = curves.compute(_flows_needed(table, pools), threads)
        large_cost = _large_cost(fleet)
        self.problem = Problem(
            step=grid.step,
            years=math.ceil(fleet.horizon),
            work_rate=fleet.rate - fleet.growth.work,
            large_cost=large_cost,
            items=table,
            nodes=np.concatenate(items.nodes, dtype=records.NODE),
            heads=np.concatenate(items.heads),
            actions=np.array(items.actions.rows, ACTION),
            age_limits=np.array(items.age_limits.rows, float),
            curves=flows,
            chances=chances,
            dates=moments(fleet, grid, dates),
            cells=moments(fleet, grid, grid.step * (np.arange(grid.cells) + 0.5)),
            pools=pools,
            reorder_costs=np.array([spares.reorder_costs(fleet, part, grid) for part in parts]),
            order_costs=np.array([spares.order_costs(fleet, part, dates) for part in parts]),
            fixed_stock=np.array([spares.fixed_stock(*each, grid) for each in zip(parts, fixed, strict=True)]),
            sites=ties.site_table(fleet, large_cost),
            **ties.system_tables(fleet, grid, table, pools),
            **ties.team_tables(fleet, table, pools),
        )
        self.longest, self.parts = items.longest, ties.parts_of(self.problem)
        self.capacities = ties.capacities(study, fleet, fixed, len(dates))
        self.fixed_cost = math.fsum(spares.fixed_cost(fleet, *each) for each in zip(parts, fixed, strict=True))
        self.whole = choices.whole
        """Whether every plan that the study allows is in the tables."""
        self.exact = self.whole and grid.exact and _equations_hold(fleet)
        """Whether their costs are also right, up to the grid."""
        self.separable = not (pools["waits"].any() or _interact(fleet))
        """Whether only set-ups make one item's cost depend on the others."""

    def _add_units(self, pool: int, choices: Choices, curves: Curves, items: _Items) -> None:
        (part, units, interventions, _), first = self.fleet.pools[pool], len(items.rows)
        others = [(0.0, each.cost, each.duration, 1 - each.age_removed) for each in interventions]
        rows = defaultdict(list)
        for index, unit in enumerate(units):
            rows[unit.row].append(first + index)
        for unit, (graph, limits, late) in zip(units, choices.of_units(pool), strict=True):
            if late:
                self.unplannable.append(unit)
            site = None if unit.site is None else self.fleet.sites[unit.site]
            in_system = 0.0 if unit.system is None else self.fleet.systems[unit.system].costs_per_year[1]
            row = rows[unit.row] if len(limits) > 1 else [len(items.rows)]
            items.add(
                graph,
                ((part.price, unit.preventive_cost, unit.preventive_time, 0.0), *others),
                limits,
                pool=pool,
                own_curves=curves.add(pool, unit, graph.own, limits, new=False),
                own_count=len(graph.own),
                shared_curves=curves.add(pool, unit, graph.shared, limits, new=True),
                shared_count=len(graph.shared),
                row_start=row[0],
                row_stop=row[-1] + 1,
                site=unit.site if site and (site.setup_cost or site.max_replacements_per_date is not None) else NONE,
                system=NONE if unit.system is None else unit.system,
                train=unit.train,
                age=unit.age,
                corrective=unit.corrective_cost,
                downtime=unit.downtime_cost_per_year,
                lone_downtime=unit.downtime_cost_per_year + in_system,
                repair_time=unit.repair_time,
                running=unit.running_cost_per_year,
            )

    def _add_stock(self, pool: int, choices: Choices, record: Any, items: _Items) -> None:
        fleet, part = self.fleet, self.fleet.pools[pool].part
        waits, residual = spares.waiting_matters(fleet, fleet.pools[pool]), spares.residual_value(fleet, part)
        # A spare that is never needed may still gain, where prices grow faster than the discount rate.
        graph, lot, lots, levels = choices.of_stock(pool, waits or (residual > 0 and fleet.growth.price > fleet.rate))
        fields = {"stock": len(items.rows), "waits": waits, "lot": lot, "levels": levels, "residual": residual}
        fields |= {"lead_time": part.lead_time, "holding": part.holding_cost_per_year}
        fields |= {"wait_left": part.lead_time / (2 + part.stock)}
        for name, value in (fields | {"last_order": spares.last_reorder(fleet, part)}).items():
            record[name] = value
        actions = tuple((part.price * lot * count, 0.0, 0.0, 1.0) for count in range(lots + 1))
        items.add(graph, actions, NO_LIMIT, pool=pool, is_stock=True, lag=spares.arrival_lag(part, self.grid))

    def item_of(self, pool: int, unit: int | None) -> int:
        """The item of a unit, or with None of a pool's stock."""
        record = self.problem.pools[pool]
        return int(record["stock"] if unit is None else record["first_item"] + unit)

    def plan_of(self, pool: int, chosen: Iterable[tuple[int, Sequence[int], int]]) -> PoolPlan:
        """The actions of some of a pool's items, each given with its path and its choice of age limit."""
        problem, jobs, orders, limits = self.problem, [], defaultdict[float, int](int), []
        first, lot = (int(problem.pools[pool][name]) for name in ("first_item", "lot"))
        for index, path, limit in chosen:
            item, unit = problem.items[index], index - first
            if (age := float(problem.age_limits[item["first_limit"] + limit])) < math.inf:
                limits.append(UnitAgeLimit(unit, age))
            for at, quantity in self.fixed[pool].orders if item["is_stock"] else ():
                orders[at] += quantity
            for min_age, date, _, action, *_ in problem.nodes[path].tolist():
                if date == NONE:
                    break
                at = float(problem.dates["at"][date])
                if item["is_stock"]:
                    orders[at] += lot * action
                else:
                    jobs.append(Job(at, unit, kind=action, min_age=min_age))
        return PoolPlan._make(tuple(sorted(each)) for each in (jobs, map(PoolOrder._make, orders.items()), limits))

    def schedule_of(self, paths: Any, limits: Any) -> Schedule:
        return tuple(
            self.plan_of(pool, ((index, paths[index], limits[index]) for index in range(first, stock + 1)))
            for pool, (first, stock) in enumerate(self.problem.pools[["first_item", "stock"]].tolist())
        )

    def paths_of(self, schedule: Schedule) -> tuple[Any, Any]:
        """Each item's path and choice of age limit that come nearest to a schedule."""
        problem, wanted = self.problem, defaultdict(list)
        paths, limits = np.empty((len(problem.items), self.longest), np.int32), np.zeros(len(problem.items), np.int64)
        for pool, plan in enumerate(schedule):
            first, stock, lot = problem.pools[["first_item", "stock", "lot"]][pool].tolist()
            for job in plan.jobs:
                wanted[first + job.unit].append((job.at, job.kind))
            for at, quantity in plan.orders:
                if (free := quantity - dict(self.fixed[pool].orders).get(at, 0)) > 0:
                    wanted[stock].append((at, min(math.ceil(free / lot), problem.items["actions"][stock] - 1)))
            for unit, age in plan.age_limits:
                start, stop, at, count = problem.items[["row_start", "row_stop", "first_limit", "limits"]][first + unit]
                limits[start:stop] = np.abs(problem.age_limits[at : at + count] - age).argmin()
        known: dict[tuple[Any, ...], list[int]] = {}
        for index, (root, sink) in enumerate(problem.items[["root", "sink"]].tolist()):
            if (key := (root, *sorted(wanted[index]))) not in known:
                known[key] = self._nearest_path(root, sink, key[1:])
            paths[index] = known[key]
        return paths, limits

    def _nearest_path(self, node: int, sink: int, actions: Sequence[tuple[float, int]]) -> list[int]:
        nodes, heads, path = self.problem.nodes, self.problem.heads, []
        for at, action in actions:
            later = heads[nodes["first_arc"][node] : nodes["last_arc"][node]]
            if len(later := later[(nodes["action"][later] == action) & (later != sink)]):
                path.append(node := later[np.abs(self.problem.dates["at"][nodes["date"][later]] - at).argmin()])
        # A node's last arc goes to the sink if any does, and else to the next action that is due.
        while node != sink:
            path.append(node := heads[nodes["last_arc"][node] - 1])
        return path + [sink] * (self.longest - len(path))


def _flows_needed(items: Any, pools: Any) -> int:
    needed = {
        records.AGE_LIMITS: items["has_limits"].any(),
        records.RUNNING: items["running"].any(),
        records.RESIDUAL: pools["residual"].any(),
    }
    return 1 + max((flow for flow, used in needed.items() if used), default=records.FAILURES)


def _large_cost(fleet: Fleet) -> float:
    """Far more than one unit costs over the horizon."""
    systems = max((max(system.costs_per_year) for system in fleet.systems), default=0.0)
    setup = max((site.setup_cost for site in fleet.sites), default=0.0)
    costs = [
        part.price
        + unit.corrective_cost
        + unit.preventive_cost
        + sum(each.cost for each in interventions)
        + fleet.horizon * (unit.downtime_cost_per_year + unit.running_cost_per_year)
        for part, units, interventions, _ in fleet.pools
        for unit in units
    ]
    growth = math.exp(max(max(fleet.growth) - fleet.rate, 0.0) * fleet.horizon)
    return 100 * growth * (max(costs, default=0.0) + setup + fleet.horizon * systems) or 1.0


def _interact(fleet: Fleet) -> bool:
    """Whether some system has several units, of which work takes any down."""
    for system in fleet.systems:
        units = [(fleet.pools[pool], fleet.pools[pool].units[unit]) for train in system.trains for pool, unit in train]
        if len(units) > 1 and any(_takes_time(pool, unit) for pool, unit in units):
            return True
    return False


def _takes_time(pool: Any, unit: Unit) -> bool:
    return bool(unit.repair_time or unit.preventive_time or any(each.duration for each in pool.interventions))


def _equations_hold(fleet: Fleet) -> bool:
    """Whether no unit is ever down, and every law is known."""
    return not any(
        spares.may_wait(fleet, pool) or pool.life.uncertainty or any(_takes_time(pool, unit) for unit in pool.units)
        for pool in fleet.pools
    )
