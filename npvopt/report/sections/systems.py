"""Each system's unavailability by year, with and without a plan."""

import math
from collections.abc import Sequence

from npvopt.model.values import time_unit
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Choice, Section, Table, abridged
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.yearly import by_year, time_scale

# A few systems have a figure each. More have a line each on two maps, and their figures are chosen from a list.
_MOST_FIGURES = 4
_MOST_MAPPED = 30
_MOST_CHOICES = 500
_MOST_ROWS = 10
_DECADES = 3
_HEAT = [[0, "#f7f9fb"], [0.6, draw.ORANGE], [1, "#7a2000"]]


def mean_shares(valued: ValuedPlan) -> dict[str, list[float]]:
    """Each system's unavailability over the horizon on each side, the highest first."""
    outlook = valued.explanation["outlook"]
    horizon = valued.study.horizon
    weights = [min(horizon - year, 1) / horizon for year in outlook["years"]]

    def mean(side: str, name: str) -> float:
        return sum(share * weight for share, weight in zip(outlook[side]["unavailability"][name], weights, strict=True))

    shares = {name: [mean("reference", name), mean("plan", name)] for name in outlook["reference"]["unavailability"]}
    return dict(sorted(shares.items(), key=lambda item: -max(item[1])))


def _system(valued: ValuedPlan, name: str, half: bool) -> Chart:
    series = {side: valued.explanation["outlook"][side]["unavailability"][name] for side in valued.sides}
    caption = "The expected time in which the system bears any downtime cost."
    figure = by_year(valued, series, *time_scale(series))
    return Chart(f"unavailability {name}", f"Unavailability of {name}", figure, caption, half)


def _maps(valued: ValuedPlan, ranked: Sequence[str]) -> list[Chart]:
    """A map of systems by years for each side, on one scale. It is logarithmic, as systems differ a hundredfold."""
    study = valued.study
    outlook = valued.explanation["outlook"]
    names = ranked[:_MOST_MAPPED]
    charts = []
    highest = max(max(outlook[side]["unavailability"][name]) for side in valued.sides for name in names)
    unit, per_year = time_unit(highest)
    years = [draw.year(study, year) for year in outlook["years"]]
    caption = f"Expected {unit} a year in which a system bears any downtime cost."
    if len(ranked) > len(names):
        caption += f" These are the {len(names)} highest of {len(ranked):,} systems."
    top = math.log10(per_year * highest or 1)
    ticks = range(math.ceil(top - _DECADES), math.floor(top) + 1)
    key = {
        "thickness": 10,
        "outlinewidth": 0,
        "tickvals": list(ticks),
        "ticktext": [words.number(10.0**tick) for tick in ticks],
    }
    scale = {"zmin": top - _DECADES, "zmax": top, "colorscale": _HEAT, "colorbar": key}
    for side, title in valued.sides.items():
        times = [[per_year * share for share in outlook[side]["unavailability"][name]] for name in names]
        z = [[round(math.log10(max(time, 10 ** (top - _DECADES))), 3) for time in row] for row in times]
        texts = {"hovertext": [list(map(words.rough, row)) for row in times], "hoverinfo": "x+text"}
        data = [{"type": "heatmap", "x": years, "z": z, "ygap": 1, **scale, **texts}]
        figure = draw.figure(data, draw.time_axis(study), draw.rows_axis(names, 1), draw.rows_height(len(names), 14))
        charts.append(
            Chart(f"unavailability_{side}", f"Unavailability {title.lower()}", figure, caption, valued.departs)
        )
    return charts


def system_blocks(valued: ValuedPlan) -> list[Block]:
    if not (shares := mean_shares(valued)):
        return []
    names = list(shares)
    unit, per_year = time_unit(max(map(max, shares.values())))
    rows = [[name, *(words.rough(per_year * share) for share in sides)] for name, sides in shares.items()]
    header = ["System", *valued.sides.values()]
    title = f"Each system's mean unavailability ({unit} a year with any cost)"
    table = abridged(Table(header, rows, "lrr", title, 12), _MOST_ROWS)
    if len(names) <= _MOST_FIGURES:
        return [*(_system(valued, name, half=len(names) > 1) for name in names), table]
    panels = [Section(name, [_system(valued, name, half=False)]) for name in names[:_MOST_CHOICES]]
    return [*_maps(valued, names), Choice("System", panels), table]
