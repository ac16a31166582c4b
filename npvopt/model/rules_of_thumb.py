"""The plans that simple rules would make, to set beside the best one.

Date by date, a rule replaces the units that it ranks first, once each, until the next would overdraw a limit on
spending or jobs. A period's allowance comes in equal yearly parts, and what is left is carried on within the period.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from npvopt.model.arguments import StudyOrPath, given_study
from npvopt.model.event_costs import event_costs
from npvopt.model.fleet import Fleet
from npvopt.model.instants import instant, year_of
from npvopt.model.laws import hazard
from npvopt.model.limits import Measure, Row, exceeds
from npvopt.model.plan import Plan, Replacement, fixed_entries
from npvopt.model.schedule import Job, schedule
from npvopt.model.usage import Usage, Use, totals
from npvopt.model.values import choose
from npvopt.support.arrays import Floats
from npvopt.support.errors import InputError

_RATIONED = frozenset({Measure.SPEND, Measure.JOBS, Measure.CREW})


class _Ranking:
    """One pool's units as a rule sees them: at a date, none having failed. The highest figure ranks first."""

    def __init__(self, fleet: Fleet, pool: int) -> None:
        self._pool = fleet.pools[pool]
        self._growth = np.array(fleet.growth)
        self._costs = event_costs(fleet, self._pool)
        units = self._pool.units
        self._ages = np.array([unit.wear.age for unit in units])
        self._lengths = np.array([unit.length for unit in units])
        factors = [[unit.life_factor, *unit.repair_factors] for unit in units]
        self._factors = np.array(factors).T * [unit.hazard_factor * unit.wear.condition for unit in units]

    def _rates(self, at: float) -> Floats:
        """Of failures, then of each mode of repair, by unit."""
        laws = [self._pool.life, *(repair.rate for repair in self._pool.repairs)]
        return self._factors * np.nan_to_num([hazard(law, self._ages + at) for law in laws], posinf=1e100)

    def age(self, at: float) -> Floats:
        return self._ages + at

    def rate_by_length(self, at: float) -> Floats:
        return self._rates(at).sum(axis=0) / self._lengths

    def risk_by_cost(self, at: float) -> Floats:
        escalation = np.exp(self._growth * at)
        events = escalation @ np.concatenate([self._costs.failure[None], self._costs.repairs])
        job = escalation[:2] @ self._costs.replacement[:2]  # What a budget counts: not its downtime.
        return (self._rates(at) * events).sum(axis=0) / np.maximum(job, 1e-100)


RULES: dict[str, Callable[[_Ranking, float], Floats]] = {
    "oldest-first": _Ranking.age,
    "worst-first": _Ranking.rate_by_length,
    "riskiest-first": _Ranking.risk_by_cost,
}


class _Allowances:
    """What has been drawn on the limits so far, and which sites have had their set-up paid."""

    def __init__(self, fleet: Fleet, fixed: Plan) -> None:
        self._fleet = fleet
        self.usage = Usage(fleet)
        actions = schedule(fleet, fixed)
        self._drawn: dict[Row, float] = defaultdict(float, self.usage.levels(actions))
        self._visits = {
            (instant(job.at), pool.units[job.unit].site)
            for pool, plan in zip(fleet.pools, actions, strict=True)
            for job in plan.jobs
        }
        jobs = [(pool, job) for pool, plan in enumerate(actions) for job in plan.jobs]
        self._busy = {(pool, job.unit, instant(job.at)) for pool, job in jobs}
        self._renewed = {(pool, job.unit) for pool, job in jobs if fleet.pools[pool].effect(job.unit, job.kind).renews}

    def is_free(self, pool: int, job: Job) -> bool:
        """Whether the unit is still to be replaced, and has no fixed job on that date."""
        return (pool, job.unit) not in self._renewed and (pool, job.unit, instant(job.at)) not in self._busy

    def needs(self, pool: int, job: Job) -> dict[Row, float]:
        uses: list[Use] = self.usage.of_job(pool, job)
        site = self._fleet.pools[pool].units[job.unit].site
        if site is not None and (instant(job.at), site) not in self._visits:
            uses += self.usage.of_setup(site, job.at)
        return totals(uses)

    def overdrawn(self, needs: dict[Row, float], at: float) -> set[Row]:
        return {row for row, amount in needs.items() if exceeds(self._drawn[row] + amount, self._released(row, at))}

    def draw(self, needs: dict[Row, float], pool: int, job: Job) -> None:
        for row, amount in needs.items():
            self._drawn[row] += amount
        self._visits.add((instant(job.at), self._fleet.pools[pool].units[job.unit].site))
        self._renewed.add((pool, job.unit))

    def _released(self, row: Row, at: float) -> float:
        """The part of a period's allowance that belongs to its years up to this date's."""
        period = self._fleet.period(row)
        years = period.last_year + 1 - period.first_year
        return period.bound * (year_of(at) + 1 - period.first_year) / years


