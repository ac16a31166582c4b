"""An item's cheapest plan at given prices, which is a shortest path through its dates."""

import math
from typing import Any

import numpy as np

from npvopt.model.compilation import compiled, inlined
from npvopt.planner.kernel.flows import accumulate, curve_of
from npvopt.planner.kernel.records import AGE_LIMITS, FAILURES, NONE, WORK, Problem, Scratch


@compiled
def _accrue(problem: Problem, scratch: Scratch, item: Any, limit: int, node: Any, stop: int, charged: bool) -> None:
    """Write to `scratch.rows[1]` the cost of doing nothing for 0, 1, ... cells after a node, until the cell `stop`."""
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
        _accrue(problem, scratch, item, limit, tail, np.int64(head.cell), np.bool_(False))
        cost += scratch.rows[1, head.cell - tail.cell]
        if index == item.sink:
            break
        cost, tail = cost + _action_cost(problem.chances, item, limit, head, scratch.action_costs), head
    return cost


@compiled
def shortest_path(problem: Problem, scratch: Scratch, item: Any, limit: int, arc_costs: Any) -> float:
    """The least charge of a path, whose nodes `read_path` then gives. It is infinite if there is none.

    The nodes are sorted by date, so one pass is enough. Unless `arc_costs` is empty, it gets each arc's charge.
    """
    nodes, distances, root = problem.nodes, scratch.distances, item.root
    for index in range(item.sink - root + 1):
        distances[index] = math.inf
    distances[0], first_arc, totals, last = 0.0, nodes[root].first_arc, scratch.rows[1], NONE
    for index in range(root, item.sink):
        node = nodes[index]
        # A fixed action is made whatever a move would charge for it.
        charge = 0.0 if node.fixed else _action_cost(problem.chances, item, limit, node, scratch.charges)
        distance = distances[index - root] + charge
        if distance == math.inf:
            continue
        # Nodes that differ only in their counts of actions are neighbours, and have the same costs.
        if last == NONE or nodes[last].cell != node.cell or nodes[last].curve != node.curve:
            _accrue(problem, scratch, item, limit, node, len(problem.cells), np.bool_(True))
            last = index
        for arc in range(node.first_arc, node.last_arc):
            head = problem.heads[arc]
            cost = totals[nodes[head].cell - node.cell]
            if len(arc_costs):
                arc_costs[arc - first_arc] = charge + cost
            if distance + cost < distances[head - root]:
                distances[head - root], scratch.previous[head - root] = distance + cost, index
        scratch.counters[WORK] += 2 * (node.last_arc - node.first_arc)
    scratch.counters[WORK] += 3 * (item.sink - root)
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
