"""What a plan does and when: its timeline, its table and its spend."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from npvopt.model.fleet import pools, targets
from npvopt.model.limits import budget_in, spend_by_year
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.model.values import name_key
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Table, without_empty_columns

_MOST_ROWS = 60
_MOST_RENEWALS = 1000
_MARKS = {
    "replacement": ("Replace", draw.BLUE, "circle"),
    "order": ("Order spares", draw.ORANGE, "diamond"),
    "age_limit": ("Age limit, if nothing fails first", draw.GREEN, "circle-open"),
}


def _dated(study: Study, rows: Sequence[words.Row]) -> list[tuple[float, words.Row]]:
    """An age limit is drawn on the dates that it would fall on if nothing failed."""
    fleet, named = pools(study), targets(study)
    marks = [(row.at, row) for row in rows if row.at is not None]
    replaced = defaultdict(list)
    for at, row in marks:
        if row.kind == "replacement" and not row.entry.get("min_age"):
            replaced[row.name].append(at)
    for row in rows:
        if row.at is None:
            target, limit = named[name_key(row.name)], row.entry["age"]
            due = max(limit - fleet[target.pool].units[target.units[0]].age, 0.0)
            ahead = list(replaced[row.name])
            for _ in range(min(math.ceil(study.horizon / limit), _MOST_RENEWALS)):
                while ahead and ahead[0] <= due:
                    due = ahead.pop(0) + limit
                marks.append((due, row))
                due += limit
    return sorted((mark for mark in marks if mark[0] < study.horizon), key=lambda mark: mark[0])


def _lanes(marks: Sequence[tuple[float, words.Row]]) -> tuple[list[str], bool]:
    """Each mark's line of the timeline, and whether components share their part's."""
    by_name = [f"Spares: {row.part}" if row.kind == "order" else row.name for _, row in marks]
    if len(set(by_name)) <= _MOST_ROWS:
        return by_name, False
    busiest = {part for part, _ in Counter(row.part for _, row in marks).most_common(_MOST_ROWS // 2 - 1)}
    return [row.part if row.part in busiest else "Other parts" for _, row in marks], True


def timeline(study: Study, rows: Sequence[words.Row]) -> list[Chart]:
    if not (marks := _dated(study, rows)):
        return []
    lanes, grouped = _lanes(marks)
    order = {lane: index for index, lane in enumerate(dict.fromkeys(lanes))}
    spots: dict[str, dict[tuple[float, int], list[words.Row]]] = defaultdict(lambda: defaultdict(list))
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
    return [Chart("timeline", f"Timeline by {'part' if grouped else 'component'}", figure, caption * grouped)]


def spend(study: Study, plan: Json) -> list[Chart]:
    if not (spent := spend_by_year(study, Plan.model_validate(plan))):
        return []
    texts = [f"{words.date(study, year)}: {words.money(cost, study.currency)}" for year, cost in spent.items()]
    dates, limited = [draw.year(study, year) for year in spent], study.search.yearly_budget is not None
    data = [draw.bars(dates, list(spent.values()), "Planned spend" * limited, width=0.8, **draw.hover(texts))]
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


def action_key(kind: str, entry: Json) -> tuple[object, ...]:
    return kind, *(entry.get(key) for key in ("component", "part", "at", "age", "quantity"))


def plan_table(study: Study, rows: Sequence[words.Row], actions: Sequence[Json] = ()) -> Table:
    worth = {action_key(action["kind"], action): action for action in actions}
    valued = [worth.get(action_key(row.kind, row.entry), {}) for row in rows]
    losses = [words.column([each.get(key) for each in valued]) for key in ("lost_if_dropped", "lost_if_delayed")]
    cells = [
        [row.when, row.action + f" ({row.note})" * bool(row.note), words.number(row.cost), *lost]
        for row, *lost in zip(rows, *losses, strict=True)
    ]
    amounts = [draw.with_unit(title, study) for title in ("Cost", "Lost if dropped", "Lost if delayed")]
    return without_empty_columns(Table(["When", "Action", *amounts], cells, "llrrr", "The plan's actions"))


def plan_blocks(study: Study, result: Json) -> list[Block]:
    """Nothing for an empty plan."""
    if not (rows := words.plan_rows(study, result["plan"])):
        return []
    actions = (result.get("explanation") or {}).get("actions") or ()
    return [*timeline(study, rows), plan_table(study, rows, actions), *spend(study, result["plan"])]
