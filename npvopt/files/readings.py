"""The `[reading]` table of a study: what it pins for each table, and how each was read in the end.

`npvopt check --reading` prints the second in the form of the first, so that a user can keep any of it.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

from npvopt.files.documents import toml_key, toml_value
from npvopt.files.notes import rows_named
from npvopt.files.tabular.sources import Reading, Source, inline
from npvopt.files.tabular.tables import DataTable
from npvopt.support.errors import InputError, Problem, describe, inside, quoted, suggestion

_OPENING = """\
# How each table was read. To pin it, paste all or part of this at the end of the study,
# or into the first column of a sheet named Reading in a workbook.
"""


class Readings:
    """The pins and the tables of one study or fit, by each table's name. `home` is where the user keeps pins."""

    def __init__(self, pins: Any = None, home: str = "") -> None:
        if not isinstance(pins, Mapping | None) or not all(isinstance(each, Mapping) for each in (pins or {}).values()):
            raise InputError(f"reading{home}: each entry must be a table of keys, such as [reading.components].")
        self.pins: Mapping[str, Mapping[str, Any]] = pins or {}
        self.home = home
        self.tables: dict[str, DataTable] = {}
        self._asked: list[str] = []

    def pinned(self, name: str, source: Source) -> Source:
        """The source of the table `name` with its pins, and with messages that say where more would go."""
        self._asked.append(name)
        try:
            source = source.pinned(**self.pins.get(name, {}))
        except InputError as error:
            problems = inside(("reading", name), error)
            raise InputError(*(f"{describe(each.location)}{self.home}: {each.text}" for each in problems)) from None
        return source._replace(spell=partial(self._spelt, name))

    def _spelt(self, name: str, path: tuple[str, ...], value: Any) -> str:
        return f"{inline(path, value)} under [reading.{toml_key(name)}]{self.home}"

    def add(self, name: str, table: DataTable) -> None:
        self.tables[name] = table

    def unused(self) -> list[Problem]:
        """The problems of pins for tables that nobody asked for."""
        names = list(dict.fromkeys(self._asked))
        return [
            Problem(f"no table {quoted(name)} is read from a file. {suggestion(name, names)}", ("reading", name))
            for name in self.pins
            if name not in names
        ]

    def described(self) -> dict[str, dict[str, Any]]:
        """How each table was read, as JSON."""
        return {name: table.described() for name, table in self.tables.items()}


def reading_toml(described: Mapping[str, Mapping[str, Any]]) -> str:
    """What `Readings.described` gives, as TOML that pins it all."""
    if not described:
        return "# The study reads no table from a file.\n"
    return "\n".join(["", _OPENING, *(_table_toml(name, table) for name, table in described.items())])


def _table_toml(name: str, table: Mapping[str, Any]) -> str:
    lines = [f"[reading.{toml_key(name)}]", _comment(table["file"])]
    for key in [key for key in Reading.model_fields if key in table and key != "guess"]:
        if isinstance(table[key], Mapping):
            lines += [f"{key}.{toml_key(inner)} = {toml_value(value)}" for inner, value in table[key].items()]
        else:
            lines.append(f"{key} = {toml_value(table[key])}")
    lines.append("guess = false  # Without this line, whatever is not pinned is guessed.")
    lines += [_comment(f"Left out {each['why']}: {rows_named(each['rows'])}") for each in table["left_out"]]
    if table["left_alone"]:
        lines.append(_comment(f"Columns left alone: {', '.join(map(quoted, table['left_alone']))}"))
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    return "# " + "".join(char if char.isprintable() else " " for char in text)
