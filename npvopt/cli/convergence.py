"""`npvopt convergence`."""

from typing import Annotated, Any

from typer import Option

from npvopt.cli import console, options
from npvopt.cli.running import deliver


def command(
    study_file: options.StudyFile,
    plan_file: options.PlanFile = None,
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
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Measure the estimators' errors against points and time."""
    from npvopt.analysis.convergence import convergence
    from npvopt.cli.advising import warn_of_study
    from npvopt.files.plans import load_plan
    from npvopt.files.studies import load_study

    study = load_study(study_file)
    plan = study.plan if plan_file is None else load_plan(plan_file, study)
    settings: dict[str, Any] = {"methods": methods or [], "points": points, "replicates": replicates, "seed": seed}
    settings |= {"conditioning": conditioning, "randomization": randomization}

    def work(checkpoint: object) -> dict[str, Any]:
        warn_of_study(study, [plan])
        with console.progress_bar("Finding the reference values") as update:
            return convergence(
                study,
                plan,
                **settings,
                threads=threads,
                scheduler=scheduler,
                progress=lambda fraction: update(fraction, "Measuring errors"),
            ).to_dict()

    deliver(
        "convergence",
        study,
        settings | {"plan": plan.to_dict()},
        work,
        lambda result: _show(study, result),
        out=out,
        as_json=as_json,
        overwrite=overwrite,
    )


def _show(study: Any, result: dict[str, Any]) -> None:
    from npvopt.report.wording import interval, money

    methods = list(result["slopes"])
    cells = {(row["points"], row["method"]): row for row in result["rows"]}
    sizes = sorted({points for points, _ in cells})
    console.say(study.name, "bold")
    for title, key, slopes, label in (
        ("Relative error on the mean NPV", "mean_error", "slopes", "Slope"),
        ("Relative error on the NPV's cdf", "cdf_error", "cdf_slopes", "Slope"),
        ("Milliseconds for one estimate on one core", "seconds", "time_slopes", "Error slope"),
    ):
        shown = (lambda value: f"{1000 * value:,.2f}") if key == "seconds" else "{:.1e}".format
        rows = [[f"{size:,}", *(shown(cells[size, method][key]) for method in methods)] for size in sizes]
        rows.append([label, *("" if slope is None else f"{slope:.2f}" for slope in result[slopes].values())])
        console.heading(title)
        console.table(["Points", *methods], rows, "r" * (1 + len(methods)))
    reference = result["reference"]
    console.say()
    console.say(
        f"Errors are from a much larger run, whose mean NPV is {money(reference, study.currency)} "
        f"({interval(reference) or 'exactly'}). Those of random methods are means over {result['replicates']:,} runs. "
        f"Conditioning is {'on for every method' if result['conditioning'] else 'off'}. "
        "At a slope of -0.5, halving an error takes four times the effort; at -1, twice."
    )
