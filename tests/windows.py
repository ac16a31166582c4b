"""Windows' refusal to rename, replace or delete an open file, simulated on any system."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from npvopt.support import atomic


def before_each_change(monkeypatch, watch):
    """Call `watch(*paths, dir_fd=...)` before each rename or deletion."""

    def watched(operation):
        def call(*paths, **options):
            watch(*paths, dir_fd=options.get("dir_fd"))
            return operation(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))


def refusal(path):
    return PermissionError(errno.EACCES, "The process cannot access the file", str(path))


def refuse_open_files(monkeypatch, seconds_of_retries=0.0):
    """From now on, a file stays where it is for as long as `Path.open` has it open."""
    files, path_open = [], Path.open

    def tracked_open(path, *arguments, **options):
        files.append(path_open(path, *arguments, **options))
        return files[-1]

    def refuse(*paths, dir_fd):
        held = {os.fstat(file.fileno()).st_ino for file in files if not file.closed}
        for path in paths:
            with suppress(FileNotFoundError):
                if os.lstat(path, dir_fd=dir_fd).st_ino in held:
                    raise refusal(paths[0])

    monkeypatch.setattr(Path, "open", tracked_open)
    monkeypatch.setattr(atomic, "_SECONDS_OF_RETRIES", seconds_of_retries)
    before_each_change(monkeypatch, refuse)
