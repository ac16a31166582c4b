"""Runs the planner's tasks on threads, and tells them when to stop."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.05


class _Abandoned(Exception):
    """Ends a task whose caller has gone, as after Ctrl-C."""


class Threads:
    """So many threads. `stop` is only ever called on the thread that made this object."""

    def __init__(self, count: int, stop: Callable[[], bool] | None = None) -> None:
        self._count, self._stop, self._caller = count, stop, threading.current_thread()
        self._stopped = self._abandoned = False

    def stopped(self) -> bool:
        """Whether to hurry to an answer. Tasks ask often."""
        if self._abandoned:
            raise _Abandoned
        if not self._stopped and self._stop is not None and threading.current_thread() is self._caller:
            self._stopped = bool(self._stop())
        return self._stopped

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """The outcome of each task, in order. A task's own tasks run on its thread."""
        if self._count == 1 or len(tasks) <= 1 or threading.current_thread() is not self._caller:
            return [function(task) for task in tasks]
        with ThreadPoolExecutor(min(self._count, len(tasks))) as executor:
            futures = [executor.submit(function, task) for task in tasks]
            try:
                while wait(futures, _POLL_SECONDS).not_done:
                    self.stopped()
            except BaseException:
                self._abandoned = True
                executor.shutdown(cancel_futures=True)
                raise
        return [future.result() for future in futures]
