"""What an evaluation returns."""

from dataclasses import dataclass, field
from typing import Any

from npvopt._version import __version__
from npvopt.estimate.statistics import Distribution, Estimate
from npvopt.model.plan import Plan
from npvopt.model.study import Study

FORMAT = 1


class Result:
    """What all results share: JSON, figures and a notebook's display."""

    study: Study

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def figures(self) -> dict[str, Any]:
        """The report's figures for this result, as plotly figures by name."""
        from npvopt.report.notebook import figures

        return figures(self.study, self.to_dict())

    def _repr_html_(self) -> str:
        from npvopt.report.notebook import summary_html

        return summary_html(self.study, self.to_dict())


def header(command: str) -> dict[str, Any]:
    """The keys that open every JSON result."""
    return {"format": FORMAT, "command": command, "version": __version__}


@dataclass(frozen=True, kw_only=True)
class Evaluation(Result):
    """A plan's value. Money is discounted to time 0."""

    study: Study = field(repr=False)
    plan: Plan
    mean_npv: Estimate
    regret: Estimate
    reference_cost: Estimate
    plan_cost: Estimate
    std_npv: float
    quantiles: dict[str, float]
    cvar: float
    """The mean of the worst 5% of NPVs."""
    distribution: Distribution = field(repr=False, compare=False)
    method: str
    points: int
    replicates: int
    seed: int
    conditioning: bool
    randomization: str
    seconds: float = field(compare=False)
    difference: Estimate | None = None
    """In a comparison, this plan's mean NPV less the first plan's."""
    explanation: dict[str, Any] | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        estimates = ("mean_npv", "regret", "reference_cost", "plan_cost", "difference")
        settings = ("method", "points", "replicates", "seed", "conditioning", "randomization", "seconds")
        return {
            **header("evaluate"),
            **{name: getattr(self, name).to_dict() for name in estimates if getattr(self, name)},
            "std_npv": self.std_npv,
            "quantiles": dict(self.quantiles),
            "cvar": self.cvar,
            "plan": self.plan.to_dict(),
            **{name: getattr(self, name) for name in settings},
            "distribution": self.distribution.to_dict(),
            **({"explanation": self.explanation} if self.explanation else {}),
        }


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    """Several plans on the same points, each with its `difference` from the first."""

    study: Study = field(repr=False)
    plans: tuple[Evaluation, ...]

    def to_dict(self) -> dict[str, Any]:
        return {**header("compare"), "plans": [plan.to_dict() for plan in self.plans]}
