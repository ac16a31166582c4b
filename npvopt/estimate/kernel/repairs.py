"""Minimal repairs, from the log of a pool's lives.

While a unit works, each mode of repair comes as a Poisson process, whose intensity is the hazard of the mode's rate
times the unit's factors. It is sampled by inversion (Çinlar, 1975): the k-th repair comes when the intensity's integral
over the life reaches the k-th point of a unit process. That process depends only on the history, the component, the
mode and the life's coordinate, so lives that two plans share have the same one.

The integral is also the expected number of repairs, given the lives. The control variate is the sampled repairs' cost
less the expected ones', which leaves no noise of theirs in the mean but where outages overlap.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.kernel.counts import DOWNTIME_CONTROL, REPAIRS, YEARS_DOWN
from npvopt.estimate.kernel.curves import invert_curve, read_curve
from npvopt.estimate.kernel.hazards import HazardTables, LogDraws
from npvopt.estimate.kernel.layout import Account, record
from npvopt.estimate.kernel.ledger import add_span, book, book_yearly, discount_at, worth, year_at
from npvopt.estimate.kernel.logs import LifeLog, lives_of
from npvopt.estimate.kernel.uniforms import hashed, to_probability
from npvopt.support.compilation import cached, inlined

# One mode's process in one life, at its next repair.
PROCESS = record(key="u8", repairs="i8", mean_step="f8", cumulative="f8", at="f8", hazard="f8")

# A component's hashes begin here, far from those of the points' dimensions.
_FIRST_COUNTER = 1 << 60


class RepairSums(NamedTuple):
    """What the repairs add to. A ledger or counts with no years are not kept."""

    costs: np.ndarray  # (histories,)
    controls: np.ndarray  # (histories,)
    by_component: np.ndarray  # (components,): costs less controls, summed over the histories
    ledger: np.ndarray
    counts: np.ndarray  # (components, rows, years): see `counts`


@inlined
def process_key(draws: LogDraws, history: int, component: int, coordinate: int, mode: int) -> np.uint64:
    place = hashed(draws.key, _FIRST_COUNTER + component)
    return hashed(hashed(hashed(place, mode), np.int64(coordinate)), draws.first + history)


@inlined
def unit_step(key: np.uint64, repairs: int) -> float:
    """The gap in a unit Poisson process after so many points."""
    return -math.log(to_probability(np.uint32(hashed(key, repairs) >> np.uint64(32))))


@inlined
def _move_on(tables: HazardTables, process: Any, mode: Any, law: Any, life: Any) -> None:
    process.cumulative += unit_step(process.key, process.repairs) * process.mean_step
    process.repairs += 1
    age, process.hazard = invert_curve(tables.curves, mode.curve + law.row, process.cumulative)
    process.at = max(life.born + age * law.scale, life.since)


@inlined
def _begin_processes(
    tables: HazardTables, draws: LogDraws, processes: np.ndarray, history: int, component: int, life: Any
) -> None:
    for index in range(len(processes)):
        process = processes[index]
        mode = tables.modes[index]
        law = draws.rates[index, history]
        factor = tables.repair_factors[component, index] * life.factor
        process.at = math.inf
        if factor:
            process.key = process_key(draws, history, component, life.coordinate, index)
            process.repairs = 0
            process.mean_step = 1.0 / factor
            process.cumulative = read_curve(tables.curves, mode.curve + law.row, (life.since - life.born) / law.scale)[
                1
            ]
            _move_on(tables, process, mode, law, life)


@inlined
def _be_down(tables: HazardTables, sums: RepairSums, component: int, start: float, end: float) -> float:
    """The cost of a span in which only repairs keep a component down."""
    if end <= start:
        return 0.0
    if sums.counts.shape[2]:
        add_span(sums.counts[component, YEARS_DOWN], start, end, 1.0)
    rate = tables.components[component].downtime_rate
    if not rate:
        return 0.0
    cost = book_yearly(sums.ledger, Account.DOWNTIME, tables.downtime, rate, start, discount_at(tables.flat, start))
    return cost + book_yearly(sums.ledger, Account.DOWNTIME, tables.downtime, -rate, end, discount_at(tables.flat, end))


@inlined
def _price(
    tables: HazardTables,
    sums: RepairSums,
    component: int,
    mode: Any,
    repairs: float,
    at: float,
    variance: float,
    is_booked: bool,
) -> tuple[float, float]:
    """The present cost of some repairs whose dates have a mean and a variance, and the value of 1 of their downtime."""
    given = tables.components[component]
    discount = discount_at(tables.flat, at)
    work_value = worth(tables.work, at, discount) * (1.0 + 0.5 * variance * tables.work.net_rate**2)
    downtime_value = worth(tables.downtime, at, discount) * (1.0 + 0.5 * variance * tables.downtime.net_rate**2)
    work = repairs * mode.cost
    consequences = repairs * mode.severity * given.consequences
    if is_booked:
        book(sums.ledger, Account.REPAIRS, tables.work, work, at, work_value)
        book(sums.ledger, Account.CONSEQUENCES, tables.downtime, consequences, at, downtime_value)
    return work * work_value + consequences * downtime_value, downtime_value


@inlined
def _take_out_downtime(
    tables: HazardTables, sums: RepairSums, component: int, years: float, at: float, value: float
) -> float:
    """Add years down at a date to the controls. Returns their present cost if nothing else were down."""
    if not years:
        return 0.0
    if sums.counts.shape[2]:
        sums.counts[component, DOWNTIME_CONTROL, year_at(at, sums.counts.shape[2])] += years
    amount = years * tables.components[component].downtime_alone
    book(sums.ledger, Account.DOWNTIME, tables.downtime, -amount, at, value)
    return amount * value


@cached("the simulator")
def sample_repairs(
    tables: HazardTables,
    draws: LogDraws,
    log: LifeLog,
    components: np.ndarray,
    trains: np.ndarray,
    processes: np.ndarray,
    sums: RepairSums,
    outages: np.ndarray,
    outage_ends: np.ndarray,
) -> None:
    """Sample the repairs of some components. `processes` is scratch, with one for each mode.

    A component whose entry in `trains` is not negative lists its outages. `outage_ends` says where each one's end,
    even past the end of `outages`.
    """
    listed = 0
    for place in range(len(components)):
        component = components[place]
        for history in range(draws.histories):
            cost = control = down_until = 0.0
            first, stop = lives_of(log, component, history)
            for index in range(first, stop):
                life = log.lives[index]
                if life.until <= life.since:
                    continue
                # Time down counts once, and that between two lives has been paid.
                cost += _be_down(tables, sums, component, life.since, min(down_until, life.until))
                _begin_processes(tables, draws, processes, history, component, life)
                while True:
                    earliest = 0
                    for other in range(1, len(processes)):
                        earliest = other if processes[other].at < processes[earliest].at else earliest
                    process = processes[earliest]
                    at = process.at
                    if at >= life.until:
                        break
                    mode = tables.modes[earliest]
                    law = draws.rates[earliest, history]
                    price, value = _price(tables, sums, component, mode, 1.0, at, 0.0, not draws.control_variates)
                    cost += price
                    if draws.control_variates:
                        control += price + _take_out_downtime(tables, sums, component, mode.duration, at, value)
                    if mode.duration:
                        back = min(at + mode.duration, tables.horizon)
                        cost += _be_down(tables, sums, component, max(at, down_until), min(back, life.until))
                        down_until = max(down_until, back)
                        if trains[component] >= 0:
                            outage = outages[min(listed, len(outages) - 1)]
                            listed += 1
                            outage.start = at
                            outage.end = outage.foreseen_end = back
                            intensity = process.hazard / (process.mean_step * law.scale)
                            outage.weight = min(tables.most_rates[component] / intensity, 1.0)
                            outage.history = history
                            outage.train = trains[component]
                    _move_on(tables, process, mode, law, life)
            sums.costs[history] += cost
            sums.controls[history] += control
            sums.by_component[component] += cost - control
        outage_ends[place] = listed


@inlined
def _expect_mode(
    tables: HazardTables,
    draws: LogDraws,
    sums: RepairSums,
    component: int,
    index: int,
    law: Any,
    life: Any,
    weight: float,
) -> float:
    """The expected cost of one mode in one life, with its downtime, times `weight`.

    Each year's repairs are discounted from their mean date, with a second-order term for an even spread about it.
    """
    mode = tables.modes[index]
    curve = mode.curve + law.row
    factor = weight * tables.repair_factors[component, index] * life.factor
    pace = 1.0 / law.scale
    total = 0.0
    start = life.since
    _, cumulative, moment = read_curve(tables.curves, curve, (start - life.born) * pace)
    while start < life.until:
        year = int(start)
        end = min(year + 1.0, life.until)
        _, next_cumulative, next_moment = read_curve(tables.curves, curve, (end - life.born) * pace)
        added = next_cumulative - cumulative
        repairs = factor * added
        if repairs > 0.0:
            if sums.counts.shape[2]:
                sums.counts[component, REPAIRS + index, year] += repairs
            if draws.control_variates:
                at = min(max(life.born + law.scale * (next_moment - moment) / added, start), end)
                variance = (end - start) ** 2 * (1 / 12)
                price, value = _price(tables, sums, component, mode, repairs, at, variance, np.bool_(True))
                total += price - _take_out_downtime(tables, sums, component, -repairs * mode.duration, at, value)
        start = end
        cumulative = next_cumulative
        moment = next_moment
    return total


@cached("the simulator")
def expect_repairs(
    tables: HazardTables, draws: LogDraws, log: LifeLog, components: np.ndarray, histories: int, sums: RepairSums
) -> None:
    """Count the repairs expected of some components, and take their cost from the controls.

    `histories` is 1 if all have the same lives and rates. That one is then entered for all.
    """
    weight = draws.histories / histories
    total = 0.0
    for component in components:
        for history in range(histories):
            cost = 0.0
            first, stop = lives_of(log, component, history)
            for index in range(first, stop):
                life = log.lives[index]
                for mode in range(len(tables.modes) if life.since < life.until else 0):
                    cost += _expect_mode(tables, draws, sums, component, mode, draws.rates[mode, history], life, weight)
            sums.controls[history] -= cost / weight
            sums.by_component[component] += cost
            total += cost / weight
    for history in range(histories, draws.histories):
        sums.controls[history] -= total
