"""Where a table is, and how it is written."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from npvopt.files.tabular.cells.dates import DAY_FIRST, MONTH_FIRST
from npvopt.files.tabular.columns import as_label
from npvopt.model.schema import Schema, unknown_key
from npvopt.model.values import Name, choice
from npvopt.support.errors import InputError, Problem, quoted


class Source(NamedTuple):
    file: Path
    sheet: str | None = None
    columns: Mapping[str, str] = {}
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    where: Mapping[str, Sequence[str]] = {}
    """Only the rows that have one of these values under each of these headers are read."""
    how_to_map: str = ""
    """How the user would map a column here, to end a sentence with."""


def _accepted(value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    if not values or not all(isinstance(each, str | int | float | datetime.date) for each in values):
        raise ValueError(f'{quoted(value)} will not do. Write a value such as "In service", or a list of them.')
    return tuple(map(as_label, values))


class _Typed(Schema):
    sheet: Name | None = None
    columns: dict[str, Name] = Field(default_factory=dict)
    encoding: Name | None = None
    decimal: Annotated[Literal[".", ","], choice(".", ",")] | None = None
    date_order: Annotated[str, choice(DAY_FIRST, MONTH_FIRST)] | None = None
    where: dict[str, Annotated[tuple[str, ...], BeforeValidator(_accepted)]] = Field(default_factory=dict)
    file: Any


def read_source(value: Any, folder: Path, keys: Sequence[str]) -> Source:
    """From a path, or a table such as `{ file = "fleet.xlsx", sheet = "Assets", columns = { name = "Tag" } }`."""
    typed = _Typed.model_validate(value if isinstance(value, Mapping) else {"file": value})
    problems = [Problem(unknown_key(key, list(keys)), ("columns", key)) for key in typed.columns if key not in keys]
    file = str(typed.file).strip()
    if not isinstance(typed.file, str | Path) or not file or "\0" in file:
        problems.append(
            Problem(f"{quoted(typed.file)} is not a file's path. Name a CSV file or a workbook, in quotes.")
        )
    if problems:
        raise InputError(*problems)
    # A study written on Windows must run elsewhere too.
    path = folder / (file.replace("\\", "/") if isinstance(typed.file, str) else typed.file)
    options = {key: value for key, value in typed if key != "file"}
    return Source(path, **options, how_to_map=', or map yours: {{ file = ..., columns = {{ {key} = "Your header" }} }}')
