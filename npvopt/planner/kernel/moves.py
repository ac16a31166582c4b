"""A move takes some items' paths out of the plan, and gives each in turn its cheapest path given the others.

That is the ruin and recreate of Schrimpf and others (2000). The functions return the change in the plan's cost and
penalties.
"""

import math
from typing import Any

import numpy as np

from npvopt.model.compilation import compiled, inlined
from npvopt.planner.kernel.flows import set_flows
from npvopt.planner.kernel.paths import path_cost, read_path, shortest_path
from npvopt.planner.kernel.prices import set_prices
from npvopt.planner.kernel.records import MOVED, Problem, Scratch, State, Style
from npvopt.planner.kernel.resources import book, set_charges

ANY_LIMIT = -1


@inlined
def _changed(state: State, scratch: Scratch, place: int) -> bool:
    index = scratch.moved[place]
    for step in range(state.paths.shape[1]):
        if state.paths[index, step] != scratch.old_paths[place, step]:
            return True
    return state.limits[index] != scratch.old_limits[place]


@compiled
def remove(problem: Problem, state: State, scratch: Scratch, resources: Any, index: int) -> float:
    """Add an item to the move, unless it is in it, and free what it uses. Its flows stay until it is put back."""
    if scratch.is_moved[index]:
        return 0.0
    place = scratch.counters[MOVED]
    scratch.counters[MOVED] += 1
    scratch.moved[place], scratch.old_limits[place], scratch.is_moved[index] = index, state.limits[index], True
    for step in range(state.paths.shape[1]):
        scratch.old_paths[place, step] = state.paths[index, step]
    return book(problem, state, scratch, resources, index, np.int64(-1))


@compiled
def put_back(
    problem: Problem, state: State, scratch: Scratch, resources: Any, place: int, limit: int, style: Style
) -> float:
    """Give the item at a `place` in the move its cheapest path, under the age limit of that index or `ANY_LIMIT`."""
    index = scratch.moved[place]
    item, path, change = problem.items[index], state.paths[index], 0.0
    set_prices(problem, state, scratch, index, np.bool_(False))
    set_charges(problem, state, scratch, resources, item, style)
    least = math.inf
    for choice in range(max(limit, 0), item.limits if limit == ANY_LIMIT else limit + 1):
        charge = shortest_path(problem, scratch, item, choice, scratch.distances[:0])
        if charge < least:
            least, state.limits[index] = charge, choice
            read_path(scratch.previous, item, path)
    if _changed(state, scratch, place):
        change = path_cost(problem, scratch, item, path, state.limits[index])
        change -= path_cost(problem, scratch, item, scratch.old_paths[place], scratch.old_limits[place])
        set_flows(problem, state, scratch, index, np.bool_(True))
    return change + book(problem, state, scratch, resources, index, np.int64(1))


@compiled
def finish(problem: Problem, state: State, scratch: Scratch, resources: Any, accepted: bool) -> None:
    """End a move, all of whose items are back, and undo it unless it is `accepted`."""
    for place in range(scratch.counters[MOVED]):
        index = scratch.moved[place]
        scratch.is_moved[index] = False
        if not accepted and _changed(state, scratch, place):
            book(problem, state, scratch, resources, index, np.int64(-1))
            state.limits[index] = scratch.old_limits[place]
            for step in range(state.paths.shape[1]):
                state.paths[index, step] = scratch.old_paths[place, step]
            set_flows(problem, state, scratch, index, np.bool_(True))
            book(problem, state, scratch, resources, index, np.int64(1))
    scratch.counters[MOVED] = 0
