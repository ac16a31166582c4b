"""Says which components and which year make the limits impossible to meet."""

import math
from collections.abc import Iterable, Iterator, Sequence

from npvopt.model.age_limits import replaced_at_start
from npvopt.model.breaches import budget_in
from npvopt.model.costs import age_limit_spend, yearly_spend
from npvopt.model.fleet import fleet_of
from npvopt.model.instants import TOLERANCE
from npvopt.model.pools import Unit
from npvopt.model.schedule import Schedule
from npvopt.model.study import Study
from npvopt.support.words import when

_MOST_NAMES = 12
_MOST_SENTENCES = 3


class LimitsConflict(Exception):
    """No plan was found within the limits. `nearest` is the schedule that breaks them least."""

    def __init__(self, message: str, nearest: Schedule) -> None:
        super().__init__(message, nearest)
        self.nearest = nearest

    def __str__(self) -> str:
        return str(self.args[0])


def _listed(names: Iterable[str]) -> str:
    *first, last = dict.fromkeys(names)
    if len(first) >= _MOST_NAMES:
        return f"{', '.join(first[:_MOST_NAMES])} and {len(first) + 1 - _MOST_NAMES:,} more"
    return f"{', '.join(first)} and {last}" if first else last


def _named(study: Study, unit: Unit) -> str:
    return (
        unit.name if unit.replace_by == math.inf else f"{unit.name} (due by {when(study.start_year, unit.replace_by)})"
    )


def no_date_in_time(study: Study, units: Sequence[Unit], nearest: Schedule) -> LimitsConflict:
    """The conflict of units that may not be renewed by their deadline, whatever the others do."""
    names = _listed(_named(study, unit) for unit in units)
    mend = "Move replace_by later, or allow an earlier date in dates or not_before, and a replacement."
    return LimitsConflict(f"The limits cannot all be met: no renewal is allowed in time for {names}. {mend}", nearest)


def over_the_limits(study: Study, nearest: Schedule) -> LimitsConflict:
    """The conflict of deadlines and fixed entries with the budgets or the crews."""
    sentences = [*_over_budget(study, nearest), *_over_crew(study, nearest)][:_MOST_SENTENCES]
    mend = "Raise the limit, move a replace_by later, or free a fixed entry."
    return LimitsConflict(" ".join(["The limits cannot all be met.", *sentences, mend]), nearest)


def _work(study: Study, schedule: Schedule) -> list[tuple[float, Unit]]:
    return [
        (round(at, 9), pool.units[unit])
        for pool, plan in zip(fleet_of(study).pools, schedule, strict=True)
        for at, unit in (
            *[(job.at, job.unit) for job in plan.jobs],
            *((0.0, unit) for unit in replaced_at_start(pool, plan)),
        )
    ]


def _rivals(study: Study, units: Sequence[Unit], work: Sequence[tuple[float, Unit]]) -> list[str]:
    """The names of these units, then of those whose deadlines take the other dates that they might have had."""
    latest = max((unit.replace_by for unit in units if unit.replace_by < math.inf), default=-1.0)
    return [_named(study, unit) for unit in (*units, *(unit for _, unit in work if unit.replace_by <= latest))]


def _over_budget(study: Study, schedule: Schedule) -> Iterator[str]:
    fleet, work, total = fleet_of(study), _work(study, schedule), study.search.total_budget
    spend = yearly_spend(fleet, schedule)
    others = [
        (math.floor(at), f"the order of {pool.part.name}")
        for pool, plan in zip(fleet.pools, schedule, strict=True)
        for at, _ in plan.orders
    ]
    for index, (pool, plan) in enumerate(zip(fleet.pools, schedule, strict=True)):
        for limit in plan.age_limits:
            spent = age_limit_spend(fleet, index, plan._replace(age_limits=(limit,)))
            others += [(year, f"the age limit of {pool.units[limit[0]].name}") for year, _ in spent]
    limits = [({year}, f"in {when(study.start_year, year)}", "yearly_budget", budget_in(study, year)) for year in spend]
    for years, period, key, budget in [
        *limits,
        (set(spend), "in all", "total_budget", math.inf if total is None else total),
    ]:
        if (amount := math.fsum(spend[year] for year in years)) > budget * (1 + TOLERANCE):
            names = _rivals(study, [unit for at, unit in work if math.floor(at) in years], work)
            names += [name for year, name in others if year in years]
            spends = f"spends {amount:,.6g} {period}, but the {key} is {budget:,.10g}"
            yield f"For {_listed(names)}, the nearest plan {spends}."


def _over_crew(study: Study, schedule: Schedule) -> Iterator[str]:
    work = _work(study, schedule)
    crews = [(work, "", study.search.max_replacements_per_date)]
    for index, site in enumerate(study.sites):
        crews.append(
            ([job for job in work if job[1].site == index], f" at {site.name}", site.max_replacements_per_date)
        )
    for jobs, place, crew in crews:
        for date in sorted({at for at, _ in jobs}) if crew is not None else ():
            if len(units := [unit for at, unit in jobs if at == date]) > (crew or 0):
                yield (
                    f"For {_listed(_rivals(study, units, jobs))}, the nearest plan has {len(units)} "
                    f"{'job' if len(units) == 1 else 'jobs'}{place} in {when(study.start_year, date)}, "
                    f"but max_replacements_per_date is {crew}."
                )
