"""Tables in memory as sheets: data frames of pandas or polars, dicts of columns, and lists of rows.

Neither library is imported. A frame is whatever has `columns`, and gives each by its name.
"""

import datetime
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from npvopt.files.tabular.sheets import MAX_LINES, Row, Sheet, clean
from npvopt.model.schema import Schema, is_blank, is_frame
from npvopt.support.errors import InputError


def frame_sheet(table: Any, name: str, without: Collection[str] = ()) -> Sheet:
    """The sheet that a file of these columns would have, `without` some. Its header is row 1."""
    try:
        titles, columns = _columns(table)
        columns = [column for title, column in zip(titles, columns, strict=True) if title not in without]
        titles = [title for title in titles if title not in without]
        grid = [list(map(_plain, titles)), *map(list, zip(*map(_cells, columns), strict=True))]
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{name}: give a path, a data frame, a list of dicts, or a dict of equal columns.") from None

    def rows(most: int) -> Iterator[Row]:
        if len(grid) > most:
            raise OverflowError
        return ((number, cells) for number, cells in enumerate(grid, 1) if cells.count(None) < len(cells))

    return Sheet(name, rows, is_frame=True)


def has_no_columns(frame: Any) -> bool:
    """As has a frame that was made from an empty list."""
    return getattr(frame, "shape", (0, None))[1] == 0


def stacked(tables: Mapping[str, Any], title: str) -> dict[str, list[Any]]:
    """Several tables as one, with a column `title` that has the name of each row's own."""
    rows = []
    for name, table in tables.items():
        own = table if is_frame(table) else [dict(row) for row in table]
        header, *lines = [cells for _, cells in frame_sheet(own, name).rows(MAX_LINES)] or [[]]
        rows += [{**dict(zip(header, cells, strict=True)), title: name} for cells in lines]
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def nested_columns(table: Any) -> dict[str, dict[int, Any]]:
    """The columns that no file could hold, as their cells are tables such as a `life`. Cells are by row number."""
    nested = {}
    for title, column in zip(*_columns(table), strict=True):
        if re.match(r"object|struct|list", str(getattr(column, "dtype", "object")), re.IGNORECASE):
            cells = column.to_list() if hasattr(column, "to_list") else list(column)
            if any(map(_is_nested, cells)):
                filled = ((number, _without_blanks(cell)) for number, cell in enumerate(cells, 2))
                nested[title] = {number: cell for number, cell in filled if not is_blank(cell) and cell != {}}
    return nested


def _is_nested(cell: Any) -> bool:
    return isinstance(cell, Mapping | Schema) or (isinstance(cell, list | tuple) and any(map(_is_nested, cell)))


def _without_blanks(cell: Any) -> Any:
    """Polars gives every row's table the keys of all the others."""
    if not isinstance(cell, Mapping):
        return cell
    inner = {key: _without_blanks(value) for key, value in cell.items()}
    return {
        key: value for key, value in inner.items() if not is_blank(value) and not (type(value) is dict and not value)
    }


def _columns(table: Any) -> tuple[list[Any], list[Any]]:
    if hasattr(type(table), "collect"):  # A lazy frame of polars.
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
    if type(cell) is str:
        return clean(cell)
    if is_blank(cell):
        return None
    kind = type(cell).__name__
    if kind in ("datetime64", "timedelta64"):
        cell = cell.astype("datetime64[D]" if kind == "datetime64" else "timedelta64[s]")
    if isinstance(cell, list | tuple) or kind == "Series" or getattr(cell, "ndim", 0) == 1:
        return "; ".join(str(each) for each in map(_plain, cell) if each is not None) or None
    cell = float(cell) if isinstance(cell, Decimal) else cell.item() if hasattr(cell, "item") else cell
    if is_blank(cell):
        return None
    return cell if isinstance(cell, int | float | datetime.date | datetime.timedelta) else clean(str(cell))
