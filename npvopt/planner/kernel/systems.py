"""What a system's downtime costs, from each member's chance of being down.

Members are independent, with two exceptions. Planned work starts with its cell and ends with a slice of a cell, so work
on the same date overlaps exactly. And the units of the system's main pool wait together: that pool is either short of
spares or not, with the chance that gives a pair of its units the right chance of both waiting.
"""

from typing import Any

from npvopt.planner.kernel.records import ALSO_WAITS, NONE, WAITS, WORK, Problem, Scratch, State, as_int
from npvopt.support.compilation import compiled, inlined


@inlined
def _chance_short(pool: Any, cell: int) -> float:
    return pool[WAITS, cell] / pool[ALSO_WAITS, cell] if pool[ALSO_WAITS, cell] > 0 else 0.0


@compiled
def _trains_down(problem: Problem, state: State, scratch: Scratch, system: Any, short: bool, without: int) -> None:
    """Write the law of the number of trains down to `scratch.trains`, as far as the system's depth.

    The train of the item `without` is left out, and the chance that the rest of it works goes to `scratch.train[1]`.
    """
    law, working, size, slices = scratch.trains, scratch.train, len(problem.cells), system.slices
    own_train = NONE if without == NONE else problem.items[without].train
    for piece in range(slices):
        for cell in range(size):
            working[0, piece, cell] = working[1, piece, cell] = law[0, piece, cell] = 1.0
        for down in range(1, system.depth):
            for cell in range(size):
                law[down, piece, cell] = 0.0
    for member in range(system.first_member, system.last_member):
        index = problem.members[member]
        item = problem.items[index]
        side = 1 if item.train == own_train else 0
        if index != without:
            shared = item.pool == system.pool
            waits, on_order = state.pools[item.pool, ALSO_WAITS if shared else WAITS], state.on_order[index]
            counted = 0.0 if shared and not short else 1.0
            for piece in range(slices):
                works, at_work = working[side, piece], state.at_work[member, piece]
                for cell in range(size):
                    works[cell] *= (1 - at_work[cell]) * (1 - counted * min(on_order[cell] * waits[cell], 1.0))
        if side == 0 and (
            member + 1 == system.last_member or problem.items[problem.members[member + 1]].train != item.train
        ):
            for piece in range(slices):
                works = working[0, piece]
                for down in range(system.depth - 1, 0, -1):
                    same, fewer = law[down, piece], law[down - 1, piece]
                    for cell in range(size):
                        same[cell] = fewer[cell] + works[cell] * (same[cell] - fewer[cell])
                for cell in range(size):
                    law[0, piece, cell] *= works[cell]
                    works[cell] = 1.0
    scratch.counters[WORK] += (system.last_member - system.first_member + 2) * slices * size * (1 + system.depth) // 4


@compiled
def add_system_costs(problem: Problem, state: State, scratch: Scratch, index: int, costs: Any) -> None:
    """Add a system's expected cost in each cell to `costs`."""
    system, edges = problem.systems[index], problem.slice_edges[index]
    for case in range(1 if system.pool == NONE else 2):
        _trains_down(problem, state, scratch, system, case == 1, as_int(NONE))
        for cell in range(len(problem.cells)):
            short = 0.0 if system.pool == NONE else _chance_short(state.pools[system.pool], cell)
            weight = (short if case == 1 else 1 - short) * problem.cells[cell].downtime_worth
            for piece in range(system.slices):
                more, years = 1.0, edges[piece + 1] - edges[piece]
                for down in range(system.depth):
                    more -= scratch.trains[down, piece, cell]
                    costs[cell] += weight * years * more * problem.increments[system.first_cost + down]


@compiled
def add_marginal_costs(problem: Problem, state: State, scratch: Scratch, index: int, waiting_costs: Any) -> None:
    """Add what a year down costs a unit's system: for work to `scratch.down_costs`, and else to `waiting_costs`.

    That is Birnbaum's importance of the unit, in money.
    """
    item = problem.items[index]
    system, edges, size = problem.systems[item.system], problem.slice_edges[item.system], len(problem.cells)
    for_work, for_waiting = scratch.rows[0], scratch.rows[1]
    for case in range(1 if system.pool == NONE else 2):
        _trains_down(problem, state, scratch, system, case == 1, index)
        for cell in range(size):
            short = 0.0 if system.pool == NONE else _chance_short(state.pools[system.pool], cell)
            worth = problem.cells[cell].downtime_worth
            for_work[cell] = (short if case == 1 else 1 - short) * worth
            # A unit of the main pool waits only when that is short.
            for_waiting[cell] = case * worth if item.pool == system.pool else for_work[cell]
        for piece in range(system.slices):
            share = (edges[piece + 1] - edges[piece]) / problem.step
            for down in range(system.depth):
                increment = problem.increments[system.first_cost + down]
                if increment:
                    chances, works = scratch.trains[down, piece], scratch.train[1, piece]
                    down_costs = scratch.down_costs[piece]
                    for cell in range(size):
                        cost = increment * chances[cell] * works[cell]
                        down_costs[cell] += for_work[cell] * cost
                        waiting_costs[cell] += for_waiting[cell] * cost * share
