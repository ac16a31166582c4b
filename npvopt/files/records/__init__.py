"""Failure records and work orders, from their files to fitted laws.

1. `sources` opens the files. `guessing` decides whatever the user has not pinned: the columns of their `layouts`, the
   two that are joined, and the `kinds` of the rows. `reading` then reads them with no guess.
2. `entries` turns each of the `rows` used into a life or a repair. A log's are joined to its `register` by `matching`,
   and made into lives by `renewals`. A table on its own has `repeats` to mend, or ages that are `running`.
3. `watching` cuts these histories to the dates observed, and `samples` adds lengths and covariates from `traits`.
4. `fitter` takes steps 2 and 3, fits the laws, and words what it did in `sentences`, `doubts` and `misfits`.

`fitting` does all this for `fit`, and `study` for a life or a rate, whose `components` then take their `factors`.
"""

from npvopt.files.records.fitting import fit
from npvopt.files.records.study import StudyRecords

__all__ = ["StudyRecords", "fit"]
