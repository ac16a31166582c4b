"""The figure of a plan's dates."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Chart
from npvopt.report.sections.actions import ActionRow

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


def timeline(study: Study, rows: Sequence[ActionRow]) -> list[Chart]:
    """An age limit is drawn on the dates that it would fall on if nothing failed."""
    marks = sorted(((at, row) for row in rows if row.kind in _MARKS for at in row.dates), key=lambda mark: mark[0])
    if not marks:
        return []
    lanes, by = _lanes([row for _, row in marks])
    grouped = by != "component"
    order = {lane: index for index, lane in enumerate(dict.fromkeys(lanes))}
    spots: dict[str, dict[tuple[float, int], list[ActionRow]]] = defaultdict(lambda: defaultdict(list))
    for (at, row), lane in zip(marks, lanes, strict=True):
        spots[row.kind][math.floor(at) if grouped else at, order[lane]].append(row)
    most = max(sum(row.units for row in here) for kind in spots.values() for here in kind.values())
    roomy, data = len(order) <= 24 or grouped, []
    for kind, (name, colour, symbol) in _MARKS.items():
        if places := spots.get(kind):
            units = [sum(row.units for row in here) for here in places.values()]
            sizes = [4 + 12 * math.sqrt(count / most) for count in units] if grouped else 11 if roomy else 9
            texts = [
                f"{words.date(study, at)}: {words.listed([row.action for row in here], 8)}"
                for (at, _), here in places.items()
            ]
            marker = {
                "color": colour,
                "symbol": symbol,
                "size": sizes,
                "opacity": 0.9,
                "line": {"width": 1.5 if kind == "age_limit" else 0},
            }
            # Marks of different kinds that share a line and a date stand side by side.
            rivals = [[other for other in spots if place in spots[other]] for place in places]
            shifts = [study.horizon / 80 * (each.index(kind) - (len(each) - 1) / 2) for each in rivals]
            dates = [draw.year(study, at + shift) for (at, _), shift in zip(places, shifts, strict=True)]
            lines = [lane for _, lane in places]
            data.append(
                draw.line(dates, lines, name, mode="markers", marker=marker, cliponaxis=False, **draw.hover(texts))
            )
    tall = roomy and max(map(len, order)) > 22
    y = draw.rows_axis(list(order), 2 if tall else 1, showgrid=True)
    figure = draw.figure(
        data, draw.time_axis(study), y, draw.rows_height(len(order), 28 if tall else 22 if roomy else 13)
    )
    figure["layout"]["legend"]["itemsizing"] = "constant"
    caption = f"Too many components for a line each: a mark's size shows the units in that year, up to {most:,}."
    return [Chart("timeline", f"Timeline by {by}", figure, caption if grouped else "")]
