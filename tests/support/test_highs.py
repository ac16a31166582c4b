"""The wrapper of HiGHS. That it prints nothing is tested in another process, by `tests/test_solver_output.py`."""

import multiprocessing
import os

import highspy
import numpy as np
import pytest

from npvopt.support import highs
from npvopt.support.highs import SolverError, solve


def knapsack(**options):
    return solve([-5, -4, -3], [[4, 3, 2]], -np.inf, 5, 0, 1, True, **options)


def market_split(**options):
    """Cornuéjols and Dawande's equations, which branch and bound takes hours to settle."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    return solve(np.zeros(50), weights, weights.sum(1) // 2, weights.sum(1) // 2, 0, 1, True, **options)


def test_an_integer_programme_and_its_relaxation():
    assert knapsack().x.round().tolist() == [0, 1, 1]
    relaxed = solve([-5, -4, -3], [[4, 3, 2]], -np.inf, 6, 0, 1)
    assert (relaxed.cost, relaxed.bound, relaxed.duals[0]) == pytest.approx((-8.25, -8.25, -1.25))


def test_only_a_proof_means_no_solution():
    assert solve([1], [[2]], 1, 1, 0, 5, True) is None
    for cut_short in (market_split(nodes=1), market_split(stop=lambda: True)):
        assert (cut_short.x, cut_short.optimal) == (None, False)


@pytest.mark.parametrize(
    "call",
    [
        lambda: solve([-1], [[1]], 0, np.inf, 0, np.inf),
        lambda: solve([np.nan], [[1]], 0, 1, 0, 1),
        lambda: solve([1], [[1e300]], 0, 1, 0, 1),
        lambda: knapsack(options={"no_such_option": 1}),
    ],
)
def test_a_failure_is_raised(call):
    with pytest.raises(SolverError):
        call()


def test_ctrl_c_ends_the_solver():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        market_split(stop=interrupt)


def test_the_solver_runs_on_one_thread_whatever_the_caller_has_started(monkeypatch):
    other, run, counts = highspy.Highs(), highs._run, []
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 3)
    other.addVar(0, 1)
    other.run()
    monkeypatch.setattr(
        highs, "_run", lambda solver, *rest: counts.append(solver.getOptions().threads) or run(solver, *rest)
    )
    try:
        assert knapsack().optimal
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    assert counts == [1]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_solve():
    knapsack()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(knapsack).get(60).cost == pytest.approx(-7)
