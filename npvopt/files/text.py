"""Files as bytes, text, TOML and JSON, within limits.

A reader's remarks that are not errors, such as the columns it left alone, are warnings on the logger "npvopt".
Python prints those on standard error unless the application has set up logging of its own.
"""

import codecs
import json
import logging
import tomllib
from pathlib import Path
from typing import Any

from npvopt.model.errors import InputError, suggestion

MAX_BYTES = 50_000_000
MAX_NESTING = 20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def note(text: str) -> None:
    logging.getLogger("npvopt").warning(text)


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
    if large or len(data) > MAX_BYTES:
        raise InputError(f"{path}: the file is above the limit of {MAX_BYTES // 10**6} MB. Keep only what is needed.")
    return data


def _nearest_file(path: Path) -> str:
    try:
        mend = suggestion(path.name, sorted(other.name for other in path.parent.iterdir()))
    except OSError:
        mend = ""
    return mend if mend.startswith("Did") else "Check the path."


def decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path), path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def read_json(path: Path) -> Any:
    try:
        return json.loads(decode(read_bytes(path), path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
