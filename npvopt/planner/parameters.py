"""The planner's tuning.

Work is counted in steps of about a nanosecond, and never timed, so a study has the same plan on any machine.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Allowance:
    """An amount for the whole fleet, and the least and the most that one unit gets of it."""

    total: float
    least: float
    most: float

    def share(self, units: int) -> float:
        return min(max(self.total / max(units, 1), self.least), self.most)


@dataclass(frozen=True)
class Scaled:
    """A factor on some size, and the least and the most that it gives."""

    factor: float
    least: float
    most: float

    def times(self, size: float) -> float:
        return min(max(self.factor * size, self.least), self.most)


@dataclass(frozen=True)
class GeometricSchedule:
    """A value that goes from `first` to `last` in so many `rounds`, by equal factors."""

    first: float
    last: float
    rounds: int

    def values(self) -> list[float]:
        return [self.first * (self.last / self.first) ** (each / (self.rounds - 1)) for each in range(self.rounds)]


@dataclass(frozen=True)
class SizeParameters:
    """Beyond these sizes the choices are thinned, and the ceiling is then no proof."""

    dates: int = 366
    age_limits: int = 200
    stock_levels: int = 25
    arcs: Allowance = Allowance(total=1.2e7, least=250, most=1e5)
    entries: float = 4e7
    """What all the arcs may use of the rows. Each takes 12 bytes."""
    curves: Allowance = Allowance(total=3e5, least=8, most=2000)


@dataclass(frozen=True)
class AnnealingParameters:
    """Temperatures and penalties are in what a typical action is worth.

    At a penalty parameter of 1, an excess of one typical action doubles the cost of the next.
    """

    pricing_penalty: GeometricSchedule = GeometricSchedule(first=0.3, last=0.01, rounds=30)
    """The penalty parameter of the sweeps that find the first multipliers."""
    sweeps_per_linearisation: int = 2
    damping: float = 0.6
    """The share of the old costs that a linearisation keeps, while many items move."""
    hurried_sweeps: int = 4
    hardening_penalty: GeometricSchedule = GeometricSchedule(first=0.03, last=30.0, rounds=11)
    """The exact penalty of the sweeps that bring a plan within the limits."""
    soft_penalty: GeometricSchedule = GeometricSchedule(first=0.03, last=1.0, rounds=24)
    """The penalty parameter in a chain's first phase."""
    softest_penalty: float = 0.001
    exact_penalty: GeometricSchedule = GeometricSchedule(first=0.03, last=3.0, rounds=16)
    """In its second phase."""
    first_temperature: float = 0.6
    hard_temperature: GeometricSchedule = GeometricSchedule(first=0.1, last=0.003, rounds=10)
    """Once the limits are hard. Until then it falls from `first_temperature` to the first of these."""
    closing_rounds: int = 6
    """Under a time limit, the time of so many rounds is kept for the descents."""
    small_fleet: int = 45
    size_power: float = 1.6
    """Each item adds noise in proportion to the temperature, which the moves must clear again. So a fleet of more items
    than `small_fleet` is annealed colder, by this power of their number."""
    size_power_with_groups: float = 0.8
    """Where the fleet is small enough to branch on. A group's dates change at a far higher cost than a unit's."""
    swept_below: float = 0.1
    """A fleet that is annealed this much colder also gets a sweep in each round."""
    descent_steps: int = 24
    descent_steps_if_large: int = 4
    excess_temperature: GeometricSchedule = GeometricSchedule(first=0.05, last=0.003, rounds=12)
    """When only the excess counts."""


@dataclass(frozen=True)
class ProgrammeParameters:
    relaxed_arcs: int = 5000
    relaxed_arcs_with_sites: int = 8000
    """The arcs in a first linear programme."""
    pricing_rounds: int = 6
    """How often it is solved again, with the arcs that its prices favour."""
    few_arcs: int = 1500
    many_arcs: int = 7000
    """In a small and in a large integer programme."""
    arcs_by_nodes: float = 4e5
    coupled_arcs_by_nodes: float = 1e5
    """Branch and bound takes a time in proportion to this product. It is worth less where it proves nothing."""
    merging_nodes: int = 100
    most_items_to_branch: int = 600


@dataclass(frozen=True)
class StageParameters:
    tolerance: float = 2e-4
    """A gain is negligible below this share of the objective's scale."""
    near_enough: float = 2e-3
    """So is a gap, where it is only an estimate, or the fleet is too large to branch on."""
    wide_gap: float = 0.01
    """Where costs are coupled and there are set-ups, only a gap beyond this share is worth an integer programme."""
    large_warmth: float = 1.5
    """Of the one chain of a fleet that is too large to branch on."""
    sweeps: tuple[int, ...] = (300, 600, 900)
    """The work of each chain in the first rounds of annealing and in the later ones, in sweeps of all the items."""
    least_linearisations: int = 15
    """And at least that of so many linearisations, so that the chain can afford to keep its costs up to date."""
    work: Scaled = Scaled(factor=3000, least=9e8, most=4e9)
    """Of all the chains: in sweeps, and the least and the most in steps."""
    warmths: tuple[tuple[float, float], ...] = ((2.5, 0.8), (4.0, 1.5))
    """Factors on the temperatures of the two chains of a round, in turn."""
    agreement: tuple[int, int, int] = (2, 3, 3)
    patience: tuple[int, int, int] = (2, 4, 4)
    """Annealing ends once so many chains have found the best plan, or so many in a row have not bettered it: with no
    limit that binds, with one, and with groups."""
    small_pool: int = 30
    """In a pool of more units, their response to one more spare is too slight to try."""
    order_sizes: int = 4
    stock_trials_work: float = 2e9
    feasibility_work: float = 3e9


@dataclass(frozen=True)
class PlannerParameters:
    sizes: SizeParameters = field(default_factory=SizeParameters)
    annealing: AnnealingParameters = field(default_factory=AnnealingParameters)
    programme: ProgrammeParameters = field(default_factory=ProgrammeParameters)
    stages: StageParameters = field(default_factory=StageParameters)
    level_error: float = 2e-4
    """An expected level may be over its bound by this share, the grid's error, so that none at its bound is missed."""
    grid_error: float = 5e-4
    other_error: float = 3e-3
    """What the gap allows for the grid of exact equations, and for an estimate, as a share of the objective's scale."""
    small_plant_error: float = 7e-3
    """For an estimate of a few coupled items, whose errors do not average out."""
    schedules: int = 4
    nearly_as_good: float = 0.05
    """How many plans are proposed, and the share of the best one's NPV by which they may fall short."""
