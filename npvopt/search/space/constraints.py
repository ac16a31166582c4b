"""The constraints that tie decisions together: the crew on each date and the budget of each year."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from npvopt.model.costs import yearly_spend
from npvopt.model.fleet import fleet_of
from npvopt.model.limits import budget_in
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.model.search import TOLERANCE
from npvopt.model.study import Study
from npvopt.search.space.decisions import AGE_LIMIT, ORDER, Action, Candidate, Choice, Decision, same_options

_FURTHEST_SHIFT = 4


class Resources:
    def __init__(
        self, study: Study, fixed: Plan, dates: Sequence[float], decisions: Sequence[Sequence[Decision]]
    ) -> None:
        self._decisions = decisions
        self.capacity: list[float] = []
        """What the fixed entries leave: the crew by date, then the budget by year."""
        self._crew = study.search.max_replacements_per_date is not None
        self.budget_of: list[int] = []
        if (crew := study.search.max_replacements_per_date) is not None:
            fixed_dates = [at for plan in schedule(study, fixed) for at, _, _ in plan.replacements]
            busy = Counter(option for at in fixed_dates for option in same_options(dates, at))
            self.capacity += [max(crew - busy[option], 0) for option in range(len(dates))]
        if study.search.yearly_budget is not None:
            spent = yearly_spend(fleet_of(study), schedule(study, fixed))
            years = {year: index for index, year in enumerate(dict.fromkeys(map(math.floor, dates)))}
            self.budget_of = [len(self.capacity) + years[math.floor(at)] for at in dates]
            self.capacity += [max(budget_in(study, y) * (1 + TOLERANCE / 2) - spent.get(y, 0.0), 0.0) for y in years]

    def crew_by_year(self) -> dict[int, float]:
        """By the index of the year's budget."""
        crews = dict.fromkeys(self.budget_of, 0.0)
        for option, year in enumerate(self.budget_of):
            crews[year] += self.capacity[option] if self._crew else math.inf
        return crews

    def usage(self, decision: Decision, choice: Choice) -> list[tuple[int, float]]:
        """Pairs of an index in `capacity` and an amount."""
        used: list[tuple[int, float]] = []
        if decision.kind != AGE_LIMIT:
            for option, variant in choice:
                if self._crew and decision.kind != ORDER:
                    used.append((option, 1.0))
                if self.budget_of:
                    quantity = decision.variants[variant] if decision.kind == ORDER else 1
                    used.append((self.budget_of[option], decision.cost * quantity))
        return used

    def room(self, candidate: Candidate) -> list[float]:
        room = list(self.capacity)
        for decisions, choices in zip(self._decisions, candidate, strict=True) if room else ():
            for decision, choice in zip(decisions, choices, strict=True):
                for resource, amount in self.usage(decision, choice) if choice else ():
                    room[resource] -= amount
        return room

    def fits(self, candidate: Candidate) -> bool:
        return min(self.room(candidate), default=0.0) >= 0

    def repaired(self, candidate: Candidate, priority: Iterable[tuple[int, int]] = ()) -> Candidate:
        """Actions that do not fit go to the nearest date with room, or are dropped.

        `priority` lists the (pool, decision) that are served first; the others follow in order.
        """
        if self.fits(candidate):
            return candidate
        room = list(self.capacity)
        everyone = [(pool, index) for pool, choices in enumerate(candidate) for index in range(len(choices))]
        kept: dict[tuple[int, int], list[Action]] = {place: [] for place in (*priority, *everyone)}

        def placed(pool: int, index: int, option: int, variant: int) -> bool:
            decision, actions = self._decisions[pool][index], kept[pool, index]
            if not decision.tidy([(option, variant)]) or any(option == other for other, _ in actions):
                return False
            usage = self.usage(decision, ((option, variant),))
            if any(amount > room[resource] for resource, amount in usage):
                return False
            for resource, amount in usage:
                room[resource] -= amount
            actions.append((option, variant))
            return True

        wanted = [(pool, index, *action) for pool, index in kept for action in candidate[pool][index]]
        shifts = [sign * distance for distance in range(1, _FURTHEST_SHIFT + 1) for sign in (1, -1)]
        for pool, index, option, variant in [action for action in wanted if not placed(*action)]:
            any(placed(pool, index, option + shift, variant) for shift in shifts)
        return tuple(
            tuple(tuple(sorted(kept[pool, index])) for index in range(len(choices)))
            for pool, choices in enumerate(candidate)
        )
