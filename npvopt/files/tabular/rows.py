"""Which rows under a header are data: not totals, headings or footnotes, nor rows that `where` leaves out."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from npvopt.files.tabular.cells.dates import day_readings
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.columns import as_label
from npvopt.files.tabular.headers import is_unit, squeezed
from npvopt.files.tabular.layouts import Header, Layout, rows_of, too_long
from npvopt.files.tabular.sheets import UNCALCULATED, HiddenCells, Row
from npvopt.files.tabular.text import note, note_left_out, rows_named, some
from npvopt.model.errors import InputError, quoted, suggestion
from npvopt.model.values import name_key

_TOTALS = (
    r"(?:grand ?|sub[- ]?|sous[- ])?tota(?:ls?|ux|le)(?: général| general)?|sum|somme|(?:zwischen|gesamt)?summe"
    r"|(?:ins)?gesamt|(?:gesamt)?ergebnis|result|average|moyenne|mittelwert"
)
_TOTAL = re.compile(rf"\W*(?:{_TOTALS})\W*", re.IGNORECASE)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_TOTALS})\b", re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"```|(?:[*†‡#]+|\(\w\)|\d\))(?:\s|$)|.{2,40}:(?:\s|$)|page \d|end of "
    r"|(?:notes?|nb|sources?|(?:prepared|approved|checked|exported|printed|generated|updated)(?: by| on)?)\b",
    re.IGNORECASE,
)
_NESTED_TOTALS = 30


class Body(NamedTuple):
    rows: list[Row]
    units: dict[int, str]
    """Those of a row under the header, by column."""
    remarks: list[Row]
    """The headings and footnotes."""


def data_rows(header: Header, layout: Layout, label: str | None) -> Body:
    """Sort the rows under a header, and count in a note those that are not data."""
    rows, units, repeated = list[Row](), dict[int, str](), list[Row]()
    kinds = {index: layout.fields[heading.key].kind for index, heading in header.headings}
    titles = [cells for _, cells in header.top[-2:]]
    for number, cells in rows_of(header.sheet, layout):
        if number <= header.number:
            continue
        if cells in titles:
            repeated.append((number, cells))
        elif rows or units or not (units := _units(cells, header, kinds, label)):
            rows.append((number, cells))
    sorter = _Sorter(rows, header, layout, kinds)
    totals = [row for index, row in enumerate(rows) if sorter.is_total(index)]
    gone = {number for number, _ in totals}
    remarks = [row for row in rows if row[0] not in gone and sorter.is_remark(row[1])]
    if others := sorted([*repeated, *totals, *remarks]):
        words = (next((cell for cell in cells if _is_word(cell)), None) for _, cells in others)
        cited = some(map(quoted, dict.fromkeys(filter(None, words))), 5)
        reason = f"as totals, headings or remarks ({cited})" if cited else "as totals"
        note_left_out(header.sheet.place, [number for number, _ in others], reason)
    gone |= {number for number, _ in remarks}
    if len(rows) - len(gone) > layout.most_rows:
        raise too_long(header.sheet.place, layout)
    return Body([row for row in rows if row[0] not in gone], units, remarks)


def _cell(cells: list[Any], index: int) -> Any:
    return cells[index] if index < len(cells) else None


def _is_word(cell: Any) -> bool:
    """Whether a cell is text, and not a number or a date typed as text."""
    if not isinstance(cell, str) or not any(map(str.isalpha, cell[:20])):
        return False
    is_number = (parts := numeral(cell)) and cell[0].isdigit() and " " not in parts.unit.replace(" per ", "/")
    return not is_number and not day_readings(cell, 2000)


def _units(cells: list[Any], header: Header, kinds: dict[int, str], label: str | None) -> dict[int, str]:
    """The row's cells by column, if they are all units. A header that is merged down stands in this row too."""
    given = {index: cell for index, cell in enumerate(cells) if cell not in (None, "-", _cell(header.cells, index))}
    used = [index for index in given if index in kinds]
    if used and all(kinds[index] != "text" and is_unit(given[index], label) for index in used):
        return {index: cell.strip("()[]") for index, cell in given.items() if is_unit(cell, label)}
    return {}


