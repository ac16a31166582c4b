"""A search under way: its scores, its rounds, its budget and its progress."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from random import Random
from typing import TypeVar

import numpy as np

from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import fleet_of
from npvopt.model.study import Study
from npvopt.parallel.checkpoint import Checkpoint
from npvopt.parallel.workers import Workers, thread_count
from npvopt.search.proposals import Proposal, Proposer
from npvopt.search.results import Progress
from npvopt.search.run.clock import Clock
from npvopt.search.run.journal import Journal
from npvopt.search.run.options import SearchOptions
from npvopt.search.scoring.archive import Archive
from npvopt.search.scoring.risk import Risk, Score, study_risk
from npvopt.search.scoring.sample_sizes import SampleSizes, sample_sizes
from npvopt.search.scoring.scorer import Scorer
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Candidate, Move, difference, moved

Result = TypeVar("Result")

_REPORTS_PER_SECOND = 8


class Stopped(Exception):
    """The budget named is spent."""


class SearchState:
    proposal: Proposal
    starts: list[Candidate]
    reference_cost: float
    stopped = "converged"
    planned_mean = math.inf
    """The judge's mean NPV of the planner's best plan."""

    def __init__(self, study: Study, options: SearchOptions, workers: Workers, clock: Clock) -> None:
        self.study, self.options, self.parameters = study, options, options.parameters
        self.workers, self.clock = workers, clock
        self.journal = Journal(Checkpoint(options.checkpoint, study, options.identity()), clock)
        self.fleet, self.choices = FleetSimulator(study), Choices(study)
        self.constraints = Constraints(self.choices)
        self.proposer = Proposer(self.choices, self.constraints, thread_count(options.threads))
        can_keep = self.choices.holds_fixed(fleet_of(study).reference) and not broken_limits(
            fleet_of(study), study.reference
        )
        self.risk = study_risk(study, options.max_regret, must_gain=can_keep)
        """The limits as the study states them. The search aims at `target`, a little inside them."""
        self.history_lives = max(self.fleet.lives, 1.0)
        self._adopt(sample_sizes(self.history_lives, len(self.fleet.pools), self.parameters))
        level = study.search.min_cvar.level if study.search.min_cvar else None
        self.scorer = Scorer(self.fleet, self.choices, self.constraints, level, self.sizes.caution)
        self.descents = defaultdict[Hashable, dict[Candidate, Candidate]](dict)
        """For each kind of descent, where it ended from each candidate that it passed."""
        self.rounds = self.evaluations = 0
        self.lives = 0.0
        """Asked for so far, cached or not: a measure of work that is the same on every machine."""
        self.stage, self.fraction, self._reported = "Planning", 0.0, -math.inf
        self.history: list[dict[str, float]] = []
        self._leader = self.choices.fixed, Score(0.0, 0.0, 0.0)

    def sampling(self, use: str, points: int) -> Sampling:
        """Points that are independent of those of any other use or number."""
        return replace(self.options.sampling, points=points, stream=f"{use} {points}")

    def _adopt(self, sizes: SampleSizes) -> None:
        self.sizes, self.target = sizes, sizes.target(self.risk)
        self.levels = [self.sampling("search", points) for points in sizes.levels]
        self.archive = Archive(self.target)

    def deepen(self, sizes: SampleSizes) -> None:
        """Go on with more points. The archive is kept until the new judge has scored its best."""
        most, archive = self.parameters.samples.runners_up, self.archive
        bests = [*archive.ranked(self.target)[: most // 2], *self.near_misses()[:most], self.richest()]
        kept = list(dict.fromkeys([self.proposal.candidates[0], *bests]))
        scores = self.round(lambda _: tuple(self.score(self.sampling("search", sizes.levels[-1]), kept)))
        self._adopt(sizes)
        self.planned_mean = scores[0][0]
        self.archive.scores = {candidate: Score(*score) for candidate, score in zip(kept, scores, strict=True)}

    @property
    def evaluations_left(self) -> float:
        return (self.options.evaluations or math.inf) - self.evaluations

    def round(self, work: Callable[[Random], Result]) -> Result:
        """Do a piece of the search, or read it from the journal. It may change nothing but the archive and counts."""

        def piece() -> tuple[Result, tuple[tuple[Candidate, Score], ...], int, float]:
            self.watch_clock()
            known, result = set(self.archive.scores), work(Random(self.options.sampling.key(self.rounds, "round")))
            self.archive.prune(self.parameters.samples.runners_up)
            new = tuple(pair for pair in self.archive.scores.items() if pair[0] not in known)
            return result, new, self.evaluations, self.lives

        result, new, self.evaluations, self.lives = self.journal.once(f"round {self.rounds}", piece)
        self.rounds += 1
        if new:
            self.archive.scores.update((candidate, Score(*score)) for candidate, score in new)
            self.archive.prune(self.parameters.samples.runners_up)
            self._note_leader()
        return result

    def cost(self, level: Sampling, move: Move) -> float:
        """Of scoring a move, in lives."""
        return level.points * self.scorer.lives(move) + self.parameters.samples.set_up_lives

    def table(self, level: Sampling, base: Candidate, moves: Sequence[Move]) -> np.ndarray:
        """A row of scores for each move from `base`. Only within a round."""
        if len(moves) > self.evaluations_left:
            raise Stopped("evaluations")
        rows: list[tuple[float, ...]] = []
        for batch in self.scorer.batches(self.workers, level, base, moves):
            rows += batch
            self.report(len(rows))
            if len(rows) < len(moves):
                self.watch_clock()
        self.evaluations += len(moves)
        self.lives += sum(self.cost(level, move) for move in moves)
        if level == self.levels[-1]:
            for move, row in zip(moves, rows, strict=True):
                if self.constraints.fits(candidate := moved(base, move)):
                    self.archive.scores[candidate] = Score(*row[:3])
        return np.array(rows)

    def score(self, level: Sampling, candidates: Sequence[Candidate]) -> list[Score]:
        table = self.table(level, candidates[0], [difference(candidates[0], each) for each in candidates])
        return [Score(*row[:3]) for row in table.tolist()]

    def judged(self, candidates: Sequence[Candidate]) -> list[Score]:
        """A round that scores candidates on the last level, which also offers them to the archive."""
        rows = self.round(lambda _: tuple(self.score(self.levels[-1], candidates))) if candidates else ()
        return [Score(*row) for row in rows]

    def best(self, risk: Risk) -> tuple[Candidate, Score]:
        candidate = self.archive.ranked(risk)[0]
        return candidate, self.archive.scores[candidate]

    def richest(self) -> Candidate:
        """The candidate that earns most, whatever its risk."""
        return self.best(self.risk.lifted())[0] if self.archive.scores else self.proposal.candidates[0]

    def near_misses(self) -> list[Candidate]:
        """The candidates on the front that are just outside the limits on risk, the nearest first."""
        excess = {each: self.target.excess(self.archive.scores[each]) for each in self.archive.front()}
        near = (each for each in excess if 0 < excess[each] <= self.parameters.descent.near_in_risk)
        return sorted(near, key=excess.__getitem__)

    def planner_error(self) -> float:
        """By how much simulation has beaten the planner's plan."""
        return max([score.mean_npv - self.planned_mean for score in self.archive.scores.values()] + [0.0])

    def binds(self, risk: Risk) -> bool:
        """Whether these limits turn down the candidate that earns most."""
        return bool(self.archive.scores) and risk.excess(self.best(risk.lifted())[1]) > 0

    def stake(self, score: Score) -> float:
        """What a gain is measured against: the NPV, or the plan's cost where doing nothing is ruinous."""
        return min(abs(score.mean_npv), max(self.reference_cost - score.mean_npv, abs(score.mean_npv) / 100))

    def watch_clock(self, needed: float = 0.0) -> None:
        """Stop the search unless there is time for work that needs so many seconds."""
        if self.clock.passed(self.clock.search_ends, needed):
            raise Stopped("time_limit")

    def _note_leader(self) -> None:
        candidate, score = self.best(self.target)
        if self.target.rank(score)[0] == 0 and score != self._leader[1]:
            self._leader = self.choices.plan(candidate), score
            self.journal.best_plan = self._leader[0].to_dict()
            self.history.append({"evaluations": self.evaluations, "mean_npv": score.mean_npv, "regret": score.regret})

    def report(self, under_way: int = 0, *, now: bool = False) -> None:
        if self.options.progress and (now or time.monotonic() - self._reported > 1 / _REPORTS_PER_SECOND):
            self._reported, (plan, score), count = time.monotonic(), self._leader, self.evaluations + under_way
            spent = count / (self.options.evaluations or math.inf), self.clock.seconds / self.clock.limit
            self.fraction = min(max(self.fraction, *spent), 1.0)
            self.options.progress(Progress(self.stage, self.fraction, count, plan, score.mean_npv, score.regret))
