"""Refuses a study that is too large to simulate or to search."""

import math
from collections.abc import Iterable

from npvopt.model.fleet import expected_lives, fleet_of
from npvopt.model.laws import unlikely_laws
from npvopt.model.plant import Plant
from npvopt.model.search import dates_before
from npvopt.model.values import MAX_EVENTS, MAX_NUMBER
from npvopt.support.errors import Location, Problem, inside, quoted

_DEVIATIONS = 4


def size_problems(study: Plant, site_rows: Iterable[int]) -> list[Problem]:
    """What would make one history, or the search's list of choices, too long."""
    problems = []
    lives = [(expected_lives(pool, study.horizon), pool.part.name) for pool in fleet_of(study).pools]
    if (events := sum(count for count, _ in lives)) > MAX_EVENTS:
        text = (
            f"one history would hold about {events:.3g} failures, above the limit of {MAX_EVENTS:,} events; the part "
            f"{quoted(max(lives)[1])} has the most. Check that its life is in years, or shorten the horizon."
        )
        problems.append(Problem(text, ("horizon",)))
    sites = {("sites", row, "dates"): site.dates or () for row, site in zip(site_rows, study.sites, strict=True)}
    for location, dates in [(("search", "dates"), study.search.dates), *sites.items()]:
        try:
            dates_before(study.horizon, dates)
        except ValueError as error:
            problems += inside(location, error)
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
    return problems + _overflows(study) + (_endless_draws(study) if events <= MAX_EVENTS else [])


def _endless_draws(study: Plant) -> list[Problem]:
    """An uncertain law must not draw lives so short that a history never ends."""
    problems = []
    for index, pool in enumerate(fleet_of(study).pools):
        parts = (pool.part.model_copy(update={"life": life}) for life in unlikely_laws(pool.part.life, _DEVIATIONS))
        if not all(expected_lives(pool._replace(part=part), study.horizon) <= MAX_EVENTS for part in parts):
            text = (
                f"this allows laws under which one history would hold more than {MAX_EVENTS:,} failures. "
                "Narrow it. If it comes from a fit, choose another law or fix its shape."
            )
            problems.append(Problem(text, ("parts", index, "life", "uncertainty")))
    return problems


def _overflows(study: Plant) -> list[Problem]:
    fleet, most = fleet_of(study), math.log(MAX_NUMBER)
    text = f"this multiplies a cost by more than {MAX_NUMBER:g} before the horizon. Check that it is a growth a year."
    places: list[Location] = [
        ("escalation", key) for key, rate in fleet.growth._asdict().items() if rate * study.horizon > most
    ]
    for pool, (_, units, _) in enumerate(fleet.pools):
        for unit in units:
            if unit.running_cost_per_year and math.log1p(unit.running_cost_growth) * (unit.age + study.horizon) > most:
                own = study.components[unit.row].running_cost_growth is not None
                places.append((*(("components", unit.row) if own else ("parts", pool)), "running_cost_growth"))
    return [Problem(text, place) for place in dict.fromkeys(places)]
