"""A sensitivity study's figures."""

from collections.abc import Iterator
from typing import NamedTuple

from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Chart, Json, Section
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.sensitivity_tables import label, replanned, replanning, setting, tables, unit

_MOST_BARS = 16


class _Indicator(NamedTuple):
    key: str
    name: str
    title: str
    scale: float
    threshold: float | None

    def of(self, point: Json) -> float:
        return self.scale * point[self.key]["value"]

    def limit(self, along: str) -> list[draw.Part]:
        return [draw.rule(along, self.threshold, draw.RED, "Limit")] if self.threshold else []


def _indicators(study: Study, result: Json) -> list[_Indicator]:
    limit = result["max_regret"]
    return [
        _Indicator("mean_npv", "Mean NPV", words.noted("Mean NPV", study.currency), 1, 0),
        _Indicator("regret", "Regret", "Regret (%)", 100, None if limit is None else 100 * limit),
    ]


def _told(study: Study, values: list[tuple[Json, float]], point: Json) -> str:
    settings = "".join(f"{row['path']} = {setting(study, row, value)}\n" for row, value in values)
    return (
        f"{settings}Mean NPV {words.money(point['mean_npv'], study.currency)}, regret {words.percent(point['regret'])}"
    )


def _left_out(count: int) -> str:
    return f" These are the {_MOST_BARS} largest of {count:,}; the table has them all." if count > _MOST_BARS else ""


def _tornado(study: Study, result: Json) -> Iterator[Chart]:
    for indicator in _indicators(study, result):
        base = indicator.of(result)
        data = []
        reach = {
            row["path"]: abs(indicator.of(row["at_high"]) - indicator.of(row["at_low"])) for row in result["inputs"]
        }
        rows = sorted(result["inputs"], key=lambda row: -reach[row["path"]])[:_MOST_BARS]
        # Where both ends pull the same way, a thinner bar leaves the one behind it in sight.
        apart = [(indicator.of(row["at_low"]) - base) * (indicator.of(row["at_high"]) - base) <= 0 for row in rows]
        for end, colour in (("low", draw.ORANGE), ("high", draw.BLUE)):
            widths = [0.65 if clear or end == "low" else 0.3 for clear in apart]
            texts = [_told(study, [(row, row[end])], row[f"at_{end}"]) for row in rows]
            lengths = [indicator.of(row[f"at_{end}"]) - base for row in rows]
            data.append(draw.row_bars(lengths, f"Input {end}", colour, base=base, width=widths, **draw.hover(texts)))
        shapes = [draw.rule("x", base, name="As it stands"), *indicator.limit("x")]
        axes = draw.axis(indicator.title), draw.rows_axis([label(row) for row in rows])
        figure = draw.figure(data, *axes, draw.rows_height(len(rows), 32), shapes=shapes, barmode="overlay")
        caption = "One input moves to each end of its range; the others and the plan stay." + _left_out(len(reach))
        name = "tornado" if indicator.key == "mean_npv" else "tornado_regret"
        yield Chart(name, f"{indicator.name}, one input at a time", figure, caption)


def _sobol(study: Study, result: Json) -> Iterator[Chart]:
    rows = result["inputs"][:_MOST_BARS]
    data = []
    for key, name, colour in (("first_order", "Alone (first order)", draw.BLUE), ("total", "Total", draw.ORANGE)):
        indices = [row[key] for row in rows]
        texts = [f"{row['path']}\n{name}: {row[key]['value']:.1%}" for row in rows]
        shares = [100 * index["value"] for index in indices]
        data.append(draw.row_bars(shares, name, colour, error_x=draw.whiskers(indices, 100), **draw.hover(texts)))
    axes = draw.axis("Share of the variance (%)"), draw.rows_axis([label(row) for row in rows])
    caption = "All inputs move at once. Lines are 95% intervals." + _left_out(len(result["inputs"]))
    yield Chart("sobol", "What drives the mean NPV", draw.figure(data, *axes, draw.rows_height(len(rows))), caption)


def _position(study: Study, row: Json, value: float) -> float:
    if row["unit"] == "date" and value <= 1000:
        return draw.year(study, value)
    return value * (100 if row["unit"] == "fraction" else 1)


def _input_axis(study: Study, row: Json) -> draw.Part:
    units = {"fraction": "%", "date": "year"}.get(row["unit"], unit(row))
    title = words.noted(draw.shortened(label(row), 30), units)
    whole = {"dtick": 1} if row["unit"] == "count" and row["high"] - row["low"] <= 8 else {}
    return draw.axis(title, zeroline=False, separatethousands=row["unit"] != "date", **whole)


