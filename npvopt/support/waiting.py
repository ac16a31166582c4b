"""Waits that Ctrl-C can end. Windows acts on it only once a wait on a lock is over, so these wait in short steps."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Any, TypeVar

Result = TypeVar("Result")

_SECONDS_PER_STEP = 0.2


def is_done_soon(future: Any) -> bool:
    """Wait one step for a future of Python's or Dask's, and say whether it has finished."""
    with suppress(TimeoutError):
        future.exception(timeout=_SECONDS_PER_STEP)
    return future.done()


def result_of(future: Future[Result]) -> Result:
    """Wait for a future's result, or raise its exception."""
    while not is_done_soon(future):
        pass
    return future.result()


def call_interruptibly(function: Callable[[], Result]) -> Result:
    """Call a function that waits in long steps. It runs on a thread of its own, which Ctrl-C abandons."""
    future = Future[Result]()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=call, name="npvopt-wait", daemon=True).start()
    return result_of(future)
