"""A table's header, and the column that a user's words for it mean."""

import re
from collections.abc import Sequence
from itertools import takewhile, zip_longest
from typing import Any, NamedTuple

from npvopt.files.notes import some
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import as_label
from npvopt.files.tabular.headings import is_unit, names_in
from npvopt.files.tabular.layouts import MOST_HEADERS, Layout, rows_of
from npvopt.files.tabular.sheets import Row, Sheet, column_letters, column_number, spans
from npvopt.files.tabular.sources import Source
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, Problem, quoted, suggestion

_BY_LETTER = re.compile(r"column ([a-z]{1,3})", re.IGNORECASE)
_LONGEST_REFERENCE = 200


class Placed(NamedTuple):
    """A column, by its position from 0 and the title by which it was found."""

    position: int
    title: str


class Header(NamedTuple):
    """The header on the `rows` of a sheet, which are none, one or two."""

    sheet: Sheet
    rows: tuple[int, ...]
    titles: list[tuple[str, ...]]
    """The ways to call each column. Under two rows there are several, of which the plainest is last."""
    top: Sequence[Row]
    """The sheet's rows down to the header's last."""
    label: str | None
    """The study's currency, which may be the unit in a title."""

    @property
    def number(self) -> int:
        """The header's last row."""
        return max(self.rows, default=0)

    @property
    def place(self) -> str:
        return f"{self.sheet.place}, row {self.number}" if self.rows else self.sheet.place

    @property
    def plain_titles(self) -> list[str]:
        return [titles[-1] for titles in self.titles if titles]

    def title(self, position: int) -> str:
        """A column's plainest title, or "" if it has none."""
        return self.titles[position][-1] if position < len(self.titles) and self.titles[position] else ""

    def named(self, reference: str) -> list[Placed]:
        """The columns that a user may mean: by the title as it is, loosely, without its unit, or by letter."""
        every = [Placed(position, title) for position, titles in enumerate(self.titles) for title in titles]
        exact, loose = name_key(reference), squeezed(reference)
        found = (
            [each for each in every if each.title == reference]
            or [each for each in every if name_key(each.title) == exact]
            or [each for each in every if squeezed(each.title) == loose]
            or [each for each in every if loose in names_in(each.title, self.label)]
        )
        if not found and (letters := _BY_LETTER.fullmatch(reference)):
            position = column_number(letters[1]) - 1
            return [Placed(position, self.title(position))] if position < MOST_HEADERS else []
        return list({each.position: each for each in reversed(found)}.values())[::-1]

    def reference(self, column: Placed) -> str:
        """Words that `named` takes for this column alone."""
        title = " ".join(column.title.split())
        is_usable = 0 < len(title) <= _LONGEST_REFERENCE and title.isprintable()
        if is_usable and [each.position for each in self.named(title)] == [column.position]:
            return title
        return f"column {column_letters(column.position + 1)}"

    def column(self, reference: str, source: Source, *path: str) -> Placed:
        """The one column that the user means by the pin at `path`."""
        found = self.named(reference)
        if len(found) == 1:
            return found[0]
        if found:
            places = " or ".join(quoted(self.reference(each)) for each in found[:10])
            text = f"there are several columns {quoted(reference)} for {path[-1]}. Call one {places} in {path[0]}."
        else:
            text = f"there is no column {quoted(reference)} for {path[-1]}. {suggestion(reference, self.plain_titles)}"
        raise InputError(Problem(text, place=self.place))

    def mapped_columns(self, source: Source) -> dict[str, Placed]:
        """The column of each key that the source's `Reading` maps."""
        found, problems = {}, list[Problem]()
        for key, reference in source.reading.mapped.items():
            try:
                found[key] = self.column(reference, source, "columns", key)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)
        return found

    def lacking(self, keys: tuple[str, ...], source: Source) -> Problem:
        """The problem of a table that has none of these keys, one of which it needs."""
        among = some(map(quoted, self.plain_titles), 12) or "its columns"
        mend = f"Map yours with {source.pin('columns', keys[0], value='Your header')}"
        if source.reading.header_row is None:
            mend += ". If the headers are on another row, give its number as header_row"
        return Problem(f"there is no column {' or '.join(map(quoted, keys))} among {among}. {mend}.", place=self.place)


def header_on(sheet: Sheet, numbers: tuple[int, ...], rows: Sequence[Row], label: str | None) -> Header:
    """The header on the rows of these `numbers`, which are among the sheet's first `rows` unless they are blank."""
    top = [row for row in rows if row[0] <= max(numbers, default=0)]
    cells = [dict(top).get(number, [])[:MOST_HEADERS] for number in numbers]
    if len(cells) == 2:
        titles = _joined(cells[0], cells[1], label)
    else:
        titles = [() if cell is None else (as_label(cell),) for row in cells for cell in row]
    return Header(sheet, numbers, titles, top, label)


def pinned_header(sheet: Sheet, numbers: tuple[int, ...], layout: Layout, label: str | None) -> Header:
    last = max(numbers, default=0)
    return header_on(sheet, numbers, list(takewhile(lambda row: row[0] <= last, rows_of(sheet, layout))), label)


def _joined(upper: list[Any], lower: list[Any], label: str | None) -> list[tuple[str, ...]]:
    """The titles of a header of two rows, such as "Costs" over "corrective" and "preventive"."""
    width = max(len(upper), len(lower))
    groups = {position: cell for cell, span in spans(upper) for position in span[:width] if isinstance(cell, str)}
    titles: list[tuple[str, ...]] = []
    for position, (own, below) in enumerate(zip_longest(upper, lower)):
        if below is None or below == own or position not in groups:
            cell = own if below is None else below
            titles.append(() if cell is None else (as_label(cell),))
            continue
        group, text = groups[position], as_label(below)
        singular = re.sub(r"s\b", "", group, count=1)
        joined = [f"{group} {text}", f"{text} {group}", f"{singular} {text}", f"{text} {singular}"]
        if own is not None and is_unit(below, label):
            joined.insert(0, f"{own} ({text.strip('()[]')})")
        titles.append((*dict.fromkeys(joined), text))
    return titles


def chosen_sheets(sheets: Sequence[Sheet], source: Source) -> Sequence[Sheet]:
    """The sheets that the source's `Reading` leaves open. A hidden one counts only if it is named, or all are."""
    wanted, names = source.reading.sheet, [sheet.name for sheet in sheets if sheet.name is not None]
    if wanted is None or not names:
        return [sheet for sheet in sheets if not sheet.hidden] or sheets
    if found := [sheet for sheet in sheets if squeezed(sheet.name or "") == squeezed(wanted)]:
        return [sheet for sheet in found if sheet.name == wanted] or found
    raise InputError(f"{source.file}: there is no sheet {quoted(wanted)}. {suggestion(wanted, names)}")
