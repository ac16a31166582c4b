"""The planning problem in columns and rows: what each column costs, and what it uses of each period of each limit.

    cost = constant + costs @ x + coupled cost(x)        levels = constants + usage @ x + coupled levels(x)

x says which columns a plan takes. The coupled terms come from waits and systems. The searches replace them by their
marginal prices at some plan, and take those again as the plan changes.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from npvopt.model.fleet import Fleet
from npvopt.model.limits import EXPECTED, RISK, Measure, Row
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.model.usage import Usage
from npvopt.planner.choices.groups import form_groups
from npvopt.planner.choices.items import Items, PathPlan
from npvopt.planner.equations import spares
from npvopt.planner.equations.coupling import CoupledPriceList, Coupling, Outlook
from npvopt.planner.equations.curves import FleetCurves
from npvopt.planner.equations.price_lists import PriceLists
from npvopt.planner.equations.prices import FlowPrices, Prices, running_totals
from npvopt.planner.kernel.arcs import ArcPrices, price_arcs
from npvopt.planner.kernel.records import NONE
from npvopt.planner.parameters import SizeParameters
from npvopt.support.arrays import Floats, Ints, ranges
from npvopt.support.threads import Threads


class Valuation(NamedTuple):
    """A plan by the equations."""

    cost: float
    levels: Floats  # By row.
    outlook: Outlook | None  # None where nothing is coupled.


class Linearisation(NamedTuple):
    """The direct and the marginal amounts together."""

    costs: Floats  # By column.
    usage: sparse.csc_array  # By row and column.


class _LimitRows(NamedTuple):
    """Where one limit's rows are, and what falls in each."""

    first: int
    of_dates: Ints  # Counted from the first. NONE for a date in no period.
    first_cells: Ints  # By row, like the next two.
    last_cells: Ints
    weights: Floats


class _UsageEntries(NamedTuple):
    rows: Ints
    columns: Ints
    amounts: Floats


