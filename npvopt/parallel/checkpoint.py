"""Checkpoints: the state of a long run, saved as JSON every few seconds so that it can be resumed."""

import json
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from npvopt.model.errors import InputError, Location, describe, quoted
from npvopt.model.study import Study
from npvopt.parallel.atomic import write_atomically

FORMAT = 1
_SECONDS_BETWEEN_SAVES = 1.5
_MOST_DIFFERENCES = 8


class Checkpoint:
    """The file that holds the state of one run of `study`. With no `path`, nothing is saved.

    `options` are those that change the run's result, so not the number of threads.
    """

    def __init__(self, path: Path | str | None, study: Study, options: Mapping[str, Any]) -> None:
        self.path = None if path is None else Path(path)
        self._identity = identity(study, options) if self.path else {}
        self._saved_at = time.monotonic()

    @property
    def due(self) -> bool:
        """Whether it is time to save again."""
        return self.path is not None and time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES

    def load(self) -> dict[str, Any] | None:
        """The last state saved, if any. Tuples and arrays come back as lists, and keys as strings."""
        if self.path is None:
            return None
        if not self.path.exists():
            if not self.path.parent.is_dir():
                raise InputError(f"{self.path}: the checkpoint's folder does not exist. Create it first.")
            return None
        stored = read_stored(self.path, "state")
        refuse_another_run(self.path, stored, self._identity)
        return stored["state"]

    def save(self, state: Mapping[str, Any]) -> None:
        if self.path is not None:
            write_atomically(self.path, _json({**self._identity, "state": state}))
            self._saved_at = time.monotonic()


def _json(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"), default=lambda array: array.tolist())


def identity(study: Study | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """The study and options that a resumed run must share with the first, as they read back from JSON."""
    dump = None if study is None else study.model_dump(exclude_none=True)
    return json.loads(_json({"format": FORMAT, "options": dict(options), "study": dump}))


def read_stored(path: Path, *tables: str) -> dict[str, Any]:
    """Read a JSON file that npvopt stored, and check its format and that it holds an object under each of `tables`."""
    try:
        stored = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        stored = None
    found = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(found, int) and found > FORMAT:
        raise InputError(f"{path}: this is format {found}, and this npvopt reads format {FORMAT}. Upgrade npvopt.")
    if found != FORMAT or not all(isinstance(stored.get(key), dict) for key in tables):
        raise InputError(f"{path}: the file is damaged, or npvopt did not write it. Move it away, or start elsewhere.")
    return stored


def refuse_another_run(place: Path, stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    """Raise an `InputError` that says how two identities differ, if they do."""
    lines = [
        f"- {label} {describe(location, wanted[key])} was {_shown(old)}, and is now {_shown(new)}".replace("  ", " ")
        for key, label in (("options", "the option"), ("study", "the study's"))
        for location, old, new in _differences(stored.get(key) or {}, wanted[key] or {}, ())
    ]
    if len(lines) > _MOST_DIFFERENCES:
        lines[_MOST_DIFFERENCES:] = [f"- and {len(lines) - _MOST_DIFFERENCES:,} more"]
    if lines:
        opening = f"{place}: this run cannot be resumed, as it began with another study or other options:"
        raise InputError("\n".join([opening, *lines, "Put them back as they were, or start a new run elsewhere."]))


def _differences(old: Any, new: Any, location: Location) -> Iterator[tuple[Location, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), (*location, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (before, after) in enumerate(zip(old, new, strict=True)):
            yield from _differences(before, after, (*location, index))
    elif old != new:
        yield location, old, new


def _shown(value: Any) -> str:
    return "not set" if value is None else f"a list of {len(value):,}" if isinstance(value, list) else quoted(value)
