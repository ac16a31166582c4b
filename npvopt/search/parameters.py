"""The search's tuning. `studies/search_stages.py` measures what each stage adds.

Work is counted in simulated lives, of which a core does some tens of millions a second. So no size depends on the
machine, and a seed gives the same plan on any. A gain is a share of the objective's scale: see `Archive.scale`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SampleParameters:
    """The samples on which moves race. Each has `growth` times the points of the one before."""

    growth: int = 4
    most_samples: int = 4
    move_lives: float = 2e4
    """What a move costs on the first sample, within the next two."""
    fewest_first_points: int = 128
    most_first_points: int = 256
    most_first_points_with_systems: int = 128
    """A system's cost has a strong control variate, and a history of it costs more."""
    fourth_sample_lives: float = 5e5
    """A fourth sample is there from the start only if a whole plan costs no more than this on it."""
    largest_sample_lives: float = 3.2e7
    """The most that a whole plan costs on any sample, within the next two."""
    fewest_largest_points: int = 256
    most_points: int = 1 << 19
    costly_noise: float = 2e-3
    """The samples grow while their noise may hide this much gain."""
    enough_for_means: int = 1 << 13
    """Beyond these points they grow only for a limit on regret."""
    margin_for_noise: float = 0.5
    """The search aims this many of its own standard errors inside what validation asks for."""
    runners_up: int = 8
    """How many of the best candidates are remembered, besides those that trade mean against risk."""
    overhead_lives: float = 5000
    """What scoring a candidate costs besides its simulation."""
    probe_lives: float = 2e6
    """For measuring the machine's speed."""


@dataclass(frozen=True)
class MoveParameters:
    """Which moves a step of a local search tries."""

    most_options: int = 32
    """Of more dates than this, evenly spaced ones are tried."""
    most_variants: int = 4
    medium_reach: int = 16
    """Where only some dates are tried, `medium_shifts` more lie within this fraction, 1/n, of them all."""
    medium_shifts: int = 8
    periodic_series: int = 24
    """How many evenly spaced series of replacements are tried for a unit."""
    step_lives: float = 1e7
    """What a step may spend on the first sample. If that is too little for every move, the planner picks some."""
    step_lives_under_risk: float = 1e8
    """The same, where a limit on risk binds."""
    planners_share: float = 0.6
    """Of such a step."""
    steps_left: int = 3
    """A step takes no more than one part in so many of the evaluations that are left."""


@dataclass(frozen=True)
class SelectionParameters:
    """How the best moves, and the best set of them, are picked. Gains are scaled so that the largest is 1."""

    survivors: float = 0.2
    """The share of the moves that go on to the next sample, but at least `shortest_list`."""
    shortest_list: int = 16
    best_singles: float = 1 / 8
    """The share of a shortlist kept for the moves that are best on their own."""
    likely_safe: float = 1 / 4
    """And that kept for those whose gain is best when weighted by their chance of keeping the limits."""
    noise_left: float = 0.5
    """The share of plain Monte Carlo's noise that low-discrepancy points and control variates leave."""
    excess_penalty: float = 1e3
    """Puts keeping a limit before any gain."""
    action_penalty: float = 1e-5
    """Settles ties in favour of doing less."""
    solver_gap: float = 0.02
    """The share of a step's gain that its integer programme may leave."""
    largest_gap: float = 0.2
    """The most that it may leave for being too small a gain to matter."""


@dataclass(frozen=True)
class DescentParameters:
    """When a step, and a local search, end."""

    promise_kept: float = 0.7
    """Smaller sets of moves are not tried once a set gives this share of what it promised."""
    worthwhile: float = 2e-4
    """The least gain for which another step is made."""
    excess_per_gain: float = 50
    """Outside the limits, the excess must fall by this many times the share that a gain would have to be."""
    tries: int = 3
    """Steps without a gain that end a local search, where risk binds and a step cannot afford every move."""
    most_steps: int = 200
    near_in_mean: float = 0.005
    """A local optimum is searched further, on more points, if it is this near to the best, and `near_in_excess`."""
    near_in_excess: float = 0.02
    retreat_lives: float = 5e6
    """What a search that was cut short with no safe plan may spend on dropping actions until it has one."""


@dataclass(frozen=True)
class VariationParameters:
    """Random changes to a candidate. The first three are the chances of each kind of mutation."""

    drop: float = 0.15
    swap: float = 0.15
    shift: float = 0.35
    mixed_pool: float = 0.5
    """The chance that a crossover mixes one pool, decision by decision."""
    scattered: float = 0.5
    """The chance that a perturbation is several mutations. Else it clears a share of one pool."""
    fewest_mutations: int = 3
    most_mutations: int = 8
    least_cleared: float = 0.3


