"""Why this date? An entry's worth at each other date with the rest of the plan held, and what bars the better ones.

Every date is simulated on the same points, so the differences between them are known far better than the plan's NPV.
The level of a limit at another date is the plan's own level plus such a difference.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from npvopt.estimate.levels import level_estimates
from npvopt.estimate.simulation import Tally
from npvopt.estimate.statistics import Estimate, tail
from npvopt.model.costs import setup_cost, setup_value
from npvopt.model.fleet import Fleet
from npvopt.model.instants import TOLERANCE, instant
from npvopt.model.limits import Row, exceeds
from npvopt.model.plan import AgeLimit, Entry, Order
from npvopt.model.pools import Pool, Unit
from npvopt.model.schedule import PoolPlan, Schedule, schedule
from npvopt.model.usage import totals
from npvopt.support.errors import InputError
from npvopt.workbench.appraisal import Alternative, Appraiser, PlanFigures, gain_over
from npvopt.workbench.drafts import Draft, plan_of
from npvopt.workbench.lanes import in_lane_of, limit_title, pool_of, units_of

_MOST_POSITIONS = 48


class Timing(NamedTuple):
    """An entry at one of its possible dates, or an age limit at one of its possible ages."""

    entry: Entry
    worth: Estimate
    """The plan's mean NPV with this entry, less that with none in its place."""
    gain: Estimate
    """The same, less that with the entry as it is planned."""
    barred_by: tuple[str, ...]
    """The limits and rules that the move would break, or break further."""


class WorthCurve(NamedTuple):
    timings: list[Timing]  # By date, the present one among them.
    present: Timing
    dropping_barred_by: tuple[str, ...]


def position(entry: Entry) -> float:
    return entry.age if isinstance(entry, AgeLimit) else entry.at


def _site_dates(fleet: Fleet, unit: Unit) -> tuple[float, ...]:
    return fleet.dates if unit.site is None else fleet.sites[unit.site].dates


def _positions(fleet: Fleet, entry: Entry) -> list[float]:
    """Dates that a rule forbids are among them, to show what that rule costs. Of a fine grid, an even choice."""
    if isinstance(entry, AgeLimit):
        known = set(fleet.ages or (entry.age * tenths / 10 for tenths in range(5, 16)))
    elif isinstance(entry, Order):
        known = set(fleet.dates)
    else:
        known = {*fleet.dates, *_site_dates(fleet, units_of(fleet, entry)[0])}
    own = position(entry)
    others = sorted({instant(each): each for each in known if instant(each) != instant(own)}.values())
    return sorted([own, *others[:: math.ceil(len(others) / _MOST_POSITIONS) or 1]])


def _outside_lane(pool: Pool, plan: PoolPlan, row: int | None) -> PoolPlan:
    """A pool's plan less the work on one row of components, or for None less its orders."""
    return PoolPlan(
        jobs=tuple(job for job in plan.jobs if pool.units[job.unit].row != row),
        orders=() if row is None else plan.orders,
        age_limits=tuple(limit for limit in plan.age_limits if pool.units[limit.unit].row != row),
    )


def _joined(plan: PoolPlan, other: PoolPlan) -> PoolPlan:
    return PoolPlan(
        jobs=tuple(sorted(plan.jobs + other.jobs)),
        orders=tuple(sorted(plan.orders + other.orders)),
        age_limits=tuple(sorted(plan.age_limits + other.age_limits)),
    )


class _Lane:
    """The plan cut in two: the entries of one component or of one part's spares, and all the rest."""

    def __init__(self, appraiser: Appraiser, draft: Draft, whole: Schedule, entry: Entry) -> None:
        fleet = self._fleet = appraiser.fleet
        self._usage = appraiser.usage
        self.pool = pool_of(fleet, entry)
        self._fellows = in_lane_of(fleet, entry, draft.entries)
        self._fellows.remove(entry)
        unit = None if isinstance(entry, Order) else units_of(fleet, entry)[0]
        others = _outside_lane(fleet.pools[self.pool], whole[self.pool], row=None if unit is None else unit.row)
        rest = (*whole[: self.pool], others, *whole[self.pool + 1 :])
        self._site = None if unit is None else unit.site
        self._other_setups = setup_value(fleet, rest)
        self._visited = {
            instant(job.at)
            for pool, plan in zip(fleet.pools, rest, strict=True)
            for job in plan.jobs
            if pool.units[job.unit].site == self._site
        }
        self._beside = others
        if unit is not None and unit.system is None and not fleet.pools[self.pool].fails:
            # It takes no spare and stops no system, so the others' work changes nothing for it. The reference's
            # work for them is the quickest to simulate.
            self._beside = _outside_lane(fleet.pools[self.pool], fleet.reference[self.pool], unit.row)

    def plan_with(self, *entries: Entry) -> PoolPlan:
        """The lane's own plan, with these in place of the entry."""
        return schedule(self._fleet, plan_of([*self._fellows, *entries]))[self.pool]

    def alternative(self, own: PoolPlan) -> Alternative:
        fleet = self._fleet
        setups = (setup_cost(fleet, site, at) * math.exp(-fleet.rate * at) for site, at in self._visits(own))
        return Alternative(_joined(self._beside, own), setups=self._other_setups + math.fsum(setups))

    def _visits(self, own: PoolPlan) -> list[tuple[int, float]]:
        """The sites and dates of the set-ups that the lane alone brings."""
        if self._site is None:
            return []
        return [(self._site, at) for at in sorted({job.at for job in own.jobs}) if instant(at) not in self._visited]

    def uses(self, own: PoolPlan) -> dict[Row, float]:
        uses = list(self._usage.of_pool(self.pool, own))
        for site, at in self._visits(own):
            uses += self._usage.of_setup(site, at)
        return totals(uses)

    def late(self, own: PoolPlan, units: range) -> int:
        """How many of these units are not renewed by their deadline."""
        pool = self._fleet.pools[self.pool]
        renewals = [job for job in own.jobs if pool.effect(job.unit, job.kind).renews]
        in_time = {job.unit for job in renewals if job.at <= pool.units[job.unit].replace_by + TOLERANCE}
        return sum(pool.units[unit].replace_by < math.inf and unit not in in_time for unit in units)


