"""The rules that tie a study's tables to each other. Each function adds what it finds to `problems`."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, TypeVar

from npvopt.model.assets import Component, Part, unit_names
from npvopt.model.interventions import Intervention
from npvopt.model.laws import Weibull, factor_for_mean, has_memory, log_survival
from npvopt.model.repairs import LIFE, Consequence, Repair
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.schema import Schema
from npvopt.model.search import AgeGrid, DateGrid, Search
from npvopt.model.sites import Site
from npvopt.model.systems import System
from npvopt.model.values import (
    MAX_COMPONENTS,
    MAX_HORIZON,
    YEARS_PAST,
    exact,
    factor,
    from_start,
    name_key,
    number,
    years_between,
)
from npvopt.support.errors import InputError, Location, Problem, inside, quoted, suggestion

MIN_SURVIVAL = 1e-15
MAX_FOR_A_PART = 50

R = TypeVar("R", bound=Schema)
N = TypeVar("N", Part, System, Site, Consequence)
P = TypeVar("P", Intervention, Repair)


def settle_date(
    at: float, start_year: int | None, location: Location, problems: list[Problem], years_past: float = 0
) -> float:
    try:
        return from_start(at, start_year, years_past=years_past)
    except ValueError as error:
        problems += inside(location, error)
        return at


def _settle_dates(row: R, start_year: int | None, here: Location, problems: list[Problem]) -> R:
    """The row with its dates in years from the start."""
    changes: dict[str, Any] = {}
    for key, years_past in (("last_order", math.inf), ("not_before", math.inf), ("replace_by", 0)):
        if isinstance(at := row.__dict__.get(key), float):
            changes[key] = settle_date(at, start_year, (*here, key), problems, years_past)
    if (dates := row.__dict__.get("dates")) is not None:
        changes["dates"] = _settle_candidates(dates, start_year, (*here, "dates"), problems)
    if deliveries := row.__dict__.get("on_order"):
        changes["on_order"] = tuple(
            each.with_keys(at=settle_date(each.at, start_year, (*here, "on_order", index, "at"), problems))
            for index, each in enumerate(deliveries)
        )
    return row.with_keys(**changes) if changes else row


def _settle_candidates(
    dates: DateGrid | tuple[float, ...], start_year: int | None, here: Location, problems: list[Problem]
) -> DateGrid | tuple[float, ...]:
    """Dates that have passed since the study was written are dropped, and a grid keeps its rhythm."""
    if not isinstance(dates, DateGrid):
        settled = (settle_date(at, start_year, (*here, index), problems, YEARS_PAST) for index, at in enumerate(dates))
        return tuple(at for at in settled if at >= 0)
    known = len(problems)
    start = settle_date(dates.start, start_year, (*here, "start"), problems, YEARS_PAST)
    stop = dates.stop and settle_date(dates.stop, start_year, (*here, "stop"), problems, YEARS_PAST)
    if len(problems) == known:
        _check_order(dates.with_keys(start=start, stop=stop), here, problems)
    if start < 0:
        start = float(exact(start) % (exact(dates.step) or 1))
        if stop is not None and stop < start:
            return ()
    return dates.with_keys(start=start, stop=stop)


def _check_order(grid: object, here: Location, problems: list[Problem]) -> None:
    if isinstance(grid, DateGrid | AgeGrid) and grid.stop is not None and grid.stop < grid.start:
        problems.append(Problem("stop is before start. Swap them.", here))


def settle_search(search: Search, start_year: int | None, problems: list[Problem]) -> Search:
    _check_order(search.age_limits, ("search", "age_limits"), problems)
    return _settle_dates(search, start_year, ("search",), problems)


def settle_named(rows: dict[int, N], table: str, start_year: int | None, problems: list[Problem]) -> dict[int, N]:
    """Parts, systems, sites or consequences with distinct names, and with their dates in years from the start."""
    settled, seen = {}, set()
    for index, row in rows.items():
        if name_key(row.name) in seen:
            text = f"duplicate name: another {table[:-1]} is called {quoted(row.name)}. Rename or remove one."
            problems.append(Problem(text, (table, index, "name")))
            continue
        seen.add(name_key(row.name))
        settled[index] = _settle_dates(row, start_year, (table, index), problems)
    return settled


class Names:
    """The names of one table, to which the rows of another refer."""

    def __init__(self, names: Iterable[str], noun: str, heading: str) -> None:
        self.spellings, self.noun, self.heading = {name_key(name): name for name in names}, noun, heading
        self._exact = set(self.spellings.values())

    def spells(self, name: str) -> bool:
        """Whether the table has this name, spelled just so."""
        return name in self._exact

    def find(self, name: str, here: Location, problems: list[Problem]) -> str | None:
        """The name as its own table spells it."""
        if (found := self.spellings.get(name_key(name))) is None:
            known = list(self.spellings.values())
            mend = suggestion(name, known, len(problems)) if known else f"Add it under {self.heading}."
            problems.append(Problem(f"unknown {self.noun} {quoted(name)}. {mend}", here))
        return found


def settle_by_part(rows: dict[int, P], table: str, parts: dict[int, Part], problems: list[Problem]) -> list[P]:
    """Interventions or repairs with names that are distinct within a part, and with its own spelling of it."""
    names = Names((part.name for part in parts.values()), "part", "[[parts]]")
    settled = []
    seen: dict[str, set[str]] = defaultdict(set)
    for index, row in rows.items():
        if part := names.find(row.part, (table, index, "part"), problems):
            if name_key(row.name) in seen[part]:
                text = f"duplicate name: {quoted(part)} already has one called {quoted(row.name)}. Rename one."
                problems.append(Problem(text, (table, index, "name")))
            elif len(seen[part]) == MAX_FOR_A_PART:
                text = f"{quoted(part)} has too many {table}. Keep at most {MAX_FOR_A_PART} for one part."
                problems.append(Problem(text, (table, index)))
            seen[part].add(name_key(row.name))
            settled.append(row.with_keys(part=part))
    return settled


def settle_memberships(
    components: dict[int, Component], systems: Names, sites: Names, grades: Names, problems: list[Problem]
) -> dict[int, Component]:
    """The components with their system, site and grade as those tables spell them."""
    settled = {}
    for index, component in components.items():
        here, changes = ("components", index), dict[str, Any]()
        for key, names in (("system", systems), ("site", sites)):
            if (name := getattr(component, key)) is not None:
                changes[key] = names.find(name, (*here, key), problems)
        if component.train is not None and component.system is None:
            problems.append(Problem("a train belongs to a system. Give the system too, or no train.", (*here, "train")))
        if component.condition is not None:
            changes["condition"] = _condition(component.condition, grades, (*here, "condition"), problems)
        settled[index] = component.with_keys(**changes) if changes else component
    return settled


def _condition(typed: float | str, grades: Names, here: Location, problems: list[Problem]) -> float | str | None:
    if grades.spellings and isinstance(typed, str) and name_key(typed) in grades.spellings:
        return grades.find(typed, here, problems)
    try:
        value = number(typed)
    except ValueError:
        return grades.find(str(typed), here, problems)
    if grades.spellings:  # A spreadsheet may give the grade "4" as 4.0.
        return grades.find(f"{value:.12g}", here, problems)
    try:
        return factor(value)
    except ValueError as error:
        problems += inside(here, error)
        return None


def check_needed(plant: ResolvedPlant, rows: Iterable[int], problems: list[Problem]) -> None:
    """`rows` are the systems' places in the list that was typed."""
    for row, system, resolved in zip(rows, plant.plant.systems, plant.systems, strict=True):
        if system.needed is not None and system.needed > (trains := len(resolved.trains)):
            text = (
                f"{system.needed} is more than the system's {trains} train{'' if trains == 1 else 's'}. "
                "Lower it, or check the components' system and train."
            )
            problems.append(Problem(text, ("systems", row, "needed")))


