"""Where records and their register come from: a file, or a table in memory."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self

from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Context, RawColumn
from npvopt.files.tabular.layouts import MOST_TITLE_ROWS, Layout, rows_of
from npvopt.files.tabular.reading import open_sheets, read_table
from npvopt.files.tabular.sheets import Sheet, clean
from npvopt.files.tabular.sources import Source, read_source
from npvopt.files.tabular.tables import Table
from npvopt.files.text import read_bytes
from npvopt.support.errors import InputError, quoted


class Opened(NamedTuple):
    """A table that is yet to be read."""

    source: Source
    sheets: Sequence[Sheet]
    layout: Layout

    def narrowed(self, columns: Mapping[str, str], where: Any) -> Self:
        """With more mapped columns and filters, which are checked as a study's are."""
        typed = {"file": self.source.file, "columns": columns, "where": where or {}}
        more = read_source(typed, Path(), list(self.layout.fields))
        columns, where = {**self.source.columns, **more.columns}, {**self.source.where, **more.where}
        return self._replace(source=self.source._replace(columns=columns, where=where))

    def shows(self, texts: Iterable[Any], rows: int | None = MOST_TITLE_ROWS) -> bool:
        """Whether one of `texts` is a cell of its first rows, but for a unit in brackets."""
        wanted = {squeezed(str(text).split("(")[0]) for text in texts}
        for sheet in self.sheets:
            if self.source.sheet and sheet.name and squeezed(sheet.name) != squeezed(self.source.sheet):
                continue
            with suppress(InputError):  # It is said when the table is read, if this is its sheet.
                cells = {cell for _, row in islice(rows_of(sheet, self.layout), rows) for cell in row}
                if any(squeezed(str(cell).split("(")[0].split("[")[0]) in wanted for cell in cells - {None}):
                    return True
        return False

    def read(self, revise: Callable[[list[RawColumn], str], list[RawColumn]]) -> Table:
        return read_table(self.sheets, self.source, self.layout._replace(revise=revise), Context())


def open_source(source: Source, layout: Layout) -> Opened:
    return Opened(source, open_sheets(read_bytes(source.file), source, layout), layout)


def open_argument(value: Any, layout: Layout) -> Opened:
    """An argument of `fit`: a path, a table like a study's `{ file = ... }`, or the cells themselves."""
    how_to_map = ', or map yours: --column {key}="Your header"'
    if isinstance(value, str | Path) or (isinstance(value, Mapping) and "file" in value):
        return open_source(read_source(value, Path(), list(layout.fields))._replace(how_to_map=how_to_map), layout)
    return Opened(Source(Path(layout.name), how_to_map=how_to_map), [_in_memory(value, layout.name)], layout)


def share_options(tables: list[Opened], columns: Any, where: Any) -> list[Opened]:
    """The records, and their register if any, each with the mapped columns and the filters that are for it.

    Those that are for neither go to the records, whose reading refuses them.
    """
    for name, option in ("columns", columns), ("where", where):
        if not isinstance(option, Mapping | None):
            raise InputError(f'{name}: {quoted(option)} is not a dict. Write one like {{"part": "Type"}}.')
    maps: list[dict[str, str]] = [{} for _ in tables]
    for key, headers in (columns or {}).items():
        for header in _listed(headers):
            takers = [n for n, table in enumerate(tables) if key in table.layout.fields] or [0]
            if len(takers) > 1:
                takers = [n for n in takers if tables[n].shows([header])] or [0]
            if key not in ("name", "part") and any(
                header in _listed(columns[other]) for other in columns.keys() - {key}
            ):
                takers = takers[-1:]  # Both files have a "Date", say: the log's is of the failure.
            for n in takers:
                if maps[n].setdefault(key, header) != header:
                    raise InputError(f"{key} is mapped to {quoted(maps[n][key])} and to {quoted(header)}. Keep one.")
    filters: list[dict[str, Any]] = [{} for _ in tables]
    for header, values in (where or {}).items():
        takers = [n for n, table in enumerate(tables) if header in maps[n] or table.shows([header])]
        if len(takers) > 1:
            takers = [n for n in takers if tables[n].shows(_listed(values), None)] or takers
        for n in takers or [0]:
            filters[n][header] = values
    return [table.narrowed(*options) for table, *options in zip(tables, maps, filters, strict=True)]


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _in_memory(cells: Any, name: str) -> Sheet:
    try:
        if not hasattr(cells, "keys"):
            rows = list(cells)
            if not any(hasattr(row, "keys") or isinstance(row, list | tuple) for row in rows):
                rows = [{"time": each} for each in rows]
            cells = {key: [row.get(key) for row in rows] for key in {key: 0 for row in rows for key in row}}
        keys = list(cells.keys())
        grid = [keys, *zip(*(map(_plain, cells[key]) for key in keys), strict=True)]
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{name}: give a path, a data frame, a list of dicts, or a dict of equal columns.") from None
    # The header is row 1, as it would be in a file.
    return Sheet(name, lambda _: ((n, list(row)) for n, row in enumerate(grid, 1) if any(x is not None for x in row)))


def _plain(value: Any) -> Any:
    """A cell of numpy or pandas as Python's own. NaN and NaT are their blanks."""
    if type(value).__name__ == "datetime64":
        value = value.astype("datetime64[D]")
    value = value.item() if hasattr(value, "item") else value
    if type(value).__name__ in ("NAType", "NaTType") or value != value:
        return None
    return clean(value if value is None or isinstance(value, int | float | datetime.date) else str(value))
