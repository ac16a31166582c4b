"""Translates between plans and the search's own form of them, candidates."""

import copy
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any

from npvopt.model.fleet import Fleet
from npvopt.model.limits import Limit
from npvopt.model.plan import Plan, fixed_entries
from npvopt.model.pools import REPLACEMENT, Pool
from npvopt.model.schedule import PoolPlan, Schedule, resolve, split
from npvopt.search.space.decisions import Candidate, Choice, moved
from npvopt.search.space.free_decisions import decisions_of
from npvopt.search.space.pool_plans import by_unit, merged, without

_Fields = tuple[tuple[str, Any], ...]  # Of an entry of a plan, but for its component.


class Choices:
    """A study's decisions, and the entries that are fixed."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.own_plan = resolve(fleet, fleet.study.plan)
        self.own_schedule = split(fleet, self.own_plan)
        self.fixed = fixed_entries(self.own_plan)
        self.fixed_schedule = split(fleet, self.fixed)
        self.decisions = tuple(decisions_of(fleet, fixed=self.fixed_schedule, own=self.own_schedule))
        self.empty: Candidate = ((),) * len(self.decisions)

        pools = [decision.pool for decision in self.decisions]
        self.in_pool = [range(bisect_left(pools, at), bisect_left(pools, at + 1)) for at in range(len(fleet.pools))]
        """Each pool's decisions, by their index."""
        first_alike: dict[Hashable, int] = {}
        self.first_alike = [
            index if decision.likeness is None else first_alike.setdefault(decision.likeness, index)
            for index, decision in enumerate(self.decisions)
        ]
        """For each decision, the first that is interchangeable with it."""

    def under(self, limits: Sequence[Limit]) -> "Choices":
        """The same decisions, under other bounds of the same limits."""
        choices = copy.copy(self)
        choices.fleet = self.fleet.with_limits(limits)
        return choices

    @cached_property
    def reference(self) -> Candidate:
        """The candidate most like the reference plan."""
        return self.read(self.fleet.reference)

    @cached_property
    def own(self) -> Candidate:
        """The candidate most like the study's plan."""
        return self.read(self.own_schedule)

    def twins(self, candidate: Candidate) -> list[tuple[int, ...]]:
        """For each decision, those that are interchangeable with it and have the same choice, itself included."""
        members: dict[tuple[int, Choice], list[int]] = defaultdict(list)
        keys = list(zip(self.first_alike, candidate, strict=True))
        for index, key in enumerate(keys):
            members[key].append(index)
        groups = {key: tuple(indices) for key, indices in members.items()}
        return [groups[key] for key in keys]

    @cached_property
    def _interchangeable(self) -> list[tuple[int, ...]]:
        return [group for index, group in enumerate(self.twins(self.empty)) if len(group) > 1 and group[0] == index]

    def canonical(self, candidate: Candidate) -> Candidate:
        """Of the candidates that differ only in which twin does what, the one whose first twins act first."""
        changes: list[tuple[int, Choice]] = []
        for group in self._interchangeable:
            in_order = sorted((candidate[index] for index in group), key=lambda choice: (not choice, choice))
            changes += zip(group, in_order, strict=True)
        return moved(candidate, changes)

    def of_pool(self, candidate: Sequence[Choice], pool: int) -> Candidate:
        indices = self.in_pool[pool]
        return tuple(candidate[indices.start : indices.stop])

    def pool_plan(self, pool: int, choices: Sequence[Choice]) -> PoolPlan:
        """A pool's share of the plan, from the choices of its decisions."""
        pairs = zip(self.in_pool[pool], choices, strict=True)
        free = [self.decisions[index].entries(choice) for index, choice in pairs if choice]
        return merged([self.fixed_schedule[pool], *free])

    def schedule(self, candidate: Candidate) -> Schedule:
        return tuple(self.pool_plan(pool, self.of_pool(candidate, pool)) for pool in range(len(self.in_pool)))

    def plan(self, candidate: Candidate) -> Plan:
        return self.written(self.schedule(candidate))

    def canonical_plan(self, candidate: Candidate) -> Plan:
        return self.plan(self.canonical(candidate))

    def read(self, actions: Schedule) -> Candidate:
        """The candidate most like a whole plan. It may break the limits."""
        shares = [by_unit(without(plan, fixed)) for plan, fixed in zip(actions, self.fixed_schedule, strict=True)]
        return tuple(decision.read(shares[decision.pool]) for decision in self.decisions)

    def holds_fixed(self, actions: Schedule) -> bool:
        return all(without(fixed, plan) == PoolPlan() for fixed, plan in zip(self.fixed_schedule, actions, strict=True))

    def written(self, actions: Schedule) -> Plan:
        """A whole plan, by date. What all the units of a row do is said once, under the row's name."""
        lists: dict[str, list[dict[str, Any]]] = defaultdict(list, self.fixed.to_dict())
        units_with: dict[tuple[int, str, _Fields], list[str]] = defaultdict(list)
        for pool, plan, fixed in zip(self.fleet.pools, actions, self.fixed_schedule, strict=True):
            free = without(plan, fixed)
            for order in free.orders:
                lists["orders"].append({"part": pool.part.name, "at": order.at, "quantity": order.quantity})
            for index, kind, fields in _unit_entries(pool, free):
                unit = pool.units[index]
                units_with[unit.row, kind, fields].append(unit.name)
        for (row, kind, fields), names in units_with.items():
            component = self.fleet.study.components[row]
            for name in [component.name] if len(names) == component.count else names:
                lists[kind].append({"component": name, **dict(fields)})
        for entries in lists.values():
            entries.sort(key=lambda entry: entry.get("at", 0))
        return Plan.model_validate(dict(lists))


def _unit_entries(pool: Pool, plan: PoolPlan) -> Iterator[tuple[int, str, _Fields]]:
    """For each age limit and job: its unit, its list in a plan, and its fields there."""
    for limit in plan.age_limits:
        yield limit.unit, "age_limits", (("age", limit.age),)
    for job in plan.jobs:
        if job.kind == REPLACEMENT:
            yield job.unit, "replacements", (("at", job.at), ("min_age", job.min_age or None))
        else:
            yield job.unit, "interventions", (("at", job.at), ("intervention", pool.effect(job.unit, job.kind).name))
