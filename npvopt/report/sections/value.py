"""What a plan earns and risks: the NPV's distribution and sources, the cash flow, the actions and the stock-outs."""

from collections.abc import Mapping
from itertools import accumulate, pairwise

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.actions import action_key, plan_rows
from npvopt.report.blocks import Block, Chart, Json, Section, Table, Text, Tile, abridged

_MOST_BARS = 20
_MOST_PERIODS = 8
_MOST_PARTS = 10
_LABELS = {
    "mean_npv": "Mean NPV",
    "regret": "Regret, P(NPV < 0)",
    "reference_cost": "Cost without the plan",
    "plan_cost": "Cost with the plan",
    "std_npv": "Standard deviation of the NPV",
    "0.05": "5% quantile",
    "0.5": "Median",
    "0.95": "95% quantile",
    "cvar": "Mean of the worst 5%",
}
_SOURCES = {
    "parts": "Parts",
    "preventive": "Preventive work",
    "corrective": "Corrective work",
    "downtime": "Downtime",
    "holding": "Holding spares",
}


def _coarse(result: Json, npv: float) -> words.Figure:
    """A tail figure has no interval of its own, and is known no better than a few plain standard errors."""
    doubt = 4 * result["std_npv"] / (result["points"] * result["replicates"]) ** 0.5 if "points" in result else 0
    return {"value": npv, "low": npv - doubt, "high": npv + doubt}


def _figures(result: Json) -> dict[str, Tile]:
    """The main figures that a valued plan has, by key: each one's label, value and interval."""
    found = {}
    for key, label in _LABELS.items():
        if (figure := result.get(key, result.get("quantiles", {}).get(key))) is None:
            continue
        if key == "regret":
            found[key] = Tile(label, words.percent(figure), words.percent_interval(figure))
        else:
            shown = figure if isinstance(figure, Mapping) else _coarse(result, figure)
            found[key] = Tile(label, words.number(shown), words.interval(figure))
    return found


def value_table(study: Study, result: Json, title: str = "The plan's value") -> Table:
    rows = list(_figures(result).values())
    return Table(["", "Estimate", "95% interval"], rows, "lrl", words.noted(title, study.currency))


def tiles(study: Study, result: Json) -> list[Tile]:
    shown = {
        key: Tile(
            label,
            value if key == "regret" else f"{value} {study.currency or ''}".strip(),
            span and f"95% interval: {span}",
        )
        for key, (label, value, span) in _figures(result).items()
    }
    cost = shown["plan_cost"]._replace(detail=f"against {shown['reference_cost'].value} without it")
    return [shown["mean_npv"], shown["regret"], shown["cvar"]._replace(detail="NPV in the worst histories"), cost]


def risk(study: Study, result: Json) -> list[Block]:
    edges, density, cdf = (result["distribution"][key] for key in ("edges", "density", "cdf"))
    width, regret = edges[1] - edges[0], result["regret"]
    label, x = f"Regret: {words.percent(regret)}", draw.money_axis("NPV", study)
    bins = [(low, high, share * width) for (low, high), share in zip(pairwise(edges), density, strict=True)]
    histogram = []
    for name, colour, losing in ((label, draw.RED, True), ("Gain", draw.BLUE, False)):
        if own := [each for each in bins if (each[0] < 0) == losing]:
            texts = [f"{words.number(low)} to {words.number(high)}: {words.percent(share)}" for low, high, share in own]
            middles, shares = [(low + high) / 2 for low, high, _ in own], [100 * share for *_, share in own]
            histogram.append(draw.bars(middles, shares, name, colour, width=width, **draw.hover(texts)))
    # Histories in which the plan never acts make the cdf jump at 0; they are no regret.
    below = [(npv, 100 * share) for npv, share in zip(edges, cdf, strict=True) if npv < 0]
    below += [(0.0, 100 * regret["value"])] if edges[0] <= 0 <= edges[-1] else []
    points = below + [(npv, 100 * share) for npv, share in zip(edges, cdf, strict=True) if npv >= 0]
    texts = [f"{words.percent(share / 100)} of histories are under {words.number(npv)}" for npv, share in points]
    curves = [draw.line([npv for npv, _ in points], [share for _, share in points], **draw.hover(texts))]
    if len(below) > 1:
        shade = {"fill": "tozeroy", "fillcolor": "rgba(213,94,0,0.4)", "line": {"color": draw.RED}, "hoverinfo": "skip"}
        curves.append(draw.line([npv for npv, _ in below], [share for _, share in below], label, **shade))
    mean = [draw.rule("x", result["mean_npv"]["value"], name="Mean")]
    low, median, high = (_figures(result)[key].value for key in ("0.05", "0.5", "0.95"))
    counted = draw.figure(histogram, x, draw.axis("Share of histories (%)"), barmode="overlay", shapes=mean)
    summed = draw.figure(curves, x, draw.axis("Chance of less than this (%)", range=[0, 102]), shapes=mean)
    spread = (
        f"In nine simulated histories out of ten the NPV is between {low} and {high}, and in half it is above {median}."
    )
    meaning = "Regret is the chance of an NPV under 0: repairing on failure alone would have cost less."
    return [
        Chart("histogram", "The NPV's distribution", counted, meaning, half=True),
        Chart("cdf", "The NPV's cumulative distribution", summed, spread, half=True),
    ]


