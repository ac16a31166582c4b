"""The first stage of a search: the planner proposes, and plans again where simulation corrects its levels."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from npvopt.model.limits import Row
from npvopt.model.plan import Plan
from npvopt.model.rules_of_thumb import RULES, has_rules, plan_by_rule
from npvopt.model.schedule import Schedule, schedule
from npvopt.search.corrections import Corrections
from npvopt.search.proposals import PlannerProposal
from npvopt.search.run.progress import PLANNING_ENDS
from npvopt.search.run.session import Session

_TYPICAL_SECONDS = 5


class Planning:
    def __init__(self, session: Session, corrections: Corrections) -> None:
        self._session = session
        self._corrections = corrections
        self._tuning = session.parameters.corrections
        now = session.clock.seconds
        self._ends = now + session.parameters.closing.planner_share * (session.clock.search_ends - now)
        self.hurried = False
        """Once it is set, the planner gives its first plan within the limits."""

    def proposal(self, other_starts: Sequence[Plan] = ()) -> PlannerProposal:
        """Raises `Unplannable` if no plan keeps the certain limits."""
        session = self._session
        session.proposer.check_fixed_entries()
        others = [schedule(session.fleet, plan) for plan in other_starts]
        if session.journal.inherited:
            others.append(schedule(session.fleet, Plan.model_validate(session.journal.inherited)))
        if session.fleet.study.limits and has_rules(session.fleet) and not other_starts:
            others += [schedule(session.fleet, plan_by_rule(session.fleet, name)) for name in RULES]

        proposals = [self._planned(number=0, bounds={}, starts=others, is_warm=bool(other_starts))]
        if self._must_correct:
            proposals = self._corrected(proposals[0], others)
        planned = [candidate for proposal in proposals for candidate in proposal.candidates]
        session.journal.save()
        return proposals[0]._replace(starts=session.proposer.starts(planned, others))

    @cached_property
    def _must_correct(self) -> bool:
        session = self._session
        return self._corrections.are_needed and not session.journal.once("exact", lambda: session.proposer.exact)

    def _planned(
        self, number: int, bounds: Mapping[Row, float], starts: Sequence[Schedule], is_warm: bool
    ) -> PlannerProposal:
        """It `is_warm` if it starts from its own plans under other bounds. Inexact equations then get less effort."""
        session = self._session
        seconds = self._seconds()

        def work() -> PlannerProposal:
            effort = self._tuning.warm_effort if is_warm and not session.proposer.exact else 1.0
            return session.proposer.propose(self._must_stop, seconds, effort=effort, bounds=bounds, starts=starts)

        proposal = PlannerProposal.read(session.journal.once(f"proposal {number}", work))
        session.proposer.anchor_repairs(proposal.candidates)
        return proposal

    def _corrected(self, first: PlannerProposal, others: Sequence[Schedule]) -> list[PlannerProposal]:
        """Proposals under ever better bounds. The one whose plan is measured to be best comes first."""
        corrections = self._corrections
        proposals = [first]
        bounds = {row: self._session.fleet.bound(row) for row in self._session.simulator.rows}
        while len(proposals) < self._tuning.plannings and not self._must_stop(needed=corrections.seconds):
            last = proposals[-1]
            corrected = corrections.planner_bounds(last.candidates[0])
            if corrections.keeps(last.candidates[0]) and not self._would_loosen(last, bounds, corrected):
                break
            if last.clash and corrections.excess(last.candidates[0]) > self._tuning.hopeless_excess:
                break
            bounds = corrected
            starts = [*others, *(self._session.choices.schedule(each.candidates[0]) for each in proposals)]
            proposals.append(self._planned(len(proposals), bounds, starts, is_warm=True))
            if last.clash and proposals[-1].candidates[0] == last.candidates[0]:
                break
        if len(proposals) == 1 and self._must_stop():
            return proposals
        for proposal in proposals:
            corrections.measured(proposal.candidates[0])
        places = {candidate: place for place, candidate in enumerate(corrections.ranked())}
        # Of proposals with the same plan, the last has the best bounds.
        proposals.reverse()
        best, *rest = sorted(proposals, key=lambda each: places[each.candidates[0]])
        return [
            self._with_gap_to_stated_bounds(best),
            *(each._replace(candidates=each.candidates[:1]) for each in rest),
        ]

    def _would_loosen(
        self, proposal: PlannerProposal, bounds: Mapping[Row, float], corrected: Mapping[Row, float]
    ) -> bool:
        """Whether a bound that may have held the planner back is too tight."""
        if proposal.clash:
            return True
        levels = self._session.proposer.levels(self._session.choices.schedule(proposal.candidates[0]), list(bounds))
        return any(
            corrected[row] > (1 + self._tuning.settled) * bound
            for (row, bound), level in zip(bounds.items(), levels, strict=True)
            if level > self._tuning.near_the_bound * bound
        )

    def _with_gap_to_stated_bounds(self, proposal: PlannerProposal) -> PlannerProposal:
        """A ceiling is for the stated bounds, and the planner aimed under them."""
        if proposal.gap is None:
            return proposal
        room = self._corrections.unused_room(proposal.candidates[0])
        forgone = sum(price * room.get(row, 0.0) for row, price in proposal.prices.items())
        return proposal._replace(gap=proposal.gap + forgone, proven=False)

    def _seconds(self) -> float | None:
        """For one run of the planner."""
        if self._ends == math.inf:
            return None
        left = max(self._ends - self._session.clock.seconds, 0.0)
        return self._session.parameters.closing.first_planning_share * left if self._must_correct else left

    def _must_stop(self, needed: float = 0.0) -> bool:
        session = self._session
        # The planner tells nothing of its progress, so the share rises ever more slowly with the time that it takes.
        seconds = session.clock.seconds - session.clock.earlier
        session.reporter.advance(PLANNING_ENDS * seconds / (seconds + _TYPICAL_SECONDS))
        session.reporter.report()
        stops = self.hurried or session.budget.interrupted or session.clock.passed(self._ends, needed)
        if stops:
            session.journal.replayable = False
        return stops
