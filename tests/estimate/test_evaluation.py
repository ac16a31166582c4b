import math

import numpy as np
import pytest
from scipy import stats

import npvopt
from npvopt.estimate.statistics import Distribution, share_estimate, tail


def numbers(result):
    return {**result.to_dict(), "seconds": 0}


@pytest.mark.parametrize("points", [1000, 70_000])
def test_threads_change_nothing(case, points):
    study = case("every-rule" if points < 2000 else "edf-4")
    one, two = (npvopt.evaluate(study, points=points, replicates=3, explain=True, threads=n) for n in (1, 2))
    assert numbers(one) == numbers(two)
    assert npvopt.evaluate(study, points=points, replicates=3, seed=1).mean_npv != one.mean_npv


def test_a_plan_that_never_acts_has_no_regret_but_a_bound(case):
    study = case("every-rule")
    result = npvopt.evaluate(
        study, npvopt.Plan(replacements=[{"component": "belt", "at": 0, "min_age": 5}]), points=256
    )
    assert (result.regret.value, result.std_npv, result.quantiles["0.01"]) == (0, 0, 0)
    assert result.regret.high == pytest.approx(1 - 0.025 ** (1 / 4096))


def test_the_empty_plan_is_worth_exactly_nothing(case):
    result = npvopt.evaluate(case("every-rule"), npvopt.Plan(), points=256)
    assert (result.mean_npv.value, result.mean_npv.high, result.regret.value, result.cvar) == (0, 0, 0, 0)


@pytest.mark.parametrize(("precision", "width"), [(1.5, 1.5), ("0.5%", 2.1)])
def test_precision_adds_points_until_the_interval_is_that_narrow(case, precision, width):
    result = npvopt.evaluate(case("edf-10"), points=256, precision=precision)
    assert result.points > 256
    assert result.mean_npv.high - result.mean_npv.low <= width


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"precision": 1e-9}, "would take hours"),
        ({"precision": 1, "method": "qmc"}, "needs an interval"),
        ({"precision": -1}, "above 0"),
        ({"points": 0}, "points is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"method": "sobol"}, "choose one of"),
    ],
)
def test_bad_options_are_refused(case, options, words):
    with pytest.raises(npvopt.InputError, match=words):
        npvopt.evaluate(case("edf-4"), **{"points": 64, **options})


def test_the_distribution_of_a_normal_sample():
    normal = Distribution(stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000))
    assert normal.cdf(1) == pytest.approx(stats.norm.cdf(1), abs=1e-4)
    assert normal.quantile(0.05) == pytest.approx(-1.6449, abs=1e-3)
    assert normal.density([0, 1]) == pytest.approx(stats.norm.pdf([0, 1]), rel=0.01)
    assert normal.cvar() == pytest.approx(-stats.norm.pdf(1.6449) / 0.05, abs=1e-3)


def test_the_tails_error_is_its_spread_between_samples():
    cvars, spreads = np.transpose([tail(row, 0.05) for row in np.random.default_rng(0).normal(size=(400, 4096))])
    assert cvars.std() == pytest.approx(spreads.mean() / 64, rel=4 / math.sqrt(800))


def test_a_share_stays_between_0_and_1():
    assert share_estimate([100] * 4, 100).low == pytest.approx(0.025 ** (1 / 400))
    assert share_estimate([0, 0, 0, 1], 100).low == 0
