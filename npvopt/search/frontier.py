"""The plans that trade mean NPV against regret."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.results import Evaluation
from npvopt.estimate.sampling import Sampling
from npvopt.model.options import whole_number
from npvopt.model.study import Study
from npvopt.model.verdict import regret_verdict
from npvopt.search.engines.interface import open_engine
from npvopt.search.local.descent import descend
from npvopt.search.local.iterated import Restarts, first_optima, judged, local_search
from npvopt.search.options import USUAL_POINTS, SearchOptions
from npvopt.search.reasons import no_feasible_plan
from npvopt.search.results import Frontier, Progress
from npvopt.search.scoring.archive import undominated
from npvopt.search.scoring.risk import Risk, Score, regret_limit
from npvopt.search.session import conduct, open_run
from npvopt.search.space.decisions import Candidate
from npvopt.search.state import SearchState

_ROUND_LIMITS = (0.7, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.075, 0.05, 0.03, 0.02, 0.01, 0.005, 0.001, 0.0)
_FIRST_LIMITS = (0.1, 0.01)
_MOST_PLANS = 30
_WORTH_A_ROW = 5e-4
_IDLE_EPOCHS = 2
_FORCED_MOVES = 2
_NOTABLE = 2e-3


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
        points: Histories in each replicate of the figures reported. By default 4096.
        replicates: Independent replicates of the figures reported, at least 2.
        seed: The same seed gives the same plans, on any number of threads or workers.
        conditioning: Whether control variates reduce the noise of the mean.
        randomization: How Sobol points are randomised: "scramble" or "shift".
        threads: How many cores to use. By default all.
        scheduler: A Dask client or address, whose workers then simulate.
        checkpoint: A file that keeps the search's state. One that exists is resumed.
        progress: Called several times a second with a `Progress`.

    Raises:
        NoFeasiblePlan: No plan meets the limits, and doing nothing is not allowed either.
    """
    started = time.perf_counter()
    sampling = Sampling(method, USUAL_POINTS if points is None else points, seed, conditioning, randomization)
    cut = regret_limit(max_regret, None)
    options = SearchOptions(
        "frontier", engine, sampler, storage, cut, evaluations, time_limit, sampling, True, replicates, progress
    )
    whole_number("replicates", replicates, 2)  # Its plans are validated by their intervals.
    with open_run(study, options, threads, scheduler, checkpoint) as run:
        run.closing_lives = run.fleet.lives * sampling.points * options.replicates * _MOST_PLANS / 2
        stopped, plans = conduct(run, lambda: _trace(run), lambda stopped: (stopped, _validated(run)))
    return Frontier(
        study=study,
        plans=plans,
        engine=options.engine,
        max_regret=study.search.max_regret,
        evaluations=run.evaluations,
        stopped=stopped,
        seed=sampling.seed,
        seconds=time.perf_counter() - started,
    )


def _aim(run: SearchState, limit: float) -> Risk:
    return run.sizes.target(run.risk._replace(max_regret=limit))


def _ladder(run: SearchState) -> list[Risk]:
    """The limits at which to aim: none, then those that people ask for, as far as they bind."""
    highest = min(run.best(run.target._replace(max_regret=None))[1].regret, run.risk.max_regret or 1.0)
    wanted = {*_ROUND_LIMITS, run.fleet.study.search.max_regret or 0.0, 0.9 * highest, 0.6 * highest}
    limits = sorted((limit for limit in wanted if limit < highest), reverse=True)
    return [run.target, *(_aim(run, limit) for limit in limits)]


def _front(run: SearchState) -> list[Candidate]:
    return [each for each in run.archive.front() if run.risk.rank(run.archive.scores[each])[0] == 0]


def _thinned(run: SearchState, count: int) -> list[Candidate]:
    """The best at each step of the ladder, then whichever is furthest from those taken."""
    front = _front(run)
    if len(front) <= count:
        return front
    places = np.array([run.archive.scores[each][:2] for each in front])
    places /= np.ptp(places, axis=0) + 1e-300
    bests = [run.best(risk)[0] for risk in _ladder(run)]
    taken = list(dict.fromkeys([0, len(front) - 1, *(front.index(each) for each in bests if each in front)]))
    while len(taken) < count:
        taken.append(int(np.abs(places[:, None] - places[taken]).sum(axis=2).min(axis=1).argmax()))
    return [front[index] for index in sorted(taken)]


