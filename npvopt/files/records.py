"""Failure records, and `fit`, which turns them into lifetime laws."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.analysis.fitting.lifetimes import Lifetimes
from npvopt.analysis.fitting.ranking import Fit, fit_lifetimes
from npvopt.files.registers import INSTALLED
from npvopt.files.tabular.columns import Column, Context, Fault, Field
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.sheets import Sheet, clean
from npvopt.files.tabular.sources import Source, read_source
from npvopt.files.tabular.tables import Table, open_sheets, read_table
from npvopt.files.tabular.text import note, read_bytes
from npvopt.model.errors import InputError, Problem, placed, quoted, suggestion
from npvopt.model.laws import law_name
from npvopt.model.values import name_key

RECORDS = Layout(
    "records",
    {
        "time": Field("duration", ("age",)),
        "event": Field("event", ("status",)),
        "entry": Field("duration", ("entry age",)),
        "quantity": Field("number", ("qty", "count")),
        "installed": INSTALLED,
        "failed": Field("date", ("failure date", "failed date", "date failed")),
        "removed": Field("date", ("removal date",)),
        "part": Field("text"),
    },
    required=(("time", "installed"), ("event", "failed")),
    most_rows=500_000,
    rivals=(("time", "installed"), ("event", "failed")),
)
_AGES, _DATES = ("time", "event", "entry"), ("installed", "failed", "removed")
_LONGEST = 1e9


class Window(NamedTuple):
    """The calendar years between which failures were recorded."""

    start: float | None = None
    end: float | None = None


def fit(
    records: Any,
    *,
    law: str | None = None,
    observed_from: float | str | datetime.date | None = None,
    observed_until: float | str | datetime.date | None = None,
    part: str | None = None,
) -> Fit:
    """Fit lifetime laws to failure records by maximum likelihood, and rank them by AIC.

    Args:
        records: A table with the columns `time`, `event` and optionally `entry`, or with `installed` and `failed`
            dates. It is a file (a path, or `{"file": ..., "sheet": ..., "columns": ...}` as in a study), a data
            frame, a dict of columns or a list of rows.
        law: The only law to fit. By default all six are.
        observed_from: The date from which failures were recorded. A year is its 1 January.
        observed_until: The date on which the records end.
        part: Keep only the rows that have this name in the column `part`.
    """
    try:
        name = None if law is None else law_name(law)
    except ValueError as error:
        raise InputError(f"law: {error}") from None
    window = read_window(observed_from, observed_until)
    if isinstance(records, str | Path) or (isinstance(records, Mapping) and "file" in records):
        source = read_source(records, Path(), list(RECORDS.fields))
        table = read_records(source._replace(how_to_map=', or map yours: --column {key}="Your header"'))
    else:
        table = read_records(Source(Path("records")), [_in_memory(records)])
    return fit_table(table, name, window, part)


def read_window(observed_from: Any, observed_until: Any) -> Window:
    ends = {"observed_from": observed_from, "observed_until": observed_until}
    years = Column(Field("date"), "", Context()).read(
        [None if end is None else str(end).strip() for end in ends.values()]
    )
    problems = []
    for (key, typed), year in zip(ends.items(), years, strict=True):
        if typed is not None and not (isinstance(year, float) and 1000 < year < 10_000):
            problems.append(Problem(f"{quoted(typed)} is not a plain date. Write 2005 or 2005-12-31.", (key,)))
    if not problems and None not in years and years[0] >= years[1]:
        problems.append(Problem("this is not after observed_from. Swap them.", ("observed_until",)))
    if problems:
        raise InputError(*problems)
    return Window(*years)


def read_records(source: Source, sheets: Sequence[Sheet] = ()) -> Table:
    return read_table(sheets or open_sheets(read_bytes(source.file), source, RECORDS), source, RECORDS, Context())


def _in_memory(records: Any) -> Sheet:
    try:
        if not hasattr(records, "keys"):
            rows = list(records)
            records = {key: [row.get(key) for row in rows] for key in {key: 0 for row in rows for key in row}}
        keys = list(records.keys())
        grid = [keys, *zip(*(map(_plain, records[key]) for key in keys), strict=True)]
    except (TypeError, ValueError, AttributeError):
        raise InputError("records: give a path, a data frame, a list of dicts, or a dict of equal columns.") from None
    # The header is row 1, as it would be in a file.
    return Sheet(
        "records", lambda _: ((n, list(row)) for n, row in enumerate(grid, 1) if any(x is not None for x in row))
    )


def _plain(value: Any) -> Any:
    """A cell of numpy or pandas as Python's own. NaN and NaT are their blanks."""
    if type(value).__name__ == "datetime64":
        value = value.astype("datetime64[D]")
    value = value.item() if hasattr(value, "item") else value
    if type(value).__name__ in ("NAType", "NaTType") or value != value:
        return None
    return clean(value if value is None or isinstance(value, int | float | datetime.date) else str(value))


def fit_table(table: Table, law: str | None, window: Window, part: str | None) -> Fit:
    lives = _lifetimes(table, _rows_of(table, part), window)
    try:
        return fit_lifetimes(lives, law)
    except InputError as error:
        raise InputError(*placed(error.problems, lambda _: table.sheet)) from None


def part_names(table: Table) -> list[str]:
    return list({name_key(name): name for row in table.rows if isinstance(name := row.get("part"), str)}.values())


