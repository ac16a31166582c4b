"""Where independent tasks run. Results come back in the tasks' order, so they never depend on the workers."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from npvopt.support.options import whole_number
from npvopt.support.threads import Threads

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers(Protocol):
    """Local threads or a cluster, behind one `map`."""

    count: int
    """How many tasks can run at once."""
    lives_per_task: float
    """How many simulated lives make a task worth sending."""

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        """The result of `function` for each task, in order. Both arguments must pickle."""


def thread_count(threads: int | None) -> int:
    """The number of threads asked for, checked, or else the number of cores that this process may use."""
    if threads is not None:
        return whole_number("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(threads: int | None = None, scheduler: Any = None) -> Iterator[Workers]:
    """Local threads, or the workers of a Dask scheduler given by address or client."""
    if scheduler is not None:
        from npvopt.parallel.cluster import connect

        with connect(scheduler) as cluster:
            yield cluster
        return
    local = Threads(thread_count(threads))
    try:
        yield local
    finally:
        local.close()


def in_batches(workers: Workers, items: Sequence[Task], lives: float) -> list[Sequence[Task]]:
    """Split items that simulate `lives` in all into runs of neighbours, each worth a task."""
    count = min(len(items), max(workers.count, round(lives / workers.lives_per_task)))
    return [items[len(items) * index // count : len(items) * (index + 1) // count] for index in range(count)]
