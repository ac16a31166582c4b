"""Tells totals, headings and footnotes from data.

A row that may be data stays, and is refused if it is faulty: dropping an asset is worse than asking about a heading.
"""

import re
from bisect import bisect_left
from collections import Counter
from functools import cached_property
from itertools import accumulate, chain
from typing import Any, NamedTuple

from npvopt.files.notes import note, rows_named
from npvopt.files.tabular.cells.dates import day_readings
from npvopt.files.tabular.cells.lengths import metres_in
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.guessing.finding import Found
from npvopt.files.tabular.headings import is_unit
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.selection import first_text, matching_rows
from npvopt.files.tabular.sheets import ERROR, Row, cell_at
from npvopt.files.tabular.sources import Skipped, Source
from npvopt.model.values import name_key
from npvopt.support.errors import quoted

_SUMS = (
    r"(?:grand ?|sub[- ]?|sous[- ])?tota(?:ls?|ux|le)(?: général| general)?|sum|somme|(?:zwischen|gesamt)?summe"
    r"|(?:ins)?gesamt|(?:gesamt)?ergebnis|totaal|totalt|suma"
)
_AVERAGES = r"average|avg|moyenne|mittelwert|^all(?= )"
_STATISTICS = r"result|min|max|count|mean|median|overall"  # Also common in names, as in "Min flow valve".
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_SUMS}|{_AVERAGES}|{_STATISTICS})\b", re.IGNORECASE)
_LABELS_TOTAL = re.compile(rf"\b(?:{_SUMS}|{_AVERAGES})\b|\b(?:{_STATISTICS})(?:\W*$| of\b)", re.IGNORECASE)
_SAYS_SUM = re.compile(rf"^(?:{_SUMS})\b|\b(?:{_SUMS})\W*$|^all ", re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"```|(?:[*†‡#]+|\(\w\)|\d\))(?:\s|$)|\D{2,40}:(?:\s|$)|page \d|end of "
    r"|(?:notes?|nb|sources?|(?:prepared|approved|checked|exported|printed|generated|updated)(?: by| on)?)\b",
    re.IGNORECASE,
)
_TAG = re.compile(r"\w\w?|[^\W\d]\S*\d\S*")
_RULE = "-=_:+"
_UNKNOWN = {"unknown", "n/a", "na", "nan", "inf", "none", "null", "tbd", "tbc", "missing", "inconnu", "unbekannt"}
_NESTED_TOTALS = 30
_ROUNDING_OF_A_MEAN = 0.051
_LONGEST_NAME = 6  # In words.
_LONGEST_LABEL = 60
_WHY = "as totals, headings or remarks"


class SortedRows(NamedTuple):
    unit_row: int | None
    skipped: list[Skipped]
    remarks: list[Row]
    """The headings and footnotes, which may state units."""


def sort_rows(rows: list[Row], found: Found, source: Source, layout: Layout) -> SortedRows:
    """Which of the `rows` under a header are not data. Those that are pinned either way are not judged."""
    pins, header = source.reading, found.header
    kept = matching_rows(rows, pins.keep_rows)
    skipped = matching_rows(rows, [each.row for each in pins.skip_rows])
    titles = [cells for _, cells in header.top[-2:]]
    repeated = {number for number, cells in rows if cells in titles and number not in kept}
    body = [row for row in rows if row[0] not in repeated]
    kinds = {column.position: layout.fields[key].kind for key, column in found.keyed}
    unit_row = pins.unit_row
    if unit_row is None and body and body[0][0] not in kept | skipped and _holds_units(body[0][1], found, kinds):
        unit_row = body[0][0]
    body = [row for row in body if row[0] != unit_row]
    sorter = _Sorter([cells for _, cells in body], found, layout, kinds)
    judged = [index for index in sorter.suspects() if body[index][0] not in kept]
    doubtful = judged if layout.has_totals else [index for index in judged if _lacks_needs(body[index], found, layout)]
    totals = set(filter(sorter.is_total, doubtful))
    remarks = [body[index] for index in judged if index not in totals and sorter.is_remark(index)]
    gone = {*repeated, *(body[index][0] for index in totals), *(number for number, _ in remarks)}
    if layout.has_totals:
        _note_doubts([body[index] for index in judged if body[index][0] not in gone | skipped.keys()], found, source)
    return SortedRows(unit_row, _entries(rows, gone - skipped.keys()), remarks)


