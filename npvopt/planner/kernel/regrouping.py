"""The move that changes the dates on which a team works: a site's units, or those that share an outage.

Such opportunistic groups are out of reach of moves of one unit, since the first to leave a date gains nothing. So one
of the team's dates is dropped, added or shifted, or a run of them is shifted, and its units choose again among them.
Another site that works in the year of the new date may take the old one in exchange.
"""

import math

from npvopt.planner.kernel.booking import hold_open
from npvopt.planner.kernel.moves import enlist
from npvopt.planner.kernel.neighbourhoods import acting_near, action_count, date_of
from npvopt.planner.kernel.randomness import below, uniform
from npvopt.planner.kernel.records import NONE, SAME_LAYER, Problem, Scratch, State, Style, as_bool, as_int
from npvopt.support.compilation import compiled, inlined

_LARGEST_TEAM = 100  # Of a larger team, a move takes about this many units.


@compiled
def _offer_present_dates(problem: Problem, state: State, scratch: Scratch, team: int, side: int) -> int:
    """Offer a team the dates on which it works, and count them. `side` is its row of `scratch.offered`."""
    for date in range(len(problem.years)):
        scratch.offered[side, date] = False
    count = 0
    for place in range(problem.team_edges[team], problem.team_edges[team + 1]):
        index = problem.teams[place]
        for step in range(action_count(state, index)):
            date = date_of(problem, state, index, step)
            count += not scratch.offered[side, date]
            scratch.offered[side, date] = True
    return count


@compiled
def _shifted(problem: Problem, index: int, date: int, steps: int, later: bool) -> int:
    """The date so many `steps` later or earlier among an item's, or as far as they go."""
    item = problem.items[index]
    for each in range(item.last_action - item.first_action):
        other = problem.actions[item.first_action + each if later else item.last_action - 1 - each].date
        if steps and (other > date if later else other < date):
            date = as_int(other)
            steps -= 1
    return date


@inlined
def _change_dates(problem: Problem, scratch: Scratch, index: int, count: int) -> tuple[int, int]:
    """Change some of the `count` dates offered to an item's team. Returns the last dropped and added, or NONE."""
    counters = scratch.counters
    dates = len(problem.years)
    dropped = as_int(NONE)
    added = as_int(NONE)
    draw = uniform(counters)
    drops = draw > 0.15 and count > 0
    shifts = draw > 0.35
    adds = draw < 0.25 or count == 0
    later = uniform(counters) < 0.5
    if drops:
        first = below(counters, count)
        last = first if draw < 0.75 else first + below(counters, count - first)
        steps = 1 + int(-math.log(uniform(counters)))
        seen = 0
        for each in range(dates):
            # Each date moves towards those already seen, so none moves twice.
            date = dates - 1 - each if later else each
            if not scratch.offered[0, date]:
                continue
            if first <= seen <= last:
                dropped = date
                scratch.offered[0, dropped] = False
                if shifts:
                    added = _shifted(problem, index, date, steps, later)
                    scratch.offered[0, added] = True
            seen += 1
    if adds:
        added = _shifted(problem, index, below(counters, dates), as_int(1), later)
        scratch.offered[0, added] = True
    return dropped, added


@compiled
def _enlist_team(problem: Problem, state: State, scratch: Scratch, team: int, side: int) -> None:
    size = problem.team_edges[team + 1] - problem.team_edges[team]
    for place in range(problem.team_edges[team], problem.team_edges[team + 1]):
        index = problem.teams[place]
        displaced = False
        for step in range(action_count(state, index)):
            displaced |= not scratch.offered[side, date_of(problem, state, index, step)]
        if displaced or uniform(scratch.counters) * size < _LARGEST_TEAM:
            enlist(scratch, index)


@inlined
def _exchange(problem: Problem, state: State, scratch: Scratch, team: int, dropped: int, added: int) -> None:
    """Have another site that works in the year of the date `added` take the date `dropped` in its place."""
    counters = scratch.counters
    rival = acting_near(problem, state, scratch, added, as_int(0))
    if rival == NONE or problem.items[rival].site_team == NONE or problem.items[rival].site_team == team:
        return
    _offer_present_dates(problem, state, scratch, problem.items[rival].site_team, as_int(1))
    for date in range(len(problem.years)):
        if problem.years[date] == problem.years[added]:
            scratch.offered[1, date] = False
    if dropped == NONE or uniform(counters) < 0.3:
        dropped = _shifted(problem, rival, added, 1 + below(counters, as_int(2)), uniform(counters) < 0.5)
    scratch.offered[1, dropped] = True
    scratch.leaders[1] = rival
    _enlist_team(problem, state, scratch, problem.items[rival].site_team, as_int(1))


@compiled
def regroup(problem: Problem, state: State, scratch: Scratch, index: int) -> Style:
    """Offer other dates to a team of an item, and maybe to a second. Enlists their units, and returns the style."""
    item = problem.items[index]
    counters = scratch.counters
    at_site = item.outage_team == NONE or (item.site_team != NONE and uniform(counters) < 0.6)
    team = item.site_team if at_site else item.outage_team
    count = _offer_present_dates(problem, state, scratch, team, as_int(0))
    dropped, added = _change_dates(problem, scratch, index, count)
    _enlist_team(problem, state, scratch, team, as_int(0))
    scratch.leaders[0] = index
    scratch.leaders[1] = NONE
    if at_site and added != NONE and uniform(counters) < 0.5:
        _exchange(problem, state, scratch, team, dropped, added)
    return Style(
        layer=as_int(SAME_LAYER),
        guidance=uniform(counters) + 0.25,
        heeds_others=uniform(counters) < 0.7,
        markup=1.0,
        favourite=as_int(NONE),
        regroups=as_bool(True),
        shares_outage=not at_site or uniform(counters) < 0.2,
    )


@compiled
def hold_offered_dates(problem: Problem, state: State, scratch: Scratch, sign: int) -> float:
    """Pay the set-ups of a regrouping beforehand, so that the first unit to come is not deterred, or cease to."""
    change = 0.0
    for side in range(len(scratch.leaders)):
        site = NONE if scratch.leaders[side] == NONE else problem.items[scratch.leaders[side]].site
        for date in range(len(problem.years)):
            if site != NONE and scratch.offered[side, date]:
                change += hold_open(problem, state, scratch, site, date, sign)
    return change
