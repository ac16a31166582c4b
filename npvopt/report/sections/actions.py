"""A plan's actions in words: as rows, and in a sentence."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from npvopt.model.costs import action_cost, setup_cost, setups
from npvopt.model.course import Step, course
from npvopt.model.fleet import Fleet
from npvopt.model.instants import instant
from npvopt.model.plan import AgeLimit, Entry, Order, Plan, PlannedIntervention, Replacement
from npvopt.model.schedule import Job, Schedule
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Json

_KINDS = ("replacement", "intervention", "order", "age_limit")
_MOST_RENEWALS = 1000


class ActionRow(NamedTuple):
    """An entry of a plan, or a set-up that its entries bring. An age limit's cost is that of one replacement."""

    kind: str  # One of `_KINDS`, or "setup".
    at: float | None
    when: str
    verb: str
    name: str
    cost: float  # Undiscounted.
    part: str = ""
    site: str = ""
    units: int = 0
    note: str = ""
    entry: Entry | None = None
    age: float | None = None
    """The unit's age on the date, if nothing fails first."""
    dates: Sequence[float] = ()
    """When it acts before the horizon, if nothing fails first."""
    at_once: int = 0
    """How many units an age limit finds too old at the start."""

    @property
    def subject(self) -> str:
        if self.kind == "order":
            return f"{words.several(self.units, 'spare')} of {self.name}"
        return words.noted(self.name, f"{self.units:,} units" if self.units > 1 else "")

    @property
    def action(self) -> str:
        return f"{self.verb} {self.subject}"


def action_key(kind: str, entry: Json) -> tuple[object, ...]:
    """What an entry of a plan shares with its copy in the explanation's `actions`."""
    return kind, *(entry.get(key) for key in ("component", "part", "intervention", "at", "age", "quantity"))


class _Courses:
    """What a plan does to each unit if it never fails."""

    def __init__(self, fleet: Fleet, schedule: Schedule) -> None:
        self._fleet = fleet
        self._jobs: dict[tuple[int, int], list[Job]] = defaultdict(list)
        self._age_limits = {}
        for pool, plan in enumerate(schedule):
            for job in plan.jobs:
                self._jobs[pool, job.unit].append(job)
            for limit in plan.age_limits:
                self._age_limits[pool, limit.unit] = limit.age

    def _steps(self, pool: int, unit: int) -> Iterator[Step]:
        jobs = self._jobs.get((pool, unit), [])
        age_limit = self._age_limits.get((pool, unit), math.inf)
        return course(self._fleet.pools[pool], unit, jobs, age_limit, self._fleet.horizon)

    def age_at(self, pool: int, unit: int, at: float) -> float | None:
        """When its job of this date begins. None if that job would be skipped."""
        dated = (step for step in self._steps(pool, unit) if not step.by_age_limit)
        return next((step.before.age for step in dated if instant(step.job.at) == instant(at)), None)

    def renewals(self, pool: int, unit: int) -> Iterator[float]:
        """The dates on which its age limit acts."""
        return (step.job.at for step in self._steps(pool, unit) if step.by_age_limit)


def _note(fleet: Fleet, entry: Entry) -> str:
    notes = []
    if isinstance(entry, Replacement) and entry.min_age:
        notes.append(f"unless working and under {words.years(entry.min_age)} old")
    if isinstance(entry, AgeLimit):
        notes.append("each time")
    if entry.fixed:
        notes.append("fixed")
    if not isinstance(entry, AgeLimit) and entry.at >= fleet.horizon:
        notes.append("no effect: not before the horizon")
    return "; ".join(notes)


def _row(fleet: Fleet, courses: _Courses, kind: str, entry: Entry) -> ActionRow:
    """A row of several units is followed on its first."""
    at = None if isinstance(entry, AgeLimit) else entry.at
    when = f"at age {words.number(entry.age)}" if isinstance(entry, AgeLimit) else words.date(fleet.study, entry.at)
    dates = [at] if at is not None and at < fleet.horizon else []
    cost = action_cost(fleet, entry)
    row = ActionRow(kind, at, when, verb="", name="", cost=cost, note=_note(fleet, entry), entry=entry, dates=dates)
    if isinstance(entry, Order):
        return row._replace(verb="Order", name=entry.part, part=entry.part, units=entry.quantity)
    name, pool, units = fleet.target(entry.component)
    site = fleet.pools[pool].units[units[0]].site
    row = row._replace(
        verb=f"{words.capital(entry.intervention)} on" if isinstance(entry, PlannedIntervention) else "Replace",
        name=name,
        part=fleet.pools[pool].part.name,
        site="" if site is None else fleet.sites[site].name,
        units=len(units),
    )
    if at is not None:
        return row._replace(age=courses.age_at(pool, units[0], at))
    return row._replace(
        dates=list(islice(courses.renewals(pool, units[0]), _MOST_RENEWALS)),
        at_once=sum(next(courses.renewals(pool, unit), None) == 0 for unit in units),
    )


