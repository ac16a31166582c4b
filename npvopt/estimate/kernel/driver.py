"""Drives a block of chains through the event step.

Every chain runs until it needs a sorted life. The stopped chains are ranked by jump time, take the terms of a
one-dimensional sequence in that order, and run on: array quasi-Monte Carlo (L'Ecuyer, Lécot and Tuffin, 2008). With no
sorted generations nothing ever stops, and the same loop is the path-by-path method.
"""

from math import inf

import numpy as np

from npvopt.estimate.kernel.events import advance, begin_life, start
from npvopt.estimate.kernel.layout import Draws, PlanTables, Points, PoolTables, Sorting, Workspace
from npvopt.estimate.kernel.lives import life_of, tabulate_lives
from npvopt.estimate.kernel.uniforms import own_uniforms, ranked_uniform
from npvopt.support.compilation import cached, inlined


@inlined
def _rank_by_jump_time(chains: np.ndarray, sorting: Sorting, count: int) -> None:
    """A bucket sort with as many buckets as chains: the order within a bucket hardly matters."""
    rows, ranks, buckets = sorting
    earliest = inf
    latest = 0.0
    for index in range(count):
        now = chains[rows[index]].now
        earliest = min(earliest, now)
        latest = max(latest, now)
        buckets[index + 1] = 0
    buckets[0] = 0
    scale = (count - 1) / max(latest - earliest, 1e-12)
    for index in range(count):
        bucket = np.uint32((chains[rows[index]].now - earliest) * scale)
        ranks[index] = bucket
        buckets[bucket + 1] += 1
    for index in range(count):
        buckets[index + 1] += buckets[index]
    for index in range(count):
        bucket = ranks[index]
        ranks[index] = buckets[bucket]
        buckets[bucket] += 1


@cached("the simulator")
def fill_uniforms(points: Points, dimension: int, uniforms: np.ndarray) -> None:
    own_uniforms(points, dimension, uniforms)


@cached("the simulator")
def tabulate(
    pool: PoolTables, draws: Draws, coordinate: int, cached_at: int, uniforms: np.ndarray, hazards: np.ndarray
) -> None:
    tabulate_lives(pool, draws, coordinate, cached_at, uniforms, hazards)


@cached("the simulator")
def simulate_block(
    pool: PoolTables,
    plan: PlanTables,
    draws: Draws,
    space: Workspace,
    sorting: Sorting,
    ledger: np.ndarray,
    costs: np.ndarray,
) -> int:
    """Put each history's discounted cost and control in the two rows of `costs`.

    Returns how many histories had a stock-out.
    """
    running = costs.shape[1]
    stock_outs = sweep = space.logged[0] = space.logged[1] = 0
    while running:
        stopped = 0
        for index in range(running):
            if sweep:
                row = sorting.rows[index]
            else:
                # A chain that never stops leaves its row, still in the processor's cache, to the next.
                row = np.uint32(stopped)
                start(pool, plan, draws, space, ledger, row, index)
            if advance(pool, plan, draws, space, ledger, row):
                chain = space.chains[row]
                costs[0, chain.history] = chain.cost
                costs[1, chain.history] = chain.control
                stock_outs += chain.stocked_out
            else:
                sorting.rows[stopped] = row
                stopped += 1
        _rank_by_jump_time(space.chains, sorting, stopped)
        for index in range(stopped):
            row = sorting.rows[index]
            chain = space.chains[row]
            component = np.int64(chain.stopped_for)
            unit = space.units[row, component]
            uniform = np.uint32(
                ranked_uniform(draws.points, np.int64(sorting.ranks[index]), sweep, plan.is_reference) | 1
            )
            if plan.is_reference:
                draws.sorted_lives[chain.history, component, np.int64(unit.lives) - draws.own_generations - 1] = uniform
            life = life_of(pool, chain, unit, component, uniform)
            begin_life(pool, plan, draws, space, ledger, row, component, life)
        running = stopped
        sweep += 1
    return stock_outs
