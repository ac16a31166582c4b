"""Lifetime laws fitted to failure records."""

from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Chart, Json, Report, Section, Table, Text, Tile
from npvopt.report.sections.assumptions import law

# Laws within this much AIC of the best are about as well supported.
_CLOSE_AIC = 2


def _survival(result: Json) -> Chart:
    def curve(points: Json, name: str, style: draw.Part) -> draw.Part:
        shares = [100 * share for share in points["survival"]]
        return draw.line(points["time"], shares, name, line=style, hoverinfo="name+x+y")

    data = [curve(result["kaplan_meier"], "Records (Kaplan–Meier)", {"color": draw.INK, "shape": "hv", "width": 2.5})]
    for index, fit in enumerate(result["fits"]):
        data.append(curve(fit["curve"], fit["life"]["law"].capitalize(), draw.series(index)["line"]))
    axes = (
        draw.axis("Age (years)", hoverformat=".1f"),
        draw.axis("Still working (%)", range=[0, 102], hoverformat=".1f"),
    )
    caption = "A good law follows the steps. Beyond the oldest record, a law is a guess."
    return Chart("survival", "Survival by age", draw.figure(data, *axes, 420), caption)


def fit_report(result: Json) -> Report:
    best, *others = fits = result["fits"]
    close = [fit["life"]["law"] for fit in others if fit["aic"] - best["aic"] < _CLOSE_AIC]
    second = "It is the only law fitted."
    if close:
        second = f"The records hardly tell it from {' or '.join(close)}, so check that the plan holds with each."
    elif others:
        name = others[0]["life"]["law"].capitalize()
        second = f"The next, {name}, has an AIC higher by {others[0]['aic'] - best['aic']:,.1f}."
    rows = [
        [
            law(fit["life"], 4),
            words.number(fit["median_life"], 3),
            f"{fit['log_likelihood']:,.2f}",
            f"{fit['aic']:,.2f}",
        ]
        for fit in fits
    ]
    table = Table(["Law", "Median life (years)", "Log-likelihood", "AIC"], rows, "lrrr", "The laws, best first")
    failures = [
        Text(f"{each['law'].capitalize()} was not fitted: {each['reason']}", "note") for each in result["not_fitted"]
    ]
    tiles = [
        Tile("Records", words.several(result["units"], "unit"), f"of which {result['failures']:,} failed"),
        Tile("Median life", words.years(round(best["median_life"], words.decimals(best["median_life"], 3)))),
    ]
    for name, value in best["parameters"].items():
        # A parameter's interval is lopsided and may span powers of ten, so each end keeps its own digits.
        span = " to ".join(words.number(value[end], 3) for end in ("low", "high") if value[end] is not None)
        tiles.append(Tile(name.capitalize(), words.number(value["value"], 3), span and f"95% interval: {span}"))
    use = [Text("Put this line in the part's entry:"), Text(best["line"], "code")]
    sections = [
        Section("The fit", [_survival(result), table, *failures]),
        Section("In a study", [*use, Text(f"Fitted by maximum likelihood, with npvopt {result['version']}.", "note")]),
    ]
    lead = f"The law that fits the records best is {law(best['life'], 4)}.", second
    return Report("Lifetime laws", "A fit to failure records", lead, tiles, sections, result["warnings"])
