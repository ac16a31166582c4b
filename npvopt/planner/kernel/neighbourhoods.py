"""Which items a move takes, and how it bends their charges.

A kick pushes one item to another path, whatever the limits. A second wave follows, of the items in its way and of some
of its relatives.
"""

import math
from typing import Any

from npvopt.planner.kernel.moves import enlist
from npvopt.planner.kernel.randomness import below, uniform
from npvopt.planner.kernel.records import NONE, SAME_LIMIT, Problem, Scratch, State, Style, as_bool, as_int
from npvopt.planner.kernel.resources import exceeded
from npvopt.support.compilation import compiled, inlined

_MOST_TRIES = 200


@inlined
def plain(limit: int, guidance: float) -> Style:
    """The style of an item that heeds the limits and the true costs."""
    return Style(as_int(limit), guidance, as_bool(True), 1.0, as_int(NONE), as_bool(False), as_bool(False))


@inlined
def action_count(path: Any, item: Any) -> int:
    count = 0
    while path[count] != item.sink:
        count += 1
    return count


@compiled
def enlist_row(problem: Problem, scratch: Scratch, index: int, whole: bool) -> None:
    """Enlist an item, and if `whole` the others that share its age limit."""
    enlist(scratch.moved, scratch.is_moved, scratch.counters, index)
    for other in range(problem.items[index].row_start, problem.items[index].row_stop if whole else 0):
        enlist(scratch.moved, scratch.is_moved, scratch.counters, other)


@compiled
def kick(problem: Problem, state: State, scratch: Scratch, index: int) -> tuple[Style, int]:
    """Enlist an item, with a new age limit, a date banned or forced, or its actions marked up or down.

    Returns the style, and one of the item's present dates.
    """
    item, counters, path = problem.items[index], scratch.counters, state.paths[index]
    count, limit, dates = action_count(path, item), as_int(SAME_LIMIT), len(problem.dates)
    markup, favourite, draw = 1.0, as_int(NONE), uniform(counters)
    date = problem.nodes[path[below(counters, count)]].date if count else below(counters, dates)
    if item.limits > 1 and uniform(counters) < 0.5:
        present = state.limits[index]
        near = min(max(present + below(counters, 5) - 2, 0), item.limits - 1)
        limit = near if present and draw < 0.6 else 0 if draw > 0.9 else below(counters, as_int(item.limits))
    elif draw < 0.25:
        markup = math.exp(2 * uniform(counters) - 1)
        favourite = below(counters, as_int(item.actions)) if item.actions > 1 else favourite
    elif count and draw < 0.55:
        scratch.bias[date] = math.inf
    else:
        reach = 3 if draw < 0.85 else dates
        scratch.bias[min(max(date + below(counters, 2 * reach + 1) - reach, 0), dates - 1)] = -problem.large_cost
    enlist_row(problem, scratch, index, limit != SAME_LIMIT)
    no = as_bool(False)
    return Style(limit, 1.5 * uniform(counters), no, markup, favourite, no, no), date


@compiled
def spender(problem: Problem, state: State, scratch: Scratch, items: Any, year: int, reach: int) -> int:
    """One of `items`, not in the move, that spends within `reach` years of a year. NONE if a few tries find none."""
    for _ in range(min(_MOST_TRIES, 2 * len(items))):
        index = items[below(scratch.counters, len(items))]
        near = state.limits[index] > 0
        for step in range(action_count(state.paths[index], problem.items[index])):
            near |= abs(problem.dates[problem.nodes[state.paths[index, step]].date].year - year) <= reach
        if near and not scratch.is_moved[index]:
            return index
    return NONE


@compiled
def enlist_obstacle(problem: Problem, state: State, scratch: Scratch, resources: Any, items: Any) -> bool:
    """Enlist an item from where a hard limit is exceeded, or the move has exceeded a soft one, if there is one."""
    start, years = below(scratch.counters, len(resources)), problem.years
    for each in range(len(resources)):
        index = (start + each) % len(resources)
        resource = resources[index]
        pressed = resource.stiffness > 0 and resource.use > resource.before * (1 + 1e-9)
        if exceeded(resource, resource.use) and (resource.fine > 0 or pressed):
            year = index if index <= years else problem.dates[index - years - 1].year
            other = spender(problem, state, scratch, items, year, years if index == years else 0)
            enlist(scratch.moved, scratch.is_moved, scratch.counters, other)
            return other != NONE
    return False


@compiled
def enlist_relatives(problem: Problem, state: State, scratch: Scratch, items: Any, index: int, date: int) -> None:
    """Enlist a few items whose best paths may depend on this one's, or that might take the date that it had."""
    item, counters = problem.items[index], scratch.counters
    part, year = problem.pools[item.pool], as_int(problem.dates[date].year)
    for _ in range(below(counters, 8 if item.is_stock else 3)):
        draw, other = uniform(counters), items[below(counters, len(items))]
        if uniform(counters) < 0.3:
            other = spender(problem, state, scratch, items, year, as_int(3))
        elif item.system != NONE and draw < 0.4:
            system = problem.systems[item.system]
            other = problem.members[system.first_member + below(counters, system.last_member - system.first_member)]
        elif item.site_team != NONE and draw < 0.7:
            start, stop = problem.team_edges[item.site_team], problem.team_edges[item.site_team + 1]
            other = problem.teams[start + below(counters, stop - start)]
        elif part.waits and (item.is_stock or uniform(counters) < 0.5):
            other = part.first_item + below(counters, part.stock + 1 - part.first_item)
        enlist(scratch.moved, scratch.is_moved, counters, other)
