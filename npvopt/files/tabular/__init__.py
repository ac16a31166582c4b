"""Tables as people make them, read into rows of values.

A file opens as `sheets`, from CSV, `workbooks` or `frames`. Its `Reading`, in `sources`, holds every decision on how
to read it. `guessing` makes those that the user has not pinned. `reading` then follows them and guesses nothing: it
takes the `header`, the `selection` of rows and the `columns`, whose `cells` become the values of one of `tables`.
`spreadsheets` writes tables.
"""
