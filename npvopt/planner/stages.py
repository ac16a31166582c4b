"""The stages of planning: a quick plan, annealing and the integer programme in turn, and a bound."""

import math
from itertools import cycle

import numpy as np

from npvopt.planner import annealing, conflicts
from npvopt.planner.draft import Draft, Solution, best_of
from npvopt.planner.feasibility import least_excess, reconciled
from npvopt.planner.kernel.records import NONE
from npvopt.planner.programme import Programme, arcs_of, promising
from npvopt.planner.tables.problem import Tables
from npvopt.planner.threads import Threads

# A gain is negligible below this share of the smaller of the plan's NPV and its cost.
_TOLERANCE = 2e-4
# Where items interact, the equations err by more than this share, so a plan this near to its bound is near enough.
_NEAR_THE_BOUND = 3e-3
# The work of each chain in the first rounds of annealing and in the later ones, in sweeps of all the items.
_SWEEPS = 150, 300, 600, 1200
_ALL_SWEEPS, _WORK = 1400, (8e9, 1e10)  # The work of all the chains, and its least and its most in steps.
_HEATS = (1.0, 0.4), (1.5, 0.7)  # Of the two chains of a round, in turn.
# Annealing ends once so many chains have found the best plan, or so many in a row have not bettered it: with no limit
# that binds, with one, and with teams.
_AGREEMENT, _PATIENCE = (2, 4, 5), (2, 4, 8)
# The most arcs that are priced, that go in the relaxation, and that go in a small and a large integer programme.
_PRICED_ARCS, _RELAXED_ARCS, _FEW_ARCS, _MANY_ARCS = 150_000, 20_000, 1500, 7000
_ARCS_BY_NODES = 4e5  # Branch and bound takes a time in proportion to this product.
_MOST_ITEMS_TO_BRANCH = 600


