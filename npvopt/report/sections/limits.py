"""What a report says of `[[limits]]`: what keeping them costs, when each binds, and its level against its bound."""

from collections.abc import Sequence

from npvopt.model.limits import Measure
from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Choice, Json, Section, Table, Text, abridged
from npvopt.report.sections.levels import LimitLevels, limit_levels
from npvopt.report.sections.plan import ValuedPlan

_MOST_NAMED = 5
_MOST_FIGURES = 8
_MOST_CHOICES = 200
_MOST_ROWS = 20
# The rise of a bound whose gain is quoted. A price holds only at the margin.
_MORE_ROOM = 0.01


def _verdicts(limits: Sequence[LimitLevels]) -> str:
    """'"a" binds in 2031; "b" binds in 2032 and 2034'."""
    told = [f"{words.named(limit.name)} {limit.verdict()}" for limit in limits[:_MOST_NAMED]]
    if len(limits) > _MOST_NAMED:
        told.append(f"so do {len(limits) - _MOST_NAMED:,} more")
    return "; ".join(told)


def cost_of_limits(result: Json) -> Json | None:
    """After a search, the mean NPV that the limits take away. None where that is no more than its noise."""
    cost = (result.get("unconstrained") or {}).get("cost_of_limits")
    if cost is None or (cost["value"] if cost["low"] is None else cost["low"]) <= 0:
        return None
    return cost


def limits_in_brief(valued: ValuedPlan) -> str:
    """Whether the plan keeps the limits, what that costs if a search can tell, and when each binds."""
    if not (limits := limit_levels(valued.study, valued.result)):
        return ""
    if broken := [limit for limit in limits if limit.broken]:
        return f"The plan does not keep the limits: {_verdicts(broken)}."
    subject = "the limit" if len(valued.study.limits) == 1 else "the limits"
    binding = _verdicts([limit for limit in limits if limit.binding])
    if cost := cost_of_limits(valued.result):
        amount = words.money(cost, valued.study.currency)
        ignoring = "it" if len(valued.study.limits) == 1 else "them"
        answer = f"Keeping {subject} costs {amount} more than the best plan that ignores {ignoring}"
    elif valued.result.get("unconstrained"):
        answer = f"Keeping {subject} costs nothing that can be measured"
    else:
        answer = f"The plan keeps {subject}" + ("" if binding else ", with room to spare")
    return f"{answer}: {binding}." if binding else f"{answer}."


def broken_by_the_reference(valued: ValuedPlan) -> str:
    """The names of the limits that the reference breaks, in a list."""
    limits = limit_levels(valued.study, valued.result)
    names = dict.fromkeys(words.named(limit.limit) for limit in limits if limit.broken_by_the_reference)
    return words.listed(names, _MOST_NAMED)


def more_room(study: Study, result: Json) -> list[str]:
    """What the limits' prices say that looser bounds would gain, as a sentence."""
    gains = {limit.name: limit.gain_from(_MORE_ROOM) for limit in limit_levels(study, result)}
    dearest = sorted((name for name in gains if gains[name]), key=lambda name: -gains[name])[:_MOST_NAMED]
    told = [f"{words.about(gains[name], study.currency)} on {words.named(name)}" for name in dearest]
    if not told:
        return []
    return [f"By the limits' prices, {_MORE_ROOM:.0%} more room would gain about {words.listed(told, _MOST_NAMED)}."]


def _period_axis(study: Study, periods: Sequence[Json]) -> tuple[list[float], list[float]]:
    """The middle of each period's bar, and its width."""
    middles = [draw.year(study, (period["first_year"] + period["last_year"]) / 2) for period in periods]
    return middles, [period["last_year"] - period["first_year"] + 0.8 for period in periods]


def _steps(study: Study, limit: LimitLevels, key: str, name: str, style: draw.Part) -> draw.Part:
    """A line that is level over each period."""
    edges = [
        draw.year(study, edge)
        for period in limit.periods
        for edge in (period["first_year"] - 0.5, period["last_year"] + 0.5)
    ]
    levels = [draw.short(limit.scale * period[key]) for period in limit.periods for _ in range(2)]
    return draw.line(edges, levels, name, line=style, hoverinfo="y")