def _lacks_needs(row: Row, found: Found, layout: Layout) -> bool:
    filled = [key for key, column in found.keyed if cell_at(row[1], column.position) is not None]
    return bool(layout.missing(filled, strictly=True))


def _holds_units(cells: list[Any], found: Found, kinds: dict[int, str]) -> bool:
    """Whether a row's cells are units or words that go on from the header, and name nothing."""
    header = found.header
    given = {at: cell for at, cell in enumerate(cells) if at in kinds and cell not in (None, "-", header.title(at))}
    if any(kinds[at] == "text" for at in given):
        return False
    lengths = {at for at, cell in given.items() if kinds[at] == "length" and metres_in(str(cell).strip("()[]"))}
    units = [at in lengths or is_unit(cell, header.label) for at, cell in given.items()]
    if not all(is_one or is_word(cell) for is_one, cell in zip(units, given.values(), strict=True)):
        return False
    return any(units) or (len(given) > 1 and "text" in kinds.values())


def _entries(rows: list[Row], gone: set[int]) -> list[Skipped]:
    """A row goes by its words where no row of data shares them, since they outlast its number."""
    texts = {number: " ".join(first_text(cells).split()) for number, cells in rows if number in gone}
    usable = [text for text in texts.values() if is_word(text) and len(text) <= _LONGEST_LABEL and text.isprintable()]
    shared = {name_key(usable[index]) for number, index in matching_rows(rows, usable).items() if number not in gone}
    labels = {text for text in usable if name_key(text) not in shared}
    entries = dict.fromkeys(text if text in labels else number for number, text in texts.items())
    return [Skipped(entry, _WHY) for entry in entries]


def _note_doubts(rows: list[Row], found: Found, source: Source) -> None:
    if doubtful := [row for row in rows if _SAYS_SUM.search(first_text(row[1]))]:
        numbers = [number for number, _ in doubtful]
        note(
            f"{found.header.sheet.place}: {quoted(first_text(doubtful[0][1]))} was read as data, in "
            f"{rows_named(numbers)}. Leave out a total with {source.pin('skip_rows', value=numbers[:10])}."
        )


def is_word(cell: Any) -> bool:
    """Whether a cell is text, and not a number, a date, an error or a way to say that a value is missing."""
    if not isinstance(cell, str) or not any(map(str.isalpha, cell[:20])):
        return False
    is_number = cell[0].isdigit() and (parts := numeral(cell)) and read_unit(parts.unit)
    return not (is_number or cell.casefold() in _UNKNOWN or ERROR.fullmatch(cell) or day_readings(cell, 2000))


