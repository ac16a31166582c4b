"""What the planner proposes, as candidates and moves. It solves renewal equations, and is blind to risk."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from npvopt.model.breaches import missed_deadlines, worded
from npvopt.model.fleet import fleet_of
from npvopt.model.schedule import schedule
from npvopt.model.usage import Usage
from npvopt.planner import LimitsConflict, Planner
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Candidate, Choice, Kind, by_unit, moved, without


class Proposal(NamedTuple):
    candidates: tuple[Candidate, ...]  # Best first.
    value: float  # The equations' mean NPV of the first.
    gap: float | None  # How much more any plan could gain.
    proven: bool
    budget_prices: tuple[float, ...] | None
    prices: tuple[float, ...]  # Kept here, and so in the journal, since a resumed run does not plan again.


class Proposer:
    def __init__(self, choices: Choices, constraints: Constraints, threads: int) -> None:
        self._choices, self._constraints, self._threads = choices, constraints, threads

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self._choices.study, threads=self._threads)

    def check_limits(self) -> None:
        """Raise `LimitsConflict` unless some plan keeps the limits, and let repairs build on one that does."""
        choices, constraints = self._choices, self._constraints
        if broken := [worded(choices.fleet, each) for each in Usage(choices.fleet).breaches(choices.fixed_schedule)]:
            mend = "Raise the limit, or move or free a fixed entry."
            text = f"The fixed entries alone break a limit. {' '.join(broken[:5])} {mend}"
            raise LimitsConflict(text, choices.fixed_schedule)
        late = any(missed_deadlines(choices.fleet, choices.schedule(constraints.least)))
        if late or not constraints.fits(constraints.least):
            constraints.anchor(choices.read(self._planner.plan(stop=lambda: True).schedules[0]))

    def propose(self, stop: Callable[[], bool] | None = None) -> Proposal:
        """The planner's best plans, or its best so far once `stop` is true."""
        found = self._planner.plan(stop=stop)
        candidates = tuple(self._constraints.repaired(self._choices.read(each)) for each in found.schedules)
        gap = float(found.gap) if found.gap < math.inf else None
        return Proposal(candidates, float(found.values[0]), gap, bool(found.proven), found.budget_prices, found.prices)

    def starts(self, proposal: Proposal) -> list[Candidate]:
        """The planner's plans, then the nearest to the study's plan and to the reference."""
        study = self._choices.study
        own = self._choices.read(schedule(fleet_of(study), study.plan)), self._choices.reference
        return list(dict.fromkeys([*proposal.candidates, *map(self._constraints.repaired, own)]))

    def adapted(self, proposal: Proposal, candidate: Candidate, index: int) -> Candidate:
        """A candidate within the limits, with the work in a decision's pool made to suit that decision."""
        choices, pool = self._choices, self._choices.decisions[index].pool
        suited = choices.read(self._planner.adapted(choices.schedule(candidate), pool, proposal.prices))
        return self._constraints.repaired(moved(suited, [(index, candidate[index])]), [index])

    def close_calls(self, proposal: Proposal, candidate: Candidate) -> Iterator[tuple[int, Choice]]:
        """Other choices for single decisions, the best by the equations first."""
        choices = self._choices
        index_of = {
            (each.pool, each.units): i for i, each in enumerate(choices.decisions) if each.kind != Kind.AGE_LIMITS
        }
        for move in self._planner.moves(choices.schedule(candidate), proposal.prices):
            units = () if move.unit is None else (move.unit,)
            if (index := index_of.get((move.pool, units))) is not None:
                free = by_unit(without(move.plan, choices.fixed_schedule[move.pool]))[units]
                if (choice := choices.decisions[index].read(free)) != candidate[index]:
                    yield index, choice
