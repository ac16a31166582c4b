import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

from npvopt import InputError
from npvopt.analysis.fitting import maximum
from npvopt.analysis.fitting.fits import parameter_names
from npvopt.analysis.fitting.lifetimes import Lifetimes, kaplan_meier
from npvopt.analysis.fitting.observations import Observations
from npvopt.analysis.fitting.ranking import rank_laws
from npvopt.analysis.fitting.results import Fit

TRUTHS = {
    "weibull": ({"shape": 3, "scale": 60}, stats.weibull_min(3, scale=60)),
    "exponential": ({"mean": 30}, stats.expon(scale=30)),
    "lognormal": ({"median": 14, "sigma": 0.4}, stats.lognorm(0.4, scale=14)),
    "gamma": ({"shape": 6, "scale": 2.5}, stats.gamma(6, scale=2.5)),
    "gompertz": ({"shape": 0.004, "scale": 13}, stats.gompertz(0.004, scale=13)),
    "loglogistic": ({"shape": 5, "scale": 6}, stats.fisk(5, scale=6)),
}


def fit_lifetimes(lives, law=None, fixed=None):
    ranking = rank_laws(Observations.of_lives(lives), law, fixed)
    return Fit(of_lives=ranking, lives=lives, warnings=ranking.warnings)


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
    monkeypatch.setattr(maximum, "_QUANTILES", 60)
    assert [fit.log_likelihood for fit in fit_lifetimes(lives).fits] == pytest.approx(direct, abs=1e-7)


def test_intervals_cover_the_truth():
    fits = [fit_lifetimes(sample("weibull", 150, 0.6, seed), "weibull").fits[0] for seed in range(40)]
    for name, truth in TRUTHS["weibull"][0].items():
        covered = np.mean([fit.parameters[name].low < truth < fit.parameters[name].high for fit in fits])
        assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(fits))


@pytest.mark.parametrize("unit", [1e-4, 8760])
def test_the_unit_of_time_changes_only_the_scale(unit):
    lives = sample("weibull", 100, 0.5)
    other = Lifetimes.grouped(lives.time * unit, lives.failed, lives.entry * unit, lives.quantity)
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


def test_a_loose_law_is_dropped_where_a_constant_hazard_does_as_well():
    result = fit_lifetimes(Lifetimes.grouped([3, 9, 20], [1, 1, 0], 0, [1, 1, 50_000]))
    assert "open by a factor of over 1,000" in result.not_fitted["weibull"]
    assert result.life.law == "exponential"
    assert "extrapolation" in " ".join(result.warnings)


@pytest.mark.parametrize("law", [None, "weibull"])
@pytest.mark.parametrize(
    ("times", "survivors"), [([0.001, 0.004, 0.01, 0.3, 2], 900), ([1e-5, 1e-4, 0.01, 0.3], 10**6)]
)
def test_a_loose_law_stays_where_the_records_reject_a_constant_hazard(times, survivors, law):
    result = fit_lifetimes(Lifetimes.grouped([*times, 20], [*times, 0], 0, [1] * len(times) + [survivors]), law)
    assert result.life.law != "exponential"
    assert "weibull" in [fit.life.law for fit in result.fits]
    assert [each for each in result.warnings if "weibull" in each and "scale" in each]
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_better_law_with_no_peak_casts_doubt_on_the_best():
    # Any law that is steep enough explains these, and none best.
    result = fit_lifetimes(Lifetimes.grouped([4, 6, 7], [0, 1, 1], 0, 20, [4, 4, 5]))
    assert "Doubt the exponential law" in " ".join(result.warnings)


def inspected(law, size=150):
    """Lives seen only at inspections, but for the first ten failures. The oldest fifth survive."""
    distribution = TRUTHS[law][1]
    lives, step, end = distribution.rvs(size, random_state=3), distribution.median() / 4, distribution.isf(0.2)
    exact, rest = lives[:10], lives[10:][lives[10:] < end]
    since, survivors = np.floor(rest / step) * step, np.full(size - 10 - len(rest), end)
    until = np.minimum(since + step, end)
    ours = Lifetimes.grouped(
        np.r_[exact, until, survivors], np.arange(size) < 10 + len(rest), 0, 1, np.r_[exact, since, survivors]
    )
    return ours, stats.CensoredData(exact, right=survivors, interval=np.column_stack([since, until]))


