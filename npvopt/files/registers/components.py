"""The columns of a register of components, whose meaning depends on the rest of the study."""

import re

from npvopt.files.notes import note
from npvopt.files.registers.columns import column_of, left_alone, revised_asset
from npvopt.files.registers.draft import Draft, length_units, names_in
from npvopt.files.screening import note_retired, note_scores
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Field, RawColumn, as_label, is_bare
from npvopt.files.tabular.pins import with_meanings
from npvopt.model.values import name_key
from npvopt.support.errors import quoted

_TAG = re.compile(r"(?:asset|equipment|unit|item|plant)?(?:tag|id|code|name)|asset|equipment|component|rep[eè]re")
_NONE = {"-", "–", "—", "n/a"}
_TABLES = {"system": "systems", "train": "systems", "site": "sites", "condition": "conditions"}


def revised(study: Draft, columns: list[RawColumn], place: str) -> list[RawColumn]:
    """The guesses: which columns are the register's own, and which names the components."""
    columns = [_membership(revised_asset(column), study, place) for column in columns]
    if (length := column_of("length", columns)) and not length.mapped and not length_units(study):
        note(f"{place}: the column {quoted(length.title)} has no effect, since no part has a length_unit.")
        columns = [left_alone(column) if column is length else column for column in columns]
    note_retired(columns, place)
    if not column_of("name", columns) and (tags := next(filter(_holds_tags, columns), None)):
        note(f"{place}: with no column name, the components are named by {quoted(tags.title)}.")
        columns = [tags._replace(key="name", field=Field("text")) if each is tags else each for each in columns]
    return columns


def _holds_tags(column: RawColumn) -> bool:
    is_titled = not column.key and _TAG.fullmatch(squeezed(column.title))
    return bool(is_titled) and len(set(column.cells) - {None}) == len(column.cells)


def _membership(column: RawColumn, study: Draft, place: str) -> RawColumn:
    """Registers have columns such as Site and Condition of their own, which count only in a study that defines them."""
    if (table := _TABLES.get(column.key or "")) is None:
        return column
    defined = study.get(table)
    names = map(str, defined) if isinstance(defined, dict) else names_in(study, table)
    blanks = _NONE.difference(map(name_key, names))
    codes = {cell: "" for cell in dict.fromkeys(column.cells) if isinstance(cell, str) and name_key(cell) in blanks}
    column = column._replace(values={**codes, **column.values})
    meant = with_meanings(column)
    if defined or meant.cells.count(None) == len(meant.cells):
        return column
    if _holds_factors(meant):
        note_scores(meant, place)
        return column._replace(field=Field("number"))
    if column.mapped:
        return column
    note(f"{place}: the column {quoted(column.title)} has no effect, since the study has no {table}.")
    return left_alone(column)


def _holds_factors(column: RawColumn) -> bool:
    return column.key == "condition" and not column.unit and all(map(is_bare, set(column.cells) - {None}))


def prepared(study: Draft, columns: list[RawColumn], place: str) -> list[RawColumn]:
    """The rules: the only part needs no column, a condition with no grades is a factor, and some parts have lengths."""
    if (parts := column_of("part", columns)) is None:
        [only] = names_in(study, "parts")
        note(f"{place}: with no column part, every row is taken to be of the only part, {quoted(only)}.")
        parts = RawColumn("part", [only] * len(columns[0].cells), "part", Field("text"))
        columns = [*columns, parts]
    if not study.get("conditions"):
        columns = [each._replace(field=Field("number")) if _holds_factors(each) else each for each in columns]
    if units := length_units(study):
        columns = [_lengths(each, parts, units, place) if each.key == "length" else each for each in columns]
    return columns


def _lengths(column: RawColumn, parts: RawColumn, units: dict[str, str], place: str) -> RawColumn:
    """The column without the lengths of parts that are not priced by length."""
    others = {part for part in set(parts.cells) - {None} if name_key(as_label(part)) not in units}
    pairs = list(zip(column.cells, parts.cells, strict=True))
    if example := next((part for cell, part in pairs if cell is not None and part in others), None):
        text = f"it has no effect on parts with no length_unit, such as {quoted(as_label(example))}"
        note(f"{place}, column {quoted(column.title)}: {text}.")
    return column._replace(cells=[None if part in others else cell for cell, part in pairs])
