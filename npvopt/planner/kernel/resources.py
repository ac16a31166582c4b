"""The budgets, the crews and the set-ups: what an item's path takes of them, and what they charge for it."""

import math
from typing import Any

import numpy as np

from npvopt.planner.kernel.flows import join_curves
from npvopt.planner.kernel.records import AGE_LIMITS, NONE, WORK, Problem, Scratch, State, as_int
from npvopt.support.compilation import compiled, inlined

_TOLERANCE = 1e-9


@inlined
def penalty(resource: Any, use: float) -> float:
    """What is added to a plan's cost for its use of a resource.

    With no `stiffness` that is a `price` on each unit, as in a Lagrangian. With one, it is the augmented Lagrangian of
    Hestenes and Powell, for an inequality. A `fine` on the excess makes the limit hard.
    """
    excess = use - resource.capacity
    if resource.stiffness:
        charged = max(excess, -resource.price / resource.stiffness)
        cost = charged * (resource.price + resource.stiffness * charged / 2)
    else:
        cost = resource.price * excess
    return cost + resource.fine * (excess + resource.least_excess) if exceeded(resource, use) else cost


@inlined
def exceeded(resource: Any, use: float) -> bool:
    return use > resource.capacity + _TOLERANCE / 2 * (resource.capacity + _TOLERANCE * resource.least_excess)


@inlined
def _quote(resource: Any, amount: float, guidance: float, fined: bool) -> float:
    if resource.capacity == math.inf:
        return 0.0
    guided = guidance * resource.guide * amount
    if not fined:
        return guided + resource.price * amount
    return guided + penalty(resource, resource.use + amount) - penalty(resource, resource.use)


@compiled
def _take(resource: Any, amount: float) -> float:
    if resource.capacity == math.inf:
        return 0.0
    before = penalty(resource, resource.use)
    resource.use += amount
    if abs(resource.use) < _TOLERANCE * resource.least_excess:
        resource.use = 0.0
    return penalty(resource, resource.use) - before


@inlined
def _spend(resources: Any, years: int, year: int, amount: float) -> float:
    return _take(resources[year], amount) + _take(resources[years], amount)


@inlined
def _outlay(action: Any, moment: Any) -> float:
    return action.price * moment.price_spend + action.work * moment.work_spend


@compiled
def visit(site: Any, visits: Any, dates: Any, date: int, resources: Any, years: int, sign: int) -> float:
    """Hold a site open on a date, or with a `sign` of -1 let go. Returns the change in the cost and the penalties."""
    was_open = visits[date] > 0
    visits[date] += sign
    if was_open == (visits[date] > 0):
        return 0.0
    amount, moment = sign * site.setup_cost, dates[date]
    return amount * moment.work_worth + _spend(resources, years, moment.year, amount * moment.work_spend)


@compiled
def _employ(crew: Any, sites: Any, jobs: Any, site: int, date: int, sign: int) -> float:
    change = _take(crew, float(sign))
    if site != NONE:
        before, most = jobs[site, date], sites[site].crew
        jobs[site, date] += sign
        change += sites[site].fine * (max(before + sign - most, 0.0) - max(before - most, 0.0))
    return change


@compiled
def book(problem: Problem, state: State, scratch: Scratch, resources: Any, index: int, sign: int) -> float:
    """Take what an item's path uses, or with a `sign` of -1 give it back.

    Returns the change in the cost of the set-ups and in the penalties.
    """
    item, path, limit, years = problem.items[index], state.paths[index], state.limits[index], problem.years
    change, age, most = 0.0, item.age, problem.age_limits[item.first_limit + limit]
    for head in path:
        if head == item.sink:
            break
        node = problem.nodes[head]
        action, moment, date = problem.actions[item.first_action + node.action], problem.dates[node.date], node.date
        change += _spend(resources, years, moment.year, sign * _outlay(action, moment))
        if not item.is_stock:
            change += _employ(resources[years + 1 + date], problem.sites, state.jobs, item.site, date, sign)
        site = item.site
        if site != NONE:
            change += visit(
                problem.sites[site], state.visits[site], problem.dates, as_int(date), resources, years, sign
            )
        if date == 0 and age >= node.min_age:
            age = 0.0 if action.duration else age * action.age_kept
    if most < math.inf:
        if age >= most - _TOLERANCE:
            change += _employ(resources[years + 1], problem.sites, state.jobs, item.site, np.int32(0), sign)
        replaced, amount, size = scratch.rows[0], 0.0, len(problem.cells)
        join_curves(problem.nodes, problem.curves, item, path, limit, as_int(AGE_LIMITS), replaced)
        for cell in range(size):
            moment = problem.cells[cell]
            amount += replaced[cell] * _outlay(problem.actions[item.first_action], moment)
            if cell + 1 == size or problem.cells[cell + 1].year != moment.year:
                change, amount = change + _spend(resources, years, moment.year, sign * amount), 0.0
        scratch.counters[WORK] += 4 * size
    scratch.counters[WORK] += 100
    return change


@compiled
def set_charges(problem: Problem, state: State, scratch: Scratch, resources: Any, item: Any, style: Any) -> None:
    """Write what each action would add to the cost and the penalties, as the `style` of a move sees it."""
    total, site = resources[problem.years], item.site
    guidance, fined = style.guidance, style.fined
    second = scratch.leaders[1]
    offered = scratch.offered[1 if second != NONE and problem.items[second].site == site else 0]
    for date in range(len(problem.dates)):
        if style.regroups and not offered[date]:
            for kind in range(item.actions):
                scratch.charges[date, kind] = math.inf
            continue
        moment, common, setup = problem.dates[date], scratch.bias[date], 0.0
        year = resources[moment.year]
        if not item.is_stock:
            common += _quote(resources[problem.years + 1 + date], 1.0, guidance, fined)
        if site != NONE:
            if not state.visits[site, date]:
                setup = problem.sites[site].setup_cost
            if fined and state.jobs[site, date] >= problem.sites[site].crew:
                common += problem.sites[site].fine
        for kind in range(item.actions):
            amount = _outlay(problem.actions[item.first_action + kind], moment) + setup * moment.work_spend
            cost = scratch.action_costs[date, kind] + setup * moment.work_worth
            if style.shares_outage:
                cost -= scratch.outage_costs[date, kind]
            cost += _quote(year, amount, guidance, fined) + _quote(total, amount, guidance, fined)
            scratch.charges[date, kind] = common + cost * (style.markup if kind != style.favourite else 0.5)
    for cell in range(len(problem.cells) if item.has_limits else 0):
        moment = problem.cells[cell]
        amount = _outlay(problem.actions[item.first_action], moment)
        # A sure replacement takes its whole cost from one year, and an unlikely one little. A tenth is between.
        share = _quote(resources[moment.year], amount / 10, guidance, fined) + _quote(
            total, amount / 10, guidance, fined
        )
        scratch.limit_charges[cell] = 10 * share
    scratch.counters[WORK] += 10 * len(problem.dates) * item.actions
