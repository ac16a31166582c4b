"""A report drawn in the terminal. Text is never read as markup, so a user's names are only ever text."""

import codecs
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import rich.box
import rich.table
import rich.text
from rich.console import Console

from npvopt.report.blocks import PATHS, Block, Report, Table, Text, without_empty_columns

_WIDEST_PROSE = 100
_ASCII_RULE = rich.box.Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)
_ASCII = {"±": "+/-", "–": "-", "—": "-", "−": "-", "≤": "<=", "≥": ">=", "×": "x", "→": "->", "€": "EUR", "£": "GBP"}
_ASCII |= {"’": "'", "‘": "'", "“": '"', "”": '"', "·": "-"}


def _transliterate(error: Any) -> tuple[str, int]:
    char = error.object[error.start]
    return _ASCII.get(char) or unicodedata.normalize("NFKD", char).encode(
        "ascii", "ignore"
    ).decode() or "?", error.start + 1


codecs.register_error("npvopt", _transliterate)


def printable(text: str, console: Console) -> str:
    """Without control characters, and in the console's encoding before columns are measured."""
    text = "".join("?" if unicodedata.category(char) == "Cc" and char != "\n" else char for char in text)
    return text.encode(console.encoding, "npvopt").decode(console.encoding)


def wrapped(text: str, console: Console) -> str:
    """Broken between words only, so that a path stays whole. The lines of a list hang."""
    width = max(min(console.width, _WIDEST_PROSE), 20)
    fill = partial(textwrap.fill, width=width, break_long_words=False, break_on_hyphens=False)
    lines = printable(text, console).split("\n")
    return "\n".join(fill(line, subsequent_indent="  " if line.startswith("- ") else "") for line in lines)


def say(console: Console, text: str, style: str = "") -> None:
    """Print a paragraph."""
    console.print(rich.text.Text(wrapped(text, console), style), soft_wrap=True)


def say_code(console: Console, text: str) -> None:
    """Print a line to copy, which is never wrapped."""
    console.print(rich.text.Text(printable(text, console), "bold"), soft_wrap=True)


def _cell(text: str, console: Console) -> rich.text.Text:
    """On a narrow screen a long path breaks before its key, not in the middle of a word."""
    owner, dot, key = text.rpartition(".")
    if dot and key.isidentifier() and text.startswith(PATHS) and len(text) > max(console.width - 52, 24):
        text = f"{owner}.\n  {key}"
    return rich.text.Text(printable(text, console))


def _draw_table(console: Console, table: Table) -> None:
    """Cells fold rather than lose text."""
    columns = [
        rich.table.Column(_cell(title, console), justify="right" if side == "r" else "left", overflow="fold")
        for title, side in zip(table.header, table.align, strict=True)
    ]
    rule = rich.box.SIMPLE_HEAD if console.encoding.startswith("utf") else _ASCII_RULE
    grid = rich.table.Table(
        *columns, box=rule, show_header=any(table.header), show_edge=False, pad_edge=False, collapse_padding=True
    )
    for row in table.rows:
        grid.add_row(*(_cell(cell, console) for cell in row))
    for line in console.render_lines(grid, pad=False):
        text = rich.text.Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        console.print(text, soft_wrap=True)


def _drawable(blocks: Sequence[Block]) -> Iterator[Text | Table]:
    for block in blocks:
        if not isinstance(block, Text) and block.brief is not None:
            yield from _drawable(block.brief)
        elif isinstance(block, Text | Table):
            yield block


def draw(console: Console, report: Report) -> None:
    """Print a report. Its lead comes last, where it stays on the screen."""
    say(console, report.title, "bold")
    sections = [section for section in report.sections if not section.is_appendix]
    for block in _drawable([block for section in sections for block in section.blocks]):
        if isinstance(block, Text) and block.style == "code":
            say_code(console, block.text)
        elif isinstance(block, Text):
            say(console, "\n" + block.text, "dim" if block.style == "note" else "")
        else:
            say(console, "\n" + block.title, "bold")
            _draw_table(console, without_empty_columns(block))
    say(console, "\n" + " ".join(report.lead).strip(), "bold")
    for remark in report.remarks:
        say(console, f"\n{remark.topic}. {remark.text}")
    if report.code:
        say_code(console, report.code)
