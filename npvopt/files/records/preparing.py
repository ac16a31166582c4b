"""The rules by which the columns of a `Reading` become those of records, before their cells are read. None guesses."""

from typing import Any

from npvopt.files.notes import some
from npvopt.files.records.kinds import RowKind
from npvopt.files.records.layouts import INSPECTIONS
from npvopt.files.records.settings import FitSettings
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.columns import Field, RawColumn
from npvopt.files.tabular.sources import Source
from npvopt.support.errors import InputError, quoted

_NEVER = {"-", "–", "—", "inf", "infinity", "∞", "never", "na", "n/a", "nan", "null", "none"}


def is_never(cell: Any) -> bool:
    """Whether a cell is what people type where there is no date or age."""
    return str(cell).casefold() in _NEVER


def is_marked(cell: Any) -> bool:
    """In a list of ages, "12+" or ">12" is a unit that still worked at 12."""
    return isinstance(cell, str) and (cell.endswith("+") or cell.startswith(">"))


def is_dated(keys: set[str], is_log: bool) -> bool:
    """Whether a table with these keys is read by its dates, and not by its ages."""
    return is_log or (
        keys.isdisjoint(("time", "current_age")) and not keys.isdisjoint(("installed", "failed", "removed"))
    )


def prepare_register(columns: list[RawColumn], place: str, source: Source) -> list[RawColumn]:
    if {column.key for column in columns}.isdisjoint(("installed", "age")):
        mend = source.pin("columns", "installed", value="Your header")
        raise InputError(f"{place}: no column holds dates of installation. Map yours with {mend}.")
    return columns


def prepare_records(
    columns: list[RawColumn], place: str, source: Source, settings: FitSettings, is_log: bool
) -> list[RawColumn]:
    # A column of flags that was mapped to one of these keys is read as the event, by its values.
    events = {column.position for column in columns if column.key == "event"}
    columns = [
        each for each in columns if each.key != "censored" and (each.key != "failed" or each.position not in events)
    ]
    keys = {column.key for column in columns if column.key}
    dated = is_dated(keys, is_log)
    if text := _lack(keys, columns, source, settings, dated=dated, is_log=is_log):
        raise InputError(f"{place}: {text}")
    prepared = []
    for column in columns:
        if column.key in (*INSPECTIONS, "current_age") or (column.key == "time" and "current_age" in keys):
            column = column._replace(cells=[None if is_never(cell) else cell for cell in column.cells])
        if dated and (column.key in INSPECTIONS or (column.key == "entry" and not read_unit(column.unit))):
            column = column._replace(field=Field("date"))
        if column.key == "time" and "event" not in keys and any(map(is_marked, column.cells)):
            prepared += _with_marks_apart(column)
        else:
            prepared.append(column)
    return prepared


def _with_marks_apart(ages: RawColumn) -> list[RawColumn]:
    kinds = [(RowKind.WORKING if is_marked(cell) else RowKind.DATES).value for cell in ages.cells]
    bare = [cell.strip("+> ") if is_marked(cell) else cell for cell in ages.cells]
    return [ages._replace(cells=bare), RawColumn(ages.title, kinds, "event", Field("text"))]


def _lack(
    keys: set[str], columns: list[RawColumn], source: Source, settings: FitSettings, *, dated: bool, is_log: bool
) -> str | None:
    """Why a table does not say when its lives ended, or which of them ended in a failure."""
    titles = some((quoted(column.title) for column in columns), 12)

    def mapping(key: str) -> str:
        return f"Map yours with {source.pin('columns', key, value='Your header')}"

    if dated and not is_log and "installed" not in keys:
        return (
            "these are dates of failures, with none of when the units were installed. Give their register with "
            f"--register FILE (in a study, register = true). Or if this table has those dates: {mapping('installed')}."
        )
    if settings.windowed and not dated:
        return (
            "dates of observation go with installed and failed dates, and these records hold ages. "
            "Leave them out, and give the age at which each unit was first watched in a column entry."
        )
    if settings.mode and "mode" not in keys:
        return f'there is no column "mode" or "cause" among {titles}, to say by which mode. {mapping("mode")}.'
    if "found_failed" in keys and keys.isdisjoint(("last_working", "failures")):
        return (
            f'there is no column "last_working" to go with "found_failed". {mapping("last_working")}; or, if failures '
            f"were found at once, map their column to {'failed' if dated else 'time'}."
        )
    if keys.isdisjoint(("failed", "removed", "found_failed") if dated else ("time", "found_failed")):
        key = "found_failed" if "last_working" in keys else "failed" if dated else "time"
        return f"there is no column {quoted(key)} to say when lives ended, among {titles}. {mapping(key)}."
    if dated and keys.isdisjoint(("event", "failed", "failures", "found_failed", "mode")):
        return f'there is no column "event" or "failed" among {titles}, to say which units failed. {mapping("failed")}.'
    return None
