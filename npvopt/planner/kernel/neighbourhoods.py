"""Which items a random move takes, and how it alters their charges.

A kick pushes one item to another path, whatever the limits. A second wave follows, of the items in its way and of some
of its relatives. The chances of these choices only keep the moves varied: results hardly depend on them.

Layer 0 is that of no age limit, or of a fixed one. An item in another layer may use a row on any date.
"""

import math

from npvopt.planner.kernel.moves import enlist, enlist_mates
from npvopt.planner.kernel.penalties import exceeded
from npvopt.planner.kernel.randomness import below, uniform
from npvopt.planner.kernel.records import (
    MOVED,
    NONE,
    SAME_LAYER,
    VIOLATED,
    WORK,
    MoveTables,
    Scratch,
    State,
    Style,
    as_bool,
    as_int,
)
from npvopt.support.compilation import compiled, inlined

_MOST_TRIES = 200  # At finding an item of some sort by chance.


@compiled
def shuffle(scratch: Scratch, first: int) -> None:
    """Put the items of the move in a random order, from the place `first` on."""
    count = scratch.counters[MOVED]
    for place in range(first, count):
        other = place + below(scratch.counters, count - place)
        index = scratch.moved[place]
        scratch.moved[place] = scratch.moved[other]
        scratch.moved[other] = index


@inlined
def action_count(state: State, index: int) -> int:
    count = 0
    while count + 1 < state.paths.shape[1] and state.paths[index, count + 1] != NONE:
        count += 1
    return count


@inlined
def date_of(tables: MoveTables, state: State, index: int, step: int) -> int:
    """The date of one of an item's actions."""
    return as_int(tables.nodes[tables.heads[state.paths[index, step]]].date)


@compiled
def kick(tables: MoveTables, state: State, scratch: Scratch, index: int, date: int) -> Style:
    """Enlist an item, with another age limit, its actions marked up or down, `date` banned, or one near it forced."""
    item = tables.items[index]
    counters = scratch.counters
    dates = len(tables.years)
    layer = as_int(SAME_LAYER)
    markup = 1.0
    favourite = as_int(NONE)
    draw = uniform(counters)
    enlist(scratch, index)
    if item.layers > 1 and uniform(counters) < 0.5:
        layer = below(counters, item.layers)
        if draw < 0.6 and state.layers[index]:
            layer = min(max(state.layers[index] + below(counters, as_int(5)) - 2, 0), item.layers - 1)
        elif draw > 0.9:
            layer = 0
        enlist_mates(tables, scratch, index)
    elif draw < 0.25:
        markup = math.exp(2 * uniform(counters) - 1)
        if item.kinds > 1:
            favourite = below(counters, item.kinds)
    elif draw < 0.55 and action_count(state, index):
        scratch.bias[date] = math.inf
    else:
        reach = 3 if draw < 0.85 else dates
        forced = date + below(counters, 2 * reach + 1) - reach
        scratch.bias[min(max(forced, 0), dates - 1)] = -tables.large_cost
    return Style(
        layer=layer,
        guidance=1.5 * uniform(counters),
        sees_penalties=as_bool(False),
        markup=markup,
        favourite=favourite,
        regroups=as_bool(False),
        shares_outage=as_bool(False),
    )


@compiled
def acting_near(tables: MoveTables, state: State, scratch: Scratch, date: int, years: int) -> int:
    """An item, not in the move, that acts within so many `years` of a date's year. NONE if a few tries find none."""
    for _ in range(min(_MOST_TRIES, 2 * len(tables.items))):
        index = below(scratch.counters, len(tables.items))
        near = state.layers[index] > 0
        for step in range(action_count(state, index)):
            near |= abs(tables.years[date_of(tables, state, index, step)] - tables.years[date]) <= years
        scratch.counters[WORK] += 10
        if near and not scratch.is_moved[index]:
            return index
    return NONE


@compiled
def _uses(tables: MoveTables, column: int, row: int) -> bool:
    used = False
    for entry in range(tables.first_entries[column], tables.first_entries[column + 1]):
        used |= tables.entry_rows[entry] == row and tables.entry_amounts[entry] > 0
    return used


@inlined
def _could_lower(tables: MoveTables, state: State, index: int, row: int) -> bool:
    found = state.rows[row].relieved > 0 or state.layers[index] > 0
    for step in range(action_count(state, index)):
        action = tables.nodes[tables.heads[state.paths[index, step]]].action
        found |= _uses(tables, tables.items[index].first_action + action, row)
    return found


@compiled
def enlist_obstacle(tables: MoveTables, state: State, scratch: Scratch) -> bool:
    """Enlist an item that could lower a row which the move has pushed beyond its bound, if there is one."""
    counters = scratch.counters
    count = min(counters[VIOLATED], len(scratch.violated))
    start = below(counters, count)
    for place in range(count):
        row = scratch.violated[(start + place) % count]
        if not exceeded(state.rows, row, state.rows[row].level):
            continue
        members = state.rows[row].last_member - state.rows[row].first_member
        for _ in range(min(_MOST_TRIES, 2 * members)):
            index = tables.members[state.rows[row].first_member + below(counters, members)]
            counters[WORK] += 15
            if not scratch.is_moved[index] and _could_lower(tables, state, index, row):
                enlist(scratch, index)
                return True
        return False
    return False


@compiled
def enlist_relatives(tables: MoveTables, state: State, scratch: Scratch, index: int, date: int) -> None:
    """Enlist a few items whose best paths may depend on this one's, or that might take the `date` that it had."""
    item = tables.items[index]
    counters = scratch.counters
    for _ in range(below(counters, as_int(3))):
        draw = uniform(counters)
        group = item.outage_group if draw < 0.5 else item.site_group
        if draw < 0.3:
            other = acting_near(tables, state, scratch, date, as_int(3))
        elif draw < 0.8 and group != NONE:
            size = tables.group_edges[group + 1] - tables.group_edges[group]
            other = tables.groups[tables.group_edges[group] + below(counters, size)]
        else:
            other = below(counters, len(tables.items))
        enlist(scratch, other)