def plan_rows(fleet: Fleet, plan: Plan, schedule: Schedule) -> list[ActionRow]:
    """A resolved plan's entries by date and site, each site's set-up after its work; then the age limits."""
    courses = _Courses(fleet, schedule)
    rows = [_row(fleet, courses, kind, entry) for kind in _KINDS for entry in getattr(plan, f"{kind}s")]
    for at, site in setups(fleet, schedule):
        if cost := setup_cost(fleet, site, at):
            name = fleet.sites[site].name
            rows.append(ActionRow("setup", at, words.date(fleet.study, at), "Set-up at", name, cost, site=name))
    places = {site.name: index for index, site in enumerate(fleet.sites)}
    return sorted(
        rows, key=lambda row: (math.inf, 0) if row.at is None else (row.at, places.get(row.site, len(places)))
    )


def _span(rows: Sequence[ActionRow]) -> str:
    first = rows[0].when
    last = rows[-1].when
    return f"in {first}" if first == last else f"between {first} and {last}"


def _named(rows: Sequence[ActionRow], names: Sequence[str]) -> str:
    """ "a and b in 2027 and c in 2030"."""
    by_date = defaultdict(list)
    for row, name in zip(rows, names, strict=True):
        by_date[row.when].append(name)
    return words.listed([f"{words.listed(each)} in {when}" for when, each in by_date.items()])


def _counted(rows: Sequence[ActionRow], noun: str) -> str:
    return words.several(sum(row.units for row in rows), noun)


def _intervention(row: ActionRow) -> str:
    return row.entry.intervention if isinstance(row.entry, PlannedIntervention) else ""


def _spares(orders: Sequence[ActionRow]) -> str:
    return _counted(orders, "spare") + (f" of {orders[0].part}" if len({row.part for row in orders}) == 1 else "")


def _age_limits(rows: Sequence[ActionRow]) -> str:
    if len(rows) > words.MOST_NAMED:
        told = f"set age limits on {_counted(rows, 'component')}"
    else:
        told = "renew " + words.listed([f"{row.name} {row.when}" for row in rows])
    at_once = sum(row.at_once for row in rows)
    return f"{told}, which replaces {words.several(at_once, 'unit')} at once" if at_once else told


def _in_numbers(dated: Sequence[ActionRow], works: Sequence[ActionRow], orders: Sequence[ActionRow]) -> list[str]:
    clauses = []
    if dated:
        clauses.append(f"make {_counted(dated, 'preventive replacement')}")
    if works:
        kinds = words.listed(dict.fromkeys(map(_intervention, works)))
        clauses.append(f"carry out {_counted(works, 'intervention')} ({kinds})")
    if orders:
        clauses.append(f"order {_spares(orders)}")
    by_date = sorted([*dated, *works, *orders], key=lambda row: row.at or 0.0)
    return [f"{words.listed(clauses)} {_span(by_date)}"]


def _by_name(dated: Sequence[ActionRow], works: Sequence[ActionRow], orders: Sequence[ActionRow]) -> list[str]:
    clauses = []
    if dated:
        clauses.append("replace " + _named(dated, [row.name for row in dated]))
    if works:
        clauses.append("carry out " + _named(works, [f"{_intervention(row)} on {row.name}" for row in works]))
    if orders:
        clauses.append(f"order {_spares(orders)} {_span(orders)}")
    return clauses


def plan_in_brief(study: Study, rows: Sequence[ActionRow]) -> str:
    """What a plan's rows do, as an order in lower case. Nothing for a plan that never acts."""
    acting = [row for row in rows if (row.at or 0) < study.horizon]
    dated, works, orders, limits = ([row for row in acting if row.kind == kind] for kind in _KINDS)
    tell = _in_numbers if max(len(dated), len(works)) > words.MOST_NAMED else _by_name
    clauses = tell(dated, works, orders)
    if limits:
        clauses.append(_age_limits(limits))
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))
