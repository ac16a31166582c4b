"""The register that goes with a log: its positions, and since when each has had a unit."""

import math
from collections.abc import Collection
from typing import NamedTuple

from npvopt.files.notes import note
from npvopt.files.records.rows import Faults, count_faults, date_faults, has_part, is_unread, rows_of_part, usable
from npvopt.files.records.settings import FitSettings
from npvopt.files.records.traits import Traits
from npvopt.files.tabular.tables import DataTable
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, quoted


class Position(NamedTuple):
    """The place of a unit, or of `quantity` like ones. `installed` is NaN if it is not known."""

    name: str
    row: int
    installed: float
    quantity: float = 1
    removed: float = math.inf


class Register(NamedTuple):
    """The positions whose lives are wanted, and the names of those of other parts."""

    place: str
    positions: list[Position]
    others: list[str]
    traits: Traits
    table: DataTable | None = None
    """None for a study's own components, whose dates it takes for those of the units now in place."""
    tells_parts: bool = True
    """Whether the positions were chosen by their part."""

    @property
    def names_title(self) -> str | None:
        return self.table.titles.get("name") if self.table else None

    @property
    def filtered(self) -> bool:
        """Whether it has still others, whose names were not read."""
        return self.table is not None and bool(self.table.source.reading.where)


def register_of(
    table: DataTable, part: str | None, log: DataTable, settings: FitSettings, parts: Collection[str] = ()
) -> Register:
    """The positions in a table with a row for each. Ages in it are those at the end of observation.

    Where only the `log` knows the part, it is one that each position has, as a machine has a bearing. The rows of
    other `parts` are expected, and get no warning.
    """
    if not table.rows:
        raise InputError(f"{table.sheet}: the register has no rows. Add one for each position.")
    indices = list(range(len(table.rows)))
    unnamed: Faults = {}
    tells_parts = not part or has_part(table, part) or ("part" in table.titles and not has_part(log, part))
    if tells_parts:
        indices, unnamed = rows_of_part(table, part, expected=parts)
    else:
        note(f"{table.sheet}: with no part {quoted(part)} in it, every position is taken to have one.")
    kept = _usable_rows(table, indices, unnamed, settings.skip_bad_rows)
    until = settings.observed_until or math.nan
    positions = [
        Position(
            name=row.get("name", ""),
            row=index,
            installed=row.get("installed", until - row.get("age", math.nan)),
            quantity=row.get("quantity", 1),
            removed=row.get("removed", math.inf),
        )
        for index, row in enumerate(table.rows)
        if index in kept
    ]
    others = [str(row["name"]) for index, row in enumerate(table.rows) if index not in kept and "name" in row]
    return Register(table.sheet, positions, others, Traits(table.rows, table), table, tells_parts)


def _usable_rows(table: DataTable, indices: list[int], unnamed: Faults, skip: bool) -> set[int]:
    faults = dict(unnamed)
    first_rows: dict[str, int] = {}
    duplicates = []
    for index in indices:
        row = table.rows[index]
        if is_unread(row):
            continue
        found = [*date_faults(row), *count_faults(row)]
        if row.get("age", 0) < 0:
            found.append(("age", f"{quoted(row['age'])} is negative. Write an age in years."))
        if "name" in row and (earlier := first_rows.setdefault(name_key(row["name"]), index)) != index:
            if row == table.rows[earlier]:
                duplicates.append(index)
            else:
                found.append(("name", f"{table.rows_named([earlier])} has this name too. Give a position one row."))
        if found:
            faults[index] = found
    table.note_left_out(duplicates, "as duplicates of earlier rows")
    return set(usable(table, indices, faults, skip)).difference(duplicates)
