"""Replacing a folder's run by a new one, so that neither a failure nor a kill loses the old.

The old run's files are set aside in a hidden folder until the new run has a result. `run.json` is the last file to go
there and the first to come back. So while it is there, the old run is whole, and the files outside are the new run's.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path

from npvopt.files.runs.contents import CHECKPOINT, OF_A_STUDY, RECORD, RESULT, files_present, scratch_path
from npvopt.support.atomic import move_together, remove, replace
from npvopt.support.errors import InputError


def _aside(folder: Path, index: int) -> Path:
    return folder / (f".npvopt-old-{index}" if index else ".npvopt-old")


def _asides(folder: Path) -> list[Path]:
    """The runs set aside, oldest first. There are several when an unfinished overwriting is itself overwritten."""
    return list(takewhile(Path.is_dir, (_aside(folder, index) for index in count())))


@contextmanager
def starting_afresh(folder: Path) -> Iterator[None]:
    """Set the folder's run aside for a new one, whose files are deleted again if it ends without saving any work."""
    if (folder / RECORD).exists():
        aside = _aside(folder, len(_asides(folder)))
        aside.mkdir()
        try:
            move_together([*files_present(folder), RECORD], folder, aside)
        except PermissionError as error:
            raise InputError(
                f"{error.filename}: this file cannot be replaced, so the run was not started and the old "
                "one is kept. If it is open in another program, such as Excel, close it and run the command again."
            ) from None
    try:
        yield
    finally:
        _withdraw_if_unsaved(folder)


def settle(folder: Path) -> None:
    """Delete the runs set aside if the new one has a result, or put the last back if the new one saved nothing."""
    if not (asides := _asides(folder)):
        return
    if (asides[-1] / RECORD).exists():
        _withdraw_if_unsaved(folder)
        if RESULT in (saved := files_present(folder)):
            # One rename, as a run that was half deleted would look like one that was half set aside.
            with suppress(OSError):
                for aside in reversed(asides):
                    replace(aside, scratch_path(folder))
        if saved:
            return
    _put_back(asides[-1], folder)


def _withdraw_if_unsaved(folder: Path) -> None:
    present = files_present(folder)
    if RESULT not in present and CHECKPOINT not in present:
        for name in (*present, RECORD):
            remove(folder / name)


def _put_back(aside: Path, folder: Path) -> None:
    names = [name for name in (RECORD, *reversed(OF_A_STUDY)) if (aside / name).exists()]
    if in_the_way := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: an earlier run was set aside in {aside.name}, and cannot be put back over "
            f"{', '.join(in_the_way)}. Move one or the other away."
        )
    move_together(names, aside, folder)
    with suppress(OSError):
        aside.rmdir()
    if names:
        logging.getLogger("npvopt").info(f"The earlier run in {folder} was put back, as nothing had replaced it.")
