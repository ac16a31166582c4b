"""The plan as an integer programme: one flow through each item's graph.

    minimise    sum of cost[arc] x[arc]  +  sum of setup[site, date] y[site, date]
    subject to  one unit of x flows from each item's root to its sink
                x of a unit's arcs from a date  <=  y[its site, that date]
                what x and y use of each budget and crew  <=  its capacity
                x and y are 0 or 1

An arc's cost is taken given the other items' present paths, and the age limits stay as they are. So the programme is
exact where items interact only through set-ups and limits, and is a linearisation elsewhere.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from npvopt.planner.draft import Draft, Solution
from npvopt.planner.kernel.records import NONE
from npvopt.support import highs

# `slack` is how much dearer than the item's best path is its best path through the arc, at the resources' prices.
ARC = np.dtype([("item", "i8"), ("tail", "i8"), ("head", "i8"), ("cost", "f8"), ("slack", "f8"), ("taken", "?")])

# Annealing has found the good plans. HiGHS's own heuristics add little, and cannot be interrupted for many seconds.
_HEURISTICS = "rins", "rens", "root_reduced_cost", "feasibility_jump"
_BRANCHING = {f"mip_heuristic_run_{name}": False for name in _HEURISTICS} | {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


def arcs_of(draft: Draft, index: int, prices: Any, setups: bool = False) -> Any:
    """An item's arcs, in the order of their tails."""
    problem, limit, path = draft.problem, draft.state.limits[index], draft.state.paths[index]
    root, sink = problem.items[["root", "sink"]][index].tolist()
    nodes, priced = problem.nodes[root:sink], draft.arc_costs(index, limit, prices, setups)
    arcs, steps = np.zeros(priced.shape[1], ARC), np.full(sink - root + 1, NONE)
    arcs["item"], arcs["tail"] = index, np.repeat(np.arange(root, sink), nodes["last_arc"] - nodes["first_arc"])
    arcs["head"] = problem.heads[nodes["first_arc"][0] : nodes["last_arc"][-1]]
    arcs["cost"] = (draft.arc_costs(index, limit, 0.0, setups) if np.any(prices) else priced)[0]
    steps[np.array([root, *path[:-1]]) - root] = path
    arcs["slack"], arcs["taken"] = priced[2] - priced[2].min(), steps[arcs["tail"] - root] == arcs["head"]
    return arcs


def promising(arcs: Any, most: int) -> Any:
    """The arcs that are taken, and so many `most` others of least slack."""
    if len(arcs) <= most:
        return arcs
    return arcs[arcs["taken"] | (arcs["slack"] < np.partition(arcs["slack"], most)[most])]


class Relaxed(NamedTuple):
    """What the linear relaxation shows."""

    gap: float  # No plan made of these arcs is cheaper than the present one by more.
    prices: Any  # By resource.
    arcs: Any  # Those that a cheaper plan may use, with their slack at the relaxation's prices.


