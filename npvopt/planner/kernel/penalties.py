"""What a plan's columns cost and use: the rows with their penalties, the set-ups, and outages that overlap."""

from npvopt.planner.kernel.records import NONE, VIOLATED, WORK, MoveTables, Scratch, State, as_int
from npvopt.support.arrays import Records
from npvopt.support.compilation import compiled, inlined


@inlined
def exceeded(rows: Records, index: int, level: float) -> bool:
    return level > rows[index].bound + rows[index].tolerance


@inlined
def penalty(rows: Records, index: int, level: float) -> float:
    """What is added to a plan's cost for its level in a row, but for a constant.

    With no `penalty_parameter` that is the `multiplier` on each unit, as in a Lagrangian. With one, it is the augmented
    Lagrangian of Hestenes and Powell, for an inequality. An `exact_penalty` on the excess makes the bound hard, and
    charges any excess as at least `least_excess`.
    """
    row = rows[index]
    excess = level - row.bound
    if row.penalty_parameter:
        charged = max(excess, -row.multiplier / row.penalty_parameter)
        cost = charged * (row.multiplier + row.penalty_parameter * charged / 2)
    else:
        cost = row.multiplier * level
    if excess > row.tolerance:
        cost += row.exact_penalty * (excess + row.least_excess)
    return cost


@inlined
def quote(tables: MoveTables, rows: Records, column: int, guidance: float, sees_penalties: bool) -> float:
    """What a column would add to the cost and the penalties, with some of the guides."""
    charge = tables.costs[column]
    for entry in range(tables.first_entries[column], tables.first_entries[column + 1]):
        index = tables.entry_rows[entry]
        amount = tables.entry_amounts[entry]
        charge += guidance * rows[index].guide * amount
        if sees_penalties:
            charge += penalty(rows, index, rows[index].level + amount) - penalty(rows, index, rows[index].level)
        else:
            charge += rows[index].multiplier * amount
    return charge


@compiled
def take(tables: MoveTables, state: State, scratch: Scratch, column: int, sign: int) -> float:
    """Take a column, or with a `sign` of -1 give it back. Returns the change in the cost and the penalties."""
    rows = state.rows
    counters = scratch.counters
    change = sign * tables.costs[column]
    for entry in range(tables.first_entries[column], tables.first_entries[column + 1]):
        index = tables.entry_rows[entry]
        before = rows[index].level
        after = before + sign * tables.entry_amounts[entry]
        rows[index].level = after
        change += penalty(rows, index, after) - penalty(rows, index, before)
        if after > before and exceeded(rows, index, after):
            scratch.violated[counters[VIOLATED] % len(scratch.violated)] = index
            counters[VIOLATED] += 1
        counters[WORK] += 6
    counters[WORK] += 10
    return change


@inlined
def setup_column(tables: MoveTables, site: int, date: int) -> int:
    return tables.first_setup + site * len(tables.years) + date


@compiled
def hold_open(tables: MoveTables, state: State, scratch: Scratch, site: int, date: int, sign: int) -> float:
    """Hold a site open on a date, or with a `sign` of -1 let go. The first to come pays the set-up."""
    was_open = state.site_jobs[site, date] > 0
    state.site_jobs[site, date] += sign
    if was_open == (state.site_jobs[site, date] > 0):
        return 0.0
    return take(tables, state, scratch, setup_column(tables, site, date), sign)


@compiled
def outage_cost(tables: MoveTables, state: State, column: int) -> float:
    """What an action's outage would cost its system, beside the other planned work of its date."""
    action = tables.actions[column]
    item = tables.items[action.item]
    system = tables.overlaps[item.overlap]
    cost = 0.0
    for piece in range(action.slices):
        down = state.trains_down[item.overlap, action.date, piece]
        if state.train_jobs[item.train, action.date, piece] == 0 and down < system.depth:
            cost += tables.increments[system.first_increment + down] * tables.slice_years[item.overlap, piece]
    return cost * tables.downtime_worth[action.date]


@inlined
def _take_outage(tables: MoveTables, state: State, column: int, sign: int) -> float:
    action = tables.actions[column]
    item = tables.items[action.item]
    added = outage_cost(tables, state, column) if sign > 0 else 0.0
    for piece in range(action.slices):
        was_down = state.train_jobs[item.train, action.date, piece] > 0
        state.train_jobs[item.train, action.date, piece] += sign
        if was_down != (state.train_jobs[item.train, action.date, piece] > 0):
            state.trains_down[item.overlap, action.date, piece] += sign
    return added if sign > 0 else -outage_cost(tables, state, column)


@compiled
def take_path(tables: MoveTables, state: State, scratch: Scratch, index: int, sign: int) -> float:
    """Take all that an item's path uses, or with a `sign` of -1 give it back. Returns the change, as `take` does."""
    item = tables.items[index]
    change = 0.0
    for step in range(state.paths.shape[1]):
        arc = state.paths[index, step]
        change += take(tables, state, scratch, item.arc_offset + state.layers[index] * item.arcs + arc, sign)
        head = tables.nodes[tables.heads[arc]]
        if head.action == NONE:
            break
        change += take(tables, state, scratch, item.first_action + head.action, sign)
        if item.site != NONE:
            change += hold_open(tables, state, scratch, item.site, as_int(head.date), sign)
        if item.overlap != NONE:
            change += _take_outage(tables, state, item.first_action + head.action, sign)
    return change
