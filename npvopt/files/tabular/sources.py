"""Where a table is, and every decision on how it is read."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator

from npvopt.files.documents import toml_key, toml_value
from npvopt.files.tabular.cells.dates import DAY_FIRST, MONTH_FIRST
from npvopt.files.tabular.columns import as_label
from npvopt.model.schema import Schema, is_frame, unknown_key
from npvopt.model.values import Flag, Label, Name, choice, integer, read_name
from npvopt.support.errors import InputError, Problem, quoted


class Skipped(NamedTuple):
    """An entry of `skip_rows`: a row's number, or the text of the first cell of any such row."""

    row: int | str
    why: str = "by skip_rows"


def _as_list(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def _accepted(value: Any) -> tuple[str, ...]:
    values = _as_list(value)
    if not values or not all(isinstance(each, str | int | float | datetime.date) for each in values):
        raise ValueError(f'{quoted(value)} will not do. Write a value such as "In service", or a list of them.')
    return tuple(map(as_label, values))


def _row_number(value: Any) -> int:
    if (number := integer(value)) < 1:
        raise ValueError(f"{quoted(value)} is not a row. Number them from 1, as a spreadsheet does.")
    return number


def _header_rows(value: Any) -> tuple[int, ...]:
    rows = () if value == 0 else tuple(map(_row_number, _as_list(value)))
    if len(rows) > 2 or (len(rows) == 2 and rows[1] != rows[0] + 1):
        raise ValueError("a header is one row, or two in a row such as [3, 4]. Write 0 if there is none.")
    return rows


def _row(value: Any) -> int | str:
    return read_name(value) if isinstance(value, str) else _row_number(value)


def _rows(value: Any) -> tuple[int | str, ...]:
    return tuple(map(_row, _as_list(value)))


def _skipped(value: Any) -> tuple[Skipped, ...]:
    return tuple(map(Skipped, _rows(value)))


def _header_or_none(value: Any) -> str:
    return "" if value is False or value == "" else read_name(value)


def _separator(value: Any) -> str:
    if not isinstance(value, str) or len(value) != 1 or value in '"\r\n\0':
        raise ValueError(f'{quoted(value)} will not do. Write one character, such as ";" or "\\t".')
    return value


def _meaning(value: Any) -> str | float | bool | datetime.date:
    if not isinstance(value, str | int | float | datetime.date):
        raise ValueError(f'{quoted(value)} will not do. Write what the cell would hold, or "" for an empty one.')
    return value


class Reading(Schema):
    """Every decision on how one table is read. A user pins any of them, and `guessing.guess` makes the others.

    `units`, `units_from` and `values` are by key. A user may name the column by its header instead.
    """

    sheet: Name | None = None
    encoding: Name | None = None
    separator: Annotated[str, BeforeValidator(_separator)] | None = None
    header_row: Annotated[tuple[int, ...], BeforeValidator(_header_rows)] | None = None
    unit_row: Annotated[int, BeforeValidator(_row_number)] | None = None
    columns: dict[str, Annotated[str, BeforeValidator(_header_or_none)]] = Field(default_factory=dict)
    """Each key's header, or a place such as "column D". It is "" for a key that is to have no column."""
    units: dict[str, Label] = Field(default_factory=dict)
    units_from: dict[str, Name] = Field(default_factory=dict)
    """The column that shows the unit of each row's number."""
    values: dict[str, dict[str, Annotated[Any, PlainValidator(_meaning)]]] = Field(default_factory=dict)
    """What a cell is taken to hold in place of a code. "" is an empty cell, on either side."""
    skip_rows: Annotated[tuple[Skipped, ...], PlainValidator(_skipped)] = ()
    keep_rows: Annotated[tuple[int | str, ...], PlainValidator(_rows)] = ()
    """Rows that are data, whatever they look like."""
    where: dict[str, Annotated[tuple[str, ...], BeforeValidator(_accepted)]] = Field(default_factory=dict)
    """Only the rows that have one of these values under each of these headers are read."""
    decimal: Annotated[Literal[".", ","], choice(".", ",")] | None = None
    date_order: Annotated[str, choice(DAY_FIRST, MONTH_FIRST)] | None = None
    guess: Flag = True

    @property
    def mapped(self) -> dict[str, str]:
        """The header of each key that has one."""
        return {key: header for key, header in self.columns.items() if header}

    def decided(self, **decisions: Any) -> "Reading":
        """With these decisions, which the package made and so need no check."""
        return Reading.model_construct(**{**dict(self), **decisions})

    def to_dict(self) -> dict[str, Any]:
        """The decisions that were made, as a user would write them."""
        keys = dict(self)
        if self.header_row is not None:
            keys["header_row"] = list(self.header_row) if len(self.header_row) == 2 else sum(self.header_row)
        keys["skip_rows"] = [each.row for each in self.skip_rows]
        keys["keep_rows"] = list(self.keep_rows)
        keys["where"] = {header: list(values) for header, values in self.where.items()}
        return {key: value for key, value in keys.items() if value not in (None, [], {})}


Spelling = Callable[[tuple[str, ...], Any], str]
"""Words a key of a `Reading` and its value as the user would have to give them."""


def inline(path: tuple[str, ...], value: Any) -> str:
    """`("units", "age")` and "months" as `units = { age = "months" }`."""
    for step in reversed(path[1:]):
        value = {step: value}
    return f"{toml_key(path[0])} = {toml_value(value)}"


def _beside_the_file(path: tuple[str, ...], value: Any) -> str:
    return f"{{ file = ..., {inline(path, value)} }}"


class Source(NamedTuple):
    file: Path
    reading: Reading = Reading()
    spell: Spelling = _beside_the_file
    frame: Any = None
    """A data frame that stands in place of the file."""

    def pin(self, *path: str, value: Any) -> str:
        """How the user would pin this, for a message."""
        return self.spell(path, value)

    def pinned(self, **pins: Any) -> Self:
        """With more pins, as a user typed them. One that contradicts another is refused."""
        more, merged = Reading.model_validate(pins), dict(self.reading)
        for key in more.model_fields_set:
            merged[key] = _merged(merged[key], getattr(more, key), (key,))
        return self._replace(reading=self.reading.decided(**merged))


def _merged(own: Any, other: Any, location: tuple[str, ...]) -> Any:
    if isinstance(own, dict):
        return own | {key: _merged(own.get(key), value, (*location, key)) for key, value in other.items()}
    if location in (("skip_rows",), ("keep_rows",)):
        return tuple(dict.fromkeys([*own, *other]))
    if location == ("guess",):
        return own and other
    if own is not None and own != other:
        raise InputError(Problem("this is given twice, and differently. Keep one.", location))
    return other


def read_source(value: Any, folder: Path, keys: Sequence[str] | None = None) -> Source:
    """From a path, a frame, or a table such as `{ file = "fleet.xlsx", sheet = "Assets", columns = { name = "Tag" } }`.

    If `keys` are given, only they may be mapped.
    """
    pins = dict(value) if isinstance(value, Mapping) else {"file": value}
    if "file" not in pins:
        raise InputError(Problem("missing. Give a value for file.", ("file",)))
    typed = pins.pop("file")
    reading = Reading.model_validate(pins)
    problems = unknown_columns(reading, keys) if keys is not None else []
    if is_frame(typed) and not problems:
        return Source(Path("data frame"), reading, frame=typed)
    file = str(typed).strip()
    if not isinstance(typed, str | Path) or not file or "\0" in file:
        problems.append(Problem(f"{quoted(typed)} is not a file's path. Name a CSV file or a workbook, in quotes."))
    if problems:
        raise InputError(*problems)
    # A study written on Windows must run elsewhere too.
    return Source(folder / (file.replace("\\", "/") if isinstance(typed, str) else typed), reading)


def unknown_columns(reading: Reading, keys: Sequence[str]) -> list[Problem]:
    return [Problem(unknown_key(key, list(keys)), ("columns", key)) for key in reading.columns if key not in keys]
