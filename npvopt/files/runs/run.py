"""Taking a folder for a run, and storing the run's result in it."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from npvopt.files.plans import write_plan_files
from npvopt.files.readings import reading_toml
from npvopt.files.runs.contents import (
    CHECKPOINT,
    OF_A_STUDY,
    OF_EVERY_RUN,
    OUTPUTS,
    READING,
    RECORD,
    RESULT,
    STUDY,
    clear_scratch,
    files_present,
    read_record,
    scratch_path,
)
from npvopt.files.runs.lock import locked
from npvopt.files.runs.overwriting import settle, starting_afresh
from npvopt.files.study_export import study_toml
from npvopt.model.plan import Plan
from npvopt.model.schema import reading_of
from npvopt.model.study import Study
from npvopt.model.verdict import best_within_limit
from npvopt.parallel.identity import identity, refuse_another_run
from npvopt.parallel.stored import read_stored
from npvopt.support.atomic import errors_about, flush_to_disk, move_together, write_atomically
from npvopt.support.errors import InputError

Writer = Callable[[Study | None, dict[str, Any], Path], object]


class RunFolder:
    """A folder that this process holds, or with no folder a run that stores nothing."""

    def __init__(self, folder: Path | None, study: Study | None, record: dict[str, Any]) -> None:
        self.folder, self._study, self._record = folder, study, record
        self.checkpoint = None if folder is None else folder / CHECKPOINT
        self.finished: dict[str, Any] | None = None
        """The stored result, when `resume` finds nothing left to do."""

    def save(self, result: dict[str, Any], report: Writer | None = None) -> None:
        """Store a result's JSON, its plan if it has one, and what `report(study, result, folder)` writes."""
        if self.folder is None:
            return
        draft, superseded = scratch_path(self.folder), scratch_path(self.folder)
        with errors_about(self.folder):
            draft.mkdir()
            superseded.mkdir()
            if self._study is not None and (valued := _recommended(result)).get("plan") is not None:
                write_plan_files(self._study, Plan.model_validate(valued["plan"]), draft, valued)
            if reading := result.get("reading") or reading_of(self._study):
                write_atomically(draft / READING, reading_toml(reading))
            if report:
                report(self._study, result, draft)
            write_atomically(draft / RESULT, json.dumps(result, indent=2) + "\n")
            names = sorted((path.name for path in draft.iterdir()), key=lambda name: name == RESULT)
            for name in names:
                flush_to_disk(draft / name)
        _refuse_users_files(self.folder, names, self._record["files"])
        self._claim(self.folder, names)
        # An interrupted run's outputs all go first, so that one open in a spreadsheet leaves no mixture of two plans.
        move_together([name for name in files_present(self.folder) if name in OUTPUTS], self.folder, superseded)
        with errors_about(self.folder):
            move_together(names, draft, self.folder)

    def _claim(self, folder: Path, names: list[str]) -> None:
        """Record that these files are the run's, before they are written."""
        self._record["files"] = sorted({*self._record["files"], *names})
        write_atomically(folder / RECORD, json.dumps(self._record, indent=1) + "\n")


def _recommended(result: Mapping[str, Any]) -> Mapping[str, Any]:
    """The part of a result that holds the plan that it recommends, if any."""
    if result.get("command") == "frontier" and result.get("plans"):
        best = best_within_limit(result)
        return {} if best is None else result["plans"][best]
    return result


@contextmanager
def open_run(
    folder: Path | str | None,
    command: str,
    study: Study | None,
    options: Mapping[str, Any],
    *,
    resume: bool | None = None,
    overwrite: bool = False,
) -> Iterator[RunFolder]:
    """Take a folder for a run of `command`, or say why not before any work is spent.

    `options` are those that change the result, as JSON values. `resume` goes on with the folder's run, and is None for
    a command that has no such flag. `overwrite` replaces that run.
    """
    if resume and folder is None:
        raise InputError("--resume needs the run's folder: add --out DIR.")
    if resume and overwrite:
        raise InputError("--resume goes on with a run and --overwrite discards it: give only one.")
    if folder is None:
        yield RunFolder(None, study, {})
        return
    folder, options = Path(folder), {"command": command, **options}
    record = {**identity(study, options), "files": []}
    run = RunFolder(folder, study, record)
    with locked(folder), _tidied(folder):
        stored = read_record(folder)
        _refuse_users_files(folder, OF_EVERY_RUN if study is None else OF_A_STUDY, stored.get("files", []))
        if resume and stored:
            refuse_another_run(folder, stored, study, options)
            run.finished, record["files"] = _finished_result(folder), stored["files"]
            _store_study(folder, study)
            yield run
            return
        if not overwrite:
            _refuse_saved_run(folder, can_resume=resume is not None)
        with starting_afresh(folder):
            run._claim(folder, [] if study is None else [STUDY, CHECKPOINT])
            _store_study(folder, study)
            yield run


@contextmanager
def _tidied(folder: Path) -> Iterator[None]:
    """Clear up after any run that was killed, and again after this one."""
    settle(folder)
    try:
        yield
    finally:
        settle(folder)
        clear_scratch(folder)


def _store_study(folder: Path, study: Study | None) -> None:
    if study is not None and not (folder / STUDY).exists():
        write_atomically(folder / STUDY, study_toml(study))


def _finished_result(folder: Path) -> dict[str, Any] | None:
    result = read_stored(folder / RESULT) if (folder / RESULT).exists() else None
    return None if result is None or result.get("stopped") == "interrupted" else result


def _refuse_saved_run(folder: Path, can_resume: bool) -> None:
    if {RESULT, CHECKPOINT} & set(files_present(folder)):
        finished = _finished_result(folder) is not None
        going_on = "--resume to go on with it, " if can_resume and not finished else ""
        raise InputError(
            f"{folder}: this folder holds {'a finished' if finished else 'an unfinished'} run. "
            f"Add {going_on}--overwrite to replace it, or give another --out."
        )


def _refuse_users_files(folder: Path, names: Iterable[str], owned: list[str]) -> None:
    if foreign := [name for name in names if name not in owned and os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: a run would write over {', '.join(foreign)}, which npvopt did not put there. "
            "Give another --out, such as a new folder inside this one."
        )
