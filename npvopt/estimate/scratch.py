"""Memory that each thread keeps for the kernels' working arrays, because fresh pages cost more than a simulation."""

import math
import threading

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE = 64

_kept = threading.local()


def scratch(name: str, dtype: DTypeLike, *shape: int) -> np.ndarray:
    """An array with any contents, good until this thread next asks for that name. It begins on a line of the cache."""
    size = np.dtype(dtype).itemsize * math.prod(shape)
    buffer = _kept.__dict__.get(name)
    if buffer is None or len(buffer) < size:
        room = np.empty(size + size // 4 + _CACHE_LINE, np.uint8)
        buffer = _kept.__dict__[name] = room[-room.ctypes.data % _CACHE_LINE :]
    return np.ndarray(shape, dtype, buffer)
