"""Laws of lives and rates of repairs, fitted to records."""

import math
from collections.abc import Iterator

from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Remark, Report, Section, Table, Text, Tile, abridged
from npvopt.report.sections.reading import reading_section
from npvopt.support.words import listed, several

_CLOSE_AIC = 2  # Laws within this much AIC of the best are about as well supported.
_SIGNIFICANT = 0.05
_SMALLEST_P = 0.001
_LARGEST_LOG = 700
_MOST_YEARS = 20  # In a terminal's table.
_HOW_TO_PIN = (
    "To decide any of this yourself, give --column, --unit, --value or --sheet, or any key of the JSON's reading with "
    '--pin or --register-pin, as in --pin "header_row=3".'
)
_STEPS = {"color": draw.INK, "shape": "hv", "width": 2.5}


def _law(fit: Json) -> str:
    return str((fit.get("life") or fit["rate"])["law"])


def _figure(value: float, digits: int = 3) -> str:
    return words.number(value, digits) if 1e-5 <= value < 1e7 else f"{value:.1e}"


def _parameter(name: str, estimate: Json) -> Tile:
    """A parameter's interval is lopsided and may span powers of ten, so each end keeps its own digits."""
    if estimate["low"] is None:
        return Tile(name, f"{estimate['value']:g}", "fixed")
    digits = 3 if estimate["high"] > 1.05 * estimate["low"] else 5
    value, low, high = (_figure(estimate[key], digits) for key in ("value", "low", "high"))
    return Tile(name, value, f"{low} to {high}")


def _for_one_length(repairs: Json) -> str:
    return f" for each {repairs['length_unit']}" if repairs["length_unit"] else ""


def _curves(records: Json, name: str, fits: list[Json], key: str, times: float = 1) -> list[draw.Part]:
    """The records' own steps, and each law's curve over them."""

    def curve(points: Json, name: str, style: draw.Part) -> draw.Part:
        heights = [times * height for height in points[key]]
        return draw.line(points["time"], heights, name, line=style, hoverinfo="name+x+y")

    laws = [curve(fit["curve"], _law(fit).capitalize(), draw.series(index)["line"]) for index, fit in enumerate(fits)]
    return [curve(records, f"Records ({name})", _STEPS), *laws]


def _survival(result: Json) -> Chart:
    inspected = result.get("found_at_inspections")
    estimator = "Turnbull" if inspected else "Kaplan–Meier"
    data = _curves(result["kaplan_meier"], estimator, result["fits"], "survival", times=100)
    ages = draw.axis("Age (years)", hoverformat=".1f")
    shares = draw.axis("Still working (%)", range=[0, 102], hoverformat=".1f")
    caption = "A good law follows the steps."
    if inspected:
        caption = "The steps drop when failures were found, so a good law passes by their lower corners."
    caption += " Beyond the oldest record, a law is a guess."
    return Chart("survival", "Survival by age", draw.figure(data, ages, shares, 420), caption)


def _mean_repairs(result: Json) -> Chart:
    repairs = result["repairs"]
    data = _curves(repairs["mean_cumulative_function"], "Nelson", result["repair_fits"], "mean")
    ages = draw.axis("Age (years)", hoverformat=".1f")
    means = draw.axis(f"Repairs so far{_for_one_length(repairs) or ' for each unit'}", hoverformat=".3g")
    caption = (
        "The mean cumulative function, from the youngest age observed. A good law follows the steps. Where they bend "
        "upwards, repairs come more often with age."
    )
    return Chart("mean_repairs", "Repairs by age", draw.figure(data, ages, means, 420), caption)


def _repairs_by_year(counts: Json, law: str) -> Chart:
    years = counts["year"]
    expected = f"Expected by the {law} law"
    data = [
        draw.bars(years, counts["observed"], "Observed", draw.SKY, hoverinfo="name+x+y"),
        draw.line(years, counts["expected"], expected, mode="lines+markers", hoverinfo="name+x+y"),
    ]
    whole_years = {"dtick": 1} if len(years) <= 6 else {}
    figure = draw.figure(
        data, draw.axis("Year", separatethousands=False, **whole_years), draw.axis("Repairs", hoverformat=",.1f")
    )
    caption = "Years far from the line point to gaps in the log, to hard winters, or to a change in practice."
    rows = [
        (str(year), f"{observed:,}", f"{due:,.1f}")
        for year, observed, due in zip(years, counts["observed"], counts["expected"], strict=True)
    ]
    table = Table(["Year", "Observed", "Expected"], rows[-_MOST_YEARS:], "lrr", f"Repairs by year ({law} law)")
    return Chart("repairs_by_year", "Repairs by year", figure, caption, brief=[table])


