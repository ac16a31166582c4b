"""A table that has been read: its rows of values, and the place and problems of each."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from npvopt.files.notes import note_left_out, rows_named
from npvopt.files.tabular.columns import Fault
from npvopt.support.errors import Problem, quoted


@dataclass
class Table:
    """The rows of a table, each a dict of its cells that are not blank. A cell that could not be read is a `Fault`."""

    sheet: str
    titles: dict[str, str]
    rows: list[dict[str, Any]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    """Of whole columns, and those that a table's own reader adds."""
    lines: dict[int, list[Any]] = field(default_factory=dict)
    """All the cells of each row, by its number."""
    ragged: dict[int, Problem] = field(default_factory=dict)
    """The rows whose cells are shifted, by their number."""

    def rows_named(self, indices: Iterable[int]) -> str:
        return rows_named([self.numbers[index] for index in sorted(indices)])

    def bad_rows(self) -> set[int]:
        """The indices of the rows that could not be read."""
        faulty = {
            index for index, row in enumerate(self.rows) if any(isinstance(x, Fault) and x.text for x in row.values())
        }
        return faulty | {index for index, number in enumerate(self.numbers) if number in self.ragged}

    def repeats(self) -> list[int]:
        """The indices of the rows that equal an earlier one in every cell, read or not."""
        firsts: dict[tuple[Any, ...], int] = {}
        lines = (
            tuple(each for each in enumerate(self.lines[number]) if each[1] is not None) for number in self.numbers
        )
        return [index for index, line in enumerate(lines) if firsts.setdefault(line, index) != index]

    def leave_out(self, indices: Iterable[int], reason: str) -> None:
        """Drop rows, and count them in a note: "2 rows were left out `reason`"."""
        gone = {self.numbers[index] for index in indices}
        note_left_out(self.sheet, sorted(gone), reason)
        self.rows = [row for row, number in zip(self.rows, self.numbers, strict=True) if number not in gone]
        self.numbers = [number for number in self.numbers if number not in gone]
        self.ragged = {number: problem for number, problem in self.ragged.items() if number not in gone}

    def place(self, index: int | None = None, key: str | None = None) -> str:
        row = "" if index is None else f", row {self.numbers[index]}"
        column = f", column {quoted(self.titles[key])}" if key in self.titles else f", {key}" if key else ""
        return self.sheet + row + column

    def locate(self, problem: Problem, index: int | None, key: str | None) -> Problem | None:
        """A problem found in the values, at its cell. None if that cell's own fault says it already."""
        if index is not None and isinstance(self.rows[index].get(key or ""), Fault):
            return None
        return problem._replace(place=self.place(index, key))

    def all_problems(self, others: Iterable[Problem | None] = ()) -> list[Problem]:
        """The table's own and `others`, in the order of their rows."""
        faults = [
            Problem(value.text, (key,), self.place(index, key))
            for index, row in enumerate(self.rows)
            for key, value in row.items()
            if isinstance(value, Fault) and value.text
        ]

        def row_number(problem: Problem) -> int:
            found = re.match(r", row (\d+)", problem.place.removeprefix(self.sheet))
            return int(found[1]) if found else 0

        return sorted([*self.problems, *self.ragged.values(), *faults, *filter(None, others)], key=row_number)
