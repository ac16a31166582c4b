"""What each failure, action and spare of one item costs, given the plans of all the others."""

from typing import Any

from npvopt.planner.kernel.flows import accumulate, total_at
from npvopt.planner.kernel.records import (
    AGE_LIMITS,
    EXPOSURE,
    FAILURES,
    NONE,
    ON_ORDER,
    RESIDUAL,
    RUNNING,
    SQUARES,
    STOCK,
    WORK,
    Problem,
    Scratch,
    State,
    as_int,
)
from npvopt.planner.kernel.systems import add_marginal_costs, add_system_costs
from npvopt.planner.kernel.waiting import (
    NEGLIGIBLE,
    cells_left_to_wait,
    own_waiting_cost,
    relief,
    shortage,
    typical_chance,
    update_waits,
)
from npvopt.support.compilation import compiled, inlined


@inlined
def _worth(action: Any, moment: Any) -> float:
    return action.price * moment.price_worth + action.work * moment.work_worth


@compiled
def _outage_cost(down_costs: Any, totals: Any, edges: Any, slices: int, start: int, duration: float) -> float:
    """The cost of planned work from the start of a cell. `totals` accumulates the cost of whole cells."""
    size, step = down_costs.shape[1], edges[slices]
    stop = min(start + int(min(duration / step, size)), size)
    cost = totals[stop] - totals[start]
    if stop < size:
        left = duration - (stop - start) * step
        for piece in range(slices):
            cost += down_costs[piece, stop] * max(min(left, edges[piece + 1]) - edges[piece], 0.0)
    return cost


@compiled
def _add_waiting(problem: Problem, state: State, scratch: Scratch, index: int, waiting_costs: Any) -> None:
    """Add to a failure's price its own wait, and the longer waits of the pool's other units."""
    item, size = problem.items[index], len(problem.cells)
    part, pool, costs, totals = problem.pools[item.pool], state.pools[item.pool], scratch.rows[0], scratch.rows[1]
    for cell in range(size):
        own = state.on_order[index, cell]
        mean, squares = pool[ON_ORDER, cell] - own, pool[SQUARES, cell] - own * own
        exposure = pool[EXPOSURE, cell] - own * state.waiting_costs[index, cell]
        state.waiting_costs[index, cell] = waiting_costs[cell]
        pool[EXPOSURE, cell] = exposure + own * waiting_costs[cell]
        empty, waiting, _ = shortage(mean, squares, pool[STOCK, cell])
        cost = empty * (waiting_costs[cell] + part.holding * problem.cells[cell].holding_worth)
        waits = empty
        if mean > NEGLIGIBLE:
            # The reorder adds `empty` to the number waiting, of which `waits` is the unit itself.
            chance = typical_chance(mean, squares)
            waits = (waiting + chance * empty) / (mean + chance)
            cost += (empty - waits) * (exposure / mean - waiting_costs[cell])
        costs[cell], scratch.reliefs[cell + 1] = cost * problem.step, waits
    accumulate(costs, size, totals)
    lead, last = part.lead_time / problem.step, part.last_order / problem.step
    for cell in range(size):
        reordered = min(max(last - cell, 0.0), 1.0)
        until = reordered * total_at(totals, size, cell + 0.5 + lead) + (1 - reordered) * totals[size]
        scratch.prices[FAILURES, cell] += until - total_at(totals, size, cell + 0.5)
    for cell in range(size):
        downtime = problem.step * item.lone_downtime * problem.cells[cell].downtime_worth
        costs[cell] = scratch.reliefs[cell + 1] * downtime
    accumulate(costs, size, totals)
    for cell in range(1, size + 1):
        cut = total_at(totals, size, cell + cells_left_to_wait(part, problem.step, cell)) - totals[cell]
        scratch.reliefs[cell] = scratch.reliefs[cell] * relief(problem, item, cell) + cut
    scratch.counters[WORK] += 40 * size


