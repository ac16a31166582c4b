"""A table in a CSV file or a workbook, found among its titles and totals and read into rows of values."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from npvopt.files.tabular.cells.numerals import PLAIN, decimal_marks, numeral
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.columns import Column, Context, Fault
from npvopt.files.tabular.headers import Headings
from npvopt.files.tabular.layouts import Header, Layout, find_header, note_other_columns, rows_of, too_long
from npvopt.files.tabular.sheets import Row, Sheet, csv_sheets
from npvopt.files.tabular.sources import Source
from npvopt.files.tabular.text import as_text, note
from npvopt.files.tabular.workbooks import is_workbook, workbook_sheets
from npvopt.model.errors import Problem, quoted

_TOTAL = re.compile(r"(?:grand |sub-? ?|sous-)?(?:totals?|totaux|sum|summe|gesamt)(?: général)?\s*:?", re.IGNORECASE)


@dataclass
class Table:
    """The rows of a table, each a dict of its cells that are not blank. A cell that could not be read is a `Fault`."""

    sheet: str
    titles: dict[str, str]
    rows: list[dict[str, Any]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    """Of whole columns and rows."""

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

        return sorted([*self.problems, *faults, *filter(None, others)], key=row_number)


def open_sheets(data: bytes, source: Source, layout: Layout, expected: Collection[str] = ()) -> list[Sheet]:
    """The sheets of a CSV file or a workbook. Words that are `expected` in it help to tell its code page."""
    if is_workbook(data, source.file):
        return workbook_sheets(data, source.file)
    text = as_text(data, source.file, source.encoding, [*source.columns.values(), *expected])
    try:
        return csv_sheets(text, source.file)
    except OverflowError:
        raise too_long(source.file, layout) from None


def read_table(sheets: Sequence[Sheet], source: Source, layout: Layout, context: Context) -> Table:
    """Find the table in `sheets` and read it. Raises `InputError` only if it is not there: see `all_problems`."""
    beaten = {rival for pair in layout.rivals for key, rival in (pair, pair[::-1]) if key in source.columns}
    fields = {key: each for key, each in layout.fields.items() if key not in beaten or key in source.columns}
    headings = Headings(fields, source.columns, context.label)
    header = find_header(sheets, source, layout, headings)
    table = Table(header.sheet.place, {heading.key: str(header.cells[index]) for index, heading in header.headings})
    rows, units = _body(header, table, layout, context)
    cells = {index: [row[index] if index < len(row) else None for row in rows] for index, _ in header.headings}
    decimal = source.decimal or _usual_mark(header, layout, cells)
    table.rows = [{} for _ in rows]
    for index, (key, unit, _) in header.headings:
        column = Column(fields[key], units.get(index) or unit, context, decimal, source.date_order)
        try:
            if headings.lacks_period(header.cells[index], key, column.unit_text):
                raise ValueError('the period is missing. End the header with "per day" or "per year".')
            values = column.read(cells[index])
        except ValueError as error:
            table.problems.append(Problem(str(error), (key,), table.place(key=key)))
            values = [None if cell is None else Fault("") for cell in cells[index]]
        for row, value in zip(table.rows, values, strict=True):
            if value is not None:
                row[key] = value
        for text in column.notes.values():
            note(f"{table.place(key=key)}: {text}.")
    note_other_columns(header, layout)
    return table


def _body(header: Header, table: Table, layout: Layout, context: Context) -> tuple[list[list[Any]], dict[int, str]]:
    """The rows of data, and the units of a row under the header."""
    rows, units, skipped = list[Row](), dict[int, str](), []
    used = [index for index, _ in header.headings]
    texts = [index for index, heading in header.headings if layout.fields[heading.key].kind == "text"]
    for number, cells in rows_of(header.sheet, layout):
        if number <= header.number or cells == header.cells:
            continue
        given = {index: cells[index] for index in used if index < len(cells) and cells[index] is not None}
        if not rows and not units and _are_units(given, texts, context):
            units = {index: cell.strip("()[]") for index, cell in given.items() if cell != "-"}
        elif not given or _is_remark(cells, [given[index] for index in texts if index in given]):
            skipped.append(number)
        else:
            rows.append((number, cells))
        if len(rows) > layout.most_rows:
            raise too_long(table.sheet, layout)
    if skipped:
        some = ", ".join(map(str, skipped[:10])) + ", ..." * (len(skipped) > 10)
        note(f"{table.sheet}: left out as totals or remarks: row{'s' * (len(skipped) > 1)} {some}.")
    if header.sheet.separator:
        table.problems += _ragged(header, rows)
    table.numbers = [number for number, _ in rows]
    return [cells for _, cells in rows], units


def _are_units(given: dict[int, Any], texts: list[int], context: Context) -> bool:
    def is_unit(index: int, cell: Any) -> bool:
        if index in texts or not isinstance(cell, str):
            return cell == "-"
        return bool(read_unit(cell, context.label) or re.fullmatch(r"\W?(?:date|[dmy/.-]{4,10})\W?", cell.lower()))

    return bool(given) and all(is_unit(*each) for each in given.items())


def _is_remark(cells: list[Any], names: list[Any]) -> bool:
    """A row of totals or a comment. A component that is called Total also has a part."""
    first = next(cell for cell in cells if cell is not None)
    if not isinstance(first, str) or any(name != first for name in names):
        return False
    return bool(_TOTAL.fullmatch(first)) or (first.startswith(("# ", "```")) and cells.count(None) == len(cells) - 1)


def _ragged(header: Header, rows: list[Row]) -> Iterator[Problem]:
    """A separator inside a value shifts every cell after it."""
    width, is_digits = len(header.cells), re.compile(r"\d+").fullmatch
    shortest = min((len(cells) for _, cells in rows), default=0)
    for number, cells in rows:
        if len(cells) > width and (any(cells[width:]) or (len(cells) > shortest and _adjacent(cells, is_digits))):
            text = (
                f"{len(cells)} cells under {width} headers. Put quotes around any value that holds "
                f"{quoted(header.sheet.separator)}, such as a number with a separator."
            )
            yield Problem(text, place=f"{header.sheet.place}, row {number}")


def _adjacent(cells: list[Any], test: Callable[[str], Any]) -> bool:
    return any(left and right and test(left) and test(right) for left, right in pairwise(cells))


def _usual_mark(header: Header, layout: Layout, cells: dict[int, list[Any]]) -> str | None:
    """ "1.250" is a plain decimal in a file that has commas between its cells, or other plain decimals."""
    numeric = [index for index, each in header.headings if layout.fields[each.key].kind not in ("text", "event")]
    texts = {cell for index in numeric for cell in cells[index][:2000] if isinstance(cell, str)}
    marks = decimal_marks(map(numeral, texts))
    return PLAIN if marks == {"."} or (header.sheet.separator == "," and not marks) else None
