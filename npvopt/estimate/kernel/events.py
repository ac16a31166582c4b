"""The rules of the model, as the one event step that every estimator drives.

Lead times are constant, so spares arrive in the order in which they were bought. An arrival is an event only when a
component waits for it; otherwise the next failure finds it at the head of the ring.
"""

from math import exp, inf
from typing import Any

import numpy as np

from npvopt.estimate.jit import inlined
from npvopt.estimate.kernel.conditioning import control_step
from npvopt.estimate.kernel.layout import (
    CONTROL,
    CORRECTIVE,
    DOWNTIME,
    HOLDING,
    HORIZON,
    INSTANT,
    ORDER,
    PARTS,
    PREVENTIVE,
    PlanTables,
    Points,
    PoolTables,
    Workspace,
)
from npvopt.estimate.kernel.lives import MUST_WAIT, age_at_failure, first_uniform, next_uniform

# A calendar entry is a date whose last bits are the component's number, so that one integer minimum finds both.
_COMPONENT_MASK = (1 << 15) - 1
_NEVER = int(np.float64(inf).view(np.int64))


@inlined
def _book(ledger: np.ndarray, row: int, amount: float, at: float, discount: float) -> None:
    if ledger.shape[1]:
        year = min(int(at + INSTANT), ledger.shape[1] - 1)
        ledger[row, year, 0] += amount
        ledger[row, year, 1] += amount * at
        ledger[row, year, 2] += amount * discount


@inlined
def _pay(chain: Any, ledger: np.ndarray, row: int, amount: float, at: float, discount: float) -> None:
    chain.cost += amount * discount
    _book(ledger, row, amount, at, discount)


@inlined
def _pay_yearly(
    pool: PoolTables, chain: Any, ledger: np.ndarray, row: int, amount: float, at: float, discount: float
) -> None:
    """Start paying `amount` a year until the horizon. The opposite amount stops it."""
    chain.cost += amount * ((discount - pool.horizon_discount) / pool.rate if pool.rate else pool.horizon - at)
    _book(ledger, row, amount, at, discount)


@inlined
def _calendar_entry(ends: float, component: int) -> Any:
    return (np.float64(ends).view(np.int64) & ~_COMPONENT_MASK) | component


@inlined
def _reschedule(work: Workspace, place: int, component: int) -> None:
    entry = _calendar_entry(work.units[place, component].ends, component)
    node = np.uint64((work.calendar.shape[1] >> 1) + component)
    work.calendar[place, node] = entry
    while node > np.uint64(1):
        entry = min(entry, work.calendar[place, node ^ np.uint64(1)])
        node >>= np.uint64(1)
        work.calendar[place, node] = entry


@inlined
def _set_life(pool: PoolTables, unit: Any, born: float, now: float, survival: float, age_limit: float) -> None:
    life = age_at_failure(pool.quantiles, survival)
    unit.born = born
    unit.survival = survival
    unit.reaches_limit = age_limit <= life
    unit.ends = max(born + min(life, age_limit), now) + 0.0  # adding 0 turns -0 into 0, for the calendar's order


@inlined
def begin_life(pool: PoolTables, plan: PlanTables, work: Workspace, place: int, component: int, uniform: float) -> None:
    now = work.chains[place].now
    _set_life(pool, work.units[place, component], now, now, uniform, plan.policies[component].age_limit)
    _reschedule(work, place, component)


@inlined
def start(
    pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, place: int, history: int
) -> None:
    """Put a history at time 0 in a place of the workspace."""
    chain = work.chains[place]
    chain.history = history
    chain.now = chain.cost = chain.control = 0.0
    chain.discount = 1.0
    chain.taken = -pool.stock
    chain.ordered = chain.next_action = chain.first_down = chain.down = chain.nodes = 0
    chain.acted = chain.stocked_out = False
    if pool.holding_rate:
        _pay_yearly(pool, chain, ledger, HOLDING, pool.stock * pool.holding_rate, 0.0, 1.0)
    leaves = work.calendar.shape[1] >> 1
    for component in range(len(pool.components)):
        unit, given, policy = work.units[place, component], pool.components[component], plan.policies[component]
        unit.lives = unit.lives_since_dated = unit.dated = 0
        unit.due = policy.first_due
        survival = given.survival * first_uniform(points, history, component)
        _set_life(pool, unit, -given.age, 0.0, survival, policy.age_limit)
        work.calendar[place, np.uint64(leaves + component)] = _calendar_entry(unit.ends, component)
    for leaf in range(leaves + len(pool.components), 2 * leaves):
        work.calendar[place, np.uint64(leaf)] = _NEVER
    for node in range(leaves - 1, 0, -1):
        left, right = work.calendar[place, np.uint64(2 * node)], work.calendar[place, np.uint64(2 * node + 1)]
        work.calendar[place, np.uint64(node)] = min(left, right)


@inlined
def _order(pool: PoolTables, work: Workspace, ledger: np.ndarray, place: int, quantity: int) -> None:
    chain = work.chains[place]
    arrival, arrival_discount = chain.now + pool.lead_time, chain.discount * pool.lead_discount
    for _ in range(quantity):
        work.arrivals[place, np.uint64(chain.ordered & (work.arrivals.shape[1] - 1))] = arrival
        chain.ordered += 1
    if not pool.pay_on_delivery:
        _pay(chain, ledger, PARTS, quantity * pool.price, chain.now, chain.discount)
    if arrival < pool.horizon - INSTANT:
        if pool.pay_on_delivery:
            _pay(chain, ledger, PARTS, quantity * pool.price, arrival, arrival_discount)
        if pool.holding_rate:
            _pay_yearly(pool, chain, ledger, HOLDING, quantity * pool.holding_rate, arrival, arrival_discount)


