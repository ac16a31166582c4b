"""What follows from an item's path: its reorders, its downtime for work, or its pool's stock."""

import math
from typing import Any

from npvopt.planner.kernel.records import (
    AGE_LIMITS,
    EXPOSURE,
    FAILURES,
    NONE,
    ON_ORDER,
    OWN_EXPOSURE,
    SQUARES,
    STOCK,
    WORK,
    Problem,
    Scratch,
    State,
    as_int,
)
from npvopt.planner.kernel.waiting import cells_left_to_wait, outstanding, own_waiting_cost, relief, update_waits
from npvopt.support.compilation import compiled, inlined


@inlined
def curve_of(item: Any, limit: int, node: Any) -> int:
    """The curve that a unit follows after a node, under its choice of age limit."""
    if node.curve >= 0:
        return item.own_curves + limit * item.own_count + node.curve
    return item.shared_curves + limit * item.shared_count + ~node.curve


@inlined
def accumulate(values: Any, size: int, totals: Any) -> None:
    """Write the sums of the first 0, 1, ... `size` values to `totals`."""
    totals[0] = total = 0.0
    for cell in range(size):
        total += values[cell]
        totals[cell + 1] = total


@inlined
def total_at(totals: Any, size: int, place: float) -> float:
    """Interpolate such sums at a place counted in cells."""
    place = min(max(place, 0.0), size)
    cell = min(int(place), size - 1)
    return totals[cell] + (place - cell) * (totals[cell + 1] - totals[cell])


@compiled
def join_curves(nodes: Any, curves: Any, item: Any, path: Any, limit: int, flow: int, joined: Any) -> None:
    """Write a unit's flow along a path to `joined`."""
    tail = item.root
    for head in path:
        start, curve = nodes[tail].cell, curves[curve_of(item, limit, nodes[tail]), flow]
        for lag in range(nodes[head].cell - start):
            joined[start + lag] = curve[lag]
        if head == item.sink:
            break
        tail = head


@inlined
def _add_outage(at_work: Any, edges: Any, slices: int, start: int, duration: float, chance: float) -> None:
    for cell in range(start, at_work.shape[1]):
        if duration <= 0:
            break
        for piece in range(slices):
            share = min(max((duration - edges[piece]) / (edges[piece + 1] - edges[piece]), 0.0), 1.0)
            at_work[piece, cell] = min(at_work[piece, cell] + chance * share, 1.0)
        duration -= edges[slices]


@compiled
def _set_downtime(problem: Problem, state: State, scratch: Scratch, index: int, failed: Any) -> None:
    item, path, limit, size = problem.items[index], state.paths[index], state.limits[index], len(problem.cells)
    at_work, edges = state.at_work[item.member], problem.slice_edges[item.system]
    slices, repair = problem.systems[item.system].slices, item.repair_time / problem.step
    for cell in range(size):
        chance = min(total_at(failed, size, cell + 0.5) - total_at(failed, size, cell + 0.5 - repair), 1.0)
        for piece in range(slices):
            at_work[piece, cell] = chance
    for head in path:
        if head == item.sink:
            break
        node = problem.nodes[head]
        duration = problem.actions[item.first_action + node.action].duration
        _add_outage(at_work, edges, slices, as_int(node.cell), duration, problem.chances[curve_of(item, limit, node)])
    if problem.age_limits[item.first_limit + limit] < math.inf:
        replaced = scratch.rows[0]
        join_curves(problem.nodes, problem.curves, item, path, limit, as_int(AGE_LIMITS), replaced)
        for cell in range(size):
            _add_outage(at_work, edges, slices, cell, problem.actions[item.first_action].duration, replaced[cell])


@compiled
def _set_reorders(problem: Problem, state: State, index: int, failed: Any) -> None:
    item, size = problem.items[index], len(problem.cells)
    part, pool = problem.pools[item.pool], state.pools[item.pool]
    lead, last = part.lead_time / problem.step, part.last_order / problem.step
    for cell in range(size):
        old = state.on_order[index, cell]
        new = total_at(failed, size, cell + 0.5) - total_at(failed, size, min(cell + 0.5 - lead, last))
        state.on_order[index, cell] = new
        pool[ON_ORDER, cell] += new - old
        pool[SQUARES, cell] += new * new - old * old
        pool[EXPOSURE, cell] += (new - old) * state.waiting_costs[index, cell]
        exposure = new * own_waiting_cost(item, problem.cells[cell], problem.work_rate)
        pool[OWN_EXPOSURE, cell] += exposure - state.own_exposures[index, cell]
        state.own_exposures[index, cell] = exposure
    tail = problem.nodes[item.root]
    for node in state.paths[index]:
        head = problem.nodes[node]
        if head.ends_wait and head.cell > tail.cell:
            failures = problem.curves[curve_of(item, state.limits[index], tail), FAILURES]
            chance, saved = outstanding(failures, head.cell - tail.cell, lead), relief(problem, item, head.cell)
            # The downtime saved is counted in the cells that follow, where a planned order might have saved it anyway.
            left = cells_left_to_wait(part, problem.step, head.cell)
            for cell in range(head.cell - 1, min(head.cell + math.ceil(left), size)):
                downtime = min(head.cell + left - cell, 1.0) * item.lone_downtime * problem.cells[cell].downtime_worth
                exposure = chance * (saved / problem.step if cell < head.cell else downtime)
                pool[OWN_EXPOSURE, cell] -= exposure
                state.own_exposures[index, cell] -= exposure
        tail = head


@compiled
def _set_stock(problem: Problem, state: State, index: int) -> None:
    item, size = problem.items[index], len(problem.cells)
    stock, lot = state.pools[item.pool, STOCK], problem.pools[item.pool].lot
    start, level = 0, 0
    for head in state.paths[index]:
        stop = min(problem.nodes[head].cell + item.lag, size)
        for cell in range(start, stop):
            stock[cell] = problem.fixed_stock[item.pool, cell] + lot * level
        if head == item.sink:
            break
        start, level = stop, problem.nodes[head].curve


@compiled
def set_flows(problem: Problem, state: State, scratch: Scratch, index: int, update: bool) -> None:
    """Make the state agree with an item's path. With `update`, so do the chances of waiting that systems read."""
    item, size = problem.items[index], len(problem.cells)
    part = problem.pools[item.pool]
    if item.is_stock:
        _set_stock(problem, state, index)
    elif part.waits or item.system != NONE:
        failures, failed = scratch.rows[0], scratch.rows[1]
        join_curves(
            problem.nodes, problem.curves, item, state.paths[index], state.limits[index], as_int(FAILURES), failures
        )
        accumulate(failures, size, failed)
        if part.waits:
            _set_reorders(problem, state, index, failed)
        if item.system != NONE:
            _set_downtime(problem, state, scratch, index, failed)
        scratch.counters[WORK] += 10 * size
    if update and part.waits and part.last_system > part.first_system:
        update_waits(state.pools[item.pool], problem.cells, part.holding, problem.step, scratch.rows[0])
        scratch.counters[WORK] += 25 * size
