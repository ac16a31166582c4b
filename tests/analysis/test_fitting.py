import json
import math

import numpy as np
import pytest
from scipy import stats

from npvopt import InputError
from npvopt.analysis.fitting import likelihood
from npvopt.analysis.fitting.lifetimes import Lifetimes, kaplan_meier
from npvopt.analysis.fitting.ranking import fit_lifetimes

TRUTHS = {
    "weibull": ({"shape": 3, "scale": 60}, stats.weibull_min(3, scale=60)),
    "exponential": ({"mean": 30}, stats.expon(scale=30)),
    "lognormal": ({"median": 14, "sigma": 0.4}, stats.lognorm(0.4, scale=14)),
    "gamma": ({"shape": 6, "scale": 2.5}, stats.gamma(6, scale=2.5)),
    "gompertz": ({"shape": 0.004, "scale": 13}, stats.gompertz(0.004, scale=13)),
    "loglogistic": ({"shape": 5, "scale": 6}, stats.fisk(5, scale=6)),
}


def sample(law, size, censored, seed=0):
    """Most units enter late, and each is watched until it has had the chance `1 - censored` of failing."""
    distribution, rng = TRUTHS[law][1], np.random.default_rng(seed)
    alive = 1 - rng.integers(0, 8, size) / 10
    life, end = distribution.isf(alive * rng.random(size)), distribution.isf(alive * censored)
    return Lifetimes.grouped(np.minimum(life, end), life < end, distribution.isf(alive))


@pytest.mark.parametrize(("size", "censored"), [(2_000, 0.5), (50_000, 0.98)])
@pytest.mark.parametrize("law", TRUTHS)
def test_known_parameters_are_recovered(law, size, censored):
    [fit] = fit_lifetimes(sample(law, size, censored), law).fits
    for name, truth in TRUTHS[law][0].items():
        estimate = fit.parameters[name]
        assert getattr(fit.life, name) == estimate.value
        assert abs(math.log(estimate.value / truth)) < 4 * estimate.stderr / estimate.value < 1.5


@pytest.mark.parametrize("law", TRUTHS)
def test_the_log_likelihood_is_scipys_at_a_maximum(law):
    lives = sample("weibull", 200, 0.4)
    [fit] = fit_lifetimes(lives, law).fits

    def by_scipy(values):
        shapes = [values[key] for key in ("shape", "sigma") if key in values]
        scale = next(values[key] for key in ("scale", "mean", "median") if key in values)
        frozen = TRUTHS[law][1].dist(*shapes, scale=scale)
        ends = np.where(lives.failed, frozen.logpdf(lives.time), frozen.logsf(lives.time))
        return lives.quantity @ (ends - frozen.logsf(lives.entry))

    best = {name: estimate.value for name, estimate in fit.parameters.items()}
    assert fit.log_likelihood == pytest.approx(by_scipy(best), abs=1e-8)
    assert fit.aic == pytest.approx(2 * len(best) - 2 * fit.log_likelihood)
    assert all(by_scipy(best | {name: best[name] * k}) < fit.log_likelihood for name in best for k in (0.9999, 1.0001))


def test_the_standard_errors_of_a_complete_lognormal_sample_are_the_textbooks():
    times = np.random.default_rng(1).lognormal(2, 0.5, 50)
    sigma, median = fit_lifetimes(Lifetimes.grouped(times, True), "lognormal").fits[0].parameters.values()
    spread = np.log(times).std()
    assert (sigma.value, median.value) == pytest.approx((spread, np.exp(np.log(times).mean())), rel=1e-6)
    assert sigma.stderr == pytest.approx(spread / math.sqrt(100), rel=1e-3)
    assert median.high == pytest.approx(median.value * math.exp(1.96 * spread / math.sqrt(50)), rel=1e-3)


