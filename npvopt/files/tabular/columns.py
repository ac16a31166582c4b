"""A column as it stands in a table, what it should hold, and what it is read against."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from npvopt.files.tabular.cells.formats import Formatted
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.cells.units import Currency, currency
from npvopt.files.tabular.cells.words import Doubt


class Field(NamedTuple):
    """What a column holds: a kind of `model.keys.Kind`, with its `per` and `listed`, or else "length".

    `aliases` are other headers that mean the same key, and `words` are values that pass as they are.
    """

    kind: str
    aliases: tuple[str, ...] = ()
    per: str | None = None
    listed: bool = False
    words: tuple[str, ...] = ()
    by_name: bool = True
    """If not, no header gives the key by itself: its column is mapped, or the layout's `revise` finds it."""
    verbatim: bool = False
    """Whether a text such as #N/A is taken as it is, since it is checked against known names."""


class RawColumn(NamedTuple):
    """A column before its cells are read. `key` and `field` are None if it is left alone."""

    title: str
    cells: list[Any]
    key: str | None = None
    field: Field | None = None
    unit: str = ""
    mapped: bool = False
    position: int = -1
    filtered: bool = False
    """Whether `where` chose the rows by it."""
    values: Mapping[str, Any] = {}
    """What its codes mean."""


class Fault(NamedTuple):
    """What stands in for a cell that could not be read, with the reason."""

    text: str
    doubt: Doubt | None = None


@dataclass
class Context:
    """What the cells of one study or file are read against."""

    label: str | None = None
    """The study's currency."""
    start_year: int | None = None
    seen: Currency | None = None
    """Where the study names no currency, the first that a table showed."""

    @property
    def currency(self) -> Currency | None:
        return currency(self.label, self.label) if self.label else None


def is_bare(cell: Any) -> bool:
    """Whether a cell is a number that shows no unit."""
    if isinstance(cell, str):
        return bool((parts := numeral(cell)) and not parts.unit)
    return isinstance(cell, int | float) and not (isinstance(cell, Formatted) and cell.unit)


def as_label(cell: Any) -> str:
    """A cell as a name, the way that it is shown."""
    if isinstance(cell, Formatted) and cell.label:
        return cell.label
    return str(int(cell)) if isinstance(cell, float) and math.isfinite(cell) and cell.is_integer() else str(cell)
