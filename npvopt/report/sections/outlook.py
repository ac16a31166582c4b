"""What a plan buys: failures, repairs, consequences and downtime, by year and by part, with and without it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from npvopt.model.values import time_unit
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Table, Text, abridged
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.systems import mean_shares, system_blocks
from npvopt.report.sections.yearly import BySide, by_year, periods, time_scale

_SIDES = ("reference", "plan")
_MOST_LINES = 6
_MOST_ROWS = 12
_MOST_COLUMNS = 3


class _Series(NamedTuple):
    """An expected amount that each side of the outlook gives by year."""

    measure: str  # As a limit names it.
    is_consequence: bool = False

    @property
    def is_time(self) -> bool:
        return self.measure == "downtime" and not self.is_consequence

    @property
    def figure_name(self) -> str:
        return f"consequence {self.measure}" if self.is_consequence else self.measure

    def of(self, side: Json) -> Sequence[float]:
        """Empty where a result of an earlier release lacks it."""
        return (side.get("consequences", {}) if self.is_consequence else side).get(self.measure, ())

    def both(self, sides: Mapping[str, Json]) -> BySide:
        return {side: self.of(sides[side]) for side in _SIDES}

    def scale(self, outlook: Json) -> tuple[str, float]:
        """The title of its axis, and the factor into that unit."""
        return time_scale(self.both(outlook)) if self.is_time else (f"{words.capital(self.measure)} a year", 1)

    def summed(self, sides: Mapping[str, Json]) -> list[str]:
        """Over the horizon, for each side."""
        amounts = [sum(series) for series in self.both(sides).values()]
        return _timed(amounts) if self.is_time else [words.rough(amount) for amount in amounts]


class Total(NamedTuple):
    """An expected amount over the whole horizon, on each side, in words."""

    label: str
    phrase: str  # As a sentence names it.
    reference: str
    plan: str


def _timed(years: Sequence[float], suffix: str = "") -> list[str]:
    unit, per_year = time_unit(max(years))
    return [f"{words.rough(per_year * each)} {unit}{suffix}" for each in years]


def _used_series(outlook: Json) -> list[_Series]:
    """Those that are not 0 throughout, or else the failures."""
    consequences = [_Series(name, is_consequence=True) for name in outlook["plan"].get("consequences", ())]
    every = [_Series("failures"), _Series("repairs"), *consequences, _Series("downtime")]
    return [series for series in every if any(map(any, series.both(outlook).values()))] or every[:1]


def totals(valued: ValuedPlan) -> dict[str, Total]:
    """By measure, those that the study has. Nothing without an outlook."""
    if not (outlook := valued.explanation.get("outlook")):
        return {}
    found = {}
    for series in _used_series(outlook):
        names = f"Expected {series.measure}", series.measure
        if series.is_time:
            names = "Downtime, all components", "the components' total downtime"
        found[series.measure] = Total(*names, *series.summed(outlook))
    shares = mean_shares(valued)
    if any(means := [sum(side) / len(shares) for side in zip(*shares.values(), strict=True)]):
        names = f"Unavailability, {next(iter(shares))}", "the system's unavailability"
        if len(shares) > 1:
            names = "Unavailability, average system", "the average system's unavailability"
        found["unavailability"] = Total(*names, *_timed(means, " a year"))
    return found


def _errors(outlook: Json, series: _Series) -> BySide | None:
    """None with a single replicate."""
    errors = {side: outlook[side].get("stderr") for side in _SIDES}
    return series.both(errors) if all(errors.values()) else None


def _parts(outlook: Json, series: _Series) -> dict[str, Json]:
    """Both sides of each part that has any of this amount, the largest first."""
    parts = {
        part: {side: outlook[side]["by_part"][part] for side in _SIDES} for part in outlook["plan"].get("by_part", ())
    }
    sizes = {part: max(map(sum, series.both(sides).values())) for part, sides in parts.items()}
    return {part: parts[part] for part in sorted(parts, key=lambda part: -sizes[part]) if sizes[part]}


def _part_lines(outlook: Json, series: _Series) -> dict[str, BySide]:
    """A few parts in the study's order, so that they keep their colours; or the largest, and the sum of the rest."""
    lines = {part: series.both(sides) for part, sides in _parts(outlook, series).items()}
    if len(lines) <= _MOST_LINES:
        return {part: lines[part] for part in outlook["plan"].get("by_part", ()) if part in lines}
    others = [lines.pop(part) for part in list(lines)[_MOST_LINES - 1 :]]
    summed = {side: list(map(sum, zip(*(each[side] for each in others), strict=True))) for side in _SIDES}
    return lines | {f"{len(others):,} other parts": summed}


def _charts(valued: ValuedPlan, outlook: Json, series: _Series) -> Iterator[Chart]:
    """The fleet's amount, and each part's where several have any."""
    title, scale = series.scale(outlook)
    noun = "total downtime" if series.is_time else series.measure
    figure = by_year(valued, series.both(outlook), title, scale, _errors(outlook, series))
    yield Chart(series.figure_name, f"Expected {noun}", figure)
    lines = _part_lines(outlook, series)
    if len(lines) < 2:
        return
    years = [draw.year(valued.study, year) for year in outlook["years"]]
    data = []
    for index, (part, sides) in enumerate(lines.items()):
        for side in valued.sides:
            is_main = side == "plan" or not valued.departs
            style = draw.series(index)["line"] | {"dash": "solid" if is_main else "dot"}
            values = [draw.short(scale * value) for value in sides[side]]
            name = draw.shortened(part, 24) if is_main else ""
            data.append(draw.line(years, values, name, line=style, legendgroup=str(index), hoverinfo="x+y"))
    y = draw.axis(title, rangemode="tozero", hoverformat=",.3~r")
    caption = f"Dotted lines are {valued.sides['reference'].lower()}." if valued.departs else ""
    figure = draw.figure(data, draw.time_axis(valued.study), y, 300)
    yield Chart(f"{series.figure_name} by part", f"{words.capital(noun)} by part", figure, caption)


