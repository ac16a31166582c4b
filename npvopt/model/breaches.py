"""In words, the certain limits that a plan breaks, and the rules of `[search]` that it does not follow."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence

from npvopt.model.fleet import Fleet
from npvopt.model.instants import TOLERANCE
from npvopt.model.limits import CERTAIN, Measure, Row
from npvopt.model.plan import AgeLimit, Entry, Order, Plan, PlannedIntervention, Replacement
from npvopt.model.pools import Unit
from npvopt.model.schedule import Schedule, jobs_of, resolve, split
from npvopt.model.usage import Breach, Usage
from npvopt.model.values import time_unit
from npvopt.support.words import several, when


def broken_limits(fleet: Fleet, plan: Plan) -> list[str]:
    """A sentence for each, leaving aside the limits that only a simulation can judge.

    A `fixed` entry is the user's own decision: only the limits bind it, but it uses up the counts.
    """
    plan = resolve(fleet, plan)
    actions = split(fleet, plan)
    return [*broken_rules(fleet, plan, actions), *(worded(fleet, each) for each in Usage(fleet).breaches(actions))]


def broken_rules(fleet: Fleet, plan: Plan, actions: Schedule) -> list[str]:
    """The same for the search's dates, ages, counts and deadlines. The plan is resolved, and split as `actions`."""
    if fleet.counts_changes:
        plan = _with_promises_fixed(plan, actions, fleet)
    return [
        *_work_off_dates(fleet, plan),
        *_orders_off_dates(fleet, plan),
        *_other_age_limits(fleet, plan),
        *_too_much_work(fleet, plan.replacements, "replacement"),
        *_too_much_work(fleet, plan.interventions, "intervention"),
        *_too_many_orders(fleet, plan),
        *(
            f"{unit.name} must be renewed by {_when(fleet, unit.replace_by)}, its replace_by, and is not."
            for unit in missed_deadlines(fleet, actions)
        ),
    ]


def _with_promises_fixed(plan: Plan, actions: Schedule, fleet: Fleet) -> Plan:
    """Under a limit on changes the reference's entries may always stay, as fixed ones do."""
    promised_jobs = {(pool, job) for pool, share in enumerate(fleet.reference) for job in share.jobs}
    promised_ages = {(pool, limit) for pool, share in enumerate(fleet.reference) for limit in share.age_limits}

    def is_promised(entry: Entry) -> bool:
        if isinstance(entry, Order):
            pool = fleet.pool_of[entry.part]
            return any(order.at == entry.at and order in actions[pool].orders for order in fleet.reference[pool].orders)
        target = fleet.target(entry.component)
        if isinstance(entry, AgeLimit):
            return all((target.pool, (unit, entry.age)) in promised_ages for unit in target.units)
        return all((target.pool, job) in promised_jobs for job in jobs_of(fleet, entry))

    def marked(entries: Sequence[Entry]) -> tuple[Entry, ...]:
        return tuple(entry.with_keys(fixed=True) if is_promised(entry) else entry for entry in entries)

    return plan.with_keys(**{kind: marked(entries) for kind, entries in plan})


def period_in_words(fleet: Fleet, row: Row) -> str:
    """Such as "in 2031", "in 2031 to 2035" or "in all"."""
    period = fleet.period(row)
    if period.first_year == period.last_year:
        return f"in {_when(fleet, period.start)}"
    if period.start == 0 and period.stop == fleet.horizon:
        return "in all"
    if fleet.study.start_year is None:
        return f"in years {period.first_year} to {period.last_year}"
    return f"in {_when(fleet, period.first_year)} to {_when(fleet, period.last_year)}"


def worded(fleet: Fleet, breach: Breach) -> str:
    limit = fleet.limits[breach.row.limit]
    period = period_in_words(fleet, breach.row)
    level, bound = level_and_bound(fleet, breach)
    if limit.measure is Measure.CREW:
        jobs = several(round(breach.level), "job" if fleet.study.interventions else "replacement")
        if limit.scope.sites is None:
            return f"The plan has {jobs} {period}, but max_replacements_per_date is {bound}."
        site = fleet.sites[min(limit.scope.sites)].name
        return f"The plan has {jobs} at {site} {period}, but that site's max_replacements_per_date is {bound}."
    if limit.stated is None:
        return f"The plan spends {level} {period}, but the {limit.name} is {bound}."
    plural = "" if level == "1" else "s"
    deeds = {
        Measure.SPEND: f"spends {level}",
        Measure.JOBS: f"has {level} job{plural}",
        Measure.CHANGES: f"makes {level} change{plural}",
    }
    deed = deeds.get(limit.measure, f"has a level of {level}")
    return f"The plan {deed} {period}, but the limit {limit_in_words(fleet, breach.row)} allows {bound}."


def limit_in_words(fleet: Fleet, row: Row) -> str:
    limit = fleet.limits[row.limit]
    return f'"{limit.name}"' if limit.system is None else f'"{limit.name}" for {fleet.systems[limit.system].name}'


