"""Columns that count: the units that a row stands for, or its failures and its survivors."""

import re
from itertools import pairwise

from npvopt.files.notes import note
from npvopt.files.records.columns.candidates import Candidate, Columns
from npvopt.files.records.columns.outcomes import (
    Outcome,
    meaning,
    names_an_outcome,
    words,
)
from npvopt.support.errors import quoted

_NUMBER_OF = r"(?:number|no\.|no(?=[ _]of)|nb|nr|num|n|#|count|qty|quantity|nombre|anzahl)\.?[ _]+(?:(?:of|de|in)[ _])?"
_THINGS = (
    r"(?:(?:unit|item|asset|piece|component|part|device|machine|specimen|sample|case|observation|pump|motor|valve"
    r"|transformer|breaker|bearing|fan|turbine|generator|engine|compressor|cable|pipe|meter)s?|state|equipment)"
)
_COUNTS = re.compile(
    rf"{_NUMBER_OF}(?:identical |such )?{_THINGS}|{_THINGS}[ _]count|counts|cnt|freq(?:uency)?|population|how many"
    r"|anzahl|stück(?:zahl)?|nombre|quantit[eéà]|cantidad|aantal"
)
_COUNTS_OR_LABELS = re.compile(r"n|nb|num|number|units|items|pcs")
_MAYBE_COUNTS = re.compile(rf"{_NUMBER_OF}.*|no\.?|weights?|{_COUNTS_OR_LABELS.pattern}")


def find_quantity(columns: Columns) -> None:
    """A column that counts the units of each row. One that only might gets a warning."""
    if "quantity" in columns:
        return
    titled = {column: column.title.casefold().strip(" :?") for column in columns.spare if not counted(column)}
    doubtful = []
    for column, title in titled.items():
        if not (_COUNTS.fullmatch(title) or _MAYBE_COUNTS.fullmatch(title)) or not (numbers := column.whole_numbers()):
            continue
        if _COUNTS.fullmatch(title) or (_COUNTS_OR_LABELS.fullmatch(title) and not _are_labels(numbers, title)):
            columns.give("quantity", column, "number")
            note(f"{columns.place}: {quoted(column.title)} was read as the number of units that each row stands for.")
            return
        if not _are_serial(numbers):
            doubtful.append(column.title)
    for title in doubtful:
        note(f"{columns.place}: each row was taken as one unit. If {quoted(title)} counts them, map it to quantity.")


def _are_serial(numbers: list[int]) -> bool:
    return len(numbers) > 2 and sorted(numbers) == list(range(min(numbers), min(numbers) + len(numbers)))


def _are_labels(numbers: list[int], title: str) -> bool:
    """Under "Number", the units' own numbers are all different or run in order. Under "n" they must be serial."""
    in_order = all(0 <= after - before <= 1 for before, after in pairwise(numbers))
    return _are_serial(numbers) or (title.startswith("num") and (in_order or len(set(numbers)) == len(numbers)))


def counted(column: Candidate) -> Outcome | None:
    """What a header such as "Number failed" or "Survivors" counts."""
    name = re.sub(rf"^{_NUMBER_OF}|{_THINGS}\b|\bcount$", "", column.title, flags=re.IGNORECASE)
    outcome = meaning(words(name)) if names_an_outcome(name) else None
    return None if outcome is Outcome.RETIRED else outcome


def find_counts(columns: Columns, flags: list[Candidate]) -> bool:
    """Two columns may count the failures and the survivors of each row; or one its failures, if it has no zero."""
    if "failed" in columns or any(column.is_event for column in flags):
        return False
    found: dict[str, tuple[Candidate, list[int]]] = {}
    for column in columns.spare:
        if (outcome := counted(column)) and (numbers := column.whole_numbers()):
            found.setdefault("failures" if outcome is Outcome.FAILED else "survivors", (column, numbers))
    if "failures" not in found:
        return False
    failures, numbers = found["failures"]
    if "survivors" in found:
        # Two flags would exclude each other.
        both = zip(failures.cells, found["survivors"][0].cells, strict=True)
        if max(*numbers, *found["survivors"][1]) <= 1 and not any(words(a) == words(b) == "1" for a, b in both):
            return False
    elif (
        max(numbers) <= 1
        or 0 in numbers
        or None in failures.cells
        or "quantity" in columns
        or set(flags) - {failures}
        or not re.search(rf"^{_NUMBER_OF}|s$|count$", failures.title.casefold())
    ):
        return False
    columns.release(*columns.of("quantity"))
    for key, (column, _) in found.items():
        columns.give(key, column, "number")
    return True
