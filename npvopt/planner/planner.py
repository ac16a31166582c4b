"""The planner as the search sees it: schedules in, schedules out."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule, schedule
from npvopt.model.study import Study
from npvopt.planner.draft import Draft
from npvopt.planner.neighbours import Move, moves_of
from npvopt.planner.stages import Stages
from npvopt.planner.tables.problem import Tables
from npvopt.planner.threads import Threads

_MOST_SCHEDULES, _NEARLY_AS_GOOD = 4, 0.05
# What the gap allows for the grid of exact equations, and for an estimate. Each is a share of the NPV, or of the cost
# if that is smaller and the equations are exact.
_GRID_ERROR, _OTHER_ERROR = 5e-4, 3e-3


class Proposal(NamedTuple):
    """What the planner found."""

    schedules: tuple[Schedule, ...]
    """Different whole plans, best first. Each keeps every limit but those on risk."""
    values: tuple[float, ...]
    """Their mean NPVs by the equations."""
    gap: float
    """How much more than the first any plan could gain. It is infinite if the planner was stopped before it knew."""
    proven: bool
    """Whether that is sure, up to the grid of the equations. Otherwise it is an estimate."""
    budget_prices: tuple[float, ...] | None
    """For each year, the mean NPV that one more unit of its budget would add. With only a total budget, of that."""
    prices: tuple[float, ...]
    """Those of all the budgets and crews, for `moves` and `adapted`."""


class Planner:
    """Plans a study from renewal equations. Its results do not depend on the number of threads.

    Args:
        study: Every plan keeps the `fixed` entries of its plan, and is valued against its reference.
        threads: How many to use.
    """

    def __init__(self, study: Study, threads: int = 1) -> None:
        self._study, self._threads = study, threads
        fixed = {kind: tuple(entry for entry in entries if entry.fixed) for kind, entries in study.plan}
        self._tables = Tables(study, schedule(fleet_of(study), Plan.model_construct(None, **fixed)), Threads(threads))

    def plan(self, stop: Callable[[], bool] | None = None, effort: float = 1.0) -> Proposal:
        """The best plans found. Raises `LimitsConflict` if none keeps the limits.

        Args:
            stop: Polled on the calling thread. Once it is true, the best plans so far are soon returned.
            effort: Multiplies the work, which is counted and not timed.
        """
        stages = Stages(self._tables, Threads(self._threads, stop), self._reference_cost, effort)
        stages.run()
        values, value = dict[Schedule, float](), self._reference_cost - stages.best.cost
        for solution in sorted(stages.found, key=lambda each: each.cost):
            if len(values) < _MOST_SCHEDULES and solution.cost <= stages.best.cost + _NEARLY_AS_GOOD * abs(value):
                actions = self._tables.schedule_of(solution.paths, solution.limits)
                values.setdefault(actions, self._reference_cost - solution.cost)
        proven = stages.proven and self._tables.exact
        error = (_GRID_ERROR if proven else _OTHER_ERROR) * (stages.scale if self._tables.exact else abs(value))
        gap = float(max(stages.best.cost - stages.bound, 0.0) + error)
        proven, prices = bool(proven) and gap < math.inf, tuple(stages.prices.tolist())
        return Proposal(tuple(values), tuple(values.values()), gap, proven, self._budget_prices(prices), prices)

    def value(self, actions: Schedule) -> float:
        """The mean NPV of any schedule, by the equations. It takes about as long as making the planner."""
        return self._reference_cost - self._cost(actions)

    def moves(self, actions: Schedule, prices: Sequence[float], count: int = 4) -> list[Move]:
        """The changes to a schedule that are best at these prices, best first.

        Args:
            actions: The schedule. A date that the planner does not have is taken as the nearest that it has.
            prices: A proposal's.
            count: How many to give for each unit and for each part's orders, besides doing nothing.
        """
        draft = Draft(self._tables, Threads(1))
        draft.load(*self._tables.paths_of(actions))
        items = range(len(draft.problem.items))
        moves = [move for index in items for move in moves_of(draft, index, np.array(prices), count)]
        return sorted(moves, key=lambda move: -move.priced_gain)

    def adapted(self, actions: Schedule, pool: int, prices: Sequence[float]) -> Schedule:
        """A schedule with one pool's work made to suit its orders, at these prices. It may break a limit."""
        draft = Draft(self._tables, Threads(1))
        draft.load(*self._tables.paths_of(actions))
        draft.charge(price=prices)
        draft.adapt(pool)
        suited = self._tables.schedule_of(draft.state.paths, draft.state.limits)[pool]
        return (*actions[:pool], suited, *actions[pool + 1 :])

    @cached_property
    def _reference_cost(self) -> float:
        return self._cost(fleet_of(self._study).reference)

    def _cost(self, actions: Schedule) -> float:
        threads, tables = Threads(self._threads), self._tables
        if actions != tables.fixed or any(
            unit.replace_by < math.inf for pool in tables.fleet.pools for unit in pool.units
        ):
            tables = Tables(self._study, actions, threads, free=False, grid=tables.grid)
        return Draft(tables, threads).load(*tables.paths_of(actions)).cost

    def _budget_prices(self, prices: tuple[float, ...]) -> tuple[float, ...] | None:
        search, years = self._study.search, self._tables.problem.years
        if search.yearly_budget is not None:
            return prices[:years]
        return None if search.total_budget is None else (prices[years],) * years
