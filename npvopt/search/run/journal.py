"""What a killed search needs to go on: the results of its finished pieces of work.

A search is deterministic. To resume, it runs again from the start, and reads each finished piece instead of doing it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from npvopt.parallel.checkpoint import Checkpoint
from npvopt.search.run.clock import Clock
from npvopt.support.errors import InputError

Result = TypeVar("Result")

# Raise this with any change to what the search does: an older journal then gives its best plan as a start.
REVISION = 4


def frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    return tuple(map(frozen, value)) if isinstance(value, list) else value


class Journal:
    def __init__(self, checkpoint: Checkpoint, clock: Clock) -> None:
        self._checkpoint, self._clock = checkpoint, clock
        state = checkpoint.load() or {}
        if state and not (isinstance(state.get("pieces"), dict) and isinstance(state.get("seconds"), float)):
            raise InputError(f"{checkpoint.path}: the file is damaged. Move it away to start again.")
        current, clock.earlier = state.get("revision") == REVISION, state.get("seconds", 0.0)
        self.pieces: dict[str, Any] = {key: frozen(piece) for key, piece in state["pieces"].items()} if current else {}
        self.best_plan: dict[str, Any] | None = state.get("best_plan")
        """Any revision can start from this."""
        self.inherited: dict[str, Any] | None = state.get("inherited") if current else self.best_plan
        self.replayable = True
        """False once the planner has been cut short: a resumed run, which may have more time, then plans again."""

    def once(self, key: str, work: Callable[[], Result]) -> Result:
        if key not in self.pieces:
            self.pieces[key] = work()
            if self._checkpoint.due:
                self.save()
        return self.pieces[key]

    def save(self) -> None:
        state = {"pieces": self.pieces, "best_plan": self.best_plan, "inherited": self.inherited}
        self._checkpoint.save({"revision": REVISION if self.replayable else 0, "seconds": self._clock.seconds, **state})