@inlined
def _next_spare(work: Workspace, place: int) -> float:
    """When the next spare is, or was, there to be taken."""
    chain = work.chains[place]
    date = work.arrivals[place, np.uint64(chain.taken & (work.arrivals.shape[1] - 1))]
    date = 0.0 if chain.taken < 0 else date
    return date if chain.taken < chain.ordered else inf


@inlined
def _install_spare(pool: PoolTables, chain: Any, ledger: np.ndarray, component: int) -> None:
    chain.taken += 1
    _pay(chain, ledger, CORRECTIVE, pool.components[component].corrective_cost, chain.now, chain.discount)
    if pool.holding_rate:
        _pay_yearly(pool, chain, ledger, HOLDING, -pool.holding_rate, chain.now, chain.discount)


@inlined
def _join_queue(pool: PoolTables, work: Workspace, ledger: np.ndarray, place: int, component: int) -> None:
    chain, unit = work.chains[place], work.units[place, component]
    work.queue[place, np.uint64((chain.first_down + chain.down) & (work.queue.shape[1] - 1))] = component
    chain.down += 1
    chain.stocked_out = True
    unit.born = unit.ends = inf
    _reschedule(work, place, component)
    _pay_yearly(pool, chain, ledger, DOWNTIME, pool.components[component].downtime_rate, chain.now, chain.discount)


@inlined
def _leave_queue(pool: PoolTables, work: Workspace, ledger: np.ndarray, place: int, component: int) -> None:
    """Those ahead of the component move back one step, so the head leaves at no cost."""
    chain, mask = work.chains[place], work.queue.shape[1] - 1
    position = np.int64(chain.first_down)
    ahead = work.queue[place, np.uint64(position & mask)]
    while ahead != component:
        position += 1
        behind = work.queue[place, np.uint64(position & mask)]
        work.queue[place, np.uint64(position & mask)] = ahead
        ahead = behind
    chain.first_down += 1
    chain.down -= 1
    _pay_yearly(pool, chain, ledger, DOWNTIME, -pool.components[component].downtime_rate, chain.now, chain.discount)


@inlined
def _replace_preventively(pool: PoolTables, chain: Any, ledger: np.ndarray, component: int) -> None:
    chain.acted = True
    _pay(chain, ledger, PARTS, pool.price, chain.now, chain.discount)
    _pay(chain, ledger, PREVENTIVE, pool.components[component].preventive_cost, chain.now, chain.discount)


@inlined
def advance(pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, place: int) -> bool:
    """Run a chain to the horizon (True), or until it must wait for the sort to give it a life (False)."""
    chain = work.chains[place]
    while True:
        component = work.calendar[place, 1] & _COMPONENT_MASK
        life_ends = work.units[place, component].ends
        arrival = _next_spare(work, place) if chain.down else inf
        action = plan.actions[chain.next_action]
        at = min(life_ends, arrival)
        dated = action.at - INSTANT <= at
        arrives = not dated and arrival <= life_ends
        fails = not dated and not arrives and not work.units[place, component].reaches_limit

        if dated:
            at = action.at
            chain.next_action += 1
            if action.component >= 0:
                unit = work.units[place, action.component]
                unit.dated += 1
                if unit.born < inf and at - unit.born < action.min_age - INSTANT:
                    continue

        if points.conditioning and at > chain.now:
            step = control_step(pool, points, work, place, at, component if fails else -1)
            chain.control += step
            if ledger.shape[1]:
                _book(ledger, CONTROL, -step / max(chain.discount, 1e-300), chain.now, chain.discount)
        chain.now = at
        chain.discount = action.discount if dated else exp(-pool.rate * at)

        if dated:
            if action.component == HORIZON:
                return True
            if action.component == ORDER:
                chain.acted = True
                _order(pool, work, ledger, place, action.quantity)
                continue
            component = action.component & _COMPONENT_MASK
            if work.units[place, component].born == inf:
                _leave_queue(pool, work, ledger, place, component)
            _replace_preventively(pool, chain, ledger, component)
            work.units[place, component].due = action.next_due
        elif arrives:
            component = work.queue[place, np.uint64(chain.first_down & (work.queue.shape[1] - 1))] & _COMPONENT_MASK
            _leave_queue(pool, work, ledger, place, component)
            _install_spare(pool, chain, ledger, component)
        elif fails:
            if at <= pool.last_order:
                _order(pool, work, ledger, place, 1)
            if _next_spare(work, place) > at:
                _join_queue(pool, work, ledger, place, component)
                continue
            _install_spare(pool, chain, ledger, component)
        else:
            _replace_preventively(pool, chain, ledger, component)

        unit = work.units[place, component]
        unit.lives += 1
        unit.lives_since_dated = 0 if dated else unit.lives_since_dated + 1
        uniform = next_uniform(pool, plan, points, chain, unit, component, fails or arrives)
        if uniform == MUST_WAIT:
            chain.waiting = component
            return False
        begin_life(pool, plan, work, place, component, uniform)
