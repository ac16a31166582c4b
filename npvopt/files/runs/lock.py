"""The lock that keeps two runs out of one folder. The system drops it when the process ends, however it ends."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from npvopt.support.atomic import remove, retried
from npvopt.support.errors import InputError

_LOCK = ".npvopt-lock"


@contextmanager
def locked(folder: Path, option: str = "--out", holder: str = "run") -> Iterator[None]:
    """Create `folder` if need be, and hold its lock. A folder that was made for nothing is removed.

    Messages call the folder by its `option`, and whoever else may hold it a `holder`.
    """
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and {option} needs a folder. Give another name.")
    made, path = [each for each in (folder, *folder.parents) if not each.exists()], folder / _LOCK
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = retried(lambda: path.open("a"))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}). Give another {option}.") from None
    if not _try_lock(file.fileno(), path):
        file.close()
        raise InputError(f"{folder}: another {holder} is using this folder. Let it end, or give another {option}.")
    try:
        yield
    finally:
        with suppress(OSError):
            try:
                # Deleted while it is held, so that it cannot be the next run's lock by then.
                with file:
                    path.unlink()
            except PermissionError:
                # Windows deletes no open file: not ours just now, and not the next run's either.
                remove(path)
            for each in made:
                each.rmdir()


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
