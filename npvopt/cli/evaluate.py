"""`npvopt evaluate`."""

from typing import Annotated, Any

from typer import Option

from npvopt.cli import console, options
from npvopt.cli.running import deliver, read_study


def command(
    *,
    study_file: options.StudyFile,
    plan_file: options.PlanFile = None,
    reference_file: options.ReferenceFile = None,
    sampling: options.Sampling,
    points: options.Points = None,
    precision: Annotated[
        str | None,
        Option(metavar="WIDTH", help="Add points until the mean's interval is this narrow, in money (5) or as 1%."),
    ] = None,
    explain: options.Explain = True,
    workers: options.Workers,
    output: options.Output,
) -> None:
    """Value a plan, and warn if it breaks a limit."""
    from npvopt.estimate.evaluation import evaluate
    from npvopt.files.plans import load_plan

    study = read_study(study_file, reference_file)
    plan = study.plan if plan_file is None else load_plan(plan_file, study)
    settings: dict[str, Any] = sampling | {"points": points, "precision": precision, "explain": explain}

    def work(checkpoint: object) -> dict[str, Any]:
        if plan_file is None and not any(plan.to_dict().values()):
            console.warn("The study has no [plan]. Give one with --plan FILE, or find one with npvopt optimize.")
        with console.progress_bar("Simulating"):
            return evaluate(study, plan, **settings, **workers).to_dict()

    deliver("evaluate", study, settings | {"plan": plan.to_dict()}, work, **output)