def closely(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-6, ftol=1e-9, disp=False)


@pytest.mark.parametrize("law", TRUTHS)
def test_failures_found_at_inspections_are_fitted_as_scipy_does(law):
    (lives, data), truth = inspected(law), TRUTHS[law][1]
    *shapes, _, scale = truth.dist.fit(data, *truth.args, floc=0, **truth.kwds, optimizer=closely)
    [fit] = fit_lifetimes(lives, law).fits
    assert [each.value for each in fit.parameters.values()] == pytest.approx([*shapes, scale], rel=1e-3)


@pytest.mark.parametrize("known", [0, 1])
@pytest.mark.parametrize("law", [law for law in TRUTHS if law != "exponential"])
def test_a_fixed_parameter_is_fitted_around_as_scipy_does(law, known):
    (lives, data), truth = inspected(law, 40), TRUTHS[law][1]
    name = parameter_names(law)[known]
    value = TRUTHS[law][0][name]
    given = {"f0": value, **truth.kwds} if known == 0 else {"fscale": value}
    shape, _, scale = truth.dist.fit(data, *truth.args, floc=0, **given, optimizer=closely)
    [fit] = fit_lifetimes(lives, law, {name: value}).fits
    assert [each.value for each in fit.parameters.values()] == pytest.approx([shape, scale], rel=1e-4)
    assert fit.aic == pytest.approx(2 - 2 * fit.log_likelihood)
    assert fit.parameters[name].stderr is None and len(fit.uncertainty) == 1 and name not in fit.uncertainty


def test_a_known_weibull_shape_needs_one_failure_and_bounds_the_scale_with_none():
    [fit] = fit_lifetimes(Lifetimes.grouped([10, 20], [1, 0]), "weibull", {"shape": 3}).fits
    assert (fit.life.scale, fit.uncertainty["scale"]) == pytest.approx((9_000 ** (1 / 3), 1 / 3), rel=1e-3)
    with pytest.raises(InputError, match=r"the scale is above 14\.4 years"):
        fit_lifetimes(Lifetimes.grouped([10, 20], False), "weibull", {"shape": 3})


def test_the_uncertainty_of_a_complete_weibull_sample_is_the_textbooks():
    # Times the size, the variances of the logarithms tend to 0.6079 and 1.1087 / shape².
    size = 4_000
    [fit] = fit_lifetimes(
        Lifetimes.grouped(TRUTHS["weibull"][1].ppf((np.arange(size) + 0.5) / size), True), "weibull"
    ).fits
    expected = {
        "shape": math.sqrt(0.6079 / size),
        "scale": math.sqrt(1.1087 / size) / 3,
        "correlation": 0.2570 / math.sqrt(0.6079 * 1.1087),
    }
    assert fit.uncertainty == pytest.approx(expected, rel=5e-3)


def test_turnbull_by_hand():
    # The failure between 0 and 4 is shared 1 to 2, like those known to be at 2 and at 4.
    lives = Lifetimes.grouped([2, 4, 4, 5], [1, 1, 1, 0], 0, [1, 2, 1, 4], [2, 4, 0, 5])
    time, survival = kaplan_meier(lives)
    assert time.tolist() == [0, 2, 4, 5]
    assert survival == pytest.approx([1, 1 - 4 / 3 / 8, 1 / 2, 1 / 2], abs=1e-5)


def test_an_optimiser_that_does_not_converge_is_said(monkeypatch):
    monkeypatch.setattr(maximum, "_NEWTON_STEPS", 1)
    with pytest.raises(InputError, match="did not converge"):
        fit_lifetimes(sample("weibull", 50, 0.5), "weibull")
