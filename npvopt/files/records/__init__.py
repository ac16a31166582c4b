"""Failure records, from their files to fitted laws.

`sources` opens the files, `columns` finds what each column holds, and `lives` reads a life from the `rows` used.
`repeats` mends rows that repeat one another, or else `renewals` joins a log of failures to its `register`.
`fitting` does all this for `fit`, and `study` for a part's life.
"""

from npvopt.files.records.fitting import fit
from npvopt.files.records.study import StudyRecords

__all__ = ["StudyRecords", "fit"]
