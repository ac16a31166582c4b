"""Makes the decisions of a `Reading` that the user has not pinned.

`finding` looks for the sheet, the header and each column's key, and `sorting` for the rows that are not data. A unit
that a header lacks may stand in `captions` or in `neighbours`. A guess that is in doubt is refused, with its pin.
"""

from collections import Counter
from collections.abc import Sequence

from npvopt.files.notes import note
from npvopt.files.tabular.cells.numerals import decimal_marks, has_doubtful_comma, numeral
from npvopt.files.tabular.cells.words import Doubt
from npvopt.files.tabular.columns import Context, RawColumn
from npvopt.files.tabular.guessing.captions import captions_of, with_captions
from npvopt.files.tabular.guessing.finding import Found, find_header
from npvopt.files.tabular.guessing.neighbours import Borrowing
from npvopt.files.tabular.guessing.sorting import sort_rows
from npvopt.files.tabular.header import Header, Placed
from npvopt.files.tabular.headings import Headings, lacks_period, unit_of
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.pins import check_pins, pin_of, with_meanings
from npvopt.files.tabular.selection import Selection, rows_under, select
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import Reading, Source
from npvopt.support.errors import InputError, Problem, quoted
from npvopt.support.words import listed


def guess(sheets: Sequence[Sheet], source: Source, layout: Layout, context: Context) -> Reading:
    """The whole `Reading` of the table in `sheets`. Whatever the source pins is in it, unchanged."""
    pins = source.reading
    found = find_header(sheets, source, layout, context.label)
    header, sheet = found.header, found.header.sheet
    rows = rows_under(header, layout)
    sorted_rows = sort_rows(rows, found, source, layout)
    reading = pins.decided(
        sheet=pins.sheet or sheet.name,
        encoding=pins.encoding or sheet.code_page,
        separator=pins.separator or sheet.separator,
        header_row=header.rows,
        unit_row=sorted_rows.unit_row,
        skip_rows=(*pins.skip_rows, *sorted_rows.skipped),
    )
    selection = select(header, rows, source._replace(reading=reading), layout, dict(found.keyed))
    columns = _keyed_columns(selection, found, source, layout)
    check_pins(columns, header, source, layout)
    _note_mappable(columns, header, source, layout)
    pinned = {each.position for each in columns if each.key and _has_pinned_unit(each, header, pins)}
    borrowing = Borrowing([with_meanings(column) for column in columns], pinned, context.label, sheet.place)
    try:
        borrowing.from_unit_columns()
        captions = captions_of(header, sorted_rows.remarks)
        borrowing.columns = with_captions(borrowing.columns, captions, context.label, sheet.place, pinned)
        borrowing.from_siblings(layout.siblings)
        _refuse_vague_rates(borrowing.columns, pinned, context.label)
    except Doubt as doubt:
        column = next(each for each in columns if each.key == doubt.key)
        place = f"{sheet.place}, column {quoted(column.title)}"
        raise InputError(Problem(doubt.settled_by(source.pin, str(doubt.key)), place=place)) from None
    keyed = [column for column in borrowing.columns if column.key]
    units = {each.key: each.unit for each in keyed if each.position not in pinned and _has_unit(each, selection)}
    lenders = {key: _reference(lender, header) for key, lender in borrowing.lenders.items()}
    values = {each.key: dict(each.values) for each in keyed if each.values and not pin_of(each, pins.values, header)}
    return reading.decided(
        columns={column.key: _reference(column, header) for column in keyed} | pins.columns,
        units=units | pins.units,
        units_from=lenders | pins.units_from,
        values=values | pins.values,
        decimal=pins.decimal or _decimal_point(keyed, sheet.separator),
        guess=False,
    )


