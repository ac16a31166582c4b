"""The plans that a study's `[search]` allows, and their form as candidates."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.schedule import PoolPlan, Schedule, resolve, schedule
from npvopt.model.study import Study
from npvopt.search.space.decisions import Candidate, Choice, Kind, by_unit, decisions_of, moved, pool_plan, without


class Choices:
    """A study's decisions. Translates between plans and the search's own form of them, candidates."""

    def __init__(self, study: Study) -> None:
        self.study, self.fleet = study, fleet_of(study)
        self.fixed = Plan(
            **{kind: [e for e in entries if e.fixed] for kind, entries in resolve(fleet_of(study), study.plan)}
        )
        self.fixed_schedule = schedule(fleet_of(study), self.fixed)
        self.decisions = tuple(decisions_of(study, self.fixed_schedule))
        self.empty: Candidate = ((),) * len(self.decisions)
        pools = [decision.pool for decision in self.decisions]
        self.spans = [slice(bisect_left(pools, p), bisect_left(pools, p + 1)) for p in range(len(self.fleet.pools))]
        """Where each pool's decisions are."""
        first: dict[Hashable, int] = {}
        self._likeness = [first.setdefault(each.likeness or index, index) for index, each in enumerate(self.decisions)]

    @cached_property
    def reference(self) -> Candidate:
        """The candidate most like the reference plan."""
        return self.read(fleet_of(self.study).reference)

    def twins(self, candidate: Candidate) -> list[tuple[int, ...]]:
        """For each decision, those that are interchangeable with it and have the same choice, itself included."""
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for index, key in enumerate(zip(self._likeness, candidate, strict=True)):
            groups[key].append(index)
        group_of = {index: group for group in map(tuple, groups.values()) for index in group}
        return [group_of[index] for index in range(len(candidate))]

    def canonical(self, candidate: Candidate) -> Candidate:
        """Of the candidates that differ only in which twin does what, the one whose first twins act first."""
        places = sorted(range(len(candidate)), key=self._likeness.__getitem__)
        order = sorted(places, key=lambda index: (self._likeness[index], not candidate[index], candidate[index]))
        return moved(candidate, zip(places, (candidate[index] for index in order), strict=True))

    def pool_plan(self, pool: int, choices: Sequence[Choice]) -> PoolPlan:
        """A pool's share of the plan, from the choices in its span."""
        return pool_plan(self.fixed_schedule[pool], zip(self.decisions[self.spans[pool]], choices, strict=True))

    def schedule(self, candidate: Candidate) -> Schedule:
        return tuple(self.pool_plan(pool, candidate[span]) for pool, span in enumerate(self.spans))

    def plan(self, candidate: Candidate) -> Plan:
        return self.written(self.schedule(candidate))

    def written(self, actions: Schedule) -> Plan:
        """A whole plan, by date. What all the units of a row do is said once, under the row's name."""
        entries = defaultdict(list, self.fixed.to_dict())
        shared: dict[tuple[Any, ...], list[str]] = defaultdict(list)
        for pool, free in zip(self.fleet.pools, map(without, actions, self.fixed_schedule), strict=True):
            entries[Kind.ORDERS] += [{"part": pool.part.name, "at": at, "quantity": count} for at, count in free.orders]
            jobs: list[tuple[Any, ...]] = [(unit, Kind.AGE_LIMITS, ("age", age)) for unit, age in free.age_limits]
            for at, unit, job, min_age in free.jobs:
                if job:
                    jobs.append((unit, Kind.INTERVENTIONS, ("at", at), ("intervention", pool.effect(unit, job).name)))
                else:
                    jobs.append((unit, Kind.REPLACEMENTS, ("at", at), ("min_age", min_age or None)))
            for unit, *entry in jobs:
                shared[pool.units[unit].row, *entry].append(pool.units[unit].name)
        for (row, kind, *fields), names in shared.items():
            component = self.study.components[row]
            names = [component.name] if len(names) == component.count else names
            entries[kind] += [{"component": name, **dict(fields)} for name in names]
        return Plan.model_validate({k: sorted(each, key=lambda e: e.get("at", 0)) for k, each in entries.items()})

    def read(self, actions: Schedule) -> Candidate:
        """The candidate most like a whole plan. It may break the limits on crews and budgets."""
        free = [by_unit(without(*pair)) for pair in zip(actions, self.fixed_schedule, strict=True)]
        return tuple(decision.read(free[decision.pool][decision.units[:1]]) for decision in self.decisions)

    def holds_fixed(self, actions: Iterable[PoolPlan]) -> bool:
        return not any(any(without(*pair)) for pair in zip(self.fixed_schedule, actions, strict=True))
