"""Checkpoints: the state of a long run, saved as JSON every few seconds so that it can be resumed."""

import logging
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from npvopt.model.study import Study
from npvopt.parallel.identity import identity, refuse_another_run
from npvopt.parallel.stored import compact_json, read_stored
from npvopt.support.atomic import write_atomically
from npvopt.support.errors import InputError

_SECONDS_BETWEEN_SAVES = 1.5
# A refused save is retried for seconds, which must not take over the run.
_SECONDS_AFTER_A_FAILURE = 15


class Checkpoint:
    """The file that holds the state of one run of `study`. With no `path`, nothing is saved.

    `options` are those that change the run's result, so not the number of threads.
    """

    def __init__(self, path: Path | str | None, study: Study, options: Mapping[str, Any]) -> None:
        self.path = None if path is None else Path(path)
        self._study, self._options = study, options
        self._identity = identity(study, options) if self.path else {}
        self._due_at = time.monotonic() + _SECONDS_BETWEEN_SAVES
        self._failing = False

    @property
    def due(self) -> bool:
        """Whether it is time to save again."""
        return self.path is not None and time.monotonic() >= self._due_at

    def load(self) -> dict[str, Any] | None:
        """The last state saved, if any. Tuples and arrays come back as lists, and keys as strings."""
        if self.path is None:
            return None
        if not self.path.exists():
            if not self.path.parent.is_dir():
                raise InputError(f"{self.path}: the checkpoint's folder does not exist. Create it first.")
            return None
        stored = read_stored(self.path, "options", "state")
        refuse_another_run(self.path, stored, self._study, self._options)
        return stored["state"]

    def save(self, state: Mapping[str, Any]) -> None:
        """Replace the saved state. A failure is only a warning, since the run can still reach its result."""
        if self.path is None:
            return
        try:
            write_atomically(self.path, compact_json({**self._identity, "state": state}))
            self._failing = False
        except OSError as error:
            if not self._failing:
                logging.getLogger("npvopt").warning(
                    f"{self.path}: the checkpoint could not be saved ({error.strerror}). "
                    "The run goes on and will try again; until then, it could only resume from an earlier point."
                )
            self._failing = True
        self._due_at = time.monotonic() + (_SECONDS_AFTER_A_FAILURE if self._failing else _SECONDS_BETWEEN_SAVES)
