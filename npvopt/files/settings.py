"""The sheets of a workbook that hold a key and its value on each row, such as Study, Search and Conditions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from npvopt.files.documents import parse_toml
from npvopt.files.fields import fields_of
from npvopt.files.notes import note, note_hidden
from npvopt.files.registers import REGISTERS
from npvopt.files.tabular.cells.formats import Formatted
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.cells.values import Column
from npvopt.files.tabular.cells.words import Doubt, squeezed
from npvopt.files.tabular.columns import Context, Fault, Field, RawColumn, as_label
from npvopt.files.tabular.guessing.captions import Caption, with_captions
from npvopt.files.tabular.guessing.sorting import is_word
from npvopt.files.tabular.headings import Headings
from npvopt.files.tabular.sheets import HiddenCells, Row, Sheet, cell_at
from npvopt.model.plant import Escalation
from npvopt.model.schema import NOT_A_NUMBER
from npvopt.model.search import AgeGrid, DateGrid, MinCvar, Search
from npvopt.model.study import Study
from npvopt.support.errors import InputError, Location, Problem, quoted

ESCALATION_KEYS = fields_of(Escalation)
STUDY_KEYS = fields_of(Study) | fields_of(Escalation, prefix="escalation.")
SEARCH_KEYS = fields_of(Search) | fields_of(DateGrid, prefix="dates.") | fields_of(AgeGrid, prefix="age_limits.")
SEARCH_KEYS |= fields_of(MinCvar, prefix="min_cvar.")
_INPUTS = (
    {key: each for layout in reversed(REGISTERS) for key, each in layout.fields.items()} | SEARCH_KEYS | STUDY_KEYS
)

_ROLES = {
    word: role
    for role, words in {
        "key": "key setting parameter path grade condition cost",
        "value": "value low factor hazardfactor multiplier rate growth",
        "high": "high",
        "unit": "unit units",
        "note": "note notes comment comments description meaning",
    }.items()
    for word in words.split()
}
_TABLE_OPTION = re.compile(r"(\w+)\.(where|columns)\.(.+)", re.IGNORECASE)
_MOST_ROWS = 1_000
_MOST_PINS = 10_000


@dataclass
class KeyedValues:
    """What such a sheet holds. `values` is shaped like the TOML table, and `places` has the row of each key."""

    values: dict[str, Any] = field(default_factory=dict)
    places: dict[Location, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def add(self, path: tuple[str, ...], value: Any, place: str) -> None:
        table = self.values
        for step in path[:-1]:
            table = table.setdefault(step, {}) if isinstance(table, dict) else table
        if not isinstance(table, dict) or path[-1] in table:
            self.problems.append(Problem("this is given twice. Keep one row, or one way of writing it.", place=place))
            return
        self.places[path], table[path[-1]] = place, value

    def read(self, kind: Field, unit: str, cells: list[Any], context: Context, place: str) -> list[Any]:
        """The cells' values. One that cannot be read is NaN, and its problem is kept."""
        column = Column(kind, unit, context)
        try:
            values = column.read(cells)
        except ValueError as error:
            values = [Fault(str(error))] * len(cells)
        faults = dict.fromkeys(value.text for value in values if isinstance(value, Fault))
        self.problems += [Problem(text, place=place) for text in faults]
        for text in column.notes.values():
            note(f"{place}: {text}.")
        return [NOT_A_NUMBER if isinstance(value, Fault) else value for value in values]


class _Line(NamedTuple):
    """A key with its value, or with the cells that its list runs across, and the unit and remarks beside them."""

    place: str
    key: str
    cells: list[Any]
    unit: str
    remarks: list[Caption]


def _is_value(cell: Any) -> bool:
    """Whether a cell is a number or a date, and not a remark or a unit."""
    return cell is not None and (not isinstance(cell, str) or (bool(re.search(r"\d", cell)) and not is_word(cell)))


def _lines(sheet: Sheet, label: str | None) -> tuple[list[_Line], list[Caption]]:
    """Each key that has a value, and the sheet's titles. A header, if there is one, says which column is which."""
    try:
        rows = list(sheet.rows(_MOST_ROWS))
    except OverflowError:
        raise InputError(f"{sheet.place}: more than {_MOST_ROWS:,} rows. Keep one row for each key.") from None
    roles, titles = dict[int, str | None](), list[Any]()
    for at, (_, cells) in enumerate(rows):
        found = {index: _ROLES.get(squeezed(str(cell or "")[:50].split("(")[0])) for index, cell in enumerate(cells)}
        if {"key", "value"} <= set(found.values()):
            roles, titles, rows = found, [cell for _, above in rows[: at + 1] for cell in above], rows[at + 1 :]
            break
    lines, read = list[_Line](), list[Row]()
    for number, cells in rows:
        filled = [
            index for index, cell in enumerate(cells) if cell is not None and roles.get(index) not in ("note", "unit")
        ]
        filled.sort(key=lambda index: (roles.get(index) != "key", roles.get(index) != "value"))
        if len(filled) > 1:
            place = f"{sheet.place}, row {number} ({quoted(as_label(cells[filled[0]]))})"
            lines.append(_line(place, cells, filled, roles, label))
            read.append((number, cells))
        elif filled and read and _is_value(cells[filled[0]]) and number == read[-1][0] + 1 and filled[0] > 0:
            lines[-1].cells.append(cells[filled[0]])  # A list typed down the column.
            read.append((number, cells))
        elif filled:
            titles.append(cells[filled[0]])
    hidden = [number for number, cells in read if isinstance(cells, HiddenCells)]
    note_hidden(sheet.place, hidden, "To leave rows out, delete them.")
    return lines, [Caption(title) for title in titles if isinstance(title, str)]


