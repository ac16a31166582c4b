"""Each item's best other plans, given the rest of a schedule: the moves worth simulating."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from npvopt.model.schedule import PoolPlan
from npvopt.planner.draft import Draft

_ARCS_FOR_A_MOVE = 8  # A path has several arcs, so more arcs are tried than moves are wanted.


class Move(NamedTuple):
    """Other entries for one unit, or for a part's orders. They keep its own limits, but maybe not budgets and crews."""

    pool: int
    unit: int | None  # None for the part's orders.
    plan: PoolPlan  # All the entries of that unit, or all the orders, fixed ones included.
    gain: float  # In mean NPV, by the equations.
    priced_gain: float  # The same, less what it takes of the budgets and crews at their prices.


class _Paths:
    """The cheapest paths through the arcs of an item's graph. Nodes are counted from the root."""

    def __init__(self, draft: Draft, index: int, prices: Any) -> None:
        problem, limit = draft.problem, draft.state.limits[index]
        self.root, sink = problem.items[["root", "sink"]][index].tolist()
        nodes, self.sink = problem.nodes[self.root : sink], sink - self.root
        self._edges = np.append(nodes["first_arc"], nodes["last_arc"][-1]) - nodes["first_arc"][0]
        self._tails = np.repeat(np.arange(self.sink), np.diff(self._edges))
        self._heads = problem.heads[nodes["first_arc"][0] : nodes["last_arc"][-1]] - self.root
        self.priced, _, self.totals = draft.arc_costs(index, limit, prices, setups=True)
        self.costs = draft.arc_costs(index, limit, 0.0, setups=True)[0] if np.any(prices) else self.priced

    def along(self, path: Any) -> tuple[int, ...]:
        """The arcs of a path of nodes."""
        arcs, tail = [], 0
        for head in path - self.root:
            if tail != self.sink:
                arcs.append(
                    self._edges[tail] + np.searchsorted(self._heads[self._edges[tail] : self._edges[tail + 1]], head)
                )
            tail = head
        return tuple(map(int, arcs))

    def through(self, arc: int) -> tuple[int, ...]:
        """The arcs of the cheapest path through an arc."""
        arcs = [arc]
        while tail := self._tails[arcs[0]]:
            entering = np.flatnonzero(self._heads == tail)
            arcs.insert(0, entering[self.totals[entering].argmin()])
        while (head := self._heads[arcs[-1]]) != self.sink:
            arcs.append(self._edges[head] + self.totals[self._edges[head] : self._edges[head + 1]].argmin())
        return tuple(map(int, arcs))

    def nodes(self, arcs: tuple[int, ...]) -> Any:
        return self._heads[list(arcs)] + self.root

    def promising(self, count: int) -> list[int]:
        """The arcs on the cheapest paths, after the arc that does nothing if there is one."""
        idle = [self._edges[1] - 1] if self._heads[self._edges[1] - 1] == self.sink else []
        return [*idle, *np.argsort(self.totals, kind="stable")[:count]]


def moves_of(draft: Draft, index: int, prices: Any, count: int) -> Iterator[Move]:
    """An item's `count` best other paths at these prices of the resources, and the one that does nothing."""
    item, limit = draft.problem.items[index], draft.state.limits[index]
    if item["sink"] - item["root"] == 1:
        return
    paths, pool = _Paths(draft, index, prices), int(item["pool"])
    present = paths.along(draft.state.paths[index])
    found = {present: None}
    for arc in paths.promising(_ARCS_FOR_A_MOVE * (count + 1) * len(present)):
        if len(found) <= count + 1 and not any(arc in other for other in found):
            found[paths.through(arc)] = None
    unit = None if item["is_stock"] else index - draft.tables.item_of(pool, 0)
    for arcs in list(found)[1:]:
        gains = (math.fsum([*costs[list(present)], *-costs[list(arcs)]]) for costs in (paths.costs, paths.priced))
        yield Move(pool, unit, draft.tables.plan_of(pool, [(index, paths.nodes(arcs), limit)]), *gains)
