"""The estimators' errors against points and time."""

import math

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Chart, Json, Report, Section, Table, Text

_TITLES = {
    "points": "Points",
    "seconds": "Seconds on one core",
    "mean_error": "Relative error on the mean",
    "cdf_error": "Relative error on the cdf",
}


def _log_axis(key: str, rows: list[Json]) -> draw.Part:
    values = [row[key] for row in rows] or [1]
    if key == "points":
        sizes = sorted(set(values))
        return draw.axis(_TITLES[key], type="log", tickvals=sizes[:: math.ceil(len(sizes) / 5)])
    decades = math.log10(max(values) / min(values))
    ticks = {"dtick": 1, "exponentformat": "power", "minexponent": 2} if decades > 2 else {"dtick": "D2"}
    return draw.axis(_TITLES[key], type="log", minorloglabels="complete", **ticks)


def _table(result: Json, title: str, key: str, slopes: str) -> Table:
    methods = list(result["slopes"])
    cells = {(row["points"], row["method"]): row[key] for row in result["rows"]}
    shown = (lambda value: f"{1000 * value:,.2f}") if key == "seconds" else "{:.1e}".format
    sizes = sorted({points for points, _ in cells})
    rows = [[f"{size:,}", *(shown(cells[size, method]) for method in methods)] for size in sizes]
    label = "Error slope" if key == "seconds" else "Slope"
    rows.append([label, *("" if slope is None else f"{slope:.2f}" for slope in result[slopes].values())])
    return Table(["Points", *map(str.upper, methods)], rows, "r" * (1 + len(methods)), title)


def _chart(result: Json, error: str, effort: str) -> Chart:
    data = []
    rows = [row for row in result["rows"] if row[error] > 0 and row[effort] > 0]
    for index, method in enumerate(result["slopes"]):
        own = [row for row in rows if row["method"] == method]
        texts = [f"{method.upper()}, {row['points']:,} points, {row['seconds']:.2g} s: {row[error]:.1e}" for row in own]
        x = [row[effort] for row in own]
        y = [row[error] for row in own]
        data.append(draw.line(x, y, method.upper(), mode="lines+markers", **draw.series(index), **draw.hover(texts)))
    title = f"The {error.removesuffix('_error')} against {'time' if effort == 'seconds' else effort}"
    figure = draw.figure(data, _log_axis(effort, rows), _log_axis(error, rows), 360)
    return Chart(f"{error}_by_{effort}", title, figure, half=True)


def convergence_report(study: Study, result: Json) -> Report:
    most = max(row["points"] for row in result["rows"])
    best = min((row for row in result["rows"] if row["points"] == most), key=lambda row: row["mean_error"])
    lead = (
        f"At {most:,} points, {best['method'].upper()} has the smallest error on the mean NPV: "
        f"{words.number(100 * best['mean_error'], 2)}%.",
        "At a slope of -0.5, as for plain Monte Carlo, halving an error takes four times the effort; at -1, twice.",
    )
    tables = [
        _table(result, "Relative error on the mean NPV", "mean_error", "slopes"),
        _table(result, "Relative error on the NPV's cdf", "cdf_error", "cdf_slopes"),
        _table(result, "Milliseconds for one estimate on one core", "seconds", "time_slopes"),
    ]
    note = (
        f"Errors are from a much larger run, whose mean NPV is {words.money(result['reference'], study.currency)} "
        f"({words.interval(result['reference']) or 'exactly'}). Those of random methods are means over "
        f"{result['replicates']:,} runs. "
        f"Control variates are {'on for every method' if result['conditioning'] else 'off'}."
    )
    charts = [
        _chart(result, error, effort) for effort in ("points", "seconds") for error in ("mean_error", "cdf_error")
    ]
    sections = [Section("Errors", [*charts, *tables, Text(note, "note")])]
    return Report(study.name, "The estimators' convergence", lead, [], sections)
