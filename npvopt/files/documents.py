"""TOML and JSON, parsed within limits, and the TOML of one value."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from npvopt.model.schema import NOT_A_NUMBER
from npvopt.model.values import MAX_COMPONENTS
from npvopt.support.errors import InputError, quoted

MAX_NESTING = 20
MAX_TOML_VALUES = 2_500_000
MAX_JSON_VALUES = 5_000_000
_STRINGS_AND_COMMENTS = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|'{3}(?:[^']++|'(?!''))*+'{0,5}|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+''',
    re.DOTALL,
)


def _check_size(text: str, path: Path | str, most_values: int) -> None:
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


def _float(text: str) -> float:
    return NOT_A_NUMBER if math.isnan(number := float(text)) else number


def parse_toml(text: str, path: Path | str) -> dict[str, Any]:
    _check_size(text, path, MAX_TOML_VALUES)
    try:
        return tomllib.loads(text, parse_float=_float)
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


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    """A value on one line, where a library would spread a table or a list over several."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, str):  # TOML has JSON's escapes.
        return re.sub(r"[\x7f-\x9f]", lambda char: f"\\u{ord(char[0]):04x}", json.dumps(value, ensure_ascii=False))
    return str(value).lower() if isinstance(value, bool) else str(value)


def parse_json(text: str, path: Path | str) -> Any:
    _check_size(text, path, MAX_JSON_VALUES)
    try:
        return json.loads(text, parse_constant=_float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}. Mend that place, or write the file again.") from None
