"""The stages of planning: a quick plan, a bound, then annealing and the integer programme in turn."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from npvopt.model.fleet import Fleet
from npvopt.model.limits import RISK
from npvopt.planner import annealing
from npvopt.planner.choices.items import PathPlan
from npvopt.planner.deadline import Deadline
from npvopt.planner.feasibility import Nearest, nearest_plan
from npvopt.planner.incumbent import Incumbent
from npvopt.planner.instance import Instance, ValuedPlan, best_of
from npvopt.planner.programme import Programme, Relaxation
from npvopt.planner.stocks import stock_trials, try_stocks
from npvopt.support.arrays import Floats
from npvopt.support.threads import Threads

_MOSTLY_FREE = 0.3
_SECONDS_FOR_ANY_PLAN = 1.0  # However short the time allowed.


def objective_scale(mean_npv: float, reference_cost: float) -> float:
    """What a gain is measured against: the plan's NPV, or its cost if that is less, as where inaction is ruinous."""
    return min(abs(mean_npv), max(abs(reference_cost - mean_npv), abs(mean_npv) / 100))


def may_anneal(fleet: Fleet) -> bool:
    """Where only shared spares tie the items together, best paths and the trials of stocks find as much."""
    return bool(fleet.systems or fleet.sites) or any(limit.measure not in RISK for limit in fleet.limits)


class Bound(NamedTuple):
    """A cost that no plan is below."""

    cost: float = -math.inf
    proven: bool = False  # As far as the equations are right. Otherwise it is an estimate.


class NoPlanFound(Exception):
    def __init__(self, nearest: Nearest) -> None:
        self.nearest = nearest


class _Chain(NamedTuple):
    seed: int
    work: float
    warmth: float
    deadline: Deadline


