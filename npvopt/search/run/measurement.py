"""Scores with standard errors, from independent replicates on points that the search's moves never see."""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from npvopt.estimate.levels import level_estimates
from npvopt.estimate.simulation import Tally, simulate
from npvopt.estimate.statistics import mean_estimate, share_estimate, tail
from npvopt.model.schedule import Schedule
from npvopt.search.run.session import Session
from npvopt.search.scoring.scores import Score


class Measurement(NamedTuple):
    histories: int
    score: Score
    errors: Score
    """The standard error of each figure of the score."""


def measure(session: Session, schedules: Sequence[Schedule], use: str, histories: int) -> list[Measurement]:
    """The journal keeps them. Each `use` has its own points."""
    replicates = session.parameters.validation.replicates
    sampling = session.sampling(use, histories // replicates)

    def work() -> tuple[tuple[Score, Score], ...]:
        keep = session.cvar_level is not None
        tallied = simulate(session.simulator, schedules, sampling, replicates, session.workers, keep=keep)
        return tuple(_score_and_errors(session, *pair) for pair in zip(schedules, tallied, strict=True))

    digest = hashlib.sha256(repr(schedules).encode()).hexdigest()[:16]
    stored = session.journal.once(f"{use} {histories} {digest}", work)
    return [Measurement(histories, Score.read(score), Score.read(errors)) for score, errors in stored]


def _score_and_errors(session: Session, actions: Schedule, tallies: Sequence[Tally]) -> tuple[Score, Score]:
    mean = mean_estimate([tally.mean_npv for tally in tallies])
    # For each measure, its value and its error.
    measures = [_regret(session, tallies), _tail_loss(session, tallies), *_levels(session, actions, tallies)]
    score = Score(mean.value, tuple(value for value, _ in measures))
    errors = Score(mean.stderr or 0.0, tuple(error for _, error in measures))
    return score, errors


def _regret(session: Session, tallies: Sequence[Tally]) -> tuple[float, float]:
    """A small chance is far from normal, so its error is read back from its upper bound."""
    standard_errors = session.parameters.validation.standard_errors
    counts = [tally.regrets for tally in tallies]
    regret = share_estimate(counts, tallies[0].histories, level=special.ndtr(standard_errors))
    return regret.value, ((regret.high or 0.0) - regret.value) / standard_errors


def _tail_loss(session: Session, tallies: Sequence[Tally]) -> tuple[float, float]:
    if session.cvar_level is None:
        return 0.0, 0.0
    npvs = np.concatenate([part for tally in tallies for part in tally.kept])
    cvar, spread = tail(npvs, session.cvar_level)
    return -cvar, spread / math.sqrt(len(npvs))


def _levels(session: Session, actions: Schedule, tallies: Sequence[Tally]) -> list[tuple[float, float]]:
    """Exact equations tell a level better than a sample can, unless the sample shows it to be higher."""
    rows = session.simulator.rows
    if not rows:
        return []
    simulated = [(level.value, level.stderr or 0.0) for level in level_estimates(tallies)]
    if not session.proposer.exact:
        return simulated
    doubt = session.parameters.validation.refuting_errors
    exact = session.proposer.levels(actions, rows)
    return [(max(level, value - doubt * error), 0.0) for level, (value, error) in zip(exact, simulated, strict=True)]
