"""Drives a block of chains through the event step.

Every chain runs until it needs a sorted life. The stopped chains are ranked by jump time, take the terms of a
one-dimensional sequence in that order, and run on: array quasi-Monte Carlo. With no sorted generations nothing ever
stops, and the same loop is the path-by-path method.
"""

from math import inf

import numpy as np

from npvopt.estimate.kernel.events import advance, begin_undated_life, start
from npvopt.estimate.kernel.layout import Outputs, PlanTables, Points, PoolTables, Workspace
from npvopt.estimate.kernel.lives import life_from, tabulate_lives
from npvopt.estimate.kernel.uniforms import ranked_uniform
from npvopt.model.compilation import cached, inlined


@inlined
def _rank_by_jump_time(work: Workspace, count: int) -> None:
    """A bucket sort with as many buckets as chains: the order within a bucket hardly matters."""
    earliest, latest = inf, 0.0
    for index in range(count):
        now = work.chains[work.stopped[index]].now
        earliest, latest = min(earliest, now), max(latest, now)
        work.buckets[index + 1] = 0
    work.buckets[0] = 0
    scale = (count - 1) / max(latest - earliest, 1e-12)
    for index in range(count):
        bucket = np.uint32((work.chains[work.stopped[index]].now - earliest) * scale)
        work.ranks[index] = bucket
        work.buckets[bucket + 1] += 1
    for index in range(count):
        work.buckets[index + 1] += work.buckets[index]
    for index in range(count):
        bucket = work.ranks[index]
        work.ranks[index] = work.buckets[bucket]
        work.buckets[bucket] += 1


@inlined
def _hand_out_lives(
    pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, count: int, sweep: int
) -> None:
    _rank_by_jump_time(work, count)
    for index in range(count):
        row = work.stopped[index]
        chain = work.chains[row]
        uniform = np.uint32(ranked_uniform(points, np.int64(work.ranks[index]), sweep, plan.is_reference) | 1)
        if plan.is_reference:
            generation = np.int64(work.units[row, chain.stopped_for].lives) - points.own_generations - 1
            points.sorted_lives[chain.history, chain.stopped_for, generation] = uniform
        life = life_from(pool.quantiles, uniform, 0.0, 1.0)
        begin_undated_life(pool, plan, points, work, ledger, row, chain.stopped_for, life)


@cached("the simulator")
def tabulate(pool: PoolTables, points: Points, coordinate: int, cached_at: int, uniforms: np.ndarray) -> None:
    tabulate_lives(pool, points, coordinate, cached_at, uniforms)


@cached("the simulator")
def simulate_block(pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, out: Outputs) -> int:
    """Fill `out` for one block of histories, and return how many of them ran out of spares."""
    running = out.costs.shape[1]
    stock_outs = sweep = 0
    while running:
        stopped = 0
        for index in range(running):
            if sweep:
                row = work.stopped[index]
            else:
                # A chain that never stops leaves its row, still in the processor's cache, to the next.
                row = np.uint32(stopped)
                start(pool, plan, points, work, out.ledger, row, index)
            if advance(pool, plan, points, work, out.ledger, row):
                chain = work.chains[row]
                out.costs[0, chain.history] = chain.cost
                out.costs[1, chain.history] = chain.control
                stock_outs += chain.stocked_out
            else:
                work.stopped[stopped] = row
                stopped += 1
        _hand_out_lives(pool, plan, points, work, out.ledger, stopped, sweep)
        running = stopped
        sweep += 1
    return stock_outs
