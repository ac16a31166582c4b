"""Files as bytes and as text, within limits."""

import gc
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from npvopt.files.encoding import decode
from npvopt.files.notes import note
from npvopt.support.errors import InputError, quoted, suggestion

MAX_BYTES = 50_000_000


@contextmanager
def without_cycle_collection() -> Iterator[None]:
    """Pause Python's collector of cycles, which frees nothing while rows pile up but goes over them ever again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > MAX_BYTES) else file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_nearest_file(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    except UnicodeError:
        raise InputError(f"{path}: this system cannot spell the file's name. Rename the file.") from None
    if large or len(data) > MAX_BYTES:
        raise InputError(f"{path}: the file is above the limit of {MAX_BYTES // 10**6} MB. Keep only what is needed.")
    return data


def _nearest_file(path: Path) -> str:
    try:
        mend = suggestion(path.name, sorted(other.name for other in path.parent.iterdir()))
    except OSError:
        mend = ""
    return mend if mend.startswith("Did") else "Check the path."


class Decoded(NamedTuple):
    text: str
    code_page: str | None
    """The one that was guessed, for a text that is not Unicode."""


def decoded(
    data: bytes, path: Path, encoding: str | None = None, expected: Collection[str] = (), mend: str = "save it as UTF-8"
) -> Decoded:
    """A file's text. `mend` says what to do if the encoding is the wrong one."""
    try:
        text, guess = decode(data, encoding, expected)
    except UnicodeError as error:
        raise InputError(f"{path}: {error} Type it again, or {mend}.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if guess:
        word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[:200_000])
        example = f", as in {quoted(word[0])}" if word else ""
        note(f"{path} is not UTF-8, so it was read in the code page {guess}{example}. If not right, {mend}.")
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    return Decoded(text, guess)
