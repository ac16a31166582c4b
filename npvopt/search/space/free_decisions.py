"""The decisions that a study's `[search]` leaves free, once its fixed entries have taken their share."""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby

from npvopt.model.fleet import Fleet
from npvopt.model.instants import TOLERANCE, instant
from npvopt.model.pools import REPLACEMENT, Pool, Unit
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.search.space.decisions import AgeLimitDecision, Choice, Decision, JobDecision, OrderDecision, Slot, Variant
from npvopt.search.space.pool_plans import by_unit, without

_NOTHING = PoolPlan()
_NO_OPTIONS: frozenset[int] = frozenset()


def decisions_of(fleet: Fleet, fixed: Schedule, own: Schedule) -> Iterator[Decision]:
    """Pool by pool, those that have something to decide. `own` is the study's plan, which holds the `fixed` entries."""
    named = [limit.scope.names for limit in fleet.limits if limit.scope.names is not None]
    for pool, record in enumerate(fleet.pools):
        fixed_shares = by_unit(fixed[pool])
        own_shares = by_unit(without(own[pool], fixed[pool]))
        reference_shares = by_unit(fleet.reference[pool])
        for unit in range(len(record.units)):
            decision = _job_decision(
                fleet,
                pool,
                unit,
                fixed=fixed_shares.get(unit, _NOTHING),
                own=own_shares.get(unit, _NOTHING),
                reference=reference_shares.get(unit, _NOTHING),
                likeness=_unit_likeness(fleet, record.units[unit], named),
            )
            if decision is not None:
                yield decision
        yield from _order_decision(fleet, pool, fixed[pool])
        yield from _age_limit_decisions(fleet, pool, fixed[pool])


def _order_decision(fleet: Fleet, pool: int, fixed: PoolPlan) -> Iterator[OrderDecision]:
    record = fleet.pools[pool]
    dates = fleet.dates
    if record.part.last_order is not None:
        dates = dates[: bisect_right(dates, record.part.last_order)]
    slots = min(fleet.search.orders_per_part - len(fixed.orders), len(dates))
    if record.units and record.fails and slots > 0:
        yield OrderDecision(
            name=record.part.name,
            pool=pool,
            options=dates,
            variants=(Variant(Slot.ORDERS),) * fleet.search.max_quantity,
            slots={Slot.ORDERS: slots},
        )


def _age_limit_decisions(fleet: Fleet, pool: int, fixed: PoolPlan) -> Iterator[AgeLimitDecision]:
    if not fleet.ages:
        return
    units = fleet.pools[pool].units
    limited = {limit.unit for limit in fixed.age_limits}
    for row, members in groupby(range(len(units)), key=lambda unit: units[unit].row):
        free = tuple(unit for unit in members if unit not in limited)
        if not free:
            continue
        # A younger age would put more events in a history than the simulator takes.
        youngest = len(free) * fleet.horizon / fleet.most_events
        ages = tuple(age for age in fleet.ages_for(units[free[0]]) if age >= youngest)
        if ages:
            yield AgeLimitDecision(
                name=fleet.study.components[row].name,
                pool=pool,
                units=free,
                options=ages,
                variants=(Variant(Slot.AGE_LIMITS),),
                slots={Slot.AGE_LIMITS: 1},
            )


def _job_decision(
    fleet: Fleet, pool: int, unit: int, fixed: PoolPlan, own: PoolPlan, reference: PoolPlan, likeness: Hashable
) -> JobDecision | None:
    """The three plans hold this unit's entries alone."""
    record = fleet.pools[pool]
    dates = fleet.dates_for(record.units[unit])
    taken = {instant(job.at) for job in fixed.jobs}
    barred = frozenset(option for option, at in enumerate(dates) if instant(at) in taken) if taken else _NO_OPTIONS
    slots = _free_slots(fleet, record, fixed, free_dates=len(dates) - len(barred))
    if not slots:
        return None

    min_ages = tuple(sorted({0.0, *(job.min_age for job in (*own.jobs, *reference.jobs))}))
    variants = []
    if Slot.REPLACEMENTS in slots:
        variants += [Variant(Slot.REPLACEMENTS, min_age=age, renews=True) for age in min_ages]
    if Slot.INTERVENTIONS in slots:
        kinds = [kind for kind in record.kinds if kind != REPLACEMENT]
        variants += [Variant(Slot.INTERVENTIONS, kind, renews=record.effect(unit, kind).renews) for kind in kinds]

    due: Choice = ()
    deadline = record.units[unit].replace_by + TOLERANCE
    renewals = [job.at for job in fixed.jobs if record.effect(unit, job.kind).renews]
    if min(renewals, default=math.inf) > deadline:
        in_time = [option for option in range(bisect_right(dates, deadline)) if option not in barred]
        renewing = [index for index, variant in enumerate(variants) if variant.renews]
        if in_time and renewing:
            due = ((in_time[-1], renewing[0]),)

    return JobDecision(
        name=record.units[unit].name,
        pool=pool,
        unit=unit,
        options=dates,
        variants=variants,
        slots=slots,
        barred=barred,
        due=due,
        likeness=(pool, likeness, _anonymous(fixed), _anonymous(reference), min_ages),
    )


def _free_slots(fleet: Fleet, pool: Pool, fixed: PoolPlan, free_dates: int) -> dict[Slot, int]:
    """Fixed entries use up their slots."""
    replacements = sum(job.kind == REPLACEMENT for job in fixed.jobs)
    left = {Slot.REPLACEMENTS: fleet.search.replacements_per_component - replacements}
    if pool.interventions:
        left[Slot.INTERVENTIONS] = fleet.search.interventions_per_component - (len(fixed.jobs) - replacements)
    return {slot: min(count, free_dates) for slot, count in left.items() if min(count, free_dates) > 0}


def _unit_likeness(fleet: Fleet, unit: Unit, named: Sequence[frozenset[str]]) -> Hashable:
    """All that tells one unit from another. `named` has the units that each limit lists by name."""
    # Two units that are each a train by themselves play the same part in their system.
    is_alone = unit.system is None or len(fleet.systems[unit.system].trains[unit.train]) == 1
    # An age limit is set by row.
    anonymous = unit._replace(name="", row=unit.row if fleet.ages else 0, train=-1 if is_alone else unit.train)
    return anonymous, tuple(unit.name in names for names in named)


def _anonymous(plan: PoolPlan) -> Hashable:
    """One unit's entries, without its index."""
    return tuple(job._replace(unit=0) for job in plan.jobs), tuple(limit.age for limit in plan.age_limits)
