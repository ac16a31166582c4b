"""Figures and tables of an amount by year, with and without a plan."""

from collections.abc import Mapping, Sequence

from npvopt.model.study import Study
from npvopt.model.values import time_unit
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.sections.plan import ValuedPlan

BySide = Mapping[str, Sequence[float]]
"""A yearly series for the "reference", and one for the "plan"."""

_MOST_PERIODS = 8


def by_year(
    valued: ValuedPlan, series: BySide, title: str, scale: float = 1, errors: BySide | None = None
) -> draw.Part:
    """The plan's amounts as bars and the reference's as steps, with 95% intervals from their standard `errors`."""
    data = []
    for side, name in reversed(valued.sides.items()):
        values = [draw.short(scale * value) for value in series[side]]
        years = [draw.year(valued.study, year) for year in range(len(values))]
        style: draw.Part = {"hoverinfo": "x+y"}
        if errors and any(errors[side]):
            pairs = zip(values, errors[side], strict=True)
            style["error_y"] = draw.whiskers([words.with_interval(value, scale * error) for value, error in pairs])
        if side == "plan":
            data.append(draw.bars(years, values, name, **style))
        else:
            steps = {"color": draw.ORANGE, "width": 2.5, "shape": "hvh"}
            mode = "lines" if len(years) > 1 else "markers"
            data.append(draw.line(years, values, name, mode=mode, line=steps, **style))
    y = draw.axis(title, rangemode="tozero", hoverformat=",.3~r")
    return draw.figure(data, draw.time_axis(valued.study), y, 300)


def time_scale(series: BySide) -> tuple[str, float]:
    """The title of an axis of years down in a year, and the factor into its unit."""
    unit, per_year = time_unit(max(map(max, series.values())))
    return "Components down at once" if unit == "years" else f"{unit.capitalize()} a year", per_year


def periods(study: Study, count: int) -> dict[str, range]:
    """So many years in few enough stretches for a terminal, by their names."""
    step = next((step for step in (1, 2, 5, 10, 20, 50) if count <= step * _MOST_PERIODS), 100)
    stretches = (range(first, min(first + step, count)) for first in range(0, count, step))
    return {"–".join(str(draw.year(study, year)) for year in sorted({each[0], each[-1]})): each for each in stretches}