def _trace(run: SearchState) -> None:
    engine, (free, _), restarts = open_engine(run, two_objectives=True), first_optima(run), Restarts(run)
    if not free:
        return
    # A few steps far apart come first, in case the run is cut short.
    for limit in dict.fromkeys((run.fleet.study.search.max_regret, *_FIRST_LIMITS)):
        if limit is not None and limit < run.best(run.target)[1].regret:
            risk = _aim(run, limit)
            descend(run, run.best(risk)[0], risk, 1)
    restarts.force(run.target, _FORCED_MOVES)
    ladder, optimum = _ladder(run), run.best(run.target)[0]
    for step, risk in enumerate(ladder[1:], 1):
        run.fraction = max(run.fraction, 0.4 * step / len(ladder))
        optimum = local_search(run, optimum, risk)
        if risk.excess(run.best(risk)[1]) > 0:
            ladder = ladder[: step + 1]
            break
    idle, polished = 0, set(free)
    while idle < _IDLE_EPOCHS:
        run.fraction = max(run.fraction, 0.5 + 0.4 * idle / _IDLE_EPOCHS)
        before = _worth(run, ladder)
        judged(run, engine.explore(list(dict.fromkeys([*_thinned(run, 2 * _MOST_PLANS), *free]))))
        for risk in ladder:
            if (best := run.best(risk)[0]) not in polished:
                polished |= {best, local_search(run, best, risk), run.best(risk)[0]}
        for step in run.round(lambda random: tuple(random.choices(range(len(ladder)), k=2))):
            restarts.force(ladder[step], _FORCED_MOVES)
            restarts.perturb(ladder[step])
        idle = 0 if max(_worth(run, ladder) - before) > _NOTABLE * max(abs(before)) else idle + 1
    engine.record(_thinned(run, _MOST_PLANS))


def _worth(run: SearchState, ladder: Sequence[Risk]) -> np.ndarray:
    scores = [run.best(risk)[1] for risk in ladder]
    return np.array([0.0 if risk.excess(score) else score.mean_npv for risk, score in zip(ladder, scores, strict=True)])


def _within_limits(plan: Evaluation, risk: Risk) -> bool:
    wanted = plan.study.search.min_cvar
    if wanted is not None and plan.distribution._cvar_bound(wanted.level) < wanted.value:
        return False
    return regret_verdict(plan.regret.to_dict(), risk.max_regret) in ("within", None)


def _validated(run: SearchState) -> tuple[Evaluation, ...]:
    choices, options = run.choices, run.options
    candidates = [*_thinned(run, _MOST_PLANS), choices.empty]
    plans = list(dict.fromkeys(choices.plan(choices.canonical(candidate)) for candidate in candidates))
    # The empty plan goes first, so that it wins a tie.
    valued = value_plans(run.fleet, plans[::-1], options.sampling, options.replicates, run.workers, compared=False)
    if not (safe := [plan for plan in valued if _within_limits(plan, run.risk)]):
        closest = [choices.plan(candidate) for candidate in run.archive.ranked(run.target)[:1]] or [choices.fixed]
        [nearest] = value_plans(run.fleet, closest, options.sampling, options.replicates, run.workers)
        raise no_feasible_plan(nearest, run.risk)
    # A regret that was never seen may still be above the empty plan's, which is 0 for certain.
    regrets = [plan.regret.value or 1e-12 * (plan.regret.high or 0.0) for plan in safe]
    front = undominated(Score(plan.mean_npv.value, regret, 0.0) for plan, regret in zip(safe, regrets, strict=True))
    kept, least_gain = [safe[front[-1]]], _WORTH_A_ROW * abs(safe[front[0]].mean_npv.value)
    for index in front[-2::-1]:
        if safe[index].mean_npv.value - kept[-1].mean_npv.value > least_gain:
            kept.append(safe[index])
    return tuple(kept)