class _Sorter:
    """Tells totals and remarks from data. A row that may be data stays, to be refused if it is faulty."""

    def __init__(self, rows: list[Row], header: Header, layout: Layout, kinds: dict[int, str]) -> None:
        self.rows, self.kinds = [cells for _, cells in rows], kinds
        columns = {heading.key: index for index, heading in header.headings}
        self.identity = [columns[key] for key in layout.identity if key in columns]
        # Where a name is all that a row needs, as for a site, or is not checked here, a lone one is data.
        self.subjects = [columns[key] for key in layout.required[0] if key in columns and kinds[columns[key]] == "text"]
        self.lone_is_data = not layout.identity
        self.labels = {index: label for index, cells in enumerate(self.rows) if (label := self._label(cells))}
        self.sums: dict[tuple[int, str], list[float]] = {}

    @staticmethod
    def _label(cells: list[Any]) -> tuple[int, str] | None:
        texts = ((index, cell) for index, cell in enumerate(cells) if isinstance(cell, str) and len(cell) < 100)
        return next((each for each in texts if len(each[1]) > 2 and _MENTIONS_TOTAL.search(each[1])), None)

    def _lacks_identity(self, cells: list[Any]) -> bool:
        return any(_cell(cells, index) is None for index in self.identity)

    def _is_dated(self, cells: list[Any]) -> bool:
        return any(kind in ("date", "when") and _cell(cells, index) is not None for index, kind in self.kinds.items())

    def is_total(self, row: int) -> bool:
        cells = self.rows[row]
        if row in self.labels:
            return self._is_labelled_total(row, *self.labels[row])
        if self.identity:
            if _cell(cells, self.identity[0]) is not None or self._is_dated(cells):
                return False
            return any(self._sums(row, 2 if any(map(_is_word, cells)) else 1))
        if row < max(len(self.rows) - 1, 3) or self._is_dated(cells) or any(map(_is_word, cells)):
            return False
        sums = self._sums(row, row)
        return bool(sums) and all(sums) and (len(sums) > 1 or self._is_sparse(cells))

    def _is_labelled_total(self, row: int, column: int, label: str) -> bool:
        """A component may be called Total, or "Total flow meter", but it has a part and is no sum."""
        cells, plain = self.rows[row], _TOTAL.fullmatch(label)
        is_first = all(cell is None for cell in cells[:column])
        words = [index for index, kind in self.kinds.items() if kind == "text" and _is_word(_cell(cells, index))]
        if self.kinds.get(column, "text") != "text" or (plain and is_first and words in ([], [column])):
            return True
        if column not in self.kinds and not is_first and self.identity and _cell(cells, self.identity[0]) is not None:
            return False  # A remark on an asset.
        if self._is_dated(cells):
            return bool(plain) and column in self.identity and self._lacks_identity(cells)
        if self._lacks_identity(cells) or (plain and column in self.identity and self._is_sparse(cells)):
            return True
        if (
            column not in self.subjects
            and is_first
            and all(_cell(cells, each) is None for each in self.kinds if each != column)
        ):
            return True
        return (is_first or column in self.kinds) and any(self._sums(row, 1 if plain and is_first else 2))

    @cached_property
    def _breaks(self) -> list[int]:
        """The rows that may be totals or headings: a sum runs between two of them, and leaves them out."""
        odd = (
            index for index, cells in enumerate(self.rows) if self._lacks_identity(cells) or _lone(cells) is not None
        )
        return sorted({*self.labels, *odd})

    @cached_property
    def _always_filled(self) -> list[int]:
        odd = {*self._breaks, len(self.rows) - 1}
        plain = [cells for index, cells in enumerate(self.rows) if index not in odd]
        return [index for index in self.kinds if plain and all(_cell(cells, index) is not None for cells in plain)]

    def _is_sparse(self, cells: list[Any]) -> bool:
        return any(_cell(cells, index) is None for index in self._always_filled)

    def _sums(self, row: int, fewest: int) -> list[bool]:
        """For each of the row's numbers, whether it is the sum of at least `fewest` rows just above or below."""
        at = bisect_left(self._breaks, row)
        near = self._breaks[max(at - _NESTED_TOTALS, 0) : at + 2]
        ends = [end for end in (-1, *near, len(self.rows)) if abs(row - end) > fewest]
        found = []
        for column, cell in enumerate(self.rows[row][:100]):
            if column in self.kinds or not self.identity or not any(_cell(self.rows[row], each) for each in self.kinds):
                values = {mark: value for mark in ".," if (value := _amount(cell, mark))}
                totals = (
                    (value, self._between(column, mark, row, end)) for mark, value in values.items() for end in ends
                )
                found += [any(abs(total - value) <= 1e-3 * abs(value) for value, total in totals)] if values else []
        return found

    def _between(self, column: int, mark: str, row: int, end: int) -> float:
        if (column, mark) not in self.sums:
            odd = set(self._breaks)
            amounts = (0.0 if at in odd else _amount(_cell(cells, column), mark) for at, cells in enumerate(self.rows))
            self.sums[column, mark] = list(accumulate(amounts, initial=0.0))
        sums = self.sums[column, mark]
        return sums[max(row, end)] - sums[min(row, end) + 1]

    def is_remark(self, cells: list[Any]) -> bool:
        given = [index for index in self.kinds if _cell(cells, index) is not None]
        if not given:
            return True
        if (lone := _lone(cells)) is None:
            first = next(cell for cell in cells if cell is not None)
            if not isinstance(first, str) or not _FOOTNOTE.match(first):
                return False
            # "Note: | costs in k€" has no figure, and no part that another row has.
            figures = [cells[index] for index in given if self.kinds[index] != "text" and not _is_word(cells[index])]
            known = (self._counts[index, name_key(str(cells[index]))] > 1 for index in given if index in self.identity)
            return not any(known) and (not figures or first.endswith(":")) and not (self.lone_is_data and figures)
        text = cells[lone]
        if text == UNCALCULATED or (text.startswith("#") and not text.startswith("# ")):
            return False
        if _FOOTNOTE.match(text) or lone not in (*self.subjects, *self.identity[:1]):
            return True
        if self.lone_is_data or (len(self.identity) == 1 and self._names_are_words):
            return len(text.split()) > 6
        # A name like the others', or like a tag, is that of an asset whose other cells are missing.
        return _stem(text) not in self._stems and not re.fullmatch(r"\S*\d\S*|\w\w?", text)

    @cached_property
    def _counts(self) -> Counter[tuple[int, str]]:
        return Counter((index, name_key(str(_cell(cells, index)))) for cells in self.rows for index in self.identity)

    @cached_property
    def _names_are_words(self) -> bool:
        """Whether nothing tells a name from a heading: few have a number, or few have anything beside them."""
        full = [str(_cell(cells, self.identity[0])) for cells in self.rows if _lone(cells) is None]
        return 3 * len(full) < len(self.rows) or 2 * sum(any(map(str.isdigit, name)) for name in full) < len(full)

    @cached_property
    def _stems(self) -> set[str]:
        return {_stem(str(_cell(cells, self.identity[0]))) for cells in self.rows if _lone(cells) is None}


