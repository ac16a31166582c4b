"""Warnings about what is valid but probably unmeant."""

import math
from collections.abc import Iterable, Iterator

from npvopt.model.checks.limit_advice import about_limits
from npvopt.model.fleet import Fleet
from npvopt.model.laws import has_memory, log_survival, wears_out
from npvopt.model.plan import Plan
from npvopt.model.pools import REPLACEMENT, Pool
from npvopt.model.schedule import PoolPlan, resolve, split
from npvopt.model.schema import reading_warnings
from npvopt.model.study import Study
from npvopt.model.values import MAX_HORIZON
from npvopt.support.words import listed, several, when

_ABSURD_RATIO = 500
_ABSURD_YEARS = 3
_MOST_NAMED = 6


def warnings(fleet: Fleet, plan: Plan | None = None) -> list[str]:
    """Sentences about the study and `plan`, which is the study's own by default."""
    study = fleet.study
    plan = resolve(fleet, study.plan if plan is None else plan)
    found = [*dict.fromkeys([*reading_warnings(study), *reading_warnings(study.reference), *reading_warnings(plan)])]
    found += [*_about_settings(study), *_about_search(fleet), *_about_dates(study, plan), *_about_plant(fleet)]
    for pool, actions in zip(fleet.pools, split(fleet, plan), strict=True):
        found += [*_about_pool(study, pool), *_about_amounts(study, pool), *_about_actions(study, pool, actions)]
        found += _about_supply(study, pool)
    return [*found, *_about_repairs(study), *about_limits(fleet)]


def _some(names: Iterable[str]) -> str:
    return listed(dict.fromkeys(names), most=_MOST_NAMED)


def _about_settings(study: Study) -> Iterator[str]:
    if study.discount_rate >= 0.25:
        rate = study.discount_rate
        yield f'The discount rate is {100 * rate:g}% a year. If you meant {rate:g}%, write "{rate:g}%".'


def _about_search(fleet: Fleet) -> Iterator[str]:
    study, search = fleet.study, fleet.search
    if not fleet.dates:
        if search.replacements_per_component or search.orders_per_part:
            yield "None of the search's dates is before the horizon, so it can plan no replacement or order."
    elif isinstance(search.dates, tuple) and (late := [at for at in search.dates if at >= study.horizon]):
        yield f"Search dates at or after the horizon are not used: {_some(when(study.start_year, at) for at in late)}."
    if search.age_limits and not fleet.ages:
        yield "No component can reach any of the search's age_limits before the horizon."


def _about_dates(study: Study, plan: Plan) -> Iterator[str]:
    late = [f"the replacement of {each.component}" for each in plan.replacements if each.at >= study.horizon]
    late += [f"the {each.intervention} of {each.component}" for each in plan.interventions if each.at >= study.horizon]
    late += [f"the order of {each.part}" for each in plan.orders if each.at >= study.horizon]
    if late:
        end = when(study.start_year, study.horizon)
        yield f"Nothing happens at or after the horizon ({end}), so this is ignored: {_some(late)}."


def _about_plant(fleet: Fleet) -> Iterator[str]:
    study = fleet.study
    if empty := [system.name for system in fleet.systems if not system.trains]:
        yield f"No component is in the system {_some(empty)}."
    for system, resolved in zip(study.systems, fleet.systems, strict=True):
        costs = system.downtime_cost_per_day or system.downtime_cost_per_year
        if isinstance(costs, tuple) and 0 < len(resolved.trains) < len(costs):
            yield (
                f"The system {system.name} lists {len(costs)} costs, more than it has trains, so some are unused. "
                "The list begins with the cost of one train down."
            )
    used = {component.site for component in study.components}
    if empty := [site.name for site in study.sites if site.name not in used]:
        yield f"No component is at the site {_some(empty)}."
    if closed := [site.name for site in fleet.sites if fleet.dates and not site.dates]:
        yield f"None of the dates of the site {_some(closed)} is before the horizon, so it can have no work."
    if late := [each.name for each in study.components if (each.replace_by or 0) > study.horizon]:
        yield f"The replace_by of {_some(late)} is after the horizon, so it is not enforced."
    if idle := [each.name for each in study.interventions if not each.age_removed and each.hazard_factor == 1]:
        yield f"The intervention {_some(idle)} has no age_removed or hazard_factor: it only resets the condition."


