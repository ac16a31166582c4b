"""The changes that a plan makes to the reference, entry by entry, each with the edit that would undo it."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from npvopt.estimate.edits import Edit
from npvopt.model.fleet import Fleet
from npvopt.model.instants import instant
from npvopt.model.pools import REPLACEMENT, Pool
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, Schedule, UnitAgeLimit

_Entry = TypeVar("_Entry", Job, PoolOrder, UnitAgeLimit)
_AnyEntry = Job | PoolOrder | UnitAgeLimit


class Undoing(NamedTuple):
    change: dict[str, Any]  # As an explanation lists it.
    edit: Edit


def _pairs(
    before: Sequence[_Entry], after: Sequence[_Entry], likenesses: Sequence[Callable[[_Entry], Hashable]]
) -> Iterator[tuple[_Entry | None, _Entry | None]]:
    """The entries that differ. Those that are alike in the first way are paired, in order, then in the next."""
    old = sorted(set(before) - set(after))
    new = sorted(set(after) - set(before))
    for likeness in likenesses:
        unpaired = defaultdict(list)
        for entry in reversed(old):
            unpaired[likeness(entry)].append(entry)
        left = []
        for entry in new:
            if alike := unpaired.get(likeness(entry)):
                yield alike.pop(), entry
            else:
                left.append(entry)
        old = sorted(entry for entries in unpaired.values() for entry in entries)
        new = left
    yield from ((entry, None) for entry in old)
    yield from ((None, entry) for entry in new)


def _differences(before: PoolPlan, after: PoolPlan) -> Iterator[tuple[_AnyEntry | None, _AnyEntry | None]]:
    yield from _pairs(
        before.jobs, after.jobs, [lambda job: (job.unit, instant(job.at)), lambda job: (job.unit, job.kind)]
    )
    yield from _pairs(before.age_limits, after.age_limits, [lambda limit: limit.unit])
    yield from _pairs(before.orders, after.orders, [lambda order: instant(order.at), lambda order: order.quantity])


def _written(pool: Pool, name: str, entry: _AnyEntry) -> tuple[str, dict[str, Any]]:
    """Its kind, and the entry as a plan has it."""
    if isinstance(entry, PoolOrder):
        return "order", {"part": name, "at": entry.at, "quantity": entry.quantity}
    if isinstance(entry, UnitAgeLimit):
        return "age_limit", {"component": name, "age": entry.age}
    if entry.kind == REPLACEMENT:
        return "replacement", {"component": name, "at": entry.at} | (
            {"min_age": entry.min_age} if entry.min_age else {}
        )
    return "intervention", {"component": name, "intervention": pool.effect(entry.unit, entry.kind).name, "at": entry.at}


def _as_plan(entries: Sequence[_AnyEntry | None]) -> PoolPlan:
    return PoolPlan(
        jobs=tuple(entry for entry in entries if isinstance(entry, Job)),
        orders=tuple(entry for entry in entries if isinstance(entry, PoolOrder)),
        age_limits=tuple(entry for entry in entries if isinstance(entry, UnitAgeLimit)),
    )


def _undoing(fleet: Fleet, pool: int, name: str, pairs: Sequence[tuple[_AnyEntry | None, _AnyEntry | None]]) -> Undoing:
    """`pairs` are one change, for each of the units that `name` stands for."""
    written = [None if entry is None else _written(fleet.pools[pool], name, entry) for entry in pairs[0]]
    before, after = (None if each is None else each[1] for each in written)
    kind, entry = [each for each in written if each is not None][-1]
    if before is None or after is None:
        change = "added" if before is None else "dropped"
    else:
        change = "altered" if instant(before.get("at", 0.0)) == instant(after.get("at", 0.0)) else "moved"
    names: dict[str, Any] = {key: entry[key] for key in ("component", "part", "intervention") if key in entry}
    return Undoing(
        change={"kind": kind, **names, "change": change, "reference": before, "plan": after},
        edit=Edit(pool, old=_as_plan([new for _, new in pairs]), new=_as_plan([old for old, _ in pairs]), sort=change),
    )


def undoings(fleet: Fleet, whole: Schedule) -> Iterator[Undoing]:
    """A change that all the units of a row have is one, under the row's name."""
    for index, (pool, before, after) in enumerate(zip(fleet.pools, fleet.reference, whole, strict=True)):
        alike = defaultdict(list)
        for pair in _differences(before, after):
            entry = pair[0] or pair[1]
            if isinstance(entry, Job | UnitAgeLimit):
                shape = tuple(each._replace(unit=0) if isinstance(each, Job | UnitAgeLimit) else None for each in pair)
                alike[pool.units[entry.unit].row, shape].append((entry.unit, pair))
            else:
                yield _undoing(fleet, index, pool.part.name, [pair])
        for (row, _), changed in alike.items():
            component = fleet.study.components[row]
            if len(changed) == component.count:
                yield _undoing(fleet, index, component.name, [pair for _, pair in changed])
            else:
                yield from (_undoing(fleet, index, pool.units[unit].name, [pair]) for unit, pair in changed)
