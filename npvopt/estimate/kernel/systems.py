"""Prices systems from their components' outages.

A sweep over the dates at which outages begin and end gives the number of trains down, and so each total of a system.
On its way it lists the exposed stretches for the control variate in `overlaps`, and adds the events to that.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.kernel.hazards import HazardTables, LogDraws, back_after_failure, failure_rate
from npvopt.estimate.kernel.layout import INSTANT, Account, record
from npvopt.estimate.kernel.ledger import add_span, book_yearly, discount_at
from npvopt.estimate.kernel.logs import LifeLog, lives_of, spare_for
from npvopt.estimate.kernel.overlaps import (
    COST,
    COSTLY,
    UNAVAILABLE,
    Members,
    SystemSums,
    SystemTables,
    overlap,
    take_out,
)
from npvopt.support.compilation import cached, inlined

# With more outages at once than this, overlaps are not rare, and the control gains nothing.
_MOST_OUTAGES = 8
# How many of a system's coming states a stretch looks ahead to.
STATES_AHEAD = 3

# A span in which a component of a system is down. `weight` is the e / h of the event that began it, or 0 for a job.
OUTAGE = record(start="f8", end="f8", foreseen_end="f8", weight="f8", history="u4", train="u4")

# A date at which an outage begins (a step of 1), ends (-1), or does both (0).
CHANGE = record(at="f8", outage="u4", step="i4")


class Sweep(NamedTuple):
    """Scratch."""

    links: np.ndarray  # (histories + outages,)
    changes: np.ndarray  # CHANGE (2 * outages,)
    under_way: np.ndarray  # (outages,)
    places: np.ndarray  # (outages,): of each outage in `under_way`
    down: np.ndarray  # (trains,): how many outages each has under way. It is left at 0.


@cached("the simulator")
def list_outages(
    tables: HazardTables, draws: LogDraws, log: LifeLog, members: Members, outages: np.ndarray, ends: np.ndarray
) -> None:
    """Those between a component's lives. `ends` says where each member's end."""
    listed = 0
    for place in range(len(members.components)):
        component = members.components[place]
        for history in range(draws.histories):
            first, stop = lives_of(log, component, history)
            for index in range(first, stop - 1):
                life = log.lives[index]
                start = life.until
                end = min(log.lives[index + 1].since, tables.horizon)
                # The end of a wait from before time 0 may depend on later failures.
                foreseen_end = end if life.born > -inf else start
                weight = 0.0
                if life.failed and len(draws.phases):
                    foreseen_end = back_after_failure(tables, component, life, start, spare_for(log, history, start))
                    rate = failure_rate(tables, draws, history, component, life, start)
                    weight = min(rate, tables.most_rates[component]) * life.inverse_hazard
                if max(end, foreseen_end) > start:
                    outage = outages[listed]
                    listed += 1
                    outage.start = start
                    outage.end = end
                    outage.foreseen_end = foreseen_end
                    outage.weight = weight
                    outage.history = history
                    outage.train = members.trains[component]
        ends[place] = listed


@inlined
def _sort_by_date(changes: np.ndarray, count: int) -> None:
    """Shell's sort (1959), which for the usual few changes is an insertion sort."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            at = changes[index].at
            outage = changes[index].outage
            step = changes[index].step
            to = index
            while to >= gap and changes[to - gap].at > at:
                changes[to] = changes[to - gap]
                to -= gap
            changes[to].at = at
            changes[to].outage = outage
            changes[to].step = step
        gap //= 3


@inlined
def _list_changes(outages: np.ndarray, sweep: Sweep, histories: int, history: int) -> int:
    count = 0
    index = sweep.links[history]
    while index >= 0:
        outage = outages[index]
        lasts = outage.end > outage.start
        begins = sweep.changes[count]
        begins.at = outage.start
        begins.outage = index
        begins.step = lasts
        stops = sweep.changes[count + 1]
        stops.at = outage.end
        stops.outage = index
        stops.step = -1
        count += 1 + lasts
        index = sweep.links[histories + index]
    _sort_by_date(sweep.changes, count)
    return count


@inlined
def _foresee(exposed: Any, outages: np.ndarray, sweep: Sweep, under_way: int, since: float) -> int:
    """The span from a date in which the outages under way are foreseen not to change. Returns its trains down."""
    exposed.span_start = since
    exposed.span_end = inf
    exposed.trains = 0
    down = 0
    for place in range(under_way):
        outage = outages[sweep.under_way[place]]
        if outage.foreseen_end > since:
            train = np.uint64(1) << np.uint64(outage.train & 63)
            down += (exposed.trains & train) == 0
            exposed.trains |= train
            exposed.span_end = min(exposed.span_end, outage.foreseen_end)
    return down


