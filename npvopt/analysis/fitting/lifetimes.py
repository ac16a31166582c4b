"""Observed lifetimes, and their Kaplan–Meier curve."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_MOST_STEPS = 1_000


class Lifetimes(NamedTuple):
    """Groups of `quantity` units, each watched from the age `entry` to the age `time`, when it `failed` or not."""

    time: Floats
    failed: NDArray[np.bool_]
    entry: Floats
    quantity: Floats

    @classmethod
    def grouped(cls, time: ArrayLike, failed: ArrayLike, entry: ArrayLike = 0.0, quantity: ArrayLike = 1.0) -> Self:
        """Like rows merged and sorted, so that neither their order nor their grouping changes a fit."""
        *columns, counts = np.broadcast_arrays(*(np.asarray(each, float) for each in (time, failed, entry, quantity)))
        rows, groups = np.unique(np.column_stack(columns)[counts > 0], axis=0, return_inverse=True)
        totals = np.bincount(groups.ravel(), counts[counts > 0], len(rows))
        return cls(rows[:, 0], rows[:, 1] > 0, rows[:, 2], totals.astype(float))

    @property
    def failures(self) -> int:
        return int(self.quantity[self.failed].sum())

    @property
    def exposure(self) -> float:
        """The years for which units were watched, in all."""
        return float(self.quantity @ (self.time - self.entry))


def kaplan_meier(lives: Lifetimes) -> tuple[Floats, Floats]:
    """Ages, and the survival from each on, of a unit that was working at the youngest age observed."""
    ages, groups = np.unique(lives.time[lives.failed], return_inverse=True)
    failing = np.bincount(groups, lives.quantity[lives.failed], len(ages))

    def before(moments: Floats) -> Floats:
        order = np.argsort(moments)
        return np.append(0, lives.quantity[order].cumsum())[np.searchsorted(moments[order], ages)]

    # A unit that fails at the very age at which it enters was at risk then.
    at_once = lives.failed & (lives.entry == lives.time)
    at_risk = before(np.where(at_once, np.nextafter(lives.entry, 0), lives.entry)) - before(lives.time)
    survival = np.cumprod(1 - failing / at_risk)
    kept = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), _MOST_STEPS)).round().astype(int))
    return np.r_[lives.entry.min(), ages[kept], lives.time.max()], np.r_[1.0, survival[kept], survival[-1]]
