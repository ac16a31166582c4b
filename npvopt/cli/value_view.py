"""What a plan is worth, and why."""

from collections.abc import Iterator

from npvopt.cli import console
from npvopt.cli.plan_view import show_plan, unit
from npvopt.model.study import Study
from npvopt.report import wording
from npvopt.report.blocks import Json
from npvopt.report.wording import column, interval, number, percent

_SOURCES = {
    "parts": "Parts",
    "preventive": "Preventive work",
    "corrective": "Corrective work",
    "downtime": "Downtime",
    "holding": "Holding",
}
_STOPS = {
    "converged": "no longer improved",
    "time_limit": "reached its time limit",
    "evaluations": "reached its limit of evaluations",
    "interrupted": "was interrupted",
}
_MOST_PERIODS = 8
_MOST_PARTS = 10


def show_evaluation(study: Study, result: Json) -> None:
    """The result of `evaluate` or `optimize`. The verdict comes last, where it stays on the screen."""
    console.say(study.name, "bold")
    show_plan(study, result)
    if any(result["plan"].values()):
        show_value(study, result)
    if rejected := result.get("rejected"):
        show_plan(study, rejected, "The nearest plan that was turned down")
        show_value(study, rejected, "Its value")
    if explanation := result.get("explanation"):
        _show_explanation(study, explanation, acts=any(result["plan"].values()))
    console.say()
    console.say(method(result), "dim")
    console.say()
    console.say(" ".join([*wording.recommendation(study, result), *_gain(study, result)]), "bold")
    if rejected:
        nearest = wording.plan_in_brief(study, rejected["plan"])
        console.say(f"The nearest plan was to {nearest}. {wording.sentence(rejected['reason'])}")


def show_value(study: Study, result: Json, title: str = "Value") -> None:
    console.heading(title + unit(study))
    console.table(("", "Estimate", "95% interval"), _figures(result), "lrl")


def _figures(result: Json) -> Iterator[tuple[str, str, str]]:
    mean, regret = result["mean_npv"], result["regret"]
    yield "Mean NPV", number(mean), interval(mean)
    yield "Regret, P(NPV < 0)", percent(regret), wording.percent_interval(regret)
    for key, label in (("reference_cost", "Cost without the plan"), ("plan_cost", "Cost with the plan")):
        if key in result:
            yield label, number(result[key]), interval(result[key])
    if "quantiles" in result:
        yield "Standard deviation of the NPV", _rough(result["std_npv"], result), ""
        for level, label in (("0.05", "5% quantile"), ("0.5", "Median"), ("0.95", "95% quantile")):
            yield label, _rough(result["quantiles"][level], result), ""
    yield "Mean of the worst 5%", _rough(result["cvar"], result), ""


def _rough(value: float, result: Json) -> str:
    """A figure with no interval of its own is known to a hundredth of the spread or so."""
    reach = abs(result.get("std_npv", value)) / 100
    return number({"value": value, "low": value - reach, "high": value + reach})


def _gain(study: Study, result: Json) -> Iterator[str]:
    if (start := result.get("start")) and (gain := result.get("difference")):
        own = f"the study's own plan (mean NPV {number(start['mean_npv'])}, regret {percent(start['regret'])})"
        size = wording.money(gain, study.currency).removeprefix("-")
        if result["plan"] == start["plan"]:
            yield "This is the study's own plan: the search found no better one."
        elif gain["value"] >= 0:
            yield f"That is {size} better than {own}."
        else:
            yield f"That is {size} less than {own}."


def method(result: Json) -> str:
    """How the figures were made, and how the search went if there was one."""
    sampling = result["plans"][0] if result.get("plans") else result
    text = ""
    if "stopped" in result:
        evaluations = wording.several(result["evaluations"], "evaluation")
        text = f"The {result['engine']} search {_STOPS[result['stopped']]} after {evaluations}. "
    if "regret_bound" in result and (result["regret"]["high"] or 1) > (result["max_regret"] or 1):
        text += f"Its validation, on other points, put the regret under {percent(result['regret_bound'])}. "
    if "points" in sampling:
        size = f"{sampling['replicates']:,} × {sampling['points']:,}{' fresh' * bool(text)} points"
        text += f"Valued by {sampling['method']} on {size}, seed {sampling['seed']}. "
    return f"{text}Took {result.get('seconds', sampling.get('seconds')):,.1f} s."


def _show_explanation(study: Study, explanation: Json, acts: bool) -> None:
    """The empty plan is the reference, so it has no column of its own."""
    sides = ["reference", "plan"][: 1 + acts]
    titles = ["Without the plan", "With the plan"] if acts else ["With no plan"]
    if acts:
        console.heading("Where the NPV comes from" + unit(study))
        console.table(list(_SOURCES.values()), [column([explanation["sources"][key] for key in _SOURCES])], "rrrrr")

    flow = explanation["cash_flow"]
    count = len(flow["years"])
    step = next((step for step in (1, 2, 5, 10, 20, 50) if count <= step * _MOST_PERIODS), 100)
    periods = [range(first, min(first + step, count)) for first in range(0, count, step)]
    totals = [column([sum(flow[side][year] for year in period) for period in periods]) for side in sides]
    console.heading("Expected spending, not discounted" + unit(study))
    rows = zip((_years(study, period) for period in periods), *totals, strict=True)
    console.table(["Years", *titles], rows, "lrr"[: 2 + acts])

    parts = sorted(explanation["stock_outs"], key=lambda part: -max(part["reference"], part["plan"]))
    console.heading("Chance of a stock-out" + f", the highest of {len(parts):,} parts" * (len(parts) > _MOST_PARTS))
    chances = [[part["part"], *(percent(part[side]) for side in sides)] for part in parts[:_MOST_PARTS]]
    console.table(["Part", *titles], chances, "lrr"[: 2 + acts])


def _years(study: Study, period: range) -> str:
    return "–".join(str(year + (study.start_year or 0)) for year in sorted({period[0], period[-1]}))
