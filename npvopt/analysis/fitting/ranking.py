"""Lifetime laws fitted to records, ranked by AIC, with a plain statement where the records cannot support one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from npvopt.analysis.fitting.fits import LawFit, fit_law, parameter_names, weakness
from npvopt.analysis.fitting.lifetimes import Floats, Lifetimes, kaplan_meier
from npvopt.analysis.fitting.likelihood import NoMaximum
from npvopt.estimate.results import Result, header
from npvopt.model.laws import LAWS, Law, log_survival, wears_out
from npvopt.support.errors import InputError

_CLOSE_AIC = 2  # Laws within this much AIC of one another are about as well supported.
_FEW_FAILURES = 10
_HAZARD_AT_5_PERCENT = 2.996  # With this much cumulative hazard in all, seeing no failure has a chance of 5%.


@dataclass(frozen=True, kw_only=True)
class Fit(Result):
    """The laws fitted to one set of records."""

    fits: tuple[LawFit, ...]
    """The laws that could be fitted, best first."""
    not_fitted: dict[str, str]
    """Why each of the others could not."""
    warnings: tuple[str, ...] = ()  # type: ignore[assignment]
    readings: tuple[str, ...] = ()
    """Sentences on how the records were read: above all, which units were taken to have failed."""
    lives: Lifetimes = field(repr=False, compare=False)
    study: Any = field(default=None, repr=False)

    @property
    def life(self) -> Law:
        """The best law, as a `Part` takes it."""
        return self.fits[0].life

    @property
    def uncertain_life(self) -> Law:
        """The best law with the uncertainty of its parameters, as a `Part` takes it."""
        return self.fits[0].uncertain_life

    def to_dict(self) -> dict[str, Any]:
        lives = self.lives
        time, survival = kaplan_meier(lives)
        ages = np.linspace(time[0], time[-1] * 1.15, 200)
        return {
            **header("fit"),
            "fits": [_describe(each, ages) for each in self.fits],
            "not_fitted": [{"law": law, "reason": reason} for law, reason in self.not_fitted.items()],
            "readings": list(self.readings),
            "warnings": list(self.warnings),
            "units": int(lives.quantity.sum()),
            "failures": lives.failures,
            "found_at_inspections": int(lives.quantity[lives.inspected].sum()),
            "truncated": int(lives.quantity[lives.entry > 0].sum()),
            "kaplan_meier": {"time": time.tolist(), "survival": survival.tolist()},
        }


def _describe(fit: LawFit, ages: Floats) -> dict[str, Any]:
    logs = log_survival(fit.life, ages)
    return {
        "life": fit.values,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "parameters": {name: estimate.to_dict() for name, estimate in fit.parameters.items()},
        "uncertainty": fit.uncertainty,
        "median_life": fit.median_life,
        "line": fit.line,
        "uncertain_line": fit.uncertain_line,
        # Like Kaplan–Meier's, the curve is that of a unit still working at the youngest age observed.
        "curve": {"time": ages.tolist(), "survival": np.exp(logs - logs[0]).tolist()},
    }


def fit_lifetimes(lives: Lifetimes, law: str | None = None, fixed: Mapping[str, float] | None = None) -> Fit:
    """Fit all six laws, or one, which may have a `fixed` parameter. Raises `InputError` if none can be fitted.

    A law whose parameters the records leave open is dropped, unless they clearly prefer it to a constant hazard:
    that would leave a law which they reject as the best.
    """
    fixed = fixed or {}
    _check_enough(lives, law, fixed)
    fits, reasons, doubts, peakless = [], {}, [], {}
    for name in [law] if law else LAWS:
        mend = "Try another law."
        if name == "gompertz":
            mend = "Its hazard can only rise, and that of the records may not."
        try:
            fit = fit_law(name, lives, fixed)
        except NoMaximum as error:
            reasons[name] = f"The optimiser did not converge: it found no peak in the likelihood. {mend}"
            peakless[name] = 2 * len(parameter_names(name)) - 2 * error.height
            continue
        if weak := weakness(fit, lives):
            if not fixed and not _beats_a_constant_hazard(fit, lives):
                reasons[name] = f"{weak} {mend}"
                continue
            doubts.append(f"Trust the {name} law only up to the oldest age observed, {lives.time.max():,.4g}. {weak}")
        fits.append(fit)
    if not fits:
        raise InputError(*(f"the {name} law cannot be fitted. {reason}" for name, reason in reasons.items()))
    best, *_ = fits = sorted(fits, key=lambda each: each.aic)
    if better := [name for name, aic in peakless.items() if aic < best.aic - _CLOSE_AIC]:
        doubts.append(
            f"Doubt the {best.life.law} law: the records clearly prefer the {' or '.join(better)}, but cannot tell "
            "its parameters. Add failures, or fix a parameter that you know."
        )
    return Fit(fits=tuple(fits), not_fitted=reasons, warnings=(*_cautions(lives, best), *doubts), lives=lives)


def _beats_a_constant_hazard(fit: LawFit, lives: Lifetimes) -> bool:
    try:
        return fit.life.law == "exponential" or fit.aic < fit_law("exponential", lives, {}).aic - _CLOSE_AIC
    except NoMaximum:
        return True


def _check_enough(lives: Lifetimes, law: str | None, fixed: Mapping[str, float]) -> None:
    failures, ages = lives.failures, lives.midpoints().time[lives.failed]
    if not failures:
        bound = _lower_bound(lives, fixed.get("shape") if law == "weibull" else None) if lives.exposure > 0 else ""
        raise InputError(
            f"the records hold no failure, so no law can be fitted. {bound}"
            "Add failures, or take a law from similar equipment."
        )
    if not lives.exposure > 0:
        raise InputError("no unit was watched for any length of time. Check the ages at which observation began.")
    if not lives.last_working.any():
        raise InputError("no unit was ever seen working, so lives could be as short as any. Add the units that were.")
    if law != "exponential" and not fixed and ages.max() - ages.min() <= 1e-9 * ages.max():
        when = "in one interval" if lives.inspected.any() else f"tied at the age of {ages[0]:.4g}"
        what = "a single failure" if failures == 1 else f"{failures:,} failures, all {when}"
        raise InputError(
            f"the records hold {what}, which cannot tell how lives are spread. Add failures at other ages, or give "
            "a shape that you know: --law weibull --fix shape=3, or the exponential law for a constant hazard."
        )


def _lower_bound(lives: Lifetimes, shape: float | None) -> str:
    """What records with no failure still say, given a Weibull shape (Nelson, 1985) or else a constant hazard."""
    power, oldest = shape or 1.0, lives.time.max()
    total = lives.quantity @ ((lives.time / oldest) ** power - (lives.entry / oldest) ** power)
    with np.errstate(over="ignore"):
        bound = oldest * (total / _HAZARD_AT_5_PERCENT) ** (1 / power)
    claim = "With that shape, the scale" if shape else "If the hazard is constant, the mean life"
    return f"{claim} is above {bound:.3g} years (95% sure). "


def _cautions(lives: Lifetimes, best: LawFit) -> Iterator[str]:
    failures, oldest, youngest = lives.failures, lives.time.max(), lives.entry.min()
    if failures < _FEW_FAILURES:
        few = "a single failure" if failures == 1 else f"only {failures} failures"
        yield f"The fit rests on {few}, so it is rough, and its intervals are too narrow if anything."
    if lives.failed.all():
        yield (
            "Every unit on record failed. If others still worked, add them or give their register: "
            "without them lives look shorter."
        )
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
