"""Finds a table's sheet, separator and header, and the key of each column."""

from collections.abc import Sequence
from functools import cache
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

from npvopt.files.notes import note
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import RawColumn
from npvopt.files.tabular.header import Header, Placed, chosen_sheets, header_on, pinned_header
from npvopt.files.tabular.headings import Heading, Headings, with_unit_row
from npvopt.files.tabular.layouts import MOST_TITLE_ROWS, Layout, rows_of
from npvopt.files.tabular.sheets import Row, Sheet
from npvopt.files.tabular.sources import Source
from npvopt.support.errors import InputError, quoted


class Found(NamedTuple):
    """A header, with the columns in it that name a key. Several may name the same."""

    header: Header
    mapped: list[tuple[str, Placed]]
    named: list[tuple[Heading, Placed]]

    @property
    def keyed(self) -> list[tuple[str, Placed]]:
        return [*self.mapped, *((heading.key, column) for heading, column in self.named)]

    @property
    def keys(self) -> set[str]:
        return {key for key, _ in self.keyed}

    @property
    def positions(self) -> set[int]:
        return {column.position for _, column in self.keyed}

    @property
    def merit(self) -> tuple[int, int]:
        """The row that names the most keys is the best header, or else the widest."""
        return len(self.keys), 0 if self.keys else len(self.header.plain_titles)

    def unit(self, column: RawColumn, below: str | None) -> str:
        """A column's unit. Where a header names a key, the words that are left over give it."""
        for heading, placed in self.named:
            if column.field and (heading.key, placed.position) == (column.key, column.position):
                return with_unit_row(column.title, heading.unit, below, column.field, self.header.label)
        return column.unit


