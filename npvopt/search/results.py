"""What a search returns, and reports on the way."""

from dataclasses import asdict, dataclass, field
from typing import Any

from npvopt.estimate.results import Evaluation, Result, header
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.model.verdict import Verdict, regret_verdict


@dataclass(frozen=True)
class Progress:
    """The state of a running search. Its figures are the search's own, and flatter the plan a little."""

    stage: str
    """One of "Planning", "Searching" and "Validating"."""
    fraction: float
    """A rough guess of how much of the run is done, from 0 to 1."""
    evaluations: int
    plan: Plan
    mean_npv: float
    regret: float


@dataclass(frozen=True)
class Ceiling:
    """A mean NPV that no plan within the dates, crews, budgets and deadlines exceeds. It ignores the limits on risk."""

    value: float
    proven: bool
    """False for an estimate."""


@dataclass(frozen=True, kw_only=True)
class SearchResult(Result):
    """How a search went, and what the planner's equations say about all plans."""

    engine: str
    max_regret: float | None
    """The limit in force. For a frontier, the study's own, which only marks it."""
    evaluations: int
    stopped: str
    """Why the search ended: "converged", "time_limit", "evaluations" or "interrupted"."""
    points_given: bool
    """Whether the user chose the points of the figures."""
    ceiling: Ceiling | None
    """None if a time limit cut the planner before it had one."""
    budget_prices: tuple[float, ...] | None
    """For each year, the mean NPV that one more unit of its budget would add. None with no budget."""

    def _search(self, *names: str) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in (*SearchResult.__annotations__, *names)}
        prices = self.budget_prices and list(self.budget_prices)
        return plain | {"ceiling": self.ceiling and asdict(self.ceiling), "budget_prices": prices}


def _brief(evaluation: Evaluation) -> dict[str, Any]:
    estimates = {"mean_npv": evaluation.mean_npv.to_dict(), "regret": evaluation.regret.to_dict()}
    return {"plan": evaluation.plan.to_dict(), **estimates, "cvar": evaluation.cvar}


@dataclass(frozen=True, kw_only=True)
class Optimization(Evaluation, SearchResult):
    """The plan found, valued on points that played no part in choosing it."""

    regret_bound: float
    """The upper bound of the regret with which the plan passed its validation."""
    risk_limit_binds: bool
    """Whether a plan that earns more was turned down for its risk."""
    message: str | None
    """Why the plan is the reference, in words."""
    rejected: Evaluation | None = field(repr=False)
    """With the reference as the plan, the nearest plan that was turned down."""
    rejected_because: str | None
    start: Evaluation | None = field(repr=False)
    """The study's own plan, if it has one. `difference` is then what the search adds to it."""
    progress: tuple[dict[str, float], ...] = field(repr=False)
    """The best plan's `mean_npv` and `regret` on the search's points, after so many `evaluations`."""

    @property
    def regret_verdict(self) -> Verdict | None:
        """As an evaluation's, but the validation's bound also counts."""
        return regret_verdict(self.regret.to_dict(), self.max_regret, self.regret_bound)

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            **header("optimize"),
            **self._search("message", "regret_bound", "risk_limit_binds"),
            "rejected": self.rejected and {**_brief(self.rejected), "reason": self.rejected_because},
            "start": self.start and _brief(self.start),
            "progress": list(self.progress),
        }


@dataclass(frozen=True, kw_only=True)
class Frontier(SearchResult):
    """The plans that trade mean NPV against regret, by rising regret."""

    study: Study = field(repr=False)
    plans: tuple[Evaluation, ...]
    seed: int
    seconds: float = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        plans = [plan.to_dict() for plan in self.plans]
        return {**header("frontier"), "plans": plans, **self._search("seed", "seconds", "warnings")}


class NoFeasiblePlan(Exception):
    """No plan found meets the limits. The text names the limit that `nearest` breaks."""

    def __init__(self, message: str, nearest: Evaluation) -> None:
        super().__init__(message, nearest)
        self.nearest = nearest

    def __str__(self) -> str:
        return self.args[0]

    def to_dict(self) -> dict[str, Any]:
        nearest = {"nearest": self.nearest.to_dict(), "warnings": self.nearest.warnings}
        return {**header("optimize"), "feasible": False, "message": str(self), **nearest}
