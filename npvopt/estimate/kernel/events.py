"""The rules of the model, as the one event step that every method drives.

An arrival is an event only when a component waits for it; otherwise the next failure finds the spare there. The end of
a piece of work is never one: it is known when the work starts.
"""

from math import inf
from typing import Any

import numpy as np

from npvopt.estimate.kernel import calendar, control_variates, downtime, stock
from npvopt.estimate.kernel.layout import (
    INSTANT,
    Account,
    Act,
    Draws,
    Futures,
    Job,
    Next,
    PlanTables,
    PoolTables,
    State,
    Workspace,
)
from npvopt.estimate.kernel.ledger import book, discount_at, pay, pay_yearly, running_cost
from npvopt.estimate.kernel.lives import MUST_WAIT, law_of, next_life
from npvopt.support.compilation import inlined


@inlined
def _set_next_event(pool: PoolTables, unit: Any, policy: Any) -> None:
    """The reference's age limit is an event too, until the plan has departed from the reference here."""
    age_limit = policy.age_limit
    if pool.uses.reference_plan and not unit.departed:
        age_limit = min(age_limit, policy.reference_age_limit)
    since, life = unit.since, np.float64(unit.life)
    years_to_limit = max(age_limit - (since - unit.born), 0.0)
    unit.next = Next.AGE_LIMIT.value if years_to_limit <= life else Next.FAILURE.value
    unit.ends = since + min(life, years_to_limit)


@inlined
def begin_life(
    pool: PoolTables,
    plan: PlanTables,
    draws: Draws,
    work: Workspace,
    ledger: np.ndarray,
    row: int,
    component: int,
    life: tuple[Any, Any],
) -> None:
    chain, unit, policy = work.chains[row], work.units[row, component], plan.policies[component]
    unit.state = State.FITTED
    unit.life, unit.inverse_hazard = life
    _set_next_event(pool, unit, policy)
    calendar.reschedule(work, row, component)
    if draws.control_variates and unit.lives_since_dated:
        control_variates.control_life(pool, chain, ledger, unit, pool.components[component], policy.age_limit)


@inlined
def start(
    pool: PoolTables, plan: PlanTables, draws: Draws, work: Workspace, ledger: np.ndarray, row: int, history: int
) -> None:
    """Put a history at time 0 in a row of the workspace."""
    chain = work.chains[row]
    chain.history = history
    if pool.law.by_hazard:
        chain.shape, chain.scale = law_of(draws, history)
    chain.now = chain.cost = chain.control = chain.exposure = 0.0
    chain.discount = chain.pipeline_discount = 1.0
    chain.exposure_date = -inf
    chain.taken = -pool.stock
    chain.ordered = chain.unpaid = chain.next_action = chain.queue_head = chain.waiting = 0
    chain.departed = chain.stocked_out = False
    if pool.holding_rate:
        pay_yearly(chain, ledger, Account.HOLDING, pool.flat, pool.stock * pool.holding_rate, 0.0, 1.0)
    for component in range(len(pool.components)):
        unit, policy = work.units[row, component], plan.policies[component]
        unit.lives = unit.lives_since_dated = unit.dated = 0
        unit.born, unit.since, unit.due = -pool.components[component].age, 0.0, policy.first_due
        unit.state, unit.job, unit.departed = State.FITTED, Job.NONE, False
        unit.protection, unit.exposure = 1.0, 0.0
        unit.life, unit.inverse_hazard = draws.lives[0, component, history, 0], draws.lives[0, component, history, 1]
        _set_next_event(pool, unit, policy)
    calendar.build(work, row, len(pool.components))


@inlined
def _depart(pool: PoolTables, work: Workspace, row: int) -> None:
    """The plan does what the reference plan would not, or omits what it would do. The first such instant is τ.

    Work that both plans do at that same instant may already have drawn a shared life, which is then drawn again.
    """
    chain = work.chains[row]
    if pool.uses.reference_plan and not chain.departed and pool.futures == Futures.INDEPENDENT:
        for component in range(len(pool.components)):
            unit = work.units[row, component]
            began = unit.since - _duration(pool, component, unit.job)
            if unit.state == State.FITTED and unit.job != Job.NONE and began >= chain.now - INSTANT:
                unit.next, unit.ends = Next.NEW_DRAW, chain.now
                calendar.reschedule(work, row, component)
    chain.departed = True


@inlined
def _duration(pool: PoolTables, component: int, job: int) -> float:
    return pool.components[component].preventive_time if job == Job.REPLACEMENT else pool.jobs[job].duration


@inlined
def _order(pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, quantity: int) -> None:
    chain = work.chains[row]
    arrival, arrival_discount = chain.now + pool.lead_time, chain.discount * pool.lead_discount
    stock.expect_spares(work, row, quantity, arrival)
    if not pool.pay_on_delivery:
        pay(chain, ledger, Account.PARTS, pool.parts, quantity * pool.price, chain.now, chain.discount)
    if arrival < pool.horizon - INSTANT:
        if pool.pay_on_delivery:
            pay(chain, ledger, Account.PARTS, pool.parts, quantity * pool.price, arrival, arrival_discount)
        if pool.holding_rate:
            pay_yearly(
                chain, ledger, Account.HOLDING, pool.flat, quantity * pool.holding_rate, arrival, arrival_discount
            )
    elif pool.pay_on_delivery:
        chain.unpaid += quantity


