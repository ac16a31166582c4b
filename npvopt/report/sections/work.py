"""What a plan does and when, what that costs by year, and what each action is worth."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from npvopt.model.fleet import Fleet
from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Table, Text
from npvopt.report.sections.actions import ActionRow
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.timeline import timeline

# The terminal gives a short plan a row for each action, names a long one's by date, and counts a longer one's by year.
_MOST_LISTED = 40
_MOST_NAMED = 1000
_MOST_VISITS = 80
_MOST_BARS = 20
_RANKED = 5
_NOUNS = {"replacement": "replacement", "intervention": "intervention", "order": "spare", "age_limit": "component"}


def _delay(study: Study, action: Json) -> str:
    later = action["delayed_to"]
    return f"age {words.number(later)}" if action["kind"] == "age_limit" else words.date(study, later)


def _described(rows: Sequence[ActionRow]) -> dict[str, list[str]]:
    """The columns that say what the actions are."""
    return {
        "When": [row.when for row in rows],
        "Action": [words.noted(row.action, row.note) for row in rows],
        "Cost": words.aligned([row.cost for row in rows]),
        "Part": [row.part for row in rows],
        "Age\nthen": ["" if row.age is None else words.number(row.age, 2) for row in rows],
        "Site": [row.site for row in rows],
    }


def _losses(study: Study, worth: Sequence[Json]) -> dict[str, list[str]]:
    """The columns that say what the actions are worth."""
    return {
        "Lost if\ndropped": words.column([each.get("lost_if_dropped") for each in worth]),
        "Lost if\ndelayed": words.column([each.get("lost_if_delayed") for each in worth]),
        "Delayed\nto": [_delay(study, each) if each else "" for each in worth],
    }


def _table(columns: dict[str, list[str]], align: str, title: str) -> Table:
    return Table(list(columns), list(zip(*columns.values(), strict=True)), align, title)


def _named_by_date(rows: Sequence[ActionRow], title: str) -> Table:
    """A row for each date, or each visit to a site. It names every action: the terminal may be the plan's only copy."""
    by_site = len({(row.when, row.site) for row in rows}) <= _MOST_VISITS
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.at is None, getattr(row.entry, "age", row.at))):
        groups[row.when, row.site if by_site else ""].append(row)
    cells = []
    costs = words.aligned([sum(row.cost for row in group) for group in groups.values()])
    for ((when, site), group), cost in zip(groups.items(), costs, strict=True):
        subjects = defaultdict(list)
        for row in group:
            if row.kind != "setup":
                subjects[row.verb, row.note].append(row.subject)
        told = (words.noted(f"{verb} {', '.join(each)}", note) for (verb, note), each in subjects.items())
        cells.append([when, "\n".join(told), cost, site])
    paid = any(row.kind == "setup" for row in rows)
    return Table(["When", "Action", "Cost, with\nset-ups" if paid else "Cost", "Site"], cells, "llrl", title)


def _counted_by_year(valued: ValuedPlan, title: str) -> list[Block]:
    counts: dict[int | None, Counter[str]] = {year: Counter() for year in valued.spend}
    for row in valued.rows:
        if row.kind != "setup" and (row.at or 0) < valued.study.horizon:
            year = None if row.at is None else math.floor(row.at)
            counts.setdefault(year, Counter())[_NOUNS[row.kind]] += row.units
    spent = dict(zip(valued.spend, words.aligned(list(valued.spend.values())), strict=True))
    cells = []
    for year, count in counts.items():
        told = ", ".join(words.several(units, noun) for noun, units in count.items())
        cells.append(
            ["At an age limit", told, ""] if year is None else [words.date(valued.study, year), told, spent[year]]
        )
    whole = "The plan is too long to list here. --out DIR writes it to plan.xlsx and the report, and --json prints it."
    return [Table(["When", "Actions", "Cost"], cells, "llr", title), Text(whole, "note")]


def actions_table(valued: ValuedPlan, title: str) -> Table:
    what = _described(valued.rows)
    title = words.noted(title, valued.study.currency)
    brief: Sequence[Block]
    if len(valued.rows) <= _MOST_LISTED:
        brief = [_table(what, "llrlrl", title)]
    elif sum(row.kind != "setup" for row in valued.rows) <= _MOST_NAMED:
        brief = [_named_by_date(valued.rows, title)]
    else:
        brief = _counted_by_year(valued, title)
    return _table(what | _losses(valued.study, valued.worths), "llrlrlrrl", title)._replace(brief=brief)


def yearly_budget(fleet: Fleet) -> list[float]:
    """For each year; empty where there is none."""
    budgets = (limit for limit in fleet.limits if limit.stated is None and limit.name == "yearly_budget")
    return [period.bound for limit in budgets for period in limit.periods]


