"""Spares and age limits stand in for many replacements at once.

A change to one of them may pay only after the rest of its pool has been chosen anew, which no descent can see. A pivot
makes the change, and holds it while the rest adapts.
"""

from collections.abc import Hashable
from random import Random

from npvopt.search.descent import Scope
from npvopt.search.moves import neighbours
from npvopt.search.owners import AGE_LIMIT, REPLACEMENT, Candidate, Choice, Owner, changed
from npvopt.search.run import Run
from npvopt.search.scoring import MEAN

Pivot = tuple[int, int, Choice]  # A pool, an owner in it, and its new choice.

_POOLS_IN_SCOPE = 5
_PERIODS = 3


def character(owner: Owner, choice: Choice) -> tuple[int, int]:
    """How many spares are bought, and roughly when; or whether there is an age limit."""
    if owner.kind == AGE_LIMIT or not choice:
        return len(choice), 0
    return sum(variant + 1 for _, variant in choice), _PERIODS * choice[0][0] // len(owner.options)


def pivots(run: Run, base: Candidate, random: Random) -> tuple[Pivot, ...]:
    """For each owner, the best choice with each nearby number of spares or at another time; the least costly first."""
    options = [
        (pool, index, choice)
        for pool, index in run.choices.places
        if (owner := run.choices.owners[pool][index]).kind != REPLACEMENT and len(base[pool]) > 1
        for choice in neighbours(owner, base[pool][index], random)
    ]
    changes = [((pool, _with(base, (pool, index, choice))[pool]),) for pool, index, choice in options]
    means = run.table(run.levels[0], base, changes)[:, MEAN].tolist() if changes else []
    best: dict[Hashable, Pivot] = {}
    for _, (pool, index, choice) in sorted(zip(means, options, strict=True), reverse=True):
        owner = run.choices.owners[pool][index]
        (count, period), (present, now) = character(owner, choice), character(owner, base[pool][index])
        if abs(count - present) == 1 or (not count and present) or (count == present and period != now):
            best.setdefault((pool, index, count, period * (count == present)), (pool, index, choice))
    return tuple(best.values())


def _with(base: Candidate, pivot: Pivot) -> Candidate:
    pool, index, choice = pivot
    return changed(base, pool, (*base[pool][:index], choice, *base[pool][index + 1 :]))


def pivoted(run: Run, base: Candidate, pivot: Pivot, random: Random) -> tuple[Candidate, Scope]:
    """The start of a descent. A few other pools are in its scope, to give way on the budget and the risk."""
    pool, index, _ = pivot
    others = [other for other in range(len(base)) if other != pool]
    pools = tuple(sorted([pool, *random.sample(others, min(len(others), _POOLS_IN_SCOPE - 1))]))
    start = run.choices.resources.repaired(_with(base, pivot), [(pool, index)])
    return start, Scope(pools, (pool, index))
