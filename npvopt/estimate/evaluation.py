"""Values plans."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from npvopt.estimate.explanation import explain_plan
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.law_uncertainty import law_uncertainty
from npvopt.estimate.levels import limit_results, settle_limits
from npvopt.estimate.results import Comparison, Evaluation
from npvopt.estimate.sampling import MOST_POINTS, Sampling
from npvopt.estimate.simulation import Tally, simulate
from npvopt.estimate.statistics import Distribution, Estimate, mean_estimate, share_estimate
from npvopt.model.arguments import PlanOrPath, StudyOrPath, given_plan, given_study
from npvopt.model.fleet import Fleet
from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule, resolve, schedule
from npvopt.parallel.workers import Workers, open_workers
from npvopt.support.errors import InputError
from npvopt.support.options import whole_number
from npvopt.support.progress import with_progress_bar

_QUANTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_MOST_REPLICATES = 100_000
_USUAL_LIVES = 5e8
_FEWEST_POINTS = 64
# About an hour on one core.
_MOST_LIVES_FOR_PRECISION = 1e11


def replicate_count(sampling: Sampling, replicates: int) -> int:
    """A deterministic method would only repeat itself."""
    checked = whole_number("replicates", replicates, 1, _MOST_REPLICATES)
    return checked if sampling.random else 1


def regret_estimate(tallies: Sequence[Tally], departs: bool) -> Estimate:
    """Unless a plan `departs` from the reference, its regret is 0 by definition, and needs no bound."""
    if not departs:
        return mean_estimate([0.0] * len(tallies))
    return share_estimate([tally.regrets for tally in tallies], tallies[0].histories)


def evaluation_of(
    simulator: FleetSimulator, plan: Plan, actions: Schedule, tallies: Sequence[Tally], sampling: Sampling
) -> Evaluation:
    """A resolved plan's value, from its schedule and a tally of each replicate. It simulates nothing."""
    total = Tally()
    for tally in tallies:
        total.add(tally)
    distribution = Distribution(np.concatenate(total.kept))
    return Evaluation(
        study=simulator.study,
        fleet=simulator.fleet,
        plan=plan,
        mean_npv=mean_estimate([tally.mean_npv for tally in tallies]),
        regret=regret_estimate(tallies, departs=actions != simulator.reference),
        reference_cost=mean_estimate([tally.reference_cost / tally.histories for tally in tallies]),
        plan_cost=mean_estimate([tally.plan_cost / tally.histories for tally in tallies]),
        std_npv=math.sqrt(total.squares / max(total.histories - 1, 1)),
        quantiles=dict(zip(map(str, _QUANTILES), distribution.quantile(_QUANTILES).tolist(), strict=True)),
        cvar=distribution.cvar(),
        distribution=distribution,
        limits=limit_results(simulator, actions, tallies),
        method=sampling.method,
        points=sampling.points,
        replicates=len(tallies),
        seed=sampling.seed,
        conditioning=sampling.conditioning,
        randomization=sampling.randomization,
        seconds=0.0,
    )


def value_plans(
    simulator: FleetSimulator,
    plans: Sequence[Plan],
    sampling: Sampling,
    replicates: int,
    workers: Workers,
    *,
    compared: bool = True,
) -> list[Evaluation]:
    """Each plan on the same points, with its difference from the first when there are several."""
    started = time.perf_counter()
    simulator = simulator.with_limits(settle_limits(simulator.fleet).limits)
    plans = [resolve(simulator.fleet, plan) for plan in plans]
    schedules = [schedule(simulator.fleet, plan) for plan in plans]
    tallied = simulate(simulator, schedules, sampling, replicates, workers)
    means = np.array([[tally.mean_npv for tally in tallies] for tallies in tallied])
    evaluations = []
    for plan, actions, tallies, mean_npvs in zip(plans, schedules, tallied, means, strict=True):
        evaluation = replace(
            evaluation_of(simulator, plan, actions, tallies, sampling),
            law_uncertainty=law_uncertainty(simulator, actions, sampling, replicates, workers, float(mean_npvs.mean())),
            difference=mean_estimate(mean_npvs - means[0]) if compared and len(plans) > 1 else None,
            seconds=time.perf_counter() - started,
        )
        evaluations.append(evaluation)
    return evaluations


def _usual_points(simulator: FleetSimulator, replicates: int) -> int:
    """4096, but fewer where that would take more than a minute or two."""
    affordable = _USUAL_LIVES / (max(simulator.lives, 1) * replicates)
    return 1 << int(math.log2(min(max(affordable, _FEWEST_POINTS), Sampling.points)))


def _wanted_width(precision: float | str, mean_npv: float) -> float:
    text = str(precision).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"precision is {precision!r}: give a width above 0, in money (5) or of the mean ('1%').")
    return number / 100 * abs(mean_npv) if text.endswith("%") else number


