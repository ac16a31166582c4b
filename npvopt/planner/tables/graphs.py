"""The graph whose paths are an item's plans.

A node is an action on a date, with all of the past that bears on the future: the curve that the unit then follows, and
how many actions it has used. A renewal forgets the unit's age, so paths meet there. Any other action branches off a new
curve. Only paths that keep the item's own limits exist: its dates, its counts, its fixed entries and its deadline.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from npvopt.planner.kernel.records import BRANCH, NODE, NONE

REPLACEMENT = 0  # A unit's first action. Its part's interventions follow.


class Effect(NamedTuple):
    """What an action does to a unit."""

    age_kept: float = 0.0
    protection: float = 1.0
    duration: float = 0.0  # A replacement's is the unit's own.


class UnitRules(NamedTuple):
    """All that shapes a unit's graph. A date is an index among the planner's."""

    dates: tuple[int, ...]  # For renewals.
    partial_dates: tuple[int, ...]  # For interventions that keep some of the age.
    effects: tuple[Effect, ...]  # By action.
    replacements: int  # How many more may be made.
    interventions: int
    fixed: tuple[tuple[int, int, float], ...]  # Date, action, minimum age.
    deadline: float  # The last date for a first renewal, or infinity.


class Graph(NamedTuple):
    nodes: Any  # From the root to the sink. It is empty if no path keeps the rules.
    heads: Any
    longest: int  # The most arcs in a path.
    own: Any = None  # The branches of the curves from the unit in place at time 0.
    shared: Any = None  # And from a new one.


class TooLarge(Exception):
    """The graph would exceed the size allowed."""


class _Node(NamedTuple):
    date: int
    curve: int
    left: tuple[int, ...]  # How many more actions of each kind may follow.
    action: int = 0
    min_age: float = 0.0
    fixed: bool = False


def _explore(
    root: _Node,
    dates: Sequence[int],
    successors: Callable[[_Node, int], Iterable[_Node]],
    last_date: Callable[[_Node], float],
    cell_of: Sequence[int],
    cells: int,
    most_work: float,
) -> Graph:
    """The graph from `root`. A node's arcs reach as far as its `last_date`, and the sink if that is infinite."""
    arcs: dict[_Node, list[_Node]] = {root: []}
    ends, open_nodes, work = {root: last_date(root)}, [root], 0.0
    for date in dates:
        open_nodes = [node for node in open_nodes if ends[node] >= date]
        found: dict[_Node, None] = {}
        for tail in open_nodes:
            heads = list(successors(tail, date))
            arcs[tail] += heads
            found.update(dict.fromkeys(heads))
            work += 2 * len(heads)
        work += 4 * len(found) + len({node.curve for node in found}) * (cells - cell_of[date])
        if work > most_work:
            raise TooLarge
        for node in sorted(found):
            arcs[node], ends[node] = [], last_date(node)
            if any(node.left) or ends[node] < math.inf:
                open_nodes.append(node)
    # A node from which no path reaches the sink is dropped.
    lengths: dict[_Node, int] = {}
    for node in reversed(arcs):
        arcs[node] = [head for head in arcs[node] if head in lengths]
        if arcs[node] or ends[node] == math.inf:
            lengths[node] = 1 + max(map(lengths.__getitem__, arcs[node]), default=0)
    if root not in lengths:
        return Graph(np.zeros(0, NODE), np.zeros(0, np.int32), 0)
    index = {node: place for place, node in enumerate(reversed(lengths))}
    rows, all_heads = [], list[int]()
    for node in index:
        first = len(all_heads)
        all_heads += map(index.__getitem__, arcs[node])
        if ends[node] == math.inf:
            all_heads.append(len(index))
        cell = 0 if node is root else cell_of[node.date]
        spent = node.left.count(0) > root.left.count(0)
        action = node.min_age, node.date, cell, node.action, node.curve, node.fixed
        rows.append((*action, first, len(all_heads), spent, False))
    rows.append((0.0, NONE, cells, 0, 0, False, len(all_heads), len(all_heads), False, True))
    return Graph(np.array(rows, NODE), np.array(all_heads, np.int32), lengths[root])


