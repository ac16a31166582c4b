"""Lifetime laws fitted to failure records."""

from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Report, Section, Table, Text, Tile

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


def _parameter(name: str, estimate: Json) -> Tile:
    """A parameter's interval is lopsided and may span powers of ten, so each end keeps its own digits."""
    digits = 3 if estimate["high"] > 1.05 * estimate["low"] else 5
    ends = (estimate[key] for key in ("value", "low", "high"))
    value, low, high = (f"{end:.1e}" if end < 1e-5 else words.number(end, digits) for end in ends)
    return Tile(name, value, f"{low} to {high}")


def _laws(fits: list[Json]) -> Table:
    rows = [
        [
            fit["life"]["law"],
            "\n".join("{} {} ({})".format(*_parameter(*each)) for each in fit["parameters"].items()),
            words.number(fit["median_life"], 3),
            f"{fit['log_likelihood']:,.2f}",
            f"{fit['aic']:,.1f}",
        ]
        for fit in fits
    ]
    header = ["Law", "Parameters", "Median\nlife", "Log-\nlikelihood", "AIC"]
    return Table(header, rows, "llrrr", "The laws, best first (years; 95% intervals)")


def fit_report(result: Json) -> Report:
    best, *others = result["fits"]
    close = [fit["life"]["law"] for fit in others if fit["aic"] - best["aic"] < _CLOSE_AIC]
    second = "It is the only law fitted."
    if close:
        second = f"The records hardly tell it from {' or '.join(close)}, so check that the plan holds with each."
    elif others:
        second = f"The next, {others[0]['life']['law']}, has an AIC higher by {others[0]['aic'] - best['aic']:,.1f}."
    lead = f"The {best['life']['law']} law fits the records best.", f"{second} To use it, paste this into its part:"
    units, failed = words.several(result["units"], "unit"), f"of which {result['failures']:,} failed"
    late = f" and {result['truncated']:,} were first watched when already in service" if result["truncated"] else ""
    tiles = [Tile("Records", units, failed), Tile("Median life", f"{words.number(best['median_life'], 3)} years")]
    for name, value, span in (_parameter(*each) for each in best["parameters"].items()):
        tiles.append(Tile(name.capitalize(), value, f"95% interval: {span}"))
    notes = [f"The {each['law']} law was not fitted. {each['reason']}" for each in result["not_fitted"]]
    notes.append(f"Fitted by maximum likelihood, with npvopt {result['version']}.")
    blocks: list[Block] = [Text(f"{units}, {failed}{late}."), _survival(result), _laws(result["fits"])]
    sections = [Section("The fit", [*blocks, *(Text(note, "note") for note in notes)])]
    return Report("Lifetime laws", "A fit to failure records", lead, tiles, sections, result["warnings"], best["line"])