@inlined
def _list_exposed(
    tables: SystemTables,
    system: int,
    outages: np.ndarray,
    sweep: Sweep,
    index: int,
    under_way: int,
    sums: SystemSums,
    stretches: np.ndarray,
    listed: int,
) -> int:
    """The stretch after a change, once for each state ahead that is exposed. Returns how many are then listed."""
    change = sweep.changes[index]
    following = sweep.changes[index + 1]
    since = change.at
    for _ in range(min(under_way, STATES_AHEAD)):
        exposed = stretches[listed]
        state = tables.first_states[system] + _foresee(exposed, outages, sweep, under_way, since)
        if tables.is_exposed[state]:
            listed += 1
            exposed.start = change.at
            exposed.end = following.at
            # Any discount will do, if the events and the integral have the same.
            exposed.value = discount_at(tables.downtime, (since + 2.0 * exposed.span_end) * (1 / 3))
            exposed.state = state
            exposed.history = outages[change.outage].history
            if following.step >= 0:
                new = outages[following.outage]
                train = np.int64(new.train)
                cost = overlap(tables, sums, system, exposed, train, new.start, new.foreseen_end, new.weight)
                take_out(tables, sums, system, exposed, cost)
        since = exposed.span_end
    return listed


@inlined
def _price_history(
    tables: SystemTables,
    system: int,
    outages: np.ndarray,
    sweep: Sweep,
    count: int,
    sums: SystemSums,
    stretches: np.ndarray,
    listed: int,
) -> tuple[float, int]:
    """One history's cost, from its `count` changes; and how many exposed stretches are listed after its own."""
    cost = rate = 0.0
    state = tables.first_states[system]
    under_way = 0
    for index in range(count):
        change = sweep.changes[index]
        outage = outages[change.outage]
        if change.step > 0:
            sweep.under_way[under_way] = change.outage
            sweep.places[change.outage] = under_way
        elif change.step < 0:
            last = sweep.under_way[under_way - 1]
            sweep.under_way[sweep.places[change.outage]] = last
            sweep.places[last] = sweep.places[change.outage]
        under_way += change.step
        was_down = sweep.down[outage.train] > 0
        sweep.down[outage.train] += change.step
        state += int(sweep.down[outage.train] > 0) - int(was_down)

        start = change.at
        end = sweep.changes[index + 1].at if index + 1 < count else inf
        if end <= start + INSTANT:
            continue
        if tables.rates[state, COST] != rate:
            rise = tables.rates[state, COST] - rate
            discount = discount_at(tables.flat, start)
            cost += book_yearly(sums.ledger, Account.DOWNTIME, tables.downtime, rise, start, discount)
            rate = tables.rates[state, COST]
        if under_way and sums.spans.shape[2]:
            for total in range(COSTLY, UNAVAILABLE + 1):
                add_span(sums.spans[system, total], start, end, tables.rates[state, total])
        if len(stretches) and 0 < under_way <= _MOST_OUTAGES:
            listed = _list_exposed(tables, system, outages, sweep, index, under_way, sums, stretches, listed)
    return cost, listed


@cached("the simulator")
def price_systems(
    tables: SystemTables,
    systems: np.ndarray,
    outages: np.ndarray,
    ends: np.ndarray,
    sweep: Sweep,
    sums: SystemSums,
    costs: np.ndarray,
    stretches: np.ndarray,
    stretch_bounds: np.ndarray,
) -> None:
    """Fill `costs` (`systems`, histories), and add the events to the control. `ends` says where each one's outages end.

    `stretches` has room for STATES_AHEAD after each change, or is empty for no control. `stretch_bounds` (all systems,
    2) is given where each system's begin and end.
    """
    histories = costs.shape[1]
    first = listed = np.int64(0)
    for row in range(len(systems)):
        system = systems[row]
        # Each history's outages are put in a linked list.
        for history in range(histories):
            sweep.links[history] = -1
        for index in range(ends[row] - 1, first - 1, -1):
            sweep.links[histories + index] = sweep.links[outages[index].history]
            sweep.links[outages[index].history] = index
        first = ends[row]
        stretch_bounds[system, 0] = listed
        for history in range(histories):
            count = _list_changes(outages, sweep, histories, history)
            costs[row, history], listed = _price_history(tables, system, outages, sweep, count, sums, stretches, listed)
        stretch_bounds[system, 1] = listed
