"""A sensitivity study from start to end."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from npvopt.analysis.sensitivity.changes import Changes
from npvopt.analysis.sensitivity.ranges import Range, Vary, ranges
from npvopt.analysis.sensitivity.replanning import Replanner
from npvopt.analysis.sensitivity.sobol import sobol, usual_samples
from npvopt.analysis.sensitivity.sweep import sweep, usual_steps
from npvopt.analysis.sensitivity.tasks import StageProgress, Tasks
from npvopt.analysis.sensitivity.tornado import tornado
from npvopt.analysis.sensitivity.variants import Variants
from npvopt.estimate.evaluation import evaluate, replicate_count
from npvopt.estimate.results import Evaluation, header
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import mean_estimate
from npvopt.model.arguments import PlanOrPath, StudyOrPath, given_plan, given_study
from npvopt.model.fleet import Fleet
from npvopt.model.plan import Plan
from npvopt.model.schedule import resolve
from npvopt.model.study import Study
from npvopt.parallel.checkpoint import Checkpoint
from npvopt.parallel.workers import open_workers
from npvopt.support.errors import InputError
from npvopt.support.options import choice, whole_number
from npvopt.support.progress import with_progress_bar

KINDS = ("tornado", "sobol", "sweep")


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Evaluation):
    """The plan's value in the study as it stands, and what it depends on."""

    kind: str
    inputs: list[dict[str, Any]]
    """Most influential first."""
    ranges: str
    """Where the ranges came from: "given", "study" or "default"."""
    optimized: bool
    """Whether the plan came from a search, because none was given."""
    search: dict[str, Any] | None = field(default=None, repr=False)
    """The options of the searches, if any ran."""
    reoptimized: dict[str, Any] | None = field(default=None, repr=False)
    """With `reoptimize`, the best plan for the unchanged study."""
    grid: list[dict[str, Any]] | None = field(default=None, repr=False)
    steps: int | None = None
    samples: int | None = None
    std_of_mean: float | None = None
    """The standard deviation of the mean NPV over the inputs' ranges, whose square Sobol indices share out."""

    def to_dict(self) -> dict[str, Any]:
        own = {each.name: getattr(self, each.name) for each in fields(self)[len(fields(Evaluation)) :]}
        return {
            **super().to_dict(),
            **header("sensitivity"),
            "max_regret": self.study.search.max_regret,
            **{name: value for name, value in own.items() if value is not None},
        }


def _check(kind: str, spans: Sequence[Range], reoptimize: bool, steps: int | None, samples: int | None) -> None:
    if kind == "sweep" and len(spans) > 2:
        raise InputError(f"A sweep takes one or two inputs, not {len(spans)}: name them with --vary PATH=LOW:HIGH.")
    if kind == "sobol" and reoptimize:
        raise InputError("Sobol indices would need thousands of searches: use --reoptimize with a tornado or a sweep.")
    for name, value, owner in (("steps", steps, "sweep"), ("samples", samples, "sobol")):
        if value is not None and kind != owner:
            raise InputError(f"{name} serves only --kind {owner}: choose that kind, or leave {name} out.")
    if steps is not None:
        whole_number("steps", steps, 2, 1000 if len(spans) == 1 else 100)
    if samples is not None and whole_number("samples", samples, 16, 1 << 16).bit_count() != 1:
        raise InputError(f"samples is {samples}: give a power of two, such as 512.")


def _best_plan(study: Study, tasks: Tasks, **options: Any) -> dict[str, Any]:
    from npvopt.search.optimize import optimize

    def tell(progress: Any) -> None:
        tasks.tell(StageProgress("Finding the best plan", progress.fraction))

    found = optimize(study, **options, explain=False, progress=tell)
    if found.stopped == "interrupted":
        raise KeyboardInterrupt
    return found.plan.to_dict()


def _search_start(study: Study, plan: Plan) -> Study:
    """Searches start from the plan under study, unless that would lose the study's own `fixed` entries."""
    keeps = all(entry in getattr(plan, kind) for kind, entries in study.plan for entry in entries if entry.fixed)
    return study.with_keys(plan=plan) if keeps else study


