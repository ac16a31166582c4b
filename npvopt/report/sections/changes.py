"""How one plan differs from another, component by component."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from npvopt.model.fleet import Fleet
from npvopt.model.pools import Pool
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Json, Table, Text, abridged
from npvopt.report.sections.plan import ValuedPlan

_MOST_IN_A_LINE = 4
_MOST_ROWS = 20
_MOST_NAMED = 6
_KINDS = ("added", "dropped", "brought forward", "deferred", "changed")
_SPARES = -1  # Stands for a part's orders among its units.


class Change(NamedTuple):
    """What two plans do to a component, or to a part's spares, where they differ."""

    name: str
    part: str
    site: str
    before: str
    after: str
    kind: str  # One of `_KINDS`.
    spares: bool
    first: float  # The first date on which the plans differ; 0 for an age limit.
    worth: Json | None = None  # The mean NPV lost if this change alone were undone.


class _Planned(NamedTuple):
    moment: float  # A date, or an age limit's age.
    is_age: bool
    text: str  # With "{}" in the moment's place.
    name: str = ""  # An intervention's.


def _job(at: float, min_age: float | None, intervention: str) -> _Planned:
    return _Planned(at, False, f"{{}} unless under {words.number(min_age)}" if min_age else "{}", intervention)


def _age_limit(age: float) -> _Planned:
    return _Planned(age, True, "at age {}")


def _order(at: float, quantity: int) -> _Planned:
    return _Planned(at, False, f"{{}} (×{quantity})" if quantity > 1 else "{}")


def _work_by_unit(pool: Pool, plan: PoolPlan) -> dict[int, list[_Planned]]:
    work = defaultdict(list)
    for job in plan.jobs:
        work[job.unit].append(_job(job.at, job.min_age, pool.effect(job.unit, job.kind).name if job.kind else ""))
    for limit in plan.age_limits:
        work[limit.unit].append(_age_limit(limit.age))
    for order in plan.orders:
        work[_SPARES].append(_order(order.at, order.quantity))
    return {unit: sorted(each, key=lambda one: (one.is_age, one.moment)) for unit, each in work.items()}


def _told(study: Study, work: Sequence[_Planned], unnamed: str) -> str:
    """`unnamed` is what to call work that is no intervention."""
    moments = (words.number(each.moment) if each.is_age else words.date(study, each.moment) for each in work)
    told = (
        words.noted(each.text.format(moment), each.name or unnamed) for each, moment in zip(work, moments, strict=True)
    )
    return ", ".join(told) or "never"


def _kind(before: Sequence[_Planned], after: Sequence[_Planned]) -> str:
    if not before or not after:
        return "added" if after else "dropped"
    if [each[1:] for each in before] != [each[1:] for each in after]:
        return "changed"
    later = {new.moment > old.moment for old, new in zip(before, after, strict=True) if new != old}
    return "changed" if len(later) > 1 else "deferred" if True in later else "brought forward"


def _change(fleet: Fleet, pool: int, name: str | None, was: Sequence[_Planned], now: Sequence[_Planned]) -> Change:
    """`name` is a component's, or None for the pool's spares."""
    part = fleet.pools[pool].part.name
    site = None if name is None else fleet.pools[pool].units[fleet.target(name).units[0]].site
    unnamed = "replace" if any(each.name for each in (*was, *now)) else ""
    return Change(
        name=name or f"spare {part}",
        part=part,
        site="" if site is None else fleet.sites[site].name,
        before=_told(fleet.study, was, unnamed),
        after=_told(fleet.study, now, unnamed),
        kind=_kind(was, now),
        spares=name is None,
        first=min((0 if each.is_age else each.moment for each in {*was} ^ {*now}), default=0),
    )


def _pool_changes(fleet: Fleet, index: int, old: PoolPlan, new: PoolPlan) -> Iterator[Change]:
    pool = fleet.pools[index]
    before = _work_by_unit(pool, old)
    after = _work_by_unit(pool, new)
    pairs = {unit: (before.get(unit, []), after.get(unit, [])) for unit in sorted({*before, *after})}
    changed = [unit for unit, (was, now) in pairs.items() if was != now]
    for row, members in groupby((unit for unit in changed if unit != _SPARES), lambda unit: pool.units[unit].row):
        component = fleet.study.components[row]
        units = list(members)
        if len(units) == component.count and all(pairs[unit] == pairs[units[0]] for unit in units):
            yield _change(fleet, index, component.name, *pairs[units[0]])
        else:
            yield from (_change(fleet, index, pool.units[unit].name, *pairs[unit]) for unit in units)
    if _SPARES in changed:
        yield _change(fleet, index, None, *pairs[_SPARES])


