"""A study's lists as tables: parts, components, repairs, limits and the rest.

`layouts` gives each its columns. Those of `components`, and a few in `columns`, depend on what else the study has.
`entries` turns the rows that were read into the study's entries.
"""

from npvopt.files.registers.entries import entries, locate
from npvopt.files.registers.layouts import INSTALLED, REGISTERS, layout_in

__all__ = ["INSTALLED", "REGISTERS", "entries", "layout_in", "locate"]