def _laws(fits: list[Json], title: str, median: str) -> Table:
    rows = [
        [
            _law(fit),
            "\n".join("{} {} ({})".format(*_parameter(*each)) for each in fit["parameters"].items()),
            _figure(fit["median_life"]),
            f"{fit['log_likelihood']:,.2f}",
            f"{fit['aic']:,.1f}",
        ]
        for fit in fits
    ]
    header = ["Law", "Parameters", median, "Log-\nlikelihood", "AIC"]
    return Table(header, rows, "llrrr", f"{title}, best first (years; 95% intervals)")


def _factor(coefficient: Json, step: float = 1) -> str:
    """ "1.83 (1.61 to 2.09)": what `step` more of a covariate multiplies the hazard by."""
    factors = {key: math.exp(min(step * coefficient[key], _LARGEST_LOG)) for key in ("value", "low", "high")}
    return "{1} ({2})".format(*_parameter("", factors))


def _effect(covariate: Json, coefficients: Json, hazard: str) -> str:
    column = covariate["column"]
    if levels := covariate.get("levels"):
        factors = (f"{_factor(coefficients[f'{column}={level}'])} where it is {level}" for level in levels[1:])
        return f"Against {column} {levels[0]}, {hazard} is multiplied by {listed(factors, 8)}."
    low, high = covariate["range"]
    step = 10 ** math.floor(math.log10(high - low))
    counted = f" and is counted from {origin:g}" if (origin := covariate["origin"]) else ""
    return (
        f"Each {step:,g} more of {column}, which runs from {low:g} to {high:g}{counted}, multiplies {hazard} by "
        f"{_factor(coefficients[column], step)}."
    )


def _verdict(test: Json) -> str:
    chance = test["p_value"]
    p_value = f"p < {_SMALLEST_P}" if chance < _SMALLEST_P else f"p = {chance:.2g}"
    said = "That is more than chance" if chance < _SIGNIFICANT else "Chance alone could do that, so it may be left out"
    return f"{said} (likelihood-ratio test, {p_value})."


def _covariates(fit: Json, hazard: str) -> Iterator[Block]:
    if not fit.get("coefficients"):
        return
    rows = [
        [name, f"{each['value']:.4g}", f"{each['low']:.3g} to {each['high']:.3g}"]
        for name, each in fit["coefficients"].items()
    ]
    table = Table(["Covariate", "Coefficient", "95% interval"], rows, "lrr", f"The covariates ({_law(fit)} law)")
    yield abridged(table, _MOST_YEARS)
    tests = {test["column"]: _verdict(test) for test in fit["likelihood_ratio_tests"]}
    for covariate in fit["covariates"]:
        yield Text(f"{_effect(covariate, fit['coefficients'], hazard)} {tests.get(covariate['column'], '')}".strip())


def _with_uncertainty(fit: Json, home: str) -> Iterator[Block]:
    if line := fit.get("uncertain_line"):
        yield Text(f"So that a plan's risk counts the doubt about the {_law(fit)} law, paste this into its {home}:")
        yield Text(line, "code")


def _not_fitted(laws: list[Json]) -> list[Text]:
    return [Text(f"The {each['law']} law was not fitted. {each['reason']}", "note") for each in laws]


def _life(result: Json) -> Section:
    fits = result["fits"]
    blocks = [
        _survival(result),
        _laws(fits, "The laws of a life", "Median\nlife"),
        *_not_fitted(result["not_fitted"]),
        *_covariates(fits[0], "the hazard"),
        *_with_uncertainty(fits[0], "part"),
    ]
    return Section("The life", blocks)


def _repairs(result: Json) -> Section:
    fits = result["repair_fits"]
    repairs = result["repairs"]
    blocks = [
        _mean_repairs(result),
        _laws(fits, f"The rates of repairs{_for_one_length(repairs)}", "Median age at\nfirst repair"),
        *_not_fitted(repairs["not_fitted"]),
        *([_repairs_by_year(repairs["by_year"], _law(fits[0]))] if repairs["by_year"] else []),
        *_covariates(fits[0], "the rate of repairs"),
        *_with_uncertainty(fits[0], "mode of repair"),
    ]
    return Section("The repairs", blocks)


