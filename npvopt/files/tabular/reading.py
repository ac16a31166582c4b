"""Finds a table in a CSV file or a workbook, among its titles and totals, and reads it into rows of values."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import takewhile
from statistics import median

from npvopt.files.notes import note
from npvopt.files.tabular.cells.numerals import PLAIN, decimal_marks, numeral
from npvopt.files.tabular.cells.values import Column
from npvopt.files.tabular.columns import Context, Fault, Field, RawColumn, as_label
from npvopt.files.tabular.headers import Headings, lacks_period
from npvopt.files.tabular.layouts import MOST_HEADERS, Header, Layout, check_columns, find_header, too_long
from npvopt.files.tabular.ragged import ragged_rows
from npvopt.files.tabular.selection import column_of, data_rows, note_hidden, selected
from npvopt.files.tabular.sheets import MAX_CELLS, Row, Sheet, cell_at, csv_sheets
from npvopt.files.tabular.sources import Source
from npvopt.files.tabular.tables import Table
from npvopt.files.tabular.units.captions import captions_of, with_captions
from npvopt.files.tabular.units.neighbours import with_sibling_units, with_unit_columns
from npvopt.files.tabular.workbooks import is_workbook, workbook_sheets
from npvopt.files.text import as_text, without_cycle_collection
from npvopt.support.errors import InputError, Problem, quoted

# Two columns of costs whose numbers are so many times apart are plainly not in one unit.
_PLAINLY_APART = 500


def open_sheets(data: bytes, source: Source, layout: Layout, expected: Collection[str] = ()) -> list[Sheet]:
    """The sheets of a CSV file or a workbook. Words that are `expected` in it help to tell its code page."""
    if is_workbook(data):
        return workbook_sheets(data, source.file)
    text = as_text(data, source.file, source.encoding, [*source.columns.values(), *expected])
    if re.match(r"\s*<(?:\?xml|!doctype|html|table)\b", text, re.IGNORECASE):
        raise InputError(f"{source.file}: this is a web page or XML. Open it in a spreadsheet and save it as .xlsx.")
    try:
        return csv_sheets(text, source.file)
    except OverflowError:
        raise too_long(source.file, layout) from None


@without_cycle_collection()
def read_table(sheets: Sequence[Sheet], source: Source, layout: Layout, context: Context) -> Table:
    """Find the table in `sheets` and read it. Raises `InputError` only if it is not there: see `all_problems`."""
    beaten = {rival for pair in layout.rivals for key, rival in (pair, pair[::-1]) if key in source.columns}
    fields = {key: each for key, each in layout.fields.items() if key not in beaten or key in source.columns}
    headings = Headings(fields, source.columns, context.label)
    header = find_header(sheets, source, layout, headings)
    place = header.sheet.place
    rows, units, remarks = data_rows(header, layout, context.label)
    ragged = dict(ragged_rows(header, rows)) if header.sheet.separator else {}
    rows = selected(rows, header, source.where, ragged)
    note_hidden(place, rows)
    columns = list(_raw_columns(header, rows, units, headings, source))
    columns = layout.revise(columns, place) if layout.revise else columns
    columns = with_captions(
        with_unit_columns(columns, context.label), captions_of(header, remarks), context.label, place
    )
    columns = with_sibling_units(columns, layout.siblings, context.label, place)
    check_columns(columns, header, layout)
    titles = {column.key: column.title for column in columns if column.key}
    table = Table(place, titles, [{} for _ in rows], [number for number, _ in rows], lines=dict(rows), ragged=ragged)
    decimal = source.decimal or _usual_mark(columns, header.sheet.separator)
    readers = {}
    for raw in columns:
        if raw.key and raw.field:
            readers[raw.key] = Column(raw.field, raw.unit, context, decimal, source.date_order)
            _fill(table, raw.key, raw, readers[raw.key])
    _compare_currencies(table, readers, context)
    return table


def _raw_columns(
    header: Header, rows: list[Row], units: dict[int, str], headings: Headings, source: Source
) -> Iterator[RawColumn]:
    titles = header.cells[:MOST_HEADERS]
    width = min(max([len(titles), *(len(cells) for _, cells in rows)]), MOST_HEADERS)
    if width * len(rows) > 2 * MAX_CELLS:
        raise InputError(f"{header.sheet.place}: the table is too large, at {width:,} columns. Keep those needed.")
    titles += [None] * (width - len(titles))
    filtered = {column_of(title, header) for title in source.where}
    for index, title in enumerate(titles):
        cells = [cell_at(row, index) for _, row in rows]
        found = [heading for position, heading in header.headings if position == index]
        for key, unit, _ in found:
            if headings.fields[key].listed:  # A list may run on under blank headers.
                stop = index + 1 + len(list(takewhile(lambda each: each is None, titles[index + 1 :])))
                cells = [tuple(row[index:stop]) for _, row in rows]
            unit = headings.with_unit_row(str(title), unit, units.get(index), headings.fields[key])
            yield RawColumn(as_label(title), cells, key, headings.fields[key], unit, key in source.columns, index)
        if not found and (title is not None or cells.count(None) < len(cells)):
            text = "" if title is None else as_label(title)
            duration = Field("duration")
            unit = headings.with_unit_row(text, headings.unit(text, duration), units.get(index), duration)
            yield RawColumn(text, cells, unit=unit, position=index, filtered=index in filtered)


def _fill(table: Table, key: str, raw: RawColumn, reader: Column) -> None:
    try:
        if lacks_period(raw, reader.context.label):
            raise ValueError('the period is missing. End the header with "per day" or "per year".')
        values = reader.read(raw.cells)
    except ValueError as error:
        table.problems.append(Problem(str(error), (key,), table.place(key=key)))
        values = [None if cell is None else Fault("") for cell in raw.cells]
    for row, value in zip(table.rows, values, strict=True):
        if value is not None:
            row[key] = value
    for text in reader.notes.values():
        note(f"{table.place(key=key)}: {text}.")


def _compare_currencies(table: Table, readers: dict[str, Column], context: Context) -> None:
    """Question a column of bare amounts whose neighbours are all in another unit than the study's."""

    def typical(key: str) -> float:
        return median([row[key] for row in table.rows if isinstance(row.get(key), float) and row[key] > 0] or [1])

    stated = [key for key, reader in readers.items() if reader.monies and None not in reader.monies]
    stated = [key for key in stated if not readers[key].field.per] or stated
    if not stated or any(1 in readers[key].monies.values() for key in stated):
        return
    other, (money, worth) = stated[0], next(iter(readers[stated[0]].monies.items()))
    for key in [key for key, reader in readers.items() if list(reader.monies) == [None]]:
        ratio = typical(key) / (typical(other) / worth)
        beside = f"{quoted(table.titles[other])} is in {money}"
        if readers[other].field.per or (ratio if worth > 1 else 1 / ratio) >= _PLAINLY_APART:
            note(f"{table.place(key=key)}: it has no unit, and was read in {context.label} although {beside}.")
        else:
            mend = f"Say which is meant: end the header with ({money}) or ({context.label})."
            text = f"it has no unit, while {beside} and the study counts in {context.label}. {mend}"
            table.problems.append(Problem(text, (key,), table.place(key=key)))


def _usual_mark(columns: list[RawColumn], separator: str | None) -> str | None:
    """PLAIN, so that "1.250" is a decimal, in a file that has commas between its cells, or other plain decimals."""
    numeric = [column for column in columns if column.key and column.field and column.field.kind != "text"]
    texts = {cell for column in numeric for cell in column.cells[:2000] if isinstance(cell, str)}
    marks = decimal_marks(map(numeral, texts))
    return PLAIN if marks == {"."} or (separator == "," and not marks) else None
