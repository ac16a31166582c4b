"""Run folders: what `--out` writes, and what `--resume` and `npvopt report` read."""

from npvopt.files.runs.contents import RESULT, STUDY, read_run
from npvopt.files.runs.run import open_run

__all__ = ["RESULT", "STUDY", "open_run", "read_run"]
