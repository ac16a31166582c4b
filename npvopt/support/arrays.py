"""The types of arrays, and what numpy lacks."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Records = NDArray[np.void]
"""A structured array. Its name or its comment gives the dtype."""


def ranges(starts: Ints, stops: Ints) -> Ints:
    """The numbers of each `range(start, stop)`, end to end."""
    lengths = stops - starts
    before = np.cumsum(lengths) - lengths
    return np.repeat(starts - before, lengths) + np.arange(lengths.sum())
