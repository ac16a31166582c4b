"""The rows that a `Reading` keeps, and their cells by column."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile, zip_longest
from typing import Any

from npvopt.files.notes import some
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Field, RawColumn, as_label
from npvopt.files.tabular.header import Header, Placed
from npvopt.files.tabular.headings import unit_of
from npvopt.files.tabular.layouts import MOST_HEADERS, Layout, rows_of, too_long
from npvopt.files.tabular.sheets import MAX_CELLS, Row, cell_at
from npvopt.files.tabular.sources import Skipped, Source
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, Problem, quoted, suggestion


def rows_under(header: Header, layout: Layout) -> list[Row]:
    return [row for row in rows_of(header.sheet, layout) if row[0] > header.number]


def first_text(cells: list[Any]) -> str:
    """What `skip_rows` and `keep_rows` know a row by, besides its number."""
    return as_label(next(cell for cell in cells if cell is not None))


def matching_rows(rows: Sequence[Row], entries: Sequence[int | str]) -> dict[int, int]:
    """The numbers of the rows that these entries name, each with the index of its entry."""
    indices = {name_key(each) if isinstance(each, str) else each: index for index, each in enumerate(entries)}
    found = {number: indices[number] for number, _ in rows if number in indices}
    if any(isinstance(each, str) for each in entries):
        texts = ((number, name_key(first_text(cells))) for number, cells in rows)
        found |= {number: indices[text] for number, text in texts if text in indices}
    return found


@dataclass
class Selection:
    """The rows under a header that are read, and what became of the others."""

    header: Header
    rows: list[Row]
    units: dict[int, str] = field(default_factory=dict)
    """The cells of the row of units, by column."""
    left_out: dict[str, list[int]] = field(default_factory=dict)
    """The numbers of the other rows, by the reason."""
    ragged: dict[int, Problem] = field(default_factory=dict)
    """The rows whose cells are not under their headers, by number."""
    filtered: set[int] = field(default_factory=set)
    """The columns by which `where` chose."""
    remarks: list[str] = field(default_factory=list)

    def leave_out(self, gone: Mapping[int, Any], why: str) -> None:
        if gone:
            self.left_out[why] = sorted(gone)
            self.rows = [row for row in self.rows if row[0] not in gone]

    def columns(self, keyed: Sequence[tuple[str, Placed]], fields: Mapping[str, Field]) -> list[RawColumn]:
        """Every column that has a title or a cell, with the unit that its header gives. It comes once for each key."""
        width = max([len(self.header.titles), *(column.position + 1 for _, column in keyed)])
        width = min(max(width, max((len(cells) for _, cells in self.rows), default=0)), MOST_HEADERS)
        if width * len(self.rows) > 2 * MAX_CELLS:
            place = self.header.sheet.place
            raise InputError(f"{place}: the table is too large, at {width:,} columns. Keep those needed.")
        transposed = zip_longest([None] * width, *(cells for _, cells in self.rows))
        columns = []
        for position, (_, *cells) in zip(range(width), transposed, strict=False):
            own = [(key, column) for key, column in keyed if column.position == position]
            for key, column in own:
                columns.append(self._column(column, cells, key, fields[key]))
            title = self.header.title(position)
            if not own and (title or cells.count(None) < len(cells)):
                columns.append(self._column(Placed(position, title), cells))
        return columns

    def _column(self, column: Placed, cells: list[Any], key: str | None = None, own: Field | None = None) -> RawColumn:
        position, title = column
        if own and own.listed:  # A list may run on under blank headers.
            width = max((len(row) for _, row in self.rows), default=0)
            blanks = takewhile(lambda each: not self.header.title(each), range(position + 1, min(width, MOST_HEADERS)))
            stop = position + 1 + len(list(blanks))
            cells = [tuple(row[position:stop]) for _, row in self.rows]
        # A column with no key may yet be found to hold ages.
        unit = unit_of(title, self.units.get(position), own or Field("duration"), self.header.label)
        title = title or key or ""
        return RawColumn(title, cells, key, own, unit, position=position, filtered=position in self.filtered)


def select(header: Header, rows: list[Row], source: Source, layout: Layout, keyed: Mapping[str, Placed]) -> Selection:
    """Those of the `rows` under a header that the source's `Reading` keeps."""
    reading = source.reading
    selection = Selection(header, [row for row in rows if row[0] != reading.unit_row])
    if reading.unit_row is not None:
        selection.units = _units(next((cells for number, cells in rows if number == reading.unit_row), []), header)
    _skip(selection, reading.skip_rows)
    if header.sheet.separator and header.rows:
        selection.ragged = dict(_ragged_rows(header, selection.rows))
    for title, accepted in reading.where.items():
        _filter(selection, _where_column(title, header, source, layout, keyed), title, accepted)
    if len(selection.rows) > layout.most_rows:
        raise too_long(header.sheet.place, layout)
    return selection


