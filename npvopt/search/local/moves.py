"""The changes to a candidate that mean something: shift, drop, add, respace, for one unit or for several at once."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from random import Random

from npvopt.search.parameters import MoveParameters
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import (
    Action,
    AgeLimitDecision,
    Candidate,
    Choice,
    Decision,
    JobDecision,
    Move,
    OrderDecision,
    Slot,
    moved,
)

SMALL_SHIFTS = (-1, 1, -2, 2)


def neighbours(decision: Decision, choice: Choice, tuning: MoveParameters, random: Random) -> list[Choice]:
    """The other choices of one decision that a step tries."""
    edits = _Edits(decision, choice, tuning, random)
    found = dict.fromkeys(decision.tidy(actions) for actions in edits.every())
    return [other for other in found if other != choice]


class _Edits:
    """Changes to one choice. They may be illegal, or the same as one another."""

    def __init__(self, decision: Decision, choice: Choice, tuning: MoveParameters, random: Random) -> None:
        self._decision = decision
        self._choice = choice
        self._tuning = tuning
        self._random = random
        self._options = len(decision.options)
        self._has_room = len(choice) < sum(decision.slots.values())
        self._variants = self._some_variants()

    def every(self) -> Iterator[Sequence[Action]]:
        yield ()
        if self._has_room:
            yield from self._additions()
        for place in range(len(self._choice)):
            yield from self._edits_of(place)
        if self._decision.slots.get(Slot.REPLACEMENTS, 0) > 1:
            count = self._tuning.periodic_series // 2 if self._choice else self._tuning.periodic_series
            for _ in range(count):
                yield self._periodic_series()

    def _some_variants(self) -> set[int]:
        """All of a few. Of many, such as an order's quantities, the first and some drawn on a logarithmic scale."""
        count = len(self._decision.variants)
        drawn = {int(count ** self._random.random()) % count for _ in range(self._tuning.most_variants)}
        return set(range(count)) if count <= self._tuning.most_variants else {0, *drawn}

    def _spread(self, low: int, high: int, most: int) -> list[int]:
        """All of the range, or `most` evenly spaced with a random start."""
        if high - low <= most:
            return list(range(low, high))
        start = self._random.random()
        return [low + int((index + start) * (high - low) / most) for index in range(most)]

    def _additions(self) -> Iterator[Sequence[Action]]:
        for option in self._spread(0, self._options, self._tuning.most_options // (1 + len(self._choice))):
            for variant in self._variants:
                yield (*self._choice, (option, variant))

    def _edits_of(self, place: int) -> Iterator[Sequence[Action]]:
        """Drop one action, move it, change what it does, shift it with its neighbours, or split an order."""
        option, variant = self._choice[place]
        before = self._choice[:place]
        after = self._choice[place + 1 :]
        yield (*before, *after)

        near = [option + shift for shift in (0, *SMALL_SHIFTS)]
        far = self._far_options(place)
        for new in self._in_range([*near, *self._medium_options(option), *far]):
            yield (*before, (new, variant), *after)

        adjacent = {max(variant - 1, 0), min(variant + 1, len(self._decision.variants) - 1)}
        for other in (self._variants | adjacent) - {variant}:
            for new in self._in_range([*near, *far[::3]]):
                yield (*before, (new, other), *after)

        if len(self._choice) > 1:
            for shift in (-1, 1):
                shifted = [(each + shift, kind) for each, kind in self._choice]
                yield (*before, *shifted[place:])
                yield (*shifted[: place + 1], *after)

        if isinstance(self._decision, OrderDecision) and variant > 0 and self._has_room:
            for new in far[::2]:
                yield (*before, (option, variant - 1), *after, (new, 0))

    def _in_range(self, options: Iterable[int]) -> list[int]:
        return [option for option in options if 0 <= option < self._options]

    def _far_options(self, place: int) -> list[int]:
        """Up to the action's neighbours, if they are like it: to pass one is that neighbour's move."""
        _, variant = self._choice[place]
        earlier = [option for option, other in self._choice[:place][-1:] if other == variant]
        later = [option for option, other in self._choice[place + 1 :][:1] if other == variant]
        low = earlier[0] + 1 if earlier else 0
        high = later[0] if later else self._options
        return self._spread(low, high, max(self._tuning.most_options // len(self._choice) ** 2, 2))

    def _medium_options(self, option: int) -> list[int]:
        if self._options <= self._tuning.most_options:
            return []
        reach = self._options // self._tuning.medium_reach
        return self._spread(option - reach, option + reach, self._tuning.medium_shifts)

    def _periodic_series(self) -> Sequence[Action]:
        """Evenly spaced replacements: one more or one fewer pays only when all the others make room."""
        random = self._random
        slots = self._decision.slots[Slot.REPLACEMENTS]
        if len(self._choice) > 1:
            count = len(self._choice) + random.choice((-1, 0, 1, 1))
        else:
            count = round(slots ** random.uniform(0.3, 1))
        count = min(max(count, 2), slots)
        # The series fills the dates but for up to two periods, and may begin at once.
        period = self._options / (count + random.uniform(0, 2))
        first = period * random.uniform(0, 1.2)
        return [(round(first + index * period), 0) for index in range(count)]


def moves_to(choices: Choices, candidate: Candidate, new: Iterable[tuple[int, Choice]]) -> Iterator[Move]:
    """For each new choice of a decision: the move that makes it, and the same for all its twins at once."""
    twins = choices.twins(candidate)
    for index, choice in new:
        group = twins[index]
        yield ((group[0], choice),)
        if len(group) > 1:
            yield tuple((twin, choice) for twin in group)
        decision = choices.decisions[index]
        if isinstance(decision, AgeLimitDecision) and choice:
            # An age limit seldom pays on top of the row's dated work, but may pay in its place.
            dropped = _without_jobs(choices, candidate, decision)
            if dropped:
                yield ((index, choice), *dropped)


def _without_jobs(choices: Choices, candidate: Candidate, age_limit: AgeLimitDecision) -> Move:
    units = set(age_limit.units)
    changes = []
    for index in choices.in_pool[age_limit.pool]:
        decision = choices.decisions[index]
        if candidate[index] and isinstance(decision, JobDecision) and decision.unit in units:
            changes.append((index, decision.tidy(())))
    return tuple(changes)


def joint_moves(choices: Choices, candidate: Candidate) -> Iterator[Move]:
    """Shift or drop all the jobs of one date at a site, or in a system: they share a set-up, or their downtime."""
    for options in _jobs_together(choices, candidate):
        for shift in (None, *SMALL_SHIFTS):
            changes = []
            for index, option in options.items():
                changes.append((index, shifted(choices.decisions[index], candidate[index], option, shift)))
            yield tuple(changes)


def _jobs_together(choices: Choices, candidate: Candidate) -> list[dict[int, int]]:
    """For each place and date that has several jobs, each one's option by its decision."""
    together: dict[Hashable, dict[int, int]] = defaultdict(dict)
    for index, decision in enumerate(choices.decisions):
        if not (candidate[index] and isinstance(decision, JobDecision)):
            continue
        unit = choices.fleet.pools[decision.pool].units[decision.unit]
        for kind, place in (("site", unit.site), ("system", unit.system)):
            if place is not None:
                for option, _ in candidate[index]:
                    together[kind, place, decision.options[option]][index] = option
    return [options for options in together.values() if len(options) > 1]


def shifted(decision: Decision, choice: Choice, option: int, shift: int | None) -> Choice:
    """The choice with its action on `option` moved by so many options, or dropped for None."""
    actions = []
    for each, variant in choice:
        if each != option:
            actions.append((each, variant))
        elif shift is not None:
            actions.append((each + shift, variant))
    return decision.tidy(actions)


def undoing_moves(choices: Choices, candidate: Candidate, held: int | None = None) -> Iterator[Move]:
    """Put a whole pool, or all its jobs, back to the reference. Only then does its luck cancel out of the NPV."""
    for indices in choices.in_pool:
        changed = [index for index in indices if candidate[index] != choices.reference[index] and index != held]
        jobs = [index for index in changed if isinstance(choices.decisions[index], JobDecision)]
        for undone in (changed, jobs):
            if len(undone) > 1:
                yield tuple((index, choices.reference[index]) for index in undone)


def dropping_moves(choices: Choices, candidate: Candidate, held: int | None = None) -> Iterator[Move]:
    """Drop all that one decision does, but for what a deadline needs."""
    for index, decision in enumerate(choices.decisions):
        if candidate[index] != decision.due and index != held:
            yield ((index, decision.due),)


def after_moves(candidate: Candidate, twins: Sequence[tuple[int, ...]], moves: Iterable[Move]) -> Candidate:
    """The candidate after all the moves. Those that change the same decision go to as many of its twins."""
    changes = []
    used: Counter[int] = Counter()
    for move in moves:
        for index, choice in move:
            group = twins[index]
            changes.append((group[used[group[0]]], choice))
            used[group[0]] += 1
    return moved(candidate, changes)
