"""A CSV file as rows of cells, and the form that it shares with a workbook's sheets."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from string import ascii_uppercase
from typing import Any, NamedTuple, Self

from npvopt.files.tabular.spreadsheets import FORMULA
from npvopt.support.errors import InputError

MAX_LINES = 1_048_576
MAX_COLUMNS = 16_384
MAX_CELLS = 12_000_000
UNCALCULATED = "#FORMULA"
"""Stands in a cell whose formula has no stored value."""
ERROR = re.compile(r"#(?:N/[ADB]|NV|Н/Д|FORMULA|GETTING_DATA|[¡¿]?[A-ZÀ-ÝА-Я/0]+ ?[!?])|(?:Err|Fehler) ?: ?\d{3}")
"""What a spreadsheet shows for a formula that failed, in several languages."""

_SEPARATORS = ",;\t|"
_END = "\uffff"

Row = tuple[int, list[Any]]
"""A row's number as a spreadsheet shows it, and its cells."""


class HiddenCells(list[Any]):
    """The cells of a row that is hidden, by hand or by a filter."""


class Merged(str):
    """The text of a cell that is merged across `width` columns."""

    width: int

    def __new__(cls, text: str, width: int) -> Self:
        merged = super().__new__(cls, text)
        merged.width = width
        return merged


class Sheet(NamedTuple):
    """A grid of cells: a sheet of a workbook, or a CSV file cut at one of the separators that it may have.

    `rows(most)` gives the rows that are not blank. It may raise OverflowError early if there are more than `most`.
    """

    place: str
    rows: Callable[[int], Iterator[Row]]
    name: str | None = None
    separator: str | None = None
    hidden: bool = False
    code_page: str | None = None
    """That of a text which is not Unicode."""
    is_frame: bool = False
    workbook: Path | None = None
    from_1904: bool = False
    """Whether its workbook numbers the days from 1904, as old ones from a Mac do."""


def as_error(shown: str) -> str:
    """A cell that is known to hold an error, in a form that `ERROR` matches."""
    return shown if ERROR.fullmatch(shown) else "#ERROR!"


def clean(cell: Any) -> Any:
    """A cell without stray spaces, or None if that leaves nothing."""
    if isinstance(cell, str):
        return cell.strip().strip("\0\ufeff\u200b\u200e\u200f ") or None
    return cell


def cell_at(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else None


def column_number(letters: str) -> int:
    """A column's number from 1, as a spreadsheet's letters give it."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ascii_uppercase.index(letter) + 1
    return number


def column_letters(number: int) -> str:
    rest, last = divmod(number - 1, 26)
    return (column_letters(rest) if rest else "") + ascii_uppercase[last]


def spans(cells: list[Any]) -> Iterator[tuple[Any, range]]:
    """Each filled cell of a row above a header, with the columns under it: those of its merge, or up to the next."""
    filled = [index for index, cell in enumerate(cells) if cell is not None]
    for start, stop in pairwise([*filled, MAX_COLUMNS]):
        cell = cells[start]
        yield cell, range(start, start + cell.width if isinstance(cell, Merged) else stop)


def csv_sheets(text: str, path: Path, separator: str | None, code_page: str | None) -> list[Sheet]:
    """The text cut at its `separator` or, if that is not known, once at each that it may have."""
    if text.count("\n") > MAX_LINES or sum(map(text.count, _SEPARATORS)) > MAX_CELLS:
        raise OverflowError
    marks = "".join(mark for mark in _SEPARATORS if mark in text) or ","
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
        marks = declared[1].replace('"', ",")
    return [
        Sheet(str(path), _Cut(text, mark, path).rows, separator=mark, code_page=code_page)
        for mark in separator or marks
    ]


class _Cut:
    """A text cut at one separator. Once all its rows have been asked for, they are kept."""

    def __init__(self, text: str, separator: str, path: Path) -> None:
        self.parse = partial(_rows, text, separator, path)
        self.whole: list[Row] | None = None

    def rows(self, most: int) -> Iterator[Row]:
        if self.whole is not None and len(self.whole) <= most:
            yield from self.whole
            return
        parsed = []
        for row in self.parse(most):
            parsed.append(row)
            yield row
        self.whole = parsed


def _rows(text: str, separator: str, path: Path, most: int) -> Iterator[Row]:
    # The last line comes back as a row of its own unless a quote is left open.
    lines = chain((line[0] for line in re.finditer(r".*\n|.+", text)), ["\n", _END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = count = 0
    try:
        for number, fields in enumerate(reader, 1):
            if len(fields) > MAX_COLUMNS:
                raise InputError(f"{path}, row {number}: more than {MAX_COLUMNS:,} columns. Keep only those needed.")
            if reader.line_num > number and _swallows_rows(fields, separator):
                raise csv.Error
            if any(fields) and fields != [_END] and any(cells := [_cell(field) for field in fields]):
                if (count := count + 1) > most:
                    raise OverflowError
                yield number, cells
    except csv.Error:
        number += not _swallows_rows(fields, separator) if number else 1
        raise InputError(
            f'{path}, row {number}: a quote (") opens here and swallows what follows, or a cell is far too long. '
            "Close the quote or remove it."
        ) from None


def _swallows_rows(fields: list[str], separator: str) -> bool:
    """Two stray quotes make one cell of the rows between them."""
    most = max(len(fields) - 1, 2)
    lines = (line for field in fields if "\n" in field for line in field.split("\n")[1:])
    return any(line == _END or len(re.findall(rf"{re.escape(separator)}(?! )", line)) >= most for line in lines)


def _cell(field: str) -> str | None:
    text = clean(field)
    return text[1:] if text and text[0] == "'" and FORMULA.match(text) else text
