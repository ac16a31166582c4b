"""Runs a sensitivity study's tasks in stages, and remembers the finished ones for `--resume`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from npvopt.parallel.checkpoint import Checkpoint
from npvopt.parallel.workers import Workers


class StageProgress(NamedTuple):
    stage: str
    fraction: float
    """How much of this stage is done, from 0 to 1."""


class Tasks:
    def __init__(
        self, workers: Workers, checkpoint: Checkpoint, progress: Callable[[StageProgress], None] | None
    ) -> None:
        self._workers = workers
        self._checkpoint = checkpoint
        self.tell = progress or (lambda _: None)
        self._done: dict[str, list[Any]] = checkpoint.load() or {}

    def run(self, stage: str, function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
        """Results must be JSON. They come in the tasks' order, so a stage's state is just those it has so far."""
        results = self._done.setdefault(stage, [])
        if waiting := tasks[len(results) :]:
            self.tell(StageProgress(stage, len(results) / len(tasks)))
            try:
                for result in self._workers.map(function, waiting):
                    results.append(result)
                    if self._checkpoint.due:
                        self._checkpoint.save(self._done)
                    self.tell(StageProgress(stage, len(results) / len(tasks)))
            finally:
                self._checkpoint.save(self._done)
        return results

    def once(self, stage: str, function: Callable[[], Any]) -> Any:
        """A step that runs here, because it uses the workers itself."""
        if stage not in self._done:
            self._done[stage] = [function()]
            self._checkpoint.save(self._done)
        return self._done[stage][0]
