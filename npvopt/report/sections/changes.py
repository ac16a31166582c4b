"""How one plan differs from another, component by component."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from npvopt.model.fleet import fleet_of
from npvopt.model.pools import Pool
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Table, abridged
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


class _Work(NamedTuple):
    moment: float  # A date, or an age limit's age.
    is_age: bool
    text: str  # With "{}" in the moment's place.
    name: str = ""  # An intervention's.


def _work_by_unit(pool: Pool, plan: PoolPlan) -> dict[int, list[_Work]]:
    work = defaultdict(list)
    for at, unit, kind, min_age in plan.jobs:
        text = f"{{}} unless under {words.number(min_age)}" if min_age else "{}"
        work[unit].append(_Work(at, False, text, pool.effect(unit, kind).name if kind else ""))
    for unit, age in plan.age_limits:
        work[unit].append(_Work(age, True, "at age {}"))
    for at, quantity in plan.orders:
        work[_SPARES].append(_Work(at, False, f"{{}} (×{quantity})" if quantity > 1 else "{}"))
    return {unit: sorted(each, key=lambda one: (one.is_age, one.moment)) for unit, each in work.items()}


def _told(study: Study, work: Sequence[_Work], unnamed: str) -> str:
    """`unnamed` is what to call work that is no intervention."""
    moments = (words.number(each.moment) if each.is_age else words.date(study, each.moment) for each in work)
    told = (
        words.noted(each.text.format(moment), each.name or unnamed) for each, moment in zip(work, moments, strict=True)
    )
    return ", ".join(told) or "never"


def _kind(before: Sequence[_Work], after: Sequence[_Work]) -> str:
    if not before or not after:
        return "added" if after else "dropped"
    if [each[1:] for each in before] != [each[1:] for each in after]:
        return "changed"
    later = {new.moment > old.moment for old, new in zip(before, after, strict=True) if new != old}
    return "changed" if len(later) > 1 else "deferred" if True in later else "brought forward"


def _pool_changes(study: Study, pool: Pool, old: PoolPlan, new: PoolPlan) -> Iterator[Change]:
    before, after = _work_by_unit(pool, old), _work_by_unit(pool, new)
    pairs = {unit: (before.get(unit, []), after.get(unit, [])) for unit in sorted({*before, *after})}
    changed = [unit for unit, (was, now) in pairs.items() if was != now]

    def change(unit: int, name: str, site: str | None = None) -> Change:
        was, now = pairs[unit]
        unnamed = "replace" if any(each.name for each in (*was, *now)) else ""
        told = _told(study, was, unnamed), _told(study, now, unnamed)
        first = min((0 if each.is_age else each.moment for each in {*was} ^ {*now}), default=0)
        return Change(name, pool.part.name, site or "", *told, _kind(was, now), unit == _SPARES, first)

    for row, members in groupby((unit for unit in changed if unit != _SPARES), lambda unit: pool.units[unit].row):
        component, units = study.components[row], list(members)
        if len(units) == component.count and all(pairs[unit] == pairs[units[0]] for unit in units):
            yield change(units[0], component.name, component.site)
        else:
            yield from (change(unit, pool.units[unit].name, component.site) for unit in units)
    if _SPARES in changed:
        yield change(_SPARES, f"spare {pool.part.name}")


def changes(study: Study, old: Schedule, new: Schedule) -> list[Change]:
    """What `new` does differently, part by part. The units of a row that all change alike go by the row's name."""
    pools = zip(fleet_of(study).pools, old, new, strict=True)
    return [change for pool, was, now in pools if was != now for change in _pool_changes(study, pool, was, now)]


def changes_in_a_line(study: Study, old: Schedule, new: Schedule) -> str:
    if any(map(any, old)) and not any(map(any, new)):
        return "Plan nothing"
    told = [f"{each.name}: {each.before} → {each.after}" for each in changes(study, old, new)]
    if len(told) > _MOST_IN_A_LINE:
        told[_MOST_IN_A_LINE - 1 :] = [f"and {len(told) - _MOST_IN_A_LINE + 1:,} more changes"]
    return "; ".join(told) or "No change"


def changes_in_brief(valued: ValuedPlan) -> str:
    """What a plan changes in the plan in force, in a sentence or two. A few changes are named, and more are counted."""
    found, sentences = changes(valued.study, valued.reference, valued.schedule), []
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
    """The soonest changes come first. Nothing where there is no plan in force."""
    if not (valued.in_force and valued.departs):
        return []
    found = sorted(changes(valued.study, valued.reference, valued.schedule), key=lambda each: each.first)
    rows = [(each.name, each.kind, each.before, each.after, each.part, each.site) for each in found]
    header = ["Work on", "Change", "Plan in force", "This plan", "Part", "Site"]
    table = Table(header, rows, "llllll", "What changes from the plan in force", 40)
    narrow = abridged(table._replace(header=header[:4]), _MOST_ROWS, "the report of --out DIR has")
    return [table._replace(brief=narrow.brief or [narrow])]
