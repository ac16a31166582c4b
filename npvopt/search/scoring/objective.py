"""The objective, for searches of one's own."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.levels import settle_limits
from npvopt.estimate.sampling import Sampling
from npvopt.model.arguments import PlanOrPath, StudyOrPath, given_study
from npvopt.model.fleet import Fleet
from npvopt.parallel.workers import Threads, thread_count
from npvopt.search.proposals import Proposer, Unplannable
from npvopt.search.scoring.scorer import Scorer
from npvopt.search.scoring.scores import Score
from npvopt.search.scoring.targets import require_random
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Candidate, difference
from npvopt.search.space.encoding import Space
from npvopt.support.errors import InputError
from npvopt.support.options import whole_number

# A candidate's NPVs are held whole.
_MOST_POINTS = 1 << 22
_USUAL_CVAR_LEVEL = 0.05


class VectorScore(NamedTuple):
    mean_npv: float
    regret: float
    cvar: float
    """The mean of the worst NPVs: the share that the study's `min_cvar` names, else 5%."""


class VectorScores(list[VectorScore]):
    """A list of scores, whose `mean_npv`, `regret` and `cvar` are arrays."""

    @property
    def mean_npv(self) -> np.ndarray:
        return np.array([score.mean_npv for score in self])

    @property
    def regret(self) -> np.ndarray:
        return np.array([score.regret for score in self])

    @property
    def cvar(self) -> np.ndarray:
        return np.array([score.cvar for score in self])


class Objective:
    """Scores decision vectors, all on the same points, so that two scores differ by little but the plans.

    The best of many scores flatters its plan: `evaluate` it on its own points before trusting it.

    Args:
        study: The fleet and the limits that define `space`.
        points: The histories on which every vector is scored.
        seed: Which points.
        method: The estimator: "raqmc", "rqmc" or "mc".
        conditioning: Whether control variates reduce the noise of the mean.
        randomization: How Sobol points are randomised: "scramble" or "shift".
        threads: How many cores `batch` uses. By default all.
        reference: The plan in force today, in place of the study's. Every NPV is against it.
    """

    def __init__(
        self,
        study: StudyOrPath,
        points: int = 4096,
        seed: int = 0,
        *,
        method: str = "raqmc",
        conditioning: bool = True,
        randomization: str = "scramble",
        threads: int | None = None,
        reference: PlanOrPath | None = None,
    ) -> None:
        self._sampling = Sampling(
            method=method,
            points=whole_number("points", points, 1, _MOST_POINTS),
            seed=seed,
            conditioning=conditioning,
            randomization=randomization,
            stream="objective",
        )
        require_random(self._sampling)
        self._threads = threads
        self._workers = Threads(thread_count(threads))
        self.study = given_study(study, reference)
        self._fleet = settle_limits(Fleet(self.study))
        self._choices = Choices(self._fleet)
        constraints = Constraints(self._choices)
        self._proposer = Proposer(constraints, self._workers.count)
        try:
            self._proposer.check_fixed_entries()
            self._proposer.anchor_repairs()
        except Unplannable as conflict:
            raise InputError(str(conflict)) from None
        self.space = Space(constraints)
        self._simulator = FleetSimulator(self._fleet)
        cvar = self.study.search.min_cvar
        self._scorer = Scorer(self._simulator, constraints, cvar_level=cvar.level if cvar else _USUAL_CVAR_LEVEL)

    def __reduce__(self) -> tuple[Any, ...]:
        """Threads and caches stay behind."""
        rebuild = partial(
            Objective,
            self.study,
            points=self._sampling.points,
            seed=self._sampling.seed,
            method=self._sampling.method,
            conditioning=self._sampling.conditioning,
            randomization=self._sampling.randomization,
            threads=self._threads,
        )
        return rebuild, ()

    def __deepcopy__(self, memo: object) -> "Objective":
        """pymoo copies its problem for each generation of a saved history."""
        return self

    def __call__(self, x: ArrayLike) -> VectorScore:
        return self.batch([x])[0]

    def batch(self, vectors: Iterable[ArrayLike]) -> VectorScores:
        """A score for each row of `vectors`, on all the threads."""
        scores = self._scores([self.space._candidate(x) for x in vectors])
        return VectorScores(VectorScore(score.mean_npv, score.regret, score.cvar) for score in scores)

    def samples(self, x: ArrayLike) -> np.ndarray:
        """The NPV of each history under the plan of `x`. Entry `i` is the same future for every vector.

        They are raw, so their mean is noisier than the score's, which has control variates.
        """
        return self._samples(self.space._candidate(x))

    def starts(self) -> np.ndarray:
        """Vectors to start a search from, one a row: the planner's plans, best first, then the study's own.

        The planner ignores the limits on risk.
        """
        try:
            planned = self._proposer.propose().candidates
        except Unplannable:
            planned = ()
        return np.array([self.space._vector(each) for each in self._proposer.starts(planned)], int)

    def _scores(self, candidates: Iterable[Candidate]) -> list[Score]:
        empty = self._choices.empty
        moves = [difference(empty, self._choices.canonical(candidate)) for candidate in candidates]
        batches = self._scorer.batches(self._workers, self._sampling, empty, moves)
        return [each.score for batch in batches for each in batch]

    def _samples(self, candidate: Candidate) -> np.ndarray:
        return self._scorer.npvs(self._workers, self._sampling, self._choices.canonical(candidate))
