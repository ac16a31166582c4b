"""Tables of parts, components, systems, sites and interventions, as the entries of a study."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from pydantic import BaseModel

from npvopt.files.fields import fields_of
from npvopt.files.notes import note
from npvopt.files.screening import note_outliers, note_retired, note_scores
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Fault, Field, RawColumn, is_bare
from npvopt.files.tabular.headings import lacks_period
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.pins import with_meanings
from npvopt.files.tabular.tables import DataTable
from npvopt.model.assets import Component, Part
from npvopt.model.interventions import Intervention
from npvopt.model.laws import LAWS, Uncertainty
from npvopt.model.search import DateGrid
from npvopt.model.sites import Site
from npvopt.model.systems import System
from npvopt.model.values import MAX_COMPONENTS, name_key
from npvopt.support.errors import Problem, quoted

_LIFE = {
    **fields_of(*LAWS.values()),
    **{key: Field("text", (f"life {key}",)) for key in ("law", "records", "register", "fix")},
    **dict.fromkeys(("observed_from", "observed_until"), Field("date")),
    **{key: Field("flag", (f"life {key}",)) for key in ("uncertainty", "skip_bad_rows")},
    **{
        f"uncertainty.{key}": each._replace(aliases=(f"{key} uncertainty", f"life uncertainty {key}"))
        for key, each in fields_of(Uncertainty).items()
    },
    "uncertainty.correlation": Field("number", ("correlation", "life uncertainty correlation")),
}
_DOWNTIME = ("downtime_cost_per_day", "downtime_cost_per_year")
_SIBLINGS = (("repair_time", "preventive_time"), ("scale", "mean", "median"))
_TAG = re.compile(r"(?:asset|equipment|unit|item|plant)?(?:tag|id|code|name)|asset|equipment|component|rep[eè]re")
_NONE = {"-", "–", "—", "n/a"}


def _layout(
    name: str, schema: type[BaseModel], required: str, more: Mapping[str, Field] = {}, **options: Any
) -> Layout:
    fields = fields_of(schema) | dict(more)
    for key in ("length_unit",) if schema is Part else ("price", "length", "expected_life", "waiting"):
        fields |= {key: fields[key]._replace(by_name=False)} if key in fields else {}
    fields["name"] = Field("text", () if schema is Component else (name.removesuffix("s"), f"{name[:-1]} name"))
    options = {"rivals": (_DOWNTIME,), "identity": tuple(required.split()[:2]), "siblings": _SIBLINGS} | options
    return Layout(name, fields, tuple((key,) for key in required.split()), MAX_COMPONENTS, **options)


PARTS = _layout("parts", Part, "name law price lead_time", _LIFE)
SYSTEMS = _layout("systems", System, "name")._replace(required=(("name",), _DOWNTIME))
SITES = _layout("sites", Site, "name", fields_of(DateGrid, prefix="dates."), identity=())
INTERVENTIONS = _layout("interventions", Intervention, "name part cost")
COMPONENTS = _layout("components", Component, "name part", rivals=(("age", "installed"), _DOWNTIME))
REGISTERS = (PARTS, SYSTEMS, SITES, INTERVENTIONS, COMPONENTS)
"""In the order of reading, since what a register of components means depends on the others."""
INSTALLED = COMPONENTS.fields["installed"]


def layout_in(study: Mapping[str, Any], layout: Layout) -> Layout:
    """The layout for a study of which these keys have been read."""
    if layout is not COMPONENTS:
        return layout._replace(revise=_without_vague_rates)
    parts = study.get("parts")
    names = [str(part.get("name")) for part in parts if isinstance(part, dict)] if isinstance(parts, list) else []
    return layout._replace(
        supplied=("name", "part") if len(names) == 1 else ("name",),
        most_rows=MAX_COMPONENTS,
        known=names,
        revise=partial(_revised, study),
        prepare=partial(_prepared, study, names),
    )


def _left_alone(column: RawColumn) -> RawColumn:
    return column._replace(key=None, field=None)


def _without_vague_rates(columns: list[RawColumn], place: str) -> list[RawColumn]:
    """A column "Running cost" with no period is one of a register's own, as it is optional."""
    return [
        _left_alone(each) if each.key == "running_cost_per_year" and lacks_period(each, None) else each
        for each in columns
    ]


def _prepared(study: Mapping[str, Any], parts: list[str], columns: list[RawColumn], place: str) -> list[RawColumn]:
    if not any(column.key == "part" for column in columns):
        note(f"{place}: with no column part, every row is taken to be of the only part, {quoted(parts[0])}.")
        columns.append(RawColumn("part", parts * len(columns[0].cells), "part", Field("text")))
    if study.get("conditions"):
        return columns
    return [each._replace(field=Field("number")) if _holds_factors(each) else each for each in columns]