def level_and_bound(fleet: Fleet, breach: Breach) -> tuple[str, str]:
    """Each in a unit that reads well. The level has as many figures as show it to be above its bound."""
    measure = fleet.limits[breach.row.limit].measure
    unit, scale = "", 1.0
    if measure is Measure.UNAVAILABILITY:
        unit, scale = "%", 100.0
    elif measure is Measure.DOWNTIME:
        name, scale = time_unit(max(breach.level, breach.bound))
        unit = f" {name}"
    bound = _rounded(scale * breach.bound, figures=10 if measure in CERTAIN else 4)
    levels = [_rounded(scale * breach.level, figures) for figures in range(5 if measure in CERTAIN else 4, 18)]
    level = next((each for each in levels if each > bound), levels[0])
    return f"{level:,.12g}{unit}", f"{bound:,.12g}{unit}"


def _rounded(value: float, figures: int) -> float:
    return float(f"{value:.{figures}g}")


def missed_deadlines(fleet: Fleet, actions: Schedule) -> Iterator[Unit]:
    """The units that get no job that fits a new unit by their `replace_by`."""
    for pool, plan in zip(fleet.pools, actions, strict=True):
        in_time = {
            job.unit
            for job in plan.jobs
            if job.at <= pool.units[job.unit].replace_by + TOLERANCE and pool.effect(job.unit, job.kind).renews
        }
        for index, unit in enumerate(pool.units):
            if unit.replace_by < math.inf and index not in in_time:
                yield unit


def _when(fleet: Fleet, at: float) -> str:
    return when(fleet.study.start_year, at)


def _among(value: float, candidates: tuple[float, ...]) -> bool:
    slack = TOLERANCE * max(1.0, value)
    index = bisect_left(candidates, value - slack)
    return index < len(candidates) and candidates[index] <= value + slack


def _first_unit(fleet: Fleet, name: str) -> Unit:
    target = fleet.target(name)
    return fleet.pools[target.pool].units[target.units[0]]


def _work_off_dates(fleet: Fleet, plan: Plan) -> Iterator[str]:
    work: list[Replacement | PlannedIntervention] = [*plan.replacements, *plan.interventions]
    for each in work:
        unit = _first_unit(fleet, each.component)
        if each.fixed or each.at >= fleet.horizon or _among(each.at, fleet.dates_for(unit)):
            continue
        kind = each.intervention if isinstance(each, PlannedIntervention) else "replacement"
        what = f"The {kind} of {each.component} in {_when(fleet, each.at)}"
        if unit.not_before == math.inf:
            yield f'{what} is not allowed: its not_before is "never".'
        elif each.at < unit.not_before - TOLERANCE:
            yield f"{what} is before its not_before, {_when(fleet, unit.not_before)}."
        elif unit.site is None or fleet.study.sites[unit.site].dates is None:
            yield f"{what} is not on one of the search's dates."
        else:
            yield f"{what} is not on one of the dates of the site {fleet.sites[unit.site].name}."


def _orders_off_dates(fleet: Fleet, plan: Plan) -> Iterator[str]:
    for order in plan.orders:
        if not order.fixed and order.at < fleet.horizon and not _among(order.at, fleet.dates):
            yield f"The order of {order.part} in {_when(fleet, order.at)} is not on one of the search's dates."


def _other_age_limits(fleet: Fleet, plan: Plan) -> Iterator[str]:
    for limit in plan.age_limits:
        unit = _first_unit(fleet, limit.component)
        if limit.fixed or _among(limit.age, fleet.ages_for(unit)):
            continue
        what = f"The age limit of {limit.age:g} on {limit.component}"
        if unit.not_before == math.inf:
            yield f'The age limit on {limit.component} is not allowed: its not_before is "never".'
        elif _among(limit.age, fleet.ages):
            yield f"{what} would act before its not_before, {_when(fleet, unit.not_before)}."
        else:
            yield f"{what} is not one of the search's age_limits."


def _too_much_work(fleet: Fleet, work: Sequence[Replacement | PlannedIntervention], kind: str) -> Iterator[str]:
    most = getattr(fleet.search, f"{kind}s_per_component")
    counts: Counter[tuple[int, int]] = Counter()
    free: set[tuple[int, int]] = set()
    for each in work:
        if each.at < fleet.horizon:
            target = fleet.target(each.component)
            units = [(target.pool, unit) for unit in target.units]
            counts.update(units)
            if not each.fixed:
                free.update(units)
    for pool, unit in sorted(free):
        if (count := counts[pool, unit]) > most:
            name = fleet.pools[pool].units[unit].name
            yield f"{name} has {several(count, kind)}, but {kind}s_per_component is {most}."


def _too_many_orders(fleet: Fleet, plan: Plan) -> Iterator[str]:
    search = fleet.search
    quantities: Counter[tuple[str, float, bool]] = Counter()
    for order in plan.orders:
        if order.at < fleet.horizon:
            quantities[order.part, order.at, order.fixed] += order.quantity
    counts = Counter(part for part, _, _ in quantities)
    for part in dict.fromkeys(part for part, _, fixed in quantities if not fixed):
        if counts[part] > search.orders_per_part:
            yield f"{part} has {several(counts[part], 'order')}, but orders_per_part is {search.orders_per_part}."
    for (part, at, fixed), quantity in quantities.items():
        if not fixed and quantity > search.max_quantity:
            most = search.max_quantity
            yield f"The order of {part} in {_when(fleet, at)} is for {quantity}, but max_quantity is {most}."