def _lone(cells: list[Any]) -> int | None:
    """The column of a row's only cell, if that is text."""
    if cells.count(None) != len(cells) - 1:
        return None
    return next((index for index, cell in enumerate(cells) if _is_word(cell)), None)


def _stem(name: str) -> str:
    return re.sub(r"[\W\d_]+|(?<=\W)\w$", "", name.casefold())


def _amount(cell: Any, mark: str) -> float:
    if isinstance(cell, str):
        return float(parts.readings.get(mark, 0)) if (parts := numeral(cell)) and not cell[0].isalpha() else 0.0
    return float(cell) if isinstance(cell, int | float) and abs(cell) < 1e100 else 0.0


def selected(rows: list[Row], header: Header, where: Mapping[str, Sequence[str]], ragged: Collection[int]) -> list[Row]:
    """The rows that `where` keeps. A `ragged` row stays too, since its cells are not under their headers."""
    place = header.sheet.place
    for title, accepted in where.items():
        column, wanted = column_of(title, header), set(map(_compared, accepted))
        shown = [as_label(cell) if (cell := _cell(cells, column)) is not None else "" for _, cells in rows]
        values = {text: _compared(text) for text in dict.fromkeys(shown)}
        for value in [value for value in accepted if _compared(value) not in values.values()]:
            text = (
                f"{place}: no row has {quoted(value)} under {quoted(title)}. {suggestion(value, list(values)[:1000])}"
            )
            if wanted.isdisjoint(values.values()):
                raise InputError(text)
            note(text)
        gone = {
            row[0]: text
            for row, text in zip(rows, shown, strict=True)
            if values[text] not in wanted and row[0] not in ragged
        }
        others = some((quoted(text) if text else "empty" for text in dict.fromkeys(gone.values())), 5)
        note_left_out(place, gone, f"by where, as {quoted(title)} is {others}")
        rows = [row for row in rows if row[0] not in gone]
    return rows


def _compared(text: str) -> str:
    return re.sub(r"(?<=\d)[.,]0{1,2}$", "", name_key(text))


def column_of(title: str, header: Header) -> int:
    titles = {index: as_label(cell) for index, cell in enumerate(header.cells) if cell is not None}
    found = (
        [index for index, text in titles.items() if text == title]
        or [index for index, text in titles.items() if squeezed(text) == squeezed(title)]
        or [index for index, heading in header.headings if squeezed(heading.key) == squeezed(title)]
    )
    if len(found) != 1:
        mend = "Rename all but one." if found else suggestion(title, list(titles.values()))
        count = "are several columns" if found else "is no column"
        raise InputError(f"{header.sheet.place}: there {count} {quoted(title)} for where. {mend}")
    return found[0]


def note_hidden(place: str, rows: list[Row]) -> None:
    if hidden := [number for number, cells in rows if isinstance(cells, HiddenCells)]:
        count = "1 hidden row was" if len(hidden) == 1 else f"{len(hidden):,} hidden rows were"
        note(f"{place}: {count} read with the rest: {rows_named(hidden)}. To leave rows out, delete them or use where.")
