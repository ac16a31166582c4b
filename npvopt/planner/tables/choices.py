"""What each item may choose from: its dates, its age limits and its orders, thinned where they are too many."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from npvopt.model.event_counts import expected_lives
from npvopt.model.fleet import Fleet
from npvopt.model.instants import TOLERANCE
from npvopt.model.pools import Unit
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.planner.tables.curves import quadrature
from npvopt.planner.tables.graphs import REPLACEMENT, Effect, Graph, TooLarge, UnitRules, stock_graph, unit_graph
from npvopt.planner.tables.grid import Grid, grid_for

Value = TypeVar("Value")

NO_LIMIT = (math.inf,)
_MOST_DATES = 366  # Of the fleet's, or of one site's.
_MOST_LEVELS = 25  # Of a part's stock.
# What a shortest path may take, in steps of about a nanosecond, and how many curves it may need: for the whole fleet,
# and the least and the most for one unit.
_WORK = 1e8, 8e3, 6e5
_CURVES = 3e5, 8, 2000
_MOST_AGE_LIMITS = 200


class Orders(NamedTuple):
    graph: Graph
    lot: int  # The spares in a lot.
    lots: int  # The most in an order.
    levels: int  # One more than the most in all.


def _spread(values: Sequence[Value], most: int) -> tuple[Value, ...]:
    return tuple(values[:: max(math.ceil(len(values) / most), 1)])


def _share(total: float, least: float, most: float, units: int) -> float:
    return min(max(total / max(units, 1), least), most)


class Choices:
    """The choices around the `fixed` actions. Unless `free` there are none, and the tables only value those actions."""

    def __init__(self, fleet: Fleet, fixed: Schedule, free: bool, grid: Grid | None) -> None:
        self._fleet, self._fixed, self._free = fleet, fixed, free
        self.whole = True
        """Whether every plan that the study allows is a choice."""
        units = [unit for pool in fleet.pools for unit in pool.units]
        self._most_work, self._most_curves = _share(*_WORK, len(units)), _share(*_CURVES, len(units))
        self._candidates = {site: self._dates_at(site, units) for site in {None, *(unit.site for unit in units)}}
        taken = [at for plan in fixed for at, _ in [(job.at, job.unit) for job in plan.jobs]]
        # Dates that differ by rounding are one, and keep the spelling of a candidate.
        dates = {round(at, 9): at for at in (0.0, *taken, *(at for each in self._candidates.values() for at in each))}
        self.dates = sorted(dates.values())
        self._index = {round(at, 9): index for index, at in enumerate(self.dates)}
        self.grid = grid or grid_for(fleet, self.dates)
        self._cell_of = [self.grid.cell_of(at) for at in self.dates]
        self._graphs: dict[tuple[object, ...], Graph] = {}
        self._limits: dict[object, tuple[float, ...]] = {}

    def date_index(self, at: float) -> int:
        return self._index[round(at, 9)]

    def _dates_at(self, site: int | None, units: Sequence[Unit]) -> tuple[float, ...]:
        dates = () if not self._free else self._fleet.dates if site is None else self._fleet.sites[site].dates
        if len(dates) <= _MOST_DATES:
            return dates
        self.whole = False
        due = {bisect_right(dates, unit.replace_by + TOLERANCE) for unit in units if unit.site == site}
        return tuple(sorted({*_spread(dates, _MOST_DATES), *(dates[count - 1] for count in due if count)}))

    def of_units(self, pool: int) -> list[tuple[Graph, tuple[float, ...], bool]]:
        """Each unit's graph, the age limits that it may have, and whether it cannot meet its deadline."""
        (_, units, interventions, _), plan = self._fleet.pools[pool], self._fixed[pool]
        effects = Effect(), *(Effect(1 - each.age_removed, each.hazard_factor, each.duration) for each in interventions)
        work, limits = self._fixed_work(plan), dict(plan.age_limits)
        limited_rows = {units[index].row for index in limits}
        most_curves, known, found = self._most_curves / len(quadrature(self._fleet.pools[pool].life)) ** 0.5, {}, []
        row_work = Counter((unit.row, work.get(index, ())) for index, unit in enumerate(units))
        uneven_rows = {row for row, count in Counter(row for row, _ in row_work).items() if count > 1}
        for index, unit in enumerate(units):
            chooses = self._free and unit.not_before < math.inf and unit.row not in limited_rows
            ages = self._age_limits(unit, most_curves) if chooses else NO_LIMIT
            if index in limits:
                ages = self._limits.setdefault(("fixed", limits[index]), (limits[index],))
            # The row's first unit picks the limit, which may not suit units with other fixed work.
            self.whole &= len(ages) == 1 or unit.row not in uneven_rows
            key = unit.site, unit.not_before, unit.replace_by, work.get(index, ()), len(ages)
            if key not in known:
                known[key] = self._rules(unit, effects, work.get(index, ()))
            stagger = index if unit.site is None and self._fleet.search.max_replacements_per_date else 0
            graph = self._thinned(known[key], len(ages), most_curves, stagger)
            if late := not len(graph.nodes):
                graph = self._thinned(known[key]._replace(deadline=math.inf), len(ages), most_curves, stagger)
            found.append((graph, ages, late))
        return found

    def _fixed_work(self, plan: PoolPlan) -> dict[int, tuple[tuple[int, int, float], ...]]:
        work = defaultdict(list)
        for job in plan.jobs:
            work[job.unit].append((self.date_index(job.at), job.kind, job.min_age))
        return {unit: tuple(sorted(actions)) for unit, actions in work.items()}

    def _age_limits(self, unit: Unit, most_curves: float) -> tuple[float, ...]:
        ages = self._fleet.ages
        if not (reached := bisect_right(ages, unit.age + self._fleet.horizon)):
            return NO_LIMIT
        if reached not in self._limits:
            self._limits[reached] = (math.inf, *_spread(ages[:reached], int(min(most_curves, _MOST_AGE_LIMITS))))
            self.whole &= len(self._limits[reached]) > reached
        return self._limits[reached]

    def _rules(self, unit: Unit, effects: tuple[Effect, ...], fixed: tuple[tuple[int, int, float], ...]) -> UnitRules:
        search, first = self._fleet.search, unit.not_before - TOLERANCE
        dates = tuple(self.date_index(at) for at in self._candidates[unit.site] if at >= first)
        replaced = sum(action == REPLACEMENT for _, action, _ in fixed)
        deadline: float = bisect_right(self.dates, unit.replace_by + TOLERANCE) - 1
        met = any(date <= deadline and not effects[action].age_kept for date, action, _ in fixed)
        return UnitRules(
            dates,
            dates,
            effects,
            max(search.replacements_per_component - replaced, 0),
            max(search.interventions_per_component - (len(fixed) - replaced), 0),
            fixed,
            math.inf if met or unit.replace_by == math.inf or not self._free else deadline,
        )

    def _thinned(self, rules: UnitRules, limits: int, most_curves: float, stagger: int) -> Graph:
        """The unit's graph on every date, or on every second, third... if it would be too large.

        Dates for partial interventions go first, since each starts a curve. Units `stagger` theirs to share the crews.
        """
        in_time = [date for date in rules.dates if date <= rules.deadline < math.inf][-1:]
        stride, partial_stride = 1, 1
        while True:
            key = rules, limits, most_curves, stride, partial_stride, stagger % stride
            if key not in self._graphs:
                dates = tuple(sorted({*rules.dates[stagger % stride :: stride], *in_time}))
                partial = dates[::partial_stride] if partial_stride <= 2 * len(rules.dates) else ()
                sizes = self._most_work / limits**0.5, max(most_curves / limits, 4 + len(rules.fixed))
                try:
                    self._graphs[key] = unit_graph(
                        rules._replace(dates=dates, partial_dates=partial),
                        self._cell_of,
                        self.grid.cells,
                        *(sizes if stride < len(rules.dates) else (math.inf, math.inf)),
                    )
                except TooLarge:
                    self._graphs[key], self.whole = _TOO_LARGE, False
            if self._graphs[key] is not _TOO_LARGE:
                return self._graphs[key]
            keeps_age = rules.interventions and any(effect.age_kept for effect in rules.effects)
            if keeps_age and partial_stride < 8 * stride and partial_stride <= 2 * len(rules.dates):
                partial_stride += 1 + partial_stride // 3
            else:
                stride += 1 + stride // 3

    def of_stock(self, pool: int, useful: bool) -> Orders:
        """The orders that a part may have. There are none unless spares are `useful`."""
        fleet, (part, *_) = self._fleet, self._fleet.pools[pool]
        search, last = fleet.search, math.inf if part.last_order is None else part.last_order
        orders = max(search.orders_per_part - len(self._fixed[pool].orders), 0) if useful else 0
        dates = [at for at in self._candidates[None] if orders and at <= last and at + part.lead_time < fleet.horizon]
        most = min(orders, len(dates)) * search.max_quantity
        if most >= _MOST_LEVELS:
            # Several times the mean number on order, or all the failures once reorders end.
            failures = expected_lives(fleet.pools[pool], fleet.horizon)
            on_order = failures * (1 if last < fleet.horizon else min(3 * part.lead_time / fleet.horizon, 1))
            most, self.whole = min(most, math.ceil(on_order + 4 * math.sqrt(on_order) + 4)), False
        lot = min(max(math.ceil(most / (_MOST_LEVELS - 1)), 1), search.max_quantity)
        levels = min(most // lot + 1, _MOST_LEVELS)
        lots, indices = min(search.max_quantity // lot, levels - 1), tuple(map(self.date_index, dates))
        while (key := (indices, orders, lots, levels)) not in self._graphs:
            try:
                self._graphs[key] = stock_graph(*key, self._cell_of, self.grid.cells, _WORK[2] / 2)
            except TooLarge:
                indices, self.whole = indices[::2], False
        return Orders(self._graphs[key], lot, lots, levels)


_TOO_LARGE = Graph(None, None, 0)
