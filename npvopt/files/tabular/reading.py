"""Reads a table as its `Reading` says, into rows of values. Nothing here guesses."""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from statistics import median
from typing import Any

from npvopt.files.notes import note, note_hidden, note_left_out, some
from npvopt.files.tabular.cells.units import contradicts
from npvopt.files.tabular.cells.values import Column
from npvopt.files.tabular.cells.words import Doubt, squeezed
from npvopt.files.tabular.columns import Context, Fault, RawColumn
from npvopt.files.tabular.guessing import guess
from npvopt.files.tabular.header import Header, chosen_sheets, pinned_header
from npvopt.files.tabular.layouts import Layout, too_long
from npvopt.files.tabular.pins import check_pins, pin_of, with_meanings, with_units_of
from npvopt.files.tabular.selection import rows_under, select
from npvopt.files.tabular.sheets import HiddenCells, Sheet, csv_sheets
from npvopt.files.tabular.sources import Source, unknown_columns
from npvopt.files.tabular.tables import DataTable
from npvopt.files.tabular.workbooks import is_workbook, workbook_sheets
from npvopt.files.text import Decoded, decoded, without_cycle_collection
from npvopt.support.errors import InputError, Problem, quoted

# Two columns of costs whose numbers are so many times apart are plainly not in one unit.
_PLAINLY_APART = 500


def open_sheets(data: bytes, source: Source, layout: Layout, expected: Collection[str] = ()) -> list[Sheet]:
    """The sheets of a CSV file or a workbook. Words that are `expected` in it help to tell its code page."""
    if is_workbook(data):
        return workbook_sheets(data, source.file)
    return text_sheets(text_of(data, source, expected), source, layout)


def text_of(data: bytes, source: Source, expected: Collection[str]) -> Decoded:
    mend = f"name its encoding with {source.pin('encoding', value='cp1250')}"
    return decoded(data, source.file, source.reading.encoding, [*source.reading.mapped.values(), *expected], mend)


def text_sheets(content: Decoded, source: Source, layout: Layout) -> list[Sheet]:
    if re.match(r"\s*<(?:\?xml|!doctype|html|table)\b", content.text, re.IGNORECASE):
        raise InputError(f"{source.file}: this is a web page or XML. Open it in a spreadsheet and save it as .xlsx.")
    try:
        return csv_sheets(content.text, source.file, source.reading.separator, content.code_page)
    except OverflowError:
        raise too_long(source.file, layout) from None


@without_cycle_collection()
def read_table(sheets: Sequence[Sheet], source: Source, layout: Layout, context: Context) -> DataTable:
    """Guess what is not pinned, and read the table. Raises `InputError` only if it is not there: see `all_problems`."""
    if problems := unknown_columns(source.reading, list(layout.fields)):
        raise InputError(*(each._replace(place=f"{source.file}, columns.{each.location[-1]}") for each in problems))
    if source.reading.guess:
        source = source._replace(reading=guess(sheets, source, layout, context))
    return read(sheets, source, layout, context)


def read(sheets: Sequence[Sheet], source: Source, layout: Layout, context: Context) -> DataTable:
    """The table, by the source's `Reading` alone. With no `header_row`, the header is the first row."""
    reading = source.reading
    numbers = (1,) if reading.header_row is None else reading.header_row
    header = pinned_header(_only_sheet(sheets, source), numbers, layout, context.label)
    keyed = header.mapped_columns(source)
    if missing := layout.missing(keyed):
        raise InputError(*(header.lacking(keys, source) for keys in missing))
    selection = select(header, rows_under(header, layout), source, layout, keyed)
    place = header.sheet.place
    for why, gone in selection.left_out.items():
        note_left_out(place, gone, why)
    for text in selection.remarks:
        note(text)
    hidden = [number for number, cells in selection.rows if isinstance(cells, HiddenCells)]
    note_hidden(place, hidden, "To leave rows out, use where or skip_rows.")
    columns = selection.columns(list(keyed.items()), layout.fields)
    check_pins(columns, header, source, layout)
    table = DataTable(
        sheet=place,
        header=header,
        source=source,
        rows=[{} for _ in selection.rows],
        numbers=[number for number, _ in selection.rows],
        lines=dict(selection.rows),
        ragged=selection.ragged,
        left_out=selection.left_out,
    )
    lenders = _lenders(columns, header, source)
    table.left_alone = _left_alone(columns, lenders.values(), layout, place)
    columns = [_pinned(column, header, source) for column in columns]
    if layout.prepare:
        columns = layout.prepare(columns, place)
    readers = {}
    for column in columns:
        if column.key and column.field:
            lender = lenders.get(column.key)
            readers[column.key] = Column(
                column.field,
                column.unit,
                context,
                decimal=reading.decimal,
                date_order=reading.date_order,
                from_1904=header.sheet.from_1904,
            )
            _fill(table, column.key, with_units_of(column, lender) if lender else column, readers[column.key])
    _compare_currencies(table, readers, context)
    table.source = source._replace(reading=reading.decided(**dict(_deduced(readers.values()))))
    return table


