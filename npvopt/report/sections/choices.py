"""Several plans side by side: a frontier or a comparison."""

from collections.abc import Sequence

from npvopt.model.study import Study
from npvopt.model.verdict import best_within_limit, regret_verdict
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Choice, Json, Report, Section, Table, Text
from npvopt.report.sections.actions import plan_in_brief
from npvopt.report.sections.changes import changes_in_a_line, changes_table
from npvopt.report.sections.opening import outcome, recommendation, remarks, tiles, warnings_of
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.risk import distribution
from npvopt.report.sections.search import budget_prices, headroom
from npvopt.report.sections.work import plan_blocks

_MOST_ROWS_IN_ALL = 5000
_MOST_CURVES = 7


def _names(plans: Sequence[Json]) -> list[str]:
    return [plan.get("name") or f"Plan {index}" for index, plan in enumerate(plans, 1)]


def _meets(plan: Json, limit: float | None) -> bool:
    return regret_verdict(plan["regret"], limit) in ("within", None)


def _valued(study: Study, result: Json, limit: float | None) -> list[ValuedPlan]:
    """The result's plans, all judged by one limit."""
    verdicts = [regret_verdict(plan["regret"], limit) for plan in result["plans"]]
    return [
        ValuedPlan(study, {**plan, "max_regret": limit, "regret_verdict": verdict})
        for plan, verdict in zip(result["plans"], verdicts, strict=True)
    ]


def _summary(study: Study, name: str, plan: Json) -> str:
    return f"{name}: {words.money(plan['mean_npv'], study.currency)}, regret {words.percent(plan['regret'])}"


def _panels(study: Study, result: Json, plans: Sequence[ValuedPlan], chosen: int) -> Choice:
    """Where long plans would make the page heavy, only the chosen one has its tables whole."""
    panels, shared = [], set(result.get("warnings", ()))
    heavy = sum(len(plan.rows) for plan in plans) > _MOST_ROWS_IN_ALL
    for index, (name, plan) in enumerate(zip(_names(result["plans"]), plans, strict=True)):
        blocks: list[Block] = [Text(" ".join(recommendation(plan, searched=False)))]
        own = [text for text in warnings_of(plan) if text not in shared]
        blocks += [Text(text, "warning") for text in words.few_warnings(own)]
        for block in (*plan_blocks(plan, name), *changes_table(plan)):
            blocks += (block.brief or ()) if heavy and index != chosen and isinstance(block, Table) else [block]
        blocks += distribution(plan) if plan.departs else []
        panels.append(Section(_summary(study, draw.shortened(name, 30), plan.result), blocks))
    return Choice("Show", panels, chosen)


def _steps(study: Study, plans: Sequence[ValuedPlan], limit: float | None, best: int | None) -> Table:
    rows = []
    for index, valued in enumerate(plans):
        plan, before = valued.result, plans[index - 1].schedule if index else valued.reference
        if valued.in_force and not valued.departs:
            change = "Keep the plan in force"
        elif any(map(any, before)):
            change = changes_in_a_line(study, before, valued.schedule)
        else:
            change = words.capital(plan_in_brief(study, valued.rows) or "plan nothing")
        spent = words.number(sum(valued.spend.values()))
        mark = "*" if index == best and limit is not None else ""
        rows.append(
            [f"{mark}{index + 1}", words.percent(plan["regret"]), words.number(plan["mean_npv"]), spent, change]
        )
    if limit is not None:
        rows.insert(
            0 if best is None else best + 1, ["", words.percent(limit), "", "", "--- the study's limit on regret ---"]
        )
    header = ["Plan", "Regret", "Mean NPV", "Spend", "What changes from the plan above"]
    return Table(header, rows, "rrrrl", words.noted("Plans by rising regret", study.currency))


def _frontier(study: Study, result: Json, valued: Sequence[ValuedPlan], best: int | None) -> list[Section]:
    plans, limit = result["plans"], result.get("max_regret")
    regrets, means = [plan["regret"] for plan in plans], [plan["mean_npv"] for plan in plans]
    x, y = [100 * each["value"] for each in regrets], [each["value"] for each in means]
    texts = [_summary(study, name, plan) for name, plan in zip(_names(plans), plans, strict=True)]
    symbols = ["circle" if _meets(plan, limit) else "circle-open" for plan in plans]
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
    axes = draw.axis("Regret: chance of a loss (%)"), draw.money_axis("Mean NPV", study)
    caption = "Each point is the best plan found for its regret. Choose one to see its plan."
    caption += " Hollow points are not surely within the limit." if "circle-open" in symbols else ""
    chart = Chart("frontier", "Mean NPV against regret", draw.figure(data, *axes, 380, shapes=shapes), caption)
    panels = _panels(study, result, valued, best or 0)
    if best is not None:
        panels = panels._replace(brief=[block for block in panels.panels[best].blocks if isinstance(block, Table)])
    return [
        Section("The frontier", [chart, panels]),
        Section("The plans side by side", [_steps(study, valued, limit, best)]),
        Section("The search", budget_prices(study, result)),
    ]


