"""Several plans side by side: a frontier or a comparison."""

from collections.abc import Sequence

from npvopt.model.limits import broken_limits
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Choice, Json, Section, Table, Text, without_empty_columns
from npvopt.report.sections.plan import plan_blocks
from npvopt.report.sections.value import risk

_MOST_CURVES = 7
_MOST_WARNINGS = 5


def plan_names(plans: Sequence[Json]) -> list[str]:
    return [plan.get("name") or f"Plan {index}" for index, plan in enumerate(plans, 1)]


def meets(plan: Json, limit: float | None) -> bool:
    """As the search judges it: the whole interval must be within the limit."""
    return limit is None or (plan["regret"]["high"] or plan["regret"]["value"]) <= limit


def limit_warnings(study: Study, plan: Json) -> list[str]:
    broken = broken_limits(study, Plan.model_validate(plan))
    hidden = len(broken) - _MOST_WARNINGS
    return broken[:_MOST_WARNINGS] + [f"The plan breaks the search's limits in {hidden:,} more ways."] * (hidden > 0)


def _summary(study: Study, name: str, plan: Json) -> str:
    return f"{name}: {words.brief(plan['mean_npv'], study.currency)}, regret {words.percent(plan['regret'])}"


def _panels(study: Study, plans: Sequence[Json], limit: float | None, chosen: int) -> Choice:
    panels = []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        blocks: list[Block] = [Text(" ".join(words.recommendation(study, {**plan, "max_regret": limit})))]
        blocks += [Text(text, "warning") for text in limit_warnings(study, plan["plan"])]
        if actions := plan_blocks(study, plan):
            blocks += [*actions, *risk(study, plan)]
        panels.append(Section(_summary(study, draw.shortened(name, 30), plan), blocks))
    return Choice("Show", panels, chosen)


def _table(study: Study, plans: Sequence[Json], compared: bool) -> Table:
    rows = []
    for index, (name, plan) in enumerate(zip(plan_names(plans), plans, strict=True)):
        gap = plan["difference"] if compared and index else None
        figures = [words.brief(plan["mean_npv"]), words.percent(plan["regret"])]
        gaps = [words.number(gap), words.interval(gap)] if gap else ["", ""]
        brief = (
            "" if compared else words.sentence(words.plan_in_brief(study, plan["plan"]) or "repair on failure alone")
        )
        rows.append([name, *figures, *gaps, brief])
    header = ["Plan", draw.with_unit("Mean NPV", study), "Regret", "Gain on the first", "95% interval", "What it does"]
    return without_empty_columns(Table(header, rows, "lrrrrl", "All the plans"))


def frontier(study: Study, result: Json, best: int | None) -> list[Section]:
    plans, limit = result["plans"], result.get("max_regret")
    regrets, means = [plan["regret"] for plan in plans], [plan["mean_npv"] for plan in plans]
    x, y = [100 * each["value"] for each in regrets], [each["value"] for each in means]
    texts = [_summary(study, name, plan) for name, plan in zip(plan_names(plans), plans, strict=True)]
    symbols = ["circle" if meets(plan, limit) else "circle-open" for plan in plans]
    marker = {"color": draw.BLUE, "size": 10, "symbol": symbols, "line": {"width": 1.5, "color": draw.BLUE}}
    errors: draw.Part = {"error_x": draw.whiskers(regrets, 100), "error_y": draw.whiskers(means)}
    ring = {"symbol": "circle-open", "size": 20, "color": draw.ORANGE, "line": {"width": 3}}
    data = [
        draw.line(x, y, line={"color": draw.SKY, "shape": "hv", "width": 1.5}, hoverinfo="skip"),
        draw.line(x, y, mode="markers", marker=marker, customdata=list(range(len(x))), **errors, **draw.hover(texts)),
        draw.line(
            [x[best or 0]], [y[best or 0]], "Shown", mode="markers", marker=ring, meta="chosen", hoverinfo="skip"
        ),
    ]
    shapes = [] if limit is None else [draw.rule("x", 100 * limit, draw.RED, f"Limit: {words.percent(limit)}")]
    axes = draw.axis("Regret, P(NPV < 0) (%)"), draw.money_axis("Mean NPV", study)
    caption = "Each point is the best plan found for its regret. Choose one to see its plan."
    caption += " Hollow points are not surely within the limit." * ("circle-open" in symbols)
    chart = Chart("frontier", "Mean NPV against regret", draw.figure(data, *axes, 380, shapes=shapes), caption)
    return [
        Section("The frontier", [chart, _panels(study, plans, limit, best or 0)]),
        Section("The plans side by side", [_table(study, plans, compared=False)]),
    ]


def comparison(study: Study, result: Json, best: int) -> list[Section]:
    plans, names = result["plans"], plan_names(result["plans"])
    gaps = [plan["difference"] for plan in plans]
    texts = [_summary(study, name, plan) for name, plan in zip(names, plans, strict=True)]
    values, extras = [gap["value"] for gap in gaps], {"error_x": draw.whiskers(gaps), **draw.hover(texts)}
    colours = [draw.BLUE if value >= 0 else draw.RED for value in values]
    data = [draw.row_bars(values, "", colours, customdata=list(range(len(plans))), **extras)]
    x = draw.money_axis("Gain in mean NPV", study)
    gains = draw.figure(data, x, draw.rows_axis(names), draw.rows_height(len(plans)))
    curves = [
        draw.line(
            plan["distribution"]["edges"],
            [100 * share for share in plan["distribution"]["cdf"]],
            draw.shortened(name, 30),
            hoverinfo="x+y",
            **draw.series(index),
        )
        for index, (name, plan) in enumerate(zip(names[:_MOST_CURVES], plans, strict=False))
    ]
    for curve in curves:  # The jump of a plan that never acts is at the histogram's first edge.
        curve["x"].insert(0, curve["x"][0])
        curve["y"].insert(0, 0.0)
    cdfs = draw.figure(curves, draw.money_axis("NPV", study), draw.axis("Chance of less than this (%)"), 360)
    caption = "All plans meet the same histories, so a difference is known better than either mean."
    charts = [
        Chart("differences", "Gain on the first plan", gains, caption),
        Chart("cdfs", "The NPV's cumulative distribution", cdfs, "Further right is better."),
    ]
    return [
        Section("The plans side by side", [_table(study, plans, compared=True), *charts]),
        Section("Each plan", [_panels(study, plans, study.search.max_regret, best)]),
    ]