@with_progress_bar("Simulating")
def sensitivity(
    study: StudyOrPath,
    plan: PlanOrPath | None = None,
    *,
    reference: PlanOrPath | None = None,
    kind: str = "tornado",
    vary: Vary = None,
    reoptimize: bool = False,
    steps: int | None = None,
    samples: int | None = None,
    engine: str = "pymoo",
    evaluations: int | None = None,
    time_limit: float | None = None,
    method: str = "raqmc",
    points: int | None = None,
    replicates: int = 16,
    seed: int = 0,
    conditioning: bool = True,
    randomization: str = "scramble",
    threads: int | None = None,
    scheduler: Any = None,
    checkpoint: Path | str | None = None,
    progress: Callable[[StageProgress], None] | None = None,
) -> Sensitivity:
    """What a plan's value depends on, with every variant of the study on the same points.

    Args:
        study: A `Study`, or the path of its file. A plan or a reference may be a path too.
        plan: By default the study's own, or else the best that a search finds.
        reference: The plan in force, in place of the study's `[reference]`.
        kind: "tornado" (one input at a time), "sobol" (all at once) or "sweep" (a curve or a map).
        vary: Paths and their ranges, as in `{"parts.pump.life.scale": (30, 50)}`. By default the study's
            `[sensitivity]`, or else ±20% on the main inputs.
        reoptimize: Also searches for the best plan in every variant.
        steps: How many values a sweep gives each input.
        samples: How many draws of the inputs the Sobol indices use.
        engine: Of each search: "pymoo" or "optuna".
        evaluations: The most plans that each search may score.
        time_limit: The seconds that each search may take.
        method: "raqmc", "rqmc", "aqmc", "qmc" or "mc".
        points: Simulated histories in each replicate. By default 4096, and searches choose their own.
        replicates: Independent repeats, whose spread gives the intervals.
        seed: The same seed gives the same numbers, on any number of threads or workers.
        conditioning: Whether control variates narrow the means' intervals.
        randomization: Of the Sobol points: "scramble", or the papers' "shift".
        threads: How many to use. By default, one for each core.
        scheduler: A Dask client or address, to work on a cluster in place of threads.
        checkpoint: A file that keeps the finished variants, and is resumed from if it exists.
        progress: Called with the stage and the share of it that is done.
    """
    started = time.perf_counter()
    kind = choice("kind", kind, KINDS)
    study = given_study(study, reference)
    fleet = Fleet(study)
    sampling = Sampling(method, Sampling.points if points is None else points, seed, conditioning, randomization)
    replicates = replicate_count(sampling, replicates)
    optimized = plan is None and study.plan == Plan()
    plan = resolve(fleet, given_plan(study, plan))
    spans = ranges(Fleet(study.with_keys(plan=plan)), vary, reoptimize)
    _check(kind, spans, reoptimize, steps, samples)

    search = {"engine": engine, "evaluations": evaluations, "time_limit": time_limit}
    valuing = {**asdict(sampling), "replicates": replicates}
    del valuing["stream"]
    # Unless they were given, each search takes the points that its time allows.
    searching = {**search, **valuing, "points": points}
    asked = {"command": "sensitivity", "kind": kind, "reoptimize": reoptimize, "steps": steps, "samples": samples}
    asked |= {"plan": plan.to_dict(), "vary": [[span.input.path, span.low, span.high] for span in spans]}
    asked |= search | valuing
    where = {"threads": threads, "scheduler": scheduler}

    with open_workers(threads, scheduler) as workers:
        tasks = Tasks(workers, Checkpoint(checkpoint, fleet.study, asked), progress)
        if optimized:
            plan = resolve(fleet, tasks.once("plan", lambda: _best_plan(fleet.study, tasks, **searching, **where)))
        base = evaluate(study, plan, **valuing, **where)
        variants = Variants(study.with_keys(plan=plan), sampling, replicates)
        replanner = Replanner(variants.study, start=_search_start(study, plan), valuing=valuing, searching=searching)
        found: dict[str, Any] = {"search": search} if optimized or reoptimize else {}
        found["ranges"] = "given" if vary else "study" if study.sensitivity else "default"

        def outcomes(changes: Sequence[Changes]) -> list[dict[str, Any]]:
            present, *valued = tasks.run("Valuing the variants", variants.value, [(), *changes])
            results = [_outcome(each, present) for each in valued]
            if reoptimize:
                with replanner.running() as running:
                    found["reoptimized"], *best = tasks.run("Searching in each variant", running.replan, [(), *changes])
                results = [{**each, "reoptimized": plan} for each, plan in zip(results, best, strict=True)]
            return results

        if kind == "tornado":
            found["inputs"] = tornado(variants, spans, base.to_dict(), outcomes, tasks)
        elif kind == "sweep":
            found["steps"] = steps = int(steps or usual_steps(len(spans), bool(reoptimize)))
            found["inputs"], found["grid"] = sweep(study, spans, steps, outcomes)
        else:
            found["samples"] = samples = int(samples or usual_samples(variants, spans))
            found["inputs"], found["std_of_mean"] = sobol(variants, spans, samples, tasks)
    valued = {each.name: getattr(base, each.name) for each in fields(base)}
    return Sensitivity(**{**valued, "seconds": time.perf_counter() - started}, kind=kind, optimized=optimized, **found)


def _outcome(valued: dict[str, Any], present: dict[str, Any]) -> dict[str, Any]:
    """Shared points give the change in the mean a far narrower interval than the mean has."""
    change = mean_estimate(np.subtract(valued["means"], present["means"]))
    return {"mean_npv": valued["mean_npv"], "regret": valued["regret"], "change": change.to_dict()}
