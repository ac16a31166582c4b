"""A run's identity: the study and the options, which it must keep when it is resumed."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from npvopt._version import __version__
from npvopt.model.study import Study
from npvopt.parallel.stored import FORMAT, compact_json
from npvopt.support.errors import InputError, Location, describe, quoted

_MOST_DIFFERENCES = 8
# What the first release, whose files name no version, stored for `points` when none was given.
_FIRST_DEFAULT_POINTS = 4096
# How many records a law was fitted to changes no result, and the first release did not store it.
_LEFT_OUT: Any = {"parts": {"__all__": {"life": {"fitted"}}}}


def identity(study: Study | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """What a run stores of its study and options, as it reads back from JSON."""
    dump = None if study is None else study.model_dump(exclude=_LEFT_OUT, exclude_none=True)
    return json.loads(compact_json({"format": FORMAT, "version": __version__, "options": dict(options), "study": dump}))


def refuse_another_run(place: Path, stored: Mapping[str, Any], study: Study | None, options: Mapping[str, Any]) -> None:
    """Raise an `InputError` that lists how a stored identity differs from this study and these options, if it does.

    A run stored by an earlier version lacks the keys that were added since. They count as having their defaults.
    """
    old, new = dict(stored), identity(study, options)
    if study is not None:
        stated = study.model_dump(exclude_none=True, exclude_defaults=True)
        new["study"] = _without_new_defaults(new["study"], old.get("study"), stated)
    was_unset = "version" not in old and old["options"].get("points") == _FIRST_DEFAULT_POINTS
    if was_unset and options.get("points") is None:
        new["options"]["points"] = _FIRST_DEFAULT_POINTS
    lines = [
        f"- {label} {describe(location, new[key])} was {_shown(before)}, and is now {_shown(after)}".replace("  ", " ")
        for key, label in (("options", "the option"), ("study", "the study's"))
        for location, before, after in _differences(old.get(key) or {}, new[key] or {}, ())
    ]
    if len(lines) > _MOST_DIFFERENCES:
        lines[_MOST_DIFFERENCES:] = [f"- and {len(lines) - _MOST_DIFFERENCES:,} more"]
    if lines:
        opening = f"{place}: this run cannot be resumed, as it began with another study or other options:"
        raise InputError("\n".join([opening, *lines, "Put them back as they were, or start a new run elsewhere."]))


def _without_new_defaults(new: Any, old: Any, stated: Any) -> Any:
    """`new`, less the keys that are neither in `old` nor in `stated`, which is `new` without any default."""
    if isinstance(new, dict):
        old, stated = old if isinstance(old, dict) else {}, stated or {}
        kept = [key for key in new if key in old or key in stated]
        return {key: _without_new_defaults(new[key], old.get(key), stated.get(key)) for key in kept}
    if isinstance(new, list) and isinstance(old, list) and stated and len(old) == len(new):
        return list(map(_without_new_defaults, new, old, stated))
    return new


def _differences(old: Any, new: Any, location: Location) -> Iterator[tuple[Location, Any, Any]]:
    """Each place where two JSON values differ, with both values. An empty list equals none."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), (*location, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (before, after) in enumerate(zip(old, new, strict=True)):
            yield from _differences(before, after, (*location, index))
    elif old != new and (old, new) != (None, []):
        yield location, old, new


def _shown(value: Any) -> str:
    return "not set" if value is None else f"a list of {len(value):,}" if isinstance(value, list) else quoted(value)
