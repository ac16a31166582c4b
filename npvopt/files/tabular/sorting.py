"""Rules that tell totals, headings and footnotes from data.

A row that may be data stays, and is refused if it is faulty: dropping an asset is worse than asking about a heading.
"""

import re
from bisect import bisect_left
from collections import Counter
from functools import cached_property
from itertools import accumulate
from typing import Any

from npvopt.files.tabular.cells.dates import day_readings
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.layouts import Header, Layout
from npvopt.files.tabular.sheets import ERROR, cell_at
from npvopt.files.tabular.units.spelling import read_unit
from npvopt.model.values import name_key

_TOTALS = (
    r"(?:grand ?|sub[- ]?|sous[- ])?tota(?:ls?|ux|le)(?: général| general)?|sum|somme|(?:zwischen|gesamt)?summe"
    r"|(?:ins)?gesamt|(?:gesamt)?ergebnis|result|average|avg|mean|median|min|max|count|moyenne|mittelwert"
    r"|totaal|totalt|suma|overall|^all(?= )"
)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_TOTALS})\b", re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"```|(?:[*†‡#]+|\(\w\)|\d\))(?:\s|$)|\D{2,40}:(?:\s|$)|page \d|end of "
    r"|(?:notes?|nb|sources?|(?:prepared|approved|checked|exported|printed|generated|updated)(?: by| on)?)\b",
    re.IGNORECASE,
)
_TAG = re.compile(r"\w\w?|[^\W\d]\S*\d\S*")
_UNKNOWN = {"unknown", "n/a", "na", "nan", "inf", "none", "null", "tbd", "tbc", "missing", "inconnu", "unbekannt"}
_NESTED_TOTALS = 30
_LONGEST_NAME = 6  # In words.


def is_word(cell: Any) -> bool:
    """Whether a cell is text, and not a number, a date, an error or a way to say that a value is missing."""
    if not isinstance(cell, str) or not any(map(str.isalpha, cell[:20])):
        return False
    is_number = cell[0].isdigit() and (parts := numeral(cell)) and read_unit(parts.unit)
    return not (is_number or cell.casefold() in _UNKNOWN or ERROR.fullmatch(cell) or day_readings(cell, 2000))


class Sorter:
    """A judge of the rows under one header, which are given by their index."""

    def __init__(self, rows: list[list[Any]], header: Header, layout: Layout) -> None:
        self.rows = rows
        self.kinds = {index: layout.fields[heading.key].kind for index, heading in header.headings}
        columns = {heading.key: index for index, heading in header.headings}
        self.identity = [columns[key] for key in layout.identity if key in columns]
        firsts = [columns[key] for keys in layout.required[:1] for key in keys if key in columns]
        self.names = self.identity[:1] or [index for index in firsts if self.kinds[index] == "text"]
        self.titles = [cell for cell in header.cells if isinstance(cell, str)]
        self.labels = {row: column for row, cells in enumerate(rows) if (column := _total_label(cells)) is not None}
        self.running_sums: dict[tuple[int, str], list[float]] = {}

    def is_total(self, row: int) -> bool:
        cells = self.rows[row]
        if row in self.labels:
            return self._is_labelled_total(row, self.labels[row])
        if not self.identity:
            # With no name to go by, only the last row may be one, and each of its numbers must be a column's sum.
            if row < max(len(self.rows) - 1, 3) or self._has(cells, "date", "when") or any(map(is_word, cells)):
                return False
            sums = self._sums(row, fewest=row)
            return bool(sums) and all(sums) and (len(sums) > 1 or self._is_sparse(cells))
        if not (self._lacks_identity(cells) or self._is_captioned(cells)) or self._has(cells, "date", "when"):
            return False
        is_anonymous = not any(cell_at(cells, index) for index in self.identity) and not any(map(is_word, cells))
        # Its formula may be stale, or have no stored value. Where a name is all that is missing, it must come last.
        if is_anonymous and not self._has(cells, "duration") and (self.identity[1:] or row == len(self.rows) - 1):
            return True
        return any(self._sums(row, fewest=2))

    def _is_labelled_total(self, row: int, column: int) -> bool:
        """A component may be called "Total flow meter", or be a total loss, but then it is whole and is no sum."""
        cells = self.rows[row]
        is_plain, is_first = self._is_plain(cells[column]), cells[:column].count(None) == column
        others = [index for index in self._given(cells) if index != column]
        is_only_word = not any(self.kinds[index] == "text" and is_word(cells[index]) for index in others)
        if is_plain and is_first and is_only_word:
            return True
        is_named = any(cell_at(cells, index) is not None for index in self.names)
        if not is_first and column not in self.identity and (is_named or not self.identity):
            return False
        if self.kinds.get(column, "text") != "text":
            return True
        if self._has(cells, "date", "when"):
            return (is_plain or not is_named) and column in self.identity and self._lacks_identity(cells)
        if self._lacks_identity(cells) or (is_plain and column in self.identity and self._is_sparse(cells)):
            return True
        return (not others and column not in self.names) or any(self._sums(row, fewest=1 if is_plain else 2))

    def _is_plain(self, label: str) -> bool:
        """Whether a label says no more than what is summed: "Total", "Total pumps", "Average age"."""
        rest = _subject(_MENTIONS_TOTAL.sub("", label))
        return not rest or rest in self._subjects

    def _is_captioned(self, cells: list[Any]) -> bool:
        """Where names alone tell assets, whether a row with a gap has words in place of a name such as P-101."""
        if len(self.identity) != 1 or len(self._given(cells)) == len(self.kinds):
            return False
        name = cell_at(cells, self.identity[0])
        return is_word(name) and not re.search(r"\d", name) and not self._names_are_words

    def is_remark(self, row: int) -> bool:
        """Whether a row is a heading, a footnote or a ruled line."""
        cells = self.rows[row]
        if (column := _lone_word(cells)) is not None:
            return self._is_heading(cells[column], column)
        first = next(cell for cell in cells if cell is not None)
        if not (given := self._given(cells)) or all(str(cells[index]).strip("-=_:+") == "" for index in given):
            return True
        marked = cells if self._lacks_identity(cells) else [first]
        if not any(isinstance(cell, str) and _FOOTNOTE.match(cell) for cell in marked):
            return False
        # A footnote in several cells has no figure, and no part that another row has.
        has_figures = any(
            self.kinds[index] != "text" and not _FOOTNOTE.match(str(cells[index])) and not is_word(cells[index])
            for index in given
        )
        is_known = any(self._identities[index, name_key(str(cells[index]))] > 1 for index in given)
        return not is_known and (not has_figures or (str(first).endswith(":") and bool(self.identity)))

    def _is_heading(self, text: str, column: int) -> bool:
        if _FOOTNOTE.match(text):
            return True
        if column not in self.names:
            return self.kinds.get(column, "text") == "text" or not text[0].isdigit() or text.count(" ") > 1
        if not self.identity or (len(self.identity) == 1 and self._names_are_words):
            return len(text.split()) > _LONGEST_NAME
        # A tag, or a name like the others', is that of an asset whose other cells are missing.
        is_like_others = _stem(text) in self._stems and not text.isalpha()
        return not (is_like_others or _TAG.fullmatch(text) or self._identities[column, name_key(text)])

    def _given(self, cells: list[Any]) -> list[int]:
        return [index for index in self.kinds if cell_at(cells, index) is not None]

    def _has(self, cells: list[Any], *kinds: str) -> bool:
        return any(self.kinds[index] in kinds for index in self._given(cells))

    def _lacks_identity(self, cells: list[Any]) -> bool:
        return any(cell_at(cells, index) is None for index in self.identity)

    def _is_sparse(self, cells: list[Any]) -> bool:
        return any(cell_at(cells, index) is None for index in self._always_filled)

    def _sums(self, row: int, fewest: int) -> list[bool]:
        """For each of the row's numbers, whether it is the sum of at least `fewest` rows just above or below it."""
        cells, at = self.rows[row], bisect_left(self._breaks, row)
        near = self._breaks[max(at - _NESTED_TOTALS, 0) : at + 2]
        ends = [end for end in (-1, *near, len(self.rows)) if abs(row - end) > fewest]

        def is_sum(column: int, mark: str) -> bool:
            value, sums = _amount(cells[column], mark), self._running_sum(column, mark)
            totals = (sums[max(row, end)] - sums[min(row, end) + 1] for end in ends)
            return any(abs(total - value) < 1e-3 * abs(value) for total in totals)

        numbers = [index for index, cell in enumerate(cells[:100]) if _amount(cell, ".") or _amount(cell, ",")]
        return [is_sum(column, ".") or is_sum(column, ",") for column in numbers if column not in self.identity]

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
            if row in self.labels
            or self._lacks_identity(cells)
            or self._is_captioned(cells)
            or _lone_word(cells) is not None
        ]

    @cached_property
    def _always_filled(self) -> list[int]:
        odd = {*self._breaks, len(self.rows) - 1}
        plain = [cells for row, cells in enumerate(self.rows) if row not in odd]
        return [index for index in self.kinds if plain and all(cell_at(cells, index) is not None for cells in plain)]

    @cached_property
    def _identities(self) -> Counter[tuple[int, str]]:
        """How many rows of several cells have each name, and each part."""
        return Counter(
            (index, name_key(str(cell_at(cells, index)))) for cells in self._whole_rows for index in self.identity
        )

    @cached_property
    def _subjects(self) -> set[str]:
        """What a total may be of: a column, or a part."""
        parts = {cell_at(cells, index) for cells in self.rows for index in self.identity[1:]}
        return {_subject(text) for text in (*self.titles, *parts) if isinstance(text, str)}

    @cached_property
    def _whole_rows(self) -> list[list[Any]]:
        return [cells for cells in self.rows if _lone_word(cells) is None]

    @cached_property
    def _stems(self) -> set[str]:
        return {_stem(str(cell_at(cells, self.names[0]))) for cells in self._whole_rows}

    @cached_property
    def _names_are_words(self) -> bool:
        """Whether nothing tells a name from a heading: few have a digit, or few have anything beside them."""
        numbered = sum(bool(re.search(r"\d", str(cell_at(cells, self.names[0])))) for cells in self._whole_rows)
        return 3 * len(self._whole_rows) < len(self.rows) or 2 * numbered < len(self._whole_rows)


def _total_label(cells: list[Any]) -> int | None:
    """The first column whose text mentions a total."""
    texts = ((index, cell) for index, cell in enumerate(cells) if isinstance(cell, str) and 2 < len(cell) < 100)
    return next((index for index, text in texts if _MENTIONS_TOTAL.search(text)), None)


def _lone_word(cells: list[Any]) -> int | None:
    """The column of a row's only cell, if that is text."""
    if cells.count(None) != len(cells) - 1:
        return None
    return next((index for index, cell in enumerate(cells) if is_word(cell)), None)


def _subject(text: str) -> str:
    return re.sub(r"\W|s\b", "", text.casefold())


def _stem(name: str) -> str:
    """What "Pump 1", "Pump 12" and "Pump B" have in common."""
    return re.sub(r"[\W\d_]+|(?<=\W)\w$", "", name.casefold())


def _amount(cell: Any, mark: str) -> float:
    if isinstance(cell, str):
        return float(parts.readings.get(mark, 0)) if not cell[0].isalpha() and (parts := numeral(cell)) else 0.0
    return float(cell) if isinstance(cell, int | float) and abs(cell) < 1e100 else 0.0
