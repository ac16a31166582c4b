"""A plan's actions in words: as rows, and in a sentence."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from npvopt.model.costs import action_cost, setup_cost, setups
from npvopt.model.fleet import Fleet, fleet_of
from npvopt.model.plan import AgeLimit, Entry, Order, Plan, PlannedIntervention, Replacement
from npvopt.model.schedule import Schedule
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Json

_KINDS = ("replacement", "intervention", "order", "age_limit")
_MOST_RENEWALS = 1000


class Row(NamedTuple):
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


def _row(study: Study, fleet: Fleet, kind: str, entry: Entry) -> Row:
    at = None if isinstance(entry, AgeLimit) else entry.at
    when = f"at age {words.number(entry.age)}" if isinstance(entry, AgeLimit) else words.date(study, entry.at)
    min_age = entry.min_age if isinstance(entry, Replacement) else None
    notes = {
        f"unless working and under {words.years(min_age)} old" if min_age else "": min_age,
        "each time": at is None,
        "fixed": entry.fixed,
        "no effect: not before the horizon": at is not None and at >= study.horizon,
    }
    note, cost = "; ".join(text for text, applies in notes.items() if applies), action_cost(fleet, entry)
    if isinstance(entry, Order):
        return Row(kind, at, when, "Order", entry.part, cost, entry.part, "", entry.quantity, note, entry)
    name, pool, members = fleet.target(entry.component)
    site = fleet.pools[pool].units[members[0]].site
    verb = f"{words.capital(entry.intervention)} on" if isinstance(entry, PlannedIntervention) else "Replace"
    place = fleet.pools[pool].part.name, "" if site is None else fleet.sites[site].name
    return Row(kind, at, when, verb, name, cost, *place, len(members), note, entry)


def _without_failures(fleet: Fleet, pool: int, unit: int, rows: dict[int, Row]) -> Iterator[tuple[int, float, float]]:
    """What a unit's rows do to it if it never fails: each action's row, its date, and the unit's age then."""
    limits = [(index, row.entry.age) for index, row in rows.items() if isinstance(row.entry, AgeLimit)]
    dated = sorted((row.at, index) for index, row in rows.items() if row.at is not None and row.at < fleet.horizon)
    born, now = -fleet.pools[pool].units[unit].age, 0.0
    for at, index in (*dated, (fleet.horizon, -1)):
        for limit_row, limit in limits:
            due = max(born + limit, now)
            if (count := math.ceil((at - due) / limit - 1e-9)) > 0:
                yield from ((limit_row, due + step * limit, limit) for step in range(min(count, _MOST_RENEWALS)))
                born = due + (count - 1) * limit
        if index < 0:
            return
        now, age, entry = at, at - born, rows[index].entry
        yield index, at, age
        if isinstance(entry, PlannedIntervention):
            born += (
                age * fleet.pools[pool].interventions[fleet.pools[pool].kind_named(entry.intervention) - 1].age_removed
            )
        elif isinstance(entry, Replacement) and age >= (entry.min_age or 0):
            born = at


def _with_ages(fleet: Fleet, rows: list[Row]) -> Iterator[Row]:
    """A row of several units is followed on its first."""
    by_unit: dict[tuple[int, int], dict[int, Row]] = defaultdict(dict)
    followed: dict[int, tuple[int, int]] = {}
    for index, row in enumerate(rows):
        if row.kind in ("replacement", "intervention", "age_limit"):
            _, pool, units = fleet.target(row.name)
            followed[index] = pool, units[0]
            for unit in units:
                by_unit[pool, unit][index] = row
    acts = defaultdict(list)
    for place in set(followed.values()):
        for index, at, age in _without_failures(fleet, *place, by_unit[place]):
            if followed[index] == place:
                acts[index].append((at, age))
    for index, row in enumerate(rows):
        if row.at is None:
            yield row._replace(dates=[at for at, _ in acts[index]])
        else:
            then = acts[index][0][1] if acts[index] else None
            yield row._replace(age=then, dates=[row.at] if row.at < fleet.horizon else [])


def plan_rows(study: Study, plan: Plan, schedule: Schedule) -> list[Row]:
    """A resolved plan's entries by date and site, each site's set-up after its work; then the age limits."""
    fleet = fleet_of(study)
    rows = [_row(study, fleet, kind, entry) for kind in _KINDS for entry in getattr(plan, f"{kind}s")]
    for at, site in setups(fleet, schedule):
        if cost := setup_cost(fleet, site, at):
            name = fleet.sites[site].name
            rows.append(Row("setup", at, words.date(study, at), "Set-up at", name, cost, site=name))
    places = {site.name: index for index, site in enumerate(fleet.sites)}
    return sorted(
        _with_ages(fleet, rows),
        key=lambda row: (math.inf, 0) if row.at is None else (row.at, places.get(row.site, len(places))),
    )


def _span(rows: Sequence[Row]) -> str:
    first, last = rows[0].when, rows[-1].when
    return f"in {first}" if first == last else f"between {first} and {last}"


def _named(rows: Sequence[Row], names: Sequence[str]) -> str:
    """ "a and b in 2027 and c in 2030"."""
    by_date = defaultdict(list)
    for row, name in zip(rows, names, strict=True):
        by_date[row.when].append(name)
    return words.listed([f"{words.listed(each)} in {when}" for when, each in by_date.items()])


def _counted(rows: Sequence[Row], noun: str) -> str:
    return words.several(sum(row.units for row in rows), noun)


def _intervention(row: Row) -> str:
    return row.entry.intervention if isinstance(row.entry, PlannedIntervention) else ""


def _spares(orders: Sequence[Row]) -> str:
    return _counted(orders, "spare") + (f" of {orders[0].part}" if len({row.part for row in orders}) == 1 else "")


def plan_in_brief(study: Study, rows: Sequence[Row]) -> str:
    """What a plan's rows do, as an order in lower case. Nothing for a plan that never acts."""
    acting = [row for row in rows if (row.at or 0) < study.horizon]
    dated, works, orders, limits = ([row for row in acting if row.kind == kind] for kind in _KINDS)
    if max(len(dated), len(works)) > words.MOST_NAMED:
        kinds = words.listed(list(dict.fromkeys(map(_intervention, works))))
        counted = [
            dated and f"make {_counted(dated, 'preventive replacement')}",
            works and f"carry out {_counted(works, 'intervention')} ({kinds})",
            orders and f"order {_spares(orders)}",
        ]
        span = _span([row for row in acting if row.at is not None])
        clauses = [f"{words.listed([each for each in counted if isinstance(each, str)])} {span}"]
    else:
        named = [
            dated and "replace " + _named(dated, [row.name for row in dated]),
            works and "carry out " + _named(works, [f"{_intervention(row)} on {row.name}" for row in works]),
            orders and f"order {_spares(orders)} {_span(orders)}",
        ]
        clauses = [each for each in named if isinstance(each, str)]
    if len(limits) > words.MOST_NAMED:
        clauses.append(f"set age limits on {_counted(limits, 'component')}")
    elif limits:
        clauses.append("renew " + words.listed([f"{row.name} {row.when}" for row in limits]))
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))
