"""The event calendar of a chain: a tournament tree over the dates at which its units' lives end.

An entry is a date whose last bits are the component's number, so that one integer minimum finds both.
"""

from math import inf
from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import Workspace
from npvopt.support.compilation import inlined

_COMPONENT_MASK = (1 << 17) - 1
_NEVER = int(np.float64(inf).view(np.int64))


@inlined
def _entry(ends: float, component: int) -> Any:
    return (np.float64(ends).view(np.int64) & ~_COMPONENT_MASK) | component


@inlined
def build(space: Workspace, row: int, components: int) -> None:
    leaves = space.calendar.shape[1] >> 1
    for component in range(components):
        space.calendar[row, np.uint64(leaves + component)] = _entry(space.units[row, component].ends, component)
    for leaf in range(leaves + components, 2 * leaves):
        space.calendar[row, np.uint64(leaf)] = _NEVER
    for node in range(leaves - 1, 0, -1):
        left, right = space.calendar[row, np.uint64(2 * node)], space.calendar[row, np.uint64(2 * node + 1)]
        space.calendar[row, np.uint64(node)] = min(left, right)


@inlined
def reschedule(space: Workspace, row: int, component: int) -> None:
    entry = _entry(space.units[row, component].ends, component)
    node = np.uint64((space.calendar.shape[1] >> 1) + component)
    space.calendar[row, node] = entry
    while node > np.uint64(1):
        entry = min(entry, space.calendar[row, node ^ np.uint64(1)])
        node >>= np.uint64(1)
        space.calendar[row, node] = entry


@inlined
def next_component(space: Workspace, row: int) -> int:
    return space.calendar[row, 1] & _COMPONENT_MASK
