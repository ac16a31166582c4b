"""A study's numeric inputs, by path."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from npvopt.model.assets import Asset, Component, Part
from npvopt.model.fleet import fleet_of
from npvopt.model.keys import Kind, keys
from npvopt.model.laws import Uncertainty
from npvopt.model.study import Study
from npvopt.model.values import DAYS_PER_YEAR, NUMBER, name_key
from npvopt.support.errors import InputError, Location, suggestion

_PER_YEAR = {"downtime_cost_per_day": DAYS_PER_YEAR, "downtime_cost_per_year": 1}
# The amounts that a component takes from its part.
_INHERITED = [name for name, key in keys(Asset).items() if key.kind.name not in ("text", "when")]
_LIMITS = ("replace_by", "not_before", "max_replacements_per_date", "dates", "search")
_MEASURES = {"duration": "years", "when": "date", "share": "fraction"}
_MOST_SUGGESTED_ROWS = 200

Group = tuple[str, ...]
"""The names of the parts that systems tie together."""


class Cell(NamedTuple):
    """A place in the study's data that holds `weight * value + offset` of an input's value."""

    location: Location
    weight: float = 1.0
    offset: float = 0.0


class Input(NamedTuple):
    path: str
    base: float | None  # None where the study leaves it open, such as no last order.
    cells: tuple[Cell, ...]
    kind: Kind
    group: Group | None = None  # The only one that it touches. Empty for a set-up cost, which touches none.
    note: str | None = None

    @property
    def measure(self) -> str:
        name = _MEASURES.get(self.kind.name, self.kind.name)
        return f"{name} a {self.kind.per}" if self.kind.per else name

    @property
    def whole(self) -> bool:
        return self.kind.name == "count"

    @property
    def is_limit(self) -> bool:
        """Whether it only limits a search, and so changes no given plan's value."""
        location = self.cells[0].location
        return location[0] != "conditions" and any(step in _LIMITS for step in location)


def groups(study: Study) -> list[Group]:
    return [tuple(study.parts[pool].name for pool in group) for group in fleet_of(study).groups]


def _group_of(study: Study, pool: int) -> Group:
    return next(group for group in groups(study) if study.parts[pool].name in group)


def _in_proportion(path: str, amounts: Sequence[tuple[Location, float]], kind: Kind, group: Group | None) -> Input:
    most = max(amount for _, amount in amounts)
    cells = tuple(Cell(location, amount / most if most else 1) for location, amount in amounts)
    return Input(path, most, cells, kind, group, "The largest; all move in proportion." if len(cells) > 1 else None)


def _fields(
    prefix: str, owner: BaseModel, here: Location, group: Group | None = None, but: Sequence[str] = ()
) -> Iterator[Input]:
    """An input for each number of a table, and of the tables within it."""
    for name, value in owner:
        kind = keys(type(owner))[name].kind if name in keys(type(owner)) else None
        if name in but or name == "fitted":
            continue
        if isinstance(value, BaseModel):
            yield from _fields(f"{prefix}{name}.", value, (*here, name), group)
        elif kind is None or kind.name in ("text", "flag") or (kind.listed and kind.name != "money"):
            continue
        elif isinstance(value, tuple):
            yield _in_proportion(
                prefix + name, [((*here, name, at), each) for at, each in enumerate(value)], kind, group
            )
        else:
            yield Input(prefix + name, None if value == "never" else value, (Cell((*here, name)),), kind, group)


def _stated(asset: Part | Component, key: str) -> tuple[str, float, float | None]:
    """The key in which an asset states the amount `key`, how many of its units make one of `key`, and the amount."""
    own = next((each for each in _PER_YEAR if getattr(asset, each) is not None), key) if key in _PER_YEAR else key
    weight, value = _PER_YEAR.get(key, 1) / _PER_YEAR.get(own, 1), getattr(asset, own)
    return own, weight, None if value is None else value / weight


def _inherits(component: Component, key: str) -> bool:
    return component.system is None or key not in _PER_YEAR


def _shared_amount(study: Study, index: int, key: str, group: Group) -> Input:
    """A part's amount moves on all its components together, each in proportion to what it is now."""
    part = study.parts[index]
    default = _stated(part, key)[2] or 0.0
    members = [(row, each) for row, each in enumerate(study.components) if each.part == part.name]
    stated = [(row, each.count, *_stated(each, key)) for row, each in members]
    stated = [each for each in stated if each[-1] is not None or _inherits(study.components[each[0]], key)]
    costs = [(default if cost is None else cost, count) for _, count, _, _, cost in stated]
    distinct = {cost for cost, _ in costs} or {0.0 if members else default}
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
    return Input(f"parts.{part.name}.{key}", base, tuple(cells), keys(Asset)[key].kind, group, note)


def part_inputs(study: Study, index: int) -> Iterator[Input]:
    part, here, group = study.parts[index], ("parts", index), _group_of(study, index)
    life = f"parts.{part.name}.life."
    yield from _fields(life, part.life, (*here, "life"), group, but=["uncertainty"])
    others = [name for name in Uncertainty.model_fields if name not in (*part.life.parameters, "correlation")]
    doubts = _fields(
        f"{life}uncertainty.", part.life.uncertainty or Uncertainty(), (*here, "life", "uncertainty"), group, others
    )
    yield from (each._replace(base=each.base or 0.0) for each in doubts)
    yield from _fields(f"parts.{part.name}.", part, here, group, but=["life", *_INHERITED])
    yield from (_shared_amount(study, index, key, group) for key in _INHERITED)