def _holds_factors(column: RawColumn) -> bool:
    return column.key == "condition" and not column.unit and all(map(is_bare, set(column.cells) - {None}))


def _revised(study: Mapping[str, Any], columns: list[RawColumn], place: str) -> list[RawColumn]:
    columns = [_membership(column, study, place) for column in _without_vague_rates(columns, place)]
    note_retired(columns, place)
    keys, count = {column.key for column in columns}, len(columns[0].cells)
    for index, column in enumerate(columns) if "name" not in keys else ():
        if not column.key and _TAG.fullmatch(squeezed(column.title)) and len(set(column.cells) - {None}) == count:
            note(f"{place}: with no column name, the components are named by {quoted(column.title)}.")
            columns[index] = column._replace(key="name", field=Field("text"))
            break
    return columns


def _membership(column: RawColumn, study: Mapping[str, Any], place: str) -> RawColumn:
    """Registers have columns such as Site and Condition of their own, which count only in a study that defines them."""
    table = {"system": "systems", "train": "systems", "site": "sites", "condition": "conditions"}.get(column.key or "")
    if table is None:
        return column
    entries = study.get(table) or ()
    rows = entries if isinstance(entries, list | dict) else ()
    names = {name_key(str(row.get("name") if isinstance(row, dict) else row)) for row in rows}
    texts = (cell for cell in dict.fromkeys(column.cells) if isinstance(cell, str) and len(cell) < 4)
    column = column._replace(values={text: "" for text in texts if name_key(text) in _NONE - names} | {**column.values})
    meant = with_meanings(column)
    if entries or meant.cells.count(None) == len(meant.cells):
        return column
    if _holds_factors(meant):
        note_scores(meant, place)
        return column._replace(field=Field("number"))
    if column.mapped:
        return column
    note(f"{place}: the column {quoted(column.title)} has no effect, since the study has no {table}.")
    return _left_alone(column)


def entries(table: DataTable, layout: Layout) -> list[dict[str, Any]]:
    """The table's rows as a study's entries. An unreadable cell is NaN, which the study refuses among the rest."""
    if "name" in table.titles:
        table.leave_out(table.repeats(), "as duplicates of earlier rows")
    else:
        _name_rows(table)
    note_outliers(table, layout)
    if layout is COMPONENTS:
        ageless = [index for index, row in enumerate(table.rows) if "age" not in row and "installed" not in row]
        where = "every row" if len(ageless) == len(table.rows) else table.rows_named(ageless)
        if ageless:
            note(f"{table.sheet}: with no age or installed date, components are taken to be new in {where}.")
    rows = [_nested(table, index) for index in range(len(table.rows))]
    if layout is PARTS:
        return [{"life": {key: row.pop(key) for key in _LIFE if key in row}, **row} for row in rows]
    return rows


def _name_rows(table: DataTable) -> None:
    for row, number in zip(table.rows, table.numbers, strict=True):
        row["name"] = f"{part if isinstance(part := row.get('part'), str) else 'unit'} row {number}"
    if table.rows:
        example = quoted(table.rows[0]["name"])
        note(f"{table.sheet}: with no column name, each component is named by its part and its row, as in {example}.")
    if repeats := table.repeats():
        note(f"{table.sheet}: rows that may be duplicates of earlier ones each count: {table.rows_named(repeats)}.")


def _nested(table: DataTable, index: int) -> dict[str, Any]:
    """A row whose dotted keys, such as `dates.step`, are gathered in tables."""
    row: dict[str, Any] = {
        key: math.nan if isinstance(value, Fault) else value for key, value in table.rows[index].items()
    }
    for key in [key for key in row if "." in key]:
        outer, inner = key.split(".")
        if row.get(outer, False) is False:
            row[outer] = {}
        if isinstance(row[outer], dict):
            row[outer][inner] = row.pop(key)
        else:
            del row[key]
            table.problems.append(Problem(f"{outer} is given too. Keep one.", (key,), table.place(index, key)))
    return row


def locate(table: DataTable, problem: Problem) -> Problem | None:
    """Give a problem that the study found in an entry the place of its cell."""
    if len(problem.location) < 2:
        return table.locate(problem._replace(text=re.sub(r", under \[\[.*", " row.", problem.text)), None, None)
    steps = [step for step in problem.location[2:] if isinstance(step, str)]
    key = ".".join(steps[1:] if steps[1:] and steps[0] == "life" else steps)
    return table.locate(problem, int(problem.location[1]), key or None)
