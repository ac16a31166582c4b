"""A plan as a dated table, with what each action earns."""

from collections import defaultdict
from collections.abc import Sequence

from npvopt.cli import console
from npvopt.model.study import Study
from npvopt.report import wording
from npvopt.report.blocks import Json
from npvopt.report.sections.plan import action_key
from npvopt.report.wording import Row, column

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
    worth = {
        action_key(action["kind"], action): action for action in (result.get("explanation") or {}).get("actions") or ()
    }
    valued = [(row, worth.get(action_key(row.kind, row.entry))) for row in rows]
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
        "Lost if\ndropped": column([action and action["lost_if_dropped"] for _, action in valued]),
        "Lost if\ndelayed": column([action and action["lost_if_delayed"] for _, action in valued]),
        "Delayed\nto": [_delay(study, action) if action else "" for _, action in valued],
    }
    console.table(list(columns), zip(*columns.values(), strict=True), "llrrrl")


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
