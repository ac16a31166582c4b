"""The plan being worked on, and the calls that change it."""

import numpy as np

from npvopt.planner.choices.items import PathPlan
from npvopt.planner.deadline import Deadline
from npvopt.planner.equations.coupling import Outlook
from npvopt.planner.equations.spares import worth
from npvopt.planner.instance import CostedPlan, Instance
from npvopt.planner.kernel import driver
from npvopt.planner.kernel.records import COUNTERS, RANDOM, MoveTables, Scratch, State
from npvopt.planner.linear import Valuation
from npvopt.support.arrays import Floats, Ints

_WORK_IN_A_CALL = 30_000_000  # Some hundredths of a second.
_MOST_SWEEPS = 5
_VIOLATED_ROWS = 32
_ROUNDING = 1e-12  # Of the large cost.
_FEW_ITEMS = 8
_STEPS_PER_FULL_SWEEP = 4


class WorkingPlan:
    """Its moves see the coupled costs as they were last linearised. They depend on the `seed` alone."""

    def __init__(self, instance: Instance, paths: PathPlan, seed: int = 0) -> None:
        self.instance = instance
        self.random = np.random.default_rng(seed)
        self.forbidden: Ints = np.zeros(0, int)
        """Columns that have a large cost from the next linearisation on."""
        self._model = model = instance.model
        items = instance.items
        dates = len(items.dates)
        outages = dates, model.groups.slice_years.shape[1]
        self._state = State(
            paths=paths.arcs.copy(),
            layers=paths.layers.copy(),
            rows=instance.rows(),
            site_jobs=np.zeros((len(model.fleet.sites), dates), np.int32),
            train_jobs=np.zeros((items.table["train"].max() + 1, *outages), np.int32),
            trains_down=np.zeros((len(model.groups.overlaps), *outages), np.int32),
        )
        self.rows = self._state.rows
        self._scratch = _scratch(instance, seed=int(self.random.integers(2**62)))
        self._valued: tuple[PathPlan, Valuation] | None = None
        self.relinearise()

    @property
    def paths(self) -> PathPlan:
        """They change with the moves."""
        return PathPlan(self._state.paths, self._state.layers)

    def _valuation(self) -> tuple[PathPlan, Valuation]:
        if self._valued is None or len(self._valued[0].differences(self.paths)):
            paths = self.paths.copy()
            self._valued = paths, self._model.value(paths)
        return self._valued

    def evaluate(self) -> CostedPlan:
        """The plan by the equations. Its levels replace those that the moves have kept track of."""
        paths, (cost, levels, _) = self._valuation()
        self.rows["level"] = levels
        return CostedPlan(excess=self.instance.excess(levels), cost=cost, paths=paths, levels=levels)

    def load(self, paths: PathPlan) -> None:
        self._state.paths[:] = paths.arcs
        self._state.layers[:] = paths.layers
        self.relinearise()

    def _linearised(self, outlook: Outlook | None) -> MoveTables:
        model = self._model
        items = model.items
        costs, usage = model.linearised(outlook)
        weight = 0.0 if self.instance.ignores_cost else 1.0
        return MoveTables(
            items=items.table,
            nodes=items.graphs.nodes,
            tails=items.graphs.tails,
            heads=items.graphs.heads,
            actions=items.actions,
            first_setup=items.first_setup,
            years=np.floor(items.dates).astype(np.int64),
            costs=weight * costs,
            first_entries=usage.indptr.astype(np.int32, copy=False),
            entry_rows=usage.indices.astype(np.int32, copy=False),
            entry_amounts=usage.data,
            members=self.instance.members,
            group_edges=model.groups.group_edges,
            groups=model.groups.groups,
            overlaps=model.groups.overlaps,
            increments=weight * model.groups.increments,
            slice_years=model.groups.slice_years,
            downtime_worth=worth(model.fleet, model.fleet.growth.downtime, items.dates),
            large_cost=self.instance.large_cost,
        )

    def relinearise(self) -> None:
        """Take the marginal prices at the present plan."""
        items = self.instance.items
        state = self._state
        self._tables = tables = self._linearised(self._valuation()[1].outlook)
        for counts in (state.site_jobs, state.train_jobs, state.trains_down):
            counts.fill(0)
        # The moves count the outages that coincide for themselves, so the marginal prices must not.
        outage_costs = np.zeros(items.first_setup)
        driver.take_all(tables, state, self._scratch, outage_costs)
        tables.costs[: items.first_setup] -= outage_costs
        self._linearised_at: PathPlan | None = self._valuation()[0]
        tables.costs[self.forbidden] += self.instance.large_cost
        self.evaluate()

    def relinearise_if_changed(self) -> None:
        is_stale = self._linearised_at is None or len(self._linearised_at.differences(self.paths)) > 0
        if is_stale and not self._model.is_linear:
            self.relinearise()

    def relinearise_damped(self) -> None:
        """Move the costs only a part of the way to the marginal prices.

        The units of a pool all answer the same prices. With whole steps they would all rush one way, and then back.
        """
        if self._model.is_linear:
            return
        before = self._tables.costs
        self.relinearise()
        costs = self._tables.costs
        costs -= self.instance.parameters.annealing.damping * (costs - before)
        self._linearised_at = None

    def charge(
        self,
        multipliers: Floats | float = 0.0,
        penalty_parameters: Floats | float = 0.0,
        exact_penalties: Floats | float = 0.0,
        guides: Floats | float = 0.0,
    ) -> None:
        """Set the terms of the rows, which `kernel.penalties.penalty` explains."""
        self.rows["multiplier"] = multipliers
        self.rows["penalty_parameter"] = penalty_parameters
        self.rows["exact_penalty"] = exact_penalties
        self.rows["guide"] = guides

    def make_hard(self, guides: Floats | float = 0.0) -> None:
        instance = self.instance
        self.charge(exact_penalties=instance.weights * instance.large_cost / instance.typical_amounts, guides=guides)

    def is_within_bounds(self) -> bool:
        return not self.instance.exceeded(self.rows["level"]).any()

    def sweep(self, items: Ints | None = None) -> float:
        """Give each of some items its best path, in a random order. Returns the change that the moves see."""
        order = self.random.permutation(len(self._state.layers) if items is None else items)
        return driver.sweep(self._tables, self._state, self._scratch, order.astype(np.int64))

    def anneal(self, work: float, temperature: float, deadline: Deadline) -> None:
        """Make random moves, and keep those that the Metropolis rule accepts."""
        while work > 0 and not deadline.passed():
            driver.anneal(self._tables, self._state, self._scratch, int(min(work, _WORK_IN_A_CALL)), float(temperature))
            work -= _WORK_IN_A_CALL

    def _merit(self) -> float:
        """The cost by the equations, with the terms of the rows but for their penalty parameters."""
        instance = self.instance
        plan = self.evaluate()
        merit = self.rows["multiplier"] @ plan.levels + (0.0 if instance.ignores_cost else plan.cost)
        over = instance.exceeded(plan.levels)
        merit += self.rows["exact_penalty"][over] @ (plan.levels - instance.bounds + self.rows["least_excess"])[over]
        if len(self.forbidden):
            columns = instance.items.columns_with(instance.items.arcs_on(plan.paths))
            merit += instance.large_cost * np.isin(columns, self.forbidden).sum()
        return float(merit)

    def descend(self, deadline: Deadline, items: Ints | None = None, steps: int | None = None) -> CostedPlan:
        """Give some items their best paths until none gains, by the equations themselves."""
        if self._model.is_linear:
            for _ in range(_MOST_SWEEPS):
                if self.sweep(items) == 0 or deadline.passed():
                    break
        else:
            parameters = self.instance.parameters.annealing
            most = parameters.descent_steps if self.instance.is_small else parameters.descent_steps_if_large
            self._descend_by_halving(deadline, items, steps=min(steps or most, most))
        return self.evaluate()

    def _descend_by_halving(self, deadline: Deadline, items: Ints | None, steps: int) -> None:
        """Items that each gain at the marginal prices may lose if all change at once.

        So each sweep is checked against the equations. One that loses is undone, and half of the items that it changed
        are swept next. An item that loses alone is not tried again.
        """
        candidates = np.arange(len(self._state.layers)) if items is None else items
        swept = candidates
        merit = self._merit()
        for step in range(steps):
            self.relinearise_if_changed()
            changed, new_merit = self._sweep_unless_worse(swept, merit)
            if deadline.passed() or (swept is candidates and not len(changed)):
                return
            # The units of one component change together, so they count as one.
            leaders = np.unique(self.instance.items.table["first_mate"][changed])
            if new_merit < merit:
                # Many that change at once overshoot even where they gain, so most sweeps then take half the items.
                overshoots = len(leaders) > _FEW_ITEMS and (step + 1) % _STEPS_PER_FULL_SWEEP > 0
                swept = self._half_of(candidates) if overshoots else candidates
            elif len(leaders) > 1:
                swept = self._half_of(leaders)
            else:
                candidates = np.setdiff1d(candidates, changed)
                swept = candidates
            merit = new_merit

    def _half_of(self, items: Ints) -> Ints:
        return self.random.permutation(items)[: len(items) // 2]

    def _sweep_unless_worse(self, items: Ints, merit: float) -> tuple[Ints, float]:
        """Returns the items that the sweep changed, and the merit afterwards: the same if it was undone."""
        paths, valuation = self._valuation()
        saved_state = [array.copy() for array in self._state]
        self.sweep(items)
        changed = paths.differences(self.paths)
        new_merit = self._merit()
        if new_merit < merit - _ROUNDING * self.instance.large_cost:
            return changed, new_merit
        for array, saved in zip(self._state, saved_state, strict=True):
            array[:] = saved
        self._valued = paths, valuation
        return changed, merit


def _scratch(instance: Instance, seed: int) -> Scratch:
    table = instance.items.table
    nodes = (table["sink"] - table["root"]).max() + 1
    dates = len(instance.items.dates)
    counters = np.zeros(COUNTERS, np.int64)
    counters[RANDOM] = seed
    return Scratch(
        charges=np.zeros((table["last_action"] - table["first_action"]).max()),
        distances=np.zeros(nodes),
        previous=np.zeros(nodes, np.int64),
        bias=np.zeros(dates),
        leaders=np.zeros(2, np.int64),
        offered=np.zeros((2, dates), bool),
        moved=np.zeros(len(table), np.int64),
        old_paths=np.zeros((len(table), instance.items.longest), np.int32),
        old_layers=np.zeros(len(table), np.int64),
        is_moved=np.zeros(len(table), bool),
        violated=np.zeros(_VIOLATED_ROWS, np.int64),
        counters=counters,
    )
