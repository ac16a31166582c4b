"""The lives that were seen, with the lengths and the covariates of their units."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from npvopt.analysis.fitting.covariates import Covariate
from npvopt.analysis.fitting.observations import Observations, Role
from npvopt.files.notes import note
from npvopt.files.records.rows import cited
from npvopt.files.records.settings import FitSettings
from npvopt.files.records.traits import Traits, Value
from npvopt.files.records.watching import NO_ROW, Watch
from npvopt.files.tabular.columns import Fault
from npvopt.model.values import name_key
from npvopt.support.errors import InputError


class Sample(NamedTuple):
    observed: Observations
    seen: Watch
    """The same lives, in the same order."""
    length_unit: str | None
    """None where the units have no lengths, or where these do not matter."""


def sample_of(role: Role, seen: Watch, traits: Traits, settings: FitSettings, length_unit: str | None) -> Sample:
    """Lengths are in `length_unit`, or else in their column's own."""
    if role == "rate":  # The repairs of former units were not kept, so nor is their watch.
        seen = seen.only(np.flatnonzero(seen.traits_rows != NO_ROW))
    elif settings.covariates and NO_ROW in seen.traits_rows:
        raise InputError(
            f"{traits.place()}: it lacks some units of the log, so their covariates are unknown. Give it a row for "
            "each position, or leave out the covariates."
        )
    rows = seen.traits_rows.tolist()
    columns = {title: traits.values(title, rows) for title in settings.covariates}
    lengths, unit = traits.lengths(rows, length_unit) if role == "rate" else (None, "")
    needed = {**columns, traits.length_title: lengths} if lengths else columns
    faulty = _faulty_rows(needed, rows, traits, settings.skip_bad_rows)

    kept = [place for place, row in enumerate(rows) if row not in faulty]
    seen = seen.only(np.array(kept, np.intp))
    covariates = [
        Covariate.of(title, _good(values, kept), origin=settings.origins.get(name_key(title), 0))
        for title, values in columns.items()
    ]
    if role == "life":
        return Sample(seen.of_lives(covariates), seen, length_unit=None)
    if not lengths:
        return Sample(seen.of_repairs(np.ones(len(kept)), covariates), seen, length_unit=None)
    return Sample(seen.of_repairs(np.array(_good(lengths, kept)), covariates), seen, unit or "unit of length")


def _good(values: list[Value], kept: list[int]) -> list[float | str]:
    return [value for place in kept if not isinstance(value := values[place], Fault)]


def _faulty_rows(columns: Mapping[str, list[Value]], rows: list[int], traits: Traits, skip: bool) -> set[int]:
    """The rows that lack a covariate or a length. Unless `skip`, they are refused."""
    faults = {
        (row, title): value
        for title, values in columns.items()
        for row, value in zip(rows, values, strict=True)
        if isinstance(value, Fault)
    }
    faulty = {row for row, _ in faults}
    if faulty and (not skip or faulty == set(rows)):
        problems = [traits.problem(row, title, faults[row, title]) for row, title in sorted(faults)]
        if faulty != set(rows):
            hint = " To leave out such units, add --skip-bad-rows (in a study, skip_bad_rows = true)."
            problems[0] = problems[0]._replace(text=problems[0].text + hint)
        raise InputError(*problems)
    if faulty:
        places = cited(str(traits.entries[row].get("name") or traits.place(row)) for row in sorted(faulty))
        note(f"{traits.place()}: left out of the fit, for want of a length or a covariate: {places}.")
    return faulty
