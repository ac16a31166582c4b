"""The rules of the model, as the one event step that every method drives.

An arrival is an event only when a component waits for it; otherwise the next failure finds the spare there.
"""

from math import inf
from typing import Any

import numpy as np

from npvopt.estimate.kernel import calendar, control_variates, stock
from npvopt.estimate.kernel.layout import INSTANT, Account, Act, PlanTables, Points, PoolTables, State, Workspace
from npvopt.estimate.kernel.ledger import add_control, book, discount_at, pay, pay_yearly
from npvopt.estimate.kernel.lives import MUST_WAIT, next_life
from npvopt.model.compilation import inlined


@inlined
def _set_life(unit: Any, now: float, life: tuple[Any, Any], years_to_limit: float) -> None:
    length, unit.inverse_hazard = life
    unit.reaches_limit = years_to_limit <= length
    unit.ends = now + min(np.float64(length), years_to_limit)


@inlined
def _begin_life(plan: PlanTables, work: Workspace, row: int, component: int, life: tuple[Any, Any]) -> None:
    unit, now = work.units[row, component], work.chains[row].now
    unit.state, unit.born = State.WORKING, now
    _set_life(unit, now, life, plan.policies[component].age_limit)
    calendar.reschedule(work, row, component)


@inlined
def begin_undated_life(
    pool: PoolTables,
    plan: PlanTables,
    points: Points,
    work: Workspace,
    ledger: np.ndarray,
    row: int,
    component: int,
    life: tuple[Any, Any],
) -> None:
    """One that begins at a random time. Even points hit its early failure by luck, so a control takes that cost out."""
    _begin_life(plan, work, row, component, life)
    if points.control_variates:
        chain = work.chains[row]
        years_left = min(work.units[row, component].due - chain.now, plan.policies[component].age_limit)
        surprise = control_variates.failure_surprise(pool, life[0], years_left)
        price, repair = pool.price * (chain.now < pool.last_order), pool.components[component].corrective_cost
        chain.control += (price + repair) * surprise * chain.discount
        book(ledger, Account.PARTS, -price * surprise, chain.now, chain.discount)
        book(ledger, Account.CORRECTIVE, -repair * surprise, chain.now, chain.discount)


@inlined
def start(
    pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, row: int, history: int
) -> None:
    """Put a history at time 0 in a row of the workspace."""
    chain = work.chains[row]
    chain.history = history
    chain.now = chain.cost = chain.control = chain.exposure = 0.0
    chain.discount = chain.pipeline_discount = 1.0
    chain.exposure_date = -inf
    chain.taken = -pool.stock
    chain.ordered = chain.next_action = chain.queue_head = chain.waiting = 0
    chain.acted = chain.stocked_out = False
    if pool.holding_rate:
        pay_yearly(pool, chain, ledger, Account.HOLDING, pool.stock * pool.holding_rate, 0.0, 1.0)
    for component in range(len(pool.components)):
        unit, policy = work.units[row, component], plan.policies[component]
        unit.lives = unit.lives_since_dated = unit.dated = 0
        unit.born, unit.due, unit.exposure = -pool.components[component].age, policy.first_due, 0.0
        unit.state = State.WORKING
        life = points.lives[0, component, history, 0], points.lives[0, component, history, 1]
        _set_life(unit, 0.0, life, policy.first_limit)
    calendar.build(work, row, len(pool.components))


@inlined
def _order(pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, quantity: int) -> None:
    chain = work.chains[row]
    arrival, arrival_discount = chain.now + pool.lead_time, chain.discount * pool.lead_discount
    stock.expect_spares(work, row, quantity, arrival)
    if not pool.pay_on_delivery:
        pay(chain, ledger, Account.PARTS, quantity * pool.price, chain.now, chain.discount)
    if arrival < pool.horizon - INSTANT:
        if pool.pay_on_delivery:
            pay(chain, ledger, Account.PARTS, quantity * pool.price, arrival, arrival_discount)
        if pool.holding_rate:
            pay_yearly(pool, chain, ledger, Account.HOLDING, quantity * pool.holding_rate, arrival, arrival_discount)


@inlined
def _install_spare(pool: PoolTables, chain: Any, ledger: np.ndarray, component: int) -> None:
    chain.taken += 1
    pay(chain, ledger, Account.CORRECTIVE, pool.components[component].corrective_cost, chain.now, chain.discount)
    if pool.holding_rate:
        pay_yearly(pool, chain, ledger, Account.HOLDING, -pool.holding_rate, chain.now, chain.discount)


@inlined
def _wait_for_spare(pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, component: int) -> None:
    chain, unit = work.chains[row], work.units[row, component]
    stock.join_queue(work, row, component)
    chain.stocked_out = True
    unit.ends = inf
    calendar.reschedule(work, row, component)
    pay_yearly(
        pool, chain, ledger, Account.DOWNTIME, pool.components[component].downtime_rate, chain.now, chain.discount
    )


