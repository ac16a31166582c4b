"""`npvopt compare`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from npvopt.cli import console, options
from npvopt.cli.running import deliver, read_study


def command(
    *,
    study_file: options.StudyFile,
    plan_files: Annotated[list[Path], Argument(metavar="PLAN PLAN...", help="Plans in TOML, JSON, CSV or XLSX.")],
    reference_file: options.ReferenceFile = None,
    sampling: options.Sampling,
    points: options.Points = 4096,
    workers: options.Workers,
    output: options.Output,
) -> None:
    """Value plans on the same points, each against the first."""
    from npvopt.estimate.evaluation import compare
    from npvopt.files.plans import load_plan

    study = read_study(study_file, reference_file)
    plans = [load_plan(path, study) for path in plan_files]
    settings: dict[str, Any] = sampling | {"points": points}

    def work(checkpoint: object) -> dict[str, Any]:
        with console.progress_bar("Simulating"):
            result = compare(study, plans, **settings, **workers).to_dict()
        for path, entry in zip(plan_files, result["plans"], strict=True):
            entry["name"] = str(path)
        return result

    deliver("compare", study, settings | {"plans": [plan.to_dict() for plan in plans]}, work, **output)
