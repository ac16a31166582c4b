"""What a killed search needs to go on: the results of its finished pieces of work.

A search is deterministic. To resume, it runs again from the start, and reads each finished piece instead of doing it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from npvopt.parallel.checkpoint import Checkpoint
from npvopt.search.run.clock import Clock
from npvopt.support.errors import InputError

Piece = TypeVar("Piece")

# Raise this with any change to what the search does: an older journal then gives its best plan as a start.
REVISION = 8


def _frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


class Journal:
    def __init__(self, checkpoint: Checkpoint, clock: Clock) -> None:
        self._checkpoint = checkpoint
        self._clock = clock
        state = checkpoint.load() or {}
        if state and not (isinstance(state.get("pieces"), dict) and isinstance(state.get("seconds"), float)):
            raise InputError(f"{checkpoint.path}: the file is damaged. Move it away to start again.")
        clock.earlier = state.get("seconds", 0.0)
        self.replayable = True
        """False once the planner has been cut short: a resumed run, which may have more time, then plans again."""
        self.best_plan: dict[str, Any] | None = state.get("best_plan")
        """Any revision can start from this."""
        self.inherited = self.best_plan
        """The best plan of a run that could not be replayed."""
        self.section = "search"
        """Tells apart the pieces of several searches in one run."""
        self._pieces: dict[str, Any] = {}
        if state.get("revision") == REVISION:
            self.inherited = state.get("inherited")
            self._pieces = {key: _frozen(piece) for key, piece in state["pieces"].items()}

    def once(self, key: str, work: Callable[[], Piece]) -> Piece:
        """The result of `work`, unless it is stored. A stored record comes back as a plain tuple."""
        key = f"{self.section}: {key}"
        if key not in self._pieces:
            self._pieces[key] = work()
            if self._checkpoint.due:
                self.save()
        return self._pieces[key]

    def save(self) -> None:
        self._checkpoint.save(
            {
                "revision": REVISION if self.replayable else 0,
                "seconds": self._clock.seconds,
                "pieces": self._pieces,
                "best_plan": self.best_plan,
                "inherited": self.inherited,
            }
        )
