"""A study's numeric inputs by path, and the study with some of them changed."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from npvopt.model.assets import Component, Part
from npvopt.model.errors import InputError, Location, Problem, quoted, suggestion
from npvopt.model.fleet import fleet_of
from npvopt.model.study import Study
from npvopt.model.values import DAYS_PER_YEAR, name_key

COSTS = ("corrective_cost", "preventive_cost", "downtime_cost_per_day", "downtime_cost_per_year")
_PER_YEAR = {"downtime_cost_per_day": DAYS_PER_YEAR, "downtime_cost_per_year": 1}
_SEARCH_COUNTS = ("replacements_per_component", "orders_per_part", "max_quantity", "max_replacements_per_date")
_MEASURES = {
    "money": ("price", "corrective_cost", "preventive_cost", "value"),
    "money a day": ("downtime_cost_per_day",),
    "money a year": ("downtime_cost_per_year", "holding_cost_per_year", "yearly_budget"),
    "years": ("horizon", "lead_time", "age", "min_age", "scale", "mean", "median", "step"),
    "date": ("at", "last_order", "installed", "start", "stop"),
    "fraction": ("discount_rate", "max_regret", "level"),
    "count": ("stock", "count", "quantity", *_SEARCH_COUNTS),
}
_MEASURE_OF = {key: measure for measure, keys in _MEASURES.items() for key in keys}
_MOST_SUGGESTED_ROWS = 200


class Cell(NamedTuple):
    """A place in the study's data that holds `weight * value + offset` of an input's value."""

    location: Location
    weight: float = 1.0
    offset: float = 0.0


class Input(NamedTuple):
    path: str
    base: float | None  # None where the study leaves it open, such as no last order.
    cells: tuple[Cell, ...]
    part: str | None = None  # The only pool that it touches.
    note: str | None = None

    @property
    def measure(self) -> str:
        return _MEASURE_OF.get(self.path.rpartition(".")[2], "number")

    @property
    def whole(self) -> bool:
        return self.measure == "count"


Changes = Sequence[tuple[Input, float]]


def _stated(asset: Part | Component, key: str) -> tuple[str, float, float | None]:
    """The key in which an asset states the cost `key`, how many of its units make one of `key`, and the cost."""
    own = next((each for each in _PER_YEAR if getattr(asset, each) is not None), key) if key in _PER_YEAR else key
    weight, value = _PER_YEAR.get(key, 1) / _PER_YEAR.get(own, 1), getattr(asset, own)
    return own, weight, None if value is None else value / weight


def _shared_cost(study: Study, index: int, key: str) -> Input:
    """A part's cost moves on all its components together, each in proportion to what it is now."""
    part = study.parts[index]
    default = _stated(part, key)[2] or 0.0
    members = [(row, each) for row, each in enumerate(study.components) if each.part == part.name]
    stated = [(row, each.count, *_stated(each, key)) for row, each in members]
    costs = [(default if cost is None else cost, count) for _, count, _, _, cost in stated]
    distinct = {cost for cost, _ in costs} or {default}
    base, note = max(distinct), None
    if len(distinct) > 1 and default and default in distinct:
        base, note = default, "The part's own figure; components with another move in proportion."
    elif len(distinct) > 1:
        base = sum(cost * count for cost, count in costs) / sum(count for _, count in costs)
        note = "The average over the part's components, which all move in proportion."
    cells = [
        Cell(("components", row, own), weight * (cost / base if base else 1.0))
        for row, _, own, weight, cost in stated
        if cost is not None
    ]
    own, weight, _ = _stated(part, key)
    cells.append(Cell(("parts", index, own), weight * (default / base if base else 1.0)))
    return Input(f"parts.{part.name}.{key}", base, tuple(cells), part.name, note)


def _fields(
    prefix: str, owner: Any, location: Location, keys: Sequence[str], part: str | None = None
) -> Iterator[Input]:
    for key in keys:
        yield Input(prefix + key, getattr(owner, key), (Cell((*location, key)),), part)


def part_inputs(study: Study, index: int) -> Iterator[Input]:
    part, here = study.parts[index], ("parts", index)
    parameters = list(part.life.parameters)
    yield from _fields(f"parts.{part.name}.life.", part.life, (*here, "life"), parameters, part.name)
    keys = ("price", "lead_time", "stock", "holding_cost_per_year", "last_order")
    yield from _fields(f"parts.{part.name}.", part, here, keys, part.name)
    yield from (_shared_cost(study, index, key) for key in COSTS)


def _component_inputs(study: Study, row: int) -> Iterator[Input]:
    component, here = study.components[row], ("components", row)
    prefix, part = f"components.{component.name}.", next(each for each in study.parts if each.name == component.part)
    yield from _fields(prefix, component, here, ("age", "count"), part.name)
    if (start := study.start_year) is not None:
        yield Input(prefix + "installed", start - component.age, (Cell((*here, "age"), -1, start),), part.name)
    for key in COSTS:
        own, weight, cost = _stated(component, key)
        base = (_stated(part, key)[2] or 0.0) if cost is None else cost
        yield Input(prefix + key, base, (Cell((*here, own), weight),), part.name)


