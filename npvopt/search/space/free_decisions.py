"""The decisions that a study's `[search]` leaves free, once its fixed entries have taken their share.

Under a limit on changes, the reference's entries are *promised*: each may stay as it is, even if `[search]` would not
allow it. Where they alone exceed a count or a quantity of `[search]`, they may only stay or go.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from npvopt.model.fleet import Fleet
from npvopt.model.instants import TOLERANCE, instant
from npvopt.model.pools import REPLACEMENT, Unit
from npvopt.model.schedule import Job, PoolPlan, Schedule
from npvopt.search.space.decisions import AgeLimitDecision, Choice, Decision, JobDecision, OrderDecision, Slot, Variant
from npvopt.search.space.pool_plans import by_unit, without

_NOTHING = PoolPlan()


class _Entries(NamedTuple):
    """Those of one pool, or of one unit, in each plan that bears on its decisions."""

    fixed: PoolPlan
    own: PoolPlan  # The rest of the study's plan.
    reference: PoolPlan
    promised: PoolPlan


class _Options:
    """The dates or ages that `[search]` allows, and those that are promised."""

    def __init__(self, allowed: Sequence[float], promised: Sequence[float]) -> None:
        self.values = allowed
        self.barred: frozenset[int] = frozenset()
        self._index: dict[int, int] = {}
        if promised:
            regular = {instant(value) for value in allowed}
            self.values = sorted({instant(value): value for value in (*allowed, *promised)}.values())
            self._index = {instant(value): index for index, value in enumerate(self.values)}
            self.barred = frozenset(index for key, index in self._index.items() if key not in regular)

    def index(self, promised: float) -> int:
        return self._index[instant(promised)]


def decisions_of(fleet: Fleet, fixed: Schedule, own: Schedule) -> Iterator[Decision]:
    """Pool by pool, those that have something to decide. `own` is the study's plan, which holds the `fixed` entries."""
    named = [limit.scope.names for limit in fleet.limits if limit.scope.names is not None]
    counts_changes = fleet.counts_changes
    for pool, record in enumerate(fleet.pools):
        reference = fleet.reference[pool]
        entries = _Entries(
            fixed=fixed[pool],
            own=without(own[pool], fixed[pool]),
            reference=reference,
            promised=without(reference, fixed[pool]) if counts_changes else _NOTHING,
        )
        shares = [by_unit(plan) for plan in entries]
        for index, unit in enumerate(record.units):
            unit_entries = _Entries._make(share.get(index, _NOTHING) for share in shares)
            yield from _job_decision(fleet, pool, index, unit_entries, _unit_likeness(fleet, unit, named))
        yield from _order_decision(fleet, pool, entries)
        yield from _age_limit_decisions(fleet, pool, entries)


def _order_decision(fleet: Fleet, pool: int, entries: _Entries) -> Iterator[OrderDecision]:
    record = fleet.pools[pool]
    dates = fleet.dates if record.units and record.fails else ()
    if record.part.last_order is not None:
        dates = dates[: bisect_right(dates, record.part.last_order)]
    promised = entries.promised.orders
    allowed = max(min(fleet.search.orders_per_part - len(entries.fixed.orders), len(dates)), 0)
    largest = max([fleet.search.max_quantity, *(order.quantity for order in promised)])
    is_irregular = len(promised) > allowed or largest > fleet.search.max_quantity
    options = _Options(() if is_irregular else dates, promised=[order.at for order in promised])
    if allowed or promised:
        yield OrderDecision(
            name=record.part.name,
            pool=pool,
            options=options.values,
            barred=options.barred,
            promised=tuple((options.index(order.at), order.quantity - 1) for order in promised),
            variants=(Variant(Slot.ORDERS),) * largest,
            slots={Slot.ORDERS: len(promised) if is_irregular else allowed},
        )


