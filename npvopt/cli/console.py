"""The terminal: results on standard output; progress, warnings and errors on standard error.

Markup is off on both consoles, so a user's names are only ever text. Style a line with `style=` or a `Text`.
"""

import codecs
import ctypes
import json
import logging
import os
import sys
import textwrap
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table
from rich.text import Text

from npvopt.report import blocks

stdout = Console(markup=False, highlight=False, emoji=False)
stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)

_WIDEST_PROSE = 100
_SECONDS_BETWEEN_LOG_LINES = 10
_ASCII = {"±": "+/-", "–": "-", "—": "-", "−": "-", "≤": "<=", "≥": ">=", "×": "x", "→": "->", "€": "EUR", "£": "GBP"}
_ASCII |= {"’": "'", "‘": "'", "“": '"', "”": '"', "·": "-"}


def _transliterate(error: Any) -> tuple[str, int]:
    char = error.object[error.start]
    return _ASCII.get(char) or unicodedata.normalize("NFKD", char).encode(
        "ascii", "ignore"
    ).decode() or "?", error.start + 1


codecs.register_error("npvopt", _transliterate)


def _printable(text: str, console: Console) -> str:
    """Without control characters, and in the console's encoding before columns are measured."""
    text = "".join("?" if unicodedata.category(char) == "Cc" and char != "\n" else char for char in text)
    return text.encode(console.encoding, "npvopt").decode(console.encoding)


def _wrapped(text: str, console: Console) -> str:
    """Broken between words only, so that a path stays whole. The lines of a list hang."""
    width = max(min(console.width, _WIDEST_PROSE), 20)
    return "\n".join(
        textwrap.fill(
            line, width, subsequent_indent="  " * line.startswith("- "), break_long_words=False, break_on_hyphens=False
        )
        for line in _printable(text, console).split("\n")
    )


def say(text: str = "", style: str = "") -> None:
    """A paragraph of the result."""
    stdout.print(Text(_wrapped(text, stdout), style), soft_wrap=True)


def heading(text: str) -> None:
    say()
    say(text, "bold")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> None:
    """`align` has "l" or "r" for each column. Cells fold rather than lose text, and empty columns are left out."""
    shown = blocks.without_empty_columns(blocks.Table(header, list(rows), align))
    columns = [
        Column(Text(_printable(title, stdout)), justify="right" if side == "r" else "left", overflow="fold")
        for title, side in zip(shown.header, shown.align, strict=True)
    ]
    rule = (
        box.SIMPLE_HEAD
        if stdout.encoding.startswith("utf")
        else box.Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)
    )
    grid = Table(*columns, box=rule, show_header=any(header), show_edge=False, pad_edge=False, collapse_padding=True)
    for row in shown.rows:
        grid.add_row(*(Text(_printable(cell, stdout)) for cell in row))
    for line in stdout.render_lines(grid, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        stdout.print(text, soft_wrap=True)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2), flush=True)


def note(text: str, label: str = "", style: str = "") -> None:
    """A line on standard error. In a log it stays one line, which can be searched."""
    line = Text(_wrapped(label + text, stderr) if stderr.is_terminal else _printable(label + text, stderr))
    line.stylize(style, 0, len(label))
    stderr.print(line, soft_wrap=True)


def warn(text: str) -> None:
    note(text, "Warning: ", "yellow")


def error(text: str) -> None:
    note(text, "Error: ", "bold red")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, str], None]]:
    """Gives `update(fraction, text)`. A terminal shows a bar that goes when done; a log gets a line now and then."""
    if stderr.is_terminal and not stderr.is_dumb_terminal:
        words = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, overflow="crop"))
        columns = BarColumn(12, table_column=Column(no_wrap=True)), TimeElapsedColumn(Column(no_wrap=True)), words
        with Progress(*columns, console=stderr, transient=True, redirect_stdout=False, refresh_per_second=4) as bar:
            task = bar.add_task(label, total=None)

            def move(fraction: float, text: str) -> None:
                words = _printable(text or label, stderr)
                while len(words) > stderr.width - 22 and ", " in words:
                    words = words.rpartition(", ")[0]
                bar.update(task, total=1, completed=min(fraction, 0.999), description=words)

            yield move
        return
    last = time.monotonic()

    def log(fraction: float, text: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            note(f"{fraction:4.0%} {text or label}")

    yield log


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (warn if record.levelno >= logging.WARNING else note)(record.getMessage())


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Show the package's log, survive any encoding, and keep what C libraries print (HiGHS does) out of the result."""
    logger, handler = logging.getLogger("npvopt"), _Notes()
    with ExitStack() as undo:
        undo.callback(logger.setLevel, logger.level)
        undo.callback(logger.removeHandler, handler)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        if sys.stdout is not None and sys.stdout is sys.__stdout__ and os.name == "posix":
            undo.enter_context(_private_stdout())
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="npvopt")
        yield


@contextmanager
def _private_stdout() -> Iterator[None]:
    sys.stdout.flush()
    private = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        with redirect_stdout(private):
            yield
    finally:
        # C's buffer would otherwise be emptied at exit, into the real output.
        ctypes.CDLL(None).fflush(None)
        os.dup2(private.fileno(), 1)
        with suppress(OSError):
            private.close()
