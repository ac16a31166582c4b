"""The rules of the model, as the one event step that every method drives.

An arrival is an event only when a component waits for it; otherwise the next failure finds the spare there. The end of
a piece of work is never one: it is known when the work starts. Repairs change no life, and are left to `repairs`.
"""

from math import inf
from typing import Any

import numpy as np

from npvopt.estimate.kernel import calendar, control_variates, stock
from npvopt.estimate.kernel.layout import (
    INSTANT,
    NO_JOB,
    REPLACEMENT,
    Account,
    Act,
    Draws,
    Futures,
    Next,
    PlanTables,
    PoolTables,
    Workspace,
)
from npvopt.estimate.kernel.ledger import book_yearly, discount_at, pay, running_cost
from npvopt.estimate.kernel.lives import MUST_WAIT, law_of, next_life
from npvopt.estimate.kernel.logs import charge_to, log_life, log_supply
from npvopt.support.compilation import inlined


@inlined
def _set_next_event(pool: PoolTables, unit: Any, policy: Any) -> None:
    """The reference's age limit is an event too, until the plan has departed from the reference here."""
    age_limit = policy.age_limit
    if pool.uses.reference_plan and not unit.departed:
        age_limit = min(age_limit, policy.reference_age_limit)
    life = np.float64(unit.life)
    years_to_limit = max(age_limit - (unit.since - unit.born), 0.0)
    unit.next = Next.AGE_LIMIT.value if years_to_limit <= life else Next.FAILURE.value
    unit.ends = unit.since + min(life, years_to_limit)


@inlined
def begin_life(
    pool: PoolTables,
    plan: PlanTables,
    draws: Draws,
    space: Workspace,
    ledger: np.ndarray,
    row: int,
    component: int,
    life: tuple[Any, Any],
) -> None:
    unit = space.units[row, component]
    policy = plan.policies[component]
    unit.life, unit.inverse_hazard = life
    _set_next_event(pool, unit, policy)
    calendar.reschedule(space, row, component)
    if draws.control_variates and unit.lives_since_dated:
        given = pool.components[component]
        control_variates.control_life(pool, space.chains[row], ledger, unit, given, policy.age_limit)


@inlined
def _hold(pool: PoolTables, chain: Any, ledger: np.ndarray, spares: float, at: float, discount: float) -> None:
    """So many spares enter the stock at a date, or leave it."""
    if pool.holding_rate:
        chain.cost += book_yearly(ledger, Account.HOLDING, pool.flat, spares * pool.holding_rate, at, discount)


@inlined
def _go_down(pool: PoolTables, chain: Any, ledger: np.ndarray, given: Any) -> None:
    chain.cost += book_yearly(ledger, Account.DOWNTIME, pool.downtime, given.downtime_rate, chain.now, chain.discount)


@inlined
def _wait_for_spare(pool: PoolTables, space: Workspace, ledger: np.ndarray, row: int, component: int) -> None:
    unit = space.units[row, component]
    unit.next = Next.SPARE.value
    unit.ends = inf
    stock.add_backorder(space, row, component)
    _go_down(pool, space.chains[row], ledger, pool.components[component])


@inlined
def _take_earlier_events(pool: PoolTables, draws: Draws, space: Workspace, ledger: np.ndarray, row: int) -> None:
    """The spares that were on order before time 0, and the units that had failed."""
    chain = space.chains[row]
    for arrival in pool.on_order:
        stock.expect_spares(pool, space, row, np.int64(1), arrival)
        if arrival < pool.horizon - INSTANT:
            _hold(pool, chain, ledger, 1.0, arrival, discount_at(pool.flat, arrival))
    for component in range(len(pool.components)):
        given = pool.components[component]
        if given.waiting:
            unit = space.units[row, component]
            unit.born = -inf
            log_life(space, chain, unit, given, component, draws.lives.shape[2], np.bool_(False))
            charge_to(space, chain, component)
            _wait_for_spare(pool, space, ledger, row, component)
    chain.stocked_out = chain.backorders > pool.stock