def _keyed_columns(selection: Selection, found: Found, source: Source, layout: Layout) -> list[RawColumn]:
    """All the columns, each with the key that its header or the layout's own guesses give it."""
    header, pins = found.header, source.reading
    columns = []
    for column in selection.columns(found.keyed, layout.fields):
        unit = pin_of(column, pins.units, header)
        if unit is None:
            unit = found.unit(column, selection.units.get(column.position))
        values = pin_of(column, pins.values, header) or {}
        columns.append(column._replace(unit=unit, mapped=column.key in pins.mapped, values=values))
    if layout.revise:
        columns = [each for each in layout.revise(columns, header.sheet.place) if each.position >= 0]
    unwanted = pins.columns.keys() - pins.mapped.keys()
    columns = [each._replace(key=None, field=None) if each.key in unwanted else each for each in columns]
    columns = [_with_pinned_unit(column, header, pins) for column in columns]
    _refuse_twins(columns, header, source)
    return columns


def _with_pinned_unit(column: RawColumn, header: Header, pins: Reading) -> RawColumn:
    unit = pin_of(column, pins.units, header)
    return column if unit is None else column._replace(unit=unit)


def _has_pinned_unit(column: RawColumn, header: Header, pins: Reading) -> bool:
    return pin_of(column, pins.units, header) is not None or pin_of(column, pins.units_from, header) is not None


def _has_unit(column: RawColumn, selection: Selection) -> bool:
    """Whether the column's unit is worth recording: it has one, or its header's words would be taken for one."""
    if column.field is None or column.field.kind in ("text", "flag"):
        return False
    below = selection.units.get(column.position)
    return bool(column.unit or unit_of(column.title, below, column.field, selection.header.label))


def _reference(column: RawColumn, header: Header) -> str:
    return header.reference(Placed(column.position, column.title if header.title(column.position) else ""))


def _refuse_twins(columns: list[RawColumn], header: Header, source: Source) -> None:
    problems = []
    for key, count in Counter(column.key for column in columns).items():
        if key and count > 1:
            twins = [column for column in columns if column.key == key][:50]
            titles = " and ".join(quoted(column.title) for column in twins)
            mend = source.pin("columns", key, value=_reference(twins[0], header))
            text = f"duplicate columns: {titles} each give {key}. Choose one, as in {mend}."
            problems.append(Problem(text, place=header.place))
    if problems:
        raise InputError(*problems)


def _note_mappable(columns: list[RawColumn], header: Header, source: Source, layout: Layout) -> None:
    """Say which of the columns that are left alone would be read if they were mapped."""
    decided = {*source.reading.columns, *(column.key for column in columns)}
    headings = Headings({key: layout.fields[key] for key in layout.opt_in if key not in decided}, header.label)
    spare = [column for column in columns if not column.key and column.cells.count(None) < len(column.cells)]
    if found := {heading.key: _reference(each, header) for each in spare if (heading := headings.match(each.title))}:
        titles = listed(map(quoted, found.values()), most=len(found))
        note(f"{header.sheet.place}: {titles} could be read too, if mapped: {source.pin('columns', value=found)}.")


def _refuse_vague_rates(columns: list[RawColumn], pinned: set[int], label: str | None) -> None:
    for column in columns:
        if column.position not in pinned and lacks_period(column, label):
            choices = tuple(f"{column.unit} per {period}".strip() for period in ("day", "year"))
            raise Doubt("the period is missing.", "units", choices, key=column.key)


def _decimal_point(columns: list[RawColumn], separator: str | None) -> str | None:
    """ "." for a table with commas between its cells or decimal points in them, unless a comma may be decimal too."""
    usual, has_points = set[str](), False
    for column in columns:
        if column.field is None or column.field.kind == "text":
            continue
        cells = (each for cell in set(column.cells) for each in (cell if isinstance(cell, tuple) else [cell]))
        texts = [cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)]
        marks = decimal_marks(map(numeral, texts))
        if len(marks) != 1 and any(map(has_doubtful_comma, texts)):
            return None
        usual |= marks
        has_points |= any("." in text for text in texts)
    return "." if usual == {"."} or (separator == "," and has_points and not usual) else None