def _units(cells: list[Any], header: Header) -> dict[int, str]:
    texts = ((position, cell) for position, cell in enumerate(cells) if isinstance(cell, str))
    return {position: cell for position, cell in texts if cell not in ("-", header.title(position))}


def _skip(selection: Selection, entries: Sequence[Skipped]) -> None:
    """Each reason cites the rows' own words, since a number may name another row in the next export."""
    found = matching_rows(selection.rows, [each.row for each in entries]) if entries else {}
    by_reason: dict[str, dict[int, list[Any]]] = {}
    for number, cells in selection.rows if found else ():
        if number in found:
            by_reason.setdefault(entries[found[number]].why, {})[number] = cells
    for why, rows in by_reason.items():
        texts = (next(filter(_has_letters, cells), None) for cells in rows.values())
        cited = some(map(quoted, dict.fromkeys(filter(None, texts))), 5)
        selection.leave_out(rows, f"{why} ({cited})" if cited else why)


def _has_letters(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell[:20]))


def _ragged_rows(header: Header, rows: list[Row]) -> Iterator[tuple[int, Problem]]:
    """The rows of a CSV file in which a separator inside a value has shifted the cells after it."""
    width = len(header.titles)
    shortest = min((len(cells) for _, cells in rows), default=0)
    for number, cells in rows if width < MOST_HEADERS else ():
        if len(cells) > width and (any(cells[width:]) or (len(cells) > shortest and _has_split_number(cells))):
            text = (
                f"{len(cells)} cells under {width} headers. Put quotes around any value that holds "
                f"{quoted(header.sheet.separator)}, such as a number with a separator."
            )
            yield number, Problem(text, place=f"{header.sheet.place}, row {number}")


def _has_split_number(cells: list[Any]) -> bool:
    return any(left and right and left.isdecimal() and right.isdecimal() for left, right in pairwise(cells))


def _where_column(title: str, header: Header, source: Source, layout: Layout, keyed: Mapping[str, Placed]) -> int:
    """`where` names a column by its header, or by the key that it has or would have."""
    key = next((key for key in layout.fields if squeezed(key) == squeezed(title)), None)
    if key and not header.named(title):
        by_alias = [each for alias in layout.fields[key].aliases for each in header.named(alias)]
        if found := [keyed[key]] if key in keyed else by_alias:
            return found[0].position
    return header.column(title, source, "where").position


def _filter(selection: Selection, position: int, title: str, accepted: Sequence[str]) -> None:
    """Keep the rows with an `accepted` value. A ragged row stays too, since its cells are not under their headers."""
    selection.filtered.add(position)
    wanted = set(map(_compared, accepted))
    cells = {number: cell_at(row, position) for number, row in selection.rows}
    shown = {number: "" if cell is None else as_label(cell) for number, cell in cells.items()}
    values = {text: _compared(text) for text in dict.fromkeys(shown.values())}
    present = set(values.values())
    for value in [value for value in accepted if _compared(value) not in present]:
        mend = suggestion(value, list(values)[:1000])
        text = f"{selection.header.sheet.place}: no row has {quoted(value)} under {quoted(title)}. {mend}"
        if wanted.isdisjoint(present):
            raise InputError(text)
        selection.remarks.append(text)
    gone = {
        number: text for number, text in shown.items() if values[text] not in wanted and number not in selection.ragged
    }
    others = some((quoted(text) if text else "empty" for text in dict.fromkeys(gone.values())), 5)
    selection.leave_out(gone, f"by where, as {quoted(title)} is {others}")


def _compared(text: str) -> str:
    return re.sub(r"(?<=\d)[.,]0{1,2}$", "", name_key(text))
