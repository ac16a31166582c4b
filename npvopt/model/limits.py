"""The limits of `[search]`: the candidate dates and ages, and which limits a plan breaks."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence

from npvopt.model.age_limits import replaced_at_start
from npvopt.model.costs import yearly_spend
from npvopt.model.fleet import Fleet, Unit, fleet_of
from npvopt.model.plan import Plan, PlannedIntervention, Replacement
from npvopt.model.plant import Plant
from npvopt.model.schedule import Schedule, dated_work, resolve, schedule
from npvopt.model.search import TOLERANCE


def budget_in(study: Plant, year: int) -> float:
    budget = study.search.yearly_budget
    if isinstance(budget, tuple):
        return budget[min(year, len(budget) - 1)]
    return math.inf if budget is None else budget


def when(study: Plant, at: float) -> str:
    """A date as a sentence gives it: "2031", or "year 4" where the study has no calendar."""
    return f"year {at:.6g}" if study.start_year is None else f"{study.start_year + at:.7g}"


def broken_limits(study: Plant, plan: Plan) -> list[str]:
    """A sentence for each limit of `[search]` that the plan breaks, leaving aside those on its risk.

    A `fixed` entry is the user's own decision: only the crews and the budgets bind it, but it uses up the counts.
    """
    plan = resolve(study, plan)
    fleet, actions = fleet_of(study), schedule(study, plan)
    return [
        *_off_candidates(study, plan),
        *_too_much_work(study, plan.replacements, "replacement"),
        *_too_much_work(study, plan.interventions, "intervention"),
        *_too_many_orders(study, plan),
        *(
            f"{unit.name} must be renewed by {when(study, unit.replace_by)}, its replace_by, and is not."
            for unit in missed_deadlines(fleet, actions)
        ),
        *over_crew_or_budget(study, actions),
    ]


def over_crew_or_budget(study: Plant, actions: Schedule) -> list[str]:
    """A sentence for each date or year in which the actions need more than there is."""
    return [*_over_crew(study, actions), *_over_budget(study, actions)]


def missed_deadlines(fleet: Fleet, actions: Schedule) -> Iterator[Unit]:
    """The units that get no replacement, or intervention that fits a new unit, by their `replace_by`."""
    for (_, units, interventions), plan in zip(fleet.pools, actions, strict=True):
        renewals = [
            *plan.replacements,
            *(each for each in plan.interventions if interventions[each[2]].age_removed == 1),
        ]
        in_time = {unit for at, unit, _ in renewals if at <= units[unit].replace_by + TOLERANCE}
        yield from (unit for index, unit in enumerate(units) if unit.replace_by < math.inf and index not in in_time)


def _among(value: float, candidates: tuple[float, ...]) -> bool:
    slack = TOLERANCE * max(1.0, value)
    index = bisect_left(candidates, value - slack)
    return index < len(candidates) and candidates[index] <= value + slack


def _off_candidates(study: Plant, plan: Plan) -> Iterator[str]:
    fleet = fleet_of(study)
    work: list[Replacement | PlannedIntervention] = [*plan.replacements, *plan.interventions]
    for each in work:
        if each.fixed or each.at >= study.horizon:
            continue
        unit = _first_unit(fleet, each.component)
        kind = each.intervention if isinstance(each, PlannedIntervention) else "replacement"
        what = f"The {kind} of {each.component} in {when(study, each.at)}"
        if unit.not_before == math.inf:
            yield f'{what} is not allowed: its not_before is "never".'
        elif each.at < unit.not_before - TOLERANCE:
            yield f"{what} is before its not_before, {when(study, unit.not_before)}."
        elif not _among(each.at, fleet.dates_for(unit)):
            if unit.site is None or study.sites[unit.site].dates is None:
                yield f"{what} is not on one of the search's dates."
            else:
                yield f"{what} is not on one of the dates of the site {study.sites[unit.site].name}."
    for order in plan.orders:
        if not order.fixed and order.at < study.horizon and not _among(order.at, fleet.dates):
            yield f"The order of {order.part} in {when(study, order.at)} is not on one of the search's dates."
    for limit in plan.age_limits:
        if not limit.fixed and _first_unit(fleet, limit.component).not_before == math.inf:
            yield f'The age limit on {limit.component} is not allowed: its not_before is "never".'
        elif not limit.fixed and not _among(limit.age, fleet.ages):
            yield f"The age limit of {limit.age:g} on {limit.component} is not one of the search's age_limits."


def _first_unit(fleet: Fleet, name: str) -> Unit:
    _, pool, units = fleet.target(name)
    return fleet.pools[pool].units[units[0]]


def _too_much_work(study: Plant, work: Sequence[Replacement | PlannedIntervention], kind: str) -> Iterator[str]:
    fleet, most = fleet_of(study), getattr(study.search, f"{kind}s_per_component")
    counts: Counter[tuple[int, int]] = Counter()
    free: set[tuple[int, int]] = set()
    for each in work:
        if each.at < study.horizon:
            target = fleet.target(each.component)
            units = [(target.pool, unit) for unit in target.units]
            counts.update(units)
            free.update(() if each.fixed else units)
    for pool, unit in sorted(free):
        if (count := counts[pool, unit]) > most:
            name = fleet.pools[pool].units[unit].name
            yield f"{name} has {_several(count, kind)}, but {kind}s_per_component is {most}."


def _too_many_orders(study: Plant, plan: Plan) -> Iterator[str]:
    search = study.search
    quantities: Counter[tuple[str, float, bool]] = Counter()
    for order in plan.orders:
        if order.at < study.horizon:
            quantities[order.part, order.at, order.fixed] += order.quantity
    counts = Counter(part for part, _, _ in quantities)
    for part in dict.fromkeys(part for part, _, fixed in quantities if not fixed):
        if counts[part] > search.orders_per_part:
            yield f"{part} has {_several(counts[part], 'order')}, but orders_per_part is {search.orders_per_part}."
    for (part, at, fixed), quantity in quantities.items():
        if not fixed and quantity > search.max_quantity:
            most = search.max_quantity
            yield f"The order of {part} in {when(study, at)} is for {quantity}, but max_quantity is {most}."


def _over_crew(study: Plant, actions: Schedule) -> Iterator[str]:
    fleet = fleet_of(study)
    work = [
        (round(at, 9), pool.units[unit].site)
        for pool, plan in zip(fleet.pools, actions, strict=True)
        for at, unit in (*dated_work(plan), *((0.0, unit) for unit in replaced_at_start(pool, plan)))
    ]
    noun = "job" if any(plan.interventions for plan in actions) else "replacement"
    if (crew := study.search.max_replacements_per_date) is not None:
        for at, count in sorted(Counter(at for at, _ in work).items()):
            if count > crew:
                yield (
                    f"The plan has {_several(count, noun)} in {when(study, at)}, "
                    f"but max_replacements_per_date is {crew}."
                )
    for (at, index), count in sorted(Counter((at, site) for at, site in work if site is not None).items()):
        site = study.sites[index]
        if site.max_replacements_per_date is not None and count > site.max_replacements_per_date:
            yield (
                f"The plan has {_several(count, noun)} at {site.name} in {when(study, at)}, "
                f"but that site's max_replacements_per_date is {site.max_replacements_per_date}."
            )


def _over_budget(study: Plant, actions: Schedule) -> Iterator[str]:
    if study.search.yearly_budget is None and study.search.total_budget is None:
        return
    spend = yearly_spend(fleet_of(study), actions)
    for year, amount in spend.items():
        if amount > (budget := budget_in(study, year)) * (1 + TOLERANCE):
            yield (
                f"The plan spends {_above(amount, budget)} in {when(study, year)}, "
                f"but the yearly_budget is {budget:,.10g}."
            )
    amount, total = math.fsum(spend.values()), study.search.total_budget
    if total is not None and amount > total * (1 + TOLERANCE):
        yield f"The plan spends {_above(amount, total)} in all, but the total_budget is {total:,.10g}."


def _above(amount: float, limit: float) -> str:
    """An amount to five figures, or to as many as show it to be above the limit."""
    rounded = (float(f"{amount:.{digits}g}") for digits in range(5, 18))
    return f"{next(each for each in rounded if each > limit):,.12g}"


def _several(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
