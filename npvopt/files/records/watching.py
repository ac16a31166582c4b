"""Histories as they were seen between the dates of observation, in the form that a law is fitted to."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from npvopt.analysis.fitting.covariates import Covariate
from npvopt.analysis.fitting.lifetimes import Lifetimes
from npvopt.analysis.fitting.observations import Observations, Occurrences, Stretches
from npvopt.files.notes import note
from npvopt.files.records.entries import Entry, History
from npvopt.files.records.reading import Records
from npvopt.files.records.settings import FitSettings
from npvopt.model.values import name_key
from npvopt.support.arrays import Floats, Ints
from npvopt.support.errors import InputError

NO_ROW = -1
_DIGITS = 10  # Of an age between two dates, so that equal ages are equal numbers.


class _Seen(NamedTuple):
    """A life in ages: the fields of `Lifetimes`, and where it comes from."""

    time: float
    failed: bool
    entry: float
    quantity: float
    last_working: float
    installed: float
    position: int
    traits_row: int


class Watch(NamedTuple):
    """The lives that were seen, and the repairs in them."""

    lives: Lifetimes
    installed: Floats
    positions: Ints
    """A number that the lives of one position share."""
    traits_rows: Ints
    repairs: Occurrences

    def of_lives(self, covariates: Sequence[Covariate]) -> Observations:
        return Observations.of_lives(self.lives, self.installed, covariates)

    def of_repairs(self, lengths: Floats, covariates: Sequence[Covariate]) -> Observations:
        lives = self.lives
        stretches = Stretches(lives.entry, lives.time, lives.quantity, length=lengths, installed=self.installed)
        return Observations("rate", stretches, self.repairs, covariates)

    def only(self, kept: Ints) -> "Watch":
        """These lives, in this order, with their repairs."""
        places = np.full(len(self.installed), -1)
        places[kept] = np.arange(len(kept))
        repairs = self.repairs._replace(stretch=places[self.repairs.stretch])
        return Watch(
            lives=Lifetimes._make(column[kept] for column in self.lives),
            installed=self.installed[kept],
            positions=self.positions[kept],
            traits_rows=self.traits_rows[kept],
            repairs=Occurrences._make(column[repairs.stretch >= 0] for column in repairs),
        )


class _Watcher:
    """Cuts lives to the dates observed: each is truncated where observation began, and censored where it ended."""

    def __init__(self, records: Records, settings: FitSettings) -> None:
        self.records = records
        self.since = settings.observed_from or 0.0
        self.until = settings.observed_until or math.inf
        self.lives: list[_Seen] = []
        self.repairs: list[tuple[int, float, float]] = []
        """Each one's place among the lives, its age and its count."""
        self.lives_outside = 0
        self.later_failures = 0
        self.failures_at_once: list[int] = []
        self.repairs_outside: list[int] = []
        self.repairs_at_once: list[int] = []
        self.ageless_repairs: list[int] = []

    def add(self, history: History, position: int) -> None:
        lives = sorted(history.lives, key=lambda life: life.end)
        traits_row = NO_ROW if history.traits_row is None else history.traits_row
        places = [self._add_life(life, position, traits_row) for life in lives]
        ends = [life.end for life in lives]
        for repair in history.repairs:
            # On the day of a renewal it is the old unit's. In a group it is that of the unit longest in place.
            later = islice(range(len(lives)), bisect_left(ends, repair.end), None)
            owner = next((index for index in later if lives[index].start <= repair.end), None)
            if not self.since <= repair.end <= self.until:
                self.repairs_outside.append(repair.row)
            elif owner is None or (place := places[owner]) is None:
                self.ageless_repairs.append(repair.row)
            elif repair.end == lives[owner].start:
                self.repairs_at_once.append(repair.row)
            elif repair.quantity:
                self.repairs.append((place, _age(repair.end, lives[owner]), repair.quantity))

    def _add_life(self, life: Entry, position: int, traits_row: int) -> int | None:
        """Its place among the lives, unless it is left out."""
        if life.end == self.until == math.inf:
            raise InputError(
                f"{self.records.table.sheet}: some units have not failed, so the date on which the records end is "
                "needed. Give --observed-until (in a study, observed_until)."
            )
        entry = max(life.start, life.watched_from, self.since)
        end = min(life.end, self.until)
        failed = life.failed and life.end <= self.until
        if entry > end:
            self.lives_outside += 1
            return None
        if failed and end == life.start:
            self.failures_at_once.append(life.row)
            return None
        if not life.quantity:
            return None
        self.later_failures += life.failed and not failed
        working = min(max(life.last_working, life.start, life.watched_from), end) if life.failed else end
        seen = _Seen(
            time=_age(end if failed else working, life),
            failed=failed,
            entry=_age(min(entry, working), life),
            quantity=life.quantity,
            last_working=_age(working, life),
            installed=life.start if self.records.dated else math.nan,
            position=position,
            traits_row=traits_row,
        )
        self.lives.append(seen)
        return len(self.lives) - 1

    def tell(self) -> None:
        table = self.records.table
        if self.lives_outside:
            text = "lives left out, as their units were not in service while observed"
            note(f"{table.sheet}: {text}: {self.lives_outside:,}.")
        if self.later_failures:
            text = "failures after the end of observation, whose units count as still working then"
            note(f"{table.sheet}: {text}: {self.later_failures:,}.")
        table.note_left_out(self.failures_at_once, "for a failure at age 0, which no law allows")
        table.note_left_out(self.repairs_at_once, "for a repair at age 0, which no law allows")
        table.note_left_out(self.repairs_outside, "as repairs outside the dates observed")
        table.note_left_out(self.ageless_repairs, "as repairs at a time when the unit in place has no known age")
        if self.records.dated and not self.since:
            note(
                f"{table.sheet}: with no observed_from, every {'event' if self.repairs else 'failure'} since the first "
                "installation is taken to be on record."
            )


def _age(moment: float, life: Entry) -> float:
    return round(moment - life.start, _DIGITS) if life.start else moment


def watch(histories: list[History], records: Records, settings: FitSettings) -> Watch:
    """The lives are sorted, so that the order of the rows does not change a fit."""
    watcher = _Watcher(records, settings)
    positions: dict[str | int, int] = {}
    for index, history in enumerate(histories):
        watcher.add(history, positions.setdefault(name_key(history.name) or index, len(positions)))
    watcher.tell()
    if not watcher.lives:
        raise InputError(f"{records.table.sheet}: there are no records to fit. Add a row for each unit, failed or not.")
    seen = dict(zip(_Seen._fields, np.array(watcher.lives, float).T, strict=True))
    places, ages, counts = np.array(watcher.repairs, float).reshape(-1, 3).T
    lives = Lifetimes(seen["time"], seen["failed"] > 0, seen["entry"], seen["quantity"], seen["last_working"])
    whole = Watch(
        lives=lives,
        installed=seen["installed"],
        positions=seen["position"].astype(np.intp),
        traits_rows=seen["traits_row"].astype(np.intp),
        repairs=Occurrences(stretch=places.astype(np.intp), age=ages, quantity=counts, last_working=ages),
    )
    return whole.only(np.lexsort(lives[::-1]))
