"""The arrays that the planner's kernels share.

An *item* is what a plan decides for: a unit, or a part's stock of spares. Its plans are the paths through a graph whose
nodes are dated actions. A unit has one *layer* of that graph for each age limit that it may have.

A *column* is anything that a plan takes or leaves: an item's action on a date, a site's set-up on a date, or an arc,
which is the time between two actions. Each has a cost, and uses some of the *rows*, which are the limits' periods.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from npvopt.support.arrays import Bools, Floats, Ints, Records

NONE = -1
SAME_LAYER = -1
ANY_LAYER = -2

# numba compiles a function again for each constant and each width of integer that it is called with.
# These hide both.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)
# An index that cannot be negative needs no check, so its loop can be vectorised.
as_size = cast(Callable[[Any], int], np.uint64)

NODE = np.dtype(
    [
        ("min_age", "f8"),
        ("date", "i4"),  # NONE at the root and at the sink.
        ("cell", "i4"),
        ("kind", "i4"),  # Of job. For a stock, the lots ordered.
        ("action", "i4"),  # Its date and kind, by their number among the graph's. NONE at the root and at the sink.
        # A unit's is among its own curves if at least 0, and else `~curve` among those of a new unit in its place.
        # A stock's is the number of lots ordered so far.
        ("curve", "i4"),
        ("first_arc", "i4"),
        ("last_arc", "i4"),  # Like every `last_`, one beyond the last.
        ("fixed", "?"),
        ("has_twin", "?"),  # The next node differs from it only in having more actions left.
        ("is_spent", "?"),  # The item has used up one of its counts of actions.
        ("ends_wait", "?"),  # A renewal ends a wait for a spare, and so does the horizon.
    ],
    align=True,
)

ITEM = np.dtype(
    [
        ("root", "i8"),
        ("sink", "i8"),
        ("arcs", "i8"),  # In one layer.
        ("layers", "i8"),
        ("arc_offset", "i8"),  # An arc's column in the first layer, less the arc's number.
        ("first_action", "i8"),  # A column.
        ("last_action", "i8"),
        ("kinds", "i8"),
        ("acts_often", "i8"),  # Whether it may act so often that its counts seldom bind.
        ("first_mate", "i8"),  # The items that must choose the same layer: the units of one component.
        ("last_mate", "i8"),
        ("site", "i8"),  # NONE unless it has a set-up cost. The next four may be NONE too.
        ("site_group", "i8"),
        ("outage_group", "i8"),
        ("overlap", "i8"),  # Its system among `MoveTables.overlaps`.
        ("train", "i8"),  # Numbered through all those systems.
    ]
)

ACTION = np.dtype(
    [
        ("item", "i4"),
        ("date", "i4"),
        ("kind", "i4"),
        ("slices", "i4"),  # Of its system's outages: how many it lasts.
    ]
)

ROW = np.dtype(
    [
        ("bound", "f8"),
        ("level", "f8"),
        ("tolerance", "f8"),  # An excess this small is rounding.
        # `penalties.penalty` explains the next four.
        ("multiplier", "f8"),
        ("penalty_parameter", "f8"),
        ("exact_penalty", "f8"),
        ("least_excess", "f8"),
        ("guide", "f8"),  # A price that steers the choice of a path, and is no part of the penalty.
        ("first_member", "i8"),  # The items in its limit's scope, among `MoveTables.members`.
        ("last_member", "i8"),
        ("relieved", "i8"),  # Whether actions lower its level, as they do failures, rather than raise it.
    ]
)

# A system in which it matters whether planned outages coincide.
OVERLAP = np.dtype([("first_increment", "i8"), ("depth", "i8")])

# Where a unit's curves are. A layer has `own_count` from the unit in place, and `new_count` from a new one.
CURVES = np.dtype([("item", "i8"), ("own", "i8"), ("own_count", "i8"), ("new", "i8"), ("new_count", "i8")])


class Graphs(NamedTuple):
    """Items that have the same choices share their nodes and arcs. Nodes are in the order of their dates."""

    items: Records  # ITEM
    nodes: Records  # NODE
    tails: Ints  # By arc.
    heads: Ints


class MoveTables(NamedTuple):
    """The choice of a path for each item, as the moves see it."""

    items: Records  # As in `Graphs`, with the next three.
    nodes: Records
    tails: Ints
    heads: Ints
    actions: Records  # ACTION, for each of the first columns.
    first_setup: int  # The set-ups' columns follow, by site and date.
    years: Ints  # By date.
    costs: Floats  # By column.
    first_entries: Ints  # By column, with one more: what each uses of the rows, as a compressed sparse matrix.
    entry_rows: Ints
    entry_amounts: Floats
    members: Ints
    group_edges: Ints
    groups: Ints  # Units that gain from working on the same date: a site's, or those that share an outage.
    overlaps: Records  # OVERLAP
    increments: Floats  # What each further train down adds to a system's cost per year.
    slice_years: Floats  # By overlap and slice. A date's outages are cut into slices wherever one of them may end.
    downtime_worth: Floats  # By date.
    large_cost: float  # More than any one action changes a plan's cost.


class State(NamedTuple):
    """A plan, and what it uses."""

    paths: Ints  # By item: its arcs, and then NONE.
    layers: Ints
    rows: Records  # ROW
    site_jobs: Ints  # By site and date: how many jobs hold the site open.
    train_jobs: Ints  # By train, date and slice.
    trains_down: Ints  # By overlap, date and slice.


class Scratch(NamedTuple):
    """Working arrays of the moves."""

    charges: Floats  # By an item's action: its cost, with what the limits and the move add.
    distances: Floats  # By an item's node.
    previous: Ints  # The same: the arc by which it is reached.
    bias: Floats  # By date: what a move adds to the charge of acting then.
    leaders: Ints  # An item of each of the two groups that a move may regroup, or NONE.
    offered: Bools  # By those groups and date: whether the move lets the group work then.
    moved: Ints  # The items of the move. The next three are by item.
    old_paths: Ints
    old_layers: Ints
    is_moved: Bools
    violated: Ints  # Rows that the move has pushed beyond their bound.
    counters: Ints


# The entries of `Scratch.counters`.
RANDOM = 0  # The generator's state.
WORK = 1  # Steps taken, of about a nanosecond each.
MOVED = 2  # How much of `Scratch.moved` is in use.
VIOLATED = 3  # And of `Scratch.violated`.
COUNTERS = 4


class Style(NamedTuple):
    """How a move alters the charges by which an item chooses its path."""

    layer: int  # Or `SAME_LAYER`, or `ANY_LAYER`.
    guidance: float  # Multiplies the rows' guides.
    sees_penalties: bool  # Whether the item sees the penalties, or only the multipliers.
    markup: float  # Multiplies the charge of each action.
    favourite: int  # A kind of action that is charged half, or NONE.
    regroups: bool  # Whether the item may only work on the dates offered to its group.
    shares_outage: bool  # Whether planned downtime is free, as it is once others work on that date.
