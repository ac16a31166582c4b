"""`npvopt evaluate`."""

from typing import Annotated, Any

from typer import Option

from npvopt.cli import console, options
from npvopt.cli.running import deliver


def command(
    study_file: options.StudyFile,
    plan_file: options.PlanFile = None,
    method: options.Method = "raqmc",
    points: options.Points = 4096,
    replicates: options.Replicates = 16,
    precision: Annotated[
        str | None,
        Option(metavar="WIDTH", help="Add points until the mean's interval is this narrow, in money (5) or as 1%."),
    ] = None,
    seed: options.Seed = 0,
    conditioning: options.Conditioning = True,
    randomization: options.Randomization = "scramble",
    explain: options.Explain = True,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Value a plan, and warn if it breaks a limit."""
    from npvopt.cli.advising import warn_of_limits, warn_of_study
    from npvopt.cli.value_view import show_evaluation
    from npvopt.estimate.evaluation import evaluate
    from npvopt.files.plans import load_plan
    from npvopt.files.studies import load_study

    study = load_study(study_file)
    plan = study.plan if plan_file is None else load_plan(plan_file, study)
    settings = options.sampling(method, points, replicates, seed, conditioning, randomization)
    settings |= {"precision": precision, "explain": explain}

    def work(checkpoint: object) -> dict[str, Any]:
        warn_of_study(study, [plan])
        if plan_file is None and not any(plan.to_dict().values()):
            console.warn("The study has no [plan]. Give one with --plan FILE, or find one with npvopt optimize.")
        with console.progress_bar("Simulating"):
            result = evaluate(study, plan, **settings, threads=threads, scheduler=scheduler)
        warn_of_limits(result)
        return result.to_dict()

    deliver(
        "evaluate",
        study,
        settings | {"plan": plan.to_dict()},
        work,
        lambda result: show_evaluation(study, result),
        out=out,
        as_json=as_json,
        overwrite=overwrite,
    )
