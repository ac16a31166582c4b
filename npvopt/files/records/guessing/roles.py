"""What each column of records or of a register holds, judged by its cells as well as by its header.

A header alone can mislead: `failed` may hold dates, flags or counts, and statuses or counts may go by any name.
"""

import re
from collections.abc import Collection

from npvopt.files.notes import note
from npvopt.files.records.guessing.ages import find_current_ages
from npvopt.files.records.guessing.candidates import Candidate, Candidates
from npvopt.files.records.guessing.counts import find_counts, find_quantity
from npvopt.files.records.guessing.endings import Ending, header_meaning, meaning, words
from npvopt.files.records.guessing.statuses import StatusGuesser, find_explained, flag_columns
from npvopt.files.records.layouts import AGES, INSPECTIONS
from npvopt.files.records.preparing import is_marked
from npvopt.files.records.settings import FitSettings
from npvopt.files.screening import note_retired
from npvopt.files.tabular.cells.units import USAGE
from npvopt.files.tabular.columns import RawColumn
from npvopt.support.errors import quoted
from npvopt.support.words import listed

# In a header of ages, these words too can only be units.
_OTHER_UNITS = re.compile(rf"{USAGE.pattern}|\b(?:cycle|operations|mins?|secs?)\b")
_OF_A_LIFE = re.compile(r"instal|commission|\bage\b|life|to failure|ttf|in service since")
_FEW_VALUES = 4


def guess_register(columns: Candidates, parts: Collection[str]) -> list[RawColumn]:
    """Its names are found with the log's, by `join`. A column that holds one of the `parts` wanted names the parts."""
    _find_parts(columns, parts)
    if not columns.of("installed", "age") and (dates := columns.only_dates()):
        columns.give("installed", dates, "date")
        note(f"{columns.place}: {quoted(dates.title)}, its only column of dates, was read as those of installation.")
    settled = columns.settled()
    note_retired(settled, columns.place)
    return settled


def guess_records(columns: Candidates, settings: FitSettings, parts: Collection[str], is_log: bool) -> list[RawColumn]:
    """The columns of a log, or of a table that needs no register."""
    if is_log:
        _find_log_columns(columns)
    flags = flag_columns(columns)
    if dated := is_log or _is_dated(columns, flags, settings.windowed):
        _take_dates(columns, is_log)
    else:
        _take_ages(columns, flags)

    has_work_orders = is_log and (settings.repairs or bool(settings.values))
    if has_work_orders:  # Their quantities are those of the materials used.
        columns.release(*(column for column in columns.of("quantity") if not column.mapped))
    else:
        find_quantity(columns)

    is_told = find_explained(columns, flags) or find_counts(columns, flags) or _has_marked_ages(columns, flags)
    if not is_told and columns.source.reading.columns.get("event") != "":
        StatusGuesser(columns, flags, dated=dated, is_log=is_log).guess(settings.repairs)
        _refuse_a_likely_status(columns, settings)
    _find_parts(columns, parts)
    if not is_log:
        columns.guess_names()
    return columns.settled()


def _find_parts(columns: Candidates, parts: Collection[str]) -> None:
    if "part" in columns or columns.is_pinned("part") or not parts:
        return
    if column := next((each for each in columns.spare if not each.filtered and each.holds(parts)), None):
        columns.give("part", column, "text")
        held = listed(quoted(part) for part in parts if column.holds([part]))
        note(f"{columns.place}: {quoted(column.title)} was read as the part, since it holds {held}.")


def _find_log_columns(columns: Candidates) -> None:
    """A log's only dates are those of its events."""
    # In a log, "Start" and "Duration" are those of the outage, and say nothing of the unit's life.
    for column in columns.of("installed", "time"):
        if not column.mapped and not _OF_A_LIFE.search(words(column.title)):
            columns.release(column)
    if not columns.of("failed", "found_failed"):
        ends = [column for column in columns.of("removed") if _is_any_end(column)]
        columns.release(*ends)
        if dates := (None if "removed" in columns else columns.only_dates(*ends)):
            columns.give("failed", dates, "date")


