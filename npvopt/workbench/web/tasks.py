"""Long work, such as a search, on a thread of its own, so that the page can watch it and stop it."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from npvopt.search.results import NoFeasiblePlan
from npvopt.support.errors import InputError

_SECONDS_BETWEEN_LOOKS = 0.1


class Task:
    """`work` may set `text` and `fraction` as it goes. It returns what to tell the user at the end."""

    def __init__(self, text: str, work: Callable[["Task"], str], can_stop: bool = False) -> None:
        self.text = text
        self.fraction: float | None = None
        self.stopping = threading.Event()
        self._can_stop = can_stop
        self._outcome: str | None = None
        self._failed = False
        # As a daemon, it lets a second Ctrl-C end the process.
        self._thread = threading.Thread(target=self._run, args=[work], name="npvopt-task", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wait(self) -> None:
        # On Windows, Ctrl-C does not end a wait that has no timeout.
        while self._thread.is_alive():
            self._thread.join(_SECONDS_BETWEEN_LOOKS)

    @property
    def running(self) -> bool:
        return self._outcome is None

    def to_dict(self) -> dict[str, Any]:
        outcome = self._outcome
        is_stopping = self.stopping.is_set()
        return {
            "running": outcome is None,
            "text": "Stopping, and checking the best plan so far…" if is_stopping else self.text,
            "fraction": None if is_stopping else self.fraction,
            "can_stop": self._can_stop and not is_stopping,
            "outcome": outcome,
            "failed": self._failed,
        }

    def _run(self, work: Callable[["Task"], str]) -> None:
        try:
            self._outcome = work(self)
        except Exception as error:
            self._failed = True
            self._outcome = in_words(error)


def in_words(error: Exception) -> str:
    """What the command line would say. A fault of npvopt's own also goes to the terminal, with its traceback."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, NoFeasiblePlan):
        return f"No plan was found that meets the limits, so the plan stays as it was. {error}"
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Check that the disk has room, and that no other program has it open."
    logging.getLogger("uvicorn.error").error("The workbench failed.", exc_info=error)
    return f"npvopt failed ({type(error).__name__}: {error}). The terminal has the details. No edit is lost."
