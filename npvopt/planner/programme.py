"""The plan as an integer programme: one flow through each item's graph.

    minimise    costs @ x
    subject to  one unit of x flows from each item's root to its sink
                usage @ x  <=  the rows' bounds
                a unit's jobs on a date  <=  its site's set-up on that date
                the units of one component take the same layer
                x is 0 or 1

It is exact where nothing is coupled, and elsewhere has the marginal prices at the present plan. It is solved over a
*core* of the arcs. Whatever the core, the relaxation's duals give a bound over all of them: with every constraint but
the flows priced, each item's best plan is a shortest path (Geoffrion, 1974, "Lagrangean relaxation for integer
programming"). The same paths give each arc's *slack*, the least by which a plan that takes it is above that bound.

For an instance that ignores cost, each limit's bounds may be stretched, and the stretches are what is minimised.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from npvopt.model.limits import Measure
from npvopt.planner.choices.items import Arcs, Items, PathPlan
from npvopt.planner.deadline import Deadline
from npvopt.planner.instance import CostedPlan, Instance
from npvopt.planner.kernel.paths import price_paths
from npvopt.planner.kernel.records import NONE
from npvopt.support import highs
from npvopt.support.arrays import Floats, Ints, ranges

# Annealing has found the good plans. HiGHS's own heuristics add little, and cannot be interrupted for many seconds.
_HEURISTICS = "rins", "rens", "root_reduced_cost", "feasibility_jump"
_BRANCHING = {f"mip_heuristic_run_{name}": False for name in _HEURISTICS} | {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}
_ADDED_UP_BY_VISIT = Measure.SPEND, Measure.JOBS, Measure.CREW


class Duals(NamedTuple):
    """What some prices show."""

    bound: float  # No plan costs less.
    prices: Floats  # By row.
    slacks: Floats  # By column of an arc, from the first.


class Relaxation(NamedTuple):
    duals: Duals  # Those that gave the best bound.
    cost: float  # Over the last core. It is the bound too, if that core was enough.
    rounded: PathPlan  # Each item's path that has most of its flow.
    held_share: float  # Of the plan's arcs: those of items that have a choice, and were not in the core.


class Branched(NamedTuple):
    paths: PathPlan
    cost: float  # Of those paths, at the marginal prices.
    bound: float  # Over the core.
    ended: bool  # Whether branch and bound ran to its end.


def cheapest_through(items: Items, costs: Floats, first: int, last: int) -> Floats:
    """By column: for each arc of the items from `first` to before `last`, the cost of the cheapest path through it."""
    through = np.zeros(items.columns)
    spare_rows = np.empty((2, (items.table["sink"] - items.table["root"]).max() + 1))
    price_paths(items.graphs, first, last, costs, spare_rows, through)
    return through


class Programme:
    """The programme around the `present` plan."""

    def __init__(self, instance: Instance, present: CostedPlan) -> None:
        self._instance = instance
        self._items = items = instance.items
        self._present = present
        model = instance.model
        costs, self._usage = model.linearised(None if model.is_linear else model.value(present.paths).outlook)
        self._costs = np.zeros_like(costs) if instance.ignores_cost else costs
        self._taken = items.arcs_on(present.paths)
        columns = items.columns_with(self._taken)
        self._constant = 0.0 if instance.ignores_cost else present.cost - costs[columns].sum()
        self._limited = np.flatnonzero(np.isfinite(instance.bounds))
        self._room = instance.bounds - present.levels + self._usage[:, columns].sum(axis=1)

    def duals(self, prices: Floats, other_charges: Floats | float = 0.0) -> Duals:
        """At these prices of the rows. `other_charges`, by column, are what the prices of the other constraints add."""
        items = self._items
        charges = self._costs + self._usage.T @ prices + other_charges
        through = cheapest_through(items, charges, 0, len(items.table))[items.first_arc :]
        best = np.minimum.reduceat(through, items.arc_edges[:-1] - items.first_arc)
        setups = np.minimum(charges[items.first_setup : items.first_arc], 0.0).sum()
        bound = self._constant + best.sum() + setups - prices[self._limited] @ self._room[self._limited]
        return Duals(bound=float(bound), prices=prices, slacks=through - np.repeat(best, np.diff(items.arc_edges)))

    def core(self, slacks: Floats, most: int, widest: float = math.inf) -> tuple[Ints, float]:
        """The columns of about `most` arcs that are not taken and have the least slack, and the least left out."""
        first_arc = self._items.first_arc
        slacks = slacks.copy()
        slacks[self._taken.columns - first_arc] = np.inf
        rounding = 1e-9 * self._instance.typical_cost
        if most < len(slacks):
            widest = min(widest, np.partition(slacks, most)[most])
        chosen = (slacks <= widest + rounding) & (slacks < np.inf)
        # Where very many tie, those of the first items must do.
        columns = np.flatnonzero(chosen)[: 2 * most]
        slacks[columns] = np.inf
        return first_arc + columns, float(slacks.min())

    def relax(self, prices: Floats, tolerance: float, deadline: Deadline) -> Relaxation | None:
        """Solve the linear relaxation, adding arcs until its bound is within `tolerance`. None if it is cut short."""
        parameters = self._instance.parameters.programme
        has_setups = self._instance.model.has_setups
        most = parameters.relaxed_arcs_with_sites if has_setups else parameters.relaxed_arcs
        duals = self.duals(prices)
        # Prices made for the cost say where to look for the least excess, but bound nothing.
        best = duals._replace(bound=0.0) if self._instance.ignores_cost else duals
        columns, left_out = self.core(duals.slacks, most)
        relaxation = None
        # With set-ups a round is slow, and more are only worth it for a proof that no plan exists.
        may_prove = self._instance.ignores_cost and not self._instance.model.has_coupled_levels
        rounds = parameters.pricing_rounds if may_prove or not has_setups else 1
        for _ in range(rounds):
            core = _Core(self, columns)
            found = core.solve(deadline)
            if found is None or not found.optimal:
                break
            duals = self.duals(*core.prices(found.duals))
            cost = core.cost_of(found.cost)
            if duals.bound >= best.bound or has_setups:
                best = duals
            relaxation = Relaxation(best, cost, rounded=core.heaviest_paths(found.x), held_share=core.held_share)
            if left_out == math.inf or cost - best.bound <= tolerance or deadline.passed():
                break
            columns = np.union1d(columns, self.core(duals.slacks, most // 2)[0])
        return relaxation

    def branch(self, columns: Ints, nodes: int, tolerance: float, deadline: Deadline) -> Branched:
        """The best plan found in so many `nodes` of branch and bound, over the arcs that are taken and these."""
        core = _Core(self, columns)
        found = core.solve(deadline, nodes=nodes, tolerance=tolerance)
        if found is None or found.x is None:
            return Branched(self._present.paths, self._present.cost, bound=-math.inf, ended=False)
        return Branched(
            paths=core.heaviest_paths(found.x),
            cost=core.cost_of(found.cost),
            bound=core.cost_of(found.bound),
            ended=found.optimal,
        )


class _Core:
    """The programme's matrices over some arcs, with those that their items take. Other items keep their paths.

    The variables are those arcs, the set-ups that they need, and any stretches. Costs are in typical actions, and so
    are the rows, which suits the solver's tolerances.
    """

    def __init__(self, programme: Programme, columns: Ints) -> None:
        self._programme = programme
        self._instance = instance = programme._instance
        self._items = items = instance.items
        taken = programme._taken
        mates = items.table[np.unique(items.describe(columns).items)]
        has_choice = np.diff(items.arc_edges) > np.bincount(taken.items)
        is_forced = ~has_choice & (items.table["site"] != NONE)
        # A unit that has no choice is cheap to include, and the duals must know of the set-ups that it needs.
        self._free = np.union1d(ranges(mates["first_mate"], mates["last_mate"]), np.flatnonzero(is_forced))
        is_free = np.isin(taken.items, self._free)
        self.held_share = has_choice[taken.items[~is_free]].sum() / len(taken.items)
        self._arcs = arcs = items.describe(np.union1d(columns, taken.columns[is_free]))
        held = items.columns_with(items.describe(taken.columns[~is_free]))
        self._setups = np.unique(items.setups_of(arcs.actions[arcs.actions != NONE]))
        self._setups = self._setups[self._setups != NONE]
        self._held_open = np.isin(self._setups, held)
        held = held[~np.isin(held, self._setups)]
        self._start = np.isin(np.concatenate([arcs.columns, self._setups]), items.columns_with(taken)).astype(float)

        # By column and variable: an arc's variable also takes the action at its head.
        acts = np.flatnonzero(arcs.actions != NONE)
        of_columns = np.concatenate([arcs.columns, self._setups, arcs.actions[acts]])
        of_variables = np.concatenate([np.arange(len(self._start)), acts])
        takes = _matrix(1.0, of_columns, of_variables, shape=(items.columns, len(self._start)))
        limited = programme._limited
        amounts = instance.typical_amounts[limited]
        self._links = sparse.vstack([self._setup_rows(), self._visit_rows()], format="csc")
        self._mates = self._mate_rows()
        flows, supplies = self._flow_rows()
        limits = sparse.diags_array(1 / amounts) @ (programme._usage @ takes).tocsr()[limited]
        room = (programme._room - programme._usage[:, held].sum(axis=1))[limited] / amounts
        self._matrix = sparse.vstack([limits, self._links @ takes, self._mates @ takes, flows], format="csc")
        links = self._links.shape[0]
        equal = np.concatenate([np.zeros(self._mates.shape[0]), supplies])
        self._lower = np.concatenate([np.full(len(limited) + links, -np.inf), equal])
        self._upper = np.concatenate([room, np.zeros(links), equal])
        self._costs = takes.T @ programme._costs / instance.typical_cost
        self._constant = programme._constant + programme._costs[held].sum()

    def _site_actions(self) -> tuple[Ints, Ints]:
        """The free items' actions whose set-up is a variable, and those set-ups."""
        actions = self._items.actions_of(self._free)
        setups = self._items.setups_of(actions)
        needed = np.isin(setups, self._setups)
        return actions[needed], setups[needed]

    def _setup_rows(self) -> sparse.csc_array:
        """For each unit and date: its jobs, less its site's set-up."""
        actions, setups = self._site_actions()
        keys = self._items.actions["item"][actions].astype(np.int64) * self._items.columns + setups
        _, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
        shape = len(firsts), self._items.columns
        return _matrix(1.0, rows, actions, shape) - _matrix(1.0, np.arange(len(firsts)), setups[firsts], shape)

    def _visit_rows(self) -> sparse.csc_array:
        """What a site's jobs of one date use of a row is within its bound, in proportion to the set-up.

        Whole numbers imply it, but it tightens the relaxation.
        """
        instance = self._instance
        model = instance.model
        actions, setups = self._site_actions()
        adds_up = np.array([model.fleet.limits[row.limit].measure in _ADDED_UP_BY_VISIT for row in model.rows], bool)
        entries = model.direct.usage[:, actions].tocoo()
        kept = (adds_up & np.isfinite(instance.bounds))[entries.row]
        rows = entries.row[kept].astype(np.int64)
        places = entries.col[kept]
        keys = rows * self._items.columns + setups[places]
        _, firsts, visits = np.unique(keys, return_index=True, return_inverse=True)
        shape = len(firsts), self._items.columns
        if not len(firsts):
            return sparse.csc_array(shape)
        uses = entries.data[kept] / instance.typical_amounts[rows]
        visit_setups = setups[places[firsts]]
        visit_rows = rows[firsts]
        room = (instance.bounds[visit_rows] - model.direct.usage[visit_rows, visit_setups]) / instance.typical_amounts[
            visit_rows
        ]
        matrix = _matrix(uses, visits, actions[places], shape) - _matrix(
            room, np.arange(len(firsts)), visit_setups, shape
        )
        may_bind = (np.bincount(visits, uses) > room) & (not instance.ignores_cost)
        return matrix.tocsr()[may_bind].tocsc()

    def _mate_rows(self) -> sparse.csc_array:
        """For each layer of each unit that has a mate before it: its flow there, less that mate's."""
        items = self._items
        table = items.table
        followers = self._free[table["first_mate"][self._free] != self._free]
        first_rows = np.cumsum([0, *table["layers"][followers]])
        shape = first_rows[-1], items.columns

        def flows_in_layers(units: Ints) -> sparse.csc_array:
            arcs = items.describe(items.arcs_of(units))
            rows = np.repeat(first_rows[:-1], np.diff(items.arc_edges)[units]) + arcs.layers
            is_first = arcs.tails == table["root"][arcs.items]
            return _matrix(1.0, rows[is_first], arcs.columns[is_first], shape)

        return flows_in_layers(followers) - flows_in_layers(followers - 1)

    def _vertices(self, arcs: Arcs, nodes: Ints) -> Ints:
        """A number for each node of each layer of each item. An item's layers share their root."""
        table = self._items.table
        from_root = nodes - table["root"][arcs.items]
        layers = np.where(from_root == 0, 0, arcs.layers)
        return (arcs.items * table["layers"].max() + layers) * len(self._items.graphs.nodes) + from_root

    def _flow_rows(self) -> tuple[sparse.csc_array, Floats]:
        """For each node but the sinks: what leaves it, less what enters. And what that must be."""
        arcs = self._arcs
        inner = np.flatnonzero(arcs.actions != NONE)
        ends = np.concatenate([self._vertices(arcs, arcs.tails), self._vertices(arcs, arcs.heads)[inner]])
        vertices, rows = np.unique(ends, return_inverse=True)
        leaving, entering = np.split(rows, [len(arcs.columns)])
        shape = len(vertices), len(self._start)
        supplies = np.zeros(len(vertices))
        supplies[leaving[arcs.tails == self._items.table["root"][arcs.items]]] = 1.0
        return _matrix(1.0, leaving, np.arange(len(leaving)), shape) - _matrix(1.0, entering, inner, shape), supplies

    def solve(self, deadline: Deadline, nodes: int | None = None, tolerance: float = 0.0) -> highs.Solution | None:
        """The relaxation, or with so many `nodes` the integer programme. None if the solver fails."""
        instance = self._instance
        whole = np.ones(len(self._start), bool)
        lower = np.concatenate([np.zeros(len(self._arcs.columns)), self._held_open])
        costs, matrix, start = self._costs, self._matrix, self._start
        if instance.ignores_cost:
            limits, shares = stretches(instance)
            rows = self._programme._limited
            stretched = _matrix(-shares[rows], np.arange(len(rows)), limits[rows], (matrix.shape[0], limits.max() + 1))
            added = stretched.shape[1]
            weights = np.zeros(added)
            weights[limits] = instance.weights
            matrix = sparse.hstack([matrix, stretched], format="csc")
            costs = np.concatenate([costs, weights])
            start = np.concatenate([start, stretch_of(instance, self._programme._present.levels)])
            lower = np.pad(lower, (0, added))
            whole = np.pad(whole, (0, added))
        if not len(costs):
            return None
        options = {"mip_abs_gap": tolerance / instance.typical_cost, **({} if instance.ignores_cost else _BRANCHING)}
        try:
            return highs.solve(
                costs,
                matrix,
                row_lower=self._lower,
                row_upper=self._upper,
                lower=lower,
                upper=np.where(whole, 1.0, np.inf),
                integer=whole if nodes else None,
                start=start if nodes else None,
                nodes=nodes,
                gap=0.0,
                stop=deadline.passed,
                options=options,
            )
        except highs.SolverError:
            return None

    def cost_of(self, objective: float) -> float:
        return float(self._constant + objective * self._instance.typical_cost)

    def prices(self, duals: Floats) -> tuple[Floats, Floats]:
        """The arguments of `Programme.duals`."""
        instance = self._instance
        limited = self._programme._limited
        edges = np.cumsum([len(limited), self._links.shape[0], self._mates.shape[0]])
        of_limits, of_links, of_mates, _ = np.split(-duals * instance.typical_cost, edges)
        prices = np.zeros(len(instance.bounds))
        prices[limited] = np.maximum(of_limits, 0.0) / instance.typical_amounts[limited]
        return prices, self._links.T @ np.maximum(of_links, 0.0) + self._mates.T @ of_mates

    def heaviest_paths(self, x: Floats) -> PathPlan:
        """From each root, follow the arc that has most of the flow."""
        arcs = self._arcs
        used = np.flatnonzero(x[: len(arcs.columns)] > 1e-6)
        tails = self._vertices(arcs, arcs.tails)
        heads = self._vertices(arcs, arcs.heads)
        by_flow = used[np.argsort(x[used], kind="stable")]
        heaviest = dict(zip(tails[by_flow].tolist(), by_flow.tolist(), strict=True))
        table = self._items.table
        paths = {}
        for root in np.unique(tails[arcs.tails == table["root"][arcs.items]]).tolist():
            path = [heaviest[root]]
            while arcs.actions[path[-1]] != NONE:
                path.append(heaviest[heads[path[-1]]])
            paths[arcs.items[path[0]]] = path
        chosen = [arc for path in paths.values() for arc in path]
        found = self._items.with_arcs(self._programme._present.paths, arcs.columns[np.array(chosen, int)])
        return found._replace(layers=found.layers[table["first_mate"]])


def stretches(instance: Instance) -> tuple[Ints, Floats]:
    """By row: the number of its stretch, and how many typical actions 1 of that adds to its bound.

    An expected limit's bounds stretch together and in proportion. Each certain row has a stretch of its own.
    """
    model = instance.model
    rows = np.arange(len(model.rows))
    _, numbers = np.unique(np.where(model.is_expected, ~model.limit_of, rows), return_inverse=True)
    bounds = np.where(np.isfinite(instance.bounds), instance.bounds, 0.0)
    largest = np.zeros(len(rows))
    np.maximum.at(largest, numbers, bounds)
    shares = np.divide(bounds, largest[numbers], out=np.ones(len(rows)), where=largest[numbers] > 0)
    return numbers, np.maximum(shares, 1e-3)


def stretch_of(instance: Instance, levels: Floats) -> Floats:
    """The least stretches under which these levels are within the bounds."""
    numbers, shares = stretches(instance)
    found = np.zeros(numbers.max() + 1)
    np.maximum.at(found, numbers, (levels - instance.bounds) / instance.typical_amounts / shares)
    return found


def _matrix(values: Floats | float, rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csc_array:
    return sparse.csc_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=shape)
