"""The options that `optimize` and `frontier` share, checked."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from npvopt.estimate.sampling import Sampling
from npvopt.search.parameters import Parameters
from npvopt.search.results import Progress
from npvopt.search.scoring.targets import require_random
from npvopt.support.errors import InputError
from npvopt.support.options import choice, whole_number

ENGINES = ("pymoo", "optuna")
SAMPLERS = ("tpe", "nsga2", "nsga3", "gp")
_MOST_REPLICATES = 100_000


@dataclass(kw_only=True)
class SearchOptions:
    """As `optimize` and `frontier` explain them. `max_regret` is the limit in force."""

    command: str = "optimize"
    limit: str | None = None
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
    stop: Callable[[], bool] | None = None
    parameters: Parameters = field(default_factory=Parameters)

    def __post_init__(self) -> None:
        require_random(self.sampling)
        self.engine = choice("engine", self.engine, ENGINES)
        if self.engine != "optuna" and (self.sampler is not None or self.storage is not None):
            raise InputError("sampler and storage belong to the Optuna engine: choose that engine, or leave them out.")
        if self.sampler is not None:
            self.sampler = choice("sampler", self.sampler, SAMPLERS)
        # A frontier's plans are validated by their intervals.
        fewest_replicates = 2 if self.command == "frontier" else 1
        self.replicates = whole_number("replicates", self.replicates, fewest_replicates, _MOST_REPLICATES)
        if self.evaluations is not None:
            self.evaluations = whole_number("evaluations", self.evaluations, 1)
        if self.points is not None:
            self.points = Sampling(points=self.points).points
        seconds: object = self.time_limit
        if seconds is not None and (
            isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0
        ):
            raise InputError(f"time_limit is {seconds!r}: give a number of seconds above 0.")
        if self.stop is not None and not callable(self.stop):
            raise InputError(f"stop is {self.stop!r}: give a function that returns True once the search is to end.")

    def identity(self) -> dict[str, Any]:
        """What a resumed run must share with the first. It may be given more time."""
        names = ["command", "engine", "sampler", "max_regret", "evaluations", "replicates", "points"]
        if self.limit is not None:
            names.append("limit")
        return asdict(self.sampling) | {name: getattr(self, name) for name in names}
