"""What a search returns, and reports on the way."""

from dataclasses import asdict, dataclass, field
from typing import Any

from npvopt.estimate.results import Evaluation, Result, header
from npvopt.estimate.statistics import Estimate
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
    """A mean NPV that no plan within the study's dates, deadlines and limits exceeds."""

    value: float
    proven: bool
    """False for an estimate."""
    covers_risk: bool = False
    """True where every plan was tried. Otherwise the ceiling ignores the limits on risk."""


@dataclass(frozen=True, kw_only=True)
class SearchResult(Result):
    """How a search went, and what it can say about all plans."""

    engine: str
    max_regret: float | None
    """The limit in force. For a frontier of regret, the study's own, which only marks it."""
    evaluations: int
    stopped: str
    """Why the search ended: "converged", "time_limit", "evaluations" or "interrupted"."""
    points_given: bool
    """Whether the user chose the points of the figures."""
    ceiling: Ceiling | None
    ceiling_note: str | None = None
    """Why the ceiling is missing, or too far above the plan to tell much."""
    budget_prices: tuple[float, ...] | None
    """For each year, the mean NPV that one more unit of its budget would add. None with no budget."""
    search_warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @property
    def warnings(self) -> list[str]:
        return [*super().warnings, *self.search_warnings]

    def _search_keys(self) -> dict[str, Any]:
        return {
            "engine": self.engine,
            "max_regret": self.max_regret,
            "evaluations": self.evaluations,
            "stopped": self.stopped,
            "points_given": self.points_given,
            "ceiling": None if self.ceiling is None else asdict(self.ceiling),
            "ceiling_note": self.ceiling_note,
            "budget_prices": None if self.budget_prices is None else list(self.budget_prices),
        }


def _brief(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "plan": evaluation.plan.to_dict(),
        "mean_npv": evaluation.mean_npv.to_dict(),
        "regret": evaluation.regret.to_dict(),
        "cvar": evaluation.cvar,
        "limits": evaluation.limits,
    }


@dataclass(frozen=True, kw_only=True)
class Optimization(SearchResult, Evaluation):
    """The plan found, valued on points that played no part in choosing it. Each period of `limits` has a `price`."""

    acts: bool = True
    """False where no plan passed, so that the plan is the reference."""
    regret_bound: float
    """The upper bound of the regret with which the plan passed its validation."""
    risk_limit_binds: bool
    """Whether a plan that earns more was turned down for its risk."""
    message: str | None
    """In words, why the plan is the reference, or why it loses money to keep a limit."""
    rejected: Evaluation | None = field(repr=False)
    """With the reference as the plan, the nearest plan that was turned down."""
    rejected_because: str | None
    start: Evaluation | None = field(repr=False)
    """The study's own plan, if it has one. `difference` is then what the search adds to it."""
    unconstrained: Evaluation | None = field(default=None, repr=False)
    """With `[[limits]]`, the best plan found that ignores them. It keeps the limits of `[search]`."""
    cost_of_limits: Estimate | None = None
    """What that plan earns more."""
    progress: tuple[dict[str, float], ...] = field(repr=False)
    """The best plan's `mean_npv` and `regret` on the search's points, after so many `evaluations`."""

    @property
    def regret_verdict(self) -> Verdict | None:
        """As an evaluation's, but the validation's bound also counts."""
        return regret_verdict(self.regret.to_dict(), self.max_regret, self.regret_bound)

    def to_dict(self) -> dict[str, Any]:
        rejected = unconstrained = None
        if self.rejected is not None:
            rejected = _brief(self.rejected) | {"reason": self.rejected_because}
        if self.unconstrained is not None and self.cost_of_limits is not None:
            unconstrained = _brief(self.unconstrained) | {"cost_of_limits": self.cost_of_limits.to_dict()}
        return {
            **Evaluation.to_dict(self),
            **header("optimize"),
            **self._search_keys(),
            "acts": self.acts,
            "message": self.message,
            "regret_bound": self.regret_bound,
            "risk_limit_binds": self.risk_limit_binds,
            "rejected": rejected,
            "start": None if self.start is None else _brief(self.start),
            "unconstrained": unconstrained,
            "progress": list(self.progress),
        }


@dataclass(frozen=True, kw_only=True)
class Frontier(SearchResult):
    """The plans that trade mean NPV against regret, or against the level of one limit. The safest comes first."""

    study: Study = field(repr=False)
    plans: tuple[Evaluation, ...]
    limit: str | None = None
    levels: tuple[float, ...] = ()
    """With a `limit`, the multiple of its bounds that each plan keeps. For `changes`, the count itself."""
    seed: int
    seconds: float = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        plans = [plan.to_dict() for plan in self.plans]
        for plan, level in zip(plans, self.levels, strict=False):
            plan["level"] = level
        return {
            **header("frontier"),
            "limit": self.limit,
            "plans": plans,
            **self._search_keys(),
            "seed": self.seed,
            "seconds": self.seconds,
            "warnings": self.warnings,
        }


class NoFeasiblePlan(Exception):
    """No plan found meets the limits. The text names the limit that `nearest` breaks.

    Unless only a limit on risk is missed, `conflict` has whether that is `proven`, the names of the `limits` that take
    part, and each period that is `missed`, with the `lowest` level found.
    """

    def __init__(self, message: str, nearest: Evaluation, conflict: dict[str, Any] | None = None) -> None:
        super().__init__(message, nearest, conflict)
        self.nearest = nearest
        self.conflict = conflict

    def __str__(self) -> str:
        return self.args[0]

    def to_dict(self) -> dict[str, Any]:
        return {
            **header("optimize"),
            "feasible": False,
            "message": str(self),
            "conflict": self.conflict,
            "nearest": self.nearest.to_dict(),
            "warnings": self.nearest.warnings,
        }
