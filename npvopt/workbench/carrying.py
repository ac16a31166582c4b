"""Takes up earlier work: a draft is carried over to the present version of its study, less what no longer fits."""

import hashlib
import logging
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from npvopt.model.assets import Component
from npvopt.model.fleet import Fleet
from npvopt.model.plan import AgeLimit, Entry, Plan
from npvopt.model.schedule import resolve
from npvopt.model.schema import reading_warnings
from npvopt.model.study import Study
from npvopt.model.values import name_key
from npvopt.support.atomic import remove, write_atomically
from npvopt.support.errors import InputError
from npvopt.support.words import listed, several
from npvopt.workbench.drafts import Draft, entries_of, plan_of
from npvopt.workbench.history import EditHistory, Labelled, Origin, read_history
from npvopt.workbench.settings import SEARCH_KEYS, settings_of

logger = logging.getLogger("npvopt")


def new_history(study: Study) -> EditHistory:
    digest = hashlib.sha256(study.model_dump_json(exclude_defaults=True).encode()).hexdigest()
    first = Draft(entries_of(study.plan) or entries_of(study.reference))
    return EditHistory(Origin(digest, study.start_year), Labelled("", first))


def resumed_history(fleet: Fleet, log: Path) -> EditHistory:
    """The history in the log. If the study has changed since, a new one, whose first edit is the last draft."""
    history = new_history(fleet.study)
    history.log_to(log)
    if not log.exists():
        return history
    if (earlier := read_history(log)) is None:
        logger.warning(f"The earlier edits cannot be read, and were set aside as {_set_aside(log)}.")
        return history
    if earlier.origin == history.origin:
        earlier.log_to(log)
        return earlier
    if earlier.is_unedited:
        return history
    draft, notices = carried_over(earlier.draft, earlier.origin.start_year, fleet)
    if notices:
        notices.append(f"The earlier edits are kept whole in {_set_aside(log, copy=True)}.")
    history.push(Labelled("Carry over the plan that was being edited", draft))
    for notice in ("The study has changed. Your plan was carried over; Undo gives the study's own.", *notices):
        logger.warning(notice)
    return history


def _set_aside(log: Path, copy: bool = False) -> Path:
    aside = next(path for number in count(1) if not (path := log.with_name(f"edits-{number}.jsonl")).exists())
    write_atomically(aside, log.read_bytes())
    if not copy:
        remove(log)
    return aside


def is_same_version(study: Study, other: Study) -> bool:
    """Whether two studies differ in no more than a workbench edits."""

    def unedited(each: Study) -> Study:
        return each.with_keys(
            plan=Plan(),
            discount_rate=0.0,
            search=each.search.with_keys(**dict.fromkeys(SEARCH_KEYS)),
            limits=tuple(limit.with_keys(at_most=None, of_today=None) for limit in each.limits),
            components=(),
        )

    def is_alike(own: Component, theirs: Component) -> bool:
        return own == theirs or own.with_keys(not_before="never") == theirs

    if unedited(study) != unedited(other) or len(study.components) != len(other.components):
        return False
    return all(map(is_alike, study.components, other.components))


def carried_over(draft: Draft, start_year: int | None, fleet: Fleet) -> tuple[Draft, list[str]]:
    """The draft of a study that began in `start_year`, as one of this fleet's, and notices of what is left out."""
    notices: list[str] = []
    entries = draft.entries
    if start_year is not None and fleet.study.start_year not in (None, start_year):
        entries = tuple(_in_calendar(entry, start_year) for entry in entries)
    names = {name_key(component.name): component.name for component in fleet.study.components}
    carried = Draft(
        entries=_fitting_entries(entries, fleet, notices),
        settings=_fitting_settings(draft.settings, fleet.study, notices),
        alone=frozenset(names[key] for key in map(name_key, draft.alone) if key in names),
    )
    return carried, notices


def _in_calendar(entry: Entry, start_year: int) -> Entry:
    return entry if isinstance(entry, AgeLimit) else entry.with_keys(at=start_year + entry.at)


def _fitting_entries(entries: tuple[Entry, ...], fleet: Fleet, notices: list[str]) -> tuple[Entry, ...]:
    plan = plan_of(entries)
    try:
        resolved = resolve(fleet, plan)
    except InputError as error:
        faulty = {problem.location[1:3] for problem in error.problems}
        reasons = list(dict.fromkeys(problem.text.partition(". ")[0] for problem in error.problems))
        notices.append(f"{several(len(faulty), 'action')} had to be left out of the plan: {listed(reasons)}.")
        kept = [entry for kind, table in plan for index, entry in enumerate(table) if (kind, index) not in faulty]
        resolved = resolve(fleet, plan_of(kept))
    notices += reading_warnings(resolved)
    return entries_of(resolved)


def _fitting_settings(settings: Mapping[str, Any], study: Study, notices: list[str]) -> dict[str, Any]:
    known = settings_of(study)
    kept = {path: value for path, value in settings.items() if path in known}
    try:
        if kept:
            study.with_values(kept)
    except InputError:
        kept = {}
    if lost := [path for path in settings if path not in kept]:
        notices.append(f"The changed {listed(lost)} had to be left out.")
    return kept
