"""Finds a table's sheet, separator and header row, and checks that it has the columns that are needed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.files.tabular.columns import Field
from npvopt.files.tabular.headers import Heading, Headings, squeezed
from npvopt.files.tabular.sheets import Row, Sheet
from npvopt.files.tabular.sources import Source
from npvopt.files.tabular.text import note
from npvopt.model.errors import InputError, Problem, quoted, suggestion

_MOST_TITLE_ROWS = 100
_MOST_OTHER_ROWS = 5_000
_MOST_HEADERS = 1_000


class Layout(NamedTuple):
    """A kind of table. It needs one key of each tuple in `required`; of each pair of `rivals`, a mapped one wins."""

    name: str
    fields: Mapping[str, Field]
    required: tuple[tuple[str, ...], ...]
    most_rows: int
    rivals: tuple[tuple[str, str], ...] = ()
    ignored: tuple[str, ...] = ()


class Header(NamedTuple):
    sheet: Sheet
    number: int
    cells: list[Any]
    headings: list[tuple[int, Heading]]

    @property
    def keys(self) -> set[str]:
        return {heading.key for _, heading in self.headings}


def too_long(place: Path | str, layout: Layout) -> InputError:
    return InputError(f"{place}: the table is too large. Keep at most {layout.most_rows:,} rows of {layout.name}.")


def find_header(sheets: Sequence[Sheet], source: Source, layout: Layout, headings: Headings) -> Header:
    header = _find(_chosen(sheets, source), source, layout, headings)
    _check_header(header, source, layout, headings)
    return header


def _chosen(sheets: Sequence[Sheet], source: Source) -> Sequence[Sheet]:
    names = [sheet.name for sheet in sheets if sheet.name is not None]
    if source.sheet is None or not names:
        return [sheet for sheet in sheets if not sheet.hidden] or sheets
    if found := [sheet for sheet in sheets if squeezed(sheet.name or "") == squeezed(source.sheet)]:
        return [sheet for sheet in found if sheet.name == source.sheet] or found
    raise InputError(f"{source.file}: there is no sheet {quoted(source.sheet)}. {suggestion(source.sheet, names)}")


def rows_of(sheet: Sheet, layout: Layout) -> Iterator[Row]:
    try:
        yield from sheet.rows(layout.most_rows + _MOST_OTHER_ROWS)
    except OverflowError:
        raise too_long(sheet.place, layout) from None


def _best_header(sheet: Sheet, layout: Layout, headings: Headings) -> Header:
    """The row that names the most keys, or else the widest."""
    best = Header(sheet, 0, [], [])
    try:
        for number, cells in islice(rows_of(sheet, layout), _MOST_TITLE_ROWS):
            texts = [(index, cell) for index, cell in enumerate(cells[:_MOST_HEADERS]) if cell is not None]
            found = [(index, heading) for index, cell in texts for heading in headings.match(cell)]
            exact = {heading.key for _, heading in found if heading.exact}
            found = [(index, heading) for index, heading in found if heading.exact or heading.key not in exact]
            best = max(best, Header(sheet, number, cells, found), key=_merit)
    except InputError:
        if sheet.separator is None or not best.number:  # Else it is said when the rows are read, if they are.
            raise
    return best


def _merit(header: Header) -> tuple[int, int]:
    return len(header.keys), 0 if header.keys else len(header.cells) - header.cells.count(None)


def _find(sheets: Sequence[Sheet], source: Source, layout: Layout, headings: Headings) -> Header:
    headers, errors = [], []
    named = [sheet for sheet in sheets if squeezed(sheet.name or "") == layout.name]
    for sheet in named + [sheet for sheet in sheets if sheet not in named]:
        try:
            headers.append(header := _best_header(sheet, layout, headings))
            if sheet in named and not _missing(header, layout):
                return header
        except InputError as error:
            errors.append(error)
    whole = [header for header in headers if not _missing(header, layout)]
    if errors and not whole:
        raise errors[0]
    for each in errors if whole and whole[0].sheet.name is not None else ():
        note(f"A sheet was passed over. {each}")
    if len(whole) > 1 and whole[0].sheet.name is not None:
        names = ", ".join(quoted(header.sheet.name) for header in whole[:10])
        raise InputError(
            f"{source.file}: the sheets {names} could each hold the {layout.name}. "
            f"Say which with sheet = ..., or call it {quoted(layout.name)}."
        )
    best = max(whole or headers, key=_merit, default=None)
    if best is None or not best.number:
        raise InputError(f"{source.file}: there is no table in it. Check that this is the right file.")
    return best


def _missing(header: Header, layout: Layout) -> list[tuple[str, ...]]:
    return [keys for keys in layout.required if header.keys.isdisjoint(keys)]


def _check_header(header: Header, source: Source, layout: Layout, headings: Headings) -> None:
    titles = [str(cell) for cell in header.cells[:_MOST_HEADERS] if cell is not None]
    shown = ", ".join(map(quoted, titles[:12])) + ", ..." * (len(titles) > 12)
    texts = [
        f"there is no column {quoted(title)} for {key}. {suggestion(title, titles)}"
        for key, title in source.columns.items()
        if key not in header.keys
    ]
    for keys in _missing(header, layout):
        if source.columns.keys().isdisjoint(keys):
            mend = f"Add or rename one{source.how_to_map.format(key=keys[0])}."
            texts.append(f"there is no column {' or '.join(map(quoted, keys))} among {shown}. {mend}")
    for key, count in Counter(heading.key for _, heading in header.headings).items():
        if count > 1:
            twins = " and ".join(quoted(header.cells[index]) for index, each in header.headings[:50] if each.key == key)
            texts.append(f"duplicate columns: {twins} each give {key}. Rename or remove all but one.")
    if texts:
        raise InputError(*(Problem(text, place=f"{header.sheet.place}, row {header.number}") for text in texts))


def note_other_columns(header: Header, layout: Layout) -> None:
    used, absent = {index for index, _ in header.headings}, [key for key in layout.fields if key not in header.keys]
    others = []
    for index, cell in enumerate(header.cells[:_MOST_HEADERS]):
        if cell is not None and index not in used and squeezed(str(cell).split("(")[0]) not in layout.ignored:
            near = get_close_matches(str(cell).casefold()[:100], absent, n=1, cutoff=0.75)
            others.append(quoted(cell) + (f" (did you mean {near[0]}?)" if near else ""))
    if others:
        note(f"{header.sheet.place}: columns left alone: {', '.join(others[:40])}{', ...' * (len(others) > 40)}.")
