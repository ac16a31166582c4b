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

    inspected = result.get("found_at_inspections")
    estimator = "Turnbull" if inspected else "Kaplan–Meier"
    data = [curve(result["kaplan_meier"], f"Records ({estimator})", {"color": draw.INK, "shape": "hv", "width": 2.5})]
    for index, fit in enumerate(result["fits"]):
        data.append(curve(fit["curve"], fit["life"]["law"].capitalize(), draw.series(index)["line"]))
    axes = (
        draw.axis("Age (years)", hoverformat=".1f"),
        draw.axis("Still working (%)", range=[0, 102], hoverformat=".1f"),
    )
    caption = "A good law follows the steps."
    if inspected:
        caption = "The steps drop when failures were found, so a good law passes by their lower corners."
    caption += " Beyond the oldest record, a law is a guess."
    return Chart("survival", "Survival by age", draw.figure(data, *axes, 420), caption)


def _figure(value: float, digits: int = 3) -> str:
    return words.number(value, digits) if 1e-5 <= value < 1e7 else f"{value:.1e}"


def _parameter(name: str, estimate: Json) -> Tile:
    """A parameter's interval is lopsided and may span powers of ten, so each end keeps its own digits."""
    if estimate["low"] is None:
        return Tile(name, f"{estimate['value']:g}", "fixed")
    digits = 3 if estimate["high"] > 1.05 * estimate["low"] else 5
    value, low, high = (_figure(estimate[key], digits) for key in ("value", "low", "high"))
    return Tile(name, value, f"{low} to {high}")


def _laws(fits: list[Json]) -> Table:
    rows = [
        [
            fit["life"]["law"],
            "\n".join("{} {} ({})".format(*_parameter(*each)) for each in fit["parameters"].items()),
            _figure(fit["median_life"]),
            f"{fit['log_likelihood']:,.2f}",
            f"{fit['aic']:,.1f}",
        ]
        for fit in fits
    ]
    header = ["Law", "Parameters", "Median\nlife", "Log-\nlikelihood", "AIC"]
    return Table(header, rows, "llrrr", "The laws, best first (years; 95% intervals)")


def _records(result: Json) -> Section:
    counts = f"{words.several(result['units'], 'unit')}, of which {result['failures']:,} failed"
    if found := result.get("found_at_inspections"):
        counts += f" ({found:,} between two inspections)"
    if result["truncated"]:
        counts += f". Already in service when first watched: {result['truncated']:,}"
    return Section("The records", [*map(Text, result.get("readings", ())), Text(f"{counts}.")])


def _lead(fits: list[Json]) -> tuple[str, str]:
    best, *others = fits
    law, use = best["life"]["law"], "To take it as exact, paste this into its part:"
    if not others:
        return f"By the {law} law, half the units fail by {_figure(best['median_life'])} years.", use
    if close := [fit["life"]["law"] for fit in others if fit["aic"] - best["aic"] < _CLOSE_AIC]:
        named = f"{', '.join(close[:-1])} or {close[-1]}" if len(close) > 1 else close[0]
        rival = f"The records hardly tell it from {named}, so check that the plan holds with each."
    else:
        rival = f"The next, {others[0]['life']['law']}, has an AIC higher by {others[0]['aic'] - best['aic']:,.1f}."
    return f"The {law} law fits the records best.", f"{rival} {use}"


def fit_report(result: Json) -> Report:
    best = result["fits"][0]
    tiles = [
        Tile("Records", words.several(result["units"], "unit"), f"of which {result['failures']:,} failed"),
        Tile("Median life", f"{_figure(best['median_life'])} years"),
    ]
    for name, value, span in (_parameter(*each) for each in best["parameters"].items()):
        tiles.append(Tile(name.capitalize(), value, span if span == "fixed" else f"95% interval: {span}"))
    notes = [f"The {each['law']} law was not fitted. {each['reason']}" for each in result["not_fitted"]]
    notes.append(f"Fitted by maximum likelihood, with npvopt {result['version']}.")
    blocks: list[Block] = [_survival(result), _laws(result["fits"]), *(Text(note, "note") for note in notes)]
    sections = [_records(result), Section("The fit", blocks)]
    if line := best.get("uncertain_line"):
        use = f"So that a plan's risk counts the doubt about the {best['life']['law']} law, paste this into its part:"
        sections.append(Section("With its uncertainty", [Text(use), Text(line, "code")]))
    lead = _lead(result["fits"])
    return Report("Lifetime laws", "A fit to failure records", lead, tiles, sections, result["warnings"], best["line"])
