"""What the planner proposes, as candidates and moves. It solves renewal equations, and is blind to risk."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

from npvopt.model.breaches import missed_deadlines, worded
from npvopt.model.limits import CERTAIN, EXPECTED, Measure, Row
from npvopt.model.schedule import Schedule
from npvopt.model.usage import Usage
from npvopt.planner import LimitsConflict, Planner
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Candidate, Choice, JobDecision, OrderDecision, moved
from npvopt.search.space.pool_plans import by_unit, without

_MOST_BREACHES_NAMED = 5


class Clash(NamedTuple):
    """Limits that the planner could not keep together."""

    message: str
    proven: bool
    limits: tuple[str, ...]


class Unplannable(Exception):
    """No plan was found that keeps the deadlines and the certain limits."""

    def __init__(self, clash: Clash, nearest: Schedule) -> None:
        super().__init__(clash.message)
        self.clash = clash
        self.nearest = nearest


class PlannerProposal(NamedTuple):
    """The journal keeps it, since a resumed run does not plan again."""

    candidates: tuple[Candidate, ...]  # Best first.
    value: float  # The equations' mean NPV of the first.
    gap: float | None = None  # How much more any plan could gain.
    proven: bool = False
    caveat: str | None = None  # Why the gap is missing or loose.
    row_prices: tuple[tuple[Row, float], ...] = ()
    clash: Clash | None = None  # If there is one, the candidate is the nearest to keeping the expected limits.
    starts: tuple[Candidate, ...] = ()  # The candidates, and others that are worth a search.

    @property
    def prices(self) -> dict[Row, float]:
        return {Row(*row): price for row, price in self.row_prices}

    @classmethod
    def read(cls, stored: Sequence[Any]) -> "PlannerProposal":
        """From the plain tuple that a journal gives back."""
        proposal = cls(*stored)
        return proposal._replace(clash=proposal.clash and Clash(*proposal.clash))


class Proposer:
    def __init__(self, constraints: Constraints, threads: int) -> None:
        self._constraints = constraints
        self._choices = constraints.choices
        self._fleet = constraints.choices.fleet
        self._make_planner = cache(partial(Planner, self._fleet, threads=threads))
        self._bounds: dict[Row, float] = {}

    @property
    def _planner(self) -> Planner:
        """Its tables take a while, and a resumed search may not need them."""
        return self._make_planner()

    def under(self, constraints: Constraints) -> "Proposer":
        """With the same planner, for constraints that have other bounds of the same limits."""
        proposer = Proposer(constraints, threads=1)
        proposer._make_planner = self._make_planner
        fleet = constraints.choices.fleet
        for row in fleet.rows(CERTAIN | EXPECTED):
            if fleet.bound(row) != self._fleet.bound(row):
                proposer._bounds[row] = fleet.bound(row)
        return proposer

    @property
    def exact(self) -> bool:
        """Whether the equations need no correction by simulation."""
        return self._planner.exact

    def value(self, actions: Schedule) -> float:
        """The mean NPV by the equations."""
        return float(self._planner.value(actions))

    def levels(self, actions: Schedule, rows: Sequence[Row]) -> list[float]:
        """By the equations."""
        levels = self._planner.levels(actions)
        return [float(levels.get(row, 0.0)) for row in rows]

    def check_fixed_entries(self) -> None:
        """Raise `Unplannable` if they alone break a limit that no other action can mend."""
        fixed = self._choices.fixed_schedule
        # A free action can undo a change, by keeping an entry of the reference.
        breaches = [
            breach
            for breach in Usage(self._fleet).breaches(fixed)
            if self._fleet.limits[breach.row.limit].measure is not Measure.CHANGES
        ]
        if breaches:
            sentences = " ".join(worded(self._fleet, breach) for breach in breaches[:_MOST_BREACHES_NAMED])
            message = (
                f"The fixed entries alone break a limit. {sentences} Raise the limit, or move or free a fixed entry."
            )
            names = dict.fromkeys(self._fleet.limits[breach.row.limit].name for breach in breaches)
            raise Unplannable(Clash(message, proven=True, limits=tuple(names)), nearest=fixed)

    def anchor_repairs(self, planned: Sequence[Candidate] = ()) -> None:
        """Give repairs a candidate that fits to build on. Raises `Unplannable` if none is found."""
        choices = self._choices
        in_time = not any(missed_deadlines(self._fleet, choices.schedule(self._constraints.least)))
        known = (choices.reference, choices.own, *planned)
        if not (in_time and any(self._constraints.anchor(candidate) for candidate in known)):
            self.propose(stop=lambda: True, bounds=dict.fromkeys(self._fleet.rows(EXPECTED), math.inf))

    def propose(
        self,
        stop: Callable[[], bool] | None = None,
        seconds: float | None = None,
        effort: float = 1.0,
        bounds: Mapping[Row, float] | None = None,
        starts: Sequence[Schedule] = (),
    ) -> PlannerProposal:
        """The planner's best plans, or its best so far once `stop` is true. `bounds` replace those of their rows."""
        starts = [self._choices.own_schedule, *starts]
        try:
            found = self._planner.plan(
                stop=stop, seconds=seconds, effort=effort, bounds={**self._bounds, **(bounds or {})}, starts=starts
            )
        except LimitsConflict as error:
            return self._nearest(error)
        return PlannerProposal(
            candidates=self._as_candidates(found.schedules),
            value=float(found.values[0]),
            gap=float(found.gap) if found.gap < math.inf else None,
            proven=bool(found.proven),
            caveat=found.caveat,
            row_prices=tuple((row, float(price)) for row, price in sorted(found.prices.items())),
        )

    def _nearest(self, error: LimitsConflict) -> PlannerProposal:
        """A simulation may yet show that a plan keeps the expected limits, or a local search bring it within them."""
        conflict = error.conflict
        clash = Clash(
            message=str(error),
            proven=conflict.proven,
            limits=tuple(dict.fromkeys(limit.name for limit in conflict.limits)),
        )
        if conflict.late or Usage(self._fleet).breaches(conflict.nearest):
            raise Unplannable(clash, nearest=conflict.nearest) from None
        value = self.value(conflict.nearest)
        return PlannerProposal(candidates=self._as_candidates([conflict.nearest]), value=value, clash=clash)

    def _as_candidates(self, schedules: Sequence[Schedule]) -> tuple[Candidate, ...]:
        candidates = [self._choices.read(actions) for actions in schedules]
        for candidate in (self._choices.reference, self._choices.own, *candidates):
            self._constraints.anchor(candidate)
        return tuple(self._constraints.repaired(candidate) for candidate in candidates)

    def starts(self, planned: Sequence[Candidate], others: Sequence[Schedule] = ()) -> tuple[Candidate, ...]:
        """The planner's plans, then the nearest to the study's plan, to the reference and to `others`."""
        known = [self._choices.own, self._choices.reference, *map(self._choices.read, others)]
        return tuple(dict.fromkeys([*planned, *map(self._constraints.repaired, known)]))

    def adapted(self, proposal: PlannerProposal, candidate: Candidate, index: int) -> Candidate:
        """A candidate within the limits, with the jobs in a decision's pool made to suit that decision."""
        pool = self._choices.decisions[index].pool
        suited = self._choices.read(self._planner.adapted(self._choices.schedule(candidate), pool, proposal.prices))
        return self._constraints.repaired(moved(suited, [(index, candidate[index])]), priority=[index])

    def close_calls(self, proposal: PlannerProposal, candidate: Candidate) -> Iterator[tuple[int, Choice]]:
        """Other choices for single decisions, the best by the equations first."""
        choices = self._choices
        for move in self._planner.moves(choices.schedule(candidate), proposal.prices):
            index = self._decision_of.get((move.pool, move.unit))
            if index is not None:
                free = without(move.plan, choices.fixed_schedule[move.pool])
                choice = choices.decisions[index].read(by_unit(free))
                if choice != candidate[index]:
                    yield index, choice

    @cached_property
    def _decision_of(self) -> dict[tuple[int, int | None], int]:
        """By pool and unit, where None stands for the orders."""
        found: dict[tuple[int, int | None], int] = {}
        for index, decision in enumerate(self._choices.decisions):
            if isinstance(decision, JobDecision):
                found[decision.pool, decision.unit] = index
            elif isinstance(decision, OrderDecision):
                found[decision.pool, None] = index
        return found
