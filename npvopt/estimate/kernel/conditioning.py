"""The control that takes the noise of stock-outs out of the mean.

With `D(t)` the downtime that a failure at `t` would add, given the spares on their way, and `h` a component's hazard,

    control = sum over failures of D(t) - integral of h(t) D(t) dt

has mean zero for any `D` that is known just before `t`. Ours counts the failure's own wait and, weighted by their
Poisson chance, the longer waits of the next few failures. The integral reads a tabulated lower bound of `h`, and each
failure is weighted by that bound over the true hazard, so the table's coarseness costs no bias.
"""

from math import sqrt
from typing import Any

import numpy as np

from npvopt.estimate.jit import inlined
from npvopt.estimate.kernel.layout import Points, PoolTables, Workspace
from npvopt.estimate.kernel.lives import inverse_hazard_at_failure
from npvopt.estimate.kernel.uniforms import node_uniform

# A larger pool's summed hazard is sampled, which keeps an event's cost constant.
_SUMMED_COMPONENTS = 32


@inlined
def _hazard_bound(pool: PoolTables, age: float) -> float:
    """The first and last cells hold 0, for units that are down or beyond the table."""
    cell = min(max(age * pool.hazard_cells_per_year + 1.0, 0.0), len(pool.hazards) - 1.0)
    return pool.hazards[np.uint32(cell)]


@inlined
def _waiting_share(pool: PoolTables, work: Workspace, place: int, first: int, last: int, at: float) -> float:
    """The discounted years of downtime that a failure at `at` adds, for spares `first` to `last` in the pipeline."""
    chain = work.chains[place]
    unclaimed = chain.taken + chain.down
    years = 0.0
    for spare in range(first, last + 1):
        wait = max(work.arrivals[place, np.uint64(spare & (work.arrivals.shape[1] - 1))] - at, 0.0)
        cell = np.uint32(min(wait * pool.exposure_cells_per_year, pool.exposures.shape[1] - 1.0))
        years += wait * pool.exposures[np.uint64(spare - unclaimed), cell]
    return years * chain.discount * (1.0 - pool.rate * (at - chain.now))


@inlined
def control_step(pool: PoolTables, points: Points, work: Workspace, place: int, until: float, failing: int) -> float:
    """The control's change from the chain's last event to `until`, when component `failing` fails (none if < 0)."""
    chain = work.chains[place]
    unclaimed = chain.taken + chain.down
    first = max(unclaimed, 0)
    last = min(chain.ordered, unclaimed + pool.exposures.shape[0]) - 1
    if last < first:
        return 0.0
    replenished = work.arrivals[place, np.uint64(last & (work.arrivals.shape[1] - 1))]
    longest = replenished - chain.now
    if longest <= 0.0 or until <= chain.now:
        return 0.0
    shortest = max(replenished - until, 0.0)

    # One random node makes the integral unbiased. Its density follows the wait, which takes out most of its noise.
    count = len(pool.components)
    stride = (count + _SUMMED_COMPONENTS - 1) // _SUMMED_COMPONENTS
    position = node_uniform(points, chain.history, chain.nodes) * stride
    chain.nodes += 1
    component = np.int64(position)
    area = longest * longest - shortest * shortest
    wait = sqrt(shortest * shortest + (position - component) * area)
    node = replenished - wait
    exposed = 0.0
    while component < count:
        unit = work.units[place, np.uint64(component)]
        rate = pool.components[np.uint64(component)].downtime_rate
        exposed += rate * _hazard_bound(pool, node - unit.born) * min(wait, unit.due - node)
        component += stride
    step = -0.5 * area * stride * exposed * _waiting_share(pool, work, place, first, last, node) / (wait * wait)

    if failing >= 0 and shortest > 0.0:
        failed: Any = work.units[place, failing]
        weight = _hazard_bound(pool, until - failed.born) * inverse_hazard_at_failure(pool.quantiles, failed.survival)
        exposed = pool.components[failing].downtime_rate * weight * min(shortest, failed.due - until)
        step += exposed * _waiting_share(pool, work, place, first, last, until) / shortest
    return step
