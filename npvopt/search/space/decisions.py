"""The decision variables of a plan.

A *decision* is a unit's dated work, a part's orders, or the age limit of a row of components. Its *choice* is a sorted
tuple of actions, and a *candidate* holds every decision's choice.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from enum import StrEnum, auto
from itertools import groupby
from typing import Any, NamedTuple

from npvopt.model.fleet import fleet_of
from npvopt.model.instants import TOLERANCE
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, Schedule, UnitAgeLimit, schedule
from npvopt.model.study import Study
from npvopt.model.values import MAX_EVENTS

Action = tuple[int, int]  # Indices in the decision's `options` and `variants`.
Choice = tuple[Action, ...]
Candidate = tuple[Choice, ...]
Move = tuple[tuple[int, Choice], ...]  # Some decisions, each with its new choice.


class Kind(StrEnum):
    """A plan's lists. A unit's decision is of the kind `WORK`, which covers two of them."""

    REPLACEMENTS = auto()
    ORDERS = auto()
    AGE_LIMITS = auto()
    INTERVENTIONS = auto()
    WORK = auto()


class Variant(NamedTuple):
    """What an action does."""

    kind: Kind
    value: float  # An order's quantity, a replacement's minimum age, or an intervention's index.
    renews: bool = False  # Whether it meets a deadline.


class Decision(NamedTuple):
    kind: Kind
    name: str
    pool: int
    units: tuple[int, ...]
    options: Sequence[float]  # Dates, or ages.
    variants: Sequence[Variant]
    slots: dict[Kind, int]  # The most actions of each variant's kind.
    barred: frozenset[int] = frozenset()  # Options that a fixed entry takes.
    due: Choice = ()  # The renewal that meets the unit's deadline at the last moment, if it needs one.
    likeness: Hashable = None  # Decisions that share it are twins: they are interchangeable.

    def in_time(self, actions: Iterable[Action]) -> bool:
        return not self.due or any(option <= self.due[0][0] and self.variants[v].renews for option, v in actions)

    def tidy(self, actions: Iterable[Action]) -> Choice:
        """The legal choice nearest to `actions`: one action an option, within the slots, and in time."""
        kept, left = [], dict(self.slots)
        for option, variant in dict(actions).items():
            if 0 <= option < len(self.options) and option not in self.barred and left[self.variants[variant].kind]:
                kept.append((option, variant))
                left[self.variants[variant].kind] -= 1
        kept.sort()
        if self.in_time(kept):
            return tuple(kept)
        late = next((action for action in kept if self.variants[action[1]].renews), self.due[0])
        return self.tidy([(self.due[0][0], late[1]), *(a for a in kept if a != late and a[0] != self.due[0][0])])

    def entries(self, choice: Choice) -> Iterator[tuple[str, tuple[Any, ...]]]:
        """What a choice puts in a `PoolPlan`: a list's name and an entry."""
        for option, variant in choice:
            at, (kind, value, _) = self.options[option], self.variants[variant]
            if kind == Kind.AGE_LIMITS:
                yield from ((kind, UnitAgeLimit(unit, at)) for unit in self.units)
            elif kind == Kind.ORDERS:
                yield kind, PoolOrder(at, int(value))
            elif kind == Kind.REPLACEMENTS:
                yield "jobs", Job(at, self.units[0], min_age=value)
            else:
                yield "jobs", Job(at, self.units[0], kind=1 + int(value))

    def read(self, plan: PoolPlan) -> Choice:
        """The choice nearest to a plan, which holds only the entries of this decision's first unit."""
        wanted = []
        for kind in self.slots:
            variants = [index for index, variant in enumerate(self.variants) if variant.kind == kind]
            for at, value in _options_and_values(plan, kind):
                variant = variants[_nearest([self.variants[index].value for index in variants], value)]
                wanted.append((_nearest(self.options, at), variant))
        return self.tidy(wanted)


def _options_and_values(plan: PoolPlan, kind: Kind) -> Sequence[tuple[float, float]]:
    if kind == Kind.AGE_LIMITS:
        return [(limit.age, 0) for limit in plan.age_limits]
    if kind == Kind.REPLACEMENTS:
        return [(job.at, job.min_age) for job in plan.jobs if not job.kind]
    if kind == Kind.INTERVENTIONS:
        return [(job.at, job.kind - 1) for job in plan.jobs if job.kind]
    return plan.orders


def _nearest(options: Sequence[float], value: float) -> int:
    after = min(bisect_left(options, value), len(options) - 1)
    return after - 1 if after and value - options[after - 1] < options[after] - value else after


def by_unit(plan: PoolPlan) -> dict[tuple[int, ...], PoolPlan]:
    """Each unit's entries under `(unit,)`, and the orders under `()`. Any other key gives an empty plan."""
    shares: dict[tuple[int, ...], PoolPlan] = defaultdict(PoolPlan, {(): PoolPlan(orders=plan.orders)})
    for kind in ("jobs", "age_limits"):
        for entry in getattr(plan, kind):
            unit = (entry.unit,)
            shares[unit] = shares[unit]._replace(**{kind: (*getattr(shares[unit], kind), entry)})
    return shares


def without(plan: PoolPlan, other: PoolPlan) -> PoolPlan:
    """The entries of a plan that another does not have. Orders on one date are taken off each other."""
    ordered = dict(other.orders)
    orders = tuple(
        PoolOrder(at, quantity - ordered.get(at, 0)) for at, quantity in plan.orders if quantity > ordered.get(at, 0)
    )
    kept = (tuple(sorted(set(own) - set(others))) for own, others in zip(plan, other, strict=True))
    return PoolPlan._make(kept)._replace(orders=orders)