def _entry(entry: Json | None) -> list[_Planned]:
    """An entry of a plan's JSON, if there is one."""
    if entry is None:
        return []
    if "age" in entry:
        return [_age_limit(entry["age"])]
    if "quantity" in entry:
        return [_order(entry["at"], entry["quantity"])]
    return [_job(entry["at"], entry.get("min_age"), entry.get("intervention", ""))]


def _valued_change(fleet: Fleet, record: Json) -> Change:
    """One of an explanation's `changes`."""
    name = record.get("component")
    pool = fleet.pool_of[record["part"]] if name is None else fleet.target(name).pool
    change = _change(fleet, pool, name, was=_entry(record["reference"]), now=_entry(record["plan"]))
    return change._replace(worth=record["worth"])


def changes(fleet: Fleet, old: Schedule, new: Schedule) -> list[Change]:
    """What `new` does differently, part by part. The units of a row that all change alike go by the row's name."""
    pools = enumerate(zip(old, new, strict=True))
    return [change for pool, (was, now) in pools if was != now for change in _pool_changes(fleet, pool, was, now)]


def changes_in_a_line(fleet: Fleet, old: Schedule, new: Schedule) -> str:
    if any(map(any, old)) and not any(map(any, new)):
        return "Plan nothing"
    told = [f"{each.name}: {each.before} → {each.after}" for each in changes(fleet, old, new)]
    if len(told) > _MOST_IN_A_LINE:
        told[_MOST_IN_A_LINE - 1 :] = [f"and {len(told) - _MOST_IN_A_LINE + 1:,} more changes"]
    return "; ".join(told) or "No change"


def changes_in_brief(valued: ValuedPlan) -> str:
    """What a plan changes in the plan in force, in a sentence or two. A few changes are named, and more are counted."""
    found = changes(valued.fleet, valued.fleet.reference, valued.schedule)
    sentences = []
    for spares, subject, word, noun in ((False, "work is", "on", "component"), (True, "spares are", "for", "part")):
        clauses: list[str] = []
        for kind in _KINDS:
            if names := [
                each.part if spares else each.name for each in found if (each.kind, each.spares) == (kind, spares)
            ]:
                count = f"{len(names):,}" if clauses else words.several(len(names), noun)
                clauses.append(
                    f"{kind} {word} {words.listed(names, _MOST_NAMED) if len(found) <= _MOST_NAMED else count}"
                )
        if clauses:
            sentences.append(
                f"{subject} {'; '.join(clauses) if len(found) <= _MOST_NAMED else words.listed(clauses, 5)}"
            )
    return "Compared with the plan in force, " + " ".join([f"{sentences[0]}.", *map(words.sentence, sentences[1:])])


def changes_table(valued: ValuedPlan) -> list[Block]:
    """Nothing where there is no plan in force. Changes that were valued come by their worth, and others by date."""
    if not (valued.in_force and valued.departs):
        return []
    notes: list[Block] = []
    if records := valued.explanation.get("changes"):
        ranked = sorted(records, key=lambda record: -record["worth"]["value"])
        found = [_valued_change(valued.fleet, record) for record in ranked]
        meaning = "A change's worth is the mean NPV lost if it alone is undone, which the limits may not allow."
        notes.append(Text(meaning, "note"))
    else:
        found = sorted(changes(valued.fleet, valued.fleet.reference, valued.schedule), key=lambda each: each.first)
    worths = words.column([each.worth for each in found])
    rows = [
        (each.name, each.kind, each.before, each.after, worth, each.part, each.site)
        for each, worth in zip(found, worths, strict=True)
    ]
    worth = words.noted("Worth", valued.study.currency)
    header = ["Work on", "Change", "Plan in force", "This plan", worth, "Part", "Site"]
    table = Table(header, rows, "llllrll", "What changes from the plan in force", 40)
    narrow = abridged(table._replace(header=header[:5]), _MOST_ROWS, "the report of --out DIR has")
    return [table._replace(brief=narrow.brief or [narrow]), *notes]
