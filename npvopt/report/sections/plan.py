"""What a plan does and when: its timeline, its table and its spend."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from npvopt.model.costs import yearly_spend
from npvopt.model.fleet import fleet_of
from npvopt.model.limits import budget_in
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.actions import Row, action_key, plan_rows
from npvopt.report.blocks import Block, Chart, Json, Table

_MOST_ROWS = 60
_MOST_RENEWALS = 1000
_MOST_ROWS_UNGROUPED = 40
_RANKED = 5
_MARKS = {
    "replacement": ("Replace", draw.BLUE, "circle"),
    "order": ("Order spares", draw.ORANGE, "diamond"),
    "age_limit": ("Age limit, if nothing fails first", draw.GREEN, "circle-open"),
}


def _dated(study: Study, rows: Sequence[Row]) -> list[tuple[float, Row]]:
    """An age limit is drawn on the dates that it would fall on if nothing failed."""
    fleet = fleet_of(study)
    marks = [(row.at, row) for row in rows if row.at is not None]
    replaced = defaultdict(list)
    for at, row in marks:
        if row.kind == "replacement" and not row.entry.get("min_age"):
            replaced[row.name].append(at)
    for row in rows:
        if row.at is None:
            target, limit = fleet.target(row.name), row.entry["age"]
            due = max(limit - fleet.pools[target.pool].units[target.units[0]].age, 0.0)
            ahead = list(replaced[row.name])
            for _ in range(min(math.ceil(study.horizon / limit), _MOST_RENEWALS)):
                while ahead and ahead[0] <= due:
                    due = ahead.pop(0) + limit
                marks.append((due, row))
                due += limit
    return sorted((mark for mark in marks if mark[0] < study.horizon), key=lambda mark: mark[0])


def _lanes(marks: Sequence[tuple[float, Row]]) -> tuple[list[str], bool]:
    """Each mark's line of the timeline, and whether components share their part's."""
    by_name = [f"Spares: {row.part}" if row.kind == "order" else row.name for _, row in marks]
    if len(set(by_name)) <= _MOST_ROWS:
        return by_name, False
    busiest = {part for part, _ in Counter(row.part for _, row in marks).most_common(_MOST_ROWS // 2 - 1)}
    return [row.part if row.part in busiest else "Other parts" for _, row in marks], True


def timeline(study: Study, rows: Sequence[Row]) -> list[Chart]:
    if not (marks := _dated(study, rows)):
        return []
    lanes, grouped = _lanes(marks)
    order = {lane: index for index, lane in enumerate(dict.fromkeys(lanes))}
    spots: dict[str, dict[tuple[float, int], list[Row]]] = defaultdict(lambda: defaultdict(list))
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
                "line": {"width": 1.5 * (kind == "age_limit")},
            }
            dates, lines = [draw.year(study, at) for at, _ in places], [lane for _, lane in places]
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
    return [Chart("timeline", f"Timeline by {'part' if grouped else 'component'}", figure, caption if grouped else "")]


def spend(study: Study, plan: Json) -> list[Chart]:
    if not (spent := yearly_spend(fleet_of(study), schedule(study, Plan.model_validate(plan)))):
        return []
    texts = [f"{words.date(study, year)}: {words.money(cost, study.currency)}" for year, cost in spent.items()]
    dates, limited = [draw.year(study, year) for year in spent], study.search.yearly_budget is not None
    data = [draw.bars(dates, list(spent.values()), "Planned spend" if limited else "", width=0.8, **draw.hover(texts))]
    if limited:
        years = range(math.ceil(study.horizon))
        edges = [draw.year(study, year + side) for year in years for side in (-0.5, 0.5)]
        budgets = [budget_in(study, year) for year in years for _ in range(2)]
        data.append(draw.line(edges, budgets, "Budget", line={"color": draw.RED, "dash": "dash"}, hoverinfo="y"))
    figure = draw.figure(data, draw.time_axis(study), draw.money_axis("Spend", study, rangemode="tozero"), 260)
    caption = (
        f"Dated replacements and orders come to {words.money(sum(spent.values()), study.currency)}, undiscounted. "
        "Repairs and age limits have no set date, and are not counted."
    )
    return [Chart("spend", "Spend against budget" if limited else "Spend by year", figure, caption)]


def _columns(study: Study, rows: Sequence[Row], worth: Sequence[Json], title: str) -> Table:
    """`worth` has each row's entry in the explanation, or an empty one."""
    columns = {
        "When": [row.when for row in rows],
        "Action": [words.noted(row.action, row.note) for row in rows],
        "Cost": [words.number(row.cost) for row in rows],
        "Lost if\ndropped": words.column([each.get("lost_if_dropped") for each in worth]),
        "Lost if\ndelayed": words.column([each.get("lost_if_delayed") for each in worth]),
        "Delayed\nto": [_delay(study, each) if each else "" for each in worth],
    }
    return Table(list(columns), list(zip(*columns.values(), strict=True)), "llrrrl", words.noted(title, study.currency))


def _delay(study: Study, action: Json) -> str:
    later = action["delayed_to"]
    return f"age {words.number(later)}" if action["kind"] == "age_limit" else words.date(study, later)


def _by_date(rows: Sequence[Row]) -> Iterator[list[str]]:
    """A long plan in a row for each date. It still names every action, as the terminal may be its only copy."""
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.at is None, row.entry.get("age", row.at))):
        groups[row.when, row.action.partition(" ")[0], row.note].append(row)
    for (when, verb, note), group in groups.items():
        names = ", ".join(row.action.partition(" ")[2] for row in group)
        yield [when, words.noted(f"{verb} {names}", note), words.number(sum(row.cost for row in group))]


def plan_blocks(study: Study, result: Json, title: str = "The plan's actions") -> list[Block]:
    """A valued plan's timeline, table and spend. Nothing for an empty plan."""
    if not (rows := plan_rows(study, result["plan"])):
        return []
    valued = {action_key(each["kind"], each): each for each in (result.get("explanation") or {}).get("actions") or ()}
    worth = [valued.get(action_key(row.kind, row.entry), {}) for row in rows]
    table = _columns(study, rows, worth, title)
    if len(rows) > _MOST_ROWS_UNGROUPED:
        brief = [Table(["When", "Action", "Cost"], list(_by_date(rows)), "llr", table.title)]
        ranked = sorted(
            (at for at in range(len(rows)) if worth[at]), key=lambda at: -worth[at]["lost_if_dropped"]["value"]
        )
        if ranked:
            ranked[_RANKED:-_RANKED] = []
            extremes = words.noted("The actions that earn most and least", study.currency)
            brief.append(table._replace(rows=[table.rows[at] for at in ranked], title=extremes))
        table = table._replace(brief=brief)
    return [*timeline(study, rows), table, *spend(study, result["plan"])]
