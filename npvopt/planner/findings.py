"""What one run of the planner has found so far: plans, prices and a bound."""

import math
from typing import NamedTuple

import numpy as np

from npvopt.planner.instance import CostedPlan, Instance, best_of
from npvopt.support.arrays import Floats


def objective_scale(mean_npv: float, reference_cost: float) -> float:
    """What a gain is measured against: the plan's NPV, or its cost if that is less, as where inaction is ruinous."""
    return min(abs(mean_npv), max(abs(reference_cost - mean_npv), abs(mean_npv) / 100))


class LowerBound(NamedTuple):
    """A cost that no plan is below."""

    cost: float = -math.inf
    proven: bool = False  # As far as the equations are right. Otherwise it is an estimate.


class Findings:
    def __init__(self, instance: Instance, reference_cost: float) -> None:
        self._instance = instance
        self.reference_cost = reference_cost
        self.plans: list[CostedPlan] = []
        """Those within the limits."""
        self.prices: Floats = np.zeros(len(instance.bounds))
        self.bound = LowerBound()
        self.unlimited_cost = math.inf
        """Of the first plan, which ignores the limits."""

    def keep(self, plan: CostedPlan) -> None:
        if not plan.excess:
            self.plans.append(plan)

    def note(self, bound: LowerBound) -> None:
        """Keep the higher of two proven bounds, a proven one before an estimate, and else the later."""
        if bound.proven and self.bound.proven:
            self.bound = max(self.bound, bound)
        elif bound.proven or not self.bound.proven:
            self.bound = bound

    @property
    def best(self) -> CostedPlan:
        return best_of(*self.plans)

    @property
    def gap(self) -> float:
        return max(self.best.cost - self.bound.cost, 0.0)

    @property
    def scale(self) -> float:
        """A level of service may cost about what the plan gains. The NPV is then near 0, and no measure."""
        cost = self.best.cost
        cost_of_limits = cost - self.unlimited_cost if self._instance.model.is_expected.any() else 0.0
        return max(objective_scale(self.reference_cost - cost, self.reference_cost), min(cost_of_limits, abs(cost)))

    @property
    def tolerance(self) -> float:
        """A gain that is negligible."""
        return self._instance.parameters.stages.tolerance * self.scale
