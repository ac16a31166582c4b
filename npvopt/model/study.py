"""A study: the fleet, the economics, a plan and the limits of the search."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pydantic import Field

from npvopt.model.assets import Component, Part
from npvopt.model.checks import consistency
from npvopt.model.checks.size import size_problems
from npvopt.model.interventions import Intervention
from npvopt.model.plan import Plan
from npvopt.model.plant import Escalation, Plant, Settings
from npvopt.model.schedule import resolve
from npvopt.model.schema import entries, salvage, unknown_key
from npvopt.model.search import Search
from npvopt.model.sites import Site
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
_SHARE_PATH = re.compile(r"(rate|regret|level|growth|age_removed)$|^escalation\.|\.uncertainty\.")

# Harmless values that take a faulty one's place, so that one slip hides no other and causes no other.
_COSTS = {"corrective_cost": 0, "preventive_cost": 0}
_PART = {"life": {"law": "exponential", "mean": 1e15}, "price": 0, "lead_time": 0, **_COSTS}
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

    @classmethod
    def _prepare(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        keys = list(cls.model_fields)
        problems = [Problem(unknown_key(key, keys), (str(key),)) for key in data if key not in keys]
        given = {key: value for key, value in data.items() if key in Settings.model_fields}
        data = {key: list(value) if isinstance(value, Iterator) else value for key, value in data.items()}
        settings = salvage(Settings, given, (), problems, _SETTINGS)
        assert settings is not None  # Every required setting has a stand-in.
        start_year = settings.start_year
        parts = _rows(Part, data, "parts", problems, _PART, required=True)
        components = _rows(Component, data, "components", problems, _COSTS, required=True)
        parts = consistency.settle_named(parts, "parts", start_year, problems)
        systems = consistency.settle_named(
            _rows(System, data, "systems", problems, _SYSTEM), "systems", start_year, problems
        )
        sites = consistency.settle_named(_rows(Site, data, "sites", problems, {}), "sites", start_year, problems)
        interventions = _rows(Intervention, data, "interventions", problems, {"cost": 0})
        conditions = _conditions(_table(data, "conditions"), problems)
        components = consistency.settle_memberships(
            consistency.settle_components(components, parts, start_year, problems),
            consistency.Names(_typed_names(data, "systems"), "system", "[[systems]]"),
            consistency.Names(_typed_names(data, "sites"), "site", "[[sites]]"),
            consistency.Names(conditions, "grade", "[conditions], or give a number"),
            problems,
        )
        search = salvage(Search, _table(data, "search"), ("search",), problems, {}) or Search()
        draft = cls.model_construct(
            **dict(settings),
            parts=tuple(parts.values()),
            components=tuple(components.values()),
            systems=tuple(systems.values()),
            sites=tuple(sites.values()),
            interventions=tuple(consistency.settle_interventions(interventions, parts, problems)),
            conditions=conditions,
            escalation=salvage(Escalation, _table(data, "escalation"), ("escalation",), problems, {}) or Escalation(),
            search=consistency.settle_search(search, start_year, problems),
            sensitivity=dict(_ranges(_table(data, "sensitivity"), ("sensitivity",), problems)),
        )
        if not any(problem.location[:1] == ("components",) for problem in problems):
            consistency.check_needed(draft, systems, problems)
        problems += size_problems(draft, sites)
        plans = {}
        # With no fleet to speak of, every name in a plan would be reported as unknown.
        for table in ("plan", "reference") if components else ():
            try:
                plans[table] = resolve(draft, _table(data, table), table)
            except InputError as error:
                problems += inside((), error)
        if problems:
            raise InputError(*problems)
        return {**dict(draft), **plans}


def _typed_names(data: Mapping[str, Any], key: str) -> Iterator[str]:
    """A faulty row's name counts too, or each of its members would be reported as well."""
    for row in data[key] if isinstance(data.get(key), list | tuple) else ():
        with suppress(ValueError):
            yield read_name(row.get("name") if isinstance(row, Mapping) else getattr(row, "name", None))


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


def _ranges(table: Any, location: Location, problems: list[Problem]) -> Iterator[tuple[str, tuple[float, float]]]:
    # A path typed without quotes arrives from TOML as nested tables.
    if isinstance(table, Mapping) and len(location) < 10:
        for key, value in table.items():
            yield from _ranges(value, (*location, str(key)), problems)
    elif len(location) == 1 or not isinstance(table, list | tuple) or len(table) != 2:
        problems.append(Problem(f'{quoted(table)} will not do. Write "discount_rate" = [low, high].', location))
    else:
        try:
            path = ".".join(map(str, location[1:]))
            is_share = _SHARE_PATH.search(path.strip().casefold())
            if not is_share and any(isinstance(end, str) and "%" in end for end in table):
                raise ValueError("this input is not a percentage. Give the low and high values themselves.")
            low, high = map(proportion if is_share else date, table)
            if low > high:
                raise ValueError(f"the low end, {quoted(low)}, is above the high end. Swap them.")
            yield path, (low, high)
        except ValueError as error:
            problems += inside(location, error)