class LinearModel:
    """The choices around the `fixed` actions, or with none unless `free`."""

    def __init__(self, fleet: Fleet, fixed: Schedule, free: bool, sizes: SizeParameters, threads: Threads) -> None:
        self.fleet = fleet
        stocked = np.array([free and spares.orders_matter(fleet, pool) for pool in fleet.pools])
        self.items = items = Items(fleet, fixed, free, stocked, sizes)
        self.groups = form_groups(items)
        self._curves = FleetCurves(items, threads)
        price_lists = PriceLists(items, self._curves.flows)
        self.coupling = Coupling(items, self._curves, price_lists)
        self._stock_arcs = items.describe(np.arange(items.arc_edges[len(items.units)], items.columns))

        cost = price_lists.cost()
        self._coupled_cost = self.coupling.part_of(cost)
        costs = self._costs(cost.direct)
        self._constant = self._idle(cost.direct).sum()
        self._constant += math.fsum(spares.fixed_cost(fleet, *each) for each in zip(fleet.pools, fixed, strict=True))

        self.rows: list[Row] = []
        self._limits = {
            index: self._add_rows(index) for index, each in enumerate(fleet.limits) if each.measure not in RISK
        }
        # What is not among the columns: the fixed orders, and the changes of a plan that keeps nothing.
        certain = Usage(fleet).levels(tuple(PoolPlan(orders=plan.orders) for plan in fixed))
        self._constants = np.array([certain.get(row, 0.0) for row in self.rows], float)
        self._coupled_levels: dict[int, CoupledPriceList] = {}
        entries: list[_UsageEntries] = []
        for index, rows in self._limits.items():
            price_list = price_lists.level(index)
            entries += self._entries(price_list.direct, rows)
            self._add_by_period(self._constants, rows, self._idle(price_list.direct))
            if coupled := self.coupling.part_of(price_list):
                self._coupled_levels[index] = coupled
        self.direct = Linearisation(costs=costs, usage=self._matrix(entries))

        self.is_linear = self._coupled_cost is None and not self._coupled_levels
        self.has_coupled_levels = bool(self._coupled_levels)
        self.has_setups = bool((items.table["site"] != NONE).any())
        self.limit_of = np.array([row.limit for row in self.rows], int)
        self.is_expected = np.array([fleet.limits[row.limit].measure in EXPECTED for row in self.rows], bool)

    def _add_rows(self, index: int) -> _LimitRows:
        limit = self.fleet.limits[index]
        of_dates = [limit.period_at(at) for at in self.items.dates.tolist()]
        periods = [each for each in of_dates if each] if limit.measure is Measure.CREW else list(limit.periods)
        number_of = {period: number for number, period in enumerate(periods)}
        starts = np.array([period.start for period in periods])
        stops = np.array([period.stop for period in periods])
        rows = _LimitRows(
            first=len(self.rows),
            of_dates=np.array([NONE if period is None else number_of[period] for period in of_dates]),
            first_cells=np.searchsorted(self.fleet.grid.middles, starts),
            last_cells=np.searchsorted(self.fleet.grid.middles, stops),
            weights=1 / (stops - starts) if limit.measure is Measure.UNAVAILABILITY else np.ones(len(periods)),
        )
        self.rows += [Row(index, period.start) for period in periods]
        return rows

    def value(self, paths: PathPlan) -> Valuation:
        columns = self.items.columns_with(self.items.arcs_on(paths))
        usage = self.direct.usage
        entries = ranges(usage.indptr[columns], usage.indptr[columns + 1])
        cost = self._constant + self.direct.costs[columns].sum()
        levels = self._constants + np.bincount(usage.indices[entries], usage.data[entries], len(self.rows))
        if self.is_linear:
            return Valuation(float(cost), levels, outlook=None)
        outlook = self.coupling.outlook(paths)
        if self._coupled_cost is not None:
            cost += self.coupling.total(self._coupled_cost, outlook).sum()
        for index, price_list in self._coupled_levels.items():
            self._add_by_period(levels, self._limits[index], self.coupling.total(price_list, outlook).sum(axis=0))
        return Valuation(float(cost), levels, outlook)

    def charges_by_pool(self, paths: PathPlan, prices: Floats) -> Floats:
        """Each pool's part of a plan's cost and of its direct levels at these prices, but for constants and set-ups."""
        items = self.items
        arcs = items.arcs_on(paths)
        charges = self.direct.costs + self.direct.usage.T @ prices
        by_arc = charges[arcs.columns] + np.where(arcs.actions == NONE, 0.0, charges[arcs.actions])
        by_pool = np.bincount(items.item_pools[arcs.items], by_arc).astype(float)
        if self._coupled_cost is None:
            return by_pool
        return by_pool + self.coupling.total(self._coupled_cost, self.coupling.outlook(paths)).sum(axis=1)

    def linearised(self, outlook: Outlook | None) -> Linearisation:
        """At the plan whose outlook this is."""
        if outlook is None:
            return self.direct
        costs, usage = self.direct
        if self._coupled_cost is not None:
            costs = costs + self._costs(self.coupling.marginal_prices(self._coupled_cost, outlook))
        entries: list[_UsageEntries] = []
        for index, price_list in self._coupled_levels.items():
            entries += self._entries(self.coupling.marginal_prices(price_list, outlook), self._limits[index])
        return Linearisation(costs, usage=usage + self._matrix(entries) if entries else usage)

    @property
    def linearisation_work(self) -> float:
        """Roughly the steps that it takes to value a plan and to linearise there."""
        price_lists = len(self._coupled_levels) + (self._coupled_cost is not None)
        return price_lists * (2e6 + 200 * len(self.coupling.units) * self.fleet.grid.cells + 20 * self.items.columns)

    def _add_by_period(self, levels: Floats, rows: _LimitRows, by_cell: Floats) -> None:
        totals = running_totals(by_cell)
        own = slice(rows.first, rows.first + len(rows.weights))
        levels[own] += rows.weights * (totals[rows.last_cells] - totals[rows.first_cells])

    def _idle(self, prices: Prices) -> Floats:
        """By cell, the amount with no job and in the first layers, which the arcs leave out."""
        total = np.zeros(self.fleet.grid.cells)
        for each in prices.flows:
            for flow, amounts in each.amounts.items():
                total += (amounts * self._curves.idle(each.units, flow)).sum(axis=0, dtype=float)
        return total

    def _costs(self, prices: Prices) -> Floats:
        """By column, over the whole horizon."""
        costs = np.zeros(self.items.columns)
        for each in prices.columns:
            costs[each.columns] += each.amounts
        self._add_arcs(prices, map(self._for_kernel, prices.flows), range(self.fleet.grid.cells), costs)
        return costs

    def _entries(self, prices: Prices, rows: _LimitRows) -> Iterator[_UsageEntries]:
        for each in prices.columns:
            numbers = rows.of_dates[each.dates]
            kept = (numbers != NONE) & (each.amounts != 0)
            amounts = rows.weights[numbers[kept]] * each.amounts[kept]
            yield _UsageEntries(rows=rows.first + numbers[kept], columns=each.columns[kept], amounts=amounts)
        if not prices.flows and prices.stock is None:
            return
        flows = [self._for_kernel(each) for each in prices.flows]
        amounts = np.zeros(self.items.columns)
        for number, weight in enumerate(rows.weights):
            self._add_arcs(prices, flows, range(rows.first_cells[number], rows.last_cells[number]), amounts)
            columns = np.flatnonzero(amounts).astype(np.int32)
            yield _UsageEntries(
                np.full(len(columns), rows.first + number, np.int32), columns, weight * amounts[columns]
            )
            amounts[columns] = 0.0

    def _matrix(self, entries: list[_UsageEntries]) -> sparse.csc_array:
        nothing = np.zeros(0, np.int32)
        rows = np.concatenate([nothing, *(each.rows for each in entries)], dtype=np.int32)
        columns = np.concatenate([nothing, *(each.columns for each in entries)], dtype=np.int32)
        amounts = np.concatenate([nothing, *(each.amounts for each in entries)], dtype=float)
        entries.clear()  # They may take gigabytes.
        return sparse.csc_array((amounts, (rows, columns)), shape=(len(self.rows), self.items.columns))

    def _for_kernel(self, prices: FlowPrices) -> ArcPrices:
        count = len(prices.units)
        amounts = np.empty((count, len(prices.amounts), self.fleet.grid.cells))
        for place, each in enumerate(prices.amounts.values()):
            amounts[:, place] = each
        no_wait = np.full(count, -1.0)
        reliefs, lead_times, last_orders = prices.reliefs or (np.zeros((0, 0)), no_wait, no_wait)
        return ArcPrices(
            units=self._curves.units[prices.units],
            flows=np.array([self._curves.flows.index(flow) for flow in prices.amounts], np.int64),
            amounts=amounts,
            reliefs=reliefs,
            lead_times=lead_times,
            last_orders=last_orders,
        )

    def _add_arcs(self, prices: Prices, flows: Iterable[ArcPrices], cells: range, amounts: Floats) -> None:
        """Add to `amounts`, by column, what each arc has in these cells."""
        spare_rows = np.empty((2, self.fleet.grid.cells + 1))
        for each in flows:
            price_arcs(self.items.graphs, self._curves.values, each, cells.start, cells.stop, spare_rows, amounts)
        if prices.stock is not None:
            arcs = self._stock_arcs
            nodes = self.items.graphs.nodes
            pools = arcs.items - len(self.items.units)
            lots = nodes["curve"][arcs.tails]
            totals = running_totals(prices.stock)
            starts = np.clip(nodes["cell"][arcs.tails] + self.coupling.lags[pools], cells.start, cells.stop)
            stops = np.clip(nodes["cell"][arcs.heads] + self.coupling.lags[pools], cells.start, cells.stop)
            amounts[arcs.columns] += totals[pools, lots, stops] - totals[pools, lots, starts]
