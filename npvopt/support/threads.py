"""A pool of local threads. Results come back in the tasks' order, so they never depend on the threads."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from npvopt.support.waiting import is_done_soon

Task = TypeVar("Task")
Result = TypeVar("Result")


class Threads:
    """They use every core, since kernels release the interpreter's lock."""

    lives_per_task = 3e5
    """How many simulated lives make a task worth sending."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._start()

    def _start(self) -> None:
        self._executor = ThreadPoolExecutor(self.count, thread_name_prefix="npvopt")
        self._process = os.getpid()

    def map(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], meanwhile: Callable[[], object] | None = None
    ) -> Iterator[Result]:
        """The result of each task. `meanwhile` is called several times a second while the caller waits for others."""
        if min(self.count, len(tasks)) < 2:
            return map(function, tasks)
        if self._process != os.getpid():  # A forked child inherits the pool without its threads.
            self._start()
        return _in_order(deque(self._executor.submit(function, task) for task in tasks), meanwhile)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


def _in_order(futures: deque[Future[Result]], meanwhile: Callable[[], object] | None) -> Iterator[Result]:
    """The futures' results. Those that have not started are cancelled when the caller stops asking."""
    try:
        while futures:
            if is_done_soon(futures[0]):
                yield futures.popleft().result()
            elif meanwhile is not None:
                meanwhile()
    finally:
        for future in futures:
            future.cancel()
