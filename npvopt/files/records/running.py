"""Histories from a table whose rows of one name follow one another, as they do where a unit is repaired.

Their ages run on from the first unit's installation, even past a replacement. The last row ends the watch. In a table
of dates, a unit whose last row is a repair is watched until the records end.
"""

import math
from collections import defaultdict

from npvopt.files.notes import note
from npvopt.files.records.entries import Entry, History
from npvopt.files.records.kinds import RowKind
from npvopt.files.records.reading import Records
from npvopt.files.records.rows import cited, position_key
from npvopt.support.errors import InputError

_ORDER_ON_ONE_DAY = {RowKind.REPAIR: 0, RowKind.FAILURE: 1, RowKind.PREVENTIVE: 1, RowKind.WORKING: 2}


def running_histories(entries: list[Entry], records: Records) -> list[History]:
    table = records.table
    _check_named(entries, records)
    groups = defaultdict[tuple[str, float], list[Entry]](list)
    for entry in entries:
        groups[position_key(table.rows[entry.row]), entry.start].append(entry)
    histories = []
    cut_short = []
    for group in groups.values():
        name = table.rows[group[0].row].get("name", "")
        ordered = sorted(group, key=lambda entry: (entry.end, _ORDER_ON_ONE_DAY[entry.kind]))
        repairs = [entry for entry in ordered if entry.kind is RowKind.REPAIR]
        histories.append(History(name, _lives(ordered, records.dated), repairs, traits_row=group[0].row))
        if ordered[-1].kind is RowKind.REPAIR and not records.dated:
            cut_short.append(name)
    if cut_short:
        note(
            f"{table.sheet}: with no later row of the kind working, the watch ends at the last repair for "
            f"{cited(filter(None, cut_short)) or 'the unit'}. If it went on, repairs look more frequent than they are: "
            "add a row with the age at its end."
        )
    return histories


def _check_named(entries: list[Entry], records: Records) -> None:
    """A table with no names is that of a single unit, unless something in it says otherwise."""
    table = records.table
    if "name" in table.titles:
        if unnamed := [entry.row for entry in entries if "name" not in table.rows[entry.row]]:
            text = "missing, so it is not known whose repair or age this is. Leave out such rows with"
            raise InputError(f"{table.place(unnamed[0], 'name')}: {text} {table.skip_mend(unnamed)}.")
        return
    last_ends = {entry.start: entry.end for entry in sorted(entries, key=lambda entry: entry.end)}
    watches = [entry for entry in entries if entry.kind is RowKind.WORKING]
    ends_early = any(entry.end < last_ends[entry.start] for entry in watches)
    ends_twice = len(watches) > len({entry.start for entry in watches})
    if ends_early or ends_twice or (table.left_alone and "name" not in records.pins.columns):
        raise InputError(
            f"{table.sheet}: there is no column of names, to say which rows are of one unit. Map yours with "
            f"{table.source.pin('columns', 'name', value='Your header')}. If all are of one, and only the last "
            f"ends its watch, give {table.source.pin('columns', 'name', value='')}."
        )


def _lives(ordered: list[Entry], dated: bool) -> list[Entry]:
    watched_from = min(entry.watched_from for entry in ordered)
    start = ordered[0].start
    lives = []
    for entry in ordered:
        if entry.kind in (RowKind.FAILURE, RowKind.PREVENTIVE):
            lives.append(entry._replace(start=start, watched_from=watched_from))
            start = entry.end
    last = ordered[-1]
    if last.kind is RowKind.WORKING and last.end > start:
        lives.append(last._replace(start=start, watched_from=watched_from))
    elif last.kind is RowKind.REPAIR:
        lives.append(
            Entry(last.row, start, math.inf if dated else last.end, RowKind.WORKING, watched_from=watched_from)
        )
    return lives
