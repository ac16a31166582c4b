"""The search's tuning, all of it. `studies/search_stages.py` measures what each stage adds.

Work is counted in simulated lives, of which a core does some tens of millions a second. So no size depends on the
machine, and a seed gives the same plan on any.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SampleParameters:
    """How many points moves race on. Each level has four times the last one's, and the last is the judge."""

    move_lives: float = 2e4
    """What a move costs on the first level, within `first_points`."""
    first_points: tuple[int, int] = (128, 256)
    first_judge_lives: float = 5e5
    """A level after the third is there from the start only if a whole plan costs no more than this on it."""
    judge_lives: float = 3.2e7
    """The most that a whole plan costs on any level."""
    most_levels: int = 4
    deepest_judge: int = 1 << 19
    """Where the noise in a regret costs more than `dear` of the stake, the levels grow, up to this many points."""
    enough_for_means: int = 1 << 14
    """Or up to this many, where the planner has been beaten by that much."""
    dear: float = 2e-3
    runners_up: int = 8
    """How many of the best candidates are remembered, besides those that trade mean against risk."""
    set_up_lives: float = 5000
    """What scoring a candidate costs besides its simulation."""


@dataclass(frozen=True)
class MoveParameters:
    """Which moves a step of a local search tries."""

    most_options: int = 32
    """Of more dates than this, evenly spaced ones are tried."""
    most_variants: int = 4
    rhythms: int = 24
    """How many evenly spaced series of replacements are tried for a unit."""
    step_lives: tuple[float, float] = (1e7, 1e8)
    """What a step may spend on the first level: where no limit on risk binds, and where one does. If that is too little
    for every move, the planner says which are the closest calls."""


@dataclass(frozen=True)
class DescentParameters:
    """How a step chooses among its moves, and when a local search ends."""

    survivors: float = 0.2
    """The share of the moves that go on to the next level, but at least `shortest_list`."""
    shortest_list: int = 16
    noise_left: float = 0.5
    """The share of plain Monte Carlo's noise that quasi-random points and control variates leave."""
    promise_kept: float = 0.7
    """Smaller sets of moves are not tried once a set gives this share of what it promised."""
    worthwhile: float = 2e-4
    """The least gain for which another step is made, as a share of the stake."""
    tries: int = 3
    """Steps without a gain that end a local search, where a limit binds and a step cannot afford every move."""
    most_steps: int = 200
    near_in_mean: float = 0.005
    """A local optimum is searched further, on more points, if it is this near to the best, and `near_in_risk`."""
    near_in_risk: float = 0.02
    solver_gap: float = 0.02
    """The share of a step's gain that its MILP may leave."""


@dataclass(frozen=True)
class RestartParameters:
    """The iterated local search, which ends when it has been idle for so many epochs or lives."""

    forced_moves: int = 4
    """In each epoch."""
    perturbations: int = 1
    """In each epoch too, if the study has no forced moves or a restart has gained. Else they add nothing."""
    forced_dates: int = 12
    """How many dates of a forced move the planner adapts the plan to."""
    hopeless: float = 0.3
    """No search starts from a forced move that is this share of the stake behind the best candidate."""
    near_misses: int = 2
    """How many candidates just outside a limit on risk are brought within it at the end."""
    notable: float = 5e-4
    """The least gain that ends an idle spell, as a share of the stake."""
    idle_epochs: int = 2
    """Twice as many once a restart has gained, as there may be more to find."""
    idle_lives: tuple[float, float] = (6e6, 8e8)
    """The most where a limit on risk binds or a supply ends. Else `lives_per_error` times the planner's error."""
    lives_per_error: float = 3e10


@dataclass(frozen=True)
class EngineParameters:
    population: int = 32
    epoch_lives: float = 8e6
    """What pymoo may spend in an epoch, within `generations`."""
    generations: tuple[int, int] = (3, 6)
    optuna_batches: int = 5
    """In an epoch. A batch is one trial for gp, `tpe_batch` for TPE, and a population for the others."""
    tpe_batch: int = 8
    optuna_population: int = 24
    most_variables_for_tpe: int = 30
    """Beyond this, TPE takes longer to propose a trial than a step takes to try hundreds."""


@dataclass(frozen=True)
class ClosingParameters:
    """The validation and the figures reported."""

    standard_errors: float = 3.0
    """By which a plan must clear a limit. More than a 95% bound needs, because several plans get several tests."""
    benefit_of_doubt: float = 1.5
    """A plan gets a longer test only if it could pass with its figures this many standard errors better."""
    replicates: int = 16
    """Of a validation test."""
    test_lives: float = 3e7
    """What a plan's longest test costs."""
    finalists: int = 16
    tested_together: int = 4
    longest_tests: int = 4
    figure_lives: float = 3e7
    """What one plan's figures may cost, on at most `points` unless the user gave some."""
    points: int = 4096
    time_share: float = 0.35
    """The most of a time limit that is kept for closing, which shrinks to fit, but not below `least_lives`."""
    least_lives: float = 1e7
    spare_share: float = 0.1
    """Of a time limit, for writing files and for work that cannot be stopped."""
    planner_share: float = 0.85
    """Of the time before closing."""


@dataclass(frozen=True)
class FrontierParameters:
    limits: tuple[float, ...] = (0.7, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.075, 0.05, 0.03, 0.02, 0.01, 5e-3, 1e-3, 0)
    """The regrets that people ask for, at each of which a local search aims."""
    negligible: float = 1e-3
    """No safer plan is looked for if the one that earns most has no more regret than this."""
    most_plans: int = 30
    worth_a_row: float = 5e-4
    """A plan is listed if it adds this share of the highest mean to the next safer one's."""
    notable: float = 2e-3
    """In place of that of the restarts."""


@dataclass(frozen=True)
class Parameters:
    samples: SampleParameters = SampleParameters()
    moves: MoveParameters = MoveParameters()
    descent: DescentParameters = DescentParameters()
    restarts: RestartParameters = RestartParameters()
    engines: EngineParameters = EngineParameters()
    closing: ClosingParameters = ClosingParameters()
    frontier: FrontierParameters = FrontierParameters()
