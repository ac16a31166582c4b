"""The guesses that are special to records. Each ends as a key of a table's `Reading`, where the user may pin it.

`join` finds the columns by which a log names the positions of its register. `roles` gives a table's other `candidates`
their keys, with `ages`, `counts` and `statuses` for the hard ones. `endings` knows what the words of a status mean.
"""
