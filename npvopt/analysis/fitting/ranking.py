"""Lifetime laws fitted to records, ranked by AIC, with a plain statement where the records cannot support one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from npvopt.analysis.fitting.lifetimes import Lifetimes, kaplan_meier
from npvopt.analysis.fitting.likelihood import NoMaximum, maximum
from npvopt.estimate.results import Result, header
from npvopt.estimate.statistics import Estimate
from npvopt.model.errors import InputError
from npvopt.model.laws import LAWS, Law, log_survival, wears_out

_Z = 1.959963984540054
_FEW_FAILURES = 10
_WIDEST = math.log(1_000) / _Z  # The standard error of a logarithm known only within a factor of 1,000 either way.
_PARAMETERS = {"exponential": ("mean",), "lognormal": ("sigma", "median")}  # In scipy's order, if not shape and scale.


@dataclass(frozen=True, kw_only=True)
class LawFit:
    life: Law
    parameters: dict[str, Estimate]
    log_likelihood: float
    aic: float
    median_life: float

    @property
    def line(self) -> str:
        """The line to paste into a part."""
        values = "".join(f", {name} = {estimate.value:.6g}" for name, estimate in self.parameters.items())
        return f'life = {{ law = "{self.life.law}"{values} }}'


@dataclass(frozen=True, kw_only=True)
class Fit(Result):
    """`fits` has the laws that could be fitted, best first, and `not_fitted` says why the others could not."""

    fits: tuple[LawFit, ...]
    not_fitted: dict[str, str]
    warnings: tuple[str, ...] = ()  # type: ignore[assignment]
    lives: Lifetimes = field(repr=False, compare=False)
    study: Any = field(default=None, repr=False)

    @property
    def life(self) -> Law:
        """The best law, as a `Part` takes it."""
        return self.fits[0].life

    def to_dict(self) -> dict[str, Any]:
        lives = self.lives
        time, survival = kaplan_meier(lives)
        ages = np.linspace(time[0], time[-1] * 1.15, 200)
        return {
            **header("fit"),
            "fits": [self._describe(each, ages) for each in self.fits],
            "not_fitted": [{"law": law, "reason": reason} for law, reason in self.not_fitted.items()],
            "warnings": list(self.warnings),
            "units": int(lives.quantity.sum()),
            "failures": lives.failures,
            "truncated": int(lives.quantity[lives.entry > 0].sum()),
            "kaplan_meier": {"time": time.tolist(), "survival": survival.tolist()},
        }

    def _describe(self, fit: LawFit, ages: Any) -> dict[str, Any]:
        logs = log_survival(fit.life, ages)
        return {
            "life": fit.life.model_dump(),
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "parameters": {name: estimate.to_dict() for name, estimate in fit.parameters.items()},
            "median_life": fit.median_life,
            "line": fit.line,
            # Like Kaplan–Meier's, the curve is that of a unit still working at the youngest age observed.
            "curve": {"time": ages.tolist(), "survival": np.exp(logs - logs[0]).tolist()},
        }


def fit_lifetimes(lives: Lifetimes, law: str | None = None) -> Fit:
    """Fit one law, or all six. Raises `InputError` if none can be fitted."""
    _check_enough(lives, law)
    fits, reasons = [], {}
    for name in [law] if law else LAWS:
        try:
            fits.append(_fit_law(name, lives))
        except ValueError as error:
            reasons[name] = str(error)
    if not fits:
        raise InputError(*(f"the {name} law cannot be fitted. {reason}" for name, reason in reasons.items()))
    fits.sort(key=lambda each: each.aic)
    return Fit(fits=tuple(fits), not_fitted=reasons, warnings=tuple(_cautions(lives, fits[0])), lives=lives)


def _check_enough(lives: Lifetimes, law: str | None) -> None:
    failures, ages = lives.failures, lives.time[lives.failed]
    if not failures:
        bound = f" If the hazard is constant, the mean life is above {lives.exposure / 2.996:.3g} years (95% sure)."
        raise InputError(
            "the records hold no failure, so no law can be fitted." + bound * (lives.exposure > 0) + " "
            "Add failures, or take a law from similar equipment."
        )
    if not lives.exposure > 0:
        raise InputError("no unit was watched for any length of time. Check the ages at which observation began.")
    if law != "exponential" and ages.max() - ages.min() <= 1e-9 * ages.max():
        what = "a single failure" if failures == 1 else f"{failures:,} failures, all tied at the age of {ages[0]:.4g}"
        raise InputError(
            f"the records hold {what}, which cannot tell how lives are spread. "
            "Add failures at other ages or, if you know the hazard to be constant, ask for the exponential law."
        )


def _fit_law(law: str, lives: Lifetimes) -> LawFit:
    names = _PARAMETERS.get(law, ("shape", "scale"))
    doubt = "Its hazard can only rise, and that of the records may not." if law == "gompertz" else "Try another law."
    try:
        point, covariance, log_likelihood = maximum(law, lives)
    except NoMaximum:
        raise ValueError(f"The optimiser did not converge: it found no peak in the likelihood. {doubt}") from None
    errors = np.sqrt(covariance.diagonal())
    # Gompertz's shape is rightly uncertain by powers of ten, as it is the hazard carried back to age 0.
    if errors[-1] > _WIDEST or errors[0] > (40 if law == "gompertz" else _WIDEST):
        raise ValueError(f"The records leave its parameters open by a factor of over 1,000. {doubt}")
    parameters = {
        name: Estimate(math.exp(log), math.exp(log) * error, math.exp(log - _Z * error), math.exp(log + _Z * error))
        for name, log, error in zip(names, point.tolist(), errors.tolist(), strict=True)
    }
    try:
        life = LAWS[law].model_validate({name: estimate.value for name, estimate in parameters.items()})
    except InputError:
        raise ValueError("Its best parameters are beyond any that a study takes. Try another law.") from None
    median = float(life.distribution().median())
    if not lives.time.min() / 1e6 < median < lives.time.max() * 1e6:
        raise ValueError(f"Its median life would be {median:.2g} years, which the records cannot support.")
    aic = 2 * len(names) - 2 * log_likelihood
    return LawFit(life=life, parameters=parameters, log_likelihood=log_likelihood, aic=aic, median_life=median)


def _cautions(lives: Lifetimes, best: LawFit) -> Iterator[str]:
    failures, oldest, youngest = lives.failures, lives.time.max(), lives.entry.min()
    if failures < _FEW_FAILURES:
        few = "a single failure" if failures == 1 else f"only {failures} failures"
        yield f"The fit rests on {few}, so it is rough, and its intervals are too narrow if anything."
    if lives.failed.all():
        yield "Every unit on record failed. If others still worked, add them: without them lives look shorter."
    if best.median_life > 1.5 * oldest:
        yield (
            f"The median life, {best.median_life:,.4g} years, is well beyond the oldest age observed, {oldest:,.4g}: "
            "from there on the law is an extrapolation."
        )
    if best.median_life < youngest:
        yield f"No unit was watched before the age of {youngest:,.4g}, yet by this law most fail sooner: doubt it."
    if oldest > 500:
        yield f'Ages reach {oldest:,.0f} years. If they are in another unit, put it in the header: "time (hours)".'
    if not wears_out(best.life):
        yield f"By the {best.life.law} law the hazard does not rise with age: a new unit is no safer than an old one."