@dataclass(frozen=True)
class RestartParameters:
    """The iterated local search, which ends when it has been idle for so many epochs or lives."""

    forced_moves: int = 4
    """In each epoch."""
    forced_dates: int = 12
    """How many dates of a forced move the planner adapts the plan to."""
    hopeless: float = 0.3
    """No search starts from a forced move that loses this much against the best candidate."""
    elite_bests: int = 4
    """The engine starts from so many of the best candidates, from the latest optima, and from part of the front."""
    elite_optima: int = 8
    elite_front_step: int = 3
    engine_finds: int = 3
    """How many of the engine's finds are scored on the largest sample, for each target."""
    perturbations: int = 1
    """In each epoch too, if the study has no forced moves or a restart has gained. Else they add nothing."""
    weight_of_best: int = 4
    """A perturbation starts from the best candidate this many times as often as from each of a few other optima."""
    perturbed_optima: int = 2
    near_misses: int = 2
    """How many candidates just outside a limit are brought within it at the end."""
    notable: float = 5e-4
    """The least gain that ends an idle spell."""
    idle_epochs: int = 1
    idle_epochs_under_risk: int = 2
    """Either is doubled once a restart has gained, as there may be more to find."""
    least_idle_lives: float = 6e6
    most_idle_lives: float = 8e8
    """Where a limit on risk binds or a supply ends. Else `lives_per_error` times the planner's error."""
    lives_per_error: float = 2e9
    marginal_gain: float = 0.02
    """In a large fleet, a limit on risk gets little effort if no plan gains this share of the reference's cost."""
    least_coverage: float = 0.1
    """The planner's plan is left alone if a step could try a move for less than this share of the decisions."""


@dataclass(frozen=True)
class EnumerationParameters:
    """When every plan is tried."""

    lives: float = 1e7
    """What listing each group's plans may cost on the first sample. Racing their combinations may cost as much."""
    lives_under_risk: float = 6e7
    """The same where a limit on risk binds, since it then takes the place of long restarts."""
    pruning: float = 4
    """Listing is tried if the certain limits need only cut the plans by this factor."""


@dataclass(frozen=True)
class CorrectionParameters:
    """How simulation corrects the levels of the expected limits."""

    lives: float = 8e6
    """The most that measuring one plan's levels costs."""
    fewest_histories: int = 1024
    clear_errors: float = 4.0
    """A measurement takes more points only while a level is within so many standard errors of its bound."""
    plannings: int = 4
    """The most times that the planner plans, each with its bounds corrected by its last plan's levels."""
    hopeless_excess: float = 0.2
    """It does not plan again if it found no plan, and its nearest is truly over the limits by this share."""
    warm_effort: float = 0.25
    """Of its usual effort, when it plans again."""
    settled: float = 0.005
    """It does not plan again after a plan that keeps its limits, unless a bound that binds would rise by this share."""
    near_the_bound: float = 0.9
    """A bound is taken to bind if the planner's level is this share of it, since jobs are whole."""
    descents: int = 3
    """The most times that the local search's best plan is measured, and brought back within the limits."""
    margin_for_noise: float = 1.0
    """The aim is this many standard errors of a measurement inside what validation asks for."""
    tightening: float = 0.005
    """Each further miss takes this share more off the aim of the limit that was missed."""


@dataclass(frozen=True)
class EngineParameters:
    population: int = 32
    """For each objective."""
    elite_share: float = 0.75
    """Of the first population, at most. The rest are its mutants."""
    most_first_mutations: int = 5
    crossover: float = 0.6
    mutation: float = 0.9
    mutation_counts: tuple[int, ...] = (1, 1, 2)
    """One is drawn for each child."""
    mating_attempts: int = 3
    """In a small space there may be nothing new to find."""
    epoch_lives: float = 8e6
    """What pymoo may spend in an epoch, within the next two."""
    fewest_generations: int = 3
    most_generations: int = 6
    optuna_batches: int = 5
    """In an epoch. A batch is one trial for gp, `tpe_batch` for TPE, and a population for the others."""
    tpe_batch: int = 8
    optuna_population: int = 24
    most_variables_for_tpe: int = 30
    """Beyond this, TPE takes longer to propose a trial than a step takes to try hundreds."""


