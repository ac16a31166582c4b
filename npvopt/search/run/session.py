"""Sets a search up, has the planner propose, and brings the search to an orderly end however it stops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from numba.core.event import install_listener

from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.results import Evaluation
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import simulate
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.model.study import Study
from npvopt.parallel.workers import open_workers
from npvopt.planner import LimitsConflict
from npvopt.search.proposals import Proposal
from npvopt.search.results import Ceiling, NoFeasiblePlan
from npvopt.search.run.clock import Clock
from npvopt.search.run.options import SearchOptions
from npvopt.search.run.state import SearchState, Stopped
from npvopt.search.scoring.sample_sizes import power_of_two_below

Result = TypeVar("Result")

_PROBE_LIVES = 2e6


@contextmanager
def open_run(study: Study, options: SearchOptions) -> Iterator[SearchState]:
    """Raises `NoFeasiblePlan` where the limits conflict."""
    clock = Clock(options.time_limit, options.parameters.closing)
    timing = install_listener("numba:compile", clock.compiling)
    with timing, open_workers(options.threads, options.scheduler) as workers:
        run = SearchState(study, options, workers, clock)
        try:
            run.proposer.check_limits()
            _probe(run)
            yield run
        except LimitsConflict as conflict:
            raise NoFeasiblePlan(str(conflict), *valued(run, [run.choices.written(conflict.nearest)])) from None


def _probe(run: SearchState) -> None:
    """Measure the reference's cost, and the machine's speed once the kernels are loaded."""
    plans, replicates = [run.choices.schedule(run.constraints.least)], 4
    simulate(run.fleet, plans, run.sampling("probe", 1), 1, run.workers)
    points, started = power_of_two_below(_PROBE_LIVES / run.history_lives / replicates, 16, 4096), run.clock.seconds
    [tallies] = simulate(run.fleet, plans, run.sampling("probe", points), replicates, run.workers)
    run.clock.speed = run.history_lives * points * replicates / max(run.clock.seconds - started, 1e-6)
    run.reference_cost = sum(tally.reference_cost for tally in tallies) / (points * replicates)


def figure_sampling(run: SearchState) -> Sampling:
    """The points of the figures reported: the user's, or as many as the fleet's size and the time allow."""
    closing, options = run.parameters.closing, run.options
    usual = power_of_two_below(closing.figure_lives / run.history_lives / options.replicates, 16, closing.points)
    points = options.points or power_of_two_below(usual * run.clock.closing_share, 4, usual)
    return replace(options.sampling, points=points)


def valued(run: SearchState, plans: list[Plan], sampling: Sampling | None = None) -> list[Evaluation]:
    return value_plans(run.fleet, plans, sampling or figure_sampling(run), run.options.replicates, run.workers)


def reserve(run: SearchState, figures: float, other_lives: float) -> None:
    """Keep time to simulate the fleet `figures` times on the points of the figures, and for other work."""
    lives = figures * run.history_lives * figure_sampling(run).points * run.options.replicates
    run.clock.reserve(*((other_lives, lives) if run.options.points else (other_lives + lives, 0.0)))


def _plan(run: SearchState, *, hurry: bool) -> None:
    """Have the planner propose, and gather the candidates from which the search starts."""

    def stop() -> bool:
        run.report()
        if hurry or run.clock.passed(run.parameters.closing.planner_share * run.clock.search_ends):
            run.journal.replayable = False
        return not run.journal.replayable

    proposal = Proposal(*run.journal.once("proposal", lambda: run.proposer.propose(stop)))
    inherited = [Plan.model_validate(run.journal.inherited)] if run.journal.inherited else []
    earlier = [run.constraints.repaired(run.choices.read(schedule(fleet_of(run.study), plan))) for plan in inherited]
    run.starts = list(dict.fromkeys([*earlier, *run.proposer.starts(proposal)]))
    run.proposal, run.stage = proposal, "Searching"
    run.journal.save()


def conduct(run: SearchState, search: Callable[[], None], conclude: Callable[[], Result]) -> Result:
    """A first Ctrl-C cuts the search short; a second ends everything."""
    try:
        _plan(run, hurry=False)
        if run.choices.decisions:
            search()
    except Stopped as stop:
        run.stopped = str(stop)
    except KeyboardInterrupt:
        run.stopped = "interrupted"
    if run.stage == "Planning":
        _plan(run, hurry=True)
    run.journal.save()
    run.stage, run.fraction = "Validating", max(run.fraction, 0.95)
    try:
        run.report(now=True)
        return conclude()
    except KeyboardInterrupt:
        if run.stopped == "interrupted":
            raise
    run.report(now=True)
    return conclude()


def summary(run: SearchState, best_mean: float) -> dict[str, Any]:
    """The fields of a `SearchResult` but `max_regret`, given the highest mean NPV simulated, whatever its risk.

    Unless the equations are exact, they err by much the same for all good plans, so the ceiling uses only their gap.
    Where simulation has beaten their plan, it allows for as much again.
    """
    _, value, gap, proven, prices, _ = run.proposal
    best = max(value, best_mean) if proven else best_mean + run.planner_error()
    return {
        "engine": run.options.engine,
        "evaluations": run.evaluations,
        "stopped": "time_limit" if run.stopped == "converged" and run.clock.has_cut else run.stopped,
        "points_given": run.options.points is not None,
        "ceiling": None if gap is None else Ceiling(best + gap, proven),
        "budget_prices": prices,
    }
