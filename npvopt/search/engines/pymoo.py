"""The objective as a problem for any pymoo algorithm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from npvopt.search.engines.adapter import Adapter, OfSamples
from npvopt.search.scoring.objective import Objective


class PymooProblem(Problem):
    """An `Objective` for any pymoo algorithm, on integers or floats.

    `F` is minus the mean NPV, or minus `value`, and with `objectives=2` also the regret. `G` holds, where the study
    sets them, the excess over its `max_regret` (with one objective only), the shortfall from its `min_cvar`, and the
    excess of each period of each limit on an expected level. Then come `constraints`. `constraint_names` lists them.

    Args:
        objective: What scores the vectors.
        objectives: 1 for the mean NPV alone, 2 for the regret as well.
        max_regret: The limit on regret, in place of the study's. 1 lifts it.
        value: A function of the samples and the plan, to maximise in place of the mean NPV.
        constraints: Functions of the samples and the plan, each to keep at or under 0.
    """

    def __init__(
        self,
        objective: Objective,
        *,
        objectives: int = 1,
        max_regret: float | None = None,
        value: OfSamples | None = None,
        constraints: Sequence[OfSamples] = (),
    ) -> None:
        self._adapter = Adapter(objective, objectives, max_regret, value, constraints)
        self.constraint_names: list[str] = self._adapter.constraint_names
        super().__init__(
            n_var=len(objective.space.names),
            n_obj=self._adapter.objectives,
            n_ieq_constr=len(self.constraint_names),
            xl=objective.space.lower,
            xu=objective.space.upper,
            vtype=int,
        )

    def _evaluate(self, vectors: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        appraisals = self._adapter.appraise(vectors)
        out["F"] = np.array([(-each.value, each.regret)[: self.n_obj] for each in appraisals])
        if self.n_ieq_constr:
            out["G"] = np.array([list(each.constraints.values()) for each in appraisals])
