"""The plan in a TOML or JSON file, with its dates as the study that reads it counts them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from npvopt.files.notes import note
from npvopt.files.text import read_bytes
from npvopt.model.plan import Plan
from npvopt.model.values import MAX_HORIZON, date
from npvopt.support.errors import InputError

DATES_COMMENT = "# Dates are in years from {start}.\n"
"""Opens a run's plan.toml. It is no key, so that the file can be pasted into a study."""
_START_IN_COMMENT = re.compile(r"\s*# Dates are in years from 1 January (\d{4})\.")


def plan_in(document: Any, text: str, path: Path, start_year: int | None) -> Any:
    """The unchecked plan of a file. If it was made for a study of another `start_year`, it keeps its calendar dates."""
    plan = _plan_table(document, path)
    own = _own_start_year(document, text, path) if start_year is not None else None
    if own is None or own == start_year or not isinstance(plan, Mapping):
        return plan
    note(f"{path}: its dates count from {own}, and were kept as dates of the calendar.")
    return {
        kind: [_in_calendar(entry, own) for entry in entries] if isinstance(entries, list) else entries
        for kind, entries in plan.items()
    }


def _plan_table(document: Any, path: Path) -> Any:
    keys = document.keys() if isinstance(document, Mapping) else ()
    if "plan" in keys:
        return document["plan"]
    if "plans" in keys:
        raise InputError(f'{path}: this result holds several plans. Copy one entry of its "plans" to a file.')
    if "reference" in keys:
        return document["reference"]
    if "parts" not in keys and any(key in Plan.model_fields for key in keys):
        return {key: value for key, value in document.items() if key != "start_year"}
    raise InputError(f"{path}: there is no plan in it. Add a [plan] table of replacements, orders or age_limits.")


def _own_start_year(document: Mapping[str, Any], text: str, path: Path) -> int | None:
    """By the file's key, its opening comment, or for a result that has neither, the record of its run."""
    year = document.get("start_year")
    if year is None and (comment := _START_IN_COMMENT.match(text)):
        year = comment[1]
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        if year is None and "command" in document and path.name == "result.json":
            year = json.loads(read_bytes(path.with_name("run.json")))["study"]["start_year"]
        if MAX_HORIZON < date(year) < 10_000:
            return int(date(year))
    return None


def _in_calendar(entry: Any, start_year: int) -> Any:
    with suppress(ValueError):  # The study says what is wrong with it.
        if isinstance(entry, Mapping) and 0 <= (at := date(entry.get("at"))) <= MAX_HORIZON:
            return {**entry, "at": start_year + at}
    return entry
