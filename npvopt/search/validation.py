"""Validation: one-sided tests of the finalists on fresh points.

The winner of a noisy search looks better and safer than it is. So a plan must clear each limit by several standard
errors on points that the search never saw, which is stricter than the 95% bound behind a result's `regret_verdict`.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from npvopt.estimate.simulation import simulate
from npvopt.estimate.statistics import mean_estimate, share_estimate, tail
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.search.scoring.risk import Score
from npvopt.search.scoring.sample_sizes import REPLICATES, STANDARD_ERRORS
from npvopt.search.space.decisions import Candidate
from npvopt.search.state import SearchState

_BATCH = 4
_MOST_FINALISTS = 16
_MOST_LONG_TESTS = 4
# A plan is given more points only if it could pass with its figures this many standard errors better.
_BENEFIT_OF_DOUBT = 1.5


class ValidationTest(NamedTuple):
    """A plan's figures on fresh points."""

    histories: int
    mean_npv: float
    mean_error: float
    regret: float
    regret_bound: float
    cvar: float
    cvar_error: float


def _tests(run: SearchState, plans: Sequence[Plan], histories: int) -> tuple[tuple[float, ...], ...]:
    study = run.fleet.study
    sampling = replace(run.options.sampling, points=histories // REPLICATES, stream=f"validation {histories}")
    schedules, cvar, rows = [schedule(study, plan) for plan in plans], study.search.min_cvar, []
    for tallies in simulate(run.fleet, schedules, sampling, REPLICATES, run.workers, keep=cvar is not None):
        mean = mean_estimate([tally.mean_npv for tally in tallies])
        counts = [tally.regrets for tally in tallies]
        regret, cases = share_estimate(counts, sampling.points), sum(counts)
        # Clopper and Pearson's bound, which takes no credit for the points being quasi-random.
        bound = (
            special.betaincinv(cases + 1, histories - cases, special.ndtr(STANDARD_ERRORS)) if cases < histories else 1
        )
        worst = spread = 0.0
        if cvar is not None:
            npvs = np.concatenate([part for tally in tallies for part in tally.kept])
            worst, spread = tail(npvs, cvar.level)
            spread /= math.sqrt(len(npvs))
        bound = max(float(bound), regret.high or 0.0)
        rows.append((histories, mean.value, mean.stderr or 0.0, regret.value, bound, worst, spread))
    return tuple(rows)


def run_tests(run: SearchState, plans: Sequence[Plan], histories: int) -> list[ValidationTest]:
    key = f"test {histories} {hashlib.sha256(repr(plans).encode()).hexdigest()[:16]}"
    return [ValidationTest._make(row) for row in run.journal.once(key, lambda: _tests(run, plans, histories))]


def _margins(run: SearchState, test: ValidationTest) -> Iterator[tuple[float, float]]:
    """For each condition, by how much it is met, and by how much it must be."""
    if run.risk.must_gain:
        yield test.mean_npv, max(STANDARD_ERRORS * test.mean_error, 1e-300)
    if run.risk.max_regret is not None:
        yield run.risk.max_regret - test.regret, test.regret_bound - test.regret
    if run.risk.min_cvar is not None:
        yield test.cvar - run.risk.min_cvar, STANDARD_ERRORS * test.cvar_error


def _passes(run: SearchState, test: ValidationTest) -> bool:
    return all(margin >= needed for margin, needed in _margins(run, test))


def _may_pass(run: SearchState, test: ValidationTest) -> bool:
    narrowing = math.sqrt(test.histories / run.sizes.last_test) - _BENEFIT_OF_DOUBT / STANDARD_ERRORS
    more = test.histories < run.sizes.last_test
    return more and all(margin >= needed * narrowing for margin, needed in _margins(run, test))


def finalists(run: SearchState) -> list[Candidate]:
    """The best few, then ever safer ones to fall back on."""
    scores, risk = run.archive.scores, run.risk
    step = 0.5 * math.sqrt(max(risk.max_regret or 0.0, 1e-4) / run.levels[-1].points)
    within = [each for each in run.archive.ranked(run.target) if risk.rank(scores[each])[0] <= step]
    front = [each for each in run.archive.front() if each in within]
    chosen = dict.fromkeys(within[:2])
    last = None
    for candidate in front:
        if last is None or _safer(run, scores[candidate], last, step * 1.5 ** (len(chosen) - 2)):
            chosen[candidate], last = None, scores[candidate]
    ordered = sorted(chosen, key=lambda each: -scores[each].mean_npv)
    return [*ordered[: _MOST_FINALISTS - 1], *ordered[_MOST_FINALISTS - 1 :][-1:]]


def _safer(run: SearchState, score: Score, than: Score, step: float) -> bool:
    in_regret = run.risk.max_regret is not None and score.regret <= max(than.regret - step, 0.0) < than.regret
    money = abs(than.cvar) + abs(than.mean_npv)
    return in_regret or (run.risk.min_cvar is not None and score.cvar > than.cvar + step * money)


def first_to_pass(run: SearchState, plans: Sequence[Plan]) -> tuple[Plan, ValidationTest] | None:
    """Plans come by falling mean, as the search saw it. Fresh points order each few anew."""
    long_tests = _MOST_LONG_TESTS
    for first in range(0, len(plans), _BATCH):
        batch = plans[first : first + _BATCH]
        tests = run_tests(run, batch, run.sizes.first_test)
        for plan, test in sorted(zip(batch, tests, strict=True), key=lambda pair: -pair[1].mean_npv):
            while not _passes(run, test) and _may_pass(run, test) and long_tests:
                run.report()
                [test] = run_tests(run, [plan], min(4 * test.histories, run.sizes.last_test))
                long_tests -= test.histories == run.sizes.last_test
            if _passes(run, test):
                return plan, test
    return None