@inlined
def start(
    pool: PoolTables, plan: PlanTables, draws: Draws, space: Workspace, ledger: np.ndarray, row: int, history: int
) -> None:
    """Put a history at time 0 in a row of the workspace."""
    chain = space.chains[row]
    chain.history = history
    if pool.law.by_hazard:
        chain.shape, chain.scale = law_of(draws.laws, history)
    chain.now = chain.cost = chain.control = chain.exposure = chain.attributed = 0.0
    chain.discount = chain.pipeline_discount = 1.0
    chain.exposure_date = -inf
    chain.taken = -pool.stock
    chain.ordered = chain.unpaid = chain.next_action = chain.first_backorder = chain.backorders = 0
    chain.charged = len(pool.components)
    chain.departed = chain.stocked_out = False
    _hold(pool, chain, ledger, float(pool.stock), 0.0, 1.0)
    for component in range(len(pool.components)):
        unit = space.units[row, component]
        policy = plan.policies[component]
        unit.lives = unit.lives_since_dated = unit.dated = unit.coordinate = 0
        unit.born = -pool.components[component].age
        unit.since = unit.exposure = 0.0
        unit.due = policy.first_due
        unit.job = NO_JOB
        unit.departed = False
        unit.protection = 1.0
        unit.life = draws.lives[0, component, history, 0]
        unit.inverse_hazard = draws.lives[0, component, history, 1]
        _set_next_event(pool, unit, policy)
    if pool.uses.earlier_events:
        _take_earlier_events(pool, draws, space, ledger, row)
    log_supply(space, row)
    calendar.build(space, row, len(pool.components))


@inlined
def _depart(pool: PoolTables, space: Workspace, row: int) -> None:
    """The plan does what the reference plan would not, or omits what it would do. The first such instant is τ.

    Work that both plans do at that same instant may already have drawn a shared life, which is then drawn again.
    """
    chain = space.chains[row]
    if pool.uses.reference_plan and not chain.departed and pool.futures == Futures.INDEPENDENT:
        for component in range(len(pool.components)):
            unit = space.units[row, component]
            if unit.next == Next.SPARE or unit.job == NO_JOB:
                continue
            if unit.since - pool.jobs[component, unit.job].duration >= chain.now - INSTANT:
                unit.next = Next.NEW_DRAW.value
                unit.ends = chain.now
                calendar.reschedule(space, row, component)
    chain.departed = True


@inlined
def _order(pool: PoolTables, space: Workspace, ledger: np.ndarray, row: int, quantity: int, price: float) -> None:
    chain = space.chains[row]
    arrival = chain.now + pool.lead_time
    arrival_discount = chain.discount * pool.lead_discount
    stock.expect_spares(pool, space, row, quantity, arrival)
    if not pool.pay_on_delivery:
        pay(chain, ledger, Account.PARTS, pool.parts, quantity * price, chain.now, chain.discount)
    if arrival < pool.horizon - INSTANT:
        if pool.pay_on_delivery:
            pay(chain, ledger, Account.PARTS, pool.parts, quantity * price, arrival, arrival_discount)
        _hold(pool, chain, ledger, float(quantity), arrival, arrival_discount)
    elif pool.pay_on_delivery:
        chain.unpaid += quantity


@inlined
def _end_life(
    pool: PoolTables, draws: Draws, space: Workspace, ledger: np.ndarray, row: int, component: int, failed: bool
) -> None:
    chain = space.chains[row]
    unit = space.units[row, component]
    given = pool.components[component]
    if pool.uses.running_costs:
        chain.cost += running_cost(ledger, pool.work, given, unit, chain.now)
    log_life(space, chain, unit, given, component, draws.lives.shape[2], failed)


@inlined
def _fail(
    pool: PoolTables, draws: Draws, space: Workspace, ledger: np.ndarray, row: int, component: int, controlled: bool
) -> bool:
    """A unit fails, and one is ordered. Returns whether a spare was there; if not, the component waits for one."""
    chain = space.chains[row]
    unit = space.units[row, component]
    given = pool.components[component]
    if controlled:
        control_variates.close_stretch(pool, space, ledger, row, np.float64(unit.exposure) * unit.inverse_hazard)
        control_variates.retire(chain, unit)
    _end_life(pool, draws, space, ledger, row, component, np.bool_(True))
    if pool.uses.consequences:
        pay(chain, ledger, Account.CONSEQUENCES, pool.downtime, given.consequences, chain.now, chain.discount)
    if chain.now <= pool.last_order:
        _order(pool, space, ledger, row, np.int64(1), given.price)
    unit.born = -inf
    in_stock = stock.date_of_spare(space, row, chain.taken) <= chain.now and not chain.backorders
    if in_stock:
        chain.taken += 1
    else:
        chain.stocked_out = True
        _wait_for_spare(pool, space, ledger, row, component)
        calendar.reschedule(space, row, component)
    log_supply(space, row)
    if controlled:
        control_variates.open_stretch(pool, space, ledger, row)
    return in_stock


@inlined
def _unless_skipped(pool: PoolTables, unit: Any, component: int, now: float, job: int, min_age: float) -> Any:
    """The dated job, or none if the component is being worked on, is too young, or waits and would get no new unit."""
    if unit.next == Next.SPARE:
        done = job != NO_JOB and pool.jobs[component, job].age_kept == 0.0
    else:
        done = unit.since <= now + INSTANT and now - unit.born >= min_age - INSTANT
    return np.int64(job) if done else NO_JOB


