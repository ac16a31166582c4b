"""The part of a price list that is not a sum over the items: waits for shared spares, and systems.

It gives a plan's amount in each cell, and the marginal prices at that plan: what each failure, job and spare would add.
"""

from typing import NamedTuple

import numpy as np

from npvopt.planner.choices.items import Items, PathPlan
from npvopt.planner.equations import spares
from npvopt.planner.equations.curves import FleetCurves
from npvopt.planner.equations.price_lists import PriceList, PriceLists, SystemPriceList
from npvopt.planner.equations.prices import Prices
from npvopt.planner.equations.systems import Outages, Systems
from npvopt.planner.equations.waiting import Demand, Shortage, Waiting, WaitingRates
from npvopt.planner.kernel.records import NONE
from npvopt.support.arrays import Floats


class Outlook(NamedTuple):
    """What is expected of the coupled units under a plan."""

    flows: dict[int, Floats]
    jobs: Floats  # 1 for each dated job, by unit, kind and cell.
    demand: Demand
    shortage: Shortage


class CoupledPriceList(NamedTuple):
    rates: WaitingRates
    systems: Systems | None


class Coupling:
    """The units whose costs depend on other items, and those items' stocks."""

    def __init__(self, items: Items, curves: FleetCurves, price_lists: PriceLists) -> None:
        self._items = items
        self._curves = curves
        self._price_lists = price_lists
        fleet = items.fleet
        self._waited_for = np.array([spares.waiting_matters(fleet, pool) for pool in fleet.pools])
        may_wait = self._waited_for[items.pools]
        durations = (
            price_lists.repair_times + price_lists.job_durations.sum(axis=1) + price_lists.repair_durations.sum(axis=0)
        )
        self._systems = set(items.systems[may_wait | (durations > 0)].tolist()) - {NONE}
        self.units = np.flatnonzero(may_wait | np.isin(items.systems, list(self._systems)))
        self.stocks = items.stock_item(0) + np.flatnonzero(self._waited_for)
        self._waiting = Waiting(items, price_lists, self.units, self._waited_for)
        self._places = np.full(len(items.table), NONE)
        self._places[self.units] = np.arange(len(self.units))
        self._fixed_stock = np.array(
            [spares.fixed_stock(fleet, *each) for each in zip(fleet.pools, items.fixed, strict=True)]
        )
        self._lots = np.array([choices.lot for choices in items.stock_choices])
        self.lags = np.array([spares.arrival_lag(fleet, pool.part) for pool in fleet.pools])

    def part_of(self, price_list: PriceList) -> CoupledPriceList | None:
        """None if the price list is all direct."""
        systems = None
        if price_list.systems is not None:
            listed = price_list.systems.increments.items()
            if increments := {system: rises for system, rises in listed if rises and system in self._systems}:
                priced = SystemPriceList(increments, worth=price_list.systems.worth)
                systems = Systems(self._items, self._price_lists, priced, self.units, self._waited_for)
        if price_list.waiting is not None and self._waited_for.any():
            return CoupledPriceList(self._waiting.rates(price_list.waiting), systems)
        free = WaitingRates(per_year=np.zeros((1, 1)), saved=np.zeros((1, 1)), holding=np.zeros((len(self._lots), 1)))
        return None if systems is None else CoupledPriceList(free, systems)

    def outlook(self, paths: PathPlan) -> Outlook:
        items = self._items
        cells = items.fleet.grid.cells
        arcs = items.arcs_on(paths)
        nodes = items.graphs.nodes[arcs.heads]
        acts = arcs.actions != NONE

        is_job = acts & (self._places[arcs.items] != NONE)
        places = self._places[arcs.items[is_job]]
        job_nodes = nodes[is_job]
        jobs = np.zeros((len(self.units), self._price_lists.job_durations.shape[1], cells))
        jobs[places, job_nodes["kind"], job_nodes["cell"]] = 1.0
        renewed = np.zeros((len(self.units), cells), bool)
        renewed[places, job_nodes["cell"]] = job_nodes["ends_wait"]

        is_order = acts & (arcs.items >= len(items.units))
        pools = arcs.items[is_order] - len(items.units)
        arrivals = np.zeros((len(self._lots), cells + 1))
        arrival_cells = np.minimum(nodes["cell"][is_order] + self.lags[pools], cells)
        np.add.at(arrivals, (pools, arrival_cells), self._lots[pools] * nodes["kind"][is_order])
        stock = self._fixed_stock + arrivals[:, :-1].cumsum(axis=1)

        flows = self._curves.along(paths, self.units)
        demand = self._waiting.demand(flows, renewed)
        return Outlook(flows=flows, jobs=jobs, demand=demand, shortage=self._waiting.shortage(demand, stock))

    def total(self, price_list: CoupledPriceList, outlook: Outlook) -> Floats:
        """By pool and cell. A system's is given to the pool of its first member."""
        waiting = self._waiting
        demand = outlook.demand
        exposures = waiting.exposure(demand, price_list.rates), waiting.first_exposure(demand, price_list.rates)
        total = waiting.totals(demand, outlook.shortage, price_list.rates, exposures)
        if price_list.systems is not None:
            outages = price_list.systems.outages(outlook.flows, outlook.jobs, demand)
            totals = price_list.systems.totals(outages, outlook.shortage, main=outlook.shortage)
            np.add.at(total, price_list.systems.first_pools, totals)
        return total

    def marginal_prices(self, price_list: CoupledPriceList, outlook: Outlook) -> Prices:
        """A path's amount at these prices, less another's, is about what the total changes by."""
        rates, systems = price_list
        prices = Prices()
        outages = None
        # To a unit, its system is a further cost of waiting. To a stock it is too, unless its units wait together.
        unit_rates = stock_rates = rates
        if systems is not None:
            outages = systems.outages(outlook.flows, outlook.jobs, outlook.demand)
            importances = systems.importances(outages, outlook.shortage)
            prices = systems.prices(importances, self._curves.flows)
            added = np.zeros(outlook.demand.exposed.shape)
            added[systems.places] = importances.waiting
            unit_rates = rates._replace(per_year=rates.per_year + added)
            added[systems.places[systems.in_main_pool]] = 0.0
            stock_rates = rates._replace(per_year=rates.per_year + added)
        if not self._waited_for.any():
            return prices
        failures = self._waiting.failure_prices(outlook.demand, outlook.shortage, unit_rates)
        exposures = (
            self._waiting.exposure(outlook.demand, stock_rates),
            self._waiting.first_exposure(outlook.demand, unit_rates),
        )
        return prices + Prices(flows=(failures,), stock=self._stock_prices(price_list, outlook, outages, exposures))

    def _stock_prices(
        self, price_list: CoupledPriceList, outlook: Outlook, outages: Outages | None, exposures: tuple[Floats, Floats]
    ) -> Floats | None:
        levels = max(choices.levels for choices in self._items.stock_choices)
        if levels == 1:
            return None
        systems = price_list.systems
        prices = np.zeros((len(self._lots), levels, self._items.fleet.grid.cells))
        for level in range(levels):
            shortage = self._waiting.shortage(outlook.demand, self._fixed_stock + level * self._lots[:, None])
            prices[:, level] = self._waiting.totals(outlook.demand, shortage, price_list.rates, exposures)
            if systems is not None and outages is not None and systems.in_main_pool.any():
                has_main = systems.main_pools != NONE
                totals = systems.totals(outages, outlook.shortage, main=shortage)
                np.add.at(prices[:, level], systems.main_pools[has_main], totals[has_main])
        return prices - prices[:, :1]
