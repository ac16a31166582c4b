"""Units that stand outside a column's header: in a group header, a title, a footnote or the sheet's name."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from npvopt.files.notes import note
from npvopt.files.tabular.cells.lengths import length_unit_in
from npvopt.files.tabular.cells.units import UnitOfMeasure, read_unit, spelt, units_in
from npvopt.files.tabular.cells.words import Doubt, fold
from npvopt.files.tabular.columns import RawColumn, is_bare
from npvopt.files.tabular.header import Header
from npvopt.files.tabular.sheets import MAX_COLUMNS, Merged, Row, spans
from npvopt.support.errors import quoted

_ALL = range(MAX_COLUMNS)
_MOST_CAPTIONS = 200
_OF_LENGTHS = re.compile(r"\blengths?\W+(?:(?:are|is|given|in)\W+)*(\w+)", re.IGNORECASE)
UNIT_WORDS = {"unit", "uom", "unité", "einheit", "unidad", "currency", "ccy", "devise", "monnaie", "währung"}
VAGUE_WORDS = {"cost", "amount", "value", "duration", "time", "all", "the", "per", "and", "are", *UNIT_WORDS}


class Caption(NamedTuple):
    """Text around a table, with the columns that it may speak of."""

    text: str
    columns: range = _ALL


class _Statement(NamedTuple):
    """A unit that a caption mentions."""

    caption: Caption
    words: str
    unit: UnitOfMeasure


def captions_of(header: Header, remarks: Sequence[Row]) -> list[Caption]:
    """The texts around a table: its sheet's name, its titles and group headers, and its last remarks."""
    found = [Caption(header.sheet.name)] if header.sheet.name else []
    for number, cells in header.top[:-1]:
        filled, is_next = list(spans(cells)), number == header.number - 1
        for cell, span in filled:
            if isinstance(cell, Merged):
                is_group = is_next or len(filled) > 1
            else:
                is_group = is_next and (len(filled) > 1 or span.start > 0) and not str(cell).endswith(":")
            if isinstance(cell, str):
                found.append(Caption(cell, span if is_group else _ALL))
    found += [Caption(cell) for _, cells in remarks[-_MOST_CAPTIONS // 2 :] for cell in cells if isinstance(cell, str)]
    return list(dict.fromkeys(found))[:_MOST_CAPTIONS]


def with_captions(
    columns: list[RawColumn], captions: Sequence[Caption], label: str | None, place: str, pinned: Collection[int] = ()
) -> list[RawColumn]:
    """The columns, where amounts and durations take the units that captions state, unless they are `pinned`."""
    stated: list[list[_Statement]] = [[] for _ in columns]
    for caption in map(partial(_widened, columns), captions):
        # A merged group header is for all its columns, whichever it names.
        is_merged = isinstance(caption.text, Merged) and caption.columns != _ALL
        for text, unit, subjects in _mentions(caption, label):
            for index in spoken_of(columns, [] if is_merged else subjects, unit, caption.columns):
                if columns[index].position not in pinned:
                    stated[index].append(_Statement(caption, text, unit))
    columns = [each if each.position in pinned else _with_length_unit(each, captions, place) for each in columns]
    return [_captioned(column, each, label, place) for column, each in zip(columns, stated, strict=True)]


def _with_length_unit(column: RawColumn, captions: Sequence[Caption], place: str) -> RawColumn:
    """A column of lengths under a caption such as "Lengths in metres"."""
    if column.unit or not column.field or column.field.kind != "length":
        return column
    for caption in captions:
        if (said := _OF_LENGTHS.search(caption.text[:400])) and (unit := length_unit_in(said[1])):
            note(f"{place}, column {quoted(column.title)}: it was read in {unit}, because of {quoted(caption.text)}.")
            return column._replace(unit=unit)
    return column


def _mentions(caption: Caption, label: str | None) -> Iterator[tuple[str, UnitOfMeasure, list[str]]]:
    """Each unit with the clauses that lead to it, of which "Ages and lead times in months" has two."""
    for sentence in re.split(r"[;\n]", caption.text[:400]):
        subjects = []
        for clause in re.split(r",\s|\band\b", sentence):
            subjects.append(clause)
            if units := list(units_in(clause, label, prose=caption.columns == _ALL)):
                yield from ((text, unit, subjects) for text, unit in units)
                subjects = []


def _widened(columns: list[RawColumn], caption: Caption) -> Caption:
    """A caption is a title after all if it is beside the table, or at its left and over no number."""
    under = [column for column in columns if column.position in caption.columns and column.title]
    kinds = {
        column.field.kind if column.field else "number" if any(map(is_bare, column.cells[:20])) else "text"
        for column in under
    }
    return Caption(caption.text) if not under or (caption.columns.start == 0 and kinds <= {"text", "date"}) else caption


def _is_plain(text: str, label: str | None) -> bool:
    """Whether a unit is one that needs no conversion."""
    unit, own = read_unit(text, label), read_unit(label or "", label)
    if unit and unit.currency and own and own.currency:
        return unit.currency.scale == own.currency.scale
    return unit is None or unit.years == 1


def lacks_unit(column: RawColumn, label: str | None) -> bool:
    unit = read_unit(column.unit, label)
    return unit is not None and not unit.years and not unit.currency and not unit.percent


def words_of(text: str) -> set[str]:
    return {word.removesuffix("s") for word in re.findall(r"[^\W\d_]{3,}", fold(text).replace("lives", "life"))}


def _suits(column: RawColumn, unit: UnitOfMeasure) -> bool:
    if not column.key or not column.field:
        return False
    if unit.currency or (unit.per and not unit.years and not unit.percent):
        return column.field.kind == "money" and bool(column.field.per or not unit.per)
    return column.field.kind == "duration" and bool(unit.years) and not unit.per


def spoken_of(columns: list[RawColumn], subjects: list[str], unit: UnitOfMeasure, span: range = _ALL) -> list[int]:
    """The columns that suit a unit, or those of them that its `subjects` name best: "Lead times in months"."""
    under = {index: column for index, column in enumerate(columns) if column.position in span}
    named = set[int]()
    for subject in subjects:
        said = {word for word in words_of(subject) - VAGUE_WORDS if not read_unit(word)}
        scores = {index: _shared_words(column, said, unit) for index, column in under.items()}
        best = max([1, *scores.values()])
        named |= {index for index, score in scores.items() if score == best}
    return [index for index in sorted(named or under) if _suits(columns[index], unit)]


def _shared_words(column: RawColumn, said: set[str], unit: UnitOfMeasure) -> int:
    if column.key and column.field:
        return (
            len(said & words_of(" ".join([column.title, column.key, *column.field.aliases])))
            if _suits(column, unit)
            else 0
        )
    # "Book value in €" is about a column that is left alone.
    words = words_of(column.title) - VAGUE_WORDS
    return len(words) if words <= said and any(map(is_bare, column.cells[:20])) else 0


def _captioned(column: RawColumn, statements: list[_Statement], label: str | None, place: str) -> RawColumn:
    """The column with whatever captions state and its header does not: a currency, its scale, a period, a time."""
    if not statements or (own := read_unit(column.unit, label)) is None:
        return column
    place = f"{place}, column {quoted(column.title)}"
    scales = [each for each in statements if each.unit.currency and each.unit.currency.is_scale]
    sized = [each for each in statements if (each.unit.currency or each.unit.years) and each not in scales]
    size = _agreed(sized, column) if lacks_unit(column, label) else None
    money = size.unit.currency if size else own.currency
    scale = _agreed(scales, column) if not money or money.scale == 1 else None
    period = None if own.per else next((each for each in statements if each.unit.per), None)
    if not (source := scale or size or period):
        return column
    monies = [each.text for each in (scale and scale.unit.currency, money) if each]
    text = source.words if source.unit.years else spelt(monies, period.unit.per if period else own.per)
    if (period or not _is_plain(text, label)) and any(map(is_bare, column.cells)):
        note(f"{place}: it was read in {text}, because of {quoted(source.caption.text)}.")
    return column._replace(unit=text)


def _agreed(statements: list[_Statement], column: RawColumn) -> _Statement | None:
    """A group header wins over a title. Those that remain must say the same."""
    statements = [each for each in statements if each.caption.columns != _ALL] or statements
    for first, second in pairwise(statements):
        money, other = first.unit.currency, second.unit.currency
        if first.unit.years != second.unit.years or (money and other and not money.is_like(other)):
            sources = " and ".join(dict.fromkeys(quoted(each.caption.text) for each in (first, second)))
            doubt = f"by {sources}, it may be in {first.words} or in {second.words}."
            raise Doubt(doubt, "units", (first.words, second.words), key=column.key)
    return next(iter(statements), None)
