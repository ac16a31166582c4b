"""A search under way: its scores, its rounds, its budget and its progress."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random
from typing import TypeVar

import numpy as np

from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.plan import Plan
from npvopt.parallel.workers import Workers
from npvopt.search.journal import Journal
from npvopt.search.options import SearchOptions
from npvopt.search.results import Progress
from npvopt.search.scoring.archive import Archive
from npvopt.search.scoring.risk import Risk, Score
from npvopt.search.scoring.sample_sizes import SampleSizes
from npvopt.search.scoring.scorer import Change, Scorer, applied, difference
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import Candidate

Result = TypeVar("Result")

_REPORTS_PER_SECOND = 8
_KEPT = 8
# A cautious speed, for the time that the validation will need until the machine's own is known.
_LIVES_PER_SECOND = 2e7
# Of a time limit, for starting, writing files and a solver that cannot be stopped.
_SPARE_SHARE = 0.08


class Stopped(Exception):
    """The budget named is spent."""


class SearchState:
    def __init__(
        self,
        fleet: FleetSimulator,
        choices: Choices,
        risk: Risk,
        sizes: SampleSizes,
        options: SearchOptions,
        workers: Workers,
        journal: Journal,
    ) -> None:
        self.fleet, self.choices, self.options = fleet, choices, options
        self.workers, self.journal = workers, journal
        self.risk = risk
        """The limits as the study states them. The search aims at `target`, a little inside them."""
        cvar = fleet.study.search.min_cvar
        self.scorer = Scorer(fleet, choices, cvar.level if cvar else None, sizes.caution)
        self._adopt(sizes)
        self.rounds = self.evaluations = 0
        self.lives = 0.0
        """Asked for so far, cached or not: a measure of work that is the same on every machine."""
        self.closing_lives = 0.0
        """What will be simulated after the search, for which a time limit must leave room."""
        self.stage, self.fraction = "Searching", 0.0
        self.history: list[dict[str, float]] = []
        self._leader: tuple[Plan, Score] = choices.fixed, Score(0.0, 0.0, 0.0)
        self._tables = 0
        self._reported = -math.inf

    def _level(self, points: int) -> Sampling:
        return replace(self.options.sampling, points=points, stream=f"search {points}")

    def _adopt(self, sizes: SampleSizes) -> None:
        self.sizes, self.target = sizes, sizes.target(self.risk)
        self.levels = [self._level(points) for points in sizes.levels]
        self.archive = Archive(self.target)

    def deepen(self, sizes: SampleSizes) -> None:
        """Go on with more points. The archive is kept until the new judge has scored its best."""
        kept = list(dict.fromkeys([*self.archive.ranked(self.target)[:_KEPT], *self.archive.front()[::2][:_KEPT]]))
        scores = self.round(lambda _: tuple(self.score(self._level(sizes.levels[-1]), kept)))
        self.closing_lives += 3 * self.fleet.lives * (sizes.last_test - self.sizes.last_test)
        self._adopt(sizes)
        self.archive.scores = {candidate: Score(*score) for candidate, score in zip(kept, scores, strict=True)}

    @property
    def evaluations_left(self) -> float:
        return (self.options.evaluations or math.inf) - self.evaluations

    def round(self, work: Callable[[Random], Result]) -> Result:
        """Do a piece of the search, or read it from the journal. It may change nothing but the archive and counts."""
        key = f"round {self.rounds}"
        if key not in self.journal.pieces:
            known, self._tables = set(self.archive.scores), 0
            result = work(Random(self.options.sampling.key(self.rounds, "round")))
            self.archive.prune()
            new = tuple((each, tuple(score)) for each, score in self.archive.scores.items() if each not in known)
            self.journal.tables, self.journal.pieces[key] = [], (result, new, self.evaluations, self.lives)
        result, new, self.evaluations, self.lives = self.journal.pieces[key]
        self.rounds += 1
        if new:
            self.archive.scores.update((candidate, Score(*score)) for candidate, score in new)
            self.archive.prune()
            self._note_leader()
        return result

    def table(self, level: Sampling, base: Candidate, changes: Sequence[Change]) -> np.ndarray:
        """A row of scores for each change to `base`. Only within a round."""
        if len(changes) > self.evaluations_left:
            raise Stopped("evaluations")
        if self._tables == len(self.journal.tables):
            self.journal.tables.append([])
        rows = self.journal.tables[self._tables]
        self._tables += 1
        if len(rows) < len(changes):
            self._watch_clock()
            for batch in self.scorer.batches(self.workers, level, base, changes[len(rows) :]):
                rows += batch
                self.journal.save_if_due()
                self.report(len(rows))
                if len(rows) < len(changes):
                    self._watch_clock()
        self.evaluations += len(changes)
        self.lives += level.points * sum(self.fleet.pools[pool].lives for change in changes for pool, _ in change)
        if level == self.levels[-1]:
            for change, row in zip(changes, rows, strict=True):
                if self.choices.resources.fits(candidate := applied(base, change)):
                    self.archive.scores[candidate] = Score(*row[:3])
        return np.array(rows)

    def score(self, level: Sampling, candidates: Sequence[Candidate]) -> list[Score]:
        table = self.table(level, candidates[0], [difference(candidates[0], each) for each in candidates])
        return [Score(*row[:3]) for row in table.tolist()]

    def judge(self, candidates: Sequence[Candidate]) -> list[Score]:
        """Score on the last level, which also offers the candidates to the archive."""
        return self.score(self.levels[-1], candidates)

    def best(self, risk: Risk) -> tuple[Candidate, Score]:
        candidate = self.archive.ranked(risk)[0]
        return candidate, self.archive.scores[candidate]

    def _watch_clock(self) -> None:
        if (limit := self.options.time_limit) is not None:
            seconds = self.journal.seconds
            speed = min(self.lives / seconds, 2 * _LIVES_PER_SECOND * self.workers.count) if seconds > 2 else 0.0
            closing = self.closing_lives / max(speed, _LIVES_PER_SECOND) + _SPARE_SHARE * limit
            if seconds + min(closing, limit / 3) >= limit:
                raise Stopped("time_limit")

    def _note_leader(self) -> None:
        candidate, score = self.best(self.target)
        if self.target.rank(score)[0] == 0 and score != self._leader[1]:
            self._leader = self.choices.plan(candidate), score
            self.journal.best_plan = self._leader[0].to_dict()
            self.history.append({"evaluations": self.evaluations, "mean_npv": score.mean_npv, "regret": score.regret})

    def report(self, under_way: int = 0, *, now: bool = False) -> None:
        options = self.options
        if options.progress and (now or time.monotonic() - self._reported > 1 / _REPORTS_PER_SECOND):
            self._reported, (plan, score) = time.monotonic(), self._leader
            evaluations = self.evaluations + under_way
            spent = (
                evaluations / (options.evaluations or math.inf),
                self.journal.seconds / (options.time_limit or math.inf),
            )
            self.fraction = min(max(self.fraction, *spent), 1.0)
            options.progress(Progress(self.stage, self.fraction, evaluations, plan, score.mean_npv, score.regret))
