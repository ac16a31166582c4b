"""A study with some of its inputs changed, whole or cut down to one group of pools."""

import json
from collections.abc import Collection, Sequence
from typing import Any

from npvopt.analysis.sensitivity.inputs import Input
from npvopt.model.study import Study
from npvopt.model.values import MAX_HORIZON
from npvopt.support.errors import InputError, Problem, quoted

Changes = Sequence[tuple[Input, float]]

_PLANS = ("plan", "reference")


def study_text(study: Study) -> str:
    return study.model_dump_json(exclude_none=True, exclude={"sensitivity"})


def changed_study(text: str, changes: Changes, only_parts: Collection[str] | None = None) -> Study:
    """The study of `study_text` with new values, checked as a file would be; or just the group of `only_parts`."""
    data = json.loads(text)
    # A component's own input wins over its part's.
    for each, value in sorted(changes, key=lambda change: -len(change[0].cells)):
        for (*parents, key), weight, offset in each.cells:
            table = data
            for step in parents:
                table = table.setdefault(step, {}) if isinstance(step, str) else table[step]
            table[key] = weight * value + offset
    _drop_late_orders(data)
    if only_parts:
        _keep_group(data, only_parts)
    try:
        return Study.model_validate(data)
    except InputError as error:
        values = " and ".join(f"{each.path} = {quoted(float(value))}" for each, value in changes)
        raise InputError(Problem(f"{error.problems[0].text} Or change the range.", place=f"With {values}")) from None


def _drop_late_orders(data: dict[str, Any]) -> None:
    """An order that the supplier no longer takes is not placed."""

    def from_start(at: float) -> float:
        return at - data["start_year"] if at > MAX_HORIZON and "start_year" in data else at

    last = {part["name"]: from_start(part["last_order"]) for part in data["parts"] if "last_order" in part}
    for orders in (data[table]["orders"] for table in _PLANS):
        orders[:] = [each for each in orders if from_start(each["at"]) <= last.get(each["part"], float("inf"))]


def _keep_group(data: dict[str, Any], parts: Collection[str]) -> None:
    members = [each for each in data["components"] if each["part"] in parts]
    if not members:  # A study needs a component.
        return
    others = {each["name"] for each in data["components"] if each["part"] not in parts}
    own, systems = {each["name"] for each in members}, {each.get("system") for each in members}

    def belongs(entry: dict[str, Any]) -> bool:
        name = entry.get("component")
        if name is None:
            return entry["part"] in parts
        return name in own or (name not in others and name.rpartition("-")[0] in own)

    data["parts"] = [each for each in data["parts"] if each["name"] in parts]
    data["systems"] = [each for each in data["systems"] if each["name"] in systems]
    data["interventions"] = list(filter(belongs, data["interventions"]))
    data["components"], data["search"] = members, {"dates": []}
    for table in _PLANS:
        data[table] = {kind: list(filter(belongs, entries)) for kind, entries in data[table].items()}
