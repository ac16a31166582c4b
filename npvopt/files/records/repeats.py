"""Rows of records that repeat others: duplicates, and the lives of a position that all bear its first date.

Like rows are normal in a list of lives, so they are suspect only where they name their position. A name does so
unless many rows contradict it, as they do if it is that of a model or a site.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from npvopt.files.notes import note
from npvopt.files.records.entries import Entry
from npvopt.files.records.reading import Records
from npvopt.files.records.rows import cited, position_key
from npvopt.support.errors import quoted

_SLACK = 1.0  # Years by which two lives may overlap, since a date may be a bare year.
_MOST_CLASHES = 0.25  # The share of the lives that follow another which may overlap it, as slips.


@dataclass
class _Mending:
    """What comes of taking each name for that of a position."""

    lives: list[Entry] = field(default_factory=list)
    duplicates: list[Entry] = field(default_factory=list)
    chained: list[str] = field(default_factory=list)
    """The positions whose lives were moved to follow one another."""
    overlapping: list[str] = field(default_factory=list)
    clashes: int = 0

    def add(self, name: str, lives: list[Entry], dated: bool) -> None:
        distinct, repeated = _split(lives)
        chain, overlaps = _chained(distinct) if dated else (distinct, len(distinct) - 1)
        if set(chain) != set(distinct):
            self.chained.append(name)
            if any(life.end == math.inf for life in repeated):
                overlaps += len(repeated)  # Units installed together, of which several still work, are a batch.
        if overlaps:
            self.overlapping.append(name)
        self.clashes += overlaps
        self.lives += chain
        self.duplicates += repeated


def without_repeats(lives: list[Entry], records: Records) -> list[Entry]:
    """The lives less their duplicates, each starting no sooner than the one that shares its date of installation."""
    table = records.table
    positions = defaultdict[str, list[Entry]](list)
    for life in lives:
        positions[position_key(table.rows[life.row]) if life.quantity == 1 else ""].append(life)
    unnamed = positions.pop("", [])
    if records.dated:
        # Two units are seldom installed on one day and fail on another.
        _, repeated = _split([life for life in unnamed if life.failed and life.start % 1 and life.end % 1])
        _note_kept(records, repeated)
    mending = _Mending()
    for group in positions.values():
        mending.add(table.rows[group[0].row]["name"], group, records.dated)

    named = len(lives) - len(unnamed)
    most_clashes = _MOST_CLASHES * (named - len(positions)) if records.dated else named / 2
    if 2 * len(mending.duplicates) > named or mending.clashes > most_clashes:
        if records.dated:
            note(
                f"{table.sheet}: rows with the same {quoted(table.titles['name'])} overlap in time or are duplicates, "
                f"so each counts as a unit of its own. If it names a position, check "
                f"{cited(mending.overlapping) or 'them'}."
            )
        return lives
    if mending.overlapping and not records.dated:  # A position has several lives, which may be as long as each other.
        _note_kept(records, mending.duplicates)
        return lives
    _note_mended(records, mending)
    return unnamed + mending.lives


def _note_mended(records: Records, mending: _Mending) -> None:
    table = records.table
    table.note_left_out((life.row for life in mending.duplicates), "as duplicates of earlier rows")
    if mending.chained:
        note(
            f"{table.sheet}: the lives of a position overlap, as its rows repeat one date of installation. Each was "
            f"taken to start when the one before it ended, at {cited(mending.chained)}. To take each row as it stands, "
            f"give {table.source.pin('columns', 'name', value='')}."
        )
    if mending.overlapping:
        names = cited(mending.overlapping)
        note(f"{table.sheet}: the lives of a position overlap, and were read as they stand. Check {names}.")


def _split(lives: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The lives that differ from all before them, and the others."""
    first: dict[object, Entry] = {}
    repeated = [life for life in lives if first.setdefault(life[1:], life) is not life]
    return list(first.values()), repeated


def _chained(lives: list[Entry]) -> tuple[list[Entry], int]:
    """One position's lives in order, and how many still overlap the one before."""
    chain: list[Entry] = []
    overlaps = 0
    installed = None
    for life in sorted(lives, key=lambda life: (life.start, life.end)):
        if life.start == installed and chain[-1].end < life.end:
            chain.append(life._replace(start=chain[-1].end))
        else:
            overlaps += bool(chain) and life.start < chain[-1].end - _SLACK
            chain.append(life)
        installed = life.start
    return chain, overlaps


def _note_kept(records: Records, repeated: list[Entry]) -> None:
    if repeated:
        rows = records.table.rows_named(sorted(life.row for life in repeated))
        note(f"{records.table.sheet}: these may be duplicates of earlier rows, but were counted: {rows}.")
