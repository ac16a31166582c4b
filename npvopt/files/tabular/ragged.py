"""Rows of a CSV file whose cells are not under their headers."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from npvopt.files.tabular.layouts import Header
from npvopt.files.tabular.sheets import Row
from npvopt.support.errors import Problem, quoted


def ragged_rows(header: Header, rows: list[Row]) -> Iterator[tuple[int, Problem]]:
    """The rows in which a separator inside a value has shifted the cells after it."""
    width, is_digits = len(header.cells), re.compile(r"\d+").fullmatch
    shortest = min((len(cells) for _, cells in rows), default=0)
    for number, cells in rows:
        if len(cells) > width and (any(cells[width:]) or (len(cells) > shortest and _adjacent(cells, is_digits))):
            text = (
                f"{len(cells)} cells under {width} headers. Put quotes around any value that holds "
                f"{quoted(header.sheet.separator)}, such as a number with a separator."
            )
            yield number, Problem(text, place=f"{header.sheet.place}, row {number}")


def _adjacent(cells: list[Any], test: Callable[[str], Any]) -> bool:
    return any(left and right and test(left) and test(right) for left, right in pairwise(cells))