def test_long_records_reach_the_same_maximum_by_the_short_cut(monkeypatch):
    lives = sample("weibull", 300, 0.2)
    direct = [fit.log_likelihood for fit in fit_lifetimes(lives).fits]
    monkeypatch.setattr(likelihood, "_QUANTILES", 60)
    assert [fit.log_likelihood for fit in fit_lifetimes(lives).fits] == pytest.approx(direct, abs=1e-7)


def test_intervals_cover_the_truth():
    fits = [fit_lifetimes(sample("weibull", 150, 0.6, seed), "weibull").fits[0] for seed in range(40)]
    for name, truth in TRUTHS["weibull"][0].items():
        covered = np.mean([fit.parameters[name].low < truth < fit.parameters[name].high for fit in fits])
        assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(fits))


@pytest.mark.parametrize("unit", [1e-4, 8760])
def test_the_unit_of_time_changes_only_the_scale(unit):
    lives = sample("weibull", 100, 0.5)
    other = lives._replace(time=lives.time * unit, entry=lives.entry * unit)
    for one, two in zip(fit_lifetimes(lives).fits, fit_lifetimes(other).fits, strict=True):
        assert two.median_life == pytest.approx(one.median_life * unit, rel=1e-5)


def test_the_true_law_ranks_first_and_its_curve_follows_kaplan_meier():
    lives = sample("gompertz", 3_000, 0.05)
    lives = Lifetimes(*(column[lives.entry > 50] for column in lives))
    result = json.loads(json.dumps(fit_lifetimes(lives).to_dict(), allow_nan=False))
    best, steps = result["fits"][0], result["kaplan_meier"]
    assert best["life"]["law"] == "gompertz"
    assert [fit["aic"] for fit in result["fits"]] == sorted(fit["aic"] for fit in result["fits"])
    curve = np.interp(steps["time"], best["curve"]["time"], best["curve"]["survival"])
    assert abs(curve - steps["survival"]).max() < 0.05


def test_kaplan_meier_by_hand():
    # At risk: 4 at age 2 (the late unit enters at that age), then 3 at age 5, as one was censored at 3.
    lives = Lifetimes.grouped([2, 3, 5, 5, 8], [1, 0, 1, 0, 0], [0, 0, 0, 1, 2])
    time, survival = kaplan_meier(lives)
    assert time.tolist() == [0, 2, 5, 8]
    assert survival == pytest.approx([1, 3 / 4, 1 / 2, 1 / 2])


def test_one_law_that_fails_does_not_stop_the_others():
    result = fit_lifetimes(Lifetimes.grouped(np.random.default_rng(0).weibull(0.5, 200), True))
    assert list(result.not_fitted) == ["gompertz"]
    assert "hazard can only rise" in result.not_fitted["gompertz"]
    assert result.life.law == "weibull"
    assert "does not rise" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("time", "failed", "words"),
    [
        ([10, 20], [0, 0], "no failure.*above 10 years"),
        ([10, 20], [1, 0], "a single failure"),
        ([10, 10, 10], [1, 1, 1], "3 failures, all tied at the age of 10"),
    ],
)
def test_too_little_gets_a_plain_statement(time, failed, words):
    with pytest.raises(InputError, match=words):
        fit_lifetimes(Lifetimes.grouped(time, failed))


def test_a_single_failure_gives_a_constant_hazard_if_asked():
    result = fit_lifetimes(Lifetimes.grouped([10, 20], [1, 0]), "exponential")
    assert result.life.mean == pytest.approx(30)
    assert "a single failure" in result.warnings[0]


def test_records_that_barely_bound_a_law_give_no_absurd_number():
    result = fit_lifetimes(Lifetimes.grouped([0.01, 0.3, 20], [1, 1, 0], 0, [1, 1, 5_000]))
    assert [fit.life.law for fit in result.fits] == ["exponential"]
    assert "extrapolation" in " ".join(result.warnings)


def test_an_optimiser_that_does_not_converge_is_said(monkeypatch):
    monkeypatch.setattr(likelihood, "_NEWTON_STEPS", 1)
    with pytest.raises(InputError, match="did not converge"):
        fit_lifetimes(sample("weibull", 50, 0.5), "weibull")
