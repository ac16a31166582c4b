"""Tells the caller how a search is going."""

import math
import time
from collections.abc import Callable

from npvopt.model.plan import Plan
from npvopt.search.results import Progress
from npvopt.search.run.budget import Budget

_REPORTS_PER_SECOND = 8

# Rough shares of a run.
PLANNING_ENDS = 0.4
RESTARTS_BEGIN = 0.4
RESTARTS_END = 0.9
VALIDATION_BEGINS = 0.95


class Reporter:
    def __init__(self, listener: Callable[[Progress], object] | None, budget: Budget, first_plan: Plan) -> None:
        self._listener = listener
        self._budget = budget
        self._reported_at = -math.inf
        self._fraction = 0.0
        self._plan = first_plan
        self._mean_npv = 0.0
        self._regret = 0.0
        self.stage = "Planning"
        self.history: list[dict[str, float]] = []
        """Each plan that has been the best."""
        self.follows_best = True
        """False during a search whose plans are no answer."""

    def advance(self, fraction: float) -> None:
        self._fraction = min(max(self._fraction, fraction), 1.0)

    def note_best(self, plan: Plan, mean_npv: float, regret: float) -> None:
        self._plan = plan
        self._mean_npv = mean_npv
        self._regret = regret
        self.history.append({"evaluations": self._budget.evaluations, "mean_npv": mean_npv, "regret": regret})

    def report(self, under_way: int = 0, *, now: bool = False) -> None:
        """Call the listener, if it is time to. So many evaluations are `under_way`, and not yet counted."""
        is_due = now or time.monotonic() - self._reported_at > 1 / _REPORTS_PER_SECOND
        if self._listener is None or not is_due:
            return
        self._reported_at = time.monotonic()
        self.advance(self._budget.share_spent(under_way))
        progress = Progress(
            stage=self.stage,
            fraction=self._fraction,
            evaluations=self._budget.evaluations + under_way,
            plan=self._plan,
            mean_npv=self._mean_npv,
            regret=self._regret,
        )
        self._listener(progress)
