"""The kernels that Python calls on a plan."""

import math
from typing import Any

import numpy as np

from npvopt.model.compilation import cached
from npvopt.planner.kernel.flows import set_flows
from npvopt.planner.kernel.moves import finish
from npvopt.planner.kernel.neighbourhoods import below, best_response, kick, regroup, uniform
from npvopt.planner.kernel.paths import path_cost, shortest_path
from npvopt.planner.kernel.prices import set_prices
from npvopt.planner.kernel.records import NONE, WORK, Problem, Scratch, State, Style
from npvopt.planner.kernel.resources import book, set_charges
from npvopt.planner.kernel.systems import add_system_costs

_ROUNDING = 1e-13  # Of `Problem.large_cost`.
_REGROUPINGS = 0.3  # The share of the moves of a unit in a team.


@cached("the planner")
def add_up(problem: Problem, state: State, scratch: Scratch, resources: Any, items: Any, stage: int) -> float:
    """Take one of three stages in working out a state from its paths, and return the cost that it finds.

    The first sets the flows and takes the resources, which must be clear. The second prices the units and the stocks,
    and the third the systems. Each is taken for all the items before the next.
    """
    cost, costs = 0.0, scratch.rows[3]
    for index in items:
        item = problem.items[index]
        if stage == 0:
            set_flows(problem, state, scratch, index, np.bool_(False))
            cost += book(problem, state, scratch, resources, index, np.int64(1))
        elif stage == 1:
            set_prices(problem, state, scratch, index, np.bool_(True))
            cost += path_cost(problem, scratch, item, state.paths[index], state.limits[index])
        elif item.system != NONE and item.member == problem.systems[item.system].first_member:
            for cell in range(len(problem.cells)):
                costs[cell] = 0.0
            add_system_costs(problem, state, scratch, np.int64(item.system), costs)
            for cell in range(len(problem.cells)):
                cost += costs[cell]
    return cost


@cached("the planner")
def improve(
    problem: Problem, state: State, scratch: Scratch, resources: Any, items: Any, work: int, temperature: float
) -> float:
    """Anneal the paths of `items` for an amount of `work`, or with none give each its best response in turn.

    Returns the change in the cost and the penalties.
    """
    total, counters = 0.0, scratch.counters
    stop, turn = counters[WORK] + work, 0
    while counters[WORK] < stop if work else turn < 2 * len(items):
        allowed = -_ROUNDING * problem.large_cost
        if work:
            index = items[below(counters, len(items))]
            item = problem.items[index]
            for resource in resources:
                resource.before = resource.use
            team = max(item.site_team, item.outage_team)
            if team != NONE and uniform(counters) < _REGROUPINGS:
                change = regroup(problem, state, scratch, resources, items, index)
            else:
                change = kick(problem, state, scratch, resources, items, index)
            allowed -= temperature * math.log(uniform(counters))
        else:
            # Each item has two turns. The first is for its row's age limit.
            index, row, turn = items[turn // 2], turn % 2 == 0, turn + 1
            if row and (problem.items[index].limits == 1 or problem.items[index].row_start != index):
                continue
            change = best_response(problem, state, scratch, resources, index, row)
        finish(problem, state, scratch, resources, change < allowed)
        if change < allowed:
            total += change
    return total


@cached("the planner")
def price_arcs(
    problem: Problem, state: State, scratch: Scratch, resources: Any, index: int, limit: int, arcs: Any
) -> None:
    """Price each arc of an item's graph under an age limit, given the other items and the resources' prices.

    The rows of `arcs` get the cost of each arc, that of the cheapest path from its head on, and that of the cheapest
    whole path through it. An arc bears the cost of the action that it starts from, with a set-up if the site is shut.
    """
    item = problem.items[index]
    set_prices(problem, state, scratch, index, np.bool_(False))
    style = Style(0.0, np.bool_(False), 1.0, np.int64(NONE), np.bool_(False))
    set_charges(problem, state, scratch, resources, item, style)
    shortest_path(problem, scratch, item, limit, arcs[0])
    # Each node's distance from the root gives way to its distance to the sink, from the last node back.
    distances, first_arc = scratch.distances, problem.nodes[item.root].first_arc
    for tail in range(item.sink - 1, item.root - 1, -1):
        node, least = problem.nodes[tail], math.inf
        for arc in range(node.first_arc, node.last_arc):
            head = problem.heads[arc]
            arcs[1, arc - first_arc] = after = 0.0 if head == item.sink else distances[head - item.root]
            arcs[2, arc - first_arc] = distances[tail - item.root] + arcs[0, arc - first_arc] + after
            least = min(least, arcs[0, arc - first_arc] + after)
        distances[tail - item.root] = least
