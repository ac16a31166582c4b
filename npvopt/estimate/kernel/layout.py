"""What the kernels read and write."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

# Dates closer than this are one instant, so that 0.1 + 0.2 does not come after 0.3.
INSTANT = 1e-9

# How points are made.
PSEUDO_RANDOM, PLAIN, SHIFTED, SCRAMBLED = range(4)


class Account(IntEnum):
    """The rows of a ledger. Downtime and holding are booked as changes of a rate that runs to the horizon."""

    PARTS, PREVENTIVE, CORRECTIVE, CONTROL, DOWNTIME, HOLDING = range(6)


class Act(IntEnum):
    """The kinds of dated action, in their order at one instant. The horizon ends every list of actions."""

    REPLACEMENT, ORDER, HORIZON = range(3)


class State(IntEnum):
    """A component works, or waits for a spare."""

    WORKING, WAITING = range(2)


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


COMPONENT = _record(age="f8", survival="f8", corrective_cost="f8", preventive_cost="f8", downtime_rate="f8")

ACTION = _record(
    at="f8",
    discount="f8",
    min_age="f8",
    next_due="f8",  # the component's next certain replacement, else the horizon
    kind="u1",
    component="u2",
    quantity="i4",
)

POLICY = _record(age_limit="f8", first_limit="f8", first_due="f8")  # the last two are dates

# The unit installed at one component, in one chain.
UNIT = _record(
    born="f8",
    ends="f8",
    inverse_hazard="f4",  # at the end of this life
    exposure="f4",  # see `control_variates`
    due="f4",
    lives="u4",  # begun since time 0
    lives_since_dated="u4",
    dated="u4",  # dated replacements passed so far
    state="u1",
    reaches_limit="?",
)

CHAIN = _record(
    now="f8",
    discount="f8",
    cost="f8",
    control="f8",
    exposure="f8",  # summed over the units
    exposure_date="f8",
    pipeline_discount="f8",  # at the last change to the spares that are on their way
    taken="i8",  # spares used, counted from minus the initial stock
    ordered="i8",
    history="u4",
    next_action="u4",
    queue_head="u4",
    waiting="u4",  # components in the queue
    stopped_for="u4",  # the component for whose life the chain has stopped
    acted="?",
    stocked_out="?",
)


class PoolTables(NamedTuple):
    """One pool's constants."""

    horizon: float
    rate: float
    horizon_discount: float
    discounts: np.ndarray  # (cells, 2): each cell's start, and the discount factor there
    discount_cells_per_year: float
    lead_time: float
    lead_discount: float
    price: float
    pay_on_delivery: bool
    last_order: float
    stock: int
    holding_rate: float
    shared_futures: bool
    components: np.ndarray  # COMPONENT (components,)
    quantiles: np.ndarray  # (cells, 4), see `lives`
    waits_cost: bool  # whether a wait for a spare can cost anything
    hazards: np.ndarray  # (cells,), a lower bound of the hazard by age
    hazard_cells_per_year: float
    exposure_lasts: float
    waits_per_year: float  # one over the lead time
    delays: np.ndarray  # (spares looked ahead, cells, 2), see `control_variates`
    delay_cells_per_year: float
    failures: np.ndarray  # (cells + 1, 2) by length of life: a discount factor, and its mean over the shorter lives
    failure_cells_per_year: float


class PlanTables(NamedTuple):
    """What a plan does to one pool."""

    actions: np.ndarray  # ACTION (actions + 1,), by date
    policies: np.ndarray  # POLICY (components,)
    is_reference: bool


class Points(NamedTuple):
    """One block of a point set, and how its coordinates are given to lives."""

    kind: int
    key: np.uint64
    first: int  # the block's first index in the sequence
    size_bits: int
    low: np.ndarray  # (dimensions, 128): what index bits 0 to 6 add to a bit-reversed Sobol point
    middle: np.ndarray  # (dimensions, 128): bits 7 to 13
    high: np.ndarray  # (dimensions,): the bits that the block shares
    control_variates: bool
    own_generations: int  # corrective lives with a coordinate of their own, before the sorted ones
    sorted_lives: np.ndarray  # (histories, components, sorted generations): the reference's uniforms, 0 where not drawn
    cached_at: np.ndarray  # (coordinates,): where `lives` holds a coordinate's lives, or 0, where the first lives are
    lives: np.ndarray  # (cached coordinates, components, histories, 2): tabulated lengths and inverse hazards


class Workspace(NamedTuple):
    """The state of the chains that are under way."""

    chains: np.ndarray  # CHAIN (chains,)
    units: np.ndarray  # UNIT (chains, components)
    calendar: np.ndarray  # (chains, 2 * leaves): a tournament tree of the ends of lives
    arrivals: np.ndarray  # (chains, a power of two): a ring of the dates at which ordered spares arrive
    queue: np.ndarray  # (chains, leaves): a ring of the components that wait
    stopped: np.ndarray  # (chains,)
    ranks: np.ndarray  # (chains,)
    buckets: np.ndarray  # (chains + 1,)


class Outputs(NamedTuple):
    costs: np.ndarray  # (2, histories): each history's discounted cost, and its control
    ledger: np.ndarray  # (rows, years, 3): sums of amount, amount * date and amount * discount; no years for none