@dataclass(frozen=True)
class ValidationParameters:
    standard_errors: float = 3.0
    """By which a plan must clear a limit. More than a 95% bound needs, because several plans get several tests."""
    benefit_of_doubt: float = 1.5
    """A plan gets a longer test only if it could pass with its figures this many standard errors better."""
    refuting_errors: float = 4.0
    """By which a simulated level must exceed that of exact equations to be believed. There are many levels."""
    replicates: int = 16
    first_test_lives: float = 1e6
    """What a plan's first test costs, within the next two."""
    fewest_histories: int = 256
    most_first_histories: int = 1 << 16
    last_test_lives: float = 3e7
    """What its longest test costs, within the next two. Both rise when the search's samples grow."""
    fewest_last_histories: int = 1 << 14
    most_last_histories: int = 1 << 20
    finalists: int = 16
    best_finalists: int = 2
    """These are the best by the search's scores. The others are ever safer."""
    tested_together: int = 4
    longest_tests: int = 4


@dataclass(frozen=True)
class ClosingParameters:
    """The figures reported, and the time kept for them and for the validation."""

    figure_lives: float = 2e6
    """What one plan's figures may cost, on `most_points` at most, unless the user gave the points."""
    most_points: int = 4096
    most_points_with_systems: int = 2048
    """A system's cost has a strong control variate, and a history of it costs more."""
    ample_points: int = 512
    """Rather than take fewer than these, they may cost up to `most_figure_lives`."""
    most_figure_lives: float = 3e7
    fewest_points: int = 16
    fewest_hurried_points: int = 4
    figures: float = 3
    """Closing simulates the fleet about so many times on the points of the figures, and `tests` times on a test's."""
    figures_explained: float = 6
    tests: float = 3
    time_share: float = 0.35
    """The most of a time limit that is kept for closing, which shrinks to fit, but not below `least_lives`."""
    least_lives: float = 1e7
    spare_share: float = 0.1
    """Of a time limit, for writing files and for work that cannot be stopped."""
    planner_share: float = 0.85
    """Of the time before closing."""
    share_within_limits: float = 0.75
    """Of that time too, under `[[limits]]`. The rest is for the plan that ignores them."""
    first_planning_share: float = 0.5
    """Of the planner's time that is left, where it may have to plan again."""
    overrun: float = 0.15
    """A run that exceeds its time limit by this share says so."""
    loose_ceiling: float = 0.1
    """A ceiling that is above the plan by this share of its NPV comes with the reason."""
    least_scale: float = 0.1
    """An NPV is taken to be at least this share of the plan's cost, for the purpose above."""


@dataclass(frozen=True)
class FrontierParameters:
    regrets: tuple[float, ...] = (
        0.7,
        0.5,
        0.4,
        0.3,
        0.25,
        0.2,
        0.15,
        0.1,
        0.075,
        0.05,
        0.03,
        0.02,
        0.01,
        5e-3,
        1e-3,
        0,
    )
    """The regrets that people ask for, at each of which a local search aims."""
    shares_of_highest: tuple[float, ...] = (0.9, 0.6)
    """It also aims at these shares of the regret of the plan that earns most."""
    negligible: float = 1e-3
    """No safer plan is looked for if the one that earns most has no more regret than this."""
    most_plans: int = 30
    worth_a_row: float = 5e-4
    """A plan is listed if it adds this share of the highest mean to the next safer one's."""
    notable: float = 2e-3
    """In place of that of the restarts."""
    lower_levels: tuple[float, ...] = (0.95, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.4, 0.25, 0.1, 0)
    """The multiples of a limit's bounds that people ask for."""
    higher_levels: tuple[float, ...] = (1.1, 1.2, 1.5, 2, 3, 5, 10)
    counts: tuple[int, ...] = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 512, 1024)
    """The same for a limit on changes."""
    bisections: int = 2
    """Between the lowest level that was kept and the highest that was not."""
    fewest_levels: int = 6
    """With fewer levels than this, the widest gaps between them are halved."""
    first_time_share: float = 0.2
    """Of a time limit, for the study's own level and for the plan that ignores the limit."""
    later_time_share: float = 0.07


@dataclass(frozen=True)
class Parameters:
    samples: SampleParameters = SampleParameters()
    moves: MoveParameters = MoveParameters()
    selection: SelectionParameters = SelectionParameters()
    descent: DescentParameters = DescentParameters()
    variation: VariationParameters = VariationParameters()
    restarts: RestartParameters = RestartParameters()
    enumeration: EnumerationParameters = EnumerationParameters()
    corrections: CorrectionParameters = CorrectionParameters()
    engines: EngineParameters = EngineParameters()
    validation: ValidationParameters = ValidationParameters()
    closing: ClosingParameters = ClosingParameters()
    frontier: FrontierParameters = FrontierParameters()
