"""The plans that trade mean NPV against regret, or against the level of a limit."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from npvopt.estimate.sampling import Sampling
from npvopt.model.arguments import PlanOrPath, StudyOrPath, given_study
from npvopt.search.frontiers.of_limit import limit_frontier
from npvopt.search.frontiers.of_regret import regret_frontier
from npvopt.search.results import Frontier, Progress
from npvopt.search.run.options import SearchOptions
from npvopt.search.scoring.targets import regret_limit
from npvopt.support.progress import with_progress_bar


@with_progress_bar("Searching")
def frontier(
    study: StudyOrPath,
    *,
    limit: str | None = None,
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
    reference: PlanOrPath | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[Progress], object] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Frontier:
    """Find the best plan at every regret, or at several levels of one limit. Each is valued on fresh points.

    Args:
        study: The fleet and its limits. Without `limit`, its `max_regret` only marks the frontier.
        limit: The name of one of `[[limits]]`, or "yearly_budget" or "total_budget". The frontier then runs from the
            lowest level of it that can be reached to where it does not bind, and every other limit holds.
        engine: "pymoo" or "optuna": what fills in between the plans found.
        sampler: Optuna's "tpe", "nsga2", "nsga3" or "gp". By default TPE for a small study, else NSGA-II.
        storage: Where Optuna's trials are kept: a database's file or URL, or a journal file that ends in `.log`.
        max_regret: The regret at which to cut the frontier. With `limit`, the one to keep, in place of the study's.
        evaluations: The most candidates to score.
        time_limit: About how many seconds the whole job may take.
        method: The estimator: "raqmc", "rqmc" or "mc".
        points: Histories in each replicate of the figures reported. By default 4096, and fewer where the fleet is
            large or the time short.
        replicates: Independent replicates of the figures reported, at least 2.
        seed: The same seed gives the same plans, on any number of threads or workers.
        conditioning: Whether control variates reduce the noise of the mean.
        randomization: How Sobol points are randomised: "scramble" or "shift".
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
        command="frontier",
        limit=limit,
        engine=engine,
        sampler=sampler,
        storage=storage,
        max_regret=regret_limit(max_regret, None if limit is None else given.search.max_regret),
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
    return regret_frontier(given, options) if limit is None else limit_frontier(given, limit, options)
