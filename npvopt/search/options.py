"""The options that `optimize` and `frontier` share, checked."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from npvopt.estimate.sampling import Sampling
from npvopt.model.errors import InputError
from npvopt.model.options import choice, whole_number
from npvopt.search.results import Progress
from npvopt.search.scoring.risk import judging_sampling

ENGINES = ("pymoo", "optuna")
SAMPLERS = ("tpe", "nsga2", "nsga3", "gp")
USUAL_POINTS = 4096


@dataclass(frozen=True)
class SearchOptions:
    command: str
    engine: str
    sampler: str | None
    storage: str | Path | None
    max_regret: float | None
    evaluations: int | None
    time_limit: float | None
    sampling: Sampling
    """Of the figures reported."""
    points_given: bool
    replicates: int
    progress: Callable[[Progress], object] | None

    def __post_init__(self) -> None:
        judging_sampling(self.sampling)
        object.__setattr__(self, "engine", choice("engine", self.engine, ENGINES))
        object.__setattr__(self, "replicates", whole_number("replicates", self.replicates, 1, 100_000))
        if self.engine != "optuna" and (self.sampler is not None or self.storage is not None):
            raise InputError(
                "sampler and storage belong to the Optuna engine: choose engine optuna, or leave them out."
            )
        if self.sampler is not None:
            object.__setattr__(self, "sampler", choice("sampler", self.sampler, SAMPLERS))
        if self.evaluations is not None:
            object.__setattr__(self, "evaluations", whole_number("evaluations", self.evaluations, 1))
        limit: object = self.time_limit
        if limit is not None and (isinstance(limit, bool) or not isinstance(limit, Real) or not float(limit) > 0):
            raise InputError(f"time_limit is {limit!r}: give a number of seconds above 0.")
        if limit == math.inf:
            object.__setattr__(self, "time_limit", None)

    def identity(self) -> dict[str, Any]:
        """What a resumed run must share with the first. It may be given more time."""
        names = ("command", "engine", "sampler", "max_regret", "evaluations", "replicates")
        return {**{name: getattr(self, name) for name in names}, **asdict(self.sampling)}