def _plan_inputs(study: Study) -> Iterator[Input]:
    """An entry goes by its component or part; a second entry for the same one is `name.2`."""
    named = fleet_of(study).targets
    for kind, keys in (("replacements", ("at", "min_age")), ("orders", ("at", "quantity")), ("age_limits", ("age",))):
        seen: Counter[str] = Counter()
        for index, entry in enumerate(getattr(study.plan, kind)):
            name = entry.part if kind == "orders" else entry.component
            part = name if kind == "orders" else study.parts[named[name_key(name)].pool].name
            seen[name] += 1
            prefix = f"plan.{kind}.{name}." + f"{seen[name]}." * (seen[name] > 1)
            yield from _fields(prefix, entry, ("plan", kind, index), keys, part)


def _search_inputs(study: Study) -> Iterator[Input]:
    search = study.search
    yield from _fields("search.", search, ("search",), ("max_regret", *_SEARCH_COUNTS))
    if isinstance(budgets := search.yearly_budget, tuple):
        most = max(budgets)
        cells = (
            Cell(("search", "yearly_budget", year), each / most if most else 1) for year, each in enumerate(budgets)
        )
        yield Input("search.yearly_budget", most, tuple(cells), None, "The largest budget; all move in proportion.")
    else:
        yield from _fields("search.", search, ("search",), ("yearly_budget",))
    for key in ("min_cvar", "dates", "age_limits"):
        if fields := getattr(type(table := getattr(search, key)), "model_fields", None):
            yield from _fields(f"search.{key}.", table, ("search", key), list(fields))


def find_input(study: Study, path: str) -> Input:
    """Names may hold dots, so the path is looked up among the study's own rather than split."""
    wanted = [name_key(path), name_key(path.replace('"', "").replace("'", ""))]

    def likely(rows: Sequence[Part | Component]) -> list[int]:
        named = [index for index, row in enumerate(rows) if any(f".{name_key(row.name)}." in key for key in wanted)]
        return named or list(range(min(len(rows), _MOST_SUGGESTED_ROWS)))

    known = [*_fields("", study, (), ("discount_rate", "horizon")), *_search_inputs(study), *_plan_inputs(study)]
    known += [each for index in likely(study.parts) for each in part_inputs(study, index)]
    known += [each for row in likely(study.components) for each in _component_inputs(study, row)]
    by_key = {name_key(each.path): each for each in known}
    if found := by_key.get(wanted[0]) or by_key.get(wanted[1]):
        return found
    mend = suggestion(path, [each.path for each in known])
    if not mend.startswith("Did you mean"):
        mend = f"Write a path such as discount_rate or parts.{study.parts[0].name}.price."
    raise InputError(f"the study has no numeric input of this path. {mend}")


def study_text(study: Study) -> str:
    return study.model_dump_json(exclude_none=True, exclude={"sensitivity"})


def changed_study(text: str, changes: Changes, only_part: str | None = None) -> Study:
    """The study of `study_text` with new values, checked as a file would be; or just one of its pools."""
    data = json.loads(text)
    # A component's own input wins over its part's.
    for each, value in sorted(changes, key=lambda change: -len(change[0].cells)):
        for (*parents, key), weight, offset in each.cells:
            table = data
            for step in parents:
                table = table[step]
            table[key] = weight * value + offset
    _drop_late_orders(data)
    if only_part is not None:
        _keep_pool(data, only_part)
    try:
        return Study.model_validate(data)
    except InputError as error:
        values = " and ".join(f"{each.path} = {quoted(float(value))}" for each, value in changes)
        raise InputError(Problem(f"{error.problems[0].text} Or change the range.", place=f"With {values}")) from None


def _drop_late_orders(data: dict[str, Any]) -> None:
    """An order that the supplier no longer takes is not placed."""

    def from_start(at: float) -> float:
        return at - data["start_year"] if at > 1000 and "start_year" in data else at

    last = {part["name"]: from_start(part["last_order"]) for part in data["parts"] if "last_order" in part}
    orders = data["plan"]["orders"]
    orders[:] = [each for each in orders if from_start(each["at"]) <= last.get(each["part"], float("inf"))]


def _keep_pool(data: dict[str, Any], part: str) -> None:
    members = [each for each in data["components"] if each["part"] == part]
    if not members:  # A study needs a component.
        return
    others = {each["name"] for each in data["components"] if each["part"] != part}
    own = {each["name"] for each in members}

    def belongs(entry: dict[str, Any]) -> bool:
        name = entry.get("component")
        if name is None:
            return entry["part"] == part
        return name in own or (name not in others and name.rpartition("-")[0] in own)

    data["parts"] = [each for each in data["parts"] if each["name"] == part]
    data["components"], data["search"] = members, {"dates": []}
    data["plan"] = {kind: list(filter(belongs, entries)) for kind, entries in data["plan"].items()}
