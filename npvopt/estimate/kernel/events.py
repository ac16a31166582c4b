"""The rules of the model, as the one event step that every estimator drives.

Lead times are constant, so spares arrive in the order in which they were bought. An arrival is an event only when a
component waits for it; otherwise the next failure finds it at the head of the ring.
"""

from math import inf
from typing import Any

import numpy as np

from npvopt.estimate.kernel.control_variates import (
    close_stretch,
    failure_surprise,
    open_stretch,
    retire,
    retire_working,
)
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
from npvopt.estimate.kernel.lives import MUST_WAIT, next_life
from npvopt.model.compilation import inlined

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
def _set_life(unit: Any, now: float, life: tuple[Any, Any], years_to_limit: float) -> None:
    length, unit.inverse_hazard = life
    unit.reaches_limit = years_to_limit <= length
    unit.ends = now + min(np.float64(length), years_to_limit)


@inlined
def _begin_life(plan: PlanTables, work: Workspace, place: int, component: int, life: tuple[Any, Any]) -> None:
    unit, now = work.units[place, component], work.chains[place].now
    unit.born = now
    _set_life(unit, now, life, plan.policies[component].age_limit)
    _reschedule(work, place, component)


@inlined
def begin_undated_life(
    pool: PoolTables,
    plan: PlanTables,
    points: Points,
    work: Workspace,
    ledger: np.ndarray,
    place: int,
    component: int,
    life: tuple[Any, Any],
) -> None:
    """One that begins at a random time. Even points hit its early failure by luck, so a control takes that cost out."""
    _begin_life(plan, work, place, component, life)
    if points.conditioning:
        chain = work.chains[place]
        years_left = min(work.units[place, component].due - chain.now, plan.policies[component].age_limit)
        surprise = failure_surprise(pool, life[0], years_left)
        price, repair = pool.price * (chain.now < pool.last_order), pool.components[component].corrective_cost
        chain.control += (price + repair) * surprise * chain.discount
        _book(ledger, PARTS, -price * surprise, chain.now, chain.discount)
        _book(ledger, CORRECTIVE, -repair * surprise, chain.now, chain.discount)


@inlined
def start(
    pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, place: int, history: int
) -> None:
    """Put a history at time 0 in a place of the workspace."""
    chain = work.chains[place]
    chain.history = history
    chain.now = chain.cost = chain.control = chain.exposure = 0.0
    chain.discount = chain.pipeline_discount = 1.0
    chain.exposure_date = -inf
    chain.taken = -pool.stock
    chain.ordered = chain.next_action = chain.first_down = chain.down = 0
    chain.acted = chain.stocked_out = False
    if pool.holding_rate:
        _pay_yearly(pool, chain, ledger, HOLDING, pool.stock * pool.holding_rate, 0.0, 1.0)
    leaves = work.calendar.shape[1] >> 1
    for component in range(len(pool.components)):
        unit, policy = work.units[place, component], plan.policies[component]
        unit.lives = unit.lives_since_dated = unit.dated = 0
        unit.born, unit.due, unit.exposure = -pool.components[component].age, policy.first_due, 0.0
        life = points.lives[0, component, history, 0], points.lives[0, component, history, 1]
        _set_life(unit, 0.0, life, policy.first_limit)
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
    unit.ends = inf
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
def _discount(pool: PoolTables, at: float) -> float:
    """exp(-rate * at) to 1e-13, without the cost of a call."""
    cell = np.uint32(at * pool.discount_cells_per_year)
    x = -pool.rate * (at - pool.discounts[cell, 0])
    return pool.discounts[cell, 1] * ((1.0 + x) + x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))


@inlined
def _control(chain: Any, ledger: np.ndarray, step: float) -> None:
    chain.control += step
    if ledger.shape[1]:
        _book(ledger, CONTROL, -step / max(chain.discount, 1e-300), chain.now, chain.discount)


