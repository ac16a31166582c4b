"""Files as bytes, text, TOML and JSON, within limits.

A reader's remarks that are not errors, such as the columns it left alone, are warnings on the logger "npvopt".
Python prints those on standard error unless the application has set up logging of its own. They are also
collected, to travel with the study or the plan.
"""

import gc
import json
import logging
import re
import tomllib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from npvopt.files.tabular.encoding import decode
from npvopt.model.errors import InputError, quoted, suggestion
from npvopt.model.values import MAX_COMPONENTS

MAX_BYTES = 50_000_000
MAX_NESTING = 20
MAX_TOML_VALUES = 1_000_000
MAX_JSON_VALUES = 5_000_000

_STRINGS_AND_COMMENTS = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|'{3}(?:[^']++|'(?!''))*+'{0,5}|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+''',
    re.DOTALL,
)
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


def some(items: Iterable[Any], most: int = 10) -> str:
    """The first few of a list, for a message."""
    first = [str(item) for item in islice(items, most + 1)]
    return ", ".join(first[:most] + (["..."] if len(first) > most else []))


def rows_named(numbers: Collection[int]) -> str:
    return f"row {some(numbers)}" if len(numbers) == 1 else f"rows {some(numbers)}"


def note_left_out(place: str, numbers: Collection[int], reason: str) -> None:
    if numbers:
        count = "1 row was" if len(numbers) == 1 else f"{len(numbers):,} rows were"
        note(f"{place}: {count} left out {reason}: {rows_named(numbers)}.")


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


def as_text(data: bytes, path: Path, encoding: str | None = None, expected: Collection[str] = ()) -> str:
    try:
        text, guess = decode(data, encoding, expected)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if guess:
        word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[:200_000])
        example = f", as in {quoted(word[0])}" if word else ""
        note(f"{path} is not UTF-8, so it was read in the code page {guess}{example}. If not right, save it as UTF-8.")
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    return text


def _check_size(text: str, path: Path, most_values: int) -> None:
    """Refuse what would take a parser minutes or all its stack, from the punctuation alone."""
    bare = _STRINGS_AND_COMMENTS.sub("s", text)
    if bare.count("[[components]]") > MAX_COMPONENTS:
        raise InputError(f"{path}: too many components. Keep at most {MAX_COMPONENTS:,} in one study.")
    brackets = bare.count("[") + bare.count("{")
    if (
        max(bare.count("="), bare.count(","), bare.count("\n"), brackets, bare.count("]") + bare.count("}"))
        > most_values
    ):
        raise InputError(
            f"{path}: more than {most_values:,} values, lines or levels of nesting. "
            f"Keep only what is needed, and at most {MAX_COMPONENTS:,} components."
        )
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[\[\]{}]", bare))
    dotted = re.search(rf"\.(?:[\w \t-]++\.){{{MAX_NESTING}}}", bare)
    if dotted or max(depths, default=0) > MAX_NESTING:
        raise InputError(f"{path}: nested more than {MAX_NESTING} levels deep. Check the brackets and dotted keys.")
    if re.search(r"(?<!\w)\w{1000}", bare):
        raise InputError(f"{path}: a number or key is more than 1,000 characters long. Shorten it.")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    _check_size(text, path, MAX_TOML_VALUES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"\(at line (\d+),", str(error))
        line = text.split("\n", int(place[1]))[int(place[1]) - 1] if place else ""
        reads = f" The line reads {quoted(line.strip())}." if line.strip() else ""
        raise InputError(f"{path}: not valid TOML: {error}.{reads} {_toml_mend(line, str(error))}") from None


def _toml_mend(line: str, error: str) -> str:
    mends = {
        r"[\xa0\u202f\u200b]": "It holds a no-break or invisible space: type a plain one.",
        r"[“”‘’«»]": 'Use straight quotes: "like this".',
        r"^\s*```": "Remove the code fence.",
        r'"[^"]*\\': "In a path, write / in place of \\.",
        r"=\s*[\d.,]+\s*%": 'Put a percentage in quotes: "5%".',
        r"=\s*\d+[, ]\d": "Write numbers with a decimal point and no thousands separator.",
        r"=\s*(?:True|False|TRUE|FALSE)\b": "Write true or false in small letters.",
    }
    if "overwrite" in error or "twice" in error or "Duplicate" in error:
        return "A key or table is given twice: keep one."
    general = 'Write key = value, with text and units in quotes ("18 months"), and close every bracket.'
    return next((mend for pattern, mend in mends.items() if re.search(pattern, line[:500])), general)


def parse_json(text: str, path: Path) -> Any:
    _check_size(text, path, MAX_JSON_VALUES)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}. Mend that place, or write the file again.") from None


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(as_text(read_bytes(path), path), path)
