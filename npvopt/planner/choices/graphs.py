"""The graph whose paths are an item's plans.

A node is an action on a date, with all of the past that bears on the future: the curve that the unit then follows, and
how many actions it has left. A renewal forgets the unit's age, so paths meet there. Any other job branches off a new
curve. Only paths that keep the item's own rules exist: its dates, its counts, its fixed entries and its deadline.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from npvopt.model.pools import REPLACEMENT
from npvopt.model.renewal import Branch
from npvopt.planner.kernel.records import NODE, NONE
from npvopt.support.arrays import Ints, Records

_CELLS_LIKE_AN_ARC = 8  # Pricing so many cells of a curve takes as long as one arc does.


class JobKind(NamedTuple):
    """What the shape of a graph needs to know of a kind of job."""

    renews: bool
    hazard_factor: float


class FixedJob(NamedTuple):
    date: int
    kind: int
    min_age: float


class UnitRules(NamedTuple):
    """All that shapes a unit's graph. A date is an index among the planner's."""

    dates: tuple[int, ...]  # For renewals.
    partial_dates: tuple[int, ...]  # For interventions that keep some of the age.
    kinds: tuple[JobKind, ...]
    replacements: int  # How many more may be made.
    interventions: int
    fixed: tuple[FixedJob, ...]
    promised: tuple[FixedJob, ...]  # Jobs of the reference, which may be kept on any date.
    deadline: float  # The last date for a first renewal, or infinity.


class Timeline(NamedTuple):
    """Where the planner's dates fall in the grid."""

    cell_of: Sequence[int]  # By date.
    cells: int


@dataclass(frozen=True, eq=False)
class Graph:
    nodes: Records  # NODE, from the root to the sink.
    heads: Ints  # By arc.
    actions: tuple[tuple[int, int], ...]  # The date and the kind of each, in order.
    longest: int  # The most arcs in a path.
    own: tuple[Branch, ...] = ()  # The tree of curves from the unit in place at time 0.
    new: tuple[Branch, ...] = ()  # And from a new one.


class TooLarge(Exception):
    """The graph would exceed the size allowed."""


class NoPath(Exception):
    """No plan keeps the item's own rules."""


class _Node(NamedTuple):
    date: int
    curve: int
    kind: int = 0
    min_age: float = 0.0
    fixed: bool = False
    renews: bool = False
    left: tuple[int, ...] = ()  # How many more actions of each sort may follow.


def _explore(
    root: _Node,
    dates: Sequence[int],
    successors: Callable[[_Node, int], Iterable[_Node]],
    last_date: Callable[[_Node], float],
    timeline: Timeline,
    most_arcs: float,
    has_promises: bool,
) -> Graph:
    """The graph from `root`. A node's arcs reach as far as its `last_date`, and the sink if that is infinite."""
    heads_of: dict[_Node, list[_Node]] = {root: []}
    last_dates = {root: last_date(root)}
    tails = [root]
    size = 0.0
    for date in dates:
        tails = [node for node in tails if last_dates[node] >= date]
        found: set[_Node] = set()
        for tail in tails:
            heads = list(successors(tail, date))
            heads_of[tail] += heads
            found.update(heads)
            size += len(heads)
        cells_priced = len({node.curve for node in found}) * (timeline.cells - timeline.cell_of[date])
        size += len(found) + cells_priced / _CELLS_LIKE_AN_ARC
        if size > most_arcs:
            raise TooLarge
        for node in sorted(found):
            heads_of[node] = []
            last_dates[node] = last_date(node)
            if has_promises or any(node.left) or last_dates[node] < math.inf:
                tails.append(node)
    return _numbered(heads_of, {node for node, last in last_dates.items() if last == math.inf}, timeline)


def _numbered(heads_of: dict[_Node, list[_Node]], may_end: set[_Node], timeline: Timeline) -> Graph:
    """The graph in arrays, without the nodes from which no path reaches the sink. The root comes first."""
    longest_from: dict[_Node, int] = {}
    for node in reversed(heads_of):
        heads_of[node] = [head for head in heads_of[node] if head in longest_from]
        if heads_of[node] or node in may_end:
            longest_from[node] = 1 + max((longest_from[head] for head in heads_of[node]), default=0)
    root = next(iter(heads_of))
    if root not in longest_from:
        raise NoPath
    number_of = {node: number for number, node in enumerate(reversed(longest_from))}
    heads: list[int] = []
    edges = [0]
    for node in number_of:
        heads += [number_of[head] for head in heads_of[node]]
        if node in may_end:
            heads.append(len(number_of))
        edges.append(len(heads))
    inner = list(number_of)[1:]
    actions = sorted({(node.date, node.kind) for node in inner})
    action_of = {action: number for number, action in enumerate(actions)}
    nodes = np.zeros(len(number_of) + 1, NODE)
    nodes["first_arc"] = edges
    nodes["last_arc"] = [*edges[1:], len(heads)]
    nodes["date"] = [NONE, *(node.date for node in inner), NONE]
    nodes["cell"] = [0, *(timeline.cell_of[node.date] for node in inner), timeline.cells]
    nodes["action"] = [NONE, *(action_of[node.date, node.kind] for node in inner), NONE]
    nodes["ends_wait"] = [False, *(node.renews for node in inner), True]
    nodes["is_spent"][1:-1] = [node.left.count(0) > root.left.count(0) for node in inner]
    nodes["has_twin"][1:-2] = [node._replace(left=after.left) == after for node, after in pairwise(inner)]
    for name in ("kind", "curve", "min_age", "fixed"):
        nodes[name][1:-1] = [getattr(node, name) for node in inner]
    return Graph(nodes=nodes, heads=np.array(heads, np.int32), actions=tuple(actions), longest=longest_from[root])


