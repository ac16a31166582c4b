"""Where a plan's NPV comes from: by kind of cost, and by year."""

from itertools import accumulate

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Table
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.yearly import by_year, periods

# The sources are the result's own. These are the ones whose keys do not read as titles.
_TITLES = {
    "preventive": "Preventive work",
    "setup": "Set-up",
    "corrective": "Corrective work",
    "running": "Running costs",
    "holding": "Holding spares",
    "residual": "Residual value",
    "beyond_horizon": "Beyond the horizon",
}


def sources(valued: ValuedPlan) -> list[Block]:
    """What the plan saves in each kind of cost that it changes."""
    if not (valued.explanation and valued.departs):
        return []
    study = valued.study
    mean = valued.result["mean_npv"]
    saved = valued.explanation["sources"]
    amounts = {_TITLES.get(key, words.capital(key)): amount for key, amount in saved.items() if amount}
    values = list(amounts.values())
    colours = [draw.BLUE if value >= 0 else draw.RED for value in values]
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
    stretches = periods(valued.study, len(flow["years"]))
    totals = [
        words.column([sum(flow[side][year] for year in years) for years in stretches.values()]) for side in valued.sides
    ]
    title = words.noted("Expected costs, not discounted", valued.study.currency)
    return Table(["Years", *valued.sides.values()], list(zip(stretches, *totals, strict=True)), "lrr", title)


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
    if study.beyond_horizon == "continue":
        caption += " The last step includes what the plan saves beyond the horizon."
    return Chart("payback", "Payback", figure, caption, half=True)


def cash_flow(valued: ValuedPlan) -> list[Block]:
    if not valued.explanation:
        return []
    study = valued.study
    flow = valued.explanation["cash_flow"]
    figure = by_year(valued, flow, f"Cost ({study.currency or 'money'} a year)")
    caption = "All costs, undiscounted, on average."
    costs = Chart("cash_flow", "Expected cost by year", figure, caption, valued.departs, [_spending(valued, flow)])
    return [costs, _payback(study, flow)] if valued.departs else [costs]
