"""Each row of records as what it tells: a life that ended or goes on, or a repair."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from npvopt.files.notes import note
from npvopt.files.records.kinds import RowKind, options_to_fill_in, plain_kind, value_option, with_counts
from npvopt.files.records.layouts import AGES
from npvopt.files.records.reading import Records
from npvopt.files.records.rows import (
    LARGEST,
    Faults,
    cited,
    codes_at,
    count_faults,
    date_faults,
    is_unread,
    spelt_like,
    usable,
)
from npvopt.files.records.settings import FitSettings
from npvopt.model.values import MAX_HORIZON, name_key
from npvopt.support.errors import InputError, quoted, suggestion

_DATED_ENDS = ("failed", "removed", "found_failed", "last_working")
_STILL_WORKING = ("current_age", "last_working")
_SAYS_THAT_IT_ENDED = {
    RowKind.FAILURE: "failed",
    RowKind.REPAIR: "was repaired",
    RowKind.PREVENTIVE: "was taken out",
    RowKind.RETIRED: "was taken out",
}


class Entry(NamedTuple):
    """The life of `quantity` like units, or so many repairs at its `end`. Its moments are all dates, or all ages."""

    row: int
    start: float
    """NaN where a log leaves it to the register."""
    end: float
    """Infinite if the unit still works when the records end."""
    kind: RowKind
    quantity: float = 1
    watched_from: float = 0
    last_working: float = math.inf
    """Before `end` only for a failure found at an inspection."""

    @property
    def failed(self) -> bool:
        return self.kind is RowKind.FAILURE


class History(NamedTuple):
    """What happened at one position, or to the units of one row."""

    name: str
    """The position's, or "" if it has none."""
    lives: list[Entry]
    repairs: list[Entry]
    traits_row: int | None
    """The row that gives its length and covariates. None for a former unit, which the register lacks."""


