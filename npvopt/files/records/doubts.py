"""Warnings about records that can be read and fitted, but may not mean what they were taken to."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from statistics import median

from npvopt.files.records.entries import Entries, Entry
from npvopt.files.records.guessing.endings import legend_of, words
from npvopt.files.records.kinds import RowKind, options_to_fill_in, plain_kind, with_counts
from npvopt.files.records.layouts import LOG, MODE
from npvopt.files.records.rows import cells_at, cited, codes_at, left_alone
from npvopt.files.tabular.cells.values import Column
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Context, Field, as_label, is_bare
from npvopt.files.tabular.selection import rows_under
from npvopt.files.tabular.sheets import cell_at
from npvopt.files.tabular.tables import DataTable
from npvopt.model.values import YEARS_PER_UNIT, name_key
from npvopt.support.errors import quoted
from npvopt.support.words import listed

_OF_KINDS = re.compile(r"\b(?:job|work|type|kind|activity|action|task|event|class|category|code|description|nature)")
_OF_MENDING = re.compile(r"repair|repar|clamp|patch|weld|mend|burst|leak|adjust|reset")
_OF_WORK = re.compile(
    rf"{_OF_MENDING.pattern}|inspect|visit|routine|overhaul|replac|renew|greas|lubric|clean|cancel|prevent|correct"
    r"|planned|breakdown|^[cp]m$"
)
_OF_RENEWAL = re.compile(r"replac|remplac|renew|swap|breakdown|fail")
_MOST_KINDS = 60
_OLDEST_LIKELY = 120  # Years.
_LIKE_THE_GAPS = 1.3  # The factor within which ages match the time between their rows' dates.
_BY_CHANCE = 0.05


def doubt_about_kinds(entries: Entries, rows: Sequence[int]) -> str | None:
    """A warning that lists the values by which a log tells its rows apart, if the user has given them no meanings."""
    table = entries.table
    pins = entries.records.pins
    if pins.values.keys() & {"event", table.titles.get("event")} or pins.columns.get("event") == "":
        return None
    if "event" in table.titles:
        return _doubt_about_guesses(entries, rows) if entries.records.is_log else None
    columns = left_alone(table) | {table.titles[key]: table.positions[key] for key in table.titles.keys() & {"mode"}}
    codes = {title: codes_at(table, position, rows) for title, position in columns.items()}
    merits = {title: _merit(title, codes[title], entries, rows) for title in codes}
    titles = sorted((title for title in codes if merits[title]), key=lambda title: -merits[title])
    if not titles:
        return None
    counts = Counter(codes[titles[0]])
    event = "a repair" if entries.settings.repairs else "a failure that renewed its unit"
    others = f" So might {listed(map(quoted, titles[1:]))}." if titles[1:] else ""
    return (
        f"{table.sheet}: every row was taken as {event}, though {quoted(titles[0])} may say otherwise: "
        f"{with_counts(counts)}.{others} {options_to_fill_in(counts, {})} If all rows are alike, give "
        f"{table.source.pin('columns', 'event', value='')}."
    )


def _merit(title: str, codes: list[str], entries: Entries, rows: Sequence[int]) -> int:
    """How likely a column is to hold the kinds of row. It is 0 if it cannot."""
    distinct = set(codes)
    if len(distinct) == 1:
        return int(not entries.settings.repairs and bool(_OF_MENDING.search(words(codes[0]))))
    if len(distinct) > _MOST_KINDS:
        distinct = {code for code, _ in Counter(codes).most_common(_MOST_KINDS)}
    is_mode = title == entries.table.titles.get("mode")
    phrases = [words(code) for code in distinct]
    names_work = any(_OF_WORK.search(each) and not (is_mode and _OF_MENDING.search(each)) for each in phrases)
    is_headed = bool(_OF_KINDS.search(words(title))) and not is_mode
    if names_work:
        return 3 + is_headed
    if is_mode or not entries.records.is_log or len(set(codes)) > _MOST_KINDS or len(distinct) == len(codes):
        return 0
    if is_headed:
        return 2
    # An amount tells no kinds apart, and nor does what each position keeps throughout, such as its site.
    names = [entries.table.rows[row].get("name") for row in rows]
    varies = len(set(zip(names, codes, strict=True))) > len(set(names)) or len(set(names)) == len(names)
    return int(varies and not all(is_bare(code) or code[0].isdigit() for code in distinct if code))


def _doubt_about_guesses(entries: Entries, rows: Sequence[int]) -> str | None:
    """In a log, a word such as "planned" may be a replacement or a mere visit."""
    table = entries.table
    title = table.titles["event"]
    meanings = entries.meanings(rows)
    explained = legend_of(title)
    are_all_repairs = entries.settings.repairs and len(meanings) == 1
    if are_all_repairs or all(plain_kind(code) or words(code) in explained for code in meanings):
        return None
    counts = Counter(codes_at(table, table.positions["event"], rows))
    return (
        f"{table.sheet}: what the values under {quoted(title)} mean was guessed: {with_counts(counts)}. "
        f"{options_to_fill_in(counts, meanings)}"
    )


def doubt_about_unlisted_values(entries: Entries, rows: Sequence[int]) -> Iterator[str]:
    """Where the user lists the repairs by name, another value that counts as one may be an oversight."""
    table = entries.table
    if entries.settings.repairs and RowKind.REPAIR in entries.settings.values.values():
        cells = dict.fromkeys(table.rows[index].get("event", "") for index in rows)
        if unlisted := cited(cell for cell in cells if isinstance(cell, str) and not plain_kind(cell)):
            yield f"{table.place(key='event')}: as they were given no kind, these count as repairs: {unlisted}."


def doubts_about_rows(entries: Entries, found: list[Entry]) -> Iterator[str]:
    """Of a table with no register, whose rows gave these entries."""
    if entries.dated or "time" not in entries.table.titles:
        return
    yield from _doubt_about_unit(entries.table, found)
    if entries.settings.ages is None and not any(entry.kind is RowKind.REPAIR for entry in found):
        yield from _doubt_about_running_ages(entries.table, found)


def doubt_about_filter(entries: Entries, every_unit_failed: bool) -> Iterator[str]:
    """To keep the rows of one mode drops the units that failed otherwise, or not at all."""
    table = entries.table
    for title, values in table.source.reading.where.items():
        is_mode = squeezed(title) in map(squeezed, ("mode", *MODE.aliases))
        if (is_mode or (every_unit_failed and not entries.records.is_log)) and not entries.settings.mode:
            mapping = "" if is_mode else f"{table.source.pin('columns', 'mode', value=title)} and "
            mode = values[0] if values[0].isalnum() else quoted(values[0])
            yield (
                f"{table.sheet}: where left out the rows with another {quoted(title)}. If that is a mode of failure, "
                f"those units lasted so long without this one, and the law is wrong without them. Give {mapping}"
                f"--mode {mode} instead (in a study, mode)."
            )


def doubt_about_renewals_left_out(table: DataTable, names: Collection[str]) -> Iterator[str]:
    """Without the rows that renew them, the units at the positions of these `names` are taken to be too old."""
    header = table.header
    titles = {each.position: title for title in table.source.reading.where for each in header.named(title)}
    if not titles or "name" not in table.positions:
        return
    ours = set(map(name_key, names))
    gone = {number for numbers in table.left_out.values() for number in numbers}.difference(table.numbers)
    rows = [cells for number, cells in rows_under(header, LOG) if number in gone]
    rows = [cells for cells in rows if name_key(as_label(cell_at(cells, table.positions["name"]))) in ours]
    for position, title in titles.items():
        kept = set(map(name_key, table.source.reading.where[title]))
        codes = dict.fromkeys(as_label(cell_at(cells, position)) for cells in rows)
        if renewing := cited(code for code in codes if name_key(code) not in kept and _OF_RENEWAL.search(words(code))):
            yield (
                f"{table.sheet}: where left out rows with {renewing} under {quoted(title)}. If these renewed their "
                "units, the ages after them are too high. Give each value its kind with --value instead (in a study, "
                "values)."
            )


def _doubt_about_unit(table: DataTable, found: list[Entry]) -> Iterator[str]:
    reading = table.source.reading
    rows = [entry.row for entry in found]
    has_unit = {"time", table.titles["time"]} & {*reading.units, *reading.units_from}
    if (
        has_unit
        or not found
        or not all(cell is None or is_bare(cell) for cell in cells_at(table, table.positions["time"], rows))
    ):
        return
    said = f"{table.place(key='time')}: it has no unit, and was read in years"
    for title, position in left_alone(table).items():
        dates = Column(Field("date"), "", Context(), date_order=reading.date_order).read(
            cells_at(table, position, rows)
        )
        if unit := _unit_of_gaps(dates, [entry.end for entry in found]):
            mend = table.source.pin("units", "time", value=unit)
            yield f"{said}, but it matches the {unit} between the dates under {quoted(title)}. If so, give {mend}."
            return
    if (oldest := max(entry.end for entry in found)) > _OLDEST_LIKELY:
        mend = table.source.pin("units", "time", value="days")
        yield f"{said}, which makes a unit {oldest:,.0f} years old. Say which unit is meant, as in {mend}."


def _unit_of_gaps(dates: list[object], ages: list[float]) -> str | None:
    """The unit in which most ages are the time since the date before their own."""
    dated = sorted(
        (date, age) for date, age in zip(dates, ages, strict=True) if isinstance(date, float) and date > 1_000
    )
    ratios = [(date - before) / age for (before, _), (date, age) in pairwise(dated) if age > 0]
    for unit in ("month", "week", "day", "hour") if len(ratios) > 2 and median(ratios) > 0 else ():
        alike = sum(1 / _LIKE_THE_GAPS < ratio / YEARS_PER_UNIT[unit] < _LIKE_THE_GAPS for ratio in ratios)
        if 2 * alike > len(ratios):
            return f"{unit}s"
    return None


def _doubt_about_running_ages(table: DataTable, found: list[Entry]) -> Iterator[str]:
    named = {table.titles["name"]: table.positions["name"]} if "name" in table.titles else {}
    is_sorted = all(one.end <= other.end for one, other in pairwise(found))
    for title, position in (named or left_alone(table)).items():
        groups = defaultdict[str, list[Entry]](list)
        for code, entry in zip(codes_at(table, position, (entry.row for entry in found)), found, strict=True):
            groups[code].append(entry)
        if len(groups) > 1 and "" not in groups and _run_on(list(groups.values()), is_sorted, named=bool(named)):
            mapping = "" if named else f", with {table.source.pin('columns', 'name', value=title)}"
            yield (
                f"{table.sheet}: each row was taken as a life of its own, but the ages of each {quoted(title)} run on "
                "like a running total. If each failure renewed the unit, give --ages running; if it was mended, "
                f"--repairs{mapping}. If they are separate lives, give --ages own (in a study, ages or repairs)."
            )
            return


def _run_on(groups: list[list[Entry]], is_sorted: bool, named: bool) -> bool:
    """Whether the ages of each group rise, or end with its only survivor, beyond what chance would bring."""
    several = [group for group in groups if len(group) > 1]
    survivors = [[entry for entry in group if not entry.failed] for group in several]
    ends_with_survivor = all(
        len(alive) == 1 and alive[0].end >= max(entry.end for entry in group)
        for group, alive in zip(several, survivors, strict=True)
    )
    rises = named and not is_sorted and all(one.end <= two.end for group in several for one, two in pairwise(group))
    # A group of n has one chance in n! to be in order, and one in n to have its survivor last.
    log_odds = max(
        rises * sum(math.lgamma(len(group) + 1) for group in several),
        ends_with_survivor * sum(math.log(len(group)) for group in several),
    )
    return log_odds > -math.log(_BY_CHANCE)
