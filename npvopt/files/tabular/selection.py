"""Which rows under a header are data: not totals, headings or footnotes, nor rows that `where` leaves out."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from npvopt.files.notes import note, note_left_out, rows_named, some
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import as_label
from npvopt.files.tabular.headers import is_unit
from npvopt.files.tabular.layouts import Header, Layout, rows_of, too_long
from npvopt.files.tabular.sheets import HiddenCells, Row, cell_at
from npvopt.files.tabular.sorting import Sorter, is_word
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, quoted, suggestion


class Body(NamedTuple):
    rows: list[Row]
    units: dict[int, str]
    """The cells of a row of units under the header, by column."""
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
    sorter = Sorter([cells for _, cells in rows], header, layout)
    totals = [row for index, row in enumerate(rows) if sorter.is_total(index)]
    gone = {number for number, _ in totals}
    remarks = [row for index, row in enumerate(rows) if row[0] not in gone and sorter.is_remark(index)]
    if others := sorted([*repeated, *totals, *remarks], key=lambda row: row[0]):
        words = (next((cell for cell in cells if is_word(cell)), None) for _, cells in others)
        cited = some(map(quoted, dict.fromkeys(filter(None, words))), 5)
        reason = f"as totals, headings or remarks ({cited})" if cited else "as totals or remarks"
        note_left_out(header.sheet.place, [number for number, _ in others], reason)
    gone |= {number for number, _ in remarks}
    if len(rows) - len(gone) > layout.most_rows:
        raise too_long(header.sheet.place, layout)
    return Body([row for row in rows if row[0] not in gone], units, remarks)


def _units(cells: list[Any], header: Header, kinds: dict[int, str], label: str | None) -> dict[int, str]:
    """The row's cells by column, if they are units or words that go on from the header, and name nothing."""
    given = {index: cell for index, cell in enumerate(cells) if cell not in (None, "-", cell_at(header.cells, index))}
    used = [given[index] for index in given if index in kinds]
    if any(kinds.get(index) == "text" for index in given) or not all(
        is_unit(cell, label) or is_word(cell) for cell in used
    ):
        return {}
    if not any(is_unit(cell, label) for cell in used) and (len(used) < 2 or "text" not in kinds.values()):
        return {}
    return {index: cell for index, cell in given.items() if isinstance(cell, str)}


def selected(rows: list[Row], header: Header, where: Mapping[str, Sequence[str]], ragged: Collection[int]) -> list[Row]:
    """The rows that `where` keeps. A `ragged` row stays too, since its cells are not under their headers."""
    place = header.sheet.place
    for title, accepted in where.items():
        column, wanted = column_of(title, header), set(map(_compared, accepted))
        shown = [as_label(cell) if (cell := cell_at(cells, column)) is not None else "" for _, cells in rows]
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
