"""Units that a column takes from another: from a column of units, or from a like duration."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from npvopt.files.notes import note
from npvopt.files.tabular.cells.formats import Formatted
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.columns import RawColumn, is_bare
from npvopt.files.tabular.units.captions import UNIT_WORDS, VAGUE_WORDS, lacks_unit, spoken_of, words_of
from npvopt.files.tabular.units.spelling import Unit, read_unit
from npvopt.support.errors import InputError, quoted


def with_unit_columns(columns: list[RawColumn], label: str | None) -> list[RawColumn]:
    """Put the units of a column such as "Currency" or "Age unit" beside the numbers that they are for."""
    columns = list(columns)
    for at, source in enumerate(columns):
        if source.key or (source.title and UNIT_WORDS.isdisjoint(words_of(source.title))):
            continue
        texts = [cell for cell in dict.fromkeys(source.cells) if isinstance(cell, str) and not cell[0].isdigit()]
        units = (read_unit(text, label) for text in texts if len(text) > 1 or not text.isalpha() or text in "hd")
        if unit := next((unit for unit in units if unit and any(unit)), None):
            for index in _served(columns, at, unit):
                cells = list(map(_with_unit, columns[index].cells, source.cells))
                columns[index] = columns[index]._replace(cells=cells)
                columns[at] = source._replace(title="")
    return columns


def _served(columns: list[RawColumn], at: int, unit: Unit) -> list[int]:
    """The columns that a column of units is for: those that it names, any amounts, or else the one on its left."""
    words = words_of(columns[at].title)
    indices = spoken_of(columns, [columns[at].title], unit)
    if words - VAGUE_WORDS or (unit.currency and words - {"unit"}):
        return indices
    return [at - 1] if at - 1 in indices else indices if words else []


def _with_unit(cell: Any, unit: Any) -> Any:
    if not isinstance(unit, str) or isinstance(cell, bool) or not is_bare(cell):
        return cell
    return f"{cell} {unit}" if isinstance(cell, str) else Formatted(cell, unit)


def with_sibling_units(
    columns: list[RawColumn], siblings: Iterable[Collection[str]], label: str | None, place: str
) -> list[RawColumn]:
    """Give a column of bare durations the unit of the others in its group of `siblings`."""
    columns = list(columns)
    for group in siblings:
        members = [index for index, column in enumerate(columns) if column.key in group]
        shown = {index: _units_shown(columns[index], label) for index in members} if members[1:] else {}
        lenders = [index for index, units in shown.items() if units]
        for index in shown if lenders else ():
            if index not in lenders:
                columns[index] = _like(columns[index], [(columns[each], shown[each]) for each in lenders], label, place)
    return columns


def _units_shown(column: RawColumn, label: str | None) -> list[str | None]:
    """The unit of each cell of a column of durations, or nothing unless all its numbers have one."""
    if not lacks_unit(column, label):
        return [column.unit] * len(column.cells)
    if any(map(is_bare, column.cells)):
        return []
    units = [
        cell.unit if isinstance(cell, Formatted) else (parts := numeral(str(cell))) and parts.unit
        for cell in column.cells
    ]
    return [unit or None for unit in units] if any(units) else []


def _like(
    column: RawColumn, lenders: list[tuple[RawColumn, list[str | None]]], label: str | None, place: str
) -> RawColumn:
    """A column of bare durations in the unit of its siblings, row by row."""
    numbers = [cell for cell in column.cells if is_bare(cell)]
    # A column of small fractions is plainly in years, whatever stands beside it.
    if all(re.match(r"0?[.,][01]|0$", str(number)) for number in numbers):
        return column
    lengths = {unit: (read_unit(unit, label) or Unit()).years for _, units in lenders for unit in set(units) if unit}
    if set(lengths.values()) <= {1, None}:
        return column
    place, sources = f"{place}, column {quoted(column.title)}", " and ".join(quoted(each.title) for each, _ in lenders)
    cells = []
    for cell, *units in zip(column.cells, *(units for _, units in lenders), strict=True):
        beside = {lengths[unit]: unit for unit in list(filter(None, units)) or lengths}
        if len(beside) > 1 and is_bare(cell):
            rivals = " and ".join(beside.values())
            raise InputError(f"{place}: it has no unit, beside {sources} in {rivals}. Put its unit in its header.")
        cells.append(_with_unit(cell, next(iter(beside.values()))))
    note(f"{place}: it has no unit, and was read in {' or '.join(sorted(lengths))}, like {sources}.")
    return column._replace(cells=cells)
