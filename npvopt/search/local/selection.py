"""Selects the best set of moves by a mixed-integer linear programme (MILP), taking their effects to add up.

With x[m] the number of times that move m is made, z[s] = 1 or -1 where set-up s is opened or closed, and e[k] the
excess over limit k on risk:

    maximise    sum of gain[m] x[m]  -  sum of cost[s] z[s]  -  a large cost on each e[k]
    subject to  sum of usage[r, m] x[m] + sum of usage[r, s] z[s] <= room[r]     for each crew and budget r
                sum of takes[g, m] x[m] <= size[g]                               for each group g of twins
                jobs[s, g] + sum of jobs[s, g, m] x[m] <= size[g] (open[s] + z[s])
                sum of risk[k, m] x[m] - e[k] <= slack[k]                        for the regret and the CVaR

This is a very large-scale neighbourhood of compounded moves (Ahuja, Ergun, Orlin and Punnen, Discrete Applied
Mathematics 123, 2002).
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse, special

from npvopt.estimate.sampling import Sampling
from npvopt.search.local.moves import made
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.risk import Risk, Score
from npvopt.search.scoring.scorer import CVAR, MEAN, MEAN_NOISE, REGRET, REGRET_NOISE, SETUPS
from npvopt.search.space.constraints import SETUP, Resource
from npvopt.search.space.decisions import Candidate, Move
from npvopt.support.highs import solve

# Gains are scaled to at most 1, so this puts meeting a limit before any gain.
_EXCESS_COST = 1e3
# The gains are only estimates, so the solver's slower ways to prove or perfect a set are off.
_SOLVER = {"mip_pool_soft_limit": 1, "mip_lp_age_limit": 1, "mip_pscost_minreliable": 0}
_SOLVER |= {f"mip_heuristic_run_{name}": False for name in ("rins", "root_reduced_cost", "feasibility_jump")}


class Selection:
    """Scores the moves on a level's points, and builds the programme. Its first variables are the moves."""

    def __init__(self, run: SearchState, level: Sampling, base: Candidate, moves: list[Move], risk: Risk) -> None:
        self._run, self._base, self._moves = run, base, moves
        table, self._twins = run.table(level, base, [(), *moves]), run.choices.twins(base)
        now, self._scores, changes = table[0], table[1:], table[1:] - table[0]
        self.risk = risk = risk.calibrated(Score(*now[:3]), run.score(run.levels[-1], [base])[0], level.points)
        self._scale = float(np.abs(changes[:, MEAN]).max()) or 1.0
        self._stake = run.stake(Score(*now[:3])) / self._scale
        self._usage = run.constraints.usage(base)
        self._changes = [run.constraints.change(base, move) for move in moves]
        self._fitting = [i for i, change in enumerate(self._changes) if run.constraints.admits(self._usage, change)]
        self._limits: dict[Any, float] = {}
        self._columns: list[dict[Any, float]] = []
        self._variables: list[tuple[float, float, float]] = []  # Each one's cost and bounds.
        self._users = defaultdict[Resource, dict[int, int]](dict)  # A set-up's jobs now, by group of twins.
        for move, change, row in zip(moves, self._changes, changes.tolist(), strict=True):
            # A trifle for each action settles ties in favour of doing less.
            trifle = 1e-5 * sum(len(choice) - len(base[index]) + 0.1 for index, choice in move)
            gain, most = (row[MEAN] - row[SETUPS]) / self._scale, len(self._twins[move[0][0]]) if len(move) == 1 else 1
            self._add(self._spending(change) | self._taking(move), trifle - gain, 0, most)
        for setup, users in self._users.items():
            self._add_setup(setup, users)
        if risk.max_regret is not None:
            self._add_risk("regret", changes[:, REGRET], risk.max_regret - now[REGRET])
        if risk.min_cvar is not None:
            money = abs(risk.min_cvar) + abs(now[MEAN]) + self._scale
            self._add_risk("cvar", -changes[:, CVAR] / money, (now[CVAR] - risk.min_cvar) / money)
        self._row_of = {key: row for row, key in enumerate(self._limits)}
        entries = ((x, self._row_of[key], j) for j, column in enumerate(self._columns) for key, x in column.items())
        values, *places = zip(*entries, strict=True)
        self._matrix = sparse.csr_array((np.array(values, float), places), (len(self._limits), len(self._columns)))
        self._costs, self._lower, self._upper = np.transpose(self._variables)

    def _add(self, column: dict[Any, float], cost: float, lower: float, upper: float) -> None:
        self._columns.append(column)
        self._variables.append((cost, lower, upper))

    def _spending(self, amounts: dict[Resource, float]) -> dict[Any, float]:
        """Entries in the rows of the crews and budgets, as shares of them."""
        column = {}
        for resource, amount in amounts.items():
            if resource.kind != SETUP:
                capacity = self._run.constraints.capacity(resource)
                self._limits[resource] = max(capacity - self._usage.get(resource, 0), 0) / (capacity or 1)
                column[resource] = amount / (capacity or 1)
        return column

    def _taking(self, move: Move) -> dict[Any, float]:
        """A move's entries in the rows of the twins and of their set-ups."""
        column: Counter[Any] = Counter()
        for index, choice in move:
            group, now = self._twins[index], self._run.constraints.setups(index, self._base[index])
            then = self._run.constraints.setups(index, choice)
            self._limits[group[0]] = len(group)
            column[group[0]] += 1
            for setup in (*now, *(each for each in then if each not in now)):
                self._users[setup][group[0]] = len(group) * (setup in now)
                column[setup, group[0]] += (setup in then) - (setup in now)
        return dict(column)

    def _add_setup(self, setup: Resource, users: dict[int, int]) -> None:
        constraints, jobs = self._run.constraints, self._usage.get(setup, 0)
        column = self._spending(dict(constraints.setup_spend(setup)))
        for first, own in users.items():
            column[setup, first] = -len(self._twins[first])
            self._limits[setup, first] = len(self._twins[first]) * (jobs > 0) - own
        can_close = 0 < jobs == sum(users.values())
        self._add(column, constraints.setup_value([setup]) / self._scale, -can_close, jobs == 0)

    def _add_risk(self, name: str, changes: np.ndarray, slack: float) -> None:
        for column, change in zip(self._columns, changes.tolist(), strict=False):
            column[name] = change
        self._limits[name] = slack
        self._add({name: -1}, _EXCESS_COST, 0, math.inf)

    def singles(self, count: int) -> list[int]:
        """The best moves that fit on their own. Their scores are exact, where a sum of effects is not."""
        scores = self._scores[:, :3].tolist()
        return sorted(self._fitting, key=lambda i: (self.risk.rank(Score(*scores[i])), self._costs[i]))[:count]

    def _within_noise(self, count: int) -> list[int]:
        """Single moves by gain times the chance of keeping the regret limit. A price on regret hides small ones."""
        if self.risk.max_regret is None:
            return []
        errors = (self.risk.max_regret - self._scores[:, REGRET]) / (self._scores[:, REGRET_NOISE] + 1e-9)
        gains = -self._costs[: len(errors)] * special.ndtr(errors)
        return sorted((i for i in self._fitting if gains[i] > 0), key=lambda i: -gains[i])[:count]

    def shortlist(self, count: int) -> list[Move]:
        """The moves that more points are likeliest to show worthwhile, at the prices that the limits put on things."""
        size = len(self._moves)
        relaxed = solve(self._costs, self._matrix, -math.inf, list(self._limits.values()), self._lower, self._upper)
        assert relaxed is not None, "making no move keeps every row"
        shortfall = np.maximum(self._costs - self._matrix.T @ relaxed.duals, 0.0)[:size]
        regret_price = relaxed.duals[self._row_of["regret"]] if "regret" in self._row_of else 0.0
        noise = np.hypot(self._scores[:, MEAN_NOISE] / self._scale, regret_price * self._scores[:, REGRET_NOISE])
        noise = self._run.parameters.descent.noise_left * noise + 1e-9
        # The logarithm of the expected improvement, by a bound that holds far into the tail.
        promise = np.log(noise) + special.log_ndtr(-shortfall / noise) - np.log1p(shortfall / noise)
        sure = [*self.singles(max(count // 8, 2)), *self._within_noise(count // 4)]
        promise[[*np.flatnonzero(relaxed.x[:size] > 1e-6), *sure]] = math.inf
        count = max(count, int(np.isposinf(promise).sum()))
        return [self._moves[index] for index in sorted(np.argsort(-promise, kind="stable")[:count].tolist())]

    def solutions(self) -> Iterator[tuple[Candidate, float]]:
        """The best set and its expected gain, then the same with ever fewer moves in a pool.

        Moves in one pool do not quite add up, so the smaller sets are the safer ones.
        """
        run, size, tuning, cap = self._run, len(self._moves), self._run.parameters.descent, math.inf
        pools = [run.choices.decisions[move[0][0]].pool for move in self._moves]
        by_pool = sparse.csr_array((np.ones(size), (pools, range(size))), (max(pools) + 1, len(self._costs)))
        matrix, whole = sparse.vstack([self._matrix, by_pool]), np.isfinite(self._upper)
        options = _SOLVER | {"mip_abs_gap": min(tuning.worthwhile * self._stake / 2, 0.2)}
        late = partial(run.clock.passed, run.clock.search_ends)
        while cap >= 1:
            limits = [*self._limits.values(), *[cap] * by_pool.shape[0]]
            # A limit on nodes, never on seconds, keeps the answer the same on every machine.
            programme = self._costs, matrix, -math.inf, limits, self._lower, self._upper, whole
            found = solve(*programme, nodes=1, gap=tuning.solver_gap, stop=late, options=options)
            run.watch_clock()
            if found is None or found.x is None:
                return
            counts = np.rint(found.x).astype(int) * whole
            chosen = [self._moves[index] for index in np.repeat(range(size), counts[:size]).tolist()]
            gain = -float(self._costs @ counts) * self._scale
            yield run.constraints.repaired(made(self._base, self._twins, chosen)), gain
            most = int(np.bincount(pools, counts[:size]).max())
            cap = most - 1 if most <= 3 else (most + 1) // 2 if most <= 12 else most // 3