@inlined
def _stop_waiting(pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, component: int) -> None:
    chain = work.chains[row]
    stock.leave_queue(work, row, component)
    pay_yearly(
        pool, chain, ledger, Account.DOWNTIME, -pool.components[component].downtime_rate, chain.now, chain.discount
    )


@inlined
def _fail(pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, component: int, controlled: bool) -> bool:
    """Whether a spare was there."""
    chain, unit = work.chains[row], work.units[row, component]
    if controlled:
        add_control(
            chain,
            ledger,
            control_variates.close_stretch(pool, work, row, np.float64(unit.exposure) * unit.inverse_hazard),
        )
        control_variates.retire(chain, unit)
    if chain.now <= pool.last_order:
        _order(pool, work, ledger, row, 1)
    unit.state = State.WAITING
    in_stock = stock.next_spare(work, row) <= chain.now
    if in_stock:
        _install_spare(pool, chain, ledger, component)
    else:
        _wait_for_spare(pool, work, ledger, row, component)
    if controlled:
        add_control(chain, ledger, control_variates.open_stretch(pool, work, row))
    return in_stock


@inlined
def _renew_preventively(
    pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, component: int, controlled: bool
) -> None:
    chain, unit = work.chains[row], work.units[row, component]
    if unit.state == State.WAITING:
        if controlled:
            add_control(chain, ledger, control_variates.close_stretch(pool, work, row, 0.0))
        _stop_waiting(pool, work, ledger, row, component)
        if controlled:
            add_control(chain, ledger, control_variates.open_stretch(pool, work, row))
    elif chain.exposure:
        add_control(chain, ledger, control_variates.retire_working(pool, work, row, unit))
    chain.acted = True
    pay(chain, ledger, Account.PARTS, pool.price, chain.now, chain.discount)
    pay(chain, ledger, Account.PREVENTIVE, pool.components[component].preventive_cost, chain.now, chain.discount)


@inlined
def _act(
    pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, row: int, action: Any
) -> None:
    """A dated replacement, a planned order, or the horizon."""
    chain = work.chains[row]
    controlled = points.control_variates and pool.waits_cost
    chain.now, chain.discount = action.at, action.discount
    if action.kind != Act.REPLACEMENT:
        if controlled:
            add_control(chain, ledger, control_variates.close_stretch(pool, work, row, 0.0))
        if action.kind == Act.ORDER:
            chain.acted = True
            _order(pool, work, ledger, row, action.quantity)
            if controlled:
                add_control(chain, ledger, control_variates.open_stretch(pool, work, row))
        return
    component = action.component
    unit = work.units[row, component]
    unit.dated += 1
    if action.min_age and unit.state == State.WORKING and action.at - unit.born < action.min_age - INSTANT:
        return
    _renew_preventively(pool, work, ledger, row, component, controlled)
    unit.lives += 1
    unit.lives_since_dated, unit.due = 0, action.next_due
    _begin_life(plan, work, row, component, next_life(pool, plan, points, chain, unit, component, False))


@inlined
def advance(pool: PoolTables, plan: PlanTables, points: Points, work: Workspace, ledger: np.ndarray, row: int) -> bool:
    """Run a chain to the horizon (True), or until it must wait for the sort to give it a life (False)."""
    chain = work.chains[row]
    controlled = points.control_variates and pool.waits_cost
    while True:
        component = calendar.next_component(work, row)
        life_ends = work.units[row, component].ends
        arrival = stock.next_spare(work, row) if chain.waiting else inf
        at = min(life_ends, arrival)

        date = plan.actions[chain.next_action].at
        if date - INSTANT <= at:
            while plan.actions[chain.next_action].at == date:
                action = plan.actions[chain.next_action]
                _act(pool, plan, points, work, ledger, row, action)
                if action.kind == Act.HORIZON:
                    return True
                chain.next_action += 1
            continue

        chain.now, chain.discount = at, discount_at(pool, at)
        corrective = True
        if arrival <= life_ends:
            component = stock.first_in_queue(work, row)
            _stop_waiting(pool, work, ledger, row, component)
            _install_spare(pool, chain, ledger, component)
        elif work.units[row, component].reaches_limit:
            _renew_preventively(pool, work, ledger, row, component, False)
            corrective = False
        elif not _fail(pool, work, ledger, row, component, controlled):
            continue

        unit = work.units[row, component]
        unit.lives += 1
        unit.lives_since_dated += 1
        life = next_life(pool, plan, points, chain, unit, component, corrective)
        if life[0] == MUST_WAIT:
            chain.stopped_for = component
            return False
        begin_undated_life(pool, plan, points, work, ledger, row, component, life)
