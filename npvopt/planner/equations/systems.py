"""What a system's downtime costs, from each member's chance of being down.

The problem: trains are in parallel and their members in series, and the cost depends on how many trains are down. That
number has a Poisson binomial law, built train by train. A second pass, backwards, gives each member's Birnbaum
importance in money: what a year down would cost.

Members are independent, with two exceptions. Planned work starts with its cell and ends with a slice of a cell, so work
on the same date overlaps exactly. And the units of the system's main pool wait together: that pool is either short of
spares or not, with the chance that gives a pair of its units the right chance of both waiting.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npvopt.model.pools import REPLACEMENT
from npvopt.model.renewal import Flow
from npvopt.planner.choices.groups import trains_of
from npvopt.planner.choices.items import Items
from npvopt.planner.equations.price_lists import PriceLists, SystemPriceList
from npvopt.planner.equations.prices import ColumnPrices, FlowPrices, Places, Prices, at_middles, running_totals
from npvopt.planner.equations.waiting import Demand, Shortage
from npvopt.planner.kernel.records import NONE
from npvopt.support.arrays import Bools, Floats, Ints

_MOST_SLICES = 5
_LEAST_CHANCE = 1e-12  # Of working, so that a member can be divided out of its train.


class _Shape(NamedTuple):
    """Systems that have as many trains, members in a train and increments, and so are computed together."""

    systems: Ints
    members: Ints  # By train, place in it and system. A place that is empty has NONE.
    increments: Floats  # By number of trains down and system.


class Outages(NamedTuple):
    """By member and cell, under a plan."""

    not_at_work: Floats  # With the slice before the cell: the chance of being neither worked on nor repaired.
    exposed: Floats  # As in `Demand`.
    unserved: Floats


class Importances(NamedTuple):
    """What a year down would cost, by member and cell."""

    at_work: Floats  # With the slice before the cell, and for the slice's own length rather than a year.
    waiting: Floats


class Systems:
    """The systems of one price list. Their members are among the coupled `units`."""

    def __init__(
        self, items: Items, price_lists: PriceLists, price_list: SystemPriceList, units: Ints, waited_for: Bools
    ) -> None:
        self._items = items
        self._grid = grid = items.fleet.grid
        self._worth = price_list.worth
        trains = [trains_of(items, system) for system in price_list.increments]
        by_system = [[unit for train in each for unit in train] for each in trains]
        self._members = np.array([unit for each in by_system for unit in each])
        self.places = np.searchsorted(units, self._members)
        """Of the members among the coupled units."""
        self._systems = np.repeat(np.arange(len(trains)), [len(each) for each in by_system])
        self._pools = items.pools[self._members]
        self._shapes = _shapes(trains, list(price_list.increments.values()))
        self.first_pools = items.pools[[each[0] for each in by_system]]
        self.main_pools = np.array([_main_pool(items, each, waited_for) for each in by_system])
        self.in_main_pool = self._pools == self.main_pools[self._systems]

        durations = price_lists.job_durations[self._members]
        edges = _slice_edges([price_lists.job_durations[each] for each in by_system], grid.step)
        self._slice_years = np.diff(edges)[:, :, None]
        # By cell from a job's start, member, kind of job and slice: the share that the job takes.
        spans = np.arange(min(math.ceil(durations.max() / grid.step), grid.cells))
        left = durations[None, :, :, None] - grid.step * spans[:, None, None, None] - edges[self._systems, None, :-1]
        self._shares = np.clip(left / np.maximum(np.diff(edges)[self._systems, None], 1e-12), 0.0, 1.0)

        middles = np.arange(grid.cells) + 0.5
        repair_cells = price_lists.repair_times[self._members, None] / grid.step
        self._repairs_since = Places(middles - repair_cells, grid.cells)
        self._repairs_until = Places(middles + repair_cells, grid.cells)
        self._years_by_mode = (price_lists.exposures * price_lists.repair_durations)[:, self._members, None]
        self._actions = items.actions_of(self._members)
        counts = items.table["last_action"] - items.table["first_action"]
        self._member_of_action = np.repeat(np.arange(len(self._members)), counts[self._members])

    def outages(self, flows: dict[int, Floats], jobs: Floats, demand: Demand) -> Outages:
        """`flows`, `jobs` and `demand` are by coupled unit. `jobs` has the dated ones, and by kind and cell."""
        places = self.places
        failed = running_totals(flows[Flow.FAILURES][places])
        up = 1 - np.minimum(at_middles(failed) - self._repairs_since.read(failed), 1.0)
        for mode, years in enumerate(self._years_by_mode):
            up *= np.exp(-years * flows[Flow.REPAIRS + mode][places] / self._grid.step)
        starts = jobs[places]
        for flow, sign in ((Flow.AGE_LIMITS, 1), (Flow.SKIPPED, -1)):
            if flow in flows:
                starts[:, REPLACEMENT] += sign * flows[flow][places]
        planned = np.zeros((len(places), self._slice_years.shape[1], self._grid.cells))
        for lag, shares in enumerate(self._shares):
            planned[:, :, lag:] += shares.transpose(0, 2, 1) @ starts[:, :, : self._grid.cells - lag]
        return Outages(
            not_at_work=up[:, None] * np.maximum(1 - planned, 0.0),
            exposed=demand.exposed[places],
            unserved=demand.unserved[places],
        )

    def _cases(self, outages: Outages, shortage: Shortage, main: Shortage) -> list[tuple[Floats, Floats]]:
        """With the main pools not short, and then short: its chance by system, and each member's of being up."""
        pools = self._pools
        in_main = self.in_main_pool[:, None]
        unserved = outages.unserved * shortage.first_wait[pools]

        def up(waits: Floats) -> Floats:
            waiting = np.minimum(outages.exposed * waits + unserved, 1.0)
            return np.maximum(outages.not_at_work * (1 - waiting[:, None]), _LEAST_CHANCE)

        if not in_main.any():
            return [(np.ones((len(self.main_pools), 1)), up(shortage.waits[pools]))]
        short = (main.waits / np.maximum(main.also_waits, 1e-300))[self.main_pools]
        short[self.main_pools == NONE] = 0.0
        return [
            (1 - short, up(np.where(in_main, 0.0, shortage.waits[pools]))),
            (short, up(np.where(in_main, main.also_waits[pools], shortage.waits[pools]))),
        ]

    def totals(self, outages: Outages, shortage: Shortage, main: Shortage) -> Floats:
        """The cost by system and cell, where the main pools have the shortage `main` and the others `shortage`."""
        totals = np.zeros((len(self.main_pools), self._grid.cells))
        for chance, up in self._cases(outages, shortage, main):
            for shape in self._shapes:
                trains_up = _members_up(up, shape).prod(axis=1)
                more_down = 1 - np.cumsum(_laws(trains_up, depth=len(shape.increments))[-1], axis=0)
                per_year = (shape.increments[:, :, None, None] * more_down).sum(axis=0)
                totals[shape.systems] += chance[shape.systems] * (per_year * self._slice_years[shape.systems]).sum(
                    axis=1
                )
        return totals * self._worth

    def importances(self, outages: Outages, shortage: Shortage) -> Importances:
        slice_years = self._slice_years[self._systems]
        at_work = np.zeros(outages.not_at_work.shape)
        waiting = np.zeros(outages.exposed.shape)
        for is_short, (chance, up) in enumerate(self._cases(outages, shortage, shortage)):
            by_slice = self._birnbaum(up) * slice_years * self._worth
            at_work += chance[self._systems, None] * by_slice
            # A unit of the main pool waits only when that is short.
            weight = np.where(self.in_main_pool[:, None], is_short, chance[self._systems])
            waiting += weight * (by_slice * outages.not_at_work).sum(axis=1) / self._grid.step
        return Importances(at_work=at_work, waiting=waiting)

    def _birnbaum(self, up: Floats) -> Floats:
        found = np.zeros((len(up) + 1, *up.shape[1:]))  # The last row takes those of the empty places.
        for shape in self._shapes:
            members_up = _members_up(up, shape)
            trains_up = members_up.prod(axis=1)
            laws = _laws(trains_up, depth=len(shape.increments))
            # By how many of the earlier trains are down: the mean increment, over the later ones.
            increments = np.zeros(laws[0].shape) + shape.increments[:, :, None, None]
            for train in reversed(range(len(trains_up))):
                of_train = (laws[train] * increments).sum(axis=0)
                found[shape.members[train]] = of_train * trains_up[train] / members_up[train]
                one_more = increments[1:] * (1 - trains_up[train])
                increments *= trains_up[train]
                increments[:-1] += one_more
        return found[:-1]

    def prices(self, importances: Importances, flows: Sequence[int]) -> Prices:
        """Of the time down for repairs and work. The waits are priced with the pools'."""
        cells = self._grid.cells
        by_cell = importances.at_work.sum(axis=1)
        totals = running_totals(by_cell)
        amounts: dict[int, Floats] = {Flow.FAILURES: self._repairs_until.read(totals) - at_middles(totals)}
        for mode, years in enumerate(self._years_by_mode):
            amounts[Flow.REPAIRS + mode] = years * by_cell / self._grid.step
        jobs = np.zeros((len(self._members), self._shares.shape[2], cells))
        for lag, shares in enumerate(self._shares):
            jobs[:, :, : cells - lag] += shares @ importances.at_work[:, :, lag:]
        amounts[Flow.AGE_LIMITS] = jobs[:, REPLACEMENT]
        amounts[Flow.SKIPPED] = -jobs[:, REPLACEMENT]
        actions = self._items.actions[self._actions]
        of_actions = jobs[self._member_of_action, actions["kind"], self._items.date_cells[actions["date"]]]
        priced = {flow: each for flow, each in amounts.items() if flow in flows and each.any()}
        return Prices(
            flows=(FlowPrices(self._members, priced),) if priced else (),
            columns=(ColumnPrices(self._actions, dates=actions["date"], amounts=of_actions),),
        )


