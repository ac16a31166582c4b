"""The planner's stages, from a quick plan to a bound on what any plan could gain."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from npvopt.model.plan import Plan
from npvopt.model.reference import reference_schedule
from npvopt.model.schedule import Schedule, schedule
from npvopt.model.study import Study
from npvopt.planner import annealing, conflicts
from npvopt.planner.draft import Draft, Solution, parts_of
from npvopt.planner.feasibility import least_excess, reconciled
from npvopt.planner.kernel.records import NONE
from npvopt.planner.neighbours import Move, moves_of
from npvopt.planner.programme import Programme, arcs_of, promising
from npvopt.planner.tables.problem import Tables
from npvopt.planner.threads import Threads


class Proposal(NamedTuple):
    schedules: tuple[Schedule, ...]
    values: tuple[float, ...]
    gap: float
    proven: bool
    budget_prices: tuple[float, ...] | None


class Planner:
    def __init__(self, study: Study, threads: int = 1) -> None:
        self._study, self._threads = study, threads
        fixed = Plan.model_construct(
            None, **{kind: tuple(e for e in entries if e.fixed) for kind, entries in study.plan}
        )
        self._tables = Tables(study, schedule(study, fixed), Threads(threads))
        self._parts = parts_of(self._tables.problem)
        self._prices = np.zeros(len(self._tables.capacities))

    def _cost(self, actions: Schedule) -> float:
        threads = Threads(self._threads)
        tables = Tables(self._study, actions, threads, free=False, grid=self._tables.grid)
        return Draft(tables, parts_of(tables.problem), threads).load(*tables.paths_of(actions)).cost

    @cached_property
    def _reference_cost(self) -> float:
        return self._cost(reference_schedule(self._study))

    def value(self, actions: Schedule) -> float:
        return self._reference_cost - self._cost(actions)

    def moves(self, actions: Schedule, count: int = 4) -> list[Move]:
        draft = Draft(self._tables, self._parts, Threads(1))
        draft.load(*self._tables.paths_of(actions))
        moves = [
            move for index in range(len(draft.problem.items)) for move in moves_of(draft, index, self._prices, count)
        ]
        return sorted(moves, key=lambda move: -move.priced_gain)

    def plan(self, stop: Callable[[], bool] | None = None, effort: float = 1.0) -> Proposal:
        tables, threads, problem = self._tables, Threads(self._threads, stop), self._tables.problem
        bare = tables.paths_of(tables.fixed)
        if tables.unplannable:
            raise conflicts.no_date_in_time(self._study, tables.unplannable, tables.schedule_of(*bare))
        draft = Draft(tables, self._parts, threads)
        draft.load(*bare)
        draft.descend(5)
        sweep_work = draft.work / 3
        found, prices = [draft.evaluate()], self._prices * 0
        if found[0].excess:
            prices = annealing.find_prices(draft, 30)
            found = [annealing.harden(draft, prices)]
        found = [reconciled(draft, found[0], prices)]
        if found[0].excess:
            if (safe := least_excess(draft)).excess:
                raise conflicts.over_the_limits(self._study, tables.schedule_of(safe.paths, safe.limits))
            found = [safe]
        size, gap, proven = len(problem.items), math.inf, False
        scale = min(abs(self._reference_cost - found[0].cost), abs(found[0].cost))
        work = effort * min(sweep_work * 1000, 2e9)

        def chain(seed: int) -> Solution:
            own = Draft(tables, self._parts, threads, seed)
            own.load(found[0].paths, found[0].limits)
            return reconciled(own, annealing.anneal(own, prices, work, min(1, (60 / size) ** 1.0)), prices)

        if not threads.stopped():
            found += threads.map(chain, range(1, 3 if len(self._parts) == 1 else 2))
        best = min(found, key=lambda each: each.rank)
        if not threads.stopped():
            best = draft.load(best.paths, best.limits)
            if size <= 2000:
                arcs = np.concatenate([arcs_of(draft, index, prices) for index in range(size)])
                if relaxed := Programme(draft, best, promising(arcs, 20000)).relax():
                    prices, gap = relaxed.prices, relaxed.gap
                    if gap > 1e-4 * scale:
                        paths, closer = Programme(draft, best, promising(relaxed.arcs, 3500)).solve(
                            10, 1e-4 * scale, {}
                        )
                        gap = closer if len(relaxed.arcs) <= 3500 else gap
                        draft.load(paths, best.limits)
                        found.append(reconciled(draft, annealing.harden(draft, prices), prices))
                    proven = tables.exact and len(arcs) <= 20000 and not problem.items["has_limits"].any()
            else:
                annealing.set_terms(draft, prices)
                draft.descend(5)
                free = draft.evaluate()
                gap = best.cost - free.cost - float(prices @ np.where(prices > 0, free.use - tables.capacities, 0))
                proven = tables.exact and bool((problem.items["site"] == NONE).all())
        found = sorted((each for each in found if not each.excess), key=lambda each: each.cost)
        gap = max(gap - best.cost + found[0].cost, 0.0) + (5e-4 if proven else 3e-3) * scale
        self._prices = prices
        distinct: dict[Any, float] = {}
        for each in found:
            distinct.setdefault(tables.schedule_of(each.paths, each.limits), self._reference_cost - each.cost)
        search, years = self._study.search, problem.years
        by_year = prices[:years] if search.yearly_budget is not None else np.full(years, prices[years])
        budgeted = search.yearly_budget is not None or search.total_budget is not None
        return Proposal(
            tuple(distinct), tuple(distinct.values()), gap, proven, tuple(by_year.tolist()) if budgeted else None
        )
