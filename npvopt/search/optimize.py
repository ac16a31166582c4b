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
from npvopt.model.reference import reference_schedule
from npvopt.model.schedule import resolve, schedule
from npvopt.model.study import Study
from npvopt.search.engines.interface import open_engine
from npvopt.search.local.iterated import find_best
from npvopt.search.options import USUAL_POINTS, SearchOptions
from npvopt.search.reasons import no_feasible_plan, why_empty, why_rejected
from npvopt.search.results import Optimization, Progress
from npvopt.search.scoring.risk import regret_limit
from npvopt.search.scoring.sample_sizes import sample_sizes
from npvopt.search.session import conduct, open_run
from npvopt.search.state import SearchState
from npvopt.search.validation import ValidationTest, finalists, first_to_pass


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
    """Find the plan with the highest mean NPV among those that the study's `[search]` allows.

    The plan returned has met the limits on risk on fresh points. The search stops when it no longer improves, at one of
    the limits below, or at Ctrl-C.

    Args:
        study: The fleet, its limits, and the plan to start from.
        engine: "pymoo" or "optuna": what explores around the best plans so far.
        sampler: Optuna's "tpe", "nsga2", "nsga3" or "gp". By default TPE for a small study, else NSGA-II.
        storage: Where Optuna's trials are kept: a database's file or URL, or a journal file that ends in `.log`.
        max_regret: The highest chance of a loss, in place of the study's. 1 lifts the limit.
        evaluations: The most candidates to score.
        time_limit: About how many seconds the whole job may take.
        method: The estimator: "raqmc", "rqmc" or "mc".
        points: Histories in each replicate of the figures reported. By default 4096, and more near a limit.
        replicates: Independent replicates of the figures reported, from which their intervals come.
        seed: The same seed gives the same plan, on any number of threads or workers.
        conditioning: Whether control variates reduce the noise of the mean.
        randomization: How Sobol points are randomised: "scramble" or "shift".
        explain: Whether to add each action's worth, the sources of the NPV and the cash flow.
        threads: How many cores to use. By default all.
        scheduler: A Dask client or address, whose workers then simulate.
        checkpoint: A file that keeps the search's state. One that exists is resumed.
        progress: Called several times a second with a `Progress`.

    Raises:
        NoFeasiblePlan: No plan meets the limits, and doing nothing is not allowed either.
    """
    started = time.perf_counter()
    sampling = Sampling(method, USUAL_POINTS if points is None else points, seed, conditioning, randomization)
    limit = regret_limit(max_regret, study.search.max_regret)
    given = points is not None
    options = SearchOptions(
        "optimize", engine, sampler, storage, limit, evaluations, time_limit, sampling, given, replicates, progress
    )
    with open_run(study, options, threads, scheduler, checkpoint) as run:
        histories = 5 * run.sizes.first_test + (4 if explain else 2) * sampling.points * options.replicates
        actions = min(LIVES_FOR_ACTIONS, 2 * len(run.choices.places) * run.fleet.lives * histories / 8)
        run.closing_lives = run.fleet.lives * histories + explain * actions
        result = conduct(
            run,
            lambda: find_best(run, open_engine(run, two_objectives=False)),
            lambda stopped: _conclusion(run, stopped, explain),
        )
    limited = study.model_copy(update={"search": study.search.model_copy(update={"max_regret": limit})})
    return replace(result, study=limited, seconds=time.perf_counter() - started)


def _acts(study: Study, plan: Plan) -> bool:
    return schedule(study, plan) != reference_schedule(study)


def _winner(run: SearchState, start: Plan) -> tuple[Plan, ValidationTest] | None:
    """The study's own plan also stands, as it was written: the search may only have come near it."""
    study, choices = run.fleet.study, run.choices
    found = [choices.plan(choices.canonical(candidate)) for candidate in finalists(run)]
    groups = [[*found, choices.fixed], [start] * (start not in found and not broken_limits(study, start))]
    passed = [first_to_pass(run, [plan for plan in dict.fromkeys(group) if _acts(study, plan)]) for group in groups]
    return max(filter(None, passed), key=lambda pair: pair[1].mean_npv, default=None)


def _nearest_miss(run: SearchState) -> Plan:
    plans = (run.choices.plan(run.choices.canonical(candidate)) for candidate in run.archive.ranked(run.target))
    return next((plan for plan in plans if _acts(run.fleet.study, plan)), run.choices.fixed)


def _conclusion(run: SearchState, stopped: str, explain: bool) -> Optimization:
    study, options, sampling = run.fleet.study, run.options, run.options.sampling
    start = resolve(study, study.plan)
    plan, message, rejected, reason = run.choices.fixed, None, None, None
    if passed := _winner(run, start):
        plan, test = passed
        if test.histories > run.sizes.first_test and not options.points_given:
            # About as many as it took to show that the plan is safe, so that its interval shows it too.
            histories = min(test.histories, sample_sizes(run.fleet, run.choices).last_test)
            sampling = replace(sampling, points=max(histories // options.replicates, sampling.points))
    else:
        [nearest] = value_plans(run.fleet, [_nearest_miss(run)], sampling, options.replicates, run.workers)
        if not run.risk.must_gain or (run.risk.min_cvar or 0.0) > 0:
            raise no_feasible_plan(nearest, run.risk)
        if _acts(study, nearest.plan):
            rejected, reason = nearest, why_rejected(nearest, run.risk)
        message = why_empty(rejected, run.risk, stopped, can_act=bool(run.choices.places))

    compared = [start, plan] if _acts(study, start) else [plan]
    *starts, result = value_plans(run.fleet, compared, sampling, options.replicates, run.workers)
    if explain:
        result = replace(result, explanation=explain_plan(run.fleet, plan, sampling, options.replicates, run.workers))
    return Optimization(
        **{field.name: getattr(result, field.name) for field in fields(Evaluation)},
        engine=options.engine,
        max_regret=options.max_regret,
        regret_bound=passed[1].regret_bound if passed else 0.0,
        evaluations=run.evaluations,
        stopped=stopped,
        message=message,
        rejected=rejected,
        rejected_because=reason,
        start=starts[0] if starts else None,
        progress=tuple(run.history),
    )
