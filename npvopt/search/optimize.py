"""Finds the plan with the highest mean NPV within the limits."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from npvopt.estimate.explanation import LIVES_FOR_ACTIONS
from npvopt.estimate.sampling import Sampling
from npvopt.model.arguments import PlanOrPath, StudyOrPath, given_study
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.search.conclusion import closing, conclude, planned_search
from npvopt.search.results import Optimization, Progress
from npvopt.search.run.options import SearchOptions
from npvopt.search.run.session import open_session
from npvopt.search.scoring.targets import regret_limit, with_bound
from npvopt.search.stages import SearchRun
from npvopt.support.progress import with_progress_bar


@with_progress_bar("Searching")
def optimize(
    study: StudyOrPath,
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
    reference: PlanOrPath | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[Progress], object] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Optimization:
    """Find the plan with the highest mean NPV among those that the study's `[search]` and `[[limits]]` allow.

    The plan returned has met the limits on risk and on expected levels on fresh points. The search stops when it no
    longer improves, at one of the limits below, or at Ctrl-C.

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
            fewer where the fleet is large or has systems, or the time is short.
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
        stop: Polled as often. Once it is true, the search ends as at Ctrl-C, with the best so far.

    Raises:
        NoFeasiblePlan: No plan meets the limits, and the reference does not either.
    """
    given = given_study(study, reference)
    options = SearchOptions(
        command="optimize",
        engine=engine,
        sampler=sampler,
        storage=storage,
        max_regret=regret_limit(max_regret, given.search.max_regret),
        evaluations=evaluations,
        time_limit=time_limit,
        points=points,
        replicates=replicates,
        sampling=Sampling(method, seed=seed, conditioning=conditioning, randomization=randomization),
        threads=threads,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=progress,
        stop=stop,
    )
    return search_for_plan(given, options, explain)


def search_for_plan(study: Study, options: SearchOptions, explain: bool) -> Optimization:
    """`optimize`, with options that may hold other parameters."""
    started = time.perf_counter()
    with open_session(study, options) as session:
        tuning = options.parameters.closing
        test_lives = tuning.tests * session.sizes.first_test * session.sizes.history_lives
        if explain:
            session.reserve(figures=tuning.figures_explained, other_lives=test_lives + LIVES_FOR_ACTIONS)
        else:
            session.reserve(figures=tuning.figures, other_lives=test_lives)
        if study.limits:
            session.clock.give_share(tuning.share_within_limits)
        search = planned_search(session)
        search.run(search.find_best)
        unconstrained = _best_ignoring_limits(search) if study.limits else None
        result = closing(search, lambda: conclude(search, unconstrained, explain))
    limited = study.with_keys(search=study.search.with_keys(max_regret=options.max_regret))
    return replace(result, study=limited, seconds=time.perf_counter() - started)


def _best_ignoring_limits(search: SearchRun) -> Plan | None:
    """By a second and shorter search without `[[limits]]`. Its plan is only shown, so it is not validated."""
    session = search.session
    if search.is_hopeless or search.stopped == "interrupted" or session.clock.passed(session.clock.closing_begins):
        return None
    session.clock.give_share(1.0)
    session.reporter.follows_best = False
    limits = [limit if limit.stated is None else with_bound(limit, math.inf) for limit in session.fleet.limits]
    free_session = session.under(limits, name="without limits")
    free = SearchRun(free_session, starts=[session.choices.plan(search.best_at_any_risk())])
    free.run(partial(free.find_best, thorough=False))
    if free.stopped == "interrupted":
        search.stopped = free.stopped
    if not free.archive:
        return session.choices.canonical_plan(free.proposal.candidates[0])
    if free.stated.must_gain and not free.archive.meets(free.target):
        return session.fleet.study.reference
    return session.choices.canonical_plan(free.archive.best(free.target))
