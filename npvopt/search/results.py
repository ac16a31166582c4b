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
class Bounds:
    """What the planner's equations say about all plans."""

    ceiling: Ceiling | None
    """None if a time limit cut the planner before it had one."""
    budget_prices: tuple[float, ...] | None
    """For each year, the mean NPV that one more unit of its budget would add. None with no budget."""

    def _bounds(self) -> dict[str, Any]:
        return {
            "ceiling": self.ceiling and asdict(self.ceiling),
            "budget_prices": self.budget_prices and list(self.budget_prices),
        }


def _brief(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "plan": evaluation.plan.to_dict(),
        "mean_npv": evaluation.mean_npv.to_dict(),
        "regret": evaluation.regret.to_dict(),
        "cvar": evaluation.cvar,
    }


@dataclass(frozen=True, kw_only=True)
class Optimization(Evaluation, Bounds):
    """The plan found, valued on points that played no part in choosing it."""

    engine: str
    max_regret: float | None
    points_given: bool
    """Whether the user chose `points`."""
    regret_bound: float
    """The upper bound of the regret with which the plan passed its validation."""
    risk_limit_binds: bool
    """Whether a plan that earns more was turned down for its risk."""
    evaluations: int
    stopped: str
    """Why the search ended: "converged", "time_limit", "evaluations" or "interrupted"."""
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
            **{name: getattr(self, name) for name in ("engine", "max_regret", "evaluations", "stopped", "message")},
            **{name: getattr(self, name) for name in ("regret_bound", "risk_limit_binds", "points_given")},
            **self._bounds(),
            "rejected": self.rejected and {**_brief(self.rejected), "reason": self.rejected_because},
            "start": self.start and _brief(self.start),
            "progress": list(self.progress),
        }


@dataclass(frozen=True, kw_only=True)
class Frontier(Result, Bounds):
    """The plans that trade mean NPV against regret, by rising regret."""

    study: Study = field(repr=False)
    plans: tuple[Evaluation, ...]
    engine: str
    max_regret: float | None
    """The study's own limit, to mark on the frontier."""
    evaluations: int
    stopped: str
    points_given: bool
    seed: int
    seconds: float = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            **header("frontier"),
            "plans": [plan.to_dict() for plan in self.plans],
            **{name: getattr(self, name) for name in ("engine", "max_regret", "evaluations", "stopped", "seed")},
            **self._bounds(),
            "points_given": self.points_given,
            "seconds": self.seconds,
            "warnings": self.warnings,
        }


class NoFeasiblePlan(Exception):
    """No plan found meets the limits. The text names the limit that `nearest` breaks."""

    def __init__(self, message: str, nearest: Evaluation) -> None:
        super().__init__(message, nearest)
        self.nearest = nearest

    def __str__(self) -> str:
        return self.args[0]

    def to_dict(self) -> dict[str, Any]:
        return {
            **header("optimize"),
            "feasible": False,
            "message": str(self),
            "nearest": self.nearest.to_dict(),
            "warnings": self.nearest.warnings,
        }
