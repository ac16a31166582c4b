"""Finds a table's sheet, separator and header row, and checks that it has the columns that are needed."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice, pairwise, takewhile, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.files.notes import note, some
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Field, RawColumn
from npvopt.files.tabular.headers import Heading, Headings, is_unit
from npvopt.files.tabular.sheets import Row, Sheet, spans
from npvopt.files.tabular.sources import Source
from npvopt.support.errors import InputError, Problem, quoted, suggestion

MOST_TITLE_ROWS = 100
_MOST_OTHER_ROWS = 5_000
MOST_HEADERS = 1_000


class Layout(NamedTuple):
    """A kind of table. It needs one key of each tuple in `required`; of each pair of `rivals`, a mapped one wins."""

    name: str
    fields: Mapping[str, Field]
    required: tuple[tuple[str, ...], ...]
    most_rows: int
    rivals: tuple[tuple[str, str], ...] = ()
    ignored: tuple[str, ...] = ()
    supplied: tuple[str, ...] = ()
    """Required keys that `revise` can supply. A table that has them is still preferred."""
    identity: tuple[str, ...] = ()
    """The keys that every row of data fills, its name first. Totals and headings do not."""
    siblings: tuple[tuple[str, ...], ...] = ()
    """Groups of durations. One whose header has no unit takes that of another in its group."""
    bare: str | None = None
    """The key of a table's only column, whatever its header, or if it has none."""
    revise: Callable[[list[RawColumn], str], list[RawColumn]] | None = None
    """Takes all the columns and the table's place before any cell is read, and returns the columns to read."""


class Header(NamedTuple):
    """A table's header, which ends on the row `number`. If it has two rows, `cells` joins them."""

    sheet: Sheet
    number: int
    cells: list[Any]
    headings: list[tuple[int, Heading]]
    top: Sequence[Row] = ()
    """The sheet's rows down to the header's last."""

    @property
    def keys(self) -> set[str]:
        return {heading.key for _, heading in self.headings}

    @property
    def columns(self) -> set[int]:
        return {index for index, _ in self.headings}


def too_long(place: Path | str, layout: Layout) -> InputError:
    return InputError(f"{place}: the table is too large. Keep at most {layout.most_rows:,} rows of {layout.name}.")


def find_header(sheets: Sequence[Sheet], source: Source, layout: Layout, headings: Headings) -> Header:
    header = _find(_chosen(sheets, source), source, layout, headings)
    _check_header(header, source, layout, headings)
    return header


def resembles(sheet: Sheet, source: Source, layout: Layout) -> bool:
    """Whether a sheet has the columns that such a table needs, or several of its keys."""
    header = _best_header(sheet, layout, Headings(layout.fields, source.columns, None))
    return len(header.keys) > 1 or not _missing(header, layout)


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
    """The row that names the most keys, or else the widest. It joins a neighbour if they name more together."""
    best, rows = Header(sheet, 0, [], []), list[Row]()
    try:
        for number, cells in islice(rows_of(sheet, layout), MOST_TITLE_ROWS):
            rows.append((number, cells))
            best = max(best, _header(sheet, number, cells, headings), key=_merit)
    except InputError:
        if sheet.separator is None or not best.number:  # Else it is said when the rows are read, if they are.
            raise
    pairs = [
        pair for pair in pairwise(rows) if pair[0][0] + 1 == pair[1][0] and best.number in (pair[0][0], pair[1][0])
    ]
    joined = [
        _header(sheet, number, _joined(upper, lower, headings), headings) for (_, upper), (number, lower) in pairs
    ]
    best = max(
        [best, *(each for each in joined if each.columns >= best.columns and len(each.keys) > len(best.keys))],
        key=_merit,
    )
    if layout.bare and not best.keys:
        best = _only_column(sheet, rows, layout.bare, headings) or best
    return best._replace(top=[row for row in rows if row[0] <= best.number])


def _header(sheet: Sheet, number: int, cells: list[Any], headings: Headings) -> Header:
    found = [(index, heading) for index, cell in enumerate(cells[:MOST_HEADERS]) for heading in headings.match(cell)]
    exact = {heading.key for _, heading in found if heading.exact}
    return Header(sheet, number, cells, [each for each in found if each[1].exact or each[1].key not in exact])


