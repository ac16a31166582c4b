"""What the kernels read and write.

A component is a place in the plant, and its unit is what is installed there. A chain is a history under way.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

# Dates closer than this are one instant, so that 0.1 + 0.2 does not come after 0.3.
INSTANT = 1e-9

# How points are made.
PSEUDO_RANDOM, PLAIN, SHIFTED, SCRAMBLED = range(4)

NO_SYSTEM = -1


class Account(IntEnum):
    """The rows of a ledger. From DOWNTIME on, they are booked as changes of a yearly rate that runs to the horizon."""

    PARTS, PREVENTIVE, CORRECTIVE, INTERVENTIONS, RUNNING, RESIDUAL, DOWNTIME_CONTROL, FAILURES = range(8)
    DOWNTIME, HOLDING, YEARS_DOWN = range(8, 11)


class Act(IntEnum):
    """The kinds of dated action, in their order at one instant. The horizon ends every list of actions."""

    WORK, ORDER, HORIZON = range(3)


class Job(IntEnum):
    """The kinds of planned work. A pool's further interventions are numbered on from its first."""

    NONE, REPLACEMENT, INTERVENTION = range(3)


class State(IntEnum):
    """A component has a unit that works or is being worked on, or it waits for a spare."""

    FITTED, WAITING = range(2)


class Next(IntEnum):
    """The next event of a fitted unit."""

    FAILURE, AGE_LIMIT, NEW_DRAW = range(3)


class Futures(IntEnum):
    """Which lives a plan shares with the reference: those begun before the pool's τ, before their own, or all."""

    INDEPENDENT, BY_COMPONENT, SHARED = range(3)


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


COMPONENT = _record(
    age="f8",
    survival="f8",  # to that age, under the stated law
    hazard_factor="f8",
    condition="f8",
    corrective_cost="f8",
    preventive_cost="f8",
    downtime_rate="f8",
    downtime_alone="f8",  # the same, and its system's while no other train is down
    repair_time="f8",
    preventive_time="f8",
    running_cost="f8",
    running_growth="f8",  # continuous
    system="i4",  # among those of its pool, or NO_SYSTEM
    train="u4",
)

JOB = _record(cost="f8", age_kept="f8", hazard_factor="f8", duration="f8")

# What the plan does at a date, beside what the reference plan would do.
ACTION = _record(
    at="f8",
    discount="f8",
    kind="u1",
    component="u2",
    job="u1",
    min_age="f8",
    reference_job="u1",
    reference_min_age="f8",
    next_due="f8",  # the date of the component's next job that has no minimum age, else the horizon
    quantity="i4",
    reference_quantity="i4",
)

POLICY = _record(age_limit="f8", reference_age_limit="f8", first_due="f8")

# The unit at one component, in one chain.
UNIT = _record(
    born="f8",  # the date less its age; minus infinity once it has failed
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
    state="u1",
    next="u1",
    departed="?",  # from what the reference plan would have done to it
    job="u1",  # that began this life
)

CHAIN = _record(
    now="f8",
    discount="f8",
    cost="f8",
    control="f8",
    exposure="f8",  # summed over the units
    exposure_date="f8",
    pipeline_discount="f8",  # at the last change to the spares that are on their way
    scale="f8",  # see DRAWN_LAW
    taken="i8",  # spares used, counted from minus the initial stock
    ordered="i8",
    unpaid="i8",  # spares that are to be paid after the horizon
    history="u4",
    shape="u4",
    next_action="u4",
    queue_head="u4",
    waiting="u4",  # components in the queue
    stopped_for="u4",  # the component for whose life the chain has stopped
    departed="?",  # from the reference plan: τ has come
    stocked_out="?",
)

# The law that a history has drawn: its shape, as a row of the law's tables, and its scale over the stated one.
DRAWN_LAW = _record(row="i8", scale="f8")

# An interval in which a component of a system is down.
OUTAGE = _record(start="f8", end="f8", history="u4", system="u2", train="u2")

# A date at which a train gains or loses a component that is down.
CHANGE = _record(at="f8", train="u4", step="i4")


Feature = bool | None
"""Whether a pool uses a feature. numba takes None as false when it compiles, and so builds a smaller and faster
kernel. `tables.pools` says which studies get one."""


class Uses(NamedTuple):
    """The features that a pool uses."""

    durations: Feature
    systems: Feature
    interventions: Feature
    running_costs: Feature
    residual_value: Feature
    reference_plan: Feature


class Money(NamedTuple):
    """A kind of cost: 1 of today's money, spent at t, is exp(growth * t) then and exp(-net_rate * t) now."""

    escalates: Feature
    growth: float
    net_rate: float
    horizon: float
    at_horizon: float  # exp(-net_rate * horizon)


class LawTables(NamedTuple):
    """A part's law, with a row for each shape that a history may draw."""

    by_hazard: Feature  # whether `quantiles` go by cumulative hazard or by survival, see `lives`
    quantiles: np.ndarray  # (shapes, cells, 4)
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


class PoolTables(NamedTuple):
    """One pool's constants."""

    horizon: float
    flat: Money  # what does not escalate
    parts: Money
    work: Money
    downtime: Money
    lead_time: float
    lead_discount: float
    price: float
    pay_on_delivery: bool
    last_order: float
    stock: int
    holding_rate: float
    depreciation_period: float
    uses: Uses
    futures: int
    components: np.ndarray  # COMPONENT (components,)
    jobs: np.ndarray  # JOB, by `Job`
    law: LawTables
    controls: ControlTables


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
    """The state of the chains that are under way, a row for each."""

    chains: np.ndarray  # CHAIN (chains,)
    units: np.ndarray  # UNIT (chains, components)
    calendar: np.ndarray  # (chains, 2 * leaves)
    arrivals: np.ndarray  # (chains, a power of two): a ring of the dates at which ordered spares arrive
    queue: np.ndarray  # (chains, leaves): a ring of the components that wait
    outages: np.ndarray  # OUTAGE, of all chains. The first record's `history` counts them, even past the array's end


class Sorting(NamedTuple):
    """The chains that wait for the sort."""

    rows: np.ndarray  # (chains,)
    ranks: np.ndarray  # (chains,)
    buckets: np.ndarray  # (chains + 1,)


class SystemTables(NamedTuple):
    """A group's systems."""

    flat: Money
    downtime: Money
    costs: np.ndarray  # each system's yearly costs by the number of trains down, one system after the other
    starts: np.ndarray  # (systems + 1,): where each system's costs begin
