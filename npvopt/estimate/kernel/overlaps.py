"""The control variate that takes the noise of overlapping outages out of a redundant system's means.

Such a system's totals come from a unit that fails while another is down, which is rare. The control has the form in
`hazards`. Its `K(t)` is what an outage that began at `t` would add beyond what it would alone: for each state that the
outages under way are foreseen to pass through, the margin of one more train down, times the overlap with that state.

`K` is 0 unless something is down. So the sweep in `systems` lists the *exposed stretches* and adds the events, and each
pool then integrates over those stretches for its own units.
"""

from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.kernel.hazards import HazardTables, LogDraws, back_after_failure, failure_rate, repair_rate
from npvopt.estimate.kernel.layout import Account, Money, record
from npvopt.estimate.kernel.ledger import add_span, book
from npvopt.estimate.kernel.logs import LifeLog, lives_of, spare_for
from npvopt.estimate.kernel.uniforms import hashed
from npvopt.support.compilation import cached, inlined

# A system's totals: its cost, the time for which it costs anything, and that with fewer trains than it needs.
COST, COSTLY, UNAVAILABLE = range(3)

# Of a pool's units in a large system, each history's integral takes about this many, and scales them up.
_UNITS_IN_INTEGRAL = 8

# A stretch between two changes to a system, with a span ahead in which its state is foreseen, and an outage matters.
EXPOSED = record(
    start="f8",
    end="f8",
    span_start="f8",
    span_end="f8",
    value="f8",  # of 1 spent on downtime in the span
    trains="u8",  # that are down in the span, as bits. In a larger system some share one, which blunts the control.
    state="u4",  # in the span: its row in `SystemTables.rates`
    history="u4",
)


class SystemTables(NamedTuple):
    """A group's systems. Each has a state for each number of trains down."""

    flat: Money
    downtime: Money
    first_states: np.ndarray  # (systems,)
    rates: np.ndarray  # (states, totals): a year
    margins: np.ndarray  # (states, 2, totals): of one more outage, in a train that works or one that is down
    is_exposed: np.ndarray  # (states,): whether any margin is not 0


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


@inlined
def overlap(
    tables: SystemTables, sums: SystemSums, system: int, exposed: Any, train: int, at: float, back: float, weight: float
) -> float:
    """`weight` times the K of an outage from `at` to `back`: its cost is returned, and its spans are taken out."""
    start = max(at, exposed.span_start)
    end = min(back, exposed.span_end)
    is_down = (exposed.trains >> np.uint64(train & 63)) & np.uint64(1)
    if sums.spans.shape[2]:
        for total in range(COSTLY, UNAVAILABLE + 1):
            if tables.margins[exposed.state, is_down, total]:
                add_span(sums.spans[system, total], start, end, -weight * tables.margins[exposed.state, is_down, total])
    return weight * max(end - start, 0.0) * tables.margins[exposed.state, is_down, COST]


@inlined
def take_out(tables: SystemTables, sums: SystemSums, system: int, exposed: Any, cost: float) -> None:
    sums.controls[system] += cost * exposed.value
    book(sums.ledger, Account.DOWNTIME, tables.downtime, -cost, exposed.span_start, exposed.value)


@inlined
def _life_at(log: LifeLog, component: int, history: int, at: float) -> Any:
    """The first life that has not ended before a date. It may not have begun."""
    index, _ = lives_of(log, component, history)
    # The last life ends at the horizon. A first step with no branch is most often the only one.
    index += log.lives[np.uint64(index)].until < at
    while log.lives[np.uint64(index)].until < at:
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
    """Take from the control its integral for one pool's units, whose systems these are.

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
            cost = 0.0
            for share in (draws.phases[history], 1.0 - draws.phases[history]):
                at = min(exposed.start + share * length, pool.horizon)
                spare = spare_for(log, history, at)
                member = first + offset
                while member < stop:
                    component = members.components[np.uint64(member)]
                    member += step
                    life = _life_at(log, component, history, at)
                    weight = -0.5 * length * step * (life.since < at)
                    train = members.trains[np.uint64(component)]
                    most = pool.most_rates[np.uint64(component)]
                    rate = min(failure_rate(pool, draws, history, component, life, at), most)
                    back = back_after_failure(pool, component, life, at, spare)
                    cost += overlap(tables, sums, system, exposed, train, at, back, weight * rate)
                    for mode in range(len(pool.modes)):
                        if weight and pool.modes[mode].duration:
                            rate = min(repair_rate(pool, draws, history, component, mode, life, at), most)
                            back = min(at + pool.modes[mode].duration, pool.horizon)
                            cost += overlap(tables, sums, system, exposed, train, at, back, weight * rate)
            take_out(tables, sums, system, exposed, cost)