@inlined
def _stop_running(pool: PoolTables, chain: Any, ledger: np.ndarray, unit: Any, given: Any) -> None:
    if pool.uses.running_costs:
        chain.cost += running_cost(ledger, pool.work, given, unit, chain.now)


@inlined
def _fail(pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, component: int, controlled: bool) -> bool:
    """A unit fails, and one is ordered. Returns whether a spare was there; if not, the component joins the queue."""
    chain, unit, given = work.chains[row], work.units[row, component], pool.components[component]
    if controlled:
        control_variates.close_stretch(pool, work, ledger, row, np.float64(unit.exposure) * unit.inverse_hazard)
        control_variates.retire(chain, unit)
    _stop_running(pool, chain, ledger, unit, given)
    book(ledger, Account.FAILURES, pool.flat, 1.0, chain.now, 0.0)
    if chain.now <= pool.last_order:
        _order(pool, work, ledger, row, 1)
    unit.born = -inf
    in_stock = stock.next_spare(work, row) <= chain.now
    if in_stock:
        chain.taken += 1
    else:
        unit.state, unit.ends, chain.stocked_out = State.WAITING, inf, True
        stock.join_queue(work, row, component)
        calendar.reschedule(work, row, component)
        downtime.go_down(pool, chain, ledger, unit, given)
    if controlled:
        control_variates.open_stretch(pool, work, ledger, row)
    return in_stock


@inlined
def _pay_repair(pool: PoolTables, chain: Any, ledger: np.ndarray, given: Any) -> None:
    pay(chain, ledger, Account.CORRECTIVE, pool.work, given.corrective_cost, chain.now, chain.discount)
    if pool.holding_rate:
        pay_yearly(chain, ledger, Account.HOLDING, pool.flat, -pool.holding_rate, chain.now, chain.discount)


@inlined
def _unless_skipped(pool: PoolTables, unit: Any, now: float, job: int, min_age: float) -> Any:
    """The dated job, or none if the component is being worked on, is too young, or waits and would get no new unit."""
    if unit.state == State.WAITING:
        done = pool.jobs[job].age_kept == 0.0
    else:
        done = unit.since <= now + INSTANT and now - unit.born >= min_age - INSTANT
    return np.int64(job) if done else Job.NONE.value


@inlined
def _do_job(
    pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, component: int, job: int, controlled: bool
) -> float:
    """Stop the unit or its wait, and pay for a replacement or an intervention. Returns the unit's age after it."""
    chain, unit, given = work.chains[row], work.units[row, component], pool.components[component]
    if unit.state == State.WAITING:
        if controlled:
            control_variates.close_stretch(pool, work, ledger, row, 0.0)
        stock.leave_queue(work, row, component)
        if controlled:
            control_variates.open_stretch(pool, work, ledger, row)
    else:
        if unit.exposure:
            control_variates.retire_working(pool, work, ledger, row, unit)
        _stop_running(pool, chain, ledger, unit, given)
    if not pool.uses.interventions or job == Job.REPLACEMENT:
        pay(chain, ledger, Account.PARTS, pool.parts, pool.price, chain.now, chain.discount)
        pay(chain, ledger, Account.PREVENTIVE, pool.work, given.preventive_cost, chain.now, chain.discount)
        return 0.0
    pay(chain, ledger, Account.INTERVENTIONS, pool.work, pool.jobs[job].cost, chain.now, chain.discount)
    unit.protection = min(unit.protection, pool.jobs[job].hazard_factor)
    return max(chain.now - unit.born, 0.0) * pool.jobs[job].age_kept if pool.jobs[job].age_kept else 0.0


@inlined
def _start_work(
    pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, component: int, duration: float, age: float
) -> None:
    """The component is down until the work ends, and its unit then ages on from `age`."""
    chain, unit, given = work.chains[row], work.units[row, component], pool.components[component]
    duration = duration if pool.uses.durations else 0.0
    if duration and unit.state != State.WAITING:
        downtime.go_down(pool, chain, ledger, unit, given)
    if duration or unit.state == State.WAITING:
        downtime.come_back(pool, work, chain, ledger, unit, given, duration)
    unit.since = chain.now + duration if pool.uses.durations else chain.now
    unit.born = unit.since - age
    unit.lives += 1


