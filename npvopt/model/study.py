"""A study: the fleet, the economics, a plan and the limits of the search."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pydantic import Field

from npvopt.model.assets import Component, Part
from npvopt.model.checks import consistency
from npvopt.model.checks.consistency import Names
from npvopt.model.checks.limits import check_beyond_horizon, settle_limits
from npvopt.model.checks.repairs import check_lives, check_reserved_names, settle_consequences, settle_differences
from npvopt.model.checks.size import size_problems
from npvopt.model.interventions import Intervention
from npvopt.model.overrides import keys_with_values
from npvopt.model.paths import Paths
from npvopt.model.plan import Plan
from npvopt.model.plant import Escalation, Plant, Settings
from npvopt.model.repairs import Consequence, Repair
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.schedule import resolve
from npvopt.model.schema import Schema, entries, salvage, unknown_key
from npvopt.model.search import Search
from npvopt.model.sites import Site
from npvopt.model.stated_limits import StatedLimit
from npvopt.model.systems import System
from npvopt.model.values import (
    MAX_COMPONENTS,
    date,
    factor,
    name_key,
    proportion,
    read_name,
)
from npvopt.support.errors import InputError, Location, Problem, inside, quoted

__all__ = ["Component", "Part", "Study"]

MAX_GRADES = 200

# Harmless values that take a faulty one's place, so that one slip hides no other and causes no other.
_COSTS = {"corrective_cost": 0, "preventive_cost": 0}
_PART = {"life": {"law": "exponential", "mean": 1e15}, "price": 0, "lead_time": 0, **_COSTS}
_REPAIR = {"rate": _PART["life"], "cost": 0}
_SYSTEM = {"downtime_cost_per_day": 0, "downtime_cost_per_year": 0}
_SETTINGS = {"horizon": 1e-9, "discount_rate": 0}


class Study(Plant):
    """A validated study, built from the keys of a study file.

    Durations are in years, dates in years from the start and rates in fractions, however they were typed.
    Bad input raises `InputError`, which lists all the problems.
    """

    plan: Plan = Plan()
    reference: Plan = Plan()
    sensitivity: dict[str, tuple[float, float]] = Field(default_factory=dict)

    if TYPE_CHECKING:  # Keys are given as in a study file, such as "18 months" for a number of years.

        def __init__(self, **keys: Any) -> None: ...

    def with_values(self, values: Mapping[str, Any]) -> "Study":
        """A checked copy with other values, each by its path, such as `{"parts.pump.life.scale": 12}`.

        The paths are those of a sensitivity study, and the keys of `[search]`. None gives a key its default.
        """
        return self._remade(keys_with_values(self, values))

    @classmethod
    def _prepare(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        keys = list(cls.model_fields)
        problems = [Problem(unknown_key(key, keys), (str(key),)) for key in data if key not in keys]
        data = {key: list(value) if isinstance(value, Iterator) else value for key, value in data.items()}
        tables, plant = _settled_tables(data, problems)
        paths = None if problems else Paths(plant)
        tables["sensitivity"] = dict(_ranges(_table(data, "sensitivity"), ("sensitivity",), paths, problems))
        # With no fleet to speak of, every name in a plan would be reported as unknown.
        for table in ("plan", "reference") if tables["components"] else ():
            try:
                tables[table] = resolve(plant, _table(data, table), table)
            except InputError as error:
                problems += inside((), error)
        if problems:
            raise InputError(*problems)
        return tables


def _settled_tables(data: Mapping[str, Any], problems: list[Problem]) -> tuple[dict[str, Any], ResolvedPlant]:
    """The keys of a `Plant`, checked against each other, and that plant resolved."""
    given = {key: value for key, value in data.items() if key in Settings.model_fields}
    settings = salvage(Settings, given, (), problems, _SETTINGS)
    assert settings is not None  # Every required setting has a stand-in.
    start_year = settings.start_year

    def named(schema: type[Schema], table: str, stand_ins: Mapping[str, Any]) -> dict[int, Any]:
        rows = _rows(schema, data, table, problems, stand_ins, required=table == "parts")
        return consistency.settle_named(rows, table, start_year, problems)

    def names(table: str, noun: str) -> Names:
        return Names(_typed_names(data, table, "name"), noun, f"[[{table}]]")

    parts = named(Part, "parts", _PART)
    components = _rows(Component, data, "components", problems, _COSTS, required=True)
    systems = named(System, "systems", _SYSTEM)
    sites = named(Site, "sites", {})
    consequences = named(Consequence, "consequences", {})
    interventions = _rows(Intervention, data, "interventions", problems, {"cost": 0})
    repair_rows = _rows(Repair, data, "repairs", problems, _REPAIR)
    conditions = _conditions(_table(data, "conditions"), problems)
    search = salvage(Search, _table(data, "search"), ("search",), problems, {}) or Search()
    escalation = salvage(Escalation, _table(data, "escalation"), ("escalation",), problems, {}) or Escalation()

    repairs = consistency.settle_by_part(repair_rows, "repairs", parts, problems)
    check_reserved_names(repair_rows, consequences, problems)
    check_lives(parts, Names(_typed_names(data, "repairs", "part"), "part", "[[parts]]"), problems)
    consequence_names = names("consequences", "consequence")
    parts = settle_consequences(parts, "parts", consequence_names, problems)
    components = consistency.settle_components(components, parts, start_year, problems)
    components = consistency.settle_memberships(
        components,
        systems=names("systems", "system"),
        sites=names("sites", "site"),
        grades=Names(conditions, "grade", "[conditions], or give a number"),
        problems=problems,
    )
    components = settle_consequences(components, "components", consequence_names, problems)
    components = settle_differences(components, parts, repairs, problems)
    draft = Plant.model_construct(
        **dict(settings),
        parts=tuple(parts.values()),
        components=tuple(components.values()),
        systems=tuple(systems.values()),
        sites=tuple(sites.values()),
        interventions=tuple(consistency.settle_by_part(interventions, "interventions", parts, problems)),
        repairs=tuple(repairs),
        consequences=tuple(consequences.values()),
        conditions=conditions,
        escalation=escalation,
        search=consistency.settle_search(search, start_year, problems),
    )

    plant = ResolvedPlant(draft)
    limits = _rows(StatedLimit, data, "limits", problems, {"at_most": 0, "of_today": 1})
    tables = dict(draft)
    # A component whose part is faulty is in no pool, so what counts the units would report more slips than there are.
    is_whole = all(component.part in plant.pool_of for component in draft.components)
    if is_whole and not any(problem.location[:1] == ("components",) for problem in problems):
        consistency.check_needed(plant, systems, problems)
        tables["limits"] = settle_limits(limits, plant, consequence_names, problems)
    check_beyond_horizon(draft, problems)
    problems += size_problems(plant, sites)
    return tables, plant


def _typed_names(data: Mapping[str, Any], table: str, key: str) -> Iterator[str]:
    """A faulty row's name counts too, or each of its members would be reported as well."""
    for row in data[table] if isinstance(data.get(table), list | tuple) else ():
        with suppress(ValueError):
            yield read_name(row.get(key) if isinstance(row, Mapping) else getattr(row, key, None))


