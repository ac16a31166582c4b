"""A study held open, so that its plan can be edited and valued again in a moment."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from npvopt.estimate.results import Evaluation
from npvopt.files.runs.lock import locked
from npvopt.model.arguments import PlanOrPath, StudyOrPath, given_plan, given_study
from npvopt.model.fleet import Fleet
from npvopt.model.plan import AgeLimit, Entry, Order, Plan
from npvopt.model.schedule import resolve
from npvopt.model.study import Study
from npvopt.model.values import name_key
from npvopt.parallel.workers import open_workers
from npvopt.report.wording import capital
from npvopt.search.optimize import optimize
from npvopt.search.results import Optimization, Progress
from npvopt.support.errors import InputError, quoted, suggestion
from npvopt.support.words import listed, several, when
from npvopt.workbench.appraisal import Appraiser, PlanFigures, Simulated, gain_over
from npvopt.workbench.carrying import carried_over, is_same_version, new_history, resumed_history
from npvopt.workbench.curves import Timing, worth_curve
from npvopt.workbench.drafts import Draft, entries_of, plan_of
from npvopt.workbench.history import Labelled
from npvopt.workbench.lanes import entry_title, in_lane_of, lane_of
from npvopt.workbench.scenarios import Scenarios
from npvopt.workbench.settings import differing, read_settings, settings_of

_LOG = ".npvopt-edits.jsonl"
# The settings at hand, and those that an undo brings back.
_APPRAISERS_KEPT = 2

logger = logging.getLogger("npvopt")


class Snapshot(NamedTuple):
    """A workbench at one moment, as the page draws it. Later edits do not change it."""

    original: Fleet
    """Of the study as it was given."""
    appraiser: Appraiser
    draft: Draft
    saved: Labelled
    to_undo: str | None
    to_redo: str | None
    scenarios: Scenarios | None

    @property
    def saved_title(self) -> str:
        """The plan from which changes are measured, as a sentence names it."""
        if self.saved.label:
            return f"“{self.saved.label}”"
        if entries_of(self.original.study.plan):
            return "the study's own plan"
        return "the plan in force" if self.saved.draft.entries else "the empty plan"


class Workbench:
    """A study and a plan to edit. Each edit can be undone, and only what it changes is simulated again.

    An edit that the study does not allow raises `InputError`, and changes nothing. One that breaks a limit is made.

    Args:
        study: A study or its file, which is never changed. Editing starts from its plan, or else the plan in force.
        folder: Where scenarios are kept, and the edits with them. The next workbench on this folder goes on from there.
        threads: How many to use. By default, one for each core.
    """

    def __init__(
        self, study: StudyOrPath, folder: str | os.PathLike[str] | None = None, *, threads: int | None = None
    ) -> None:
        self._original = Fleet(given_study(study))
        self._threads = threads
        self._scenarios = None if folder is None else Scenarios(Path(folder))
        self._appraiser_for = lru_cache(_APPRAISERS_KEPT)(self._new_appraiser)
        self._simulated_at = lru_cache(_APPRAISERS_KEPT)(lambda rate: Simulated())
        with ExitStack() as resources:
            self._workers = resources.enter_context(open_workers(threads))
            if self._scenarios is None:
                self._history = new_history(self._original.study)
            else:
                resources.enter_context(locked(self._scenarios.folder, option="--scenarios", holder="workbench"))
                self._scenarios.recover()
                self._history = resumed_history(self._original, self._scenarios.folder / _LOG)
            self._resources = resources.pop_all()

    def close(self) -> None:
        """Let go of the folder and the threads."""
        self._history.close()
        self._resources.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the plan with its undo and redo, but no folder, which only one workbench can hold."""
        return partial(type(self), threads=self._threads), (self._original.study,), {"_history": copy(self._history)}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def plan(self) -> Plan:
        """The plan as edited, with dates in years from the start."""
        return self._draft.plan

    @property
    def study(self) -> Study:
        """The study as edited, with that plan as its own."""
        return self._study_of(self._draft)

    @property
    def scenarios(self) -> list[str]:
        """Their names, the oldest first."""
        return [] if self._scenarios is None else self._scenarios.names()

    def add(self, entry: Entry) -> Entry:
        """Add a job, an order or an age limit. Returns it as the plan holds it."""
        entry = self._admitted(entry)
        self._put(f"Add {entry_title(self._original, entry)}", entry)
        return entry

    def change(self, entry: Entry, **keys: Any) -> Entry:
        """Give an entry other values: `at=2031` moves it. Returns it as the plan then holds it."""
        [old] = self._held([entry])
        new = self._admitted(type(old).model_validate({**vars(old), **keys}))
        verb = "Move" if keys.keys() == {"at"} else "Change"
        self._put(f"{verb} {entry_title(self._original, old)}", new, in_place_of=[old])
        return new

    def drop(self, *entries: Entry) -> None:
        """Take entries out of the plan."""
        held = self._held(entries)
        self._push(f"Drop {self._titles(held)}", self._draft.exchanged(dropped=held, added=[]))

    def pin(self, *entries: Entry, pinned: bool = True) -> None:
        """Make entries `fixed`, so that `replan` keeps them; or free them."""
        held = self._held(entries)
        changed = [entry.with_keys(fixed=bool(pinned)) for entry in held]
        verb = "Pin" if pinned else "Unpin"
        self._push(f"{verb} {self._titles(held)}", self._draft.exchanged(dropped=held, added=changed))

    def leave_alone(self, component: str, alone: bool = True) -> None:
        """Drop a component's work, and have `replan` give it none; or allow work on it again."""
        components = self._original.study.components
        lanes = {name_key(each.name): lane for lane, each in enumerate(components)}
        if (lane := lanes.get(name_key(component))) is None:
            mend = suggestion(component, [each.name for each in components])
            raise InputError(f"{quoted(component)} is not a row of the study's components. {mend}")
        name = components[lane].name
        deadline = components[lane].replace_by
        draft = self._draft
        if not alone:
            self._push(f"Allow work on {name}", replace(draft, alone=draft.alone - {name}))
            return
        if deadline is not None and deadline <= self._original.horizon:
            date = when(self._original.study.start_year, deadline)
            raise InputError(f"{name} cannot be left alone: it must be renewed by {date}, its replace_by.")
        others = tuple(entry for entry in draft.entries if lane_of(self._original, entry) != lane)
        self._push(f"Leave {name} alone", replace(draft, entries=others, alone=draft.alone | {name}))

    def set(self, values: Mapping[str, Any]) -> None:
        """Change the discount rate or the bounds of limits, by path: `{"search.yearly_budget": "-20%"}`."""
        original = self._original.study
        changed = original.with_values({**self._draft.settings, **read_settings(original, values)})
        labels = [settings_of(original)[path].label for path in values]
        self._push(f"Change: {listed(labels)}", replace(self._draft, settings=differing(original, changed)))

    def undo(self) -> None:
        if self._history.to_undo is None:
            raise InputError("There is nothing to undo.")
        self._history.go(-1)

    def redo(self) -> None:
        if self._history.to_redo is None:
            raise InputError("There is nothing to redo.")
        self._history.go(1)

    def value(self) -> Evaluation:
        """The plan's figures. Their `difference` is from the plan last saved or opened, under the same settings."""
        figures, saved = appraisals(self.snapshot())
        return replace(figures.evaluation, study=self.study, difference=gain_over(figures.tallies, saved.tallies))

    def timings(self, entry: Entry) -> list[Timing]:
        """An entry at each date that it could have, with all else held: its `worth`, and what it is `barred_by`."""
        [held] = self._held([entry])
        return worth_curve(self._appraiser(self._draft), self._draft, held).timings

    def replan(
        self,
        *,
        time_limit: float | None = None,
        progress: Callable[[Progress], object] | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> Optimization:
        """Take the best plan around what is pinned or left alone. The arguments are those of `optimize`.

        Raises:
            NoFeasiblePlan: No plan meets the limits. The plan stays as it is.
        """
        draft = self._draft
        result = optimize(
            self.study, explain=False, threads=self._threads, time_limit=time_limit, progress=progress, stop=stop
        )
        # Where the search falls back on the plan in force, it gives that plan's entries, which have no pins.
        pins = {entry.with_keys(fixed=False): entry for entry in draft.entries if entry.fixed}
        entries = tuple(pins.get(entry, entry) for entry in entries_of(result.plan))
        self._push("Plan again", replace(draft, entries=entries))
        return result

    def save(self, name: str, plan: PlanOrPath | None = None, *, overwrite: bool = False) -> Path:
        """Keep the plan and the settings as a scenario, and return its run folder.

        With `plan`, that one is kept under the present settings, and the one being edited is not touched.
        """
        scenarios = self._stored()
        name = scenarios.free_name(name, overwrite)
        draft = self._draft
        if plan is not None:
            draft = replace(draft, entries=entries_of(resolve(self._original, given_plan(self.study, plan))))
        result = self._appraiser(draft).explained(draft)
        scenarios.write(name, replace(result, study=self._study_of(draft)), overwrite)
        if plan is None:
            self._history.mark_saved(Labelled(name, draft))
        return scenarios.folder / name

    def open(self, name: str) -> None:
        """Go on from a scenario's plan and settings. Undo brings back the plan that was being edited."""
        scenario = self._stored().read(name)
        original = self._original.study
        never = {each.name for each in scenario.study.components if each.not_before == "never"}
        stored = Draft(
            entries=entries_of(scenario.study.plan),
            settings=differing(original, scenario.study),
            alone=frozenset(never - {each.name for each in original.components if each.not_before == "never"}),
        )
        draft, notices = carried_over(stored, scenario.study.start_year, self._original)
        if not is_same_version(original, scenario.study):
            notices.insert(0, f"{quoted(scenario.name)} is of another version of the study, and is valued on this one.")
        self._push(f"Open {scenario.name}", draft)
        self._history.mark_saved(Labelled(scenario.name, self._draft))
        for notice in notices:
            logger.warning(notice)

    def snapshot(self) -> Snapshot:
        """What the page draws from. Unlike the other methods, it may change in a later release."""
        return Snapshot(
            original=self._original,
            appraiser=self._appraiser(self._draft),
            draft=self._draft,
            saved=self._history.saved,
            to_undo=self._history.to_undo,
            to_redo=self._history.to_redo,
            scenarios=self._scenarios,
        )

    @property
    def _draft(self) -> Draft:
        return self._history.draft

    def _stored(self) -> Scenarios:
        if self._scenarios is None:
            raise InputError("This workbench has nowhere to keep scenarios. Write Workbench(study, folder).")
        return self._scenarios

    def _appraiser(self, draft: Draft) -> Appraiser:
        return self._appraiser_for(json.dumps(dict(draft.settings), sort_keys=True))

    def _new_appraiser(self, settings: str) -> Appraiser:
        values = json.loads(settings)
        fleet = Fleet(self._original.study.with_values(values)) if values else self._original
        return Appraiser(fleet, self._simulated_at(fleet.rate), self._workers)

    def _study_of(self, draft: Draft) -> Study:
        study = self._appraiser(draft).fleet.study
        components = tuple(
            each.with_keys(not_before="never") if each.name in draft.alone else each for each in study.components
        )
        return study.with_keys(components=components, plan=draft.plan)

    def _checked(self, entries: Iterable[Entry]) -> tuple[Entry, ...]:
        """The entries resolved. A message gives no place, since the user sees no list in which to count."""
        try:
            return entries_of(resolve(self._original, plan_of(entries)))
        except InputError as error:
            raise InputError(*dict.fromkeys(capital(problem.text) for problem in error.problems)) from None

    def _held(self, entries: Iterable[Entry]) -> list[Entry]:
        """Entries of the plan. The caller may spell them otherwise, and need not know whether they are pinned."""
        left = self._draft.counts.copy()
        held = []
        for entry in entries:
            spellings = [entry] if left[entry] else self._checked([entry])
            found = (each.with_keys(fixed=pin) for each in spellings for pin in (each.fixed, not each.fixed))
            if (match := next((each for each in found if left[each]), None)) is None:
                raise InputError(f"{entry!r} is not in the plan.")
            left[match] -= 1
            held.append(match)
        return held

    def _admitted(self, entry: Entry) -> Entry:
        """A new entry, resolved. One that could never act is refused."""
        fleet = self._original
        resolved = self._checked([entry])
        if not resolved or (not isinstance(resolved[0], AgeLimit) and resolved[0].at >= fleet.horizon):
            first, end = (when(fleet.study.start_year, at) for at in (0, fleet.horizon))
            raise InputError(f"That date is outside the study. Give one from {first} on, and before {end}.")
        [entry] = resolved
        if not isinstance(entry, Order):
            name = fleet.study.components[lane_of(fleet, entry)].name
            if name in self._draft.alone:
                raise InputError(f"{name} is left alone. Allow work on it first.")
        return entry

    def _titles(self, entries: list[Entry]) -> str:
        return entry_title(self._original, entries[0]) if len(entries) == 1 else several(len(entries), "action")

    def _put(self, label: str, entry: Entry, in_place_of: Iterable[Entry] = ()) -> None:
        draft = self._draft.exchanged(dropped=in_place_of, added=[entry])
        # A dated entry can clash only within its lane. An age limit may overfill the whole plan with events.
        if isinstance(entry, AgeLimit):
            self._checked(draft.entries)
        else:
            self._checked(in_lane_of(self._original, entry, draft.entries))
        self._push(label, draft)

    def _push(self, label: str, draft: Draft) -> None:
        if not draft.same_as(self._draft):
            self._history.push(Labelled(label, draft))


def appraisals(snapshot: Snapshot) -> tuple[PlanFigures, PlanFigures]:
    """Of the plan at hand and of the saved one, on the same points and under the same settings."""
    return snapshot.appraiser.appraise(snapshot.draft), snapshot.appraiser.appraise(snapshot.saved.draft)
