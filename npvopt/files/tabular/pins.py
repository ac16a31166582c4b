"""What a `Reading` says of single columns: their units, and the meanings of their codes."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from npvopt.files.tabular.cells.formats import Formatted
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.columns import RawColumn, as_label, is_bare
from npvopt.files.tabular.header import Header
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.sheets import clean
from npvopt.files.tabular.sources import Source
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, Problem, quoted, suggestion

T = TypeVar("T")


def pin_of(column: RawColumn, pins: Mapping[str, T], header: Header) -> T | None:
    """A column's entry in `units`, `units_from` or `values`, which may name it by its key or by its header."""
    if column.key is not None and column.key in pins:
        return pins[column.key]
    return next((pin for name, pin in pins.items() if _names(name, column, header)), None)


def _names(name: str, column: RawColumn, header: Header) -> bool:
    return [each.position for each in header.named(name)] == [column.position]


def check_pins(columns: Sequence[RawColumn], header: Header, source: Source, layout: Layout) -> None:
    """Refuse a pin that is for no column that is read, since it would do nothing."""
    read = [column for column in columns if column.key]
    keys = [str(column.key) for column in read]
    problems = []
    for table in ("units", "units_from", "values"):
        for name in getattr(source.reading, table):
            if name in keys or any(_names(name, column, header) for column in read):
                continue
            if name in layout.fields or header.named(name):
                key = name if name in layout.fields else "key"
                title = "Your header" if name in layout.fields else name
                mend = f"Map it with {source.pin('columns', key, value=title)}, or remove this."
            else:
                mend = suggestion(name, keys)
            text = f"{table} has {quoted(name)}, which is no column that is read. {mend}"
            problems.append(Problem(text, place=header.sheet.place))
    if problems:
        raise InputError(*problems)


def with_meanings(column: RawColumn) -> RawColumn:
    """The column with what its `values` say in place of each code."""
    if not column.values:
        return column
    meanings = {name_key(code): clean(meaning) for code, meaning in column.values.items()}

    def meant(cell: Any) -> Any:
        if isinstance(cell, tuple):  # The cells of a list.
            return tuple(each if each is None else meant(each) for each in cell)
        return meanings.get("" if cell is None else name_key(as_label(cell)), cell)

    return column._replace(cells=list(map(meant, column.cells)))


def unit_shown(cell: Any) -> str | None:
    """The unit that a cell gives: that of its number, as in "18 months", or else its own text."""
    if isinstance(cell, Formatted):
        return cell.unit or None
    if not isinstance(cell, str):
        return None
    parts = numeral(cell) if cell[0].isdigit() and not read_unit(cell) else None
    return (parts.unit or None) if parts else cell


def with_units_of(column: RawColumn, lender: RawColumn) -> RawColumn:
    """The column with each bare number in the unit that the `lender` shows on its row."""
    return column._replace(cells=list(map(_with_unit, column.cells, map(unit_shown, lender.cells))))


def _with_unit(cell: Any, unit: str | None) -> Any:
    if unit is None or isinstance(cell, bool) or not is_bare(cell):
        return cell
    return f"{cell} {unit}" if isinstance(cell, str) else Formatted(cell, unit)
