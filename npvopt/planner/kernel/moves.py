"""A move takes some items' paths out of the plan, and gives each in turn its cheapest path given the others.

That is the ruin and recreate of Schrimpf and others (2000). The functions return the change in the plan's cost and
penalties.
"""

import math

from npvopt.planner.kernel.paths import read_path, set_charges, shortest_path
from npvopt.planner.kernel.penalties import take_path
from npvopt.planner.kernel.records import (
    ANY_LAYER,
    MOVED,
    NONE,
    SAME_LAYER,
    VIOLATED,
    MoveTables,
    Scratch,
    State,
    Style,
    as_bool,
    as_int,
)
from npvopt.support.compilation import compiled, inlined


@inlined
def plain_style(layer: int, guidance: float) -> Style:
    """That of an item which heeds the limits and the true costs."""
    return Style(
        layer=layer,
        guidance=guidance,
        sees_penalties=as_bool(True),
        markup=1.0,
        favourite=as_int(NONE),
        regroups=as_bool(False),
        shares_outage=as_bool(False),
    )


@compiled
def enlist(scratch: Scratch, index: int) -> None:
    """Add an item to the move, unless it is in it or is NONE."""
    if index != NONE and not scratch.is_moved[index]:
        scratch.moved[scratch.counters[MOVED]] = index
        scratch.is_moved[index] = True
        scratch.counters[MOVED] += 1


@inlined
def enlist_mates(tables: MoveTables, scratch: Scratch, index: int) -> None:
    for mate in range(tables.items[index].first_mate, tables.items[index].last_mate):
        enlist(scratch, mate)


@compiled
def take_out(tables: MoveTables, state: State, scratch: Scratch, index: int) -> float:
    """Note an item's path, and free what it uses."""
    scratch.old_layers[index] = state.layers[index]
    for step in range(state.paths.shape[1]):
        scratch.old_paths[index, step] = state.paths[index, step]
    return take_path(tables, state, scratch, index, as_int(-1))


@compiled
def put_back(tables: MoveTables, state: State, scratch: Scratch, index: int, style: Style) -> float:
    """Give an item its cheapest path. Under `ANY_LAYER`, the first item of the move chooses for the rest."""
    first = state.layers[index] if style.layer == SAME_LAYER else style.layer
    last = first + 1
    if style.layer == ANY_LAYER:
        leads = index == scratch.moved[0]
        first = 0 if leads else state.layers[scratch.moved[0]]
        last = tables.items[index].layers if leads else first + 1
    violated = scratch.counters[VIOLATED]
    set_charges(tables, state, scratch, index, style)
    scratch.counters[VIOLATED] = violated  # A quote violates nothing.
    least = math.inf
    state.layers[index] = first  # Where a move leaves it no path, it keeps its own, in its mates' layer.
    for layer in range(first, last):
        charge = shortest_path(tables, state, scratch, index, layer, style, tables.items[index].acts_often > 0)
        if math.isnan(charge):
            charge = shortest_path(tables, state, scratch, index, layer, style, as_bool(False))
        if charge < least:
            least = charge
            read_path(tables, state, scratch, index)
            state.layers[index] = layer
    return take_path(tables, state, scratch, index, as_int(1))


@compiled
def finish(tables: MoveTables, state: State, scratch: Scratch, accepted: bool) -> None:
    """End a move, all of whose items are back, and undo it unless it is `accepted`."""
    for place in range(scratch.counters[MOVED]):
        index = scratch.moved[place]
        scratch.is_moved[index] = False
        changed = state.layers[index] != scratch.old_layers[index]
        for step in range(state.paths.shape[1]):
            changed |= state.paths[index, step] != scratch.old_paths[index, step]
        if changed and not accepted:
            take_path(tables, state, scratch, index, as_int(-1))
            state.layers[index] = scratch.old_layers[index]
            for step in range(state.paths.shape[1]):
                state.paths[index, step] = scratch.old_paths[index, step]
            take_path(tables, state, scratch, index, as_int(1))
    scratch.counters[MOVED] = 0
    scratch.counters[VIOLATED] = 0
