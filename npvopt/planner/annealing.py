"""Finds a cheap plan within the limits, by simulated annealing under an augmented Lagrangian.

The problem: choose a path for each item, at least cost, with each row's level within its bound. With hard bounds almost
every move of a tight plan is forbidden, so a chain starts with soft ones, at the multipliers of `multipliers.py`:

1. The rows' penalty parameter grows as the temperature falls, and the multipliers follow the excess.
2. An exact penalty on the excess rises too, so that the items which lose least make way first.
3. `harden` removes what excess is left. From then on the bounds are hard, and the multipliers only guide the moves.
4. A descent ends the chain, from the best plan met.

A move is accepted by the rule of Metropolis (Kirkpatrick, Gelatt and Vecchi, 1983). `kernel/neighbourhoods.py` and
`kernel/regrouping.py` make the moves. Between rounds, the coupled costs are linearised again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npvopt.planner.deadline import Deadline
from npvopt.planner.instance import CostedPlan, best_of
from npvopt.planner.multipliers import harden, next_multipliers, soften, typical_worth
from npvopt.planner.working_plan import WorkingPlan
from npvopt.support.arrays import Floats

_LONGEST_STEP = 0.5  # Of the multipliers, as a share of the method's own.
_CHECKS_AT_A_TEMPERATURE = 4


class _SoftRound(NamedTuple):
    temperature: float
    penalty_parameter: float
    exact_penalty: float


class Chain:
    """One run of annealing, of an amount of `work`, with the usual temperatures multiplied by `warmth`."""

    def __init__(self, plan: WorkingPlan, multipliers: Floats, work: float, warmth: float, deadline: Deadline) -> None:
        self._plan = plan
        self._multipliers = multipliers
        self._deadline = deadline
        self._parameters = parameters = plan.instance.parameters.annealing
        smallness = parameters.small_fleet / len(plan.instance.items.table)
        has_groups = plan.instance.is_small and len(plan.instance.model.groups.groups) > 0
        power = parameters.size_power_with_groups if has_groups else parameters.size_power
        self._size_factor = min(smallness**power, 1.0)
        self._temperature_unit = warmth * self._size_factor * typical_worth(plan, multipliers)
        self._soft_rounds = self._schedule()
        rounds = len(self._soft_rounds) + parameters.hard_temperature.rounds
        self._work_of_a_round = work / rounds
        # Linearising takes no more of the work than the moves do.
        self._rounds_per_linearisation = max(round(plan.instance.model.linearisation_work / self._work_of_a_round), 1)
        # Under a time limit, each round has its slot, and one whose slot is over is skipped.
        self._slots = [deadline.part((number + 1) / (rounds + parameters.closing_rounds)) for number in range(rounds)]
        self._met: list[CostedPlan] = []

    def _schedule(self) -> list[_SoftRound]:
        """The rounds of the first two phases."""
        parameters = self._parameters
        penalty = parameters.soft_penalty
        softest = max(penalty.first * self._size_factor**0.5, parameters.softest_penalty)
        penalties = [(each, 0.0) for each in replace(penalty, first=softest).values()]
        penalties += [(penalty.last * (1 + each), each) for each in parameters.exact_penalty.values()]
        temperatures = np.geomspace(parameters.first_temperature, parameters.hard_temperature.first, len(penalties))
        return [_SoftRound(temperature, *each) for temperature, each in zip(temperatures, penalties, strict=True)]

    def run(self) -> list[CostedPlan]:
        """The plans met at the end of a round that keep the limits, and that which `harden` left."""
        plan = self._plan
        for number, terms in enumerate(self._soft_rounds):
            if not self._slots[number].passed():
                self._soft_round(number, terms)
        self._met.append(harden(plan, self._multipliers, self._deadline, steps=2))
        for number, temperature in enumerate(self._parameters.hard_temperature.values(), len(self._soft_rounds)):
            if not self._slots[number].passed():
                self._make_moves(number, temperature)
        if not self._deadline.passed():
            plan.load(best_of(*self._met).paths)
            self._met.append(plan.descend(self._deadline))
        return self._met

    def _soft_round(self, number: int, terms: _SoftRound) -> None:
        plan = self._plan
        soften(plan, self._multipliers, terms.penalty_parameter, terms.exact_penalty)
        if self._size_factor < self._parameters.swept_below:
            plan.sweep()
        self._make_moves(number, terms.temperature)
        # A step is the excess times the penalty parameter. Once that is large, one job too many would make the
        # multipliers jump, so the steps keep the size that they had in the first round.
        share = self._soft_rounds[0].penalty_parameter / terms.penalty_parameter
        self._multipliers = next_multipliers(plan, share_of_step=min(share, _LONGEST_STEP))

    def _make_moves(self, number: int, temperature: float) -> None:
        plan = self._plan
        plan.anneal(self._work_of_a_round, self._temperature_unit * temperature, self._slots[number])
        if number % self._rounds_per_linearisation == 0:
            plan.relinearise_damped()
        if plan.is_within_bounds():
            self._met.append(plan.evaluate())


def anneal_excess(plan: WorkingPlan, work: float, deadline: Deadline) -> CostedPlan:
    """The plan met that exceeds the bounds least, for an instance that ignores cost. It ends at one within them."""
    instance = plan.instance
    temperatures = np.repeat(instance.parameters.annealing.excess_temperature.values(), _CHECKS_AT_A_TEMPERATURE)
    weights = instance.weights / instance.weights[np.isfinite(instance.bounds)].min()
    plan.rows["least_excess"] = 0.0
    plan.charge(exact_penalties=instance.typical_cost * weights / instance.typical_amounts)
    best = plan.evaluate()
    for temperature in temperatures:
        if not best.excess or deadline.passed():
            break
        plan.anneal(work / len(temperatures), instance.typical_cost * temperature, deadline)
        if instance.model.has_coupled_levels:
            plan.relinearise_if_changed()
        best = best_of(best, plan.evaluate())
    return best