class _Trees:
    """The curves that a unit's graph needs, numbered as `NODE` says."""

    def __init__(self, kinds: Sequence[JobKind], most: float) -> None:
        self._kinds = kinds
        self._most = most
        self._numbers: dict[tuple[int, int, int, float], int] = {}
        self.own = {Branch(): 0}
        self.new: dict[Branch, int] = {}
        self._protections = {0: 1.0}

    def after(self, curve: int, offset: int, kind: int, min_age: float) -> int:
        """The curve after a job that comes `offset` cells into `curve`."""
        key = curve, offset, kind, min_age
        if key not in self._numbers:
            protection = min(self._protections[curve], self._kinds[kind].hazard_factor)
            branch = Branch(kind=kind, min_age=min_age, protection=protection)
            forgets = self._kinds[kind].renews and not min_age
            if not forgets:
                branch = branch._replace(parent=max(curve, ~curve), offset=offset)
            if forgets or curve < 0:
                self._numbers[key] = ~self.new.setdefault(branch, len(self.new))
            else:
                self._numbers[key] = self.own.setdefault(branch, len(self.own))
            self._protections[self._numbers[key]] = protection
            # Units that differ only in their age share a new unit's curves.
            if len(self.own) > self._most or len(self.new) > 4 * self._most:
                raise TooLarge
        return self._numbers[key]


def unit_graph(rules: UnitRules, timeline: Timeline, most_arcs: float, most_curves: float) -> Graph:
    """A unit's graph, whose actions are its replacement and its part's interventions."""
    trees = _Trees(rules.kinds, most_curves)
    fixed = {job.date: job for job in rules.fixed}
    promised = {job.date: job for job in rules.promised}
    renewing = set(rules.dates)
    partial = set(rules.partial_dates)
    # A count that cannot run out is not kept.
    counts_replacements = rules.replacements < len(rules.dates) + len(promised)
    counts_interventions = rules.interventions < len(rules.dates) + len(promised)

    def head(tail: _Node, date: int, kind: int, left: tuple[int, ...], min_age: float = 0.0) -> _Node:
        offset = timeline.cell_of[date] - (0 if tail.date == NONE else timeline.cell_of[tail.date])
        curve = trees.after(tail.curve, offset, kind, min_age)
        return _Node(date, curve, kind, min_age, fixed=date in fixed, renews=rules.kinds[kind].renews, left=left)

    def successors(tail: _Node, date: int) -> Iterator[_Node]:
        if date in fixed:
            yield head(tail, date, fixed[date].kind, tail.left, fixed[date].min_age)
            return
        replacements, interventions = tail.left
        for kind in range(len(rules.kinds)):
            if kind == REPLACEMENT:
                is_left = replacements > 0
                left = (max(replacements - counts_replacements, 0), interventions)
            else:
                is_left = interventions > 0
                left = (replacements, max(interventions - counts_interventions, 0))
            if date in promised and promised[date].kind == kind:
                # Where no count was ever left, the reference has more jobs than a search could make.
                if is_left or not root.left[kind != REPLACEMENT]:
                    yield head(tail, date, kind, left, promised[date].min_age)
            elif is_left and date in (renewing if rules.kinds[kind].renews else partial):
                yield head(tail, date, kind, left)

    def last_date(node: _Node) -> float:
        next_fixed = min((date for date in fixed if date > node.date), default=math.inf)
        renewed = node.curve < 0
        return next_fixed if renewed else min(next_fixed, rules.deadline)

    root = _Node(date=NONE, curve=0, left=(rules.replacements, rules.interventions if len(rules.kinds) > 1 else 0))
    graph = _explore(
        root,
        sorted({*renewing, *partial, *fixed, *promised}),
        successors,
        last_date,
        timeline,
        most_arcs,
        bool(promised),
    )
    return replace(graph, own=tuple(trees.own), new=tuple(trees.new))


class StockRules(NamedTuple):
    """So many `orders` of up to so many `lots`, whose sum stays under `levels`."""

    dates: tuple[int, ...]
    orders: int
    lots: int
    levels: int
    promised: tuple[tuple[int, int], ...]  # The date and the lots of each order of the reference that may be kept.


def stock_graph(rules: StockRules, timeline: Timeline, most_arcs: float) -> Graph:
    """A stock's graph, whose actions are orders."""
    counts_orders = rules.orders < min(len(rules.dates) + len(rules.promised), rules.levels - 1)
    promised = dict(rules.promised)
    offered = set(rules.dates)

    def successors(tail: _Node, date: int) -> Iterator[_Node]:
        [orders] = tail.left
        sizes = set(range(1, rules.lots + 1)) if orders and date in offered else set()
        if date in promised and (orders or not rules.orders):
            sizes.add(promised[date])
        for lots in sorted(sizes):
            if tail.curve + lots < rules.levels:
                yield _Node(date, curve=tail.curve + lots, kind=lots, left=(max(orders - counts_orders, 0),))

    root = _Node(date=NONE, curve=0, left=(rules.orders,))
    dates = sorted({*offered, *promised})
    return _explore(root, dates, successors, lambda _: math.inf, timeline, most_arcs, bool(promised))
