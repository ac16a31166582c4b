"""A quick plan within the limits, by the method of multipliers (Hestenes, 1969; Powell, 1969).

The problem: find a price for each row at which the items' own best paths about keep the bounds. Each sweep gives the
items their best paths under the augmented Lagrangian, and then raises each multiplier by its row's excess times its
penalty parameter. Jobs are whole, so some excess remains, and `harden` removes it with a rising exact penalty.
"""

import numpy as np

from npvopt.planner.deadline import Deadline
from npvopt.planner.instance import CostedPlan
from npvopt.planner.kernel.records import NONE
from npvopt.planner.working_plan import WorkingPlan
from npvopt.support.arrays import Floats

_HIGHEST_PRICE = 1e4  # Of a typical amount, in typical costs. Where no plan keeps a bound, its multiplier stops here.
_AVERAGED_SHARE = 0.25  # The multipliers swing about their limit, so the last of them are averaged.


def typical_worth(plan: WorkingPlan, multipliers: Floats) -> float:
    """What a typical action costs, with what it takes of the certain rows at their prices."""
    instance = plan.instance
    dated_actions = np.count_nonzero(plan.paths.arcs[:, 1:] != NONE)
    age_limits = np.count_nonzero(plan.paths.layers)
    used = np.minimum(plan.rows["level"], instance.bounds.clip(0))
    priced_use = float(multipliers @ (used * ~instance.model.is_expected))
    return instance.typical_cost + priced_use / max(int(dated_actions + age_limits), 1)


def soften(plan: WorkingPlan, multipliers: Floats, penalty_parameter: float, exact_penalty: float = 0.0) -> None:
    """Set the rows' terms, from a penalty parameter and an exact penalty in what a typical action is worth."""
    amounts = plan.instance.typical_amounts
    # A level of service may be worth far more than the jobs that keep it, and then its multiplier sets the scale.
    scales = np.maximum(typical_worth(plan, multipliers) / amounts, multipliers)
    plan.charge(
        multipliers=multipliers,
        penalty_parameters=penalty_parameter * scales / amounts,
        exact_penalties=exact_penalty * scales,
    )


def next_multipliers(plan: WorkingPlan, share_of_step: float) -> Floats:
    instance = plan.instance
    rows = plan.rows
    excess = np.where(np.isfinite(rows["bound"]), rows["level"] - rows["bound"], 0.0)
    multipliers = rows["multiplier"] + share_of_step * rows["penalty_parameter"] * excess
    highest = _HIGHEST_PRICE * instance.typical_cost / instance.typical_amounts
    return np.clip(multipliers, 0.0, highest)


def find_multipliers(plan: WorkingPlan, deadline: Deadline) -> Floats:
    parameters = plan.instance.parameters.annealing
    seen: list[Floats] = [np.zeros(len(plan.rows))]
    for number, penalty_parameter in enumerate(parameters.pricing_penalty.values(), 1):
        soften(plan, seen[-1], penalty_parameter)
        plan.sweep()
        if number % parameters.sweeps_per_linearisation == 0 and not deadline.passed():
            plan.relinearise_damped()
        seen.append(next_multipliers(plan, share_of_step=1.0))
        if number >= parameters.hurried_sweeps and deadline.passed():
            break
    averaged = max(int(_AVERAGED_SHARE * len(seen)), 1)
    return np.mean(seen[-averaged:], axis=0)


def harden(plan: WorkingPlan, multipliers: Floats, deadline: Deadline, steps: int | None = None) -> CostedPlan:
    """Bring the plan within the bounds, if best paths can. Then descend so many `steps`, and leave the bounds hard."""
    parameters = plan.instance.parameters.annealing
    exact_penalties = parameters.hardening_penalty.values()
    if deadline.passed():
        exact_penalties = exact_penalties[::2]
    plan.evaluate()
    for exact_penalty in exact_penalties:
        if plan.is_within_bounds():
            break
        soften(plan, multipliers, parameters.soft_penalty.last, exact_penalty)
        plan.sweep()
        if plan.instance.model.has_coupled_levels:
            plan.relinearise_if_changed()
    plan.make_hard(guides=multipliers)
    return plan.descend(deadline, steps=steps)
