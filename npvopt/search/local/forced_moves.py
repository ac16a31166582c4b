"""Forced moves: a change to a pool's spares or age limit, held while a local search adapts the rest.

Spares and age limits stand in for many replacements at once. So a change to one may pay only after the rest of its
pool has been chosen anew, which no single move can show.
"""

from collections.abc import Hashable
from random import Random

from npvopt.search.local.descent import Scope
from npvopt.search.local.moves import neighbours
from npvopt.search.scoring.scorer import MEAN
from npvopt.search.space.decisions import AGE_LIMIT, REPLACEMENT, Candidate, Choice, Decision, changed
from npvopt.search.state import SearchState

ForcedMove = tuple[int, int, Choice]  # A pool, a decision in it, and its new choice.

_POOLS_IN_SCOPE = 5
_PERIODS = 3


def character(decision: Decision, choice: Choice) -> tuple[int, int]:
    """How many spares are bought, and roughly when; or whether there is an age limit."""
    if decision.kind == AGE_LIMIT or not choice:
        return len(choice), 0
    return sum(variant + 1 for _, variant in choice), _PERIODS * choice[0][0] // len(decision.options)


def forced_moves(run: SearchState, base: Candidate, random: Random) -> tuple[ForcedMove, ...]:
    """The best choice with each nearby number of spares, or at another time; the least costly first."""
    options = [
        (pool, index, choice)
        for pool, index in run.choices.places
        if (decision := run.choices.decisions[pool][index]).kind != REPLACEMENT and len(base[pool]) > 1
        for choice in neighbours(decision, base[pool][index], random)
    ]
    changes = [((pool, _with(base, (pool, index, choice))[pool]),) for pool, index, choice in options]
    means = run.table(run.levels[0], base, changes)[:, MEAN].tolist() if changes else []
    best: dict[Hashable, ForcedMove] = {}
    for _, (pool, index, choice) in sorted(zip(means, options, strict=True), reverse=True):
        decision = run.choices.decisions[pool][index]
        (count, period), (present, now) = character(decision, choice), character(decision, base[pool][index])
        if abs(count - present) == 1 or (not count and present) or (count == present and period != now):
            best.setdefault((pool, index, count, period * (count == present)), (pool, index, choice))
    return tuple(best.values())


def _with(base: Candidate, force: ForcedMove) -> Candidate:
    pool, index, choice = force
    return changed(base, pool, (*base[pool][:index], choice, *base[pool][index + 1 :]))


def forced_start(run: SearchState, base: Candidate, force: ForcedMove, random: Random) -> tuple[Candidate, Scope]:
    """The start of a descent. A few other pools are in its scope, to give way on the budget and the risk."""
    pool, index, _ = force
    others = [other for other in range(len(base)) if other != pool]
    pools = tuple(sorted([pool, *random.sample(others, min(len(others), _POOLS_IN_SCOPE - 1))]))
    start = run.choices.resources.repaired(_with(base, force), [(pool, index)])
    return start, Scope(pools, (pool, index))
