"""An item's cheapest plan, given the others.

The problem is a shortest path through an acyclic graph. Its nodes are in the order of their dates, so one pass finds
it, as in the dynamic lot sizing of Wagner and Whitin (1958).
"""

import math

from npvopt.planner.kernel.penalties import hold_open, outage_cost, quote, setup_column
from npvopt.planner.kernel.records import NONE, WORK, Graphs, MoveTables, Scratch, State, Style, as_int
from npvopt.support.arrays import Floats
from npvopt.support.compilation import cached, compiled, inlined


@compiled
def set_charges(tables: MoveTables, state: State, scratch: Scratch, index: int, style: Style) -> None:
    """Write what each action of an item would add to the cost and the penalties, as the `style` of a move sees it."""
    item = tables.items[index]
    second = scratch.leaders[1]
    group = 1 if second != NONE and tables.items[second].site == item.site else 0
    for column in range(item.first_action, item.last_action):
        action = tables.actions[column]
        date = as_int(action.date)
        if style.regroups and not scratch.offered[group, date]:
            scratch.charges[column - item.first_action] = math.inf
            continue
        opens = item.site != NONE and state.site_jobs[item.site, date] == 0
        charge = 0.0
        if opens:
            charge += quote(
                tables, state.rows, setup_column(tables, item.site, date), style.guidance, style.sees_penalties
            )
            # The job must fit beside its own set-up.
            hold_open(tables, state, scratch, item.site, date, as_int(1))
        charge += quote(tables, state.rows, column, style.guidance, style.sees_penalties)
        if opens:
            hold_open(tables, state, scratch, item.site, date, as_int(-1))
        if item.overlap != NONE and not style.shares_outage:
            charge += outage_cost(tables, state, column)
        markup = 0.5 if action.kind == style.favourite else style.markup
        scratch.charges[column - item.first_action] = markup * charge + scratch.bias[date]
    entries = tables.first_entries[item.last_action] - tables.first_entries[item.first_action]
    scratch.counters[WORK] += 5 * (item.last_action - item.first_action + entries)


@compiled
def shortest_path(
    tables: MoveTables, state: State, scratch: Scratch, index: int, layer: int, style: Style, hasty: bool
) -> float:
    """The least charge of a path in a layer, which `read_path` then gives. It is infinite if there is none.

    Of nodes that differ only in their counts, a `hasty` pass goes on only from the cheapest, as if it dominated the
    others. That is right unless this one has used up a count. The pass then gives up, and returns NaN.
    """
    item = tables.items[index]
    distances = scratch.distances
    for node in range(item.sink - item.root + 1):
        distances[node] = math.inf
    distances[0] = 0.0
    offset = item.arc_offset + layer * item.arcs
    steps = 20
    cheapest = item.root
    for node in range(item.root, item.sink):
        steps += 2
        is_twin = hasty and node > item.root and tables.nodes[node - 1].has_twin
        if not is_twin or distances[node - item.root] <= distances[cheapest - item.root]:
            cheapest = node
        if hasty and tables.nodes[node].has_twin:
            continue
        tail = tables.nodes[cheapest]
        distance = distances[cheapest - item.root]
        # A fixed action is made whatever a move would charge for it.
        if tail.action != NONE and not tail.fixed:
            distance += scratch.charges[tail.action]
        if distance == math.inf:
            continue
        if hasty and tail.is_spent:
            return math.nan
        entries = tables.first_entries[offset + tail.last_arc] - tables.first_entries[offset + tail.first_arc]
        for arc in range(tail.first_arc, tail.last_arc):
            charge = tables.costs[offset + arc]
            if entries:
                charge = quote(tables, state.rows, offset + arc, style.guidance, style.sees_penalties)
            head = tables.heads[arc] - item.root
            if distance + charge < distances[head]:
                distances[head] = distance + charge
                scratch.previous[head] = arc
        steps += 2 * (tail.last_arc - tail.first_arc) + 4 * entries
    scratch.counters[WORK] += steps
    return distances[item.sink - item.root]


@inlined
def read_path(tables: MoveTables, state: State, scratch: Scratch, index: int) -> None:
    """Give an item the path just found."""
    item = tables.items[index]
    length = 0
    node = item.sink
    while node != item.root:
        node = as_int(tables.tails[scratch.previous[node - item.root]])
        length += 1
    node = item.sink
    for step in range(state.paths.shape[1] - 1, -1, -1):
        state.paths[index, step] = NONE
        if step < length:
            state.paths[index, step] = scratch.previous[node - item.root]
            node = as_int(tables.tails[state.paths[index, step]])


@cached("the planner")
def price_paths(graphs: Graphs, first: int, last: int, costs: Floats, distances: Floats, through: Floats) -> None:
    """Write to `through`, for each arc's column of the items from `first` to `last`, the cheapest path through it.

    A path costs the `costs` of its arcs and its actions. `distances` is two spare rows.
    """
    before = distances[0]
    after = distances[1]
    for index in range(first, last):
        item = graphs.items[index]
        for layer in range(item.layers):
            offset = item.arc_offset + layer * item.arcs
            for node in range(item.sink - item.root + 1):
                before[node] = math.inf
                after[node] = math.inf
            before[0] = 0.0
            after[item.sink - item.root] = 0.0
            first_arc = graphs.nodes[item.root].first_arc
            for arc in range(first_arc, first_arc + item.arcs):
                action = graphs.nodes[graphs.heads[arc]].action
                cost = costs[offset + arc] + (0.0 if action == NONE else costs[item.first_action + action])
                through[offset + arc] = cost
                head = graphs.heads[arc] - item.root
                before[head] = min(before[head], before[graphs.tails[arc] - item.root] + cost)
            for arc in range(first_arc + item.arcs - 1, first_arc - 1, -1):
                tail = graphs.tails[arc] - item.root
                onward = through[offset + arc] + after[graphs.heads[arc] - item.root]
                after[tail] = min(after[tail], onward)
                through[offset + arc] = before[tail] + onward
