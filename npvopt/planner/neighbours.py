"""Each item's best other plans, given the rest of a schedule: the moves worth simulating."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from npvopt.model.schedule import PoolPlan
from npvopt.planner.choices.items import PathPlan
from npvopt.planner.kernel.records import NONE
from npvopt.planner.linear import LinearModel
from npvopt.planner.programme import cheapest_through
from npvopt.support.arrays import Floats, Ints

_ARCS_FOR_A_MOVE = 8  # A path has several arcs, so more arcs are tried than moves are wanted.


class Move(NamedTuple):
    """Other entries for one unit, or for a part's orders. They keep its own rules, but maybe not the limits."""

    pool: int
    unit: int | None  # None for the part's orders.
    plan: PoolPlan  # All the entries of that unit, or all the orders, fixed ones included.
    gain: float  # In mean NPV, by the equations.
    priced_gain: float  # The same, less what it takes of the limits at their prices.


class Neighbours:
    """The moves from a plan, at some prices of the rows. Age limits stay as they are."""

    def __init__(self, model: LinearModel, paths: PathPlan, prices: Floats) -> None:
        self._items = items = model.items
        self._paths = paths
        costs, usage = model.linearised(None if model.is_linear else model.value(paths).outlook)
        self._costs = self._with_setups(costs)
        self._charges = self._with_setups(costs + usage.T @ prices)
        self._through = cheapest_through(items, self._charges, 0, len(items.table))

    def _with_setups(self, costs: Floats) -> Floats:
        """Each job also bears its set-up, unless another unit's job holds the site open."""
        items = self._items
        arcs = items.arcs_on(self._paths)
        taken = arcs.actions[arcs.actions != NONE]
        setups = items.setups_of(np.arange(items.first_setup))
        others = np.bincount(setups[taken] + 1, minlength=items.first_arc + 1)[setups + 1]
        keys = items.actions["item"].astype(np.int64) * len(items.dates) + items.actions["date"]
        others -= np.isin(keys, keys[taken])
        with_setups = costs.copy()
        with_setups[: items.first_setup] += np.where((setups != NONE) & (others == 0), costs[setups], 0.0)
        return with_setups

    def moves(self, index: int, count: int) -> Iterator[Move]:
        """An item's `count` best other paths, and the one that does nothing."""
        items = self._items
        item = items.table[index]
        first = items.arc_edges[index] + self._paths.layers[index] * item["arcs"]
        arcs = items.describe(np.arange(first, first + item["arcs"]))
        through = self._through[arcs.columns]

        def cheapest(among: Ints) -> int:
            return int(among[through[among].argmin()])

        def path_through(arc: int) -> tuple[int, ...]:
            path = [arc]
            while arcs.tails[path[0]] != item["root"]:
                path.insert(0, cheapest(np.flatnonzero(arcs.heads == arcs.tails[path[0]])))
            while arcs.heads[path[-1]] != item["sink"]:
                path.append(cheapest(np.flatnonzero(arcs.tails == arcs.heads[path[-1]])))
            return tuple(path)

        def gain(costs: Floats, path: tuple[int, ...]) -> float:
            by_arc = costs[arcs.columns] + np.where(arcs.actions == NONE, 0.0, costs[arcs.actions])
            return float(by_arc[list(present)].sum() - by_arc[list(path)].sum())

        present = tuple(int(arc - arcs.numbers[0]) for arc in self._paths.arcs[index] if arc != NONE)
        idle = np.flatnonzero((arcs.tails == item["root"]) & (arcs.heads == item["sink"]))
        promising = np.argsort(through, kind="stable")[: _ARCS_FOR_A_MOVE * (count + 1) * len(present)]
        found = [present]
        for arc in (*idle.tolist(), *promising.tolist()):
            if len(found) <= count + 1 and not any(arc in path for path in found):
                found.append(path_through(arc))
        is_unit = index < len(items.units)
        pool = int(items.pools[index]) if is_unit else index - len(items.units)
        for path in found[1:]:
            yield Move(
                pool=pool,
                unit=int(index - items.first_units[pool]) if is_unit else None,
                plan=items.plans_of(items.describe(arcs.columns[list(path)])).get(pool, PoolPlan()),
                gain=gain(self._costs, path),
                priced_gain=gain(self._charges, path),
            )