def _only_sheet(sheets: Sequence[Sheet], source: Source) -> Sheet:
    chosen = chosen_sheets(sheets, source)
    chosen = [sheet for sheet in chosen if source.reading.separator in (None, sheet.separator)] or chosen
    if len(chosen) == 1:
        return chosen[0]
    if not chosen:
        raise InputError(f"{source.file}: there is no table in it. Check that this is the right file.")
    key = "separator" if chosen[0].name is None else "sheet"
    mend = source.pin(key, value=chosen[0].name or chosen[0].separator)
    raise InputError(f"{source.file}: nothing is guessed, so the {key} is needed, as in {mend}.")


def _pinned(column: RawColumn, header: Header, source: Source) -> RawColumn:
    if not column.key:
        return column
    unit = pin_of(column, source.reading.units, header)
    if unit is not None and contradicts(unit, column.unit, header.label):
        place = f"{header.sheet.place}, column {quoted(column.title)}"
        note(f"{place}: it was read in {unit}, although its header says {column.unit}.")
    values = pin_of(column, source.reading.values, header)
    return with_meanings(column._replace(unit=column.unit if unit is None else unit, mapped=True, values=values or {}))


def _lenders(columns: list[RawColumn], header: Header, source: Source) -> dict[str, RawColumn]:
    """The column that shows the units of each key in `units_from`."""
    by_position = {column.position: column for column in columns}
    lenders = {}
    for column in columns:
        if column.key and (reference := pin_of(column, source.reading.units_from, header)):
            position = header.column(reference, source, "units_from").position
            if position in by_position:
                lenders[column.key] = by_position[position]
    return lenders


def _left_alone(columns: list[RawColumn], lenders: Collection[RawColumn], layout: Layout, place: str) -> list[str]:
    """The titles of the columns that serve nothing, of which the user is told."""
    used = {column.position for column in lenders}
    idle = [each.title for each in columns if each.title and not (each.key or each.filtered or each.position in used)]
    idle = [title for title in idle if squeezed(title.split("(")[0]) not in layout.ignored]
    absent = sorted(layout.fields.keys() - {column.key for column in columns} - set(layout.opt_in))

    def hinted(title: str) -> str:
        near = get_close_matches(title.casefold()[:100], absent, n=1, cutoff=0.75)
        is_slip = near and squeezed(near[0]) != squeezed(title.split("(")[0])
        return quoted(title) + (f" (did you mean {near[0]}?)" if is_slip else "")

    if idle:
        note(f"{place}: columns left alone: {some(map(hinted, idle), 40)}.")
    return idle


def _fill(table: DataTable, key: str, column: RawColumn, reader: Column) -> None:
    table.titles[key] = column.title
    table.positions[key] = column.position
    try:
        values = reader.read(column.cells)
    except ValueError as error:
        text = error.settled_by(table.source.pin, key) if isinstance(error, Doubt) else str(error)
        table.problems.append(Problem(text, (key,), table.place(key=key)))
        values = [None if cell is None else Fault("") for cell in column.cells]
    for row, value in zip(table.rows, values, strict=True):
        if value is not None:
            row[key] = value
    for text in reader.notes.values():
        note(f"{table.place(key=key)}: {text}.")


def _deduced(readers: Collection[Column]) -> Iterator[tuple[str, Any]]:
    """The decimal mark and the order of dates by which doubtful cells were read, where all columns agree."""
    for key in ("decimal", "date_order"):
        used = {reader.settled[key] for reader in readers if key in reader.settled}
        if len(used) == 1 and all(getattr(reader, key) is None for reader in readers):
            yield key, used.pop()


def _compare_currencies(table: DataTable, readers: dict[str, Column], context: Context) -> None:
    """Question a column of bare amounts whose neighbours are all in another unit than the study's."""

    def typical(key: str) -> float:
        return median([row[key] for row in table.rows if isinstance(row.get(key), float) and row[key] > 0] or [1])

    stated = [key for key, reader in readers.items() if reader.monies and None not in reader.monies]
    stated = [key for key in stated if not readers[key].field.per] or stated
    if not stated or any(1 in readers[key].monies.values() for key in stated):
        return
    other = stated[0]
    money, worth = next(iter(readers[other].monies.items()))
    beside = f"{quoted(table.titles[other])} is in {money}"
    for key in [key for key, reader in readers.items() if list(reader.monies) == [None]]:
        ratio = typical(key) / (typical(other) / worth)
        if readers[other].field.per or (ratio if worth > 1 else 1 / ratio) >= _PLAINLY_APART:
            note(f"{table.place(key=key)}: it has no unit, and was read in {context.label} although {beside}.")
        else:
            text = f"it has no unit, while {beside} and the study counts in {context.label}."
            doubt = Doubt(text, "units", (str(money), str(context.label)))
            table.problems.append(Problem(doubt.settled_by(table.source.pin, key), (key,), table.place(key=key)))
