"""What ties decisions together: the crews on each date, the budgets, and the set-up that a site's work shares."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from npvopt.model.age_limits import replaced_at_start
from npvopt.model.breaches import budget_in
from npvopt.model.costs import age_limit_spend, dated_spend, setup_cost
from npvopt.model.fleet import fleet_of
from npvopt.model.instants import TOLERANCE
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import Action, Candidate, Choice, Kind, Move, moved, pool_plan

CREW, BUDGET, SETUP = "crew", "budget", "setup"
ALL = -1  # In place of a site, the fleet; in place of a year, the total.
# Part of what a decision vector means, and so not a parameter.
_SHIFTS = (0, 1, -1, 2, -2, 3, -3, 4, -4)


class Resource(NamedTuple):
    """A crew on a date, a budget, or a set-up. A set-up is used by each job, and paid for once."""

    kind: str
    at: float  # A date, or a budget's year.
    site: int = ALL


Usage = dict[Resource, float]
_Amounts = Iterable[tuple[Resource, float]]


class Constraints:
    def __init__(self, choices: Choices) -> None:
        self._choices, self._fleet = choices, choices.fleet
        self.capacity, self._action = cache(self._capacity), cache(self._action_usage)
        self._age_limits = lru_cache(4096)(self._age_limit_usage)
        self._fixed = _summed(self._whole(choices.fixed_schedule))
        self._reference_setups = self.setup_value(_summed(self._whole(fleet_of(choices.study).reference)))
        self._with_age_limits = {pool for pool, plan in enumerate(choices.fixed_schedule) if plan.age_limits}
        self._with_age_limits |= {each.pool for each in choices.decisions if each.kind == Kind.AGE_LIMITS}
        self.least: Candidate = tuple(decision.due for decision in choices.decisions)
        """A candidate that only meets the deadlines. Repairs build on it, so it must fit: see `anchor`."""

    def _capacity(self, resource: Resource) -> float:
        kind, at, site = resource
        most: float | None = None
        if kind == CREW:
            most = (self._fleet.search if site == ALL else self._fleet.sites[site]).max_replacements_per_date
        elif kind == BUDGET:
            most = self._fleet.search.total_budget if at == ALL else budget_in(self._choices.study, int(at))
        return math.inf if most is None else most * (1 + TOLERANCE / 2)

    def _limited(self, amount: float, *resources: Resource) -> _Amounts:
        return [(resource, amount) for resource in dict.fromkeys(resources) if self.capacity(resource) < math.inf]

    def _money(self, year: int, amount: float) -> _Amounts:
        return self._limited(amount, Resource(BUDGET, year), Resource(BUDGET, ALL))

    def _crews(self, pool: int, unit: int, at: float) -> _Amounts:
        site = self._fleet.pools[pool].units[unit].site
        return self._limited(1, Resource(CREW, at), Resource(CREW, at, ALL if site is None else site))

    def _dated(self, pool: int, plan: PoolPlan) -> Iterator[tuple[Resource, float]]:
        for year, amount in dated_spend(self._fleet, pool, plan):
            yield from self._money(year, amount)
        for at, unit in [(job.at, job.unit) for job in plan.jobs]:
            yield from self._crews(pool, unit, round(at, 9))
            if (site := self._fleet.pools[pool].units[unit].site) is not None and self._fleet.sites[site].setup_cost:
                yield Resource(SETUP, round(at, 9), site), 1

    def _whole(self, actions: Schedule) -> _Amounts:
        return (pair for pool, plan in enumerate(actions) for pair in self._dated(pool, plan))

    def _action_usage(self, index: int, action: Action) -> _Amounts:
        decision = self._choices.decisions[index]
        return list(self._dated(decision.pool, pool_plan(PoolPlan(), [(decision, (action,))])))

    def _age_limit_usage(self, pool: int, choices: Sequence[Choice]) -> _Amounts:
        """This is the pool's and no one decision's, as dated work puts off what an age limit would do."""
        plan = self._choices.pool_plan(pool, choices)
        spend = age_limit_spend(self._fleet, pool, plan) if self._money(0, 0) else ()
        crews = (self._crews(pool, unit, 0.0) for unit in replaced_at_start(self._fleet.pools[pool], plan))
        return _summed(pair for pairs in (*(self._money(*each) for each in spend), *crews) for pair in pairs).items()

    def setups(self, index: int, choice: Choice) -> list[Resource]:
        return [each for action in choice for each, _ in self._action(index, action) if each.kind == SETUP]

    def setup_spend(self, setup: Resource) -> _Amounts:
        return self._money(math.floor(setup.at), setup_cost(self._fleet, setup.site, setup.at))

    def setup_value(self, resources: Iterable[Resource]) -> float:
        """The discounted cost of the set-ups among these resources. The same ones always give the same number."""
        fleet, setups = self._fleet, (each for each in resources if each.kind == SETUP)
        return math.fsum(setup_cost(fleet, site, at) * math.exp(-fleet.rate * at) for _, at, site in setups)

    def setups_saved(self, base: Candidate) -> Callable[[Move], float]:
        """A function that gives what the reference's set-ups cost more than those of `base` after a move."""
        if not any(site.setup_cost for site in self._fleet.sites):
            return lambda _: 0.0
        usage = self.usage(base)

        def saved(move: Move) -> float:
            after = usage | {each: usage.get(each, 0) + more for each, more in self.change(base, move).items()}
            return self._reference_setups - self.setup_value(each for each, jobs in after.items() if jobs)

        return saved

    def change(self, candidate: Sequence[Choice], move: Move) -> Usage:
        """What a move adds to a candidate's usage, before its set-ups are paid for."""
        parts = [(1, self._action(index, action)) for index, choice in move for action in choice]
        parts += [(-1, self._action(index, action)) for index, _ in move for action in candidate[index]]
        for pool in sorted({self._choices.decisions[index].pool for index, _ in move} & self._with_age_limits):
            for sign, choices in ((1, moved(candidate, move)), (-1, candidate)):
                parts.append((sign, self._age_limits(pool, tuple(choices[self._choices.spans[pool]]))))
        return _summed((resource, sign * amount) for sign, pairs in parts for resource, amount in pairs)

    def paid(self, usage: Usage, change: Usage) -> Usage:
        """A change to a usage, with the budget of the set-ups that it opens and closes."""
        extra = []
        for setup, jobs in change.items():
            if setup.kind == SETUP and (sign := (usage.get(setup, 0) + jobs > 0) - (usage.get(setup, 0) > 0)):
                extra += [(resource, sign * amount) for resource, amount in self.setup_spend(setup)]
        return _summed([*change.items(), *extra]) if extra else change

    def usage(self, candidate: Candidate) -> Usage:
        """All that a candidate uses, with the fixed entries."""
        parts = [self._action(index, action) for index, choice in enumerate(candidate) for action in choice]
        spans = self._choices.spans
        parts += [self._age_limits(pool, candidate[spans[pool]]) for pool in sorted(self._with_age_limits)]
        return self.paid({}, _summed(pair for pairs in (self._fixed.items(), *parts) for pair in pairs))

    def admits(self, usage: Usage, change: Usage) -> bool:
        return all(usage.get(each, 0) + more <= self.capacity(each) for each, more in self.paid(usage, change).items())

    def fits(self, candidate: Candidate) -> bool:
        return all(amount <= self.capacity(resource) for resource, amount in self.usage(candidate).items())

    def anchor(self, candidate: Candidate) -> None:
        """Where meeting every deadline at the last moment does not fit, meet them as this candidate does."""
        if not self.fits(self.least):
            pairs = zip(self._choices.decisions, candidate, strict=True)
            least = tuple(tuple([a for a in choice if d.due and d.in_time([a])][:1]) for d, choice in pairs)
            self.least = least if self.fits(least) else candidate

    def repaired(self, candidate: Candidate, priority: Iterable[int] = ()) -> Candidate:
        """Actions that do not fit go to the nearest date with room, or are dropped.

        The decisions in `priority` are served first, and the others follow in order.
        """
        if self.fits(candidate):
            return candidate
        kept, usage, granted = list(self.least), self.usage(self.least), defaultdict[int, Choice](tuple)

        def placed(index: int, action: Action) -> bool:
            decision, wanted = self._choices.decisions[index], (*granted[index], action)
            actions = wanted if decision.in_time(wanted) else (*wanted, *self.least[index])
            choice = decision.tidy(actions)
            if len(choice) < len(actions) or not self.admits(usage, change := self.change(kept, ((index, choice),))):
                return False
            for resource, amount in self.paid(usage, change).items():
                usage[resource] = usage.get(resource, 0) + amount
            kept[index], granted[index] = choice, wanted
            return True

        order = dict.fromkeys([*priority, *range(len(candidate))])
        refused = [(index, action) for index in order for action in candidate[index] if not placed(index, action)]
        for index, (option, variant) in refused:
            any(placed(index, (option + shift, variant)) for shift in _SHIFTS)
        return tuple(kept)


def _summed(amounts: _Amounts) -> Usage:
    usage: Usage = {}
    for resource, amount in amounts:
        usage[resource] = usage.get(resource, 0) + amount
    return usage