@inlined
def _finish(pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, controlled: bool) -> None:
    """At the horizon, running costs and outages end, and what is left has its residual value."""
    chain = work.chains[row]
    if controlled:
        control_variates.close_stretch(pool, work, ledger, row, 0.0)
    if not (pool.uses.systems or pool.uses.running_costs or pool.uses.residual_value):
        return
    left = float(chain.ordered - chain.taken - chain.unpaid)
    for component in range(len(pool.components)):
        unit, given = work.units[row, component], pool.components[component]
        if unit.state == State.WAITING:
            downtime.log_outage(pool, work, chain, unit, given, pool.horizon)
        else:
            _stop_running(pool, chain, ledger, unit, given)
            if pool.uses.residual_value:
                left += max(1.0 - (max(pool.horizon, unit.since) - unit.born) / pool.depreciation_period, 0.0)
    if pool.uses.residual_value:
        pay(chain, ledger, Account.RESIDUAL, pool.parts, -left * pool.price, chain.now, chain.discount)


@inlined
def _planned_order(
    pool: PoolTables, work: Workspace, ledger: np.ndarray, row: int, action: Any, controlled: bool
) -> None:
    if action.quantity != action.reference_quantity:
        _depart(pool, work, row)
    if controlled:
        control_variates.close_stretch(pool, work, ledger, row, 0.0)
    _order(pool, work, ledger, row, action.quantity)
    if controlled:
        control_variates.open_stretch(pool, work, ledger, row)


@inlined
def _dated_job(pool: PoolTables, work: Workspace, row: int, action: Any) -> int:
    """The job that the plan does at one of its own or the reference's dates, if any."""
    now, unit = work.chains[row].now, work.units[row, action.component]
    unit.dated += action.job != Job.NONE
    unit.due = action.next_due
    job, reference_job = _unless_skipped(pool, unit, now, action.job, action.min_age), Job.NONE.value
    if pool.uses.reference_plan:
        reference_job = _unless_skipped(pool, unit, now, action.reference_job, action.reference_min_age)
    if job != reference_job:
        unit.departed = True
        _depart(pool, work, row)
    return job


@inlined
def _age_limit_job(pool: PoolTables, work: Workspace, row: int, component: int, policy: Any) -> int:
    """A replacement if the unit has reached the plan's age limit; none if it has reached only the reference's."""
    unit = work.units[row, component]
    age = unit.ends - unit.born + INSTANT
    if (age >= policy.age_limit) != (age >= policy.reference_age_limit):
        unit.departed = True
        _depart(pool, work, row)
    if pool.uses.reference_plan and age < policy.age_limit:
        _set_next_event(pool, unit, policy)
        calendar.reschedule(work, row, component)
        return Job.NONE.value
    return Job.REPLACEMENT.value


@inlined
def advance(pool: PoolTables, plan: PlanTables, draws: Draws, work: Workspace, ledger: np.ndarray, row: int) -> bool:
    """Run a chain to the horizon (True), or until it must wait for the sort to give it a life (False)."""
    chain = work.chains[row]
    controlled = draws.control_variates and pool.controls.waits_cost
    while True:
        component, action = calendar.next_component(work, row), plan.actions[chain.next_action]
        ends, event = work.units[row, component].ends, work.units[row, component].next
        arrival = stock.next_spare(work, row) if chain.waiting else inf
        is_dated = action.at - INSTANT <= min(ends, arrival)

        # The next event. Most leave a component with a job or a repair to be done.
        job, repaired = Job.NONE.value, False
        if is_dated:
            chain.now, chain.discount = action.at, action.discount
            chain.next_action += 1
            if action.kind == Act.HORIZON:
                _finish(pool, work, ledger, row, controlled)
                return True
            if action.kind == Act.ORDER:
                _planned_order(pool, work, ledger, row, action, controlled)
                continue
            component, job = np.int64(action.component), _dated_job(pool, work, row, action)
        else:
            chain.now = min(ends, arrival)
            chain.discount = discount_at(pool.flat, chain.now)
            if event == Next.AGE_LIMIT and ends <= arrival + INSTANT:
                job = _age_limit_job(pool, work, row, component, plan.policies[component])
            elif arrival <= ends:
                component, repaired = stock.first_in_queue(work, row), True
                stock.leave_queue(work, row, component)
                chain.taken += 1
            elif event == Next.FAILURE:
                repaired = _fail(pool, work, ledger, row, component, controlled)

        # The work, and the life that it begins.
        unit, given = work.units[row, component], pool.components[component]
        if repaired or job != Job.NONE:
            if repaired:
                _pay_repair(pool, chain, ledger, given)
                age, duration = 0.0, given.repair_time
            else:
                age = _do_job(pool, work, ledger, row, component, job, controlled)
                duration = _duration(pool, component, job)
            _start_work(pool, work, ledger, row, component, duration, age)
            unit.job, unit.lives_since_dated = job, 0 if is_dated else unit.lives_since_dated + 1
        elif is_dated or event != Next.NEW_DRAW:
            continue
        life = next_life(pool, plan, draws, chain, unit, component, repaired)
        if life[0] == MUST_WAIT:
            chain.stopped_for = component
            return False
        begin_life(pool, plan, draws, work, ledger, row, component, life)
