"""The search's own form of a plan.

A study has *decisions*: each unit's jobs, each part's orders, and each row's age limit. An *action* is a date (or an
age) with a variant of what is done then. A *choice* is a decision's actions, and a *candidate* a choice for each
decision. All are plain tuples of numbers, so that they hash, sort and go into a journal as they are.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

from npvopt.model.pools import REPLACEMENT
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, UnitAgeLimit

Action = tuple[int, int]  # Indices in the decision's `options` and `variants`.
Choice = tuple[Action, ...]
Candidate = tuple[Choice, ...]
Move = tuple[tuple[int, Choice], ...]  # Some decisions, each with its new choice.

_NOTHING = PoolPlan()


class Slot(IntEnum):
    """The count of `[search]` that an action uses up."""

    REPLACEMENTS = auto()
    INTERVENTIONS = auto()
    ORDERS = auto()
    AGE_LIMITS = auto()


class Variant(NamedTuple):
    """What an action does."""

    slot: Slot
    kind: int = REPLACEMENT  # Of a job.
    min_age: float = 0.0
    renews: bool = False  # Whether it meets a deadline.


@dataclass(frozen=True, kw_only=True)
class Decision(ABC):
    name: str
    pool: int
    options: Sequence[float]
    """Dates, or ages."""
    variants: Sequence[Variant]
    slots: Mapping[Slot, int]
    """The most actions of each sort."""
    barred: frozenset[int] = frozenset()
    """Options that a fixed entry takes, or that only a promised action may have."""
    promised: Choice = ()
    """The reference's actions, where a limit on changes lets them stay whatever `[search]` says."""
    due: Choice = ()
    """The renewal that meets the unit's deadline at the last moment, if it needs one."""
    likeness: Hashable = None
    """Decisions that share it are twins: they are interchangeable."""

    @abstractmethod
    def entries(self, choice: Choice) -> PoolPlan:
        """What a choice adds to its pool's plan."""

    @abstractmethod
    def read(self, shares: Mapping[int | None, PoolPlan]) -> Choice:
        """The choice nearest to a pool's plan, as `by_unit` splits it."""

    def in_time(self, actions: Iterable[Action]) -> bool:
        if not self.due:
            return True
        [(last_option, _)] = self.due
        return any(option <= last_option and self.variants[variant].renews for option, variant in actions)

    def tidy(self, actions: Iterable[Action]) -> Choice:
        """The legal choice nearest to `actions`: one action an option, within the slots, and in time."""
        kept = []
        slots_left = dict(self.slots)
        for option, variant in dict(actions).items():
            slot = self.variants[variant].slot
            if slots_left[slot] and self._allows(option, variant):
                kept.append((option, variant))
                slots_left[slot] -= 1
        kept.sort()
        return tuple(kept) if self.in_time(kept) else self._brought_forward(kept)

    def _allows(self, option: int, variant: int) -> bool:
        if option in self.barred:
            return (option, variant) in self.promised
        return 0 <= option < len(self.options)

    def _brought_forward(self, actions: Sequence[Action]) -> Choice:
        """With the first renewal moved to the deadline, or with one added there."""
        [(last_option, _)] = self.due
        renewals = [(option, variant) for option, variant in actions if self.variants[variant].renews]
        late_option, late_variant = (renewals or self.due)[0]
        others = [(option, variant) for option, variant in actions if option not in (late_option, last_option)]
        timely = ((last_option, late_variant),) if self._allows(last_option, late_variant) else self.due
        return self.tidy([*timely, *others])


@dataclass(frozen=True, kw_only=True)
class JobDecision(Decision):
    """One unit's replacements and interventions."""

    unit: int

    def entries(self, choice: Choice) -> PoolPlan:
        jobs = []
        for option, index in choice:
            variant = self.variants[index]
            jobs.append(Job(at=self.options[option], unit=self.unit, kind=variant.kind, min_age=variant.min_age))
        return PoolPlan(jobs=tuple(jobs))

    def read(self, shares: Mapping[int | None, PoolPlan]) -> Choice:
        actions = []
        for job in shares.get(self.unit, _NOTHING).jobs:
            alike = [index for index, variant in enumerate(self.variants) if variant.kind == job.kind]
            if alike:
                min_ages = [self.variants[index].min_age for index in alike]
                actions.append((_nearest(self.options, job.at), alike[_nearest(min_ages, job.min_age)]))
        return self.tidy(actions)


@dataclass(frozen=True, kw_only=True)
class OrderDecision(Decision):
    """One part's orders. The first variant is one spare, and each next is one more."""

    def entries(self, choice: Choice) -> PoolPlan:
        orders = [PoolOrder(at=self.options[option], quantity=variant + 1) for option, variant in choice]
        return PoolPlan(orders=tuple(orders))

    def read(self, shares: Mapping[int | None, PoolPlan]) -> Choice:
        return self.tidy(
            (_nearest(self.options, order.at), min(order.quantity, len(self.variants)) - 1)
            for order in shares[None].orders
        )


@dataclass(frozen=True, kw_only=True)
class AgeLimitDecision(Decision):
    """One age limit for the units of a row of components."""

    units: tuple[int, ...]

    def entries(self, choice: Choice) -> PoolPlan:
        limits = [UnitAgeLimit(unit=unit, age=self.options[option]) for option, _ in choice for unit in self.units]
        return PoolPlan(age_limits=tuple(limits))

    def read(self, shares: Mapping[int | None, PoolPlan]) -> Choice:
        limits = shares.get(self.units[0], _NOTHING).age_limits
        return self.tidy((_nearest(self.options, limit.age), 0) for limit in limits)


def _nearest(options: Sequence[float], value: float) -> int:
    after = min(bisect_left(options, value), len(options) - 1)
    is_before_nearer = after > 0 and value - options[after - 1] < options[after] - value
    return after - 1 if is_before_nearer else after


def moved(candidate: Sequence[Choice], move: Iterable[tuple[int, Choice]]) -> Candidate:
    choices = list(candidate)
    for index, choice in move:
        choices[index] = choice
    return tuple(choices)


def difference(base: Candidate, candidate: Candidate) -> Move:
    return tuple((index, choice) for index, choice in enumerate(candidate) if choice != base[index])


def choice_size(choice: Choice) -> int:
    """Its actions, where each spare counts."""
    return sum(1 + variant for _, variant in choice)


def action_count(candidate: Candidate) -> int:
    """Of two plans that are worth the same, the one that does less is better."""
    return sum(choice_size(choice) for choice in candidate if choice)
