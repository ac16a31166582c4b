"""A table of records as the lives of units, and those lives as ages within the dates observed."""

import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from npvopt.analysis.fitting.lifetimes import Lifetimes
from npvopt.files.notes import note
from npvopt.files.records.columns.candidates import Columns
from npvopt.files.records.columns.outcomes import Outcome
from npvopt.files.records.columns.roles import assign_roles
from npvopt.files.records.columns.statuses import Roles
from npvopt.files.records.rows import Faults, is_unread, note_rows, usable
from npvopt.files.records.settings import Settings
from npvopt.files.records.sources import Opened
from npvopt.files.tabular.columns import RawColumn
from npvopt.model.values import MAX_HORIZON
from npvopt.support.errors import InputError, quoted

_LONGEST = 1e9
_AGES = ("time", "found_failed", "last_working")
_DATES = ("failed", "removed", "found_failed", "last_working")


class Life(NamedTuple):
    """The life of `quantity` like units. Its moments are all dates, or all ages with a `start` of 0."""

    row: int
    start: float
    """NaN where a log leaves it to the register."""
    end: float
    """Infinite if the unit still works when the records end."""
    outcome: Outcome
    quantity: float = 1
    entry: float = 0
    """The unit was not watched before this."""
    last_working: float = math.inf
    """Before `end` only for a failure found at an inspection."""

    @property
    def failed(self) -> bool:
        return self.outcome is Outcome.FAILED


class Records:
    """A table of lives or, given the `squeezed` names of a `register`, a log of failures."""

    roles: Roles

    def __init__(self, opened: Opened, windowed: bool, register: Collection[str] | None) -> None:
        def revise(raw: list[RawColumn], place: str) -> list[RawColumn]:
            columns = Columns(raw, place)
            self.roles = assign_roles(columns, windowed=windowed, register=register)
            return columns.settled()

        self.is_log = register is not None
        self.table = opened.read(revise)
        if self.roles.statuses and self.roles.statuses.assumes:
            note(f"{self.table.sheet}: {self.roles.statuses.reading()}.")

    def readings(self) -> list[str]:
        """Sentences on which units were taken to have failed, and when."""
        under = {key: f"under {quoted(title)}" for key, title in self.table.titles.items()}
        moment, said = "A date" if self.roles.dated else "An age", []
        if self.roles.statuses:
            said.append(self.roles.statuses.reading())
        elif "failures" in under:
            survivors = f", and one {under['survivors']} those still working" if "survivors" in under else ""
            said.append(f"A number {under['failures']} counts the units that failed{survivors}")
        elif "failed" in under:
            said.append(f"A date {under['failed']} is a failure")
            said[-1] += "" if self.is_log else ", and with none the unit had not failed"
        elif "time" in under:
            said.append(f"Every age {under['time']} is a failure, as no column says otherwise")
        if "last_working" in under:
            found = under.get("found_failed") or under.get("failed") or under.get("time") or under["removed"]
            said.append(
                f"{moment} {found} is when a failure was found, some time after the one {under['last_working']}"
            )
        return [f"{sentence[0].upper()}{sentence[1:]}." for sentence in said]

    def lives(self, indices: list[int], faults: Faults, skip: bool) -> list[Life]:
        """The lives in these rows. A row with a fault is refused or, with `skip`, left out."""
        faults, lives = dict(faults), []
        for index in indices:
            row = self.table.rows[index]
            if is_unread(row):
                continue
            if found := list(self._faults(row)):
                faults[index] = [*faults.get(index, ()), *found]
            else:
                lives += self._lives(index, row)
        kept = set(usable(self.table, indices, faults, skip))
        return [life for life in lives if life.row in kept]

    def _status(self, row: dict[str, Any]) -> Outcome | None:
        return self.roles.statuses.of(row.get("event")) if self.roles.statuses else None

    def _end(self, row: dict[str, Any]) -> str | None:
        """The key that says when the life ended, or was last seen to go on."""
        exact = [key for key in (("failed", "removed") if self.roles.dated else ("time",)) if key in row]
        if "found_failed" in row and exact in ([], ["removed"]):
            return "found_failed"
        return min(exact, key=row.__getitem__, default="last_working" if "last_working" in row else None)

    def _lives(self, index: int, row: dict[str, Any]) -> list[Life]:
        key, status, titles = self._end(row), self._status(row), self.table.titles
        start = row.get("installed", math.nan) if self.roles.dated else 0.0
        if self.is_log and key and "time" in row:
            start = row[key] - row["time"]
        entry = row.get("entry", 0.0)
        if self.roles.dated and 0 < entry <= MAX_HORIZON:
            entry += start
        if key == "found_failed" or (key == "failed" and status in self.roles.failures_despite):
            status = Outcome.FAILED
        by_column = {"time": Outcome.FAILED, "failed": Outcome.FAILED, "removed": Outcome.CENSORED}
        life = Life(
            index,
            start,
            row[key] if key else math.inf,
            status or by_column.get(key or "", Outcome.WORKING),
            row.get("quantity", 1.0),
            entry,
        )
        if key == "found_failed":
            return [life._replace(last_working=row.get("last_working", 0.0))]
        if "last_working" in row and "found_failed" not in titles:
            life = life._replace(last_working=row["last_working"])
        if "failures" in titles:
            counts = {Outcome.FAILED: row.get("failures", 0), Outcome.CENSORED: row.get("survivors", 0)}
            return [life._replace(outcome=outcome, quantity=count) for outcome, count in counts.items()]
        return [life]

    def _faults(self, row: dict[str, Any]) -> Iterator[tuple[str, str]]:
        yield from self._date_faults(row) if self.roles.dated else _age_faults(row)
        yield from count_faults(row)
        key, status, titles = self._end(row), self._status(row), self.table.titles
        first_end = next(key for key in (_DATES if self.roles.dated else _AGES) if key in titles)
        if self.roles.statuses and status is None and "event" in row and not self.roles.lenient:
            yield "event", self.roles.statuses.unknown(row["event"])
        elif self.roles.statuses and status is None and key in ("time", "removed") and "failed" not in titles:
            yield "event", "missing. Say whether the unit failed."
        if key is None and (self.is_log or not self.roles.dated):
            mend = "Give the date of the failure: a log has no row for a unit that works." if self.is_log else ""
            yield first_end, f"missing. {mend or f'Give a value for {first_end}.'}"
        elif (key is None and status is Outcome.RETIRED) or (
            key in (None, "last_working") and status is Outcome.FAILED
        ):
            yield first_end, f"missing, though {quoted(titles['event'])} says that the unit {_ENDED[status]}. Say when."
        if key and row.get("last_working", -math.inf) > row[key]:
            yield "last_working", f"this is after {quoted(titles[key])}. Check both."

    def _date_faults(self, row: dict[str, Any]) -> Iterator[tuple[str, str]]:
        if "installed" not in row and not self.is_log:
            yield "installed", "missing. Give the date on which the unit entered service."
        yield from date_faults(row)
        if row.get("time", 0) < 0:
            yield "time", f"{quoted(row['time'])} is negative. Write an age in years."


