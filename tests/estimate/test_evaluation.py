import math

import numpy as np
import pytest
from scipy import stats

import npvopt
from npvopt.estimate.statistics import Distribution, share_estimate, tail
from tests.estimate.random_studies import random_study


def numbers(result):
    return {**result.to_dict(), "seconds": 0}


@pytest.mark.parametrize("points", [1000, 70_000])
def test_threads_change_nothing(case, points):
    study = case("every-rule" if points < 2000 else "edf-4")
    one, two = (npvopt.evaluate(study, points=points, replicates=3, explain=True, threads=n) for n in (1, 2))
    assert numbers(one) == numbers(two)
    assert npvopt.evaluate(study, points=points, replicates=3, seed=1).mean_npv != one.mean_npv


@pytest.mark.parametrize("seed", range(40))
def test_conditioning_is_unbiased_and_touches_only_the_means(seed):
    study = random_study(seed, parts=2)
    runs = [
        [
            npvopt.evaluate(study, points=1024, replicates=1, seed=each, conditioning=on, threads=1)
            for on in (True, False)
        ]
        for each in range(16)
    ]
    assert all((on.regret, on.quantiles) == (off.regret, off.quantiles) for on, off in runs)
    for cost in ("reference_cost", "plan_cost"):
        controls = [getattr(on, cost).value - getattr(off, cost).value for on, off in runs]
        # Failures too rare to be seen still have their share in a control.
        assert abs(np.mean(controls)) <= 4.5 * stats.sem(controls) + 1e-6 * getattr(runs[0][0], cost).value


def test_conditioning_narrows_the_interval_where_stock_outs_are_rare(case):
    on, off = (npvopt.evaluate(case("edf-10"), conditioning=each).mean_npv.stderr for each in (True, False))
    assert on < off / 5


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


@pytest.mark.parametrize("seed", range(12))
def test_the_explanation_adds_up_to_the_mean(seed):
    result = npvopt.evaluate(random_study(seed, parts=2), points=128, replicates=4, explain=True)
    mean, flow = pytest.approx(result.mean_npv.value, abs=1e-6), result.explanation["cash_flow"]
    assert sum(result.explanation["sources"].values()) == mean
    assert sum(flow["discounted_saving"]) == mean
    if not result.study.discount_rate:
        assert sum(flow["plan"]) == pytest.approx(result.plan_cost.value)


def test_an_actions_worth_is_what_a_comparison_gives(case):
    study = case("station")
    replace, order = {"component": "P6", "at": 0}, {"part": "transformer", "at": 10}
    plans = [
        npvopt.Plan(replacements=[replace], orders=[order]),
        npvopt.Plan(orders=[order]),
        npvopt.Plan(replacements=[replace], orders=[{**order, "at": 11}]),
    ]
    first, second = npvopt.evaluate(study, plans[0], points=512, explain=True).explanation["actions"]
    _, dropped, delayed = npvopt.compare(study, plans, points=512).plans
    assert first["lost_if_dropped"]["value"] == pytest.approx(-dropped.difference.value)
    assert second["lost_if_delayed"]["value"] == pytest.approx(-delayed.difference.value)
    assert dropped.difference.stderr < dropped.mean_npv.stderr


def test_the_chance_of_a_stock_out_without_stock_is_that_of_any_failure(case):
    transformers = npvopt.evaluate(case("station"), explain=True).explanation["stock_outs"][1]
    law = stats.weibull_min(3, scale=75)
    exact = 1 - law.sf(40) / law.sf(10) * law.sf(50) / law.sf(20)
    assert transformers["reference"] == pytest.approx(exact, abs=4 * math.sqrt(exact * (1 - exact) / 65536))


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
