"""What the event step records of its chains, and how later kernels read it.

Repairs, systems and the yearly counts change no life, so they are worked out afterwards from a log of the lives. A
study that has none of them keeps no log, and compiles none of those kernels.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.kernel.hints import rarely
from npvopt.estimate.kernel.layout import Workspace
from npvopt.estimate.kernel.stock import date_of_spare
from npvopt.support.compilation import cached, inlined


class LifeLog(NamedTuple):
    """One pool's logs in a block of histories, sorted. Where nothing fails, one history stands for all."""

    histories: int
    lives: np.ndarray  # LIFE, by component, history and date
    life_starts: np.ndarray  # (components * histories + 1,)
    supplies: np.ndarray  # SUPPLY, by history and date
    supply_starts: np.ndarray  # (histories + 1,)


@inlined
def log_life(space: Workspace, chain: Any, unit: Any, given: Any, component: int, histories: int, failed: bool) -> None:
    """A unit's life ends now."""
    if rarely(len(space.lives)):
        life = space.lives[min(space.logged[0], len(space.lives) - 1)]
        space.logged[0] += 1
        life.since = unit.since
        life.until = max(chain.now, unit.since)
        life.born = unit.born
        life.factor = unit.protection if unit.lives else given.condition
        life.inverse_hazard = unit.inverse_hazard
        life.due = unit.due
        life.coordinate = unit.coordinate
        life.key = component * histories + chain.history
        life.failed = failed


@inlined
def log_supply(space: Workspace, row: int) -> None:
    """After a change to the stock, the pipeline or the backorders."""
    if rarely(len(space.supplies)):
        chain = space.chains[row]
        supply = space.supplies[min(space.logged[1], len(space.supplies) - 1)]
        space.logged[1] += 1
        supply.at = chain.now
        supply.spare = date_of_spare(space, row, chain.taken + chain.backorders)
        supply.key = chain.history


@inlined
def charge_to(space: Workspace, chain: Any, component: int) -> None:
    """Costs from now on are this component's."""
    if rarely(len(space.costs_by_component)):
        space.costs_by_component[chain.charged] += chain.cost - chain.attributed
        chain.attributed = chain.cost
        chain.charged = component


@cached("the simulator")
def sort_log(entries: np.ndarray, starts: np.ndarray, result: np.ndarray) -> None:
    """A stable counting sort. `starts` comes as zeros, with two more than there are keys."""
    for entry in entries:
        starts[entry.key + 2] += 1
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    for entry in entries:
        result[starts[entry.key + 1]] = entry
        starts[entry.key + 1] += 1


@inlined
def lives_of(log: LifeLog, component: int, history: int) -> tuple[int, int]:
    """Where a component's lives begin and end in the log. There is at least one."""
    key = np.uint64(component * log.histories + min(history, log.histories - 1))
    return int(np.int64(log.life_starts[key])), int(np.int64(log.life_starts[key + np.uint64(1)]))


@inlined
def spare_for(log: LifeLog, history: int, at: float) -> float:
    """When a unit that failed at a date would get a spare of the stock or the pipeline, as known just before."""
    if not len(log.supplies):
        return inf
    known = np.int64(log.supply_starts[history])
    span = log.supply_starts[history + 1] - known
    while span > 1:
        known += (span >> 1) * (log.supplies[np.uint64(known + (span >> 1))].at < at)
        span -= span >> 1
    return log.supplies[np.uint64(known)].spare
