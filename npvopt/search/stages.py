"""The stages of a search, and when each is worth its time.

1. The planner proposes plans from renewal equations (`planning.py`).
2. Local search takes them to local optima by simulation, and within the limits on risk (`local/descent.py`).
3. In a small fleet, every plan is tried (`enumeration.py`). Else restarts look for a better optimum
   (`local/restarts.py`). They take long only where the planner is blind: under a limit on risk that binds, or where
   its equations are seen to err.
4. Where noise may hide a notable gain, the samples grow and the best candidate is polished again.
5. Its levels are measured precisely, and brought back within their limits (`corrections.py`).

However a search stops, it ends with candidates for the validation.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from npvopt.model.breaches import broken_limits
from npvopt.model.plan import Plan
from npvopt.search.corrections import Corrections
from npvopt.search.engines.interface import open_engine
from npvopt.search.enumeration import Enumeration, Proof
from npvopt.search.local.descent import LocalSearch
from npvopt.search.local.restarts import Restarts
from npvopt.search.planning import Planning
from npvopt.search.run.budget import Stopped
from npvopt.search.run.evaluator import DEEP, SHALLOW, Evaluator
from npvopt.search.run.session import Session
from npvopt.search.scoring.scores import ScoreTarget
from npvopt.search.scoring.targets import stated_target
from npvopt.search.space.decisions import Candidate
from npvopt.search.validation import finalists, keeps_levels


class SearchRun:
    """Plans at once. `run` then searches by simulation. Raises `Unplannable` if no plan keeps the certain limits."""

    def __init__(self, session: Session, *, objectives: int = 1, starts: Sequence[Plan] = ()) -> None:
        """`starts` are plans of earlier searches, which take the place of the rules of thumb."""
        self.session = session
        self.stopped = "converged"
        self.stated = _stated_target(session)
        """The limits as the study states them."""
        self.evaluator = Evaluator(session, self.stated)
        self.archive = self.evaluator.archive
        self.engine = open_engine(session, self.evaluator, objectives=objectives)
        self.corrections = Corrections(session)
        planning = Planning(session, self.corrections)
        try:
            self.proposal = planning.proposal(starts)
        except KeyboardInterrupt:
            self.stopped = "interrupted"
            planning.hurried = True
            self.proposal = planning.proposal(starts)
        self.local = LocalSearch(session, self.evaluator, self.proposal)
        self.restarts = Restarts(session, self.evaluator, self.proposal, self.local, self.engine)
        self.proof: Proof | None = None
        self._planned_mean = math.inf  # Of the planner's best plan, on the largest sample.

    @property
    def target(self) -> ScoreTarget:
        return self.evaluator.target

    @property
    def risk_binds(self) -> bool:
        return self.archive.risk_binds(self.target)

    @property
    def is_hopeless(self) -> bool:
        """Whether the planner has proved that no plan keeps the limits."""
        return self.proposal.clash is not None and self.proposal.clash.proven

    def best_at_any_risk(self) -> Candidate:
        return self.archive.best(self.target.at_any_risk) if self.archive else self.proposal.candidates[0]

    def planner_error(self) -> float:
        """By how much simulation has beaten the planner's plan."""
        if not self.archive:
            return 0.0
        return max(self.archive[self.best_at_any_risk()].mean_npv - self._planned_mean, 0.0)

    def run(self, stages: Callable[[], None]) -> None:
        """Go through the `stages` until they end, the budget is spent, or the user interrupts."""
        session = self.session
        session.reporter.stage = "Searching"
        try:
            if self.stopped == "converged" and session.choices.decisions and not self.is_hopeless:
                stages()
        except Stopped as stop:
            self.stopped = str(stop)
        except KeyboardInterrupt:
            self.stopped = "interrupted"
        session.journal.save()
        if self.stopped == "interrupted":
            session.clock.hurry()
        if self.stopped != "converged" and self.stated.limits_risk and not self.archive.meets(self.target):
            self._retreat()

    def _retreat(self) -> None:
        """Even the shortest search should end with a safe plan that acts. This takes little, so it ignores the time."""
        start = self.best_at_any_risk()
        self.session.budget.watches_clock = False
        with suppress(Stopped):
            self.local.retreat(start)
        self.session.budget.watches_clock = True

    def finalists(self) -> list[Candidate]:
        """The candidates to validate, the most promising first."""
        measured = self.corrections.ranked()
        misses = {candidate for candidate in measured if not self.corrections.keeps(candidate)}
        found = finalists(self.session, self.evaluator, self.stated)
        if self._planned_mean == math.inf:
            found += self.proposal.starts  # The search stopped before it had scored them.
        hopeful = [candidate for candidate in found if candidate not in misses]
        first = self.session.parameters.validation.best_finalists
        return list(dict.fromkeys([*hopeful[:first], *measured[:1], *hopeful[first:], self.session.constraints.least]))

    def find_best(self, *, thorough: bool = True) -> None:
        """Fill the archive. Unless it is `thorough`, it restarts only where a limit on risk binds."""
        self.find_first_optima()
        if not self.local.frugal:
            if self.risk_binds or not self._is_left_alone():
                self._enumerate()
                if self.proof is None and (self.risk_binds or (thorough and self._is_small())):
                    self._restart_and_polish()
            self._grow_samples()
        self.hold_levels()
        self.engine.record([*self.proposal.candidates, self.archive.best(self.target)])

    def find_first_optima(self) -> None:
        """Polish the best start without the limits on risk. If they bind, find an optimum within them from each."""
        starts = self.proposal.starts
        self._planned_mean = self.evaluator.archived_scores(starts)[0].mean_npv
        if self.corrections.are_needed:
            self._calibrate(starts[0])
        planned = self.best_at_any_risk()
        self.local.frugal = self.risk_binds and self._gains_are_marginal()
        # The limits come first, in case the run is cut short.
        optima = [self.local.optimum_from(planned, self.target)] if self.risk_binds else []
        if not (self.local.frugal or self._is_left_alone()):
            depth = min(len(self.evaluator.samples) - 2, DEEP)
            self.local.descend(self.best_at_any_risk(), self.target.at_any_risk, depth)
        if self.risk_binds:
            optima += [
                self.local.optimum_from(start, self.target) for start in self._other_starts() if start != planned
            ]
        self.restarts.optima += [self.best_at_any_risk(), *optima]

    def _other_starts(self) -> list[Candidate]:
        """For a search within the limits on risk, besides the planner's plan."""
        if self.local.frugal:
            return [self.session.constraints.repaired(self.session.choices.reference)]
        known = self.proposal.starts[len(self.proposal.candidates) :]
        return [start for start in dict.fromkeys([self.best_at_any_risk(), *known]) if any(start)]

    def _gains_are_marginal(self) -> bool:
        """As where the reference is last year's best plan. The gains are then lost in the noise of a large fleet."""
        session = self.session
        best = self.best_at_any_risk()
        least_gain = session.parameters.restarts.marginal_gain * session.reference_cost
        if not self.stated.must_gain or self.archive[best].mean_npv >= least_gain:
            return False
        lives = session.parameters.moves.step_lives
        return not self.evaluator.journalled(partial(self.local.neighbourhood.fits_in, best, lives))

    def _is_left_alone(self) -> bool:
        """Whether simulation cannot better the planner's plan, but for its risk."""
        session = self.session
        tuning = session.parameters.restarts
        negligible = 2 * tuning.notable * self.archive.scale(self.archive[self.best_at_any_risk()])
        if self.proposal.proven and (self.proposal.gap or 0.0) <= negligible:
            return True
        if self.proposal.proven and self.corrections.are_needed:
            return True  # The equations tell the levels better than a sample does.
        first_sample = self.evaluator.samples[0]
        one_move_each = sum(self.evaluator.cost(first_sample, (change,)) for change in enumerate(session.choices.empty))
        return tuning.least_coverage * one_move_each > session.parameters.moves.step_lives

    def _enumerate(self) -> None:
        session = self.session
        tuning = session.parameters.enumeration
        lives = tuning.lives_under_risk if self.risk_binds else tuning.lives
        if self.archive.meets(self.target):
            incumbent = self.archive.best(self.target)
        elif self.target.must_gain and session.choices.schedule(session.choices.reference) == session.fleet.reference:
            incumbent = session.choices.reference
        else:
            return
        enumeration = Enumeration(session, self.evaluator, self.stated, self.corrections.spreads(incumbent), lives)
        stored = self.evaluator.journalled(partial(enumeration.proof, incumbent))
        self.proof = None if stored is None else Proof(*stored)

    def idle_lives(self, target: ScoreTarget) -> float:
        """How long restarts may go on without a gain."""
        tuning = self.session.parameters.restarts
        fleet = self.session.fleet
        # Once a supply has ended, units wait for years, and the equations may rank whole kinds of plan wrongly.
        last_orders = [pool.part.last_order for pool in fleet.pools if pool.part.last_order is not None]
        if self.archive.risk_binds(target) or min(last_orders, default=math.inf) < fleet.horizon:
            return tuning.most_idle_lives
        error = self.planner_error() / (self.archive.scale(self.archive.best_score(target)) or 1.0)
        return min(max(error * tuning.lives_per_error, tuning.least_idle_lives), tuning.most_idle_lives)

    def _is_small(self) -> bool:
        """Whether an idle spell could try every move. In a larger fleet, a restart cannot beat the planner."""
        lives = min(self.idle_lives(self.target), self.session.parameters.moves.step_lives_under_risk)
        return self.evaluator.journalled(partial(self.local.neighbourhood.fits_in, self.best_at_any_risk(), lives))

    def _restart(self) -> None:
        self.restarts.run([self.target], self.session.parameters.restarts.notable, self.idle_lives(self.target))

    def _restart_and_polish(self) -> None:
        first_best = self.archive.best(self.target)
        self._restart()
        if not self.archive.meets(self.target):
            # A safe plan may be much nearer to the reference than to any that earns much.
            reference = self.session.constraints.repaired(self.session.choices.reference)
            self.restarts.optima.append(self.local.optimum_from(reference, self.target))
            if self.archive.meets(self.target):
                self._restart()
        if self.risk_binds or self.archive.best(self.target) != first_best:
            self._polish(depth=len(self.evaluator.samples) - 1)

    def _near_misses(self) -> list[Candidate]:
        return self.archive.near_misses(self.target, self.session.parameters.descent.near_in_excess)

    def _polish(self, depth: int) -> None:
        """Near misses go first: one may lie in a better valley than the best candidate, a small step from the limit."""
        for start in self._near_misses()[: self.session.parameters.restarts.near_misses]:
            self.local.descend(start, self.target, max(depth - 1, SHALLOW))
        self.local.descend(self.archive.best(self.target), self.target, depth)

    def _grow_samples(self) -> None:
        most = self.session.parameters.samples.runners_up
        while (sizes := self.evaluator.sizes.grown()) and self._noise_is_costly():
            earlier_best = self.archive.best(self.target)
            kept = [self.proposal.starts[0], *self.archive.ranked(self.target)[: most // 2]]
            kept += [*self._near_misses()[:most], self.best_at_any_risk()]
            self._planned_mean = self.evaluator.grow(sizes, list(dict.fromkeys(kept)))[0].mean_npv
            if self.corrections.are_needed:
                self._calibrate(earlier_best)
            largest = len(self.evaluator.samples) - 1
            self._polish(depth=largest if self.risk_binds else largest - 1)
            # If more points confirm the best candidate, noise did not mislead the restarts either.
            if self.risk_binds and self.proof is None and self.archive.best(self.target) != earlier_best:
                self._restart()
                self._polish(depth=largest)

    def _noise_is_costly(self) -> bool:
        """Whether a notable gain may hide in the noise: just over the limit on regret, or where the equations err."""
        tuning = self.session.parameters.samples
        points = self.evaluator.samples[-1].points
        limit = self.stated.max_regret
        looser = self.target
        if limit:
            looser = self.target.with_regret(limit + math.sqrt(limit * (1 - limit) / points))
            if self.risk_binds:
                self.local.descend(self.archive.best(looser), looser, depth=len(self.evaluator.samples) - 2)
        best = self.archive.best_score(self.target)
        hidden = self.archive.best_score(looser).mean_npv - best.mean_npv
        if points < tuning.enough_for_means:
            hidden = max(hidden, self.planner_error())
        return self.archive.meets(self.target) and hidden > tuning.costly_noise * self.archive.scale(best)

    def _calibrate(self, candidate: Candidate) -> None:
        """Move the bounds on the levels by the largest sample's error on a candidate."""
        self.session.budget.check(seconds=self.corrections.seconds)
        [score] = self.evaluator.archived_scores([candidate])
        self.evaluator.aim_at_levels(self.corrections.sample_bounds(candidate, score))

    def hold_levels(self) -> None:
        """The best candidate may owe its levels to the sample's luck. If so, descend again under the moved bounds."""
        if not self.corrections.are_needed:
            return
        for _ in range(self.session.parameters.corrections.descents):
            best = self.archive.best(self.target)
            self._calibrate(best)
            if self.corrections.keeps(best):
                return
            self.local.descend(best, self.target, depth=len(self.evaluator.samples) - 1)
            if self.archive.best(self.target) == best:
                return
        self._calibrate(self.archive.best(self.target))


def _stated_target(session: Session) -> ScoreTarget:
    """A plan must gain only where the reference keeps every limit, and so is there to fall back on."""
    fleet = session.fleet
    target = stated_target(fleet, session.simulator.rows, session.options.max_regret, money=session.reference_cost)
    is_allowed = session.choices.holds_fixed(fleet.reference) and not broken_limits(fleet, fleet.study.reference)
    return replace(target, must_gain=is_allowed and keeps_levels(session, target, fleet.reference))
