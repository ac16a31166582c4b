"""A study with some of its inputs changed, whole or cut down to the group of pools that they touch."""

import math
from collections.abc import Sequence
from typing import Any

from npvopt.model.fleet import Fleet
from npvopt.model.overrides import keys_with_numbers
from npvopt.model.paths import PLANS, Input
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.model.values import from_start
from npvopt.support.errors import InputError, Problem, quoted

Changes = Sequence[tuple[Input, float]]
Group = tuple[int, ...]
"""The pools that systems tie together."""

_ONLY_FOR_A_SEARCH = {"search", "limits", "replace_by", "not_before", "max_replacements_per_date", "dates", "fixed"}
# Below these the keys are the user's own names.
_NAMING = {"conditions", "consequences", "factors"}


def only_limits(changed: Input) -> bool:
    """Whether an input only limits a search, and so changes no given plan's value."""
    steps = set(changed.location)
    return bool(steps & _ONLY_FOR_A_SEARCH) and not steps & _NAMING


def _pool_of(fleet: Fleet, row: Any) -> int:
    """Of a plan's entry, or of a row that names its part."""
    return fleet.pool_of[row.part] if hasattr(row, "part") else fleet.target(row.component).pool


def group_touched(fleet: Fleet, changed: Input) -> Group | None:
    """The only group whose histories an input changes. Empty where it changes none, and None where it may all."""
    match changed.location or changed.places[0].location[:1]:
        case ("sites", *_):
            return ()
        case ("parts", int(pool), *_):
            pass
        case ("components" | "repairs" | "interventions" as table, int(row), *_):
            pool = _pool_of(fleet, getattr(fleet.study, table)[row])
        case ("plan" | "reference" as table, str(kind), int(row), *_):
            pool = _pool_of(fleet, getattr(getattr(fleet.study, table), kind)[row])
        case ("systems", int(row), *_):
            if not (trains := fleet.systems[row].trains):
                return ()
            pool, _ = trains[0][0]
        case _:
            return None
    return next(group for group in fleet.groups if pool in group)


def changed_study(fleet: Fleet, changes: Changes, only: Group | None = None) -> Study:
    """The fleet's study with new values, checked as a file would be; or `only` one group of it, with no limits."""
    data = keys_with_numbers(fleet.study, changes)
    del data["sensitivity"]
    if only and any(fleet.pools[pool].units for pool in only):  # A study needs a component.
        data |= _group_alone(fleet, data, set(only))
    try:
        _drop_late_orders(data)
        return Study.model_validate(data)
    except ValueError as error:
        text = error.problems[0].text if isinstance(error, InputError) else str(error)
        values = " and ".join(f"{changed.path} = {quoted(float(value))}" for changed, value in changes)
        raise InputError(Problem(f"{text} Or change the range.", place=f"With {values}")) from None


def _drop_late_orders(data: dict[str, Any]) -> None:
    """An order that the supplier no longer takes is not placed."""

    def in_years(at: float) -> float:
        return from_start(at, data["start_year"], years_past=float("inf"))

    parts = (dict(part) for part in data["parts"])
    last = {part["name"]: in_years(part["last_order"]) for part in parts if part.get("last_order") is not None}
    for table in PLANS if last else ():
        plan = Plan.model_validate(data[table])
        taken = [order for order in plan.orders if in_years(order.at) <= last.get(order.part, math.inf)]
        data[table] = plan.with_keys(orders=tuple(taken))


def _group_alone(fleet: Fleet, data: dict[str, Any], pools: set[int]) -> dict[str, Any]:
    """The tables of `data` with the rows of these pools alone. Its rows are the study's, in the same order."""
    study = fleet.study

    def own(stated: Sequence[Any], changed: Sequence[Any]) -> list[Any]:
        return [new for old, new in zip(stated, changed, strict=True) if _pool_of(fleet, old) in pools]

    units = [unit for pool in pools for unit in fleet.pools[pool].units]
    systems = {unit.system for unit in units if unit.system is not None}
    tables: dict[str, Any] = {
        "parts": [data["parts"][pool] for pool in sorted(pools)],
        "components": [data["components"][row] for row in sorted({unit.row for unit in units})],
        "systems": [data["systems"][system] for system in sorted(systems)],
        "interventions": own(study.interventions, data["interventions"]),
        "repairs": own(study.repairs, data["repairs"]),
        "limits": [],
        "search": {"dates": []},
    }
    for table in PLANS:
        changed = dict(data[table])
        tables[table] = {kind: own(entries, changed[kind]) for kind, entries in getattr(study, table)}
    return tables
