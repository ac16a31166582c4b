"""What a plan buys: failures, downtime and each system's unavailability by year, with and without it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Choice, Section, Table, abridged
from npvopt.report.sections.plan import ValuedPlan

# A few systems have a figure each. More have a line each on two maps, and their figures are chosen from a list.
_MOST_FIGURES = 4
_MOST_MAPPED = 30
_MOST_CHOICES = 500
_MOST_ROWS = 10
_DECADES = 3
_HEAT = [[0, "#f7f9fb"], [0.6, draw.ORANGE], [1, "#7a2000"]]


class Total(NamedTuple):
    """An expected amount over the whole horizon, on each side, in words."""

    label: str
    reference: str
    plan: str


def _timed(label: str, years: Sequence[float], suffix: str = "") -> Total:
    unit, per_year = words.time_unit(max(years))
    return Total(label, *(f"{words.rough(per_year * each)} {unit}{suffix}" for each in years))


def _mean_shares(valued: ValuedPlan) -> dict[str, list[float]]:
    """Each system's unavailability over the horizon on each side, the highest first."""
    outlook, horizon = valued.explanation["outlook"], valued.study.horizon
    weights = [min(horizon - year, 1) / horizon for year in outlook["years"]]

    def mean(side: str, name: str) -> float:
        return sum(share * weight for share, weight in zip(outlook[side]["unavailability"][name], weights, strict=True))

    shares = {name: [mean("reference", name), mean("plan", name)] for name in outlook["reference"]["unavailability"]}
    return dict(sorted(shares.items(), key=lambda item: -max(item[1])))


def totals(valued: ValuedPlan) -> dict[str, Total]:
    """The `failures`, and the `downtime` and mean `unavailability` where there is any. Nothing without an outlook."""
    if not (outlook := valued.explanation.get("outlook")):
        return {}
    failures, downtime = (
        [sum(outlook[side][key]) for side in ("reference", "plan")] for key in ("failures", "downtime")
    )
    found = {"failures": Total("Expected failures", *map(words.rough, failures))}
    if any(downtime):
        found["downtime"] = _timed("Downtime, all components", downtime)
    shares = _mean_shares(valued)
    if any(means := [sum(side) / len(shares) for side in zip(*shares.values(), strict=True)]):
        whose = "average system" if len(shares) > 1 else next(iter(shares))
        found["unavailability"] = _timed(f"Unavailability, {whose}", means, " a year")
    return found


def by_year(valued: ValuedPlan, series: Mapping[str, Sequence[float]], title: str, scale: float = 1) -> draw.Part:
    """A figure of a yearly amount: the plan's as bars, and the reference's as steps. `series` has them by side."""
    study, data = valued.study, []
    for side, name in reversed(valued.sides.items()):
        values = [float(f"{scale * value:.6g}") for value in series[side]]
        years = [draw.year(study, year) for year in range(len(values))]
        if side == "plan":
            data.append(draw.bars(years, values, name, hoverinfo="x+y"))
        else:
            steps = {"color": draw.ORANGE, "width": 2.5, "shape": "hvh"}
            data.append(
                draw.line(
                    years, values, name, mode="lines" if len(years) > 1 else "markers", line=steps, hoverinfo="x+y"
                )
            )
    return draw.figure(data, draw.time_axis(study), draw.axis(title, rangemode="tozero", hoverformat=",.3~r"), 300)


def _time_by_year(valued: ValuedPlan, series: Mapping[str, Sequence[float]]) -> draw.Part:
    unit, per_year = words.time_unit(max(map(max, series.values())))
    return by_year(
        valued, series, "Components down at once" if unit == "years" else f"{unit.capitalize()} a year", per_year
    )


def _system(valued: ValuedPlan, name: str, half: bool) -> Chart:
    series = {side: valued.explanation["outlook"][side]["unavailability"][name] for side in valued.sides}
    caption = "The expected time in which the system bears any downtime cost."
    return Chart(f"unavailability {name}", f"Unavailability of {name}", _time_by_year(valued, series), caption, half)


def _maps(valued: ValuedPlan, ranked: Sequence[str]) -> list[Chart]:
    """A map of systems by years for each side, on one scale. It is logarithmic, as systems differ a hundredfold."""
    study, outlook, names, charts = valued.study, valued.explanation["outlook"], ranked[:_MOST_MAPPED], []
    highest = max(max(outlook[side]["unavailability"][name]) for side in valued.sides for name in names)
    (unit, per_year), years = words.time_unit(highest), [draw.year(study, year) for year in outlook["years"]]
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


def _systems(valued: ValuedPlan) -> list[Block]:
    if not (shares := _mean_shares(valued)):
        return []
    names, (unit, per_year) = list(shares), words.time_unit(max(map(max, shares.values())))
    rows = [[name, *(words.rough(per_year * share) for share in sides)] for name, sides in shares.items()]
    header, title = ["System", *valued.sides.values()], f"Each system's mean unavailability ({unit} a year)"
    table = abridged(Table(header, rows, "lrr", title, 12), _MOST_ROWS)
    if len(names) <= _MOST_FIGURES:
        return [*(_system(valued, name, half=len(names) > 1) for name in names), table]
    panels = [Section(name, [_system(valued, name, half=False)]) for name in names[:_MOST_CHOICES]]
    return [*_maps(valued, names), Choice("System", panels), table]


def outlook(valued: ValuedPlan) -> list[Block]:
    """Nothing for a result that has no outlook."""
    if not (summed := totals(valued)):
        return []
    sides = {side: valued.explanation["outlook"][side] for side in valued.sides}
    failures = by_year(valued, {side: each["failures"] for side, each in sides.items()}, "Failures a year")
    title = f"Over {words.years(valued.study.horizon)}"
    table = Table(["", *valued.sides.values()], list(summed.values()), "lrr", title)
    blocks: list[Block] = [Chart("failures", "Expected failures", failures, half="downtime" in summed, brief=[table])]
    if "downtime" in summed:
        figure = _time_by_year(valued, {side: each["downtime"] for side, each in sides.items()})
        blocks.append(Chart("downtime", "Expected total downtime", figure, half=True))
    return [*blocks, *_systems(valued)]