def settle_components(
    components: dict[int, Component], parts: dict[int, Part], start_year: int | None, problems: list[Problem]
) -> dict[int, Component]:
    """The components with their ages worked out and their parts' own spelling."""
    if (total := sum(component.count for component in components.values())) > MAX_COMPONENTS:
        text = f"{total:,} components are too many. Keep at most {MAX_COMPONENTS:,} in one study."
        raise InputError(*problems, Problem(text, ("components",)))
    by_name = {name_key(part.name): part for part in parts.values()}
    part_names = [part.name for part in parts.values()]
    settled, taken = {}, set[str]()
    for index, component in components.items():
        here = ("components", index)
        names = dict.fromkeys([component.name, *unit_names(component)])
        if clash := next((name for name in names if name_key(name) in taken), None):
            text = f"duplicate name: another component is called {quoted(clash)}. Rename or remove one."
            problems.append(Problem(text, (*here, "name")))
        taken.update(map(name_key, names))
        component = _settle_dates(component, start_year, here, problems)
        if component.installed is not None:
            age = _age(component.installed, start_year, (*here, "installed"), problems)
            component = component.with_keys(age=age, installed=None)
        if part := by_name.get(name_key(component.part)):
            if component.part != part.name:
                component = component.with_keys(part=part.name)
            for cost in ("corrective_cost", "preventive_cost") if part.life is not None else ("preventive_cost",):
                if getattr(component, cost) is None and getattr(part, cost) is None:
                    problems.append(
                        Problem(f"missing. Give it here or on the part {quoted(part.name)}.", (*here, cost))
                    )
        elif parts:
            text = f"unknown part {quoted(component.part)}. {suggestion(component.part, part_names, len(problems))}"
            problems.append(Problem(text, (*here, "part")))
        settled[index] = component
    _check_ages(settled, components, parts, problems)
    return settled


