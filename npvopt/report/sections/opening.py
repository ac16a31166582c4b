"""A report's opening in plain words: the money asked for, what it buys, what it risks, and what to beware of."""

import re

from npvopt.model.breaches import broken_limits
from npvopt.model.checks.advice import warnings
from npvopt.model.verdict import stored_verdict
from npvopt.report import wording as words
from npvopt.report.blocks import Remark, Tile
from npvopt.report.sections.actions import plan_in_brief
from npvopt.report.sections.changes import changes_in_brief
from npvopt.report.sections.laws import real_worth, remark_on_laws
from npvopt.report.sections.limits import broken_by_the_reference, cost_of_limits, limits_in_brief
from npvopt.report.sections.outlook import totals
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.risk import figures

_MOST_PURCHASES = 7
_VERDICTS = {"within": "within", "undecided": "not certain to be within", "over": "above"}


def _article(figure: str) -> str:
    return "an" if re.match(r"8|1[18](?!\d)", figure) else "a"


def _limit(valued: ValuedPlan) -> str:
    """ "within the limit of 10%", or nothing where there is no limit."""
    limit = valued.result.get("max_regret", valued.study.search.max_regret)
    if limit is None or limit >= 1 or not (verdict := stored_verdict(valued.result, limit)):
        return ""
    return f"{_VERDICTS[verdict]} the limit of {words.percent(limit)}"


def outcome(valued: ValuedPlan) -> str:
    """What a plan earns and risks, as the end of a sentence."""
    mean = valued.result["mean_npv"]
    regret = valued.result["regret"]
    size = words.money(mean, valued.study.currency).removeprefix("-")
    chance = words.percent(regret)
    gain, loss = (f"save {size}", "a loss instead") if mean["value"] >= 0 else (f"lose {size}", "a loss")
    if mean["value"] < 0 and regret["value"] == 1 and not _limit(valued):
        return f"is expected to lose {size} in today's money against {valued.against}"
    risk = words.noted(f"{_article(chance)} {chance} chance of {loss}", _limit(valued))
    if not regret["value"]:
        risk = "no loss in any simulated future"
    return f"is expected to {gain} in today's money against {valued.against}, with {risk}"


def _asked(valued: ValuedPlan) -> str:
    return words.money(sum(valued.spend.values()), valued.study.currency)


def _gain_on_the_start(valued: ValuedPlan) -> str:
    if not ((start := valued.result.get("start")) and (gain := valued.result.get("difference"))):
        return ""
    if valued.result["plan"] == start["plan"]:
        return " This is the study's own plan: the search found no better one."
    size = words.money(gain, valued.study.currency).removeprefix("-")
    own = f"mean NPV {words.number(start['mean_npv'])}, regret {words.percent(start['regret'])}"
    return f" That is {size} {'better' if gain['value'] >= 0 else 'less'} than the study's own plan ({own})."


def _why_at_a_loss(valued: ValuedPlan) -> str:
    """A search advises a plan that loses money only because the reference will not do."""
    cheapest = "the cheapest way found to keep the limits."
    if broken := broken_by_the_reference(valued):
        return f"{words.capital(valued.against)} would break {broken}, and this is {cheapest} "
    return f"This is {cheapest} "


def _advice(valued: ValuedPlan, searched: bool) -> tuple[str, str]:
    study = valued.study
    result = valued.result
    gain = _gain_on_the_start(valued)
    if actions := plan_in_brief(study, valued.rows):
        actions = f"{'about ' if valued.plan.age_limits else ''}{_asked(valued)} to {actions}"
    if valued.departs:
        mean = result["mean_npv"]
        loses = (mean["value"] if mean["high"] is None else mean["high"]) < 0
        why = _why_at_a_loss(valued) if searched and loses else ""
        if actions:
            first = words.sentence(f"spend {actions}" if searched else f"the plan spends {actions}")
            return first, f"{why}Net of all costs, {'it' if why else 'this'} {outcome(valued)}.{gain}"
        first = f"{'Drop' if searched else 'The plan is empty: it drops'} the plan in force, to run to failure."
        return first, f"{why}This {outcome(valued)}.{gain}"
    total = words.money(result["reference_cost"], study.currency)
    span = words.years(study.horizon) + (" and beyond" if study.beyond_horizon == "continue" else "")
    cost = f"in all, that is expected to cost {total} over {span}, in today's money"
    if actions:
        first = f"{'Keep' if searched else 'This is'} the plan in force, which spends {actions}."
    elif searched:
        first = "Plan nothing, and run to failure."
    else:
        first = "The plan is empty: components run to failure."
    return first, words.sentence(result.get("message") or cost) + gain


