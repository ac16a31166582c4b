"""The changes to a candidate that mean something: shift, drop, add, respace, for one unit or for several at once."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import product
from random import Random

from npvopt.search.parameters import MoveParameters
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import Action, Candidate, Choice, Decision, Kind, Move, moved

NEAR = (-1, 1, -2, 2)


def _spread(low: int, high: int, most: int, random: Random) -> list[int]:
    """All of the range, or `most` evenly spaced with a random start."""
    if high - low <= most:
        return list(range(low, high))
    start = random.random()
    return [low + int((index + start) * (high - low) / most) for index in range(most)]


def _changes(decision: Decision, choice: Choice, tuning: MoveParameters, random: Random) -> Iterator[Sequence[Action]]:
    options, variants, most = len(decision.options), len(decision.variants), tuning.most_options
    some = {0, *(int(variants ** random.random()) % variants for _ in range(tuning.most_variants))}
    some = set(range(variants)) if variants <= tuning.most_variants else some
    yield ()
    if has_room := len(choice) < sum(decision.slots.values()):
        yield from ((*choice, (new, v)) for new in _spread(0, options, most // (1 + len(choice)), random) for v in some)
    for place, (option, variant) in enumerate(choice):
        before, after = choice[:place], choice[place + 1 :]
        yield (*before, *after)
        # An action that passes a neighbour like itself is that neighbour's move.
        low = before[-1][0] + 1 if before and before[-1][1] == variant else 0
        high = after[0][0] if after and after[0][1] == variant else options
        near = [option + step for step in (0, *NEAR)]
        far = _spread(low, high, max(most // len(choice) ** 2, 2), random)
        middle = _spread(option - options // 16, option + options // 16, 8, random) if options > most else []
        yield from ((*before, (new, variant), *after) for new in (*near, *middle, *far) if 0 <= new < options)
        for other in {*some, max(variant - 1, 0), min(variant + 1, variants - 1)} - {variant}:
            yield from ((*before, (new, other), *after) for new in (*near, *far[::3]) if 0 <= new < options)
        for step in (-1, 1) if len(choice) > 1 else ():
            shifted = [(each + step, kind) for each, kind in choice]
            yield from ((*before, *shifted[place:]), (*shifted[: place + 1], *after))
        if decision.kind == Kind.ORDERS and variant and has_room:
            yield from ((*before, (option, variant - 1), *after, (new, 0)) for new in far[::2])
    if (slots := decision.slots.get(Kind.REPLACEMENTS, 0)) > 1:
        yield from (_rhythm(options, slots, len(choice), random) for _ in range(tuning.rhythms // (2 if choice else 1)))


def _rhythm(options: int, slots: int, present: int, random: Random) -> Sequence[Action]:
    """Evenly spaced replacements: one more or one fewer pays only when all the others make room."""
    count = present + random.choice((-1, 0, 1, 1)) if present > 1 else round(slots ** random.uniform(0.3, 1))
    count = min(max(count, 2), slots)
    period = options / (count + random.uniform(0, 2))
    first = period * random.uniform(0, 1.2)
    return [(round(first + index * period), 0) for index in range(count)]


def neighbours(decision: Decision, choice: Choice, tuning: MoveParameters, random: Random) -> list[Choice]:
    found = dict.fromkeys(map(decision.tidy, _changes(decision, choice, tuning, random)))
    return [other for other in found if other != choice]


def moves_to(choices: Choices, candidate: Candidate, new: Iterable[tuple[int, Choice]]) -> Iterator[Move]:
    """For each new choice of a decision: the move that makes it, and the same for all its twins at once."""
    twins = choices.twins(candidate)
    for index, choice in new:
        group, decision = twins[index], choices.decisions[index]
        yield ((group[0], choice),)
        if len(group) > 1:
            yield tuple((twin, choice) for twin in group)
        if decision.kind == Kind.AGE_LIMITS and choice:
            # An age limit seldom pays on top of the row's dated work, but may pay in its place.
            units, pool = set(decision.units), range(len(candidate))[choices.spans[decision.pool]]
            row = [
                i
                for i in pool
                if candidate[i] and (d := choices.decisions[i]).kind == Kind.WORK and d.units[0] in units
            ]
            if row:
                yield ((index, choice), *((i, choices.decisions[i].tidy(())) for i in row))


def joint_moves(choices: Choices, candidate: Candidate) -> Iterator[Move]:
    """Shift or drop all the work of one date at a site, or in a system: it shares a set-up, or its downtime."""
    together: dict[Hashable, dict[int, int]] = defaultdict(dict)
    for index, decision in enumerate(choices.decisions):
        if decision.kind == Kind.WORK:
            unit = choices.fleet.pools[decision.pool].units[decision.units[0]]
            places = [place for place in (("site", unit.site), ("system", unit.system)) if place[1] is not None]
            for place, (option, _) in product(places, candidate[index]):
                together[place, decision.options[option]][index] = option

    def shifted(index: int, option: int, step: int | None) -> Choice:
        kept = (action for action in candidate[index] if step or action[0] != option)
        return choices.decisions[index].tidy((each + (step or 0) * (each == option), variant) for each, variant in kept)

    for jobs in together.values():
        for step in (None, *NEAR) if len(jobs) > 1 else ():
            yield tuple((index, shifted(index, option, step)) for index, option in jobs.items())


def undoing_moves(choices: Choices, candidate: Candidate, held: int | None) -> Iterator[Move]:
    """Put a whole pool, or all its work, back to the reference. Only then does its luck cancel out of the NPV."""
    for span in choices.spans:
        changed = [i for i in range(len(candidate))[span] if candidate[i] != choices.reference[i] and i != held]
        for indices in (changed, [i for i in changed if choices.decisions[i].kind == Kind.WORK]):
            if len(indices) > 1:
                yield tuple((index, choices.reference[index]) for index in indices)


def made(candidate: Candidate, twins: Sequence[tuple[int, ...]], moves: Iterable[Move]) -> Candidate:
    """The candidate after all the moves. Those that change the same decision go to as many of its twins."""
    changes, used = [], Counter[int]()
    for index, choice in (change for move in moves for change in move):
        group = twins[index]
        changes.append((group[used[group[0]]], choice))
        used[group[0]] += 1
    return moved(candidate, changes)