def _line(place: str, cells: list[Any], filled: list[int], roles: dict[int, str | None], label: str | None) -> _Line:
    """`filled` has the columns of the key, of its value, and of other cells that are under no header of notes."""
    key, first, *others = filled
    last = max(
        [first, *(index for index in others if re.search(r"\d", text := str(cells[index])) and text.count(" ") < 4)]
    )
    while _is_value(cell_at(cells, last + 1)):  # A list may run on under the header of the notes.
        last += 1
    used = (
        [first, *(index for index in others if roles.get(index) == "high")]
        if "high" in roles.values()
        else range(first, last + 1)
    )
    texts = {
        index: cell for index, cell in enumerate(cells) if isinstance(cell, str) and index != key and index not in used
    }
    units = (text for index, text in texts.items() if roles.get(index) == "unit" or any(read_unit(text, label) or ()))
    return _Line(
        place,
        as_label(cells[key]),
        [cells[index] for index in used],
        next(units, ""),
        list(map(Caption, texts.values())),
    )


def _first(line: _Line) -> list[Any]:
    if len(line.cells) > 1:
        note(f"{line.place}: it takes one value, so only the first was read.")
    return line.cells[:1]


def _captioned(columns: list[RawColumn], captions: list[Caption], context: Context, sheet: Sheet) -> list[RawColumn]:
    try:
        return with_captions(columns, captions, context.label, sheet.place)
    except Doubt as doubt:
        raise InputError(f"{sheet.place}, {doubt.key}: {doubt}") from None


def read_settings(sheet: Sheet, keys: Mapping[str, Field], context: Context) -> KeyedValues:
    """A sheet of `keys`. A key such as `components.where.Status` is an option of another sheet."""
    found, headings = KeyedValues(), Headings(keys, context.label)
    lines, titles = _lines(sheet, context.label)
    known, columns = list[_Line](), list[RawColumn]()
    for line in lines:
        if option := _TABLE_OPTION.fullmatch(line.key):
            path, texts = (option[1].lower(), option[2].lower(), option[3]), as_label(line.cells[0])
            if path[1] == "where" and (line.remarks or line.cells[1:]):
                note(f"{line.place}: only {quoted(texts)} was read. Put several values in one cell, with ; between.")
            found.add(path, [text.strip() for text in texts.split(";")] if path[1] == "where" else texts, line.place)
        elif not (heading := headings.match(line.key)):
            found.add((line.key,), line.cells[0], line.place)  # The study names the nearest key.
        else:
            key, unit, _ = heading
            column = RawColumn(line.key, line.cells, key, keys[key], line.unit or unit, position=0)
            columns += _captioned([column], line.remarks, context, sheet)
            known.append(line)
    for line, column in zip(known, _captioned(columns, titles, context, sheet), strict=True):
        key = str(column.key)
        cells = [tuple(line.cells)] if keys[key].listed else _first(line)
        [value] = found.read(keys[key], column.unit, cells, context, line.place)
        if value is not None:
            found.add(tuple(key.split(".")), value, line.place)
    return found


def read_pins(sheet: Sheet) -> Any:
    """The `[reading]` table of a sheet that holds its TOML, a line to a row. None for a sheet of anything else."""
    try:
        rows = list(sheet.rows(_MOST_PINS))
    except OverflowError:
        return None
    lines = {number: " ".join(as_label(cell) for cell in cells if cell is not None) for number, cells in rows}
    if not any(line.startswith("[reading") for line in lines.values()):
        return None
    text = "\n".join(lines.get(number, "") for number in range(1, max(lines) + 1))
    return parse_toml(text, sheet.place).get("reading")


def read_conditions(sheet: Sheet, context: Context) -> KeyedValues:
    """A sheet of grades and their factors."""
    found = KeyedValues()
    for line in _lines(sheet, context.label)[0]:
        found.add((line.key,), found.read(Field("number"), "", _first(line), context, line.place)[0], line.place)
    return found


def read_ranges(sheet: Sheet, context: Context) -> KeyedValues:
    """A sheet of sensitivity paths, each with its low and its high value."""
    found = KeyedValues()
    lines, titles = _lines(sheet, context.label)
    for line in lines:
        kind, ends = _input_field(line.key), line.cells[:2]
        if kind.kind != "share" and any("%" in str(end.unit if isinstance(end, Formatted) else end) for end in ends):
            # The study says why a percentage will not do.
            kind, ends = Field("text"), [end.shown if isinstance(end, Formatted) else end for end in ends]
        column = RawColumn(line.key, ends, line.key, kind, line.unit, position=0)
        [column] = _captioned([column], [*line.remarks, *titles], context, sheet)
        found.add((line.key,), found.read(kind, column.unit, ends, context, line.place), line.place)
    return found


def _input_field(path: str) -> Field:
    """The field of the key that a sensitivity path ends with."""
    steps = path.casefold().split(".")
    endings = (".".join(steps[start:]) for start in range(len(steps)))
    found = next((_INPUTS[ending] for ending in endings if ending in _INPUTS), None)
    if found is None or found.kind in ("text", "length") or steps[-1] == "at_most":  # A bound's kind is its measure's.
        return Field("number")
    return found._replace(listed=False)


READERS: dict[str, Callable[..., KeyedValues]] = {
    "conditions": read_conditions,
    "escalation": partial(read_settings, keys=ESCALATION_KEYS),
    "search": partial(read_settings, keys=SEARCH_KEYS),
    "sensitivity": read_ranges,
}
"""The reader of each of a study's tables that is keys and values. Each takes a sheet and a `context`."""