def recommendation(valued: ValuedPlan, searched: bool) -> tuple[str, str]:
    """A report's lead: what to do and spend, then what it earns and risks. A plan that was `searched` is advised.

    Where the study has limits, what they cost and when they bind comes before all that.
    """
    first, second = _advice(valued, searched)
    if limits := limits_in_brief(valued):
        return limits, f"{first} {second}"
    return first, second


def _purchase(valued: ValuedPlan) -> str:
    """What the money buys, as a sentence."""
    moves = [f"{total.phrase} from {total.reference} to {total.plan}" for total in totals(valued).values()]
    told = words.listed(moves, _MOST_PURCHASES)
    return f"Over {words.years(valued.study.horizon)} it is expected to take {told}." if moves else ""


def remarks(valued: ValuedPlan) -> list[Remark]:
    """The paragraphs that follow the lead."""
    study = valued.study
    texts = {}
    if valued.departs:
        texts["What it buys" if valued.spend else "What to expect"] = _purchase(valued)
    if valued.departs and valued.in_force:
        spent = words.money(sum(valued.reference_spend.values()), study.currency)
        texts["What changes"] = f"{changes_in_brief(valued)} The plan in force spends {spent}."
    texts["How sure this is"] = remark_on_laws(study, valued.result if valued.departs else {})
    return [Remark(topic, text) for topic, text in texts.items() if text]


def tiles(valued: ValuedPlan) -> list[Tile]:
    """The money asked for beside what it buys. Nothing for a plan that is the reference."""
    if not valued.departs:
        return []
    study = valued.study
    shown = figures(valued)
    summed = totals(valued)
    otherwise = valued.sides["reference"].lower()

    def in_money(key: str, detail: str = "") -> Tile:
        return Tile(shown[key].label, f"{shown[key].value} {study.currency or ''}".strip(), detail)

    when = "not discounted"
    if valued.in_force:
        when = f"against {words.number(sum(valued.reference_spend.values()))} in all {otherwise}"
    if valued.spend:
        year, first = next(iter(valued.spend.items()))
        when = f"{words.number(first) if len(valued.spend) > 1 else 'all'} in {words.date(study, year)}; {when}"
    worth = real_worth(valued.result)
    asked = [
        Tile("Money asked for", _asked(valued), when),
        in_money("mean_npv", f"may really be {worth}" if worth else "in today's money"),
        shown["regret"]._replace(detail=_limit(valued)),
    ]
    last = in_money("cvar", "the NPV if things go badly")
    if limits_cost := cost_of_limits(valued.result):
        last = Tile("Cost of the limits", words.money(limits_cost, study.currency), "over the best plan without them")
    if not summed:
        return [*asked, last]
    # What the study limits is what its reader cares about. Else the first figure is a count, and the last its effect.
    limited = [limit.measure for limit in study.limits if limit.measure in summed]
    count, *effects = summed
    measures = list(dict.fromkeys([*limited, count, *reversed(effects)]))[:2]
    chosen = [summed[measure] for measure in measures]
    bought = [Tile(total.label, total.plan, f"against {total.reference} {otherwise}") for total in chosen]
    cost = in_money("plan_cost", f"against {shown['reference_cost'].value} {otherwise}")
    return [*asked, *[*bought, cost][:2], last]


def warnings_of(valued: ValuedPlan) -> list[str]:
    """A result's warnings. One that was stored without them gets those that its study and plan give."""
    if "warnings" in valued.result:
        return list(valued.result["warnings"])
    return [*warnings(valued.fleet, valued.plan), *broken_limits(valued.fleet, valued.plan)]
