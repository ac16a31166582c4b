"""The options that `optimize` and `frontier` share, checked."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from npvopt.estimate.sampling import Sampling
from npvopt.search.parameters import Parameters
from npvopt.search.results import Progress
from npvopt.search.scoring.risk import judging_sampling
from npvopt.support.errors import InputError
from npvopt.support.options import choice, whole_number

ENGINES = ("pymoo", "optuna")
SAMPLERS = ("tpe", "nsga2", "nsga3", "gp")


@dataclass
class SearchOptions:
    """As `optimize` explains them. `max_regret` is the limit in force."""

    command: str = "optimize"
    engine: str = "pymoo"
    sampler: str | None = None
    storage: str | Path | None = None
    max_regret: float | None = None
    evaluations: int | None = None
    time_limit: float | None = None
    points: int | None = None
    replicates: int = 16
    sampling: Sampling = field(default_factory=Sampling)
    threads: int | None = None
    scheduler: Any = None
    checkpoint: str | Path | None = None
    progress: Callable[[Progress], object] | None = None
    parameters: Parameters = field(default_factory=Parameters)

    def __post_init__(self) -> None:
        judging_sampling(self.sampling)
        self.engine = choice("engine", self.engine, ENGINES)
        # A frontier's plans are validated by their intervals.
        self.replicates = whole_number("replicates", self.replicates, 2 if self.command == "frontier" else 1, 100_000)
        if self.engine != "optuna" and (self.sampler is not None or self.storage is not None):
            raise InputError("sampler and storage belong to the Optuna engine: choose that engine, or leave them out.")
        self.sampler = None if self.sampler is None else choice("sampler", self.sampler, SAMPLERS)
        self.evaluations = None if self.evaluations is None else whole_number("evaluations", self.evaluations, 1)
        self.points = None if self.points is None else Sampling(points=self.points).points
        limit: object = self.time_limit
        if limit is not None and (isinstance(limit, bool) or not isinstance(limit, Real) or not float(limit) > 0):
            raise InputError(f"time_limit is {limit!r}: give a number of seconds above 0.")

    def identity(self) -> dict[str, Any]:
        """What a resumed run must share with the first. It may be given more time."""
        names = ("command", "engine", "sampler", "max_regret", "evaluations", "replicates", "points")
        return {**asdict(self.sampling), **{name: getattr(self, name) for name in names}}
