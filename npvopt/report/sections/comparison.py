"""Several plans side by side, each against the first."""

from collections.abc import Sequence

from npvopt.model.fleet import Fleet
from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Chart, Json, Report, Section, Table
from npvopt.report.sections.levels import limit_levels
from npvopt.report.sections.limits import limits_side_by_side
from npvopt.report.sections.opening import outcome, recommendation, remarks, tiles
from npvopt.report.sections.panels import is_safe, one_line, panels, plan_names, valued_plans
from npvopt.report.sections.plan import ValuedPlan

_MOST_CURVES = 7


def _verdict(gap: Json) -> str:
    if gap["low"] is None:
        return "no interval to tell by"
    if gap["low"] == gap["high"] == 0:
        return "the same"
    return "better" if gap["low"] > 0 else "worse" if gap["high"] < 0 else "too close to tell"


def _broken(valued: ValuedPlan) -> list[str]:
    """The names of the `[[limits]]` that a plan breaks."""
    return list(dict.fromkeys(each.limit for each in limit_levels(valued.study, valued.result) if each.broken))


def _side_by_side(study: Study, names: Sequence[str], plans: Sequence[ValuedPlan]) -> list[Table]:
    values = []
    gaps = []
    for name, valued in zip(names, plans, strict=True):
        mean = valued.result["mean_npv"]
        regret = valued.result["regret"]
        gap = valued.result["difference"]
        spend = words.number(sum(valued.spend.values()))
        risk = [words.percent(regret), words.percent_interval(regret)]
        limits = ""
        if study.limits:
            limits = f"breaks {words.listed(_broken(valued))}" if _broken(valued) else "kept"
            risk[1] = ""  # A terminal has no room for both.
        values.append([name, words.number(mean), words.interval(mean), spend, *risk, limits])
        verdict = _verdict(gap)
        if verdict == "better" and _broken(valued):
            verdict += ", but breaks a limit"
        gaps.append([name, words.number(gap), words.interval(gap), verdict])
    header = ["Plan", "Mean NPV", words.NOISE, "Spend", "Regret", words.NOISE, "Limits"]
    against = words.noted(f"Against {names[0]}", study.currency)
    return [
        Table(header, values, "lrlrrll", words.noted("Plans", study.currency)),
        Table(["Plan", "Difference", words.NOISE, "Verdict"], gaps[1:], "lrll", against),
    ]


def _differences(study: Study, names: Sequence[str], plans: Sequence[Json]) -> Chart:
    gaps = [plan["difference"] for plan in plans]
    values = [gap["value"] for gap in gaps]
    colours = [draw.BLUE if value >= 0 else draw.RED for value in values]
    texts = [one_line(study, name, plan) for name, plan in zip(names, plans, strict=True)]
    style = {"customdata": list(range(len(plans))), "error_x": draw.whiskers(gaps), **draw.hover(texts)}
    axes = draw.money_axis("Gain in mean NPV", study), draw.rows_axis(names)
    figure = draw.figure([draw.row_bars(values, "", colours, **style)], *axes, draw.rows_height(len(plans)))
    caption = "All plans meet the same simulated futures, so a difference is known better than either mean."
    return Chart("differences", "Gain on the first plan", figure, caption)


def _cdfs(study: Study, names: Sequence[str], plans: Sequence[Json]) -> Chart:
    curves = []
    for index, (name, plan) in enumerate(zip(names[:_MOST_CURVES], plans, strict=False)):
        edges = plan["distribution"]["edges"]
        shares = [100 * share for share in plan["distribution"]["cdf"]]
        # The jump of a plan that never acts is at the histogram's first edge.
        points = [edges[0], *edges], [0.0, *shares]
        curves.append(draw.line(*points, draw.shortened(name, 30), hoverinfo="x+y", **draw.series(index)))
    figure = draw.figure(curves, draw.money_axis("NPV", study), draw.axis("Chance of less than this (%)"), 360)
    return Chart("cdfs", "The NPV's cumulative distribution", figure, "Further right is better.")


def _among(study: Study, count: int, within: int) -> str:
    """The plans from which the best is chosen, as a sentence begins."""
    if within == count:
        return f"Of the {count} plans"
    if study.limits:
        return "Of the plans that keep the limits" if within else f"No plan keeps the limits; of the {count}"
    limit = f"surely within the regret limit of {words.percent(study.search.max_regret or 0.0)}"
    return f"Of the plans {limit}" if within else f"No plan is {limit}; of the {count}"


def _margin(study: Study, names: Sequence[str], plans: Sequence[Json], best: int, within: Sequence[int]) -> str:
    """How the best plan stands to the first, or the first to the next best of those `within` the limits."""
    rivals = [index for index in within if index] or range(1, len(plans))
    other = 0 if best else max(rivals, key=lambda index: plans[index]["mean_npv"]["value"])
    gap = plans[best or other]["difference"]
    whom = "the first" if best else names[other]
    if within and other not in within:
        whom += ", which does not keep them" if study.limits else ", which is not"
    if gap["low"] is not None and gap["low"] <= 0 <= gap["high"]:
        return f", though its difference from {whom} is within the noise"
    above = plans[best]["mean_npv"]["value"] > plans[other]["mean_npv"]["value"]
    return f", {words.money(gap, study.currency).removeprefix('-')} {'above' if above else 'below'} {whom}"


def comparison_report(fleet: Fleet, result: Json) -> Report:
    study = fleet.study
    plans = result["plans"]
    names = plan_names(plans)
    valued = valued_plans(fleet, result)
    indices = range(len(plans))
    within = [each for each in indices if is_safe(plans[each], study.search.max_regret) and not _broken(valued[each])]
    best = max(within or indices, key=lambda index: plans[index]["mean_npv"]["value"])
    chosen = valued[best]
    among = _among(study, len(plans), len(within))
    first = f"{among}, {names[best]} has the highest mean NPV{_margin(study, names, plans, best, within)}."
    second = f"It {outcome(chosen)}." if chosen.departs else recommendation(chosen, searched=False)[0]
    charts = [_differences(study, names, plans), _cdfs(study, names, plans)]
    sections = [
        Section("The plans side by side", [*_side_by_side(study, names, valued), *charts]),
        Section("The limits", limits_side_by_side(study, names, plans)),
        Section("Each plan", [panels(result, valued, best)]),
    ]
    return Report(study.name, "Plans compared", (first, second), tiles(chosen), sections, remarks=remarks(chosen))
