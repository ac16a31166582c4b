"""A plan being worked on, and the calls that change it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from npvopt.planner.kernel import driver, records
from npvopt.planner.kernel.records import RESOURCE, Problem, Scratch, State
from npvopt.planner.tables.problem import Tables
from npvopt.planner.threads import Threads

_WORK_IN_A_CALL = 30_000_000  # Some hundredths of a second.
_ITEMS_IN_A_FIRST_CALL = 32
_MOST_SWEEPS = 5


class Solution(NamedTuple):
    """A plan as paths, with its cost by the equations."""

    excess: float  # How far it is beyond the limits, counted in typical actions.
    cost: float
    paths: Any
    limits: Any
    use: Any  # By resource.


def best_of(*solutions: Solution) -> Solution:
    return min(solutions, key=lambda each: (each.excess, each.cost))


def _scratch(problem: Problem, longest: int, seed: Any) -> Scratch:
    items, cells, dates = problem.items, len(problem.cells), len(problem.dates)
    slices, actions = problem.systems["slices"].max(initial=1), items["actions"].max()
    nodes = (items["sink"] - items["root"]).max() + 1
    return Scratch(
        prices=np.zeros((max(records.FLOWS, problem.pools["levels"].max()), cells)),
        reliefs=np.zeros(cells + 1),
        limit_charges=np.zeros(cells),
        action_costs=np.zeros((dates, actions)),
        outage_costs=np.zeros((dates, actions)),
        charges=np.zeros((dates, actions)),
        down_costs=np.zeros((slices, cells)),
        trains=np.zeros((problem.systems["depth"].max(initial=1), slices, cells)),
        train=np.zeros((2, slices, cells)),
        rows=np.zeros((4, cells + 1)),
        distances=np.zeros(nodes),
        previous=np.zeros(nodes, np.int64),
        bias=np.zeros(dates),
        leaders=np.zeros(2, np.int64),
        offered=np.zeros((2, dates), bool),
        moved=np.zeros(len(items), np.int64),
        old_paths=np.zeros((len(items), longest), np.int32),
        old_limits=np.zeros(len(items), np.int64),
        is_moved=np.zeros(len(items), bool),
        counters=np.array([np.random.default_rng(seed).integers(2**62), 0, 0], np.int64),
    )


def _typical_amounts(tables: Tables) -> Any:
    """How much of each resource a typical action takes."""
    problem = tables.problem
    costs = problem.actions["price"] + problem.actions["work"]
    replacements = costs[problem.items["first_action"][problem.items["is_stock"] == 0]]
    money = (replacements.mean() if len(replacements) else 0.0) or costs.max() or 1.0
    return np.concatenate([np.full(problem.years + 1, money), np.ones(len(problem.dates))])


class Draft:
    """A plan that moves change. Its random numbers depend on the `seed` alone."""

    def __init__(self, tables: Tables, threads: Threads, seed: int = 0) -> None:
        self.tables, self.problem, self.threads, self.parts = tables, tables.problem, threads, tables.parts
        problem, items, cells = tables.problem, len(tables.problem.items), len(tables.problem.cells)
        self.state = State(
            paths=np.zeros((items, tables.longest), np.int32),
            limits=np.zeros(items, np.int64),
            on_order=np.zeros((items, cells)),
            own_exposures=np.zeros((items, cells)),
            waiting_costs=np.outer(problem.items["downtime"], problem.cells["downtime_worth"]),
            at_work=np.zeros((len(problem.members), problem.systems["slices"].max(initial=1), cells)),
            pools=np.zeros((len(problem.pools), records.POOL_ROWS, cells)),
            visits=np.zeros((len(problem.sites), len(problem.dates)), np.int64),
            jobs=np.zeros((len(problem.sites), len(problem.dates)), np.int64),
        )
        self.amounts = _typical_amounts(tables)
        self.resources = np.zeros(len(tables.capacities), RESOURCE)
        self.resources["capacity"], self.resources["least_excess"] = tables.capacities, self.amounts / 100
        self._scratches = [_scratch(problem, tables.longest, [seed, part]) for part in range(len(self.parts))]
        self._random = np.random.default_rng(seed)
        self.sweep_work = 0
        """The steps that a sweep takes, as counted in the first. A step is a nanosecond or two."""

    def _work(self) -> int:
        return sum(int(scratch.counters[records.WORK]) for scratch in self._scratches)

    def charge(self, price: Any = 0.0, stiffness: Any = 0.0, fine: Any = 0.0, guide: Any = 0.0) -> None:
        """Set the terms of the resources, which `kernel.resources.penalty` explains."""
        for name, values in {"price": price, "stiffness": stiffness, "fine": fine, "guide": guide}.items():
            self.resources[name] = values

    def load(self, paths: Any, limits: Any) -> Solution:
        self.state.paths[:], self.state.limits[:] = paths, limits
        return self.evaluate()

    def evaluate(self) -> Solution:
        """Work the state out again from its paths, which also clears the rounding errors of many moves."""
        problem, state = self.problem, self.state
        for array in (state.on_order, state.own_exposures, state.pools, state.visits, state.jobs):
            array.fill(0)

        def add_up(part: int) -> tuple[float, Any]:
            free = self.resources.copy()
            free["use"] = free["price"] = free["stiffness"] = free["fine"] = 0.0
            arguments = (problem, state, self._scratches[part]), free, self.parts[part]
            return sum(driver.add_up(*arguments, stage) for stage in range(3)), free["use"]

        costs, uses = zip(*self.threads.map(add_up, range(len(self.parts))), strict=True)
        cost, use = self.tables.fixed_cost + sum(costs), np.sum(uses, axis=0)
        self.resources["use"] = use
        crowded = np.maximum(state.jobs - problem.sites["crew"][:, None], 0).sum()
        over = (use - self.resources["capacity"])[self.exceeded()] / self.amounts[self.exceeded()]
        cost -= crowded * problem.large_cost
        return Solution(float(crowded + over.sum()), float(cost), state.paths.copy(), state.limits.copy(), use)

    def exceeded(self) -> Any:
        """Which resources are used beyond their capacity."""
        resources = self.resources
        return resources["use"] > resources["capacity"] + 0.6e-9 * (np.abs(resources["capacity"]) + 1e-9 * self.amounts)

    def sweep(self) -> float:
        """Give each item its best response, in a random order. Returns the change in the cost and the penalties."""
        seed, before = self._random.integers(2**32), self._work()

        def sweep(arrays: driver.Arrays, resources: Any, items: Any) -> float:
            change, order, count = 0.0, np.random.default_rng(seed).permutation(items), _ITEMS_IN_A_FIRST_CALL
            counters = arrays[2].counters
            while len(order):
                self.threads.stopped()  # Only Ctrl-C ends a sweep early.
                start = counters[records.WORK]
                change += driver.improve(arrays, resources, order[:count], 0, 0.0)
                growth = min(_WORK_IN_A_CALL / max(counters[records.WORK] - start, 1), 4)
                order, count = order[count:], math.ceil(count * growth)
            return change

        change = self._in_parts(sweep)
        self.sweep_work = self.sweep_work or self._work() - before
        return change

    def adapt(self, pool: int) -> None:
        """Give each unit of a pool its best response, twice over. The pool's orders stay."""
        units = np.arange(*self.problem.pools[["first_item", "stock"]][pool].tolist())
        driver.improve((self.problem, self.state, self._scratches[0]), self.resources, np.tile(units, 2), 0, 0.0)

    def descend(self) -> None:
        """Sweep until no item gains, or a few times."""
        for _ in range(_MOST_SWEEPS):
            if self.sweep() == 0 or self.threads.stopped():
                break

    def anneal(self, work: float, temperature: float) -> None:
        """Make random moves, and keep those that the Metropolis rule accepts."""

        def anneal(arrays: driver.Arrays, resources: Any, items: Any) -> float:
            counters, change = arrays[2].counters, 0.0
            stop = counters[records.WORK] + int(work * len(items) / len(self.problem.items))
            while (left := stop - counters[records.WORK]) > 0 and not self.threads.stopped():
                change += driver.improve(arrays, resources, items, min(int(left), _WORK_IN_A_CALL), float(temperature))
            return change

        self._in_parts(anneal)

    def _in_parts(self, function: Callable[[driver.Arrays, Any, Any], float]) -> float:
        """Call a function on each part at once, or on all the items together where the limits are hard.

        Each part answers for an equal share of each resource's excess or slack, as in the method of Jacobi.
        """
        count, before = len(self.parts), self.resources["use"].copy()
        if count == 1 or self.resources["fine"].any():
            items = np.arange(len(self.problem.items))
            return function((self.problem, self.state, self._scratches[0]), self.resources, items)
        shared = self.resources.copy()
        shared["capacity"] = before + (shared["capacity"] - before) / count
        shared["stiffness"] *= count
        copies = [shared.copy() for _ in self.parts]
        changes = self.threads.map(
            lambda part: function((self.problem, self.state, self._scratches[part]), copies[part], self.parts[part]),
            range(count),
        )
        self.resources["use"] = before + np.sum([copy["use"] - before for copy in copies], axis=0)
        return sum(changes)

    def arc_costs(self, index: int, limit: int, prices: Any, setups: bool) -> Any:
        """The rows of `driver.price_arcs` for an item, at these prices of the resources."""
        problem, item, resources = self.problem, self.problem.items[index], self.resources.copy()
        resources["price"], resources["stiffness"], resources["fine"] = prices, 0.0, 0.0
        visits = np.ones_like(self.state.visits)
        if setups and item["site"] != records.NONE:
            visits[item["site"]] = self.state.visits[item["site"]]
            visits[
                item["site"], problem.nodes["date"][[node for node in self.state.paths[index] if node != item["sink"]]]
            ] -= 1
        arcs = np.empty((3, problem.nodes["first_arc"][item["sink"]] - problem.nodes["first_arc"][item["root"]]))
        driver.price_arcs(
            (problem, self.state._replace(visits=visits), self._scratches[0]), resources, index, limit, arcs
        )
        return arcs
