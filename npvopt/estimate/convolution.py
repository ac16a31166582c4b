"""The distribution of a sum of independent groups' NPVs, from a sample of each.

Pairing the samples history by history uses n of their combinations. Their convolution uses them all, and so has far
less noise. Here the groups form two halves, and the regret counts every pair of a value from each half. Within a half,
two sorted samples are paired by a randomly shifted rank-1 lattice (Cranley and Patterson, 1976). Every combination is
equally likely, so there is no bias; and there are no bins, so an NPV of exactly 0 stays one.
"""

import math
from functools import lru_cache

import numpy as np

from npvopt.estimate.kernel.pairs import pairs_below

_GOLDEN_SECTION = (3 - math.sqrt(5)) / 2
_GENERATORS_TRIED = 64


def _partial_quotients(numerator: int, denominator: int) -> int:
    """The sum of those of the continued fraction. The smaller it is, the more even the lattice."""
    total = 0
    while numerator:
        total += denominator // numerator
        numerator, denominator = denominator % numerator, numerator
    return total


@lru_cache(maxsize=16)
def _lattice(size: int) -> np.ndarray:
    """A permutation whose pairs (i, permutation[i]) fill the square evenly."""
    first = max(round(size * _GOLDEN_SECTION) - _GENERATORS_TRIED // 2, 1)
    coprime = [each for each in range(first, first + _GENERATORS_TRIED) if math.gcd(each, size) == 1]
    return np.arange(size) * min(coprime, key=lambda each: _partial_quotients(each, size)) % size


class PairedSum:
    """Adds groups' NPVs history by history, as the papers do."""

    def __init__(self, size: int) -> None:
        self._total = np.zeros(size)

    def add(self, npvs: np.ndarray) -> None:
        self._total += npvs

    def totals(self, threshold: float) -> tuple[np.ndarray, float]:
        """Equally likely values of the sum, and how many of them are expected to be strictly below `threshold`."""
        return self._total, int(np.count_nonzero(self._total < threshold))


class ConvolvedSum:
    """Adds groups' NPVs as independent variables. `key` seeds the lattices' shifts."""

    def __init__(self, size: int, key: int) -> None:
        self._size, self._random = size, np.random.default_rng(key)
        self._halves: list[np.ndarray] = []

    def add(self, npvs: np.ndarray) -> None:
        if not npvs.any():
            return
        if len(self._halves) < 2:
            self._halves.append(npvs)
        else:
            self._halves = [self._halves[1], self._paired(np.sort(self._halves[0]), np.sort(npvs))]

    def _paired(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + np.roll(second, self._random.integers(self._size))[_lattice(self._size)]

    def totals(self, threshold: float) -> tuple[np.ndarray, float]:
        if len(self._halves) < 2:
            npvs = self._halves[0] if self._halves else np.zeros(self._size)
            return npvs, int(np.count_nonzero(npvs < threshold))
        first, second = map(np.sort, self._halves)
        return self._paired(first, second), pairs_below(first, second, float(threshold)) / self._size
