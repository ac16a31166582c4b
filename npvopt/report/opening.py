"""A report's opening in plain sentences: what to do, what it earns and risks, and what to beware of."""

import re

from npvopt.model.advice import warnings
from npvopt.model.limits import broken_limits
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.model.verdict import stored_verdict
from npvopt.report import wording as words
from npvopt.report.actions import plan_in_brief
from npvopt.report.blocks import Json

_VERDICTS = {"within": "within", "undecided": "not certain to be within", "over": "above"}


def _article(figure: str) -> str:
    return "an" if re.match(r"8|1[18](?!\d)", figure) else "a"


def outcome(study: Study, result: Json) -> str:
    """What a valued plan earns and risks, as the end of a sentence."""
    mean, regret, limit = result["mean_npv"], result["regret"], result.get("max_regret", study.search.max_regret)
    size, chance = words.money(mean, study.currency).removeprefix("-"), words.percent(regret)
    gain, loss = (f"save {size}", "a loss instead") if mean["value"] >= 0 else (f"lose {size}", "a loss")
    risk = f"{_article(chance)} {chance} chance of {loss}"
    if not regret["value"]:
        risk = "no simulated history in which it makes a loss"
    elif limit is not None and limit < 1 and (verdict := stored_verdict(result, limit)):
        risk += f" ({_VERDICTS[verdict]} the limit of {words.percent(limit)})"
    return f"is expected to {gain} in today's money against repairing on failure alone, with {risk}"


def _gain_on_the_start(study: Study, result: Json) -> str:
    if not ((start := result.get("start")) and (gain := result.get("difference"))):
        return ""
    if result["plan"] == start["plan"]:
        return " This is the study's own plan: the search found no better one."
    size = words.money(gain, study.currency).removeprefix("-")
    own = f"mean NPV {words.number(start['mean_npv'])}, regret {words.percent(start['regret'])}"
    return f" That is {size} {'better' if gain['value'] >= 0 else 'less'} than the study's own plan ({own})."


def recommendation(study: Study, result: Json) -> tuple[str, str]:
    """The lead of a result of `evaluate` or `optimize`: what to do, and what it earns and risks."""
    if result.get("feasible") is False:
        return "No plan was found that meets the limits.", words.sentence(result["message"])
    searched, gain = result.get("command") == "optimize", _gain_on_the_start(study, result)
    if actions := plan_in_brief(study, result["plan"]):
        first = words.sentence(actions if searched else f"the plan is to {actions}")
        return first, f"This {outcome(study, result)}.{gain}"
    total = words.money(result["reference_cost"], study.currency)
    cost = f"that is expected to cost {total} over {words.years(study.horizon)}"
    if searched:
        return "Plan nothing, and repair on failure.", words.sentence(result.get("message") or cost) + gain
    return "The plan is empty: components are repaired on failure alone.", words.sentence(cost)


def warnings_of(study: Study, result: Json) -> list[str]:
    """A result's warnings. One that was stored without them gets those that its study and plan give."""
    if "warnings" in result or "plan" not in result:
        return list(result.get("warnings", ()))
    plan = Plan.model_validate(result["plan"])
    return [*warnings(study, plan), *broken_limits(study, plan)]
