"""`npvopt check`. It loads neither scipy nor numba unless a law needs them, so that it answers at once."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from npvopt.cli import console, options
from npvopt.support.errors import InputError

if TYPE_CHECKING:
    from npvopt.model.study import Study

_AsReading = Annotated[bool, Option("--reading", help="Print only how the tables were read, as TOML to paste and pin.")]


def command(study_file: options.StudyFile, as_json: options.Json = False, as_reading: _AsReading = False) -> None:
    """Show a study as it was read, with its warnings, without simulating."""
    from npvopt.files.readings import reading_toml
    from npvopt.files.studies import load_study
    from npvopt.model.schema import reading_of
    from npvopt.parallel.stored import header

    study = load_study(study_file)
    if as_reading and not as_json:
        console.print_utf8(reading_toml(reading_of(study)))
        return
    result = header("check")
    if as_json:
        result["study"] = _shaped(study)
    result |= {"reading": reading_of(study), "warnings": _warnings(study, study_file)}
    console.show(study, result, as_json)


def _warnings(study: "Study", path: Path) -> list[str]:
    """Also refuses a range for sensitivity that the study cannot take."""
    from npvopt.model.breaches import broken_limits
    from npvopt.model.checks.advice import warnings
    from npvopt.model.fleet import Fleet
    from npvopt.model.plan import Plan

    fleet = Fleet(study)
    if study.sensitivity:
        from npvopt.analysis.sensitivity.ranges import ranges

        try:
            ranges(fleet, reoptimize=True)
        except InputError as error:
            raise InputError(*(f"{path}, {problem}" for problem in error.problems)) from None
    # A study with no plan has not missed its deadlines: a search has yet to meet them.
    broken = [] if study.plan == Plan() else broken_limits(fleet, study.plan)
    return list(dict.fromkeys([*warnings(fleet), *broken]))


def _shaped(study: "Study") -> dict[str, Any]:
    plans = {"plan": study.plan.to_dict(), "reference": study.reference.to_dict()}
    return study.model_dump(mode="json", exclude_none=True) | plans
