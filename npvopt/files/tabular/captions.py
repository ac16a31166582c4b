"""Units that stand outside a column's header: in a group header, a title, a footnote or a neighbouring column."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from npvopt.files.tabular.cells.formats import Formatted
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.cells.units import Unit, fold, read_unit, spelt, units_in
from npvopt.files.tabular.columns import RawColumn, is_bare
from npvopt.files.tabular.layouts import Header
from npvopt.files.tabular.sheets import MAX_COLUMNS, Merged, Row, spans
from npvopt.files.tabular.text import note
from npvopt.model.errors import InputError, quoted

_ALL = range(MAX_COLUMNS)
_MOST_CAPTIONS = 200
_UNIT_WORDS = {"unit", "uom", "unité", "einheit", "unidad", "currency", "ccy", "devise", "monnaie", "währung"}
_VAGUE_WORDS = {"cost", "amount", "value", "duration", "all", "the", "per", "and", "are", *_UNIT_WORDS}


class Caption(NamedTuple):
    """Text around a table, with the columns that it may speak of."""

    text: str
    columns: range = _ALL


class _Statement(NamedTuple):
    """A unit that a caption mentions."""

    caption: Caption
    words: str
    unit: Unit


def captions_of(header: Header, remarks: Sequence[Row]) -> list[Caption]:
    """A group header speaks of the columns under it, and a title, a footnote or the sheet's name of any."""
    found, header_row = [Caption(header.sheet.name)] if header.sheet.name else [], header.number
    for number, cells in header.top[:-1]:
        filled = list(spans(cells))
        for cell, span in filled:
            is_title = (
                len(filled) == 1 and span.start == 0 and (not isinstance(cell, Merged) or number < header_row - 1)
            )
            is_group = number == header_row - 1 or (isinstance(cell, Merged) and len(filled) > 1)
            if isinstance(cell, str):
                found.append(Caption(cell, span if is_group and not is_title and cell[-1] != ":" else _ALL))
    found += [Caption(cell) for _, cells in remarks[-_MOST_CAPTIONS // 2 :] for cell in cells if isinstance(cell, str)]
    return list(dict.fromkeys(found))[:_MOST_CAPTIONS]


def with_units(
    columns: list[RawColumn],
    captions: Sequence[Caption],
    siblings: Iterable[Collection[str]],
    label: str | None,
    place: str,
) -> list[RawColumn]:
    """The columns, where those of amounts or durations that have no unit take the one that is stated for them."""
    columns = list(columns)
    _spread_unit_columns(columns, label)
    stated: dict[int, list[_Statement]] = {}
    for caption in map(partial(_widened, columns), captions):
        for clause in re.split(r"[;\n]|,\s|\band\b", caption.text[:400]):
            for text, unit in units_in(clause, label, prose=caption.columns == _ALL):
                for index in _spoken_of(columns, clause, unit, caption.columns):
                    stated.setdefault(index, []).append(_Statement(caption, text, unit))
    for index, statements in stated.items():
        columns[index] = _captioned(columns[index], statements, label, place)
    for group in siblings:
        members = [index for index, column in enumerate(columns) if column.key in group]
        shown = {index: _units_shown(columns[index], label) for index in members} if members[1:] else {}
        lenders = [index for index, units in shown.items() if units]
        for index in shown if lenders else ():
            if index not in lenders:
                columns[index] = _like(columns[index], [(columns[each], shown[each]) for each in lenders], label, place)
    return columns


def _widened(columns: list[RawColumn], caption: Caption) -> Caption:
    """A caption is a title after all if it is beside the table, or at its left and over no number."""
    under = [column for column in columns if column.position in caption.columns and column.title]
    kinds = {
        column.field.kind if column.field else "number" if any(map(is_bare, column.cells[:20])) else "text"
        for column in under
    }
    return Caption(caption.text) if not under or (caption.columns.start == 0 and kinds <= {"text", "date"}) else caption


def _units_shown(column: RawColumn, label: str | None) -> list[str | None]:
    """The unit of each cell of a column of durations, or nothing unless all its numbers have one."""
    if not _lacks(column, label):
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


def _is_plain(text: str, label: str | None) -> bool:
    """Whether a unit is one that needs no conversion."""
    unit, own = read_unit(text, label), read_unit(label or "", label)
    if unit and unit.currency and own and own.currency:
        return unit.currency.scale == own.currency.scale
    return unit is None or unit.years == 1


def _lacks(column: RawColumn, label: str | None) -> bool:
    unit = read_unit(column.unit, label)
    return unit is not None and not unit.years and not unit.currency and not unit.percent


def _words(text: str) -> set[str]:
    return {word.removesuffix("s") for word in re.findall(r"[^\W\d_]{3,}", fold(text).replace("lives", "life"))}


def _suits(column: RawColumn, unit: Unit) -> bool:
    if not column.key or not column.field:
        return False
    if unit.currency or (unit.per and not unit.years and not unit.percent):
        return column.field.kind == "money" and bool(column.field.per or not unit.per)
    return column.field.kind == "duration" and bool(unit.years) and not unit.per


def _spoken_of(columns: list[RawColumn], clause: str, unit: Unit, span: range) -> list[int]:
    """The columns that suit a unit, or those of them that its clause names: "Lead times in months"."""
    said = {word for word in _words(clause) - _VAGUE_WORDS if not read_unit(word)}
    under = [index for index, column in enumerate(columns) if column.position in span]
    scores = {}
    for index in under:
        title, cells, key, field, *_ = columns[index]
        if field and _suits(columns[index], unit):
            scores[index] = len(said & _words(" ".join([title, key or "", *field.aliases])))
        elif not key and (named := _words(title) - _VAGUE_WORDS) and named <= said and any(map(is_bare, cells[:20])):
            scores[index] = len(named)  # "Book value in €" is about a column that is left alone.
    return [index for index, score in scores.items() if score == max(scores.values()) and columns[index].key]


def _captioned(column: RawColumn, statements: list[_Statement], label: str | None, place: str) -> RawColumn:
    """The column with whatever captions state and its header does not: a currency, its scale, a period, a time."""
    if (own := read_unit(column.unit, label)) is None:
        return column
    place = f"{place}, column {quoted(column.title)}"
    scales = [each for each in statements if each.unit.currency and each.unit.currency.is_scale]
    sized = [each for each in statements if (each.unit.currency or each.unit.years) and each not in scales]
    size = _agreed(sized, place) if _lacks(column, label) else None
    money = size.unit.currency if size else own.currency
    scale = _agreed(scales, place) if not money or money.scale == 1 else None
    period = None if own.per else next((each for each in statements if each.unit.per), None)
    if not (source := scale or size or period):
        return column
    monies = [each.text for each in (scale and scale.unit.currency, money) if each]
    text = source.words if source.unit.years else spelt(monies, period.unit.per if period else own.per)
    if (period or not _is_plain(text, label)) and any(map(is_bare, column.cells)):
        note(f"{place}: it was read in {text}, because of {quoted(source.caption.text)}.")
    return column._replace(unit=text)


def _agreed(statements: list[_Statement], place: str) -> _Statement | None:
    """A group header wins over a title. Those that remain must say the same."""
    statements = [each for each in statements if each.caption.columns != _ALL] or statements
    for first, second in pairwise(statements):
        money, other = first.unit.currency, second.unit.currency
        if first.unit.years != second.unit.years or (money and other and not money.is_like(other)):
            sources = " and ".join(dict.fromkeys(quoted(each.caption.text) for each in (first, second)))
            doubt = f"by {sources}, it may be in {first.words} or in {second.words}"
            raise InputError(f"{place}: {doubt}. Put its unit in its header.")
    return next(iter(statements), None)


def _spread_unit_columns(columns: list[RawColumn], label: str | None) -> None:
    """Put the units of a column such as "Currency" or "Age unit" beside the numbers that they are for."""
    for at, source in enumerate(columns):
        if source.key or (source.title and _UNIT_WORDS.isdisjoint(_words(source.title))):
            continue
        texts = [cell for cell in dict.fromkeys(source.cells) if isinstance(cell, str) and not cell[0].isdigit()]
        units = (read_unit(text, label) for text in texts if len(text) > 1 or not text.isalpha() or text in "hd")
        if unit := next((unit for unit in units if unit and any(unit)), None):
            for index in _served(columns, at, unit):
                cells = list(map(_with_unit, columns[index].cells, source.cells))
                columns[index] = columns[index]._replace(cells=cells)
                columns[at] = source._replace(title="")


def _served(columns: list[RawColumn], at: int, unit: Unit) -> list[int]:
    """The columns that a column of units is for: those that it names, any amounts, or else the one on its left."""
    words = _words(columns[at].title)
    indices = _spoken_of(columns, columns[at].title, unit, _ALL)
    if words - _VAGUE_WORDS or (unit.currency and words - {"unit"}):
        return indices
    return [at - 1] if at - 1 in indices else indices if words else []


def _with_unit(cell: Any, unit: Any) -> Any:
    if not isinstance(unit, str) or isinstance(cell, bool) or not is_bare(cell):
        return cell
    return f"{cell} {unit}" if isinstance(cell, str) else Formatted(cell, unit)
