"""Where a plan's NPV comes from: by kind of cost, and by year."""

from itertools import accumulate

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Table
from npvopt.report.sections.outlook import by_year
from npvopt.report.sections.plan import ValuedPlan

_MOST_PERIODS = 8
_SOURCES = {
    "parts": "Parts",
    "preventive": "Preventive work",
    "interventions": "Interventions",
    "setup": "Set-up",
    "corrective": "Corrective work",
    "downtime": "Downtime",
    "running": "Running costs",
    "holding": "Holding spares",
    "residual": "Residual value",
}


def sources(valued: ValuedPlan) -> list[Block]:
    """What the plan saves in each kind of cost that it changes."""
    if not (valued.explanation and valued.departs):
        return []
    study, saved, mean = valued.study, valued.explanation["sources"], valued.result["mean_npv"]
    amounts = {label: saved[key] for key, label in _SOURCES.items() if saved.get(key)}
    values, colours = list(amounts.values()), [draw.BLUE if value >= 0 else draw.RED for value in amounts.values()]
    # No source is known better than their sum.
    doubt = (mean["high"] or mean["value"]) - mean["value"]
    shown = words.column([{"value": value, "low": value - doubt, "high": value + doubt} for value in values])
    rows = [*zip(amounts, shown, strict=True), ("Mean NPV", words.number(mean))]
    steps = {"base": [*[0.0, *accumulate(values)][:-1], 0], **draw.hover([text for _, text in rows])}
    data = [draw.row_bars([*values, mean["value"]], "", [*colours, draw.INK], **steps)]
    y = draw.rows_axis([f"{label}: {text}" for label, text in rows])
    figure = draw.figure(data, draw.money_axis("Discounted saving", study), y, draw.rows_height(len(rows), 28))
    caption = "What the plan saves (blue) or adds (red) in each kind of cost. The steps sum to the mean NPV."
    table = Table(["", ""], rows, "lr", words.noted("Where the NPV comes from", study.currency))
    return [Chart("sources", "From costs to NPV", figure, caption, brief=[table])]


def _spending(valued: ValuedPlan, flow: Json) -> Table:
    study, count, sides = valued.study, len(flow["years"]), valued.sides
    step = next((step for step in (1, 2, 5, 10, 20, 50) if count <= step * _MOST_PERIODS), 100)
    periods = [range(first, min(first + step, count)) for first in range(0, count, step)]
    names = ["–".join(str(draw.year(study, year)) for year in sorted({each[0], each[-1]})) for each in periods]
    totals = [words.column([sum(flow[side][year] for year in period) for period in periods]) for side in sides]
    title = words.noted("Expected spending, not discounted", study.currency)
    return Table(["Years", *sides.values()], list(zip(names, *totals, strict=True)), "lrr", title)


def _payback(study: Study, flow: Json) -> Chart:
    totals = [0.0, *accumulate(flow["discounted_saving"])]
    ends = [min(year, study.horizon) for year in range(len(totals))]
    texts = [
        f"By {words.date(study, at)}: {words.money(total, study.currency, 3)}"
        for at, total in zip(ends, totals, strict=True)
    ]
    curve = draw.line([draw.year(study, at) for at in ends], totals, fill="tozeroy", fillcolor="rgba(0,114,178,0.12)")
    behind = [at for at, total in zip(ends, totals, strict=True) if total < 0]
    caption = "On average the plan is never behind at a year's end."
    if totals[-1] < 0:
        caption = "On average the plan does not pay back within the horizon."
    elif behind:
        caption = f"On average the plan pays back in {words.date(study, behind[-1])}."
    figure = draw.figure(
        [curve | draw.hover(texts)], draw.time_axis(study), draw.money_axis("Discounted saving so far", study), 300
    )
    if any(part.depreciation_period for part in study.parts):
        caption += " The last step includes the residual value."
    return Chart("payback", "Payback", figure, caption, half=True)


def cash_flow(valued: ValuedPlan) -> list[Block]:
    if not valued.explanation:
        return []
    study, flow = valued.study, valued.explanation["cash_flow"]
    figure = by_year(valued, flow, f"Cost ({study.currency or 'money'} a year)")
    caption = "All costs, undiscounted, on average."
    costs = Chart("cash_flow", "Expected cost by year", figure, caption, valued.departs, [_spending(valued, flow)])
    return [costs, _payback(study, flow)] if valued.departs else [costs]
