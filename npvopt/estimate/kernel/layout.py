"""What the event step reads and writes.

A component is a place in the plant, and its unit is what is installed there. A chain is a history under way.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

# Dates closer than this are one instant, so that 0.1 + 0.2 does not come after 0.3.
INSTANT = 1e-9

# How points are made.
PSEUDO_RANDOM, PLAIN, SHIFTED, SCRAMBLED = range(4)

# A job is one of the model's kinds, which number a pool's interventions from 1, or none.
NO_JOB = -1
REPLACEMENT = 0


class Account(IntEnum):
    """The rows of a ledger."""

    PARTS, PREVENTIVE, CORRECTIVE, DOWNTIME, HOLDING, INTERVENTIONS = range(6)
    RUNNING, RESIDUAL, REPAIRS, CONSEQUENCES, BEYOND_HORIZON = range(6, 11)


class Act(IntEnum):
    """The kinds of dated action, in their order at one instant. The horizon ends every list of actions."""

    JOB, ORDER, HORIZON = range(3)


class Next(IntEnum):
    """What comes next to a component. One that waits for a SPARE has no unit."""

    FAILURE, AGE_LIMIT, NEW_DRAW, SPARE = range(4)


class Futures(IntEnum):
    """Which lives a plan shares with the reference: those begun before the pool's τ, before their own, or all."""

    INDEPENDENT, BY_COMPONENT, SHARED = range(3)


def record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


COMPONENT = record(
    age="f8",
    survival="f8",  # to that age, under the stated law
    hazard_factor="f8",  # on the life of every unit here
    condition="f8",
    price="f8",
    corrective_cost="f8",
    consequences="f8",  # the value of those of one failure
    downtime_rate="f8",
    downtime_alone="f8",  # the same, and its system's while no other train is down
    repair_time="f8",
    running_cost="f8",
    running_growth="f8",  # continuous
    waiting="?",  # at the start
)

# What one kind of job costs and does at one component.
JOB = record(price="f8", cost="f8", duration="f8", age_kept="f8", hazard_factor="f8")

# What the plan does at a date, beside what the reference plan would do.
ACTION = record(
    at="f8",
    discount="f8",
    kind="u1",
    component="u4",
    job="i2",
    min_age="f8",
    reference_job="i2",
    reference_min_age="f8",
    next_due="f8",  # the date of the component's next job that has no minimum age, else the horizon
    quantity="i4",
    reference_quantity="i4",
)

POLICY = record(age_limit="f8", reference_age_limit="f8", first_due="f8")

# The unit at one component, in one chain. It fills one line of the processor's cache.
UNIT = record(
    born="f8",  # the date less its virtual age; minus infinity once it has failed
    since="f8",  # when it began, or will begin, to work; or when it began to wait
    ends="f8",  # the date of its next event
    life="f4",  # counted from `since`
    inverse_hazard="f4",  # at the end of this life
    exposure="f4",  # see `control_variates`
    due="f4",
    protection="f4",  # the lowest hazard factor of the interventions made here
    lives="u4",  # begun since time 0
    lives_since_dated="u4",
    dated="u4",  # the plan's dated jobs passed so far
    coordinate="u4",  # of this life: see `lives`
    job="i2",  # that began this life
    next="u1",
    departed="?",  # from what the reference plan would have done to it
)

CHAIN = record(
    now="f8",
    discount="f8",
    cost="f8",
    control="f8",
    exposure="f8",  # summed over the units
    exposure_date="f8",
    pipeline_discount="f8",  # at the last change to the pipeline
    scale="f8",  # see DRAWN_LAW
    attributed="f8",  # the cost so far that has been charged to components
    taken="i8",  # spares used, counted from minus the initial stock
    ordered="i8",
    unpaid="i8",  # spares that are to be paid after the horizon
    history="u4",
    shape="u4",
    next_action="u4",
    first_backorder="u4",  # its place in the ring
    backorders="u4",  # components that wait for a spare
    stopped_for="u4",  # the component for whose life the chain has stopped
    charged="u4",  # the component whose event is under way
    departed="?",  # from the reference plan: τ has come
    stocked_out="?",
)

# The law that a history has drawn: its shape, as a row of the law's tables, and its scale over the stated one.
DRAWN_LAW = record(row="i8", scale="f8")

# A stretch in which a unit works, from time 0 or the end of some work, to a failure, a job or the horizon. Between two
# lives a component is down. One that waits at time 0 or at the horizon has a life of no length there.
LIFE = record(
    since="f8",
    until="f8",
    born="f8",
    factor="f4",  # its condition, or the protection of its place
    inverse_hazard="f4",  # at `until`
    due="f4",
    coordinate="u4",
    key="u4",  # component * histories + history
    failed="?",
)

# From `at` on, one more failure would get a spare of the stock or the pipeline on the date `spare`.
SUPPLY = record(at="f8", spare="f8", key="u4")  # The key is the history.

# The start of a stretch of ages in which a hazard is linear.
KNOT = record(age="f8", hazard="f8", slope="f8", cumulative="f8", moment="f8")  # moment: the integral of age × hazard


Feature = bool | None
"""Whether a pool uses a feature. numba takes None as false when it compiles, and so builds a smaller and faster
kernel. `tables.pools` says which studies get one."""