class Entries:
    """Turns the rows of records into entries, by the meanings of their values and by the mode that is fitted."""

    def __init__(self, records: Records, settings: FitSettings) -> None:
        self.records = records
        self.settings = settings
        self.table = records.table
        self.dated = records.dated
        self._stated_kind = cache(plain_kind)
        self._is_the_mode = cache(
            lambda cell: isinstance(cell, str) and name_key(cell) == name_key(settings.mode or "")
        )
        self._check_mode()

    def _check_mode(self) -> None:
        modes = [mode for mode in dict.fromkeys(row.get("mode") for row in self.table.rows) if isinstance(mode, str)]
        if (mode := self.settings.mode) and not any(map(self._is_the_mode, modes)):
            place = self.table.place(key="mode")
            raise InputError(f"{place}: no row has the mode {quoted(mode)}. {suggestion(mode, modes[:1_000])}")
        if mode and (alike := spelt_like(mode, modes)):
            mend = self.table.source.pin("values", "mode", alike[0], value=mode)
            note(f"{self.table.place(key='mode')}: if {cited(alike)} means {quoted(mode)}, say so, as in {mend}.")

    def without_ignored(self, indices: Iterable[int]) -> list[int]:
        """The rows that tell something. The others need no date and no position, and get no warning."""
        ignored: list[int] = []
        kept: list[int] = []
        for index in indices:
            is_ignored = self._stated_kind(self.table.rows[index].get("event")) is RowKind.IGNORE
            (ignored if is_ignored else kept).append(index)
        if ignored:
            self.table.left_out["as their kind is ignore"] = [self.table.numbers[index] for index in ignored]
        return kept

    def of(self, indices: list[int], faults: Faults) -> list[Entry]:
        """The entries of these rows. A row with a fault is refused or, with `skip_bad_rows`, left out."""
        faults = dict(faults)
        entries = []
        for index in indices:
            row = self.table.rows[index]
            if is_unread(row):
                continue
            key = self._end(row)
            if found := list(self._faults(row, key)):
                faults[index] = [*faults.get(index, ()), *found]
            else:
                entries += self._entries(index, row, key)
        unknown = self._unknown_values(indices)
        if unknown and not self.settings.skip_bad_rows and (self.records.is_log or not faults):
            raise self._refusal_of(unknown)
        for index, value in unknown.items():
            faults[index] = [*faults.get(index, ()), ("event", _no_meaning(value))]
        kept = set(usable(self.table, indices, faults, self.settings.skip_bad_rows))
        entries = [entry for entry in entries if entry.row in kept]
        return self._of_one_mode(entries) if self.settings.mode else entries

    def _end(self, row: dict[str, Any]) -> str | None:
        """The key that says when the life ended, or was last seen to go on."""
        exact = [key for key in (("failed", "removed") if self.dated else ("time",)) if key in row]
        if "found_failed" in row and exact in ([], ["removed"]):
            return "found_failed"
        if exact:
            return min(exact, key=row.__getitem__)
        return next((key for key in _STILL_WORKING if key in row), None)

    def _kind(self, row: dict[str, Any], key: str | None) -> RowKind:
        stated = self._stated_kind(row.get("event"))
        if key == "found_failed" and stated not in (None, RowKind.REPAIR):
            return RowKind.FAILURE
        if stated is RowKind.RETIRED:
            return RowKind.FAILURE if key == "failed" else RowKind.PREVENTIVE
        if stated not in (None, RowKind.DATES):
            return stated
        # Where no column is for failures, an event that has a mode or an unknown value is still one.
        is_event = "failed" not in self.table.titles and ("mode" in row or (stated is None and "event" in row))
        if key in ("time", "failed", "found_failed") or (key == "removed" and is_event):
            return RowKind.REPAIR if self.settings.repairs else RowKind.FAILURE
        return RowKind.PREVENTIVE if key == "removed" else RowKind.WORKING

    def _entries(self, index: int, row: dict[str, Any], key: str | None) -> list[Entry]:
        start = row.get("installed", math.nan) if self.dated else 0.0
        if self.records.is_log and key and "time" in row:
            start = row[key] - row["time"]
        watched_from = row.get("entry", 0.0)
        if self.dated and 0 < watched_from <= MAX_HORIZON:  # It is an age.
            watched_from += start
        last_working = math.inf
        if key == "found_failed":
            last_working = row.get("last_working", 0.0)
        elif "found_failed" not in self.table.titles:
            last_working = row.get("last_working", math.inf)
        entry = Entry(
            row=index,
            start=start,
            end=row[key] if key else math.inf,
            kind=self._kind(row, key),
            quantity=row.get("quantity", 1.0),
            watched_from=watched_from,
            last_working=last_working,
        )
        if "failures" not in self.table.titles:
            return [entry]
        failures = row.get("failures", 0)
        survivors = row.get("survivors", row.get("quantity", failures) - failures)
        return [
            entry._replace(kind=RowKind.REPAIR if self.settings.repairs else RowKind.FAILURE, quantity=failures),
            entry._replace(kind=RowKind.PREVENTIVE if self.records.is_log else RowKind.WORKING, quantity=survivors),
        ]

    def _of_one_mode(self, entries: list[Entry]) -> list[Entry]:
        """A failure by another mode ends its life as a survivor, and a repair by another is no event."""
        kept = []
        modeless = []
        for entry in entries:
            row = self.table.rows[entry.row]
            if entry.kind not in (RowKind.FAILURE, RowKind.REPAIR) or self._is_the_mode(row.get("mode")):
                kept.append(entry)
                continue
            if "mode" not in row and ("event" in row or self.dated):
                modeless.append(entry.row)
            if entry.failed:
                kept.append(entry._replace(kind=RowKind.PREVENTIVE))
        if modeless:
            place = self.table.place(key="mode")
            note(f"{place}: an event with no mode was taken to be of another, in {self.table.rows_named(modeless)}.")
        return kept

    def _unknown_values(self, indices: list[int]) -> dict[int, str]:
        """The rows whose value has no meaning, with that value. Only in a log does a blank need one."""
        if "event" not in self.table.titles or self.settings.repairs:
            return {}
        values = ((index, self.table.rows[index].get("event", "")) for index in indices)
        return {
            index: value
            for index, value in values
            if isinstance(value, str) and not self._stated_kind(value) and (value or self.records.is_log)
        }

    def _refusal_of(self, unknown: dict[int, str]) -> InputError:
        """One message for all, since a log has each value in many rows."""
        first = min(unknown)
        counts = Counter(unknown.values())
        return InputError(
            f"{self.table.place(first, 'event')}: {_no_meaning(unknown[first])} The values with no meaning, and their "
            f"numbers of rows, are {with_counts(counts)}. {options_to_fill_in(counts, {})}"
        )

    def _faults(self, row: dict[str, Any], key: str | None) -> Iterator[tuple[str, str]]:
        titles = self.table.titles
        stated = self._stated_kind(row.get("event"))
        yield from self._date_faults(row) if self.dated else _age_faults(row)
        yield from count_faults(row)
        if "survivors" not in titles and row.get("failures", 0) > row.get("quantity", math.inf):
            yield "failures", f"this is more than {quoted(titles['quantity'])}. Check both."
        has_only_a_status = "event" in titles and "failed" not in titles and not self.records.is_log
        if has_only_a_status and "event" not in row and key in ("time", "removed") and not self.settings.repairs:
            yield "event", f"missing. Say whether the unit failed, as in {value_option('', 'working')}."
        if key is None and self.records.is_log:
            yield self._first_end, "missing. Give the date of the failure: a log has no row for a unit that works."
        elif key is None and not self.dated:
            yield self._first_end, f"missing. Give a value for {self._first_end}."
        elif stated in _SAYS_THAT_IT_ENDED and (key is None or (stated is RowKind.FAILURE and key in _STILL_WORKING)):
            said = f"{quoted(titles['event'])} says that the unit {_SAYS_THAT_IT_ENDED[stated]}"
            yield self._first_end, f"missing, though {said}. Say when."
        if key and row.get("last_working", -math.inf) > row[key]:
            yield "last_working", f"this is after {quoted(titles[key])}. Check both."

    @property
    def _first_end(self) -> str:
        return next(key for key in (_DATED_ENDS if self.dated else AGES) if key in self.table.titles)

    def _date_faults(self, row: dict[str, Any]) -> Iterator[tuple[str, str]]:
        if "installed" not in row and not self.records.is_log:
            yield "installed", "missing. Give the date on which the unit entered service."
        yield from date_faults(row)
        if row.get("time", 0) < 0:
            yield "time", f"{quoted(row['time'])} is negative. Write an age in years."

    def meanings(self, indices: Iterable[int]) -> dict[str, RowKind]:
        """What each value of the event column came to mean in these rows."""
        indices = list(indices)
        position = self.table.positions.get("event", -1)
        if position < 0:
            return {}
        rows = dict(zip(codes_at(self.table, position, indices), indices, strict=True))
        unstated = RowKind.REPAIR if self.settings.repairs else None
        kinds = {code: self._stated_kind(self.table.rows[index].get("event")) for code, index in rows.items()}
        return {code: meant for code, kind in kinds.items() if (meant := kind or (unstated if code else None))}


def _no_meaning(value: str) -> str:
    return f"{quoted(value or None)} is not a choice here, as it does not say what happened."


def _age_faults(row: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key in ("entry", *AGES):
        if row.get(key) and not 1 / LARGEST <= row[key] <= LARGEST:
            yield key, f"{quoted(row[key])} is {'negative' if row[key] < 0 else 'out of range'}. Write an age in years."
    if "entry" in row and 0 <= (end := max((row[key] for key in AGES if key in row), default=-1)) < row["entry"]:
        yield "entry", f"{quoted(row['entry'])} is after the time, {quoted(end)}. Both are ages: check them."
