"""What a fit returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from npvopt.analysis.fitting.curves import expected_curve, mean_cumulative_function, yearly_counts
from npvopt.analysis.fitting.fits import LawFit
from npvopt.analysis.fitting.lifetimes import Lifetimes, kaplan_meier
from npvopt.analysis.fitting.observations import Observations
from npvopt.analysis.fitting.ranking import Ranking
from npvopt.estimate.results import Result, header
from npvopt.model.laws import Law
from npvopt.support.errors import InputError

_CURVE_POINTS = 200
_BEYOND_THE_OLDEST = 1.15  # How far a life's curve is drawn.


@dataclass(frozen=True, kw_only=True)
class Fit(Result):
    """The laws fitted to one set of records: of the units' lives, of the rate of their repairs, or of both."""

    of_lives: Ranking | None = None
    of_repairs: Ranking | None = None
    lives: Lifetimes = field(repr=False, compare=False)
    length_unit: str | None = None
    """What the rate is for one of: "km", or "unit of length" if the records do not say. None with no lengths."""
    factors: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    """With covariates, under "life" and "rate", each named unit's factor on the hazard of the best law."""
    doubt: str | None = field(default=None, repr=False)
    """A warning that the rows of the log were not told apart. It heads the others, and goes wherever a law does."""
    warnings: tuple[str, ...] = ()  # type: ignore[assignment]
    readings: tuple[str, ...] = ()
    """Sentences on how the records were read: above all, which units were taken to have failed."""
    reading: dict[str, Any] = field(default_factory=dict, repr=False)
    """Every decision that was taken in reading the records and their register, as data."""
    study: Any = field(default=None, repr=False)

    @property
    def fits(self) -> tuple[LawFit, ...]:
        """The laws of a life that could be fitted, best first."""
        return self.of_lives.fits if self.of_lives else ()

    @property
    def repair_fits(self) -> tuple[LawFit, ...]:
        """The laws of the rate of repairs that could be fitted, best first."""
        return self.of_repairs.fits if self.of_repairs else ()

    @property
    def not_fitted(self) -> dict[str, str]:
        """Why each of the other laws of a life could not be fitted."""
        return self.of_lives.not_fitted if self.of_lives else {}

    @property
    def life(self) -> Law:
        """The best law, as a `Part` takes it."""
        return _best(self.fits, "life", "rate").life

    @property
    def uncertain_life(self) -> Law:
        """The best law with the uncertainty of its parameters, as a `Part` takes it."""
        return _best(self.fits, "life", "rate").uncertain_life

    @property
    def rate(self) -> Law:
        """The best law of repairs, as a `Repair` takes it."""
        return _best(self.repair_fits, "rate", "life").life

    @property
    def uncertain_rate(self) -> Law:
        """The best law of repairs with the uncertainty of its parameters, as a `Repair` takes it."""
        return _best(self.repair_fits, "rate", "life").uncertain_life

    def to_dict(self) -> dict[str, Any]:
        lives = self.lives
        time, survival = kaplan_meier(lives)
        return {
            **header("fit"),
            "fits": _fits(self.of_lives),
            "not_fitted": _not_fitted(self.of_lives),
            "repair_fits": _fits(self.of_repairs),
            "readings": list(self.readings),
            "reading": self.reading,
            "doubt": self.doubt,
            "warnings": list(self.warnings),
            "units": int(lives.quantity.sum()),
            "failures": lives.failures,
            "found_at_inspections": int(lives.quantity[lives.inspected].sum()),
            "truncated": int(lives.quantity[lives.entry > 0].sum()),
            "kaplan_meier": {"time": time.tolist(), "survival": survival.tolist()},
            "repairs": _repairs(self.of_repairs, self.length_unit) if self.of_repairs else None,
            "factors": self.factors,
        }


def _best(fits: tuple[LawFit, ...], wanted: str, other: str) -> LawFit:
    if not fits:
        raise InputError(f"these records give no {wanted}. Use the fit's {other}, or see its warnings.")
    return fits[0]


def _not_fitted(ranking: Ranking | None) -> list[dict[str, str]]:
    return [{"law": law, "reason": reason} for law, reason in (ranking.not_fitted if ranking else {}).items()]


def _fits(ranking: Ranking | None) -> list[dict[str, Any]]:
    return [_fit(fit, ranking) for fit in ranking.fits] if ranking else []


def _fit(fit: LawFit, ranking: Ranking) -> dict[str, Any]:
    tests = ranking.tests if fit is ranking.fits[0] else ()
    return {
        fit.role: fit.values,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "parameters": {name: estimate.to_dict() for name, estimate in fit.parameters.items()},
        "coefficients": {name: estimate.to_dict() for name, estimate in fit.coefficients.items()},
        "covariates": _covariates(ranking.observed),
        "likelihood_ratio_tests": [test._asdict() for test in tests],
        "uncertainty": fit.uncertainty,
        "median_life": fit.median_life,
        "line": fit.line,
        "uncertain_line": fit.uncertain_line,
        "curve": _curve(fit, ranking.observed),
    }


def _covariates(observed: Observations) -> list[dict[str, Any]]:
    """Each one's words in order, or the range of its numbers."""
    return [
        {"column": each.column, "levels": list(each.levels)}
        if each.levels
        else {
            "column": each.column,
            "range": [float(each.values.min()), float(each.values.max())],
            "origin": each.origin,
        }
        for each in observed.covariates
    ]


def _curve(fit: LawFit, observed: Observations) -> dict[str, list[float]]:
    """Like the records' own curve, it starts at the youngest age observed."""
    reach = _BEYOND_THE_OLDEST if fit.role == "life" else 1
    ages = np.linspace(observed.stretches.entry.min(), reach * observed.oldest, _CURVE_POINTS)
    hazards = expected_curve(fit, observed, ages)
    if fit.role == "life":
        return {"time": ages.tolist(), "survival": np.exp(-hazards).tolist()}
    return {"time": ages.tolist(), "mean": hazards.tolist()}


def _repairs(ranking: Ranking, length_unit: str | None) -> dict[str, Any]:
    observed = ranking.observed
    time, mean = mean_cumulative_function(observed)
    by_year = yearly_counts(ranking.fits[0], observed)
    return {
        "count": observed.count,
        "units": int(observed.stretches.quantity.sum()),
        "exposure": observed.exposure,
        "length_unit": length_unit,
        "not_fitted": _not_fitted(ranking),
        "mean_cumulative_function": {"time": time.tolist(), "mean": mean.tolist()},
        "by_year": by_year and by_year._asdict(),
    }
