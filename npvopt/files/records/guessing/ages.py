"""A table that keeps the ages of its failures in one column, and those of its survivors in another."""

import re

from npvopt.files.notes import note
from npvopt.files.records.guessing.candidates import Candidate, Candidates
from npvopt.files.records.guessing.endings import Ending, header_meaning, words
from npvopt.files.records.preparing import is_never
from npvopt.support.errors import quoted

_OF_AN_AGE = re.compile(r"\b(?:age|time|life|ttf|years?|months?|weeks?|days?|hours?|hrs?)\b")
_OF_NOW = re.compile(r"\b(?:current|now|today|present|to date|so far)\b")


def find_current_ages(columns: Candidates, has_status: bool) -> None:
    """Two columns are a pair if one is headed as ages at failure, and the other has an age wherever it has none.

    Where the headers leave open which is which, the pair is refused.
    """
    time = columns.get("time")
    if time is None or columns.is_pinned("current_age") or "last_working" in columns:
        return
    numbers = [each for each in columns.spare if each.holds_numbers()]
    ages = [time, *(each for each in numbers if _OF_AN_AGE.search(words(each.title)) or _says_working(each))]
    pairs = [(one, other) for one in ages for other in ages if time in (one, other) and _fills_the_gaps(other, one)]
    if not _gaps(time) and (has_status or time.mapped):
        return
    for failures, survivors in pairs:
        if (_says_failed(failures) or _says_working(survivors)) and not _says_failed(survivors):
            columns.give("time", failures, "duration")
            columns.give("current_age", survivors, "duration")
            note(
                f"{columns.place}: a row with nothing under {quoted(failures.title)} was read as a unit that still "
                f"worked at the age under {quoted(survivors.title)}."
            )
            return
    for other in [each for each in numbers if _fills_the_gaps(each, time) and _fills_the_gaps(time, each)]:
        raise columns.error(
            f"each row has a number under {quoted(time.title)} or else under {quoted(other.title)}. Say which has the "
            f"ages at failure and which those of the units that still work, as in {columns.mapping('time', time)} "
            f"and {columns.mapping('current_age', other)}."
        )


def _gaps(column: Candidate) -> set[int]:
    return {index for index, cell in enumerate(column.cells) if cell is None or is_never(cell)}


def _fills_the_gaps(filler: Candidate, column: Candidate) -> bool:
    gaps = _gaps(column)
    return bool(gaps) and gaps.isdisjoint(_gaps(filler))


def _says_failed(column: Candidate) -> bool:
    return header_meaning(column.title) is Ending.FAILED or "ttf" in words(column.title).split()


def _says_working(column: Candidate) -> bool:
    return header_meaning(column.title) in (Ending.WORKING, Ending.CENSORED) or bool(
        _OF_NOW.search(words(column.title))
    )
