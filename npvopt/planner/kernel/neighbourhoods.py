"""The three kinds of move: one item's best response, a kick, and the regrouping of a team."""

import math
from typing import Any

import numpy as np

from npvopt.model.compilation import compiled, inlined
from npvopt.planner.kernel.moves import ANY_LIMIT, put_back, remove
from npvopt.planner.kernel.records import MOVED, NONE, RANDOM, Problem, Scratch, State, Style
from npvopt.planner.kernel.resources import exceeded, visit

_MOST_EJECTED = 6
_MOST_TRIES = 200
_LARGEST_TEAM = 100  # Of a larger team, a move takes about this many units.


@compiled
def uniform(counters: Any) -> float:
    """A number in (0, 1), by Knuth's 64-bit linear congruential generator."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((counters[RANDOM] >> 24) & (2**40 - 1)) + 0.5) / 2**40


@inlined
def below(counters: Any, count: int) -> int:
    return int(uniform(counters) * count)


@inlined
def _actions(path: Any, item: Any) -> int:
    count = 0
    while path[count] != item.sink:
        count += 1
    return count


@inlined
def _plain(guidance: float) -> Style:
    return Style(guidance, np.bool_(True), 1.0, np.int64(NONE), np.bool_(False))


@compiled
def _put_rest_back(
    problem: Problem, state: State, scratch: Scratch, resources: Any, first: int, style: Style
) -> float:
    """Put back the items of the move from the place `first` on, in a random order."""
    change, count = 0.0, scratch.counters[MOVED]
    for place in range(first, count):
        other = place + below(scratch.counters, count - place)
        scratch.moved[place], scratch.moved[other] = scratch.moved[other], scratch.moved[place]
        limits, paths = scratch.old_limits, scratch.old_paths
        limits[place], limits[other] = limits[other], limits[place]
        for step in range(paths.shape[1]):
            paths[place, step], paths[other, step] = paths[other, step], paths[place, step]
        change += put_back(problem, state, scratch, resources, place, limits[place], style)
    return change


@compiled
def respond(
    problem: Problem, state: State, scratch: Scratch, resources: Any, index: int, limit: int, style: Style
) -> float:
    """Give an item its cheapest path under an age limit. If that may be a new one, the rest of its row follows."""
    item = problem.items[index]
    change = remove(problem, state, scratch, resources, index)
    if limit != state.limits[index]:
        for other in range(item.row_start, item.row_stop):
            change += remove(problem, state, scratch, resources, other)
    for place in range(scratch.counters[MOVED]):
        change += put_back(problem, state, scratch, resources, place, limit, style)
        limit = state.limits[index]
    return change


@inlined
def _works_near(problem: Problem, state: State, index: int, year: int, reach: int) -> bool:
    item = problem.items[index]
    for head in state.paths[index]:
        if head == item.sink:
            break
        if abs(problem.dates[problem.nodes[head].date].year - year) <= reach:
            return True
    return state.limits[index] > 0


@compiled
def _remove_near(
    problem: Problem, state: State, scratch: Scratch, resources: Any, items: Any, year: int, reach: int
) -> float:
    """Remove one of `items` that spends within `reach` years of a year, if a few tries find one."""
    for _ in range(min(_MOST_TRIES, 2 * len(items))):
        index = items[below(scratch.counters, len(items))]
        if not scratch.is_moved[index] and _works_near(problem, state, index, year, reach):
            return remove(problem, state, scratch, resources, index)
    return 0.0


@compiled
def _eject(problem: Problem, state: State, scratch: Scratch, resources: Any, items: Any) -> float:
    """Remove items from where a hard limit is exceeded, and often from where the move has exceeded a soft one."""
    change, years, ejected = 0.0, problem.years, 0
    start = below(scratch.counters, len(resources))
    for each in range(len(resources)):
        index = (start + each) % len(resources)
        resource = resources[index]
        while ejected < _MOST_EJECTED and exceeded(resource, resource.use):
            if not (resource.fine or (resource.stiffness and resource.use > resource.before * (1 + 1e-9))):
                break
            year = index if index <= years else problem.dates[index - years - 1].year
            change += _remove_near(problem, state, scratch, resources, items, year, years if index == years else 0)
            ejected += 1
            if resource.stiffness and uniform(scratch.counters) < 0.7:
                break
    return change


@inlined
def _relative(problem: Problem, counters: Any, item: Any, items: Any) -> int:
    """An item whose best path may depend on this one's."""
    draw, part = uniform(counters), problem.pools[item.pool]
    if item.system != NONE and draw < 0.4:
        system = problem.systems[item.system]
        return problem.members[system.first_member + below(counters, system.last_member - system.first_member)]
    if item.site_team != NONE and draw < 0.7:
        start, stop = problem.team_edges[item.site_team], problem.team_edges[item.site_team + 1]
        return problem.teams[start + below(counters, stop - start)]
    if part.waits and (item.is_stock or uniform(counters) < 0.5):
        return part.first_item + below(counters, part.stock + 1 - part.first_item)
    return items[below(counters, len(items))]


