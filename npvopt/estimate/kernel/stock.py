"""A chain's spares and its queue of waiting components, each kept in a ring.

Lead times are constant, so spares arrive in the order in which they were bought, and the n-th is the n-th taken.
"""

from math import inf
from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import Workspace
from npvopt.support.compilation import inlined


@inlined
def arrival_of(work: Workspace, row: int, spare: int) -> float:
    return work.arrivals[row, np.uint64(spare & (work.arrivals.shape[1] - 1))]


@inlined
def expect_spares(work: Workspace, row: int, quantity: int, arrival: float) -> None:
    chain = work.chains[row]
    for _ in range(quantity):
        work.arrivals[row, np.uint64(chain.ordered & (work.arrivals.shape[1] - 1))] = arrival
        chain.ordered += 1


@inlined
def next_spare(work: Workspace, row: int) -> float:
    """When the next spare is, or was, there to be taken."""
    chain = work.chains[row]
    date = 0.0 if chain.taken < 0 else arrival_of(work, row, chain.taken)
    return date if chain.taken < chain.ordered else inf


@inlined
def _queued(work: Workspace, position: int) -> Any:
    return np.uint64(position & (work.queue.shape[1] - 1))


@inlined
def join_queue(work: Workspace, row: int, component: int) -> None:
    chain = work.chains[row]
    work.queue[row, _queued(work, chain.queue_head + chain.waiting)] = component
    chain.waiting += 1


@inlined
def first_in_queue(work: Workspace, row: int) -> int:
    return int(np.int64(work.queue[row, _queued(work, work.chains[row].queue_head)]))


@inlined
def leave_queue(work: Workspace, row: int, component: int) -> None:
    """Those ahead of the component move back one step, so the head leaves at no cost."""
    chain = work.chains[row]
    position = np.int64(chain.queue_head)
    ahead = work.queue[row, _queued(work, position)]
    while ahead != component:
        position += 1
        ahead, work.queue[row, _queued(work, position)] = work.queue[row, _queued(work, position)], ahead
    chain.queue_head += 1
    chain.waiting -= 1
