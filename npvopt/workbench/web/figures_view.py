"""A plan's main figures, each with its change from the saved plan, as the page's scripts take them."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from npvopt.estimate.statistics import Estimate
from npvopt.report import wording as words
from npvopt.support.words import several
from npvopt.workbench.appraisal import REPLICATES, PlanFigures, gain_over
from npvopt.workbench.web.limits_view import broken_limits, limit_charts
from npvopt.workbench.workbench import Snapshot, appraisals

_VERDICTS = {"within": "within", "undecided": "not certain to be within", "over": "above"}
_MOST_BREACHES = 200
_DIGITS_OF_A_CHANGE = 3


@dataclass(frozen=True)
class Headline:
    key: str
    label: str
    value: str
    detail: str
    change: str
    is_gain: bool | None  # None for a change that is neither good nor bad.


def briefly(amount: Estimate) -> str:
    """To the first digit in doubt, but to three at most: the difference between two plans may be exact."""
    places = min(words.decimals(amount.to_dict()), words.decimals(amount.value, _DIGITS_OF_A_CHANGE))
    return words.rounded(amount.value, places)


def signed(change: str) -> str:
    """Nothing for a change that rounds to 0."""
    if not change.strip("-0.,"):
        return ""
    return change.replace("-", "−") if change.startswith("-") else f"+{change}"


def _mean_npv(now: PlanFigures, saved: PlanFigures) -> Headline:
    mean = now.evaluation.mean_npv.to_dict()
    gain = gain_over(now.tallies, saved.tallies)
    return Headline(
        key="mean_npv",
        label="Mean NPV (net saving)",
        value=words.money(mean, now.evaluation.study.currency),
        detail=words.interval(mean) or "in today's money",
        change=signed(briefly(gain)),
        is_gain=gain.value > 0,
    )


def _regret(now: PlanFigures, saved: PlanFigures) -> Headline:
    regret = now.evaluation.regret
    limit = now.evaluation.study.search.max_regret
    detail = words.percent_interval(regret.to_dict())
    if limit is not None and (verdict := now.evaluation.regret_verdict):
        detail = f"{_VERDICTS[verdict]} the limit of {words.percent(limit)}"
    rise = 100 * (regret.value - saved.evaluation.regret.value)
    points = signed(words.rounded(rise, 1 if abs(rise) >= 1 else 2))
    return Headline(
        key="regret",
        label="Regret (chance of a loss)",
        value=words.percent(regret.to_dict()),
        detail=detail,
        change=points and f"{points} points",
        is_gain=rise < 0,
    )


def _spend(now: PlanFigures, saved: PlanFigures) -> Headline:
    total = math.fsum(now.spend.values())
    before = math.fsum(saved.spend.values())
    return Headline(
        key="spend",
        label="Money asked for",
        value=words.money(total, now.evaluation.study.currency),
        detail="not discounted",
        change=signed(words.rounded(total - before, words.decimals(max(total, before)))),
        is_gain=None,
    )


def _limits(broken: int, before: int, has_limits: bool) -> Headline:
    unbroken = "All kept" if has_limits else "None set"
    return Headline(
        key="limits",
        label="Limits",
        value=f"{broken:,} broken" if broken else unbroken,
        detail="",
        change=signed(str(broken - before)),
        is_gain=broken < before,
    )


def figures_view(snapshot: Snapshot) -> dict[str, Any]:
    appraiser = snapshot.appraiser
    now, saved = appraisals(snapshot)
    broken = broken_limits(appraiser, now)
    limits = _limits(len(broken), before=len(broken_limits(appraiser, saved)), has_limits=bool(appraiser.fleet.limits))
    against = "the plan in force" if any(map(any, appraiser.fleet.reference)) else "running to failure"
    basis = f"Against {against}, over {several(REPLICATES * appraiser.sampling.points, 'simulated future')}."
    if now.schedule != saved.schedule:
        basis += f" Changes and orange lines are from {snapshot.saved_title}."
    return {
        "tiles": list(map(asdict, [_mean_npv(now, saved), _regret(now, saved), _spend(now, saved), limits])),
        "basis": basis,
        "breaches": list(map(asdict, broken[:_MOST_BREACHES])),
        "limits": list(map(asdict, limit_charts(appraiser, now, saved))),
    }
