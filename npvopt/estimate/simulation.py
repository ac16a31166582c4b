"""Simulates whole fleets: pools add up, history by history."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.groups import FleetSimulator, batches
from npvopt.estimate.sampling import Sampling
from npvopt.model.schedule import Schedule
from npvopt.parallel.workers import Workers, in_batches

_MOST_KEPT = 1 << 22
stretches = batches


def pairing(sampling: Sampling, replicate: int, pool: int, histories: range) -> np.ndarray | slice:
    """Which of a pool's histories goes with which of the fleet's.

    Pools use the same Sobol dimensions. Left in order they would move together, and regret would not converge.
    """
    if pool == 0 or sampling.method == "mc":
        return slice(None)
    key = sampling.key(replicate, "pairing", pool, histories.start)
    return np.random.default_rng(key).permutation(len(histories))


@dataclass
class Tally:
    """Sums over the histories of one plan in one replicate."""

    histories: int = 0
    reference_cost: float = 0.0
    plan_cost: float = 0.0
    regrets: int = 0
    raw_mean: float = 0.0
    squares: float = 0.0  # about raw_mean
    at_most: Any = 0  # histories at or under each threshold
    kept: list[np.ndarray] = field(default_factory=list)

    @property
    def mean_npv(self) -> float:
        return (self.reference_cost - self.plan_cost) / self.histories

    def add(self, other: "Tally") -> None:
        total, gap = self.histories + other.histories, other.raw_mean - self.raw_mean
        self.squares += other.squares + gap**2 * self.histories * other.histories / total
        self.raw_mean += gap * other.histories / total
        self.histories = total
        self.reference_cost += other.reference_cost
        self.plan_cost += other.plan_cost
        self.regrets += other.regrets
        self.at_most = self.at_most + other.at_most
        self.kept += other.kept


class _Job(NamedTuple):
    fleet: FleetSimulator
    schedules: Sequence[Schedule]
    sampling: Sampling
    kept: int
    thresholds: Sequence[float]


def _npvs(job: _Job, replicate: int, histories: range) -> tuple[np.ndarray, float, np.ndarray]:
    """Each plan's NPV in each history; the reference's summed cost; each plan's."""
    npvs = np.zeros((len(job.schedules), len(histories)))
    reference_cost, plan_costs = 0.0, np.zeros(len(job.schedules))
    for group in job.fleet.groups:
        outcomes = group.simulate(list(map(group.share, job.schedules)), job.sampling, replicate, histories)
        reference_cost += outcomes[0].reference_cost
        for row, outcome in enumerate(outcomes):
            npvs[row] += outcome.npvs
            plan_costs[row] += outcome.plan_cost
    return npvs, reference_cost, plan_costs


def _tallies(job: _Job, replicate: int, histories: range) -> Iterator[Tally]:
    npvs, reference_cost, plan_costs = _npvs(job, replicate, histories)
    for npv, plan_cost in zip(npvs, plan_costs, strict=True):
        mean = float(npv.mean())
        yield Tally(
            histories=len(npv),
            reference_cost=reference_cost,
            plan_cost=float(plan_cost),
            regrets=int(np.count_nonzero(npv < 0)),
            raw_mean=mean,
            squares=float(np.square(npv - mean).sum()),
            at_most=np.searchsorted(np.sort(npv), job.thresholds, "right") if len(job.thresholds) else 0,
            kept=[npv[: job.kept - histories.start].copy()] if job.kept > histories.start else [],
        )


def _run_batch(job: _Job, batch: Sequence[tuple[int, range]]) -> list[tuple[int, list[Tally]]]:
    return [(replicate, list(_tallies(job, replicate, histories))) for replicate, histories in batch]


def simulate(
    fleet: FleetSimulator,
    schedules: Sequence[Schedule],
    sampling: Sampling,
    replicates: int,
    workers: Workers,
    *,
    keep: bool = True,
    thresholds: Sequence[float] = (),
) -> list[list[Tally]]:
    """A tally for each plan and replicate, with every plan on the same points.

    With `keep`, tallies hold NPVs for the distribution: all of them up to a few million, then each replicate's first.
    """
    kept = max(_MOST_KEPT // (replicates * min(len(schedules), 16)), 1) if keep else 0
    job = _Job(fleet, schedules, sampling, kept, thresholds)
    pieces = [(replicate, histories) for replicate in range(replicates) for histories in batches(sampling.points)]
    lives = fleet.lives * sampling.points * replicates * (1 + len(schedules))
    totals = [[Tally() for _ in range(replicates)] for _ in schedules]
    for results in workers.map(partial(_run_batch, job), in_batches(workers, pieces, lives)):
        for replicate, tallies in results:
            for plan_totals, tally in zip(totals, tallies, strict=True):
                plan_totals[replicate].add(tally)
    return totals