class Stages:
    """One run of the planner. `found` has its plans within the limits."""

    def __init__(
        self, instance: Instance, reference_cost: float, effort: float, threads: Threads, deadline: Deadline
    ) -> None:
        self._instance = instance
        self._model = instance.model
        self._parameters = instance.parameters.stages
        self._reference_cost = reference_cost
        self._effort = effort
        self._threads = threads
        self._deadline = deadline
        self._incumbent = Incumbent(instance, instance.bare)
        self.found: list[ValuedPlan] = []
        self.prices: Floats = np.zeros(len(instance.bounds))
        self.bound = Bound()
        self._binds = False
        self._branched_around: ValuedPlan | None = None  # The best plan when the last integer programme ended.
        self._needs_more_arcs = False
        self._free_cost = math.inf  # Of the first plan, which ignores the limits.
        self.may_branch = len(instance.items.table) <= instance.parameters.programme.most_items_to_branch
        self._relaxed: tuple[ValuedPlan, Programme, Relaxation | None] | None = None

    @property
    def best(self) -> ValuedPlan:
        return best_of(*self.found)

    @property
    def scale(self) -> float:
        """Where a limit costs about what the plan gains, the NPV is near 0 and no measure of what is at stake."""
        gain = self._reference_cost - self.best.cost
        price_of_limits = self.best.cost - self._free_cost if self._model.is_expected.any() else 0.0
        return max(objective_scale(gain, self._reference_cost), min(price_of_limits, abs(self.best.cost)))

    @property
    def _tolerance(self) -> float:
        return self._parameters.tolerance * self.scale

    @property
    def _gap(self) -> float:
        return self.best.cost - self.bound.cost

    @property
    def _is_done(self) -> bool:
        tolerance = self._tolerance if self.may_branch else self._parameters.near_enough * self.scale
        if not self.bound.proven:
            is_trusted = self._branched_around is self.best and not self._model.is_linear
            return self._deadline.passed() or (is_trusted and self._gap <= self._parameters.near_enough * self.scale)
        return self._deadline.passed() or self._gap <= tolerance

    def run(self, starts: Sequence[PathPlan]) -> None:
        self._start(starts)
        for stage in (self._try_other_stocks, self._relax, self._improve, self._close_gap):
            if not self._is_done:
                stage()

    def _keep(self, solution: ValuedPlan) -> None:
        if not solution.excess:
            self.found.append(solution)

    def _start(self, starts: Sequence[PathPlan]) -> None:
        """Find a plan within the limits, and their prices, in a few sweeps."""
        instance = self._instance
        incumbent = self._incumbent
        deadline = self._deadline.part(0.4)
        self._keep(incumbent.evaluate())
        for paths in starts:
            self._keep(instance.solution(paths))
        first = incumbent.descend(deadline.part(0.2), steps=None if self.may_branch else 3)
        self._free_cost = first.cost
        if not self._model.has_setups:
            self.bound = Bound(first.cost, proven=self._model.is_linear)
        if first.excess:
            self._binds = True
            self.bound = Bound()
            self.prices = annealing.find_multipliers(incumbent, deadline)
            first = annealing.harden(incumbent, self.prices, deadline)
        if first.excess and not self.found:
            nearest = nearest_plan(instance, first, self.prices, self._deadline.of_the_clock(_SECONDS_FOR_ANY_PLAN))
            if nearest.solution.excess:
                raise NoPlanFound(nearest)
            self._keep(nearest.solution)
        if first.excess:
            incumbent.load(self.best.paths)
            first = annealing.harden(incumbent, self.prices, deadline)
        self._keep(first)

    def _try_other_stocks(self) -> None:
        deadline = self._deadline.part(0.15)
        for trial in stock_trials(self._instance, self._effort):
            if not deadline.passed():
                for solution in try_stocks(self._incumbent, self.best, trial, self.prices, deadline):
                    self._keep(solution)

    def _improve(self) -> None:
        """Anneal in rounds, until the chains agree or cease to gain."""
        if not may_anneal(self._model.fleet):
            return
        parameters = self._parameters
        has_groups = len(self._model.groups.groups) > 0
        difficulty = 2 if has_groups else int(self._binds)
        sweep_work = self._instance.sweep_work
        work_left = self._effort * parameters.work.times(sweep_work)
        least_work = parameters.least_linearisations * self._model.linearisation_work
        costs: list[float] = []
        fruitless = 0
        for turn, warmths in enumerate(cycle(parameters.warmths)):
            before = self.best.cost
            sweeps = parameters.sweeps[min(turn, len(parameters.sweeps) - 1)]
            work = self._effort * max(sweeps * sweep_work, (1 + turn) * least_work)
            # One long round does better than two short ones.
            if work_left < 2 * work * len(warmths):
                work = work_left / len(warmths)
            work_left -= work * len(warmths)
            costs += self._anneal(turn, work, warmths, is_last=work_left < 1)
            # A good plan lets the programme discard most arcs, and it then often ends the search.
            if turn == 0 and self.may_branch and not self._is_done:
                self._branch(self._instance.parameters.programme.few_arcs)
            fruitless = 0 if self.best.cost < before - self._tolerance else fruitless + len(warmths)
            agreeing = sum(cost <= self.best.cost + self._tolerance for cost in costs)
            is_settled = agreeing >= parameters.agreement[difficulty] or fruitless >= parameters.patience[difficulty]
            if is_settled or self._is_done or work_left < 1 or self._deadline.part_passed(0.75):
                return

    def _anneal(self, turn: int, work: float, warmths: Sequence[float], is_last: bool) -> list[float]:
        """Run some chains from the best plan, and return their costs."""
        start = self.best.paths
        share = 0.75 if is_last else 0.5
        in_turn = self._threads.count == 1
        chains = [
            _Chain(
                seed=len(warmths) * turn + number + 1,
                work=work,
                warmth=warmth,
                deadline=self._deadline.part(share * (number + 1) / len(warmths) if in_turn else share),
            )
            for number, warmth in enumerate(warmths)
        ]

        def run(chain: _Chain) -> ValuedPlan:
            incumbent = Incumbent(self._instance, start, chain.seed)
            return annealing.anneal(incumbent, self.prices, chain.work, chain.warmth, chain.deadline)

        found = [each for each in self._threads.map(run, chains, meanwhile=self._deadline.passed) if not each.excess]
        self.found += found
        return [each.cost for each in found]

    def _relaxation(self) -> tuple[Programme, Relaxation | None]:
        """Around the best plan. That of a linear model is the same around any."""
        best = self.best
        if self._relaxed is not None and self._relaxed[0] is best:
            return self._relaxed[1:]
        programme = Programme(self._instance, best)
        if self._relaxed is not None and self._relaxed[2] is not None and self._is_relaxed_for_good(self._relaxed[2]):
            relaxation: Relaxation | None = self._relaxed[2]
        else:
            relaxation = programme.relax(self.prices, self._tolerance / 2, self._deadline.part(0.4))
            self._note_relaxation(programme, relaxation)
        self._relaxed = best, programme, relaxation
        return programme, relaxation

    def _is_relaxed_for_good(self, relaxation: Relaxation) -> bool:
        return self._model.is_linear and relaxation.cost - relaxation.duals.bound <= self._tolerance

    def _note_relaxation(self, programme: Programme, relaxation: Relaxation | None) -> None:
        is_linear = self._model.is_linear
        if relaxation is None:
            if not self._model.has_setups:
                self._note(Bound(programme.duals(self.prices).bound, proven=is_linear))
            return
        if not self._model.has_setups or relaxation.cost - relaxation.duals.bound <= self._tolerance:
            self._note(Bound(relaxation.duals.bound, proven=is_linear))
        elif relaxation.held_share < _MOSTLY_FREE:
            # The set-ups of the arcs left out have no prices, so the duals' own bound says little.
            self._note(Bound(relaxation.cost, proven=False))
        else:
            return
        self.prices = relaxation.duals.prices

    def _note(self, bound: Bound) -> None:
        """Keep the higher of two proven bounds, a proven one before an estimate, and else the later."""
        if bound.proven and self.bound.proven:
            self.bound = max(self.bound, bound)
        elif bound.proven or not self.bound.proven:
            self.bound = bound

    def _relax(self) -> None:
        """Find prices and a bound. A large fleet's relaxation has few fractions, so it is nearly a plan too."""
        if not (self._binds or self._model.has_setups):
            return
        if self._model.has_setups and not self.may_branch:
            self._estimate_bound()
            return
        _, relaxation = self._relaxation()
        if relaxation is not None and not self._model.has_setups:
            self._polish(relaxation.rounded)

    def _polish(self, paths: PathPlan) -> None:
        self._incumbent.load(paths)
        self._keep(self._incumbent.evaluate())
        self._keep(annealing.harden(self._incumbent, self.prices, self._deadline, steps=6))

    def _branch(self, most_arcs: int) -> None:
        """Solve the integer programme over so many arcs."""
        if not (self._binds or self._model.has_setups):
            return
        programme, relaxation = self._relaxation()
        if relaxation is None or self._gap <= self._tolerance:
            return
        parameters = self._instance.parameters.programme
        is_linear = self._model.is_linear
        present = self.best
        duals = relaxation.duals
        most = int(most_arcs * math.sqrt(self._effort))
        columns, left_out = programme.core(duals.slacks, most, widest=present.cost - duals.bound)
        work = self._effort * (parameters.arcs_by_nodes if is_linear else parameters.coupled_arcs_by_nodes)
        nodes = math.ceil(work / (len(columns) + len(present.paths.layers)))
        branched = programme.branch(columns, nodes, self._tolerance / 2, self._deadline.part(0.6))
        inside = branched.bound if len(columns) else present.cost
        # A plan that takes an arc left out costs at least the duals' bound plus that arc's slack.
        outside = max(duals.bound + left_out, self.bound.cost)
        bound = max(min(inside, outside), self.bound.cost)
        if len(branched.paths.differences(present.paths)):
            self._polish(branched.paths)
            # What the marginal prices promised, and the equations do not bear out, is no gain for the bound either.
            bound += 0.0 if is_linear else max(self.best.cost - branched.cost, 0.0)
        self.bound = self.bound._replace(cost=bound)
        self._branched_around = self.best
        self._needs_more_arcs = branched.ended and outside < inside

    def _close_gap(self) -> None:
        """Bound what any plan could gain, and take what the integer programmes find on the way."""
        programmes = self._instance.parameters.programme
        is_linear = self._model.is_linear
        if not (self._binds or self._model.has_setups):
            self.bound = Bound(self.best.cost, proven=False)
        elif self.may_branch:
            if self._branched_around is not self.best:
                self._branch(programmes.few_arcs)
            if self._needs_more_arcs and (is_linear or self._gap > self._parameters.wide_gap * self.scale):
                self._branch(programmes.many_arcs)
        elif self._model.has_setups:
            self._estimate_bound()
        elif not is_linear:
            self._relaxation()
        if self.bound.cost == -math.inf and not self._deadline.passed():
            self._estimate_bound()

    def _estimate_bound(self) -> None:
        """The Lagrangian, as far as annealing can find it: the best plan when the limits only have their prices."""
        instance = self._instance
        incumbent = self._incumbent
        deadline = self._deadline.part(0.3)
        incumbent.load(self.best.paths)
        incumbent.charge(multipliers=self.prices)
        incumbent.anneal(self._effort * self._parameters.work.least / 4, 0.0, deadline)
        free = incumbent.descend(deadline, steps=2)
        priced = self.prices > 0
        bound = free.cost + self.prices[priced] @ (free.levels - instance.bounds)[priced]
        self._keep(free)
        self._note(Bound(float(bound), proven=False))
