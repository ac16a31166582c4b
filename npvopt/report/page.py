"""The report as one HTML file that needs no network."""

import json
import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from npvopt.model.study import Study
from npvopt.parallel.atomic import write_atomically
from npvopt.report.blocks import PATHS, Json, without_empty_columns
from npvopt.report.contents import contents


def _breakable(text: str) -> Markup:
    """A path may wrap after its dots and underscores, rather than in the middle of a word."""
    if not text.startswith(PATHS):
        return escape(text)
    return Markup("<wbr>").join(re.split(r"(?<=[._])", text))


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
    environment.filters |= {"kind": lambda block: type(block).__name__, "breakable": _breakable}
    environment.filters["without_empty_columns"] = without_empty_columns
    return environment


def _compact_json(data: Any, **_: Any) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def page_html(study: Study | None, result: Json) -> str:
    report = contents(study, result)
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return templates().get_template("page.html").render(report=report, plotly=Markup(plotly))


def write_report(study: Study | None, result: Json, folder: Path | str) -> Path:
    """Write `report.html` from a result's JSON. An earlier one is replaced only by a whole new one."""
    path, text = Path(folder) / "report.html", page_html(study, result)
    write_atomically(path, text)
    return path
