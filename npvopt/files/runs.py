"""Run folders: what `--out` writes, and what `--resume` and `npvopt report` read.

`run.json` says which run the folder belongs to and which files are that run's. `result.json` is written last, so a
folder that holds it is whole.
"""

import errno
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.files.plans import write_plan_files
from npvopt.files.studies import load_study, study_toml
from npvopt.model.errors import InputError
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.model.verdict import best_within_limit
from npvopt.parallel.atomic import write_atomically
from npvopt.parallel.checkpoint import identity, read_stored, refuse_another_run

RECORD, RESULT, STUDY, CHECKPOINT = "run.json", "result.json", "study.toml", "checkpoint.json"
_ALWAYS = (RESULT, "report.html")
_WITH_A_STUDY = ("plan.toml", "plan.csv", "plan.xlsx", STUDY, CHECKPOINT)
_LOCK, _NEW, _OLD = ".npvopt-lock", ".npvopt-new", ".npvopt-old"

Writer = Callable[[Study | None, dict[str, Any], Path], object]


class StoredRun(NamedTuple):
    study: Study | None
    """None for a fit."""
    result: dict[str, Any]


def read_run(folder: Path | str) -> StoredRun:
    folder = Path(folder)
    if not (folder / RESULT).is_file():
        if (folder / RECORD).is_file():
            raise InputError(f"{folder}: the run has not finished. Run its command again, with --resume if it has one.")
        raise InputError(f"{folder}: this is not a run's folder, as it has no {RESULT}. Name one that --out wrote.")
    result = read_stored(folder / RESULT)
    return StoredRun(None if result.get("command") == "fit" else load_study(folder / STUDY), result)


def _plan_of(result: Mapping[str, Any]) -> Any:
    """The plan that a result recommends, if any."""
    if result.get("command") == "frontier" and result.get("plans"):
        best = best_within_limit(result)
        return None if best is None else result["plans"][best]["plan"]
    return result.get("plan")


class Run:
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
        draft = self.folder / _NEW
        draft.mkdir()
        try:
            if self._study is not None and (plan := _plan_of(result)) is not None:
                write_plan_files(self._study, Plan.model_validate(plan), draft)
            if report:
                report(self._study, result, draft)
            write_atomically(draft / RESULT, json.dumps(result, indent=2) + "\n")
            names = sorted((path.name for path in draft.iterdir()), key=lambda name: name == RESULT)
            _refuse_own_files(self.folder, names, self._record["files"])
            self._claim(self.folder, names)
            for name in names:
                with (draft / name).open("r+b") as file:
                    os.fsync(file.fileno())
                (draft / name).replace(self.folder / name)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.folder)) from None
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _claim(self, folder: Path, names: list[str]) -> None:
        self._record["files"] = sorted({*self._record["files"], *names})
        write_atomically(folder / RECORD, json.dumps(self._record, indent=1) + "\n")

    @contextmanager
    def _afresh(self, folder: Path, old: list[str]) -> Iterator[None]:
        """A run that fails with nothing to show, as on a mistyped option, leaves the folder as it found it."""
        aside = folder / _OLD
        aside.mkdir()
        mine = [] if self._study is None else [STUDY, CHECKPOINT]
        for name in old:
            (folder / name).replace(aside / name)
        try:
            self._claim(folder, mine)
            if self._study is not None:
                write_atomically(folder / STUDY, study_toml(self._study))
            yield
        except BaseException:
            if not (RESULT in self._record["files"] or (mine and (folder / CHECKPOINT).exists())):
                for name in (*mine, RECORD):
                    (folder / name).unlink(missing_ok=True)
                for name in reversed(old):
                    (aside / name).replace(folder / name)
            raise
        finally:
            shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def open_run(
    folder: Path | str | None,
    command: str,
    study: Study | None,
    options: Mapping[str, Any],
    *,
    resume: bool | None = None,
    overwrite: bool = False,
) -> Iterator[Run]:
    """Take a folder for a run, or say why not before any work is spent.

    `options` are those that change the result, as JSON values. `resume` is None for a command that has no such flag.
    """
    if resume and folder is None:
        raise InputError("--resume needs the run's folder: add --out DIR.")
    if resume and overwrite:
        raise InputError("--resume goes on with a run and --overwrite discards it: give only one.")
    if folder is None:
        yield Run(None, study, {})
        return
    folder = Path(folder)
    record = {**identity(study, {"command": command, **options}), "files": []}
    run = Run(folder, study, record)
    with _locked(folder):
        for leftover in (_NEW, _OLD):
            shutil.rmtree(folder / leftover, ignore_errors=True)
        stored = read_stored(folder / RECORD, "options") if os.path.lexists(folder / RECORD) else {}
        owned = [name for name in (*_ALWAYS, *_WITH_A_STUDY) if name in (stored.get("files") or ())]
        _refuse_own_files(folder, [*_ALWAYS, *(() if study is None else _WITH_A_STUDY)], owned)
        present = [name for name in owned if (folder / name).exists()]
        if resume and stored:
            refuse_another_run(folder, stored, record)
            run.finished, record["files"] = _finished_result(folder), owned
            if study is not None and STUDY not in present:
                write_atomically(folder / STUDY, study_toml(study))
            yield run
            return
        if not overwrite and (RESULT in present or CHECKPOINT in present):
            finished = _finished_result(folder) is not None
            going_on = "" if finished or resume is None else "--resume to go on with it, "
            raise InputError(
                f"{folder}: this folder holds {'a finished' if finished else 'an unfinished'} run. "
                f"Add {going_on}--overwrite to replace it, or give another --out."
            )
        with run._afresh(folder, present + [RECORD] * bool(stored)):
            yield run


def _finished_result(folder: Path) -> dict[str, Any] | None:
    result = read_stored(folder / RESULT) if (folder / RESULT).exists() else None
    return None if result is None or result.get("stopped") == "interrupted" else result


def _refuse_own_files(folder: Path, names: list[str], owned: list[str]) -> None:
    if foreign := [name for name in names if name not in owned and os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: a run would write over {', '.join(foreign)}, which npvopt did not put there. "
            "Give another --out, such as a new folder inside this one."
        )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when the process ends, however it ends. A folder made for nothing is removed."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and --out needs a folder. Give another name.")
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / _LOCK).open("a")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}). Give another --out.") from None
    with file:
        if not _try_lock(file.fileno(), folder / _LOCK):
            raise InputError(f"{folder}: another run is using this folder. Let it end, or give another --out.")
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / _LOCK).unlink()
                for path in made:
                    path.rmdir()


def _try_lock(descriptor: int, path: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed the file between our opening and our locking it.
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError as error:
        # Some network file systems have no locks, which is no reason to refuse the run.
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
