"""In words, why a plan was turned down, why a search returns nothing, and why a plan loses money."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from npvopt.estimate.results import Evaluation
from npvopt.model.breaches import level_and_bound, limit_in_words, period_in_words
from npvopt.model.fleet import Fleet
from npvopt.model.limits import ALLOWANCE, Row
from npvopt.model.schedule import Schedule, schedule
from npvopt.model.usage import Breach, Usage
from npvopt.search.proposals import Clash
from npvopt.search.results import NoFeasiblePlan
from npvopt.search.scoring.scores import TAIL_LOSS, ScoreTarget
from npvopt.support.words import listed


class _Objection(NamedTuple):
    text: str
    is_clear: bool  # Otherwise the plan may keep the limit, but too narrowly to show it.


def _money(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _to_regret(plan: Evaluation, target: ScoreTarget) -> Iterator[_Objection]:
    if target.max_regret is None:
        return
    regret = plan.regret.value
    figure = f"Its regret is {100 * regret:.3g}%"
    limit = f"max_regret, {100 * target.max_regret:.4g}%"
    reach = (plan.regret.high or regret) - regret
    if regret > target.max_regret:
        yield _Objection(f"{figure}, above {limit}.", is_clear=True)
    elif target.max_regret == 0:
        text = "It was never regretted, but no simulation can show a regret of 0: allow 0.1%, say."
        yield _Objection(text, is_clear=False)
    elif regret + 2 * reach > target.max_regret:
        yield _Objection(f"{figure}, which cannot be shown to be within {limit}.", is_clear=False)


def _to_cvar(plan: Evaluation) -> Iterator[_Objection]:
    wanted = plan.study.search.min_cvar
    if wanted is None:
        return
    cvar = plan.distribution.cvar(wanted.level)
    figure = f"The mean of its worst {100 * wanted.level:.3g}% of NPVs is {_money(cvar)}"
    reach = cvar - plan.distribution._cvar_bound(wanted.level)
    if cvar < wanted.value:
        yield _Objection(f"{figure}, under min_cvar, {_money(wanted.value)}.", is_clear=True)
    elif cvar - 2 * reach < wanted.value:
        text = f"{figure}, which cannot be shown to be above min_cvar, {_money(wanted.value)}."
        yield _Objection(text, is_clear=False)


def _periods(plan: Evaluation, fleet: Fleet) -> Iterator[tuple[Row, dict[str, Any]]]:
    """The limits of `[[limits]]` open the fleet's, in the order of a result's."""
    for index, entry in enumerate(plan.limits):
        for period, figures in zip(fleet.limits[index].periods, entry["periods"], strict=True):
            yield Row(index, period.start), figures


def _missed_levels(plan: Evaluation, fleet: Fleet) -> list[Breach]:
    return [Breach(row, each["value"], each["bound"]) for row, each in _periods(plan, fleet) if not each["kept"]]


def _worst_of_each_limit(breaches: list[Breach]) -> list[Breach]:
    worst: dict[int, Breach] = {}
    for breach in sorted(breaches, key=lambda each: each.bound / (each.level or 1.0)):
        worst.setdefault(breach.row.limit, breach)
    return list(worst.values())


def _to_levels(plan: Evaluation, fleet: Fleet) -> Iterator[_Objection]:
    def objection(breach: Breach, relation: str, is_clear: bool) -> _Objection:
        level, bound = level_and_bound(fleet, breach)
        figure = f"Its level of {limit_in_words(fleet, breach.row)} is {level} {period_in_words(fleet, breach.row)}"
        return _Objection(f"{figure}, {relation} {bound}.", is_clear=is_clear)

    for breach in _worst_of_each_limit(_missed_levels(plan, fleet)):
        yield objection(breach, "above the bound of", is_clear=True)
    close = [
        Breach(row, each["value"], each["bound"])
        for row, each in _periods(plan, fleet)
        if each["value"] + 4 * (each["stderr"] or 0.0) > each["bound"] * (1 + ALLOWANCE)
    ]
    for breach in _worst_of_each_limit(close):
        yield objection(breach, "which cannot be shown to be within", is_clear=False)


def why_rejected(plan: Evaluation, fleet: Fleet, target: ScoreTarget) -> str:
    mean = plan.mean_npv.value
    if target.must_gain and mean <= 0 and not needs_a_gain_in_the_tail(target):
        return f"Its mean NPV is {_money(mean)}, which is no gain."
    objections = [*_to_levels(plan, fleet), *_to_regret(plan, target), *_to_cvar(plan)]
    clear = [each.text for each in objections if each.is_clear]
    doubtful = [each.text for each in objections]
    unsure = f"Its mean NPV of {_money(mean)} and its regret of {100 * plan.regret.value:.3g}% are too close to call."
    return " ".join(clear or doubtful or [unsure])


def needs_a_gain_in_the_tail(target: ScoreTarget) -> bool:
    """Whether `min_cvar` is above 0, which the reference does not reach."""
    return target.bounds[TAIL_LOSS] < 0


def _conflict(fleet: Fleet, clash: Clash | None, breaches: list[Breach]) -> dict[str, Any] | None:
    if clash is None and not breaches:
        return None
    missed = []
    for row, level, bound in breaches:
        limit = fleet.limits[row.limit]
        period = fleet.period(row)
        years = {"first_year": period.first_year, "last_year": period.last_year}
        missed.append({"name": limit.name, "measure": _measure(fleet, row), **years, "bound": bound, "lowest": level})
    names = [*(clash.limits if clash else ()), *(each["name"] for each in missed)]
    return {"proven": clash is not None and clash.proven, "limits": list(dict.fromkeys(names)), "missed": missed}


def _measure(fleet: Fleet, row: Row) -> str:
    limit = fleet.limits[row.limit]
    return limit.measure.value if limit.consequence is None else fleet.consequences[limit.consequence].name


def unplannable(nearest: Evaluation, fleet: Fleet, clash: Clash) -> NoFeasiblePlan:
    """No plan keeps the deadlines and the certain limits."""
    breaches = Usage(fleet).breaches(schedule(fleet, nearest.plan))
    return NoFeasiblePlan(clash.message, nearest, _conflict(fleet, clash, breaches))


def none_passed(
    nearest: Evaluation, fleet: Fleet, target: ScoreTarget, clash: Clash | None, stopped: str
) -> NoFeasiblePlan:
    """No plan passed its validation, and the reference is not allowed."""
    missed = _missed_levels(nearest, fleet)
    clash = clash if missed else None
    conflict = _conflict(fleet, clash, missed)
    if clash is not None and clash.proven:
        return NoFeasiblePlan(clash.message, nearest, conflict)
    sentences = [
        "No plan was found that meets the limits.",
        "Here is the nearest.",
        why_rejected(nearest, fleet, target),
    ]
    if conflict is not None and len(conflict["limits"]) > 1:
        sentences.append(f"The limits that conflict are {_quoted(conflict['limits'])}. Loosen one of them.")
    elif missed or target.must_gain or fleet.study.limits:
        sentences.append("Loosen that limit.")
    else:
        sentences.append("Loosen that limit, or free a fixed entry or a deadline.")
    if stopped != "converged":
        sentences.append("The search was cut short, so a longer one may find a plan.")
    return NoFeasiblePlan(" ".join(sentences), nearest, conflict)


def _quoted(names: list[str]) -> str:
    return listed((f'"{name}"' for name in names), most=6)


def why_unchanged(fleet: Fleet, nearest: Evaluation | None, target: ScoreTarget, stopped: str, can_act: bool) -> str:
    """Why the search falls back on the reference."""
    advice = "keep the reference plan" if _has_entries(fleet.reference) else "run to failure"
    if not can_act:
        return "The study's [search] allows no action before the horizon."
    if stopped != "converged":
        return f"The search was cut short before it found a plan that is safe and worth more than 0: for now, {advice}."
    if target.limited and nearest is not None and nearest.mean_npv.value > 0:
        limits = "the limits" if fleet.study.limits else "the limits on risk"
        return f"No plan was found that is both within {limits} and worth more than 0: {advice}."
    if fleet.study.limits:
        return f"No plan within the limits was found that is worth more than 0: {advice}."
    return f"No plan was found that is worth more than 0: {advice}."


def why_at_a_loss(plan: Evaluation, fleet: Fleet) -> str | None:
    """Where the reference breaks a limit of `[[limits]]`, and the plan that keeps it loses money."""
    broken = [
        fleet.limits[row.limit].name
        for row, each in _periods(plan, fleet)
        if each["reference"] > max(each["bound"], each["value"])
    ]
    if plan.mean_npv.value >= 0 or not broken:
        return None
    names = list(dict.fromkeys(broken))
    reference = "The reference plan" if _has_entries(fleet.reference) else "Running to failure"
    limits, them = ("limit", "it") if len(names) == 1 else ("limits", "them")
    return (
        f"{reference} breaks the {limits} {_quoted(names)}. This plan is the cheapest way found to keep {them}, and "
        f"costs {_money(-plan.mean_npv.value)} more."
    )


def _has_entries(actions: Schedule) -> bool:
    return any(any(plan) for plan in actions)
