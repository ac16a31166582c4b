"""Refuses a study that is too large to simulate or to search."""

import math
from collections.abc import Iterable

from npvopt.model.event_counts import expected_lives, expected_repairs
from npvopt.model.laws import unlikely_laws
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.search import dates_before
from npvopt.model.values import MAX_NUMBER
from npvopt.support.errors import Location, Problem, inside, quoted

_DEVIATIONS = 4
# A repair is far quicker to draw than a failure.
_REPAIRS_FOR_AN_EVENT = 20


def size_problems(plant: ResolvedPlant, site_rows: Iterable[int]) -> list[Problem]:
    """What would make one history, or the search's list of choices, too long."""
    problems = (
        _too_many_failures(plant) or _too_many_repairs(plant) or _endless_draws(plant) + _too_many_renewals(plant)
    )
    return problems + _too_many_dates(plant, site_rows) + _overflows(plant)


def _too_many_failures(plant: ResolvedPlant) -> list[Problem]:
    lives = {pool.part.name: expected_lives(pool, plant.horizon) for pool in plant.pools}
    if (events := sum(lives.values())) <= plant.most_events:
        return []
    text = (
        f"one history would hold about {events:.3g} failures, above the limit of {plant.most_events:,} events; "
        f"the part {quoted(max(lives, key=lives.__getitem__))} has the most. "
        "Check that its life is in years, or shorten the horizon."
    )
    return [Problem(text, ("horizon",))]


def _too_many_repairs(plant: ResolvedPlant) -> list[Problem]:
    repairs = {pool.part.name: expected_repairs(pool, plant.horizon) for pool in plant.pools}
    most = _REPAIRS_FOR_AN_EVENT * plant.most_events
    if sum(repairs.values()) <= most:
        return []
    text = (
        f"one history would hold more than {most:,} repairs; the part {quoted(max(repairs, key=repairs.__getitem__))} "
        "has the most. Check that its rate and its ages are in years, and its lengths in its length_unit."
    )
    return [Problem(text, ("repairs",))]


def _too_many_dates(plant: ResolvedPlant, site_rows: Iterable[int]) -> list[Problem]:
    sites = zip(site_rows, plant.plant.sites, strict=True)
    places = {("search", "dates"): plant.search.dates} | {("sites", row, "dates"): site.dates for row, site in sites}
    problems = []
    for location, dates in places.items():
        try:
            dates_before(plant.horizon, dates or ())
        except ValueError as error:
            problems += inside(location, error)
    return problems


def _too_many_renewals(plant: ResolvedPlant) -> list[Problem]:
    here = ("search", "age_limits")
    try:
        ages = plant.ages
    except ValueError as error:
        return inside(here, error)
    units = sum(len(pool.units) for pool in plant.pools)
    if not ages or units * plant.horizon / ages[0] <= plant.most_events:
        return []
    text = (
        f"an age limit of {ages[0]:g} years on every component would put more than {plant.most_events:,} events "
        "in one history. Start from a higher age."
    )
    return [Problem(text, here)]


def _endless_draws(plant: ResolvedPlant) -> list[Problem]:
    """An uncertain law must not draw hazards so high that a history never ends."""
    mend = "Narrow it. If it comes from a fit, choose another law or fix its shape."
    most_repairs = _REPAIRS_FOR_AN_EVENT * plant.most_events
    problems = []
    for index, pool in enumerate(plant.pools):
        pools = (pool._replace(part=pool.part.with_keys(life=life)) for life in unlikely_laws(pool.life, _DEVIATIONS))
        if not all(expected_lives(each, plant.horizon) <= plant.most_events for each in pools):
            text = f"this allows laws under which one history would hold more than {plant.most_events:,} failures."
            problems.append(Problem(f"{text} {mend}", ("parts", index, "life", "uncertainty")))
        for repair in pool.repairs:
            pools = (
                pool._replace(
                    repairs=tuple(each.with_keys(rate=rate) if each is repair else each for each in pool.repairs)
                )
                for rate in unlikely_laws(repair.rate, _DEVIATIONS)
            )
            if not all(expected_repairs(each, plant.horizon) <= most_repairs for each in pools):
                text = f"this allows rates under which one history would hold more than {most_repairs:,} repairs."
                row = plant.plant.repairs.index(repair)
                problems.append(Problem(f"{text} {mend}", ("repairs", row, "rate", "uncertainty")))
    return problems


def _overflows(plant: ResolvedPlant) -> list[Problem]:
    most = math.log(MAX_NUMBER)
    text = f"this multiplies a cost by more than {MAX_NUMBER:g} before the horizon. Check that it is a growth a year."
    places: list[Location] = [
        ("escalation", key) for key, rate in plant.growth._asdict().items() if rate * plant.horizon > most
    ]
    for pool, _, unit in plant.units():
        if unit.running_cost_per_year and math.log1p(unit.running_cost_growth) * (unit.age + plant.horizon) > most:
            own = plant.plant.components[unit.row].running_cost_growth is not None
            table = ("components", unit.row) if own else ("parts", pool)
            places.append((*table, "running_cost_growth"))
    return [Problem(text, place) for place in dict.fromkeys(places)]
