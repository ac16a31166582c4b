"""Memory that each thread keeps for the kernels' working arrays, because fresh pages cost more than a simulation."""

import math
import threading

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE = 64
_MOST_VIEWS = 512


class _Kept(threading.local):
    def __init__(self) -> None:
        self.buffers: dict[str, np.ndarray] = {}
        # Making a view takes as long as simulating several histories.
        self.views: dict[tuple[str, tuple[int, ...]], np.ndarray] = {}


_kept = _Kept()


def scratch(name: str, dtype: DTypeLike, *shape: int) -> np.ndarray:
    """An array with any contents, good until this thread next asks for that name, which always has the same dtype.

    It begins on a line of the processor's cache.
    """
    views = _kept.views
    if (view := views.get((name, shape))) is not None:
        return view
    size = np.dtype(dtype).itemsize * math.prod(shape)
    if name not in _kept.buffers or len(_kept.buffers[name]) < size:
        room = np.empty(size + size // 4 + _CACHE_LINE, np.uint8)
        _kept.buffers[name] = room[-room.ctypes.data % _CACHE_LINE :]
        views.clear()
    if len(views) > _MOST_VIEWS:
        views.clear()
    view = views[name, shape] = np.ndarray(shape, dtype, _kept.buffers[name])
    return view
