"""`npvopt compare`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from npvopt.cli import console, options
from npvopt.cli.running import deliver


def command(
    study_file: options.StudyFile,
    plan_files: Annotated[list[Path], Argument(metavar="PLAN PLAN...", help="Plans in TOML, JSON, CSV or XLSX.")],
    method: options.Method = "raqmc",
    points: options.Points = 4096,
    replicates: options.Replicates = 16,
    seed: options.Seed = 0,
    conditioning: options.Conditioning = True,
    randomization: options.Randomization = "scramble",
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Value plans on the same points, each against the first."""
    from npvopt.cli.advising import warn_of_limits, warn_of_study
    from npvopt.cli.comparison_view import show_comparison
    from npvopt.estimate.evaluation import compare
    from npvopt.files.plans import load_plan
    from npvopt.files.studies import load_study

    study = load_study(study_file)
    plans = [load_plan(path, study) for path in plan_files]
    settings = options.sampling(method, points, replicates, seed, conditioning, randomization)

    def work(checkpoint: object) -> dict[str, Any]:
        warn_of_study(study, plans)
        with console.progress_bar("Simulating"):
            comparison = compare(study, plans, **settings, threads=threads, scheduler=scheduler)
        result = comparison.to_dict()
        for path, evaluation, entry in zip(plan_files, comparison.plans, result["plans"], strict=True):
            warn_of_limits(evaluation, f"{path}: ")
            entry["name"] = str(path)
        return result

    deliver(
        "compare",
        study,
        settings | {"plans": [plan.to_dict() for plan in plans]},
        work,
        lambda result: show_comparison(study, result),
        out=out,
        as_json=as_json,
        overwrite=overwrite,
    )
