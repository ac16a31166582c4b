"""`npvopt convergence`."""

from functools import partial
from typing import Annotated, Any

from typer import Option

from npvopt.cli import console, options
from npvopt.cli.running import deliver, read_study


def command(
    *,
    study_file: options.StudyFile,
    plan_file: options.PlanFile = None,
    reference_file: options.ReferenceFile = None,
    methods: Annotated[
        list[str] | None,
        Option("--method", metavar="mc|qmc|aqmc|rqmc|raqmc", help="Repeat it for several.  [default: all five]"),
    ] = None,
    points: Annotated[
        int | None, Option(metavar="N", help="The most points.  [default: 16384, or fewer for a large fleet]")
    ] = None,
    replicates: Annotated[int, Option(metavar="N", help="Runs over which a random method's errors are averaged.")] = 32,
    seed: options.Seed = 0,
    conditioning: options.Conditioning = True,
    randomization: options.Randomization = "scramble",
    workers: options.Workers,
    output: options.Output,
) -> None:
    """Measure the estimators' errors against points and time."""
    from npvopt.analysis.convergence import convergence
    from npvopt.files.plans import load_plan

    study = read_study(study_file, reference_file)
    plan = study.plan if plan_file is None else load_plan(plan_file, study)
    settings: dict[str, Any] = {"methods": methods or [], "points": points, "replicates": replicates, "seed": seed}
    settings |= {"conditioning": conditioning, "randomization": randomization}

    def work(checkpoint: object) -> dict[str, Any]:
        with console.progress_bar("Finding the reference values") as update:
            measuring = partial(update, text="Measuring errors")
            return convergence(study, plan, **settings, **workers, progress=measuring).to_dict()

    deliver("convergence", study, settings | {"plan": plan.to_dict()}, work, **output)
