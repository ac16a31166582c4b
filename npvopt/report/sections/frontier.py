"""A frontier: the best plans against their regret, or against the level of one limit."""

from collections.abc import Iterator, Sequence

from npvopt.model.fleet import Fleet
from npvopt.model.limits import CERTAIN, Limit, Measure
from npvopt.model.verdict import best_within_limit
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Report, Section, Table
from npvopt.report.sections.actions import plan_in_brief
from npvopt.report.sections.changes import changes_in_a_line
from npvopt.report.sections.opening import recommendation, remarks, tiles
from npvopt.report.sections.panels import is_safe, one_line, panels, plan_names, valued_plans
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.search import budget_prices, headroom


def _steps(plans: Sequence[ValuedPlan]) -> Iterator[str]:
    """What each plan changes from the one before, and the first from the reference."""
    for index, valued in enumerate(plans):
        before = plans[index - 1].schedule if index else valued.fleet.reference
        if valued.in_force and not valued.departs:
            yield "Keep the plan in force"
        elif any(map(any, before)):
            yield changes_in_a_line(valued.fleet, before, valued.schedule)
        else:
            yield words.capital(plan_in_brief(valued.study, valued.rows) or "plan nothing")


def _points(x: Sequence[float], y: Sequence[float], shown: int, style: draw.Part) -> list[draw.Part]:
    """A point for each plan, which a click chooses, and a ring on the one that is shown."""
    ring = {"symbol": "circle-open", "size": 20, "color": draw.ORANGE, "line": {"width": 3}}
    return [
        draw.line(x, y, mode="markers", customdata=list(range(len(x))), **style),
        draw.line([x[shown]], [y[shown]], "Shown", mode="markers", marker=ring, meta="chosen", hoverinfo="skip"),
    ]


def _marker(within: Sequence[bool]) -> draw.Part:
    symbols = ["circle" if each else "circle-open" for each in within]
    return {"color": draw.BLUE, "size": 10, "symbol": symbols, "line": {"width": 1.5, "color": draw.BLUE}}


def _sections(result: Json, plans: Sequence[ValuedPlan], best: int | None, chart: Chart, table: Table) -> list[Section]:
    choice = panels(result, plans, best or 0)
    if best is not None:
        tables: list[Block] = [block for block in choice.panels[best].blocks if isinstance(block, Table)]
        choice = choice._replace(brief=tables)
    return [
        Section("The frontier", [chart, choice]),
        Section("The plans side by side", [table]),
        Section("The search", budget_prices(plans[0].study, result)),
    ]


def _regret_table(plans: Sequence[ValuedPlan], best: int | None) -> Table:
    study = plans[0].study
    limit = study.search.max_regret
    rows = []
    for index, (valued, step) in enumerate(zip(plans, _steps(plans), strict=True)):
        mark = "*" if index == best and limit is not None else ""
        figures = [words.percent(valued.result["regret"]), words.number(valued.result["mean_npv"])]
        rows.append([f"{mark}{index + 1}", *figures, words.number(sum(valued.spend.values())), step])
    if limit is not None:
        divide = ["", words.percent(limit), "", "", "--- the study's limit on regret ---"]
        rows.insert(0 if best is None else best + 1, divide)
    header = ["Plan", "Regret", "Mean NPV", "Spend", "What changes from the plan above"]
    return Table(header, rows, "rrrrl", words.noted("Plans by rising regret", study.currency))


def _regret_chart(fleet: Fleet, plans: Sequence[Json], shown: int) -> Chart:
    limit = fleet.search.max_regret
    regrets = [plan["regret"] for plan in plans]
    means = [plan["mean_npv"] for plan in plans]
    x = [100 * regret["value"] for regret in regrets]
    y = [mean["value"] for mean in means]
    within = [is_safe(plan, limit) for plan in plans]
    texts = [one_line(fleet.study, name, plan) for name, plan in zip(plan_names(plans), plans, strict=True)]
    style = {"marker": _marker(within), "error_x": draw.whiskers(regrets, 100), "error_y": draw.whiskers(means)}
    steps = draw.line(x, y, line={"color": draw.SKY, "shape": "hv", "width": 1.5}, hoverinfo="skip")
    data = [steps, *_points(x, y, shown, style | draw.hover(texts))]
    shapes = [] if limit is None else [draw.rule("x", 100 * limit, draw.RED, f"Limit: {words.percent(limit)}")]
    axes = draw.axis("Regret: chance of a loss (%)"), draw.money_axis("Mean NPV", fleet.study)
    caption = "Each point is the best plan found for its regret. Choose one to see its plan."
    caption += "" if all(within) else " Hollow points are not surely within the limit."
    return Chart("frontier", "Mean NPV against regret", draw.figure(data, *axes, 380, shapes=shapes), caption)


def _against_regret(fleet: Fleet, result: Json) -> Report:
    plans = valued_plans(fleet, result)
    best = best_within_limit(result)
    lead = "No plan found is within the regret limit.", "The frontier shows those that come nearest."
    report = Report(fleet.study.name, "Mean NPV against regret", lead, tiles=[], sections=[])
    if plans:
        chart = _regret_chart(fleet, result["plans"], best or 0)
        report = report._replace(sections=_sections(result, plans, best, chart, _regret_table(plans, best)))
    if best is None:
        return report
    first, second = recommendation(plans[best], searched=True)
    among = "earns most" if result["max_regret"] is None else "is the best whose regret is surely within the limit"
    lead = f"Plan {best + 1} {among}. {first}", second
    mean = plans[best].result["mean_npv"]
    risk_binds = any(plan["mean_npv"]["value"] > mean["value"] for plan in result["plans"])
    more = headroom(fleet, result, mean, risk_binds)
    return report._replace(lead=lead, tiles=tiles(plans[best]), remarks=[*remarks(plans[best]), *more])


