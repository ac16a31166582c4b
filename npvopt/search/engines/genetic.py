"""The pymoo engine: a genetic algorithm whose crossover and mutation know a plan's structure.

With two objectives it is NSGA-II (Deb, Pratap, Agarwal and Meyarivan, IEEE Transactions on Evolutionary Computation 6,
2002). The operators work on candidates, so pymoo's vector is one number, which stands for a candidate.
"""

from collections.abc import Iterable, Sequence
from random import Random
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from npvopt.search.local.variation import Variation
from npvopt.search.run.evaluator import SHALLOW, Evaluator
from npvopt.search.run.session import Session
from npvopt.search.space.decisions import Candidate


class _NumberedCandidates(Problem):
    """Candidates that differ only by twins get the same number."""

    def __init__(self, session: Session, evaluator: Evaluator, objectives: int, random: Random) -> None:
        super().__init__(n_var=1, n_obj=objectives, n_ieq_constr=1, xl=0, xu=np.inf)
        self.random = random
        self.tuning = session.parameters.engines
        self.variation = Variation(session.constraints, session.parameters, random)
        self._choices = session.choices
        self._evaluator = evaluator
        self._numbers: dict[Candidate, int] = {}

    def vectors(self, candidates: Iterable[Candidate]) -> np.ndarray:
        canonical = map(self._choices.canonical, candidates)
        return np.array([[self._numbers.setdefault(each, len(self._numbers))] for each in canonical])

    def candidates(self, vectors: np.ndarray) -> list[Candidate]:
        known = list(self._numbers)
        return [known[int(number)] for number in vectors.flat]

    def _evaluate(self, vectors: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self._evaluator.scores(self._evaluator.samples[SHALLOW], self.candidates(vectors))
        out["F"] = np.array([(-score.mean_npv, score.regret)[: self.n_obj] for score in scores])
        out["G"] = np.array([[self._evaluator.target.violation(score)] for score in scores])


class _PoolCrossover(Crossover):
    def _do(self, problem: _NumberedCandidates, parents: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        firsts, seconds = map(problem.candidates, parents)
        return problem.vectors(map(problem.variation.crossed, firsts, seconds))[None]


class _MoveMutation(Mutation):
    def _do(self, problem: _NumberedCandidates, vectors: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        mutants = []
        for parent in problem.candidates(vectors):
            mutants.append(problem.variation.mutated(parent, problem.random.choice(problem.tuning.mutation_counts)))
        return problem.vectors(mutants)


def _algorithm(objectives: int) -> Any:
    if objectives == 1:
        return GA
    from pymoo.algorithms.moo.nsga2 import NSGA2  # It is slow to import.

    return NSGA2


def evolve(
    session: Session, evaluator: Evaluator, objectives: int, elite: Sequence[Candidate], random: Random
) -> tuple[Candidate, ...]:
    """A few generations from the `elite` and their mutants. Returns the last, best first, or its front."""
    tuning = session.parameters.engines
    problem = _NumberedCandidates(session, evaluator, objectives, random)
    size = tuning.population * objectives
    founders = list(elite[: int(size * tuning.elite_share)])
    for _ in range(2 * len(founders)):
        parent = random.choice(elite)
        founders.append(problem.variation.mutated(parent, random.randint(1, tuning.most_first_mutations)))
    algorithm = _algorithm(objectives)(
        pop_size=size,
        sampling=problem.vectors(founders[:size]),
        crossover=_PoolCrossover(n_parents=2, n_offsprings=1, prob=tuning.crossover),
        mutation=_MoveMutation(prob=tuning.mutation),
    )
    algorithm.mating.n_max_iterations = tuning.mating_attempts

    # A child needs about one pool simulated.
    child_lives = evaluator.samples[SHALLOW].points * session.sizes.history_lives / len(session.fleet.pools)
    affordable = round(tuning.epoch_lives / (tuning.population * child_lives))
    generations = min(max(affordable, tuning.fewest_generations), tuning.most_generations)
    result = minimize(problem, algorithm, ("n_gen", generations), seed=random.getrandbits(31), copy_algorithm=False)
    chosen = result.pop if objectives == 1 else result.opt
    return () if chosen is None else tuple(problem.candidates(chosen.get("X")))
