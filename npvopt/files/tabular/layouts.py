"""The kinds of table: the keys that each may have, and those that it needs."""

from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from npvopt.files.tabular.columns import Field, RawColumn
from npvopt.files.tabular.sheets import Row, Sheet
from npvopt.support.errors import InputError

MOST_TITLE_ROWS = 100
MOST_HEADERS = 1_000
_MOST_OTHER_ROWS = 5_000

Step = Callable[[list[RawColumn], str], list[RawColumn]]
"""Takes all of a table's columns and its place before any cell is read, and returns the columns to read."""


class Layout(NamedTuple):
    """A kind of table. It needs one key of each tuple in `required`; of each pair of `rivals`, a mapped one wins."""

    name: str
    fields: Mapping[str, Field]
    required: tuple[tuple[str, ...], ...]
    most_rows: int
    rivals: tuple[tuple[str, str], ...] = ()
    ignored: tuple[str, ...] = ()
    """Headers that are left alone with no warning."""
    supplied: tuple[str, ...] = ()
    """Required keys that `revise` or `prepare` can supply. A table that has them is still preferred."""
    opt_in: tuple[str, ...] = ()
    """Keys that a file's header does not give unless it is mapped, as a register may have a "Price" of its own."""
    has_totals: bool = True
    """If not, a row such as "Total spend" is data, as long as it fills the required columns."""
    identity: tuple[str, ...] = ()
    """The keys that every row of data fills, its name first. Totals and headings do not."""
    known: Collection[str] = ()
    """Names that mark a row as data, such as those of the study's parts."""
    siblings: tuple[tuple[str, ...], ...] = ()
    """Groups of durations. One whose header has no unit takes that of another in its group."""
    bare: str | None = None
    """The key of a table's only column, whatever its header, or if it has none."""
    revise: Step | None = None
    """This kind's own guesses. The `key`, `unit` and `values` of the columns that it returns go into the `Reading`."""
    prepare: Step | None = None
    """This kind's own rules of reading, which may change cells and add columns, and must guess nothing."""

    def missing(self, keys: Collection[str], *, strictly: bool = False) -> list[tuple[str, ...]]:
        """The requirements that columns of these `keys` leave unmet. Unless `strictly`, the `supplied` are met."""
        excused = self.supplied if keys and not strictly else ()
        return [needed for needed in self.required if set(needed).isdisjoint(keys) and needed[0] not in excused]


def too_long(place: Path | str, layout: Layout) -> InputError:
    return InputError(f"{place}: the table is too large. Keep at most {layout.most_rows:,} rows of {layout.name}.")


def rows_of(sheet: Sheet, layout: Layout) -> Iterator[Row]:
    try:
        yield from sheet.rows(layout.most_rows + _MOST_OTHER_ROWS)
    except OverflowError:
        raise too_long(sheet.place, layout) from None
