"""What one search works with, and the points that it uses for each purpose."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from numba.core.event import install_listener

from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.levels import settle_limits
from npvopt.estimate.results import Evaluation
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import load_kernels, simulate
from npvopt.model.fleet import Fleet
from npvopt.model.limits import Limit
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.parallel.checkpoint import Checkpoint
from npvopt.parallel.workers import Workers, open_workers, thread_count
from npvopt.planner import warm_up_for
from npvopt.search.parameters import Parameters
from npvopt.search.proposals import Proposer
from npvopt.search.run.budget import Budget
from npvopt.search.run.clock import Clock
from npvopt.search.run.journal import Journal
from npvopt.search.run.options import SearchOptions
from npvopt.search.run.progress import VALIDATION_BEGINS, Reporter
from npvopt.search.scoring.sample_sizes import SampleSizes, power_of_two_below, sample_sizes
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.support.compilation import compile_beside

_PROBE_REPLICATES = 4


@dataclass(frozen=True, kw_only=True)
class Session:
    """The parts that are set up once. What a search finds is kept by its `Evaluator`."""

    options: SearchOptions
    constraints: Constraints
    proposer: Proposer
    simulator: FleetSimulator
    workers: Workers
    sizes: SampleSizes
    reference_cost: float
    budget: Budget
    journal: Journal
    reporter: Reporter

    @property
    def parameters(self) -> Parameters:
        return self.options.parameters

    @property
    def choices(self) -> Choices:
        return self.constraints.choices

    @property
    def fleet(self) -> Fleet:
        return self.choices.fleet

    @property
    def clock(self) -> Clock:
        return self.budget.clock

    @property
    def cvar_level(self) -> float | None:
        cvar = self.fleet.search.min_cvar
        return None if cvar is None else cvar.level

    def sampling(self, use: str, points: int) -> Sampling:
        return _sampling(self.options, use, points)

    def figure_sampling(self) -> Sampling:
        """The points of the figures reported: the user's, or as many as the fleet's size and the time allow."""
        tuning = self.parameters.closing
        point_lives = self.sizes.history_lives * self.options.replicates
        stretched = min(tuning.most_figure_lives / point_lives, tuning.ample_points)
        affordable = max(tuning.figure_lives / point_lives, stretched)
        most = tuning.most_points_with_systems if self.fleet.systems else tuning.most_points
        usual = power_of_two_below(affordable, least=tuning.fewest_points, most=most)
        in_time = power_of_two_below(usual * self.clock.closing_share, least=tuning.fewest_hurried_points, most=usual)
        return replace(self.options.sampling, points=self.options.points or in_time)

    def valued(self, plans: Sequence[Plan], sampling: Sampling | None = None) -> list[Evaluation]:
        sampling = sampling or self.figure_sampling()
        return value_plans(self.simulator, plans, sampling, self.options.replicates, self.workers)

    def reserve(self, figures: float, other_lives: float) -> None:
        """Keep time to simulate the fleet `figures` times on the points of the figures, and for other work."""
        lives = figures * self.sizes.history_lives * self.figure_sampling().points * self.options.replicates
        if self.options.points:
            self.clock.reserve(other_lives, fixed_lives=lives)
        else:
            self.clock.reserve(other_lives + lives, fixed_lives=0.0)

    def begin_closing(self) -> None:
        self.clock.begin_closing()
        self.reporter.stage = "Validating"
        self.reporter.advance(VALIDATION_BEGINS)

    def under(self, limits: Sequence[Limit], name: str) -> "Session":
        """For a further search, under other bounds of the same limits. It shares the planner and the caches."""
        self.journal.section = name
        simulator = self.simulator.with_limits(limits)
        constraints = Constraints(self.choices.under(limits))
        return replace(self, simulator=simulator, constraints=constraints, proposer=self.proposer.under(constraints))


def _sampling(options: SearchOptions, use: str, points: int) -> Sampling:
    """Points that are independent of those of any other use or number."""
    return replace(options.sampling, points=points, stream=f"{use} {points}")


@contextmanager
def open_session(study: Study, options: SearchOptions) -> Iterator[Session]:
    clock = Clock(options.time_limit, options.parameters.closing)
    journal = Journal(Checkpoint(options.checkpoint, study, options.identity()), clock)
    with (
        install_listener("numba:compile", clock.compiling),
        open_workers(options.threads, options.scheduler) as workers,
    ):
        # On a first run, the planner compiles on another core while the simulator compiles on this one.
        fleet = Fleet(study)
        with compile_beside(warm_up_for(fleet)):
            fleet = settle_limits(fleet)
            simulator = FleetSimulator(fleet)
            load_kernels(simulator)
        reference_cost = _probe(simulator, options, workers, clock)
        constraints = Constraints(Choices(fleet))
        budget = Budget(clock, options.evaluations, options.stop)
        yield Session(
            options=options,
            constraints=constraints,
            proposer=Proposer(constraints, thread_count(options.threads)),
            simulator=simulator,
            workers=workers,
            sizes=sample_sizes(max(simulator.lives, 1.0), fleet, options.parameters),
            reference_cost=reference_cost,
            budget=budget,
            journal=journal,
            reporter=Reporter(options.progress, budget, first_plan=constraints.choices.fixed),
        )


def _probe(simulator: FleetSimulator, options: SearchOptions, workers: Workers, clock: Clock) -> float:
    """The reference's cost, roughly. Also tells the clock the machine's speed."""
    history_lives = max(simulator.lives, 1.0)
    affordable = options.parameters.samples.probe_lives / history_lives / _PROBE_REPLICATES
    sampling = _sampling(options, "probe", power_of_two_below(affordable, least=4, most=4096))
    histories = sampling.points * _PROBE_REPLICATES
    started = clock.seconds
    [tallies] = simulate(simulator, [simulator.reference], sampling, _PROBE_REPLICATES, workers)
    clock.speed = history_lives * histories / max(clock.seconds - started, 1e-6)
    return sum(tally.reference_cost for tally in tallies) / histories
