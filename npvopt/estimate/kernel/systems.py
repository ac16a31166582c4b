"""Prices systems from their components' outages, and takes the noise of overlapping outages out of the means.

A sweep over the dates at which outages begin and end gives the number of trains down, and so each total of a system:
its cost, the time for which it costs anything, and the time for which it has fewer trains than it needs.

In a redundant system those come from a unit that fails while another is down, which is rare. The control variate has
the form in `hazards`. Its `K(t)` is what a failure or a repair at `t` would add beyond what it would alone: the margin
of one more train down, for as long as its outage would overlap those under way. That is 0 unless something is down, so
the sweep lists the *exposed stretches*, and each pool then integrates over them for its own units.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.kernel.hazards import HazardTables, LogDraws, back_after_failure, failure_rate, repair_rate
from npvopt.estimate.kernel.layout import INSTANT, Account, Money, record
from npvopt.estimate.kernel.ledger import add_span, book, book_yearly, discount_at, worth
from npvopt.estimate.kernel.logs import LifeLog, lives_of, spare_for
from npvopt.estimate.kernel.uniforms import hashed
from npvopt.support.compilation import cached, inlined

# A system's totals.
COST, COSTLY, UNAVAILABLE = range(3)

# With more outages at once than this, overlaps are not rare, and the control gains nothing.
_MOST_OUTAGES = 8
# Of a pool's units in a large system, each history's integral takes about this many, and scales them up.
_UNITS_IN_INTEGRAL = 8

# A span in which a component of a system is down. `weight` is the e / h of the event that began it, or 0 for a job.
OUTAGE = record(start="f8", end="f8", foreseen_end="f8", weight="f8", history="u4", train="u4")

# A date at which an outage begins (a step of 1), ends (-1), or does both (0).
CHANGE = record(at="f8", outage="u4", step="i4")

# A stretch between two changes, in which one more outage would matter.
EXPOSED = record(
    start="f8",
    end="f8",
    first_back="f8",  # when the first of the outages under way is foreseen to end
    value="f8",  # of 1 spent on downtime at the start
    trains="u8",  # that are down, as bits. In a larger system some share a bit, which only blunts the control.
    state="u4",  # its row in `SystemTables.rates`
    history="u4",
)


class SystemTables(NamedTuple):
    """A group's systems. Each has a state for each number of trains down."""

    flat: Money
    downtime: Money
    first_states: np.ndarray  # (systems,)
    rates: np.ndarray  # (states, totals): a year
    margins: np.ndarray  # (states, 2, totals): of one more outage, in a train that works or one that is down
    is_exposed: np.ndarray  # (states,): whether the control acts in it


class Members(NamedTuple):
    """A pool's components that are in systems."""

    components: np.ndarray  # By system.
    starts: np.ndarray  # (the pool's systems + 1,)
    trains: np.ndarray  # (the pool's components,): -1 for one that is in no system


