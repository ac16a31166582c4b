"""Renames, deletions and atomic writes that are retried while Windows refuses them.

Windows will not rename, replace or delete a file that another program has open. A virus scanner or a backup lets go
within moments, so each operation is tried for a while. A spreadsheet does not, and then `PermissionError` is raised.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

_SECONDS_OF_RETRIES = 2.0
_SECONDS_BETWEEN_TRIES = 0.02


def retried(operation: Callable[[], Result]) -> Result:
    """The result of an operation on a file, which is tried again for a while if it is refused."""
    give_up = time.monotonic() + _SECONDS_OF_RETRIES
    while time.monotonic() < give_up:
        with suppress(PermissionError):
            return operation()
        time.sleep(_SECONDS_BETWEEN_TRIES)
    return operation()


def replace(source: Path, target: Path) -> None:
    """Rename `source` to `target`, in place of any file of that name."""
    retried(lambda: source.replace(target))


def remove(path: Path) -> None:
    """Delete a file, if it exists."""
    retried(lambda: path.unlink(missing_ok=True))


def move_together(names: Iterable[str], source: Path, target: Path) -> None:
    """Move files from one folder to another, in order. If one cannot move, those that did are moved back."""
    moved: list[str] = []
    try:
        for name in names:
            with errors_about(source / name):
                replace(source / name, target / name)
            moved.append(name)
    except BaseException:
        with suppress(OSError):
            for name in reversed(moved):
                replace(target / name, source / name)
        raise


def flush_to_disk(path: Path) -> None:
    """Make sure that a file's content would outlive a power cut."""
    with retried(lambda: path.open("r+b")) as file:
        os.fsync(file.fileno())


@contextmanager
def errors_about(path: Path) -> Iterator[None]:
    """Make an `OSError` name `path`, which the user knows, in place of a temporary file or none."""
    try:
        yield
    except OSError as error:
        raise type(error)(error.errno, error.strerror or str(error), str(path)) from None


def draft_of(path: Path) -> Path:
    """Where `write_atomically` writes first. A kill can leave that file behind."""
    return path.with_name(f".{path.name}.part")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write text as UTF-8, or bytes. Whatever happens, `path` holds all of its old content or all of the new."""
    draft = draft_of(path)
    try:
        with errors_about(path):
            with retried(lambda: draft.open("wb")) as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            replace(draft, path)
    finally:
        with suppress(OSError):
            remove(draft)