class Stages:
    """One run of the planner. `found` has its plans within the limits."""

    def __init__(self, tables: Tables, threads: Threads, reference_cost: float, effort: float) -> None:
        self._tables, self._threads, self._reference_cost, self._effort = tables, threads, reference_cost, effort
        self._draft, problem = Draft(tables, threads), tables.problem
        self.found: list[Solution] = []
        self.prices = np.zeros(len(tables.capacities))
        self.bound, self.proven = -math.inf, False
        """A cost that no plan is below, and whether that is sure as far as the equations are."""
        self._binds = False
        self._widens = False  # Whether the last programme was solved to the end, but over only some of the arcs.
        self._has_sites = bool((problem.items["site"] != NONE).any())
        self._chooses_limits = bool((problem.items["limits"] > 1).any())
        self._arcs = (
            problem.nodes["first_arc"][problem.items["sink"]] - problem.nodes["first_arc"][problem.items["root"]]
        ).sum()

    @property
    def best(self) -> Solution:
        return best_of(*self.found)

    @property
    def scale(self) -> float:
        """The smaller of the best plan's NPV and its cost. The NPV is too large where doing nothing is ruinous."""
        return min(abs(self._reference_cost - self.best.cost), abs(self.best.cost))

    @property
    def _closed(self) -> bool:
        return self._tables.separable and self.proven and self.best.cost - self.bound <= _TOLERANCE * self.scale

    def run(self) -> None:
        self._start()
        if not (self._closed or self._threads.stopped()):
            self._improve()
        if not (self._closed or self._threads.stopped()):
            self._finish()

    def _keep(self, draft: Draft, solution: Solution) -> list[Solution]:
        solution = reconciled(draft, solution, self.prices)
        return [] if solution.excess else [solution]

    def _start(self) -> None:
        """Find a plan within the limits, and their prices, in a few sweeps."""
        tables, draft = self._tables, self._draft
        bare = draft.load(*tables.paths_of(tables.fixed))
        if tables.unplannable:
            raise conflicts.no_date_in_time(
                tables.study, tables.unplannable, tables.schedule_of(bare.paths, bare.limits)
            )
        draft.sweep()
        if not tables.separable or self._has_sites:
            draft.descend()
        first = draft.evaluate()
        if tables.separable and not self._has_sites:
            self.bound, self.proven = first.cost, True
        if first.excess:
            self._binds, self.prices = True, annealing.find_prices(draft)
            first = annealing.harden(draft, self.prices)
        self.found = self._keep(draft, first)
        if not self.found:
            if (safe := least_excess(draft)).excess:
                raise conflicts.over_the_limits(tables.study, tables.schedule_of(safe.paths, safe.limits))
            self._binds, self.found = True, [safe, *self._keep(draft, annealing.harden(draft, self.prices))]
        if not bare.excess:
            self.found += self._keep(draft, bare)

    def _improve(self) -> None:
        """Anneal in rounds, each followed by a small integer programme while those gain.

        A large one, which may take many times as long, is only tried after a small one that was solved to the end.
        """
        self._solve(most_arcs=0)
        difficulty = 2 if len(self._tables.problem.teams) else int(self._binds)
        branches, idle, costs, sweep_work = True, 0, list[float](), self._draft.sweep_work
        left = self._effort * min(max(_WORK[0], _ALL_SWEEPS * sweep_work), _WORK[1])
        for turn, heats in enumerate(cycle(_HEATS)):
            before = self.best.cost
            # A fleet in several parts keeps the threads busy with one chain, and needs all the work for it.
            chains = heats if len(self._draft.parts) == 1 else heats[:1]
            work = self._effort * _SWEEPS[min(turn, len(_SWEEPS) - 1)] * sweep_work
            # Without teams, one long round does better than two short ones.
            rounds = 3 if difficulty == 2 else 4
            work = left / len(chains) if left < rounds * work * len(chains) or len(chains) == 1 else work
            left -= work * len(chains)
            tasks = [(2 * turn + 1 + index, work, heat) for index, heat in enumerate(chains)]
            found = [each for kept in self._threads.map(self._chain, tasks) for each in kept]
            self.found, costs = self.found + found, costs + [each.cost for each in found]
            tolerance = _TOLERANCE * self.scale
            # The programme's bound is blind to work that a team could share, and so says nothing there.
            near = self.best.cost - self.bound <= _NEAR_THE_BOUND * self.scale and difficulty < 2
            if near and not self._tables.separable and turn and self.best.cost >= before - tolerance:
                break
            if branches and not self._closed:
                annealed = self.best.cost
                self._solve(_FEW_ARCS)
                branches = self.best.cost < annealed - tolerance
                if self._widens and self._tables.separable and not self._closed:
                    self._solve(_MANY_ARCS)
                    branches = self._widens = False
            idle = 0 if self.best.cost < before - tolerance else idle + len(chains)
            agreed = sum(cost <= self.best.cost + tolerance for cost in costs)
            settled = agreed >= _AGREEMENT[difficulty] or idle >= _PATIENCE[difficulty]
            if settled or self._closed or self._threads.stopped() or left < 1:
                break

    def _chain(self, task: tuple[int, float, float]) -> list[Solution]:
        seed, work, heat = task
        draft, start = Draft(self._tables, self._threads, seed), self.best
        draft.load(start.paths, start.limits)
        draft.sweep_work = self._draft.sweep_work
        return self._keep(draft, annealing.anneal(draft, self.prices, work, heat))

    def _finish(self) -> None:
        """Bound what any plan could gain, and take what the larger integer programme finds on the way."""
        if self._widens:
            self._solve(_MANY_ARCS)
        if self._threads.stopped():
            return
        if self.bound == -math.inf or (self._tables.separable and not self._has_sites and not self._closed):
            self._relax_limits()

    def _solve(self, most_arcs: int) -> None:
        """Solve the programme around the best plan: its relaxation, then with whole numbers over so many arcs."""
        draft, tables = self._draft, self._tables
        if not (self._binds or self._has_sites) or self._arcs > _PRICED_ARCS or self._threads.stopped():
            return
        present, items = draft.load(self.best.paths, self.best.limits), len(draft.problem.items)
        arcs = np.concatenate([arcs_of(draft, index, self.prices) for index in range(items)])
        if (relaxed := Programme(draft, present, promising(arcs, _RELAXED_ARCS)).relax()) is None:
            return
        gap, tolerance = relaxed.gap, _TOLERANCE * self.scale / 2
        if most_arcs and gap > tolerance and items <= _MOST_ITEMS_TO_BRANCH:
            kept = promising(relaxed.arcs, int(most_arcs * self._effort**0.5) + 2 * items)
            nodes = math.ceil(self._effort * _ARCS_BY_NODES / len(kept))
            paths, within, ended = Programme(draft, present, kept).solve(nodes, tolerance)
            # A plan that takes an arc left out costs at least the relaxation plus that arc's slack.
            left_out = math.inf if len(kept) == len(relaxed.arcs) else kept["slack"][~kept["taken"]].max(initial=0.0)
            self._widens = ended and left_out < gap and not self._chooses_limits
            gap = min(max(within, gap - left_out), gap)
            if (paths != present.paths).any():
                solved = draft.load(paths, present.limits)
                self.found += self._keep(draft, best_of(solved, annealing.harden(draft, self.prices)))
        # The programme holds the age limits as they are, so it neither prices nor bounds a choice of them.
        if not self._chooses_limits:
            self.prices = relaxed.prices
            self._note_bound(present.cost - gap, tables.separable and len(arcs) <= _RELAXED_ARCS)

    def _relax_limits(self) -> None:
        """The Lagrangian bound: the best plan when the limits only have their prices."""
        draft, exact = self._draft, self._tables.separable and not self._has_sites
        draft.load(self.best.paths, self.best.limits)
        prices = self.prices.copy()
        if self._chooses_limits:
            # A path is chosen without regard to the crew that its age limit takes at time 0, so that crew is free here.
            prices[draft.problem.years + 1] = 0.0
        draft.charge(price=prices)
        draft.descend()
        if prices.any() and not exact:
            draft.anneal(self._effort * min(_SWEEPS[0] * draft.sweep_work, _WORK[0]) / 5, 0.0)
        free, priced = draft.evaluate(), prices > 0
        bound = free.cost + prices[priced] @ (free.use - self._tables.capacities)[priced]
        if not self._threads.stopped():
            self._note_bound(min(bound, self.best.cost), exact)

    def _note_bound(self, bound: float, proven: bool) -> None:
        """Keep the higher of two proven bounds, a proven one before an estimate, and else the later."""
        if proven and self.proven:
            self.bound = max(self.bound, bound)
        elif proven or not self.proven:
            self.bound, self.proven = bound, proven
