"""Warnings about a study and its plans."""

from collections.abc import Iterable, Iterator, Sequence

from npvopt.cli import console
from npvopt.estimate.results import Evaluation
from npvopt.model.advice import warnings
from npvopt.model.limits import broken_limits
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.report.wording import money, percent

_MOST_WARNINGS = 12


def _warn(texts: Iterable[str], prefix: str = "") -> None:
    distinct = list(dict.fromkeys(texts))
    if len(distinct) > _MOST_WARNINGS + 1:
        distinct[_MOST_WARNINGS:] = [f"There are {len(distinct) - _MOST_WARNINGS:,} more warnings like these."]
    for text in distinct:
        console.warn(prefix + text)


def warn_of_study(study: Study, plans: Sequence[Plan], known: Plan | None = None) -> None:
    """Leaves out what was already said of the plan `known`."""
    said = set() if known is None else set(warnings(study, known))
    _warn(text for plan in plans for text in warnings(study, plan) if text not in said)


def warn_of_limits(result: Evaluation, prefix: str = "") -> None:
    _warn([*_broken_risk_limits(result), *broken_limits(result.study, result.plan)], prefix)


def _broken_risk_limits(result: Evaluation) -> Iterator[str]:
    search, currency, regret = result.study.search, result.study.currency, result.regret
    if search.max_regret is not None and (regret.high or regret.value) > search.max_regret:
        verdict = "is above" if regret.value > search.max_regret else "is not certain to be within"
        yield f"The regret, {percent(regret.to_dict())}, {verdict} the max_regret of {percent(search.max_regret)}."
    if search.min_cvar and (cvar := result.distribution.cvar(search.min_cvar.level)) < search.min_cvar.value:
        yield (
            f"The mean of the plan's worst {percent(search.min_cvar.level)} of NPVs is {money(cvar, currency)}, "
            f"under the min_cvar of {money(search.min_cvar.value, currency)}."
        )