def frontier_report(study: Study, result: Json) -> Report:
    limit, best = result["max_regret"], best_within_limit(result)
    plans = _valued(study, result, limit)
    lead = "No plan found is within the regret limit.", "The frontier shows those that come nearest."
    report = Report(
        study.name, "Mean NPV against regret", lead, [], _frontier(study, result, plans, best) if plans else []
    )
    if best is None:
        return report
    first, second = recommendation(plans[best], searched=True)
    among = "earns most" if limit is None else "is the best whose regret is surely within the limit"
    lead = f"Plan {best + 1} {among}. {first}", second
    mean = plans[best].result["mean_npv"]
    more = headroom(study, result, mean, any(plan["mean_npv"]["value"] > mean["value"] for plan in result["plans"]))
    return report._replace(lead=lead, tiles=tiles(plans[best]), remarks=[*remarks(plans[best]), *more])


def _verdict(gap: Json) -> str:
    if gap["low"] is None:
        return "no interval to tell by"
    if gap["low"] == gap["high"] == 0:
        return "the same"
    return "better" if gap["low"] > 0 else "worse" if gap["high"] < 0 else "too close to tell"


def _side_by_side(study: Study, plans: Sequence[Json]) -> list[Table]:
    values, gaps, names = [], [], _names(plans)
    for name, plan in zip(names, plans, strict=True):
        mean, regret, gap = plan["mean_npv"], plan["regret"], plan["difference"]
        values.append(
            [name, words.number(mean), words.interval(mean), words.percent(regret), words.percent_interval(regret)]
        )
        gaps.append([name, words.number(gap), words.interval(gap), _verdict(gap)])
    span = words.NOISE
    return [
        Table(["Plan", "Mean NPV", span, "Regret", span], values, "lrlrl", words.noted("Plans", study.currency)),
        Table(
            ["Plan", "Difference", span, "Verdict"],
            gaps[1:],
            "lrll",
            words.noted(f"Against {names[0]}", study.currency),
        ),
    ]


def _comparison(study: Study, result: Json, valued: Sequence[ValuedPlan], best: int) -> list[Section]:
    plans, names = result["plans"], _names(result["plans"])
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
    caption = "All plans meet the same simulated futures, so a difference is known better than either mean."
    charts = [
        Chart("differences", "Gain on the first plan", gains, caption),
        Chart("cdfs", "The NPV's cumulative distribution", cdfs, "Further right is better."),
    ]
    return [
        Section("The plans side by side", [*_side_by_side(study, plans), *charts]),
        Section("Each plan", [_panels(study, result, valued, best)]),
    ]


def comparison_report(study: Study, result: Json) -> Report:
    plans, limit = result["plans"], study.search.max_regret
    within = [index for index, plan in enumerate(plans) if _meets(plan, limit)]
    best = max(within or range(len(plans)), key=lambda index: plans[index]["mean_npv"]["value"])
    among = f"Of the {len(plans)} plans"
    if limit is not None and len(within) < len(plans):
        among = f"Of the plans surely within the regret limit of {words.percent(limit)}"
        if not within:
            among = f"No plan is surely within the regret limit of {words.percent(limit)}; of the {len(plans)}"
    first, gap = f"{among}, {_names(plans)[best]} has the highest mean NPV", plans[best]["difference"]
    if best and gap["low"] is not None and gap["low"] <= 0 <= gap["high"]:
        first += ", though its difference from the first is within the noise"
    elif best:
        first += (
            f", {words.money(gap, study.currency).lstrip('-')} {'above' if gap['value'] > 0 else 'below'} the first"
        )
    valued = _valued(study, result, limit)
    chosen = valued[best]
    second = f"It {outcome(chosen)}." if chosen.departs else recommendation(chosen, searched=False)[0]
    sections = _comparison(study, result, valued, best)
    return Report(study.name, "Plans compared", (f"{first}.", second), tiles(chosen), sections, remarks=remarks(chosen))
