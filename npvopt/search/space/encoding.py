"""Plans as decision vectors."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from npvopt.model.arguments import PlanOrPath, given_plan
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet
from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule, schedule
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Action, Candidate, Slot
from npvopt.support.errors import InputError

# The names of an action's two variables.
_WORDS = {
    Slot.REPLACEMENTS: ("replace", "min_age"),
    Slot.INTERVENTIONS: ("intervene", "intervention"),
    Slot.ORDERS: ("order", "quantity"),
    Slot.AGE_LIMITS: ("limit", ""),
}
_NO_VECTOR = (
    "A vector holds the study's fixed entries, one age limit for a whole row, and no min_age but those of the study's "
    "plan."
)
_DIGITS_COMPARED = 7


class _PossibleAction(NamedTuple):
    decision: int
    variants: list[int]  # Those among which it chooses. With only one, it has no variable for that.


class Space:
    """Decision vectors: whole numbers from 0 to `upper`, one for each of `names`.

    A possible action has a variable for its date (or age), whose upper half means "never", and one for its quantity or
    its kind of intervention. Every vector is a plan within the study's dates, counts, deadlines and crews, and its
    limits on spending, jobs and changes, and holds its fixed entries.
    """

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self._choices = constraints.choices
        self._actions: list[_PossibleAction] = []
        highest: dict[str, int] = {}
        for index, decision in enumerate(self._choices.decisions):
            for slot, count in decision.slots.items():
                variants = [variant for variant, each in enumerate(decision.variants) if each.slot == slot]
                date_word, variant_word = _WORDS[slot]
                for number in range(1, count + 1):
                    self._actions.append(_PossibleAction(index, variants))
                    highest[f"{date_word} {decision.name} [{number}]"] = 2 * len(decision.options) - 1
                    if len(variants) > 1:
                        highest[f"{variant_word} {decision.name} [{number}]"] = len(variants) - 1
        self.names: tuple[str, ...] = tuple(highest)
        self.upper: np.ndarray = np.array(list(highest.values()), int)
        self.lower: np.ndarray = np.zeros_like(self.upper)

    def __reduce__(self) -> tuple[object, ...]:
        """Caches stay behind."""
        return _rebuilt, (self._choices.fleet, self._constraints.least)

    def encode(self, plan: PlanOrPath) -> np.ndarray:
        """The vector of a `plan` that the study's `[search]` allows."""
        fleet = self._choices.fleet
        given = given_plan(fleet.study, plan)
        wanted = schedule(fleet, given)
        candidate = self._constraints.repaired(self._choices.read(wanted))
        if _rounded(self._choices.schedule(candidate)) != _rounded(wanted):
            reasons = " ".join(broken_limits(fleet, given)[:3]) or _NO_VECTOR
            raise InputError(f"The plan has no decision vector. {reasons} Change the plan or [search].")
        return self._vector(candidate)

    def decode(self, x: ArrayLike) -> Plan:
        """The plan of any vector `x`. Values are rounded, and what exceeds a crew or a budget is shifted or dropped."""
        return self._choices.plan(self._candidate(x))

    def _vector(self, candidate: Candidate) -> np.ndarray:
        values = []
        unplaced = [list(choice) for choice in candidate]
        for index, variants in self._actions:
            suitable = [(option, variant) for option, variant in unplaced[index] if variant in variants]
            if suitable:
                option, variant = suitable[0]
                unplaced[index].remove((option, variant))
            else:
                # The middle of "never", from which a small mutation adds nothing.
                option = len(self._choices.decisions[index].options) * 3 // 2
                variant = variants[0]
            values.append(option)
            if len(variants) > 1:
                values.append(variants.index(variant))
        return np.array(values, int)

    def _candidate(self, x: ArrayLike) -> Candidate:
        values = iter(np.rint(self._checked(x)).clip(0, self.upper).astype(int).tolist())
        actions: dict[int, list[Action]] = defaultdict(list)
        for index, variants in self._actions:
            option = next(values)
            variant = variants[next(values)] if len(variants) > 1 else variants[0]
            actions[index].append((option, variant))
        candidate = tuple(decision.tidy(actions[index]) for index, decision in enumerate(self._choices.decisions))
        return self._constraints.repaired(candidate)

    def _checked(self, x: ArrayLike) -> np.ndarray:
        problem = InputError(f"A decision vector of this study is a row of {len(self.upper)} finite numbers.")
        try:
            vector = np.asarray(x, float)
        except (TypeError, ValueError):
            raise problem from None
        if vector.shape != self.upper.shape or not np.isfinite(vector).all():
            raise problem
        return vector


def _rebuilt(fleet: Fleet, least: Candidate) -> Space:
    constraints = Constraints(Choices(fleet))
    constraints.least = least
    return Space(constraints)


def _rounded(actions: Schedule) -> list[list[tuple[float, ...]]]:
    lists = [entries for plan in actions for entries in plan]
    return [sorted(tuple(round(value, _DIGITS_COMPARED) for value in entry) for entry in each) for each in lists]