def _before_and_after(valued: ValuedPlan, amounts: Sequence[str]) -> str:
    return " → ".join(amounts[: len(valued.sides)])


def _titled(valued: ValuedPlan, title: str) -> str:
    return f"{title}, {_before_and_after(valued, [side.lower() for side in valued.sides.values()])}"


def _narrow(table: Table) -> list[Block]:
    """The table in as many as it takes to keep each within a terminal's width."""
    firsts = range(1, len(table.header), _MOST_COLUMNS)
    pieces = []
    for first in firsts:
        header, *rows = ([row[0], *row[first : first + _MOST_COLUMNS]] for row in (table.header, *table.rows))
        pieces.append(abridged(Table(header, rows, "l" + "r" * _MOST_COLUMNS, table.title), _MOST_ROWS))
    return list(pieces)


def _by_period(valued: ValuedPlan, outlook: Json, every: Sequence[_Series]) -> Table:
    stretches = periods(valued.study, len(outlook["years"]))
    columns = {"Years": list(stretches)}
    for series in every:
        title, scale = series.scale(outlook)
        cells = []
        for years in stretches.values():
            length = min(years.stop, valued.study.horizon) - years.start
            means = [scale * sum(side[years.start : years.stop]) / length for side in series.both(outlook).values()]
            cells.append(_before_and_after(valued, list(map(words.rough, means))))
        columns[words.noted("Downtime", title.lower()) if series.is_time else title] = cells
    return Table(list(columns), list(zip(*columns.values(), strict=True)), title=_titled(valued, "By year"))


def _every_year(valued: ValuedPlan, outlook: Json, every: Sequence[_Series]) -> Table:
    """With each figure's error. A terminal gets means over a few periods, and only for a study with repairs."""
    rows = []
    for series in every:
        title, scale = series.scale(outlook)
        amounts = series.both(outlook)
        errors = _errors(outlook, series) or dict.fromkeys(_SIDES, [0.0] * len(outlook["years"]))
        label = words.noted("Downtime", title.lower()) if series.is_time else words.capital(series.measure)
        for year in outlook["years"]:
            cells = [
                words.plus_or_minus(scale * amounts[side][year], scale * errors[side][year]) for side in valued.sides
            ]
            rows.append([label, words.date(valued.study, year), *cells])
    detailed = valued.study.repairs or valued.study.consequences
    brief = _narrow(_by_period(valued, outlook, every)) if detailed else []
    title = "Year by year, with the simulation's 95% intervals"
    return Table(["Expected", "In", *valued.sides.values()], rows, "llrr", title, fold_above=0, brief=brief)


def _by_part(valued: ValuedPlan, outlook: Json, every: Sequence[_Series]) -> list[Block]:
    """Nothing where one part has it all."""
    parts = {part: sides for series in every for part, sides in _parts(outlook, series).items()}
    if len(parts) < 2:
        return []
    rows = []
    for part, sides in parts.items():
        has_any = [any(map(any, series.both(sides).values())) for series in every]
        cells = [_before_and_after(valued, series.summed(sides)) for series in every]
        rows.append([part, *(cell if shown else "" for cell, shown in zip(cells, has_any, strict=True))])
    header = ["Part", *(words.capital(series.measure) for series in every)]
    title = _titled(valued, f"By part over {words.years(valued.study.horizon)}")
    table = Table(header, rows, "l" + "r" * len(every), title, fold_above=_MOST_ROWS)
    return [table._replace(brief=_narrow(table))]


def _precision(outlook: Json, every: Sequence[_Series]) -> list[Block]:
    """The largest error of a year's figure, as a share of its series' peak."""
    shares = []
    for series in every:
        peak = max(map(max, series.both(outlook).values()))
        if peak and (errors := _errors(outlook, series)):
            shares.append(words.reach(max(map(max, errors.values()))) / peak)
    if not any(shares):
        return []
    share = words.about(max(100 * max(shares), 0.01))
    return [Text(f"The simulation gives each year's figure to within {share}% of the highest year's.", "note")]


def outlook(valued: ValuedPlan) -> list[Block]:
    """Nothing for a result that has no outlook."""
    if not (summed := totals(valued)):
        return []
    sides = valued.explanation["outlook"]
    every = _used_series(sides)
    # Those that have a figure by part come first, so that each stands beside its own.
    pairs = sorted((list(_charts(valued, sides, series)) for series in every), key=len, reverse=True)
    charts = [chart for pair in pairs for chart in pair]
    rows = [[total.label, total.reference, total.plan] for total in summed.values()]
    table = Table(["", *valued.sides.values()], rows, "lrr", f"Over {words.years(valued.study.horizon)}")
    return [
        table,
        *(chart._replace(half=len(charts) > 1) for chart in charts),
        _every_year(valued, sides, every),
        *_by_part(valued, sides, every),
        *_precision(sides, every),
        *system_blocks(valued),
    ]
