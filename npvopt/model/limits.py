"""The limits of `[search]`: the candidate dates and ages, and which limits a plan breaks."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator

from npvopt.model.costs import yearly_spend
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.plant import Plant
from npvopt.model.schedule import resolve, schedule
from npvopt.model.search import TOLERANCE
from npvopt.model.values import name_key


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

    A `fixed` entry is the user's own decision: only the crew and the budget bind it, but it uses up the counts.
    """
    plan = resolve(study, plan)
    checks = (_off_candidates, _too_many_replacements, _too_many_orders, _over_crew_or_budget)
    return [sentence for check in checks for sentence in check(study, plan)]


def _among(value: float, candidates: tuple[float, ...]) -> bool:
    slack = TOLERANCE * max(1.0, value)
    index = bisect_left(candidates, value - slack)
    return index < len(candidates) and candidates[index] <= value + slack


def _off_candidates(study: Plant, plan: Plan) -> Iterator[str]:
    dates, ages = fleet_of(study).dates, fleet_of(study).ages
    dated = [(f"The replacement of {each.component}", each.at, each.fixed) for each in plan.replacements]
    dated += [(f"The order of {each.part}", each.at, each.fixed) for each in plan.orders]
    for what, at, fixed in dated:
        if not fixed and at < study.horizon and not _among(at, dates):
            yield f"{what} in {when(study, at)} is not on one of the search's dates."
    for limit in plan.age_limits:
        if not limit.fixed and not _among(limit.age, ages):
            yield f"The age limit of {limit.age:g} on {limit.component} is not one of the search's age_limits."


def _too_many_replacements(study: Plant, plan: Plan) -> Iterator[str]:
    most, named, fleet = study.search.replacements_per_component, fleet_of(study).targets, fleet_of(study).pools
    counts: Counter[tuple[int, int]] = Counter()
    free: set[tuple[int, int]] = set()
    for each in plan.replacements:
        if each.at < study.horizon:
            target = named[name_key(each.component)]
            units = [(target.pool, unit) for unit in target.units]
            counts.update(units)
            free.update(() if each.fixed else units)
    for pool, unit in sorted(free):
        if (count := counts[pool, unit]) > most:
            name = fleet[pool].units[unit].name
            yield f"{name} has {_several(count, 'replacement')}, but replacements_per_component is {most}."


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


def _over_crew_or_budget(study: Plant, plan: Plan) -> Iterator[str]:
    if (crew := study.search.max_replacements_per_date) is not None:
        counts = Counter(at for actions in schedule(study, plan) for at, _, _ in actions.replacements)
        for at, count in sorted(counts.items()):
            if count > crew:
                yield (
                    f"The plan has {_several(count, 'replacement')} in {when(study, at)}, "
                    f"but max_replacements_per_date is {crew}."
                )
    if study.search.yearly_budget is not None:
        for year, spend in yearly_spend(fleet_of(study), schedule(study, plan)).items():
            if spend > (budget := budget_in(study, year)) * (1 + TOLERANCE):
                yield f"The plan spends {spend:,.10g} in {when(study, year)}, but the yearly_budget is {budget:,.10g}."


def _several(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
