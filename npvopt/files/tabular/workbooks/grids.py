"""What the readers of the three kinds of workbook share: a sheet's grid, and the limits on its size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.files.tabular.sheets import HiddenCells, Merged, Row, clean
from npvopt.files.text import MAX_BYTES
from npvopt.support.errors import InputError

_MOST_CELLS = 6_000_000


class _TooLong(OverflowError):
    pass


class _TooLarge(Exception):
    pass


def check_size(rows: int, most: int, height: int, width: int, text: int) -> None:
    """Refuse a sheet with more than `most` filled `rows`, or whose extent or characters would fill the memory."""
    if rows > most:
        raise _TooLong
    if height * width > _MOST_CELLS or text > 4 * MAX_BYTES:
        raise _TooLarge(f"row {height:,} and column {width:,}")


def check_total(cells: int) -> None:
    """Refuse one more sheet when those that were read hold so many `cells`."""
    if cells > 2 * _MOST_CELLS:
        raise _TooLarge(f"{cells:,} cells in the sheets before it")


@contextmanager
def reading(place: Path | str) -> Iterator[None]:
    """Turn whatever a parser raises into one message."""
    try:
        yield
    except (InputError, _TooLong, KeyboardInterrupt, SystemExit):
        raise
    except _TooLarge as extent:
        raise InputError(
            f"{place}: the sheet is too large by {extent}. "
            "Delete stray cells far from the table, or copy the table to a new workbook."
        ) from None
    except BaseException:  # The parsers fail in many ways, and a panic in Rust is not an Exception.
        raise InputError(
            f"{place}: this is not an XLSX, XLS or ODS workbook, or it is damaged or has a password. "
            "Open it in a spreadsheet. Save it as .xlsx, with no password."
        ) from None


@dataclass
class CellGrid:
    """A sheet's cells by row. Rows and columns count from 0."""

    cells: dict[int, list[Any]] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)
    """The top, left, bottom and right of each merged range, all included."""

    def rows(self) -> list[Row]:
        rows = {index: list(map(clean, cells)) for index, cells in sorted(self.cells.items())}
        for top, left, bottom, right in self.merges:
            if left >= len(rows.get(top, ())):
                continue
            if right > left and isinstance(rows[top][left], str):
                rows[top][left] = Merged(rows[top][left], right - left + 1)
            # A value merged down several rows belongs to each of them.
            for index in range(top + 1, bottom + 1):
                if index not in rows or any(cell is not None for cell in rows[index][left : left + 1]):
                    break
                rows[index] += [None] * (left + 1 - len(rows[index]))
                rows[index][left] = rows[top][left]
        return [
            (index + 1, HiddenCells(cells) if index in self.hidden else cells)
            for index, cells in rows.items()
            if cells.count(None) < len(cells)
        ]


class Tab(NamedTuple):
    """A worksheet. `read` takes the most rows that it may hold."""

    name: str
    hidden: bool
    read: Callable[[int], CellGrid]
    from_1904: bool = False
