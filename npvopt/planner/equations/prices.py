"""An amount that is linear in a plan: so much for each failure, each action, each spare held, and so on.

The cost is one such amount, and so is the level of each limit.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from npvopt.support.arrays import Floats, Ints


class Reliefs(NamedTuple):
    """As in `kernel.arcs.ArcPrices`."""

    amounts: Floats
    lead_times: Floats
    last_orders: Floats


class FlowPrices(NamedTuple):
    units: Ints
    amounts: Mapping[int, Floats]  # For each flow: by unit and cell, or such as can be broadcast to that.
    reliefs: Reliefs | None = None


class ColumnPrices(NamedTuple):
    columns: Ints
    dates: Ints  # On which each falls.
    amounts: Floats


@dataclass(frozen=True)
class Prices:
    flows: tuple[FlowPrices, ...] = ()
    columns: tuple[ColumnPrices, ...] = ()
    stock: Floats | None = None
    """By pool, number of lots that have been ordered and have come, and cell."""

    def __add__(self, other: "Prices") -> "Prices":
        stock = other.stock if self.stock is None else self.stock
        assert self.stock is None or other.stock is None
        return Prices(flows=self.flows + other.flows, columns=self.columns + other.columns, stock=stock)


def running_totals(amounts: Floats) -> Floats:
    """The sums of the first 0, 1, 2... cells, along the last axis."""
    totals = np.zeros((*amounts.shape[:-1], amounts.shape[-1] + 1))
    np.cumsum(amounts, axis=-1, out=totals[..., 1:])
    return totals


class Places:
    """Times counted in cells, a row of them for each unit, at which running totals are read again and again."""

    def __init__(self, places: Floats, cells: int) -> None:
        places = np.clip(places, 0, cells)
        before = np.minimum(places.astype(int), cells - 1)
        self._shares = places - before
        self._indices = before + (cells + 1) * np.arange(len(places))[:, None]

    def read(self, totals: Floats) -> Floats:
        before = totals.take(self._indices)
        return before + self._shares * (totals.take(self._indices + 1) - before)


def at_middles(totals: Floats) -> Floats:
    return (totals[:, :-1] + totals[:, 1:]) / 2
