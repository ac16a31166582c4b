"""Reads records, or a log and its register: first whatever must be guessed, and then the tables by their `Reading`."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from npvopt.files.records.guessing.candidates import Candidate, Candidates
from npvopt.files.records.guessing.join import find_join
from npvopt.files.records.guessing.roles import guess_records, guess_register
from npvopt.files.records.layouts import looking_for
from npvopt.files.records.preparing import is_dated, prepare_records, prepare_register
from npvopt.files.records.rows import has_part
from npvopt.files.records.settings import FitSettings
from npvopt.files.records.sources import Opened
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Context, Field, RawColumn
from npvopt.files.tabular.guessing.finding import Found, find_header
from npvopt.files.tabular.header import Header, Placed
from npvopt.files.tabular.layouts import Layout, rows_of
from npvopt.files.tabular.reading import read_table
from npvopt.files.tabular.selection import Selection, select
from npvopt.files.tabular.sheets import Row
from npvopt.files.tabular.sources import Reading, Source
from npvopt.files.tabular.tables import DataTable
from npvopt.support.errors import InputError

_PREVIEWED_ROWS = 1_000  # Of a log.


class Records(NamedTuple):
    """A table of lives or a log, as it was read."""

    table: DataTable
    is_log: bool
    pins: Reading
    """What the user decided, as against what was guessed."""

    @property
    def dated(self) -> bool:
        return is_dated(set(self.table.titles), self.is_log)


class _Preview(NamedTuple):
    header: Header
    columns: Candidates


def read_lives(opened: Opened, settings: FitSettings, parts: Collection[str]) -> Records:
    """A table that needs no register. `parts` are the names that its column of parts may be known by."""
    return _read_records(opened, settings, parts, is_log=False)


def read_log_and_register(
    log: Opened, register: Opened, settings: FitSettings, parts: Collection[str]
) -> tuple[Records, DataTable]:
    if log.source.reading.guess or register.source.reading.guess:
        of_register = _preview(register, None)
        log, names = _joined(log, of_register.columns)
        register = _named_by(register, of_register, names)

    def revise(columns: list[RawColumn], place: str) -> list[RawColumn]:
        return guess_register(Candidates(columns, place, register.source), parts)

    layout = _quiet_about(register.layout, settings.covariates)
    layout = layout._replace(revise=revise, prepare=partial(prepare_register, source=register.source))
    table = read_table(register.sheets, register.source, layout, Context())
    of_the_log = [part for part in parts if not has_part(table, part)]
    return _read_records(log, settings, of_the_log, is_log=True), table


def read_log(log: Opened, names: Sequence[str], settings: FitSettings) -> Records:
    """The log of a study's own components, which have these `names`."""
    if log.source.reading.guess:
        column = RawColumn("name", list(names), "name", Field("text"), mapped=True)
        log, _ = _joined(log, Candidates([column], "the study", Source(Path())))
    return _read_records(log, settings, parts=(), is_log=True)


def _read_records(opened: Opened, settings: FitSettings, parts: Collection[str], *, is_log: bool) -> Records:
    if settings.values:
        opened = opened.pinned(values={"event": settings.values})
    source = opened.source

    def revise(columns: list[RawColumn], place: str) -> list[RawColumn]:
        return guess_records(Candidates(columns, place, source), settings, parts, is_log)

    layout = looking_for(opened.layout, "mode") if settings.mode else opened.layout
    layout = layout if is_log else _quiet_about(layout, settings.covariates)
    layout = layout._replace(
        revise=revise, prepare=partial(prepare_records, source=source, settings=settings, is_log=is_log)
    )
    return Records(read_table(opened.sheets, source, layout, Context()), is_log, pins=source.reading)


def _quiet_about(layout: Layout, titles: Collection[str]) -> Layout:
    """Covariates have no key, but are not left alone."""
    return layout._replace(ignored=tuple(squeezed(title.split("(")[0]) for title in titles))


def _joined(log: Opened, register: Candidates) -> tuple[Opened, Candidate | None]:
    """The log with its column of names pinned, and the register's. The log's first rows are usually enough to tell."""
    for most_rows in (_PREVIEWED_ROWS, None):
        preview = _preview(log, most_rows)
        join = find_join(preview.columns, register)
        if join.log:
            break
    return _named_by(log, preview, join.log), join.register


def _preview(opened: Opened, most_rows: int | None) -> _Preview:
    """The table's columns, with the keys that their headers alone give them. Only a whole table is filtered."""
    source = opened.source
    found = _header(opened)
    header = found.header
    rows = (row for row in rows_of(header.sheet, opened.layout) if row[0] > header.number)
    selection = Selection(header, list(islice(filter(_may_be_data, rows), most_rows)))
    if most_rows is None:
        selection = select(header, selection.rows, source, opened.layout, dict(found.keyed))
    columns = selection.columns(found.keyed, opened.layout.fields)
    columns = [column._replace(mapped=column.key in source.reading.mapped) for column in columns]
    return _Preview(header, Candidates(columns, header.sheet.place, source))


def _header(opened: Opened) -> Found:
    try:
        return find_header(opened.sheets, opened.source, opened.layout, None)
    except InputError:
        with suppress(InputError):  # Until its names are found, a table may have no header that is known.
            return find_header(opened.sheets, opened.source, opened.layout._replace(required=()), None)
        raise


def _may_be_data(row: Row) -> bool:
    """A heading has one cell."""
    _, cells = row
    return len(cells) - cells.count(None) > 1


def _named_by(opened: Opened, preview: _Preview, names: Candidate | None) -> Opened:
    if names is None or "name" in opened.source.reading.columns or not opened.source.reading.guess:
        return opened
    return opened.pinned(columns={"name": preview.header.reference(Placed(names.position, names.title))})
