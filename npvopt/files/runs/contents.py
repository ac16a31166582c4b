"""The files of a run folder.

`run.json` says which run the folder belongs to and which files are that run's. `result.json` is written last, so a
folder that holds it is whole.
"""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.files.studies import load_study
from npvopt.model.study import Study
from npvopt.parallel.stored import read_stored
from npvopt.support.atomic import draft_of
from npvopt.support.errors import InputError

RECORD, RESULT, STUDY, CHECKPOINT = "run.json", "result.json", "study.toml", "checkpoint.json"
READING = "reading.toml"
OF_EVERY_RUN = (RESULT, "report.html")
OUTPUTS = (*OF_EVERY_RUN, "plan.toml", "plan.csv", "plan.xlsx", READING)
OF_A_STUDY = (*OUTPUTS, STUDY, CHECKPOINT)
_SCRATCH = ".npvopt-new"


class StoredRun(NamedTuple):
    """A finished run, read from its folder. A fit has no study."""

    study: Study | None
    result: dict[str, Any]


def read_run(folder: Path | str) -> StoredRun:
    """The study and the result's JSON that `--out` stored in `folder`."""
    folder = Path(folder)
    if not (folder / RESULT).is_file():
        if (folder / RECORD).is_file():
            raise InputError(f"{folder}: the run has not finished. Run its command again, with --resume if it has one.")
        raise InputError(f"{folder}: this is not a run's folder, as it has no {RESULT}. Name one that --out wrote.")
    result = read_stored(folder / RESULT)
    return StoredRun(None if result.get("command") == "fit" else load_study(folder / STUDY), result)


def read_record(folder: Path) -> dict[str, Any]:
    """The content of `run.json`, or nothing where the folder has none. Its `files` are only names that a run writes."""
    if not os.path.lexists(folder / RECORD):
        return {}
    record = read_stored(folder / RECORD, "options")
    return record | {"files": [name for name in OF_A_STUDY if name in (record.get("files") or ())]}


def files_present(folder: Path) -> list[str]:
    """The names of the files that the folder's run has written, other than its record."""
    return [name for name in read_record(folder).get("files", ()) if (folder / name).exists()]


def scratch_path(folder: Path) -> Path:
    """A new name for a folder of files that are not yet wanted, or no longer."""
    return folder / f"{_SCRATCH}-{uuid.uuid4().hex[:8]}"


def clear_scratch(folder: Path) -> None:
    """Delete scratch folders and drafts. What another program holds open is left for the next run to delete."""
    for path in folder.glob(f"{_SCRATCH}*"):
        shutil.rmtree(path, ignore_errors=True)
    for name in (RECORD, STUDY, CHECKPOINT):
        with suppress(OSError):
            draft_of(folder / name).unlink()
