"""Checks a plan against its plant, and leaves out what a later study has outlived."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from npvopt.model.instants import TOLERANCE, instant
from npvopt.model.plan import AgeLimit, Entry, Order, Plan, PlannedIntervention, Replacement, own_start_year
from npvopt.model.resolved import ResolvedPlant, Target
from npvopt.model.schema import entries, reading_warnings, salvage, unknown_key, with_warnings
from npvopt.model.values import MAX_HORIZON, MAX_STOCK, YEARS_PAST, from_start, name_key
from npvopt.support.errors import InputError, Location, Problem, describe, inside, placed, quoted, suggestion
from npvopt.support.words import listed, when

_MOST_NAMED = 30


class PlanCheck:
    """One pass over one plan. Messages call it by the name of its `table`."""

    def __init__(self, plant: ResolvedPlant, table: str) -> None:
        self._plant = plant
        self._table = table
        self._start_year = plant.plant.start_year
        self._parts = {name_key(pool.part.name): pool.part for pool in plant.pools}
        self._problems: list[Problem] = []
        self._taken: dict[tuple[int | None, int, int], type] = {}
        self._ordered: Counter[tuple[str, float]] = Counter()
        self._events = 0.0
        self._past: list[str] = []
        self._gone: list[str] = []
        self._counted_from: int | None = None

    def run(self, plan: Any) -> Plan:
        if not isinstance(plan, Plan | Mapping):
            raise InputError(Problem(f"{quoted(plan)} is not a plan. Write a [{self._table}] table.", (self._table,)))
        lists = dict(plan)
        if self._start_year not in (None, own_start_year(plan)):
            self._counted_from = own_start_year(plan)
        kinds = list(Plan.model_fields)
        self._problems += [
            Problem(unknown_key(key, kinds), (self._table, str(key))) for key in lists if key not in kinds
        ]
        resolved = Plan.model_construct(
            replacements=tuple(self._entries(lists, "replacements", Replacement)),
            orders=tuple(self._entries(lists, "orders", Order)),
            age_limits=tuple(self._entries(lists, "age_limits", AgeLimit)),
            interventions=tuple(self._entries(lists, "interventions", PlannedIntervention)),
        )
        if self._problems:
            raise InputError(*placed(self._problems, lambda location: describe(location, {self._table: plan})))
        return with_warnings(resolved, [*reading_warnings(plan), *self._warnings()])

    def _warnings(self) -> Iterator[str]:
        if self._past:
            yield (
                f"The {self._table} has entries from before {self._start_year}, which are left out: "
                f"{listed(self._past, most=_MOST_NAMED)}. The register does not show them as done. "
                "Give a new date to any that is still to do, and put spares that were bought in stock or on_order."
            )
        if self._gone:
            names = listed(dict.fromkeys(self._gone), most=_MOST_NAMED)
            yield f"The reference's entries for {names} are left out, since the study has no such name."

    def _entries(self, lists: Mapping[str, Any], kind: str, schema: Any) -> Iterator[Any]:
        for index, typed in enumerate(entries(lists.get(kind, ()), (self._table, kind), self._problems)):
            if self._events > self._plant.most_events:
                return
            here = (self._table, kind, index)
            entry = salvage(schema, typed, here, self._problems, {})
            if entry is not None and (settled := self._settled(entry, here)) is not None:
                yield settled

    def _settled(self, entry: Entry, here: Location) -> Entry | None:
        """The entry with its date from the start and the study's own spellings. None if it is left out."""
        at = None if isinstance(entry, AgeLimit) else self._date(entry.at, here)
        if self._is_gone(entry):
            return None
        if at is not None and at < 0:
            self._note_past(entry, at)
            return None
        if isinstance(entry, Order):
            assert at is not None
            changes = self._order(entry, at, here)
        else:
            changes = self._work(entry, at, here)
        if at is not None:
            changes["at"] = at
        is_same = all(getattr(entry, key) == value for key, value in changes.items())
        return entry if is_same else entry.with_keys(**changes)

    def _date(self, at: float, here: Location) -> float:
        if self._counted_from is not None and at <= MAX_HORIZON:
            at += self._counted_from
        try:
            return from_start(at, self._start_year, years_past=YEARS_PAST)
        except ValueError as error:
            self._problems += inside((*here, "at"), error)
            return math.nan  # Equal to no other date and after none, so nothing more is said of it.

    def _is_gone(self, entry: Entry) -> bool:
        """A plan in force may be last year's, and name what has been taken out of the register since."""
        if self._table != "reference" or self._start_year is None:
            return False
        name, known = (entry.part, self._parts) if isinstance(entry, Order) else (entry.component, self._plant.targets)
        if name_key(name) in known:
            return False
        self._gone.append(name)
        return True

    def _note_past(self, entry: Entry, at: float) -> None:
        if isinstance(entry, Order):
            what = f"the order of {entry.part}"
        elif isinstance(entry, PlannedIntervention):
            what = f"the {entry.intervention} of {entry.component}"
        elif self._is_done(entry.component, at):
            return
        else:
            what = f"the replacement of {entry.component}"
        self._past.append(f"{what} in {when(self._start_year, at)}")

    def _is_done(self, component: str, at: float) -> bool:
        """Whether the present unit dates from the year of a past replacement, or later."""
        target = self._plant.targets.get(name_key(component))
        if target is None or target.pool < 0:
            return False
        unit = self._plant.pools[target.pool].units[target.units[0]]
        return not unit.waiting and unit.age <= -math.floor(at) + TOLERANCE

    def _order(self, order: Order, at: float, here: Location) -> dict[str, Any]:
        if (part := self._parts.get(name_key(order.part))) is None:
            mend = suggestion(order.part, list(self._plant.pool_of), len(self._problems))
            self._problems.append(Problem(f"unknown part {quoted(order.part)}. {mend}", (*here, "part")))
            return {}
        if part.last_order is not None and at > part.last_order:
            last = part.last_order + (self._start_year or 0)
            text = f"the order is after the last_order of {quoted(part.name)}, {last:.6g}. Move it earlier or drop it."
            self._problems.append(Problem(text, (*here, "at")))
        self._ordered[part.name, at] += order.quantity
        if self._ordered[part.name, at] > MAX_STOCK and not math.isnan(at):
            text = f"the orders of this date add up to more than {MAX_STOCK:,} units. Order fewer."
            self._problems.append(Problem(text, (*here, "quantity")))
        self._count(1, here)
        return {"part": part.name}

    def _work(
        self, entry: Replacement | AgeLimit | PlannedIntervention, at: float | None, here: Location
    ) -> dict[str, Any]:
        if (target := self._plant.targets.get(name_key(entry.component))) is None:
            mend = suggestion(entry.component, self._plant.target_names, len(self._problems))
            self._problems.append(Problem(f"unknown component {quoted(entry.component)}. {mend}", (*here, "component")))
            return {}
        if at is None or not math.isnan(at):
            self._take(target, type(entry), at, here)
        times = self._plant.horizon / entry.age if isinstance(entry, AgeLimit) else 1
        self._count(len(target.units) * times, here)
        if isinstance(entry, PlannedIntervention) and target.pool >= 0:
            return {"component": target.name, "intervention": self._intervention(entry, target.pool, here)}
        return {"component": target.name}

    def _take(self, target: Target, kind: type, at: float | None, here: Location) -> None:
        """A unit has one job on a date, and one age limit."""
        moment = None if at is None else instant(at)
        places = [(moment, target.pool, unit) for unit in target.units]
        if clash := next(filter(None, map(self._taken.get, places)), None):
            if kind is AgeLimit:
                what = "has two age limits"
            elif clash is kind is Replacement:
                what = "is replaced twice on one date"
            else:
                what = "has two pieces of work on one date"
            who = quoted(target.name) if len(places) == 1 else f"a unit of {quoted(target.name)}"
            self._problems.append(Problem(f"{who} {what}. Keep one.", here))
        self._taken |= dict.fromkeys(places, kind)

    def _intervention(self, entry: PlannedIntervention, pool: int, here: Location) -> str:
        record = self._plant.pools[pool]
        names = {name_key(each.name): each.name for each in record.interventions}
        if name_key(entry.intervention) not in names:
            mend = suggestion(entry.intervention, list(names.values())) if names else "Add it under [[interventions]]."
            text = f"unknown intervention {quoted(entry.intervention)} for the part {quoted(record.part.name)}. {mend}"
            self._problems.append(Problem(text, (*here, "intervention")))
        return names.get(name_key(entry.intervention), entry.intervention)

    def _count(self, events: float, here: Location) -> None:
        self._events += events
        if self._events > self._plant.most_events:
            mend = "Raise the age, which is in years." if here[1] == "age_limits" else "Plan fewer actions."
            text = f"the plan puts more than {self._plant.most_events:,} events in one history. {mend}"
            self._problems.append(Problem(text, here))
