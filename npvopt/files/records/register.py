"""The register that goes with a log of failures: its positions, and since when each has had a unit."""

import math
from typing import NamedTuple

from npvopt.files.notes import note
from npvopt.files.records.columns.candidates import Columns
from npvopt.files.records.columns.outcomes import words
from npvopt.files.records.lives import count_faults, date_faults
from npvopt.files.records.rows import is_unread, note_rows, rows_of_part, usable
from npvopt.files.records.settings import Settings
from npvopt.files.records.sources import Opened
from npvopt.files.screening import note_retired
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import RawColumn
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, quoted


class Position(NamedTuple):
    """The place of a unit, or of `quantity` like ones. `installed` is NaN if it is not known."""

    name: str
    installed: float
    quantity: float = 1
    removed: float = math.inf


class Register(NamedTuple):
    """The positions whose lives are wanted, and the names of those of other parts."""

    place: str
    positions: list[Position]
    others: list[str]
    filtered: bool = False
    """Whether it has still others, whose names were not read."""
    gives_ages: bool = False
    """Whether a study takes its dates for those of the units now in place."""

    @property
    def spellings(self) -> frozenset[str]:
        return frozenset(squeezed(words(name)) for name in (*(each.name for each in self.positions), *self.others))


def _holds(cells: list[object], name: str) -> bool:
    return name_key(name) in {name_key(cell) for cell in set(cells) if isinstance(cell, str)}


def read_register(opened: Opened, part: str | None, settings: Settings) -> Register:
    """The positions in a table with a row for each. Ages in it are those at the end of observation."""

    def revise(raw: list[RawColumn], place: str) -> list[RawColumn]:
        columns = Columns(raw, place)
        first = columns.all[0]
        unique = len(set(first.sample)) == len(first.sample) and not first.holds_dates(numbers=False)
        if "name" not in columns and first.key is None and unique:
            columns.give("name", first, "text")
        if part and "part" not in columns:
            for column in [each for each in columns.spare if _holds(each.cells, part)][:1]:
                columns.give("part", column, "text")
                note(f"{place}: {quoted(column.title)} was read as the part, since it holds {quoted(part)}.")
        if not columns.of("installed", "age") and (dates := columns.only_dates()):
            columns.give("installed", dates, "date")
            note(f"{place}: {quoted(dates.title)}, its only column of dates, was read as those of installation.")
        if not columns.of("installed", "age"):
            raise columns.error('no column holds dates of installation. Map yours: --column installed="Your header".')
        note_retired(raw := columns.settled(), place)
        return raw

    table = opened.read(revise)
    if not table.rows:
        raise InputError(f"{table.sheet}: the register has no rows. Add one for each position.")
    if part and "part" not in table.titles:
        note(f"{table.sheet}: with no column part, every row is taken to be of {quoted(part)}.")
        part = None
    indices, unnamed = rows_of_part(table, part)
    faults, first, duplicates = dict(unnamed), dict[str, int](), []
    for index in indices:
        row = table.rows[index]
        if is_unread(row):
            continue
        found = [*date_faults(row), *count_faults(row)]
        if row.get("age", 0) < 0:
            found.append(("age", f"{quoted(row['age'])} is negative. Write an age in years."))
        if "name" in row and (earlier := first.setdefault(name_key(row["name"]), index)) != index:
            if row == table.rows[earlier]:
                duplicates.append(index)
            else:
                found.append(("name", f"{table.rows_named([earlier])} has this name too. Give a position one row."))
        if found:
            faults[index] = found
    note_rows(table, duplicates, "as duplicates of earlier rows")
    kept = set(usable(table, indices, faults, settings.skip_bad_rows)).difference(duplicates)
    until = settings.observed_until or math.nan
    positions = [
        Position(
            row.get("name", ""),
            row.get("installed", until - row.get("age", math.nan)),
            row.get("quantity", 1),
            row.get("removed", math.inf),
        )
        for index, row in enumerate(table.rows)
        if index in kept
    ]
    others = [str(row["name"]) for index, row in enumerate(table.rows) if index not in kept and "name" in row]
    return Register(table.sheet, positions, others, bool(opened.source.reading.where))