@inlined
def _stop_for_job(
    pool: PoolTables, draws: Draws, space: Workspace, ledger: np.ndarray, row: int, component: int, controlled: bool
) -> None:
    """End the unit's life, or the component's wait."""
    unit = space.units[row, component]
    if unit.next == Next.SPARE:
        if controlled:
            control_variates.close_stretch(pool, space, ledger, row, 0.0)
        stock.remove_backorder(space, row, component)
        log_supply(space, row)
        if controlled:
            control_variates.open_stretch(pool, space, ledger, row)
    else:
        if unit.exposure:
            control_variates.retire_working(pool, space, ledger, row, unit)
        _end_life(pool, draws, space, ledger, row, component, np.bool_(False))


@inlined
def _do_job(pool: PoolTables, chain: Any, ledger: np.ndarray, unit: Any, component: int, job: int) -> float:
    """Pay for a replacement or an intervention. Returns the unit's virtual age after it."""
    effect = pool.jobs[component, job]
    account = Account.PREVENTIVE if job == REPLACEMENT else Account.INTERVENTIONS
    pay(chain, ledger, Account.PARTS, pool.parts, effect.price, chain.now, chain.discount)
    pay(chain, ledger, account, pool.work, effect.cost, chain.now, chain.discount)
    if not pool.uses.interventions:
        return 0.0
    unit.protection = min(unit.protection, effect.hazard_factor)
    return max(chain.now - unit.born, 0.0) * effect.age_kept if effect.age_kept else 0.0


@inlined
def _start_work(
    pool: PoolTables, chain: Any, ledger: np.ndarray, unit: Any, given: Any, duration: float, age: float
) -> None:
    """The component is down until the work ends, and its unit then ages on from `age`."""
    is_down = unit.next == Next.SPARE
    back = unit.since = chain.now
    discount = chain.discount
    if pool.uses.durations and duration:
        if not is_down:
            _go_down(pool, chain, ledger, given)
        is_down = True
        unit.since += duration
        back = min(unit.since, pool.horizon)
        discount = discount_at(pool.flat, back)
    if is_down:
        chain.cost += book_yearly(ledger, Account.DOWNTIME, pool.downtime, -given.downtime_rate, back, discount)
    unit.born = unit.since - age
    unit.lives += 1


@inlined
def _cost_of_going_on(pool: PoolTables, unit: Any, component: int, age: float) -> float:
    given = pool.going_on.components[component]
    if unit.next == Next.SPARE:
        return given.waiting
    if not unit.lives:
        return given.first_unit
    protection = 0
    while pool.going_on.protections[protection] < unit.protection:
        protection += 1
    costs = pool.going_on.later_units[component, protection]
    place = min(age * given.cells_per_year, len(costs) - 1.0)
    cell = min(int(place), len(costs) - 2)
    return costs[cell] + (place - cell) * (costs[cell + 1] - costs[cell])


@inlined
def _finish(pool: PoolTables, draws: Draws, space: Workspace, ledger: np.ndarray, row: int, controlled: bool) -> None:
    """At the horizon, lives end. What is left has its residual value, or its cost of going on."""
    chain = space.chains[row]
    if controlled:
        control_variates.close_stretch(pool, space, ledger, row, 0.0)
    has_value = pool.uses.residual_value or pool.uses.beyond_horizon
    account = Account.BEYOND_HORIZON if pool.uses.beyond_horizon else Account.RESIDUAL
    if has_value or pool.uses.running_costs or len(space.lives):
        for component in range(len(pool.components)):
            unit = space.units[row, component]
            charge_to(space, chain, component)
            if unit.next == Next.SPARE:
                unit.since = pool.horizon
            _end_life(pool, draws, space, ledger, row, component, np.bool_(False))
            age = max(pool.horizon, unit.since) - unit.born
            if pool.uses.beyond_horizon:
                cost = _cost_of_going_on(pool, unit, component, age)
                pay(chain, ledger, account, pool.flat, cost, chain.now, chain.discount)
            elif pool.uses.residual_value:
                value = pool.components[component].price * max(1.0 - age / pool.depreciation_period, 0.0)
                pay(chain, ledger, account, pool.parts, -value, chain.now, chain.discount)
    charge_to(space, chain, len(pool.components))
    if has_value:
        spares = chain.ordered - chain.taken - chain.unpaid
        pay(chain, ledger, account, pool.parts, -spares * pool.price, chain.now, chain.discount)
    charge_to(space, chain, len(pool.components))


