"""What a search has spent, and whether it must stop."""

import math
from collections.abc import Callable

from npvopt.search.run.clock import Clock


class Stopped(Exception):
    """The search must end now. The text is the reason, as a result's `stopped` gives it."""


class Budget:
    def __init__(self, clock: Clock, most_evaluations: int | None, stop: Callable[[], bool] | None) -> None:
        self.clock = clock
        self._most_evaluations = most_evaluations or math.inf
        self._stop = stop
        self.evaluations = 0
        self.lives = 0.0
        """Asked for so far, cached or not: a measure of work that is the same on every machine."""
        self.watches_clock = True

    @property
    def evaluations_left(self) -> float:
        return self._most_evaluations - self.evaluations

    @property
    def interrupted(self) -> bool:
        """Whether the caller has asked for the best plan so far."""
        return self._stop is not None and self._stop()

    def share_spent(self, under_way: int) -> float:
        """Of the evaluations or of the time, whichever is more."""
        return max((self.evaluations + under_way) / self._most_evaluations, self.clock.seconds / self.clock.limit)

    def is_late(self) -> bool:
        return self.watches_clock and (self.interrupted or self.clock.passed(self.clock.search_ends))

    def check(self, *, evaluations: int = 0, seconds: float = 0.0) -> None:
        """Stop the search unless it can afford so much more."""
        if evaluations > self.evaluations_left:
            raise Stopped("evaluations")
        if not self.watches_clock:
            return
        if self.interrupted:
            raise Stopped("interrupted")
        if self.clock.passed(self.clock.search_ends, needed=seconds):
            raise Stopped("time_limit")