_ENDED = {Outcome.FAILED: "failed", Outcome.RETIRED: "was taken out"}


def count_faults(row: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key in ("quantity", "failures", "survivors"):
        if key in row and not (0 <= row[key] <= _LONGEST and row[key].is_integer()):
            yield key, f"{quoted(row[key])} is not a count of units. Write a whole number from 0 to a billion."


def date_faults(row: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key in ("installed", *_DATES):
        if key in row and not MAX_HORIZON < row[key] < 10_000:
            yield key, f"{quoted(row[key])} is not a date. Write a four-digit year, or a day such as 2001-04-23."
        elif key in row and row[key] < row.get("installed", 0):
            yield key, "this is before the unit was installed. Check both dates."


def _age_faults(row: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key in ("entry", *_AGES):
        if row.get(key) and not 1 / _LONGEST <= row[key] <= _LONGEST:
            yield key, f"{quoted(row[key])} is {'negative' if row[key] < 0 else 'out of range'}. Write an age in years."
    if "entry" in row and 0 <= (end := max((row[key] for key in _AGES if key in row), default=-1)) < row["entry"]:
        yield "entry", f"{quoted(row['entry'])} is after the time, {quoted(end)}. Both are ages: check them."


def observed(lives: list[Life], records: Records, settings: Settings) -> Lifetimes:
    """The lives as ages. Each is truncated where observation began, and censored where it ended."""
    table, since, until = records.table, settings.observed_from or 0.0, settings.observed_until or math.inf
    if until == math.inf and any(life.end == math.inf for life in lives):
        raise InputError(
            f"{table.sheet}: some units have not failed, so the date on which the records end is needed. "
            "Give --observed-until (in a study, observed_until)."
        )
    ages, outside, later, at_once = [], 0, 0, []
    for life in lives:
        entry, end, failed = max(life.start, life.entry, since), min(life.end, until), life.failed and life.end <= until
        working = min(max(life.last_working, life.start, life.entry), end) if life.failed else end
        if entry > end:
            outside += 1
        elif failed and end == life.start:
            at_once.append(life.row)
        else:
            later += life.failed and not failed
            moments = end if failed else working, min(entry, working), working
            time, entry, working = (round(each - life.start, 10) for each in moments) if life.start else moments
            ages.append((time, failed, entry, life.quantity, working))
    if outside:
        note(f"{table.sheet}: lives left out, as their units were not in service while observed: {outside:,}.")
    if later:
        note(
            f"{table.sheet}: failures after the end of observation, whose units count as still working then: {later:,}."
        )
    note_rows(table, at_once, "for a failure at age 0, which no law allows")
    if records.roles.dated and not since:
        note(
            f"{table.sheet}: with no observed_from, every failure since the first installation "
            "is taken to be on record."
        )
    if not any(quantity for *_, quantity, _ in ages):
        raise InputError(f"{table.sheet}: there are no records to fit. Add a row for each unit, failed or not.")
    return Lifetimes.grouped(*zip(*ages, strict=True))
