"""Values plans on a whole fleet: its groups' NPVs, and the set-up costs, add up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from npvopt.estimate.books import Books, PoolBooks, new_counts
from npvopt.estimate.convolution import ConvolvedSum, PairedSum
from npvopt.estimate.groups import FleetSimulator, Outcome, batches
from npvopt.estimate.kernel.pairs import pairs_below
from npvopt.estimate.sampling import Sampling
from npvopt.model.costs import setup_value
from npvopt.model.schedule import Schedule
from npvopt.parallel.workers import Workers, in_batches

_MOST_KEPT = 1 << 22
# A loss below this share of the reference's cost is rounding, and no regret.
_ROUNDING = 1e-12


@dataclass
class Tally:
    """Sums over the histories of one plan in one replicate."""

    histories: int = 0
    reference_cost: float = 0.0
    plan_cost: float = 0.0
    regrets: float = 0  # A convolution counts a history in part.
    raw_mean: float = 0.0
    squares: float = 0.0  # about raw_mean
    at_most: np.ndarray | int = 0  # histories at or under each threshold
    kept: list[np.ndarray] = field(default_factory=list)
    levels: np.ndarray = field(default_factory=partial(np.zeros, 0))  # A mean for each of the simulator's `rows`.
    reference_levels: np.ndarray = field(default_factory=partial(np.zeros, 0))

    @property
    def mean_npv(self) -> float:
        return (self.reference_cost - self.plan_cost) / self.histories

    def add(self, other: "Tally") -> None:
        total = self.histories + other.histories
        if self.histories:
            share = other.histories / total
            self.levels = self.levels + share * (other.levels - self.levels)
            self.reference_levels = self.reference_levels + share * (other.reference_levels - self.reference_levels)
        else:
            self.levels = other.levels
            self.reference_levels = other.reference_levels
        gap = other.raw_mean - self.raw_mean
        self.squares += other.squares + gap**2 * self.histories * other.histories / total
        self.raw_mean += gap * other.histories / total
        self.histories = total
        self.reference_cost += other.reference_cost
        self.plan_cost += other.plan_cost
        self.regrets += other.regrets
        self.at_most = self.at_most + other.at_most
        self.kept += other.kept


def convolves(sampling: Sampling) -> bool:
    """Plain Monte Carlo, and any method without its control variates, pairs histories as the papers do."""
    return sampling.conditioning and sampling.method != "mc"


class FleetSum:
    """One plan's outcomes in a batch of histories, added group by group to the set-up costs of each side."""

    def __init__(self, sampling: Sampling, replicate: int, histories: range, setups: tuple[float, float]) -> None:
        self._size = size = len(histories)
        self._reference_cost = setups[0] * size
        self._plan_cost = setups[1] * size
        self._levels: np.ndarray | None = None  # The plan's, then the reference's.
        self._setups_saved = setups[0] - setups[1]
        key = sampling.key(replicate, "lattice", histories.start)
        self._npvs = ConvolvedSum(size, key) if convolves(sampling) else PairedSum(size)

    def add(self, outcome: Outcome) -> None:
        self._npvs.add(outcome.npvs)
        self._reference_cost += outcome.reference_cost
        self._plan_cost += outcome.plan_cost
        if self._levels is None:
            self._levels = np.zeros((2, len(outcome.levels)))
        if len(outcome.levels):
            self._levels += outcome.levels, outcome.reference_levels

    def tally(self, kept: int = 0, thresholds: Sequence[float] = ()) -> Tally:
        """With at most `kept` of the NPVs, taken at random."""
        npvs, regrets = self._npvs.totals(-self._setups_saved - _ROUNDING * abs(self._reference_cost) / self._size)
        npvs = npvs + self._setups_saved
        mean = float(npvs.mean())
        at_most = np.searchsorted(np.sort(npvs), thresholds, "right") if len(thresholds) else 0
        squares = float(np.square(npvs - mean).sum())
        if 0 < kept < self._size:
            npvs = np.random.default_rng(kept).choice(npvs, kept, replace=False)
        levels, reference_levels = np.zeros((2, 0)) if self._levels is None else self._levels
        return Tally(
            histories=self._size,
            reference_cost=self._reference_cost,
            plan_cost=self._plan_cost,
            regrets=regrets,
            raw_mean=mean,
            squares=squares,
            at_most=at_most,
            kept=[npvs] if kept > 0 else [],
            levels=levels,
            reference_levels=reference_levels,
        )


class _Request(NamedTuple):
    simulator: FleetSimulator
    schedules: Sequence[Schedule]
    setups: Sequence[tuple[float, float]]
    sampling: Sampling
    kept: int
    thresholds: Sequence[float]


def _tallies(request: _Request, replicate: int, histories: range) -> list[Tally]:
    sums = [FleetSum(request.sampling, replicate, histories, setups) for setups in request.setups]
    for group in request.simulator.groups:
        plans = list(map(group.share, request.schedules))
        outcomes = group.simulate(
            plans, request.sampling, replicate, histories, shuffled=not convolves(request.sampling)
        )
        for total, outcome in zip(sums, outcomes, strict=True):
            total.add(outcome)
    return [total.tally(request.kept - histories.start, request.thresholds) for total in sums]


def _run_task(request: _Request, task: Iterable[tuple[int, range]]) -> list[tuple[int, list[Tally]]]:
    return [(replicate, _tallies(request, replicate, histories)) for replicate, histories in task]


def simulate(
    simulator: FleetSimulator,
    schedules: Sequence[Schedule],
    sampling: Sampling,
    replicates: int,
    workers: Workers,
    *,
    keep: bool = True,
    thresholds: Sequence[float] = (),
) -> list[list[Tally]]:
    """A tally for each plan and replicate, with every plan on the same points.

    With `keep`, tallies hold NPVs for the distribution: all of them up to a few million, then some of each replicate.
    """
    kept = max(_MOST_KEPT // (replicates * min(len(schedules), 16)), 1) if keep else 0
    reference, *setups = (setup_value(simulator.fleet, each) for each in (simulator.reference, *schedules))
    request = _Request(simulator, schedules, [(reference, each) for each in setups], sampling, kept, thresholds)
    pieces = [(replicate, histories) for replicate in range(replicates) for histories in batches(sampling.points)]
    lives = simulator.lives * sampling.points * replicates * (1 + len(schedules))
    totals = [[Tally() for _ in range(replicates)] for _ in schedules]
    for results in workers.map(partial(_run_task, request), in_batches(workers, pieces, lives)):
        for replicate, tallies in results:
            for plan_totals, tally in zip(totals, tallies, strict=True):
                plan_totals[replicate].add(tally)
    return totals


def load_kernels(simulator: FleetSimulator) -> None:
    """Compile or load every kernel that a study needs, those of an explanation included."""
    sampling = Sampling(points=2)
    for group in simulator.groups:
        next(group.blocks(group.reference, sampling, 0, range(sampling.points)))
    first = simulator.groups[0]
    books = Books([PoolBooks(counts=new_counts(pool.hazards)) for pool in first.pools])
    next(first.blocks(first.reference, sampling, 0, range(sampling.points), books=books))
    pairs_below(np.zeros(1), np.zeros(1), 0.0)
