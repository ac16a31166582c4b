"""Finds a cheap plan within the limits, by simulated annealing under an augmented Lagrangian.

The problem: choose a path for each item, at least cost, with each row's level within its bound. With hard bounds almost
every move of a tight plan is forbidden, so the bounds start soft, and a chain has three phases:

1. Each row has a multiplier, which the method of multipliers adjusts (Hestenes, 1969; Powell, 1969), and a penalty
   parameter, which grows as the temperature falls.
2. An exact penalty on the excess rises, so that the items which lose least make way first.
3. The bounds are hard, and the multipliers only guide the moves.

A move is accepted by the rule of Metropolis (Kirkpatrick, Gelatt and Vecchi, 1983). `kernel/neighbourhoods.py` and
`kernel/regrouping.py` make the moves. Between rounds, the costs that depend on other items are brought up to date.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npvopt.planner.deadline import Deadline
from npvopt.planner.incumbent import Incumbent
from npvopt.planner.instance import ValuedPlan, best_of
from npvopt.planner.kernel.records import NONE
from npvopt.planner.parameters import AnnealingParameters
from npvopt.support.arrays import Floats


class _SoftRound(NamedTuple):
    temperature: float
    penalty_parameter: float
    exact_penalty: float


def _typical_worth(incumbent: Incumbent, multipliers: Floats) -> float:
    """What a typical action costs, with what it takes of the certain rows at their prices."""
    instance = incumbent.instance
    paths = incumbent.paths
    actions = int(np.count_nonzero(paths.arcs[:, 1:] != NONE) + np.count_nonzero(paths.layers))
    used = np.minimum(incumbent.rows["level"], instance.bounds.clip(0))
    return instance.typical_cost + float(multipliers @ (used * ~instance.model.is_expected)) / max(actions, 1)


def _soften(incumbent: Incumbent, multipliers: Floats, penalty_parameter: float, exact_penalty: float = 0.0) -> None:
    amounts = incumbent.instance.amounts
    # An expected row costs at least what its price says: a plan may lose much to keep it.
    unit_prices = np.maximum(_typical_worth(incumbent, multipliers) / amounts, multipliers)
    incumbent.charge(
        multipliers=multipliers,
        penalty_parameters=penalty_parameter * unit_prices / amounts,
        exact_penalties=exact_penalty * unit_prices,
    )


def _next_multipliers(incumbent: Incumbent, step: float) -> Floats:
    """After a share of a step of the method of multipliers. Where no plan keeps a bound, they stop at a large price."""
    instance = incumbent.instance
    rows = incumbent.rows
    excess = np.where(np.isfinite(rows["bound"]), rows["level"] - rows["bound"], 0.0)
    multipliers = rows["multiplier"] + step * rows["penalty_parameter"] * excess
    return np.clip(multipliers, 0.0, np.minimum(instance.large_cost, 1e4 * instance.typical_cost) / instance.amounts)


def find_multipliers(incumbent: Incumbent, deadline: Deadline) -> Floats:
    """Prices of the rows at which the items' best paths about keep the bounds."""
    parameters = incumbent.instance.parameters.annealing
    seen: list[Floats] = [np.zeros(len(incumbent.rows))]
    for penalty_parameter in parameters.pricing.values():
        _soften(incumbent, seen[-1], penalty_parameter)
        incumbent.sweep()
        if len(seen) % parameters.pricing_rounds_per_update == 0 and not deadline.passed():
            incumbent.update()
        seen.append(_next_multipliers(incumbent, step=1.0))
        if len(seen) > parameters.hurried_pricing_rounds and deadline.passed():
            break
    return np.mean(seen[-(len(seen) // 4) :], axis=0)


def harden(incumbent: Incumbent, multipliers: Floats, deadline: Deadline, steps: int | None = None) -> ValuedPlan:
    """Bring the plan within the bounds, if best paths can, and leave those hard."""
    parameters = incumbent.instance.parameters.annealing
    incumbent.evaluate()
    for exact_penalty in parameters.hardening.values()[:: 2 if deadline.passed() else 1]:
        if incumbent.is_within_bounds():
            break
        _soften(incumbent, multipliers, parameters.soft.last, exact_penalty)
        incumbent.sweep()
        if incumbent.instance.model.has_coupled_levels:
            incumbent.update()
    incumbent.make_hard(guides=multipliers)
    return incumbent.descend(deadline, steps=steps)


def _soft_rounds(parameters: AnnealingParameters, softest: float) -> list[_SoftRound]:
    soft = [(each, 0.0) for each in replace(parameters.soft, first=softest).values()]
    tight = [(parameters.soft.last * (1 + each), each) for each in parameters.tightening.values()]
    temperatures = np.geomspace(parameters.hot, parameters.hard.first, len(soft) + len(tight))
    return [_SoftRound(temperature, *terms) for temperature, terms in zip(temperatures, soft + tight, strict=True)]


def anneal(incumbent: Incumbent, multipliers: Floats, work: float, warmth: float, deadline: Deadline) -> ValuedPlan:
    """The best plan met in an amount of `work`, with the usual temperatures multiplied by `warmth`."""
    instance = incumbent.instance
    parameters = instance.parameters.annealing
    cooling = min((parameters.small_fleet / len(instance.items.table)) ** parameters.cooling_power, 1.0)
    temperature_unit = warmth * cooling * _typical_worth(incumbent, multipliers)
    softest = max(parameters.soft.first * cooling**0.5, parameters.softest)
    soft_rounds = _soft_rounds(parameters, softest)
    rounds = len(soft_rounds) + parameters.hard.rounds
    work /= rounds
    # Refreshing takes no more of the work than the moves do.
    rounds_per_refresh = max(round(instance.model.linearisation_work / work), 1)
    slots = [deadline.part((number + 1) / (rounds + parameters.closing_rounds)) for number in range(rounds)]
    met: list[ValuedPlan] = []

    def make_moves(number: int, temperature: float) -> None:
        incumbent.anneal(work, temperature_unit * temperature, slots[number])
        if number % rounds_per_refresh == 0:
            incumbent.update()
        if incumbent.is_within_bounds():
            met[:] = [best_of(*met, incumbent.evaluate())]

    for number, (temperature, penalty_parameter, exact_penalty) in enumerate(soft_rounds):
        if slots[number].passed():
            continue
        _soften(incumbent, multipliers, penalty_parameter, exact_penalty)
        if cooling < parameters.swept_below:
            incumbent.sweep()
        make_moves(number, temperature)
        # The steps stay as short as at first, since the excess of a stiff row is mostly the size of one action.
        multipliers = _next_multipliers(incumbent, step=min(softest / penalty_parameter, 0.5))
    met.append(harden(incumbent, multipliers, deadline, steps=2))
    for number, temperature in enumerate(parameters.hard.values(), len(soft_rounds)):
        if not slots[number].passed():
            make_moves(number, temperature)
    if deadline.passed():
        return best_of(*met)
    incumbent.load(best_of(*met).paths)
    return best_of(*met, incumbent.descend(deadline))


def anneal_excess(incumbent: Incumbent, work: float, deadline: Deadline) -> ValuedPlan:
    """The plan met that exceeds the bounds least, for an instance that ignores cost. It ends at one within them."""
    instance = incumbent.instance
    temperatures = instance.parameters.annealing.feasibility.values()
    incumbent.rows["least_excess"] = 0.0
    weights = instance.weights / instance.weights[np.isfinite(instance.bounds)].min()
    incumbent.charge(exact_penalties=instance.typical_cost * weights / instance.amounts)
    best = incumbent.evaluate()
    for temperature in temperatures:
        for _ in range(4):
            if not best.excess or deadline.passed():
                return best
            incumbent.anneal(work / (4 * len(temperatures)), instance.typical_cost * temperature, deadline)
            incumbent.update()
            best = best_of(best, incumbent.evaluate())
    return best