@inlined
def _fail(
    pool: PoolTables, work: Workspace, ledger: np.ndarray, place: int, component: int, conditioning: bool
) -> bool:
    """Whether a spare was there."""
    chain, unit = work.chains[place], work.units[place, component]
    if conditioning:
        _control(chain, ledger, close_stretch(pool, work, place, np.float64(unit.exposure) * unit.inverse_hazard))
        retire(chain, unit)
    if chain.now <= pool.last_order:
        _order(pool, work, ledger, place, 1)
    unit.born = inf
    in_stock = _next_spare(work, place) <= chain.now
    if in_stock:
        _install_spare(pool, chain, ledger, component)
    else:
        _join_queue(pool, work, ledger, place, component)
    if conditioning:
        _control(chain, ledger, open_stretch(pool, work, place))
    return in_stock


@inlined
def _renew_preventively(
    pool: PoolTables, work: Workspace, ledger: np.ndarray, place: int, component: int, conditioning: bool
) -> None:
    chain, unit = work.chains[place], work.units[place, component]
    if unit.born == inf:
        if conditioning:
            _control(chain, ledger, close_stretch(pool, work, place, 0.0))
        _leave_queue(pool, work, ledger, place, component)
        if conditioning:
            _control(chain, ledger, open_stretch(pool, work, place))
    elif chain.exposure:
        _control(chain, ledger, retire_working(pool, work, place, unit))
    chain.acted = True
    _pay(chain, ledger, PARTS, pool.price, chain.now, chain.discount)
    _pay(chain, ledger, PREVENTIVE, pool.components[component].preventive_cost, chain.now, chain.discount)


@inlined
def _act(
    pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, place: int, action: Any
) -> None:
    """A dated replacement, a planned order, or the horizon."""
    chain = work.chains[place]
    conditioning = points.conditioning and pool.conditions
    chain.now, chain.discount = action.at, action.discount
    if action.component < 0:
        if conditioning:
            _control(chain, ledger, close_stretch(pool, work, place, 0.0))
        if action.component == ORDER:
            chain.acted = True
            _order(pool, work, ledger, place, action.quantity)
            if conditioning:
                _control(chain, ledger, open_stretch(pool, work, place))
        return
    component = action.component & _COMPONENT_MASK
    unit = work.units[place, component]
    unit.dated += 1
    if action.min_age and unit.born < inf and action.at - unit.born < action.min_age - INSTANT:
        return
    _renew_preventively(pool, work, ledger, place, component, conditioning)
    unit.lives += 1
    unit.lives_since_dated, unit.due = 0, action.next_due
    _begin_life(plan, work, place, component, next_life(pool, plan, points, chain, unit, component, False))


@inlined
def advance(
    pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, place: int
) -> bool:
    """Run a chain to the horizon (True), or until it must wait for the sort to give it a life (False)."""
    chain = work.chains[place]
    conditioning = points.conditioning and pool.conditions
    while True:
        component = work.calendar[place, 1] & _COMPONENT_MASK
        life_ends = work.units[place, component].ends
        arrival = _next_spare(work, place) if chain.down else inf
        at = min(life_ends, arrival)

        date = plan.actions[chain.next_action].at
        if date - INSTANT <= at:
            while plan.actions[chain.next_action].at == date:
                action = plan.actions[chain.next_action]
                _act(pool, plan, points, work, ledger, place, action)
                if action.component == HORIZON:
                    return True
                chain.next_action += 1
            continue

        chain.now, chain.discount = at, _discount(pool, at)
        corrective = True
        if arrival <= life_ends:
            component = work.queue[place, np.uint64(chain.first_down & (work.queue.shape[1] - 1))] & _COMPONENT_MASK
            _leave_queue(pool, work, ledger, place, component)
            _install_spare(pool, chain, ledger, component)
        elif work.units[place, component].reaches_limit:
            _renew_preventively(pool, work, ledger, place, component, False)
            corrective = False
        elif not _fail(pool, work, ledger, place, component, conditioning):
            continue

        unit = work.units[place, component]
        unit.lives += 1
        unit.lives_since_dated += 1
        life = next_life(pool, plan, points, chain, unit, component, corrective)
        if life[0] == MUST_WAIT:
            chain.waiting = component
            return False
        begin_undated_life(pool, plan, points, work, ledger, place, component, life)