def _bound(study: Study, limit: LimitLevels) -> list[draw.Part]:
    """Nothing for a bound so far above the levels that it would flatten them."""
    highest = max(max(period["value"], period["reference"]) for period in limit.periods)
    if highest and min(period["bound"] for period in limit.periods) > 100 * highest:
        return []
    return [_steps(study, limit, "bound", "Bound", {"color": draw.INK, "dash": "dash", "width": 2})]


def _figure(study: Study, limit: LimitLevels, data: Sequence[draw.Part], half: bool, caption: str = "") -> Chart:
    years = max(period["last_year"] - period["first_year"] + 1 for period in limit.periods)
    summed = years > 1 and limit.measure is not Measure.UNAVAILABILITY
    title = words.noted(words.capital(limit.noun) + (f" in {years} years" if summed else ""), limit.unit)
    y = draw.axis(title, rangemode="tozero", hoverformat=",.4~r")
    figure = draw.figure([*data, *_bound(study, limit)], draw.time_axis(study), y, 300)
    return Chart(f"limit {limit.name}", words.capital(limit.name), figure, caption, half)


def _chart(valued: ValuedPlan, limit: LimitLevels, half: bool) -> Chart:
    study = valued.study
    middles, widths = _period_axis(study, limit.periods)
    estimates = [limit.estimate(period) for period in limit.periods]
    binding = limit.binding
    colours = [draw.RED if not each["kept"] else draw.BLUE if each in binding else draw.SKY for each in limit.periods]
    texts = [
        f"{words.capital(limit.years([period]))}: {limit.shown_level(period)} of {limit.shown(period['bound'])}"
        for period in limit.periods
    ]
    levels = [estimate["value"] for estimate in estimates]
    name = valued.sides.get("plan", valued.sides["reference"])
    data = [
        draw.bars(middles, levels, name, colours, width=widths, error_y=draw.whiskers(estimates), **draw.hover(texts))
    ]
    if valued.departs and any(period["reference"] for period in limit.periods):
        style = {"color": draw.ORANGE, "width": 2.5}
        data.append(_steps(study, limit, "reference", valued.sides["reference"], style))
    colour = " (red)" if limit.broken else " (dark blue)" if binding else ""
    return _figure(study, limit, data, half, caption=f"It {limit.verdict()}{colour}.")


def _summary(valued: ValuedPlan, limits: Sequence[LimitLevels]) -> Table:
    """A row for each limit, on the period in which it is nearest to its bound. A terminal has room for less."""
    rows = []
    narrow = []
    for limit in limits:
        period = limit.tightest
        reference = limit.shown(period["reference"]) if valued.departs else ""
        figures = [limit.years([period]), limit.with_unit(period["bound"]), limit.shown_level(period), reference]
        gain = limit.gain_from(_MORE_ROOM)
        verdict = limit.verdict().removeprefix("is ")
        rows.append([limit.name, limit.noun, *figures, verdict, words.about(gain) if gain else ""])
        narrow.append([limit.name, *figures, "broken" if limit.broken else "binds" if limit.binding else "kept"])
    titles = ["When", "Bound", "Level", "Plan in\nforce" if valued.in_force else "With no\nplan", "Verdict"]
    title = "Each limit at its tightest"
    brief = [abridged(Table(["Limit", *titles], narrow, "llrrrl", title), _MOST_ROWS)]
    header = ["Limit", "On", *titles, f"Gain from\n{_MORE_ROOM:.0%} more"]
    return Table(header, rows, "lllrrrlr", title, fold_above=_MOST_ROWS, brief=brief)


def _periods(valued: ValuedPlan, limits: Sequence[LimitLevels]) -> Table:
    """Every period of every limit. The terminal shows those that have a price or are broken."""
    rows = []
    notable = []
    for limit in limits:
        binding = limit.binding
        for period in limit.periods:
            price = limit.price(period)
            verdict = "broken" if not period["kept"] else "binds" if period in binding else ""
            rows.append(
                [
                    limit.name,
                    limit.years([period]),
                    limit.with_unit(period["bound"]),
                    limit.shown_level(period),
                    words.interval(limit.estimate(period)),
                    limit.shown(period["reference"]) if valued.departs else "",
                    verdict,
                    words.about(price) if price else "",
                ]
            )
            if price or not period["kept"]:
                notable.append([*rows[-1][:4], *rows[-1][-2:]])
    price_title = words.noted("Price", valued.study.currency and f"{valued.study.currency} a unit")
    header = ["Limit", "When", "Bound", "Level", words.NOISE, valued.sides["reference"], "Verdict", price_title]
    shown = Table([*header[:4], *header[-2:]], notable, "llrrlr", "Where the limits bind or are broken")
    brief = [abridged(shown, _MOST_ROWS)] if notable else []
    return Table(header, rows, "llrrlrlr", "Each limit, period by period", fold_above=12, brief=brief)


