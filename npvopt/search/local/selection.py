"""Selects the best set of moves by a mixed-integer linear programme, taking their effects to add up.

With x[m] the number of times that move m is made, z[s] = 1 or -1 where set-up s is opened or closed, and e[k] the
excess of measure k over its bound:

    maximise    sum of gain[m] x[m]  -  sum of cost[s] z[s]  -  a large penalty on each e[k]
    subject to  sum of usage[r, m] x[m] + sum of usage[r, s] z[s] <= room[r]     for each row r of a certain limit
                sum of takes[g, m] x[m] <= size[g]                               for each group g of twins
                jobs[s, g] + sum of jobs[s, g, m] x[m] <= size[g] (open[s] + z[s])
                sum of change[k, m] x[m] - e[k] <= slack[k]                      for each measure k with a bound

This is a very large-scale neighbourhood of compounded moves (Ahuja, Ergun, Orlin and Punnen, Discrete Applied
Mathematics 123, 2002).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from npvopt.search.local.moves import after_moves
from npvopt.search.parameters import SelectionParameters
from npvopt.search.scoring.scorer import MoveScore
from npvopt.search.scoring.scores import ScoreTarget
from npvopt.search.space.constraints import Constraints, Resource, Setup
from npvopt.search.space.decisions import Candidate, Move
from npvopt.support.arrays import Floats
from npvopt.support.highs import SolverError, solve

# The gains are only estimates, so the solver's slower ways to prove or perfect a set are off.
_SOLVER_OPTIONS = {
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
# Keeps a ratio to the noise finite where there is none.
_LEAST_NOISE = 1e-9
# A variable under this is 0 but for the solver's rounding.
_ZERO = 1e-6
# A move that changes a choice without adding to it counts as this much of an action.
_CHANGE_AS_ACTIONS = 0.1


class Compound(NamedTuple):
    """The candidate after a set of moves, and the sum of their gains."""

    candidate: Candidate
    promise: float


class _Variable(NamedTuple):
    entries: dict[Hashable, float]  # By the name of the row.
    cost: float
    lower: float
    upper: float


class MoveSelection:
    """The programme for some moves that were scored on one sample. Its first variables are the moves."""

    def __init__(
        self,
        constraints: Constraints,
        base: Candidate,
        base_score: MoveScore,
        moves: Mapping[Move, MoveScore],
        target: ScoreTarget,
        parameters: SelectionParameters,
    ) -> None:
        self.target = target
        self._constraints = constraints
        self._base = base
        self._tuning = parameters
        self._moves = list(moves)
        self._scored = list(moves.values())
        self._twins = constraints.choices.twins(base)
        self._usage = constraints.usage(base)
        # The largest change in the mean is the programme's unit of money.
        self._money = max(abs(each.score.mean_npv - base_score.score.mean_npv) for each in self._scored) or 1.0
        self._row_bounds: dict[Hashable, float] = {}
        self._variables: list[_Variable] = []
        self._fitting: list[int] = []
        # For each set-up that a move touches, its jobs today in each group of twins.
        self._setup_jobs: dict[Setup, dict[int, int]] = defaultdict(dict)

        for move, scored in moves.items():
            self._add_move(move, gain=scored.mean_before_setups - base_score.mean_before_setups)
        for setup, jobs in self._setup_jobs.items():
            self._add_setup(setup, jobs)
        for measure in target.limited:
            self._add_measure(measure, now=base_score.score.measures[measure])

        self._row_of = {name: row for row, name in enumerate(self._row_bounds)}
        self._matrix = self._as_matrix()
        self._costs = np.array([variable.cost for variable in self._variables])
        self._lower = np.array([variable.lower for variable in self._variables], float)
        self._upper = np.array([variable.upper for variable in self._variables], float)

    def _add_move(self, move: Move, gain: float) -> None:
        change = self._constraints.change(self._base, move)
        if self._constraints.admits(self._usage, change):
            self._fitting.append(len(self._variables))
        added = sum(len(choice) - len(self._base[index]) + _CHANGE_AS_ACTIONS for index, choice in move)
        first_decision, _ = move[0]
        variable = _Variable(
            entries=self._limit_entries(change) | self._twin_entries(move),
            cost=self._tuning.action_penalty * added - gain / self._money,
            lower=0,
            upper=len(self._twins[first_decision]) if len(move) == 1 else 1,
        )
        self._variables.append(variable)

    def _limit_entries(self, amounts: Mapping[Resource, float]) -> dict[Hashable, float]:
        """Entries in the rows of the certain limits, as shares of their bounds."""
        entries: dict[Hashable, float] = {}
        for resource, amount in amounts.items():
            capacity = self._constraints.capacity(resource)
            if capacity < math.inf:
                room = max(capacity - self._usage.get(resource, 0), 0)
                self._row_bounds["limit", resource] = room / (capacity or 1)
                entries["limit", resource] = amount / (capacity or 1)
        return entries

    def _twin_entries(self, move: Move) -> dict[Hashable, float]:
        """A move's entries in the rows of the twins and of their set-ups."""
        entries: dict[Hashable, float] = defaultdict(float)
        for index, choice in move:
            group = self._twins[index]
            self._row_bounds["twins", group[0]] = len(group)
            entries["twins", group[0]] += 1
            before = self._constraints.setups(index, self._base[index])
            after = self._constraints.setups(index, choice)
            for setup in dict.fromkeys([*before, *after]):
                self._setup_jobs[setup][group[0]] = len(group) if setup in before else 0
                entries["setup", setup, group[0]] += (setup in after) - (setup in before)
        return dict(entries)

    def _add_setup(self, setup: Setup, jobs_by_group: Mapping[int, int]) -> None:
        jobs = self._usage.get(setup, 0)
        entries = self._limit_entries(self._constraints.setup_usage(setup))
        for group, own_jobs in jobs_by_group.items():
            size = len(self._twins[group])
            entries["setup", setup, group] = -size
            self._row_bounds["setup", setup, group] = (size if jobs else 0) - own_jobs
        # It stays open for any job that no move can take away.
        can_close = 0 < jobs == sum(jobs_by_group.values())
        variable = _Variable(
            entries=entries,
            cost=self._constraints.setup_value(setup) / self._money,
            lower=-1 if can_close else 0,
            upper=0 if jobs else 1,
        )
        self._variables.append(variable)

    def _add_measure(self, measure: int, now: float) -> None:
        scale = self.target.scales[measure]
        for variable, scored in zip(self._variables, self._scored, strict=False):
            change = scored.score.measures[measure] - now
            if change:
                variable.entries["measure", measure] = change / scale
        self._row_bounds["measure", measure] = (self.target.bounds[measure] - now) / scale
        excess = _Variable({("measure", measure): -1}, cost=self._tuning.excess_penalty, lower=0, upper=math.inf)
        self._variables.append(excess)

    def _as_matrix(self) -> sparse.csr_array:
        values = [value for variable in self._variables for value in variable.entries.values()]
        rows = [self._row_of[name] for variable in self._variables for name in variable.entries]
        columns = [column for column, variable in enumerate(self._variables) for _ in variable.entries]
        shape = (len(self._row_of), len(self._variables))
        return sparse.csr_array((np.array(values, float), (rows, columns)), shape=shape)

    def best_singles(self, count: int) -> list[Move]:
        """The best moves that fit on their own. Their scores are exact, where a sum of effects is not."""
        return [self._moves[index] for index in self._best_singles(count)]

    def _best_singles(self, count: int) -> list[int]:
        return sorted(self._fitting, key=lambda i: (self.target.rank(self._scored[i].score), self._costs[i]))[:count]

    def _likely_safe(self, count: int, errors: Floats) -> list[int]:
        """Single moves by their gain times their chance of keeping the limits. A price on risk hides small ones."""
        limited = list(self.target.limited)
        if not limited:
            return []
        measures = np.array([each.score.measures for each in self._scored])
        slack = (np.array(self.target.bounds) - measures)[:, limited]
        chances = special.ndtr(slack / (errors[:, limited] + _LEAST_NOISE)).prod(axis=1)
        gains = -self._costs[: len(self._moves)] * chances
        gaining = [index for index in self._fitting if gains[index] > 0]
        return sorted(gaining, key=lambda index: -gains[index])[:count]

    def _relaxation(self) -> tuple[Floats, Floats]:
        """The amount of each variable, and each row's dual. If the solver fails, no move is made and no row priced."""
        row_bounds = list(self._row_bounds.values())
        with suppress(SolverError):
            relaxed = solve(self._costs, self._matrix, -math.inf, row_bounds, self._lower, self._upper)
            if relaxed is not None and relaxed.optimal:
                return relaxed.x, relaxed.duals
        return np.zeros(len(self._costs)), np.zeros(len(row_bounds))

    def shortlist(self) -> list[Move]:
        """The moves that more points are likeliest to show worthwhile, at the prices that the limits put on things."""
        tuning = self._tuning
        size = len(self._moves)
        count = max(int(size * tuning.survivors), min(tuning.shortest_list, size // 2 + 1))
        amounts, duals = self._relaxation()
        reduced_costs = np.maximum(self._costs - self._matrix.T @ duals, 0.0)[:size]

        errors = np.array([each.errors.measures for each in self._scored])
        variance = np.square([each.errors.mean_npv / self._money for each in self._scored])
        for measure in self.target.limited:
            price = duals[self._row_of["measure", measure]] / self.target.scales[measure]
            variance += np.square(price * errors[:, measure])
        noise = tuning.noise_left * np.sqrt(variance) + _LEAST_NOISE
        # The logarithm of the expected improvement, by a bound that holds far into the tail.
        promise = np.log(noise) + special.log_ndtr(-reduced_costs / noise) - np.log1p(reduced_costs / noise)

        promise[amounts[:size] > _ZERO] = math.inf
        promise[self._best_singles(max(int(count * tuning.best_singles), 2))] = math.inf
        promise[self._likely_safe(int(count * tuning.likely_safe), errors)] = math.inf
        count = max(count, int(np.isposinf(promise).sum()))
        chosen = np.argsort(-promise, kind="stable")[:count]
        return [self._moves[index] for index in sorted(chosen.tolist())]

    def compounds(self, negligible: float, stop: Callable[[], bool] | None = None) -> Iterator[Compound]:
        """The best set of moves, then the same with ever fewer in a pool. A `negligible` gain is not looked for.

        Moves in one pool do not quite add up, so the smaller sets are the safer ones.
        """
        size = len(self._moves)
        decisions = self._constraints.choices.decisions
        pools = [decisions[move[0][0]].pool for move in self._moves]
        by_pool = sparse.csr_array((np.ones(size), (pools, range(size))), shape=(max(pools) + 1, len(self._costs)))
        matrix = sparse.vstack([self._matrix, by_pool])
        is_whole = np.isfinite(self._upper)
        options = _SOLVER_OPTIONS | {"mip_abs_gap": min(negligible / self._money, self._tuning.largest_gap)}
        most_in_a_pool = math.inf
        while most_in_a_pool >= 1:
            # A limit on nodes, never on seconds, keeps the answer the same on every machine.
            found = solve(
                self._costs,
                matrix,
                row_lower=-math.inf,
                row_upper=[*self._row_bounds.values(), *[most_in_a_pool] * by_pool.shape[0]],
                lower=self._lower,
                upper=self._upper,
                integer=is_whole,
                nodes=1,
                gap=self._tuning.solver_gap,
                stop=stop,
                options=options,
            )
            if found is None or found.x is None:
                return
            counts = np.rint(found.x).astype(int) * is_whole
            yield Compound(self._after(counts[:size].tolist()), promise=-float(self._costs @ counts) * self._money)
            most_in_a_pool = _fewer(int(np.bincount(pools, weights=counts[:size]).max()))

    def _after(self, counts: Sequence[int]) -> Candidate:
        chosen = [move for move, count in zip(self._moves, counts, strict=True) for _ in range(count)]
        return self._constraints.repaired(after_moves(self._base, self._twins, chosen))


def _fewer(moves: int) -> int:
    """The next size of set to try: a third of many, half of some, and one less than a few."""
    if moves > 12:
        return moves // 3
    if moves > 3:
        return (moves + 1) // 2
    return moves - 1
