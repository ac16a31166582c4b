"""Plan files: TOML with a `[plan]` table, a result's JSON, or a table of actions."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from npvopt.files.fields import fields_of
from npvopt.files.plan_export import write_plan_files
from npvopt.files.tabular.columns import Context, Fault, Field
from npvopt.files.tabular.headers import squeezed
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.sources import Source
from npvopt.files.tabular.tables import Table, open_sheets, read_table
from npvopt.files.tabular.text import as_text, parse_json, parse_toml, read_bytes
from npvopt.files.tabular.workbooks import is_workbook
from npvopt.model.errors import InputError, Problem, describe, inside, placed, quoted, suggestion
from npvopt.model.plan import AgeLimit, Order, Plan, Replacement
from npvopt.model.schedule import resolve
from npvopt.model.study import Study
from npvopt.model.values import MAX_EVENTS

__all__ = ["PLAN", "PlanTable", "load_plan", "write_plan_files"]

PLAN = Layout(
    "plan",
    {
        "action": Field("text", ("kind", "what")),
        "name": Field("text"),
        **fields_of(Replacement, Order),
        "age": Field("duration", ("age limit",)),
    },
    required=(("component", "part", "name"), ("at", "age")),
    most_rows=MAX_EVENTS,
    ignored=("cost",),
)
_ACTIONS = {
    **dict.fromkeys(["replace", "replacement", "replacements", "renew"], "replacements"),
    **dict.fromkeys(["order", "orders", "buy"], "orders"),
    **dict.fromkeys(["agelimit", "agelimits"], "age_limits"),
}
_SCHEMAS = {"replacements": Replacement, "orders": Order, "age_limits": AgeLimit}
_KEYS = {kind: tuple(schema.model_fields) for kind, schema in _SCHEMAS.items()}


@dataclass
class PlanTable:
    """A table of actions, sorted into the lists of a `[plan]`."""

    table: Table
    lists: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: {kind: [] for kind in _KEYS})
    indices: dict[str, list[int]] = field(default_factory=lambda: {kind: [] for kind in _KEYS})

    def __post_init__(self) -> None:
        for index, row in enumerate(self.table.rows):
            if kind := self._kind(index, row):
                self.lists[kind].append(self._entry(index, row, kind))
                self.indices[kind].append(index)

    def _fault(self, index: int, key: str, text: str) -> None:
        self.table.problems.append(Problem(text, (key,), self.table.place(index, key)))

    def _kind(self, index: int, row: dict[str, Any]) -> str | None:
        if (action := row.get("action")) is None:
            if "component" not in row and "part" in row:
                return "orders"
            return "age_limits" if "age" in row and "at" not in row else "replacements"
        if not isinstance(action, Fault) and squeezed(action) not in _ACTIONS:
            mend = suggestion(action, ["replace", "order", "age limit"], len(self.table.problems))
            self._fault(index, "action", f"unknown action {quoted(action)}. {mend}")
        return None if isinstance(action, Fault) else _ACTIONS.get(squeezed(action))

    def _entry(self, index: int, row: dict[str, Any], kind: str) -> dict[str, Any]:
        keys = _KEYS[kind]
        entry = {key: row[key] for key in keys if key in row}
        if keys[0] not in entry and (name := row.get("name") or (kind == "orders" and row.get("component"))):
            entry[keys[0]] = name
        for key in ("at", "min_age", "age", "quantity"):
            if key in row and key not in keys and (key, row[key]) != ("quantity", 1):
                self._fault(
                    index, key, f"{kind.replace('_', ' ')} take no {key}. Empty the cell, or change the action."
                )
        return {key: math.nan if isinstance(value, Fault) else value for key, value in entry.items()}

    def locate(self, problem: Problem) -> Problem | None:
        """Give a problem that was found in the plan the place of its cell."""
        if len(problem.location) < 3:
            return self.table.locate(problem, None, None)
        _, kind, entry, *keys = problem.location
        return self.table.locate(problem, self.indices[str(kind)][int(entry)], str(keys[0]) if keys else None)


def load_plan(path: str | Path, study: Study | None = None) -> Plan:
    """Read a plan from a file.

    Args:
        path: TOML with a `[plan]` table, a result's JSON, or a table of actions such as `optimize` writes.
        study: The study that the plan is for. With it the names are checked, and calendar years become years from
            its start.

    Raises:
        InputError: With every problem of the file, each with its place and its mend.
    """
    path = Path(path)
    data, suffix = read_bytes(path), path.suffix.lower()
    names = [asset.name for asset in (*study.parts, *study.components)] if study else []
    if suffix not in (".csv", ".tsv") and not is_workbook(data):
        text = as_text(data, path, expected=names)
        if suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{")):
            return _from_document(parse_json(text, path), path, study)
        if suffix == ".toml" or re.search(r"^\[+plan\b", text, re.MULTILINE):
            return _from_document(parse_toml(text, path), path, study)
        data = text.encode()
    context = Context(study.currency, study.start_year) if study else Context()
    plan = PlanTable(read_table(open_sheets(data, Source(path), PLAN, names), Source(path), PLAN, context))
    try:
        checked = _checked(plan.lists, study)
    except InputError as error:
        raise InputError(*plan.table.all_problems(map(plan.locate, error.problems))) from None
    if problems := plan.table.all_problems():
        raise InputError(*problems)
    return checked


def _checked(plan: Any, study: Study | None) -> Plan:
    if study is not None:
        return resolve(study, plan)
    try:
        return Plan.model_validate(plan)
    except InputError as error:
        raise InputError(*inside(("plan",), error)) from None


def _from_document(document: Any, path: Path, study: Study | None) -> Plan:
    keys = document.keys() if isinstance(document, Mapping) else ()
    if "plan" in keys:
        plan = document["plan"]
    elif any(key in _KEYS for key in keys):
        plan = document
    elif "plans" in keys:
        raise InputError(f'{path}: this result holds several plans. Copy one entry of its "plans" to a file.')
    else:
        raise InputError(f"{path}: there is no plan in it. Add a [plan] table of replacements, orders or age_limits.")
    try:
        return _checked(plan, study)
    except InputError as error:
        raise InputError(*placed(error.problems, lambda at: f"{path}, {describe(at, {'plan': plan})}")) from None
