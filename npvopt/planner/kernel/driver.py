"""The kernels that Python calls on a plan."""

import math

from npvopt.planner.kernel.moves import enlist, enlist_mates, finish, plain_style, put_back, take_out
from npvopt.planner.kernel.neighbourhoods import (
    action_count,
    date_of,
    enlist_obstacle,
    enlist_relatives,
    kick,
    shuffle,
)
from npvopt.planner.kernel.penalties import outage_cost, take_path
from npvopt.planner.kernel.pointers import pointer_to
from npvopt.planner.kernel.randomness import below, uniform
from npvopt.planner.kernel.records import (
    ANY_LAYER,
    MOVED,
    NONE,
    SAME_LAYER,
    VIOLATED,
    WORK,
    MoveTables,
    Scratch,
    State,
    Style,
    as_int,
)
from npvopt.planner.kernel.regrouping import hold_offered_dates, regroup
from npvopt.support.arrays import Floats, Ints
from npvopt.support.compilation import cached, compiled

_ROUNDING = 1e-13  # Of `MoveTables.large_cost`.
_MOST_OBSTACLES = 6  # The most items that a move takes out of the way.
_REGROUPINGS = 0.4  # The share of the moves of a unit in a group.


@cached("the planner")
def take_all(tables: MoveTables, state: State, scratch: Scratch, outage_costs: Floats) -> None:
    """Take what every path uses, in a state that is clear.

    `outage_costs` gets what each action's outage would cost beside the other items' work.
    """
    tables = pointer_to(tables)
    state = pointer_to(state)
    scratch = pointer_to(scratch)
    for index in range(len(tables.items)):
        take_path(tables, state, scratch, index, as_int(1))
    for index in range(len(tables.items)):
        item = tables.items[index]
        if item.overlap != NONE:
            take_path(tables, state, scratch, index, as_int(-1))
            for column in range(item.first_action, item.last_action):
                outage_costs[column] = outage_cost(tables, state, column)
            take_path(tables, state, scratch, index, as_int(1))
    scratch.counters[VIOLATED] = 0


@compiled
def _recreate(tables: MoveTables, state: State, scratch: Scratch, first: int, obstacles: int, style: Style) -> float:
    """Take out the items of the move from the place `first` on, and so many `obstacles`. Then put them all back."""
    counters = scratch.counters
    change = 0.0
    most = counters[MOVED] + obstacles
    place = first
    while place < counters[MOVED] or (place < most and enlist_obstacle(tables, state, scratch)):
        change += take_out(tables, state, scratch, scratch.moved[place])
        place += 1
    if style.layer == SAME_LAYER:
        shuffle(scratch, first)
    for place in range(first, counters[MOVED]):
        change += put_back(tables, state, scratch, scratch.moved[place], style)
    return change


@cached("the planner")
def sweep(tables: MoveTables, state: State, scratch: Scratch, items: Ints) -> float:
    """Give each of `items` in turn its best path. Returns the change in the cost and the penalties."""
    tables = pointer_to(tables)
    state = pointer_to(state)
    scratch = pointer_to(scratch)
    total = 0.0
    for turn in range(2 * len(items)):
        index = items[turn // 2]
        item = tables.items[index]
        # In the first of its two turns, an item that leads its mates chooses their age limit.
        chooses_layer = turn % 2 == 0
        if chooses_layer and (item.layers == 1 or item.first_mate != index):
            continue
        enlist(scratch, index)
        if chooses_layer:
            enlist_mates(tables, scratch, index)
        style = plain_style(ANY_LAYER if chooses_layer else SAME_LAYER, 0.0)
        change = 0.0
        for place in range(scratch.counters[MOVED]):
            change += take_out(tables, state, scratch, scratch.moved[place])
        for place in range(scratch.counters[MOVED]):
            change += put_back(tables, state, scratch, scratch.moved[place], style)
        accepted = change < -_ROUNDING * tables.large_cost
        finish(tables, state, scratch, accepted)
        if accepted:
            total += change
    return total


@compiled
def _random_move(tables: MoveTables, state: State, scratch: Scratch) -> float:
    """Kick an item or regroup its group, and let a second wave of items respond."""
    counters = scratch.counters
    index = below(counters, len(tables.items))
    item = tables.items[index]
    change = 0.0
    first = as_int(0)
    if max(item.site_group, item.outage_group) != NONE and uniform(counters) < _REGROUPINGS:
        style = regroup(tables, state, scratch, index)
        change += hold_offered_dates(tables, state, scratch, as_int(1))
        change += _recreate(tables, state, scratch, first, as_int(0), style)
        change += hold_offered_dates(tables, state, scratch, as_int(-1))
        first = counters[MOVED]
    else:
        date = below(counters, len(tables.years))
        count = action_count(state, index)
        if count:
            date = date_of(tables, state, index, below(counters, count))
        style = kick(tables, state, scratch, index, date)
        change += _recreate(tables, state, scratch, first, as_int(0), style)
        first = counters[MOVED]
        for each in range(len(tables.years)):
            scratch.bias[each] = 0.0
        enlist_relatives(tables, state, scratch, index, date)
    obstacles = below(counters, as_int(_MOST_OBSTACLES + 1))
    style = plain_style(as_int(SAME_LAYER), style.guidance)
    return change + _recreate(tables, state, scratch, first, obstacles, style)


@cached("the planner")
def anneal(tables: MoveTables, state: State, scratch: Scratch, work: int, temperature: float) -> None:
    """Make random moves for an amount of `work`, and keep those that the Metropolis rule accepts."""
    tables = pointer_to(tables)
    state = pointer_to(state)
    scratch = pointer_to(scratch)
    stop = scratch.counters[WORK] + work
    while scratch.counters[WORK] < stop:
        change = _random_move(tables, state, scratch)
        allowed = -temperature * math.log(uniform(scratch.counters)) - _ROUNDING * tables.large_cost
        finish(tables, state, scratch, change < allowed)
        scratch.counters[WORK] += 100
