"""A table's columns while they are given their keys, and what their cells look like."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

from npvopt.files.records.guessing.endings import Ending, Statuses, words
from npvopt.files.records.preparing import is_never
from npvopt.files.records.settings import is_year
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.cells.values import Column
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Context, Fault, Field, RawColumn, as_label, is_bare
from npvopt.files.tabular.sources import Source
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, quoted

_SAMPLE = 200
_NUMBERED = re.compile(r"\b(?:id|no|nr|number|ref|code|tag)$")
_GROUPS = re.compile(r"\b(?:site|plant|station|batch|lot|group|model|type|area|zone)")


@dataclass(eq=False)
class Candidate:
    """A `RawColumn` whose key may still change. With no key it is left alone."""

    title: str
    cells: list[Any]
    key: str | None
    field: Field | None
    unit: str
    mapped: bool
    position: int
    filtered: bool
    values: Mapping[str, Any]
    true: Ending = Ending.FAILED
    """What a true flag in it means, unless its header says."""

    @cached_property
    def sample(self) -> list[Any]:
        """Its first cells that are not blank."""
        filled = (cell for cell in self.cells if cell is not None and not is_never(cell))
        return list(islice(filled, _SAMPLE))

    @cached_property
    def codes(self) -> dict[Any, str]:
        """Its distinct cells, each as `values` would name it."""
        return {cell: "" if cell is None else as_label(cell) for cell in dict.fromkeys(self.cells)}

    def holds(self, texts: Collection[str]) -> int:
        """How many of these texts are among its cells."""
        return len(set(map(name_key, texts)).intersection(map(name_key, self.codes.values())))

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
            "ambiguous" in year.text if isinstance(year, Fault) else is_year(year or 0)
            for cell, year in zip(self.sample, years, strict=True)
            if numbers or not re.fullmatch(r"[\d.,\s]+", str(cell)) or str(cell).count(".") == 2
        ]
        return 2 * sum(dates) > len(self.sample)

    def holds_numbers(self) -> bool:
        """Whether most cells are numbers, with or without a unit, and are no dates."""
        numbers = sum(is_bare(cell) or str(cell)[0].isdigit() for cell in self.sample)
        return 2 * numbers > len(self.sample) and not self.holds_dates(numbers=False)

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
        names = [squeezed(name) for name in (self.key, *self.field.aliases)]
        title = squeezed(self.title)
        return names.index(max(names, key=lambda name: (name in title) * len(name)))


class Candidates:
    """The columns of a table, of which each key has at most one. Its `source` has what the user pinned."""

    def __init__(self, raw: list[RawColumn], place: str, source: Source) -> None:
        self.place = place
        self.source = source
        self.all = [Candidate(**column._asdict()) for column in raw]
        first: dict[str, Candidate] = {}
        for column in sorted(self.all, key=lambda column: column.rank):
            if column.key is None:
                continue
            if column.key in first and column.key != "name" and _are_twins(column, first[column.key]):
                twins = f"{quoted(first[column.key].title)} and {quoted(column.title)}"
                mend = self.mapping(column.key, column)
                raise self.error(f"duplicate columns: {twins} each give {column.key}. Choose one, as in {mend}.")
            if column.key in first or _is_misnamed(column):
                column.key = None
            else:
                first[column.key] = column

    def is_pinned(self, key: str) -> bool:
        """Whether the user gave the key a column, or said that it has none."""
        return key in self.source.reading.columns

    def mapping(self, key: str, column: Candidate | None = None) -> str:
        """How the user would give a key its column."""
        return self.source.pin("columns", key, value=column.title if column else "Your header")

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
        """Make `column` the one of `key`, to be read as that kind of `Field`, unless the key is to have none."""
        if self.source.reading.columns.get(key) == "":
            return
        self.release(*self.of(key))
        if kind == "date" and column.field is None and read_unit(column.unit):
            column.unit = ""  # "Failure day" names a date, and gives no unit.
        column.key = key
        column.field = Field(kind)

    def twin(self, column: Candidate) -> Candidate:
        """The same column once more, so that it can serve a second key."""
        self.all.append(replace(column, key=None, mapped=False))
        return self.all[-1]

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