def sources(study: Study, result: Json) -> list[Block]:
    saved = {label: result["explanation"]["sources"][key] for key, label in _SOURCES.items()}
    amounts = {**{label: value for label, value in saved.items() if value}, "Mean NPV": sum(saved.values())}
    colours = [draw.BLUE if value >= 0 else draw.RED for value in amounts.values()][:-1]
    shown = words.column(list(amounts.values()))
    starts = [0.0, *accumulate(amounts.values())][: len(colours)]
    data = [draw.row_bars(list(amounts.values()), "", [*colours, draw.INK], base=[*starts, 0], **draw.hover(shown))]
    y = draw.rows_axis([f"{label}: {text}" for label, text in zip(amounts, shown, strict=True)])
    figure = draw.figure(data, draw.money_axis("Discounted saving", study), y, draw.rows_height(len(amounts), 28))
    caption = "What the plan saves (blue) or adds (red) in each kind of cost. The steps sum to the mean NPV."
    table = Table(list(amounts), [shown], "r" * len(shown), words.noted("Where the NPV comes from", study.currency))
    return [Chart("sources", "From costs to NPV", figure, caption, brief=[table])]


def _sides(acts: bool) -> dict[str, str]:
    """A plan that never acts is the reference, so it has no column of its own."""
    return {"reference": "Without the plan", "plan": "With the plan"} if acts else {"reference": "With no plan"}


def _spending(study: Study, flow: Json, acts: bool) -> Table:
    count, sides = len(flow["years"]), _sides(acts)
    step = next((step for step in (1, 2, 5, 10, 20, 50) if count <= step * _MOST_PERIODS), 100)
    periods = [range(first, min(first + step, count)) for first in range(0, count, step)]
    names = ["–".join(str(draw.year(study, year)) for year in sorted({each[0], each[-1]})) for each in periods]
    totals = [words.column([sum(flow[side][year] for year in period) for period in periods]) for side in sides]
    title = words.noted("Expected spending, not discounted", study.currency)
    return Table(["Years", *sides.values()], list(zip(names, *totals, strict=True)), "lrr", title)


