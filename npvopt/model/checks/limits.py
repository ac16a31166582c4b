"""The rules that tie `[[limits]]`, and the years beyond the horizon, to the rest of a study."""

import math
from typing import Any

from npvopt.model.checks.consistency import Names, settle_date
from npvopt.model.limits import resolve_scope
from npvopt.model.plant import Plant
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.stated_limits import BY_NAME, Measure, StatedLimit, default_period
from npvopt.model.values import YEARS_PAST, name_key
from npvopt.support.errors import Location, Problem, quoted
from npvopt.support.words import listed

MAX_LIMITS = 2_000
_KEYS_OF_SEARCH = ("yearly_budget", "total_budget", "max_replacements_per_date", "max_regret", "min_cvar")
_SCOPES = ("parts", "sites", "systems", "components")
_LONGEST_NAME = 200


def settle_limits(
    rows: dict[int, StatedLimit], plant: ResolvedPlant, consequences: Names, problems: list[Problem]
) -> tuple[StatedLimit, ...]:
    """The limits with a name each, years from the start, and other names as their tables spell them."""
    if not rows:
        return ()
    if len(rows) > MAX_LIMITS:
        problems.append(Problem(f"{len(rows):,} are too many. Keep at most {MAX_LIMITS:,}.", ("limits",)))
        return ()
    measures = Names([*BY_NAME, *consequences.spellings.values()], "measure", "[[consequences]]")
    scopes = {
        "parts": Names(plant.pool_of, "part", "[[parts]]"),
        "sites": Names((site.name for site in plant.plant.sites), "site", "[[sites]]"),
        "systems": Names((system.name for system in plant.systems), "system", "[[systems]]"),
        "components": Names(plant.target_names, "component", "[[components]]"),
    }
    taken = _stated_names(rows, problems)
    settled = []
    for index, limit in rows.items():
        here, known = ("limits", index), len(problems)
        changes: dict[str, Any] = {"measure": measures.find(limit.measure, (*here, "measure"), problems)}
        for key, names in scopes.items():
            if (typed := getattr(limit, key)) is not None:
                changes[key] = tuple(dict.fromkeys(names.find(name, (*here, key), problems) for name in typed))
        changes |= _years(limit, plant.plant.start_year, here, problems)
        if len(problems) > known:
            continue
        limit = limit.with_keys(**changes)
        _check_scope(limit, plant, here, problems)
        settled.append(limit if limit.name is not None else limit.with_keys(name=_made_up_name(limit, taken)))
    return tuple(settled)


def _stated_names(rows: dict[int, StatedLimit], problems: list[Problem]) -> set[str]:
    taken = set[str]()
    for index, limit in rows.items():
        if limit.name is None:
            continue
        if name_key(limit.name) in taken:
            text = f"duplicate name: another limit is called {quoted(limit.name)}. Rename or remove one."
            problems.append(Problem(text, ("limits", index, "name")))
        elif name_key(limit.name) in _KEYS_OF_SEARCH:
            text = f"{quoted(limit.name)} is a limit of [search]. Call this one something else."
            problems.append(Problem(text, ("limits", index, "name")))
        taken.add(name_key(limit.name))
    return taken


def _made_up_name(limit: StatedLimit, taken: set[str]) -> str:
    """Such as "repairs of cast iron and cement". It is added to `taken`."""
    scope = [name for key in _SCOPES for name in getattr(limit, key) or ()]
    stem = (f"{limit.measure} of {listed(scope)}" if scope else limit.measure)[:_LONGEST_NAME].strip()
    name, copies = stem, 1
    while name_key(name) in taken:
        copies += 1
        name = f"{stem} {copies}"
    taken.add(name_key(name))
    return name


def _years(limit: StatedLimit, start_year: int | None, here: Location, problems: list[Problem]) -> dict[str, Any]:
    """The limit's years from the start. Whole periods that have passed since it was written are dropped."""
    known = len(problems)
    changes: dict[str, Any] = {}
    if limit.first_year is not None:
        first = settle_date(float(limit.first_year), start_year, (*here, "first_year"), problems, YEARS_PAST)
        changes["first_year"] = round(first)
    if limit.last_year is not None:
        last = settle_date(float(limit.last_year), start_year, (*here, "last_year"), problems, YEARS_PAST)
        changes["last_year"] = round(last)
        if last < 0:
            text = f"the limit ended before the study starts, in {start_year}. Remove it, or check the year."
            problems.append(Problem(text, (*here, "last_year")))
    if len(problems) > known:
        return changes
    if changes.get("last_year", math.inf) < changes.get("first_year", 0):
        problems.append(Problem("this is before first_year. Swap them.", (*here, "last_year")))
    if changes.get("first_year", 0) >= 0:
        return changes
    passed, begun = divmod(-changes["first_year"], limit.period or default_period(limit))
    if begun:
        text = (
            f"a period of this limit began before the study starts. Write one limit for its years from {start_year} "
            "with what is left of its bound, and another for the later periods."
        )
        problems.append(Problem(text, (*here, "first_year")))
    for key in ("at_most", "of_today"):
        if isinstance(bounds := getattr(limit, key), tuple):
            changes[key] = bounds[min(passed, len(bounds) - 1) :]
    return changes | {"first_year": 0}


def _check_scope(limit: StatedLimit, plant: ResolvedPlant, here: Location, problems: list[Problem]) -> None:
    scope = resolve_scope(plant, limit)
    units = (unit for pool, _, unit in plant.units() if scope.covers(pool, unit))
    lists = [key for key in _SCOPES if getattr(limit, key) is not None]
    if limit.measure == Measure.UNAVAILABILITY and all(unit.system is None for unit in units):
        text = "unavailability is a system's, and this limit covers none. Name its systems, or use downtime."
        problems.append(Problem(text, here))
    elif limit.measure != Measure.UNAVAILABILITY and len(lists) > 1 and next(units, None) is None:
        text = (
            f"no unit is in all of its lists ({listed(lists, most=len(lists))}). Drop one, or write a limit for each."
        )
        problems.append(Problem(text, here))


def check_beyond_horizon(plant: Plant, problems: list[Problem]) -> None:
    """Going on for ever must have a finite cost, and takes the place of a residual value."""
    if plant.beyond_horizon != "continue":
        return
    here = ("beyond_horizon",)
    if depreciated := [part.name for part in plant.parts if part.depreciation_period is not None]:
        text = (
            f'"continue" takes the place of the residual value, but {listed(depreciated)} has a depreciation_period. '
            'Remove that, or write "stop".'
        )
        problems.append(Problem(text, here))
    key, growth = max(plant.escalation, key=lambda pair: pair[1])
    faulty_rate = any(problem.location == ("discount_rate",) for problem in problems)
    if plant.discount_rate <= growth and not faulty_rate:
        above = f"the escalation of {key}, {100 * growth:g}%" if growth else "0"
        text = (
            f'with "continue" costs go on for ever, so the discount_rate must be above {above}. '
            'Raise it, or write "stop".'
        )
        problems.append(Problem(text, here))