class _Finder:
    """Tries the rows of sheets as the header of one kind of table."""

    def __init__(self, source: Source, layout: Layout, label: str | None) -> None:
        self.source = source
        self.layout = layout
        self.label = label
        self.mapped = source.reading.mapped
        beaten = {rival for pair in layout.rivals for key, rival in (pair, pair[::-1]) if key in self.mapped}
        closed = beaten | source.reading.columns.keys()
        self.opt_in = set(layout.opt_in) - closed
        closed |= self.opt_in
        headings = Headings({key: each for key, each in layout.fields.items() if key not in closed}, label)
        self.match = cache(headings.match)

    def heading(self, title: str, sheet: Sheet) -> Heading | None:
        """No register of anyone's own has a frame's column, or a dotted one, that spells a key exactly."""
        if title in self.opt_in and (sheet.is_frame or "." in title):
            return Heading(title, "", exact=True)
        return self.match(title)

    def keys_in(self, header: Header) -> Found:
        mapped = [(key, column) for key, reference in self.mapped.items() for column in header.named(reference)[:1]]
        taken = {column.position for _, column in mapped}
        named: list[tuple[Heading, Placed]] = []
        for position, titles in enumerate(header.titles):
            matches = ((self.heading(title, header.sheet), title) for title in titles if position not in taken)
            named += islice(((heading, Placed(position, title)) for heading, title in matches if heading), 1)
        exact = {heading.key for heading, _ in named if heading.exact}
        return Found(header, mapped, [each for each in named if each[0].exact or each[0].key not in exact])

    def best_in(self, sheet: Sheet) -> Found:
        """A sheet's best header. It is of two rows if they name more keys together."""
        if (numbers := self.source.reading.header_row) is not None:
            found = self.keys_in(pinned_header(sheet, numbers, self.layout, self.label))
            return found if found.keys or not self.layout.bare else self._only_column(sheet, numbers) or found
        best, rows = Found(header_on(sheet, (), [], self.label), [], []), list[Row]()
        try:
            for row in islice(rows_of(sheet, self.layout), MOST_TITLE_ROWS):
                rows.append(row)
                found = self.keys_in(header_on(sheet, (row[0],), rows, self.label))
                best = found if found.merit > best.merit else best
        except InputError:
            if sheet.separator is None or not best.header.rows:  # Else it is said when the rows are read, if they are.
                raise
        single = best
        for pair in pairwise(number for number, _ in rows):
            if pair[0] + 1 == pair[1] and single.header.number in pair:
                found = self.keys_in(header_on(sheet, pair, rows, self.label))
                if found.positions >= single.positions and len(found.keys) > len(best.keys):
                    best = found
        return best if best.keys or not self.layout.bare else self._only_column(sheet, None) or best

    def _only_column(self, sheet: Sheet, numbers: tuple[int, ...] | None) -> Found | None:
        """A lone column of numbers, under whatever words come before them."""
        rows = list(islice(rows_of(sheet, self.layout), MOST_TITLE_ROWS))
        filled = [(number, at, cell) for number, cells in rows for at, cell in enumerate(cells) if cell is not None]
        titles = list(takewhile(lambda each: isinstance(each[2], str) and not numeral(each[2]), filled))
        positions = {position for _, position, _ in filled}
        if len(titles) == len(filled) or len(positions) > 1:
            return None
        if numbers is None:
            numbers = (titles[-1][0],) if titles else ()
        header, position = header_on(sheet, numbers, rows, self.label), positions.pop()
        return Found(header, [(str(self.layout.bare), Placed(position, header.title(position)))], [])

    def best_of(self, sheets: Sequence[Sheet]) -> Found:
        """The header of the sheet that is named after the table, or of the only one that has its columns."""
        layout, headers, errors = self.layout, [], []
        named = [sheet for sheet in sheets if squeezed(sheet.name or "") == layout.name]
        for sheet in named + [sheet for sheet in sheets if sheet not in named]:
            try:
                headers.append(found := self.best_in(sheet))
                if sheet in named and not layout.missing(found.keys, strictly=True):
                    return found
            except InputError as error:
                errors.append(error)
        whole = [each for each in headers if not layout.missing(each.keys, strictly=True)]
        if not whole and layout.supplied:
            most = max((len(each.keys) for each in headers), default=0)
            whole = [each for each in headers if len(each.keys) == most and not layout.missing(each.keys)]
            whole = [each for each in whole if each.header.sheet in named] or whole
        if errors and not whole:
            raise errors[0]
        if whole and whole[0].header.sheet.name is not None:
            for passed_over in errors:
                note(f"A sheet was passed over. {passed_over}")
            self._refuse_several([str(each.header.sheet.name) for each in whole])
        best = max(whole or headers, key=lambda each: each.merit, default=None)
        if best is None or not (best.header.titles or best.keys or self.source.reading.header_row is not None):
            raise InputError(f"{self.source.file}: there is no table in it. Check that this is the right file.")
        return best

    def _refuse_several(self, names: list[str]) -> None:
        if len(names) > 1:
            raise InputError(
                f"{self.source.file}: the sheets {', '.join(map(quoted, names[:10]))} could each hold the "
                f"{self.layout.name}. Choose one, as in {self.source.pin('sheet', value=names[0])}."
            )


def find_header(sheets: Sequence[Sheet], source: Source, layout: Layout, label: str | None) -> Found:
    """The table's header, which has every column that is mapped or needed."""
    found = _Finder(source, layout, label).best_of(chosen_sheets(sheets, source))
    unmapped = [keys for keys in layout.missing(found.keys) if source.reading.mapped.keys().isdisjoint(keys)]
    problems = [found.header.lacking(keys, source) for keys in unmapped]
    try:
        found.header.mapped_columns(source)
    except InputError as error:
        problems[:0] = error.problems
    if problems:
        raise InputError(*problems)
    return found


def keys_found(sheet: Sheet, source: Source, layout: Layout) -> set[str]:
    """The keys that the sheet's best header names."""
    return _Finder(source, layout, None).best_in(sheet).keys
