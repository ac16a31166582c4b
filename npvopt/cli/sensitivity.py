"""`npvopt sensitivity`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from npvopt.cli import console, options
from npvopt.cli.running import deliver, read_study

_VARY = (
    "An input and its range, such as parts.pump.life.scale=30:50 or horizon=-10%:+10%. Repeat it for several.  "
    "[default: the study's [sensitivity], else 20% either way on the main inputs]"
)


def command(
    *,
    study_file: options.StudyFile,
    plan_file: options.PlanFile = None,
    reference_file: options.ReferenceFile = None,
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
    sampling: options.Sampling,
    points: options.Points = None,
    workers: options.Workers,
    output: options.Output,
    resume: options.Resume = False,
) -> None:
    """Show what a plan's value depends on. With no plan, find the best one first."""
    from npvopt.analysis.sensitivity.run import sensitivity
    from npvopt.estimate.results import header
    from npvopt.files.plans import load_plan
    from npvopt.search.results import NoFeasiblePlan
    from npvopt.support.errors import InputError

    study = read_study(study_file, reference_file)
    plan = None if plan_file is None else load_plan(plan_file, study)
    settings: dict[str, Any] = sampling | {
        "points": points,
        "kind": kind.strip().lower(),
        "vary": vary,
        "reoptimize": reoptimize,
        "steps": steps,
    }
    settings |= {"samples": samples, "engine": engine, "evaluations": evaluations, "time_limit": time_limit}

    def work(checkpoint: Path | None) -> dict[str, Any]:
        try:
            with console.progress_bar("Simulating") as update:
                result = sensitivity(
                    study,
                    plan,
                    **settings,
                    **workers,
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
        return result.to_dict()

    deliver("sensitivity", study, settings | {"plan": plan and plan.to_dict()}, work, resume=resume, **output)
