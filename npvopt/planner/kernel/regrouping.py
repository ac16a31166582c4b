"""The move that changes the dates on which a group works: a site's units, or those that share an outage.

Such opportunistic groups are out of reach of moves of one unit, since the first to leave a date gains nothing. So one
of the group's dates is dropped, added or shifted, or a run of them is shifted, and its units choose again among them.
Another site that works in the year of the new date may take the old one in exchange.
"""

import math

import numpy as np

from npvopt.planner.kernel.moves import enlist
from npvopt.planner.kernel.neighbourhoods import acting_near, action_count, date_of
from npvopt.planner.kernel.penalties import hold_open
from npvopt.planner.kernel.randomness import below, uniform
from npvopt.planner.kernel.records import NONE, SAME_LAYER, MoveTables, Scratch, State, Style, as_bool, as_int
from npvopt.support.compilation import compiled, inlined

_LARGEST_GROUP = 100  # Of a larger group, a move takes about this many units.

# The changes to a group's dates. The first two add a date anywhere, and the last two move dates to their neighbours.
_ADD = 0
_DROP_AND_ADD = 1
_DROP = 2
_SHIFT = 3
_SHIFT_A_RUN = 4
_CHANGES = np.repeat([_ADD, _DROP_AND_ADD, _DROP, _SHIFT, _SHIFT_A_RUN], [3, 2, 2, 8, 5])  # In their proportions.


@compiled
def _offer_present_dates(tables: MoveTables, state: State, scratch: Scratch, group: int, side: int) -> int:
    """Offer a group the dates on which it works, and count them. `side` is its row of `scratch.offered`."""
    for date in range(len(tables.years)):
        scratch.offered[side, date] = False
    count = 0
    for place in range(tables.group_edges[group], tables.group_edges[group + 1]):
        index = tables.groups[place]
        for step in range(action_count(state, index)):
            date = date_of(tables, state, index, step)
            count += not scratch.offered[side, date]
            scratch.offered[side, date] = True
    return count


@compiled
def _shifted(tables: MoveTables, index: int, date: int, steps: int, later: bool) -> int:
    """The date so many `steps` later or earlier among an item's, or as far as they go."""
    item = tables.items[index]
    for each in range(item.last_action - item.first_action):
        other = tables.actions[item.first_action + each if later else item.last_action - 1 - each].date
        if steps and (other > date if later else other < date):
            date = as_int(other)
            steps -= 1
    return date


@inlined
def _change_dates(tables: MoveTables, scratch: Scratch, index: int, count: int) -> tuple[int, int]:
    """Change some of the `count` dates offered to an item's group. Returns the last dropped and added, or NONE."""
    counters = scratch.counters
    dates = len(tables.years)
    dropped = as_int(NONE)
    added = as_int(NONE)
    change = _ADD if count == 0 else _CHANGES[below(counters, as_int(len(_CHANGES)))]
    drops = change != _ADD
    shifts = change >= _SHIFT
    adds = change <= _DROP_AND_ADD
    later = uniform(counters) < 0.5
    if drops:
        first = below(counters, count)
        last = first + below(counters, count - first) if change == _SHIFT_A_RUN else first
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
                    added = _shifted(tables, index, date, steps, later)
                    scratch.offered[0, added] = True
            seen += 1
    if adds:
        added = _shifted(tables, index, below(counters, dates), as_int(1), later)
        scratch.offered[0, added] = True
    return dropped, added


@compiled
def _enlist_group(tables: MoveTables, state: State, scratch: Scratch, group: int, side: int) -> None:
    size = tables.group_edges[group + 1] - tables.group_edges[group]
    for place in range(tables.group_edges[group], tables.group_edges[group + 1]):
        index = tables.groups[place]
        displaced = False
        for step in range(action_count(state, index)):
            displaced |= not scratch.offered[side, date_of(tables, state, index, step)]
        if displaced or uniform(scratch.counters) * size < _LARGEST_GROUP:
            enlist(scratch, index)


@inlined
def _exchange(tables: MoveTables, state: State, scratch: Scratch, group: int, dropped: int, added: int) -> None:
    """Have another site that works in the year of the date `added` take the date `dropped` in its place."""
    counters = scratch.counters
    rival = acting_near(tables, state, scratch, added, as_int(0))
    if rival == NONE or tables.items[rival].site_group == NONE or tables.items[rival].site_group == group:
        return
    _offer_present_dates(tables, state, scratch, tables.items[rival].site_group, as_int(1))
    for date in range(len(tables.years)):
        if tables.years[date] == tables.years[added]:
            scratch.offered[1, date] = False
    if dropped == NONE or uniform(counters) < 0.3:
        dropped = _shifted(tables, rival, added, 1 + below(counters, as_int(2)), uniform(counters) < 0.5)
    scratch.offered[1, dropped] = True
    scratch.leaders[1] = rival
    _enlist_group(tables, state, scratch, tables.items[rival].site_group, as_int(1))


@compiled
def regroup(tables: MoveTables, state: State, scratch: Scratch, index: int) -> Style:
    """Offer other dates to a group of an item, and maybe to a second. Enlists their units, and returns the style."""
    item = tables.items[index]
    counters = scratch.counters
    at_site = item.outage_group == NONE or (item.site_group != NONE and uniform(counters) < 0.6)
    group = item.site_group if at_site else item.outage_group
    count = _offer_present_dates(tables, state, scratch, group, as_int(0))
    dropped, added = _change_dates(tables, scratch, index, count)
    _enlist_group(tables, state, scratch, group, as_int(0))
    scratch.leaders[0] = index
    scratch.leaders[1] = NONE
    if at_site and added != NONE and uniform(counters) < 0.5:
        _exchange(tables, state, scratch, group, dropped, added)
    return Style(
        layer=as_int(SAME_LAYER),
        guidance=uniform(counters) + 0.25,
        sees_penalties=uniform(counters) < 0.7,
        markup=1.0,
        favourite=as_int(NONE),
        regroups=as_bool(True),
        shares_outage=not at_site or uniform(counters) < 0.2,
    )


@compiled
def hold_offered_dates(tables: MoveTables, state: State, scratch: Scratch, sign: int) -> float:
    """Pay the set-ups of a regrouping beforehand, so that the first unit to come is not deterred, or cease to."""
    change = 0.0
    for side in range(len(scratch.leaders)):
        site = NONE if scratch.leaders[side] == NONE else tables.items[scratch.leaders[side]].site
        for date in range(len(tables.years)):
            if site != NONE and scratch.offered[side, date]:
                change += hold_open(tables, state, scratch, site, date, sign)
    return change
