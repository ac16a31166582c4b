"""A plan being worked on, and the calls that change it."""

import math
from typing import Any, NamedTuple

import numpy as np

from npvopt.planner.kernel import driver, records
from npvopt.planner.kernel.records import RESOURCE, Problem, Scratch, State
from npvopt.planner.tables.problem import Tables
from npvopt.planner.tables.ties import clusters
from npvopt.planner.threads import Threads

_WORK_IN_A_CALL = 30_000_000  # Some hundredths of a second.
_ITEMS_IN_A_CALL = 256
_ITEMS_IN_A_PART = 250
_MOST_PARTS = 16


class Solution(NamedTuple):
    """A plan as paths, with its cost by the equations."""

    excess: float  # How far it is beyond the limits, counted in typical actions.
    cost: float
    paths: Any
    limits: Any
    use: Any  # By resource.

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.cost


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


def parts_of(problem: Problem) -> list[Any]:
    """The items in parts of whole clusters, of about equal size, which threads can work on at the same time."""
    labels = clusters(problem)
    sizes = np.bincount(labels)
    count = max(min(len(labels) // max(_ITEMS_IN_A_PART, sizes.max()), _MOST_PARTS), 1)
    loads, part_of = np.zeros(2 ** int(math.log2(count))), np.zeros(len(sizes), int)
    for cluster in np.argsort(-sizes, kind="stable"):
        part_of[cluster] = loads.argmin()
        loads[part_of[cluster]] += sizes[cluster]
    return [np.flatnonzero(part_of[labels] == part) for part in range(len(loads))]


def typical_amounts(tables: Tables) -> Any:
    """How much of each resource a typical action takes."""
    problem = tables.problem
    costs = problem.actions["price"] + problem.actions["work"]
    replacements = costs[problem.items["first_action"][problem.items["is_stock"] == 0]]
    money = (replacements.mean() if len(replacements) else 0.0) or costs.max() or 1.0
    return np.concatenate([np.full(problem.years + 1, money), np.ones(len(problem.dates))])


class Draft:
    """A plan that moves change. What its `resources` charge is for the caller to set."""

    def __init__(self, tables: Tables, parts: list[Any], threads: Threads, seed: int = 0) -> None:
        self.tables, self.problem, self.threads, self._parts = tables, tables.problem, threads, parts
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
        self.amounts = typical_amounts(tables)
        self.resources = np.zeros(len(tables.capacities), RESOURCE)
        self.resources["capacity"], self.resources["least_excess"] = tables.capacities, self.amounts / 100
        self._scratches = [_scratch(problem, tables.longest, [seed, part]) for part in range(len(parts))]
        self._uses = np.zeros((len(parts), len(self.resources)))
        self._random = np.random.default_rng(seed)

    @property
    def work(self) -> int:
        """The steps taken so far, each of about a nanosecond."""
        return sum(int(scratch.counters[records.WORK]) for scratch in self._scratches)

    def load(self, paths: Any, limits: Any) -> Solution:
        self.state.paths[:], self.state.limits[:] = paths, limits
        return self.evaluate()

    def evaluate(self) -> Solution:
        """Work the state out again from its paths, which also clears the rounding errors of many moves."""
        problem, state = self.problem, self.state
        for array in (state.on_order, state.own_exposures, state.pools, state.visits, state.jobs):
            array.fill(0)

        def add_up(part: int) -> float:
            free = self.resources.copy()
            free["use"] = free["price"] = free["stiffness"] = free["fine"] = 0.0
            arguments = (problem, state, self._scratches[part]), free, self._parts[part]
            cost = sum(driver.add_up(*arguments, stage) for stage in range(3))
            self._uses[part] = free["use"]
            return cost

        cost = self.tables.fixed_cost + sum(self.threads.map(add_up, range(len(self._parts))))
        self.resources["use"] = use = self._uses.sum(axis=0)
        crowded = np.maximum(state.jobs - problem.sites["crew"][:, None], 0).sum()
        over = (use - self.resources["capacity"])[self.exceeded()] / self.amounts[self.exceeded()]
        cost -= crowded * problem.large_cost
        return Solution(float(crowded + over.sum()), cost, state.paths.copy(), state.limits.copy(), use)

    def exceeded(self) -> Any:
        """Which resources are used beyond their capacity."""
        resources = self.resources
        return resources["use"] > resources["capacity"] + 0.6e-9 * (np.abs(resources["capacity"]) + 1e-9 * self.amounts)

    def sweep(self) -> float:
        """Give each item its best response, in a random order. Returns the change in the cost and the penalties."""
        orders = [self._random.permutation(items) for items in self._parts]

        def sweep(part: int, resources: Any) -> float:
            change = 0.0
            for start in range(0, len(orders[part]), _ITEMS_IN_A_CALL):
                self.threads.stopped()
                items = orders[part][start : start + _ITEMS_IN_A_CALL]
                change += driver.improve((self.problem, self.state, self._scratches[part]), resources, items, 0, 0.0)
            return change

        return self._in_parts(sweep)

    def descend(self, most: int) -> None:
        """Sweep until no item gains, or so many times."""
        for _ in range(most):
            if self.sweep() == 0 or self.threads.stopped():
                break

    def anneal(self, work: float, temperature: float) -> None:
        """Make random moves, and keep those that the Metropolis rule accepts."""

        def anneal(part: int, resources: Any) -> float:
            items, scratch = self._parts[part], self._scratches[part]
            stop = scratch.counters[records.WORK] + int(work * len(items) / len(self.problem.items))
            while (left := stop - scratch.counters[records.WORK]) > 0 and not self.threads.stopped():
                steps = min(int(left), _WORK_IN_A_CALL)
                driver.improve((self.problem, self.state, scratch), resources, items, steps, float(temperature))
            return 0.0

        self._in_parts(anneal)

    def _in_parts(self, function: Any) -> float:
        """Call a function for each part, with its share of what is left of each resource."""
        use, count = self._uses.sum(axis=0), len(self._parts)
        shares = np.full(self._uses.shape, 1 / count)
        if count > 1 and self.resources["fine"].any():
            # A share of a hard limit's slack would fit no action, so one part has it all. An excess is for those in it.
            shares = np.eye(count)[:, self._random.integers(count, size=len(use))]
            over = self.exceeded() & (use > 0)
            shares[:, over] = self._uses[:, over] / use[over]
        limited = np.isfinite(self.resources["capacity"])
        slack = np.where(limited, self.resources["capacity"] - use, 0.0)

        def call(part: int) -> float:
            resources = self.resources.copy()
            resources["use"] = self._uses[part]
            if count > 1:
                resources["capacity"][limited] = (self._uses[part] + shares[part] * slack)[limited]
                resources["stiffness"] *= count
            change = function(part, resources)
            self._uses[part] = resources["use"]
            return change

        change = sum(self.threads.map(call, range(count)))
        self.resources["use"] = self._uses.sum(axis=0)
        return change

    def arc_costs(self, index: int, limit: int, prices: Any, setups: bool) -> Any:
        """The rows of `driver.price_arcs` for an item, at these prices of the resources."""
        problem, item, resources = self.problem, self.problem.items[index], self.resources.copy()
        resources["price"] = prices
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
