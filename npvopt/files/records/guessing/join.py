"""The two columns by which a log names the positions of its register.

The usual pair is the register's column of names, and the log's column that has the most of them. But two exports often
number their own rows, and those numbers match by chance. So any other pair that joins the rows otherwise is weighed.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from npvopt.files.notes import note
from npvopt.files.records.guessing.candidates import Candidate, Candidates
from npvopt.files.records.guessing.counts import are_serial
from npvopt.files.records.guessing.endings import words
from npvopt.files.tabular.cells.words import squeezed
from npvopt.support.errors import quoted

_ROW_NUMBERS = re.compile(r"objectid\d*|fid|oid|rowid|row(?:no|number|names)?|index|line|unnamed\d*|#")
_ENOUGH_ROWS = 1_000  # Of the log, by which a pair is judged.
_MOST_SLIPS = 0.25  # The share of rows on which two pairs may differ, and still be the same join.
_LEAST_DISTINCT = 0.9  # The share of a register's cells that differ, in a column that could name its positions.


class Join(NamedTuple):
    log: Candidate | None
    register: Candidate | None


class _Pair(NamedTuple):
    log: Candidate
    register: Candidate
    rows: list[int | None]
    """The register's row that each of the log's rows names."""

    @property
    def matches(self) -> int:
        return len(self.rows) - self.rows.count(None)

    @property
    def has_one_header(self) -> bool:
        return squeezed(self.log.title) == squeezed(self.register.title)

    @property
    def numbers_the_rows(self) -> bool:
        """Whether the log's column only numbers its own rows."""
        return bool(_ROW_NUMBERS.fullmatch(squeezed(self.log.title))) or are_serial(self.log.whole_numbers())

    def disagrees_with(self, other: "_Pair") -> bool:
        both = [(one, two) for one, two in zip(self.rows, other.rows, strict=True) if None not in (one, two)]
        return sum(one != two for one, two in both) > _MOST_SLIPS * len(both)

    def __str__(self) -> str:
        return f"{quoted(self.log.title)} to {quoted(self.register.title)}"


def find_join(log: Candidates, register: Candidates) -> Join:
    """A column that the user mapped stands. Either is None if no column will do."""
    names = _usual_names(register)
    pairs = sorted(_pairs(log, register, names), key=lambda pair: -pair.matches)
    usual = next((pair for pair in pairs if pair.register is names), None)
    usual = usual or next((pair for pair in pairs if pair.has_one_header), None)
    if usual is None:
        return Join(None, names)
    rivals = [pair for pair in pairs if 2 * pair.matches >= usual.matches and pair.disagrees_with(usual)]
    rivals = sorted((pair for pair in rivals if not pair.numbers_the_rows), key=lambda pair: not pair.has_one_header)
    chosen = _weighed(usual, rivals[0], log) if rivals else usual
    if chosen.numbers_the_rows and not chosen.log.mapped:
        note(
            f"{log.place}: it was joined to the register from {chosen}, which may only number the rows. If another "
            f"column names the positions, give {log.mapping('name')}."
        )
    return Join(chosen.log, chosen.register)


def _weighed(usual: _Pair, rival: _Pair, log: Candidates) -> _Pair:
    matches_by_chance = bool(usual.log.whole_numbers()) and not rival.log.whole_numbers() and rival.has_one_header
    if usual.numbers_the_rows or matches_by_chance:
        return rival
    doubt = f"it can be joined to the register from {usual}, or from {rival}, which name other positions."
    if rival.has_one_header and usual.log.whole_numbers():
        raise log.error(f"{doubt} Say which column names them, as in {log.mapping('name', rival.log)}.")
    note(f"{log.place}: {doubt} The first was taken. For the other, give {log.mapping('name', rival.log)}.")
    return usual


def _usual_names(register: Candidates) -> Candidate | None:
    """The column that is headed as names, or else the first if its cells all differ."""
    if "name" in register or register.is_pinned("name"):
        return register.get("name")
    first = register.all[0]
    is_unique = len(set(first.sample)) == len(first.sample) and not first.holds_dates(numbers=False)
    return first if first.key is None and (is_unique or _could_name(first)) else None


def _pairs(log: Candidates, register: Candidates, names: Candidate | None) -> Iterator[_Pair]:
    """Those that join some row."""
    in_register = [names] if names else []
    if not register.is_pinned("name"):
        in_register += [each for each in register.spare if each is not names and _could_name(each)]
    in_log = log.of("name") if log.is_pinned("name") else [*log.of("name"), *log.spare]
    step = len(log.all[0].cells) // _ENOUGH_ROWS or 1
    spelt = {column: [_spelling(cell) for cell in column.cells[::step]] for column in in_log}
    for column in in_register:
        rows = {_spelling(cell): row for row, cell in enumerate(column.cells) if cell is not None}
        pairs = (_Pair(each, column, [rows.get(name) for name in spelt[each]]) for each in in_log)
        yield from (pair for pair in pairs if pair.matches)


def _could_name(column: Candidate) -> bool:
    distinct = len(column.codes.keys() - {None})
    return distinct >= _LEAST_DISTINCT * len(column.cells) and not column.holds_dates(numbers=False)


def _spelling(cell: object) -> str:
    return "" if cell is None else squeezed(words(cell))
