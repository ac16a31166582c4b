"""When the planner must hurry to an answer."""

import copy
import math
import threading
import time
from collections.abc import Callable


class Deadline:
    """It passes after so many `seconds`, or once `stop` is true. That is only called on the thread that made this."""

    def __init__(self, stop: Callable[[], bool] | None = None, seconds: float | None = None) -> None:
        self._stop = stop
        self._caller = threading.current_thread()
        self._stopped = threading.Event()
        self._start = time.perf_counter()
        self._end = math.inf if seconds is None else self._start + seconds

    def passed(self) -> bool:
        if self._stop is not None and threading.current_thread() is self._caller and self._stop():
            self._stopped.set()
        return self._stopped.is_set() or self.seconds_left == 0

    def end(self) -> None:
        """Make it pass now, for every thread and every part."""
        self._stopped.set()

    @property
    def seconds_left(self) -> float:
        return max(self._end - time.perf_counter(), 0.0)

    def part_passed(self, share: float) -> bool:
        """Whether a share of all the time allowed is gone."""
        return time.perf_counter() - self._start > share * (self._end - self._start)

    def part(self, share: float) -> "Deadline":
        """One that passes when a share of the time left is gone."""
        earlier = copy.copy(self)
        earlier._end = time.perf_counter() + share * self.seconds_left
        return earlier

    def of_the_clock(self, least_seconds: float) -> "Deadline":
        """One that a stop does not end, and that leaves some time. It still polls `stop`, which may raise."""

        def poll() -> bool:
            self.passed()
            return False

        later = copy.copy(self)
        later._stopped = threading.Event()
        later._stop = poll
        later._end = max(self._end, time.perf_counter() + least_seconds)
        return later
