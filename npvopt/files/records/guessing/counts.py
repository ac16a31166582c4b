"""Columns that count: the units that a row stands for, or its failures and its survivors."""

import re
from itertools import pairwise

from npvopt.files.notes import note
from npvopt.files.records.guessing.candidates import Candidate, Candidates
from npvopt.files.records.guessing.endings import (
    Ending,
    meaning,
    names_an_ending,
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
_TOTALS = re.compile(r"inspected|tested|examined|checked|surveyed|sample|total|at risk|exposed|population")


def find_quantity(columns: Candidates) -> None:
    """A column that counts the units of each row. One that only might gets a warning."""
    if "quantity" in columns or columns.is_pinned("quantity"):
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
        if not are_serial(numbers):
            doubtful.append(column)
    for column in doubtful:
        mend = columns.mapping("quantity", column)
        note(f"{columns.place}: each row was taken as one unit. If {quoted(column.title)} counts them, give {mend}.")


def are_serial(numbers: list[int]) -> bool:
    return len(numbers) > 2 and sorted(numbers) == list(range(min(numbers), min(numbers) + len(numbers)))


def _are_labels(numbers: list[int], title: str) -> bool:
    """Under "Number", the units' own numbers are all different or run in order. Under "n" they must be serial."""
    in_order = all(0 <= after - before <= 1 for before, after in pairwise(numbers))
    return are_serial(numbers) or (title.startswith("num") and (in_order or len(set(numbers)) == len(numbers)))


def counted(column: Candidate) -> Ending | None:
    """What a header such as "Number failed" or "Survivors" counts."""
    name = re.sub(rf"^{_NUMBER_OF}|{_THINGS}\b|\bcount$", "", column.title, flags=re.IGNORECASE)
    ending = meaning(words(name)) if names_an_ending(name) else None
    return None if ending is Ending.RETIRED else ending


def find_counts(columns: Candidates, flags: list[Candidate]) -> bool:
    """Two columns may count the failures and the survivors of each row; or one its failures, if it has no zero."""
    if "failures" in columns:
        return True
    if "failed" in columns or any(column.is_event for column in flags):
        return False
    found: dict[str, Candidate] = {}
    for column in columns.spare:
        if (ending := counted(column)) and column.whole_numbers():
            found.setdefault("failures" if ending is Ending.FAILED else "survivors", column)
    if survivors := columns.get("survivors"):
        found["survivors"] = survivors
    if (failures := found.get("failures")) is None:
        return False
    if "survivors" in found:
        if _are_two_flags(failures, found["survivors"]):
            return False
    elif max(failures.whole_numbers()) <= 1 or any(each.statuses.complete for each in flags):
        return False
    else:
        lists_every_unit = _lists_every_unit(failures, columns, flags)
        _refuse_counts_of_a_total(failures, columns, surely=lists_every_unit)
        if not lists_every_unit:
            return False
    columns.release(*columns.of("quantity"))
    for key, column in found.items():
        columns.give(key, column, "number")
    return True


def _are_two_flags(failures: Candidate, survivors: Candidate) -> bool:
    """Flags would exclude each other."""
    both = zip(failures.cells, survivors.cells, strict=True)
    most = max(failures.whole_numbers() + survivors.whole_numbers())
    return most <= 1 and not any(words(one) == words(other) == "1" for one, other in both)


def _lists_every_unit(failures: Candidate, columns: Candidates, flags: list[Candidate]) -> bool:
    """Whether a lone count of failures is plainly that of each row's units, all of which failed."""
    is_whole = 0 not in failures.whole_numbers() and None not in failures.cells
    is_alone = "quantity" not in columns and not set(flags) - {failures}
    return is_whole and is_alone and bool(re.search(rf"^{_NUMBER_OF}|s$|count$", failures.title.casefold()))


def _refuse_counts_of_a_total(failures: Candidate, columns: Candidates, surely: bool) -> None:
    """Failures out of a total may have come at the row's age or at any time before, and the laws differ widely.

    With `surely`, only a column whose header speaks of a total is taken for one.
    """
    for total in [*columns.of("quantity"), *columns.spare]:
        if total is failures or not total.whole_numbers() or (surely and not _TOTALS.search(words(total.title))):
            continue
        pairs = [(words(part), words(whole)) for part, whole in zip(failures.cells, total.cells, strict=True)]
        if all(float(part) <= float(whole) for part, whole in pairs if part.isdecimal() and whole.isdecimal()):
            counts = f"{columns.mapping('failures', failures)} and {columns.mapping('quantity', total)}"
            raise columns.error(
                f"{quoted(failures.title)} seems to count failures out of {quoted(total.title)}. If they failed at "
                f"the row's age, give {counts}. If they were only found failed by that age, as at an inspection, "
                f"give {columns.mapping('found_failed', columns.get('time'))} too."
            )
