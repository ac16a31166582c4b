"""The arrays that the planner's kernels share.

An item is what a plan decides for: a unit, or a part's stock of spares. Its plans are the paths through a graph whose
nodes are dated actions. Time is cut into equal cells.
"""

from typing import Any, NamedTuple

import numpy as np

# The rows of a curve, which holds a unit's expected course after an action, cell by cell.
FAILURES = 0
AGE_LIMITS = 1  # Replacements at the age limit.
RUNNING = 2  # Years at work, weighted by the growth of the running cost with age.
RESIDUAL = 3  # The share of its price that the unit is worth at the end of the cell.
FLOWS = 4

# The rows of a pool's state, cell by cell. The first four are sums over its units.
ON_ORDER = 0  # The chances that a unit's reorder is outstanding.
SQUARES = 1  # Their squares.
OWN_EXPOSURE = 2  # The same chances, times what a year's wait costs the unit itself.
EXPOSURE = 3  # And times its whole cost of a year waiting, with its system's.
STOCK = 4  # The spares in stock and on reorder.
WAITS = 5  # The chance that a unit whose reorder is outstanding is waiting.
ALSO_WAITS = 6  # The same, given that another such unit is.
POOL_ROWS = 7

# numba compiles a function again for each constant and each width of integer that it is called with. These hide both.
as_int: Any = np.int64
as_bool: Any = np.bool_

NONE = -1
SAME_LIMIT, ANY_LIMIT = -1, -2


def _record(integers: str, floats: str = "") -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i4") for name in integers.split()]
    return np.dtype(fields, align=True)


ITEM = _record(
    "pool is_stock root sink first_action actions "
    "ample "  # Whether it may act so often that its count seldom binds.
    "own_curves own_count shared_curves shared_count "  # Where its curves start, and how many each age limit has.
    "has_limits first_limit limits row_start row_stop "  # Its choices of age limit, and the items that choose alike.
    "site system member train site_team outage_team "
    "lag",  # The cells that a stock's orders take to arrive.
    "age corrective downtime repair_time running "
    "lone_downtime",  # What a year down costs it and its system, when nothing else is down.
)
# A unit's `curve` is its own if at least 0, and else `~curve` among those shared by like units after a renewal.
# A stock's is the number of lots added so far. A node's arcs lead to `heads[first_arc:last_arc]`.
# It is `spent` if the item has used up a count of actions there. A renewal `ends_wait`, and so does the horizon.
NODE = _record("date cell action curve fixed first_arc last_arc spent ends_wait", "min_age")
# A cost is split into a price and work, which escalate apart.
ACTION = _record("", "price work duration age_kept")
# A `worth` is discounted and escalated, and a `spend` only escalated, for 1 in today's money.
MOMENT = _record("cell year", "at price_worth work_worth downtime_worth holding_worth price_spend work_spend")
# A pool's items are its units and then its `stock`. Planned orders are for a number of lots. `wait_left` is
# roughly how much longer a waiting unit has to wait.
POOL = _record(
    "first_item stock waits lot levels first_system last_system", "lead_time last_order holding residual wait_left"
)
SITE = _record("", "setup_cost crew fine")
# `depth` is the number of trains down beyond which the cost stays the same. `pool` is the one whose units are taken
# to wait together. Each cell is cut into `slices` at the times when planned work ends.
SYSTEM = _record("first_member last_member first_cost depth slices pool")
# A limit that ties items together: each year's budget, then the total budget, then each date's crew.
# `before` is its use before the present move. `resources.penalty` explains the terms of its cost. A `guide` steers the
# choice of a path, and is no part of that cost.
RESOURCE = _record("", "capacity use before price stiffness fine least_excess guide")

# A new curve starts `offset` cells into its `parent`, or from a root if it has none.
BRANCH = _record("parent offset cells replaces", "age_kept min_age protection duration")
LIFE = _record("first_curve", "age condition hazard_factor limit repair_time preventive_time running_growth period")


class Style(NamedTuple):
    """How a move bends the charges by which an item chooses its path."""

    limit: int  # The choice of age limit, or `SAME_LIMIT`, or `ANY_LIMIT`.
    guidance: float  # Multiplies the resources' guides.
    fined: bool  # Whether the item heeds what the others have taken.
    markup: float  # Multiplies the charge of each action.
    favourite: int  # An action that is charged half.
    regroups: bool  # Whether the item may only work on the dates offered to its team.
    shares_outage: bool  # Whether planned downtime is free, as it is once others work on that date.


class Problem(NamedTuple):
    """A study in arrays. Nothing here changes."""

    step: float  # The length of a cell.
    years: int
    work_rate: float  # The discount rate, less the growth of the cost of work.
    large_cost: float  # More than any one action changes a plan's cost.
    items: Any
    nodes: Any
    heads: Any
    actions: Any
    age_limits: Any
    curves: Any  # By curve, flow and cell.
    chances: Any  # By curve: the chance that the action which starts it is not skipped.
    dates: Any  # A moment for each date, from time 0.
    cells: Any  # A moment for the middle of each cell.
    pools: Any
    reorder_costs: Any  # By pool and cell: what a failure costs in spares.
    order_costs: Any  # By pool and date: what a planned spare costs.
    fixed_stock: Any  # By pool and cell.
    pool_systems: Any  # The systems that hold units of each pool.
    sites: Any
    systems: Any
    members: Any  # The items of each system, train by train.
    increments: Any  # What each further train down adds to a system's cost per year.
    slice_edges: Any  # By system, and last for none: years from the start of a cell.
    team_edges: Any
    teams: Any  # Units that gain from working on the same date: a site's, or those that share an outage.


class State(NamedTuple):
    """A plan, and what follows from it. Calls on items that share no pool, system or site touch separate rows."""

    paths: Any  # By item: the nodes after the root, as far as the sink.
    limits: Any  # By item: its choice of age limit.
    on_order: Any  # By item and cell.
    own_exposures: Any  # By item and cell: its part of `OWN_EXPOSURE`.
    waiting_costs: Any  # By item and cell: the cost of a year waiting, when the item was last priced.
    at_work: Any  # By member of a system, slice and cell: the chance of being down for work.
    pools: Any  # By pool, row and cell.
    visits: Any  # By site and date: how many jobs hold the site open.
    jobs: Any  # By site and date.


class Scratch(NamedTuple):
    """One thread's working arrays."""

    prices: Any  # By flow, or by a stock's level, and by cell.
    reliefs: Any  # By cell: what a renewal at its start saves, if the unit has a reorder outstanding.
    limit_charges: Any  # By cell: what the budgets add to the price of a replacement at the age limit.
    action_costs: Any  # By date and action.
    outage_costs: Any  # Their part that is downtime.
    charges: Any  # The same costs, with what the limits and the move add.
    down_costs: Any  # By slice and cell: the cost of a year down for work.
    trains: Any  # By number of trains down, slice and cell.
    train: Any  # Two rows by slice and cell.
    rows: Any  # Spare rows of cells.
    distances: Any  # By node.
    previous: Any
    bias: Any  # By date: what a move adds to work then.
    leaders: Any  # An item of each of the two teams that a move may regroup, or NONE.
    offered: Any  # By those teams and date: whether the move lets the team work then.
    moved: Any  # The items of a move. The next three are by item.
    old_paths: Any
    old_limits: Any
    is_moved: Any
    counters: Any


# The entries of `Scratch.counters`.
RANDOM = 0  # The generator's state.
WORK = 1  # Steps taken, in proportion to the time.
MOVED = 2