class _Place(NamedTuple):
    pool: int
    unit: int
    dates: frozenset[float]
    queue: tuple[int, ...]  # The limits that cover it. Units under the same limits wait behind each other.


def has_rules(fleet: Fleet) -> bool:
    """Whether some limit tells a rule when to stop."""
    return any(limit.measure in _RATIONED for limit in fleet.limits)


def plan_by_rule(fleet: Fleet, name: str) -> Plan:
    """It keeps the study's fixed entries. A unit that no limit rations is left alone, as is one too dear for any."""
    try:
        rank = RULES[choose(name, list(RULES))]
    except ValueError as error:
        raise InputError(f"The rule {error}") from None
    if not has_rules(fleet):
        raise InputError(
            f"The rule {name} replaces units until the money runs out, and the study has no limit on spending or jobs. "
            "Give a yearly_budget under [search], or a limit under [[limits]]."
        )
    fleet = fleet.with_limits(limit for limit in fleet.limits if limit.measure in _RATIONED)
    fixed = fixed_entries(fleet.study.plan)
    allowances = _Allowances(fleet, fixed)
    places = _places(fleet, allowances.usage)
    rankings = [_Ranking(fleet, pool) for pool, record in enumerate(fleet.pools) if record.units]
    replacements = list(fixed.replacements)
    for at in sorted(frozenset[float]().union(*{place.dates for place in places})):
        figures = np.concatenate([rank(ranking, at) for ranking in rankings])
        ranked = [places[index] for index in np.argsort(-figures, kind="stable").tolist()]
        for place in _served(fleet, allowances, ranked, at):
            replacements.append(Replacement(fleet.pools[place.pool].units[place.unit].name, at))
    return fixed.with_keys(replacements=tuple(replacements))


def _places(fleet: Fleet, usage: Usage) -> list[_Place]:
    shared: dict[tuple[float, ...], frozenset[float]] = {}
    places = []
    for pool, index, unit in fleet.units():
        if (dates := fleet.dates_for(unit)) not in shared:
            shared[dates] = frozenset(dates)
        places.append(_Place(pool=pool, unit=index, dates=shared[dates], queue=tuple(usage.limits_on(pool, index))))
    return places


def _served(fleet: Fleet, allowances: _Allowances, ranked: list[_Place], at: float) -> list[_Place]:
    """The places that get a new unit on one date. Once a unit does not fit a row, none behind it draws on it."""
    served = []
    spent_rows: set[Row] = set()
    stopped_queues: set[tuple[int, ...]] = set()
    for place in ranked:
        if place.queue in stopped_queues or at not in place.dates:
            continue
        job = Job(at, place.unit)
        if not allowances.is_free(place.pool, job):
            continue
        needs = allowances.needs(place.pool, job)
        if not needs or any(exceeds(amount, fleet.bound(row)) for row, amount in needs.items()):
            continue
        spent_rows |= allowances.overdrawn(needs, at)
        if spent_rows & needs.keys():
            stopped_queues.add(place.queue)
            continue
        allowances.draw(needs, place.pool, job)
        served.append(place)
    return served


def rule_plan(study: StudyOrPath, name: str) -> Plan:
    """The plan that a rule of thumb would make within the study's limits on spending and jobs.

    `name` is "oldest-first", "worst-first" (the most failures and repairs a year, by unit of length) or
    "riskiest-first" (their highest yearly cost, over the cost of the job).
    """
    return plan_by_rule(Fleet(given_study(study)), name)
