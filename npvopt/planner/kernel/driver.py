"""The kernels that Python calls on a plan."""

import math
from typing import Any

from npvopt.planner.kernel.flows import set_flows
from npvopt.planner.kernel.moves import finish, put_back, shuffle, take_out
from npvopt.planner.kernel.neighbourhoods import enlist_obstacle, enlist_relatives, enlist_row, kick, plain
from npvopt.planner.kernel.paths import path_cost, shortest_path
from npvopt.planner.kernel.pointers import pointer_to
from npvopt.planner.kernel.prices import set_prices
from npvopt.planner.kernel.randomness import below, uniform
from npvopt.planner.kernel.records import (
    ANY_LIMIT,
    MOVED,
    NONE,
    SAME_LIMIT,
    WORK,
    Problem,
    Scratch,
    State,
    Style,
    as_bool,
    as_int,
)
from npvopt.planner.kernel.regrouping import regroup
from npvopt.planner.kernel.resources import book, set_charges, visit
from npvopt.planner.kernel.systems import add_system_costs
from npvopt.support.compilation import cached, compiled

Arrays = tuple[Problem, State, Scratch]

_ROUNDING = 1e-13  # Of `Problem.large_cost`.
_MOST_OBSTACLES = 6  # The most items that a move takes out of the way.
_REGROUPINGS = 0.4  # The share of the moves of a unit in a team.


@cached("the planner")
def add_up(arrays: Arrays, resources: Any, items: Any, stage: int) -> float:
    """Take one of three stages in working out a state from its paths, and return the cost that it finds.

    The first sets the flows and takes the resources, which must be clear. The second prices the units and the stocks,
    and the third the systems. Each is taken for all the items before the next.
    """
    problem, state, scratch = pointer_to(arrays[0]), pointer_to(arrays[1]), pointer_to(arrays[2])
    cost, costs = 0.0, scratch.rows[3]
    for index in items:
        item = problem.items[index]
        if stage == 0:
            set_flows(problem, state, scratch, index, as_bool(False))
            cost += book(problem, state, scratch, resources, index, as_int(1))
        elif stage == 1:
            set_prices(problem, state, scratch, index, as_bool(True))
            cost += path_cost(problem, scratch, item, state.paths[index], state.limits[index])
        elif item.system != NONE and item.member == problem.systems[item.system].first_member:
            for cell in range(len(problem.cells)):
                costs[cell] = 0.0
            add_system_costs(problem, state, scratch, as_int(item.system), costs)
            for cell in range(len(problem.cells)):
                cost += costs[cell]
    return cost


@compiled
def _hold_offered_dates(problem: Problem, state: State, scratch: Scratch, resources: Any, sign: int) -> float:
    """Pay the set-ups of a regrouping beforehand, so that the first unit to come is not deterred, or cease to."""
    change, dates = 0.0, problem.dates
    for team in range(len(scratch.leaders)):
        site = NONE if scratch.leaders[team] == NONE else problem.items[scratch.leaders[team]].site
        for date in range(len(dates)):
            if site != NONE and scratch.offered[team, date]:
                change += visit(problem.sites[site], state.visits[site], dates, date, resources, problem.years, sign)
    return change


@cached("the planner")
def improve(arrays: Arrays, resources: Any, items: Any, work: int, temperature: float) -> float:
    """Anneal the paths of `items` for an amount of `work`, or with none give each its best response in turn.

    Returns the change in the cost and the penalties. Every kind of move shares this one loop, since LLVM would optimise
    the pricing again for each further function that called it.
    """
    problem, state, scratch = pointer_to(arrays[0]), pointer_to(arrays[1]), pointer_to(arrays[2])
    total, counters = 0.0, scratch.counters
    stop, turn = counters[WORK] + work, 0
    while counters[WORK] < stop if work else turn < 2 * len(items):
        index = items[below(counters, len(items)) if work else turn // 2]
        item, date, turn = problem.items[index], as_int(NONE), turn + 1
        if not work:
            # Each item has two turns. The first is for its row's age limit.
            if turn % 2 and (item.limits == 1 or item.row_start != index):
                continue
            style = plain(ANY_LIMIT if turn % 2 else SAME_LIMIT, 0.0)
            enlist_row(problem, scratch, index, turn % 2 == 1)
        elif max(item.site_team, item.outage_team) != NONE and uniform(counters) < _REGROUPINGS:
            style = regroup(problem, state, scratch, items, index)
            shuffle(scratch.moved, counters, as_int(0))
        else:
            style, date = kick(problem, state, scratch, index)
        for resource in resources:
            resource.before = resource.use
        change, done = 0.0, as_int(0)
        for wave in range(2 if work else 1):
            if style.regroups:
                change += _hold_offered_dates(problem, state, scratch, resources, 1 - 2 * wave)
            if wave:
                style = plain(as_int(SAME_LIMIT), style.guidance)
                for each in range(len(problem.dates)):
                    scratch.bias[each] = 0.0
                if date != NONE:
                    enlist_relatives(problem, state, scratch, items, index, date)
            out, most = done, counters[MOVED] + wave * below(counters, as_int(_MOST_OBSTACLES + 1))
            while out < counters[MOVED] or (out < most and enlist_obstacle(problem, state, scratch, resources, items)):
                change += take_out(problem, state, scratch, resources, scratch.moved[out])
                out += 1
            if wave:
                shuffle(scratch.moved, counters, done)
            for place in range(done, out):
                change += put_back(problem, state, scratch, resources, scratch.moved[place], style)
            done = out
        accepted = change < -_ROUNDING * problem.large_cost - temperature * math.log(uniform(counters))
        finish(problem, state, scratch, resources, accepted)
        if accepted:
            total += change
    return total


@cached("the planner")
def price_arcs(arrays: Arrays, resources: Any, index: int, limit: int, arcs: Any) -> None:
    """Price each arc of an item's graph under an age limit, given the other items and the resources' prices.

    The rows of `arcs` get the cost of each arc, that of the cheapest path from its head on, and that of the cheapest
    whole path through it. An arc bears the cost of the action that it starts from, with a set-up if the site is shut.
    """
    problem, state, scratch = pointer_to(arrays[0]), pointer_to(arrays[1]), pointer_to(arrays[2])
    item = problem.items[index]
    set_prices(problem, state, scratch, index, as_bool(False))
    style = Style(limit, 0.0, as_bool(False), 1.0, as_int(NONE), as_bool(False), as_bool(False))
    set_charges(problem, state, scratch, resources, item, style)
    shortest_path(problem, scratch, item, limit, as_bool(False), arcs[0])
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
