"""Selects the best set of moves by a mixed-integer linear programme (MILP), taking their effects to add up.

With x[m] the number of times that move m is made, and e[k] the excess over limit k on risk:

    maximise    sum of gain[m] x[m]  -  a large cost on each e[k]
    subject to  sum of usage[r, m] x[m] <= room[r]            for each date's crew and each year's budget r
                sum of takes[g, m] x[m] <= size[g]            for each group g of interchangeable decisions
                sum of risk[k, m] x[m] - e[k] <= slack[k]     for the regret and the CVaR
                x whole and at least 0, e at least 0

This is a very large-scale neighbourhood of compounded moves (Ahuja, Ergun, Orlin and Punnen, Discrete Applied
Mathematics 123, 2002).
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import highspy
import numpy as np
from scipy import optimize, sparse, special

from npvopt.search.local.moves import Move, made
from npvopt.search.local.patterns import pattern_rows
from npvopt.search.scoring.risk import Risk, Score
from npvopt.search.scoring.scorer import CVAR, MEAN, MEAN_NOISE, REGRET, REGRET_NOISE
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import Candidate

# Gains are scaled to at most 1, so this puts meeting a limit before any gain.
_EXCESS_COST = 1e3
# A limit on nodes, never on seconds, keeps the answer the same on every machine. The gains are only estimates, so
# the solver's slower ways to prove or perfect a set are off: they took several times as long, for little more.
_SOLVER = {
    "output_flag": False,
    "mip_max_nodes": 1,
    "mip_rel_gap": 0.02,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_SHARE_IN_GAP = 0.005
# Quasi-random points and conditioning leave about this much of plain Monte Carlo's noise.
_NOISE_LEFT = 0.5


class Selection:
    """`base` and `scores` are the candidate's row and the moves' rows in a table of scores."""

    def __init__(
        self,
        choices: Choices,
        candidate: Candidate,
        moves: Sequence[Move],
        base: np.ndarray,
        scores: np.ndarray,
        risk: Risk,
    ) -> None:
        self._choices, self._candidate, self._moves, self._scores, self._risk = choices, candidate, moves, scores, risk
        self._gains = gains = scores[:, MEAN] - base[MEAN]
        self._scale = float(np.abs(gains).max()) or 1.0
        self._room = choices.resources.room(candidate)
        self._usage = [self._usage_of(move) for move in moves]
        self._most = np.array([len(move.takes[0][0]) if move.repeats else 1 for move in moves])
        self._pools = np.array([move.pool for move in moves])
        shared, room = self._shared_rows()
        # Each limit on risk is a row with a variable of its own for the excess.
        risks, slack = [], []
        if risk.max_regret is not None:
            risks.append(scores[:, REGRET] - base[REGRET])
            slack.append(risk.max_regret - base[REGRET])
        if risk.min_cvar is not None:
            money = abs(risk.min_cvar) + abs(base[MEAN]) + self._scale
            risks.append((base[CVAR] - scores[:, CVAR]) / money)
            slack.append((base[CVAR] - risk.min_cvar) / money)
        counts, shares, pattern_limits = pattern_rows(choices, candidate, moves)
        rows = sparse.vstack([sparse.csr_array(np.reshape(risks, (-1, len(moves)))), shared, counts])
        others = sparse.block_diag([-sparse.eye_array(len(risks) + len(room), len(risks)), shares])
        self._matrix = sparse.hstack([rows, others, np.zeros((rows.shape[0], 1))], format="csr")
        self._limits = np.array([*slack, *room, *pattern_limits])
        # A trifle for each action settles ties in favour of doing less.
        trifles = [1e-5 * sum(len(new) - len(candidate[m.pool][i]) + 0.1 for i, new in m.changes) for m in moves]
        # A last variable, always 1, adds a little of the plan's worth, so that the solver chases no crumbs.
        constant = min(_SHARE_IN_GAP * abs(base[MEAN]) / self._scale, 10.0)
        self._costs = np.array(
            [*(trifles - gains / self._scale), *[_EXCESS_COST] * len(risks), *np.zeros(shares.shape[1]), -constant]
        )
        self._upper = np.array([*self._most, *[math.inf] * len(risks), *np.ones(shares.shape[1]), 1])

    def _usage_of(self, move: Move) -> dict[int, float]:
        usage: dict[int, float] = defaultdict(float)
        for index, choice in move.changes if self._room else ():
            decision = self._choices.decisions[move.pool][index]
            for sign, actions in ((1, choice), (-1, self._candidate[move.pool][index])):
                for resource, amount in self._choices.resources.usage(decision, actions):
                    usage[resource] += sign * amount
        return usage

    def _shared_rows(self) -> tuple[sparse.csr_array, list[float]]:
        """A row for each resource, as a share of it, and for each group of decisions."""
        sizes = [size or 1.0 for size in self._choices.resources.capacity]
        limits = [max(room, 0.0) / size for room, size in zip(self._room, sizes, strict=True)]
        entries, groups = [], dict[tuple[int, int], int]()
        for column, (move, usage) in enumerate(zip(self._moves, self._usage, strict=True)):
            entries += [(amount / sizes[row], row, column) for row, amount in usage.items()]
            for group, count in move.takes:
                if (move.pool, group[0]) not in groups:
                    groups[move.pool, group[0]] = len(limits)
                    limits.append(len(group))
                entries.append((count, groups[move.pool, group[0]], column))
        values, rows, columns = zip(*entries, strict=True)
        return sparse.csr_array((np.array(values, float), (rows, columns)), (len(limits), len(self._moves))), limits

    def singles(self, count: int, risk: Risk) -> list[int]:
        """The best moves that fit on their own. Their scores are exact, where a sum of effects is not."""
        fitting = [i for i, usage in enumerate(self._usage) if all(x <= self._room[r] for r, x in usage.items())]
        scores = self._scores[:, :3].tolist()
        return sorted(fitting, key=lambda index: (risk.rank(Score(*scores[index])), self._costs[index]))[:count]

    def safest(self, risk: Risk) -> list[Candidate]:
        """What the best single move within these limits gives, if there is one."""
        within = [index for index in self.singles(1, risk) if not risk.rank(Score(*self._scores[index, :3]))[0]]
        return [made(self._candidate, [self._moves[index]]) for index in within]

    def shortlist(self, count: int) -> list[Move]:
        """The moves that more points are likeliest to show worthwhile, at the prices that the limits put on things."""
        relaxed = optimize.linprog(self._costs[:-1], self._matrix[:, :-1], self._limits)
        size = len(self._moves)
        prices = -relaxed.ineqlin.marginals if relaxed.success else np.zeros(len(self._limits))
        shortfall = np.maximum(self._costs + self._matrix.T @ prices, 0.0)[:size]
        regret_price = prices[0] if self._risk.max_regret is not None else 0.0
        noise = np.hypot(self._scores[:, MEAN_NOISE] / self._scale, regret_price * self._scores[:, REGRET_NOISE])
        noise = _NOISE_LEFT * noise + 1e-9
        # The logarithm of the expected improvement, by a bound that holds far into the tail.
        z = shortfall / noise
        promise = np.log(noise) + special.log_ndtr(-z) - np.log1p(z)
        if relaxed.success:
            promise[relaxed.x[:size] > 1e-6] = math.inf
        promise[self.singles(max(count // 8, 2), self._risk)] = math.inf
        count = max(count, int(np.isposinf(promise).sum()))
        return [self._moves[index] for index in sorted(np.argsort(-promise, kind="stable")[:count].tolist())]

    def solutions(self) -> Iterator[tuple[Candidate, float]]:
        """The best set and its expected gain, then the same with ever fewer moves in a pool.

        Moves in one pool do not quite add up, so the smaller sets are the safer ones.
        """
        size, cap = len(self._moves), math.inf
        by_pool = sparse.csr_array(
            (np.ones(size), (self._pools, range(size))), (len(self._candidate), len(self._costs))
        )
        lower = np.zeros(len(self._costs))
        lower[-1] = 1
        rows, whole = sparse.vstack([self._matrix, by_pool], format="csc"), np.isfinite(self._upper).astype(np.int32)
        while cap >= 1:
            solver, limits = highspy.Highs(), np.append(self._limits, [cap] * len(self._candidate))
            for option, value in _SOLVER.items():
                solver.setOptionValue(option, value)
            sizes = len(lower), len(limits), rows.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0
            bounds = lower, self._upper, np.full(len(limits), -math.inf), limits
            solver.passModel(*sizes, self._costs, *bounds, rows.indptr, rows.indices, rows.data, whole)  # type: ignore[call-overload]
            solver.run()
            if not (solution := solver.getSolution()).value_valid:
                return
            counts = np.rint(solution.col_value[:size]).astype(int)
            chosen = [self._moves[index] for index in np.repeat(range(size), counts).tolist()]
            yield self._choices.resources.repaired(made(self._candidate, chosen)), float((self._gains * counts).sum())
            most = int(np.bincount(self._pools, counts).max())
            cap = most - 1 if most <= 3 else (most + 1) // 2 if most <= 12 else most // 3
