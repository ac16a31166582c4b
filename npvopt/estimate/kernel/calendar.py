"""The event calendar of a chain: a tournament tree over the dates at which its units' lives end.

An entry is a date whose last bits are the component's number, so that one integer minimum finds both.
"""

from math import inf
from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import Workspace
from npvopt.support.compilation import inlined

_COMPONENT_MASK = (1 << 15) - 1
_NEVER = int(np.float64(inf).view(np.int64))


@inlined
def _entry(ends: float, component: int) -> Any:
    return (np.float64(ends).view(np.int64) & ~_COMPONENT_MASK) | component


@inlined
def build(work: Workspace, row: int, components: int) -> None:
    leaves = work.calendar.shape[1] >> 1
    for component in range(components):
        work.calendar[row, np.uint64(leaves + component)] = _entry(work.units[row, component].ends, component)
    for leaf in range(leaves + components, 2 * leaves):
        work.calendar[row, np.uint64(leaf)] = _NEVER
    for node in range(leaves - 1, 0, -1):
        left, right = work.calendar[row, np.uint64(2 * node)], work.calendar[row, np.uint64(2 * node + 1)]
        work.calendar[row, np.uint64(node)] = min(left, right)


@inlined
def reschedule(work: Workspace, row: int, component: int) -> None:
    entry = _entry(work.units[row, component].ends, component)
    node = np.uint64((work.calendar.shape[1] >> 1) + component)
    work.calendar[row, node] = entry
    while node > np.uint64(1):
        entry = min(entry, work.calendar[row, node ^ np.uint64(1)])
        node >>= np.uint64(1)
        work.calendar[row, node] = entry


@inlined
def next_component(work: Workspace, row: int) -> int:
    return work.calendar[row, 1] & _COMPONENT_MASK
