"""Knapsack patterns: the mixes of replacements that one year's budget and crew can buy.

When a few replacements fill a year, a linear relaxation fills what they leave with fractions, and misleads both the
prices and the solver. So each such year also chooses a pattern: whole counts of replacements by class of cost
(Gilmore and Gomory, Operations Research 9, 1961). This forbids no plan.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np
from scipy import sparse

from npvopt.search.local.moves import Move
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import REPLACEMENT, Candidate, Choice

_MOST_CLASSES = 7
_MOST_PATTERNS, _MOST_TRIED = 60, 300


def cost_classes(costs: Iterable[float]) -> tuple[float, ...]:
    """The least cost of each class. Where there are too many, the closest are merged."""
    classes = sorted({cost for cost in costs if cost > 0})
    gaps = sorted(range(1, len(classes)), key=lambda index: classes[index - 1] / classes[index])
    return tuple(classes[index] for index in sorted([0, *gaps[: _MOST_CLASSES - 1]])) if classes else ()


def _filled(classes: Sequence[float], budget: float, crew: float) -> Iterator[tuple[int, ...]]:
    """The cheapest class takes all the room that the others leave."""
    most = int(min(budget // classes[-1], crew, 1e9))
    if len(classes) == 1:
        yield (most,)
        return
    for count in range(most + 1):
        yield from ((*rest, count) for rest in _filled(classes[:-1], budget - count * classes[-1], crew - count))


@lru_cache(maxsize=256)
def patterns(classes: tuple[float, ...], budget: float, crew: float) -> list[tuple[int, ...]]:
    """Those to which nothing can be added; none if they are many, as the relaxation is then close enough."""
    # A hair more budget, so that rounding never loses a pattern.
    found = list(islice(_filled(classes, budget * (1 + 1e-9), crew), _MOST_TRIED + 1)) if classes else []
    if len(found) > _MOST_TRIED:
        return []
    counts = np.array(found)
    full = [each for each in found if (counts >= each).all(axis=1).sum() == 1]
    return full if len(full) <= _MOST_PATTERNS else []


def pattern_rows(
    choices: Choices, candidate: Candidate, moves: Sequence[Move]
) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
    """The rows' parts for the moves and for the patterns, and their limits."""
    resources, decisions = choices.resources, choices.decisions
    classes = cost_classes(decision.cost for own in decisions for decision in own if decision.kind == REPLACEMENT)
    first_row, shares, limits = {}, [], list[float]()
    for year, crew in resources.crew_by_year().items():
        if found := patterns(classes, resources.capacity[year], crew):
            first_row[year] = len(limits)
            shares.append(np.vstack([-np.transpose(found), np.ones(len(found))]))
            limits += [0.0] * len(classes) + [1.0]
    if not shares:
        return sparse.csr_array((0, len(moves))), sparse.csr_array((0, 0)), np.zeros(0)

    def rows(pool: int, index: int, choice: Choice) -> list[int]:
        decision = decisions[pool][index]
        if decision.kind != REPLACEMENT or not decision.cost:
            return []
        years = (resources.budget_of[option] for option, _ in choice)
        return [first_row[year] + bisect_right(classes, decision.cost) - 1 for year in years if year in first_row]

    for row, count in Counter(row for p, i in choices.places for row in rows(p, i, candidate[p][i])).items():
        limits[row] -= count
    entries: dict[tuple[int, int], int] = defaultdict(int)
    for column, move in enumerate(moves):
        for index, choice in move.changes:
            for sign, actions in ((1, choice), (-1, candidate[move.pool][index])):
                for row in rows(move.pool, index, actions):
                    entries[row, column] += sign
    places = np.array(list(entries), int).reshape(-1, 2).T
    used = sparse.csr_array((np.array(list(entries.values()), float), tuple(places)), (len(limits), len(moves)))
    return used, sparse.csr_array(sparse.block_diag(shares)), np.array(limits)