def _curves(study: Study, result: Json) -> Iterator[Chart]:
    [row] = result["inputs"]
    grid = result["grid"]
    plans = {"Present plan": list(zip(row["values"], grid, strict=True))}
    if "reoptimized" in result:
        found = zip(row["values"], (point["reoptimized"] for point in grid), strict=True)
        plans["Best plan"] = [(value, best) for value, best in found if best["feasible"]]
    for indicator in _indicators(study, result):
        data = [
            draw.line(
                [_position(study, row, value) for value, _ in points],
                [indicator.of(point) for _, point in points],
                name if len(plans) > 1 else "",
                mode="lines+markers",
                error_y=draw.whiskers([point[indicator.key] for _, point in points], indicator.scale),
                **draw.series(index),
                **draw.hover([_told(study, [(row, value)], point) for value, point in points]),
            )
            for index, (name, points) in enumerate(plans.items())
        ]
        shapes = [] if row["path"] == "search.max_regret" else indicator.limit("y")
        if row["base"] is not None and row["low"] <= row["base"] <= row["high"]:
            shapes.append(draw.rule("x", _position(study, row, row["base"]), name="As it stands"))
        figure = draw.figure(data, _input_axis(study, row), draw.axis(indicator.title), shapes=shapes)
        yield Chart(f"sweep_{indicator.key}", indicator.name, figure, half=True)


def _maps(study: Study, result: Json) -> Iterator[Chart]:
    across, up = result["inputs"]
    at = {(point["values"][across["path"]], point["values"][up["path"]]): point for point in result["grid"]}
    place = {key: [_position(study, row, value) for value in row["values"]] for key, row in (("x", across), ("y", up))}
    texts = [
        draw.hover([_told(study, [(across, x), (up, y)], at[x, y]) for x in across["values"]])["hovertext"]
        for y in up["values"]
    ]
    for indicator in _indicators(study, result):
        z = [[indicator.of(at[x, y]) for x in across["values"]] for y in up["values"]]
        scale = {"title": {"text": draw.literal(indicator.title), "side": "right"}, "thickness": 12, "outlinewidth": 0}
        colours = {"colorscale": "Cividis", "colorbar": {**scale, "exponentformat": "none", "separatethousands": True}}
        data: list[draw.Part] = [
            {"type": "heatmap", **place, "z": z, **colours, "hovertext": texts, "hoverinfo": "text"}
        ]
        level = indicator.threshold
        if level is not None and min(map(min, z)) < level < max(map(max, z)) and min(len(z), len(z[0])) > 1:
            contour = {"start": level, "end": level, "size": 1, "coloring": "none"}
            style = {"line": {"color": draw.RED, "width": 3}, "showscale": False, "hoverinfo": "skip"}
            named = {"name": "Limit" if indicator.key == "regret" else "Break-even", "showlegend": True}
            data.append(
                {"type": "contour", **place, "z": z, "autocontour": False, "contours": contour, **style, **named}
            )
        if all(row["base"] is not None and row["low"] <= row["base"] <= row["high"] for row in (across, up)):
            x, y = ([_position(study, row, row["base"])] for row in (across, up))
            marker = {"color": "white", "size": 10, "line": {"color": draw.INK, "width": 2}}
            data.append(draw.line(x, y, "As it stands", mode="markers", marker=marker, hoverinfo="skip"))
        figure = draw.figure(data, _input_axis(study, across), _input_axis(study, up), 360)
        yield Chart(f"sweep_{indicator.key}", indicator.name, figure, half=True)


def _losses(study: Study, result: Json) -> Iterator[Chart]:
    found = [(name, best) for name, best in replanned(study, result) if best["feasible"]]
    shown = sorted(found, key=lambda each: -abs(each[1]["lost_by_keeping"]["value"]))[:_MOST_BARS]
    data = []
    for name, colour, breaks in (
        ("Present plan is within the limits", draw.BLUE, False),
        ("It breaks one", draw.RED, True),
    ):
        if rows := [index for index, (_, best) in enumerate(shown) if bool(best["kept_plan_breaks"]) == breaks]:
            losses = [shown[index][1]["lost_by_keeping"] for index in rows]
            texts = [
                f"{shown[index][0]}: {words.money(loss, study.currency)}"
                for index, loss in zip(rows, losses, strict=True)
            ]
            extras = {"orientation": "h", "width": 0.65, "error_x": draw.whiskers(losses), **draw.hover(texts)}
            data.append(draw.bars([loss["value"] for loss in losses], rows, name, colour, **extras))
    if shown:
        axes = draw.money_axis("Mean NPV lost", study), draw.rows_axis([name for name, _ in shown])
        figure = draw.figure(data, *axes, draw.rows_height(len(shown), 30), barmode="overlay")
        caption = "A small loss means that the decision holds even if the input is wrong." + _left_out(len(found))
        yield Chart("lost_by_keeping", "Lost by keeping the present plan", figure, caption)


def sensitivity_sections(valued: ValuedPlan) -> list[Section]:
    study = valued.study
    result = valued.result
    sweep = _curves if len(result["inputs"]) == 1 else _maps
    charts = {"tornado": _tornado, "sobol": _sobol, "sweep": sweep}[result["kind"]](study, result)
    sections = [Section("Which assumptions matter", [*charts, *tables(study, result)])]
    if "reoptimized" in result:
        sections.append(Section("Would the best plan change?", [*_losses(study, result), *replanning(valued)]))
    return sections