def _component_inputs(study: Study, row: int) -> Iterator[Input]:
    component, here = study.components[row], ("components", row)
    pool, prefix = fleet_of(study).pool_of[component.part], f"components.{component.name}."
    group, kinds = _group_of(study, pool), keys(Component)
    yield from _fields(prefix, component, here, group, but=["installed", *_INHERITED])
    if (start := study.start_year) is not None:
        cell = Cell((*here, "age"), -1, start)
        yield Input(prefix + "installed", start - component.age, (cell,), kinds["installed"].kind, group)
    if not study.conditions:  # With grades, the input is the grade's factor.
        base = 1.0 if component.condition is None else float(component.condition)
        yield Input(prefix + "condition", base, (Cell((*here, "condition")),), NUMBER, group)
    for key in _INHERITED:
        own, weight, amount = _stated(component, key)
        if amount is None and _inherits(component, key):
            amount = _stated(study.parts[pool], key)[2]
        yield Input(prefix + key, amount or 0.0, (Cell((*here, own), weight),), kinds[key].kind, group)


def _system_costs(study: Study, rows: Sequence[int], prefix: str, group: Group | None) -> Iterator[Input]:
    """The costs of these systems as one input, in either unit."""
    for key, per_year in _PER_YEAR.items():
        amounts: list[tuple[Location, float]] = []
        for row in rows:
            own = next(each for each in _PER_YEAR if getattr(study.systems[row], each) is not None)
            cost, here = getattr(study.systems[row], own), ("systems", row, own)
            amounts += (
                [((*here, at), each) for at, each in enumerate(cost)] if isinstance(cost, tuple) else [(here, cost)]
            )
        weights = [per_year / _PER_YEAR[str(location[2])] for location, _ in amounts]
        converted = [(location, amount / weight) for (location, amount), weight in zip(amounts, weights, strict=True)]
        found = _in_proportion(prefix + key, converted, keys(Asset)[key].kind, group)
        cells = (cell._replace(weight=cell.weight * weight) for cell, weight in zip(found.cells, weights, strict=True))
        yield found._replace(cells=tuple(cells))


def system_inputs(study: Study, row: int) -> Iterator[Input]:
    system, trains = study.systems[row], fleet_of(study).systems[row].trains
    group, prefix = _group_of(study, trains[0][0][0]) if trains else (), f"systems.{system.name}."
    for each in _fields(prefix, system, ("systems", row), group, but=list(_PER_YEAR)):
        yield each._replace(base=each.base or len(trains))
    yield from _system_costs(study, [row], prefix, group)


def fleet_inputs(study: Study) -> Iterator[Input]:
    """Those that belong to no row of a table."""
    yield from _fields("", study, (), but=["start_year", "plan", "reference"])
    for grade, factor in study.conditions.items():
        yield Input(f"conditions.{grade}", factor, (Cell(("conditions", grade)),), NUMBER)
    if study.systems:
        yield from _system_costs(study, range(len(study.systems)), "systems.", None)
    if costs := [(("sites", row, "setup_cost"), site.setup_cost) for row, site in enumerate(study.sites)]:
        yield _in_proportion("sites.setup_cost", costs, Kind("money"), ())


def _intervention_inputs(study: Study) -> Iterator[Input]:
    """One goes by its part and its name, or by its name alone if no other part's has it."""
    uses = Counter(name_key(each.name) for each in study.interventions)
    for row, each in enumerate(study.interventions):
        group, names = _group_of(study, fleet_of(study).pool_of[each.part]), [f"{each.part}.{each.name}"]
        for name in [each.name, *names] if uses[name_key(each.name)] == 1 else names:
            yield from _fields(f"interventions.{name}.", each, ("interventions", row), group)


def _plan_inputs(study: Study, table: str) -> Iterator[Input]:
    """An entry goes by its component or part; a second entry for the same one is `name.2`."""
    fleet, group_of = fleet_of(study), {part: group for group in groups(study) for part in group}
    for kind, entries in getattr(study, table):
        seen: Counter[str] = Counter()
        for index, entry in enumerate(entries):
            name = entry.part if kind == "orders" else entry.component
            part = name if kind == "orders" else study.parts[fleet.target(name).pool].name
            seen[name] += 1
            prefix = f"{table}.{kind}.{name}." if seen[name] == 1 else f"{table}.{kind}.{name}.{seen[name]}."
            yield from _fields(prefix, entry, (table, kind, index), group_of[part])


def find_input(study: Study, path: str) -> Input:
    """Names may hold dots, so the path is looked up among the study's own rather than split."""
    wanted = [name_key(path), name_key(path.replace('"', "").replace("'", ""))]

    def likely(rows: Sequence[Any]) -> list[int]:
        named = [index for index, row in enumerate(rows) if any(f".{name_key(row.name)}." in key for key in wanted)]
        return named or list(range(min(len(rows), _MOST_SUGGESTED_ROWS)))

    known = [*fleet_inputs(study), *_plan_inputs(study, "plan"), *_plan_inputs(study, "reference")]
    known += _intervention_inputs(study)
    for rows, inputs in (
        (study.parts, part_inputs),
        (study.components, _component_inputs),
        (study.systems, system_inputs),
    ):
        known += [each for row in likely(rows) for each in inputs(study, row)]
    for row in likely(study.sites):
        known += _fields(f"sites.{study.sites[row].name}.", study.sites[row], ("sites", row), ())
    by_key = {name_key(each.path): each for each in known}
    if found := by_key.get(wanted[0]) or by_key.get(wanted[1]):
        return found
    mend = suggestion(path, [each.path for each in known])
    if not mend.startswith("Did you mean"):
        mend = f"Write a path such as discount_rate or parts.{study.parts[0].name}.price."
    raise InputError(f"the study has no numeric input of this path. {mend}")
