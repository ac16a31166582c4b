"""A move takes some items' paths out of the plan, and gives each in turn its cheapest path given the others.

That is the ruin and recreate of Schrimpf and others (2000). The functions return the change in the plan's cost and
penalties.
"""

import math
from typing import Any

from npvopt.planner.kernel.flows import set_flows
from npvopt.planner.kernel.paths import path_cost, read_path, shortest_path
from npvopt.planner.kernel.prices import set_prices
from npvopt.planner.kernel.randomness import below
from npvopt.planner.kernel.records import (
    ANY_LIMIT,
    MOVED,
    NONE,
    SAME_LIMIT,
    Problem,
    Scratch,
    State,
    Style,
    as_bool,
    as_int,
)
from npvopt.planner.kernel.resources import book, set_charges
from npvopt.support.compilation import compiled, inlined


@inlined
def enlist(moved: Any, is_moved: Any, counters: Any, index: int) -> None:
    """Add an item to the move, unless it is in it or is NONE."""
    if index != NONE and not is_moved[index]:
        moved[counters[MOVED]], is_moved[index] = index, True
        counters[MOVED] += 1


@inlined
def shuffle(moved: Any, counters: Any, first: int) -> None:
    """Put the items of the move in a random order, from the place `first` on."""
    for place in range(first, counters[MOVED]):
        other = place + below(counters, counters[MOVED] - place)
        moved[place], moved[other] = moved[other], moved[place]


@inlined
def _differ(path: Any, other: Any) -> bool:
    for step in range(len(path)):  # noqa: SIM110 (numba has no generator expressions)
        if path[step] != other[step]:
            return True
    return False


@compiled
def take_out(problem: Problem, state: State, scratch: Scratch, resources: Any, index: int) -> float:
    """Note an item's path, and free what it uses. Its flows stay until it is put back."""
    scratch.old_limits[index] = state.limits[index]
    for step in range(state.paths.shape[1]):
        scratch.old_paths[index, step] = state.paths[index, step]
    return book(problem, state, scratch, resources, index, as_int(-1))


@compiled(inline="always")
def put_back(problem: Problem, state: State, scratch: Scratch, resources: Any, index: int, style: Style) -> float:
    """Give an item its cheapest path. Under `ANY_LIMIT`, the first item of the move chooses for the rest."""
    item, path, change = problem.items[index], state.paths[index], 0.0
    old_path, old_limit, leader = scratch.old_paths[index], scratch.old_limits[index], scratch.moved[0]
    limit = old_limit if style.limit == SAME_LIMIT else style.limit
    if limit == ANY_LIMIT and index != leader:
        limit = state.limits[leader]
    set_prices(problem, state, scratch, index, as_bool(False))
    set_charges(problem, state, scratch, resources, item, style)
    least = math.inf
    for choice in range(max(limit, 0), item.limits if limit == ANY_LIMIT else limit + 1):
        charge, hasty = math.nan, item.ample > 0
        while math.isnan(charge):
            charge = shortest_path(problem, scratch, item, choice, hasty, scratch.distances[:0])
            hasty = False
        if charge < least:
            least, state.limits[index] = charge, choice
            read_path(scratch.previous, item, path)
    if state.limits[index] != old_limit or _differ(path, old_path):
        change = path_cost(problem, scratch, item, path, state.limits[index])
        change -= path_cost(problem, scratch, item, old_path, old_limit)
        set_flows(problem, state, scratch, index, as_bool(True))
    return change + book(problem, state, scratch, resources, index, as_int(1))


@compiled
def finish(problem: Problem, state: State, scratch: Scratch, resources: Any, accepted: bool) -> None:
    """End a move, all of whose items are back, and undo it unless it is `accepted`."""
    for index in scratch.moved[: scratch.counters[MOVED]]:
        path, old_path = state.paths[index], scratch.old_paths[index]
        scratch.is_moved[index] = False
        if not accepted and (state.limits[index] != scratch.old_limits[index] or _differ(path, old_path)):
            book(problem, state, scratch, resources, index, as_int(-1))
            state.limits[index] = scratch.old_limits[index]
            for step in range(len(path)):
                path[step] = old_path[step]
            set_flows(problem, state, scratch, index, as_bool(True))
            book(problem, state, scratch, resources, index, as_int(1))
    scratch.counters[MOVED] = 0
