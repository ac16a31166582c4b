"""The move that changes the dates on which a team works: a site's units, or those that share an outage.

One of the team's dates is dropped, added or shifted, or a run of them is shifted, and its units choose again among
them. Another site that works in the year of the new date may take the old one in exchange. The chances of these
choices only keep the moves varied: results hardly depend on them.
"""

import math
from typing import Any

from npvopt.planner.kernel.moves import enlist
from npvopt.planner.kernel.neighbourhoods import action_count, spender
from npvopt.planner.kernel.randomness import below, uniform
from npvopt.planner.kernel.records import NONE, SAME_LIMIT, Problem, Scratch, State, Style, as_bool, as_int
from npvopt.support.compilation import compiled, inlined

_LARGEST_TEAM = 100  # Of a larger team, a move takes about this many units.


@compiled
def _mark_dates(problem: Problem, state: State, team: int, offered: Any) -> int:
    """Mark the dates on which a team works, and count them."""
    for date in range(len(offered)):
        offered[date] = False
    count = 0
    for index in problem.teams[problem.team_edges[team] : problem.team_edges[team + 1]]:
        for step in range(action_count(state.paths[index], problem.items[index])):
            date = problem.nodes[state.paths[index, step]].date
            count, offered[date] = count + (not offered[date]), True
    return count


@compiled
def _shifted(problem: Problem, item: Any, date: int, steps: int, later: bool) -> int:
    """The date so many `steps` later or earlier among those of an item's first action, or as far as they go."""
    root = problem.nodes[item.root]
    for each in range(root.last_arc - root.first_arc):
        other = problem.nodes[problem.heads[root.first_arc + each if later else root.last_arc - 1 - each]].date
        if steps and other != NONE and (other > date if later else other < date):
            date, steps = other, steps - 1
    return date


@inlined
def _change_dates(problem: Problem, item: Any, offered: Any, count: int, counters: Any) -> tuple[int, int]:
    """Change some of the `count` offered dates. Returns the last that was dropped and added, each maybe NONE."""
    size, draw, dropped, added = len(offered), uniform(counters), as_int(NONE), as_int(NONE)
    if draw > 0.15 and count:
        first, later, steps = below(counters, count), uniform(counters) < 0.5, 1 + int(-math.log(uniform(counters)))
        last, seen = first if draw < 0.75 else first + below(counters, count - first), 0
        for each in range(size):
            # Each date moves towards those already seen, so none moves twice.
            date = size - 1 - each if later else each
            if offered[date]:
                if first <= seen <= last:
                    offered[date], dropped = False, date
                    if draw > 0.35:
                        added = _shifted(problem, item, date, steps, later)
                        offered[added] = True
                seen += 1
    if draw < 0.25 or not count:
        added = _shifted(problem, item, below(counters, size), as_int(1), uniform(counters) < 0.5)
        offered[added] = True
    return dropped, added


@compiled
def _enlist_team(problem: Problem, state: State, scratch: Scratch, team: int, offered: Any) -> None:
    units = problem.teams[problem.team_edges[team] : problem.team_edges[team + 1]]
    for index in units:
        displaced = False
        for step in range(action_count(state.paths[index], problem.items[index])):
            displaced |= not offered[problem.nodes[state.paths[index, step]].date]
        if displaced or uniform(scratch.counters) * len(units) < _LARGEST_TEAM:
            enlist(scratch.moved, scratch.is_moved, scratch.counters, index)


@compiled
def regroup(problem: Problem, state: State, scratch: Scratch, items: Any, index: int) -> Style:
    """Offer other dates to a team of an item, and maybe to a second. Enlists their units, and returns the style."""
    item, counters, offered = problem.items[index], scratch.counters, scratch.offered
    at_site = item.outage_team == NONE or (item.site_team != NONE and uniform(counters) < 0.6)
    team = item.site_team if at_site else item.outage_team
    dropped, added = _change_dates(problem, item, offered[0], _mark_dates(problem, state, team, offered[0]), counters)
    _enlist_team(problem, state, scratch, team, offered[0])
    scratch.leaders[0], scratch.leaders[1] = index, NONE
    if at_site and added != NONE and uniform(counters) < 0.5:
        year = as_int(problem.dates[added].year)
        other = spender(problem, state, scratch, items, year, as_int(0))
        rival = problem.items[other]
        if other != NONE and rival.site_team != NONE and rival.site_team != team:
            _mark_dates(problem, state, rival.site_team, offered[1])
            for date in range(len(problem.dates)):
                offered[1, date] &= problem.dates[date].year != year
            if dropped == NONE or uniform(counters) < 0.3:
                dropped = _shifted(problem, rival, added, 1 + below(counters, as_int(2)), uniform(counters) < 0.5)
            offered[1, dropped], scratch.leaders[1] = True, other
            _enlist_team(problem, state, scratch, rival.site_team, offered[1])
    # No second wave clears a site's own crew, so where it has one the units heed the limits.
    fined = uniform(counters) < 0.7 or (item.site != NONE and problem.sites[item.site].crew < math.inf)
    shares_outage = not at_site or uniform(counters) < 0.2
    guidance = uniform(counters) + 0.25
    return Style(as_int(SAME_LIMIT), guidance, fined, 1.0, as_int(NONE), as_bool(True), shares_outage)
