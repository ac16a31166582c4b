"""Tables of components and of parts, as the entries of a study."""

import math
import re
from typing import Any

from npvopt.files.tabular.columns import Fault, Field
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.tables import Table
from npvopt.files.tabular.text import note
from npvopt.model.errors import Problem
from npvopt.model.values import MAX_COMPONENTS

INSTALLED = Field(
    "date",
    (
        "installation",
        "install",
        "installation date",
        "install date",
        "installed date",
        "date installed",
        "year installed",
    ),
)
_SHARED = {
    "corrective_cost": Field("money"),
    "preventive_cost": Field("money"),
    "downtime_cost_per_day": Field("money", ("downtime cost",), per="day"),
    "downtime_cost_per_year": Field("money", per="year"),
}
_LIFE = {
    **{key: Field("number", (f"life {key}",)) for key in ("shape", "sigma")},
    **{key: Field("duration", (f"life {key}", f"{key} life")) for key in ("scale", "mean", "median")},
    **{key: Field("text", (f"life {key}",)) for key in ("law", "records")},
    **{key: Field("date") for key in ("observed_from", "observed_until")},
}
COMPONENTS = Layout(
    "components",
    {
        "name": Field("text"),
        "part": Field("text"),
        "count": Field("number", ("quantity", "qty")),
        "age": Field("duration"),
        "installed": INSTALLED,
        **_SHARED,
    },
    required=(("name",), ("part",)),
    most_rows=MAX_COMPONENTS,
    rivals=(("age", "installed"), ("downtime_cost_per_day", "downtime_cost_per_year")),
)
PARTS = Layout(
    "parts",
    {
        "name": Field("text"),
        **_LIFE,
        "price": Field("money"),
        "lead_time": Field("duration"),
        "stock": Field("number"),
        "holding_cost_per_year": Field("money", ("holding cost",), per="year"),
        "payment": Field("text"),
        "last_order": Field("when"),
        **_SHARED,
    },
    required=(("name",), ("law",), ("price",), ("lead_time",)),
    most_rows=MAX_COMPONENTS,
    rivals=COMPONENTS.rivals[1:],
)


def entries(table: Table, layout: Layout) -> list[dict[str, Any]]:
    """An unreadable cell becomes NaN, which the study refuses while it checks all the rest."""
    rows = [{key: math.nan if isinstance(value, Fault) else value for key, value in row.items()} for row in table.rows]
    if layout is PARTS:
        return [{"life": {key: row.pop(key) for key in _LIFE if key in row}, **row} for row in rows]
    if ageless := [index for index, row in enumerate(rows) if "age" not in row and "installed" not in row]:
        some = ", ".join(str(table.numbers[index]) for index in ageless[:10]) + ", ..." * (len(ageless) > 10)
        where = "every row" if len(ageless) == len(rows) else f"row{'s' * (len(ageless) > 1)} {some}"
        note(f"{table.sheet}: with no age or installed date, components are taken to be new in {where}.")
    return rows


def locate(table: Table, problem: Problem) -> Problem | None:
    """A problem under `components` or `parts`, at its cell."""
    if len(problem.location) < 2:
        return table.locate(problem._replace(text=re.sub(r", under \[\[.*", " row.", problem.text)), None, None)
    key = problem.location[-1] if len(problem.location) > 2 else None
    return table.locate(problem, int(problem.location[1]), None if key is None else str(key))
