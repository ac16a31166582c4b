"""The study and the plan, as the page's scripts take them. Every word and rounding is made here, and none there."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from npvopt.model.checks.advice import warnings
from npvopt.model.fleet import Fleet
from npvopt.model.plan import Entry, Plan
from npvopt.model.rules_of_thumb import RULES
from npvopt.model.schedule import split
from npvopt.report import wording as words
from npvopt.report.sections.actions import ActionRow, plan_rows
from npvopt.support.words import several, when
from npvopt.workbench.drafts import Draft, entries_of, entry_to_json, plan_of
from npvopt.workbench.lanes import lane_of
from npvopt.workbench.settings import settings_of
from npvopt.workbench.workbench import Snapshot

Json = dict[str, Any]


def study_view(fleet: Fleet) -> Json:
    """What no edit changes. A lane's `calendar` is the index of its dates, which many lanes share."""
    study = fleet.study
    every_year = tuple(map(float, range(math.ceil(fleet.horizon))))
    calendars = {fleet.dates or every_year: 0}

    def calendar(dates: Sequence[float]) -> int:
        """Work can be planned by hand even where a search may plan none."""
        return calendars.setdefault(tuple(dates) or fleet.dates or every_year, len(calendars))

    units = {unit.row: unit for _, _, unit in fleet.units()}
    lanes: list[Json] = [
        {
            "name": component.name,
            "part": component.part,
            "site": component.site or "",
            "units": several(component.count, "unit") if component.count > 1 else "",
            "age": component.age,
            "age_text": words.number(component.age, 3),
            "calendar": calendar(fleet.dates_for(units[row])),
        }
        for row, component in enumerate(study.components)
    ]
    for part in study.parts:
        last = math.inf if part.last_order is None else part.last_order
        dates = calendar([at for at in fleet.dates if at <= last])
        spares = {"name": f"Spares: {part.name}", "part": part.name, "site": "", "age_text": "", "spares": True}
        lanes.append(spares | {"calendar": dates})
    ages = fleet.ages or range(1, math.ceil(fleet.horizon + max(each.age for each in study.components)))
    return {
        "name": study.name,
        "currency": study.currency,
        "start_year": study.start_year,
        "horizon": study.horizon,
        "has_sites": bool(study.sites),
        "lanes": lanes,
        "calendars": [[(at, when(study.start_year, at)) for at in dates] for dates in calendars],
        "ages": [(age, words.years(age)) for age in ages],
        "interventions": [(each.part, each.name) for each in study.interventions],
        "rules": [(rule, words.capital(rule.replace("-", " "))) for rule in RULES],
        "warnings": warnings(fleet, Plan()),
    }


class PlanView:
    """Words a plan's rows. Those of a lane are worded again only when its entries change."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._lanes = {component.name: lane for lane, component in enumerate(fleet.study.components)}
        self._rows: dict[tuple[Entry, ...], list[tuple[Entry, Json]]] = {}

    def __call__(self, snapshot: Snapshot) -> Json:
        draft, saved = snapshot.draft, snapshot.saved
        own = settings_of(snapshot.original.study)
        settings = settings_of(snapshot.appraiser.fleet.study).values()
        known = saved.draft.counts
        return {
            "rows": [row if entry in known else row | {"changed": True} for entry, row in self._worded(draft)],
            "alone": sorted(self._lanes[name] for name in draft.alone),
            "settings": [
                {"path": each.path, "label": each.label, "text": each.text, "own": own[each.path].text}
                for each in settings
            ],
            "scenario": saved.label,
            "offer": _offer(snapshot),
            "standing": _standing(snapshot),
            "undo": snapshot.to_undo,
            "redo": snapshot.to_redo,
        }

    def _worded(self, draft: Draft) -> list[tuple[Entry, Json]]:
        by_lane = defaultdict(list)
        for entry in draft.entries:
            by_lane[lane_of(self._fleet, entry)].append(entry)
        keys = {lane: tuple(entries) for lane, entries in by_lane.items()}
        rows = {key: self._rows.get(key, []) for key in keys.values()}
        missing = plan_of(entry for key, known in rows.items() if not known for entry in key)
        for row in plan_rows(self._fleet, missing, split(self._fleet, missing)):
            # A set-up has a row, but no entry that could be edited.
            if row.entry is not None:
                lane = lane_of(self._fleet, row.entry)
                rows[keys[lane]].append((row.entry, _row(lane, row.entry, row)))
        self._rows = rows
        return [pair for pairs in rows.values() for pair in pairs]


def _row(lane: int, entry: Entry, row: ActionRow) -> Json:
    return {
        "entry": entry_to_json(entry),
        "lane": lane,
        "when": row.when,
        "action": row.verb,
        "name": row.subject,
        "cost": row.cost,
        "cost_text": words.number(row.cost, 3),
        "note": "; ".join(note for note in row.note.split("; ") if note != "fixed"),
        "dates": list(row.dates),
    }


def _offer(snapshot: Snapshot) -> str | None:
    """Why the page offers to find a plan, while there is none but the plan in force."""
    if snapshot.saved.label or entries_of(snapshot.original.study.plan):
        return None
    if snapshot.draft.counts.keys() != snapshot.saved.draft.counts.keys():
        return None
    if snapshot.draft.entries:
        return "This is the plan in force. Let npvopt find a better one, or edit this one."
    return "There is no plan yet. Let npvopt find the best one, or add jobs yourself."


def _standing(snapshot: Snapshot) -> str:
    """Which plan is being edited, whether it is saved, and under which settings other than the study's."""
    draft, saved = snapshot.draft, snapshot.saved
    name = words.capital(snapshot.saved_title)
    if not draft.same_as(saved.draft):
        name = f"Changed from {snapshot.saved_title}, and not saved"
    settings = settings_of(snapshot.appraiser.fleet.study)
    changed = [f"{settings[path].label} {settings[path].text or 'lifted'}" for path in draft.settings]
    alone = [f"{several(len(draft.alone), 'component')} left alone"] if draft.alone else []
    return " · ".join([name, *changed, *alone])
