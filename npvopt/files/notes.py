"""A reader's remarks that are not errors, such as the columns that it left alone.

They are warnings on the logger "npvopt", which Python prints on standard error unless the application has set up
logging of its own. They are also collected, to travel with the study or the plan.
"""

import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any

from npvopt.support.words import several

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def note(text: str) -> None:
    logging.getLogger("npvopt").warning(text)
    for notes in _collectors.get():
        notes.append(text)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """The notes that this thread makes meanwhile, which are still logged."""
    notes = list[str]()
    token = _collectors.set((*_collectors.get(), notes))
    try:
        yield notes
    finally:
        _collectors.reset(token)


def some(items: Iterable[Any], most: int = 10) -> str:
    """The first few of a list, for a message."""
    first = [str(item) for item in islice(items, most + 1)]
    return ", ".join(first[:most] + (["..."] if len(first) > most else []))


def rows_named(numbers: Collection[int]) -> str:
    return f"row {some(numbers)}" if len(numbers) == 1 else f"rows {some(numbers)}"


def note_hidden(place: str, numbers: Collection[int], mend: str) -> None:
    if numbers:
        note(f"{place}: {_were(len(numbers), 'hidden row')} read with the rest: {rows_named(numbers)}. {mend}")


def _were(count: int, noun: str) -> str:
    return f"{several(count, noun)} {'was' if count == 1 else 'were'}"


def note_left_out(place: str, numbers: Collection[int], reason: str) -> None:
    if numbers:
        note(f"{place}: {_were(len(numbers), 'row')} left out {reason}: {rows_named(numbers).removesuffix('.')}.")
