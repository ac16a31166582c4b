"""A copy of the Optuna engine's trials for optuna-dashboard. The sampler never waits for the database."""

import logging
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from npvopt.search.run.session import Session
from npvopt.support.atomic import remove
from npvopt.support.errors import InputError

_LONGEST_WRITE = 2.0  # Seconds for which a live writer may hold a journal's lock.
# Two threads inside `catch_warnings` at once would leave its filter behind.
_filters = threading.RLock()


@contextmanager
def quiet() -> Iterator[None]:
    """Without Optuna's line for each study and trial."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with _filters, warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _recover(journal: Path) -> None:
    """Remove the lock of a writer that was killed, and the line that it left unfinished."""
    lock = journal.with_name(f"{journal.name}.lock")
    with suppress(FileNotFoundError):
        made = lock.lstat().st_mtime_ns
        time.sleep(_LONGEST_WRITE)
        if lock.lstat().st_mtime_ns == made:
            with journal.open("a+b") as file:
                file.seek(0)
                file.truncate(file.read().rfind(b"\n") + 1)
            remove(lock)


def _open(place: str) -> optuna.storages.BaseStorage:
    if "://" in place:
        return optuna.storages.RDBStorage(place)
    if Path(place).suffix.lower() in (".log", ".journal"):
        # Optuna appends to whatever file it is given.
        with suppress(FileNotFoundError), open(place, "rb") as file:
            if (line := file.readline(200)) and b'"op_code"' not in line:
                raise ValueError("the file is not an Optuna journal")
        _recover(Path(place))
        # Optuna's default lock is a symbolic link, which needs a privilege on Windows.
        return optuna.storages.JournalStorage(JournalFileBackend(place, JournalFileOpenLock(place)))
    return optuna.storages.RDBStorage(f"sqlite:///{place}")


def _cause(error: Exception) -> str:
    return str(error.__cause__ or error).partition("\n")[0]


def _unused_name(storage: optuna.storages.BaseStorage, stem: str) -> str:
    taken = optuna.get_all_study_names(storage)
    name = stem
    number = 1
    while name in taken:
        number += 1
        name = f"{stem} ({number})"
    return name


class Mirror:
    """The stored copy of a study. Each kind of storage has errors of its own, so all are caught."""

    def __init__(self, session: Session, directions: list[optuna.study.StudyDirection]) -> None:
        self._stored: optuna.Study | None = None
        self._count = 0
        if session.options.storage is None:
            return
        try:
            with quiet():
                storage = _open(str(session.options.storage))
                stem = session.fleet.study.name or "npvopt"
                name = session.journal.once("storage", lambda: _unused_name(storage, stem))
                self._stored = optuna.create_study(
                    storage=storage, study_name=name, directions=directions, load_if_exists=True
                )
                self._stored.set_metric_names(["mean NPV", "regret"][: len(directions)])
        except Exception as error:
            mend = "Give a file in a folder that exists, such as trials.db, or a database's URL."
            raise InputError(f"storage cannot be written ({_cause(error)}). {mend}") from None
        self._count = len(self._stored.get_trials(deepcopy=False))
        session.journal.save()

    def update(self, trials: list[optuna.trial.FrozenTrial], earlier: int) -> None:
        """Store the trials that follow so many `earlier` ones, but not those that a killed run already has."""
        if self._stored is None:
            return
        try:
            self._stored.add_trials(trials[max(self._count - earlier, 0) :])
            self._count = max(self._count, earlier + len(trials))
        except Exception as error:
            self._stored = None
            text = f"storage cannot be written ({_cause(error)}). The search goes on without it."
            logging.getLogger("npvopt").warning(text)
