"""What each column of failure records holds, judged by its cells as well as by its header.

A header alone can mislead: `failed` may hold dates, flags or counts, and statuses or counts may go by any name.
"""

import re
from collections.abc import Collection

from npvopt.files.records.columns.candidates import NEVER, Candidate, Columns
from npvopt.files.records.columns.counts import find_counts, find_quantity
from npvopt.files.records.columns.outcomes import (
    Outcome,
    header_meaning,
    meaning,
    words,
)
from npvopt.files.records.columns.statuses import Roles, find_statuses, flag_columns
from npvopt.files.tabular.cells.units import USAGE
from npvopt.files.tabular.cells.words import squeezed
from npvopt.support.errors import quoted

_INSPECTIONS = ("last_working", "found_failed")
# In a header of ages, these words too can only be units.
_OTHER_UNITS = re.compile(rf"{USAGE.pattern}|\b(?:cycle|operations|mins?|secs?)\b")
_OF_A_LIFE = re.compile(r"instal|commission|\bage\b|life|to failure|ttf|in service since")
_FEW_VALUES = 4


def assign_roles(columns: Columns, *, windowed: bool, register: Collection[str] | None) -> Roles:
    """Give the columns their keys. A log comes with the `squeezed` names of its `register`."""
    if register is not None:
        _find_log_columns(columns, register)
    flags = flag_columns(columns)
    if dated := register is not None or _is_dated(columns, flags, windowed):
        _take_dates(columns, register is not None)
    else:
        _take_ages(columns)
    for column in columns.of(*_INSPECTIONS):
        column.cells = [None if str(cell).casefold() in NEVER else cell for cell in column.cells]
    find_quantity(columns)
    roles = Roles(dated) if find_counts(columns, flags) else find_statuses(columns, flags, dated)
    _check_complete(columns, dated, register is not None)
    if register is None:
        columns.guess_names()
    return roles


def _find_log_columns(columns: Columns, register: Collection[str]) -> None:
    """A log's names are those that its register has, and its only other dates are those of the failures."""

    def known(column: Candidate) -> int:
        return sum(squeezed(words(cell)) in register for cell in column.sample)

    if not any(column.mapped for column in columns.of("name")):
        names = max([*columns.of("name"), *columns.spare], key=known, default=None)
        if names and known(names):
            columns.give("name", names, "text")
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


def _is_dated(columns: Columns, flags: list[Candidate], windowed: bool) -> bool:
    """Whether to read dates or ages. Of a table with both, the mapped columns decide, and then the dates observed."""
    dates, ages = columns.of("failed", "removed"), columns.of("time")
    for column in columns.of(*_INSPECTIONS):
        (dates if column.holds_dates(numbers="installed" in columns and not column.unit) else ages).append(column)
    if dates and not ages and "installed" not in columns:
        raise columns.error(
            "these are dates of failures, with none of when the units were installed. Give their register with "
            '--register FILE (in a study, register = true), or add a column "installed".'
        )
    if ages and dates and "installed" in columns:
        if any(column.mapped for column in (*ages, *dates, *columns.of("installed"))):
            ages = [column for column in ages if column.mapped]
        elif windowed or not any(each.statuses.complete for each in flags):
            ages = []
    if ages and windowed:
        raise columns.error(
            "dates of observation go with installed and failed dates, and these records hold ages. "
            "Leave them out, and give the age at which each unit was first watched in a column entry."
        )
    return not ages


def _take_dates(columns: Columns, is_log: bool) -> None:
    if "time" in columns and (not is_log or "installed" in columns):
        columns.release(*columns.of("time"), *(column for column in columns.of("entry") if not column.mapped))
    if "failed" in columns:
        columns.release(*filter(_is_any_end, columns.of("removed")))
    for column in columns.spare:
        if "removed" not in columns and header_meaning(column.title) is Outcome.RETIRED and column.holds_dates():
            columns.give("removed", column, "date")
    for column in columns.of("failed", "removed"):
        working = {cell for cell in set(column.cells) if isinstance(cell, str) and cell[0].isalpha()}
        working = {cell for cell in working if meaning(words(cell)) is Outcome.WORKING}
        column.cells = [None if cell in working else cell for cell in column.cells]
    for column in columns.of("entry", *_INSPECTIONS):
        if column.key != "entry" or column.holds_dates():
            columns.give(str(column.key), column, "date")


def _take_ages(columns: Columns) -> None:
    columns.release(*columns.of("installed", "failed", "removed"))
    for column in columns.of("time", "entry", *_INSPECTIONS):
        if other := _OTHER_UNITS.search(words(column.title)):
            raise columns.error(
                f"{quoted(column.title)} is in {quoted(other[0])}. Convert it to years, months, weeks, days or hours."
            )


def _check_complete(columns: Columns, dated: bool, is_log: bool) -> None:
    """Refuse a table that does not say when its lives ended, or which of them ended in a failure."""
    if "found_failed" in columns and "last_working" not in columns:
        raise columns.error(
            'there is no column "last_working" to go with "found_failed". Add when each unit was last seen working; '
            "or, if failures were found at once, call the column failed or time."
        )
    if not columns.of(*(("failed", "removed") if dated else ("time",)), "found_failed"):
        key = "failed" if is_log or "installed" in columns else "time"
        key = "found_failed" if "last_working" in columns else key
        raise columns.error(
            f"there is no column {quoted(key)} to say when lives ended, among {_titles(columns)}. {_mend(key)}"
        )
    if columns.of("event", "failed", "failures", "found_failed"):
        return
    for column in columns.spare:
        values = {None if cell is None else words(cell) for cell in column.cells}
        few = 1 < len(values) <= _FEW_VALUES and (len(values) < len(column.cells) or column.statuses.complete)
        if few or header_meaning(column.title):
            raise columns.error(
                f'there is no column "event" or "failed" to say which units failed, unless it is '
                f"{quoted(column.title)}. {_mend('event')} If all failed, add a column event of ones."
            )
    if dated or "time" not in columns:
        raise columns.error(
            f'there is no column "event" or "failed" among {_titles(columns)}, to say which units failed. '
            + _mend("failed" if dated else "found_failed")
        )


def _titles(columns: Columns) -> str:
    return ", ".join(quoted(column.title) for column in columns.all[:12])


def _mend(key: str) -> str:
    return f'Add or rename one, or map yours: --column {key}="Your header" (in a study, under columns).'
