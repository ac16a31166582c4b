"""A plan as a dated table, with what each action earns."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from npvopt.cli import console
from npvopt.model.study import Study
from npvopt.report import wording
from npvopt.report.wording import Row

Json = Mapping[str, Any]

_MOST_ROWS = 40
_RANKED = 5


def unit(study: Study) -> str:
    """The currency, to follow a title."""
    return f" ({study.currency})" if study.currency else ""


def show_plan(study: Study, result: Json, title: str = "Plan") -> None:
    """A long plan takes a row for each date. It still names every action, as the terminal may be its only copy."""
    rows = wording.plan_rows(study, result["plan"])
    if not rows:
        return
    worth = {_key(action["kind"], action): action for action in (result.get("explanation") or {}).get("actions") or ()}
    valued = [(row, worth.get(_key(row.kind, row.entry))) for row in rows]
    console.heading(title + unit(study))
    if len(rows) > _MOST_ROWS:
        console.table(("When", "Action", "Cost"), _by_date(rows), "llr")
        valued = sorted((pair for pair in valued if pair[1]), key=lambda pair: -_lost(pair[1]))
        if not valued:
            return
        console.heading("The actions that earn most and least" + unit(study))
        valued[_RANKED:-_RANKED] = []
    columns = {
        "When": [row.when for row, _ in valued],
        "Action": [_noted(row.action, row) for row, _ in valued],
        "Cost": [wording.number(row.cost) for row, _ in valued],
    }
    if worth:
        columns["Lost if\ndropped"] = column([action and action["lost_if_dropped"] for _, action in valued])
        columns["Lost if\ndelayed"] = column([action and action["lost_if_delayed"] for _, action in valued])
        columns["Delayed\nto"] = [_delay(study, action) if action else "" for _, action in valued]
    console.table(list(columns), zip(*columns.values(), strict=True), "llrrrl"[: len(columns)])


def column(figures: Sequence[wording.Figure | None]) -> list[str]:
    """To the place of the largest one's last digit, and never beyond what a figure's own interval supports."""
    largest = max((abs(wording.value_of(figure)) for figure in figures if figure is not None), default=0)
    places = wording.decimals(largest, 3)
    return [
        "" if figure is None else wording.rounded(wording.value_of(figure), min(places, wording.decimals(figure)))
        for figure in figures
    ]


def _key(kind: str, entry: Json) -> tuple[Any, ...]:
    return kind, *(entry.get(name) for name in ("component", "part", "at", "quantity"))


def _lost(action: Json | None) -> float:
    return action["lost_if_dropped"]["value"] if action else 0.0


def _noted(text: str, row: Row) -> str:
    return f"{text} ({row.note})" if row.note else text


def _delay(study: Study, action: Json) -> str:
    later = action["delayed_to"]
    return f"age {wording.number(later)}" if action["kind"] == "age_limit" else wording.date(study, later)


def _by_date(rows: Sequence[Row]) -> list[tuple[str, str, str]]:
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.at is None, row.entry.get("age", row.at))):
        groups[row.when, row.action.partition(" ")[0], row.note].append(row)
    return [
        (
            when,
            _noted(f"{verb} " + ", ".join(row.action.partition(" ")[2] for row in group), group[0]),
            wording.number(sum(row.cost for row in group)),
        )
        for (when, verb, _), group in groups.items()
    ]
