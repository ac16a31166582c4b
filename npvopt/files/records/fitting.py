"""`fit`: lifetime laws from failure records, or from a log of failures and its register."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from npvopt.analysis.fitting.ranking import Fit, fit_lifetimes
from npvopt.files.notes import collected_notes, note
from npvopt.files.records.columns.layouts import LOG, RECORDS, REGISTER
from npvopt.files.records.lives import Records, observed
from npvopt.files.records.register import Register, read_register
from npvopt.files.records.renewals import renewals
from npvopt.files.records.repeats import without_repeats
from npvopt.files.records.rows import rows_of_part
from npvopt.files.records.settings import Settings
from npvopt.files.records.sources import open_argument, share_options
from npvopt.support.errors import InputError, placed, quoted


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
) -> Fit:
    """Fit lifetime laws to failure records by maximum likelihood, and rank them by AIC.

    Args:
        records: A table of lives, by `time` and `event` or by `installed` and `failed` dates; or, with `register`, a
            log of failures alone. It is a file (a path, or `{"file": ..., "sheet": ...}` as in a study), a data
            frame, a dict of columns or a list of rows.
        law: The only law to fit. By default all six are.
        observed_from: The date from which failures were recorded. A year is its 1 January.
        observed_until: The date on which the records end.
        part: Keep only the rows that have this name in the column `part`.
        register: The positions that the log is about, each with its `name` and `installed` date, in any form that
            `records` takes.
        columns: Your own header for a key, such as `{"time": "Hours run"}`. It holds for whichever table has that
            header, so a key may list two.
        where: Keep only the rows with this value, or one of a list, under each header: `{"Site": "North"}`.
        skip_bad_rows: Leave out and count the rows that cannot be used, where they would be refused.
        fix: A parameter that is known, such as `{"shape": 3}`. With no `law`, a shape or a scale is Weibull's.

    Raises:
        InputError: If the records cannot be read, or no law can be fitted to them.
    """
    window = {"observed_from": observed_from, "observed_until": observed_until}
    settings = Settings.model_validate({"law": law, "skip_bad_rows": skip_bad_rows, "fix": fix, **window})
    with collected_notes() as notes:
        if fix and not law:
            note(f"Only the {settings.law} law was fitted, as the fixed parameter was taken to be its own.")
        tables = [open_argument(records, RECORDS if register is None else LOG)]
        if register is not None:
            tables.append(open_argument(register, REGISTER))
        opened, *registers = share_options(tables, columns, where)
        assets = read_register(registers[0], part, settings) if registers else None
        result = fit_records(Records(opened, settings.windowed, assets and assets.spellings), assets, part, settings)
    return replace(result, warnings=(*dict.fromkeys(notes), *result.warnings))


def fit_records(
    records: Records, register: Register | None, part: str | None, settings: Settings, parts: Collection[str] = ()
) -> Fit:
    """The fit for one part, or for all. The rows of other `parts` are expected, and are left out with no warning."""
    readings = records.readings()
    if register is None:
        lives = records.lives(*rows_of_part(records.table, part, parts), settings.skip_bad_rows)
        lives = without_repeats(lives, records)
    else:
        if not settings.observed_until:
            raise InputError(
                f"{records.table.sheet}: the units of the register still work, so the date on which the log ends is "
                "needed. Give --observed-until (in a study, observed_until)."
            )
        lives = renewals(records, register, part, settings)
        own = records.table.titles.get("installed") or records.table.titles.get("time")
        readings.append(
            f"At each position of {register.place}, a life starts on its date there or at its last failure, and the "
            "last one goes on to the end of observation."
            + (f" The log's {quoted(own)} tells when a unit that failed had started." if own else "")
        )
    lifetimes = observed(lives, records, settings)
    try:
        return replace(fit_lifetimes(lifetimes, settings.law, settings.fix), readings=tuple(readings))
    except InputError as error:
        raise InputError(*placed(error.problems, lambda _: records.table.sheet)) from None
