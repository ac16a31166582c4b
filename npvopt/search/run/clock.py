"""The time that a search has taken, and how it shares out a time limit."""

import math
import time

from numba.core.event import TimingListener

from npvopt.search.parameters import ClosingParameters


class Clock:
    """Counts the seconds since it was made, and those of earlier runs, but not those that `compiling` hears of."""

    def __init__(self, limit: float | None, parameters: ClosingParameters) -> None:
        self.limit, self._parameters = limit or math.inf, parameters
        self._started, self.compiling = time.monotonic(), TimingListener()
        self.earlier = 0.0
        self.speed = math.inf
        """Lives a second, as measured."""
        self.closing_share = 1.0
        """The share of its usual work that the validation and the figures have time for."""
        self.search_ends = self.limit
        self.has_cut = False
        """Whether the limit has changed anything, so that the result may depend on the machine."""

    @property
    def seconds(self) -> float:
        compiled = self.compiling.duration if self.compiling.done else 0.0
        return self.earlier + time.monotonic() - self._started - compiled

    def reserve(self, lives: float, fixed_lives: float) -> None:
        """Keep time for closing: for `lives`, or as many of them as fit, and for `fixed_lives`, which cannot shrink."""
        if self.limit < math.inf:
            room = self._parameters.time_share * self.limit * self.speed
            self.closing_share = min(max(room, self._parameters.least_lives) / lives, 1.0)
            self.has_cut |= self.closing_share < 1
            left = self.limit * (1 - self._parameters.spare_share) - (min(lives, room) + fixed_lives) / self.speed
            self.search_ends = max(left, self._parameters.spare_share * self.limit)

    def allows(self, lives: float) -> bool:
        """Whether there is time for more work while closing. A little is always allowed."""
        deadline = (self.search_ends + self.limit) / 2
        return lives <= self._parameters.least_lives or not self.passed(deadline, lives / self.speed)

    def passed(self, deadline: float, needed: float = 0.0) -> bool:
        """Whether work that needs so many seconds would end after a deadline. If so, the caller must skip it."""
        late = self.seconds + needed >= deadline
        self.has_cut |= late
        return late
