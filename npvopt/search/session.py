"""Sets a search up, and brings it to an orderly end however it stops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import simulate
from npvopt.model.limits import broken_limits
from npvopt.model.schedule import schedule
from npvopt.model.study import Study
from npvopt.parallel.checkpoint import Checkpoint
from npvopt.parallel.workers import open_workers
from npvopt.search.journal import Journal
from npvopt.search.options import SearchOptions
from npvopt.search.results import NoFeasiblePlan
from npvopt.search.scoring.risk import study_risk
from npvopt.search.scoring.sample_sizes import sample_sizes
from npvopt.search.space.candidates import Choices
from npvopt.search.state import SearchState, Stopped

Result = TypeVar("Result")


@contextmanager
def open_run(
    study: Study, options: SearchOptions, threads: int | None, scheduler: Any, checkpoint: Path | str | None
) -> Iterator[SearchState]:
    fleet, choices = FleetSimulator(study), Choices(study)
    with open_workers(threads, scheduler) as workers:
        if broken := broken_limits(study, choices.fixed):
            [nearest] = value_plans(fleet, [choices.fixed], options.sampling, options.replicates, workers)
            mend = "Raise the limit, or move or free a fixed entry."
            raise NoFeasiblePlan(f"The fixed entries alone break a limit. {' '.join(broken[:5])} {mend}", nearest)
        # Compile now, before the clock of the time limit starts.
        simulate(fleet, [schedule(study, choices.fixed)], Sampling(points=1), 1, workers)
        journal = Journal(Checkpoint(checkpoint, study, options.identity()))
        risk = study_risk(study, options.max_regret, must_gain=not choices.has_fixed_actions)
        yield SearchState(fleet, choices, risk, sample_sizes(fleet, choices), options, workers, journal)


def conduct(run: SearchState, search: Callable[[], None], conclude: Callable[[str], Result]) -> Result:
    """`conclude` is told why the search stopped. A first Ctrl-C cuts the search short; a second ends everything."""
    try:
        search()
        stopped = "converged"
    except Stopped as stop:
        stopped = str(stop)
    except KeyboardInterrupt:
        stopped = "interrupted"
    try:
        return _concluded(run, conclude, stopped)
    except KeyboardInterrupt:
        if stopped == "interrupted":
            raise
        return _concluded(run, conclude, stopped)


def _concluded(run: SearchState, conclude: Callable[[str], Result], stopped: str) -> Result:
    run.journal.save()
    run.stage, run.fraction = "Validating", max(run.fraction, 0.95)
    run.report(now=True)
    return conclude(stopped)
