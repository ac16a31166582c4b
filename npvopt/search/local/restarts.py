"""Iterated local search (Lourenço, Martin and Stützle, Handbook of Metaheuristics, 2003).

A local search ends at the first plan that no move improves, and a better one may lie in another valley. So it is
restarted from other plans, in epochs. Each epoch takes its starts from three sources, in this order:

1. forced moves, which give the best candidate one spare or age limit more or fewer;
2. the engine, pymoo or Optuna, which explores around the best candidates so far, where a limit that the planner
   cannot keep holds the search back or restarts have been seen to pay;
3. a random perturbation, where there was nothing to force or restarts have been seen to pay.

Every optimum goes to the archive, so nothing is accepted or rejected here. The restarts end after an idle spell: a few
epochs in a row, or a number of simulated lives, without a notable gain. A gain begins a new spell, with more epochs.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from random import Random

from npvopt.search.engines.interface import Engine
from npvopt.search.local.descent import LocalSearch
from npvopt.search.local.forced_moves import ForcedMove, ForcedMoves
from npvopt.search.local.variation import Variation
from npvopt.search.proposals import PlannerProposal
from npvopt.search.run.evaluator import Evaluator
from npvopt.search.run.progress import RESTARTS_BEGIN, RESTARTS_END
from npvopt.search.run.session import Session
from npvopt.search.scoring.scores import Score, ScoreTarget
from npvopt.search.space.decisions import Candidate


class Restarts:
    def __init__(
        self, session: Session, evaluator: Evaluator, proposal: PlannerProposal, local: LocalSearch, engine: Engine
    ) -> None:
        self._session = session
        self._tuning = session.parameters.restarts
        self._evaluator = evaluator
        self._archive = evaluator.archive
        self._proposal = proposal
        self._local = local
        self._engine = engine
        self._forced_moves = ForcedMoves(session, evaluator, proposal)
        self._already_forced: set[tuple[int, int]] = set()
        self.optima: list[Candidate] = []
        """The local optima so far. The caller puts in the first, which is the best at any risk."""

    def run(self, targets: Sequence[ScoreTarget], notable: float, idle_lives: float) -> None:
        """Restart until the best candidate under each of the `targets` has stopped gaining a `notable` share."""
        budget = self._session.budget
        self._already_forced.clear()
        scores_to_beat = self._best_scores(targets)
        has_gained = False
        is_held_back = any(self._archive.risk_binds(each) or not self._archive.meets(each) for each in targets)
        first_patience = self._tuning.idle_epochs_under_risk if is_held_back else self._tuning.idle_epochs
        patience = first_patience
        idle_epochs = 0
        idle_since = budget.lives
        while idle_epochs < patience and budget.lives - idle_since < idle_lives:
            epoch_gained = False
            for optimum in self._epoch(targets, uses_engine=is_held_back or has_gained, has_gained=has_gained):
                self.optima.append(optimum)
                if self._beats(scores_to_beat, targets, notable):
                    scores_to_beat = self._best_scores(targets)
                    has_gained = epoch_gained = True
                    patience = 2 * first_patience
                    idle_since = budget.lives
                    # What did not pay from the last optimum may pay from this one.
                    self._already_forced.clear()
                lives_spent = (budget.lives - idle_since) / idle_lives
                self._show_progress(max(idle_epochs / patience, lives_spent))
                if lives_spent >= 1:
                    return
            idle_epochs = 0 if epoch_gained else idle_epochs + 1

    def _best_scores(self, targets: Sequence[ScoreTarget]) -> list[Score]:
        return [self._archive.best_score(target) for target in targets]

    def _beats(self, earlier: Sequence[Score], targets: Sequence[ScoreTarget], notable: float) -> bool:
        return any(
            self._local.improves(self._archive.best_score(target), score, target, notable)
            for score, target in zip(earlier, targets, strict=True)
        )

    def _show_progress(self, share_of_spell: float) -> None:
        self._session.reporter.advance(RESTARTS_BEGIN + (RESTARTS_END - RESTARTS_BEGIN) * share_of_spell)

    def _epoch(self, targets: Sequence[ScoreTarget], *, uses_engine: bool, has_gained: bool) -> Iterator[Candidate]:
        """New local optima. With several targets, as for a frontier, one is drawn for the epoch."""
        target = targets[self._evaluator.journalled(lambda random: random.randrange(len(targets)))]
        yield from self._from_forced_moves(target)
        if uses_engine:
            yield from self._from_the_engine(targets)
        had_nothing_to_force = not self._already_forced
        if has_gained or had_nothing_to_force:
            yield from self._from_perturbations(target)

    def _from_forced_moves(self, target: ScoreTarget) -> Iterator[Candidate]:
        for _ in range(self._tuning.forced_moves):
            best = self._archive.best(target)
            stored = self._evaluator.journalled(
                partial(self._forced_moves.cheapest, best, target, self._already_forced)
            )
            if stored is None:
                return
            forced = ForcedMove(*stored)
            self._already_forced.add((forced.decision, forced.size))
            for start in forced.starts:
                yield self._local.optimum_from(start, target, held=forced.decision)

    def _from_the_engine(self, targets: Sequence[ScoreTarget]) -> Iterator[Candidate]:
        """A local search follows only from a find that is the best candidate so far."""
        elite = self._elite(targets)
        known = {self._session.choices.canonical(candidate) for candidate in elite}
        finds = [candidate for candidate in self._engine.explore(elite) if candidate not in known]
        self._evaluator.archived_scores(finds[: self._tuning.engine_finds * len(targets)])
        for target in targets:
            best = self._archive.best(target)
            if best in finds:
                yield self._local.optimum_from(best, target)

    def _elite(self, targets: Sequence[ScoreTarget]) -> list[Candidate]:
        """Good candidates that differ from one another, the most promising first."""
        tuning = self._tuning
        bests_for_each = max(tuning.elite_bests // len(targets), 1)
        elite = [candidate for target in targets for candidate in self._archive.ranked(target)[:bests_for_each]]
        elite += reversed(self.optima[-tuning.elite_optima :])
        elite += self._archive.front(self._evaluator.target)[:: tuning.elite_front_step]
        elite.append(self.optima[0])
        elite += self._proposal.starts
        return list(dict.fromkeys(elite))

    def _from_perturbations(self, target: ScoreTarget) -> Iterator[Candidate]:
        for _ in range(self._tuning.perturbations):
            start = self._evaluator.journalled(partial(self._perturbed, target))
            yield self._local.optimum_from(start, target)

    def _perturbed(self, target: ScoreTarget, random: Random) -> Candidate:
        bases = [self._archive.best(target)] * self._tuning.weight_of_best
        bases += self.optima[-self._tuning.perturbed_optima :]
        bases.append(self.optima[0])
        return Variation(self._session.constraints, self._session.parameters, random).perturbed(bases)
