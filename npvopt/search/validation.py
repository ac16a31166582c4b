"""Validation: one-sided tests of the finalists on fresh points.

The winner of a noisy search looks better and safer than it is. So a plan must clear each limit by several standard
errors on points that the search never saw, which is stricter than the 95% bound behind a result's `regret_verdict`.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from npvopt.estimate.simulation import simulate
from npvopt.estimate.statistics import mean_estimate, share_estimate, tail
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.sample_sizes import power_of_two_below
from npvopt.search.space.decisions import Candidate


class ValidationTest(NamedTuple):
    """A plan's figures on fresh points."""

    histories: int
    mean_npv: float
    mean_error: float
    regret: float
    regret_bound: float
    cvar: float
    cvar_error: float


def _figures(run: SearchState, plans: Sequence[Plan], histories: int) -> Iterator[ValidationTest]:
    tuning, cvar = run.parameters.closing, run.study.search.min_cvar
    sampling = run.sampling("validation", histories // tuning.replicates)
    schedules = [schedule(fleet_of(run.study), plan) for plan in plans]
    for tallies in simulate(run.fleet, schedules, sampling, tuning.replicates, run.workers, keep=cvar is not None):
        mean, counts = mean_estimate([tally.mean_npv for tally in tallies]), [tally.regrets for tally in tallies]
        regret, worst, spread = share_estimate(counts, sampling.points, special.ndtr(tuning.standard_errors)), 0.0, 0.0
        if cvar is not None:
            worst, spread = tail(npvs := np.concatenate([part for each in tallies for part in each.kept]), cvar.level)
            spread /= math.sqrt(len(npvs))
        yield ValidationTest(histories, mean.value, mean.stderr or 0.0, regret.value, regret.high or 0.0, worst, spread)


def run_tests(run: SearchState, plans: Sequence[Plan], histories: int) -> list[ValidationTest]:
    key = f"test {histories} {hashlib.sha256(repr(plans).encode()).hexdigest()[:16]}"
    return [ValidationTest(*row) for row in run.journal.once(key, lambda: tuple(_figures(run, plans, histories)))]


def _margins(run: SearchState, test: ValidationTest) -> Iterator[tuple[float, float]]:
    """For each condition, by how much it is met, and by how much it must be."""
    errors = run.parameters.closing.standard_errors
    if run.risk.must_gain:
        yield test.mean_npv, max(errors * test.mean_error, 1e-300)
    if run.risk.max_regret is not None:
        yield run.risk.max_regret - test.regret, test.regret_bound - test.regret
    if run.risk.min_cvar is not None:
        yield test.cvar - run.risk.min_cvar, errors * test.cvar_error


def _passes(run: SearchState, test: ValidationTest) -> bool:
    return all(margin >= needed for margin, needed in _margins(run, test))


def _may_pass(run: SearchState, test: ValidationTest) -> bool:
    """Whether a longer test could show the plan to be safe."""
    tuning, last = run.parameters.closing, run.sizes.last_test
    narrowing = math.sqrt(test.histories / last) - tuning.benefit_of_doubt / tuning.standard_errors
    return test.histories < last and all(margin >= needed * narrowing for margin, needed in _margins(run, test))


def finalists(run: SearchState) -> list[Candidate]:
    """The best two, then ever safer ones to fall back on, ever further apart. The starts, if none was scored."""
    scores, risk, most = run.archive.scores, run.risk, run.parameters.closing.finalists
    noise = 0.5 * math.sqrt(max(risk.max_regret or 0.0, 1e-4) / run.levels[-1].points)
    within = [each for each in run.archive.ranked(run.target) if risk.rank(scores[each])[0] <= noise]
    front = [each for each in run.archive.front() if each in within] if risk != risk.lifted() else []
    safer = [front[round(place) - 1] for place in np.geomspace(1, len(front), most - 2)] if front else []
    return (
        sorted(dict.fromkeys([*within[:2], *safer]), key=lambda each: -scores[each].mean_npv) if scores else run.starts
    )


def first_test(run: SearchState) -> int:
    """The histories of a plan's first test, for which a time limit has left room."""
    return power_of_two_below(run.sizes.first_test * run.clock.closing_share, 256, run.sizes.first_test)


def first_to_pass(run: SearchState, plans: Sequence[Plan]) -> tuple[Plan, ValidationTest] | None:
    """Plans come by falling mean, as the search saw it. Fresh points order each few anew."""
    longest, together = run.parameters.closing.longest_tests, run.parameters.closing.tested_together
    for batch in (plans[first : first + together] for first in range(0, len(plans), together)):
        tests = run_tests(run, batch, first_test(run))
        for plan, test in sorted(zip(batch, tests, strict=True), key=lambda pair: -pair[1].mean_npv):
            while not _passes(run, test) and _may_pass(run, test) and longest:
                histories = min(4 * test.histories, run.sizes.last_test)
                if not run.clock.allows(2 * histories * run.history_lives):
                    break
                run.report()
                [test] = run_tests(run, [plan], histories)
                longest -= histories == run.sizes.last_test
            if _passes(run, test):
                return plan, test
    return None
