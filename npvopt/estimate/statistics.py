"""From replicates to estimates with intervals, and the NPV's distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # It loads scipy.special on first use, so a fit can take `Estimate` from here at no cost.
from numpy.typing import ArrayLike

from npvopt.support.errors import InputError

# With fewer cases of the rarer outcome than this, replicates say too little about their own spread.
_FEW_CASES = 100
_BINS = 80


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval. A deterministic method or a single replicate gives the value alone."""

    value: float
    stderr: float | None = None
    low: float | None = None
    high: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def mean_estimate(replicates: ArrayLike, level: float = 0.975) -> Estimate:
    """Student's interval over independent replicates. Each end holds with the confidence `level`."""
    values = np.asarray(replicates, float)
    mean = float(values.mean())
    if len(values) < 2:
        return Estimate(mean)
    stderr = float(values.std(ddof=1)) / math.sqrt(len(values))
    reach = float(scipy.special.stdtrit(len(values) - 1, level)) * stderr
    return Estimate(mean, stderr, mean - reach, mean + reach)


def mean_estimates(replicates: np.ndarray) -> list[Estimate]:
    """The same for each column of an array (replicates, quantities), at the usual level."""
    means = replicates.mean(axis=0).tolist()
    if len(replicates) < 2:
        return [Estimate(mean) for mean in means]
    errors = standard_errors(replicates).tolist()
    factor = float(scipy.special.stdtrit(len(replicates) - 1, 0.975))
    return [
        Estimate(mean, stderr=error, low=mean - factor * error, high=mean + factor * error)
        for mean, error in zip(means, errors, strict=True)
    ]


def standard_errors(replicates: np.ndarray) -> np.ndarray:
    """Of the means over the first axis. Replicates that agree have an error of exactly 0."""
    return (replicates - replicates[0]).std(axis=0, ddof=1) / math.sqrt(len(replicates))


def share_estimate(counts: Sequence[float], points: int, level: float = 0.975) -> Estimate:
    """A probability from each replicate's count of cases. Each end of its interval holds with the confidence `level`.

    Near 0 or 1, or when all replicates agree, the interval also holds Clopper and Pearson's.
    """
    student = mean_estimate(np.asarray(counts) / points, level)
    if student.low is None or student.high is None:
        return student
    low, high, cases, trials = student.low, student.high, math.fsum(counts), len(counts) * points
    if min(cases, trials - cases) < _FEW_CASES or not student.stderr:
        low = min(low, float(scipy.special.betaincinv(cases, trials - cases + 1, 1 - level)) if cases else 0.0)
        high = max(high, float(scipy.special.betaincinv(cases + 1, trials - cases, level)) if cases < trials else 1.0)
    return Estimate(student.value, student.stderr, max(low, 0.0), min(high, 1.0))


def tail(npvs: np.ndarray, level: float) -> tuple[float, float]:
    """The mean of the worst `level` of the NPVs, and its standard error times the root of their number.

    The history on the border counts in part.
    """
    whole = min(int(level * len(npvs)), len(npvs) - 1)
    ordered = np.partition(npvs, whole)
    shortfalls = (ordered[whole] - ordered[:whole]) / level
    mean, square = float(shortfalls.sum()) / len(npvs), float(np.square(shortfalls).sum()) / len(npvs)
    return float(ordered[whole]) - mean, math.sqrt(max(square - mean**2, 0.0))


def _plain(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values


class Distribution:
    """The NPV's distribution, from the raw histories. Its functions take a number or an array."""

    def __init__(self, npvs: np.ndarray) -> None:
        self._npvs = np.sort(npvs)

    def cdf(self, npv: ArrayLike) -> Any:
        """P(NPV ≤ npv)."""
        return _plain(np.searchsorted(self._npvs, np.asarray(npv), "right") / len(self._npvs))

    def quantile(self, level: ArrayLike) -> Any:
        levels = np.asarray(level, float)
        if not np.all((levels >= 0) & (levels <= 1)):
            raise InputError(f"A quantile's level is {level!r}: give a fraction from 0 to 1, such as 0.05.")
        return _plain(self._npvs[np.maximum(np.ceil(levels * len(self._npvs)).astype(int) - 1, 0)])

    def density(self, npv: ArrayLike) -> Any:
        """The cdf's slope over a window of the Freedman–Diaconis width. A value with a mass of its own is a spike."""
        spread = self.quantile(0.75) - self.quantile(0.25) or self._npvs[-1] - self._npvs[0] or 1.0
        half, at = spread / len(self._npvs) ** (1 / 3), np.asarray(npv, float)
        return _plain((self.cdf(at + half) - self.cdf(at - half)) / (2 * half))

    def cvar(self, level: float = 0.05) -> float:
        """The mean of the worst `level` of the NPVs."""
        if not 0 < level <= 1:
            raise InputError(f"The CVaR's level is {level!r}: give a fraction above 0 and up to 1, such as 0.05.")
        return tail(self._npvs, level)[0]

    def _cvar_bound(self, level: float) -> float:
        """A lower 95% bound."""
        cvar, spread = tail(self._npvs, level)
        return cvar - 1.96 * spread / math.sqrt(len(self._npvs))

    def to_dict(self) -> dict[str, Any]:
        """A histogram of the central 99.8%. Its edges are multiples of one width, so no bar straddles 0."""
        low, high = self.quantile([0.001, 0.999])
        width = (high - low) / _BINS or max(abs(high), 1.0) / _BINS
        edges = width * np.arange(math.floor(low / width), math.floor(high / width) + 2)
        below = np.searchsorted(self._npvs, edges) / len(self._npvs)
        return {"edges": edges.tolist(), "density": (np.diff(below) / width).tolist(), "cdf": self.cdf(edges).tolist()}