class SystemSums(NamedTuple):
    """What the systems add to, summed over the histories. A ledger or spans with no years are not kept."""

    controls: np.ndarray  # (systems,): to be taken from the costs
    ledger: np.ndarray
    spans: np.ndarray  # (systems, totals, years), with control variates. The cost is left to the ledger.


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
def _add_overlap(
    tables: SystemTables, sums: SystemSums, system: int, exposed: Any, train: int, at: float, back: float, weight: float
) -> None:
    """Add to the control `weight` times the K of an outage from `at` to `back`."""
    end = min(back, exposed.first_back)
    if end <= at:
        return
    is_down = (exposed.trains >> np.uint64(train & 63)) & np.uint64(1)
    # Any discount will do, if the sum and the integral have the same.
    value = exposed.value / (1.0 + max(tables.downtime.net_rate, 0.0) * (0.5 * (at + end) - exposed.start))
    amount = weight * (end - at) * tables.margins[exposed.state, is_down, COST]
    sums.controls[system] += amount * value
    book(sums.ledger, Account.DOWNTIME, tables.downtime, -amount, at, value)
    if sums.spans.shape[2]:
        for total in range(COSTLY, UNAVAILABLE + 1):
            add_span(sums.spans[system, total], at, end, -weight * tables.margins[exposed.state, is_down, total])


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
def _describe(exposed: Any, outages: np.ndarray, sweep: Sweep, under_way: int) -> None:
    exposed.first_back = inf
    exposed.trains = 0
    for place in range(under_way):
        outage = outages[sweep.under_way[place]]
        exposed.first_back = min(exposed.first_back, outage.foreseen_end)
        exposed.trains |= np.uint64(1) << np.uint64(outage.train & 63)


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
        is_exposed = len(stretches) and tables.is_exposed[state] and under_way <= _MOST_OUTAGES
        new_rate = tables.rates[state, COST]
        discount = discount_at(tables.flat, start) if is_exposed or new_rate != rate else 0.0
        if new_rate != rate:
            cost += book_yearly(sums.ledger, Account.DOWNTIME, tables.downtime, new_rate - rate, start, discount)
            rate = new_rate
        if under_way and sums.spans.shape[2]:
            for total in range(COSTLY, UNAVAILABLE + 1):
                add_span(sums.spans[system, total], start, end, tables.rates[state, total])
        if is_exposed:
            exposed = stretches[listed]
            listed += 1
            exposed.start = start
            exposed.end = end
            exposed.value = worth(tables.downtime, start, discount)
            exposed.state = state
            exposed.history = outage.history
            _describe(exposed, outages, sweep, under_way)
            following = sweep.changes[index + 1]
            if following.step >= 0:
                new = outages[following.outage]
                _add_overlap(tables, sums, system, exposed, np.int64(new.train), end, new.foreseen_end, new.weight)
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

    `stretches` has room for two for each outage, or is empty for no control. `stretch_bounds` (all systems, 2) is given
    where each system's begin and end.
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


@inlined
def _life_at(log: LifeLog, component: int, history: int, at: float) -> Any:
    """The first life that has not ended by a date. It may not have begun."""
    index, stop = lives_of(log, component, history)
    while index < stop - 1 and log.lives[np.uint64(index)].until <= at:
        index += 1
    return log.lives[np.uint64(index)]


@cached("the simulator")
def expect_overlaps(
    tables: SystemTables,
    systems: np.ndarray,
    stretches: np.ndarray,
    stretch_bounds: np.ndarray,
    pool: HazardTables,
    draws: LogDraws,
    log: LifeLog,
    members: Members,
    sums: SystemSums,
) -> None:
    """Take from the control the integral for one pool's units, whose systems these are.

    Each stretch has two dates, mirrored about its middle, which is exact where the integrand is linear.
    """
    for own in range(len(systems)):
        system = systems[own]
        first = members.starts[own]
        stop = members.starts[own + 1]
        step = (stop - first + _UNITS_IN_INTEGRAL - 1) // _UNITS_IN_INTEGRAL
        for index in range(stretch_bounds[system, 0], stretch_bounds[system, 1]):
            exposed = stretches[index]
            history = np.int64(exposed.history)
            offset = np.int64(hashed(~draws.key, -1 - draws.first - history) % np.uint64(step)) if step > 1 else 0
            length = exposed.end - exposed.start
            weight = -0.5 * length * step
            for share in (draws.phases[history], 1.0 - draws.phases[history]):
                at = exposed.start + share * length
                spare = spare_for(log, history, at)
                for member in range(first + offset, stop, step):
                    component = members.components[member]
                    life = _life_at(log, component, history, at)
                    if life.since > at:
                        continue
                    train = members.trains[component]
                    most = pool.most_rates[component]
                    rate = min(failure_rate(pool, draws, history, component, life, at), most)
                    back = back_after_failure(pool, component, life, at, spare)
                    _add_overlap(tables, sums, system, exposed, train, at, back, weight * rate)
                    for mode in range(len(pool.modes)):
                        if pool.modes[mode].duration:
                            rate = min(repair_rate(pool, draws, history, component, mode, life, at), most)
                            back = min(at + pool.modes[mode].duration, pool.horizon)
                            _add_overlap(tables, sums, system, exposed, train, at, back, weight * rate)
