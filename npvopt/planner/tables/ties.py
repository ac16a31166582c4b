"""What ties items together: systems, sites, teams, budgets and crews."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from npvopt.model.breaches import budget_in
from npvopt.model.costs import order_cost
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import Schedule
from npvopt.model.study import Study
from npvopt.planner.kernel.records import NONE, SITE, SYSTEM, Problem
from npvopt.planner.tables.grid import Grid

_MOST_SLICES = 5
_ITEMS_IN_A_PART = 700
_MOST_PARTS = 16


def system_tables(fleet: Fleet, grid: Grid, items: Any, pools: Any) -> dict[str, Any]:
    """The fields of a `Problem` that describe its systems. The items and the pools are given their part of it."""
    systems, edges = (
        np.zeros(len(fleet.systems), SYSTEM),
        np.full((len(fleet.systems) + 1, _MOST_SLICES + 1), grid.step),
    )
    members, increments, of_pool = list[int](), list[float](), defaultdict(list)
    edges[:, 0] = 0.0
    for index, system in enumerate(fleet.systems):
        units = [member for train in system.trains for member in train]
        rises = np.trim_zeros(np.diff(system.costs_per_year), "b").tolist() or [0.0]
        counts = Counter(pool for pool, _ in units)
        shared = [(count, pools["lead_time"][pool], pool) for pool, count in counts.items() if pools["waits"][pool]]
        main = max(shared)[2] if shared and max(shared)[0] > 1 else NONE
        ends = _ends_of_work(fleet, grid, units)
        edges[index, 1 : 1 + len(ends)] = ends
        systems[index] = len(members), len(members) + len(units), len(increments), len(rises), len(ends) + 1, main
        members += [pools["first_item"][pool] + unit for pool, unit in units]
        increments += rises
        for pool in counts:
            of_pool[pool].append(index)
    items["member"][members] = range(len(members))
    pools["last_system"] = np.cumsum([len(of_pool[pool]) for pool in range(len(pools))])
    pools["first_system"][1:] = pools["last_system"][:-1]
    return {
        "systems": systems,
        "members": np.array(members, np.int64),
        "increments": np.array(increments, float),
        "slice_edges": edges,
        "pool_systems": np.array([system for pool in range(len(pools)) for system in of_pool[pool]], np.int64),
    }


def _durations(fleet: Fleet, units: Sequence[tuple[int, int]]) -> list[float]:
    """How long each kind of planned work takes each of these units down, where it does."""
    durations = [fleet.pools[pool].units[unit].preventive_time for pool, unit in units]
    durations += [each.duration for pool, _ in units for each in fleet.pools[pool].interventions]
    return [duration for duration in durations if duration]


def _ends_of_work(fleet: Fleet, grid: Grid, units: Sequence[tuple[int, int]]) -> list[float]:
    """The commonest times within a cell at which planned work on these units ends."""
    shares = Counter(round(duration / grid.step % 1, 9) for duration in _durations(fleet, units) if len(units) > 1)
    return sorted([grid.step * share for share, _ in shares.most_common() if 0 < share < 1][: _MOST_SLICES - 1])


def site_table(fleet: Fleet, fine: float) -> Any:
    crews = [
        math.inf if site.max_replacements_per_date is None else site.max_replacements_per_date for site in fleet.sites
    ]
    return np.array([(site.setup_cost, crew, fine) for site, crew in zip(fleet.sites, crews, strict=True)], SITE)


def team_tables(fleet: Fleet, items: Any, pools: Any) -> dict[str, Any]:
    """The fields of a `Problem` that list its teams. The items are given theirs."""
    at_sites = [np.flatnonzero(items["site"] == index) for index, site in enumerate(fleet.sites) if site.setup_cost]
    in_outages = []
    for system in fleet.systems:
        costs = system.costs_per_year
        # One outage serves a whole system if a second train down adds less than the first, and else one train.
        together = len(costs) > 2 and costs[2] < 2 * costs[1]
        for units in [[each for train in system.trains for each in train]] if together else system.trains:
            if _durations(fleet, units):
                in_outages.append(np.array([pools["first_item"][pool] + unit for pool, unit in units]))
    teams: list[Any] = []
    for field, found in (("site_team", at_sites), ("outage_team", in_outages)):
        for team in found:
            if len(team) > 1:
                items[field][team] = len(teams)
                teams.append(team)
    edges = np.cumsum([0, *map(len, teams)], dtype=np.int64)
    return {"team_edges": edges, "teams": np.concatenate([np.zeros(0, np.int64), *teams]).astype(np.int64)}


def capacities(study: Study, fleet: Fleet, fixed: Schedule, dates: int) -> Any:
    """Each resource's capacity, less what the fixed orders spend."""
    search, spent = study.search, np.zeros(math.ceil(fleet.horizon))
    for pool, plan in enumerate(fixed):
        for at, quantity in plan.orders:
            spent[math.floor(at)] += order_cost(fleet, pool, quantity, at)
    total = math.inf if search.total_budget is None else search.total_budget
    crew = math.inf if search.max_replacements_per_date is None else search.max_replacements_per_date
    left = [budget_in(study, year) - amount for year, amount in enumerate(spent)]
    return np.array([*left, total - spent.sum(), *np.full(dates, crew)])


def _clusters(problem: Problem) -> Any:
    """For each item, the number of its cluster. Only the resources tie items of different clusters."""
    items, size = problem.items, len(problem.items)
    waits = problem.pools["waits"][items["pool"]] > 0
    # Each item is linked to the first of its row, and to a vertex for its pool, its system and its site.
    links, vertices = [(np.arange(size), items["row_start"])], size
    for field, tied in (("pool", waits), ("system", items["system"] != NONE), ("site", items["site"] != NONE)):
        links.append((np.flatnonzero(tied), vertices + items[field][tied]))
        vertices += items[field].max(initial=0) + 1
    tails, heads = np.concatenate(links, axis=1)
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(vertices, vertices))
    return csgraph.connected_components(graph, directed=False)[1][:size]


def parts_of(problem: Problem) -> list[Any]:
    """The items in parts of whole clusters, of about equal size, which threads can work on at the same time."""
    labels = _clusters(problem)
    sizes = np.bincount(labels)
    count = max(min(len(labels) // max(_ITEMS_IN_A_PART, sizes.max()), _MOST_PARTS), 1)
    loads, part_of = np.zeros(2 ** int(math.log2(count))), np.zeros(len(sizes), int)
    for cluster in np.argsort(-sizes, kind="stable"):
        part_of[cluster] = loads.argmin()
        loads[part_of[cluster]] += sizes[cluster]
    return [np.flatnonzero(part_of[labels] == part) for part in range(len(loads))]
