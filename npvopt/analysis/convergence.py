"""The estimators' errors against points and time, as Demgne et al. define them (section 4.4 of the English paper).

The error on the mean is |estimate - reference| / |reference|. The error on the cdf is the same ratio, averaged over
NPVs that span the central 95% of the distribution. A random method's errors are averaged over its replicates.
"""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.evaluation import replicate_count
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.results import Result, header
from npvopt.estimate.sampling import METHODS, MOST_POINTS, Sampling
from npvopt.estimate.simulation import simulate
from npvopt.estimate.statistics import Estimate, mean_estimate
from npvopt.model.arguments import PlanOrPath, StudyOrPath, given_plan, given_study
from npvopt.model.checks.advice import warnings
from npvopt.model.fleet import Fleet
from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule, resolve, schedule
from npvopt.model.study import Study
from npvopt.parallel.workers import Threads, Workers, in_batches, open_workers
from npvopt.support.errors import InputError
from npvopt.support.options import whole_number
from npvopt.support.progress import with_progress_bar

_THRESHOLDS = 20
# The reference has 16 replicates of 16 times the most points, so at most a sixteenth of the smallest error.
_REFERENCE = 16
# By default the most points fall as the fleet grows, which keeps a run to seconds.
_LIVES_IN_THE_LARGEST_TRIAL = 2.5e5


@dataclass(frozen=True, kw_only=True)
class Convergence(Result):
    """Each method's errors at each number of points."""

    study: Study = field(repr=False)
    plan: Plan = field(repr=False)
    rows: tuple[dict[str, Any], ...] = field(repr=False)
    """`method`, `points`, `mean_error`, `cdf_error`, and the `seconds` that one core takes for one estimate."""
    slopes: dict[str, float | None]
    """By method, of log(mean_error) on log(points). Plain Monte Carlo's is -0.5."""
    cdf_slopes: dict[str, float | None]
    time_slopes: dict[str, float | None]
    """Of log(mean_error) on log(seconds), over the five largest sizes: set-up takes most of a small one's time."""
    reference: Estimate
    """The mean NPV that errors are measured from."""
    replicates: int
    seed: int
    conditioning: bool
    randomization: str
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        shaped: dict[str, Any] = {
            "plan": self.plan.to_dict(),
            "rows": list(self.rows),
            "reference": self.reference.to_dict(),
        }
        shaped["warnings"] = warnings(Fleet(self.study), self.plan)
        return header("convergence") | {key: value for key, value in vars(self).items() if key != "study"} | shaped


class _Case(NamedTuple):
    simulator: FleetSimulator
    actions: Schedule
    thresholds: Sequence[float]


def _estimates(case: _Case, sampling: Sampling, replicates: int, workers: Workers) -> np.ndarray:
    """A row for each replicate: the mean, then the cdf at each threshold."""
    [tallies] = simulate(
        case.simulator, [case.actions], sampling, replicates, workers, keep=False, thresholds=case.thresholds
    )
    return np.array([np.append(tally.mean_npv, tally.at_most / tally.histories) for tally in tallies])


def _trials(case: _Case, samplings: Sequence[Sampling]) -> list[list[float]]:
    """Each one's seconds, then its estimates. The thread's own clock does not count the waits of a busy machine."""
    alone, rows = Threads(1), []
    _estimates(case, replace(samplings[0], points=1), 1, alone)  # A new worker loads the kernel first.
    for sampling in samplings:
        started = time.thread_time()
        [estimates] = _estimates(case, sampling, 1, alone)
        rows.append([time.thread_time() - started, *estimates])
    return rows


def _reference(
    simulator: FleetSimulator, actions: Schedule, sampling: Sampling, workers: Workers
) -> tuple[_Case, np.ndarray]:
    best = Sampling(points=min(sampling.points * _REFERENCE, MOST_POINTS), seed=sampling.seed, stream="reference")
    [[pilot]] = simulate(simulator, [actions], replace(best, points=min(best.points, 1 << 14)), 1, workers)
    ends = np.quantile(np.concatenate(pilot.kept), [0.025, 0.975], method="inverted_cdf")
    case = _Case(simulator, actions, np.linspace(ends[0], ends[1], _THRESHOLDS).tolist())
    return case, _estimates(case, best, _REFERENCE, workers)


def _row(case: _Case, truth: np.ndarray, sampling: Sampling, replicates: int, workers: Workers) -> dict[str, Any]:
    samplings = [replace(sampling, stream=f"trial {index} of {sampling.points}") for index in range(replicates)]
    batches = in_batches(workers, samplings, 2 * case.simulator.lives * sampling.points * replicates)
    trials = np.concatenate(list(workers.map(partial(_trials, case), batches)))
    errors = np.abs(trials[:, 1:] - truth)[:, truth != 0] / np.abs(truth[truth != 0])
    return {
        "method": sampling.method,
        "points": sampling.points,
        "seconds": float(np.median(trials[:, 0])),
        "mean_error": float(errors[:, 0].mean()),
        "cdf_error": float(errors[:, 1:].mean()),
    }