class Uses(NamedTuple):
    """The features that a pool uses."""

    durations: Feature
    interventions: Feature
    running_costs: Feature
    consequences: Feature
    residual_value: Feature
    beyond_horizon: Feature
    earlier_events: Feature  # Units that wait at the start, and spares that are on order.
    reference_plan: Feature


class Money(NamedTuple):
    """A kind of cost: 1 of today's money, spent at t, is exp(growth * t) then and exp(-net_rate * t) now."""

    escalates: Feature
    growth: float
    net_rate: float
    horizon: float
    at_horizon: float  # exp(-net_rate * horizon)


class Curves(NamedTuple):
    """Hazards that are linear between knots: see `curves`."""

    knots: np.ndarray  # KNOT, one curve after the other. Each ends with a knot at infinity.
    guides: np.ndarray  # (curves, 2, cells): the last knot before each cell of age, and of cumulative hazard


class LawTables(NamedTuple):
    """A part's life, with a row for each shape that a history may draw."""

    by_hazard: Feature  # whether `quantiles` go by cumulative hazard or by survival, see `lives`
    tabulated: Feature  # whether `curves` stands in for `quantiles`
    quantiles: np.ndarray  # (shapes, cells, 4)
    least_power: int  # of two, at which a table by cumulative hazard begins
    curves: Curves
    hazards: np.ndarray  # (shapes, cells) by age, see `control_variates`
    cumulative_hazards: np.ndarray  # at each cell's start
    cells_per_year: float


class ControlTables(NamedTuple):
    """See `control_variates`."""

    waits_cost: bool  # whether a wait for a spare can cost anything
    exposure_lasts: float
    waits_per_year: float  # one over the lead time
    delays: np.ndarray  # (spares looked ahead, cells, 2)
    delay_cells_per_year: float
    failures: np.ndarray  # (cells + 1, 2) by length of life: a discount factor, and its mean over the shorter lives
    failure_cells_per_year: float


# What a component pays at the horizon to go on, in the money of that date.
GOING_ON = record(first_unit="f8", waiting="f8", cells_per_year="f8")


class GoingOn(NamedTuple):
    """The costs beyond the horizon."""

    components: np.ndarray  # GOING_ON (components,)
    protections: np.ndarray  # those that a place can have, rising to 1
    later_units: np.ndarray  # (components, protections, cells) by age


class PoolTables(NamedTuple):
    """One pool's constants."""

    horizon: float
    flat: Money  # what does not escalate
    parts: Money
    work: Money
    downtime: Money
    lead_time: float
    lead_discount: float
    price: float  # of a spare that is ordered for no component
    pay_on_delivery: bool
    last_order: float
    stock: int
    on_order: np.ndarray  # the date on which each spare arrives, rising
    holding_rate: float
    depreciation_period: float
    uses: Uses
    futures: int
    components: np.ndarray  # COMPONENT (components,)
    jobs: np.ndarray  # JOB (components, kinds)
    law: LawTables
    controls: ControlTables
    going_on: GoingOn


class PlanTables(NamedTuple):
    """What a plan does to one pool."""

    actions: np.ndarray  # ACTION (actions + 1,), by date
    policies: np.ndarray  # POLICY (components,)
    is_reference: bool
    most_spares_added: int  # by its orders, and by its jobs on components that wait

    @property
    def nbytes(self) -> int:
        return self.actions.nbytes + self.policies.nbytes


class Points(NamedTuple):
    """One block of a point set."""

    kind: int
    key: np.uint64
    first: int  # the block's first index in the sequence
    size_bits: int
    low: np.ndarray  # (dimensions, 128): what index bits 0 to 6 add to a bit-reversed Sobol point
    middle: np.ndarray  # (dimensions, 128): bits 7 to 13
    high: np.ndarray  # (dimensions,): the bits that the block shares


class Draws(NamedTuple):
    """How a block's points are given to one pool's lives."""

    points: Points
    offset: int  # a component's coordinate is the point's dimension offset + coordinate * stride + component
    stride: int
    own_generations: int  # corrective lives with a coordinate of their own, before the sorted ones
    sorted_lives: np.ndarray  # (histories, components, sorted generations): the reference's uniforms, 0 if not drawn
    cached_at: np.ndarray  # (coordinates,): where `lives` holds a coordinate's lives, or 0, where the first lives are
    lives: np.ndarray  # (cached coordinates, components, histories, 2): lengths and inverse hazards
    laws: np.ndarray  # DRAWN_LAW (histories,), or none for a certain law
    control_variates: bool


class Workspace(NamedTuple):
    """The state of the chains that are under way, a row for each, and what they record. An empty log is not kept."""

    chains: np.ndarray  # CHAIN (chains,)
    units: np.ndarray  # UNIT (chains, components)
    calendar: np.ndarray  # (chains, 2 * leaves)
    pipeline: np.ndarray  # (chains, a power of two): a ring of the dates at which ordered spares arrive
    backorders: np.ndarray  # (chains, leaves): a ring of the components that wait
    lives: np.ndarray  # LIFE, of all chains
    supplies: np.ndarray  # SUPPLY, of all chains
    logged: np.ndarray  # (2,): how many of each there were, even past the end of their logs
    costs_by_component: np.ndarray  # (components + 1,), summed over the chains. The last is of the stock.


class Sorting(NamedTuple):
    """The chains that wait for the sort."""

    rows: np.ndarray  # (chains,)
    ranks: np.ndarray  # (chains,)
    buckets: np.ndarray  # (chains + 1,)
