"""Today's planner and simulator behind the interfaces that they are about to have. It goes when they do."""

from typing import Any, NamedTuple

from npvopt import planner
from npvopt.model.fleet import Fleet
from npvopt.model.limits import Row


def warm_up() -> None:
    """Nothing yet."""


def objective_scale(mean_npv: float, reference_cost: float) -> float:
    return min(abs(mean_npv), max(reference_cost - mean_npv, abs(mean_npv) / 100))


class _Conflict(NamedTuple):
    nearest: Any
    proven: bool = False
    limits: tuple[Any, ...] = ()
    late: bool = True


class _Found(NamedTuple):
    schedules: Any
    values: Any
    gap: float
    proven: bool
    prices: Any
    caveat: None = None


class Planner:
    exact = False

    def __init__(self, fleet: Fleet, threads: int) -> None:
        self._old, self._fleet = planner.Planner(fleet.study, threads), fleet
        self.value = self._old.value

    def plan(self, stop: Any, **_: Any) -> Any:
        try:
            found = self._old.plan(stop)
        except planner.LimitsConflict as error:
            error.conflict = _Conflict(error.nearest)
            raise
        prices = {Row(-1, index): price for index, price in enumerate(found.prices)}
        budgets = [index for index, limit in enumerate(self._fleet.limits) if limit.name.endswith("_budget")]
        prices |= {Row(budgets[0], year): price for year, price in enumerate(found.budget_prices or ())}
        return _Found(found.schedules, found.values, found.gap, found.proven, prices)

    def levels(self, actions: Any) -> Any:
        return {}

    def moves(self, actions: Any, prices: Any) -> Any:
        return self._old.moves(actions, [price for row, price in prices.items() if row.limit < 0])

    def adapted(self, actions: Any, pool: int, prices: Any) -> Any:
        return self._old.adapted(actions, pool, [price for row, price in prices.items() if row.limit < 0])
