"""The report as one HTML file that needs no network."""

import json
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from npvopt.model.study import Study
from npvopt.report.blocks import PATHS, Json, Report, Table, without_empty_columns
from npvopt.report.contents import contents
from npvopt.support.atomic import write_atomically

_LONGEST_UNBROKEN = 14
MOST_ROWS_DRAWN = 600
"""A longer table travels as data, of which the page draws a screenful: a browser takes a minute over 100,000 rows."""


def _cell(tag: str, text: str, align: str) -> str:
    """A path may wrap after its dots and underscores, rather than in the middle of a word."""
    shown = "<wbr>".join(map(escape, re.split(r"(?<=[._])", text))) if text.startswith(PATHS) else escape(text)
    shown = str(shown).replace("\n", " <br>")
    return f"<{tag}{align}{' class=long' if len(text) > _LONGEST_UNBROKEN else ''}>{shown}</{tag}>"


def _grid(table: Table, styled: bool) -> Markup:
    """A table's HTML, which a template would be slow to make. `styled` cells need no style sheet of ours."""
    sides = {"l": " style=text-align:left", "r": " style=text-align:right"} if styled else {"l": "", "r": " data-r"}

    def row(tag: str, cells: Sequence[str]) -> str:
        shown = (_cell(tag, cell, sides[side]) for cell, side in zip(cells, table.align, strict=True))
        return f"<tr>{''.join(shown)}</tr>\n"

    head = f"<thead>{row('th', table.header)}</thead>" if any(table.header) else ""
    return Markup(f"<table>{head}<tbody>{''.join(row('td', cells) for cells in table.rows)}</tbody></table>")


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("npvopt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_function"] = _compact_json
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["grid"] = _grid
    environment.filters["drawn"] = without_empty_columns
    environment.globals["most_rows_drawn"] = MOST_ROWS_DRAWN
    return environment


def _compact_json(data: Any, **_: Any) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False, ensure_ascii=False)


def page_html(report: Report) -> str:
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return templates().get_template("page.html").render(report=report, styled=False, plotly=Markup(plotly))


def write_page(report: Report, folder: Path | str) -> Path:
    """Write `report.html`. An earlier one is replaced only by a whole new one."""
    path = Path(folder) / "report.html"
    write_atomically(path, page_html(report))
    return path


def write_report(study: Study | None, result: Json, folder: Path | str) -> Path:
    """Write the page on a result's JSON."""
    return write_page(contents(study, result), folder)