def _members_up(up: Floats, shape: _Shape) -> Floats:
    """By train, place, system, slice and cell."""
    members_up = up[shape.members]
    members_up[shape.members == NONE] = 1.0
    return members_up


def _laws(trains_up: Floats, depth: int) -> list[Floats]:
    """The chances that 0, 1, ... `depth` - 1 trains are down, among none of them, the first, the first two..."""
    laws: list[Floats] = [np.zeros((depth, *trains_up.shape[1:]))]
    laws[0][0] = 1.0
    for up in trains_up:
        law = laws[-1] * up
        law[1:] += laws[-1][:-1] * (1 - up)
        laws.append(law)
    return laws


def _shapes(systems: Sequence[list[list[int]]], increments: Sequence[list[float]]) -> list[_Shape]:
    """Members are numbered through the systems in turn."""
    alike = defaultdict(list)
    first_member = 0
    for system, (trains, rises) in enumerate(zip(systems, increments, strict=True)):
        sizes = [len(train) for train in trains]
        if len(rises) == 1:  # Any train down is as bad as all, so they are one.
            sizes = [sum(sizes)]
        members = np.full((len(sizes), max(sizes)), NONE)
        members[np.arange(max(sizes)) < np.array(sizes)[:, None]] = first_member + np.arange(sum(sizes))
        first_member += sum(sizes)
        alike[members.shape, len(rises)].append((system, members, rises))
    return [
        _Shape(
            systems=np.array([system for system, _, _ in each]),
            members=np.stack([members for _, members, _ in each], axis=-1),
            increments=np.transpose([rises for _, _, rises in each]),
        )
        for each in alike.values()
    ]


def _main_pool(items: Items, units: Sequence[int], waited_for: Bools) -> int:
    """Of the pools that have several of these units, and for which they may wait, the one with the most."""
    counts = Counter(pool for pool in items.pools[units].tolist() if waited_for[pool])
    shared = [(count, items.fleet.pools[pool].part.lead_time, pool) for pool, count in counts.items() if count > 1]
    return max(shared)[2] if shared else NONE


def _slice_edges(durations: Sequence[Floats], step: float) -> Floats:
    """By system: 0, the commonest times within a cell at which its planned work ends, and the cell's end."""
    ends = []
    for each in durations:
        shares = Counter(share for share in np.round(each / step % 1, 9).ravel().tolist() if 0 < share < 1)
        ends.append(sorted(step * share for share, _ in shares.most_common(_MOST_SLICES - 1)))
    most = max(map(len, ends))
    return np.array([[0.0, *each, *[step] * (1 + most - len(each))] for each in ends])
