"""What a plan earns and risks: its main figures, the NPV's distribution and the stock-outs."""

from collections.abc import Mapping
from itertools import pairwise

from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Table, Tile, abridged
from npvopt.report.sections.plan import ValuedPlan

_MOST_PARTS = 10


def _coarse(result: Json, npv: float) -> words.Figure:
    """A tail figure has no interval of its own, and is known no better than a few plain standard errors."""
    doubt = 4 * result["std_npv"] / (result["points"] * result["replicates"]) ** 0.5 if "points" in result else 0
    return {"value": npv, "low": npv - doubt, "high": npv + doubt}


def figures(valued: ValuedPlan) -> dict[str, Tile]:
    """The main figures that a valued plan has, by key: each one's label, value and interval."""
    result = valued.result
    found = {}
    labels = {
        "mean_npv": "Mean NPV (net saving)",
        "regret": "Regret (chance of a loss)",
        **{f"{side}_cost": f"Cost {title.lower()}" for side, title in valued.sides.items()},
        "std_npv": "Standard deviation of the NPV",
        "0.05": "5% quantile",
        "0.5": "Median",
        "0.95": "95% quantile",
        "cvar": "Mean of the worst 5%",
    }
    for key, label in labels.items():
        if (figure := result.get(key, result.get("quantiles", {}).get(key))) is None:
            continue
        if key == "regret":
            found[key] = Tile(label, words.percent(figure), words.percent_interval(figure))
        else:
            shown = figure if isinstance(figure, Mapping) else _coarse(result, figure)
            found[key] = Tile(label, words.number(shown), words.interval(figure))
    return found


def value_table(valued: ValuedPlan, title: str = "The plan's value") -> Table:
    header = ["", "Estimate", words.NOISE]
    rows = list(figures(valued).values())
    return Table(header, rows, "lrl", words.noted(title, valued.study.currency))


def _histogram(result: Json, regret_label: str) -> list[draw.Part]:
    edges = result["distribution"]["edges"]
    width = edges[1] - edges[0]
    shares = [density * width for density in result["distribution"]["density"]]
    bins = [(low, high, share) for (low, high), share in zip(pairwise(edges), shares, strict=True)]
    data = []
    for name, colour, losing in ((regret_label, draw.RED, True), ("Gain", draw.BLUE, False)):
        if own := [each for each in bins if (each[0] < 0) == losing]:
            texts = [f"{words.number(low)} to {words.number(high)}: {words.percent(share)}" for low, high, share in own]
            middles = [(low + high) / 2 for low, high, _ in own]
            heights = [100 * share for *_, share in own]
            data.append(draw.bars(middles, heights, name, colour, width=width, **draw.hover(texts)))
    return data


def _cdf(result: Json, regret_label: str) -> list[draw.Part]:
    edges = result["distribution"]["edges"]
    known = [(npv, 100 * share) for npv, share in zip(edges, result["distribution"]["cdf"], strict=True)]
    losses = [(npv, share) for npv, share in known if npv < 0]
    # Histories in which the plan never acts make the cdf jump at 0; they are no regret.
    if edges[0] <= 0 <= edges[-1]:
        losses.append((0.0, 100 * result["regret"]["value"]))
    points = losses + [(npv, share) for npv, share in known if npv >= 0]
    texts = [f"Under {words.number(npv)}: {words.percent(share / 100)}" for npv, share in points]
    data = [draw.line([npv for npv, _ in points], [share for _, share in points], **draw.hover(texts))]
    if len(losses) > 1:
        shade = {"fill": "tozeroy", "fillcolor": "rgba(213,94,0,0.4)", "line": {"color": draw.RED}, "hoverinfo": "skip"}
        data.append(draw.line([npv for npv, _ in losses], [share for _, share in losses], regret_label, **shade))
    return data


def distribution(valued: ValuedPlan) -> list[Block]:
    """The NPV's histogram and cdf, with the regret shaded."""
    result = valued.result
    label = f"Regret: {words.percent(result['regret'])}"
    x = draw.money_axis("NPV", valued.study)
    mean = [draw.rule("x", result["mean_npv"]["value"], name="Mean")]
    counted = draw.figure(_histogram(result, label), x, draw.axis("Chance (%)"), barmode="overlay", shapes=mean)
    summed = draw.figure(_cdf(result, label), x, draw.axis("Chance of less than this (%)", range=[0, 102]), shapes=mean)

    low, median, high = (figures(valued)[key].value for key in ("0.05", "0.5", "0.95"))
    spread = f"Nine times in ten the NPV is between {low} and {high}, and half the time it is above {median}."
    spread += " This counts luck as well as the doubt about the laws." if result.get("law_uncertainty") else ""
    meaning = f"Regret is the chance of an NPV under 0: {valued.against} would have cost less."
    return [
        Chart("histogram", "The NPV's distribution", counted, meaning, half=True),
        Chart("cdf", "The NPV's cumulative distribution", summed, spread, half=True),
    ]


def stock_outs(valued: ValuedPlan) -> list[Block]:
    """Of the parts whose failures may have to wait for a spare."""
    awaited = {
        part.name for part in valued.study.parts if part.life and (part.lead_time or part.last_order is not None)
    }
    parts = [part for part in valued.explanation.get("stock_outs", ()) if part["part"] in awaited]
    parts.sort(key=lambda part: -max(part["reference"], part["plan"]))
    rows = [[part["part"], *(words.percent(part[side]) for side in valued.sides)] for part in parts]
    title = "Chance of a stock-out: a failure that finds no spare, at least once"
    return [abridged(Table(["Part", *valued.sides.values()], rows, "lrr", title, 30), _MOST_PARTS)] if rows else []
