"""Which items a move takes, and how it bends their charges.

A kick pushes one item to another path, whatever the limits. A regrouping changes the dates on which a team works.
Either may be followed by a second wave, of the items in the way and of some relatives.
"""

import math
from typing import Any

import numpy as np

from npvopt.model.compilation import compiled, inlined
from npvopt.planner.kernel.moves import enlist
from npvopt.planner.kernel.randomness import below, uniform
from npvopt.planner.kernel.records import NONE, SAME_LIMIT, Problem, Scratch, State, Style
from npvopt.planner.kernel.resources import exceeded

_MOST_TRIES = 200
_LARGEST_TEAM = 100  # Of a larger team, a move takes about this many units.


@inlined
def plain(limit: int, guidance: float) -> Style:
    """The style of an item that heeds the limits and the true costs."""
    return Style(np.int64(limit), guidance, np.bool_(True), 1.0, np.int64(NONE), np.bool_(False))


@inlined
def _actions(path: Any, item: Any) -> int:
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
    count, limit, dates = _actions(path, item), np.int64(SAME_LIMIT), len(problem.dates)
    markup, favourite, draw = 1.0, np.int64(NONE), uniform(counters)
    date = problem.nodes[path[below(counters, count)]].date if count else below(counters, dates)
    if item.limits > 1 and uniform(counters) < 0.5:
        present = state.limits[index]
        near = min(max(present + below(counters, 5) - 2, 0), item.limits - 1)
        limit = near if present and draw < 0.6 else 0 if draw > 0.9 else below(counters, np.int64(item.limits))
    elif draw < 0.25:
        markup = math.exp(2 * uniform(counters) - 1)
        favourite = below(counters, np.int64(item.actions)) if item.actions > 1 else favourite
    elif count and draw < 0.55:
        scratch.bias[date] = math.inf
    else:
        reach = 3 if draw < 0.85 else dates
        scratch.bias[min(max(date + below(counters, 2 * reach + 1) - reach, 0), dates - 1)] = -problem.large_cost
    enlist_row(problem, scratch, index, limit != SAME_LIMIT)
    return Style(limit, 1.5 * uniform(counters), np.bool_(False), markup, favourite, np.bool_(False)), date


@compiled
def enlist_spender(problem: Problem, state: State, scratch: Scratch, items: Any, year: int, reach: int) -> bool:
    """Enlist one of `items` that spends within `reach` years of a year. Returns whether a few tries found one."""
    for _ in range(min(_MOST_TRIES, 2 * len(items))):
        index = items[below(scratch.counters, len(items))]
        near = state.limits[index] > 0
        for step in range(_actions(state.paths[index], problem.items[index])):
            near |= abs(problem.dates[problem.nodes[state.paths[index, step]].date].year - year) <= reach
        if near and not scratch.is_moved[index]:
            enlist(scratch.moved, scratch.is_moved, scratch.counters, index)
            return True
    return False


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
            return enlist_spender(problem, state, scratch, items, year, years if index == years else 0)
    return False


@compiled
def enlist_relatives(problem: Problem, state: State, scratch: Scratch, items: Any, index: int, date: int) -> None:
    """Enlist a few items whose best paths may depend on this one's, or that might take the date that it had."""
    item, counters = problem.items[index], scratch.counters
    part, year = problem.pools[item.pool], np.int64(problem.dates[date].year)
    for _ in range(below(counters, 8 if item.is_stock else 3)):
        if uniform(counters) < 0.3:
            enlist_spender(problem, state, scratch, items, year, np.int64(3))
            continue
        draw, other = uniform(counters), items[below(counters, len(items))]
        if item.system != NONE and draw < 0.4:
            system = problem.systems[item.system]
            other = problem.members[system.first_member + below(counters, system.last_member - system.first_member)]
        elif item.site_team != NONE and draw < 0.7:
            start, stop = problem.team_edges[item.site_team], problem.team_edges[item.site_team + 1]
            other = problem.teams[start + below(counters, stop - start)]
        elif part.waits and (item.is_stock or uniform(counters) < 0.5):
            other = part.first_item + below(counters, part.stock + 1 - part.first_item)
        enlist(scratch.moved, scratch.is_moved, counters, other)


@compiled
def _offer_dates(problem: Problem, state: State, scratch: Scratch, team: Any) -> None:
    """Mark the team's present dates in `scratch.offered`, then drop, add or shift one, or shift a run of them."""
    offered, counters, size = scratch.offered, scratch.counters, len(problem.dates)
    for date in range(size):
        offered[date] = False
    count = 0
    for index in team:
        for step in range(_actions(state.paths[index], problem.items[index])):
            date = problem.nodes[state.paths[index, step]].date
            count, offered[date] = count + (not offered[date]), True
    # The team's dates are those of any member's first arcs.
    root = problem.nodes[problem.items[team[below(counters, len(team))]].root]
    new = problem.nodes[problem.heads[root.first_arc + below(counters, root.last_arc - root.first_arc)]].date
    draw, first = uniform(counters), below(counters, count)
    if draw > 0.15 and count:
        last = first if draw < 0.75 else first + below(counters, count - first)
        later, steps = uniform(counters) < 0.5, 1 + int(-math.log(uniform(counters)))
        seen = 0
        for each in range(size):
            # Each date moves towards those already seen, so none moves twice.
            date = size - 1 - each if later else each
            if offered[date]:
                if first <= seen <= last:
                    offered[date] = False
                    if draw > 0.4:
                        offered[_shifted(problem.nodes, problem.heads, root, date, steps, later)] = True
                seen += 1
    if new != NONE and (draw < 0.25 or not count):
        offered[new] = True


@inlined
def _shifted(nodes: Any, heads: Any, root: Any, date: int, steps: int, later: bool) -> int:
    """The date so many `steps` later or earlier among those that a root leads to, or as far as they go."""
    for each in range(root.last_arc - root.first_arc):
        other = nodes[heads[root.first_arc + each if later else root.last_arc - 1 - each]].date
        if steps and other != NONE and (other > date if later else other < date):
            date, steps = other, steps - 1
    return date


@compiled
def regroup(problem: Problem, state: State, scratch: Scratch, index: int) -> Style:
    """Offer other dates to one of an item's teams, ban the rest, and enlist its units. Returns the style."""
    item, counters = problem.items[index], scratch.counters
    at_site = item.outage_team == NONE or (item.site_team != NONE and uniform(counters) < 0.6)
    which = item.site_team if at_site else item.outage_team
    team = problem.teams[problem.team_edges[which] : problem.team_edges[which + 1]]
    _offer_dates(problem, state, scratch, team)
    for date in range(len(problem.dates)):
        scratch.bias[date] = 0.0 if scratch.offered[date] else math.inf
    for other in team:
        displaced = False
        for step in range(_actions(state.paths[other], problem.items[other])):
            displaced |= not scratch.offered[problem.nodes[state.paths[other, step]].date]
        if displaced or uniform(counters) * len(team) < _LARGEST_TEAM:
            enlist(scratch.moved, scratch.is_moved, counters, other)
    # No second wave clears a site's own crew, so where it has one the units heed the limits.
    fined = uniform(counters) < 0.5 or (item.site != NONE and problem.sites[item.site].crew < len(team))
    shares_outage = not at_site or uniform(counters) < 0.2
    return Style(np.int64(SAME_LIMIT), uniform(counters) + 0.25, fined, 1.0, np.int64(NONE), shares_outage)
