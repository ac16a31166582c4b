"""Rows of records that repeat others: duplicates, and the lives of a position that all bear its first date.

Like rows are normal in a list of lives, so they are suspect only where they name their position. A name does so
unless many rows contradict it, as they do if it is that of a model or a site.
"""

import math
from collections import defaultdict

from npvopt.files.notes import note
from npvopt.files.records.lives import Life, Records
from npvopt.files.records.rows import cited, note_rows
from npvopt.model.values import name_key
from npvopt.support.errors import quoted

_SLACK = 1.0  # Years by which two lives may overlap, since a date may be a bare year.
_MOST_CLASHES = 0.25  # The share of the lives that follow another which may overlap it, as slips.


def without_repeats(lives: list[Life], records: Records) -> list[Life]:
    """The lives less their duplicates, each starting no sooner than the one that shares its date of installation."""
    table, dated = records.table, records.roles.dated
    positions, unnamed = defaultdict[tuple[str, str], list[Life]](list), []
    for life in lives:
        row = table.rows[life.row]
        if "name" in row and life.quantity == 1:
            positions[name_key(row.get("part", "")), name_key(row["name"])].append(life)
        else:
            unnamed.append(life)
    if dated:
        # Two units are seldom installed on one day and fail on another.
        _note_kept(records, _split([life for life in unnamed if life.failed and life.start % 1 and life.end % 1])[1])
    mended, duplicates, chained, overlapping, clashes = unnamed, [], [], [], 0
    for group in positions.values():
        distinct, repeated = _split(group)
        chain, overlaps = _chained(distinct) if dated else (distinct, len(distinct) - 1)
        name, moved = table.rows[group[0].row]["name"], set(chain) != set(distinct)
        if moved and any(life.end == math.inf for life in repeated):
            overlaps += len(repeated)  # Units installed together, of which several still work, are a batch.
        clashes += overlaps
        mended += chain
        duplicates += repeated
        chained += [name] if moved else []
        overlapping += [name] if overlaps else []
    named = sum(map(len, positions.values()))
    if 2 * len(duplicates) > named or clashes > (_MOST_CLASHES * (named - len(positions)) if dated else named / 2):
        if dated:
            note(
                f"{table.sheet}: rows with the same {quoted(table.titles['name'])} overlap in time or are duplicates, "
                f"so each counts as a unit of its own. If it names a position, check {cited(overlapping) or 'them'}."
            )
        return lives
    if overlapping and not dated:  # A position has several lives, which may be as long as each other.
        _note_kept(records, duplicates)
        return lives
    note_rows(table, sorted(life.row for life in duplicates), "as duplicates of earlier rows")
    if chained:
        note(
            f"{table.sheet}: the lives of a position overlap, as its rows repeat one date of installation. Each was "
            f"taken to start when the one before it ended, at {len(chained):,} positions: {cited(chained)}."
        )
    if overlapping:
        note(
            f"{table.sheet}: the lives of a position overlap, and were read as they stand. Check {cited(overlapping)}."
        )
    return mended


def _split(lives: list[Life]) -> tuple[list[Life], list[Life]]:
    """The lives that differ from all before them, and the others."""
    first: dict[object, Life] = {}
    repeated = [life for life in lives if first.setdefault(life[1:], life) is not life]
    return list(first.values()), repeated


def _chained(lives: list[Life]) -> tuple[list[Life], int]:
    """One position's lives in order, and how many still overlap the one before."""
    chain, overlaps, installed = list[Life](), 0, None
    for life in sorted(lives, key=lambda life: (life.start, life.end)):
        if life.start == installed and chain[-1].end < life.end:
            chain.append(life._replace(start=chain[-1].end))
        else:
            overlaps += bool(chain) and life.start < chain[-1].end - _SLACK
            chain.append(life)
        installed = life.start
    return chain, overlaps


def _note_kept(records: Records, repeated: list[Life]) -> None:
    if repeated:
        rows = records.table.rows_named(sorted(life.row for life in repeated))
        note(f"{records.table.sheet}: these may be duplicates of earlier rows, but were counted: {rows}.")
