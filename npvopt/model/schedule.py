"""A plan checked against its study, and split by pool."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from npvopt.model.checks.plans import PlanCheck
from npvopt.model.plan import Plan, PlannedIntervention, Replacement
from npvopt.model.pools import REPLACEMENT
from npvopt.model.resolved import ResolvedPlant


class Job(NamedTuple):
    """Dated work on one unit: a replacement or an intervention. `pool.effect(unit, kind)` says what it does."""

    at: float
    unit: int
    kind: int = REPLACEMENT
    min_age: float = 0.0  # It is skipped if the unit is working, and younger than this.


class PoolOrder(NamedTuple):
    """All the spares that are ordered on one date."""

    at: float
    quantity: int


class UnitAgeLimit(NamedTuple):
    unit: int
    age: float


class PoolPlan(NamedTuple):
    """One pool's share of a plan. Each tuple is sorted, and a unit is its index in the pool."""

    jobs: tuple[Job, ...] = ()
    orders: tuple[PoolOrder, ...] = ()
    age_limits: tuple[UnitAgeLimit, ...] = ()


Schedule = tuple[PoolPlan, ...]


def resolve(plant: ResolvedPlant, plan: Plan | Mapping[str, Any], table: str = "plan") -> Plan:
    """The plan checked against the plant, with dates in years from the start and names as the study spells them.

    Messages call it by the name of its `table`.
    """
    return PlanCheck(plant, table).run(plan)


def jobs_of(plant: ResolvedPlant, entry: Replacement | PlannedIntervention) -> list[Job]:
    """An entry of a resolved plan, for each of its units."""
    target = plant.target(entry.component)
    if isinstance(entry, Replacement):
        return [Job(entry.at, unit, kind=REPLACEMENT, min_age=entry.min_age or 0.0) for unit in target.units]
    kind = plant.pools[target.pool].kind_named(entry.intervention)
    return [Job(entry.at, unit, kind=kind) for unit in target.units]


def schedule(plant: ResolvedPlant, plan: Plan) -> Schedule:
    """The actions before the horizon, pool by pool and unit by unit."""
    return split(plant, resolve(plant, plan))


def split(plant: ResolvedPlant, plan: Plan) -> Schedule:
    """The schedule of a plan that is already resolved."""
    jobs: list[list[Job]] = [[] for _ in plant.pools]
    quantities: list[Counter[float]] = [Counter() for _ in plant.pools]
    age_limits: list[list[UnitAgeLimit]] = [[] for _ in plant.pools]
    work: list[Replacement | PlannedIntervention] = [*plan.replacements, *plan.interventions]
    for entry in work:
        if entry.at < plant.horizon:
            jobs[plant.target(entry.component).pool] += jobs_of(plant, entry)
    for order in plan.orders:
        if order.at < plant.horizon:
            quantities[plant.pool_of[order.part]][order.at] += order.quantity
    for limit in plan.age_limits:
        target = plant.target(limit.component)
        age_limits[target.pool] += [UnitAgeLimit(unit, limit.age) for unit in target.units]
    return tuple(
        PoolPlan(
            jobs=tuple(sorted(jobs[pool])),
            orders=tuple(PoolOrder(at, quantity) for at, quantity in sorted(quantities[pool].items())),
            age_limits=tuple(sorted(age_limits[pool])),
        )
        for pool in range(len(plant.pools))
    )
