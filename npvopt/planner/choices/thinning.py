"""What each item may choose from: its dates, its age limits and its orders, thinned where they are too many."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from npvopt.model.event_counts import expected_lives
from npvopt.model.fleet import Fleet
from npvopt.model.instants import TOLERANCE, instant
from npvopt.model.limits import CERTAIN, EXPECTED
from npvopt.model.pools import REPLACEMENT, Pool, Unit
from npvopt.model.renewal import first_spares, quadrature
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.planner.choices.graphs import (
    FixedJob,
    Graph,
    JobKind,
    NoPath,
    StockRules,
    Timeline,
    TooLarge,
    UnitRules,
    stock_graph,
    unit_graph,
)
from npvopt.planner.parameters import SizeParameters


class UnitChoices(NamedTuple):
    graph: Graph
    age_limits: tuple[float, ...]  # One for each layer.
    late: bool  # It has no date by its deadline, and is planned as if it had none.


class StockChoices(NamedTuple):
    graph: Graph
    lot: int  # The spares in a lot.
    levels: int  # One more than the most lots in all.


def _spread(values: Sequence[float], most: int) -> tuple[float, ...]:
    return tuple(values[:: max(math.ceil(len(values) / most), 1)])


def _ages_of_whole_components(pool: Pool, plan: PoolPlan) -> dict[int, float]:
    """By row of the study, the age limit that a plan gives to all the units of a component."""
    ages = dict(plan.age_limits)
    by_row = defaultdict(set)
    for index, unit in enumerate(pool.units if ages else ()):
        by_row[unit.row].add(ages.get(index, math.inf))
    return {row: min(each) for row, each in by_row.items() if len(each) == 1}


class Thinning:
    """The choices around the `fixed` actions. Unless `free` there are none, and a graph only values those actions.

    Under a limit on changes, the entries of the reference are choices too, even those that `[search]` does not offer.
    """

    def __init__(self, fleet: Fleet, fixed: Schedule, free: bool, sizes: SizeParameters) -> None:
        self._fleet = fleet
        self._fixed = fixed
        self._free = free
        self._sizes = sizes
        self.every_date = True
        """Whether each unit may be renewed on every date that the study allows."""
        self.every_other_choice = True
        """The same for partial interventions, age limits and orders."""
        units = [unit for _, _, unit in fleet.units()]
        arcs = replace(sizes.arcs, total=min(sizes.arcs.total, sizes.entries / self._entries_of_an_arc()))
        self._most_arcs = arcs.share(len(units))
        self._arcs_in_all_layers = max(arcs.total / max(len(units), 1), arcs.least)
        self._most_curves = sizes.curves.share(len(units))
        self._candidates: dict[tuple[tuple[float, ...], float], tuple[float, ...]] = {}
        self._unit_dates = [[self._dates_for(unit) for unit in pool.units] for pool in fleet.pools]
        self._order_dates = _spread(fleet.dates, sizes.dates) if free else ()
        self._promised = fleet.reference if free and fleet.counts_changes else tuple(PoolPlan() for _ in fixed)
        taken = [job.at for plan in (*fixed, *self._promised) for job in plan.jobs]
        taken += [order.at for plan in self._promised for order in plan.orders]
        offered = [at for dates in (self._order_dates, *self._candidates.values()) for at in dates]
        # Dates that differ by rounding are one, and keep the spelling of a candidate.
        self.dates = sorted({instant(at): at for at in (0.0, *taken, *offered)}.values())
        self._date_of = {instant(at): date for date, at in enumerate(self.dates)}
        self._timeline = Timeline(cell_of=[fleet.grid.cell_of(at) for at in self.dates], cells=fleet.grid.cells)
        self._unit_graphs: dict[tuple[UnitRules, float, float], Graph | None] = {}
        self._stock_graphs: dict[StockRules, Graph] = {}
        self._strides: dict[tuple[UnitRules, int, float], tuple[int, int]] = {}

    def _entries_of_an_arc(self) -> float:
        """Roughly. An arc spans about a third of the periods of each limit on its flows."""
        measures = EXPECTED | CERTAIN if self._fleet.ages else EXPECTED
        units = [(pool, unit) for pool, _, unit in self._fleet.units()]
        sample = units[:: 1 + len(units) // 50]
        limits = [limit for limit in self._fleet.limits if limit.measure in measures]
        periods = sum(len(limit.periods) for limit in limits for each in sample if limit.scope.covers(*each))
        return 1 + periods / max(len(sample), 1) / 3

    def _dates_for(self, unit: Unit) -> tuple[float, ...]:
        dates = self._fleet.dates_for(unit) if self._free else ()
        key = dates, unit.replace_by
        if key not in self._candidates:
            in_time = dates[: bisect_right(dates, unit.replace_by + TOLERANCE)]
            self._candidates[key] = tuple(sorted({*_spread(dates, self._sizes.dates), *in_time[-1:]}))
            self.every_date &= len(self._candidates[key]) == len(dates)
        return self._candidates[key]

    def of_units(self, pool: int) -> list[UnitChoices]:
        record = self._fleet.pools[pool]
        if not record.units:
            return []
        plan = self._fixed[pool]
        effects = [record.effect(0, kind) for kind in record.kinds]
        kinds = tuple(JobKind(renews=effect.renews, hazard_factor=effect.hazard_factor) for effect in effects)
        most_curves = self._most_curves / math.sqrt(len(quadrature(record.life)))
        spares = first_spares(record)
        fixed_jobs = self._jobs_by_unit(plan)
        promised_jobs = self._jobs_by_unit(self._promised[pool])
        promised_ages = _ages_of_whole_components(record, self._promised[pool])
        fixed_ages = dict(plan.age_limits)
        components_with_a_limit = {record.units[index].row for index in fixed_ages}
        offers_ages = self._free and bool(self._fleet.ages or promised_ages)
        known_rules: dict[tuple[object, ...], UnitRules] = {}
        known_choices: dict[tuple[object, ...], UnitChoices] = {}
        found = []
        for index, (unit, dates) in enumerate(zip(record.units, self._unit_dates[pool], strict=True)):
            ages: tuple[float, ...] = (fixed_ages.get(index, math.inf),)
            if offers_ages and unit.row not in components_with_a_limit:
                ages = self._age_limits(unit, most_curves, promised_ages.get(unit.row, math.inf))
            key = dates, unit.replace_by, fixed_jobs[index], promised_jobs[index], spares.get(index, 0.0)
            if key not in known_rules:
                known_rules[key] = self._rules(kinds, *key)
            rules = known_rules[key]
            # Where dates are thinned, units take turns, so that the budgets and crews of all dates are used.
            stride = self._strides.get((rules, len(ages), most_curves), (1, 1))[0]
            turn = 0 if unit.site is not None else index % stride
            if (key, ages, turn) not in known_choices:
                known_choices[key, ages, turn] = self._choices(rules, ages, most_curves, turn)
            found.append(known_choices[key, ages, turn])
        return found

    def _jobs_by_unit(self, plan: PoolPlan) -> dict[int, tuple[FixedJob, ...]]:
        jobs: dict[int, tuple[FixedJob, ...]] = defaultdict(tuple)
        for job in plan.jobs:
            jobs[job.unit] += (FixedJob(self._date_of[instant(job.at)], job.kind, job.min_age),)
        return jobs

    def _age_limits(self, unit: Unit, most_curves: float, promised: float) -> tuple[float, ...]:
        ages = self._fleet.ages_for(unit)
        reached = ages[: bisect_right(ages, unit.age + self._fleet.horizon)]
        kept = _spread(reached, int(min(most_curves, self._sizes.age_limits)))
        self.every_other_choice &= len(kept) == len(reached)
        return (math.inf, *sorted({*kept, promised} - {math.inf}))

    def _rules(
        self,
        kinds: tuple[JobKind, ...],
        dates: Sequence[float],
        replace_by: float,
        fixed: tuple[FixedJob, ...],
        promised: tuple[FixedJob, ...],
        works_from: float,
    ) -> UnitRules:
        search = self._fleet.search
        promised = tuple(job for job in promised if all(job.date != other.date for other in fixed))

        def left(most: int, replaces: bool) -> int:
            """None are left beside promised jobs that are too many themselves."""
            free = most - sum((job.kind == REPLACEMENT) == replaces for job in fixed)
            return free if free >= sum((job.kind == REPLACEMENT) == replaces for job in promised) else 0

        deadline = bisect_right(self.dates, replace_by + TOLERANCE) - 1
        is_met = any(job.date <= deadline and kinds[job.kind].renews for job in fixed)
        has_deadline = self._free and replace_by < math.inf and not is_met
        return UnitRules(
            dates=tuple(self._date_of[instant(at)] for at in dates),
            # A partial intervention on a unit that waits would be skipped.
            partial_dates=tuple(self._date_of[instant(at)] for at in dates if at >= works_from),
            kinds=kinds,
            replacements=left(search.replacements_per_component, replaces=True),
            interventions=left(search.interventions_per_component, replaces=False),
            fixed=fixed,
            promised=promised,
            deadline=deadline if has_deadline else math.inf,
        )

    def _choices(self, rules: UnitRules, ages: tuple[float, ...], most_curves: float, turn: int) -> UnitChoices:
        try:
            return UnitChoices(self._thinned(rules, len(ages), most_curves, turn), ages, late=False)
        except NoPath:
            graph = self._thinned(rules._replace(deadline=math.inf), len(ages), most_curves, turn)
            return UnitChoices(graph, ages, late=True)

    def _thinned(self, rules: UnitRules, layers: int, most_curves: float, turn: int) -> Graph:
        """The unit's graph on every date, or on every second, third... if it would be too large.

        Dates for partial interventions go first, since each starts a curve.
        """
        most_arcs = min(self._most_arcs / math.sqrt(layers), self._arcs_in_all_layers / layers)
        most_branches = max(most_curves / layers, 4 + 2 ** min(len(rules.promised), 10) + len(rules.fixed))
        last_in_time = [date for date in rules.dates if date <= rules.deadline < math.inf][-1:]
        has_partial = rules.interventions > 0 and not all(kind.renews for kind in rules.kinds)
        stride, partial_stride = self._strides.get((rules, layers, most_curves), (1, 1))
        while True:
            dates = tuple(sorted({*rules.dates[turn % stride :: stride], *last_in_time}))
            partial_dates = sorted(set(dates) & set(rules.partial_dates))[::partial_stride]
            thinned = rules._replace(dates=dates, partial_dates=tuple(partial_dates))
            is_last = stride >= len(rules.dates)
            if graph := self._graph(thinned, *((math.inf, math.inf) if is_last else (most_arcs, most_branches))):
                self._strides.setdefault((rules, layers, most_curves), (stride, partial_stride))
                return graph
            if has_partial and partial_stride < 8 * stride and len(partial_dates) > 1:
                partial_stride += 1 + partial_stride // 3
                self.every_other_choice = False
            else:
                stride += 1 + stride // 3
                self.every_date = False

    def _graph(self, rules: UnitRules, most_arcs: float, most_curves: float) -> Graph | None:
        """None if it is too large."""
        key = rules, most_arcs, most_curves
        if key not in self._unit_graphs:
            try:
                self._unit_graphs[key] = unit_graph(rules, self._timeline, most_arcs, most_curves)
            except TooLarge:
                self._unit_graphs[key] = None
        return self._unit_graphs[key]

    def of_stock(self, pool: int, useful: bool) -> StockChoices:
        """The orders that a part may have. There are none unless spares are `useful`."""
        fleet = self._fleet
        part = fleet.pools[pool].part
        useful |= bool(self._promised[pool].orders)
        orders = max(fleet.search.orders_per_part - len(self._fixed[pool].orders), 0) if useful else 0
        promised = [order for order in self._promised[pool].orders if order.at not in dict(self._fixed[pool].orders)]
        if orders < len(promised):
            orders = 0
        last_order = math.inf if part.last_order is None else part.last_order
        dates = [at for at in self._order_dates if orders and at <= last_order and at + part.lead_time < fleet.horizon]
        most_spares = min(orders, len(dates)) * fleet.search.max_quantity
        most_levels = self._sizes.stock_levels
        if most_spares >= most_levels:
            most_spares = min(most_spares, self._ample_stock(pool, last_order))
            self.every_other_choice = False
        lot = min(max(math.ceil(most_spares / (most_levels - 1)), 1), fleet.search.max_quantity)
        levels = min(most_spares // lot + 1, most_levels)
        lots = min(fleet.search.max_quantity // lot, levels - 1)
        kept = [(self._date_of[instant(at)], quantity // lot) for at, quantity in promised if quantity % lot == 0]
        levels += sum(size for _, size in kept)
        wanted = rules = StockRules(
            dates=tuple(self._date_of[instant(at)] for at in dates),
            orders=orders,
            lots=lots,
            levels=levels,
            promised=tuple(kept),
        )
        while wanted not in self._stock_graphs:
            try:
                self._stock_graphs[wanted] = stock_graph(
                    rules, self._timeline, self._sizes.arcs.share(len(fleet.pools))
                )
            except TooLarge:
                rules = rules._replace(dates=rules.dates[::2] if len(rules.dates) > 1 else ())
                self.every_other_choice = False
        return StockChoices(self._stock_graphs[wanted], lot=lot, levels=levels)

    def _ample_stock(self, pool: int, last_order: float) -> int:
        """Several times the mean number on order, or all the failures once reorders end."""
        record = self._fleet.pools[pool]
        horizon = self._fleet.horizon
        share = 1.0 if last_order < horizon else min(3 * record.part.lead_time / horizon, 1.0)
        on_order = share * expected_lives(record, horizon)
        return math.ceil(on_order + 4 * math.sqrt(on_order) + 4)
