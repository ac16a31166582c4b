"""The decision variables of a plan.

A *decision* is a unit's dated replacements, a part's orders, or the age limit of a row of components. Its *choice* is a
sorted tuple of actions, and a *candidate* holds every decision's choice, pool by pool.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from npvopt.model.fleet import Pool
from npvopt.model.schedule import PoolPlan
from npvopt.model.search import TOLERANCE
from npvopt.model.study import Study
from npvopt.model.values import MAX_EVENTS

REPLACEMENT, ORDER, AGE_LIMIT = "replacements", "orders", "age_limits"

Action = tuple[int, int]  # Indices in the decision's `options` and `variants`.
Choice = tuple[Action, ...]
PoolChoices = tuple[Choice, ...]
Candidate = tuple[PoolChoices, ...]


class Decision(NamedTuple):
    kind: str
    name: str
    units: tuple[int, ...]
    slots: int  # The most actions that it may have.
    options: Sequence[float]  # Dates, or ages.
    variants: Sequence[float] = (0.0,)  # An order's quantities; a replacement's minimum ages, from the study's plan.
    barred: frozenset[int] = frozenset()  # Options that a fixed entry takes.
    cost: float = 0.0
    likeness: Hashable = None  # Units of one pool that share it are interchangeable.

    def tidy(self, actions: Sequence[Action]) -> Choice:
        """The legal choice nearest to `actions`: one action an option, and no more than there are slots."""
        kept = {option: variant for option, variant in actions if 0 <= option < len(self.options)}
        return tuple(sorted([action for action in kept.items() if action[0] not in self.barred][: self.slots]))


def nearest_option(options: Sequence[float], value: float) -> int:
    after = min(bisect_left(options, value), len(options) - 1)
    return after - 1 if after and value - options[after - 1] < options[after] - value else after


def same_options(options: Sequence[float], value: float) -> range:
    slack = TOLERANCE * max(1.0, value)
    return range(bisect_left(options, value - slack), bisect_right(options, value + slack))


def pool_decisions(
    study: Study, pool: Pool, fixed: PoolPlan, start: PoolPlan, dates: Sequence[float], ages: Sequence[float]
) -> tuple[Decision, ...]:
    """The decisions that have something to decide. Fixed entries use up their slots."""
    search, part = study.search, pool.part
    last = len(dates) if part.last_order is None else bisect_right(dates, part.last_order)
    slots = min(search.orders_per_part - len(fixed.orders), last) if pool.units else 0
    orders = Decision(ORDER, part.name, (), slots, dates[:last], range(1, search.max_quantity + 1), cost=part.price)
    decisions = [*_units(study, pool, fixed, start, dates, bool(ages)), orders, *_rows(study, pool, fixed, ages)]
    return tuple(decision for decision in decisions if decision.slots > 0 and decision.options and decision.variants)


def _units(
    study: Study, pool: Pool, fixed: PoolPlan, start: PoolPlan, dates: Sequence[float], by_row: bool
) -> Iterator[Decision]:
    taken, min_ages, limits = defaultdict(list), defaultdict(set), dict(fixed.age_limits)
    for at, index, min_age in fixed.replacements:
        taken[index].append((at, min_age))
    for _, index, min_age in start.replacements:
        min_ages[index].add(min_age)
    for index, unit in enumerate(pool.units):
        barred = frozenset(option for at, _ in taken[index] for option in same_options(dates, at))
        slots = min(study.search.replacements_per_component - len(taken[index]), len(dates) - len(barred))
        variants = tuple(sorted({0.0, *min_ages[index]}))
        alike = unit._replace(name="", row=unit.row if by_row else 0), tuple(taken[index]), limits.get(index), variants
        cost = pool.part.price + unit.preventive_cost
        yield Decision(REPLACEMENT, unit.name, (index,), slots, dates, variants, barred, cost, alike)


def _rows(study: Study, pool: Pool, fixed: PoolPlan, ages: Sequence[float]) -> Iterator[Decision]:
    limited = dict(fixed.age_limits)
    for row, members in groupby(range(len(pool.units)), lambda index: pool.units[index].row):
        if units := tuple(index for index in members if index not in limited):
            youngest = bisect_left(ages, len(units) * study.horizon / MAX_EVENTS)
            yield Decision(AGE_LIMIT, study.components[row].name, units, 1, ages[youngest:] if youngest else ages)


def changed(candidate: Candidate, pool: int, choices: PoolChoices) -> Candidate:
    return (*candidate[:pool], choices, *candidate[pool + 1 :])


def action_count(candidate: Candidate) -> int:
    """Each spare counts. Of two plans that are worth the same, the one that does less is better."""
    return sum(1 + variant for choices in candidate for choice in choices for _, variant in choice)
