"""What ties decisions together: the certain limits, and the set-up that a site's jobs of one date share.

`model/usage.py` counts what each action uses. This file adds those counts up for a candidate, and for a move from it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from npvopt.model.costs import setup_cost
from npvopt.model.instants import TOLERANCE, instant
from npvopt.model.limits import Measure, Row
from npvopt.model.schedule import PoolPlan
from npvopt.model.usage import Usage
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import Action, AgeLimitDecision, Candidate, Choice, Move, OrderDecision, moved
from npvopt.search.space.pool_plans import merged

# Where a repair looks for room, in dates from the one wanted. It is part of what a decision vector means.
_SHIFTS = (0, 1, -1, 2, -2, 3, -3, 4, -4)
_CACHED_CHOICES = 1 << 17
_CACHED_POOLS = 4096


class Setup(NamedTuple):
    """A visit to a site. Each job there uses it, and it is paid for once."""

    site: int
    instant: int
    at: float


Resource = Row | Setup
Amounts = dict[Resource, float]


def summed(parts: Iterable[Mapping[Resource, float]], less: Iterable[Mapping[Resource, float]] = ()) -> Amounts:
    total: Amounts = {}
    for sign, group in ((1, parts), (-1, less)):
        for part in group:
            for resource, amount in part.items():
                total[resource] = total.get(resource, 0) + sign * amount
    return total


def _gathered(uses: Iterable[tuple[Resource, float]]) -> Amounts:
    total: Amounts = {}
    for resource, amount in uses:
        total[resource] = total.get(resource, 0) + amount
    return total


class Constraints:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self._fleet = choices.fleet
        self._count = Usage(self._fleet)
        self._dates: dict[int, float] = {}
        self.capacity = cache(self._capacity)
        self.setup_usage = cache(self._setup_usage)
        self.choice_usage = lru_cache(_CACHED_CHOICES)(self._choice_usage)
        self._renewal_usage = lru_cache(_CACHED_POOLS)(self._expected_renewal_usage)

        fixed = [self._entry_usage(pool, plan) for pool, plan in enumerate(choices.fixed_schedule)]
        self.fixed_usage = summed([_gathered(self._count.baseline()), *fixed])
        """Of the plan with no free action, before its set-ups and the renewals of its age limits are paid for."""
        self._has_setups = any(site.setup_cost for site in self._fleet.sites)
        self._pools_with_age_limits = {pool for pool, plan in enumerate(choices.fixed_schedule) if plan.age_limits}
        self._pools_with_age_limits |= {each.pool for each in choices.decisions if isinstance(each, AgeLimitDecision)}
        self._reference_setups = summed(
            dict.fromkeys(self._setups_of(pool, plan), 1) for pool, plan in enumerate(self._fleet.reference)
        )
        self.least: Candidate = tuple(decision.due for decision in choices.decisions)
        """A candidate that does no more than it must. Repairs build on it, so it has to fit: see `anchor`."""

    def _capacity(self, resource: Resource) -> float:
        if isinstance(resource, Setup):
            return math.inf
        # Half the model's slack, so that the rounding of these sums never admits what the model refuses.
        return self._fleet.bound(resource) * (1 + TOLERANCE / 2)

    def _setups_of(self, pool: int, plan: PoolPlan) -> Iterator[Setup]:
        for job in plan.jobs:
            site = self._fleet.pools[pool].units[job.unit].site
            if site is not None and self._fleet.sites[site].setup_cost:
                when = instant(job.at)
                yield Setup(site=site, instant=when, at=self._dates.setdefault(when, job.at))

    def _entry_usage(self, pool: int, plan: PoolPlan) -> Amounts:
        """What a plan's entries use, each by itself."""
        uses: list[tuple[Resource, float]] = [(setup, 1) for setup in self._setups_of(pool, plan)]
        for job in plan.jobs:
            uses += self._count.of_job(pool, job)
        for order in plan.orders:
            uses += self._count.of_order(pool, order)
        for limit in plan.age_limits:
            uses += self._count.of_policy(pool, limit)
        return _gathered(uses)

    def _choice_usage(self, index: int, choice: Choice) -> Amounts:
        decision = self.choices.decisions[index]
        entries = decision.entries(choice)
        if not isinstance(decision, OrderDecision):
            return self._entry_usage(decision.pool, entries)
        # An order joins a fixed one of its date.
        fixed = PoolPlan(orders=self.choices.fixed_schedule[decision.pool].orders)
        together = self._entry_usage(decision.pool, merged([fixed, entries]))
        return summed([together], less=[self._entry_usage(decision.pool, fixed)])

    def _expected_renewal_usage(self, pool: int, choices: Candidate) -> Amounts:
        """This is the pool's and no one decision's, as a job puts off what an age limit would do."""
        uses = self._count.of_age_limits(pool, self.choices.pool_plan(pool, choices))
        return _gathered(use for use in uses if self._fleet.limits[use.row.limit].measure is not Measure.CHANGES)

    def _setup_usage(self, setup: Setup) -> Amounts:
        return _gathered(self._count.of_setup(setup.site, setup.at))

    def setups(self, index: int, choice: Choice) -> list[Setup]:
        return [resource for resource in self.choice_usage(index, choice) if isinstance(resource, Setup)]

    def setup_value(self, setup: Setup) -> float:
        """Its discounted cost."""
        return setup_cost(self._fleet, setup.site, setup.at) * math.exp(-self._fleet.rate * setup.at)

    def setups_saved(self, base: Candidate) -> Callable[[Move], float]:
        """A function that gives what the reference's set-ups cost more than those of `base` after a move."""
        if not self._has_setups:
            return lambda _: 0.0
        usage = self.usage(base)
        terms = [self.setup_value(each) for each in self._reference_setups if isinstance(each, Setup)]
        terms += [-self.setup_value(each) for each, jobs in usage.items() if isinstance(each, Setup) and jobs]

        def saved(move: Move) -> float:
            toggled = _toggled_setups(usage, self.change(base, move))
            # An exact sum, so that the reference's own set-ups save exactly 0.
            return math.fsum([*terms, *(-sign * self.setup_value(setup) for setup, sign in toggled)])

        return saved

    def usage(self, candidate: Candidate) -> Amounts:
        """All that a candidate uses, with the fixed entries."""
        parts = [self.fixed_usage]
        parts += [self.choice_usage(index, choice) for index, choice in enumerate(candidate) if choice]
        for pool in sorted(self._pools_with_age_limits):
            parts.append(self._renewal_usage(pool, self.choices.of_pool(candidate, pool)))
        return self._with_setups_paid({}, summed(parts))

    def change(self, candidate: Sequence[Choice], move: Move) -> Amounts:
        """What a move adds to a candidate's usage, before its set-ups are paid for."""
        after = [self.choice_usage(index, choice) for index, choice in move]
        before = [self.choice_usage(index, candidate[index]) for index, _ in move]
        pools = {self.choices.decisions[index].pool for index, _ in move}
        for pool in sorted(pools & self._pools_with_age_limits):
            after.append(self._renewal_usage(pool, self.choices.of_pool(moved(candidate, move), pool)))
            before.append(self._renewal_usage(pool, self.choices.of_pool(candidate, pool)))
        return summed(after, less=before)

    def _with_setups_paid(self, usage: Amounts, change: Amounts) -> Amounts:
        """A change to a usage, with the spending on the set-ups that it opens and closes."""
        toggled = _toggled_setups(usage, change)
        if not toggled:
            return change
        opened = [self.setup_usage(setup) for setup, sign in toggled if sign > 0]
        closed = [self.setup_usage(setup) for setup, sign in toggled if sign < 0]
        return summed([change, *opened], less=closed)

    def admits(self, usage: Amounts, change: Amounts) -> bool:
        paid = self._with_setups_paid(usage, change)
        return all(usage.get(resource, 0) + amount <= self.capacity(resource) for resource, amount in paid.items())

    def fits(self, candidate: Candidate) -> bool:
        return all(amount <= self.capacity(resource) for resource, amount in self.usage(candidate).items())

    def anchor(self, candidate: Candidate) -> bool:
        """Where `least` does not fit, take it from this candidate, if that does. Returns whether `least` now fits."""
        if self.fits(self.least):
            return True
        if not self.fits(candidate):
            return False
        deadlines_only = []
        for decision, choice in zip(self.choices.decisions, candidate, strict=True):
            timely = [action for action in choice if decision.due and decision.in_time([action])]
            deadlines_only.append(tuple(timely[:1]))
        self.least = tuple(deadlines_only) if self.fits(tuple(deadlines_only)) else candidate
        return True

    def repaired(self, candidate: Candidate, priority: Iterable[int] = ()) -> Candidate:
        """Actions that do not fit go to the nearest date with room, or are dropped.

        The decisions in `priority` are served first, and the others follow in order.
        """
        if self.fits(candidate):
            return candidate
        kept = list(self.least)
        usage = self.usage(self.least)
        granted: dict[int, Choice] = {}

        def choose(index: int, choice: Choice) -> bool:
            change = self.change(kept, ((index, choice),))
            if not self.admits(usage, change):
                return False
            for resource, amount in self._with_setups_paid(usage, change).items():
                usage[resource] = usage.get(resource, 0) + amount
            kept[index] = choice
            return True

        def add(index: int, action: Action) -> bool:
            decision = self.choices.decisions[index]
            wanted = (*granted.get(index, ()), action)
            actions = wanted if decision.in_time(wanted) else (*wanted, *self.least[index])
            choice = decision.tidy(actions)
            if len(choice) < len(actions) or not choose(index, choice):
                return False
            granted[index] = wanted
            return True

        refused = []
        for index in dict.fromkeys([*priority, *range(len(candidate))]):
            if candidate[index] != kept[index] and not choose(index, candidate[index]):
                refused += [(index, action) for action in candidate[index] if not add(index, action)]
        for index, (option, variant) in refused:
            for shift in _SHIFTS:
                if add(index, (option + shift, variant)):
                    break
        return tuple(kept)


def _toggled_setups(usage: Amounts, change: Amounts) -> list[tuple[Setup, int]]:
    """The set-ups that a change opens, with 1, and those that it closes, with -1."""
    toggled = []
    for resource, more in change.items():
        if isinstance(resource, Setup):
            jobs = usage.get(resource, 0)
            sign = (jobs + more > 0) - (jobs > 0)
            if sign:
                toggled.append((resource, sign))
    return toggled
