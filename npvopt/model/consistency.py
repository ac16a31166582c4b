"""The rules that tie a study's tables to each other. Each function adds what it finds to `problems`."""

import math
from collections import defaultdict

from npvopt.model.assets import Component, Part, unit_names
from npvopt.model.errors import InputError, Location, Problem, inside, quoted, suggestion
from npvopt.model.fleet import expected_lives, fleet_of
from npvopt.model.laws import log_survival
from npvopt.model.plant import Plant
from npvopt.model.search import AgeGrid, DateGrid, Search, dates_before
from npvopt.model.values import MAX_COMPONENTS, MAX_EVENTS, from_start, name_key, years_between

MIN_SURVIVAL = 1e-15


def _date(at: float, start_year: int | None, location: Location, problems: list[Problem], past: bool = False) -> float:
    try:
        return from_start(at, start_year, past=past)
    except ValueError as error:
        problems += inside(location, error)
        return at


def settle_parts(parts: dict[int, Part], start_year: int | None, problems: list[Problem]) -> dict[int, Part]:
    settled, seen = {}, set()
    for index, part in parts.items():
        if name_key(part.name) in seen:
            text = f"duplicate name: another part is called {quoted(part.name)}. Rename or remove one."
            problems.append(Problem(text, ("parts", index, "name")))
            continue
        seen.add(name_key(part.name))
        if part.last_order is not None:
            at = _date(part.last_order, start_year, ("parts", index, "last_order"), problems, past=True)
            part = part.model_copy(update={"last_order": at})
        settled[index] = part
    return settled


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
        if component.installed is not None:
            age = _age(component.installed, start_year, (*here, "installed"), problems)
            component = component.model_copy(update={"age": age, "installed": None})
        if part := by_name.get(name_key(component.part)):
            if component.part != part.name:
                component = component.model_copy(update={"part": part.name})
            for cost in ("corrective_cost", "preventive_cost"):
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
        if not (indices := rows[part.name]):
            continue
        ages = [settled[index].age for index in indices]
        for index, age, chance in zip(indices, ages, log_survival(part.life, ages), strict=True):
            if not chance >= math.log(MIN_SURVIVAL):
                mend = (
                    "For a calendar year, use installed." if age > 1000 else "Check the age, the law and their units."
                )
                text = f"the law of {quoted(part.name)} gives no chance of reaching the age of {age:.6g} years. {mend}"
                key = "age" if typed[index].installed is None else "installed"
                problems.append(Problem(text, ("components", index, key)))


def settle_search(search: Search, start_year: int | None, problems: list[Problem]) -> Search:
    """The search with its dates in years from the start."""
    known, here, dates = len(problems), ("search", "dates"), search.dates
    if isinstance(dates, DateGrid):
        ends = {key: at for key in ("start", "stop") if (at := getattr(dates, key)) is not None}
        dates = dates.model_copy(
            update={key: _date(at, start_year, (*here, key), problems) for key, at in ends.items()}
        )
    else:
        dates = tuple(_date(at, start_year, (*here, index), problems) for index, at in enumerate(dates))
    for key, grid in (("dates", dates if len(problems) == known else ()), ("age_limits", search.age_limits)):
        if isinstance(grid, DateGrid | AgeGrid) and grid.stop is not None and grid.stop < grid.start:
            problems.append(Problem("stop is before start. Swap them.", ("search", key)))
    return search.model_copy(update={"dates": dates})


def size_problems(study: Plant) -> list[Problem]:
    """What would make one history, or the search's list of choices, too long."""
    problems = []
    lives = [(expected_lives(pool, study.horizon), pool.part.name) for pool in fleet_of(study).pools]
    if (events := sum(count for count, _ in lives)) > MAX_EVENTS:
        text = (
            f"one history would hold about {events:.3g} failures, above the limit of {MAX_EVENTS:,} events; the part "
            f"{quoted(max(lives)[1])} has the most. Check that its life is in years, or shorten the horizon."
        )
        problems.append(Problem(text, ("horizon",)))
    try:
        dates_before(study.horizon, study.search.dates)
    except ValueError as error:
        problems += inside(("search", "dates"), error)
    try:
        ages = fleet_of(study).ages
        units = sum(component.count for component in study.components)
        if ages and events <= MAX_EVENTS < units * study.horizon / ages[0]:
            raise ValueError(
                f"an age limit of {ages[0]:g} years on every component would put more than {MAX_EVENTS:,} events "
                "in one history. Start from a higher age."
            )
    except ValueError as error:
        problems += inside(("search", "age_limits"), error)
    return problems