class _Curves:
    """The tree of curves that a unit's graph needs, numbered as `NODE` says."""

    def __init__(self, effects: Sequence[Effect], cells: int, most: float) -> None:
        self._effects, self._most = effects, most
        self._numbers: dict[tuple[Any, ...], int] = {}
        self.own: list[list[Any]] = [[1.0, 0.0, 1.0, 0.0, NONE, 0, cells, False]]
        self.shared: list[list[Any]] = []

    def after(self, curve: int, offset: int, action: int, min_age: float, cells: int) -> int:
        """The curve after an action `offset` cells into `curve`, which is needed for so many `cells`."""
        age_kept, protection, duration = self._effects[action]
        protection = min(protection, (self.own[curve] if curve >= 0 else self.shared[~curve])[2])
        renews = not age_kept and not min_age
        key = (action, protection) if renews else (action, curve, offset, min_age)
        if key not in self._numbers:
            # Dates come in order, so a curve's first use is its longest.
            branches = self.shared if renews or curve < 0 else self.own
            parent = NONE if renews else max(curve, ~curve)
            self._numbers[key] = len(branches) if branches is self.own else ~len(branches)
            branches.append([age_kept, min_age, protection, duration, parent, offset, cells, action == REPLACEMENT])
            if len(self.own) > self._most or len(self.shared) > 4 * self._most:
                raise TooLarge
        return self._numbers[key]


def unit_graph(rules: UnitRules, cell_of: Sequence[int], cells: int, most_work: float, most_curves: float) -> Graph:
    """A unit's graph, whose actions are its replacement and its part's interventions."""
    curves = _Curves(rules.effects, cells, most_curves)
    fixed = {date: (action, min_age) for date, action, min_age in rules.fixed}
    renewing, partial = set(rules.dates), set(rules.partial_dates)
    # A count that cannot run out is not kept.
    counted = rules.replacements < len(rules.dates), rules.interventions < len(rules.dates)

    def successors(tail: _Node, date: int) -> Iterator[_Node]:
        cell = cell_of[date]
        offset, needed = cell - (0 if tail.date == NONE else cell_of[tail.date]), cells - cell
        if date in fixed:
            action, min_age = fixed[date]
            yield _Node(
                date, curves.after(tail.curve, offset, action, min_age, needed), tail.left, action, min_age, True
            )
            return
        replacements, interventions = tail.left
        if replacements and date in renewing:
            curve = curves.after(tail.curve, offset, REPLACEMENT, 0.0, needed)
            yield _Node(date, curve, (replacements - counted[0], interventions))
        for action in range(1, len(rules.effects) if interventions else 0):
            if date in (partial if rules.effects[action].age_kept else renewing):
                curve = curves.after(tail.curve, offset, action, 0.0, needed)
                yield _Node(date, curve, (replacements, interventions - counted[1]), action)

    def last_date(node: _Node) -> float:
        next_fixed = min((date for date in fixed if date > node.date), default=math.inf)
        return min(next_fixed, rules.deadline) if node.curve >= 0 else next_fixed

    root = _Node(NONE, 0, (rules.replacements, rules.interventions if len(rules.effects) > 1 else 0))
    graph = _explore(root, sorted(renewing | partial | set(fixed)), successors, last_date, cell_of, cells, most_work)
    graph.nodes["ends_wait"][1:-1] = np.array([not each.age_kept for each in rules.effects])[
        graph.nodes["action"][1:-1]
    ]
    own, shared = (np.array(list(map(tuple, branches)), BRANCH) for branches in (curves.own, curves.shared))
    return graph._replace(own=own, shared=shared)


def stock_graph(
    dates: Sequence[int], orders: int, lots: int, levels: int, cell_of: Sequence[int], cells: int, most_work: float
) -> Graph:
    """A stock's graph: so many `orders` of up to so many `lots`, whose sum stays under `levels`."""
    counted = orders < min(len(dates), levels - 1)

    def successors(tail: _Node, date: int) -> Iterator[_Node]:
        for action in range(1, min(lots, levels - 1 - tail.curve) + 1):
            yield _Node(date, tail.curve + action, (tail.left[0] - counted,), action)

    return _explore(_Node(NONE, 0, (orders,)), dates, successors, lambda _: math.inf, cell_of, cells, most_work)
