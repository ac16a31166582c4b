"""Plans as decision vectors."""

from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule, schedule
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Action, Candidate, Kind
from npvopt.support.errors import InputError

# The names of an action's two variables.
_WORDS = {
    Kind.REPLACEMENTS: ("replace", "min_age"),
    Kind.INTERVENTIONS: ("intervene", "intervention"),
    Kind.ORDERS: ("order", "quantity"),
    Kind.AGE_LIMITS: ("limit", ""),
}


class Space:
    """Decision vectors: whole numbers from 0 to `upper`, one for each of `names`.

    A possible action has a variable for its date (or age), whose upper half means "never", and one for its quantity or
    its kind of intervention. Every vector is a plan within the study's dates, counts, deadlines, crews and budgets, and
    holds its fixed entries.
    """

    def __init__(self, choices: Choices, constraints: Constraints) -> None:
        self._choices, self._constraints = choices, constraints
        self._slots: list[tuple[int, list[int]]] = []  # A decision, and the variants among which this slot chooses.
        variables = []
        for index, decision in enumerate(choices.decisions):
            for kind, count in decision.slots.items():
                variants = [variant for variant, each in enumerate(decision.variants) if each.kind == kind]
                self._slots += [(index, variants)] * count
                sizes = (2 * len(decision.options), len(variants))
                for slot in range(1, count + 1):
                    pairs = zip(_WORDS[kind], sizes, strict=True)
                    variables += [(f"{word} {decision.name} [{slot}]", size - 1) for word, size in pairs if size > 1]
        self.names: tuple[str, ...] = tuple(name for name, _ in variables)
        self.upper: np.ndarray = np.array([upper for _, upper in variables], int)
        self.lower: np.ndarray = np.zeros_like(self.upper)

    def encode(self, plan: Plan) -> np.ndarray:
        """The vector of a `plan` that the study's `[search]` allows."""
        study, wanted = self._choices.study, schedule(fleet_of(self._choices.study), plan)
        candidate = self._constraints.repaired(self._choices.read(wanted))
        if _rounded(self._choices.schedule(candidate)) != _rounded(wanted):
            reasons = broken_limits(fleet_of(study), plan) or [
                "A vector holds the study's fixed entries, one age limit for a whole row, and no min_age but those of "
                "the study's plan."
            ]
            raise InputError(f"The plan has no decision vector. {' '.join(reasons[:3])} Change the plan or [search].")
        return self._vector(candidate)

    def decode(self, x: ArrayLike) -> Plan:
        """The plan of any vector `x`. Values are rounded, and what exceeds a crew or a budget is shifted or dropped."""
        return self._choices.plan(self._candidate(x))

    def _vector(self, candidate: Candidate) -> np.ndarray:
        values, left = [], list(map(list, candidate))
        for index, variants in self._slots:
            action = len(self._choices.decisions[index].options) * 3 // 2, variants[0]
            if mine := [each for each in left[index] if each[1] in variants]:
                left[index].remove(action := mine[0])
            values += [action[0], action[1] - variants[0]][: 1 + (len(variants) > 1)]
        return np.array(values, int)

    def _candidate(self, x: ArrayLike) -> Candidate:
        try:
            vector = np.asarray(x, float)
        except (TypeError, ValueError):
            vector = np.full(1, np.nan)
        if vector.shape != self.upper.shape or not np.isfinite(vector).all():
            raise InputError(f"A decision vector of this study is a row of {len(self.upper)} finite numbers.")
        values = iter(np.rint(vector).clip(0, self.upper).astype(int).tolist())
        actions: dict[int, list[Action]] = defaultdict(list)
        for index, variants in self._slots:
            actions[index].append((next(values), variants[next(values) if len(variants) > 1 else 0]))
        decisions = enumerate(self._choices.decisions)
        return self._constraints.repaired(tuple(decision.tidy(actions[index]) for index, decision in decisions))


def _rounded(plans: Schedule) -> list[list[list[float]]]:
    return [sorted([round(value, 7) for value in action] for action in kind) for plan in plans for kind in plan]
