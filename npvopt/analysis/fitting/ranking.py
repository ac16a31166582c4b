"""Laws fitted to one set of observations and ranked by AIC, with a plain statement where these cannot support one."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from npvopt.analysis.fitting.covariates import check_covariates
from npvopt.analysis.fitting.fits import LawFit, fit_law, highest, parameter_names, weakness
from npvopt.analysis.fitting.maximum import NoMaximum
from npvopt.analysis.fitting.observations import Observations
from npvopt.model.laws import LAWS, wears_out
from npvopt.support.errors import InputError, quoted
from npvopt.support.words import several

_CLOSE_AIC = 2  # Laws within this much AIC of one another are about as well supported.
_FEW_EVENTS = 10
_HAZARD_AT_5_PERCENT = 2.996  # With this much cumulative hazard in all, seeing no failure has a chance of 5%.
_FAR_BEYOND = 1.5  # Times the oldest age observed.
_IMPLAUSIBLE_AGE = 500
_FAR_FROM_ORIGIN = 20  # Standard deviations.


class RatioTest(NamedTuple):
    """The likelihood-ratio test of a covariate: whether the law fits better with it than chance would make it."""

    column: str
    statistic: float
    """Twice what it adds to the log-likelihood."""
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, kw_only=True)
class Ranking:
    fits: tuple[LawFit, ...]
    """The laws that could be fitted, best first."""
    not_fitted: dict[str, str]
    """Why each of the others could not."""
    tests: tuple[RatioTest, ...]
    """Of each covariate, under the best law."""
    warnings: tuple[str, ...] = field(repr=False)
    observed: Observations = field(repr=False, compare=False)


def rank_laws(observed: Observations, law: str | None = None, fixed: Mapping[str, float] | None = None) -> Ranking:
    """Fit all six laws, or one, which may have a `fixed` parameter. Raises `InputError` if none can be fitted.

    A law whose parameters the records leave open is dropped, unless they clearly prefer it to a constant hazard:
    that would leave a law which they reject as the best.
    """
    fixed = fixed or {}
    _check_enough(observed, law, fixed)
    check_covariates(observed.covariates, observed.counts, observed.noun)
    fits: list[LawFit] = []
    reasons: dict[str, str] = {}
    doubts: list[str] = []
    aic_of_peakless: dict[str, float] = {}
    for name in [law] if law else LAWS:
        mend = (
            "Its hazard can only rise, and that of the records may not." if name == "gompertz" else "Try another law."
        )
        try:
            fit = fit_law(name, observed, fixed)
        except NoMaximum as error:
            reasons[name] = f"The optimiser did not converge: it found no peak in the likelihood. {mend}"
            aic_of_peakless[name] = 2 * (len(parameter_names(name)) + len(observed.average_terms)) - 2 * error.height
            continue
        if weak := weakness(fit, observed):
            if not fixed and not _beats_a_constant_hazard(fit, observed):
                reasons[name] = f"{weak} {mend}"
                continue
            doubts.append(f"Trust the {name} law only up to the oldest age observed, {observed.oldest:,.4g}. {weak}")
        fits.append(fit)
    if not fits:
        raise InputError(*(f"the {name} law cannot be fitted. {reason}" for name, reason in reasons.items()))

    fits.sort(key=lambda each: each.aic)
    best = fits[0]
    if better := [name for name, aic in aic_of_peakless.items() if aic < best.aic - _CLOSE_AIC]:
        doubts.append(
            f"Doubt the {best.life.law} law: the records clearly prefer the {' or '.join(better)}, but cannot tell "
            f"its parameters. Add {observed.noun}s, or fix a parameter that you know."
        )
    return Ranking(
        fits=tuple(fits),
        not_fitted=reasons,
        tests=tuple(_ratio_tests(best, observed)),
        warnings=(*_cautions(observed, best), *doubts),
        observed=observed,
    )


def _ratio_tests(fit: LawFit, observed: Observations) -> Iterator[RatioTest]:
    for covariate in observed.covariates:
        statistic = max(2 * (fit.log_likelihood - highest(fit, observed.without(covariate.column))), 0.0)
        degrees = len(covariate.names)
        if np.isfinite(statistic):
            yield RatioTest(
                covariate.column, statistic, degrees, p_value=float(scipy.special.chdtrc(degrees, statistic))
            )


def _beats_a_constant_hazard(fit: LawFit, observed: Observations) -> bool:
    with suppress(NoMaximum):
        return fit.life.law == "exponential" or fit.aic < fit_law("exponential", observed, {}).aic - _CLOSE_AIC
    return True


def _check_enough(observed: Observations, law: str | None, fixed: Mapping[str, float]) -> None:
    noun = observed.noun
    if not observed.count:
        raise InputError(
            f"the records hold no {noun}, so no law can be fitted. "
            f"{_lower_bound(observed, fixed.get('shape') if law == 'weibull' else None)}"
            f"Add {noun}s, or take a law from similar equipment."
        )
    if not observed.exposure > 0:
        raise InputError("no unit was watched for any length of time. Check the ages at which observation began.")
    if not observed.stretches.exit.any():
        raise InputError("no unit was ever seen working, so lives could be as short as any. Add the units that were.")
    ages = observed.events.midpoints
    if law != "exponential" and not fixed and ages.max() - ages.min() <= 1e-9 * ages.max():
        when = "in one interval" if observed.events.inspected.any() else f"tied at the age of {ages[0]:.4g}"
        what = f"a single {noun}" if observed.count == 1 else f"{several(observed.count, noun)}, all {when}"
        raise InputError(
            f"the records hold {what}, which cannot tell how the hazard changes with age. Add {noun}s at other ages, "
            "or give a shape that you know: --law weibull --fix shape=3, or the exponential law for a constant hazard."
        )


def _lower_bound(observed: Observations, shape: float | None) -> str:
    """What records with no event still say, given a Weibull shape (Nelson, 1985) or else a constant hazard."""
    if not observed.exposure > 0:
        return ""
    stretches = observed.stretches
    power = shape or 1.0
    oldest = observed.oldest
    total = stretches.size @ ((stretches.exit / oldest) ** power - (stretches.entry / oldest) ** power)
    with np.errstate(over="ignore"):
        bound = oldest * (total / _HAZARD_AT_5_PERCENT) ** (1 / power)
    mean = "life" if observed.role == "life" else "time between repairs"
    claim = "With that shape, the scale" if shape else f"If the hazard is constant, the mean {mean}"
    return f"{claim} is above {bound:.3g} years (95% sure). "


def _cautions(observed: Observations, best: LawFit) -> Iterator[str]:
    if observed.count < _FEW_EVENTS:
        few = f"a single {observed.noun}" if observed.count == 1 else f"only {observed.count} {observed.noun}s"
        yield f"The fit rests on {few}, so it is rough, and its intervals are too narrow if anything."
    if observed.role == "life":
        yield from _cautions_on_lives(observed, best)
    for covariate in [each for each in observed.covariates if not each.levels]:
        usual = covariate.values.mean()
        if abs(usual - covariate.origin) > _FAR_FROM_ORIGIN * covariate.values.std():
            yield (
                f"The laws are those of a unit whose {quoted(covariate.column)} is {covariate.origin:g}, which is far "
                "from any on record. So their parameters say little, and a study may refuse the factors. Count it "
                f'from a usual value: --origin "{covariate.column}={usual:.4g}" (in a study, origins).'
            )
    if observed.oldest > _IMPLAUSIBLE_AGE:
        yield (
            f"Ages reach {observed.oldest:,.0f} years. If they are in another unit, give it: "
            '--unit time=hours (in a study, units = { time = "hours" } beside the file).'
        )
    if not wears_out(best.life):
        law = f"By the {best.life.law} law the"
        if observed.role == "life":
            yield f"{law} hazard does not rise with age: a new unit is no safer than an old one."
        else:
            yield f"{law} rate of repairs does not rise with age: a new unit needs no fewer than an old one."


def _cautions_on_lives(observed: Observations, best: LawFit) -> Iterator[str]:
    if observed.counts.all():
        yield (
            "Every unit on record failed. If others still worked, add them or give their register: "
            "without them lives look shorter."
        )
    if best.median_life > _FAR_BEYOND * observed.oldest:
        yield (
            f"The median life, {best.median_life:,.4g} years, is well beyond the oldest age observed, "
            f"{observed.oldest:,.4g}: from there on the law is an extrapolation."
        )
    if best.median_life < (youngest := observed.stretches.entry.min()):
        yield f"No unit was watched before the age of {youngest:,.4g}, yet by this law most fail sooner: doubt it."