def _rules_against(fleet: Fleet, entry: Entry) -> Iterator[str]:
    if isinstance(entry, Order):
        return
    unit = units_of(fleet, entry)[0]
    if isinstance(entry, AgeLimit):
        if entry.age in fleet.ages and entry.age not in fleet.ages_for(unit):
            yield "its not_before"
    elif entry.at < unit.not_before - TOLERANCE:
        yield "its not_before"
    elif unit.site is not None and instant(entry.at) not in map(instant, _site_dates(fleet, unit)):
        yield f"the dates of {fleet.sites[unit.site].name}"


def _levels(appraiser: Appraiser, lane: _Lane, own: PoolPlan, tallies: Sequence[Tally]) -> dict[Row, float]:
    """Only their differences between dates have a meaning."""
    expected = zip(appraiser.simulator.rows, level_estimates(tallies), strict=True)
    return lane.uses(own) | {row: level.value for row, level in expected}


def _limits_against(
    appraiser: Appraiser, figures: PlanFigures, before: dict[Row, float], after: dict[Row, float]
) -> Iterator[str]:
    """By the stated bounds, at which a search aims too. The allowance above them is for the estimate's error."""
    for row in sorted(before.keys() | after.keys()):
        level = figures.levels.get(row, 0.0)
        rise = after.get(row, 0.0) - before.get(row, 0.0)
        if rise > TOLERANCE * level and exceeds(level + rise, appraiser.fleet.bound(row)):
            yield limit_title(appraiser.fleet, appraiser.fleet.limits[row.limit])


def _risks_against(figures: PlanFigures, before: Sequence[Tally], after: Sequence[Tally]) -> Iterator[str]:
    def regret(tallies: Sequence[Tally]) -> float:
        return float(np.mean([tally.regrets / tally.histories for tally in tallies]))

    def cvar(tallies: Sequence[Tally], level: float) -> float:
        return tail(np.concatenate([npvs for tally in tallies for npvs in tally.kept]), level)[0]

    evaluation = figures.evaluation
    search = evaluation.study.search
    if search.max_regret is not None:
        rise = regret(after) - regret(before)
        # A regret is within its limit only if its whole interval is.
        highest = evaluation.regret.high or evaluation.regret.value
        if rise > 0 and highest + rise > search.max_regret:
            yield "the limit on regret"
    if (floor := search.min_cvar) is not None:
        fall = cvar(before, floor.level) - cvar(after, floor.level)
        if fall > 0 and evaluation.distribution.cvar(floor.level) - fall < floor.value:
            yield "the limit on the worst NPVs"


def worth_curve(
    appraiser: Appraiser, draft: Draft, entry: Entry, watch: Callable[[], object] = lambda: None
) -> WorthCurve:
    """`watch` is called as the work goes on, and may raise to abandon it."""
    fleet = appraiser.fleet
    figures = appraiser.appraise(draft)
    lane = _Lane(appraiser, draft, figures.schedule, entry)
    key = "age" if isinstance(entry, AgeLimit) else "at"
    moves = [entry.with_keys(**{key: each}) for each in _positions(fleet, entry)]
    # None stands for dropping the entry. The entry as it is comes first.
    plans: dict[Entry | None, PoolPlan] = {entry: lane.plan_with(entry), None: lane.plan_with()}
    for moved in moves:
        # The component may have other work on that date, and a part may be past its last order.
        with suppress(InputError):
            plans[moved] = lane.plan_with(moved)
    choices = list(map(lane.alternative, plans.values()))
    tallies = dict(zip(plans, appraiser.alternatives(figures.schedule, lane.pool, choices, watch), strict=True))
    levels = {moved: _levels(appraiser, lane, own, tallies[moved]) for moved, own in plans.items()}
    units = range(0) if isinstance(entry, Order) else fleet.target(entry.component).units

    def bars(moved: Entry | None) -> tuple[str, ...]:
        found = [] if moved is None or moved == entry else list(_rules_against(fleet, moved))
        if lane.late(plans[moved], units) > lane.late(plans[entry], units):
            found.append("its replace_by")
        found += _limits_against(appraiser, figures, before=levels[entry], after=levels[moved])
        found += _risks_against(figures, before=tallies[entry], after=tallies[moved])
        return tuple(dict.fromkeys(found))

    timings = {
        moved: Timing(
            entry=moved,
            worth=gain_over(tallies[moved], tallies[None]),
            gain=gain_over(tallies[moved], tallies[entry]),
            barred_by=bars(moved),
        )
        for moved in moves
        if moved in plans
    }
    return WorthCurve(timings=list(timings.values()), present=timings[entry], dropping_barred_by=bars(None))
