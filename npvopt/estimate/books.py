"""What a simulation adds up on request, over all its histories. What is empty is not kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npvopt.estimate.kernel.counts import REPAIRS
from npvopt.estimate.kernel.hazards import HazardTables
from npvopt.estimate.kernel.layout import Account
from npvopt.estimate.kernel.ledger import COLUMNS

NO_LEDGER = np.zeros((len(Account), 0, COLUMNS))
NO_COSTS = np.zeros(0)


def new_ledger(years: int) -> np.ndarray:
    """See `kernel.ledger`."""
    return np.zeros((len(Account), years, COLUMNS)) if years else NO_LEDGER


def new_counts(tables: HazardTables, is_kept: bool = True) -> np.ndarray:
    """(components, rows, years): see `kernel.counts`."""
    return np.zeros((len(tables.components), REPAIRS + len(tables.modes), math.ceil(tables.horizon) * is_kept))


class PoolBooks(NamedTuple):
    ledger: np.ndarray = NO_LEDGER
    counts: np.ndarray = np.zeros((0, 0, 0))
    costs_by_component: np.ndarray = NO_COSTS  # (components + 1,). The last is of the stock.

    def add(self, ledger: np.ndarray, counts: np.ndarray, costs_by_component: np.ndarray) -> None:
        for total, more in zip(self, (ledger, counts, costs_by_component), strict=True):
            if total.size:
                total += more


NO_BOOKS = PoolBooks()


class Books(NamedTuple):
    """A group's."""

    pools: Sequence[PoolBooks]
    ledger: np.ndarray = NO_LEDGER  # Of the systems.