def _age(installed: float, start_year: int | None, location: Location, problems: list[Problem]) -> float:
    if start_year is None:
        problems.append(Problem("a calendar year needs start_year. Add it to the study, or give age.", location))
    elif installed > start_year:
        text = f"{installed:.6g} is after the study starts, on 1 January {start_year}. Check it, or move start_year."
        problems.append(Problem(text, location))
    else:
        return abs(years_between(start_year, installed))
    return 0.0


def _check_ages(
    settled: dict[int, Component], typed: dict[int, Component], parts: dict[int, Part], problems: list[Problem]
) -> None:
    rows = defaultdict(list)
    for index, component in settled.items():
        if component.age > 0:
            rows[component.part].append(index)
    for part in parts.values():
        indices = rows[part.name]
        for index, reachable in zip(indices, _reachable(part, [settled[index] for index in indices]), strict=True):
            if not reachable:
                age = settled[index].age
                mend = "Check the age, the law and their units."
                if age > MAX_HORIZON:
                    mend = "For a calendar year, use installed."
                text = f"the law of {quoted(part.name)} gives no chance of reaching the age of {age:.6g} years. {mend}"
                key = "age" if typed[index].installed is None else "installed"
                problems.append(Problem(text, ("components", index, key)))


def _reachable(part: Part, components: list[Component]) -> list[bool]:
    """Whether a unit can live to each component's age."""
    if part.life is None:
        return [each.age <= MAX_HORIZON for each in components]
    if not components or not has_memory(part.life):
        return [True] * len(components)
    logs = log_survival(part.life, [each.age for each in components])
    for index, each in enumerate(components):
        factor = (each.factors or {}).get(LIFE, 1.0)
        if each.expected_life is not None and isinstance(part.life, Weibull):
            factor *= factor_for_mean(part.life, each.expected_life)
        logs[index] *= min(factor, 1.0)
    return [each.waiting or log >= math.log(MIN_SURVIVAL) for each, log in zip(components, logs, strict=True)]