def _few_or_a_choice(charts: Sequence[Chart]) -> list[Block]:
    """The first charts, and a list from which to choose any."""
    if len(charts) <= _MOST_FIGURES:
        return list(charts)
    panels = [Section(chart.title, [chart._replace(half=False)]) for chart in charts[_MOST_FIGURES:]]
    return [*charts[:_MOST_FIGURES], Choice("Another limit", panels)]


def limit_blocks(valued: ValuedPlan) -> list[Block]:
    """Of many limits, those that are broken or bind come first."""
    limits = limit_levels(valued.study, valued.result)
    if not limits:
        return []
    if len(limits) > _MOST_FIGURES:
        limits.sort(key=lambda limit: (not limit.broken, not limit.binding))
    charts = [_chart(valued, limit, half=len(limits) > 1) for limit in limits[:_MOST_CHOICES]]
    blocks = [_summary(valued, limits), *_few_or_a_choice(charts), _periods(valued, limits)]
    if any(limit.gain_from(1) for limit in limits):
        note = (
            "A price is the mean NPV that one more unit of that period's bound would gain. It is a rate: the gain "
            "comes in steps, as whole jobs move."
        )
        blocks.append(Text(note, "note"))
    return blocks


def limit_charts(valued: ValuedPlan) -> list[Block]:
    """For a panel, which can hold no list to choose from."""
    limits = limit_levels(valued.study, valued.result)
    return [_chart(valued, limit, half=len(limits) > 1) for limit in limits[:_MOST_FIGURES]]


def limits_side_by_side(study: Study, names: Sequence[str], plans: Sequence[Json]) -> list[Block]:
    """Each limit under each of several plans."""
    by_limit = list(zip(*(limit_levels(study, plan) for plan in plans), strict=True))
    if not by_limit:
        return []
    rows = []
    for limits in by_limit:
        for index, (name, limit) in enumerate(zip(names, limits, strict=True)):
            period = limit.tightest
            figures = [limit.shown_level(period), limit.with_unit(period["bound"]), limit.years([period])]
            rows.append(["" if index else limit.name, name, *figures, limit.verdict().removeprefix("is ")])
    header = ["Limit", "Plan", "Level", "Bound", "Tightest in", "Verdict"]
    table = abridged(Table(header, rows, "llrrll", "Each plan's levels", 40), 2 * _MOST_ROWS)
    charts = []
    for limits in by_limit[:_MOST_FIGURES]:
        data = []
        for index, (name, limit) in enumerate(zip(names, limits, strict=True)):
            levels = [limits[0].scale * period["value"] for period in limit.periods]
            middles, _ = _period_axis(study, limit.periods)
            style = {"mode": "lines+markers", "hoverinfo": "y", **draw.series(index)}
            data.append(draw.line(middles, levels, draw.shortened(name, 30), **style))
        chart = _figure(study, limits[0], data, half=False)
        # Lines need no base, and the plans' are close.
        del chart.figure["layout"]["yaxis"]["rangemode"]
        charts.append(chart._replace(name=f"levels {limits[0].name}"))
    return [table, *charts]


def conflict_table(study: Study, conflict: Json | None) -> list[Block]:
    """The periods that a search could not keep, with the lowest level that it found."""
    rows = []
    for missed in (conflict or {}).get("missed", ()):
        period = {**missed, "value": missed["lowest"], "reference": 0.0}
        limit = LimitLevels(study, {**missed, "periods": [period]}, cost=0.0)
        figures = [limit.with_unit(missed["bound"]), limit.with_unit(missed["lowest"])]
        rows.append([limit.name, limit.noun, limit.years([period]), *figures])
    table = Table(["Limit", "On", "When", "Bound", "Lowest\nfound"], rows, "lllrr", "What is missed", 20)
    return [abridged(table, _MOST_ROWS)] if rows else []
