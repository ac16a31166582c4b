"""One law fitted to records: its parameters and coefficients, and how well the records tell them."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from npvopt.analysis.fitting.maximum import NoMaximum, covariance_of_average_unit, maximum
from npvopt.analysis.fitting.observations import Observations, Role
from npvopt.estimate.statistics import Estimate
from npvopt.model.laws import LAWS, Fitted, Law, age_at
from npvopt.support.arrays import Floats
from npvopt.support.errors import InputError, quoted

_Z = 1.959963984540054
_WIDEST = math.log(1_000) / _Z  # The standard error of a logarithm known only within a factor of 1,000 either way.
_WIDEST_GOMPERTZ_SHAPE = 40  # It is rightly uncertain by powers of ten, as it is the hazard carried back to age 0.
_LARGEST_LOG = 700  # Short of overflow.
_FARTHEST_MEDIAN = 1e6  # Times the ages on record.


def parameter_names(law: str) -> tuple[str, ...]:
    """In scipy's order: the shape, where the law has one, and then the scale."""
    return {"exponential": ("mean",), "lognormal": ("sigma", "median")}.get(law, ("shape", "scale"))


@dataclass(frozen=True, kw_only=True)
class LawFit:
    """A fitted law of lives, or of the rate of repairs. With covariates, it is that of a unit at which they are 0."""

    life: Law
    """With its parameters taken as exact."""
    role: Role = "life"
    parameters: dict[str, Estimate]
    """With Wald's intervals on their logarithms. One that was fixed has none."""
    coefficients: dict[str, Estimate] = field(default_factory=dict)
    """Of the covariates, named `COLUMN` or `COLUMN=word`. A unit's hazard is multiplied by exp(coefficient × value)."""
    uncertainty: dict[str, float]
    """The standard errors of the parameters' logarithms and their correlation, for the average unit in a study."""
    log_likelihood: float
    aic: float
    median_life: float
    """Of the average unit. For a rate, it is the median age at the first repair of one unit of length."""

    @property
    def rate(self) -> Law:
        """The same as `life`, by the name that a mode of repair gives it."""
        return self.life

    @property
    def values(self) -> dict[str, Any]:
        """The law's name and parameters."""
        return {"law": self.life.law, **self.life.parameters}

    @property
    def coefficient_values(self) -> Floats:
        return np.array([estimate.value for estimate in self.coefficients.values()])

    @property
    def uncertain_life(self) -> Law:
        """The law with its `uncertainty`, as a `Part` takes it."""
        return type(self.life).model_validate(dict(self.life) | {"uncertainty": self._typed_uncertainty(17)})

    @property
    def line(self) -> str:
        """The line to paste into a part, or into a mode of repair."""
        return self._line("")

    @property
    def uncertain_line(self) -> str:
        """The line to paste, so that a plan's risk counts the doubt about the law."""
        terms = ", ".join(f"{name} = {json.dumps(value)}" for name, value in self._typed_uncertainty(4).items())
        fitted = ", ".join(f"{name} = {count}" for name, count in self.life.fitted or ())
        return self._line(f", uncertainty = {{ {terms} }}, fitted = {{ {fitted} }}")

    def _typed_uncertainty(self, digits: int) -> dict[str, float | str]:
        # Near 1, a correlation's last digits decide how far the law can move.
        return {
            name: round(value, digits + 2) if name == "correlation" else f"{100 * value:.{digits}g}%"
            for name, value in self.uncertainty.items()
        }

    def _line(self, rest: str) -> str:
        values = "".join(f", {name} = {estimate.value:.6g}" for name, estimate in self.parameters.items())
        return f'{self.role} = {{ law = "{self.life.law}"{values}{rest} }}'


def known_point(law: str, fixed: Mapping[str, float]) -> Floats:
    return np.log([fixed.get(name, np.nan) for name in parameter_names(law)])