class Programme:
    """The programme over these `arcs`, around the plan that `draft` holds, which is `present`."""

    def __init__(self, draft: Draft, present: Solution, arcs: Any) -> None:
        self._draft, self._present, self._arcs, problem = draft, present, arcs, draft.problem
        items, tails, dates = problem.items[arcs["item"]], problem.nodes[arcs["tail"]], len(problem.dates)
        # An arc bears the action at its tail. A visit is a site and a date.
        self._acts = acts = np.flatnonzero(tails["date"] != NONE)
        self._on_site = on_site = acts[items["site"][acts] != NONE]
        self._visits, self._visit_of = np.unique(
            items["site"][on_site].astype(np.int64) * dates + tails["date"][on_site], return_inverse=True
        )
        self._sites, self._moments = problem.sites[self._visits // dates], problem.dates[self._visits % dates]
        self._size, self._items, self._tails = len(arcs) + len(self._visits), items, tails
        opened = np.bincount(self._visit_of, arcs["taken"][on_site], len(self._visits)) > 0
        self._start = np.concatenate([arcs["taken"], opened]).astype(float)
        # Costs are in typical actions, which suits the solver's tolerances.
        self._unit = draft.amounts[0]
        self._costs = (
            np.concatenate([arcs["cost"], self._sites["setup_cost"] * self._moments["work_worth"]]) / self._unit
        )
        self._limited = np.flatnonzero(np.isfinite(draft.resources["capacity"]))
        blocks, lower, upper = zip(self._resource_rows(), *self._site_rows(), self._flow_rows(), strict=True)
        self._matrix = sparse.vstack(blocks, format="csc")
        self._lower, self._upper = (
            np.concatenate([np.broadcast_to(each, block.shape[0]) for each, block in zip(side, blocks, strict=True)])
            for side in (lower, upper)
        )
        self._limit_rows = sum(block.shape[0] for block in blocks[:4])

    def _rows(self, count: int, *entries: tuple[Any, Any, Any]) -> Any:
        """So many rows, from entries that are each their values, rows and columns."""
        values, rows, columns = map(np.concatenate, zip(*(np.broadcast_arrays(*each) for each in entries), strict=True))
        return sparse.csr_array((values.astype(float), (rows, columns)), (count, self._size))

    def _resource_rows(self) -> tuple[Any, Any, Any]:
        draft, problem, acts = self._draft, self._draft.problem, self._acts
        items, tails, visits = self._items[acts], self._tails[acts], np.arange(len(self._arcs), self._size)
        actions, moments = problem.actions[items["first_action"] + tails["action"]], problem.dates[tails["date"]]
        spends = actions["price"] * moments["price_spend"] + actions["work"] * moments["work_spend"]
        self._spends = np.bincount(acts, spends, len(self._arcs))
        self._setups = setups = self._sites["setup_cost"] * self._moments["work_spend"]
        rows = self._rows(
            len(draft.resources),
            *((spends, year, acts) for year in (moments["year"], problem.years)),
            *((setups, year, visits) for year in (self._moments["year"], problem.years)),
            (items["is_stock"] == 0, problem.years + 1 + tails["date"], acts),
        )
        # What the age limits use stays.
        self._room = room = draft.resources["capacity"] - self._present.use + rows @ self._start
        return (
            (sparse.diags_array(1 / draft.amounts) @ rows)[self._limited],
            -np.inf,
            (room / draft.amounts)[self._limited],
        )

    def _site_rows(self) -> Iterator[tuple[Any, Any, Any]]:
        """The sites' crews, then the rows that open a site when any of its units has work.

        The crews and the budgets are also stated for each visit, in proportion to y. That tightens the relaxation.
        """
        on_site, visit_of, first, years = self._on_site, self._visit_of, len(self._arcs), self._draft.problem.years
        jobs = self._rows(len(self._visits), (1.0, visit_of, on_site))
        crews = self._sites["crew"] - self._draft.state.jobs.ravel()[self._visits] + jobs @ self._start
        yield self._at_most(jobs, crews)
        yield self._at_most(jobs, self._room[years + 1 + self._visits % len(self._draft.problem.dates)])
        spends = self._rows(len(self._visits), (self._spends[on_site] / self._unit, visit_of, on_site))
        budgets = np.minimum(self._room[self._moments["year"]], self._room[years])
        yield self._at_most(spends, (budgets - self._setups) / self._unit)
        keys = self._arcs["item"][on_site] * len(self._visits) + visit_of
        pairs, firsts, pair_of = np.unique(keys, return_index=True, return_inverse=True)
        opens = -1.0, np.arange(len(pairs)), first + visit_of[firsts]
        yield self._rows(len(pairs), (1.0, pair_of, on_site), opens), -np.inf, 0.0

    def _at_most(self, rows: Any, amounts: Any) -> tuple[Any, Any, Any]:
        """Rows that hold each visit to an amount, where it has one."""
        held = np.flatnonzero(np.isfinite(amounts))
        return (
            rows[held] - self._rows(len(held), (amounts[held], np.arange(len(held)), len(self._arcs) + held)),
            -np.inf,
            0,
        )

    def _flow_rows(self) -> tuple[Any, Any, Any]:
        arcs, nodes, columns = self._arcs, len(self._draft.problem.nodes), np.arange(len(self._arcs))
        inner = np.flatnonzero(arcs["head"] != self._items["sink"])
        ends = np.concatenate([arcs["item"] * nodes + arcs["tail"], (arcs["item"] * nodes + arcs["head"])[inner]])
        vertices, row_of = np.unique(ends, return_inverse=True)
        supply = np.zeros(len(vertices))
        supply[row_of[columns[arcs["tail"] == self._items["root"]]]] = 1.0
        return (
            self._rows(len(supply), (1.0, row_of[columns], columns), (-1.0, row_of[len(arcs) :], inner)),
            supply,
            supply,
        )

    def relax(self) -> Relaxed | None:
        """Solve the linear relaxation, unless told to stop first."""
        draft, arcs = self._draft, self._arcs.copy()
        found = highs.solve(self._costs, self._matrix, self._lower, self._upper, 0, np.inf, stop=draft.threads.stopped)
        if found is None or not found.optimal:
            return None
        prices, gap = np.zeros(len(draft.resources)), max(self._costs @ self._start - found.cost, 0.0) * self._unit
        prices[self._limited] = np.maximum(-found.duals[: len(self._limited)], 0.0)
        reduced = np.maximum(self._costs - self._matrix.T @ found.duals, 0.0)[: len(arcs)] * self._unit
        arcs["slack"] = _through(arcs, reduced, self._items)
        useful = arcs["taken"] | (arcs["slack"] <= gap + 1e-6 * self._unit)
        return Relaxed(gap, prices * self._unit / draft.amounts, arcs[useful])

    def solve(self, nodes: int, tolerance: float) -> tuple[Any, float, bool]:
        """The best paths found in so many `nodes` of branch and bound, and the most that any could save.

        Also returns whether the search ended, as it does once those paths are within `tolerance` of the best.
        """
        found = highs.solve(
            *(self._costs, self._matrix, self._lower, self._upper, 0, 1, True),
            start=self._start,
            nodes=nodes,
            gap=0.0,
            stop=self._draft.threads.stopped,
            options={"mip_abs_gap": tolerance / self._unit, **_BRANCHING},
        )
        if found is None or found.x is None:
            return self._present.paths, math.inf, False
        return self._paths(found.x), max(self._costs @ self._start - found.bound, 0.0) * self._unit, found.optimal

    def least_excess(self, nodes: int) -> Any:
        """The paths that exceed the limits least, whatever they cost."""
        excess = -sparse.eye_array(self._matrix.shape[0], self._limit_rows)
        whole = np.arange(self._size + self._limit_rows) < self._size
        matrix, upper = sparse.hstack([self._matrix, excess]), np.where(whole, 1, np.inf)
        found = highs.solve(~whole, matrix, self._lower, self._upper, 0, upper, whole, nodes=nodes, gap=0.1)
        return self._present.paths if found is None or found.x is None else self._paths(found.x)

    def _paths(self, x: Any) -> Any:
        chosen, paths = self._arcs[x[: len(self._arcs)] > 0.5], self._present.paths.copy()
        paths[chosen["item"]] = self._draft.problem.items["sink"][chosen["item"], None]
        paths[chosen["item"], np.arange(len(chosen)) - np.searchsorted(chosen["item"], chosen["item"])] = chosen["head"]
        return paths


def _through(arcs: Any, costs: Any, items: Any) -> Any:
    """The cost of the cheapest whole path through each arc."""
    steps = list(zip(arcs[["item", "tail", "head"]].tolist(), costs.tolist(), strict=True))
    before, after = (
        dict.fromkeys(zip(arcs["item"].tolist(), items[end].tolist(), strict=True), 0.0) for end in ("root", "sink")
    )
    for (item, tail, head), cost in steps:
        before[item, head] = min(before.get((item, head), math.inf), before.get((item, tail), math.inf) + cost)
    for (item, tail, head), cost in reversed(steps):
        after[item, tail] = min(after.get((item, tail), math.inf), after.get((item, head), math.inf) + cost)
    return [
        before.get((item, tail), math.inf) + cost + after.get((item, head), math.inf)
        for (item, tail, head), cost in steps
    ]
