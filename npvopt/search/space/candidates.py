"""The plans that a study's `[search]` allows, and their form as candidates."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.schedule import PoolPlan, resolve, schedule
from npvopt.model.study import Study
from npvopt.search.space.constraints import Resources
from npvopt.search.space.decisions import (
    AGE_LIMIT,
    ORDER,
    REPLACEMENT,
    Action,
    Candidate,
    Decision,
    PoolChoices,
    nearest_option,
    pool_decisions,
)


def _only(plan: Plan, keep: Any) -> Plan:
    return Plan(**{kind: tuple(filter(keep, entries)) for kind, entries in plan})


def _rounded(plans: tuple[PoolPlan, ...]) -> list[list[list[float]]]:
    return [sorted([round(value, 7) for value in action] for action in kind) for plan in plans for kind in plan]


class Choices:
    """Translates between plans and the search's own form of them, candidates."""

    def __init__(self, study: Study) -> None:
        self.study = study
        start = resolve(study, study.plan)
        self.fixed = _only(start, lambda entry: entry.fixed)
        fleet = fleet_of(study)
        self._pools, self._fixed, dates, ages = fleet.pools, schedule(study, self.fixed), fleet.dates, fleet.ages
        self.decisions = tuple(
            pool_decisions(study, pool, fixed, free, dates, ages)
            for pool, fixed, free in zip(self._pools, self._fixed, self._free_part(start), strict=True)
        )
        self.places = [
            (pool, index) for pool, decisions in enumerate(self.decisions) for index in range(len(decisions))
        ]
        self.resources = Resources(study, self.fixed, dates, self.decisions)
        self.empty: Candidate = tuple(((),) * len(decisions) for decisions in self.decisions)
        self.has_fixed_actions = any(map(any, self._fixed))
        self._twins = [self._interchangeable(decisions) for decisions in self.decisions]

    @staticmethod
    def _interchangeable(decisions: tuple[Decision, ...]) -> list[list[int]]:
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for index, decision in enumerate(decisions):
            groups[decision.likeness or index].append(index)
        return [group for group in groups.values() if len(group) > 1]

    def _free_part(self, plan: Plan) -> tuple[PoolPlan, ...]:
        """A fixed entry is known by what it does, so that a plan which has lost the mark still holds it."""
        fixed = Counter(entry.model_copy(update={"fixed": False}) for _, entries in self.fixed for entry in entries)
        fixed.subtract(e.model_copy(update={"fixed": False}) for _, entries in plan for e in entries if e.fixed)

        def is_free(entry: Any) -> bool:
            if entry.fixed:
                return entry not in (*self.fixed.replacements, *self.fixed.orders, *self.fixed.age_limits)
            fixed[entry] -= 1
            return fixed[entry] < 0

        return schedule(self.study, _only(plan, is_free))

    def canonical(self, candidate: Candidate) -> Candidate:
        """Of the candidates that differ only in which twin does what, the one whose first twins act first."""
        result = [list(choices) for choices in candidate]
        for choices, groups in zip(result, self._twins, strict=True):
            for group in groups:
                ordered = sorted((choices[index] for index in group), key=lambda choice: (not choice, choice))
                for index, choice in zip(group, ordered, strict=True):
                    choices[index] = choice
        return tuple(map(tuple, result))

    def pool_plan(self, pool: int, choices: PoolChoices) -> PoolPlan:
        fixed = self._fixed[pool]
        replacements, orders, limits = list(fixed.replacements), dict(fixed.orders), list(fixed.age_limits)
        for decision, choice in zip(self.decisions[pool], choices, strict=True):
            for option, variant in choice:
                value = decision.options[option]
                if decision.kind == REPLACEMENT:
                    replacements.append((value, decision.units[0], decision.variants[variant]))
                elif decision.kind == ORDER:
                    orders[value] = orders.get(value, 0) + int(decision.variants[variant])
                else:
                    limits += [(unit, value) for unit in decision.units]
        return PoolPlan(tuple(sorted(replacements)), tuple(sorted(orders.items())), tuple(sorted(limits)))

    def plan(self, candidate: Candidate) -> Plan:
        """By date. What all the units of a row do is said once, under the row's name."""
        entries = self.fixed.to_dict()
        shared: dict[tuple[str, int, float, float], list[str]] = defaultdict(list)
        for pool, index in self.places:
            decision = self.decisions[pool][index]
            for option, variant in candidate[pool][index]:
                value, detail = decision.options[option], decision.variants[variant]
                if decision.kind == ORDER:
                    entries[ORDER].append({"part": decision.name, "at": value, "quantity": detail})
                for unit in (self._pools[pool].units[unit] for unit in decision.units):
                    shared[decision.kind, unit.row, value, detail].append(unit.name)
        for (kind, row, value, min_age), names in shared.items():
            component = self.study.components[row]
            fields = {"age": value} if kind == AGE_LIMIT else {"at": value, "min_age": min_age or None}
            names = [component.name] if len(names) == component.count else names
            entries[kind] += [{"component": name, **fields} for name in names]
        return Plan.model_validate({k: sorted(each, key=lambda e: e.get("at", 0)) for k, each in entries.items()})

    def nearest(self, plan: Plan) -> Candidate:
        """The candidate most like `plan`, within every limit."""
        free = self._free_part(resolve(self.study, plan))
        candidate = tuple(
            tuple(self._read(decisions, own)) for decisions, own in zip(self.decisions, free, strict=True)
        )
        return self.resources.repaired(candidate)

    @staticmethod
    def _read(decisions: tuple[Decision, ...], plan: PoolPlan) -> Iterator[tuple[Action, ...]]:
        wanted: dict[tuple[str, tuple[int, ...]], list[tuple[float, float]]] = defaultdict(list)
        wanted[ORDER, ()] += plan.orders
        for at, unit, min_age in plan.replacements:
            wanted[REPLACEMENT, (unit,)].append((at, min_age))
        for unit, age in plan.age_limits:
            wanted[AGE_LIMIT, (unit,)].append((age, 0.0))
        for decision in decisions:
            actions = wanted[decision.kind, decision.units[:1]]
            yield decision.tidy(
                [(nearest_option(decision.options, a), nearest_option(decision.variants, b)) for a, b in actions]
            )

    def holds(self, plan: Plan) -> bool:
        """Whether `plan` is one of the candidates."""
        found = schedule(self.study, self.plan(self.nearest(plan)))
        return _rounded(found) == _rounded(schedule(self.study, plan))
