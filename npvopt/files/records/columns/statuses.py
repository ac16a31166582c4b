"""Which column says which units failed, and whether it or a date of failure has the last word."""

from typing import NamedTuple

from npvopt.files.notes import note
from npvopt.files.records.columns.candidates import Candidate, Columns
from npvopt.files.records.columns.counts import counted
from npvopt.files.records.columns.outcomes import Outcome, Statuses, header_meaning, legend_of, meaning, words
from npvopt.support.errors import quoted


class Roles(NamedTuple):
    """What was found of a table of records as a whole."""

    dated: bool
    statuses: Statuses | None = None
    failures_despite: tuple[Outcome, ...] = ()
    """The statuses that do not cancel a date of failure, as they may say what came after it."""
    lenient: bool = False
    """Whether the dates say enough for an unknown status to be passed over."""


def flag_columns(columns: Columns) -> list[Candidate]:
    """The columns whose headers say that they tell the failures, surest first. They lose their keys for now."""
    if (censored := columns.get("censored")) and censored.holds_dates() and "removed" not in columns:
        columns.give("removed", censored, "date")
    flags = columns.of("event", "censored")
    for column in columns.of("failed"):
        if columns.of("time", "removed", "last_working") and column.sample and not column.holds_dates():
            flags.append(column)
    flags.sort(key=lambda column: column.rank)
    for column in columns.of("censored"):
        column.true = Outcome.CENSORED
    flags += [column for column in columns.spare if counted(column) and not column.holds_dates()]
    columns.release(*flags)
    return sorted(flags, key=lambda column: not (column.mapped or column.is_event or column.statuses.complete))


def find_statuses(columns: Columns, flags: list[Candidate], dated: bool) -> Roles:
    """Take the first of `flags` that can be used, or else any column of status words.

    Where a column is headed as dates of failure, and the survivors have none, these dates already tell the failures.
    A status then only points out the removals, unless its header or a mapping leaves no doubt of what it is.
    """
    failed = columns.get("failed")
    named = failed is not None and header_meaning(failed.title) is Outcome.FAILED
    ends = [column.cells for column in columns.of("failed", "removed", "found_failed")]
    undated = [index for index, cells in enumerate(zip(*ends, strict=True)) if not any(cells)]
    dates_tell = named and failed is not None and None in failed.cells
    _read_plus_signs(columns, flags)
    worded = [each for each in columns.spare if each not in flags and _has_status_words(each, failed is None)]
    for column in [*flags, *worded]:
        statuses = column.statuses
        surely = column.mapped or column.is_event or counted(column) in (Outcome.FAILED, Outcome.CENSORED)
        if column.mapped:
            usable = True
        elif column not in flags:
            belied = dates_tell and any(statuses.of(column.cells[index]) is Outcome.FAILED for index in undated)
            usable = statuses.in_words and statuses.tells_apart and not belied
        elif dates_tell:
            usable = statuses.complete if surely else statuses.in_words and bool(statuses.outcomes)
        elif named or "found_failed" in columns:
            usable = statuses.tells_apart
        else:
            usable = failed is None or Outcome.FAILED in statuses.outcomes
        if usable and (column.sample or column.mapped or not dated):
            columns.give("event", column, "text")
            despite = [Outcome.RETIRED] if named else []
            if dates_tell and not surely:
                despite.append(Outcome.WORKING)
            return Roles(dated, statuses, tuple(despite), lenient=dates_tell and not surely)
    for column in [*flags, *worded] if failed else ():
        if planned := [cell for cell in column.sample if _is_planned(words(cell))]:
            note(
                f"{columns.place}: every date under {quoted(failed and failed.title)} was taken as a failure, though "
                f"{quoted(column.title)} says {quoted(planned[0])} in some rows. "
                "Map it to event, or choose the failures with where."
            )
    return Roles(dated)


def _is_planned(phrase: str) -> bool:
    return meaning(phrase) is Outcome.CENSORED or phrase in ("pm", "inspection", "overhaul", "routine")


def _has_status_words(column: Candidate, letters: bool) -> bool:
    """F, S and C alone could be anything, so they count only as `letters`, where nothing else tells the failures."""
    if legend_of(column.title):
        return True
    return any(meaning(word) or _is_planned(word) or (letters and word == "f") for word in map(words, column.sample))


def _read_plus_signs(columns: Columns, flags: list[Candidate]) -> None:
    """In a list of times, "12+" or ">12" is a unit that still worked at 12."""
    if flags or not (time := columns.get("time")):
        return
    marked = [isinstance(cell, str) and (cell.endswith("+") or cell.startswith(">")) for cell in time.cells]
    if any(marked):
        time.cells = [cell.strip("+> ") if mark else cell for cell, mark in zip(time.cells, marked, strict=True)]
        signs = ["with +" if mark else "plain" for mark in marked]
        flags.append(Candidate(f"{time.title} (with + = working, plain = failed)", signs, None, None, "", False))
        columns.all += flags
