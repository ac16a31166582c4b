"""Systems: components whose downtime is priced together, as trains of which some may be redundant."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import model_validator

from npvopt.model.keys import Kind, key
from npvopt.model.schema import Schema
from npvopt.model.values import DAYS_PER_YEAR, Name, Quantity, amounts

_Cost = Annotated[float | tuple[float, ...], amounts("the cost with one train down")]


class System(Schema):
    """Trains in parallel. A train is down while any of its components is."""

    name: Name
    needed: Quantity | None = key("The trains that must work. By default all of them.", default=None)
    downtime_cost_per_day: Annotated[_Cost, Kind("money", "day", listed=True)] | None = key(
        "While too few trains work. Or a list for one, two and more trains down.", default=None
    )
    downtime_cost_per_year: Annotated[_Cost, Kind("money", "year", listed=True)] | None = key(
        "In place of downtime_cost_per_day.", default=None
    )

    if TYPE_CHECKING:

        def __init__(self, **keys: Any) -> None: ...

    @model_validator(mode="after")
    def _one_cost(self) -> Self:
        costs = [cost for cost in (self.downtime_cost_per_day, self.downtime_cost_per_year) if cost is not None]
        if not costs:
            raise ValueError("the system has no cost. Give downtime_cost_per_day or downtime_cost_per_year.")
        if len(costs) > 1:
            raise ValueError("both downtime_cost_per_day and downtime_cost_per_year are given. Keep one.")
        return self


class ResolvedSystem(NamedTuple):
    name: str
    trains: tuple[tuple[tuple[int, int], ...], ...]  # Each train's members, as a pool and a unit in it.
    costs_per_year: tuple[float, ...]  # By the number of trains down, from none to all.
    needed: int  # With fewer trains working, it is unavailable.


def resolve_system(system: System, trains: Sequence[Sequence[tuple[int, int]]]) -> ResolvedSystem:
    cost, per_year = system.downtime_cost_per_year, 1
    if cost is None:
        cost, per_year = system.downtime_cost_per_day or 0.0, DAYS_PER_YEAR
    needed = system.needed or len(trains)
    if not isinstance(cost, tuple):
        cost = (*[0.0] * (len(trains) - needed), cost)
    costs = (cost[min(down, len(cost) - 1)] * per_year for down in range(len(trains)))
    return ResolvedSystem(system.name, trains=tuple(map(tuple, trains)), costs_per_year=(0.0, *costs), needed=needed)


def tied_pools(pools: int, systems: Sequence[ResolvedSystem]) -> tuple[tuple[int, ...], ...]:
    """The groups of pools that systems tie together. Different groups have independent costs."""
    groups = [{pool} for pool in range(pools)]
    for system in systems:
        members = {pool for train in system.trains for pool, _ in train}
        tied = set().union(*(groups[pool] for pool in members))
        for pool in tied:
            groups[pool] = tied
    return tuple(tuple(sorted(group)) for pool, group in enumerate(groups) if pool == min(group))