@inlined
def _planned_order(
    pool: PoolTables, space: Workspace, ledger: np.ndarray, row: int, action: Any, controlled: bool
) -> None:
    if action.quantity != action.reference_quantity:
        _depart(pool, space, row)
    if controlled:
        control_variates.close_stretch(pool, space, ledger, row, 0.0)
    charge_to(space, space.chains[row], len(pool.components))
    _order(pool, space, ledger, row, np.int64(action.quantity), pool.price)
    log_supply(space, row)
    if controlled:
        control_variates.open_stretch(pool, space, ledger, row)


@inlined
def _dated_job(pool: PoolTables, space: Workspace, row: int, component: int, action: Any) -> int:
    """The job that the plan does at one of its own or the reference's dates, if any."""
    now = space.chains[row].now
    unit = space.units[row, component]
    unit.dated += action.job != NO_JOB
    job = _unless_skipped(pool, unit, component, now, action.job, action.min_age)
    reference_job = NO_JOB
    if pool.uses.reference_plan:
        reference_job = _unless_skipped(pool, unit, component, now, action.reference_job, action.reference_min_age)
    if job != reference_job:
        unit.departed = True
        _depart(pool, space, row)
    return job


@inlined
def _age_limit_job(pool: PoolTables, space: Workspace, row: int, component: int, policy: Any) -> int:
    """A replacement if the unit has reached the plan's age limit; none if it has reached only the reference's."""
    unit = space.units[row, component]
    age = unit.ends - unit.born + INSTANT
    if (age >= policy.age_limit) != (age >= policy.reference_age_limit):
        unit.departed = True
        _depart(pool, space, row)
    if pool.uses.reference_plan and age < policy.age_limit:
        _set_next_event(pool, unit, policy)
        calendar.reschedule(space, row, component)
        return NO_JOB
    return REPLACEMENT


@inlined
def advance(pool: PoolTables, plan: PlanTables, draws: Draws, space: Workspace, ledger: np.ndarray, row: int) -> bool:
    """Run a chain to the horizon (True), or until it must wait for the sort to give it a life (False)."""
    chain = space.chains[row]
    controlled = draws.control_variates and pool.controls.waits_cost
    while True:
        component = calendar.next_component(space, row)
        ends = space.units[row, component].ends
        event = space.units[row, component].next
        action = plan.actions[chain.next_action]
        arrival = stock.date_of_spare(space, row, chain.taken) if chain.backorders else inf
        is_dated = action.at - INSTANT <= min(ends, arrival)

        # The next event. Most leave a component with a job to be done, or a spare to be fitted.
        job = NO_JOB
        has_spare = False
        if is_dated:
            chain.now = action.at
            chain.discount = action.discount
            chain.next_action += 1
            if action.kind == Act.HORIZON:
                _finish(pool, draws, space, ledger, row, controlled)
                return True
            if action.kind == Act.ORDER:
                _planned_order(pool, space, ledger, row, action, controlled)
                continue
            component = np.int64(action.component)
            job = _dated_job(pool, space, row, component, action)
        else:
            chain.now = min(ends, arrival)
            chain.discount = discount_at(pool.flat, chain.now)
            if event == Next.AGE_LIMIT and ends <= arrival + INSTANT:
                job = _age_limit_job(pool, space, row, component, plan.policies[component])
            elif arrival <= ends:
                component = stock.first_backorder(space, row)
                charge_to(space, chain, component)
                stock.remove_backorder(space, row, component)
                chain.taken += 1
                has_spare = True
            elif event == Next.FAILURE:
                charge_to(space, chain, component)
                has_spare = _fail(pool, draws, space, ledger, row, component, controlled)

        # The work, and the life that it begins.
        unit = space.units[row, component]
        given = pool.components[component]
        if job != NO_JOB:
            charge_to(space, chain, component)
            _stop_for_job(pool, draws, space, ledger, row, component, controlled)
        if is_dated:
            unit.due = action.next_due
        if has_spare or job != NO_JOB:
            age = 0.0
            if has_spare:
                pay(chain, ledger, Account.CORRECTIVE, pool.work, given.corrective_cost, chain.now, chain.discount)
                _hold(pool, chain, ledger, -1.0, chain.now, chain.discount)
                duration = given.repair_time
            else:
                age = _do_job(pool, chain, ledger, unit, component, job)
                duration = pool.jobs[component, job].duration
            _start_work(pool, chain, ledger, unit, given, duration, age)
            unit.job = job
            unit.lives_since_dated = 0 if is_dated else unit.lives_since_dated + 1
        elif is_dated or event != Next.NEW_DRAW:
            continue
        life = next_life(pool, plan, draws, chain, unit, component, has_spare)
        if life[0] == MUST_WAIT:
            chain.stopped_for = component
            return False
        begin_life(pool, plan, draws, space, ledger, row, component, life)