def _is_any_end(column: Candidate) -> bool:
    """Whether a column of `removed` is only called something like "End" or "Date"."""
    return not column.mapped and header_meaning(column.title) is None and "removal" not in words(column.title)


def _is_dated(columns: Candidates, flags: list[Candidate], windowed: bool) -> bool:
    """Whether to read dates or ages. Of a table with both, the mapped columns decide, and then the dates observed."""
    dates = columns.of("failed", "removed")
    ages = columns.of("time", "current_age")
    for column in columns.of(*INSPECTIONS):
        (dates if column.holds_dates(numbers="installed" in columns and not column.unit) else ages).append(column)
    if ages and dates and "installed" in columns:
        if any(column.mapped for column in (*ages, *dates, *columns.of("installed"))):
            return not any(column.mapped for column in ages)
        return windowed or not any(each.statuses.complete for each in flags)
    return not ages


def _take_dates(columns: Candidates, is_log: bool) -> None:
    if "time" in columns and (not is_log or "installed" in columns):
        columns.release(*columns.of("time"), *(column for column in columns.of("entry") if not column.mapped))
    if "failed" in columns:
        columns.release(*filter(_is_any_end, columns.of("removed")))
    for column in columns.spare:
        if "removed" not in columns and header_meaning(column.title) is Ending.RETIRED and column.holds_dates():
            columns.give("removed", column, "date")
    for column in columns.of("failed", "removed"):
        texts = (cell for cell in column.codes if isinstance(cell, str) and cell[0].isalpha())
        if working := {text: "" for text in texts if meaning(words(text)) is Ending.WORKING}:
            column.values = working | dict(column.values)
            column.cells = [None if cell in working else cell for cell in column.cells]
    for column in columns.of("entry", *INSPECTIONS):
        if column.key != "entry" or column.holds_dates():
            columns.give(str(column.key), column, "date")
            column.unit = column.unit or "date"


def _take_ages(columns: Candidates, flags: list[Candidate]) -> None:
    columns.release(*columns.of("installed", "failed", "removed"))
    if columns.is_pinned("found_failed") and columns.is_pinned("failures"):
        columns.release(*(column for column in columns.of("time") if not column.mapped))
    find_current_ages(columns)
    flags[:] = [column for column in flags if not column.key]
    for column in columns.of("entry", *AGES):
        is_pinned = {column.key, column.title} & columns.source.reading.units.keys()
        if not is_pinned and (other := _OTHER_UNITS.search(words(column.title))):
            mend = columns.source.pin("units", str(column.key), value="days")
            raise columns.error(
                f"{quoted(column.title)} is in {quoted(other[0])}. Convert it to years, months, weeks, days or hours. "
                f"If it is in one of these, say which, as in {mend}."
            )


def _has_marked_ages(columns: Candidates, flags: list[Candidate]) -> bool:
    time = columns.get("time")
    return not flags and time is not None and any(map(is_marked, time.codes))


def _refuse_a_likely_status(columns: Candidates, settings: FitSettings) -> None:
    """With no word of which units failed, all are taken to have. So refuse any column that may say otherwise."""
    if not columns.of("time", "removed") or columns.of("event", "failed", "found_failed", "current_age", "mode"):
        return
    for column in columns.spare:
        values = {None if cell is None else words(cell) for cell in column.codes}
        few = 1 < len(values) <= _FEW_VALUES and (len(values) < len(column.cells) or column.statuses.complete)
        is_spoken_for = column.filtered or column.title in settings.covariates
        if header_meaning(column.title) or (few and not is_spoken_for):
            raise columns.error(
                f'there is no column "event" or "failed" to say which units failed, unless it is '
                f"{quoted(column.title)}. If so, give {columns.mapping('event', column)}. "
                f"If all failed, give {columns.source.pin('columns', 'event', value='')}."
            )
