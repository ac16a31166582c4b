"""What each request of the page does to the workbench.

Every change names the revision that its tab last saw, and is refused if there has been another since. So two tabs
never overwrite each other.
"""

import logging
import secrets
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from npvopt.files.studies import load_study
from npvopt.model.checks.advice import warnings
from npvopt.model.fleet import Fleet
from npvopt.model.plan import Entry, Plan
from npvopt.model.rules_of_thumb import rule_plan
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.contents import contents
from npvopt.search.results import Optimization, Progress
from npvopt.support.errors import InputError
from npvopt.support.words import several
from npvopt.workbench.curves import worth_curve
from npvopt.workbench.drafts import entry_from_json, entry_to_json
from npvopt.workbench.scenarios import Scenarios, study_of_run
from npvopt.workbench.web.comparison import comparison_html, scenario_line
from npvopt.workbench.web.curve_view import curve_view
from npvopt.workbench.web.figures_view import figures_view
from npvopt.workbench.web.plan_view import PlanView, study_view
from npvopt.workbench.web.tasks import Task
from npvopt.workbench.workbench import Workbench

Json = dict[str, Any]


class Stale(InputError):
    """The tab that asks has not seen the latest change."""


class _Notices(logging.Handler):
    """Gathers the package's warnings for the page."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self._texts.append(record.getMessage())

    def taken(self) -> list[str]:
        texts, self._texts = self._texts, []
        return texts


def default_folder(source: Path) -> Path:
    return source / "scenarios" if source.is_dir() else source.with_name(f"{source.stem}-scenarios")


class PageSession:
    """A workbench on a study's file or a run's folder. Its methods may be called from several threads."""

    def __init__(self, source: Path, folder: Path | None = None, threads: int | None = None) -> None:
        self._source = source
        self._folder = folder or default_folder(source)
        self._threads = threads
        self._lock = threading.RLock()
        self._revision = 0
        self._task: Task | None = None
        self._notices = _Notices()
        study = self._read_study()
        logging.getLogger("npvopt").addHandler(self._notices)
        try:
            self._open(study)
        except BaseException:
            logging.getLogger("npvopt").removeHandler(self._notices)
            raise

    def close(self) -> None:
        """A scenario that is being saved is finished first, and a search ends with its best plan so far."""
        logging.getLogger("npvopt").removeHandler(self._notices)
        if self._task is not None and self._task.running:
            logging.getLogger("npvopt").info("Finishing the work under way. Ctrl-C again abandons it.")
            self._task.stopping.set()
            self._task.wait()
        self._bench.close()

    def _read_study(self) -> Study:
        return study_of_run(self._source) if self._source.is_dir() else load_study(self._source)

    def _open(self, study: Study) -> None:
        self._bench = Workbench(study, self._folder, threads=self._threads)
        self._snapshot = self._bench.snapshot()
        self._plan_view = PlanView(self._snapshot.original)
        self._study_id = secrets.token_hex(4)

    # What the page reads.

    def status(self) -> Json:
        # The task is read first: one that has ended has raised the revision by then.
        task = self._task and self._task.to_dict()
        return {"revision": self._revision, "task": task}

    def study(self) -> Json:
        with self._lock:
            return study_view(self._snapshot.original) | {"id": self._study_id, "folder": str(self._folder)}

    def plan(self, made: Entry | None = None) -> Json:
        with self._lock:
            return self._plan_view(self._snapshot) | {
                "revision": self._revision,
                "study": self._study_id,
                "made": made and entry_to_json(made),
                "notices": self._notices.taken(),
            }

    def figures(self) -> Json:
        with self._lock:
            snapshot, revision = self._snapshot, self._revision
        try:
            return figures_view(snapshot) | {"revision": revision}
        except (CancelledError, RuntimeError):
            # Reading the study again ends the threads that were valuing the old one.
            with self._lock:
                if snapshot.original is self._snapshot.original:
                    raise
            return self.figures()

    def curve(self, entry: Json) -> Json:
        snapshot, held = self._snapshot, entry_from_json(entry)

        def give_way_to_an_edit() -> None:
            if self._snapshot.draft is not snapshot.draft or held not in snapshot.draft.counts:
                raise Stale("The plan has changed.")

        give_way_to_an_edit()
        curve = worth_curve(snapshot.appraiser, snapshot.draft, held, watch=give_way_to_an_edit)
        return curve_view(snapshot.original.study, curve)

    def scenarios(self) -> Json:
        return {"scenarios": [scenario_line(self._scenarios, name) for name in self._scenarios.names()]}

    def comparison(self, names: list[str]) -> Json:
        return {"html": comparison_html(self._snapshot, [self._scenarios.read(name) for name in names])}

    def file(self, name: str, file_name: str) -> Path:
        return self._scenarios.file(name, file_name)

    @property
    def _scenarios(self) -> Scenarios:
        assert self._snapshot.scenarios is not None
        return self._snapshot.scenarios

    # What it changes.

    def add(self, revision: int, entry: Json) -> Json:
        return self._edit(revision, lambda bench: bench.add(entry_from_json(entry)))

    def change(self, revision: int, entry: Json, keys: Json) -> Json:
        return self._edit(revision, lambda bench: bench.change(entry_from_json(entry), **keys))

    def drop(self, revision: int, entries: list[Json]) -> Json:
        return self._edit(revision, lambda bench: bench.drop(*map(entry_from_json, entries)))

    def pin(self, revision: int, entries: list[Json], pinned: bool) -> Json:
        return self._edit(revision, lambda bench: bench.pin(*map(entry_from_json, entries), pinned=pinned))

    def leave_alone(self, revision: int, component: str, alone: bool) -> Json:
        return self._edit(revision, lambda bench: bench.leave_alone(component, alone))

    def settings(self, revision: int, settings: dict[str, str]) -> Json:
        return self._edit(revision, lambda bench: bench.set(settings))

    def undo(self, revision: int) -> Json:
        return self._edit(revision, Workbench.undo)

    def redo(self, revision: int) -> Json:
        return self._edit(revision, Workbench.redo)

    def open(self, revision: int, name: str) -> Json:
        return self._edit(revision, lambda bench: bench.open(name))

    def reload(self, revision: int) -> Json:
        """A study that has an error leaves the last good one in use."""

        def reopen(bench: Workbench) -> None:
            study = self._read_study()
            bench.close()
            self._open(study)

        return self._edit(revision, reopen)

    def replan(self, revision: int, settings: dict[str, str] | None = None, time_limit: float | None = None) -> Json:
        def search(task: Task) -> str:
            def show(progress: Progress) -> None:
                task.text = _progress_in_words(progress)
                task.fraction = progress.fraction or None

            result = self._bench.replan(time_limit=time_limit, progress=show, stop=task.stopping.is_set)
            return _outcome_in_words(result)

        with self._turn(revision):
            if settings:
                self._bench.set(settings)
            return self._start("Planning…", search, can_stop=True)

    def save(self, revision: int, name: str, rule: str | None = None, overwrite: bool = False) -> Json:
        with self._turn(revision):
            name = self._scenarios.free_name(name, overwrite)
            if (self._folder / name).resolve() in (self._source.resolve(), self._source.resolve().parent):
                raise InputError(f"{self._folder / name}: this is the study's own folder. Give another name.")
            plan = None if rule is None else rule_plan(self._bench.study, rule)

            def store(_: Task) -> str:
                return f"Saved as “{name}”, in {self._bench.save(name, plan, overwrite=overwrite)}."

            return self._start(f"Saving “{name}”, with its workbook and its report…", store)

    def stop(self) -> Json:
        if self._task is not None:
            self._task.stopping.set()
        return {}

    @contextmanager
    def _turn(self, revision: int) -> Iterator[None]:
        with self._lock:
            if self._task is not None and self._task.running:
                raise InputError("The workbench is busy, so nothing was changed. Let it finish, or stop it.")
            if revision != self._revision:
                raise Stale("The plan was changed in another tab, so this was not done. Here it is as it is now.")
            yield

    def _publish(self) -> None:
        with self._lock:
            self._snapshot = self._bench.snapshot()
            self._revision += 1

    def _edit(self, revision: int, edit: Callable[[Workbench], Entry | None]) -> Json:
        with self._turn(revision):
            made = edit(self._bench)
            self._publish()
            return self.plan(made)

    def _start(self, text: str, work: Callable[[Task], str], can_stop: bool = False) -> Json:
        def work_and_publish(task: Task) -> str:
            try:
                return work(task)
            finally:
                self._publish()

        self._publish()
        self._task = Task(text, work_and_publish, can_stop)
        begun = self._task.to_dict()
        self._task.start()
        return {"task": begun}


def _progress_in_words(progress: Progress) -> str:
    best = ""
    if progress.mean_npv or progress.regret:
        best = f" The best so far has a mean NPV of {words.number(progress.mean_npv)}, and a regret of "
        best += f"{progress.regret:.1%}."
    tried = f": {several(progress.evaluations, 'plan')} tried." if progress.evaluations else "…"
    return progress.stage + tried + best


def _outcome_in_words(result: Optimization) -> str:
    """The report's own first sentence, then what the search has to say beyond the study's own warnings."""
    stored = result.to_dict()
    advice, _ = contents(result.study, stored, appendices=False).lead
    opening = "Stopped with the best plan so far." if result.stopped == "interrupted" else "The search has finished."
    reason = [words.sentence(result.message)] if result.message else []
    known = warnings(Fleet(result.study), Plan())
    return " ".join([opening, advice, *reason, *(text for text in stored["warnings"] if text not in known)])
