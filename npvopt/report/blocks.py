"""What a report is made of. All text is plain: the page, a notebook and the terminal each escape it their own way."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Json = Mapping[str, Any]


class Text(NamedTuple):
    text: str
    style: str = ""  # "note", "warning" or "code".


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""  # "l" or "r" for each column.
    title: str = ""
    fold_above: int = 70
    """With more rows than this, a page shows only the title until it is opened."""


class Chart(NamedTuple):
    name: str
    title: str
    figure: dict[str, Any]  # plotly's JSON.
    caption: str = ""
    half: bool = False
    """Whether it may share a line with its neighbour."""


class Choice(NamedTuple):
    """Panels of which one shows. A click on a point whose `customdata` is a panel's index chooses that panel."""

    label: str
    panels: Sequence["Section"]
    chosen: int = 0


Block = Text | Table | Chart | Choice


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""


class Report(NamedTuple):
    title: str
    subject: str
    lead: tuple[str, str]
    tiles: Sequence[Tile]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()


def without_empty_columns(table: Table) -> Table:
    kept = [index for index in range(len(table.header)) if any(row[index] for row in table.rows)]
    align = table.align.ljust(len(table.header), "l")
    return table._replace(
        header=[table.header[index] for index in kept],
        rows=[[row[index] for index in kept] for row in table.rows],
        align="".join(align[index] for index in kept),
    )
