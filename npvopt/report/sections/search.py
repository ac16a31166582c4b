"""How the search went."""

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Section, Text
from npvopt.report.opening import outcome
from npvopt.report.sections.plan import plan_blocks
from npvopt.report.sections.value import value_table

_ENDINGS = {
    "converged": "stopped when it found nothing better",
    "time_limit": "was stopped by its time limit",
    "evaluations": "was stopped by its limit on evaluations",
    "interrupted": "was interrupted",
}


def cut_short(result: Json) -> list[str]:
    stopped = result.get("stopped", "converged")
    return [] if stopped == "converged" else [f"The search {_ENDINGS[stopped]}: a longer one may find better."]


def rejected(study: Study, nearest: Json | None) -> Section:
    """The plan that came nearest, where a search returns the empty one."""
    title = "The nearest plan that was turned down"
    if not nearest:
        return Section(title, [])
    text = f"This plan {outcome(study, {**nearest, 'max_regret': None})}."
    reason = [Text(words.sentence(nearest["reason"]), "warning")] if nearest.get("reason") else []
    value = value_table(study, nearest, "Its value")
    return Section(title, [*plan_blocks(study, nearest, title), value, Text(text), *reason])


def method(result: Json, sampled: Json) -> Text:
    """How the figures were made, and how the search went if there was one. `sampled` says how histories were drawn."""
    text = ""
    if "stopped" in result:
        tried = words.several(result["evaluations"], "evaluation")
        text = f"The {result['engine']} search {_ENDINGS[result['stopped']]}, after {tried}. "
        text += "It does not prove that no better plan exists. "
    if "regret_bound" in result and (result["regret"]["high"] or 1) > (result["max_regret"] or 1):
        text += f"Its validation, on other points, put the regret under {words.percent(result['regret_bound'])}. "
    if "method" in sampled:
        size = f"{sampled['replicates']:,} × {sampled['points']:,}{' fresh' if text else ''} points"
        text += f"Valued by {sampled['method']} on {size}, seed {sampled['seed']}. "
        text += "Intervals cover the simulation's noise, not errors in the assumptions. "
    return Text(f"{text}Took {sampled['seconds']:,.1f} s with npvopt {result['version']}.", "note")


def progress(study: Study, result: Json) -> list[Block]:
    if not any(step["mean_npv"] for step in result.get("progress") or ()):
        return []
    steps = [*result["progress"]]
    steps.append({**steps[-1], "evaluations": max(result["evaluations"], steps[-1]["evaluations"])})
    texts = [
        f"After {step['evaluations']:,}: {words.money(step['mean_npv'], study.currency)}, "
        f"regret {words.percent(step['regret'])}"
        for step in steps
    ]
    counts, means = [step["evaluations"] for step in steps], [step["mean_npv"] for step in steps]
    data = [
        draw.line(counts, means, mode="lines+markers", line={"color": draw.BLUE, "shape": "hv"}, **draw.hover(texts))
    ]
    x = draw.axis("Candidates valued", rangemode="tozero")
    figure = draw.figure(data, x, draw.money_axis("Mean NPV", study, rangemode="tozero"), 260)
    caption = "These are the search's own figures, which flatter a little. The rest of the report uses fresh histories."
    return [Chart("progress", "The best plan so far", figure, caption)]
