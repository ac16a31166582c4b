"""A plan checked against its study, and split by pool."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from npvopt.model.errors import InputError, Location, Problem, describe, inside, placed, quoted, suggestion
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import AgeLimit, Order, Plan, Replacement
from npvopt.model.plant import Plant
from npvopt.model.schema import entries, reading_warnings, salvage, unknown_key, with_warnings
from npvopt.model.values import MAX_EVENTS, MAX_STOCK, from_start, name_key


class PoolPlan(NamedTuple):
    """One pool's share of a plan. Each tuple is sorted, and a unit is its index in the pool."""

    replacements: tuple[tuple[float, int, float], ...] = ()  # Date, unit, minimum age.
    orders: tuple[tuple[float, int], ...] = ()  # Date, quantity.
    age_limits: tuple[tuple[int, float], ...] = ()  # Unit, age.


Schedule = tuple[PoolPlan, ...]


def resolve(study: Plant, plan: Plan | Mapping[str, Any]) -> Plan:
    """The plan checked against the study, with dates in years from the start and names as the study spells them."""
    return _Resolver(study).run(plan)


def schedule(study: Plant, plan: Plan) -> tuple[PoolPlan, ...]:
    """The actions before the horizon, pool by pool and unit by unit."""
    resolver = _Resolver(study)
    plan = resolver.run(plan)
    replacements: list[list[tuple[float, int, float]]] = [[] for _ in study.parts]
    limits: list[list[tuple[int, float]]] = [[] for _ in study.parts]
    orders: dict[str, Counter[float]] = {part.name: Counter() for part in study.parts}
    for each in plan.replacements:
        if each.at < study.horizon:
            target = resolver.targets[name_key(each.component)]
            replacements[target.pool] += [(each.at, unit, each.min_age or 0.0) for unit in target.units]
    for order in plan.orders:
        if order.at < study.horizon:
            orders[order.part][order.at] += order.quantity
    for limit in plan.age_limits:
        target = resolver.targets[name_key(limit.component)]
        limits[target.pool] += [(unit, limit.age) for unit in target.units]
    return tuple(
        PoolPlan(tuple(sorted(dated)), tuple(sorted(ordered.items())), tuple(sorted(aged)))
        for dated, ordered, aged in zip(replacements, orders.values(), limits, strict=True)
    )


class _Resolver:
    def __init__(self, study: Plant) -> None:
        self.study = study
        self.targets = fleet_of(study).targets
        self.names = [target.name for target in self.targets.values()]
        self.parts = {name_key(part.name): part for part in study.parts}
        self.problems: list[Problem] = []
        self.taken: set[tuple[float | None, int, int]] = set()
        self.ordered: Counter[tuple[str, float]] = Counter()
        self.events = 0.0

    def run(self, plan: Any) -> Plan:
        if not isinstance(plan, Plan | Mapping):
            raise InputError(Problem(f"{quoted(plan)} is not a plan. Write a [plan] table.", ("plan",)))
        lists, kinds = dict(plan), list(Plan.model_fields)
        self.problems += [Problem(unknown_key(key, kinds), ("plan", str(key))) for key in lists if key not in kinds]
        resolved = Plan.model_construct(
            replacements=tuple(self.actions(lists, "replacements", Replacement)),
            orders=tuple(self.actions(lists, "orders", Order)),
            age_limits=tuple(self.actions(lists, "age_limits", AgeLimit)),
        )
        if self.problems:
            raise InputError(*placed(self.problems, lambda location: describe(location, {"plan": plan})))
        return with_warnings(resolved, reading_warnings(plan))

    def actions(self, lists: Mapping[str, Any], kind: str, schema: Any) -> Iterator[Any]:
        for index, entry in enumerate(entries(lists.get(kind, ()), ("plan", kind), self.problems)):
            here = ("plan", kind, index)
            if self.events > MAX_EVENTS or (action := salvage(schema, entry, here, self.problems, {})) is None:
                continue
            at = None if schema is AgeLimit else self.date(action.at, here)
            changes = self.order(action, at, here) if schema is Order else self.renewal(action, at, here)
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

    def renewal(self, action: Replacement | AgeLimit, at: float | None, here: Location) -> dict[str, Any]:
        if (target := self.targets.get(name_key(action.component))) is None:
            mend = suggestion(action.component, self.names, len(self.problems))
            self.problems.append(Problem(f"unknown component {quoted(action.component)}. {mend}", (*here, "component")))
            return {}
        slots = {(at, target.pool, unit) for unit in target.units}
        if not self.taken.isdisjoint(slots) and not math.isnan(at or 0):
            what = "has two age limits" if at is None else "is replaced twice on one date"
            who = quoted(target.name) if len(slots) == 1 else f"a unit of {quoted(target.name)}"
            self.problems.append(Problem(f"{who} {what}. Keep one.", here))
        self.taken |= slots
        self.count(len(slots) * (self.study.horizon / action.age if isinstance(action, AgeLimit) else 1), here)
        return {"component": target.name}

    def count(self, events: float, here: Location) -> None:
        self.events += events
        if self.events > MAX_EVENTS:
            mend = "Raise the age, which is in years." if here[1] == "age_limits" else "Plan fewer actions."
            self.problems.append(Problem(f"the plan puts more than {MAX_EVENTS:,} events in one history. {mend}", here))
