"""The plans that trade mean NPV against regret."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.results import Evaluation
from npvopt.estimate.sampling import Sampling
from npvopt.model.plan import Plan
from npvopt.model.reference import with_reference
from npvopt.model.study import Study
from npvopt.model.verdict import regret_verdict
from npvopt.search.engines.interface import Engine, open_engine
from npvopt.search.local.descent import local_search
from npvopt.search.local.iterated import first_optima, iterate
from npvopt.search.reasons import no_feasible_plan
from npvopt.search.results import Frontier, Progress
from npvopt.search.run.options import SearchOptions
from npvopt.search.run.session import conduct, figure_sampling, open_run, reserve, summary, valued
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.archive import undominated
from npvopt.search.scoring.risk import Risk, Score, regret_limit
from npvopt.search.space.decisions import Candidate


def frontier(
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
    reference: Plan | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Frontier:
    """Find the best plan at every regret. Each is valued on fresh points, where it must again be the best at its own.

    Args:
        study: The fleet and its limits. Its `max_regret` only marks the frontier.
        engine: "pymoo" or "optuna": what fills in between the plans found.
        sampler: Optuna's "tpe", "nsga2", "nsga3" or "gp". By default TPE for a small study, else NSGA-II.
        storage: Where Optuna's trials are kept: a database's file or URL, or a journal file that ends in `.log`.
        max_regret: The regret at which to cut the frontier.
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

    Raises:
        NoFeasiblePlan: No plan meets the limits, and the reference does not either.
    """
    started, study = time.perf_counter(), with_reference(study, reference)
    sampling = Sampling(method, seed=seed, conditioning=conditioning, randomization=randomization)
    effort = regret_limit(max_regret, None), evaluations, time_limit, points, replicates, sampling
    options = SearchOptions("frontier", engine, sampler, storage, *effort, threads, scheduler, checkpoint, progress)
    with open_run(study, options) as run:
        reserve(run, run.parameters.frontier.most_plans / 2, 0.0)
        explorer = open_engine(run, two_objectives=True)
        plans, best_mean = conduct(run, lambda: _trace(run, explorer), lambda: _validated(run))
    found: dict[str, Any] = summary(run, best_mean) | {"max_regret": study.search.max_regret, "seed": sampling.seed}
    return Frontier(study=study, plans=plans, **found, seconds=time.perf_counter() - started)


def _aim(run: SearchState, limit: float) -> Risk:
    return run.sizes.target(run.risk._replace(max_regret=limit))


def _ladder(run: SearchState) -> list[Risk]:
    """The limits at which to aim: none, then those that people ask for, as far as they bind."""
    highest = min(run.best(run.target._replace(max_regret=None))[1].regret, run.risk.max_regret or 1.0)
    wanted = {*run.parameters.frontier.limits, run.study.search.max_regret or 0.0, 0.9 * highest, 0.6 * highest}
    limits = sorted(wanted, reverse=True) if highest > run.parameters.frontier.negligible else []
    return [run.target, *(_aim(run, limit) for limit in limits if limit < highest)]


def _thinned(run: SearchState, count: int) -> list[Candidate]:
    """The best at each step of the ladder, then whichever is furthest from those taken."""
    front = [each for each in run.archive.front() if run.risk.rank(run.archive.scores[each])[0] == 0]
    if len(front) <= count:
        return front
    places = np.array([run.archive.scores[each][:2] for each in front])
    places /= np.ptp(places, axis=0) + 1e-300
    bests = [run.best(risk)[0] for risk in _ladder(run)]
    taken = list(dict.fromkeys([0, len(front) - 1, *(front.index(each) for each in bests if each in front)]))
    while len(taken) < count:
        taken.append(int(np.abs(places[:, None] - places[taken]).sum(axis=2).min(axis=1).argmax()))
    return [front[index] for index in sorted(taken)]


def _trace(run: SearchState, engine: Engine) -> None:
    optima = first_optima(run)
    # The study's own limit comes first, in case the run is cut short.
    if (limit := run.study.search.max_regret) is not None and run.binds(risk := _aim(run, limit)):
        local_search(run, run.richest(), risk)
    ladder = _ladder(run)
    for step, risk in enumerate(ladder[1:], 1):
        run.fraction = max(run.fraction, 0.4 * step / len(ladder))
        optima.append(local_search(run, optima[-1], risk))
        if risk.excess(run.best(risk)[1]) > 0:
            del ladder[max(step, 2) :]
            break
    if len(ladder) > 1:
        iterate(run, engine, ladder, optima, run.parameters.frontier.notable)
    engine.record(_thinned(run, run.parameters.frontier.most_plans))


def _within_limits(plan: Evaluation, risk: Risk) -> bool:
    wanted = plan.study.search.min_cvar
    if wanted is not None and plan.distribution._cvar_bound(wanted.level) < wanted.value:
        return False
    return regret_verdict(plan.regret.to_dict(), risk.max_regret) in ("within", None)


def _validated(run: SearchState) -> tuple[tuple[Evaluation, ...], float]:
    """The plans to list, and the highest mean NPV of any."""
    choices, tuning = run.choices, run.parameters.frontier
    # The reference goes first, so that it wins a tie.
    plans = [run.study.reference if run.risk.must_gain else choices.plan(run.constraints.least)]
    found = [run.richest(), *_thinned(run, tuning.most_plans)]
    plans += [choices.plan(choices.canonical(candidate)) for candidate in reversed(found)]
    sampling, replicates = figure_sampling(run), run.options.replicates
    every = value_plans(run.fleet, list(dict.fromkeys(plans)), sampling, replicates, run.workers, compared=False)
    if not (safe := [plan for plan in every if _within_limits(plan, run.risk)]):
        [nearest] = valued(run, [choices.plan([*run.archive.ranked(run.target), *found][0])])
        raise no_feasible_plan(nearest, run.risk)
    # A regret that was never seen may still be above the reference's, which is 0 for certain.
    regrets = [plan.regret.value or 1e-12 * (plan.regret.high or 0.0) for plan in safe]
    front = undominated(Score(plan.mean_npv.value, regret, 0.0) for plan, regret in zip(safe, regrets, strict=True))
    kept, least_gain = [safe[front[-1]]], tuning.worth_a_row * abs(safe[front[0]].mean_npv.value)
    for index in front[-2::-1]:
        if safe[index].mean_npv.value - kept[-1].mean_npv.value > least_gain:
            kept.append(safe[index])
    return tuple(kept), max(plan.mean_npv.value for plan in every)
