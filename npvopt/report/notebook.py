"""Results in a notebook: a summary to display, and the report's figures as plotly objects."""

from collections.abc import Iterator, Sequence

import plotly.graph_objects as go

from npvopt.model.study import Study
from npvopt.report.blocks import Block, Chart, Choice, Json, Table
from npvopt.report.contents import contents
from npvopt.report.page import MOST_ROWS_DRAWN, templates

_MOST_ROWS = 20


def _charts(blocks: Sequence[Block]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Chart):
            yield block
        elif isinstance(block, Choice):
            yield from _charts(block.panels[block.chosen].blocks)


def _titled(chart: Chart) -> go.Figure:
    """The page puts a title above the figure; here it must be inside."""
    title = {"text": chart.title, "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 12}, "font": {"size": 15}}
    figure = go.Figure(chart.figure).update_layout(template="none", title=title, margin_t=70, dragmode="zoom")
    figure.update_layout(height=figure.layout.height + 40)
    return figure.update_xaxes(fixedrange=False).update_yaxes(fixedrange=False)


def figures(study: Study | None, result: Json) -> dict[str, go.Figure]:
    """The figures of the result's report, by name."""
    sections = contents(study, result, appendices=False).sections
    return {chart.name: _titled(chart) for section in sections for chart in _charts(section.blocks)}


def _without_script(table: Table) -> Table:
    """A page draws a long table by a script, so here it is cut."""
    if len(table.rows) > MOST_ROWS_DRAWN:
        title = f"{table.title}: .tables() has all {len(table.rows):,} rows, and these are the first"
        table = table._replace(rows=table.rows[:MOST_ROWS_DRAWN], title=title)
    return table._replace(fold_above=_MOST_ROWS)


def summary_html(study: Study | None, result: Json) -> str:
    """The report's opening and its main table, after that of any limits.

    It holds no script, so it shows in an untrusted notebook too.
    """
    report = contents(study, result, appendices=False)
    blocks = [block for section in report.sections for block in section.blocks]
    by_section = (
        [block for block in section.blocks if isinstance(block, Table) and block.brief != ()]
        for section in report.sections
    )
    firsts = [_without_script(tables[0]) for tables in by_section if tables]
    shown = firsts[: 2 if study and study.limits else 1]
    names = [chart.name for chart in _charts(blocks)]
    return templates().get_template("summary.html").render(report=report, styled=True, tables=shown, names=names)
