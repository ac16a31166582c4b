"""`fit`: the laws of lives and of repairs, from a table of lives or from a log of work orders and its register."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from npvopt.analysis.fitting.results import Fit
from npvopt.files.notes import collected_notes, note
from npvopt.files.records.fitter import Fitter
from npvopt.files.records.layouts import LOG, RECORDS, REGISTER
from npvopt.files.records.reading import read_lives, read_log_and_register
from npvopt.files.records.register import register_of
from npvopt.files.records.settings import FitSettings
from npvopt.files.records.sources import open_argument, share_options
from npvopt.files.tabular.sources import Reading
from npvopt.files.text import without_cycle_collection
from npvopt.support.errors import InputError
from npvopt.support.progress import with_progress_bar

_DESCRIPTIONS = {"file", "rows", "left_out", "left_alone", "joined_to", "covariates"}


@with_progress_bar("Fitting")
def fit(
    records: Any,
    *,
    law: str | None = None,
    observed_from: float | str | datetime.date | None = None,
    observed_until: float | str | datetime.date | None = None,
    part: str | None = None,
    register: Any = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, Any] | None = None,
    skip_bad_rows: bool = False,
    fix: Mapping[str, float | str] | None = None,
    values: Mapping[Any, str] | None = None,
    repairs: bool = False,
    mode: str | None = None,
    covariates: Sequence[str] | None = None,
    origins: Mapping[str, float] | None = None,
    units: Mapping[str, str] | None = None,
    ages: str | None = None,
    register_dates: str | None = None,
    reading: Mapping[str, Mapping[str, Any]] | None = None,
) -> Fit:
    """Fit laws of lives and of repairs to records by maximum likelihood, and rank them by AIC.

    Args:
        records: A table of lives, by `time` and `event` or by `installed` and `failed` dates; or, with `register`, a
            log of work orders. It is a file (a path, or `{"file": ..., "sheet": ...}` as in a study), a pandas or
            polars frame, a dict of columns or a list of rows.
        law: The only law to fit. By default all six are.
        observed_from: The date from which events were recorded. A year is its 1 January.
        observed_until: The date on which the records end.
        part: Keep only the rows that have this name in the column `part`.
        register: The positions that the log is about, each with its `name` and `installed` date, in any form that
            `records` takes.
        columns: Your own header for a key, such as `{"length": "Length (km)"}`, or "" if it has none. It holds for
            whichever table has that header, so a key may list two.
        where: Keep only the rows with this value, or one of a list, under each header: `{"Site": "North"}`.
        skip_bad_rows: Leave out and count the rows that cannot be used, where they would be refused.
        fix: A parameter that is known, such as `{"shape": 3}`. With no `law`, a shape or a scale is Weibull's.
        values: What each value of the column `event` means: "failure", "preventive", "repair", "ignore" or "working".
        repairs: Take every row with no other meaning as a repair, which leaves the unit as old as it was.
        mode: Fit only the events that have this value in the column `mode` or `cause`.
        covariates: Columns that multiply each unit's hazard, such as `["Bore", "Soil"]`.
        origins: The number from which a covariate is counted, in place of 0, such as `{"Year laid": 1970}`.
        units: The unit of a column whose header gives none, such as `{"time": "days"}`.
        ages: "running" if the ages of one name run on from row to row, or "own" if each row is a life.
        register_dates: Whether the register dates each position's "first" unit, or the "present" one.
        reading: Any other decision on how the "records" or the "register" are read, such as
            `{"records": {"header_row": 3}}`. An earlier result's `reading` pins them all.

    Raises:
        InputError: If the records cannot be read, or no law can be fitted to them.
    """
    settings = FitSettings.model_validate(
        {
            "law": law,
            "fix": fix,
            "observed_from": observed_from,
            "observed_until": observed_until,
            "skip_bad_rows": skip_bad_rows,
            "values": values,
            "repairs": repairs,
            "mode": mode,
            "covariates": covariates,
            "origins": origins,
            "ages": ages,
            "register_dates": register_dates,
        }
    )
    pins = _pins(reading, ["records"] if register is None else ["records", "register"])
    options = {"columns": columns, "units": units, "where": where}
    parts = [part] if part else []
    with collected_notes() as notes, without_cycle_collection():
        if fix and not law:
            note(f"Only the {settings.law} law was fitted, as the fixed parameter was taken to be its own.")
        if register is None:
            [opened] = share_options([open_argument(records, RECORDS, pins["records"])], options)
            fitter = Fitter(read_lives(opened, settings, parts), None, part, settings)
        else:
            tables = [open_argument(records, LOG, pins["records"]), open_argument(register, REGISTER, pins["register"])]
            opened, opened_register = share_options(tables, options)
            log, table = read_log_and_register(opened, opened_register, settings, parts)
            fitter = Fitter(log, register_of(table, part, log.table, settings), part, settings)
        result = fitter.fit()
    warnings = [result.doubt, *notes, *result.warnings]
    return replace(result, warnings=tuple(dict.fromkeys(filter(None, warnings))))


def _pins(reading: Any, names: list[str]) -> dict[str, dict[str, Any]]:
    """Each table's, less what an earlier result's `reading` only describes."""
    reading = {} if reading is None else reading
    if not isinstance(reading, Mapping) or not all(
        name in names and isinstance(reading[name], Mapping) for name in reading
    ):
        keys = ", ".join(Reading.model_fields)
        raise InputError(f"reading: give a table of keys for {' or '.join(names)}, from among {keys}.")
    return {
        name: {key: value for key, value in reading.get(name, {}).items() if key not in _DESCRIPTIONS} for name in names
    }