def _conditions(table: Any, problems: list[Problem]) -> dict[str, float]:
    if not isinstance(table, Mapping) or len(table) > MAX_GRADES:
        text = f"{quoted(table)} will not do. Write a table of at most {MAX_GRADES:,} grades, such as poor = 3."
        problems.append(Problem(text, ("conditions",)))
        return {}
    grades: dict[str, float] = {}
    for typed, value in table.items():
        try:
            if name_key(grade := read_name(typed)) in map(name_key, grades):
                raise ValueError("this grade is given twice. Keep one.")
            grades[grade] = 1.0
            grades[grade] = factor(value)
        except ValueError as error:
            problems += inside(("conditions", str(typed)), error)
    return grades


def _table(data: Mapping[str, Any], key: str) -> Any:
    return {} if data.get(key) is None else data[key]


def _rows(
    schema: Any,
    data: Mapping[str, Any],
    key: str,
    problems: list[Problem],
    stand_ins: Mapping[str, Any],
    required: bool = False,
) -> dict[int, Any]:
    """The usable entries of a list, by their index in it."""
    known = len(problems)
    rows = entries(() if data.get(key) is None and not required else data.get(key, ()), (key,), problems)
    if required and not rows and len(problems) == known:
        problems.append(Problem(f"the study has no {key}. Add at least one, under [[{key}]].", (key,)))
    if len(rows) > MAX_COMPONENTS:
        problems.append(Problem(f"{len(rows):,} are too many. Keep at most {MAX_COMPONENTS:,} in one study.", (key,)))
        raise InputError(*problems)
    salvaged = (salvage(schema, row, (key, index), problems, stand_ins) for index, row in enumerate(rows))
    return {index: row for index, row in enumerate(salvaged) if row is not None}


def _ranges(
    table: Any, location: Location, paths: Paths | None, problems: list[Problem]
) -> Iterator[tuple[str, tuple[float, float]]]:
    # A path typed without quotes arrives from TOML as nested tables.
    if isinstance(table, Mapping) and len(location) < 10:
        for key, value in table.items():
            yield from _ranges(value, (*location, str(key)), paths, problems)
    elif len(location) == 1 or not isinstance(table, list | tuple) or len(table) != 2:
        problems.append(Problem(f'{quoted(table)} will not do. Write "discount_rate" = [low, high].', location))
    else:
        try:
            path = ".".join(map(str, location[1:]))
            is_share = any(isinstance(end, str) and "%" in end for end in table)
            if is_share and not _may_be_share(path, paths):
                raise ValueError("this input is not a percentage. Give the low and high values themselves.")
            low, high = map(proportion if is_share else date, table)
            if low > high:
                raise ValueError(f"the low end, {quoted(low)}, is above the high end. Swap them.")
            yield path, (low, high)
        except ValueError as error:
            problems += inside(location, error)


def _may_be_share(path: str, paths: Paths | None) -> bool:
    """A path that is unknown is reported by the sensitivity study that uses it."""
    try:
        found = None if paths is None else paths.find(path)
    except InputError:
        return True
    # A bound on unavailability is a share too, though other bounds are not.
    return found is None or found.kind.name == "share" or found.location[-1:] == ("at_most",)
