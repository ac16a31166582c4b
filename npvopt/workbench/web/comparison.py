"""Scenarios side by side, from their stored results, in the report's own tables and figures."""

import datetime
import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from npvopt.files.runs import RESULT
from npvopt.model.costs import yearly_spend
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import schedule
from npvopt.model.study import Study
from npvopt.model.usage import Usage
from npvopt.model.verdict import stored_verdict
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Table, Text
from npvopt.report.page import templates
from npvopt.support.errors import InputError
from npvopt.support.words import listed
from npvopt.workbench.appraisal import Appraiser, gain_over
from npvopt.workbench.carrying import is_same_version
from npvopt.workbench.drafts import Draft, entries_of
from npvopt.workbench.scenarios import Scenario, Scenarios
from npvopt.workbench.settings import settings_of
from npvopt.workbench.web.figures_view import briefly, signed
from npvopt.workbench.workbench import Snapshot

_SERIES = {"failures": "Expected failures", "repairs": "Expected repairs", "downtime": "Expected years down"}


def scenario_line(scenarios: Scenarios, name: str) -> dict[str, Any]:
    """A scenario in the list of all, or why it cannot be used."""
    try:
        result = scenarios.result(name)
        saved = datetime.datetime.fromtimestamp(scenarios.file(name, RESULT).stat().st_mtime)
    except InputError as error:
        return {"name": name, "fault": str(error)}
    figures = {"mean_npv": words.number(result["mean_npv"]), "regret": words.percent(result["regret"])}
    return {"name": name, "saved": f"{saved:%Y-%m-%d %H:%M}", **figures}


class _Column:
    """What the table and the figures need of one scenario."""

    def __init__(self, study: Study, scenario: Scenario) -> None:
        self.name = scenario.name
        self.study = scenario.study
        self.result = scenario.result
        self.is_current = is_same_version(study, scenario.study)
        fleet = Fleet(scenario.study)
        self.schedule = schedule(fleet, scenario.study.plan)
        spend = yearly_spend(fleet, self.schedule)
        self.spend = [spend.get(year, 0.0) for year in range(math.ceil(fleet.horizon))]
        self.broken = list(dict.fromkeys(self._broken(fleet)))

    def _broken(self, fleet: Fleet) -> Iterator[str]:
        yield from (fleet.limits[breach.row.limit].name for breach in Usage(fleet).breaches(self.schedule))
        for limit in self.result.get("limits", ()):
            if not all(period["kept"] for period in limit["periods"]):
                yield limit["name"]
        if stored_verdict(self.result, fleet.search.max_regret) == "over":
            yield "max_regret"

    @property
    def outlook(self) -> dict[str, Sequence[float]]:
        """The plan's expected amounts by year, by their titles. Those that are always 0 are left out."""
        side = (self.result.get("explanation") or {}).get("outlook", {}).get("plan", {})
        series = {title: side.get(key, ()) for key, title in _SERIES.items()}
        series |= {f"Expected {name}": amounts for name, amounts in side.get("consequences", {}).items()}
        return {title: amounts for title, amounts in series.items() if any(amounts)}


def _outlook_titles(columns: Sequence[_Column]) -> list[str]:
    return list(dict.fromkeys(title for column in columns for title in column.outlook))


def _differences(appraiser: Appraiser, columns: Sequence[_Column]) -> list[str]:
    """Valued on the same points, which tells them apart better than the intervals of their means would."""
    study = appraiser.fleet.study
    if not all(each.is_current and each.study.discount_rate == study.discount_rate for each in columns):
        return []
    first, *others = (appraiser.appraise(Draft(entries_of(column.study.plan))).tallies for column in columns)
    return ["", *(signed(briefly(gain_over(tallies, first))) or "0" for tallies in others)]


def _figure_rows(appraiser: Appraiser, columns: Sequence[_Column]) -> dict[str, list[str]]:
    currency = appraiser.fleet.study.currency
    means = [column.result["mean_npv"] for column in columns]
    rows = {
        words.noted("Mean NPV", currency): list(map(words.number, means)),
        "Its 95% interval": [words.interval(mean) or "exact" for mean in means],
        "Difference from the first": _differences(appraiser, columns),
        "Regret (chance of a loss)": [words.percent(column.result["regret"]) for column in columns],
        "Mean of the worst 5%": [words.number(column.result["cvar"], 3) for column in columns],
        words.noted("Money asked for", currency): [words.number(math.fsum(column.spend)) for column in columns],
        "Dated jobs": [f"{sum(len(plan.jobs) for plan in column.schedule):,}" for column in columns],
    }
    for title in _outlook_titles(columns):
        amounts = [column.outlook.get(title) for column in columns]
        rows[title] = ["" if each is None else words.number(math.fsum(each), 3) for each in amounts]
    rows["Limits"] = [f"Breaks {listed(column.broken)}" if column.broken else "All kept" for column in columns]
    return {title: cells for title, cells in rows.items() if any(cells)}


def _setting_rows(study: Study, columns: Sequence[_Column]) -> Iterator[list[str]]:
    """Those in which any scenario departs from the study."""
    settings = [settings_of(column.study) for column in columns]
    for path, own in settings_of(study).items():
        texts = [each[path].text if path in each else "" for each in settings]
        if set(texts) != {own.text}:
            yield [words.capital(own.label), *(text or "none" for text in texts)]


def _cautions(columns: Sequence[_Column]) -> Iterator[Block]:
    if len({column.study.discount_rate for column in columns}) > 1:
        yield Text("The discount rates differ, so these NPVs are not in the same money.", "warning")
    if others := [column.name for column in columns if not column.is_current]:
        mend = "Open a scenario and save it again to value it on this one."
        yield Text(f"The figures of {listed(others, 6)} are of another version of the study. {mend}", "warning")


def _chart(study: Study, columns: Sequence[_Column], series: Sequence[Sequence[float]], title: str, unit: str) -> Chart:
    lines = []
    for index, (column, amounts) in enumerate(zip(columns, series, strict=True)):
        if amounts:
            years = [draw.year(column.study, year) for year in range(len(amounts))]
            lines.append(draw.line(years, amounts, column.name, hoverinfo="x+y", **draw.series(index)))
    figure = draw.figure(lines, draw.time_axis(study), draw.axis(unit, rangemode="tozero", hoverformat=",.3~r"))
    return Chart(title, title, figure, half=True)


def comparison_html(snapshot: Snapshot, scenarios: Sequence[Scenario]) -> str:
    study = snapshot.original.study
    columns = [_Column(study, scenario) for scenario in scenarios]
    rows = [[title, *cells] for title, cells in _figure_rows(snapshot.appraiser, columns).items()]
    header = ["", *(column.name for column in columns)]
    table = Table(header, [*rows, *_setting_rows(study, columns)], "l" + "r" * len(columns))
    spent = [list(accumulate(column.spend)) for column in columns]
    charts = [_chart(study, columns, spent, "Spent so far", unit=study.currency or "Money")]
    for title in _outlook_titles(columns):
        amounts = [column.outlook.get(title, ()) for column in columns]
        charts.append(_chart(study, columns, amounts, title, unit="Each year"))
    blocks = [*_cautions(columns), table, *charts]
    template = '{% from "blocks.html" import blocks with context %}<h2>Side by side</h2>{{ blocks(all) }}'
    return templates().from_string(template).render(all=blocks, styled=False)
