"""The JSON files that a run stores, and the number of their format."""

import json
from pathlib import Path
from typing import Any

from npvopt._version import __version__
from npvopt.support.atomic import retried
from npvopt.support.errors import InputError

FORMAT = 1


def header(command: str) -> dict[str, Any]:
    """The keys that open every JSON result."""
    return {"format": FORMAT, "command": command, "version": __version__}


def compact_json(data: Any) -> str:
    """JSON without spaces, in which numpy's arrays and numbers are plain ones."""
    return json.dumps(data, separators=(",", ":"), default=lambda array: array.tolist())


def read_stored(path: Path, *tables: str) -> dict[str, Any]:
    """Read a JSON file that npvopt stored, and check its format and that it holds an object under each of `tables`."""
    try:
        stored = json.loads(retried(path.read_bytes))
    except (ValueError, RecursionError):
        stored = None
    found = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(found, int) and found > FORMAT:
        raise InputError(f"{path}: this is format {found}, and this npvopt reads format {FORMAT}. Upgrade npvopt.")
    if found != FORMAT or not all(isinstance(stored.get(key), dict) for key in tables):
        raise InputError(f"{path}: the file is damaged, or npvopt did not write it. Move it away, or start elsewhere.")
    return stored