class _Sorter:
    """A judge of the rows under one header, which are given by their index."""

    def __init__(self, rows: list[list[Any]], found: Found, layout: Layout, kinds: dict[int, str]) -> None:
        self.rows = rows
        self.kinds = kinds
        positions = {key: column.position for key, column in found.keyed}
        self.identity = [positions[key] for key in layout.identity if key in positions]
        firsts = [positions[key] for keys in layout.required[:1] for key in keys if key in positions]
        self.names = self.identity[:1] or [position for position in firsts if kinds[position] == "text"]
        self.titles = [*found.header.plain_titles, *(column.title for _, column in found.keyed)]
        self.known = set(map(name_key, layout.known))
        self.running_sums: dict[tuple[int, str], list[float]] = {}
        self.stems: dict[int, set[str]] = {}
        texts = [cell for cell in set(chain.from_iterable(rows)) if isinstance(cell, str) and _may_be_marked(cell)]
        self.footnotes = {text for text in texts if _FOOTNOTE.match(text) or not text.strip(_RULE)}
        mentions = {text for text in texts if 2 < len(text) < 100 and _MENTIONS_TOTAL.search(text)}
        mentions = {text for text in mentions if _LABELS_TOTAL.search(text) or self._is_plain(text)}
        self.labels = {
            row: next(position for position, cell in enumerate(cells) if cell in mentions)
            for row, cells in enumerate(rows if mentions else ())
            if not mentions.isdisjoint(cells)
        }
        """The first column of each row whose text mentions a total."""

    def suspects(self) -> list[int]:
        """The rows that are worth judging. In a long table, few are."""
        return [
            row
            for row, cells in enumerate(self.rows)
            if row in self._breaks_set or row == len(self.rows) - 1 or not self.footnotes.isdisjoint(cells)
        ]

    def is_total(self, row: int) -> bool:
        cells = self.rows[row]
        if row in self.labels:
            return self._is_labelled_total(row, self.labels[row])
        if self._has(cells, "date", "when"):
            return False
        if not self.identity:
            # With no name to go by, each of its numbers must be a column's sum. If any is read, it must come last.
            if (row < max(len(self.rows) - 1, 3) and self._given(cells)) or any(map(is_word, cells)):
                return False
            sums = self._sums(row, fewest=row if self._given(cells) else 2)
            return bool(sums) and all(sums.values()) and (len(sums) > 1 or self._is_sparse(cells))
        if not (self._lacks_identity(cells) or self._is_captioned(cells)):
            return False
        name = cell_at(cells, self.identity[0])
        if name is not None and self._is_like_others(str(name), self.identity[0]):
            return False
        is_anonymous = not any(cell_at(cells, at) for at in self.identity) and not any(map(is_word, cells))
        # Its formula may be stale, or have no stored value. Where a name is all that is missing, it must come last.
        if is_anonymous and not self._has(cells, "duration") and (self.identity[1:] or row == len(self.rows) - 1):
            return True
        return any(self._sums(row, fewest=2).values()) if name is None else self._sums_up(row)

    def _is_labelled_total(self, row: int, column: int) -> bool:
        """A component may be called "Total flow meter", or be a total loss, but then it is whole and is no sum."""
        cells = self.rows[row]
        is_plain = self._is_plain(cells[column])
        is_first = cells[:column].count(None) == column
        others = [position for position in self._given(cells) if position != column]
        is_only_word = not any(self.kinds[position] == "text" and is_word(cells[position]) for position in others)
        if is_plain and (is_first or column in self.names) and is_only_word:
            return True
        is_named = any(cell_at(cells, position) is not None for position in self.names)
        if not is_first and column not in self.identity and (is_named or not self.identity):
            return False
        if self.kinds.get(column, "text") != "text":
            return True
        if self._has(cells, "date", "when"):
            return (is_plain or not is_named) and column in self.identity and self._lacks_identity(cells)
        if self._lacks_identity(cells):
            return True
        if is_plain and column in self.identity and self._is_sparse(cells):
            return True
        if not others and column not in self.names:
            return self._is_remark_of_others(row)
        return any(self._sums(row, fewest=1).values()) if is_plain else self._sums_up(row)

    def _sums_up(self, row: int) -> bool:
        """Whether a row with a name of its own is a total. Round costs and ages are often sums of others by chance.

        So each of its ages must be a sum or a mean too, and ages alone count only under a word such as "Total".
        """
        sums = self._sums(row, fewest=2)
        ages = {column for column in sums if self.kinds.get(column) == "duration"}
        means = self._sums(row, fewest=2, averaged=True) if ages else {}
        if not all(sums[column] or means[column] for column in ages):
            return False
        others = [is_sum for column, is_sum in sums.items() if column not in ages]
        return any(others) if others else bool(ages and _SAYS_SUM.search(first_text(self.rows[row])))

    def _is_plain(self, label: str) -> bool:
        """Whether a label says no more than what is summed: "Total", "Total pumps", "Average age"."""
        rest = _subject(_MENTIONS_TOTAL.sub("", label))
        return not rest or rest in self._subjects

    def _is_captioned(self, cells: list[Any]) -> bool:
        """Where names alone tell assets, whether a row with a gap has words in place of a name such as P-101."""
        if len(self.identity) != 1 or len(self._given(cells)) == len(self.kinds):
            return False
        name = cell_at(cells, self.identity[0])
        return isinstance(name, str) and not re.search(r"\d", name) and is_word(name) and not self._names_are_words

    def is_remark(self, row: int) -> bool:
        """Whether a row is a heading, a footnote or a ruled line."""
        cells = self.rows[row]
        if (column := _lone_word(cells)) is not None:
            return self._is_heading(cells[column], column)
        first = next(cell for cell in cells if cell is not None)
        if all(cell is None or not str(cell).strip(_RULE) for cell in cells):
            return True
        if not (given := self._given(cells)):
            return self._is_remark_of_others(row)
        marked = cells if self._lacks_identity(cells) else [first]
        if not any(isinstance(cell, str) and _FOOTNOTE.match(cell) for cell in marked):
            return False
        # A footnote in several cells has no figure, and no name that the study or another row has.
        has_figures = any(
            self.kinds[at] != "text" and not _FOOTNOTE.match(str(cells[at])) and not is_word(cells[at]) for at in given
        )
        spellings = {at: name_key(str(cells[at])) for at in given}
        is_known = any(self._identities[at, name] > 1 or name in self.known for at, name in spellings.items())
        return not is_known and (not has_figures or (str(first).endswith(":") and bool(self.identity)))

    def _is_remark_of_others(self, row: int) -> bool:
        """Of a row that fills only columns that are not read: whether it has no figure or name like the other rows'."""
        filled = {position: cell for position, cell in enumerate(self.rows[row]) if cell is not None}
        if any(cell in self.footnotes for cell in filled.values()):
            return True
        if row in self.labels:
            return True
        if self.identity:  # It has no name, and so can be no entry.
            return not any(self._is_like_others(str(cell), at) for at, cell in filled.items() if is_word(cell))
        is_whole = len(filled) > 1 and filled.keys() >= self._others_always_filled and bool(self._others_always_filled)
        return not is_whole and all(is_word(cell) and not _TAG.fullmatch(cell) for cell in filled.values())

    def _is_heading(self, text: str, column: int) -> bool:
        if _FOOTNOTE.match(text):
            return True
        if column not in self.names:
            if not self.names and column not in self.kinds and self._is_one_more_name(text, column):
                return False
            return self.kinds.get(column, "text") == "text" or not text[0].isdigit() or text.count(" ") > 1
        if not self.identity or (len(self.identity) == 1 and self._names_are_words):
            return len(text.split()) > _LONGEST_NAME
        # A tag, or a name like the others', is that of an asset whose other cells are missing.
        is_named = self._is_like_others(text, column) or self._identities[column, name_key(text)]
        return not (is_named or _TAG.fullmatch(text))

    def _is_like_others(self, text: str, column: int) -> bool:
        """Whether a text is one more of a column's series, as "Pump 12" is beside "Pump 1"."""
        if column not in self.stems:
            plain = (cells for row, cells in enumerate(self.rows) if row not in self._breaks_set)
            names = {str(cell) for cells in plain if (cell := cell_at(cells, column)) is not None}
            self.stems[column] = set(map(_stem, names))
        return _stem(text) in self.stems[column] and _stem(text) != re.sub(r"\W", "", text.casefold())

    def _is_one_more_name(self, text: str, column: int) -> bool:
        """A heading such as "Bay 2" comes again in the rows under it, and a name does not."""
        return self._is_like_others(text, column) and self._texts[column, name_key(text)] == 1

    def _given(self, cells: list[Any]) -> list[int]:
        return [position for position in self.kinds if position < len(cells) and cells[position] is not None]

    def _has(self, cells: list[Any], *kinds: str) -> bool:
        return any(self.kinds[position] in kinds for position in self._given(cells))

    def _lacks_identity(self, cells: list[Any]) -> bool:
        return any(cell_at(cells, position) is None for position in self.identity)

    def _is_sparse(self, cells: list[Any]) -> bool:
        return any(cell_at(cells, position) is None for position in self._always_filled if position in self.kinds)

    def _sums(self, row: int, fewest: int, averaged: bool = False) -> dict[int, bool]:
        """By column, whether the row's number is the sum, or the mean, of `fewest` or more rows above or below."""
        cells, at = self.rows[row], bisect_left(self._breaks, row)
        near = self._breaks[max(at - _NESTED_TOTALS, 0) : at + 2]
        ends = [end for end in (-1, *near, len(self.rows)) if abs(row - end) > fewest]

        def is_sum(column: int, mark: str) -> bool:
            value, sums = _amount(cells[column], mark), self._running_sum(column, mark)
            for end in ends:
                first, stop = min(row, end) + 1, max(row, end)
                total = sums[stop] - sums[first]
                if averaged:
                    breaks = bisect_left(self._breaks, stop) - bisect_left(self._breaks, first)
                    total /= max(stop - first - breaks, 1)
                if abs(total - value) < (_ROUNDING_OF_A_MEAN if averaged else 1e-3 * abs(value)):
                    return True
            return False

        numbers = [column for column, cell in enumerate(cells[:100]) if _amount(cell, ".") or _amount(cell, ",")]
        return {column: is_sum(column, ".") or is_sum(column, ",") for column in numbers if column not in self.identity}

    def _running_sum(self, column: int, mark: str) -> list[float]:
        if (column, mark) not in self.running_sums:
            amounts = [_amount(cell_at(cells, column), mark) for cells in self.rows]
            for row in self._breaks:
                amounts[row] = 0.0
            self.running_sums[column, mark] = list(accumulate(amounts, initial=0.0))
        return self.running_sums[column, mark]

    @cached_property
    def _breaks(self) -> list[int]:
        """The rows that may be totals or headings. A sum runs between two of them, and counts none."""
        return [
            row
            for row, cells in enumerate(self.rows)
            if row in self.labels or ((None in cells or len(cells) <= self._last_position) and self._has_gaps(cells))
        ]

    def _has_gaps(self, cells: list[Any]) -> bool:
        return (
            not self._given(cells)
            or self._lacks_identity(cells)
            or self._is_captioned(cells)
            or _lone_word(cells) is not None
        )

    @cached_property
    def _last_position(self) -> int:
        return max([1, *self.kinds])

    @cached_property
    def _breaks_set(self) -> set[int]:
        return set(self._breaks)

    @cached_property
    def _always_filled(self) -> list[int]:
        odd = {*self._breaks, len(self.rows) - 1}
        plain = [cells for row, cells in enumerate(self.rows) if row not in odd]
        width = min(map(len, plain), default=0)
        return [position for position in range(width) if all(cells[position] is not None for cells in plain)]

    @cached_property
    def _others_always_filled(self) -> set[int]:
        return set(self._always_filled) - self.kinds.keys()

    @cached_property
    def _texts(self) -> Counter[tuple[int, str]]:
        cells = (each for row in self.rows for each in enumerate(row))
        return Counter((position, name_key(cell)) for position, cell in cells if isinstance(cell, str))

    @cached_property
    def _identities(self) -> Counter[tuple[int, str]]:
        """How many rows of several cells have each name, and each part."""
        return Counter((at, name_key(str(cell_at(cells, at)))) for cells in self._whole_rows for at in self.identity)

    @cached_property
    def _subjects(self) -> set[str]:
        """What a total may be of: a column, or a part."""
        parts = {cell_at(cells, position) for cells in self.rows for position in self.identity[1:]}
        return {_subject(text) for text in (*self.titles, *parts) if isinstance(text, str)}

    @cached_property
    def _whole_rows(self) -> list[list[Any]]:
        return [cells for cells in self.rows if _lone_word(cells) is None]

    @cached_property
    def _names_are_words(self) -> bool:
        """Whether nothing tells a name from a heading: few have a digit, or few have anything beside them."""
        numbered = sum(bool(re.search(r"\d", str(cell_at(cells, self.names[0])))) for cells in self._whole_rows)
        return 3 * len(self._whole_rows) < len(self.rows) or 2 * numbered < len(self._whole_rows)


def _may_be_marked(text: str) -> bool:
    """A quick test that passes over numbers and dates."""
    return bool(text.strip("0123456789.,/- ")) or not text.strip(_RULE)


def _lone_word(cells: list[Any]) -> int | None:
    """The column of a row's only cell, if that is text."""
    if cells.count(None) != len(cells) - 1:
        return None
    return next((position for position, cell in enumerate(cells) if is_word(cell)), None)


def _subject(text: str) -> str:
    return re.sub(r"\W|s\b", "", text.casefold())


def _stem(name: str) -> str:
    """What "Pump 1", "Pump 12" and "Pump B" have in common."""
    return re.sub(r"[\W\d_]+|(?<=\W)\w$", "", name.casefold())


def _amount(cell: Any, mark: str) -> float:
    if isinstance(cell, str):
        return float(parts.readings.get(mark, 0)) if not cell[0].isalpha() and (parts := numeral(cell)) else 0.0
    return float(cell) if isinstance(cell, int | float) and abs(cell) < 1e100 else 0.0
