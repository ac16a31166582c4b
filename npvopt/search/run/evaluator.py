"""Scores candidates for a search: in rounds that the journal keeps, within the budget, and into the archive."""

from collections.abc import Callable, Sequence
from random import Random
from typing import TypeVar

from npvopt.estimate.sampling import Sampling
from npvopt.search.run.session import Session
from npvopt.search.scoring.archive import Archive
from npvopt.search.scoring.sample_sizes import SampleSizes
from npvopt.search.scoring.scorer import MoveScore, Scorer
from npvopt.search.scoring.scores import Score, ScoreTarget
from npvopt.search.space.decisions import Candidate, Move, difference, moved

Found = TypeVar("Found")

# Indices in `Evaluator.samples`. A first descent ends its races on the one, and a closer look on the other.
SHALLOW = 1
DEEP = 2


class Evaluator:
    def __init__(self, session: Session, target: ScoreTarget) -> None:
        """`target` has the limits on risk as the study states them."""
        self._session = session
        self._tuning = session.parameters.samples
        self._limits = target
        self._rounds = 0
        self._best_score: Score | None = None
        self._scorer = Scorer(
            session.simulator, session.constraints, cvar_level=session.cvar_level, cvar_margin=session.sizes.margin
        )
        self.archive = Archive(session.reference_cost)
        self._adopt(session.sizes)

    def _adopt(self, sizes: SampleSizes) -> None:
        self.sizes = sizes
        self.samples = [self._session.sampling("search", points) for points in sizes.racing]
        """From the smallest to the largest."""
        self.target = sizes.aim(self._limits)
        """What the search aims at on the largest sample: a little inside the limits."""

    def aim_at_levels(self, bounds: Sequence[float]) -> None:
        """Bound the levels, as the largest sample sees them, anew."""
        self._limits = self._limits.with_levels(bounds)
        self.target = self.sizes.aim(self._limits)

    def grow(self, sizes: SampleSizes, kept: Sequence[Candidate]) -> list[Score]:
        """Go on with more points. The archive stands until the `kept` candidates have been scored on them."""
        largest = self._session.sampling("search", sizes.racing[-1])
        stored = self.journalled(lambda _: tuple(self.scores(largest, kept)))
        scores = [Score.read(each) for each in stored]
        self._adopt(sizes)
        self.archive.keep_only([])
        for candidate, score in zip(kept, scores, strict=True):
            self.archive.add(candidate, score)
        return scores

    def journalled(self, work: Callable[[Random], Found]) -> Found:
        """Do a round of the search, or read it from the journal. It may change only the archive and the budget."""
        session = self._session
        budget = session.budget

        def piece() -> tuple[Found, tuple[tuple[Candidate, Score], ...], int, float]:
            budget.check()
            known = dict(self.archive.items())
            found = work(Random(session.options.sampling.key(self._rounds, "round")))
            self.archive.prune(self.target, self._tuning.runners_up)
            archived = tuple((candidate, score) for candidate, score in self.archive.items() if candidate not in known)
            return found, archived, budget.evaluations, budget.lives

        found, archived, budget.evaluations, budget.lives = session.journal.once(f"round {self._rounds}", piece)
        self._rounds += 1
        if archived:
            for candidate, score in archived:
                self.archive.add(candidate, Score.read(score))
            self.archive.prune(self.target, self._tuning.runners_up)
            self._note_best()
        return found

    def cost(self, sample: Sampling, move: Move) -> float:
        """Of scoring a move, in lives."""
        return sample.points * self._scorer.lives(move) + self._tuning.overhead_lives

    def move_scores(self, sample: Sampling, base: Candidate, moves: Sequence[Move]) -> list[MoveScore]:
        """Only within `journalled`. What is scored on the largest sample is offered to the archive."""
        session = self._session
        session.budget.check(evaluations=len(moves))
        scored: list[MoveScore] = []
        for batch in self._scorer.batches(session.workers, sample, base, moves):
            scored += batch
            session.reporter.report(under_way=len(scored))
            if len(scored) < len(moves):
                session.budget.check()
        session.budget.evaluations += len(moves)
        session.budget.lives += sum(self.cost(sample, move) for move in moves)
        if sample == self.samples[-1]:
            for move, each in zip(moves, scored, strict=True):
                candidate = moved(base, move)
                if session.constraints.fits(candidate):
                    self.archive.add(candidate, each.score)
        return scored

    def scores(self, sample: Sampling, candidates: Sequence[Candidate]) -> list[Score]:
        """Only within `journalled`."""
        base = candidates[0]
        moves = [difference(base, candidate) for candidate in candidates]
        return [each.score for each in self.move_scores(sample, base, moves)]

    def archived_scores(self, candidates: Sequence[Candidate]) -> list[Score]:
        """A round that scores candidates on the largest sample."""
        if not candidates:
            return []
        stored = self.journalled(lambda _: tuple(self.scores(self.samples[-1], candidates)))
        return [Score.read(each) for each in stored]

    def _note_best(self) -> None:
        score = self.archive.best_score(self.target)
        if self._session.reporter.follows_best and self.target.accepts(score) and score != self._best_score:
            self._best_score = score
            plan = self._session.choices.plan(self.archive.best(self.target))
            self._session.journal.best_plan = plan.to_dict()
            self._session.reporter.note_best(plan, mean_npv=score.mean_npv, regret=score.regret)
