"""What the cost charges for, and what each measure of a limit counts.

Each has a price list. That has a direct part, which each item bears alone, and parts for the two things that couple
items: the wait for spares, and a system's being down. A new measure needs a case in `PriceLists.level`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from npvopt.model.age_limits import is_replaced_at_start
from npvopt.model.instants import instant
from npvopt.model.limits import Limit, Measure, Scope
from npvopt.model.pools import REPLACEMENT
from npvopt.model.renewal import Flow, first_spares
from npvopt.model.schedule import Job, PoolOrder, UnitAgeLimit
from npvopt.model.usage import Usage, Use
from npvopt.planner.choices.groups import increments_of
from npvopt.planner.choices.items import Items
from npvopt.planner.equations import spares
from npvopt.planner.equations.prices import ColumnPrices, FlowPrices, Prices
from npvopt.planner.equations.spares import stretch, worth
from npvopt.planner.kernel.records import NONE
from npvopt.support.arrays import Floats, Ints


class WaitingPriceList(NamedTuple):
    """By unit, or for `holding` by pool, and in today's money."""

    downtime: Floats  # A year's wait.
    corrective: Floats  # The fitting of the spare, which a wait puts off and a renewal saves.
    spare: Floats  # The spare that a renewal leaves to the stock.
    holding: Floats
    discounted: bool


class SystemPriceList(NamedTuple):
    increments: Mapping[int, list[float]]  # For each system, what each further train down adds in a year.
    worth: Floats  # By cell.


class PriceList(NamedTuple):
    direct: Prices
    waiting: WaitingPriceList | None = None
    systems: SystemPriceList | None = None