def fit_law(law: str, observed: Observations, fixed: Mapping[str, float]) -> LawFit:
    """Fit the parameters of `law` that are not `fixed`. Raises `NoMaximum` if the likelihood has no peak."""
    names = parameter_names(law)
    found = maximum(law, observed, known_point(law, fixed))
    parameters = {
        name: Estimate(fixed[name]) if name in fixed else _from_logarithm(log, math.sqrt(variance))
        for name, log, variance in zip(names, found.point.tolist(), found.covariance.diagonal(), strict=True)
    }
    terms = [name for covariate in observed.covariates for name in covariate.names]
    coefficients = {
        name: Estimate(value, error, low=value - _Z * error, high=value + _Z * error)
        for name, value, error in zip(
            terms, found.coefficients.tolist(), found.coefficient_errors.tolist(), strict=True
        )
    }

    # Not validated, since the most likely law is shown even where no study would take it.
    values: dict[str, Any] = {name: estimate.value for name, estimate in parameters.items()}
    fitted = Fitted(failures=observed.count, units=int(observed.stretches.quantity.sum()))
    life = LAWS[law].model_construct(**values, fitted=fitted)

    with np.errstate(all="ignore"):
        median = age_at(life, math.log(2) / np.exp(observed.average_terms @ found.coefficients))
    return LawFit(
        life=life,
        role=observed.role,
        parameters=parameters,
        coefficients=coefficients,
        uncertainty=_uncertainty(names, covariance_of_average_unit(law, observed, found)),
        log_likelihood=found.log_likelihood,
        aic=2 * (len(names) - len(fixed) + len(terms)) - 2 * found.log_likelihood,
        median_life=min(float(median), math.exp(_LARGEST_LOG)),
    )


def highest(fit: LawFit, observed: Observations) -> float:
    """The log-likelihood that the same law, with the same parameters fixed, reaches with other covariates."""
    fixed = {name: estimate.value for name, estimate in fit.parameters.items() if estimate.stderr is None}
    try:
        return maximum(fit.life.law, observed, known_point(fit.life.law, fixed)).log_likelihood
    except NoMaximum as error:
        return error.height  # The likelihood levels off at the edge of the family.


def _from_logarithm(log: float, error: float) -> Estimate:
    low, high = (math.exp(min(log + side * _Z * error, _LARGEST_LOG)) for side in (-1, 1))
    return Estimate(math.exp(log), math.exp(log) * error, low, high)


def _uncertainty(names: tuple[str, ...], covariance: Floats) -> dict[str, float]:
    errors = {
        name: math.sqrt(variance) for name, variance in zip(names, covariance.diagonal(), strict=True) if variance
    }
    if len(errors) == 2:
        errors["correlation"] = float(covariance[0, 1]) / math.prod(errors.values())
    return errors


def weakness(fit: LawFit, observed: Observations) -> str | None:
    """Why the records cannot support the fitted parameters, if they cannot."""
    widest = {"shape": _WIDEST_GOMPERTZ_SHAPE} if fit.life.law == "gompertz" else {}
    if loose := [name for name in fit.parameters if fit.uncertainty.get(name, 0) > widest.get(name, _WIDEST)]:
        return f"The records leave its {' and '.join(loose)} open by a factor of over 1,000."
    for (name, estimate), spread in zip(fit.coefficients.items(), observed.design.terms.std(axis=0), strict=True):
        if (estimate.stderr or 0) * spread > _WIDEST:
            return f"The records leave the effect of {quoted(name)} open by a factor of over 1,000."
    try:
        type(fit.life).model_validate(fit.values)
    except InputError as error:
        far = " It is that of a unit whose covariates are 0: give each an --origin." if fit.coefficients else ""
        return f"Its {error.problems[0].location[0]} is beyond any that a study takes.{far}"
    if not observed.events.age.min() / _FARTHEST_MEDIAN < fit.median_life < observed.oldest * _FARTHEST_MEDIAN:
        return f"Its scale puts the median life at {fit.median_life:.2g} years, which the records cannot support."
    return None
