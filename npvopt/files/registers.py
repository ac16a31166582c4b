"""Tables of components and of parts, as the entries of a study."""

import math
import re
from typing import Any

from npvopt.files.fields import fields_of
from npvopt.files.tabular.columns import Fault, Field
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.tables import Table
from npvopt.files.tabular.text import note
from npvopt.model.assets import Component, Part
from npvopt.model.errors import Problem
from npvopt.model.laws import LAWS
from npvopt.model.values import MAX_COMPONENTS

_LIFE = {
    **fields_of(*LAWS.values()),
    **{key: Field("text", (f"life {key}",)) for key in ("law", "records")},
    **dict.fromkeys(("observed_from", "observed_until"), Field("date")),
}
_DOWNTIME = ("downtime_cost_per_day", "downtime_cost_per_year")
COMPONENTS = Layout(
    "components", fields_of(Component), (("name",), ("part",)), MAX_COMPONENTS, (("age", "installed"), _DOWNTIME)
)
PARTS = Layout(
    "parts", fields_of(Part) | _LIFE, (("name",), ("law",), ("price",), ("lead_time",)), MAX_COMPONENTS, (_DOWNTIME,)
)
INSTALLED = COMPONENTS.fields["installed"]


def entries(table: Table, layout: Layout) -> list[dict[str, Any]]:
    """The table's rows as a study's entries. An unreadable cell is NaN, which the study refuses among the rest."""
    rows = [{key: math.nan if isinstance(value, Fault) else value for key, value in row.items()} for row in table.rows]
    if layout is PARTS:
        return [{"life": {key: row.pop(key) for key in _LIFE if key in row}, **row} for row in rows]
    if ageless := [index for index, row in enumerate(rows) if "age" not in row and "installed" not in row]:
        some = ", ".join(str(table.numbers[index]) for index in ageless[:10]) + ", ..." * (len(ageless) > 10)
        where = "every row" if len(ageless) == len(rows) else f"row{'s' * (len(ageless) > 1)} {some}"
        note(f"{table.sheet}: with no age or installed date, components are taken to be new in {where}.")
    return rows


def locate(table: Table, problem: Problem) -> Problem | None:
    """Give a problem that the study found in an entry the place of its cell."""
    if len(problem.location) < 2:
        return table.locate(problem._replace(text=re.sub(r", under \[\[.*", " row.", problem.text)), None, None)
    key = problem.location[-1] if len(problem.location) > 2 else None
    return table.locate(problem, int(problem.location[1]), None if key is None else str(key))
