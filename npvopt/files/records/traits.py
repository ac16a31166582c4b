"""What is known of each unit besides its dates: its length, and the columns that may be its covariates."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from npvopt.analysis.fitting.covariates import Covariate
from npvopt.files.records.rows import cells_at, left_alone
from npvopt.files.tabular.cells.lengths import Length, in_unit
from npvopt.files.tabular.cells.values import Column
from npvopt.files.tabular.columns import Context, Fault, Field, as_label, is_bare
from npvopt.files.tabular.tables import DataTable
from npvopt.model.values import name_key, number
from npvopt.support.errors import InputError, Problem, quoted, suggestion

Value = float | str | Fault
"""A covariate's: a number or a word, or what is wrong with its cell."""

_MOST_BLANK = 0.1  # Of a column that is screened. One with more gaps may be filled only for the failures.


class Traits:
    """The `entries` of a register or of a study's components, by row, and the `table` that they were read from."""

    def __init__(self, entries: Sequence[Mapping[str, Any]], table: DataTable | None) -> None:
        self.entries = entries
        self.table = table

    def place(self, row: int | None = None) -> str:
        if self.table is not None:
            return self.table.place(row)
        return "the study's components" if row is None else f"the component {quoted(self.entries[row].get('name'))}"

    @property
    def length_title(self) -> str:
        return self.table.titles.get("length", "length") if self.table else "length"

    def has(self, title: str) -> bool:
        is_header = self.table is not None and bool(self.table.header.named(title))
        return is_header or any(name_key(title) in entry for entry in self.entries)

    def _cells(self, title: str, rows: Sequence[int]) -> list[Any]:
        table = self.table
        if table is not None and (table.header.named(title) or not self.has(title)):
            position = table.header.column(title, table.source, "covariates").position
            if position == table.positions.get("name"):
                text = f"the covariate {quoted(title)} is the column of names. Give one that groups the units."
                raise InputError(f"{table.sheet}: {text}")
            return cells_at(table, position, rows)
        if not self.has(title):
            keys = sorted({key for entry in self.entries for key in entry})
            text = f"there is no column {quoted(title)} for covariates. {suggestion(title, keys)}"
            raise InputError(f"{self.place()}: {text} Or give a register that has it.")
        return [self.entries[row].get(name_key(title)) for row in rows]

    def values(self, title: str, rows: Sequence[int], words: bool | None = None) -> list[Value]:
        """A column's numbers in these rows; or its `words`, which by default it has unless most cells are numbers."""
        return self._values(self._cells(title, rows), words)

    def _values(self, cells: list[Any], words: bool | None) -> list[Value]:
        blank = Fault("missing. Give the unit a value, or leave this covariate out.")
        distinct = [cell for cell in dict.fromkeys(cells) if cell is not None]
        if words is None:
            words = 2 * sum(is_bare(cell) and not isinstance(cell, bool) for cell in distinct) <= len(distinct)
        if words:
            return [blank if cell is None else as_label(cell) for cell in cells]
        numbers = Column(Field("number"), "", Context(), self._decimal_mark(distinct)).read(cells)
        return [blank if each is None else each for each in numbers]

    def _decimal_mark(self, cells: list[Any]) -> str | None:
        if self.table is None:
            return "."
        reading = self.table.source.reading
        has_commas = any(isinstance(cell, str) and "," in cell for cell in cells)
        return reading.decimal or ("." if reading.separator == "," and not has_commas else None)

    def lengths(self, rows: Sequence[int], unit: str | None) -> tuple[list[Value] | None, str]:
        """Each row's length in `unit`, or else in that of the first, and the unit. None if no row has one."""
        cells = [self.entries[row].get("length") for row in rows]
        if cells.count(None) == len(cells):
            return None, ""
        unit = unit or next((cell.unit for cell in cells if isinstance(cell, Length) and cell.unit), "")
        return [self._length(cell, unit) for cell in cells], unit

    def _length(self, cell: Any, unit: str) -> Value:
        if cell is None:
            return Fault("missing. Give the unit its length.")
        try:
            length = in_unit(cell, unit) if isinstance(cell, Length) else number(cell)
        except ValueError as error:
            return Fault(str(error))
        return length if length > 0 else Fault(f"{quoted(length)} is not above 0. Give the unit its length.")

    def problem(self, row: int, title: str, fault: Fault) -> Problem:
        text = fault.doubt.settled_by(self.table.source.pin, title) if fault.doubt and self.table else fault.text
        return Problem(text, (title,), f"{self.place(row)}, column {quoted(title)}")

    def idle_columns(self, rows: Sequence[int], used: Sequence[str]) -> list[Covariate]:
        """The columns that were left alone and are not `used`, as they would be if they were covariates."""
        if self.table is None:
            return []
        taken = {column.position for title in used for column in self.table.header.named(title)}
        columns = []
        for title, position in left_alone(self.table).items():
            values = [] if position in taken else self._values(cells_at(self.table, position, rows), None)
            if values and sum(isinstance(each, Fault) for each in values) <= _MOST_BLANK * len(values):
                numbers = [each for each in values if isinstance(each, float)]
                stand_in: float | str = median(numbers) if numbers else "empty"
                columns.append(Covariate.of(title, [stand_in if isinstance(each, Fault) else each for each in values]))
        return columns
