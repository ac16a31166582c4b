"""The sheets of a workbook that hold a key and its value on each row: the study's own, the search, the sensitivity."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from npvopt.files.fields import fields_of
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.columns import Column, Context, Fault, Field
from npvopt.files.tabular.headers import Headings, squeezed
from npvopt.files.tabular.sheets import Sheet, clean
from npvopt.model.errors import InputError, Location, Problem, quoted
from npvopt.model.search import AgeGrid, DateGrid, MinCvar, Search
from npvopt.model.study import Study

STUDY_KEYS = fields_of(Study)
SEARCH_KEYS = fields_of(Search) | fields_of(DateGrid, prefix="dates.") | fields_of(AgeGrid, prefix="age_limits.")
SEARCH_KEYS |= fields_of(MinCvar, prefix="min_cvar.")
_KEYS = {"key", "setting", "parameter", "path"}
_NOTES = {"note", "notes", "comment", "comments", "description"}
_MOST_ROWS = 1_000


@dataclass
class KeyedValues:
    """What such a sheet holds. `values` is shaped like the TOML table, and `places` has the row of each key."""

    values: dict[str, Any] = field(default_factory=dict)
    places: dict[Location, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def add(self, path: tuple[str, ...], value: Any, place: str) -> None:
        if path in self.places or path[:-1] in self.places or (len(path) == 1 and path[0] in self.values):
            self.problems.append(Problem("this is given twice. Keep one row, or one way of writing it.", place=place))
            return
        self.places[path] = place
        table = self.values.setdefault(path[0], {}) if len(path) > 1 else self.values
        table[path[-1]] = value


def _rows(sheet: Sheet) -> list[tuple[str, str, list[Any]]]:
    """Each key that has a value: its place, its text and its cells. A header, if there is one, says which are notes."""
    rows: list[tuple[str, str, list[Any]]] = []
    header: list[str] = []
    try:
        lines = sheet.rows(_MOST_ROWS)
    except OverflowError:
        raise InputError(f"{sheet.place}: more than {_MOST_ROWS:,} rows. Keep one row for each key.") from None
    for number, cells in lines:
        words = [squeezed(str(cell or "")[:50]) for cell in cells]
        if not header and not _KEYS.isdisjoint(words) and ("value" in words or "low" in words):
            rows, header = [], words
            continue
        titles = dict(enumerate(header))
        filled = [index for index, cell in enumerate(cells) if cell is not None and titles.get(index) not in _NOTES]
        filled.sort(key=lambda index: (titles.get(index) not in _KEYS, titles.get(index) == "high"))
        if len(filled) > 1:
            key, *values = (cells[index] for index in filled)
            rows.append((f"{sheet.place}, row {number} ({quoted(key)})", str(key), values))
    return rows


def _read(kind: Field, unit: str, cells: list[Any], context: Context, place: str, found: KeyedValues) -> list[Any]:
    try:
        values = Column(kind, unit, context).read(cells)
    except ValueError as error:
        values = [Fault(str(error))] * len(cells)
    faults = dict.fromkeys(value.text for value in values if isinstance(value, Fault))
    found.problems += [Problem(text, place=place) for text in faults]
    return [math.nan if isinstance(value, Fault) else value for value in values]


def read_settings(sheet: Sheet, keys: dict[str, Field], context: Context) -> KeyedValues:
    found, headings = KeyedValues(), Headings(keys, {}, context.label)
    for place, typed, cells in _rows(sheet):
        if not (matches := headings.match(typed)):
            found.add((typed,), cells[0], place)  # The study names the nearest key.
            continue
        key, unit, _ = matches[0]
        if listed := keys[key].listed:
            pieces = (re.split(r";|,\s|\n", cell.strip("[]")) if isinstance(cell, str) else [cell] for cell in cells)
            cells = [piece for each in pieces for piece in map(clean, each) if piece is not None]
        elif len(cells) > 1 and keys[key].kind != "text" and read_unit(str(cells[1]), context.label):
            unit = str(cells[1])  # As in: horizon | 360 | months.
        values = _read(keys[key], unit, cells if listed else cells[:1], context, place, found)
        single = not listed or (keys[key].kind == "money" and len(values) == 1)
        if values != [None]:
            found.add(tuple(key.split(".")), values[0] if single else values, place)
    return found


def read_ranges(sheet: Sheet, context: Context) -> KeyedValues:
    found = KeyedValues()
    for place, path, cells in _rows(sheet):
        # The study reads percentages and durations by itself, and only it knows which a path takes.
        plain = [cell for cell in cells[:2] if not (isinstance(cell, str) and re.search(r"[%a-z]", cell))]
        numbers = iter(_read(Field("when" if "last_order" in path else "number"), "", plain, context, place, found))
        found.add((path,), [next(numbers) if cell in plain else cell for cell in cells[:2]], place)
    return found
