"""What an evaluation returns."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from npvopt.estimate.statistics import Distribution, Estimate
from npvopt.model.breaches import broken_limits, worded
from npvopt.model.checks.advice import warnings
from npvopt.model.costs import yearly_spend
from npvopt.model.fleet import Fleet
from npvopt.model.limits import EXPECTED, Row
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.model.study import Study
from npvopt.model.usage import Breach
from npvopt.model.verdict import Verdict, regret_verdict
from npvopt.parallel.stored import header

_MOST_BROKEN_LIMITS = 12


class Result:
    """What all results share: JSON, tables, figures and a notebook's display."""

    study: Study

    @property
    def warnings(self) -> list[str]:
        """Sentences on what was assumed or looks unmeant, from the reading of the files on."""
        return warnings(Fleet(self.study), Plan())

    def to_dict(self) -> dict[str, Any]:
        """The result as the command's `--json` prints it."""
        raise NotImplementedError

    def figures(self) -> dict[str, Any]:
        """The report's figures for this result, as plotly figures by name."""
        from npvopt.report.notebook import figures

        return figures(self.study, self.to_dict())

    def tables(self) -> dict[str, dict[str, list[Any]]]:
        """The result's tables by name, as columns that `pandas.DataFrame` and `polars.DataFrame` take as they are."""
        from npvopt.report.columns import result_tables

        return result_tables(self.to_dict())

    def _repr_html_(self) -> str:
        from npvopt.report.notebook import summary_html

        return summary_html(self.study, self.to_dict())


@dataclass(frozen=True, kw_only=True)
class Evaluation(Result):
    """A plan's value. Money is discounted to time 0."""

    study: Study = field(repr=False)
    fleet: Fleet = field(repr=False, compare=False)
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
    limits: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """For each of the study's `[[limits]]`, its `periods`: the `bound`, the plan's `value`, and if it is `kept`."""
    method: str
    points: int
    replicates: int
    seed: int
    conditioning: bool
    randomization: str
    seconds: float = field(compare=False)
    difference: Estimate | None = None
    """In a comparison, this plan's mean NPV less the first plan's."""
    law_uncertainty: dict[str, Any] | None = None
    """With uncertain laws, the `quantiles` of the mean NPV given the laws: what the plan may really be worth."""
    explanation: dict[str, Any] | None = field(default=None, repr=False)

    @cached_property
    def spend(self) -> list[float]:
        """What the plan spends in each year, as a budget counts it."""
        spent = yearly_spend(self.fleet, schedule(self.fleet, self.plan))
        return [spent.get(year, 0.0) for year in range(math.ceil(self.fleet.horizon))]

    @property
    def regret_verdict(self) -> Verdict | None:
        """Whether the regret is "within" its limit, "over" it or "undecided". None where there is no limit."""
        return regret_verdict(self.regret.to_dict(), self.study.search.max_regret)

    @property
    def warnings(self) -> list[str]:
        """Sentences on what was assumed or looks unmeant, and on the limits that the plan breaks."""
        return [*warnings(self.fleet, self.plan), *limits_broken(self)]

    def to_dict(self) -> dict[str, Any]:
        estimates = ("mean_npv", "regret", "reference_cost", "plan_cost", "difference")
        settings = ("method", "points", "replicates", "seed", "conditioning", "randomization", "seconds")
        return {
            **header("evaluate"),
            **{name: getattr(self, name).to_dict() for name in estimates if getattr(self, name)},
            "regret_verdict": self.regret_verdict,
            "std_npv": self.std_npv,
            "quantiles": dict(self.quantiles),
            "cvar": self.cvar,
            "plan": self.plan.to_dict(),
            "start_year": self.study.start_year,
            "spend": list(self.spend),
            "limits": self.limits,
            **{name: getattr(self, name) for name in settings},
            "warnings": self.warnings,
            "distribution": self.distribution.to_dict(),
            **{name: getattr(self, name) for name in ("law_uncertainty", "explanation") if getattr(self, name)},
        }


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    """Several plans on the same points, each with its `difference` from the first."""

    study: Study = field(repr=False)
    plans: tuple[Evaluation, ...]

    def to_dict(self) -> dict[str, Any]:
        return {**header("compare"), "plans": [plan.to_dict() for plan in self.plans], "warnings": self.warnings}


def limits_broken(result: Evaluation) -> list[str]:
    """A sentence for each limit that the plan breaks, those on risk included."""
    search = result.study.search
    broken = broken_limits(result.fleet, result.plan)
    for index, limit in enumerate(result.limits):
        for period in limit["periods"] if result.fleet.limits[index].measure in EXPECTED else ():
            if not period["kept"]:
                row = Row(index, float(period["first_year"]))
                broken.append(worded(result.fleet, Breach(row, period["value"], period["bound"])))
    if len(broken) > _MOST_BROKEN_LIMITS + 1:
        broken[_MOST_BROKEN_LIMITS:] = [f"The plan breaks {len(broken) - _MOST_BROKEN_LIMITS:,} more limits."]
    if search.max_regret is not None and result.regret_verdict != "within":
        verdict = "is above" if result.regret_verdict == "over" else "is not certain to be within"
        broken.append(f"The regret {verdict} the max_regret of {100 * search.max_regret:.6g}%.")
    if (floor := search.min_cvar) and (cvar := result.distribution.cvar(floor.level)) < floor.value:
        broken.append(
            f"The mean of the plan's worst {100 * floor.level:.6g}% of NPVs is {float(f'{cvar:.4g}'):,.10g}, "
            f"under the min_cvar of {floor.value:,.10g}."
        )
    return broken
