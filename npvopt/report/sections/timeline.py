"""The figure of a plan's dates."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Chart
from npvopt.report.sections.actions import ActionRow

_Spots = dict[str, dict[tuple[float, int], list[ActionRow]]]
"""The rows of each kind, by their date and their line."""

_MOST_ROOMY_LANES = 24
_MOST_LANES = 60
_MOST_SHARED_LANES = 40
_MARKS = {
    "replacement": ("Replace", draw.BLUE, "circle"),
    "intervention": ("Intervention", draw.PURPLE, "square"),
    "order": ("Order spares", draw.ORANGE, "diamond"),
    "age_limit": ("Age limit, if nothing fails first", draw.GREEN, "circle-open"),
}


def _lanes(rows: Sequence[ActionRow]) -> tuple[list[str], str]:
    """Each row's line of the timeline, and what a line stands for: a component, or failing that a site or a part."""
    by_name = [f"Spares: {row.part}" if row.kind == "order" else row.name for row in rows]
    if len(set(by_name)) <= _MOST_LANES:
        return by_name, "component"
    by_site = [row.site or ("Spares" if row.kind == "order" else "No site") for row in rows]
    if len({row.site for row in rows} - {""}) > 1 and len(set(by_site)) <= _MOST_SHARED_LANES:
        return by_site, "site"
    busiest = {part for part, _ in Counter(row.part for row in rows).most_common(_MOST_SHARED_LANES - 1)}
    return [row.part if row.part in busiest else "Other parts" for row in rows], "part"


def _trace(study: Study, kind: str, spots: _Spots, sizes: float | list[float]) -> draw.Part:
    """The marks of one kind. Those of different kinds that share a line and a date stand side by side."""
    name, colour, symbol = _MARKS[kind]
    dates = []
    lanes = []
    texts = []
    for (at, lane), rows in spots[kind].items():
        rivals = [other for other in spots if (at, lane) in spots[other]]
        shift = study.horizon / 80 * (rivals.index(kind) - (len(rivals) - 1) / 2)
        dates.append(draw.year(study, at + shift))
        lanes.append(lane)
        texts.append(f"{words.date(study, at)}: {words.listed([row.action for row in rows], 8)}")
    outline = {"width": 1.5 if kind == "age_limit" else 0}
    marker = {"color": colour, "symbol": symbol, "size": sizes, "opacity": 0.9, "line": outline}
    return draw.line(dates, lanes, name, mode="markers", marker=marker, cliponaxis=False, **draw.hover(texts))


def timeline(study: Study, rows: Sequence[ActionRow]) -> list[Chart]:
    """An age limit is drawn on the dates that it would fall on if nothing failed."""
    marks = sorted(((at, row) for row in rows if row.kind in _MARKS for at in row.dates), key=lambda mark: mark[0])
    if not marks:
        return []
    lanes, by = _lanes([row for _, row in marks])
    grouped = by != "component"
    order = {lane: index for index, lane in enumerate(dict.fromkeys(lanes))}
    spots: _Spots = defaultdict(lambda: defaultdict(list))
    for (at, row), lane in zip(marks, lanes, strict=True):
        spots[row.kind][math.floor(at) if grouped else at, order[lane]].append(row)

    units = {kind: [sum(row.units for row in here) for here in spots[kind].values()] for kind in spots}
    most = max(map(max, units.values()))
    roomy = len(order) <= _MOST_ROOMY_LANES or grouped
    data = []
    for kind in (kind for kind in _MARKS if kind in units):
        by_units = [draw.short(4 + 12 * math.sqrt(count / most)) for count in units[kind]]
        data.append(_trace(study, kind, spots, sizes=by_units if grouped else 11 if roomy else 9))

    wraps = roomy and max(map(len, order)) > draw.TICK_WIDTH
    y = draw.rows_axis(list(order), 2 if wraps else 1, showgrid=True)
    height = draw.rows_height(len(order), 28 if wraps else 22 if roomy else 13)
    figure = draw.figure(data, draw.time_axis(study), y, height)
    figure["layout"]["legend"]["itemsizing"] = "constant"
    caption = f"Too many components for a line each: a mark's size shows the units in that year, up to {most:,}."
    return [Chart("timeline", f"Timeline by {by}", figure, caption if grouped else "")]