@compiled
def kick(problem: Problem, state: State, scratch: Scratch, resources: Any, items: Any, index: int) -> float:
    """Push an item to another path, whatever the limits. Those in its way and some of its relatives then respond."""
    item, counters, path = problem.items[index], scratch.counters, state.paths[index]
    count, limit, guidance = _actions(path, item), state.limits[index], 1.5 * uniform(counters)
    markup, favourite, draw = 1.0, np.int64(NONE), uniform(counters)
    date = problem.nodes[path[below(counters, count)]].date if count else below(counters, len(problem.dates))
    if item.limits > 1 and uniform(counters) < 0.5:
        near = min(max(limit + below(counters, 5) - 2, 0), item.limits - 1)
        limit = near if limit and draw < 0.6 else 0 if draw > 0.9 else below(counters, item.limits)
    elif draw < 0.25:
        markup = math.exp(2 * uniform(counters) - 1)
        favourite = below(counters, item.actions) if item.actions > 1 else favourite
    elif count and draw < 0.55:
        scratch.bias[date] = math.inf
    else:
        reach = 3 if draw < 0.85 else len(problem.dates)
        target = min(max(date + below(counters, 2 * reach + 1) - reach, 0), len(problem.dates) - 1)
        scratch.bias[target] = -problem.large_cost
    style = Style(guidance, np.bool_(False), markup, favourite, np.bool_(False))
    change, first = respond(problem, state, scratch, resources, index, limit, style), counters[MOVED]
    for each in range(len(problem.dates)):
        scratch.bias[each] = 0.0
    change += _eject(problem, state, scratch, resources, items)
    for _ in range(below(counters, 8 if item.is_stock else 3)):
        if uniform(counters) < 0.3:
            year = np.int64(problem.dates[date].year)
            change += _remove_near(problem, state, scratch, resources, items, year, np.int64(3))
        else:
            change += remove(problem, state, scratch, resources, _relative(problem, counters, item, items))
    return change + _put_rest_back(problem, state, scratch, resources, first, _plain(guidance))


@inlined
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
                        offered[_shifted(problem, root, date, steps, later)] = True
                seen += 1
    if new != NONE and (draw < 0.25 or not count):
        offered[new] = True


@inlined
def _shifted(problem: Problem, root: Any, date: int, steps: int, later: bool) -> int:
    """The date so many `steps` later or earlier among those that a root leads to, or as far as they go."""
    for each in range(root.last_arc - root.first_arc):
        other = problem.nodes[problem.heads[root.first_arc + each if later else root.last_arc - 1 - each]].date
        if steps and other != NONE and (other > date if later else other < date):
            date, steps = other, steps - 1
    return date


@compiled
def regroup(problem: Problem, state: State, scratch: Scratch, resources: Any, items: Any, index: int) -> float:
    """Change the dates on which one of an item's teams works, and let its units choose among them."""
    item, counters, change = problem.items[index], scratch.counters, 0.0
    at_site = item.outage_team == NONE or (item.site_team != NONE and uniform(counters) < 0.6)
    which = item.site_team if at_site else item.outage_team
    team = problem.teams[problem.team_edges[which] : problem.team_edges[which + 1]]
    _offer_dates(problem, state, scratch, team)
    for other in team:
        displaced = False
        for step in range(_actions(state.paths[other], problem.items[other])):
            displaced |= not scratch.offered[problem.nodes[state.paths[other, step]].date]
        if displaced or uniform(counters) * len(team) < _LARGEST_TEAM:
            change += remove(problem, state, scratch, resources, other)
    # A site's own crew is no resource that ejects, so where there is one the units heed it.
    fined = uniform(counters) < 0.5 or (item.site != NONE and problem.sites[item.site].crew < len(team))
    style = Style(uniform(counters) + 0.25, fined, 1.0, np.int64(NONE), not at_site or uniform(counters) < 0.2)
    # The set-ups of the offered dates are paid beforehand, so that the first unit to come is not deterred.
    for sign in (1, -1):
        for date in range(len(problem.dates)):
            scratch.bias[date] = math.inf if sign == 1 and not scratch.offered[date] else 0.0
            site = item.site
            if scratch.offered[date] and site != NONE:
                change += visit(problem.sites[site], state.visits[site], problem.dates, date, resources, problem.years, sign)
        if sign == 1:
            change += _put_rest_back(problem, state, scratch, resources, np.int64(0), style)
    first = counters[MOVED]
    change += _eject(problem, state, scratch, resources, items)
    return change + _put_rest_back(problem, state, scratch, resources, first, _plain(style.guidance))


@inlined
def best_response(problem: Problem, state: State, scratch: Scratch, resources: Any, index: int, row: bool) -> float:
    """Give an item its cheapest path, or with `row` give its row the age limit that is cheapest for it."""
    return respond(problem, state, scratch, resources, index, ANY_LIMIT if row else state.limits[index], _plain(0.0))
