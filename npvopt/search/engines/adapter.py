"""What `PymooProblem` and `OptunaObjective` share: the value to maximise, and the constraints by name."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from npvopt.model.plan import Plan
from npvopt.search.scoring.objective import Objective
from npvopt.search.scoring.scores import Score
from npvopt.search.scoring.targets import measure_names, regret_limit, stated_target
from npvopt.search.space.decisions import Candidate
from npvopt.support.errors import InputError
from npvopt.support.options import whole_number

OfSamples = Callable[[np.ndarray, Plan], float]
"""A user's function of a plan's NPV in each history, and of the plan."""


class Appraisal(NamedTuple):
    value: float
    regret: float
    constraints: dict[str, float]  # Each is at most 0 where it is kept.


class Adapter:
    def __init__(
        self,
        objective: Objective,
        objectives: int,
        max_regret: float | None,
        value: OfSamples | None,
        constraints: Sequence[OfSamples],
    ) -> None:
        if not isinstance(objective, Objective):
            raise InputError(f"The objective is a {type(objective).__name__}. Give npvopt.Objective(study).")
        if value is not None and not callable(value):
            raise InputError(f"value is {value!r}: give a function of the samples and the plan.")
        if not isinstance(constraints, Sequence) or not all(map(callable, constraints)):
            raise InputError("constraints must be a list of functions, each of the samples and the plan.")
        self.objective = objective
        self.objectives = whole_number("objectives", objectives, 1, 2)
        self._value = value
        self._own_constraints = {f"constraints[{index}]": each for index, each in enumerate(constraints)}

        # The study's limit on regret holds only where the regret is no objective.
        study_limit = objective.study.search.max_regret if self.objectives == 1 else None
        rows = objective._simulator.rows
        self.target = stated_target(objective._fleet, rows, regret_limit(max_regret, study_limit))
        names = measure_names(objective._fleet, rows)
        self._measures = {names[index]: index for index in self.target.limited}

    @property
    def constraint_names(self) -> list[str]:
        return [*self._measures, *self._own_constraints]

    def appraise(self, vectors: Iterable[ArrayLike]) -> list[Appraisal]:
        candidates = [self.objective.space._candidate(x) for x in vectors]
        return list(map(self._appraisal, candidates, self.objective._scores(candidates)))

    def _appraisal(self, candidate: Candidate, score: Score) -> Appraisal:
        value = score.mean_npv
        excess = {name: score.measures[index] - self.target.bounds[index] for name, index in self._measures.items()}
        if self._value is not None or self._own_constraints:
            samples = self.objective._samples(candidate)
            plan = self.objective._choices.plan(candidate)
            if self._value is not None:
                value = _number("value", self._value, samples, plan)
            for name, function in self._own_constraints.items():
                excess[name] = _number(name, function, samples, plan)
        return Appraisal(value=value, regret=score.regret, constraints=excess)


def _number(name: str, function: OfSamples, samples: np.ndarray, plan: Plan) -> float:
    # A copy, since a function may sort its samples in place.
    result = function(samples.copy(), plan)
    if np.ndim(result) != 0 or np.asarray(result).dtype.kind not in "fiu" or math.isnan(result):
        shown = repr(result) if np.ndim(result) == 0 else "several numbers"
        raise InputError(f"{name} gave {shown}. It must give one number for the samples and the plan.")
    return float(result)
