"""The objective, for searches of one's own."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.plan import Plan
from npvopt.model.reference import with_reference
from npvopt.model.study import Study
from npvopt.parallel.workers import Threads, thread_count
from npvopt.planner import LimitsConflict
from npvopt.search.proposals import Proposer
from npvopt.search.scoring.risk import Risk, Score, judging_sampling, regret_limit, study_risk
from npvopt.search.scoring.scorer import Scorer
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import difference
from npvopt.search.space.encoding import Space
from npvopt.support.errors import InputError
from npvopt.support.options import whole_number

# A candidate's NPVs are held whole.
_MOST_POINTS = 1 << 22


class Scores(list[Score]):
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


def engine_risk(study: Study, objectives: int, max_regret: float | None) -> Risk:
    """The limits that an engine gets as constraints. The study's on regret holds only if that is no objective."""
    return study_risk(study, regret_limit(max_regret, study.search.max_regret if objectives == 1 else None))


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
        study: Study,
        points: int = 4096,
        seed: int = 0,
        *,
        method: str = "raqmc",
        conditioning: bool = True,
        randomization: str = "scramble",
        threads: int | None = None,
        reference: Plan | None = None,
    ) -> None:
        points = whole_number("points", points, 1, _MOST_POINTS)
        self._sampling = judging_sampling(Sampling(method, points, seed, conditioning, randomization, "objective"))
        self.study = study = with_reference(study, reference)
        self._choices, self._workers = Choices(study), Threads(thread_count(threads))
        constraints, cvar = Constraints(self._choices), study.search.min_cvar
        self._proposer = Proposer(self._choices, constraints, self._workers.count)
        try:
            self._proposer.check_limits()
        except LimitsConflict as conflict:
            raise InputError(str(conflict)) from None
        self.space = Space(self._choices, constraints)
        self._scorer = Scorer(FleetSimulator(study), self._choices, constraints, cvar.level if cvar else 0.05)
        self._options: dict[str, Any] = {"method": method, "conditioning": conditioning}
        self._options |= {"randomization": randomization, "threads": threads}

    def __reduce__(self) -> tuple[Any, ...]:
        """Threads and caches stay behind."""
        return partial(Objective, self.study, self._sampling.points, self._sampling.seed, **self._options), ()

    def __deepcopy__(self, memo: object) -> "Objective":
        """pymoo copies its problem for each generation of a saved history."""
        return self

    def __call__(self, x: ArrayLike) -> Score:
        return self.batch([x])[0]

    def batch(self, vectors: Iterable[ArrayLike]) -> Scores:
        """A score for each row of `vectors`, on all the threads."""
        empty = self._choices.empty
        moves = [difference(empty, self._choices.canonical(self.space._candidate(x))) for x in vectors]
        batches = self._scorer.batches(self._workers, self._sampling, empty, moves)
        return Scores(Score(*row[:3]) for rows in batches for row in rows)

    def starts(self) -> np.ndarray:
        """Vectors to start a search from, one a row: the planner's plans, best first, then the study's own.

        The planner ignores the limits on risk.
        """
        return np.array([self.space._vector(each) for each in self._proposer.starts(self._proposer.propose())], int)
