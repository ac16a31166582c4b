"""Opens a plan, unchecked: TOML with a `[plan]` table, a result's JSON, or a table of actions."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from npvopt.files.documents import parse_json, parse_toml
from npvopt.files.fields import fields_of
from npvopt.files.plan_documents import PlanDocument, plan_document
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Context, Fault, Field
from npvopt.files.tabular.frames import frame_sheet, stacked
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.reading import open_sheets, read_table, text_of, text_sheets
from npvopt.files.tabular.sheets import clean
from npvopt.files.tabular.sources import Source, read_source
from npvopt.files.tabular.tables import DataTable
from npvopt.files.tabular.workbooks import is_workbook
from npvopt.files.text import read_bytes
from npvopt.model.plan import AgeLimit, Entry, Order, Plan, PlannedIntervention, Replacement
from npvopt.model.schema import NOT_A_NUMBER, is_frame, unknown_key
from npvopt.model.values import MAX_COMPONENTS, is_list, name_key
from npvopt.support.errors import InputError, Problem, quoted, suggestion

PLAN = Layout(
    "plan",
    {
        "action": Field("text", ("kind", "what")),
        **fields_of(Replacement, Order, PlannedIntervention),
        **dict.fromkeys(("name", "component", "part", "intervention"), Field("text", verbatim=True)),
        "age": Field("duration", ("age limit",)),
    },
    required=(("component", "part", "name"), ("at", "age")),
    most_rows=5 * MAX_COMPONENTS,
    ignored=("cost", "site"),
    siblings=(("min_age", "age"),),
)
_ACTIONS = {
    **dict.fromkeys(["replace", "replacement", "replacements", "renew"], "replacements"),
    **dict.fromkeys(["order", "orders", "buy"], "orders"),
    **dict.fromkeys(["agelimit", "agelimits"], "age_limits"),
    **dict.fromkeys(["intervention", "interventions", "intervene"], "interventions"),
}
_SCHEMAS: dict[str, type[Entry]] = {
    "replacements": Replacement,
    "orders": Order,
    "age_limits": AgeLimit,
    "interventions": PlannedIntervention,
}
_KEYS = {kind: tuple(schema.model_fields) for kind, schema in _SCHEMAS.items()}


@dataclass
class PlanTable:
    """A table of actions, sorted into the lists of a `[plan]`."""

    table: DataTable
    interventions: Collection[str] = ()
    """The names of the study's. One of them may stand as an action."""
    lists: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: {kind: [] for kind in _KEYS})
    indices: dict[str, list[int]] = field(default_factory=lambda: {kind: [] for kind in _KEYS})

    def __post_init__(self) -> None:
        self._known = set(map(name_key, self.interventions))
        for index, row in enumerate(self.table.rows):
            if kind := self._kind(index, row):
                self.lists[kind].append(self._entry(index, row, kind))
                self.indices[kind].append(index)

    def _fault(self, index: int, key: str, text: str) -> None:
        self.table.problems.append(Problem(text, (key,), self.table.place(index, key)))

    def _kind(self, index: int, row: dict[str, Any]) -> str | None:
        if (action := row.get("action")) is None:
            if "intervention" in row:
                return "interventions"
            if "component" not in row and "part" in row:
                return "orders"
            return "age_limits" if "age" in row and "at" not in row else "replacements"
        if not isinstance(action, Fault) and squeezed(action) not in _ACTIONS:
            if name_key(action) in self._known and row.setdefault("intervention", action) == action:
                return "interventions"
            choices = ["replace", "order", "age limit", *(["intervention"] if self._known else [])]
            mend = suggestion(action, choices, len(self.table.problems))
            self._fault(index, "action", f"unknown action {quoted(action)}. {mend}")
        return None if isinstance(action, Fault) else _ACTIONS.get(squeezed(action))

    def _entry(self, index: int, row: dict[str, Any], kind: str) -> dict[str, Any]:
        keys = _KEYS[kind]
        entry = {key: row[key] for key in keys if key in row}
        if keys[0] not in entry and (name := row.get("name") or (kind == "orders" and row.get("component"))):
            entry[keys[0]] = name
        # In a study that has no interventions, a column of that name describes the work.
        for key in ("at", "min_age", "age", "quantity", *(["intervention"] if self._known else [])):
            if key in row and key not in keys and (key, row[key]) != ("quantity", 1):
                self._fault(
                    index, key, f"{kind.replace('_', ' ')} take no {key}. Empty the cell, or change the action."
                )
        return {key: NOT_A_NUMBER if isinstance(value, Fault) else value for key, value in entry.items()}

    def locate(self, problem: Problem) -> Problem | None:
        """Give a problem that was found in the plan the place of its cell."""
        if len(problem.location) < 3:
            return self.table.locate(problem, None, None)
        _, kind, entry, *keys = problem.location
        return self.table.locate(problem, self.indices[str(kind)][int(entry)], str(keys[0]) if keys else None)


def plan_source(value: Any, folder: Path) -> Source:
    """Beyond what `read_source` takes: a plan's lists of which some are frames, and a dict of its columns."""
    if isinstance(value, Mapping) and "file" not in value:
        if unknown := [key for key, table in value.items() if is_frame(table) and key not in _KEYS]:
            raise InputError(Problem(unknown_key(unknown[0], list(_KEYS)), (str(unknown[0]),)))
        if value.keys() <= _KEYS.keys():
            value = stacked(value, "action") or Plan().table()
        if all(map(is_list, value.values())):
            return Source(Path("data frame"), frame=value)
    return read_source(value, folder, list(PLAN.fields))


def open_plan(
    source: Source, context: Context, names: Collection[str], interventions: Collection[str]
) -> PlanTable | PlanDocument:
    """The study's `names` help to tell a code page."""
    path, suffix = source.file, source.file.suffix.lower()
    if source.frame is not None:
        sheets = [frame_sheet(source.frame, "the plan's frame")]
    elif is_workbook(data := read_bytes(path)) or suffix in (".csv", ".tsv"):
        sheets = open_sheets(data, source, PLAN, names)
    else:
        content = text_of(data, source, names)
        if suffix == ".json" or (suffix != ".toml" and content.text.lstrip().startswith("{")):
            return plan_document(parse_json(content.text, path), content.text, path)
        if suffix == ".toml" or re.search(r"^\[+(?:plan|reference)\b", content.text, re.MULTILINE):
            return plan_document(parse_toml(content.text, path), content.text, path)
        sheets = text_sheets(content, source, PLAN)
    table = read_table(sheets, source, PLAN, context)
    _restore_names(table, names)
    return PlanTable(table, interventions)


def _restore_names(table: DataTable, names: Collection[str]) -> None:
    """A cell loses the invisible characters at its ends, which a study's name may have."""
    spellings = {clean(name): name for name in names if clean(name) != name}
    spellings = {cell: name for cell, name in spellings.items() if cell not in names}
    for row in table.rows if spellings else ():
        row.update({key: spellings[row[key]] for key in ("component", "part") if row.get(key) in spellings})
