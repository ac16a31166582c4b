"""Where records and their register come from: a file, or a table in memory."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self

from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Context, RawColumn
from npvopt.files.tabular.frames import frame_sheet
from npvopt.files.tabular.layouts import MOST_TITLE_ROWS, Layout, rows_of
from npvopt.files.tabular.reading import open_sheets, read_table
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import Source, inline, read_source
from npvopt.files.tabular.tables import DataTable
from npvopt.files.text import read_bytes
from npvopt.support.errors import InputError, quoted


class Opened(NamedTuple):
    """A table that is yet to be read."""

    source: Source
    sheets: Sequence[Sheet]
    layout: Layout

    def narrowed(self, columns: Mapping[str, str], where: Any) -> Self:
        """With more mapped columns and filters, which are checked as a study's are."""
        return self._replace(source=self.source.pinned(columns=columns, where=where or {}))

    def shows(self, texts: Iterable[Any], rows: int | None = MOST_TITLE_ROWS) -> bool:
        """Whether one of `texts` is a cell of its first rows, but for a unit in brackets."""
        wanted = {squeezed(str(text).split("(")[0]) for text in texts}
        for sheet in self.sheets:
            if (name := self.source.reading.sheet) and sheet.name and squeezed(sheet.name) != squeezed(name):
                continue
            with suppress(InputError):  # It is said when the table is read, if this is its sheet.
                cells = {cell for _, row in islice(rows_of(sheet, self.layout), rows) for cell in row}
                if any(squeezed(str(cell).split("(")[0].split("[")[0]) in wanted for cell in cells - {None}):
                    return True
        return False

    def read(self, revise: Callable[[list[RawColumn], str], list[RawColumn]]) -> DataTable:
        revised: list[RawColumn] = []

        def remember(columns: list[RawColumn], place: str) -> list[RawColumn]:
            revised[:] = revise(columns, place)
            return revised

        def prepare(columns: list[RawColumn], place: str) -> list[RawColumn]:
            units = {column.key: column.unit for column in columns}
            return [each._replace(unit=units.get(each.key, each.unit)) for each in revised or revise(columns, place)]

        layout = self.layout._replace(revise=remember, prepare=prepare)
        return read_table(self.sheets, self.source, layout, Context())


def open_source(source: Source, layout: Layout) -> Opened:
    return Opened(source, open_sheets(read_bytes(source.file), source, layout), layout)


def open_argument(value: Any, layout: Layout) -> Opened:
    """An argument of `fit`: a path, a table like a study's `{ file = ... }`, or the cells themselves."""
    if isinstance(value, str | Path) or (isinstance(value, Mapping) and "file" in value):
        return open_source(read_source(value, Path(), list(layout.fields))._replace(spell=_as_option), layout)
    if isinstance(value, Iterable) and not hasattr(value, "keys") and not hasattr(value, "columns"):
        value = list(value)
        if not any(hasattr(row, "keys") or isinstance(row, list | tuple) for row in value):
            value = {"time": value}
    return Opened(Source(Path(layout.name), spell=_as_option), [frame_sheet(value, layout.name)], layout)


def _as_option(path: tuple[str, ...], value: Any) -> str:
    return f"--column {path[1]}={quoted(value)}" if path[0] == "columns" else inline(path, value)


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
