"""pymoo: the problem for any algorithm, and the genetic algorithm that knows a plan's structure."""

from collections.abc import Sequence
from functools import partial
from random import Random
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from npvopt.model.options import whole_number
from npvopt.search.local.perturbation import crossed, mutated
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.objective import Objective, risk_limits
from npvopt.search.scoring.risk import Score
from npvopt.search.space.decisions import Candidate
from npvopt.search.space.encoding import Space


def _costs(scores: Sequence[Score], two_objectives: bool) -> np.ndarray:
    return np.array([(-score.mean_npv, score.regret)[: 1 + two_objectives] for score in scores])


class PymooProblem(Problem):
    """An `Objective` for any pymoo algorithm, on integers or floats.

    `F` is minus the mean NPV, and with `objectives=2` also the regret. `G` holds the excess over the study's
    `max_regret` (with one objective only) and the shortfall from its `min_cvar`, where it sets them.

    Args:
        objective: What scores the vectors.
        objectives: 1 for the mean NPV alone, 2 for the regret as well.
        max_regret: The limit on regret, in place of the study's. 1 lifts it.
    """

    def __init__(self, objective: Objective, *, objectives: int = 1, max_regret: float | None = None) -> None:
        objectives = whole_number("objectives", objectives, 1, 2)
        self._objective, self._constraints = objective, risk_limits(objective.study, objectives, max_regret)
        space = objective.space
        super().__init__(
            len(space.names), objectives, len(self._constraints), xl=space.lower, xu=space.upper, vtype=int
        )

    def _evaluate(self, vectors: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self._objective.batch(vectors)
        out["F"] = _costs(scores, self.n_obj == 2)
        if self._constraints:
            out["G"] = np.array([[each.excess(score) for each in self._constraints] for score in scores])


class _Epoch(Problem):
    def __init__(self, run: SearchState, space: Space, two_objectives: bool, random: Random) -> None:
        super().__init__(len(space.names), 1 + two_objectives, 1, xl=space.lower, xu=space.upper)
        self.run, self.random, self._space = run, random, space
        self._candidates: dict[bytes, Candidate] = {}

    def vector(self, candidate: Candidate) -> np.ndarray:
        """Canonical, so that pymoo sees the plans that differ only by their twins as duplicates."""
        candidate = self.run.choices.canonical(candidate)
        vector = self._space._vector(candidate)
        self._candidates[vector.tobytes()] = candidate
        return vector

    def candidate(self, vector: np.ndarray) -> Candidate:
        return self._candidates[vector.astype(int).tobytes()]

    def _evaluate(self, vectors: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self.run.score(self.run.levels[1], [self.candidate(vector) for vector in vectors])
        out["F"] = _costs(scores, self.n_obj == 2)
        out["G"] = np.array([[self.run.target.violation(score)] for score in scores])


class _Crossover(Crossover):
    def _do(self, problem: _Epoch, parents: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        pairs = [[problem.candidate(vector) for vector in pair] for pair in parents.swapaxes(0, 1)]
        return np.array([[problem.vector(crossed(problem.run, a, b, problem.random)) for a, b in pairs]])


class _Mutation(Mutation):
    def _do(self, problem: _Epoch, vectors: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        run, random = problem.run, problem.random
        return np.array(
            [problem.vector(mutated(run, problem.candidate(x), random.choice((1, 1, 2)), random)) for x in vectors]
        )


class PymooEngine:
    """Each epoch is a short run of a new algorithm, so that none has to be stored."""

    def __init__(self, run: SearchState, two_objectives: bool) -> None:
        self._run, self._space, self._two_objectives = run, Space(run.choices, run.constraints), two_objectives

    def explore(self, elite: Sequence[Candidate]) -> Sequence[Candidate]:
        return self._run.round(partial(self._epoch, elite))

    def record(self, candidates: Sequence[Candidate]) -> None:
        """pymoo keeps no record."""

    def _epoch(self, elite: Sequence[Candidate], random: Random) -> tuple[Candidate, ...]:
        run, tuning = self._run, self._run.parameters.engines
        problem = _Epoch(run, self._space, self._two_objectives, random)
        size = tuning.population * (1 + self._two_objectives)
        first = list(elite[: size * 3 // 4])
        first += [mutated(run, random.choice(elite), random.randint(1, 5), random) for _ in first + first]
        lives = tuning.population * run.levels[1].points * run.history_lives / len(run.fleet.pools)
        generations = min(max(round(tuning.epoch_lives / lives), tuning.generations[0]), tuning.generations[1])
        algorithm = (NSGA2 if self._two_objectives else GA)(
            pop_size=size,
            sampling=np.array([problem.vector(candidate) for candidate in first[:size]]),
            crossover=_Crossover(2, 1, prob=0.6),
            mutation=_Mutation(prob=0.9),
        )
        # In a small space there may be nothing new to find.
        algorithm.mating.n_max_iterations = 3
        result = minimize(problem, algorithm, ("n_gen", generations), seed=random.getrandbits(31), copy_algorithm=False)
        chosen = result.opt if self._two_objectives else result.pop
        return tuple(problem.candidate(each.X) for each in (() if chosen is None else chosen))
