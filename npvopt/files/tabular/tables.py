"""A table that has been read: its rows of values, and the place and problems of each."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from npvopt.files.notes import note_left_out, rows_named
from npvopt.files.tabular.columns import Fault, as_label
from npvopt.files.tabular.header import Header
from npvopt.files.tabular.sheets import cell_at
from npvopt.files.tabular.sources import Source
from npvopt.support.errors import Problem, quoted

_MOST_ROWS_IN_A_MEND = 20
_LONGEST_CODE = 60


@dataclass
class DataTable:
    """The rows of a table, each a dict of its cells that are not blank. A cell that could not be read is a `Fault`."""

    sheet: str
    header: Header
    source: Source
    """With the `Reading` that was followed."""
    rows: list[dict[str, Any]]
    numbers: list[int]
    lines: dict[int, list[Any]]
    """All the cells of each row, by its number."""
    ragged: dict[int, Problem]
    """The rows whose cells are shifted, by their number."""
    left_out: dict[str, list[int]]
    """The numbers of the rows that are not used, by the reason."""
    left_alone: list[str] = field(default_factory=list)
    titles: dict[str, str] = field(default_factory=dict)
    positions: dict[str, int] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    """Of whole columns, and those that a table's own reader adds."""

    def described(self) -> dict[str, Any]:
        """How the table was read, as JSON: its `Reading`, and what that left out."""
        keys = self.source.reading.to_dict()
        if "values" in keys:  # JSON has no dates.
            keys["values"] = {key: _plain_meanings(meanings) for key, meanings in keys["values"].items()}
        return {
            "file": str(self.header.sheet.workbook or self.source.file),
            **keys,
            "guess": False,
            "rows": len(self.rows),
            "left_out": [{"rows": numbers, "why": why} for why, numbers in self.left_out.items()],
            "left_alone": self.left_alone,
        }

    def rows_named(self, indices: Iterable[int]) -> str:
        return rows_named([self.numbers[index] for index in sorted(indices)])

    def bad_rows(self) -> set[int]:
        """The indices of the rows that could not be read."""
        faulty = {index for index, _, _ in self._faults()}
        return faulty | {index for index, number in enumerate(self.numbers) if number in self.ragged}

    def repeats(self) -> list[int]:
        """The indices of the rows that equal an earlier one in every cell, read or not."""
        firsts: dict[tuple[Any, ...], int] = {}
        lines = (_trimmed(self.lines[number]) for number in self.numbers)
        return [index for index, line in enumerate(lines) if firsts.setdefault(line, index) != index]

    def note_left_out(self, indices: Iterable[int], why: str) -> None:
        """Say that rows are not used: "2 rows were left out `why`"."""
        if numbers := sorted({self.numbers[index] for index in indices}):
            note_left_out(self.sheet, numbers, why)
            self.left_out[why] = sorted({*self.left_out.get(why, ()), *numbers})

    def leave_out(self, indices: Iterable[int], why: str) -> None:
        """Drop rows, and say so."""
        indices = list(indices)
        self.note_left_out(indices, why)
        gone = {self.numbers[index] for index in indices}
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

    def skip_mend(self, indices: Iterable[int]) -> str:
        """The pin that leaves these rows out."""
        numbers = sorted({self.numbers[index] for index in indices})
        return self.source.pin("skip_rows", value=numbers[:_MOST_ROWS_IN_A_MEND])

    def _faults(self) -> list[tuple[int, str, Fault]]:
        return [
            (index, key, value)
            for index, row in enumerate(self.rows)
            for key, value in row.items()
            if type(value) is Fault and value.text
        ]

    def all_problems(self, others: Iterable[Problem | None] = ()) -> list[Problem]:
        """The table's own and `others`, in the order of their rows. The first of a row names the pins that help."""
        doubts, faults = [], []
        for index, key, fault in self._faults():
            if fault.doubt:
                doubts.append(Problem(fault.doubt.settled_by(self.source.pin, key), (key,), self.place(index, key)))
            else:
                faults.append(Problem(fault.text, (key,), self.place(index, key)))
        problems = sorted([*self.problems, *self.ragged.values(), *faults, *filter(None, others)], key=self._row_of)
        if of_rows := [problem for problem in problems if self._row_of(problem)]:
            problems[problems.index(of_rows[0])] = self._with_pins(of_rows[0], map(self._row_of, of_rows))
        return sorted([*problems, *doubts], key=self._row_of)

    def _row_of(self, problem: Problem) -> int:
        found = re.match(r", row (\d+)", problem.place.removeprefix(self.sheet))
        return int(found[1]) if found else 0

    def _with_pins(self, problem: Problem, faulty_rows: Iterable[int]) -> Problem:
        pins: dict[str, tuple[tuple[str, ...], Any]] = {}
        key = next((key for key in self.titles if problem.place.endswith(f" {quoted(self.titles[key])}")), None)
        if key is not None and self.positions[key] >= 0:
            cell = cell_at(self.lines.get(self._row_of(problem), []), self.positions[key])
            if cell is not None and len(code := as_label(cell)) <= _LONGEST_CODE and code.isprintable():
                pins["say what the cell means"] = ("values", key, code), "..."
        if len(faulty := sorted(set(faulty_rows))) < len(self.rows):
            pins["leave rows out"] = ("skip_rows",), faulty[:_MOST_ROWS_IN_A_MEND]
        if not pins:
            return problem
        mends = [f"{deed} with {self.source.spell(*pin)}" for deed, pin in pins.items()]
        if len(mends) > 1:  # Where pins go is said once, at the end.
            mends[0] = mends[0].partition(" under [reading.")[0]
        return problem._replace(text=f"{problem.text} Or {', or '.join(mends)}.")


def _trimmed(cells: list[Any]) -> tuple[Any, ...]:
    end = len(cells)
    while end and cells[end - 1] is None:
        end -= 1
    return tuple(cells[:end])


def _plain_meanings(meanings: dict[str, Any]) -> dict[str, Any]:
    return {code: each if isinstance(each, str | int | float) else str(each) for code, each in meanings.items()}