def _about_amounts(study: Study, pool: Pool) -> Iterator[str]:
    """Values so far from their neighbours that their unit is probably wrong."""
    part = pool.part
    for key in ("corrective_cost", "preventive_cost"):
        if dear := [unit.name for unit in pool.units if getattr(unit, key) >= _ABSURD_RATIO * unit.price > 0]:
            yield (
                f"The {key} of {_some(dear)} is {_ABSURD_RATIO} or more times the price of {part.name}. "
                f"Check that both are in {study.currency or 'the same unit'}."
            )
    times = [(key, unit.name, getattr(unit, key)) for unit in pool.units for key in ("repair_time", "preventive_time")]
    times += [("duration", each.name, each.duration) for each in pool.interventions]
    times += [("duration", each.name, each.duration) for each in pool.repairs]
    for key in dict.fromkeys(key for key, _, years in times if years >= _ABSURD_YEARS):
        slow = _some(name for own, name, years in times if own == key and years >= _ABSURD_YEARS)
        yield f'The {key} of {slow} is {_ABSURD_YEARS} years or more. If it is not in years, give its unit: "5 days".'


def _about_pool(study: Study, pool: Pool) -> Iterator[str]:
    part = pool.part
    if not pool.units:
        yield f"No component uses the part {part.name}."
    elif has_memory(pool.life):
        logs = log_survival(pool.life, [unit.age for unit in pool.units])
        logs *= [min(unit.life_factor, 1.0) for unit in pool.units]
        if old := [unit.name for unit, log in zip(pool.units, logs, strict=True) if log < math.log(1e-4)]:
            yield f"By the law of {part.name}, fewer than 1 unit in 10,000 reaches the age of {_some(old)}. Check both."
    elif old := [unit.name for unit in pool.units if unit.age > MAX_HORIZON]:
        yield f"The age of {_some(old)} is over {MAX_HORIZON:,} years. For a calendar year, use installed."


def _about_supply(study: Study, pool: Pool) -> Iterator[str]:
    part = pool.part
    if not pool.units:
        return
    if part.lead_time >= study.horizon:
        yield (
            f"The lead time of {part.name}, {part.lead_time:g} years, reaches beyond the horizon, so no order ever "
            f'arrives. If it is not in years, give its unit: "{part.lead_time:g} days".'
        )
    if part.last_order is not None and part.last_order < 0:
        yield f"The last_order of {part.name} is before the study starts, so no spare can ever be ordered."
    if part.last_order is not None and part.last_order < study.horizon:
        free = [unit.name for unit in pool.units if unit.downtime_cost_per_year == 0 and unit.system is None]
        if free:
            yield f"After the last_order of {part.name} a failed unit may stay down, at no cost for {_some(free)}."
    if late := [when(study.start_year, each.at) for each in part.on_order if each.at >= study.horizon]:
        yield f"What is on_order of {part.name} for {_some(late)} does not arrive before the horizon."
    waiting = [unit.name for unit in pool.units if unit.waiting]
    spares = part.stock + sum(each.quantity for each in part.on_order)
    if len(waiting) > spares:
        yield (
            f"The part {part.name} has {several(len(waiting), 'waiting unit')} ({_some(waiting)}), and "
            f"{several(spares, 'spare')} in stock or on_order. Nothing is ordered for a unit that waits "
            "from the start. Add its spare to on_order, or it stays down until something else brings one."
        )


def _about_repairs(study: Study) -> Iterator[str]:
    if severe := [each.name for each in study.repairs if each.severity > 1]:
        yield f'The severity of {_some(severe)} is above 1: a repair brings more than a failure. For 20%, write "20%".'
    brought = {name for asset in (*study.parts, *study.components) for name in asset.consequences or ()}
    if unused := [each.name for each in study.consequences if each.name not in brought]:
        yield f"No part or component gives an amount of {_some(unused)} among its consequences, so there is none."


def _about_actions(study: Study, pool: Pool, actions: PoolPlan) -> Iterator[str]:
    part, units = pool.part, pool.units
    replacements = [job for job in actions.jobs if job.kind == REPLACEMENT]
    limits = [(units[unit], age) for unit, age in actions.age_limits]
    if idle := [unit.name for unit, age in limits if age - unit.age >= study.horizon]:
        yield f"The age limit of {_some(idle)} is not reached before the horizon."
    if young := [units[job.unit].name for job in replacements if units[job.unit].age + job.at < job.min_age]:
        yield f"{_some(young)} cannot reach min_age by the date of the replacement, which is skipped unless it is down."
    if (replacements or limits) and not any(map(wears_out, [pool.life, *(each.rate for each in pool.repairs)])):
        yield (
            f"The plan replaces units of {part.name}, whose hazard does not rise with age: "
            "a new unit is no safer than an old one."
        )
    if stranded := [when(study.start_year, at) for at, _ in actions.orders if at + part.lead_time >= study.horizon]:
        yield f"The order of {part.name} in {_some(stranded)} does not arrive before the horizon."
    if part.last_order is not None and part.last_order < study.horizon:
        late = [units[job.unit].name for job in replacements if job.at > part.last_order]
        late += [unit.name for unit, age in limits if age - unit.age < study.horizon]
        if late:
            yield (
                f"The plan can replace {_some(late)} after the last_order of {part.name} "
                f"({when(study.start_year, part.last_order)}). "
                "This assumes that a unit can still be bought for the purpose."
            )