@compiled
def _price_unit(problem: Problem, state: State, scratch: Scratch, index: int, alone: bool) -> None:
    item, size, prices = problem.items[index], len(problem.cells), scratch.prices
    system = NONE if alone else item.system
    slices, edges = 1 if system == NONE else problem.systems[system].slices, problem.slice_edges[system]
    waiting_costs, totals, replacement = scratch.rows[2], scratch.rows[3], problem.actions[item.first_action]
    for cell in range(size):
        moment = problem.cells[cell]
        prices[FAILURES, cell] = item.corrective * moment.work_worth + problem.reorder_costs[item.pool, cell]
        waiting_costs[cell], scratch.reliefs[cell + 1] = own_waiting_cost(item, moment, problem.work_rate), 0.0
        for piece in range(slices):
            scratch.down_costs[piece, cell] = item.downtime * moment.downtime_worth
    if system != NONE:
        add_marginal_costs(problem, state, scratch, index, waiting_costs)
    if not alone and problem.pools[item.pool].waits:
        _add_waiting(problem, state, scratch, index, waiting_costs)
    totals[0] = total = 0.0
    for cell in range(size):
        for piece in range(slices):
            total += scratch.down_costs[piece, cell] * (edges[piece + 1] - edges[piece])
        totals[cell + 1] = total
    repair = item.repair_time / problem.step
    if repair:
        for cell in range(size):
            prices[FAILURES, cell] += total_at(totals, size, cell + 0.5 + repair) - total_at(totals, size, cell + 0.5)
    if problem.curves.shape[1] > AGE_LIMITS:
        for cell in range(size):
            prices[AGE_LIMITS, cell] = _worth(replacement, problem.cells[cell])
            prices[RUNNING, cell], prices[RESIDUAL, cell] = item.running * problem.cells[cell].work_worth, 0.0
        prices[RESIDUAL, size - 1] = -problem.pools[item.pool].residual
        for cell in range(size if replacement.duration and item.has_limits else 0):
            prices[AGE_LIMITS, cell] += _outage_cost(
                scratch.down_costs, totals, edges, slices, cell, replacement.duration
            )
    for kind in range(item.actions):
        action = problem.actions[item.first_action + kind]
        for date in range(len(problem.dates)):
            moment, outage = problem.dates[date], 0.0
            if action.duration:
                outage = _outage_cost(scratch.down_costs, totals, edges, slices, as_int(moment.cell), action.duration)
            scratch.action_costs[date, kind], scratch.outage_costs[date, kind] = _worth(action, moment) + outage, outage
    scratch.counters[WORK] += 6 * size


@compiled
def _price_stock(problem: Problem, state: State, scratch: Scratch, index: int, alone: bool) -> None:
    item, size = problem.items[index], len(problem.cells)
    part, pool, present = problem.pools[item.pool], state.pools[item.pool], scratch.rows[2]
    for cell in range(size):
        present[cell] = pool[STOCK, cell]
    for level in range(part.levels):
        for cell in range(size):
            pool[STOCK, cell] = problem.fixed_stock[item.pool, cell] + part.lot * level
        update_waits(pool, problem.cells, part.holding, problem.step, scratch.prices[level])
        if part.waits and not alone:
            for each in range(part.first_system, part.last_system):
                add_system_costs(problem, state, scratch, problem.pool_systems[each], scratch.prices[level])
    for cell in range(size):
        pool[STOCK, cell] = present[cell]
    update_waits(pool, problem.cells, part.holding, problem.step, present)
    for lots in range(item.actions):
        for date in range(len(problem.dates)):
            cost = part.lot * lots * problem.order_costs[item.pool, date]
            scratch.action_costs[date, lots], scratch.outage_costs[date, lots] = cost, 0.0
    scratch.counters[WORK] += 25 * size * (part.levels + 1)


@compiled
def set_prices(problem: Problem, state: State, scratch: Scratch, index: int, alone: bool) -> None:
    """Write an item's prices and the costs of its actions to `scratch`.

    A path's cost at these prices, less another's, is what the plan's cost changes by. If `alone`, the prices leave out
    the systems, and a unit's leave out waiting, which its stock's count. The items' costs then add up to the plan's.
    """
    if problem.items[index].is_stock:
        _price_stock(problem, state, scratch, index, alone)
    else:
        _price_unit(problem, state, scratch, index, alone)
