"""Prices systems from their components' outages, by a sweep over the dates at which those begin and end."""

import numpy as np

from npvopt.estimate.kernel.layout import INSTANT, Account, SystemTables
from npvopt.estimate.kernel.ledger import book, discount_at, worth_yearly
from npvopt.support.compilation import cached, inlined


@cached("the simulator")
def sort_by_system(outages: np.ndarray, ends: np.ndarray, result: np.ndarray) -> None:
    """A counting sort. `ends` comes as zeros, and is left with the end of each system's outages in `result`."""
    for outage in outages:
        ends[outage.system] += 1
    total = 0
    for system in range(len(ends)):
        ends[system], total = total, total + ends[system]
    for outage in outages:
        result[ends[outage.system]] = outage
        ends[outage.system] += 1


@inlined
def _sort_by_date(changes: np.ndarray, count: int) -> None:
    """Shell's sort (1959), which for the usual few changes is an insertion sort."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            at, train, step = changes[index].at, changes[index].train, changes[index].step
            to = index
            while to >= gap and changes[to - gap].at > at:
                changes[to] = changes[to - gap]
                to -= gap
            changes[to].at, changes[to].train, changes[to].step = at, train, step
        gap //= 3


@inlined
def _sweep(
    tables: SystemTables,
    system: int,
    changes: np.ndarray,
    count: int,
    down: np.ndarray,
    ledger: np.ndarray,
    costly: np.ndarray,
) -> float:
    """One history's cost. `down` counts each train's components that are down, and is left at 0."""
    cost = rate = 0.0
    trains_down = 0
    for index in range(count):
        change = changes[index]
        was_down = down[change.train] > 0
        down[change.train] += change.step
        trains_down += int(down[change.train] > 0) - int(was_down)
        new_rate = tables.costs[tables.starts[system] + trains_down]
        if new_rate != rate and (index + 1 == count or changes[index + 1].at > change.at + INSTANT):
            value = worth_yearly(tables.downtime, change.at, discount_at(tables.flat, change.at))
            cost += (new_rate - rate) * value
            book(ledger, Account.DOWNTIME, tables.downtime, new_rate - rate, change.at, value)
            if ledger.shape[1]:
                step, year = np.sign(new_rate) - np.sign(rate), min(int(change.at + INSTANT), ledger.shape[1] - 1)
                costly[system, year, 0] += step
                costly[system, year, 1] += step * (tables.flat.horizon - change.at)
            rate = new_rate
    return cost


@cached("the simulator")
def price_systems(
    tables: SystemTables,
    systems: np.ndarray,
    outages: np.ndarray,
    ends: np.ndarray,
    links: np.ndarray,
    changes: np.ndarray,
    down: np.ndarray,
    ledger: np.ndarray,
    costly: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Fill `costs` (systems, histories). `ends` says where each system's outages end.

    `links` has room for an entry for each history and each outage, and `changes` for two for each outage. `costly`
    (all systems, years, 2) is a ledger of the time for which each system costs anything.
    """
    histories, first = costs.shape[1], 0
    for row in range(len(systems)):
        # Each history's outages are put in a linked list, which is nearly in order of date.
        for history in range(histories):
            links[history] = -1
        for index in range(ends[row] - 1, first - 1, -1):
            links[histories + index], links[outages[index].history] = links[outages[index].history], index
        first = ends[row]
        for history in range(histories):
            count, index = 0, links[history]
            while index >= 0:
                outage, begins, stops = outages[index], changes[count], changes[count + 1]
                begins.at, begins.train, begins.step = outage.start, outage.train, 1
                stops.at, stops.train, stops.step = outage.end, outage.train, -1
                count, index = count + 2, links[histories + index]
            _sort_by_date(changes, count)
            costs[row, history] = _sweep(tables, systems[row], changes, count, down, ledger, costly)
