"""Finds the plan with the highest mean NPV whose risk is within the limits."""

import time
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.explanation import LIVES_FOR_ACTIONS, explain_plan
from npvopt.estimate.results import Evaluation
from npvopt.estimate.sampling import Sampling
from npvopt.model.limits import broken_limits
from npvopt.model.plan import Plan
from npvopt.model.schedule import resolve, schedule
from npvopt.model.study import Study
from npvopt.search.effort import effort_for
from npvopt.search.engines import open_engine
from npvopt.search.reasons import no_feasible_plan, why_empty, why_rejected
from npvopt.search.results import Optimization, Progress
from npvopt.search.risk import regret_limit
from npvopt.search.run import Run
from npvopt.search.session import conduct, open_run
from npvopt.search.settings import USUAL_POINTS, Settings
from npvopt.search.strategy import find_best
from npvopt.search.validation import Look, finalists, first_to_pass


def optimize(
    study: Study,
    *,
    engine: str = "pymoo",
    sampler: str | None = None,
    storage: str | Path | None = None,
    max_regret: float | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    method: str = "raqmc",
    points: int | None = None,
    replicates: int = 16,
    seed: int = 0,
    conditioning: bool = True,
    randomization: str = "scramble",
    explain: bool = True,
    threads: int | None = None,
    scheduler: Any = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Optimization:
    """Search the plans that the study's `[search]` allows. `max_regret` replaces the study's; 1 lifts it.

    The search stops when it no longer improves, after `evaluations` scores, near `time_limit` seconds, or at Ctrl-C.
    The plan returned has met the limits on fresh points. `points` and `replicates` are those of the figures reported:
    by default 4096 points, and more for a plan that is close to a limit. A `checkpoint` file that exists is resumed.
    `sampler` and `storage` are Optuna's. Raises `NoFeasiblePlan` if not even the empty plan is allowed.
    """
    started = time.perf_counter()
    sampling = Sampling(method, USUAL_POINTS if points is None else points, seed, conditioning, randomization)
    limit = regret_limit(max_regret, study.search.max_regret)
    given = points is not None
    settings = Settings(
        "optimize", engine, sampler, storage, limit, evaluations, time_limit, sampling, given, replicates, progress
    )
    with open_run(study, settings, threads, scheduler, checkpoint) as run:
        histories = 5 * run.effort.first_look + (4 if explain else 2) * sampling.points * settings.replicates
        actions = min(LIVES_FOR_ACTIONS, 2 * len(run.choices.places) * run.fleet.lives * histories / 8)
        run.closing_lives = run.fleet.lives * histories + explain * actions
        result = conduct(
            run,
            lambda: find_best(run, open_engine(run, two_objectives=False)),
            lambda stopped: _conclusion(run, stopped, explain),
        )
    return replace(result, seconds=time.perf_counter() - started)


def _acts(study: Study, plan: Plan) -> bool:
    return any(map(any, schedule(study, plan)))


def _winner(run: Run, start: Plan) -> tuple[Plan, Look] | None:
    """The study's own plan also stands, as it was written: the search may only have come near it."""
    study, choices = run.fleet.study, run.choices
    found = [choices.plan(choices.canonical(candidate)) for candidate in finalists(run)]
    groups = [[*found, choices.fixed], [start] * (start not in found and not broken_limits(study, start))]
    passed = [first_to_pass(run, [plan for plan in dict.fromkeys(group) if _acts(study, plan)]) for group in groups]
    return max(filter(None, passed), key=lambda pair: pair[1].mean_npv, default=None)


def _nearest_miss(run: Run) -> Plan:
    plans = (run.choices.plan(run.choices.canonical(candidate)) for candidate in run.archive.ranked(run.target))
    return next((plan for plan in plans if _acts(run.fleet.study, plan)), run.choices.fixed)


def _conclusion(run: Run, stopped: str, explain: bool) -> Optimization:
    study, settings, sampling = run.fleet.study, run.settings, run.settings.sampling
    start = resolve(study, study.plan)
    plan, message, rejected, reason = run.choices.fixed, None, None, None
    if passed := _winner(run, start):
        plan, look = passed
        if look.histories > run.effort.first_look and not settings.points_given:
            # About as many as it took to show that the plan is safe, so that its interval shows it too.
            histories = min(look.histories, effort_for(run.fleet, run.choices).last_look)
            sampling = replace(sampling, points=max(histories // settings.replicates, sampling.points))
    else:
        [nearest] = value_plans(run.fleet, [_nearest_miss(run)], sampling, settings.replicates, run.workers)
        if not run.risk.must_gain or (run.risk.min_cvar or 0.0) > 0:
            raise no_feasible_plan(nearest, run.risk)
        if _acts(study, nearest.plan):
            rejected, reason = nearest, why_rejected(nearest, run.risk)
        message = why_empty(rejected, run.risk, stopped, can_act=bool(run.choices.places))

    compared = [start, plan] if _acts(study, start) else [plan]
    *starts, result = value_plans(run.fleet, compared, sampling, settings.replicates, run.workers)
    if explain:
        result = replace(result, explanation=explain_plan(run.fleet, plan, sampling, settings.replicates, run.workers))
    return Optimization(
        **{field.name: getattr(result, field.name) for field in fields(Evaluation)},
        engine=settings.engine,
        max_regret=settings.max_regret,
        regret_bound=passed[1].regret_bound if passed else 0.0,
        evaluations=run.evaluations,
        stopped=stopped,
        message=message,
        rejected=rejected,
        rejected_because=reason,
        start=starts[0] if starts else None,
        progress=tuple(run.history),
    )
