"""Plans as decision vectors."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from npvopt.model.errors import InputError
from npvopt.model.limits import broken_limits
from npvopt.model.plan import Plan
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import AGE_LIMIT, ORDER, REPLACEMENT, Candidate, Decision


class Space:
    """Decision vectors: whole numbers from 0 to `upper`, one for each of `names`.

    A possible action has a variable for its date (or age), whose upper half means "never", and one for its quantity.
    Every vector is a plan within the study's dates, counts, crew and budget, and holds its fixed entries.
    """

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        variables = [
            variable
            for decisions in choices.decisions
            for decision in decisions
            for variable in self._variables(decision)
        ]
        self.names: tuple[str, ...] = tuple(name for name, _ in variables)
        self.upper: np.ndarray = np.array([upper for _, upper in variables], int)
        self.lower: np.ndarray = np.zeros_like(self.upper)

    @staticmethod
    def _variables(decision: Decision) -> Iterator[tuple[str, int]]:
        verb = {REPLACEMENT: "replace", ORDER: "order", AGE_LIMIT: "limit"}[decision.kind]
        for slot in range(decision.slots):
            yield f"{verb} {decision.name} [{slot + 1}]", 2 * len(decision.options) - 1
            if len(decision.variants) > 1:
                detail = "quantity" if decision.kind == ORDER else "min_age"
                yield f"{detail} {decision.name} [{slot + 1}]", len(decision.variants) - 1

    def encode(self, plan: Plan) -> np.ndarray:
        """The vector of a plan that the study's `[search]` allows."""
        if not self._choices.holds(plan):
            reasons = broken_limits(self._choices.study, plan) or [
                "A vector holds the study's fixed entries, one age limit for a whole row, and no min_age but those of "
                "the study's plan."
            ]
            raise InputError(f"The plan has no decision vector. {' '.join(reasons[:3])} Change the plan or [search].")
        return self._vector(self._choices.nearest(plan))

    def decode(self, x: ArrayLike) -> Plan:
        """The plan of any vector. Values are rounded, and what exceeds the crew or the budget is shifted or dropped."""
        return self._choices.plan(self._candidate(x))

    def _vector(self, candidate: Candidate) -> np.ndarray:
        values: list[int] = []
        for pool, index in self._choices.places:
            decision, choice = self._choices.decisions[pool][index], candidate[pool][index]
            never = (len(decision.options) * 3 // 2, 0)
            for action in (*choice, *[never] * (decision.slots - len(choice))):
                values += action[: 1 + (len(decision.variants) > 1)]
        return np.array(values, int)

    def _candidate(self, x: ArrayLike) -> Candidate:
        try:
            vector = np.asarray(x, float)
        except (TypeError, ValueError):
            vector = np.full(1, np.nan)
        if vector.shape != self.upper.shape or not np.isfinite(vector).all():
            raise InputError(f"A decision vector of this study is a row of {len(self.upper)} finite numbers.")
        values = iter(np.rint(vector).clip(0, self.upper).astype(int).tolist())
        candidate = tuple(
            tuple(
                decision.tidy(
                    [(next(values), next(values) if len(decision.variants) > 1 else 0) for _ in range(decision.slots)]
                )
                for decision in decisions
            )
            for decisions in self._choices.decisions
        )
        return self._choices.resources.repaired(candidate)
