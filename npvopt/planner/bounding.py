"""Bounds the cost of any plan, finds the rows' prices, and keeps the plans that turn up on the way.

`programme.py` states the programmes. Where the model is not linear they have the marginal prices of the best plan, so
their bounds are estimates, and are made again when that plan changes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npvopt.planner.choices.items import PathPlan
from npvopt.planner.deadline import Deadline
from npvopt.planner.findings import Findings, LowerBound
from npvopt.planner.instance import CostedPlan
from npvopt.planner.multipliers import harden
from npvopt.planner.programme import Programme, Relaxation
from npvopt.planner.working_plan import WorkingPlan

_MOSTLY_HELD = 0.3  # A relaxation that holds this share of the plan as it is bounds nothing.
_POLISHING_STEPS = 6


class _Relaxed(NamedTuple):
    around: CostedPlan
    programme: Programme
    relaxation: Relaxation | None  # None if it was cut short.


class Bounding:
    def __init__(self, findings: Findings, working: WorkingPlan, effort: float, deadline: Deadline) -> None:
        self._findings = findings
        self._working = working
        self._instance = working.instance
        self._model = working.instance.model
        self._effort = effort
        self._deadline = deadline
        self._relaxed: _Relaxed | None = None
        self.branched_around: CostedPlan | None = None
        """The best plan when the last integer programme ended."""
        self.needs_more_arcs = False
        """Whether only the arcs that it left out keep a gap open."""

    def relax(self) -> None:
        """Find prices and a bound. A large fleet's relaxation splits few flows, so it is nearly a plan too."""
        if self._model.has_setups and not self._instance.is_small:
            self.estimate()
            return
        relaxation = self._relaxed_at_best().relaxation
        if relaxation is not None and not self._model.has_setups:
            self._polish(relaxation.rounded)

    def _relaxed_at_best(self) -> _Relaxed:
        findings = self._findings
        last = self._relaxed
        if last is not None and last.around is findings.best:
            return last
        programme = Programme(self._instance, findings.best)
        relaxation = None if last is None else last.relaxation
        # That of a linear model is the same around any plan.
        if relaxation is None or not (self._model.is_linear and self._is_complete(relaxation)):
            relaxation = programme.relax(findings.prices, findings.tolerance / 2, self._deadline.part(0.4))
            self._note(programme, relaxation)
        self._relaxed = _Relaxed(findings.best, programme, relaxation)
        return self._relaxed

    def _is_complete(self, relaxation: Relaxation) -> bool:
        """Whether the arcs that it left out would not change it."""
        return relaxation.cost - relaxation.duals.bound <= self._findings.tolerance

    def _note(self, programme: Programme, relaxation: Relaxation | None) -> None:
        findings = self._findings
        model = self._model
        if relaxation is None:
            if not model.has_setups:
                findings.note(LowerBound(programme.duals(findings.prices).bound, proven=model.is_linear))
        elif not model.has_setups or self._is_complete(relaxation):
            findings.note(LowerBound(relaxation.duals.bound, proven=model.is_linear))
            findings.prices = relaxation.duals.prices
        elif relaxation.held_share < _MOSTLY_HELD:
            # The arcs left out pay no share of their set-ups, so the duals' own bound says little.
            findings.note(LowerBound(relaxation.cost, proven=False))
            findings.prices = relaxation.duals.prices

    def _polish(self, paths: PathPlan) -> None:
        findings = self._findings
        self._working.load(paths)
        findings.keep(self._working.evaluate())
        findings.keep(harden(self._working, findings.prices, self._deadline, steps=_POLISHING_STEPS))

    def branch(self, most_arcs: int) -> None:
        """Solve the integer programme over so many arcs."""
        findings = self._findings
        parameters = self._instance.parameters.programme
        is_linear = self._model.is_linear
        present, programme, relaxation = self._relaxed_at_best()
        self.branched_around = present
        self.needs_more_arcs = False
        if relaxation is None or findings.gap <= findings.tolerance:
            return
        duals = relaxation.duals
        most = int(most_arcs * math.sqrt(self._effort))
        columns, least_slack_left_out = programme.core(duals.slacks, most, widest=present.cost - duals.bound)
        work = self._effort * (parameters.arcs_by_nodes if is_linear else parameters.coupled_arcs_by_nodes)
        nodes = math.ceil(work / (len(columns) + len(present.paths.layers)))
        branched = programme.branch(columns, nodes, findings.tolerance / 2, self._deadline.part(0.6))
        inside_core = branched.bound if len(columns) else present.cost
        outside_core = max(duals.bound + least_slack_left_out, findings.bound.cost)
        bound = max(min(inside_core, outside_core), findings.bound.cost)
        if len(branched.paths.differences(present.paths)):
            self._polish(branched.paths)
            if not is_linear:
                # What the marginal prices promised, and the equations do not bear out, no other plan gains either.
                bound += max(findings.best.cost - branched.cost, 0.0)
        findings.bound = findings.bound._replace(cost=bound)
        self.branched_around = findings.best
        self.needs_more_arcs = branched.ended and outside_core < inside_core

    def merge(self, plans: Sequence[PathPlan]) -> None:
        """Solve the integer programme over the arcs of some plans, which takes the best of each.

        That is the tour merging of Cook and Seymour (2003). Good plans share most arcs, so the programme is small.
        """
        items = self._instance.items
        best = self._findings.best
        used = np.concatenate([items.arcs_on(each).columns for each in plans])
        columns = np.setdiff1d(used, items.arcs_on(best.paths).columns)
        if len(columns):
            nodes = math.ceil(self._effort * self._instance.parameters.programme.merging_nodes)
            programme = Programme(self._instance, best)
            merged = programme.branch(columns, nodes, self._findings.tolerance, self._deadline.part(0.3))
            if len(merged.paths.differences(best.paths)):
                self._polish(merged.paths)

    def estimate(self) -> None:
        """The Lagrangian, as far as a local search finds it: the best plan when the limits only have their prices."""
        findings = self._findings
        working = self._working
        deadline = self._deadline.part(0.25)
        working.load(findings.best.paths)
        working.charge(multipliers=findings.prices)
        work = self._effort * self._instance.parameters.stages.work.times(self._instance.sweep_work)
        working.anneal(work / 8, temperature=0.0, deadline=deadline)
        free = working.descend(deadline, steps=2)
        priced = findings.prices > 0
        bound = free.cost + findings.prices[priced] @ (free.levels - self._instance.bounds)[priced]
        findings.keep(free)
        findings.note(LowerBound(float(bound), proven=False))