def _joined(upper: list[Any], lower: list[Any], headings: Headings) -> list[Any]:
    """The titles of a header of two rows, such as "Costs" over "corrective" and "preventive"."""
    width = min(max(len(upper), len(lower)), MOST_HEADERS)
    groups = {index: cell for cell, span in spans(upper[:width]) for index in span[:width] if isinstance(cell, str)}
    titles = []
    for index, (own, below) in enumerate(zip_longest(upper[:width], lower[:width])):
        if below is None or below == own or index not in groups:
            titles.append(own if below is None else below)
            continue
        group = groups[index]
        one = re.sub(r"s\b", "", group, count=1)
        options = [f"{group} {below}", f"{below} {group}", f"{one} {below}", f"{below} {one}", below]
        if own is not None and is_unit(below, headings.label):
            options.append(f"{own} ({below.strip('()[]')})")
        titles.append(next(filter(headings.match, options), below))
    return titles


def _only_column(sheet: Sheet, rows: list[Row], key: str, headings: Headings) -> Header | None:
    filled = [(number, index, cell) for number, cells in rows for index, cell in enumerate(cells) if cell is not None]
    titles = list(takewhile(lambda each: isinstance(each[2], str) and not numeral(each[2]), filled))
    if len(titles) == len(filled) or len({index for _, index, _ in filled}) > 1:
        return None
    number, index, title = titles[-1] if titles else (0, filled[0][1], key)
    heading = Heading(key, headings.unit(title, headings.fields[key]), exact=False)
    return Header(sheet, number, [None] * index + [title], [(index, heading)])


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
    if not whole and layout.supplied:
        most = max((len(header.keys) for header in headers), default=0)
        whole = [each for each in headers if len(each.keys) == most and not _missing(each, layout, layout.supplied)]
        whole = [header for header in whole if header.sheet in named] or whole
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
    if best is None or not best.cells:
        raise InputError(f"{source.file}: there is no table in it. Check that this is the right file.")
    return best


def _missing(header: Header, layout: Layout, supplied: tuple[str, ...] = ()) -> list[tuple[str, ...]]:
    excused = supplied if header.keys else ()
    return [keys for keys in layout.required if header.keys.isdisjoint(keys) and keys[0] not in excused]


def _check_header(header: Header, source: Source, layout: Layout, headings: Headings) -> None:
    titles = [str(cell) for cell in header.cells[:MOST_HEADERS] if cell is not None]
    shown = some(map(quoted, titles), 12)
    texts = [
        f"there is no column {quoted(title)} for {key}. {suggestion(title, titles)}"
        for key, title in source.columns.items()
        if key not in header.keys
    ]
    for keys in _missing(header, layout, layout.supplied):
        if source.columns.keys().isdisjoint(keys):
            mend = f"Add or rename one{source.how_to_map.format(key=keys[0])}."
            texts.append(f"there is no column {' or '.join(map(quoted, keys))} among {shown}. {mend}")
    if texts:
        raise InputError(*(Problem(text, place=f"{header.sheet.place}, row {header.number}") for text in texts))


def check_columns(columns: list[RawColumn], header: Header, layout: Layout) -> None:
    """Refuse two columns for one key, and note those that no key takes."""
    counts, problems = Counter(column.key for column in columns), []
    for key in [key for key, count in counts.items() if key and count > 1]:
        twins = " and ".join([quoted(column.title) for column in columns if column.key == key][:50])
        text = f"duplicate columns: {twins} each give {key}. Rename or remove all but one."
        problems.append(Problem(text, place=f"{header.sheet.place}, row {header.number}"))
    if problems:
        raise InputError(*problems)
    absent = [key for key in layout.fields if key not in counts and key not in header.keys]

    def hinted(title: str) -> str:
        near = get_close_matches(title.casefold()[:100], absent, n=1, cutoff=0.75)
        return quoted(title) + (f" (did you mean {near[0]}?)" if near else "")

    others = [column.title for column in columns if column.title and not column.key]
    if others := [title for title in others if squeezed(title.split("(")[0]) not in layout.ignored]:
        note(f"{header.sheet.place}: columns left alone: {some(map(hinted, others), 40)}.")
