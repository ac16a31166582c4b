"""A table's columns while they are given their keys, and what their cells look like."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from npvopt.files.records.columns.outcomes import Outcome, Statuses, words
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.cells.values import Column
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Context, Fault, Field, RawColumn
from npvopt.model.values import MAX_HORIZON
from npvopt.support.errors import InputError, quoted

_SAMPLE = 200
_NUMBERED = re.compile(r"\b(?:id|no|nr|number|ref|code|tag)$")
_GROUPS = re.compile(r"\b(?:site|plant|station|batch|lot|group|model|type|area|zone)")
NEVER = {"-", "–", "—", "inf", "infinity", "∞", "never", "na", "n/a", "nan", "null", "none"}
"""What people type where there is no date or age."""


@dataclass(eq=False)
class Candidate:
    """A `RawColumn` whose key may still change. With no key it is left alone."""

    title: str
    cells: list[Any]
    key: str | None
    field: Field | None
    unit: str
    mapped: bool
    position: int = -1
    filtered: bool = False
    values: Any = None
    true: Outcome = Outcome.FAILED
    """What a true flag in it means, unless its header says."""

    @cached_property
    def sample(self) -> list[Any]:
        """Its first cells that are not blank."""
        filled = (cell for cell in self.cells if cell is not None and str(cell).casefold() not in NEVER)
        return list(islice(filled, _SAMPLE))

    @cached_property
    def statuses(self) -> Statuses:
        """What its cells would mean, if it said which units failed."""
        return Statuses(self.title, self.cells, self.true)

    @property
    def is_event(self) -> bool:
        return words(self.title) == "event"

    def holds_dates(self, *, numbers: bool = True) -> bool:
        """Whether most cells are dates. With `numbers`, bare years and a spreadsheet's serial numbers are."""
        years = Column(Field("date"), "", Context(), date_order="day-first").read(self.sample)
        dates = [
            "ambiguous" in year.text if isinstance(year, Fault) else MAX_HORIZON < (year or 0) < 10_000
            for cell, year in zip(self.sample, years, strict=True)
            if numbers or not re.fullmatch(r"[\d.,\s]+", str(cell)) or str(cell).count(".") == 2
        ]
        return 2 * sum(dates) > len(self.sample)

    def whole_numbers(self) -> list[int]:
        """The whole numbers in it, or nothing if most of its cells are something else."""
        spelled = {cell: words(cell) for cell in set(self.cells) if cell is not None}
        cells = [spelled[cell] for cell in self.cells if cell is not None]
        found = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 12]
        return found if 2 * len(found) > len(cells) else []

    @property
    def rank(self) -> int:
        """How surely its header gives its key: -1 if mapped, 0 by the key's own name, then 1, 2... by an alias."""
        if self.mapped or not self.key or not self.field:
            return -1
        names, title = [squeezed(name) for name in (self.key, *self.field.aliases)], squeezed(self.title)
        return names.index(max(names, key=lambda name: (name in title) * len(name)))


class Columns:
    """The columns of a table, of which each key has at most one."""

    def __init__(self, raw: list[RawColumn], place: str) -> None:
        self.place = place
        self.all = [Candidate(**column._asdict()) for column in raw]
        first: dict[str, Candidate] = {}
        for column in sorted(self.all, key=lambda column: column.rank):
            if column.key is None:
                continue
            if column.key in first and column.key != "name" and _are_twins(column, first[column.key]):
                twins = f"{quoted(first[column.key].title)} and {quoted(column.title)}"
                raise self.error(f"duplicate columns: {twins} each give {column.key}. Rename or remove all but one.")
            if column.key in first or _is_misnamed(column):
                column.key = None
            else:
                first[column.key] = column

    def get(self, key: str) -> Candidate | None:
        return next((column for column in self.all if column.key == key), None)

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def of(self, *keys: str) -> list[Candidate]:
        """The columns of those keys that have one, in that order."""
        return [column for key in keys if (column := self.get(key))]

    @property
    def spare(self) -> list[Candidate]:
        return [column for column in self.all if column.key is None]

    def give(self, key: str, column: Candidate, kind: str) -> None:
        """Make `column` the one of `key`, to be read as that kind of `Field`."""
        self.release(*self.of(key))
        column.key, column.field = key, Field(kind)

    def release(self, *columns: Candidate) -> None:
        for column in columns:
            column.key = None

    def only_dates(self, *known: Candidate) -> Candidate | None:
        """The one column of dates that has no key, if there is just one. Those `known` to hold dates may be years."""
        found = [column for column in self.spare if column in known or column.holds_dates(numbers=False)]
        return found[0] if len(found) == 1 else None

    def guess_names(self) -> None:
        """With no header for them, names such as P-101 are looked for in the first column."""
        first = self.all[0]
        if "name" in self or first.key or first.mapped or _GROUPS.search(words(first.title)):
            return
        names = [str(cell) for cell in first.sample]
        coded = all(re.search(r"[^\W\d].*\d", name) for name in names) and not first.holds_dates()
        if names and 3 * len(set(names)) >= len(names) and (coded or _NUMBERED.search(words(first.title))):
            self.give("name", first, "text")

    def error(self, text: str) -> InputError:
        return InputError(f"{self.place}: {text}")

    def settled(self) -> list[RawColumn]:
        """The columns to read. One that the user mapped is used or refused, and never left alone."""
        for column in self.spare:
            if column.mapped:
                used = " and ".join(quoted(each.title) for each in self.all if each.key)
                raise self.error(f"{quoted(column.title)} is mapped, but has no use beside {used}. Map it no more.")
        for column in self.spare:
            column.field = None
        return [RawColumn(*(getattr(column, name) for name in RawColumn._fields)) for column in self.all]


def _are_twins(one: Candidate, other: Candidate) -> bool:
    """Whether neither has the better claim to their key, as "Years" and "Months" have not."""
    return one.rank == other.rank or (one.key == "time" and bool(read_unit(one.title) and read_unit(other.title)))


def _is_misnamed(column: Candidate) -> bool:
    """Whether an alias caught another kind of column, such as flags under "In service" or days under "Failure time"."""
    if column.rank <= 0 or not column.field or not column.sample:
        return False
    if column.field.kind == "date":
        return not column.holds_dates()
    return column.key == "time" and column.holds_dates(numbers=False)
