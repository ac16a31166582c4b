"""The plan in a TOML or JSON file, with its dates as the study that reads it counts them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.files.notes import note
from npvopt.files.text import read_bytes
from npvopt.model.plan import Plan
from npvopt.model.values import MAX_HORIZON, date
from npvopt.support.errors import InputError

DATES_COMMENT = "# Dates are in years from {start}.\n"
"""Opens a run's plan.toml. It is no key, so that the file can be pasted into a study."""
_START_IN_COMMENT = re.compile(r"\s*# Dates are in years from 1 January (\d{4})\.")


class PlanDocument(NamedTuple):
    """A file's plan, unchecked, and the year from which its dates count, if the file tells."""

    path: Path
    plan: Any
    start_year: int | None

    def lists_for(self, start_year: int | None) -> Any:
        """The plan for a study that starts then. In one that starts in another year, it keeps its calendar dates."""
        if self.start_year is None or start_year in (None, self.start_year) or not isinstance(self.plan, Mapping):
            return self.plan
        note(f"{self.path}: its dates count from {self.start_year}, and were kept as dates of the calendar.")
        return {
            kind: [_in_calendar(entry, self.start_year) for entry in entries] if isinstance(entries, list) else entries
            for kind, entries in self.plan.items()
        }


def plan_document(document: Any, text: str, path: Path) -> PlanDocument:
    plan = _plan_table(document, path)
    return PlanDocument(path, plan, _own_start_year(document, text, path))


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
