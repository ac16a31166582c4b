"""The terminal: results on standard output; progress, warnings and errors on standard error.

Markup is off on both consoles, so a user's names are only ever text. Style a line with `style=` or a `Text`.
"""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column
from rich.text import Text

from npvopt.report import terminal
from npvopt.report.blocks import Report

stdout = Console(markup=False, highlight=False, emoji=False)
stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)

_SECONDS_BETWEEN_LOG_LINES = 10
_warned: set[str] = set()


def say(text: str) -> None:
    """A paragraph on standard output."""
    terminal.say(stdout, text)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2), flush=True)


def print_utf8(text: str) -> None:
    """Text that is meant for a file. Redirected on Windows, it would else be in a code page that the file is not in."""
    if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    print(text, end="", flush=True)


def show(study: Any, result: dict[str, Any], as_json: bool, report: Report | None = None) -> None:
    """Print a result, as JSON or as its report, and its warnings. A `report` that is made already saves the time."""
    from npvopt.report.contents import contents

    warn(*result.get("warnings", ()))
    for plan in result["plans"] if result["command"] == "compare" else ():
        warn(*plan["warnings"], about=f"{plan['name']}: ")
    if as_json:
        print_json(result)
    else:
        terminal.draw(stdout, report or contents(study, result, appendices=False))


def note(text: str, label: str = "", style: str = "") -> None:
    """A line on standard error. In a log it stays one line, which can be searched."""
    line = Text((terminal.wrapped if stderr.is_terminal else terminal.printable)(label + text, stderr))
    line.stylize(style, 0, len(label))
    stderr.print(line, soft_wrap=True)


def warn(*texts: str, about: str = "") -> None:
    """Show the warnings that this command has not shown yet. `about` names the file that they concern."""
    from npvopt.report.wording import few_warnings

    new = [text for text in dict.fromkeys(texts) if not {text, about + text} & _warned]
    _warned.update(about + text for text in new)
    for text in few_warnings(new):
        note(about + text, "Warning: ", "yellow")


def error(text: str) -> None:
    note(text, "Error: ", "bold red")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """Gives `update(fraction, text)`. A terminal shows a bar that goes when done; a log gets a line now and then."""
    if stderr.is_terminal and not stderr.is_dumb_terminal:
        words = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, overflow="crop"))
        columns = BarColumn(12, table_column=Column(no_wrap=True)), TimeElapsedColumn(Column(no_wrap=True)), words
        with Progress(*columns, console=stderr, transient=True, redirect_stdout=False, refresh_per_second=4) as bar:
            task = bar.add_task(label, total=None)

            def move(fraction: float, text: str) -> None:
                words = terminal.printable(text or label, stderr)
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
    """Show the package's log on standard error, and let both streams survive any encoding."""
    logger = logging.getLogger("npvopt")
    handler = _Notes()
    with ExitStack() as undo:
        undo.callback(logger.setLevel, logger.level)
        undo.callback(logger.removeHandler, handler)
        undo.callback(_warned.clear)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="npvopt")
        yield