def decisions_of(study: Study, fixed: Schedule) -> Iterator[Decision]:
    """Pool by pool, those that have something to decide. Fixed entries use up their slots."""
    fleet, search = fleet_of(study), study.search
    quantities = tuple(Variant(Kind.ORDERS, quantity) for quantity in range(1, search.max_quantity + 1))
    plans = zip(fleet.pools, fixed, schedule(fleet_of(study), study.plan), fleet_of(study).reference, strict=True)
    for pool, ((part, units, *_), kept, start, reference) in enumerate(plans):
        yield from _work(study, pool, by_unit(kept), by_unit(without(start, kept)), by_unit(reference))
        dates = fleet.dates[: None if part.last_order is None else bisect_right(fleet.dates, part.last_order)]
        if units and (slots := min(search.orders_per_part - len(kept.orders), len(dates))) > 0:
            yield Decision(Kind.ORDERS, part.name, pool, (), dates, quantities, {Kind.ORDERS: slots})
        limited = dict(kept.age_limits)
        for row, members in groupby(range(len(units)), [unit.row for unit in units].__getitem__):
            free = tuple(unit for unit in members if unit not in limited and units[unit].not_before < math.inf)
            if free and (ages := fleet.ages[bisect_left(fleet.ages, len(free) * study.horizon / MAX_EVENTS) :]):
                name = study.components[row].name
                yield Decision(
                    Kind.AGE_LIMITS, name, pool, free, ages, (Variant(Kind.AGE_LIMITS, 0),), {Kind.AGE_LIMITS: 1}
                )


def _work(study: Study, pool: int, *plans: dict[tuple[int, ...], PoolPlan]) -> Iterator[Decision]:
    """`plans` are the fixed entries, the rest of the study's plan, and the reference."""
    fleet, search = fleet_of(study), study.search
    _, units, interventions, _ = fleet.pools[pool]
    others = [Variant(Kind.INTERVENTIONS, index, each.age_removed == 1) for index, each in enumerate(interventions)]
    for index, unit in enumerate(units):
        (fixed, start, reference), dates = (plan[index,] for plan in plans), fleet.dates_for(unit)
        taken = [job.at for job in fixed.jobs]
        barred = frozenset(i for at in taken for i, date in enumerate(dates) if abs(date - at) < TOLERANCE * max(1, at))
        left = {
            Kind.REPLACEMENTS: search.replacements_per_component - sum(not job.kind for job in fixed.jobs),
            Kind.INTERVENTIONS: search.interventions_per_component - sum(job.kind > 0 for job in fixed.jobs)
            if others
            else 0,
        }
        if not (slots := {kind: most for kind in left if (most := min(left[kind], len(dates) - len(barred))) > 0}):
            continue
        min_ages = sorted({0.0, *(job.min_age for job in (*start.jobs, *reference.jobs))})
        variants = [Variant(Kind.REPLACEMENTS, age, renews=True) for age in min_ages] + others
        variants = [variant for variant in variants if variant.kind in slots]
        renewed = [job.at for job in fixed.jobs if fleet.pools[pool].effect(index, job.kind).renews]
        due: list[Action] = []
        if min(renewed, default=math.inf) > unit.replace_by + TOLERANCE:
            options = sorted(set(range(bisect_right(dates, unit.replace_by + TOLERANCE))) - barred)
            due = [(last, variant) for last in options[-1:] for variant, each in enumerate(variants) if each.renews]
        # Two units that are each a train by themselves play the same part in their system.
        alone = unit.system is None or len(fleet.systems[unit.system].trains[unit.train]) == 1
        like = unit._replace(name="", row=unit.row if fleet.ages else 0, train=-1 if alone else unit.train)
        likeness = pool, like, _anonymous(fixed), _anonymous(reference), tuple(min_ages)
        yield Decision(Kind.WORK, unit.name, pool, (index,), dates, variants, slots, barred, tuple(due[:1]), likeness)


def _anonymous(plan: PoolPlan) -> Hashable:
    """One unit's entries, without its index."""
    return tuple(job._replace(unit=0) for job in plan.jobs), tuple(age for _, age in plan.age_limits)


def pool_plan(fixed: PoolPlan, choices: Iterable[tuple[Decision, Choice]]) -> PoolPlan:
    """The fixed entries, and those of some choices in the same pool."""
    lists = {kind: list(entries) for kind, entries in fixed._asdict().items()}
    for decision, choice in choices:
        for kind, entry in decision.entries(choice) if choice else ():
            lists[kind].append(entry)
    lists[Kind.ORDERS] = [
        PoolOrder(at, sum(q for _, q in same)) for at, same in groupby(sorted(lists[Kind.ORDERS]), lambda e: e[0])
    ]
    return PoolPlan._make(tuple(sorted(entries)) for entries in lists.values())


def moved(candidate: Sequence[Choice], move: Iterable[tuple[int, Choice]]) -> Candidate:
    choices = list(candidate)
    for index, choice in move:
        choices[index] = choice
    return tuple(choices)


def difference(base: Candidate, candidate: Candidate) -> Move:
    return tuple((index, choice) for index, choice in enumerate(candidate) if choice != base[index])


def action_count(candidate: Candidate) -> int:
    """Each spare counts. Of two plans that are worth the same, the one that does less is better."""
    return sum(1 + variant for choice in candidate for _, variant in choice)
