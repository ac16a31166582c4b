"""The time that a search has taken, and how it shares out a time limit."""

import math
import time

from numba.core.event import TimingListener

from npvopt.search.parameters import ClosingParameters


class Clock:
    """Counts the seconds since it was made, and those of earlier runs, but not those spent on compiling."""

    def __init__(self, limit: float | None, parameters: ClosingParameters) -> None:
        self.limit = limit or math.inf
        self._parameters = parameters
        self._started = time.monotonic()
        self.compiling = TimingListener()
        self.earlier = 0.0
        self.speed = math.inf
        """Lives a second, as measured."""
        self.closing_begins = self.limit
        self.search_ends = self.limit
        """When the search that is under way must end. Others may follow it."""
        self.closing_share = 1.0
        """The share of its usual work that the validation and the figures have time for."""
        self.has_cut = False
        """Whether the limit has changed anything, so that the result may depend on the machine."""
        self._closing_lives = 0.0
        self._hurried = False

    @property
    def seconds(self) -> float:
        compiled = self.compiling.duration if self.compiling.done else 0.0
        return self.earlier + time.monotonic() - self._started - compiled

    def reserve(self, lives: float, fixed_lives: float) -> None:
        """Keep time for closing: for `lives`, or as many of them as fit, and for `fixed_lives`, which cannot shrink."""
        self._closing_lives = lives
        if self.limit == math.inf:
            return
        tuning = self._parameters
        room = tuning.time_share * self.limit * self.speed
        self._shrink_closing(room)
        self.has_cut |= self.closing_share < 1
        closing_seconds = (min(lives, room) + fixed_lives) / self.speed
        spare_seconds = tuning.spare_share * self.limit
        self.closing_begins = max(self.limit - spare_seconds - closing_seconds, spare_seconds)
        self.search_ends = self.closing_begins

    def give_share(self, share: float) -> None:
        """Let the next of several searches take this share of the time that they have in all."""
        self.search_ends = min(self.seconds + share * self.closing_begins, self.closing_begins)

    def begin_closing(self) -> None:
        """Fit the closing into the time that is left, which is less than was kept if the search has overrun."""
        if self.limit < math.inf:
            seconds_left = (1 - self._parameters.spare_share) * self.limit - self.seconds
            self._shrink_closing(seconds_left * self.speed)

    def hurry(self) -> None:
        """Close with the least work, since the user is waiting."""
        self._hurried = True
        self._shrink_closing(0.0)

    def _shrink_closing(self, lives: float) -> None:
        share = max(lives, self._parameters.least_lives) / max(self._closing_lives, 1.0)
        self.closing_share = min(self.closing_share, share)

    def allows(self, lives: float) -> bool:
        """Whether there is time for more work while closing. A little is always allowed."""
        if lives <= self._parameters.least_lives:
            return True
        deadline = (self.closing_begins + self.limit) / 2
        return not self._hurried and not self.passed(deadline, needed=lives / self.speed)

    def passed(self, deadline: float, needed: float = 0.0) -> bool:
        """Whether work that needs so many seconds would end after a deadline. If so, the caller must skip it."""
        late = self.seconds + needed >= deadline
        self.has_cut |= late
        return late
