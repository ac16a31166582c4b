"""The edits that can be undone and redone, and the log that lets them outlive a kill.

The log has a line of JSON for each event, which is on the disk before the event takes effect. So a kill can tear only
the last line, and that edit was never shown as made.
"""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.parallel.stored import FORMAT, compact_json
from npvopt.support.atomic import errors_about, retried, write_atomically
from npvopt.support.errors import InputError
from npvopt.workbench.drafts import Draft, difference, patched

MOST_STEPS = 200


class Labelled(NamedTuple):
    """A draft with the edit that made it, or with the name under which it was saved."""

    label: str
    draft: Draft


class Origin(NamedTuple):
    """The study that a log's drafts are of."""

    digest: str
    start_year: int | None


class EditHistory:
    def __init__(self, origin: Origin, first: Labelled) -> None:
        self.origin = origin
        self.saved = first
        """What was last saved or opened, from which changes are measured."""
        self._steps = [first]
        self._position = 0
        self._log: Path | None = None
        self._is_logged = False
        self._is_closed = False

    @property
    def draft(self) -> Draft:
        return self._steps[self._position].draft

    @property
    def is_unedited(self) -> bool:
        return not self._steps[self._position].label

    @property
    def to_undo(self) -> str | None:
        return self._steps[self._position].label if self._position else None

    @property
    def to_redo(self) -> str | None:
        later = self._steps[self._position + 1 :]
        return later[0].label if later else None

    def push(self, step: Labelled) -> None:
        self._record(_event("step", self.draft, step))
        self._steps = [*self._steps[: self._position + 1], step][-MOST_STEPS - 1 :]
        self._position = len(self._steps) - 1

    def go(self, steps: int) -> None:
        """Redo so many steps, or undo them if the number is negative."""
        if not 0 <= self._position + steps < len(self._steps):
            raise IndexError(steps)
        self._record({"event": "go", "steps": steps})
        self._position += steps

    def mark_saved(self, saved: Labelled) -> None:
        self._record(_event("saved", self.draft, saved))
        self.saved = saved

    def log_to(self, path: Path) -> None:
        """Keep the history in this file, from the next event on."""
        self._log = path

    def __getstate__(self) -> dict[str, Any]:
        """A copy keeps no log, since a log has one writer."""
        return vars(self) | {"_log": None, "_is_logged": False, "_is_closed": False}

    def close(self) -> None:
        """Take no more events: the log may be another workbench's from now on."""
        self._is_closed = True

    def _record(self, event: Mapping[str, Any]) -> None:
        if self._is_closed:
            raise InputError("This workbench is closed. Open another to go on.")
        if self._log is None:
            return
        can_append = self._is_logged and self._log.exists()
        # After a write that fails, the file may end in half a line. It is then written afresh.
        self._is_logged = False
        if can_append:
            _append(self._log, _line(event))
        else:
            write_atomically(self._log, "".join(map(_line, [*self._events(), event])))
        self._is_logged = True

    def _events(self) -> Iterator[dict[str, Any]]:
        """The fewest events that make this history."""
        yield {"format": FORMAT, **self.origin._asdict(), **_event("start", Draft(), self._steps[0])}
        for before, step in zip(self._steps, self._steps[1:], strict=False):
            yield _event("step", before.draft, step)
        yield {"event": "go", "steps": self._position + 1 - len(self._steps)}
        yield _event("saved", self.draft, self.saved)


def _event(name: str, before: Draft, after: Labelled) -> dict[str, Any]:
    return {"event": name, "label": after.label, **difference(before, after.draft)}


def _line(event: Mapping[str, Any]) -> str:
    return compact_json(event) + "\n"


def _append(path: Path, text: str) -> None:
    with errors_about(path), retried(lambda: path.open("ab")) as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())


def read_history(path: Path) -> EditHistory | None:
    """The history in a log. None if the log is damaged, or of a later format."""
    *lines, _torn = retried(path.read_bytes).split(b"\n")
    try:
        start, *events = map(json.loads, lines)
        if start["format"] != FORMAT:
            return None
        origin = Origin(start["digest"], start["start_year"])
        history = EditHistory(origin, Labelled(start["label"], patched(Draft(), start)))
        for event in events:
            if event["event"] == "go":
                history.go(event["steps"])
            elif event["event"] == "saved":
                history.mark_saved(Labelled(event["label"], patched(history.draft, event)))
            else:
                history.push(Labelled(event["label"], patched(history.draft, event)))
    except (ValueError, LookupError, TypeError):
        return None
    return history
