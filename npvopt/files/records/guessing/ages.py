"""A table that keeps the ages of its failures in one column, and those of its survivors in another."""

import re

from npvopt.files.notes import note
from npvopt.files.records.guessing.candidates import Candidate, Candidates
from npvopt.files.records.guessing.endings import Ending, header_meaning, words
from npvopt.files.records.preparing import is_never
from npvopt.support.errors import quoted

_AT_FAILURE = re.compile(r"\b(?:(?:at|to|until|when) fail\w*|fail\w* (?:age|at|after)|ttf)\b")
_OF_AN_AGE = re.compile(r"\b(?:age|time|life|years?|months?|weeks?|days?|hours?|hrs?)\b")
_OF_NOW = re.compile(r"\b(?:current|now|today|present|to date|so far)\b")


def find_current_ages(columns: Candidates) -> None:
    """Two columns are a pair if one has an age wherever the other has none, and their headers say which is which.

    Where each row has just one of the two but the headers do not say, the table is refused.
    """
    time = columns.get("time")
    if time is None or columns.is_pinned("current_age") or "last_working" in columns:
        return
    for other in [each for each in columns.spare if each.holds_numbers()]:
        for failures, survivors in [(time, other)] if time.mapped else [(time, other), (other, time)]:
            if _are_a_pair(failures, survivors):
                columns.give("time", failures, "duration")
                columns.give("current_age", survivors, "duration")
                note(
                    f"{columns.place}: a row with nothing under {quoted(failures.title)} was read as a unit that still "
                    f"worked at the age under {quoted(survivors.title)}."
                )
                return
    for other in [each for each in columns.spare if each.holds_numbers() and _take_turns(each, time)]:
        raise columns.error(
            f"each row has a number under {quoted(time.title)} or else under {quoted(other.title)}. Say which has the "
            f"ages at failure and which those of the units that still work, as in {columns.mapping('time', time)} "
            f"and {columns.mapping('current_age', other)}."
        )


def _are_a_pair(failures: Candidate, survivors: Candidate) -> bool:
    if header_meaning(survivors.title) is Ending.FAILED or not _fills_the_gaps(survivors, failures):
        return False
    of_failures = words(failures.title)
    of_survivors = words(survivors.title)
    says_failed = bool(_AT_FAILURE.search(of_failures))
    says_working = header_meaning(survivors.title) in (Ending.WORKING, Ending.CENSORED) or _OF_NOW.search(of_survivors)
    if _take_turns(failures, survivors):
        says_failed |= header_meaning(failures.title) is Ending.FAILED
        return bool(says_working or (says_failed and _OF_AN_AGE.search(of_survivors)))
    # Both are filled for a unit that failed, so either may be something else, such as the time that its repair took.
    return says_failed and bool(_OF_AN_AGE.search(of_survivors) and (says_working or "age" in of_survivors.split()))


def _gaps(column: Candidate) -> set[int]:
    return {index for index, cell in enumerate(column.cells) if cell is None or is_never(cell)}


def _fills_the_gaps(filler: Candidate, column: Candidate) -> bool:
    gaps = _gaps(column)
    return bool(gaps) and gaps.isdisjoint(_gaps(filler))


def _take_turns(one: Candidate, other: Candidate) -> bool:
    """Whether each row has a cell in just one of the two."""
    return _fills_the_gaps(one, other) and len(_gaps(one)) + len(_gaps(other)) == len(one.cells)
