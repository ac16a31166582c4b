"""A study: the fleet, the economics, a plan and the limits of the search."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from pydantic import Field

from npvopt.model import consistency
from npvopt.model.assets import Component, Part
from npvopt.model.errors import InputError, Location, Problem, inside, quoted
from npvopt.model.plan import Plan
from npvopt.model.plant import Plant, Settings
from npvopt.model.schedule import resolve
from npvopt.model.schema import entries, salvage, unknown_key
from npvopt.model.search import Search
from npvopt.model.values import (
    MAX_COMPONENTS,
    date,
    proportion,
)

__all__ = ["Component", "Part", "Study"]

# Harmless values that take a faulty one's place, so that one slip hides no other and causes no other.
_COSTS = {"corrective_cost": 0, "preventive_cost": 0}
_PART = {"life": {"law": "exponential", "mean": 1e15}, "price": 0, "lead_time": 0, **_COSTS}
_SETTINGS = {"horizon": 1e-9, "discount_rate": 0}


class Study(Plant):
    """A validated study, built from the keys of a study file.

    Durations are in years, dates in years from the start and rates in fractions, however they were typed.
    Bad input raises `InputError`, which lists all the problems.
    """

    plan: Plan = Plan()
    sensitivity: dict[str, tuple[float, float]] = Field(default_factory=dict)

    if TYPE_CHECKING:  # Keys are given as in a study file, such as "18 months" for a number of years.

        def __init__(self, **keys: Any) -> None: ...

    @classmethod
    def _prepare(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        keys = list(cls.model_fields)
        problems = [Problem(unknown_key(key, keys), (str(key),)) for key in data if key not in keys]
        given = {key: value for key, value in data.items() if key in Settings.model_fields}
        settings = salvage(Settings, given, (), problems, _SETTINGS)
        assert settings is not None  # Every required setting has a stand-in.
        parts = _rows(Part, data, "parts", problems, _PART)
        components = _rows(Component, data, "components", problems, _COSTS)
        parts = consistency.settle_parts(parts, settings.start_year, problems)
        components = consistency.settle_components(components, parts, settings.start_year, problems)
        search = salvage(Search, _table(data, "search"), ("search",), problems, {}) or Search()
        draft = cls.model_construct(
            **dict(settings),
            parts=tuple(parts.values()),
            components=tuple(components.values()),
            search=consistency.settle_search(search, settings.start_year, problems),
            sensitivity=dict(_ranges(_table(data, "sensitivity"), ("sensitivity",), problems)),
        )
        problems += consistency.size_problems(draft)
        plan = Plan()
        try:
            # With no fleet to speak of, every name in the plan would be reported as unknown.
            plan = resolve(draft, _table(data, "plan")) if components else plan
        except InputError as error:
            problems += inside((), error)
        if problems:
            raise InputError(*problems)
        return {**dict(draft), "plan": plan}


def _table(data: Mapping[str, Any], key: str) -> Any:
    return {} if data.get(key) is None else data[key]


def _rows(
    schema: Any, data: Mapping[str, Any], key: str, problems: list[Problem], stand_ins: Mapping[str, Any]
) -> dict[int, Any]:
    """The usable entries of a list, by their index in it."""
    known = len(problems)
    rows = entries(data.get(key, ()), (key,), problems)
    if not rows and len(problems) == known:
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
            is_share = str(location[-1]).strip().casefold().endswith(("rate", "regret", "level"))
            if not is_share and any(isinstance(end, str) and "%" in end for end in table):
                raise ValueError("this input is not a percentage. Give the low and high values themselves.")
            low, high = map(proportion if is_share else date, table)
            if low > high:
                raise ValueError(f"the low end, {quoted(low)}, is above the high end. Swap them.")
            yield ".".join(map(str, location[1:])), (low, high)
        except ValueError as error:
            problems += inside(location, error)
