"""A plan checked against its study, and split by pool."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from npvopt.model.fleet import fleet_of
from npvopt.model.plan import AgeLimit, Order, Plan, PlannedIntervention, Replacement
from npvopt.model.plant import Plant
from npvopt.model.schema import entries, reading_warnings, salvage, unknown_key, with_warnings
from npvopt.model.search import TOLERANCE
from npvopt.model.values import MAX_EVENTS, MAX_STOCK, from_start, name_key
from npvopt.support.errors import InputError, Location, Problem, describe, inside, placed, quoted, suggestion


class PoolPlan(NamedTuple):
    """One pool's share of a plan. Each tuple is sorted, and a unit is its index in the pool."""

    replacements: tuple[tuple[float, int, float], ...] = ()  # Date, unit, minimum age.
    orders: tuple[tuple[float, int], ...] = ()  # Date, quantity.
    age_limits: tuple[tuple[int, float], ...] = ()  # Unit, age.
    interventions: tuple[tuple[float, int, int], ...] = ()  # Date, unit, index among the pool's interventions.


Schedule = tuple[PoolPlan, ...]


def dated_work(plan: PoolPlan) -> list[tuple[float, int]]:
    """The date and the unit of each replacement and intervention: what takes a crew and a set-up."""
    return [(at, unit) for at, unit, _ in (*plan.replacements, *plan.interventions)]


def resolve(study: Plant, plan: Plan | Mapping[str, Any], table: str = "plan") -> Plan:
    """The plan checked against the study, with dates in years from the start and names as the study spells them.

    Messages call it by the name of its `table`.
    """
    return _Resolver(study, table).run(plan)


def schedule(study: Plant, plan: Plan) -> tuple[PoolPlan, ...]:
    """The actions before the horizon, pool by pool and unit by unit."""
    fleet, plan = fleet_of(study), resolve(study, plan)
    replacements, limits, interventions = ([list[Any]() for _ in fleet.pools] for _ in range(3))
    orders: list[Counter[float]] = [Counter() for _ in fleet.pools]
    for each in plan.replacements:
        if each.at < study.horizon:
            _, pool, units = fleet.target(each.component)
            replacements[pool] += [(each.at, unit, each.min_age or 0.0) for unit in units]
    for work in plan.interventions:
        if work.at < study.horizon:
            _, pool, units = fleet.target(work.component)
            interventions[pool] += [(work.at, unit, fleet.intervention(pool, work.intervention)) for unit in units]
    for order in plan.orders:
        if order.at < study.horizon:
            orders[fleet.pool_of[order.part]][order.at] += order.quantity
    for limit in plan.age_limits:
        _, pool, units = fleet.target(limit.component)
        limits[pool] += [(unit, limit.age) for unit in units]
    return tuple(
        PoolPlan._make(tuple(sorted(actions)) for actions in (dated, ordered.items(), aged, other))
        for dated, ordered, aged, other in zip(replacements, orders, limits, interventions, strict=True)
    )


class _Resolver:
    def __init__(self, study: Plant, table: str) -> None:
        self.study, self.table, self.fleet = study, table, fleet_of(study)
        self.parts = {name_key(part.name): part for part in study.parts}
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
            if self.events > MAX_EVENTS or (action := salvage(schema, entry, here, self.problems, {})) is None:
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
        instant = at if at is None or math.isnan(at) else round(at / TOLERANCE)
        places = [(instant, target.pool, unit) for unit in target.units]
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
        part, _, known = self.fleet.pools[pool]
        names = {name_key(each.name): each.name for each in known}
        if name_key(action.intervention) not in names:
            mend = suggestion(action.intervention, list(names.values())) if names else "Add it under [[interventions]]."
            text = f"unknown intervention {quoted(action.intervention)} for the part {quoted(part.name)}. {mend}"
            self.problems.append(Problem(text, (*here, "intervention")))
        return names.get(name_key(action.intervention), action.intervention)

    def count(self, events: float, here: Location) -> None:
        self.events += events
        if self.events > MAX_EVENTS:
            mend = "Raise the age, which is in years." if here[1] == "age_limits" else "Plan fewer actions."
            self.problems.append(Problem(f"the plan puts more than {MAX_EVENTS:,} events in one history. {mend}", here))
