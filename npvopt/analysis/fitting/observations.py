"""What a law is fitted to: stretches of age in which units were watched, and the events seen in them.

This is the counting-process form of Andersen and Gill (1982). A life is a stretch with at most one event, at its end.
A unit's repairs are any number of events within its stretch. So one likelihood serves both.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from npvopt.analysis.fitting.covariates import Covariate
from npvopt.analysis.fitting.lifetimes import Lifetimes
from npvopt.support.arrays import Bools, Floats, Ints

Role = Literal["life", "rate"]
"""The key under which a study takes a law: that of lives, or of the rate of repairs."""


class Stretches(NamedTuple):
    """Groups of `quantity` units, each seen to work from the age `entry` to the age `exit`."""

    entry: Floats
    exit: Floats
    quantity: Floats
    length: Floats
    """It multiplies each unit's hazard."""
    installed: Floats
    """The calendar year of age 0, or NaN for records of ages."""

    @property
    def size(self) -> Floats:
        return self.quantity * self.length


class Occurrences(NamedTuple):
    """Failures or repairs: `quantity` of them at an `age`, among the units of a `stretch`."""

    stretch: Ints
    age: Floats
    quantity: Floats
    last_working: Floats
    """Less than `age` only for a failure found at an inspection."""

    @property
    def inspected(self) -> Bools:
        return self.last_working < self.age

    @property
    def midpoints(self) -> Floats:
        """Their ages, with each failure found at an inspection in the middle of its interval."""
        return (self.last_working + self.age) / 2


class Design(NamedTuple):
    """What the coefficients multiply. Stretches with the same covariates share a row of `terms`."""

    terms: Floats
    row: Ints
    """Each stretch's row."""


@dataclass(frozen=True, eq=False)
class Observations:
    role: Role
    stretches: Stretches
    events: Occurrences
    covariates: Sequence[Covariate] = ()

    @classmethod
    def of_lives(cls, lives: Lifetimes, installed: Floats | None = None, covariates: Sequence[Covariate] = ()) -> Self:
        stretches = Stretches(
            entry=lives.entry,
            exit=lives.last_working,
            quantity=lives.quantity,
            length=np.ones(len(lives.time)),
            installed=np.full(len(lives.time), np.nan) if installed is None else installed,
        )
        failed = np.flatnonzero(lives.failed)
        events = Occurrences(
            stretch=failed,
            age=lives.time[failed],
            quantity=lives.quantity[failed],
            last_working=lives.last_working[failed],
        )
        return cls("life", stretches, events, covariates)

    def lifetimes(self) -> Lifetimes:
        """The lives, if that is what these are, with like ones merged."""
        time = self.stretches.exit.copy()
        time[self.events.stretch] = self.events.age
        return Lifetimes.grouped(
            time=time,
            failed=self.counts > 0,
            entry=self.stretches.entry,
            quantity=self.stretches.quantity,
            last_working=self.stretches.exit,
        )

    @property
    def noun(self) -> str:
        """What an event is."""
        return "failure" if self.role == "life" else "repair"

    @property
    def count(self) -> int:
        """Of the events."""
        return int(self.events.quantity.sum())

    @property
    def counts(self) -> Floats:
        """The number of events in each stretch."""
        return np.bincount(self.events.stretch, self.events.quantity, len(self.stretches.exit)).astype(float)

    @property
    def oldest(self) -> float:
        return float(max(self.stretches.exit.max(), self.events.age.max(initial=0)))

    @property
    def rough_exits(self) -> Floats:
        """Where the stretches end, if each failure found at an inspection came in the middle of its interval."""
        found = self.events.inspected
        exits = self.stretches.exit.copy()
        exits[self.events.stretch[found]] = self.events.midpoints[found]
        return exits

    @property
    def exposure(self) -> float:
        """The years for which units were watched while they worked, times their lengths, in all."""
        return float(self.stretches.size @ (self.rough_exits - self.stretches.entry))

    @cached_property
    def design(self) -> Design:
        if not self.covariates:
            return Design(np.zeros((1, 0)), np.zeros(len(self.stretches.exit), np.intp))
        values = np.column_stack([covariate.values for covariate in self.covariates])
        distinct, row = np.unique(values, axis=0, return_inverse=True)
        terms = [covariate.terms(column) for covariate, column in zip(self.covariates, distinct.T, strict=True)]
        return Design(np.column_stack(terms), row.ravel())

    @property
    def average_terms(self) -> Floats:
        """Those of the average unit."""
        units = np.bincount(self.design.row, self.stretches.quantity)
        return np.asarray(units @ self.design.terms / units.sum())

    def factors(self, coefficients: Floats) -> Floats:
        """What its covariates multiply each stretch's hazard by."""
        return np.exp(self.design.terms @ coefficients)[self.design.row]

    def without(self, column: str) -> Self:
        return replace(self, covariates=[each for each in self.covariates if each.column != column])
