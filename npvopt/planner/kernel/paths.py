"""An item's cheapest plan at given prices, which is a shortest path through its dates."""

import math
from typing import Any

from npvopt.planner.kernel.flows import accumulate, curve_of
from npvopt.planner.kernel.records import AGE_LIMITS, FAILURES, NONE, WORK, Problem, Scratch, as_bool, as_int
from npvopt.planner.kernel.waiting import outstanding
from npvopt.support.compilation import compiled, inlined


@compiled
def _accrue(problem: Problem, scratch: Scratch, item: Any, limit: int, node: Any, stop: int, charged: bool) -> int:
    """Write to `scratch.rows[1]` the cost of doing nothing for 0, 1, ... cells after a node, until the cell `stop`.

    Where the unit may wait, the next row gets the same costs for a stretch that ends its wait. Returns 1 then, else 0.
    """
    costs, totals, prices, start = scratch.rows[0], scratch.rows[1], scratch.prices, node.cell
    cells = stop - start
    if item.is_stock:
        level, size = prices[node.curve], len(problem.cells)
        for lag in range(cells):
            costs[lag] = level[start + item.lag + lag] if start + item.lag + lag < size else 0.0
    else:
        curves = problem.curves[curve_of(item, limit, node)]
        price, curve = prices[FAILURES, start:stop], curves[FAILURES]
        for lag in range(cells):
            costs[lag] = price[lag] * curve[lag]
        for flow in range(AGE_LIMITS if item.has_limits else AGE_LIMITS + 1, len(curves)):
            price, curve = prices[flow, start:stop], curves[flow]
            for lag in range(cells):
                costs[lag] += price[lag] * curve[lag]
        if charged and item.has_limits:
            price, curve = scratch.limit_charges[start:stop], curves[AGE_LIMITS]
            for lag in range(cells):
                costs[lag] += price[lag] * curve[lag]
    accumulate(costs, cells, totals)
    scratch.counters[WORK] += 8 + cells
    if item.is_stock or not problem.pools[item.pool].waits:
        return 0
    failures, relieved = problem.curves[curve_of(item, limit, node), FAILURES], scratch.rows[2]
    lead, reliefs = problem.pools[item.pool].lead_time / problem.step, scratch.reliefs[start:]
    for lag in range(cells + 1):
        relieved[lag] = totals[lag] - reliefs[lag] * outstanding(failures, lag, lead)
    return 1


@inlined
def _action_cost(chances: Any, item: Any, limit: int, node: Any, costs: Any) -> float:
    if node.date == NONE:
        return 0.0
    if node.min_age:
        return costs[node.date, node.action] * chances[curve_of(item, limit, node)]
    return costs[node.date, node.action]


@compiled
def path_cost(problem: Problem, scratch: Scratch, item: Any, path: Any, limit: int) -> float:
    """The cost of a path at the prices in `scratch`."""
    cost, tail = 0.0, problem.nodes[item.root]
    for cell in range(item.lag):
        cost += scratch.prices[0, cell]
    for index in path:
        head = problem.nodes[index]
        waits = _accrue(problem, scratch, item, limit, tail, as_int(head.cell), as_bool(False))
        cost += scratch.rows[1 + waits * head.ends_wait, head.cell - tail.cell]
        if index == item.sink:
            break
        cost, tail = cost + _action_cost(problem.chances, item, limit, head, scratch.action_costs), head
    return cost


@compiled
def shortest_path(problem: Problem, scratch: Scratch, item: Any, limit: int, hasty: bool, arc_costs: Any) -> float:
    """The least charge of a path, whose nodes `read_path` then gives. It is infinite if there is none.

    The nodes are sorted by date, so one pass is enough. Unless `arc_costs` is empty, it gets each arc's charge.
    Nodes that differ only in their counts of actions are neighbours. A `hasty` pass leaves only the nearest of them,
    which is right unless that one has used up a count. It then gives up, and returns NaN.
    """
    nodes, heads, distances, root = problem.nodes, problem.heads, scratch.distances, item.root
    for index in range(item.sink - root + 1):
        distances[index] = math.inf
    distances[0], first_arc, totals, previous = 0.0, nodes[root].first_arc, scratch.rows, scratch.previous
    start, steps = as_int(root), 0
    while start < item.sink:
        node, stop, nearest = nodes[start], start + 1, start
        while nodes[stop].date == node.date and nodes[stop].curve == node.curve and nodes[stop].action == node.action:
            if stop == item.sink:
                break
            if distances[stop - root] <= distances[nearest - root]:
                nearest = stop
            stop += 1
        # A fixed action is made whatever a move would charge for it.
        charge = 0.0 if node.fixed else _action_cost(problem.chances, item, limit, node, scratch.charges)
        if distances[nearest - root] + charge < math.inf:
            if hasty and nodes[nearest].spent:
                return math.nan
            waits = _accrue(problem, scratch, item, limit, node, len(problem.cells), as_bool(True))
            for index in range(nearest if hasty else start, nearest + 1 if hasty else stop):
                distance, tail = distances[index - root] + charge, nodes[index]
                for arc in range(tail.first_arc, tail.last_arc if distance < math.inf else 0):
                    head = heads[arc]
                    cost = totals[1 + waits * nodes[head].ends_wait, nodes[head].cell - node.cell]
                    if len(arc_costs):
                        arc_costs[arc - first_arc] = charge + cost
                    if distance + cost < distances[head - root]:
                        distances[head - root], previous[head - root] = distance + cost, index
                    steps += 2
        start = stop
    scratch.counters[WORK] += steps + 2 * (item.sink - root)
    return distances[item.sink - root]


@inlined
def read_path(previous: Any, item: Any, path: Any) -> None:
    """Write the path just found to `path`, and fill what is left of that with the sink."""
    length, node = 0, previous[item.sink - item.root]
    while node != item.root:
        length, node = length + 1, previous[node - item.root]
    node = item.sink
    for place in range(len(path) - 1, -1, -1):
        if place < length:
            node = previous[node - item.root]
        path[place] = node
