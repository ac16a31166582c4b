"""The wait for spares.

The problem: each failure takes a spare and reorders one. Given each unit's failures and a pool's stock, find how long
its units wait. The pipeline of reorders is a sum over the units of nearly Bernoulli variables, as in Sherbrooke's
METRIC (1968). Its law is taken as the binomial with the same mean and variance. What exceeds the stock is the
backorders, which the units with a reorder outstanding share evenly. A renewal ends its unit's wait, though the reorder
still comes.

Arrays are by unit or by pool, and then by cell.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from npvopt.model.renewal import Flow
from npvopt.planner.choices.items import Items
from npvopt.planner.equations import spares
from npvopt.planner.equations.price_lists import PriceLists, WaitingPriceList
from npvopt.planner.equations.prices import FlowPrices, Places, Reliefs, at_middles, running_totals
from npvopt.support.arrays import Bools, Floats, Ints

_NEGLIGIBLE = 1e-9
_LARGEST_CHANCE = 0.9  # Of the binomial. Beyond it a unit may fail twice in a lead time, and the binomial has no room.


class Binomial(NamedTuple):
    """Its number of trials need not be whole."""

    mean: Floats
    chance: Floats

    @classmethod
    def fitted(cls, mean: Floats, squares: Floats) -> "Binomial":
        """To a sum of Bernoulli variables, from the sums of their chances and of the squares of those."""
        mean = np.maximum(mean, _NEGLIGIBLE)
        return cls(mean, chance=np.clip(squares / mean, _NEGLIGIBLE, _LARGEST_CHANCE))

    def tail(self, count: Floats, fewer_trials: int = 0) -> Floats:
        """P(N >= count)."""
        trials_to_spare = self.mean / self.chance - fewer_trials - count + 1
        tail = (count <= 0).astype(float)
        uncertain = (count > 0) & (trials_to_spare > _NEGLIGIBLE) & (self.mean > _NEGLIGIBLE)
        tail[uncertain] = special.betainc(count[uncertain], trials_to_spare[uncertain], self.chance[uncertain])
        return tail

    def shortage(self, stock: Floats) -> tuple[Floats, Floats]:
        """With B = max(N - stock, 0): E[B] and E[B (B - 1)]."""
        short = self.tail(stock + 1)
        first_moment = self.mean * self.tail(stock, fewer_trials=1)
        second_moment = self.mean * (self.mean - self.chance) * self.tail(stock - 1, fewer_trials=2)
        pairs = second_moment - 2 * stock * first_moment + stock * (stock + 1) * short
        return np.maximum(first_moment - stock * short, 0.0), np.maximum(pairs, 0.0)


class Demand(NamedTuple):
    """What a plan's failures ask of the stocks."""

    outstanding: Floats  # By unit: the chance of a reorder outstanding.
    exposed: Floats  # The same, for a failure since the unit's last renewal.
    ended: Floats  # That chance at the end of a cell after which a renewal or the horizon comes, and else 0.
    unserved: Floats  # The share of the cell in which a unit that waited at the start still lacks its own spare.
    pipeline: Binomial  # By pool.
    first_in_line: Floats  # By pool: how many such units lack it.


class Shortage(NamedTuple):
    """By pool, under some stock."""

    stock: Floats  # What is left for the pipeline.
    backorders: Floats
    waits: Floats  # The chance that a unit whose reorder is outstanding is waiting.
    also_waits: Floats  # The same, given that another such unit is.
    first_wait: Floats  # The share of those first in line that no planned order has served.


class WaitingRates(NamedTuple):
    """A `WaitingPriceList` in each cell."""

    per_year: Floats
    saved: Floats  # When a wait is ended at the end of the cell.
    holding: Floats  # By pool.