def _counts(result: Json) -> str:
    said = f"{several(result['units'], 'unit')}, of which {result['failures']:,} failed"
    if found := result.get("found_at_inspections"):
        said += f" ({found:,} between two inspections)"
    if repairs := result.get("repairs"):
        said += f", and {several(repairs['count'], 'repair')}"
    if result["truncated"]:
        said += f". Already in service when first watched: {result['truncated']:,}"
    return f"{said}."


def _records(result: Json) -> Section:
    method = Text(f"Fitted by maximum likelihood, with npvopt {result['version']}.", "note")
    return Section("The records", [*map(Text, result.get("readings", ())), Text(_counts(result)), method])


def _findings(fits: list[Json], events: str, alone: str) -> tuple[str, str]:
    """What to say first of some laws, and then of the best one's rivals. `alone` is for a law that has none."""
    best, *others = fits
    if not others:
        return f"By the {_law(best)} law, {alone} by {_figure(best['median_life'])} years.", ""
    if close := [_law(fit) for fit in others if fit["aic"] - best["aic"] < _CLOSE_AIC]:
        rivals = f"The records hardly tell it from {listed(close, len(close))}, so check that the plan holds with each."
    else:
        rivals = f"The next, {_law(others[0])}, has an AIC higher by {others[0]['aic'] - best['aic']:,.1f}."
    return f"The {_law(best)} law fits the {events} best.", rivals


def _lead(result: Json, best: list[Json]) -> tuple[str, str]:
    sentences: list[str] = ["Check what the rows of the log mean before you use this."] if result.get("doubt") else []
    homes = []
    if fits := result["fits"]:
        sentences += _findings(fits, "lives" if result.get("repair_fits") else "records", "half the units fail")
        homes.append("its part")
    if fits := result.get("repair_fits"):
        length = result["repairs"]["length_unit"]
        unit = f"one {length}" if length else "a unit"
        sentences += _findings(fits, "repairs", f"{unit} has an even chance of a first repair")
        homes.append("its mode of repair")
    if any(fit.get("coefficients") for fit in best):
        sentences.append(
            "A line is for a unit whose covariates are 0, so each component needs its own factor, which --json gives "
            "under factors. A study that points to the records, with these covariates, sets them itself."
        )
    what = "it as exact, paste this" if len(best) == 1 else "them as exact, paste these"
    sentences.append(f"To take {what} into {' and '.join(homes)}:")
    return sentences[0], " ".join(filter(None, sentences[1:]))


def _tiles(result: Json) -> Iterator[Tile]:
    def parameters(fit: Json, label: str) -> Iterator[Tile]:
        for name, value, span in (_parameter(*each) for each in fit["parameters"].items()):
            detail = span if span == "fixed" else f"95% interval: {span}"
            yield Tile(label.format(name).capitalize(), value, detail)

    lives = result["fits"]
    rates = result.get("repair_fits")
    if lives:
        yield Tile("Records", several(result["units"], "unit"), f"of which {result['failures']:,} failed")
        if not rates:
            yield Tile("Median life", f"{_figure(lives[0]['median_life'])} years")
        yield from parameters(lives[0], "life's {}" if rates else "{}")
    if rates:
        yield Tile("Repairs", f"{result['repairs']['count']:,}", f"to {several(result['repairs']['units'], 'unit')}")
        yield from parameters(rates[0], "rate's {}" if lives else "{}")


def fit_report(result: Json) -> Report:
    """A run stored by an earlier release has no repairs, covariates or reading."""
    best = [*result["fits"][:1], *result.get("repair_fits", ())[:1]]
    sections = [_records(result)]
    if result.get("reading"):
        sections.insert(0, reading_section(result["reading"], _HOW_TO_PIN))
    if result["fits"]:
        sections.append(_life(result))
    if result.get("repair_fits"):
        sections.append(_repairs(result))
    doubt = result.get("doubt")
    return Report(
        title="Lives and repairs" if result.get("repair_fits") else "Lifetime laws",
        subject="A fit to failure records",
        lead=_lead(result, best),
        tiles=list(_tiles(result)),
        sections=sections,
        warnings=[warning for warning in result["warnings"] if warning != doubt],
        code="\n".join(fit["line"] for fit in best),
        remarks=[Remark("Kinds of row", doubt)] if doubt else [],
    )
