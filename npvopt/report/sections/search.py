"""How the search went."""

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Text
from npvopt.report.sections.plan import plan_blocks

_ENDINGS = {
    "converged": "stopped when it found nothing better",
    "time_limit": "was stopped by its time limit",
    "evaluations": "was stopped by its limit on evaluations",
    "interrupted": "was interrupted",
}


def cut_short(result: Json) -> list[str]:
    stopped = result.get("stopped", "converged")
    return [] if stopped == "converged" else [f"The search {_ENDINGS[stopped]}: a longer one may find better."]


def rejected(study: Study, nearest: Json | None) -> list[Block]:
    if not nearest:
        return []
    reason = [Text(words.sentence(nearest["reason"]), "warning")] if nearest.get("reason") else []
    outcome = words.outcome(study, {**nearest, "max_regret": None})
    return [Text(f"This plan {outcome}."), *reason, *plan_blocks(study, nearest)]


def progress(study: Study, result: Json) -> list[Block]:
    tried = words.several(result["evaluations"], "candidate")
    text = f"The search valued {tried} and {_ENDINGS[result['stopped']]}. It does not prove that no better plan exists."
    if (start := result.get("start")) and result.get("difference"):
        text += (
            f" The study's own plan has a mean NPV of {words.money(start['mean_npv'], study.currency)} and a regret of "
            f"{words.percent(start['regret'])}; the plan found changes the mean by "
            f"{words.money(result['difference'], study.currency)}."
        )
    if not any(step["mean_npv"] for step in result.get("progress") or ()):
        return [Text(text)]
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
    return [Text(text), Chart("progress", "The best plan so far", figure, caption)]