class _Curve:
    """The best plans at several levels of a limit, the tightest first."""

    def __init__(self, fleet: Fleet, result: Json) -> None:
        self.study = fleet.study
        self.limit: Limit = next(limit for limit in fleet.limits if limit.name == result["limit"])
        self.plans = valued_plans(fleet, result)
        self.levels: list[float] = [plan["level"] for plan in result["plans"]]
        self.means: list[Json] = [plan["mean_npv"] for plan in result["plans"]]
        # A level of changes is their count, and any other a multiple of the study's bounds.
        self.counts = self.limit.measure is Measure.CHANGES
        self.stated = self.limit.periods[0].bound if self.counts else 1.0
        within = [index for index, level in enumerate(self.levels) if level <= self.stated * (1 + 1e-9)]
        self.best = within[-1] if within else None

    def told(self, index: int) -> str:
        level = self.levels[index]
        return words.several(round(level), "change") if self.counts else f"{words.number(100 * level, 3)}%"

    def forgone(self, index: int) -> float:
        """What a plan costs more than the loosest."""
        return self.means[-1]["value"] - self.means[index]["value"]

    def share_of_gain(self, index: int) -> str:
        """What so many changes bring of all that changes can. Nothing for any other limit, or with no gain to share."""
        most = self.means[-1]["value"]
        return f"{self.means[index]['value'] / most:.0%}" if self.counts and most > 0 else ""

    def table(self) -> Table:
        forgone = words.column([self.forgone(index) for index in range(len(self.plans))])
        rows = []
        for index, (valued, step) in enumerate(zip(self.plans, _steps(self.plans), strict=True)):
            mark = "*" if index == self.best else ""
            spend = words.number(sum(valued.spend.values()))
            figures = [words.number(self.means[index]), forgone[index], self.share_of_gain(index), spend]
            rows.append([f"{mark}{index + 1}", self.told(index), *figures, step])
        header = ["Plan", "Level", "Mean\nNPV", "Cost of\nthe limit", "Share of\nthe gain", "Spend"]
        header.append("What changes from the plan above")
        title = words.noted(f"Plans by the level of {words.named(self.limit.name)}", self.study.currency)
        return Table(header, rows, "rrrrrrl", title)

    def chart(self) -> Chart:
        """Service has a cost, and a budget buys a gain."""
        scale = 1 if self.counts else 100
        x = [scale * level for level in self.levels]
        indices = range(len(x))
        y = [self.forgone(index) for index in indices]
        title = "Cost against service"
        y_title = "Cost of the limit"
        if self.limit.measure in CERTAIN:
            y = [mean["value"] for mean in self.means]
            title = "What each level buys"
            y_title = "Mean NPV"
        texts = [one_line(self.study, self.told(index), self.plans[index].result) for index in indices]
        style = {"marker": _marker([level <= self.stated * (1 + 1e-9) for level in self.levels]), **draw.hover(texts)}
        curve = draw.line(x, y, line={"color": draw.SKY, "width": 1.5}, hoverinfo="skip")
        data = [curve, *_points(x, y, self.best or 0, style)]
        x_title = "Changes" if self.counts else f"{draw.shortened(self.limit.name, 20)} (% of the study's bounds)"
        shapes = [draw.rule("x", scale * self.stated, draw.RED, "The study's bound")]
        figure = draw.figure(data, draw.axis(x_title), draw.money_axis(y_title, self.study), 380, shapes=shapes)
        caption = "Each point is the best plan found at its level. Choose one to see its plan."
        return Chart("frontier", title, figure, caption)

    def lead(self) -> tuple[str, str]:
        name = words.named(self.limit.name)
        loosest = len(self.plans) - 1
        of_bounds = "" if self.counts else " of the study's bounds"

        def cost(index: int) -> str:
            return words.money(self.forgone(index), self.study.currency, 3)

        span = f"It stops binding at {self.told(loosest)}{of_bounds}."
        if loosest:
            span += f" The tightest level reached is {self.told(0)}, which costs {cost(0)}."
        if len(self.study.limits) > (self.limit.stated is not None):
            span += " The other limits are kept throughout."
        if self.best is None:
            return f"No plan found keeps {name} at the study's bounds.", span
        if self.best == loosest:
            return f"At the study's bounds, {name} costs nothing.", span
        if share := self.share_of_gain(self.best):
            return f"With {self.told(self.best)}, plan {self.best + 1} brings {share} of the gain.", span
        return f"At the study's bounds, {name} costs {cost(self.best)} of mean NPV (plan {self.best + 1}).", span


def _against_a_limit(fleet: Fleet, result: Json) -> Report:
    curve = _Curve(fleet, result)
    sections = _sections(result, curve.plans, curve.best, curve.chart(), curve.table())
    report = Report(fleet.study.name, "The best plan at each level of a limit", curve.lead(), [], sections)
    if curve.best is None:
        return report
    best = curve.plans[curve.best]
    return report._replace(tiles=tiles(best), remarks=remarks(best))


def frontier_report(fleet: Fleet, result: Json) -> Report:
    return _against_a_limit(fleet, result) if result.get("limit") else _against_regret(fleet, result)
