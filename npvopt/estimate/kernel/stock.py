"""A chain's pipeline of spares and its backorders, each kept in a ring.

The pipeline is in order of arrival, and its n-th spare is the n-th taken. Backorders are served in turn.
"""

from math import inf
from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import PoolTables, Workspace
from npvopt.support.compilation import inlined


@inlined
def _in_pipeline(space: Workspace, spare: int) -> Any:
    return np.uint64(spare & (space.pipeline.shape[1] - 1))


@inlined
def arrival_of(space: Workspace, row: int, spare: int) -> float:
    return space.pipeline[row, _in_pipeline(space, spare)]


@inlined
def expect_spares(pool: PoolTables, space: Workspace, row: int, quantity: int, arrival: float) -> None:
    chain = space.chains[row]
    for _ in range(quantity):
        place = chain.ordered
        # The lead time is constant, so only a spare that was on order at the start can be overtaken.
        while pool.uses.earlier_events and place > max(chain.taken, 0) and arrival_of(space, row, place - 1) > arrival:
            space.pipeline[row, _in_pipeline(space, place)] = arrival_of(space, row, place - 1)
            place -= 1
        space.pipeline[row, _in_pipeline(space, place)] = arrival
        chain.ordered += 1


@inlined
def date_of_spare(space: Workspace, row: int, spare: int) -> float:
    """When a spare is, or was, there to be taken."""
    date = 0.0 if spare < 0 else arrival_of(space, row, spare)
    return date if spare < space.chains[row].ordered else inf


@inlined
def _in_backorders(space: Workspace, position: int) -> Any:
    return np.uint64(position & (space.backorders.shape[1] - 1))


@inlined
def add_backorder(space: Workspace, row: int, component: int) -> None:
    chain = space.chains[row]
    space.backorders[row, _in_backorders(space, chain.first_backorder + chain.backorders)] = component
    chain.backorders += 1


@inlined
def first_backorder(space: Workspace, row: int) -> int:
    return int(np.int64(space.backorders[row, _in_backorders(space, space.chains[row].first_backorder)]))


@inlined
def remove_backorder(space: Workspace, row: int, component: int) -> None:
    """Those ahead of the component move back one step, so the first leaves at no cost."""
    chain = space.chains[row]
    position = np.int64(chain.first_backorder)
    ahead = space.backorders[row, _in_backorders(space, position)]
    while ahead != component:
        position += 1
        displaced = space.backorders[row, _in_backorders(space, position)]
        space.backorders[row, _in_backorders(space, position)] = ahead
        ahead = displaced
    chain.first_backorder += 1
    chain.backorders -= 1
