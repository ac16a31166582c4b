"""A plan checked against its study, and split by pool."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from npvopt.model.instants import instant
from npvopt.model.plan import AgeLimit, Order, Plan, PlannedIntervention, Replacement
from npvopt.model.pools import REPLACEMENT
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.schema import entries, reading_warnings, salvage, unknown_key, with_warnings
from npvopt.model.values import MAX_STOCK, from_start, name_key
from npvopt.support.errors import InputError, Location, Problem, describe, inside, placed, quoted, suggestion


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
    return _Resolver(plant, table).run(plan)


def jobs_of(plant: ResolvedPlant, entry: Replacement | PlannedIntervention) -> list[Job]:
    """An entry of a resolved plan, for each of its units."""
    target = plant.target(entry.component)
    if isinstance(entry, Replacement):
        return [Job(entry.at, unit, kind=REPLACEMENT, min_age=entry.min_age or 0.0) for unit in target.units]
    kind = plant.pools[target.pool].kind_named(entry.intervention)
    return [Job(entry.at, unit, kind=kind) for unit in target.units]


def schedule(plant: ResolvedPlant, plan: Plan) -> Schedule:
    """The actions before the horizon, pool by pool and unit by unit."""
    plan = resolve(plant, plan)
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


class _Resolver:
    def __init__(self, fleet: ResolvedPlant, table: str) -> None:
        self.study, self.table, self.fleet = fleet.plant, table, fleet
        self.parts = {name_key(part.name): part for part in self.study.parts}
        self.problems: list[Problem] = []
        self.taken: dict[tuple[float | None, int, int], type] = {}
        self.ordered: Counter[tuple[str, float]] = Counter()
        self.events = 0.0

    def run(self, plan: Any) -> Plan:
        if not isinstance(plan, Plan | Mapping):
            raise InputError(Problem(f"{quoted(plan)} is not a plan. Write a [{self.table}] table.", (self.table,)))
        lists, kinds = dict(plan), list(Plan.model_fields)
        self.problems += [Problem(unknown_key(key, kinds), (self.table, str(key))) for key in lists if key not in kinds]
        resolved = Plan.model_construct(
            replacements=tuple(self.actions(lists, "replacements", Replacement)),
            orders=tuple(self.actions(lists, "orders", Order)),
            age_limits=tuple(self.actions(lists, "age_limits", AgeLimit)),
            interventions=tuple(self.actions(lists, "interventions", PlannedIntervention)),
        )
        if self.problems:
            raise InputError(*placed(self.problems, lambda location: describe(location, {self.table: plan})))
        return with_warnings(resolved, reading_warnings(plan))

    def actions(self, lists: Mapping[str, Any], kind: str, schema: Any) -> Iterator[Any]:
        for index, entry in enumerate(entries(lists.get(kind, ()), (self.table, kind), self.problems)):
            here = (self.table, kind, index)
            if (
                self.events > self.fleet.most_events
                or (action := salvage(schema, entry, here, self.problems, {})) is None
            ):
                continue
            at = None if schema is AgeLimit else self.date(action.at, here)
            changes = self.order(action, at, here) if schema is Order else self.work(action, at, here)
            changes |= {} if at is None else {"at": at}
            same = all(getattr(action, key) == value for key, value in changes.items())
            yield action if same else action.model_copy(update=changes)

    def date(self, at: float, here: Location) -> float:
        try:
            return from_start(at, self.study.start_year)
        except ValueError as error:
            self.problems += inside((*here, "at"), error)
            return math.nan  # Equal to no other date and after none, so nothing more is said of it.

    def order(self, order: Order, at: Any, here: Location) -> dict[str, Any]:
        if (part := self.parts.get(name_key(order.part))) is None:
            mend = suggestion(order.part, [part.name for part in self.study.parts], len(self.problems))
            self.problems.append(Problem(f"unknown part {quoted(order.part)}. {mend}", (*here, "part")))
            return {}
        if part.last_order is not None and at > part.last_order:
            last = part.last_order + (self.study.start_year or 0)
            text = f"the order is after the last_order of {quoted(part.name)}, {last:.6g}. Move it earlier or drop it."
            self.problems.append(Problem(text, (*here, "at")))
        self.ordered[part.name, at] += order.quantity
        if self.ordered[part.name, at] > MAX_STOCK and not math.isnan(at):
            text = f"the orders of this date add up to more than {MAX_STOCK:,} units. Order fewer."
            self.problems.append(Problem(text, (*here, "quantity")))
        self.count(1, here)
        return {"part": part.name}

    def work(
        self, action: Replacement | AgeLimit | PlannedIntervention, at: float | None, here: Location
    ) -> dict[str, Any]:
        if (target := self.fleet.targets.get(name_key(action.component))) is None:
            mend = suggestion(action.component, [each.name for each in self.fleet.targets.values()], len(self.problems))
            self.problems.append(Problem(f"unknown component {quoted(action.component)}. {mend}", (*here, "component")))
            return {}
        moment = at if at is None or math.isnan(at) else instant(at)
        places = [(moment, target.pool, unit) for unit in target.units]
        if (clash := next(filter(None, map(self.taken.get, places)), None)) and not math.isnan(at or 0):
            what = "has two age limits" if at is None else "has two pieces of work on one date"
            what = "is replaced twice on one date" if clash is type(action) is Replacement else what
            who = quoted(target.name) if len(places) == 1 else f"a unit of {quoted(target.name)}"
            self.problems.append(Problem(f"{who} {what}. Keep one.", here))
        self.taken |= dict.fromkeys(places, type(action))
        self.count(len(places) * (self.study.horizon / action.age if isinstance(action, AgeLimit) else 1), here)
        if isinstance(action, PlannedIntervention) and target.pool >= 0:
            return {"component": target.name, "intervention": self.intervention(action, target.pool, here)}
        return {"component": target.name}

    def intervention(self, action: PlannedIntervention, pool: int, here: Location) -> str:
        part, known = self.fleet.pools[pool].part, self.fleet.pools[pool].interventions
        names = {name_key(each.name): each.name for each in known}
        if name_key(action.intervention) not in names:
            mend = suggestion(action.intervention, list(names.values())) if names else "Add it under [[interventions]]."
            text = f"unknown intervention {quoted(action.intervention)} for the part {quoted(part.name)}. {mend}"
            self.problems.append(Problem(text, (*here, "intervention")))
        return names.get(name_key(action.intervention), action.intervention)

    def count(self, events: float, here: Location) -> None:
        self.events += events
        if self.events > self.fleet.most_events:
            mend = "Raise the age, which is in years." if here[1] == "age_limits" else "Plan fewer actions."
            text = f"the plan puts more than {self.fleet.most_events:,} events in one history. {mend}"
            self.problems.append(Problem(text, here))