def _more_points(simulator: FleetSimulator, result: Evaluation, precision: float | str) -> int:
    """The points to try next, or 0 if the interval is narrow enough."""
    mean = result.mean_npv
    wanted = _wanted_width(precision, mean.value)
    if mean.low is None or mean.high is None:
        raise InputError("precision needs an interval: use mc, rqmc or raqmc, with at least 2 replicates.")
    width = mean.high - mean.low
    if width <= wanted:
        return 0
    most = min(MOST_POINTS, _MOST_LIVES_FOR_PRECISION / (2 * max(simulator.lives, 1) * result.replicates))
    reachable = width * math.sqrt(result.points / most)
    if reachable > wanted or result.points >= most:
        raise InputError(f"precision {precision} would take hours: ask for {1.5 * reachable:.2g} or more.")
    # Quasi-random points may do better than the square-root law, so the steps are kept short.
    growth = 1 << math.ceil(math.log2(min((width / wanted) ** 2, 16)))
    return min(result.points * growth, MOST_POINTS)


@with_progress_bar("Simulating")
def evaluate(
    study: StudyOrPath,
    plan: PlanOrPath | None = None,
    *,
    reference: PlanOrPath | None = None,
    method: str = "raqmc",
    points: int | None = None,
    replicates: int = 16,
    seed: int = 0,
    conditioning: bool = True,
    randomization: str = "scramble",
    precision: float | str | None = None,
    explain: bool = False,
    threads: int | None = None,
    scheduler: Any = None,
) -> Evaluation:
    """Value a plan against the reference, which by default runs every unit to failure.

    Args:
        study: From `load_study`, built in code, or the path of its file.
        plan: The plan to value. By default, the study's own.
        reference: The plan in force, in place of the study's `[reference]`.
        method: "raqmc", "rqmc", "aqmc", "qmc" or "mc".
        points: Simulated histories in each replicate. By default 4096, or fewer for a very large fleet.
        replicates: Independent repeats, whose spread gives the intervals.
        seed: The same seed gives the same numbers, on any number of threads or workers.
        conditioning: Whether control variates narrow the means' intervals.
        randomization: Of the Sobol points: "scramble", or the papers' "shift".
        precision: Adds points until the mean's 95% interval is no wider than this, in money or as a share ("1%").
        explain: Adds each action's worth, the sources of the NPV, the cash flow, the outlook and the stock-outs.
        threads: How many to use. By default, one for each core.
        scheduler: A Dask client or address, to work on a cluster in place of threads.
    """
    started = time.perf_counter()
    sampling = Sampling(method, seed=seed, conditioning=conditioning, randomization=randomization)
    replicates = replicate_count(sampling, replicates)
    given = given_study(study, reference)
    plans = [given_plan(given, plan)]
    simulator = FleetSimulator(settle_limits(Fleet(given)))
    sampling = replace(sampling, points=_usual_points(simulator, replicates) if points is None else points)
    with open_workers(threads, scheduler) as workers:
        [result] = value_plans(simulator, plans, sampling, replicates, workers)
        while precision is not None and (more := _more_points(simulator, result, precision)):
            sampling = replace(sampling, points=more)
            [result] = value_plans(simulator, plans, sampling, replicates, workers)
        explanation = explain_plan(simulator, result.plan, sampling, replicates, workers) if explain else None
    return replace(result, explanation=explanation, seconds=time.perf_counter() - started)


@with_progress_bar("Simulating")
def compare(
    study: StudyOrPath,
    plans: Sequence[PlanOrPath],
    *,
    reference: PlanOrPath | None = None,
    method: str = "raqmc",
    points: int | None = None,
    replicates: int = 16,
    seed: int = 0,
    conditioning: bool = True,
    randomization: str = "scramble",
    threads: int | None = None,
    scheduler: Any = None,
) -> Comparison:
    """Value plans on the same points, so that each difference from the first has a narrow interval of its own.

    Args:
        study: From `load_study`, built in code, or the path of its file.
        plans: Two or more.
        reference: The plan in force, in place of the study's `[reference]`.
        method: "raqmc", "rqmc", "aqmc", "qmc" or "mc".
        points: Simulated histories in each replicate. By default 4096, or fewer for a very large fleet.
        replicates: Independent repeats, whose spread gives the intervals.
        seed: The same seed gives the same numbers, on any number of threads or workers.
        conditioning: Whether control variates narrow the means' intervals.
        randomization: Of the Sobol points: "scramble", or the papers' "shift".
        threads: How many to use. By default, one for each core.
        scheduler: A Dask client or address, to work on a cluster in place of threads.
    """
    if isinstance(plans, Plan | str | os.PathLike) or len(plans) < 2:
        raise InputError("compare needs a list of at least two plans.")
    sampling = Sampling(method, seed=seed, conditioning=conditioning, randomization=randomization)
    replicates = replicate_count(sampling, replicates)
    given = given_study(study, reference)
    listed = [given_plan(given, plan) for plan in plans]
    simulator = FleetSimulator(settle_limits(Fleet(given)))
    sampling = replace(sampling, points=_usual_points(simulator, replicates) if points is None else points)
    with open_workers(threads, scheduler) as workers:
        return Comparison(study=given, plans=tuple(value_plans(simulator, listed, sampling, replicates, workers)))