def _age_limit_decisions(fleet: Fleet, pool: int, entries: _Entries) -> Iterator[AgeLimitDecision]:
    """One for each row of components, or for each part of a row whose units were promised the same."""
    if not fleet.ages and not entries.promised.age_limits:
        return
    units = fleet.pools[pool].units
    limited = {limit.unit for limit in entries.fixed.age_limits}
    promised = dict(entries.promised.age_limits)
    free = [unit for unit in range(len(units)) if unit not in limited]
    for (row, age), members in groupby(free, key=lambda unit: (units[unit].row, promised.get(unit))):
        group = tuple(members)
        first = units[group[0]]
        # A younger age would put more events in a history than the simulator takes.
        youngest = len(group) * fleet.horizon / fleet.most_events
        options = _Options([each for each in fleet.ages_for(first) if each >= youngest], [] if age is None else [age])
        is_split = len({promised.get(unit) for unit in fleet.target(fleet.study.components[row].name).units}) > 1
        if options.values:
            yield AgeLimitDecision(
                name=first.name if is_split else fleet.study.components[row].name,
                pool=pool,
                units=group,
                options=options.values,
                barred=options.barred,
                promised=() if age is None else ((options.index(age), 0),),
                variants=(Variant(Slot.AGE_LIMITS),),
                slots={Slot.AGE_LIMITS: 1},
            )


def _slot(job: Job) -> Slot:
    return Slot.REPLACEMENTS if job.kind == REPLACEMENT else Slot.INTERVENTIONS


def _job_decision(fleet: Fleet, pool: int, unit: int, entries: _Entries, likeness: Hashable) -> Iterator[JobDecision]:
    record = fleet.pools[pool]
    dates = fleet.dates_for(record.units[unit])
    taken = {instant(job.at) for job in entries.fixed.jobs}
    promised = [job for job in entries.promised.jobs if instant(job.at) not in taken]
    free_dates = sum(instant(at) not in taken for at in dates) if taken else len(dates)
    slots = _free_slots(fleet, pool, entries.fixed, free_dates)
    promised_slots = Counter(map(_slot, promised))
    if any(count > slots.get(slot, 0) for slot, count in promised_slots.items()):
        slots = dict(promised_slots)
        dates = ()
    if not slots:
        return

    options = _Options(dates, promised=[job.at for job in promised])
    barred = options.barred
    if taken:
        barred |= {option for option, at in enumerate(options.values) if instant(at) in taken}
    min_ages = tuple(sorted({0.0, *(job.min_age for job in (*entries.own.jobs, *entries.reference.jobs))}))
    variants = _job_variants(fleet, pool, unit, slots, min_ages)
    kinds = [(variant.kind, variant.min_age) for variant in variants]
    actions = tuple((options.index(job.at), kinds.index((job.kind, job.min_age))) for job in promised)

    due: Choice = ()
    deadline = record.units[unit].replace_by + TOLERANCE
    renewals = [job.at for job in entries.fixed.jobs if record.effect(unit, job.kind).renews]
    if min(renewals, default=math.inf) > deadline:
        in_time = range(bisect_right(options.values, deadline))
        renewing = [index for index, variant in enumerate(variants) if variant.renews]
        ways = [(option, variant) for option in in_time if option not in barred for variant in renewing[:1]]
        ways += [(option, variant) for option, variant in actions if option in in_time and variant in renewing]
        due = tuple(sorted(ways)[-1:])

    yield JobDecision(
        name=record.units[unit].name,
        pool=pool,
        unit=unit,
        options=options.values,
        barred=barred,
        promised=actions,
        variants=variants,
        slots=slots,
        due=due,
        likeness=(pool, likeness, _anonymous(entries.fixed), _anonymous(entries.reference), min_ages),
    )


def _free_slots(fleet: Fleet, pool: int, fixed: PoolPlan, free_dates: int) -> dict[Slot, int]:
    """Fixed entries use up their slots."""
    left = {Slot.REPLACEMENTS: fleet.search.replacements_per_component, Slot.INTERVENTIONS: 0}
    if fleet.pools[pool].interventions:
        left[Slot.INTERVENTIONS] = fleet.search.interventions_per_component
    for job in fixed.jobs:
        left[_slot(job)] -= 1
    return {slot: min(count, free_dates) for slot, count in left.items() if count > 0 and free_dates > 0}


def _job_variants(
    fleet: Fleet, pool: int, unit: int, slots: dict[Slot, int], min_ages: Sequence[float]
) -> list[Variant]:
    record = fleet.pools[pool]
    variants = []
    if Slot.REPLACEMENTS in slots:
        variants += [Variant(Slot.REPLACEMENTS, min_age=age, renews=True) for age in min_ages]
    if Slot.INTERVENTIONS in slots:
        kinds = [kind for kind in record.kinds if kind != REPLACEMENT]
        variants += [Variant(Slot.INTERVENTIONS, kind, renews=record.effect(unit, kind).renews) for kind in kinds]
    return variants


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
