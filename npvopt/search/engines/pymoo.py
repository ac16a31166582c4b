"""pymoo: the problem for any algorithm, and the genetic algorithm that knows a plan's structure."""

from collections.abc import Iterable, Sequence
from functools import partial
from random import Random
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from npvopt.search.local.perturbation import crossed, mutated
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.objective import Objective, engine_risk
from npvopt.search.scoring.risk import Score
from npvopt.search.space.decisions import Candidate
from npvopt.support.options import whole_number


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
        self._objective, self._risk = objective, engine_risk(objective.study, objectives, max_regret)
        space, limits = objective.space, len(self._risk.constraints(Score(0, 0, 0)))
        super().__init__(len(space.names), objectives, limits, xl=space.lower, xu=space.upper, vtype=int)

    def _evaluate(self, vectors: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self._objective.batch(vectors)
        out["F"] = _costs(scores, self.n_obj == 2)
        if self.n_ieq_constr:
            out["G"] = np.array([list(self._risk.constraints(score).values()) for score in scores])


class _Epoch(Problem):
    """The operators work on candidates, so pymoo's vector only numbers one. Plans that differ by twins are the same."""

    def __init__(self, run: SearchState, two_objectives: bool, random: Random) -> None:
        super().__init__(1, 1 + two_objectives, 1, xl=0, xu=np.inf)
        self.run, self.random = run, random
        self._numbers: dict[Candidate, int] = {}

    def vectors(self, candidates: Iterable[Candidate]) -> np.ndarray:
        canonical = map(self.run.choices.canonical, candidates)
        return np.array([[self._numbers.setdefault(each, len(self._numbers))] for each in canonical])

    def candidates(self, vectors: np.ndarray) -> list[Candidate]:
        known = list(self._numbers)
        return [known[int(number)] for number in vectors.flat]

    def _evaluate(self, vectors: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self.run.score(self.run.levels[1], self.candidates(vectors))
        out["F"] = _costs(scores, self.n_obj == 2)
        out["G"] = np.array([[self.run.target.violation(score)] for score in scores])


class _Crossover(Crossover):
    def _do(self, problem: _Epoch, parents: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        pairs = zip(*map(problem.candidates, parents), strict=True)
        return problem.vectors(crossed(problem.run, first, second, problem.random) for first, second in pairs)[None]


class _Mutation(Mutation):
    def _do(self, problem: _Epoch, vectors: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        run, random, parents = problem.run, problem.random, problem.candidates(vectors)
        return problem.vectors(mutated(run, each, random.choice((1, 1, 2)), random) for each in parents)


def _algorithm(two_objectives: bool) -> Any:
    if not two_objectives:
        return GA
    from pymoo.algorithms.moo.nsga2 import NSGA2  # It is slow to import.

    return NSGA2


class PymooEngine:
    """Each epoch is a short run of a new algorithm, so that none has to be stored."""

    def __init__(self, run: SearchState, two_objectives: bool) -> None:
        self._run, self._two_objectives = run, two_objectives

    def explore(self, elite: Sequence[Candidate]) -> Sequence[Candidate]:
        return self._run.round(partial(self._epoch, elite))

    def record(self, candidates: Sequence[Candidate]) -> None:
        """pymoo keeps no record."""

    def _epoch(self, elite: Sequence[Candidate], random: Random) -> tuple[Candidate, ...]:
        run, tuning, (fewest, most) = self._run, self._run.parameters.engines, self._run.parameters.engines.generations
        problem, size = _Epoch(run, self._two_objectives, random), tuning.population * (1 + self._two_objectives)
        first = list(elite[: size * 3 // 4])
        first += [mutated(run, random.choice(elite), random.randint(1, 5), random) for _ in first + first]
        lives = tuning.population * run.levels[1].points * run.history_lives / len(run.fleet.pools)
        operators = {"crossover": _Crossover(2, 1, prob=0.6), "mutation": _Mutation(prob=0.9)}
        algorithm = _algorithm(self._two_objectives)(size, problem.vectors(first[:size]), **operators)
        # In a small space there may be nothing new to find.
        algorithm.mating.n_max_iterations = 3
        end = "n_gen", min(max(round(tuning.epoch_lives / lives), fewest), most)
        result = minimize(problem, algorithm, end, seed=random.getrandbits(31), copy_algorithm=False)
        chosen = result.opt if self._two_objectives else result.pop
        return () if chosen is None else tuple(problem.candidates(chosen.get("X")))