def _rows_of(table: Table, part: str | None) -> list[int]:
    names = part_names(table)
    if part is None:
        if len(names) > 1:
            note(f"{table.sheet}: the records of {len(names):,} parts are fitted together. Choose one with --part.")
        return list(range(len(table.rows)))
    if (wanted := name_key(part)) not in map(name_key, names):
        mend = suggestion(part, names) if names else 'Add a column "part", or leave the option out.'
        raise InputError(f"{table.sheet}: no row is of the part {quoted(part)}. {mend}")
    if unnamed := [index for index, row in enumerate(table.rows) if "part" not in row]:
        raise InputError(*(Problem("missing. Name the part.", place=table.place(index, "part")) for index in unnamed))
    return [index for index, row in enumerate(table.rows) if name_key(str(row["part"])) == wanted]


def _lifetimes(table: Table, indices: list[int], window: Window) -> Lifetimes:
    dated = _is_dated(table, window)
    keys = (*(_DATES if dated else _AGES), "quantity")
    problems, lives = [], []
    for index in indices:
        row = {key: table.rows[index][key] for key in keys if key in table.rows[index]}
        if any(isinstance(value, Fault) for value in row.values()):
            continue
        faults = [*(_date_faults(row) if dated else _age_faults(row)), *_quantity_faults(row)]
        problems += [Problem(text, (key,), table.place(index, key)) for key, text in faults]
        if not faults:
            lives.append(row)
    if dated and window.end is None and any(row.keys().isdisjoint(_DATES[1:]) for row in lives):
        text = "some units have not failed, so the date on which the records end is needed. Give --observed-until"
        problems.append(Problem(f"{text} (in a study, observed_until).", place=table.sheet))
    unused = [(key,) for key in (_AGES if dated else _DATES)]
    if problems := [problem for problem in table.all_problems(problems) if problem.location not in unused]:
        raise InputError(*problems)
    if dated:
        lives = _watched(lives, window, table.sheet)
    if not lives:
        raise InputError(f"{table.sheet}: there are no records to fit. Add a row for each unit, failed or not.")
    defaults: dict[str, Any] = {"time": 0.0, "event": False, "entry": 0.0, "quantity": 1.0}
    return Lifetimes.grouped(*([row.get(key, default) for row in lives] for key, default in defaults.items()))


def _is_dated(table: Table, window: Window) -> bool:
    aged, dated = ({*keys[:2]} <= table.titles.keys() for keys in (_AGES, _DATES))
    if not aged and not dated:
        raise InputError(f"{table.sheet}: the columns are a mix. Name them time and event, or installed and failed.")
    if any(window) and not dated:
        raise InputError(
            f"{table.sheet}: dates of observation go with installed and failed dates, and these records hold ages. "
            "Leave them out, and give the age at which each unit was first watched in a column entry."
        )
    return dated and (any(window) or not aged)


def _quantity_faults(row: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if not 0 <= (quantity := row.get("quantity", 1.0)) <= _LONGEST or not quantity.is_integer():
        yield "quantity", f"{quoted(quantity)} is not a count of units. Write a whole number from 0 to a billion."


def _age_faults(row: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield from ((key, f"missing. Give a value for {key}.") for key in ("time", "event") if key not in row)
    for key in ("time", "entry"):
        if row.get(key) and not 1 / _LONGEST <= row[key] <= _LONGEST:
            yield key, f"{quoted(row[key])} is {'negative' if row[key] < 0 else 'out of range'}. Write an age in years."
    if row.get("time") == 0 and row.get("event"):
        yield "time", "no law allows a failure at age 0. Give the age more exactly, or remove the row."
    elif 0 <= row.get("time", math.inf) < row.get("entry", 0):
        yield "entry", f"{quoted(row['entry'])} is after the time, {quoted(row['time'])}. Both are ages: check them."


def _date_faults(row: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "installed" not in row:
        yield "installed", "missing. Give the date on which the unit entered service."
    for key in _DATES:
        if key in row and not 1000 < row[key] < 10_000:
            yield key, f"{quoted(row[key])} is not a date. Write a four-digit year, or a day such as 2001-04-23."
        elif key in row and row[key] < row.get("installed", 0):
            yield key, "this is before the unit was installed. Check both dates."
    if "failed" in row and row["failed"] == row.get("installed"):
        yield "failed", "no law allows a failure at age 0. Give the dates more exactly, or remove the row."


def _watched(rows: list[dict[str, Any]], window: Window, place: str) -> list[dict[str, Any]]:
    """Dated rows as ages, cut to the window."""
    start, end = window.start or 0.0, window.end or math.inf
    lives, later = [], 0
    for row in rows:
        installed, failed = row["installed"], row.get("failed", math.inf)
        last = min(failed, row.get("removed", math.inf), end)
        if max(installed, start) <= last:
            later += end < failed < math.inf
            ages = {"time": last - installed, "entry": max(start - installed, 0.0)}
            lives.append(row | {key: round(age, 10) for key, age in ages.items()} | {"event": failed == last})
    if len(lives) < len(rows):
        note(f"{place}: rows left out, as their units were not in service while observed: {len(rows) - len(lives):,}.")
    if later:
        note(f"{place}: failures after the end of observation, whose units count as still working then: {later:,}.")
    if window.start is None:
        note(f"{place}: with no observed_from, every failure since the first installation is taken to be on record.")
    return lives
