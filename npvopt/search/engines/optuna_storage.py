"""A copy of the Optuna engine's trials for optuna-dashboard. The sampler never waits for the database."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend

from npvopt.model.errors import InputError
from npvopt.search.state import SearchState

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


def _open(place: str) -> optuna.storages.BaseStorage:
    if "://" in place:
        return optuna.storages.RDBStorage(place)
    if Path(place).suffix.lower() in (".log", ".journal"):
        # Optuna appends to whatever file it is given.
        if Path(place).exists() and Path(place).stat().st_size:
            with open(place, "rb") as file:
                if b'"op_code"' not in file.readline(200):
                    raise ValueError("the file is not an Optuna journal")
        return optuna.storages.JournalStorage(JournalFileBackend(place))
    return optuna.storages.RDBStorage(f"sqlite:///{place}")


class Mirror:
    def __init__(self, run: SearchState, directions: list[optuna.study.StudyDirection]) -> None:
        self._run, self._stored, self._count = run, None, 0
        if run.options.storage is None:
            return
        with self._explained():
            storage = _open(str(run.options.storage))
            taken, stem = optuna.get_all_study_names(storage), run.fleet.study.name or "npvopt"
            names = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
            name = run.journal.once("storage", lambda: next(name for name in names if name not in taken))
            self._stored = optuna.create_study(
                storage=storage, study_name=name, directions=directions, load_if_exists=True
            )
            self._stored.set_metric_names(["mean NPV", "regret"][: len(directions)])
            self._count = len(self._stored.get_trials(deepcopy=False))
        run.journal.save()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with quiet():
                yield
        except Exception as error:  # Each kind of storage has errors of its own.
            cause = str(error.__cause__ or error).splitlines()[0]
            raise InputError(
                f"storage cannot be written ({cause}). Give a file in a folder that exists, such as trials.db, or a "
                "database's URL."
            ) from None

    def update(self, study: optuna.Study) -> None:
        if self._stored is not None and (new := study.get_trials(deepcopy=False)[self._count :]):
            # The journal goes first, so that no stored trial is ever tried again.
            self._run.journal.save()
            with self._explained():
                self._stored.add_trials(new)
            self._count += len(new)
