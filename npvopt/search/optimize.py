"""Finds the plan with the highest mean NPV whose risk is within the limits."""

import time
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from npvopt.estimate.explanation import LIVES_FOR_ACTIONS, explain_plan
from npvopt.estimate.results import Evaluation
from npvopt.estimate.sampling import Sampling
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.reference import with_reference
from npvopt.model.schedule import resolve, schedule
from npvopt.model.study import Study
from npvopt.search.engines.interface import open_engine
from npvopt.search.local.iterated import find_best
from npvopt.search.reasons import no_feasible_plan, why_rejected, why_unchanged
from npvopt.search.results import Optimization, Progress
from npvopt.search.run.options import SearchOptions
from npvopt.search.run.session import conduct, figure_sampling, open_run, reserve, summary, valued
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.risk import regret_limit
from npvopt.search.scoring.sample_sizes import power_of_two_below
from npvopt.search.validation import ValidationTest, finalists, first_test, first_to_pass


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
    reference: Plan | None = None,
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
        points: Histories in each replicate of the figures reported. By default 4096: more near a limit, and
            fewer where the fleet is large or the time short.
        replicates: Independent replicates of the figures reported, from which their intervals come.
        seed: The same seed gives the same plan, on any number of threads or workers.
        conditioning: Whether control variates reduce the noise of the mean.
        randomization: How Sobol points are randomised: "scramble" or "shift".
        explain: Whether to add each action's worth, the sources of the NPV and the cash flow.
        reference: The plan in force today, in place of the study's. Every NPV is against it.
        threads: How many cores to use. By default all.
        scheduler: A Dask client or address, whose workers then simulate.
        checkpoint: A file that keeps the search's state. One that exists is resumed.
        progress: Called several times a second with a `Progress`.

    Raises:
        NoFeasiblePlan: No plan meets the limits, and the reference does not either.
    """
    sampling = Sampling(method, seed=seed, conditioning=conditioning, randomization=randomization)
    effort = regret_limit(max_regret, study.search.max_regret), evaluations, time_limit, points, replicates, sampling
    options = SearchOptions("optimize", engine, sampler, storage, *effort, threads, scheduler, checkpoint, progress)
    return search_for_plan(with_reference(study, reference), options, explain)


def search_for_plan(study: Study, options: SearchOptions, explain: bool) -> Optimization:
    """`optimize`, with options that may hold other parameters."""
    started = time.perf_counter()
    with open_run(study, options) as run:
        tests = 3 * run.sizes.first_test * run.history_lives
        reserve(run, 6 if explain else 3, tests + LIVES_FOR_ACTIONS * explain)
        engine = open_engine(run, two_objectives=False)
        result = conduct(run, lambda: find_best(run, engine), lambda: _conclusion(run, explain))
    limited = study.model_copy(update={"search": study.search.model_copy(update={"max_regret": options.max_regret})})
    return replace(result, study=limited, seconds=time.perf_counter() - started)


def _departs(study: Study, plan: Plan) -> bool:
    return schedule(fleet_of(study), plan) != fleet_of(study).reference


def _winner(run: SearchState, start: Plan) -> tuple[Plan, ValidationTest] | None:
    """The study's own plan also stands, as it was written: the search may only have come near it."""
    found = [run.choices.plan(run.choices.canonical(each)) for each in (*finalists(run), run.constraints.least)]
    own = [start] if start not in [Plan(), *found] and not broken_limits(fleet_of(run.study), start) else []
    groups = ([plan for plan in dict.fromkeys(group) if _departs(run.study, plan)] for group in (found, own))
    passed = filter(None, (first_to_pass(run, plans) for plans in groups))
    return max(passed, key=lambda pair: pair[1].mean_npv, default=None)


def _nearest_miss(run: SearchState) -> Plan:
    plans = (run.choices.plan(run.choices.canonical(each)) for each in (*run.archive.ranked(run.target), *run.starts))
    return next((plan for plan in plans if _departs(run.study, plan)), run.study.reference)


def _conclusion(run: SearchState, explain: bool) -> Optimization:
    study, options, sampling = run.study, run.options, figure_sampling(run)
    start, plan, message, rejected = resolve(fleet_of(study), study.plan), study.reference, None, None
    if passed := _winner(run, start):
        plan, test = passed
        # About as many points as it took to show that the plan is safe, so that its interval shows it too.
        most = run.parameters.closing.test_lives / run.history_lives
        histories = power_of_two_below(most, 1, test.histories) if test.histories > first_test(run) else 0
        if not options.points and run.clock.allows(4 * histories * run.history_lives):
            sampling = replace(sampling, points=max(histories // options.replicates, sampling.points))
    else:
        [nearest] = valued(run, [_nearest_miss(run)])
        if not run.risk.must_gain or (run.risk.min_cvar or 0.0) > 0:
            raise no_feasible_plan(nearest, run.risk)
        rejected = nearest if _departs(study, nearest.plan) else None
        message = why_unchanged(study, rejected, run.risk, run.stopped, can_act=bool(run.choices.decisions))

    *starts, result = valued(run, [plan] if start == Plan() else [start, plan], sampling)
    richest = result
    if run.binds(run.target) or (run.risk != run.risk.lifted() and not run.archive.scores):
        [richest] = valued(run, [run.choices.plan(run.richest())])
    if explain:
        lives = LIVES_FOR_ACTIONS * run.clock.closing_share if options.time_limit else None
        explanation = explain_plan(run.fleet, plan, sampling, options.replicates, run.workers, lives)
        result = replace(result, explanation=explanation)
    return Optimization(
        **{field.name: getattr(result, field.name) for field in fields(Evaluation)},
        **summary(run, max(richest.mean_npv.value, result.mean_npv.value)),
        max_regret=options.max_regret,
        regret_bound=passed[1].regret_bound if passed else 0.0,
        risk_limit_binds=richest.mean_npv.value > result.mean_npv.value,
        message=message,
        rejected=rejected,
        rejected_because=why_rejected(rejected, run.risk) if rejected else None,
        start=starts[0] if starts else None,
        progress=tuple(run.history),
    )
