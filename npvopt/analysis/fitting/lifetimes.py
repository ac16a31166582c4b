"""Observed lifetimes, and the survival curve that they show without any law."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from npvopt.support.arrays import Bools, Floats, Ints

_MOST_STEPS = 1_000
_MOST_ITERATIONS = 500
_SETTLED = 1e-6


class Lifetimes(NamedTuple):
    """Groups of `quantity` units, each watched from the age `entry` to the age `time`, when it had `failed` or not."""

    time: Floats
    failed: Bools
    entry: Floats
    quantity: Floats
    last_working: Floats
    """The last age at which it was seen to work: `time`, unless it was found failed at an inspection."""

    @classmethod
    def grouped(
        cls,
        time: ArrayLike,
        failed: ArrayLike,
        entry: ArrayLike = 0.0,
        quantity: ArrayLike = 1.0,
        last_working: ArrayLike | None = None,
    ) -> Self:
        """Like rows merged and sorted, so that neither their order nor their grouping changes a fit."""
        given = time, failed, entry, time if last_working is None else last_working, quantity
        *columns, counts = np.broadcast_arrays(*(np.asarray(each, float) for each in given))
        rows, groups = np.unique(np.column_stack(columns)[counts > 0], axis=0, return_inverse=True)
        totals = np.bincount(groups.ravel(), counts[counts > 0], len(rows))
        return cls(rows[:, 0], rows[:, 1] > 0, rows[:, 2], totals.astype(float), rows[:, 3])

    @property
    def failures(self) -> int:
        return int(self.quantity[self.failed].sum())

    @property
    def inspected(self) -> Bools:
        """Which failures are interval-censored: known only to lie between two ages."""
        return self.last_working < self.time


def kaplan_meier(lives: Lifetimes) -> tuple[Floats, Floats]:
    """Ages, and the survival from each on, of a unit that was working at the youngest age observed.

    This is Kaplan and Meier's product-limit estimate (1958). With failures found at inspections it is Turnbull's
    (1976): each is shared among the ages of its interval as the curve says, and the curve made again, until it settles.
    """
    ages, groups = np.unique(lives.time[lives.failed], return_inverse=True)

    def before(moments: Floats, quantity: Floats) -> Floats:
        order = np.argsort(moments)
        return np.append(0, quantity[order].cumsum())[np.searchsorted(moments[order], ages)]

    # A unit that fails at the very age at which it enters was at risk then.
    at_once = lives.failed & (lives.entry == lives.time)
    entered = before(np.where(at_once, np.nextafter(lives.entry, 0), lives.entry), lives.quantity)
    not_censored = entered - before(lives.time[~lives.failed], lives.quantity[~lives.failed])

    def hazards(failing: Floats) -> Floats:
        at_risk = not_censored - (failing.cumsum() - failing)
        return failing / np.maximum(at_risk, np.maximum(failing, 1e-300))

    inspected = lives.inspected[lives.failed]
    counts = lives.quantity[lives.failed]
    exact = np.bincount(groups[~inspected], counts[~inspected], len(ages))
    firsts = np.searchsorted(ages, lives.last_working[lives.inspected], side="right")
    stops = groups[inspected] + 1
    chances = np.ones(len(ages))
    for _ in range(_MOST_ITERATIONS if inspected.any() else 1):
        hazard = hazards(exact + _shared(counts[inspected], firsts, stops, chances))
        # The floor keeps a chance for every interval, even after an age at which all the units at risk failed.
        previous = chances
        chances = np.maximum(-np.diff(np.cumprod(1 - hazard), prepend=1.0), 1e-9)
        if abs(chances - previous).sum() < _SETTLED:
            break
    return steps(np.r_[lives.entry.min(), ages], np.r_[1.0, np.cumprod(1 - hazard)], until=lives.time.max())


def steps(ages: Floats, heights: Floats, until: float) -> tuple[Floats, Floats]:
    """A step function with no more steps than a figure can show, and level from its last step on."""
    kept = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), _MOST_STEPS)).round().astype(int))
    return np.r_[ages[kept], until], np.r_[heights[kept], heights[-1]]


def _shared(counts: Floats, firsts: Ints, stops: Ints, chances: Floats) -> Floats:
    """The failures at each age, when each count is shared among the ages of its range by their `chances`."""
    totals = np.append(0, chances.cumsum())
    weights = counts / (totals[stops] - totals[firsts])
    size = len(totals)
    covering = (np.bincount(firsts, weights, size) - np.bincount(stops, weights, size)).cumsum()[:-1]
    return np.asarray(chances * np.maximum(covering, 0))
