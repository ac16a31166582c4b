"""Tables as people make them, read into rows of values.

`reading` takes the steps in turn. A file of `sources` opens as `sheets`, from CSV or `workbooks`. `layouts` finds the
row whose `headers` name the keys, `selection` keeps those that are data, and `units` finds those of the `columns`.
Their `cells` then become the values of one of `tables`. `spreadsheets` writes tables.
"""
