"""Where records and their register come from, and which of the user's options are for which."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self

from npvopt.files.documents import toml_key, toml_value
from npvopt.files.records.kinds import value_option
from npvopt.files.records.layouts import key_named
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.frames import frame_sheet
from npvopt.files.tabular.layouts import MOST_TITLE_ROWS, Layout, rows_of
from npvopt.files.tabular.reading import open_sheets
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import Source, read_source
from npvopt.files.text import read_bytes
from npvopt.model.schema import is_frame
from npvopt.support.errors import InputError, Problem, quoted

SHARED_OPTIONS = ("columns", "units", "where")


class Opened(NamedTuple):
    """A table that is yet to be read."""

    source: Source
    sheets: Sequence[Sheet]
    layout: Layout

    def pinned(self, **pins: Any) -> Self:
        """With more decisions of its `Reading`. Columns may be mapped by any name of their key."""
        source = self.source.pinned(**pins)
        columns = {key_named(name, self.layout) or name: header for name, header in source.reading.columns.items()}
        return self._replace(source=source._replace(reading=source.reading.decided(columns=columns)))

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


def open_source(source: Source, layout: Layout) -> Opened:
    if source.frame is not None:
        return Opened(source, [frame_sheet(source.frame, layout.name)], layout)
    return Opened(source, open_sheets(read_bytes(source.file), source, layout), layout)


def open_argument(value: Any, layout: Layout, pins: Mapping[str, Any]) -> Opened:
    """An argument of `fit`: a path, a table like a study's `{ file = ... }`, or the cells themselves."""
    spell = partial(_as_option, "--register-" if layout.name == "register" else "--")
    if isinstance(value, str | Path) or (isinstance(value, Mapping) and "file" in value):
        return open_source(read_source(value, Path())._replace(spell=spell).pinned(**pins), layout)
    source = Source(Path(layout.name), spell=spell).pinned(**pins)
    return Opened(source, [frame_sheet(_with_a_header(value), layout.name)], layout)


def _with_a_header(cells: Any) -> Any:
    """A bare list is one of ages."""
    if not isinstance(cells, Iterable) or isinstance(cells, Mapping) or is_frame(cells):
        return cells
    rows = list(cells)
    return rows if any(hasattr(row, "keys") or isinstance(row, list | tuple) for row in rows) else {"time": rows}


def _as_option(prefix: str, path: tuple[str, ...], value: Any) -> str:
    """A key of a `Reading` as an option of `fit`, in the double quotes that every shell takes."""
    if path[0] == "columns":
        return f"--column {path[1]}={quoted(value) if value else ''}"
    if path[0] == "units":
        return f"--unit {path[1]}={quoted(value)}"
    if path[0] == "sheet":
        return f"{prefix}sheet {quoted(value)}"
    if path[:2] == ("values", "event"):
        return value_option(path[2])
    pin = f"{'.'.join(map(toml_key, path))}={toml_value(value)}"
    return f'{prefix}pin "{pin.replace(chr(34), chr(39))}"'


def share_options(tables: list[Opened], options: Mapping[str, Any]) -> list[Opened]:
    """The records, and their register if any, each with those of the `columns`, `units` and `where` that are for it.

    Those that are for neither go to the records, whose reading refuses them.
    """
    given: dict[str, Mapping[str, Any]] = {}
    for name in SHARED_OPTIONS:
        if not isinstance(options.get(name), Mapping | None):
            text = f'{quoted(options[name])} is not a table. Write one like {{ part = "Type" }}, or in Python a dict.'
            raise InputError(Problem(text, (name,)))
        given[name] = options.get(name) or {}
    columns = _shared_columns(tables, given["columns"])
    units = _shared_units(tables, given["units"])
    filters = _shared_filters(tables, given["where"], columns)
    shares = zip(tables, columns, units, filters, strict=True)
    return [table.pinned(columns=mapped, units=unit, where=where) for table, mapped, unit, where in shares]


def _shared_columns(tables: list[Opened], columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    shares: list[dict[str, Any]] = [{} for _ in tables]
    for key, headers in columns.items():
        for header in _listed(headers):
            takers = [n for n, table in enumerate(tables) if key_named(str(key), table.layout)] or [0]
            if len(takers) > 1 and header:
                takers = [n for n in takers if tables[n].shows([header])] or [0]
            is_mapped_twice = any(header in _listed(columns[other]) for other in columns.keys() - {key})
            if header and is_mapped_twice and key not in ("name", "part"):
                takers = takers[-1:]  # Both files have a "Date", say: the log's is of the failure.
            for n in takers:
                if shares[n].setdefault(key, header) != header:
                    raise InputError(f"{key} is mapped to {quoted(shares[n][key])} and to {quoted(header)}. Keep one.")
    return shares


def _shared_units(tables: list[Opened], units: Mapping[str, Any]) -> list[dict[str, Any]]:
    shares: list[dict[str, Any]] = [{} for _ in tables]
    for name, unit in units.items():
        takers = [n for n, table in enumerate(tables) if name in table.layout.fields]
        takers = takers or [n for n, table in enumerate(tables) if table.shows([name])] or [0]
        shares[takers[0]][name] = unit
    return shares


def _shared_filters(
    tables: list[Opened], where: Mapping[str, Any], columns: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    shares: list[dict[str, Any]] = [{} for _ in tables]
    for header, values in where.items():
        takers = [n for n, table in enumerate(tables) if header in columns[n] or table.shows([header])]
        if len(takers) > 1:
            takers = [n for n in takers if tables[n].shows(_listed(values), None)] or takers
        for n in takers or [0]:
            shares[n][header] = values
    return shares


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