class PriceLists:
    """Makes the price lists of one set of items, whose curves hold these `flows`."""

    def __init__(self, items: Items, flows: list[int]) -> None:
        self._items = items
        self._fleet = fleet = items.fleet
        self._flows = flows
        self._grid = fleet.grid
        self._usage = Usage(fleet)
        units = len(items.units)
        kinds = max(len(pool.kinds) for pool in fleet.pools)
        modes = max(len(pool.repairs) for pool in fleet.pools)
        # By unit and kind of job.
        self._job_prices, self._job_costs, self.job_durations = jobs = np.zeros((3, units, kinds))
        # By mode and unit. An exposure multiplies the curve of repairs.
        self.exposures, self._repair_costs, self.repair_durations, self._severities = np.zeros((4, modes, units))
        for pool, record in enumerate(fleet.pools):
            own = slice(*items.first_units[pool : pool + 2])
            for kind in record.kinds if record.units else ():
                effects = [record.effect(index, kind) for index in range(len(record.units))]
                jobs[:, own, kind] = np.transpose([(each.price, each.cost, each.duration) for each in effects])
            for mode, repair in enumerate(record.repairs):
                self.exposures[mode, own] = [unit.hazard_factor * unit.repair_factors[mode] for unit in record.units]
                self._repair_costs[mode, own] = repair.cost
                self.repair_durations[mode, own] = repair.duration
                self._severities[mode, own] = repair.severity
        self.repair_times = items.values("repair_time")
        self._consequences = items.values("consequences").reshape(units, len(fleet.consequences))
        self._has_age_limit = np.array([choices.age_limits[-1] < math.inf for choices in items.unit_choices], bool)
        waits = [(pool, *each) for pool, record in enumerate(fleet.pools) for each in first_spares(record).items()]
        self.waiting_units = np.array([items.first_units[pool] + unit for pool, unit, _ in waits], int)
        self.first_spares = np.array([at for _, _, at in waits], float)
        """When each of the units that wait at the start gets its spare."""

    def cost(self) -> PriceList:
        """In present value."""
        fleet = self._fleet
        items = self._items
        units = np.arange(len(items.units))
        downtime = items.values("downtime_cost_per_year")
        corrective = items.values("corrective_cost")
        downtime_worth = worth(fleet, fleet.growth.downtime, self._grid.middles)
        values = self._consequences @ np.array([each.value for each in fleet.consequences])
        direct = (
            self._upkeep(corrective)
            + self._events(units, values, times=downtime_worth)
            + self._work(Scope(), net_rate=fleet.rate)
            + self._orders()
            + self._time_down(units, downtime, net_rate=fleet.rate - fleet.growth.downtime)
        )
        holding = np.array([pool.part.holding_cost_per_year for pool in fleet.pools])
        part_prices = np.array([pool.part.price for pool in fleet.pools])[items.pools]
        increments = {index: increments_of(system.costs_per_year) for index, system in enumerate(fleet.systems)}
        return PriceList(
            direct=direct,
            waiting=WaitingPriceList(downtime, corrective, spare=part_prices, holding=holding, discounted=True),
            systems=SystemPriceList(increments, worth=downtime_worth),
        )

    def level(self, index: int) -> PriceList:
        """Of one of the fleet's limits. That of unavailability is in years, and not yet a share of the period."""
        limit = self._fleet.limits[index]
        units = self._items.covered_by(limit.scope)
        ones = np.ones(len(self._items.units))
        match limit.measure:
            case Measure.SPEND:
                return PriceList(self._work(limit.scope, net_rate=0.0, if_skipped=True) + self._spend_on_orders(limit))
            case Measure.JOBS:
                return PriceList(self._each_job(units) + self._age_limits(units, np.ones((len(ones), 1))))
            case Measure.CREW:
                return PriceList(self._each_job(units) + self._replaced_at_start(units))
            case Measure.CHANGES:
                return PriceList(self._changes(index, units))
            case Measure.FAILURES:
                return PriceList(self._priced(units, {Flow.FAILURES: np.ones((1, 1))}))
            case Measure.REPAIRS:
                return PriceList(self._priced(units, self._by_mode(units, np.ones_like(self.exposures))))
            case Measure.CONSEQUENCE:
                return PriceList(self._events(units, self._consequences[:, limit.consequence], times=np.ones(1)))
            case Measure.DOWNTIME:
                return self._downtime(units)
            case Measure.UNAVAILABILITY:
                return self._unavailability(limit)
        raise AssertionError(f"The planner has no price list for {limit.measure}.")

    def _priced(self, units: Ints, amounts: Mapping[int, Floats]) -> Prices:
        """Without the flows that no curve holds, or that are free."""
        kept = {flow: each for flow, each in amounts.items() if flow in self._flows and each.any()}
        return Prices(flows=(FlowPrices(units, kept),) if kept and len(units) else ())

    def _on_actions(self, columns: Ints, amounts: Floats) -> Prices:
        return Prices(columns=(ColumnPrices(columns, dates=self._items.actions["date"][columns], amounts=amounts),))

    def _by_mode(self, units: Ints, amounts: Floats, times: Floats | float = 1.0) -> dict[int, Floats]:
        """From the amount of one repair by mode and unit, and a factor by cell."""
        by_mode = (self.exposures * amounts)[:, units, None]
        return {Flow.REPAIRS + mode: each * times for mode, each in enumerate(by_mode)}

    def _events(self, units: Ints, amounts: Floats, times: Floats) -> Prices:
        """Each failure brings its unit's amount, and each repair that times its severity."""
        if not amounts.any():
            return Prices()
        by_mode = self._by_mode(units, self._severities * amounts, times)
        return self._priced(units, {Flow.FAILURES: amounts[units, None] * times, **by_mode})

    def _upkeep(self, corrective: Floats) -> Prices:
        """Failures, repairs and running costs, and what each unit is worth or owes at the horizon."""
        fleet = self._fleet
        items = self._items
        units = np.arange(len(items.units))
        work_worth = worth(fleet, fleet.growth.work, self._grid.middles)
        prices = self._job_prices[:, REPLACEMENT]
        by_pool = zip(fleet.pools, np.split(prices, items.first_units[1:-1]), strict=True)
        reorders = np.concatenate([spares.reorder_costs(fleet, pool.part, each) for pool, each in by_pool])
        amounts = self._by_mode(units, self._repair_costs, work_worth)
        if any(pool.fails for pool in fleet.pools):
            amounts[Flow.FAILURES] = reorders + np.outer(corrective, work_worth)
        if Flow.RUNNING in self._flows:
            amounts[Flow.RUNNING] = np.outer(items.values("running_cost_per_year"), work_worth)
        if Flow.END_VALUE in self._flows:
            residual = prices * worth(fleet, fleet.growth.price, fleet.horizon)
            amounts[Flow.END_VALUE] = np.zeros((len(units), self._grid.cells))
            amounts[Flow.END_VALUE][:, -1] = worth(fleet, 0.0, fleet.horizon) if spares.continues(fleet) else -residual
        waiting = self.waiting_units
        is_paid = (self.first_spares < fleet.horizon) | spares.continues(fleet)
        fitting = (
            is_paid * corrective[waiting] * worth(fleet, fleet.growth.work, self.first_spares.clip(0, fleet.horizon))
        )
        used = zip(items.pools[waiting], self.first_spares, strict=True)
        unused = [spares.unused_spare_cost(fleet, fleet.pools[pool].part, since=at) for pool, at in used]
        return self._priced(units, amounts) + self._when_first_spare_comes(fitting - unused)

    def _when_first_spare_comes(self, amounts: Floats) -> Prices:
        """For each unit that waits at the start, unless it has been renewed by then."""
        cells = np.minimum(self.first_spares / self._grid.step + 1e-9, self._grid.cells - 1).astype(int)
        by_cell = np.zeros((len(cells), self._grid.cells))
        by_cell[np.arange(len(cells)), cells] = amounts
        return self._priced(self.waiting_units, {Flow.IN_PLACE: by_cell})

    def _age_limits(self, units: Ints, amounts: Floats) -> Prices:
        """From the amount of a replacement by unit and edge of a cell, or by unit alone."""
        units = units[self._has_age_limit[units]]
        at_edges = np.broadcast_to(amounts[units], (len(units), self._grid.cells + 1))
        return self._priced(units, {Flow.AGE_LIMITS: at_edges[:, :-1], Flow.LATENESS: np.diff(at_edges)})

    def _replacements(self, units: Ints, amounts: Floats, if_skipped: bool) -> Prices:
        """The same, with the refund of a dated one that is skipped, unless it counts even `if_skipped`."""
        refunds = Prices() if if_skipped else self._priced(units, {Flow.SKIPPED: -amounts[units, :-1]})
        return self._age_limits(units, amounts) + refunds

    def _has_undated_work(self) -> bool:
        return Flow.AGE_LIMITS in self._flows or Flow.SKIPPED in self._flows

    def _work(self, scope: Scope, net_rate: float, if_skipped: bool = False) -> Prices:
        """Jobs, set-ups and age limits, escalated, and discounted at this rate."""
        items = self._items
        growth = self._fleet.growth
        units = items.covered_by(scope)

        def outlay(units: Ints, kinds: Ints | int, times: Floats) -> Floats:
            price = self._job_prices[units, kinds] * np.exp((growth.price - net_rate) * times)
            return price + self._job_costs[units, kinds] * np.exp((growth.work - net_rate) * times)

        columns = items.actions_of(units)
        actions = items.actions[columns]
        prices = self._on_actions(columns, outlay(actions["item"], actions["kind"], items.dates[actions["date"]]))
        if self._has_undated_work():
            replacements = outlay(np.arange(len(items.units))[:, None], REPLACEMENT, self._grid.edges)
            prices += self._replacements(units, replacements, if_skipped)
        setup_costs = [site.setup_cost * scope.covers_setups(index) for index, site in enumerate(self._fleet.sites)]
        setups = ColumnPrices(
            columns=np.arange(items.first_setup, items.first_arc),
            dates=np.tile(np.arange(len(items.dates)), len(setup_costs)),
            amounts=np.outer(setup_costs, np.exp((growth.work - net_rate) * items.dates)).ravel(),
        )
        return prices + Prices(columns=(setups,))

    def _on_orders(self, by_pool_and_date: Floats) -> Prices:
        """From the amount of one spare."""
        items = self._items
        columns = items.actions_of(np.arange(len(items.units), len(items.table)))
        actions = items.actions[columns]
        pools = actions["item"] - len(items.units)
        quantities = actions["kind"] * np.array([choices.lot for choices in items.stock_choices])[pools]
        return self._on_actions(columns, quantities * by_pool_and_date[pools, actions["date"]])

    def _orders(self) -> Prices:
        fleet = self._fleet
        return self._on_orders(
            np.array([spares.order_costs(fleet, pool.part, self._items.dates) for pool in fleet.pools])
        )

    def _spend_on_orders(self, limit: Limit) -> Prices:
        prices = [pool.part.price * limit.scope.covers_orders(index) for index, pool in enumerate(self._fleet.pools)]
        return self._on_orders(np.outer(prices, np.exp(self._fleet.growth.price * self._items.dates)))

    def _each_job(self, units: Ints) -> Prices:
        columns = self._items.actions_of(units)
        return self._on_actions(columns, np.ones(len(columns)))

    def _time_down(self, units: Ints, per_year: Floats, net_rate: float) -> Prices:
        """For repairs and work, but not for waits. It all counts in the cell where it begins."""
        items = self._items
        grid = self._grid

        def down(units: Ints, starts: Floats, durations: Floats) -> Floats:
            return per_year[units] * stretch(net_rate, starts, starts + durations, self._fleet.horizon)

        takes_time = self.repair_times + self.job_durations.sum(axis=1) + self.repair_durations.sum(axis=0) > 0
        units = units[takes_time[units] & (per_year[units] > 0)]
        if not len(units):
            return Prices()
        rows = units[:, None]
        amounts: dict[int, Floats] = {Flow.FAILURES: down(rows, grid.middles, self.repair_times[rows])}
        for mode, durations in enumerate(self.repair_durations):
            amounts[Flow.REPAIRS + mode] = self.exposures[mode, rows] * down(rows, grid.middles, durations[rows])
        columns = items.actions_of(units)
        actions = items.actions[columns]
        durations = self.job_durations[actions["item"], actions["kind"]]
        prices = self._priced(units, amounts)
        prices += self._on_actions(columns, down(actions["item"], items.dates[actions["date"]], durations))
        if self._has_undated_work():
            every_unit = np.arange(len(items.units))[:, None]
            replacements = down(every_unit, grid.edges, self.job_durations[:, REPLACEMENT, None])
            prices += self._replacements(units, replacements, if_skipped=False)
        waiting = self.waiting_units
        fitting = np.isin(waiting, units) * down(waiting, self.first_spares, self.repair_times[waiting])
        return prices + self._when_first_spare_comes(fitting)

    def _downtime(self, units: Ints) -> PriceList:
        covered = np.zeros(len(self._items.units))
        covered[units] = 1.0
        nothing = np.zeros_like(covered)
        no_holding = np.zeros(len(self._fleet.pools))
        waiting = WaitingPriceList(covered, corrective=nothing, spare=nothing, holding=no_holding, discounted=False)
        return PriceList(self._time_down(units, covered, net_rate=0.0), waiting=waiting)

    def _unavailability(self, limit: Limit) -> PriceList:
        assert limit.system is not None
        system = self._fleet.systems[limit.system]
        redundant = len(system.trains) - system.needed
        return PriceList(
            Prices(), systems=SystemPriceList({limit.system: [*[0.0] * redundant, 1.0]}, np.ones(self._grid.cells))
        )

    def _at_start(self, columns: list[int], amounts: list[float]) -> Prices:
        return Prices(columns=(ColumnPrices(np.array(columns, int), np.zeros(len(columns), int), np.array(amounts)),))

    def _first_arcs(self, unit: int, layer: int) -> range:
        """Their columns. Each path in the layer takes one."""
        item = self._items.table[unit]
        root = self._items.graphs.nodes[item["root"]]
        offset = item["arc_offset"] + layer * item["arcs"]
        return range(offset + root["first_arc"], offset + root["last_arc"])

    def _replaced_at_start(self, units: Ints) -> Prices:
        """1 for each unit that its age limit is sure to replace at time 0."""
        items = self._items
        columns = []
        for unit in units[self._has_age_limit[units]].tolist():
            pool = self._fleet.pools[items.pools[unit]]
            index = unit - items.first_units[items.pools[unit]]
            for layer, age in enumerate(items.unit_choices[unit].age_limits):
                if not is_replaced_at_start(pool, index, age, job=None):
                    continue
                arcs = items.describe(np.array(self._first_arcs(unit, layer)))
                for column, head in zip(arcs.columns, items.graphs.nodes[arcs.heads], strict=True):
                    job = Job(0.0, index, head["kind"], head["min_age"]) if head["date"] == 0 else None
                    if is_replaced_at_start(pool, index, age, job):
                        columns.append(column)
        return self._at_start(columns, [1.0] * len(columns))

    def _changes(self, limit: int, units: Ints) -> Prices:
        """As `Usage` counts them. A job is one change unless the reference has it, so only those are looked up."""
        items = self._items
        usage = self._usage

        def amount(uses: list[Use]) -> float:
            return sum(use.amount for use in uses if use.row.limit == limit)

        amounts = np.zeros(items.first_setup)
        amounts[items.actions_of(units)] = 1.0
        dates = {instant(at): date for date, at in enumerate(items.dates.tolist())}
        for pool, reference in enumerate(self._fleet.reference):
            fixed = items.fixed[pool]
            for job in reference.jobs:
                columns = items.actions_of(np.array([items.first_units[pool] + job.unit]))
                actions = items.actions[columns]
                same = (actions["date"] == dates.get(instant(job.at), NONE)) & (actions["kind"] == job.kind)
                planned = next((each for each in fixed.jobs if each[:3] == job[:3]), job)
                amounts[columns[same]] = amount(usage.of_job(pool, planned))
            for column in items.actions_of(np.array([items.stock_item(pool)])):
                at = float(items.dates[items.actions["date"][column]])
                before = dict(fixed.orders).get(at, 0)
                after = before + items.actions["kind"][column] * items.stock_choices[pool].lot
                amounts[column] = amount(usage.of_order(pool, PoolOrder(at, after)))
                amounts[column] -= amount(usage.of_order(pool, PoolOrder(at, before))) if before else 0.0
        arcs: list[int] = []
        arc_amounts = []
        for unit in units[self._has_age_limit[units]].tolist():
            pool = int(items.pools[unit])
            for layer, age in enumerate(items.unit_choices[unit].age_limits):
                if age < math.inf:
                    first_arcs = self._first_arcs(unit, layer)
                    policy = usage.of_policy(pool, UnitAgeLimit(unit - items.first_units[pool], age))
                    arcs += first_arcs
                    arc_amounts += [amount(policy)] * len(first_arcs)
        return self._on_actions(np.arange(items.first_setup), amounts) + self._at_start(arcs, arc_amounts)
