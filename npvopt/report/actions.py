"""A plan's actions in words: as rows, in a sentence, and as changes from another plan."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from npvopt.model.costs import action_cost
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Json

_KINDS = ("replacement", "order", "age_limit")
_MOST_CHANGES = 4


class Row(NamedTuple):
    """One entry of a plan. An age limit has no date, and its cost is that of one replacement."""

    kind: str
    at: float | None
    when: str
    action: str
    name: str
    part: str
    units: int
    cost: float  # Undiscounted.
    note: str
    entry: Json


def action_key(kind: str, entry: Json) -> tuple[object, ...]:
    """What an entry of a plan shares with its copy in the explanation's `actions`."""
    return kind, *(entry.get(key) for key in ("component", "part", "at", "age", "quantity"))


def plan_rows(study: Study, plan: Json) -> list[Row]:
    """The entries of a resolved, `[plan]`-shaped dict by date, then its age limits."""
    fleet, typed, rows = fleet_of(study), Plan.model_validate(plan), []
    for kind in _KINDS:
        for entry, planned in zip(plan.get(f"{kind}s", ()), getattr(typed, f"{kind}s"), strict=True):
            at = entry.get("at")
            when = f"at age {words.number(entry['age'])}" if at is None else words.date(study, at)
            if kind == "order":
                name, part, units = entry["part"], entry["part"], entry.get("quantity", 1)
                action = f"Order {words.several(units, 'spare')} of {name}"
            else:
                name, pool, members = fleet.target(entry["component"])
                part, units = fleet.pools[pool].part.name, len(members)
                action = words.noted(f"Replace {name}", f"{units:,} units" if units > 1 else "")
            notes = {
                f"unless working and under {words.years(entry.get('min_age') or 0)} old": entry.get("min_age"),
                "each time": at is None,
                "fixed": entry.get("fixed"),
                "no effect: not before the horizon": at is not None and at >= study.horizon,
            }
            note = "; ".join(text for text, applies in notes.items() if applies)
            rows.append(Row(kind, at, when, action, name, part, units, action_cost(fleet, planned), note, entry))
    return sorted(rows, key=lambda row: math.inf if row.at is None else row.at)


def _span(rows: Sequence[Row]) -> str:
    first, last = rows[0].when, rows[-1].when
    return f"in {first}" if first == last else f"between {first} and {last}"


def plan_in_brief(study: Study, plan: Json) -> str:
    """What a plan does, as an order in lower case. Nothing for a plan that never acts."""
    rows = [row for row in plan_rows(study, plan) if (row.at or 0) < study.horizon]
    dated, orders, limits = ([row for row in rows if row.kind == kind] for kind in _KINDS)
    clauses = []
    if len(dated) > words.MOST_NAMED:
        count = words.several(sum(row.units for row in dated), "preventive replacement")
        clauses.append(f"make {count} {_span(dated)}")
    elif len({row.when for row in dated}) == 1:
        clauses.append(f"replace {words.listed([row.name for row in dated])} {_span(dated)}")
    elif dated:
        clauses.append("replace " + words.listed([f"{row.name} in {row.when}" for row in dated]))
    if orders:
        part = f" of {orders[0].part}" if len({row.part for row in orders}) == 1 else ""
        clauses.append(f"order {words.several(sum(row.units for row in orders), 'spare')}{part} {_span(orders)}")
    if len(limits) > words.MOST_NAMED:
        clauses.append(f"set age limits on {words.several(sum(row.units for row in limits), 'component')}")
    elif limits:
        clauses.append("renew " + words.listed([f"{row.name} {row.when}" for row in limits]))
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))


def _dates_by_subject(study: Study, plan: Json) -> dict[str, str]:
    dates = defaultdict(list)
    for row in plan_rows(study, plan):
        if row.kind == "order":
            dates[f"spare {row.name}"].append(words.noted(row.when, f"×{row.units}" if row.units > 1 else ""))
        else:
            dates[row.name].append(f"{row.when} unless young" if "min_age" in row.entry else row.when)
    return {subject: ", ".join(each) for subject, each in dates.items()}


def plan_changes(study: Study, old: Json, new: Json) -> str:
    """How `new` differs from `old`, in a line."""
    before, after = _dates_by_subject(study, old), _dates_by_subject(study, new)
    if before and not after:
        return "Plan nothing"
    changes = [
        f"{subject}: {before.get(subject, 'never')} → {after.get(subject, 'never')}"
        for subject in {**before, **after}
        if before.get(subject) != after.get(subject)
    ]
    if len(changes) > _MOST_CHANGES:
        changes[_MOST_CHANGES - 1 :] = [f"and {len(changes) - _MOST_CHANGES + 1:,} more changes"]
    return "; ".join(changes) or "No change"
