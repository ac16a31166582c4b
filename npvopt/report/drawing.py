"""The figures' common style. Figures are plain dicts: plotly's own objects would take longer than the simulation."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

from npvopt.model.study import Study
from npvopt.report.blocks import Json

# Okabe and Ito's palette, which readers with any colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
INK = "#1c2530"
GREY = "#7d8793"
RULE = "#e6e9ed"
_COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK)
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "cross", "star")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
TICK_WIDTH = 22
_HOVER_WIDTH = 44

Part = dict[str, Any]


def literal(text: str) -> str:
    """plotly reads tags and entities in every label, and TeX between dollar signs."""
    return html.escape(text, quote=False).replace("$", "&#36;")


def short(value: float) -> float:
    """With the digits that a figure can show, which keeps the page small."""
    return float(f"{value:.6g}")


def shortened(text: str, most: int) -> str:
    """Both ends are kept: names often differ only in their last characters."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def tick(text: str, lines: int = 2) -> str:
    """A label narrow enough to leave room for the figure on a phone."""
    wrapped = textwrap.wrap(text, TICK_WIDTH) or [""]
    if len(wrapped) > lines:
        short = shortened(text, lines * TICK_WIDTH)
        wrapped = [short[at : at + TICK_WIDTH] for at in range(0, len(short), TICK_WIDTH)]
    return "<br>".join(map(literal, wrapped))


def hover(texts: Sequence[str]) -> Part:
    """Ready text, not a template, in which a name's %{…} would be filled in."""

    def wrapped(line: str) -> list[str]:
        return textwrap.wrap(line, _HOVER_WIDTH) if len(line) > _HOVER_WIDTH else [line]

    lines = ([piece for line in text.split("\n") for piece in wrapped(line)] for text in texts)
    return {"hovertext": ["<br>".join(map(literal, each)) for each in lines], "hoverinfo": "text"}


def series(index: int) -> Part:
    """Series differ in shape as well as colour, for print in grey."""
    colour = _COLOURS[index % len(_COLOURS)]
    return {
        "line": {"color": colour, "dash": _DASHES[index % len(_DASHES)], "width": 2},
        "marker": {"color": colour, "symbol": _SYMBOLS[index % len(_SYMBOLS)], "size": 7},
    }


def line(x: Sequence[Any], y: Sequence[Any], name: str = "", **more: Any) -> Part:
    named = {"name": literal(name), "showlegend": bool(name)}
    return {"type": "scatter", "mode": "lines", "x": list(x), "y": list(y), **named, **series(0), **more}


def bars(x: Sequence[Any], y: Sequence[Any], name: str = "", colour: Any = BLUE, **more: Any) -> Part:
    named = {"name": literal(name), "showlegend": bool(name)}
    return {"type": "bar", "x": list(x), "y": list(y), **named, "marker": {"color": colour}, **more}


def row_bars(lengths: Sequence[Any], name: str = "", colour: Any = BLUE, **more: Any) -> Part:
    """One horizontal bar for each row of `rows_axis`."""
    return bars(lengths, range(len(lengths)), name, colour, orientation="h", **more)


def whiskers(estimates: Sequence[Json], scale: float = 1.0) -> Part:
    def reach(end: str) -> list[float]:
        return [0.0 if each[end] is None else short(scale * abs(each[end] - each["value"])) for each in estimates]

    return {"array": reach("high"), "arrayminus": reach("low"), "color": INK, "thickness": 1, "width": 0}


def axis(title: str, **more: Any) -> Part:
    return {
        "title": {"text": literal(shortened(title, 48)), "standoff": 8, "font": {"size": 12}},
        "automargin": True,
        "fixedrange": True,
        "gridcolor": RULE,
        "zerolinecolor": GREY,
        "zerolinewidth": 1,
        "tickangle": 0,
        "ticklabelstandoff": 4,
        # "10k" beside a currency of k€ would be misread.
        "exponentformat": "none",
        "separatethousands": True,
        **more,
    }


def money_axis(title: str, study: Study, **more: Any) -> Part:
    return axis(f"{title} ({study.currency or 'money'})", **more)


def year(study: Study, at: float) -> float:
    return at + (study.start_year or 0)


def time_axis(study: Study) -> Part:
    title = "Year" if study.start_year else "Years from the start"
    margin = max(study.horizon / 40, 0.6)
    ends = [year(study, -margin), year(study, study.horizon + margin / 2)]
    whole_years = {"dtick": 1} if study.horizon <= 6 else {}
    return axis(title, range=ends, separatethousands=False, zeroline=False, **whole_years)


def rows_axis(labels: Sequence[str], lines: int = 2, **more: Any) -> Part:
    """Rows by number from the top, so that labels may repeat or look like numbers."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": [tick(label, lines) for label in labels]}
    plain = {"showgrid": False, "zeroline": False, "tickfont": {"size": 11}}
    return axis("", **{"range": [len(labels) - 0.4, -0.6], **ticks, **plain, **more})


def rows_height(count: int, each: int = 32) -> int:
    return 110 + each * count


def rule(along: str, at: float, colour: str = INK, name: str = "") -> Part:
    """A dashed line across the figure where the axis `along` ("x" or "y") is `at`, named in the legend."""
    other = "y" if along == "x" else "x"
    ends = {f"{along}0": at, f"{along}1": at, f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}
    named = {"name": literal(name), "showlegend": bool(name)}
    return {"type": "line", **ends, **named, "line": {"color": colour, "width": 1.5, "dash": "dash"}}


def figure(data: Sequence[Part], x: Part, y: Part, height: int = 320, **more: Any) -> Part:
    layout = {
        "xaxis": x,
        "yaxis": y,
        "height": height,
        "margin": {"l": 10, "r": 24, "t": 30, "b": 10},
        "font": {"family": "'Segoe UI', 'Helvetica Neue', Arial, sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "showlegend": any(each.get("showlegend") for each in (*data, *more.get("shapes", ()))),
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"align": "left"},
        "dragmode": False,
    }
    return {"data": list(data), "layout": {**layout, **more}}
