"""Counts the pairs of values, one from each of two samples, whose sum is below a threshold."""

import numpy as np

from npvopt.support.compilation import cached


@cached("the simulator")
def pairs_below(first: np.ndarray, second: np.ndarray, threshold: float) -> int:
    """Both samples are sorted, so one pass over each is enough."""
    pairs, partners = 0, len(second)
    for value in first:
        while partners and second[partners - 1] >= threshold - value:
            partners -= 1
        pairs += partners
    return pairs