class Waiting:
    """The waits of some `units`, of which those in pools that are not `waited_for` never wait."""

    def __init__(self, items: Items, price_lists: PriceLists, units: Ints, waited_for: Bools) -> None:
        self._fleet = fleet = items.fleet
        self._grid = grid = fleet.grid
        self.units = units
        self.pools = items.pools[units]
        self._by_pool = sparse.csr_array(
            (np.ones(len(units)), (self.pools, np.arange(len(units)))), shape=(len(fleet.pools), len(units))
        )
        lead_times = np.array([pool.part.lead_time for pool in fleet.pools]) * waited_for / grid.step
        last_orders = np.array([spares.last_reorder(fleet, pool.part) for pool in fleet.pools]) / grid.step
        self._lead_times = lead_times[self.pools]
        self._last_orders = np.where(waited_for, last_orders, grid.cells)[self.pools]
        lead = self._lead_times[:, None]
        last = self._last_orders[:, None]
        middles = np.arange(grid.cells) + 0.5
        ends = middles + 0.5
        self._since_middles = Places(np.minimum(middles - lead, last), grid.cells)
        self._since_ends = Places(np.minimum(ends - lead, last), grid.cells)
        # When the spare comes: for a failure in the middle of a cell, and for the mean one outstanding at its end.
        self._arrivals = Places(np.where(middles < last, middles + lead, grid.cells), grid.cells)
        mean_failure = (np.maximum(ends - lead, 0) + ends) / 2
        self._mean_arrivals = Places(np.where(mean_failure < last, mean_failure + lead, grid.cells), grid.cells)

        first_spares = np.zeros(len(items.units))
        first_spares[price_lists.waiting_units] = price_lists.first_spares
        self._first_spares = first_spares[units, None] / grid.step
        self._unserved = np.clip(self._first_spares - np.arange(grid.cells), 0, 1)

    def summed(self, by_unit: Floats) -> Floats:
        return self._by_pool @ by_unit

    def demand(self, flows: dict[int, Floats], renewed: Bools) -> Demand:
        """`renewed` says at the start of which cells each unit is."""
        failed = running_totals(flows[Flow.FAILURES])
        before_renewal = np.maximum.accumulate(np.where(renewed, failed[:, :-1], 0.0), axis=1)
        delivered = self._since_middles.read(failed)
        by_middles = at_middles(failed)
        outstanding = by_middles - delivered
        ended = failed[:, 1:] - np.maximum(self._since_ends.read(failed), before_renewal)
        ended[:, :-1] *= renewed[:, 1:]
        in_place = flows.get(Flow.IN_PLACE, 0.0)
        return Demand(
            outstanding=outstanding,
            exposed=by_middles - np.maximum(delivered, before_renewal),
            ended=ended,
            unserved=in_place * self._unserved,
            pipeline=Binomial.fitted(mean=self.summed(outstanding), squares=self.summed(outstanding**2)),
            first_in_line=self.summed(in_place * (self._unserved > 0.5)),
        )

    def shortage(self, demand: Demand, stock: Floats) -> Shortage:
        mean, chance = demand.pipeline
        left = np.maximum(stock - demand.first_in_line, 0.0)
        backorders, pairs = demand.pipeline.shortage(left)
        waits = np.minimum(backorders / mean, 1.0)
        ordered_pairs = mean * (mean - chance) * waits
        also_waits = np.clip(pairs / np.maximum(ordered_pairs, 1e-300), waits, 1.0)
        served = np.minimum(stock, demand.first_in_line) / np.maximum(demand.first_in_line, 1.0)
        return Shortage(
            stock=left,
            backorders=backorders,
            waits=waits,
            also_waits=np.where(ordered_pairs > _NEGLIGIBLE**2, also_waits, waits),
            first_wait=1 - served,
        )

    def rates(self, price_list: WaitingPriceList) -> WaitingRates:
        fleet = self._fleet
        middles = self._grid.middles
        if not price_list.discounted:
            per_year = np.outer(price_list.downtime[self.units], np.ones_like(middles))
            return WaitingRates(per_year, saved=np.zeros((1, 1)), holding=price_list.holding[:, None])
        fitting = np.outer(price_list.corrective[self.units], spares.worth(fleet, fleet.growth.work, middles))
        downtime = np.outer(price_list.downtime[self.units], spares.worth(fleet, fleet.growth.downtime, middles))
        # A spare left to the stock is worth less, the less time there is to use it.
        time_left = 1 - self._grid.edges[1:] / fleet.horizon
        spare = np.outer(price_list.spare[self.units], time_left * spares.worth(fleet, fleet.growth.price, middles))
        saved = fitting + spare
        if spares.continues(fleet):
            saved[:, -1] = 0.0
        return WaitingRates(
            per_year=downtime - (fleet.rate - fleet.growth.work) * fitting,
            saved=saved,
            holding=np.outer(price_list.holding, spares.worth(fleet, 0.0, middles)),
        )

    def exposure(self, demand: Demand, rates: WaitingRates) -> Floats:
        """What each pool's waits would cost in each cell, if every unit with a reorder outstanding waited."""
        return self.summed(self._grid.step * rates.per_year * demand.exposed - rates.saved * demand.ended)

    def first_exposure(self, demand: Demand, rates: WaitingRates) -> Floats:
        """The same for the units that are first in line."""
        return self.summed(self._grid.step * rates.per_year * demand.unserved)

    def totals(
        self, demand: Demand, shortage: Shortage, rates: WaitingRates, exposures: tuple[Floats, Floats]
    ) -> Floats:
        """The cost by pool and cell. `exposures` are those of the two methods above."""
        exposure, first_exposure = exposures
        # The direct costs hold every spare all the time, but those that replace the pipeline's are in use.
        not_held = demand.pipeline.mean - shortage.backorders
        return (
            exposure * shortage.waits
            + first_exposure * shortage.first_wait
            - self._grid.step * rates.holding * not_held
        )

    def failure_prices(self, demand: Demand, shortage: Shortage, rates: WaitingRates) -> FlowPrices:
        """What one more failure costs: its own wait, and the longer waits of the pool's other units."""
        step = self._grid.step
        pipeline = demand.pipeline
        waits = shortage.waits[self.pools]
        # The chance that the other units have emptied the stock is linear in this one's own reorder.
        empty = pipeline.tail(shortage.stock)
        slope = (pipeline.tail(shortage.stock, fewer_trials=1) - empty) / pipeline.chance
        empty = np.clip(empty[self.pools] + slope[self.pools] * demand.outstanding, 0.0, 1.0)
        mean_cost = self.exposure(demand, rates) / pipeline.mean
        own = running_totals(step * rates.per_year * waits)
        others = mean_cost[self.pools] * (empty - waits) - step * rates.holding[self.pools] * (1 - empty)
        totals = own + running_totals(others)
        amounts: dict[int, Floats] = {Flow.FAILURES: self._arrivals.read(totals) - at_middles(totals)}
        if self._first_spares.any():
            amounts[Flow.IN_PLACE] = step * rates.per_year * self._unserved * shortage.first_wait[self.pools]
        reliefs = np.zeros_like(own)
        reliefs[:, 1:] = rates.saved * waits + self._mean_arrivals.read(own) - own[:, 1:]
        return FlowPrices(self.units, amounts, Reliefs(reliefs, self._lead_times, self._last_orders))