def _slopes(rows: Sequence[dict[str, Any]], error: str, effort: str) -> dict[str, float | None]:
    slopes = {}
    for method in dict.fromkeys(row["method"] for row in rows):
        pairs = [(row[effort], row[error]) for row in rows if row["method"] == method and row[effort] * row[error] > 0]
        fits = len({x for x, _ in pairs}) > 1
        slopes[method] = float(np.polyfit(*np.log(pairs).T, deg=1)[0]) if fits else None  # type: ignore[call-overload]
    return slopes


def _sizes(simulator: FleetSimulator, points: int | None) -> list[int]:
    if points is None:
        points = 1 << min(max(int(math.log2(_LIVES_IN_THE_LARGEST_TRIAL / max(simulator.lives, 1))), 6), 14)
    bits = (whole_number("points", points, 2, MOST_POINTS) - 1).bit_length()
    return [*(1 << bit for bit in range(min(max(bits - 4, 0), 6), bits)), int(points)]


@with_progress_bar("Measuring")
def convergence(
    study: StudyOrPath,
    plan: PlanOrPath | None = None,
    *,
    reference: PlanOrPath | None = None,
    methods: Sequence[str] = tuple(METHODS),
    points: int | None = None,
    replicates: int = 32,
    seed: int = 0,
    conditioning: bool = True,
    randomization: str = "scramble",
    threads: int | None = None,
    scheduler: Any = None,
    progress: Callable[[float], object] | None = None,
) -> Convergence:
    """Measure each method's errors on a plan as the points double.

    Args:
        study: From `load_study`, built in code, or the path of its file.
        plan: The plan to value. By default, the study's own.
        reference: The plan in force, in place of the study's `[reference]`.
        methods: Those to measure. By default, all five.
        points: The most points. By default, as many as keep the run to seconds.
        replicates: The estimates over which a random method's errors are averaged.
        seed: The same seed gives the same numbers, on any number of threads or workers.
        conditioning: Whether control variates narrow the means' intervals.
        randomization: Of the Sobol points: "scramble", or the papers' "shift".
        threads: How many to use. By default, one for each core.
        scheduler: A Dask client or address, to work on a cluster in place of threads.
        progress: Called with the share of the work that is done.
    """
    started = time.perf_counter()
    fleet = Fleet(given_study(study, reference)).with_limits(())
    simulator = FleetSimulator(fleet)
    resolved = resolve(fleet, given_plan(fleet.study, plan))
    actions = schedule(fleet, resolved)
    sizes = _sizes(simulator, points)
    names = [methods] if isinstance(methods, str) else methods or tuple(METHODS)
    samplings = list(
        dict.fromkeys(Sampling(name, size, seed, conditioning, randomization) for name in names for size in sizes)
    )
    counts = [replicate_count(sampling, replicates) for sampling in samplings]
    no_mean = (
        "Errors are relative to a plan's mean NPV, which is 0 here. Give a plan that acts, in [plan] or by --plan."
    )
    if actions == fleet.reference:
        raise InputError(no_mean)
    efforts = np.cumsum([_REFERENCE**2 * sizes[-1], *np.multiply([each.points for each in samplings], counts)])
    rows = []
    with open_workers(threads, scheduler) as workers:
        case, references = _reference(simulator, actions, samplings[-1], workers)
        truth = mean_estimate(references[:, 0])
        if not truth.value:
            raise InputError(no_mean)
        if abs(truth.value) < 10 * (truth.stderr or 0):
            logging.getLogger("npvopt").warning("The mean NPV is so near 0 that errors relative to it say little.")
        for sampling, count, done in zip(samplings, counts, efforts, strict=False):
            if progress:
                progress(float(done / efforts[-1]))
            rows.append(_row(case, references.mean(axis=0), sampling, count, workers))
    return Convergence(
        study=fleet.study,
        plan=resolved,
        rows=tuple(rows),
        slopes=_slopes(rows, "mean_error", "points"),
        cdf_slopes=_slopes(rows, "cdf_error", "points"),
        time_slopes=_slopes([row for row in rows if row["points"] >= sizes[-1] / 16], "mean_error", "seconds"),
        reference=truth,
        replicates=int(replicates),
        seed=samplings[0].seed,
        conditioning=samplings[0].conditioning,
        randomization=samplings[0].randomization,
        seconds=time.perf_counter() - started,
    )
