"""Tables in memory as sheets: data frames of pandas or polars, dicts of columns, and lists of rows.

Neither library is imported. A frame is whatever has `columns`, and gives each by its name.
"""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from npvopt.files.tabular.sheets import Row, Sheet, clean
from npvopt.support.errors import InputError

_BLANKS = ("NAType", "NaTType")


def frame_sheet(table: Any, name: str) -> Sheet:
    """The sheet that a file of these columns would have. Its header is row 1."""
    try:
        titles, columns = _columns(table)
        grid = [list(map(_plain, titles)), *map(list, zip(*map(_cells, columns), strict=True))]
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{name}: give a path, a data frame, a list of dicts, or a dict of equal columns.") from None

    def rows(most: int) -> Iterator[Row]:
        if len(grid) > most:
            raise OverflowError
        return ((number, cells) for number, cells in enumerate(grid, 1) if cells.count(None) < len(cells))

    return Sheet(name, rows)


def _columns(table: Any) -> tuple[list[Any], list[Any]]:
    if hasattr(table, "collect"):  # A lazy frame of polars.
        table = table.collect()
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        # An index that has a name is a column, as in pandas' own files.
        named = [level for level in table.index.names if level is not None and level not in table.columns]
        table = table.reset_index(named) if named else table
        titles = [" ".join(map(str, each)) if isinstance(each, tuple) else each for each in table.columns]
        return titles, [column for _, column in table.items()]
    if hasattr(table, "columns") or isinstance(table, Mapping):
        titles = list(table.keys() if isinstance(table, Mapping) else table.columns)
        return titles, [table[title] for title in titles]
    records = list(table)
    titles = list(dict.fromkeys(title for record in records for title in record.keys()))  # noqa: SIM118
    return titles, [[record.get(title) for record in records] for title in titles]


def _cells(column: Iterable[Any]) -> Iterator[Any]:
    if isinstance(column, str):
        raise TypeError
    if str(getattr(column, "dtype", "")).lower() == "float32":
        # Widened as it is, the 0.1 that the user sees would be 0.10000000149.
        return (float(f"{cell:.7g}") if isinstance(cell, float) else cell for cell in map(_plain, column))
    return map(_plain, column)


def _plain(cell: Any) -> Any:
    """A cell of numpy, pandas or polars as Python's own. NaN and NaT are their blanks."""
    kind = type(cell).__name__
    if kind in _BLANKS:
        return None
    if kind in ("datetime64", "timedelta64"):
        cell = cell.astype("datetime64[D]" if kind == "datetime64" else "timedelta64[s]")
    if isinstance(cell, list | tuple) or kind == "Series" or getattr(cell, "ndim", 0) == 1:
        return "; ".join(str(each) for each in map(_plain, cell) if each is not None) or None
    cell = float(cell) if isinstance(cell, Decimal) else cell.item() if hasattr(cell, "item") else cell
    if cell is None or cell != cell:
        return None
    return cell if isinstance(cell, int | float | datetime.date | datetime.timedelta) else clean(str(cell))