def spend(valued: ValuedPlan) -> list[Chart]:
    study = valued.study
    spent = valued.spend
    if not spent:
        return []
    budget = yearly_budget(valued.fleet)
    sides = [("Planned spend" if budget else "", spent, draw.BLUE)]
    if valued.in_force and valued.departs:
        sides = [("Plan in force", valued.reference_spend, draw.ORANGE), ("This plan", spent, draw.BLUE)]
    data = []
    width = 0.8 / len(sides)
    for index, (name, amounts, colour) in enumerate(sides):
        texts = [f"{words.date(study, year)}: {words.money(cost, study.currency)}" for year, cost in amounts.items()]
        dates = [draw.year(study, year) for year in amounts]
        place = {"width": width, "offset": index * width - 0.4}
        data.append(draw.bars(dates, list(amounts.values()), name, colour, **place, **draw.hover(texts)))
    if budget:
        edges = [draw.year(study, year + side) for year in range(len(budget)) for side in (-0.5, 0.5)]
        budgets = [amount for amount in budget for _ in range(2)]
        data.append(draw.line(edges, budgets, "Budget", line={"color": draw.RED, "dash": "dash"}, hoverinfo="y"))
    axes = draw.time_axis(study), draw.money_axis("Spend", study, rangemode="tozero")
    caption = f"The plan's work and orders come to {words.money(sum(spent.values()), study.currency)}, undiscounted"
    if study.search.total_budget is not None:
        caption += f", of a total budget of {words.money(study.search.total_budget, study.currency)}"
    caption += ". Age limits count at their expected cost. " if valued.plan.age_limits else ". "
    title = "Spend against budget" if budget else "Spend by year"
    figure = draw.figure(data, *axes, 260, barmode="overlay")
    return [Chart("spend", title, figure, caption + "Failures and repairs are not counted.")]


def _first_year(valued: ValuedPlan, table: Table) -> list[Table]:
    """What is to be done first, where the page folds the whole plan's table."""
    if len(table.rows) <= table.fold_above or not valued.spend:
        return []
    year = min(valued.spend)
    rows = [
        cells for cells, row in zip(table.rows, valued.rows, strict=True) if row.at is not None and row.at < year + 1
    ]
    title = words.noted(f"The first work, in {words.date(valued.study, year)}", valued.study.currency)
    return [table._replace(rows=rows, title=title, brief=())] if 0 < len(rows) <= _MOST_LISTED else []


def plan_blocks(valued: ValuedPlan, title: str) -> list[Block]:
    """A plan's timeline, spend and table. Nothing for an empty plan."""
    if not valued.rows:
        return []
    table = actions_table(valued, title)
    return [*timeline(valued.study, valued.rows), *spend(valued), *_first_year(valued, table), table]


def _ends(ranked: Sequence[int], most: int) -> list[int]:
    """All of them; or if they are more than a chart has room for, the first `most` and the last few."""
    return list(ranked) if len(ranked) <= _MOST_BARS else [*ranked[:most], *ranked[-_RANKED:]]


def _worth_table(valued: ValuedPlan, ranked: Sequence[int]) -> Table:
    listed = _ends(ranked, _RANKED)
    rows = [valued.rows[index] for index in listed]
    columns = {"When": [row.when for row in rows], "Action": [row.action for row in rows]}
    losses = _losses(valued.study, [valued.worths[index] for index in listed])
    title = "Each action's worth" if len(listed) == len(ranked) else "The actions that earn most and least"
    return _table(columns | losses, "llrrl", words.noted(title, valued.study.currency))


def _worth_figure(valued: ValuedPlan, shown: Sequence[int]) -> draw.Part:
    rows = [valued.rows[index] for index in shown]
    data = []
    for key, name, colour in (("dropped", "Dropped", draw.BLUE), ("delayed", "Delayed one step", draw.ORANGE)):
        losses = [valued.worths[index][f"lost_if_{key}"] for index in shown]
        told = zip(rows, words.column(losses), strict=True)
        texts = [f"{row.action}, {row.when}\n{name}: {loss} lost" for row, loss in told]
        values = [loss["value"] for loss in losses]
        data.append(draw.row_bars(values, name, colour, error_x=draw.whiskers(losses), **draw.hover(texts)))
    names = {"order": "Spare {0.name}", "intervention": "{0.verb} {0.name}"}
    labels = [f"{names.get(row.kind, '{0.name}').format(row)}, {row.when}" for row in rows]
    axes = draw.money_axis("Mean NPV lost", valued.study), draw.rows_axis(labels)
    return draw.figure(data, *axes, draw.rows_height(len(shown), 30))


def worth(valued: ValuedPlan) -> list[Block]:
    """The mean NPV lost by dropping or delaying each action."""
    if not valued.explanation or not valued.rows:
        return []
    if valued.explanation["actions"] is None:
        return [Text("There was no time to value each action. npvopt evaluate does so for this plan.", "note")]
    losses = {index: each["lost_if_dropped"]["value"] for index, each in enumerate(valued.worths) if each}
    if not (ranked := sorted(losses, key=lambda index: -losses[index])):
        return []
    most = _MOST_BARS - _RANKED
    caption = (
        "Each action is dropped, or moved to the search's next date or age, with the others kept. Actions interact, so "
        "these do not sum to the NPV. A negative loss is a gain in the mean, which the limits may not allow."
    )
    if valued.explanation.get("valued_together"):
        caption += " Many were valued at once, which is exact unless their units share spares."
    if len(ranked) > _MOST_BARS:
        caption += f" Of {len(ranked):,} actions, these are the {most} worth most and the {_RANKED} worth least."
    figure = _worth_figure(valued, _ends(ranked, most))
    brief = [_worth_table(valued, ranked)]
    return [Chart("actions", "Lost by dropping or delaying an action", figure, caption, brief=brief)]
