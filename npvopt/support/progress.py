"""A progress bar in a notebook. It is plain HTML, so it needs no widgets, and it goes when the call ends."""

import functools
import html
import inspect
import sys
import time
from collections.abc import Callable
from threading import Event, Lock, Thread
from typing import Any, ParamSpec, Protocol, TypeVar

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

# A quicker call shows nothing, so that a loop of them does not flicker.
_SECONDS_BETWEEN_DRAWINGS = 0.5
# Held by the outermost call: those that it makes have no bar of their own.
_one_bar = Lock()


class _Stage(Protocol):
    stage: str
    fraction: float


class _Bar:
    """Drawn by a thread of its own, so that its clock goes on while the call tells nothing."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._fraction: float | None = None
        self._started = time.monotonic()
        self._finished = Event()
        self._thread = Thread(target=self._draw, name="npvopt-progress", daemon=True)

    def __enter__(self) -> "_Bar":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._thread.join()

    def move(self, progress: _Stage | float) -> None:
        if isinstance(progress, int | float):
            self._fraction = progress
        else:
            self._label = progress.stage
            self._fraction = progress.fraction

    def _contents(self) -> dict[str, str]:
        text = f"{self._label}, {time.monotonic() - self._started:.0f} s"
        value = "" if self._fraction is None else f' value="{self._fraction:.3f}"'
        return {"text/plain": text, "text/html": f"<progress{value}></progress> {html.escape(text)}"}

    def _draw(self) -> None:
        if self._finished.wait(_SECONDS_BETWEEN_DRAWINGS):
            return
        shown = sys.modules["IPython.display"].display(self._contents(), raw=True, display_id=True)
        while not self._finished.wait(_SECONDS_BETWEEN_DRAWINGS):
            shown.update(self._contents(), raw=True)
        shown.update({"text/plain": "", "text/html": ""}, raw=True)


def _in_notebook() -> bool:
    """IPython in a terminal has no kernel, and cannot draw HTML."""
    if "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def with_progress_bar(label: str) -> Callable[[Callable[_Arguments, _Returned]], Callable[_Arguments, _Returned]]:
    """Show a bar while the function runs in a notebook, unless its caller follows it with `progress=`.

    A function that takes `progress` moves the bar, by calling it with the share that is done, or with a record that
    has a `stage` and that `fraction`.
    """

    def decorate(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
        reports = "progress" in inspect.signature(function).parameters

        @functools.wraps(function)
        def watched(*values: Any, **named: Any) -> _Returned:
            if named.get("progress") or not _in_notebook() or not _one_bar.acquire(blocking=False):
                return function(*values, **named)
            try:
                with _Bar(label) as bar:
                    if reports:
                        named["progress"] = bar.move
                    return function(*values, **named)
            finally:
                _one_bar.release()

        return watched

    return decorate
