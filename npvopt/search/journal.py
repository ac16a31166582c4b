"""What a killed search needs to go on: the results of its finished pieces of work.

A search is deterministic. To resume, it runs again from the start, and reads each finished piece instead of doing it.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from npvopt.model.errors import InputError
from npvopt.parallel.checkpoint import Checkpoint

Result = TypeVar("Result")

# Raise this with any change to what the search does: an older journal then gives its best plan as a start.
REVISION = 1
_KINDS = {"pieces": dict, "tables": list, "seconds": float}


def frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    return tuple(map(frozen, value)) if isinstance(value, list) else value


class Journal:
    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint
        state = checkpoint.load() or {}
        current = state.get("revision") == REVISION
        if current and not all(isinstance(state.get(key), kind) for key, kind in _KINDS.items()):
            raise InputError(f"{checkpoint.path}: the file is damaged. Move it away to start again.")
        self.pieces: dict[str, Any] = {key: frozen(piece) for key, piece in state["pieces"].items()} if current else {}
        self.tables: list[list[tuple[float, ...]]] = [list(frozen(t)) for t in state["tables"]] if current else []
        """The scores of the round under way."""
        self.best_plan: dict[str, Any] | None = state.get("best_plan")
        """Any revision can start from this."""
        self.inherited: dict[str, Any] | None = state.get("inherited") if current else self.best_plan
        self._started = time.monotonic() - state.get("seconds", 0.0)

    @property
    def seconds(self) -> float:
        """Spent so far, before any kill too."""
        return time.monotonic() - self._started

    def once(self, key: str, work: Callable[[], Result]) -> Result:
        if key not in self.pieces:
            self.pieces[key] = work()
            self.save_if_due()
        return self.pieces[key]

    def save_if_due(self) -> None:
        if self._checkpoint.due:
            self.save()

    def save(self) -> None:
        names = ("pieces", "tables", "best_plan", "inherited", "seconds")
        self._checkpoint.save({"revision": REVISION, **{name: getattr(self, name) for name in names}})