def cash_flow(study: Study, flow: Json, acts: bool) -> list[Block]:
    years, x = [draw.year(study, year) for year in flow["years"]], draw.time_axis(study)

    def labels(key: str) -> draw.Part:
        pairs = zip(flow["years"], flow[key], strict=True)
        return draw.hover([f"{words.date(study, at)}: {words.money(cost, study.currency, 3)}" for at, cost in pairs])

    data = [draw.bars(years, flow["plan"], "With the plan", **labels("plan"))] if acts else []
    steps = {"color": draw.ORANGE, "width": 2.5, "shape": "hvh"}
    mode = "lines" if len(years) > 1 else "markers"
    data.append(
        draw.line(years, flow["reference"], _sides(acts)["reference"], mode=mode, line=steps, **labels("reference"))
    )
    y = draw.money_axis("Cost a year", study, rangemode="tozero")
    caption = "All costs, undiscounted, on average over the histories."
    brief = [_spending(study, flow, acts)]
    blocks: list[Block] = [Chart("cash_flow", "Expected cost by year", draw.figure(data, x, y), caption, acts, brief)]
    if acts:
        totals = [0.0, *accumulate(flow["discounted_saving"])]
        ends = [min(year, study.horizon) for year in range(len(totals))]
        texts = [
            f"By {words.date(study, at)}: {words.money(total, study.currency, 3)}"
            for at, total in zip(ends, totals, strict=True)
        ]
        curve = draw.line(
            [draw.year(study, at) for at in ends], totals, fill="tozeroy", fillcolor="rgba(0,114,178,0.12)"
        )
        behind = [at for at, total in zip(ends, totals, strict=True) if total < 0]
        caption = "On average the plan is never behind at a year's end."
        if totals[-1] < 0:
            caption = "On average the plan does not pay back within the horizon."
        elif behind:
            caption = f"On average the plan pays back in {words.date(study, behind[-1])}."
        figure = draw.figure([curve | draw.hover(texts)], x, draw.money_axis("Discounted saving so far", study))
        blocks.append(Chart("payback", "Payback", figure, caption, half=True))
    return blocks


def worth(study: Study, result: Json) -> list[Block]:
    if (actions := result["explanation"]["actions"]) is None:
        return [Text("The plan has too many actions to value each one. Use npvopt compare on those in doubt.", "note")]
    rows = {action_key(row.kind, row.entry): row for row in plan_rows(study, result["plan"])}
    ranked = sorted(actions, key=lambda action: -action["lost_if_dropped"]["value"])
    shown = ranked if len(ranked) <= _MOST_BARS else ranked[: _MOST_BARS - 5] + ranked[-5:]
    entries = [rows[action_key(action["kind"], action)] for action in shown]
    labels = [f"{'Spare ' if row.kind == 'order' else ''}{row.name}, {row.when}" for row in entries]
    data = []
    for key, name, colour in (
        ("lost_if_dropped", "Dropped", draw.BLUE),
        ("lost_if_delayed", "Delayed one step", draw.ORANGE),
    ):
        losses = [action[key] for action in shown]
        texts = [
            f"{row.action}, {row.when}\n{name}: {words.money(loss, study.currency)} lost"
            for row, loss in zip(entries, losses, strict=True)
        ]
        values = [loss["value"] for loss in losses]
        data.append(draw.row_bars(values, name, colour, error_x=draw.whiskers(losses), **draw.hover(texts)))
    x = draw.money_axis("Mean NPV lost", study)
    figure = draw.figure(data, x, draw.rows_axis(labels), draw.rows_height(len(shown), 30))
    caption = (
        "Each action is dropped, or moved to the search's next date or age, with the others kept. Actions interact, so "
        "these do not sum to the NPV. A negative loss is a gain in the mean, which the limits may not allow."
    )
    if shown is not ranked:
        caption += f" Of {len(ranked):,} actions, these are the {_MOST_BARS - 5} worth most and the 5 worth least."
    return [Chart("actions", "Lost by dropping or delaying an action", figure, caption)]


def stock_outs(parts: list[Json], acts: bool) -> Table:
    sides, ranked = _sides(acts), sorted(parts, key=lambda part: -max(part["reference"], part["plan"]))
    rows = [[part["part"], *(words.percent(part[side]) for side in sides)] for part in ranked]
    table = Table(["Part", *sides.values()], rows, "lrr", "Chance of a stock-out: a failure that finds no spare", 30)
    return abridged(table, _MOST_PARTS)


def value_sections(study: Study, result: Json, acts: bool) -> list[Section]:
    risks = [*risk(study, result), value_table(study, result)] if acts else []
    if not (explanation := result.get("explanation")):
        return [Section("What could go wrong", risks)]
    planless = "" if acts else " with no plan"
    return [
        Section(f"What could go wrong{planless}", [*risks, stock_outs(explanation["stock_outs"], acts)]),
        Section(f"Cash flow{planless}", cash_flow(study, explanation["cash_flow"], acts)),
        Section("Where the NPV comes from", sources(study, result) if acts else []),
        Section("Each action's worth", worth(study, result) if acts else []),
    ]
