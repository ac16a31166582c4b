"""One lifetime law fitted to records: its parameters, and how well the records tell them."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from npvopt.analysis.fitting.lifetimes import Lifetimes
from npvopt.analysis.fitting.likelihood import maximum
from npvopt.estimate.statistics import Estimate
from npvopt.model.laws import LAWS, Fitted, Law, median_life
from npvopt.support.errors import InputError

_Z = 1.959963984540054
_WIDEST = math.log(1_000) / _Z  # The standard error of a logarithm known only within a factor of 1,000 either way.
_WIDEST_GOMPERTZ_SHAPE = 40  # It is rightly uncertain by powers of ten, as it is the hazard carried back to age 0.
_LARGEST_LOG = 700  # Short of overflow.


def parameter_names(law: str) -> tuple[str, ...]:
    """In scipy's order: the shape, where the law has one, and then the scale."""
    return {"exponential": ("mean",), "lognormal": ("sigma", "median")}.get(law, ("shape", "scale"))


@dataclass(frozen=True, kw_only=True)
class LawFit:
    """A fitted law. `life` takes its parameters as exact, and `uncertain_life` does not."""

    life: Law
    parameters: dict[str, Estimate]
    """With Wald's intervals on their logarithms. One that was fixed has none."""
    uncertainty: dict[str, float]
    """The standard errors of the parameters' logarithms, and their correlation, as a study takes them."""
    log_likelihood: float
    aic: float
    median_life: float

    @property
    def values(self) -> dict[str, Any]:
        """The law's name and parameters."""
        return {"law": self.life.law, **self.life.parameters}

    @property
    def uncertain_life(self) -> Law:
        """The law with its `uncertainty`, as a `Part` takes it."""
        return type(self.life).model_validate(dict(self.life) | {"uncertainty": self._typed_uncertainty(17)})

    @property
    def line(self) -> str:
        """The line to paste into a part."""
        return self._line("")

    @property
    def uncertain_line(self) -> str:
        """The line to paste into a part, so that a plan's risk counts the doubt about the law."""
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
        return f'life = {{ law = "{self.life.law}"{values}{rest} }}'


def fit_law(law: str, lives: Lifetimes, fixed: Mapping[str, float]) -> LawFit:
    """Fit the parameters of `law` that are not `fixed`. Raises `NoMaximum` if the likelihood has no peak."""
    names = parameter_names(law)
    point, covariance, log_likelihood = maximum(law, lives, np.log([fixed.get(name, np.nan) for name in names]))
    errors = dict(zip(names, np.sqrt(covariance.diagonal()).tolist(), strict=True))
    parameters = {
        name: Estimate(fixed[name]) if name in fixed else _estimate(log, errors[name])
        for name, log in zip(names, point.tolist(), strict=True)
    }
    uncertainty = {name: error for name, error in errors.items() if name not in fixed}
    if len(uncertainty) == 2:
        uncertainty["correlation"] = float(covariance[0, 1]) / math.prod(errors.values())
    # Not validated, since the most likely law is shown even where no study would take it.
    values: dict[str, Any] = {name: estimate.value for name, estimate in parameters.items()}
    life = LAWS[law].model_construct(**values, fitted=Fitted(failures=lives.failures, units=int(lives.quantity.sum())))
    median = min(median_life(life), math.exp(_LARGEST_LOG))
    return LawFit(
        life=life,
        parameters=parameters,
        uncertainty=uncertainty,
        log_likelihood=log_likelihood,
        aic=2 * (len(names) - len(fixed)) - 2 * log_likelihood,
        median_life=median,
    )


def _estimate(log: float, error: float) -> Estimate:
    low, high = (math.exp(min(log + side * _Z * error, _LARGEST_LOG)) for side in (-1, 1))
    return Estimate(math.exp(log), math.exp(log) * error, low, high)


def weakness(fit: LawFit, lives: Lifetimes) -> str | None:
    """Why the records cannot support the fitted parameters, if they cannot."""
    widest = {"shape": _WIDEST_GOMPERTZ_SHAPE} if fit.life.law == "gompertz" else {}
    if loose := [name for name in fit.parameters if fit.uncertainty.get(name, 0) > widest.get(name, _WIDEST)]:
        return f"The records leave its {' and '.join(loose)} open by a factor of over 1,000."
    try:
        type(fit.life).model_validate(fit.values)
    except InputError as error:
        return f"Its {error.problems[0].location[0]} is beyond any that a study takes."
    if not lives.time.min() / 1e6 < fit.median_life < lives.time.max() * 1e6:
        return f"Its scale puts the median life at {fit.median_life:.2g} years, which the records cannot support."
    return None
