"""`npvopt sensitivity`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from npvopt.cli import console, options
from npvopt.cli.running import deliver

_VARY = (
    "An input and its range, such as parts.pump.life.scale=30:50 or horizon=-10%:+10%. Repeat it for several.  "
    "[default: the study's [sensitivity], else 20% either way on the main inputs]"
)


def command(
    study_file: options.StudyFile,
    plan_file: options.PlanFile = None,
    kind: Annotated[
        str, Option(metavar="tornado|sobol|sweep", help="One input at a time, all at once, or a curve or map.")
    ] = "tornado",
    vary: Annotated[list[str] | None, Option(metavar="PATH=LOW:HIGH", help=_VARY)] = None,
    reoptimize: Annotated[bool, Option("--reoptimize", help="Also find the best plan in each variant.")] = False,
    steps: Annotated[int | None, Option(metavar="N", help="Values of each input in a sweep.")] = None,
    samples: Annotated[int | None, Option(metavar="N", help="Draws for Sobol indices: a power of 2.")] = None,
    engine: options.Engine = "pymoo",
    evaluations: options.Evaluations = None,
    time_limit: options.TimeLimit = None,
    method: options.Method = "raqmc",
    points: options.Points = 4096,
    replicates: options.Replicates = 16,
    seed: options.Seed = 0,
    conditioning: options.Conditioning = True,
    randomization: options.Randomization = "scramble",
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Show what a plan's value depends on. With no plan, find the best one first."""
    from npvopt.analysis.sensitivity import sensitivity
    from npvopt.cli.advising import warn_of_limits, warn_of_study
    from npvopt.estimate.results import header
    from npvopt.files.plans import load_plan
    from npvopt.files.studies import load_study
    from npvopt.model.errors import InputError
    from npvopt.search.results import NoFeasiblePlan

    study = load_study(study_file)
    plan = None if plan_file is None else load_plan(plan_file, study)
    settings = options.sampling(method, points, replicates, seed, conditioning, randomization)
    settings |= {"kind": kind.strip().lower(), "vary": vary, "reoptimize": reoptimize, "steps": steps}
    settings |= {"samples": samples, "engine": engine, "evaluations": evaluations, "time_limit": time_limit}

    def work(checkpoint: Path | None) -> dict[str, Any]:
        warn_of_study(study, [plan or study.plan])
        try:
            with console.progress_bar("Simulating") as update:
                result = sensitivity(
                    study,
                    plan,
                    **settings,
                    threads=threads,
                    scheduler=scheduler,
                    checkpoint=checkpoint,
                    progress=lambda state: update(state.fraction, state.stage),
                )
        except NoFeasiblePlan as failure:
            return failure.to_dict() | header("sensitivity")
        except InputError as error:
            places = {"[sensitivity]": f"{study_file}, [sensitivity]", "vary": "--vary"}
            split = ((problem, *problem.place.partition(" ")) for problem in error.problems)
            named = (each._replace(place=places.get(first, first) + gap + rest) for each, first, gap, rest in split)
            raise InputError(*named) from None
        if not result.optimized:
            warn_of_limits(result)
        return result.to_dict()

    deliver(
        "sensitivity",
        study,
        settings | {"plan": plan and plan.to_dict()},
        work,
        lambda result: _show(study, result),
        out=out,
        as_json=as_json,
        resume=resume,
        overwrite=overwrite,
    )


def _folded(path: str) -> str:
    """On a narrow screen a long path breaks before its key, not in the middle of a word."""
    owner, dot, key = path.rpartition(".")
    crowded = len(path) > max(console.stdout.width - 52, 24) and key.isidentifier()
    return f"{owner}{dot}\n  {key}" if crowded and dot else path


def _show(study: Any, result: dict[str, Any]) -> None:
    from npvopt.cli.plan_view import show_plan
    from npvopt.report import wording
    from npvopt.report.blocks import Table
    from npvopt.report.sections.sensitivity_tables import lead, replanning, tables

    console.say(study.name, "bold")
    if result.get("feasible") is False:
        if any(result["nearest"]["plan"].values()):
            show_plan(study, result["nearest"], "The nearest plan")
        console.heading(" ".join(wording.recommendation(study, result)))
        return
    blocks = []
    if wording.plan_in_brief(study, result["plan"]):
        show_plan(study, result, "The best plan found" if result["optimized"] else "Plan")
        blocks += tables(study, result)
    for block in blocks + (replanning(study, result) if "reoptimized" in result else []):
        if isinstance(block, Table):
            console.heading(block.title)
            console.table(block.header, ([_folded(first), *rest] for first, *rest in block.rows), block.align)
        else:
            console.say("\n" + block.text, "dim" * (block.style == "note"))
    console.heading(" ".join(lead(study, result)))
