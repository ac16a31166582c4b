"""`npvopt check`."""

from typing import Annotated

from typer import Option

from npvopt.cli import console, options
from npvopt.model.fleet import fleet_of

_AsReading = Annotated[bool, Option("--reading", help="Print only how the tables were read, as TOML to paste and pin.")]


def command(study_file: options.StudyFile, as_json: options.Json = False, as_reading: _AsReading = False) -> None:
    """Show a study as it was read, with its warnings, without simulating."""
    from npvopt.analysis.sensitivity.ranges import ranges
    from npvopt.estimate.results import header
    from npvopt.files.readings import reading_toml
    from npvopt.files.studies import load_study
    from npvopt.model.breaches import broken_limits
    from npvopt.model.checks.advice import warnings
    from npvopt.model.schema import reading_of
    from npvopt.support.errors import InputError

    study = load_study(study_file)
    if as_reading and not as_json:
        print(reading_toml(reading_of(study)), end="")
        return
    if study.sensitivity:
        try:
            ranges(fleet_of(study), reoptimize=True)
        except InputError as error:
            raise InputError(*(f"{study_file}, {problem}" for problem in error.problems)) from None
    # A study with no plan has not missed its deadlines: a search has yet to meet them.
    broken = broken_limits(fleet_of(study), study.plan) if any(study.plan.to_dict().values()) else []
    found = list(dict.fromkeys([*warnings(fleet_of(study)), *broken]))
    shaped = study.model_dump(mode="json", exclude_none=True) | {
        "plan": study.plan.to_dict(),
        "reference": study.reference.to_dict(),
    }
    console.show(study, {**header("check"), "study": shaped, "reading": reading_of(study), "warnings": found}, as_json)
