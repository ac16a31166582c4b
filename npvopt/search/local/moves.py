"""The changes to a candidate that mean something: shift, drop, add, respace, and the same for all twins at once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from random import Random
from typing import NamedTuple

from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import (
    AGE_LIMIT,
    ORDER,
    REPLACEMENT,
    Action,
    Candidate,
    Choice,
    Decision,
    PoolChoices,
    changed,
)

MOST_OPTIONS = 32
_MOST_VARIANTS = 4
_RHYTHMS = 24
NEAR = (-1, 1, -2, 2)


class Move(NamedTuple):
    """New choices for some decisions of one pool."""

    pool: int
    changes: tuple[tuple[int, Choice], ...]
    takes: tuple[tuple[tuple[int, ...], int], ...]
    """Groups of decisions, each with how many of them the move uses up. Two moves cannot use the same decision."""
    repeats: bool = False
    """Whether each twin of the one decision that it changes could make it too."""

    def on(self, candidate: Candidate) -> PoolChoices:
        choices = list(candidate[self.pool])
        for index, choice in self.changes:
            choices[index] = choice
        return tuple(choices)


def _spread(low: int, high: int, most: int, random: Random) -> list[int]:
    """All of the range, or `most` evenly spaced with a random start."""
    if high - low <= most:
        return list(range(low, high))
    start = random.random()
    return [low + int((index + start) * (high - low) / most) for index in range(most)]


def _raw_neighbours(decision: Decision, choice: Choice, random: Random) -> Iterator[Sequence[Action]]:
    options, variants = len(decision.options), len(decision.variants)
    some_variants = sorted({0, *(int(variants ** random.random()) for _ in range(_MOST_VARIANTS))} - {variants})
    some_variants = list(range(variants)) if variants <= _MOST_VARIANTS else some_variants
    yield ()
    if len(choice) < decision.slots:
        for option in _spread(0, options, MOST_OPTIONS // (1 + len(choice)), random):
            yield from ((*choice, (option, variant)) for variant in some_variants)
    for place, (option, variant) in enumerate(choice):
        before, after = choice[:place], choice[place + 1 :]
        yield (*before, *after)
        # A replacement that passes its neighbour is that neighbour's move.
        low = before[-1][0] + 1 if before and decision.kind == REPLACEMENT else 0
        high = after[0][0] if after and decision.kind == REPLACEMENT else options
        near = [option + step for step in (0, *NEAR)]
        far = _spread(low, high, max(MOST_OPTIONS // len(choice) ** 2, 2), random)
        middle = _spread(option - options // 16, option + options // 16, 8, random) if options > MOST_OPTIONS else []
        yield from ((*before, (new, variant), *after) for new in (*near, *middle, *far) if 0 <= new < options)
        for other in {*some_variants, max(variant - 1, 0), min(variant + 1, variants - 1)} - {variant}:
            yield from ((*before, (new, other), *after) for new in (*near, *far[::3]) if 0 <= new < options)
        for step in (-1, 1) if len(choice) > 1 else ():
            shifted = [(each + step, kind) for each, kind in choice]
            yield (*before, *shifted[place:])
            yield (*shifted[: place + 1], *after)
        if decision.kind == ORDER and variant and len(choice) < decision.slots:
            yield from ((*before, (option, variant - 1), *after, (new, 0)) for new in far[::2])
    if decision.kind == REPLACEMENT and decision.slots > 1:
        yield from (_rhythm(decision, len(choice), random) for _ in range(_RHYTHMS // (2 if choice else 1)))


def _rhythm(decision: Decision, present: int, random: Random) -> Sequence[Action]:
    """Evenly spaced replacements: one more or one fewer pays only when all the others make room."""
    count = present + random.choice((-1, 0, 1, 1)) if present > 1 else round(decision.slots ** random.uniform(0.3, 1))
    count = min(max(count, 2), decision.slots)
    period = len(decision.options) / (count + random.uniform(0, 2))
    first = period * random.uniform(0, 1.2)
    return [(round(first + index * period), 0) for index in range(count)]


def neighbours(decision: Decision, choice: Choice, random: Random) -> list[Choice]:
    found = dict.fromkeys(decision.tidy(actions) for actions in _raw_neighbours(decision, choice, random))
    return [other for other in found if other != choice]


def _pool_moves(pool: int, decisions: Sequence[Decision], choices: PoolChoices, random: Random) -> Iterator[Move]:
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for index, decision in enumerate(decisions):
        alike[decision.likeness or index, choices[index]].append(index)
    groups = [tuple(group) for group in alike.values()]
    for group in groups:
        decision, dated = decisions[group[0]], []
        if decision.kind == AGE_LIMIT:
            # An age limit seldom pays on top of the row's dated replacements, but may pay in their place.
            units = set(decision.units)
            dated = [g for g in groups if decisions[g[0]].kind == REPLACEMENT and decisions[g[0]].units[0] in units]
            dated = [each for each in dated if choices[each[0]]]
        for choice in neighbours(decision, choices[group[0]], random):
            yield Move(pool, ((group[0], choice),), ((group, 1),), repeats=len(group) > 1)
            if len(group) > 1:
                yield Move(pool, tuple((index, choice) for index in group), ((group, len(group)),))
            if dated and choice:
                cleared = tuple((index, ()) for each in dated for index in each)
                yield Move(pool, ((group[0], choice), *cleared), tuple((each, len(each)) for each in (group, *dated)))


def all_moves(choices: Choices, candidate: Candidate, pools: Iterable[int], random: Random) -> list[Move]:
    return [move for pool in pools for move in _pool_moves(pool, choices.decisions[pool], candidate[pool], random)]


def pool_swaps(base: Candidate, others: Sequence[Candidate]) -> list[Move]:
    """Moves that each take one whole pool from one of the other candidates."""
    found = dict.fromkeys((pool, other[pool]) for pool in range(len(base)) for other in others)
    return [
        Move(pool, tuple((i, new) for i, new in enumerate(choices) if new != base[pool][i]), (((-1,), 1),))
        for pool, choices in found
        if choices != base[pool]
    ]


def made(candidate: Candidate, moves: Sequence[Move]) -> Candidate:
    """A move that is listed several times goes to as many twins."""
    used: dict[tuple[int, tuple[int, ...]], int] = defaultdict(int)
    for move in moves:
        if move.repeats:
            group = move.takes[0][0]
            move = move._replace(changes=((group[used[move.pool, group]], move.changes[0][1]),))
            used[move.pool, group] += 1
        candidate = changed(candidate, move.pool, move.on(candidate))
    return candidate
