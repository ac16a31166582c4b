"""The stages of planning: a quick plan, trials of stocks, a bound, annealing, and the integer programme."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from npvopt.model.fleet import Fleet
from npvopt.model.limits import RISK
from npvopt.planner.annealing import Chain
from npvopt.planner.bounding import Bounding
from npvopt.planner.choices.items import PathPlan
from npvopt.planner.deadline import Deadline
from npvopt.planner.feasibility import Nearest, nearest_plan
from npvopt.planner.findings import Findings, LowerBound
from npvopt.planner.instance import CostedPlan, Instance, best_of
from npvopt.planner.multipliers import find_multipliers, harden
from npvopt.planner.programme import Programme
from npvopt.planner.stocks import stock_trials, try_stocks
from npvopt.planner.working_plan import WorkingPlan
from npvopt.support.threads import Threads

_SECONDS_FOR_ANY_PLAN = 1.0  # However short the time allowed.


def may_anneal(fleet: Fleet) -> bool:
    """Where only shared spares tie the items together, best paths and the trials of stocks find as much."""
    return bool(fleet.systems or fleet.sites) or any(limit.measure not in RISK for limit in fleet.limits)


class NoPlanFound(Exception):
    def __init__(self, nearest: Nearest) -> None:
        self.nearest = nearest


class _ChainSettings(NamedTuple):
    seed: int
    warmth: float
    deadline: Deadline


class Stages:
    """One run of the planner. Under a time limit, each stage takes a share of what is left."""

    def __init__(
        self, instance: Instance, reference_cost: float, effort: float, threads: Threads, deadline: Deadline
    ) -> None:
        self._instance = instance
        self._model = instance.model
        self._parameters = instance.parameters.stages
        self._effort = effort
        self._threads = threads
        self._deadline = deadline
        self._findings = Findings(instance, reference_cost)
        self._working = WorkingPlan(instance, instance.bare)
        self._bounding = Bounding(self._findings, self._working, effort, deadline)
        self._binds = False

    def run(self, starts: Sequence[PathPlan]) -> Findings:
        """Raises `NoPlanFound` if none keeps the limits."""
        self._start(starts)
        for stage in (self._try_other_stocks, self._bound, self._improve, self._close_gap):
            if not self._is_done:
                stage()
        return self._findings

    @property
    def _needs_programme(self) -> bool:
        """Otherwise nothing is left for one to decide that best paths have not."""
        return self._binds or self._model.has_setups

    @property
    def _branching_is_cheap_or_sure(self) -> bool:
        """Set-ups make it slow, and where costs are coupled too it proves nothing."""
        return self._needs_programme and (self._model.is_linear or not self._model.has_setups)

    @property
    def _is_done(self) -> bool:
        findings = self._findings
        is_near = findings.gap <= self._parameters.near_enough * findings.scale
        if self._deadline.passed():
            return True
        if findings.bound.proven:
            return findings.gap <= findings.tolerance if self._instance.is_small else is_near
        if not self._instance.is_small:
            return is_near and self._binds and not self._model.has_setups
        # A small plant's estimate is trusted once annealing has had a turn, and the programme has confirmed its plan.
        return is_near and not self._model.is_linear and self._bounding.branched_around is findings.best

    def _start(self, starts: Sequence[PathPlan]) -> None:
        """Find a plan within the limits, and their prices, in a few sweeps."""
        instance = self._instance
        findings = self._findings
        working = self._working
        deadline = self._deadline.part(0.4)
        findings.keep(working.evaluate())
        for paths in starts:
            findings.keep(instance.valued(paths))
        plan = working.descend(deadline.part(0.2))
        findings.unlimited_cost = plan.cost
        self._binds = plan.excess > 0
        if self._model.is_linear and not self._needs_programme:
            findings.note(LowerBound(Programme(instance, plan).duals(findings.prices).bound, proven=True))
        if self._binds:
            findings.prices = find_multipliers(working, deadline)
            plan = harden(working, findings.prices, deadline)
        if plan.excess and not findings.plans:
            nearest = nearest_plan(instance, plan, findings.prices, self._deadline.of_the_clock(_SECONDS_FOR_ANY_PLAN))
            if nearest.plan.excess:
                raise NoPlanFound(nearest)
            findings.keep(nearest.plan)
        if plan.excess:
            working.load(findings.best.paths)
            plan = harden(working, findings.prices, deadline)
        findings.keep(plan)

    def _try_other_stocks(self) -> None:
        findings = self._findings
        deadline = self._deadline.part(0.15)
        for trial in stock_trials(self._instance, self._effort):
            if deadline.passed():
                return
            for plan in try_stocks(self._working, findings.best, trial, findings.prices, deadline):
                findings.keep(plan)

    def _bound(self) -> None:
        """Early, so that a run which is cut short has one."""
        if self._needs_programme:
            self._bounding.relax()
        elif not len(self._model.groups.groups):
            self._findings.note(LowerBound(self._findings.best.cost))

    def _improve(self) -> None:
        """Anneal in rounds, until the chains agree or cease to gain."""
        if not may_anneal(self._model.fleet):
            return
        findings = self._findings
        parameters = self._parameters
        total_work = self._effort * parameters.work.times(self._instance.sweep_work)
        if not self._instance.is_small:
            # A large fleet needs all the work for one chain, and its chains hardly differ.
            self._anneal(turn=0, work=total_work, warmths=[parameters.large_warmth], share_of_time=0.75)
            return
        difficulty = 2 if len(self._model.groups.groups) else int(self._binds)
        work_left = total_work
        costs: list[float] = []
        fruitless = 0
        for turn, warmths in enumerate(itertools.cycle(parameters.warmths)):
            before = findings.best.cost
            work = self._work_of_a_chain(turn)
            is_last = work_left < 2 * work * len(warmths)  # One long round does better than two short ones.
            if is_last:
                work = work_left / len(warmths)
            work_left -= work * len(warmths)
            costs += self._anneal(turn, work, warmths, share_of_time=0.75 if is_last else 0.5)
            # A good plan lets the programme discard most arcs, and it then often ends the search.
            if turn == 0 and self._branching_is_cheap_or_sure and not self._is_done:
                self._bounding.branch(self._instance.parameters.programme.few_arcs)
            fruitless = 0 if findings.best.cost < before - findings.tolerance else fruitless + len(warmths)
            agreeing = sum(cost <= findings.best.cost + findings.tolerance for cost in costs)
            is_settled = agreeing >= parameters.agreement[difficulty] or fruitless >= parameters.patience[difficulty]
            if is_last or is_settled or self._is_done or self._deadline.part_passed(0.75):
                return

    def _work_of_a_chain(self, turn: int) -> float:
        parameters = self._parameters
        sweeps = parameters.sweeps[min(turn, len(parameters.sweeps) - 1)]
        return self._effort * max(
            sweeps * self._instance.sweep_work, parameters.least_linearisations * self._model.linearisation_work
        )

    def _anneal(self, turn: int, work: float, warmths: Sequence[float], share_of_time: float) -> list[float]:
        """Run some chains from the best plan, and merge their plans. Returns the costs of those within the limits."""
        findings = self._findings
        start = findings.best.paths
        chains = []
        for number, warmth in enumerate(warmths, 1):
            # On one thread they run in turn, and each has its part of the time.
            share = share_of_time * (number / len(warmths) if self._threads.count == 1 else 1.0)
            chains.append(
                _ChainSettings(seed=len(warmths) * turn + number, warmth=warmth, deadline=self._deadline.part(share))
            )

        def run(chain: _ChainSettings) -> list[CostedPlan]:
            working = WorkingPlan(self._instance, start, chain.seed)
            return Chain(working, findings.prices, work, chain.warmth, chain.deadline).run()

        met = list(self._threads.map(run, chains, meanwhile=self._deadline.passed))
        plans = [best_of(*each) for each in met]
        for plan in plans:
            findings.keep(plan)
        if self._instance.is_small and self._needs_programme and not self._deadline.passed():
            self._bounding.merge([plan.paths for plan in itertools.chain(findings.plans, *met)])
        return [plan.cost for plan in plans if not plan.excess]

    def _close_gap(self) -> None:
        """Bound what any plan could gain over the last best, and take what the programmes find on the way."""
        findings = self._findings
        bounding = self._bounding
        programmes = self._instance.parameters.programme
        if not self._needs_programme:
            findings.note(LowerBound(findings.best.cost))
        elif not self._instance.is_small:
            bounding.relax()
        else:
            is_wide = findings.gap > self._parameters.wide_gap * findings.scale
            if bounding.branched_around is not findings.best and (self._branching_is_cheap_or_sure or is_wide):
                bounding.branch(programmes.few_arcs)
            if bounding.needs_more_arcs and self._model.is_linear:
                bounding.branch(programmes.many_arcs)
        if findings.bound.cost == -math.inf and not self._deadline.passed():
            bounding.estimate()
