"""A study's values as they were stated, with enough digits for a misread one to be seen."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any

from npvopt.model.keys import Kind, keys
from npvopt.model.laws import Law, Tabulated
from npvopt.model.schema import Schema
from npvopt.model.study import Study
from npvopt.model.values import time_unit
from npvopt.report import wording as words
from npvopt.report.blocks import Table

Cells = dict[str, list[str]]
"""Columns by their titles."""

_MOST_COLUMNS = 6
_QUANTITY = re.compile(r"-?[\d,.]+(%| \w+)?")


@lru_cache(maxsize=4096)  # A register repeats its figures.
def exact(value: float) -> str:
    return words.number(value, words.TYPED)


def some(values: Sequence[float], show: Callable[[float], str] = exact) -> str:
    if len(values) <= 6:
        return ", ".join(map(show, values))
    return f"{show(values[0])}, {show(values[1])} ... {show(values[-1])} ({len(values):,} in all)"


def in_words(study: Study, kind: Kind, value: Any) -> str:
    """A key's value, as its kind is read."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, tuple):
        return some(value, lambda each: in_words(study, kind, each))
    if kind.name == "flag":
        return "yes" if value else ""
    if kind.name == "when":
        return words.date(study, value)
    if kind.name == "duration":
        unit, per_year = time_unit(value)
        return f"{words.number(per_year * value, 3)} {unit}" if 0 < value < 0.25 else words.years(value)
    return f"{exact(100 * value)}%" if kind.name == "share" else exact(value)


def law_in_words(law: Law, remark: str, event: str) -> str:
    """Its name and `remark`, then a line for its parameters, and one for the `event`s that it was fitted on."""
    doubts = dict(law.uncertainty or ())
    lines = [law.law.capitalize() + remark]
    if isinstance(law, Tabulated):
        lines += [f"ages {some(law.ages)}", f"hazard {some(law.hazard, words.number)}"]
    else:
        spreads = {name: f" ±{words.number(100 * doubt, 2)}%" for name, doubt in doubts.items() if doubt}
        parameters = (f"{name} {words.number(value)}{spreads.get(name, '')}" for name, value in law.parameters.items())
        lines.append(", ".join(parameters))
    if doubts.get("correlation"):
        lines.append(f"Correlation {words.number(doubts['correlation'], 2)}")
    if law.fitted:
        events = words.several(law.fitted.failures, event)
        lines.append(f"Fitted on {events} in {words.several(law.fitted.units, 'unit')}")
    return "\n".join(lines)


def _title(name: str) -> str:
    return "\n".join(textwrap.wrap(words.capital(name), 12, break_long_words=False))


def stated_columns(study: Study, rows: Sequence[Schema], shown: Sequence[str]) -> Cells:
    """A column for each key, apart from those `shown` elsewhere, that some row does not leave at its default."""
    columns = {}
    for name, key in keys(type(rows[0])).items() if rows else ():
        values = [] if name in shown else list(map(attrgetter(name), rows))
        if values.count(key.default) < len(values):
            title = _title(name.replace("_", " ").replace("setup", "set-up"))
            columns[title] = [in_words(study, key.kind, value) for value in values]
    return columns


def named_columns(rows: Sequence[Schema], key: str, title: str) -> Cells:
    """A column for each name in the rows' tables of numbers under `key`. `title` has a {} for that name."""
    tables = [getattr(row, key) or {} for row in rows]
    names = dict.fromkeys(name for table in tables for name in table)
    return {
        _title(title.format(name)): [exact(table[name]) if name in table else "" for table in tables] for name in names
    }


def narrow_tables(study: Study, title: str, rows: Sequence[Any], columns: Cells) -> Iterator[Table]:
    """The rows' names and these columns, in as many tables as it takes to keep each narrow."""
    count = math.ceil(len(columns) / _MOST_COLUMNS)
    for index in range(count):
        titles = list(columns)[index * len(columns) // count : (index + 1) * len(columns) // count]
        cells = zip((row.name for row in rows), *(columns[each] for each in titles), strict=True)
        named = words.noted(f"{title}, continued" if index else title, study.currency)
        align = "".join("r" if all(map(_QUANTITY.fullmatch, set(columns[each]) - {""})) else "l" for each in titles)
        yield Table(["Name", *titles], [row for row in cells if any(row[1:])], f"l{align}", named, 12)
