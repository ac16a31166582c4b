"""What a report is made of. All text is plain: the page, a notebook and the terminal each escape it their own way."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Json = Mapping[str, Any]

_ROWS_OF_A_LONG_TABLE = 20
_TABLES = "parts components systems sites interventions repairs consequences limits plan reference search"
PATHS = tuple(f"{table}." for table in _TABLES.split())
"""How the path of a study's input begins. A table's cell that holds one may wrap after a dot."""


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
    brief: Sequence["Block"] | None = None
    """What the terminal, which cannot fold a table, shows in its place. Without it, the table is shown whole."""


class Chart(NamedTuple):
    name: str
    title: str
    figure: dict[str, Any]  # plotly's JSON.
    caption: str = ""
    half: bool = False
    """Whether it may share a line with its neighbour."""
    brief: Sequence["Block"] = ()
    """What the terminal shows in its place."""


class Choice(NamedTuple):
    """Panels of which one shows. A click on a point whose `customdata` is a panel's index chooses that panel."""

    label: str
    panels: Sequence["Section"]
    chosen: int = 0
    brief: Sequence["Block"] = ()
    """What the terminal shows in its place."""


Block = Text | Table | Chart | Choice


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    is_appendix: bool = False
    """Only a page shows it."""


class Tile(NamedTuple):
    """A figure in large type. The terminal draws none, so the lead or a section gives it too."""

    label: str
    value: str
    detail: str = ""


class Remark(NamedTuple):
    """A paragraph of the opening, and the few words that head it."""

    topic: str
    text: str


class Report(NamedTuple):
    title: str
    subject: str
    lead: tuple[str, str]
    tiles: Sequence[Tile]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    code: str = ""
    """A line to copy, which follows the lead."""
    remarks: Sequence[Remark] = ()


def without_empty_columns(table: Table) -> Table:
    """The table as it is drawn, so that it shows only what the study uses. Cells beyond the header go too."""
    kept = [index for index in range(len(table.header)) if any(row[index] for row in table.rows)]
    align = table.align.ljust(len(table.header), "l")
    return table._replace(
        header=[table.header[index] for index in kept],
        rows=[[row[index] for index in kept] for row in table.rows],
        align="".join(align[index] for index in kept),
    )


def abridged(table: Table, most: int, whole: str = "--json shows") -> Table:
    """The table, of which the terminal shows only the first rows if it has more than `most`, and where the rest are."""
    if len(table.rows) <= most:
        return table
    shown = min(most, _ROWS_OF_A_LONG_TABLE)
    rest = Text(f"And {len(table.rows) - shown:,} more rows; {whole} them all.", "note")
    return table._replace(brief=[table._replace(rows=table.rows[:shown]), rest])
