"""Rates of repairs and covariates, against a likelihood that is written out term by term with scipy's laws."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from npvopt import InputError
from npvopt.analysis.fitting.covariates import Covariate
from npvopt.analysis.fitting.curves import expected_curve, mean_cumulative_function, yearly_counts
from npvopt.analysis.fitting.diagnostics import failures_repeat_ever_sooner, overdispersion, separation
from npvopt.analysis.fitting.lifetimes import Lifetimes
from npvopt.analysis.fitting.observations import Observations, Occurrences, Stretches
from npvopt.analysis.fitting.ranking import rank_laws
from npvopt.model.laws import LAWS

SCIPY = {
    "weibull": stats.weibull_min,
    "exponential": stats.expon,
    "lognormal": stats.lognorm,
    "gamma": stats.gamma,
    "gompertz": stats.gompertz,
    "loglogistic": stats.fisk,
}


def repairs(entry, exit, stretch, age, length=1.0, covariates=()):
    entry, exit, length = np.broadcast_arrays(*(np.asarray(each, float) for each in (entry, exit, length)))
    stretches = Stretches(entry, exit, np.ones(len(exit)), length, installed=2020 - exit)
    age = np.asarray(age, float)
    return Observations("rate", stretches, Occurrences(np.asarray(stretch), age, np.ones(len(age)), age), covariates)


def drawn_covariates(rng, size):
    bore = rng.uniform(1, 3, size)
    soil = rng.choice(["clay", "Chalk", "sand"], size)
    factors = np.exp(-0.4 * bore + 0.7 * (soil == "clay"))
    return [Covariate.of("Bore", bore.tolist()), Covariate.of("Soil", soil.tolist())], factors


def mains(size=120, seed=0, frailty=0.0):
    """Bursts at a Weibull rate of shape 2 and scale 20, watched for 15 years."""
    rng = np.random.default_rng(seed)
    covariates, factors = drawn_covariates(rng, size)
    entry = rng.uniform(0, 40, size)
    length = rng.uniform(0.2, 2, size)
    since, until = (entry / 20) ** 2, ((entry + 15) / 20) ** 2
    factors = factors * rng.lognormal(0, frailty, size)
    stretch = np.repeat(np.arange(size), rng.poisson(length * factors * (until - since)))
    ages = 20 * np.sqrt(rng.uniform(since[stretch], until[stretch]))
    return repairs(entry, entry + 15, stretch, ages, length, covariates)


def lives(size=150, seed=0):
    """Weibull lives that enter late. Every other failure is only found at the next inspection."""
    rng = np.random.default_rng(seed)
    covariates, factors = drawn_covariates(rng, size)
    entry = rng.integers(0, 4, size) * 2.0
    life = 12 * np.sqrt((entry / 12) ** 2 + rng.exponential(size=size) / factors)
    failed = life < 20
    found = failed & (np.arange(size) % 2 == 0)
    time = np.where(found, 2 * np.ceil(life / 2), np.minimum(life, 20))
    return Observations.of_lives(Lifetimes(time, failed, entry, np.ones(size), time - 2 * found), None, covariates)


def term_by_term(law, observed, values):
    """`values` are the parameters' logarithms, then the coefficients of Bore, Soil=clay and Soil=sand."""
    *shapes, scale = np.exp(values[:-3])
    frozen = SCIPY[law](*shapes, scale=scale)
    bore, soil = (each.values for each in observed.covariates)
    stretches, events = observed.stretches, observed.events
    factor = stretches.length * np.exp(values[-3] * bore + values[-2] * (soil == 1) + values[-1] * (soil == 2))
    exact = np.log(factor[events.stretch]) + frozen.logpdf(events.age) - frozen.logsf(events.age)
    chance = 1 - (frozen.sf(events.age) / frozen.sf(events.last_working)) ** factor[events.stretch]
    watched = factor @ (frozen.logsf(stretches.exit) - frozen.logsf(stretches.entry))
    return watched + exact[~events.inspected].sum() + np.log(chance[events.inspected]).sum()


@pytest.mark.parametrize("make", [mains, lives])
@pytest.mark.parametrize("law", LAWS)
def test_estimates_and_errors_are_those_of_the_whole_likelihood(law, make):
    observed = make()
    [fit] = rank_laws(observed, law).fits
    assert list(fit.coefficients) == ["Bore", "Soil=clay", "Soil=sand"]
    best = np.r_[np.log([each.value for each in fit.parameters.values()]), fit.coefficient_values]
    errors = [each.stderr / each.value for each in fit.parameters.values()]
    errors += [each.stderr for each in fit.coefficients.values()]
    steps = 0.001 * np.diag(errors)

    def height(move):
        return term_by_term(law, observed, best + move)

    assert fit.log_likelihood == pytest.approx(height(0), abs=1e-7)
    assert fit.aic == pytest.approx(2 * len(best) - 2 * fit.log_likelihood)
    assert [(height(step) - height(-step)) / 0.002 for step in steps] == pytest.approx(np.zeros(len(best)), abs=2e-3)
    information = [[height(a - b) + height(b - a) - height(a + b) - height(-a - b) for a in steps] for b in steps]
    assert np.linalg.inv(np.array(information) / 4e-6).diagonal() == pytest.approx(np.ones(len(best)), rel=0.01)


def test_a_power_law_process_watched_from_new_has_crows_closed_form():
    ages = np.array([3, 7, 7, 9, 2, 8.5])
    [fit] = rank_laws(repairs(0, [10, 10, 10], [0, 0, 0, 0, 1, 1], ages), "weibull").fits
    shape = len(ages) / np.log(10 / ages).sum()
    assert (fit.rate.shape, fit.rate.scale) == pytest.approx((shape, 10 * (3 / len(ages)) ** (1 / shape)), rel=1e-5)
    assert fit.line.startswith('rate = { law = "weibull"')


def test_a_constant_rate_is_the_repairs_over_the_length_watched():
    [fit] = rank_laws(repairs([0, 5], [10, 7], [0, 1, 1], [1, 6, 6], length=[2, 0.5]), "exponential").fits
    assert fit.rate.mean == pytest.approx(21 / 3)
    assert fit.log_likelihood == pytest.approx(math.log(2 / 7) + 2 * math.log(0.5 / 7) - 3)


def test_a_ratio_test_compares_the_fits_with_and_without_a_column():
    observed = mains()
    ranking = rank_laws(observed, "weibull")
    without = rank_laws(observed.without("Soil"), "weibull").fits[0]
    statistic = 2 * (ranking.fits[0].log_likelihood - without.log_likelihood)
    assert ranking.tests[1] == ("Soil", pytest.approx(statistic), 2, pytest.approx(stats.chi2.sf(statistic, 2)))


@pytest.mark.parametrize("shift", [10, -100])
def test_the_uncertainty_is_the_average_units_wherever_a_covariates_zero_lies(shift):
    def doubt(observed):
        """Of the logarithm of the average unit's cumulative hazard at 30, as a study would draw it."""
        [fit] = rank_laws(observed, "weibull").fits
        shape, scale, correlation = fit.uncertainty.values()
        slopes = np.array([shape * fit.rate.shape * math.log(30 / fit.rate.scale), -scale * fit.rate.shape])
        return math.sqrt(slopes @ [[1, correlation], [correlation, 1]] @ slopes), fit.median_life

    observed = mains().without("Soil")
    [bore] = observed.covariates
    centred = replace(observed, covariates=[bore._replace(values=bore.values - bore.values.mean())])
    shifted = replace(observed, covariates=[bore._replace(values=bore.values + shift)])
    assert doubt(shifted) == pytest.approx(doubt(centred), rel=0.01)
    [fit] = rank_laws(centred, "weibull").fits
    assert fit.uncertainty["scale"] == pytest.approx(fit.parameters["scale"].stderr / fit.rate.scale, rel=0.01)


@pytest.mark.parametrize("shift", [-150, 150])
@pytest.mark.parametrize("law", ["weibull", "exponential", "gompertz"])
def test_a_covariate_that_is_far_from_zero_has_the_same_effect_and_is_offered_an_origin(law, shift):
    observed = mains().without("Soil")
    [bore] = observed.covariates
    far = bore._replace(values=bore.values + shift)
    near, shifted, counted = (
        rank_laws(replace(observed, covariates=[each]), law) for each in (bore, far, far._replace(origin=shift))
    )
    assert shifted.fits[0].coefficient_values == pytest.approx(near.fits[0].coefficient_values, rel=1e-3)
    assert counted.fits[0].rate.parameters == pytest.approx(near.fits[0].rate.parameters, rel=1e-4)
    assert ["--origin" in " ".join(each.warnings) for each in (near, shifted, counted)] == [False, True, False]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Zone": "aaaaaa"}, '"Zone" is the same for every unit'),
        ({"Tag": "abcdef"}, '"Tag" has 6 different words for 6 units, as a column of names'),
        ({"Soil": "ababcc"}, '"Soil" has no repair at "c"'),
        ({"Lined": [0, 0, 0, 0, 1, 1]}, '"Lined" is 0 at every repair'),
        (
            {"Depth": [1, 5, 2, 9, 3, 3], "mm": [1, 2, 3, 4, 5, 6], "cm": [3, 5, 7, 9, 11, 13]},
            's "mm" and "cm" are col',
        ),
        ({"Soil": "ababab", "Zone": "xyxyxy"}, '"Soil" and "Zone" are collinear'),
    ],
)
def test_a_column_whose_effect_cannot_be_told_is_refused_by_name(columns, words):
    covariates = [Covariate.of(name, list(cells)) for name, cells in columns.items()]
    with pytest.raises(InputError, match=words):
        rank_laws(repairs(0, [10] * 6, [0, 1, 2, 3], [2, 4, 6, 8], covariates=covariates), "weibull")


def test_nelsons_estimate_and_the_yearly_counts_by_hand():
    observed = repairs([0, 2], [4, 3], [0, 0, 1, 1, 0], [1, 2.5, 2.5, 3, 4], length=[2, 3])
    time, mean = mean_cumulative_function(observed)
    assert time.tolist() == [0, 1, 2.5, 3, 4, 4]
    assert mean == pytest.approx(np.cumsum([0, 1 / 2, 2 / 5, 1 / 5, 1 / 2, 0]))
    counts = yearly_counts(rank_laws(observed, "exponential").fits[0], observed)
    assert (counts.year, counts.observed) == ([2016, 2017, 2018, 2019], [0, 1, 1, 3])
    assert counts.expected == pytest.approx(np.array([2, 2, 2, 5]) * 5 / 11)


def test_the_fitted_curve_follows_nelsons_across_covariates_and_ages_that_nobody_watched():
    observed = mains(3_000)
    kept = (observed.stretches.entry < 5) | (observed.stretches.entry > 30)
    stretches = observed.stretches._replace(quantity=np.where(kept, 1.0, 0))
    events = Occurrences(*(column[kept[observed.events.stretch]] for column in observed.events))
    observed = replace(observed, stretches=stretches, events=events)
    time, mean = mean_cumulative_function(observed)
    assert abs(expected_curve(rank_laws(observed, "weibull").fits[0], observed, time) - mean).max() < 0.06 * mean[-1]


def test_only_a_column_that_matters_separates_the_units():
    whole = mains(400)
    observed = replace(whole, covariates=())
    [fit] = rank_laws(observed, "weibull").fits
    bore, soil = (separation(each, fit, observed) for each in whole.covariates)
    assert soil.worst == "clay"
    assert bore.worst.startswith("1")
    rng = np.random.default_rng(1)
    idle = [Covariate.of("x", rng.choice(["a", "b", "c"], 400).tolist()) for _ in range(50)]
    assert not any(separation(each, fit, observed) for each in idle)


@pytest.mark.parametrize("frailty", [0, 1])
def test_repairs_that_cluster_are_noticed(frailty):
    observed = mains(frailty=frailty)
    assert bool(overdispersion(rank_laws(observed, "weibull").fits[0], observed)) == frailty


@pytest.mark.parametrize(("renewed", "shape"), [(True, 0.7), (True, 1), (True, 3), (False, 3)])
def test_failures_that_renew_nothing_are_noticed(renewed, shape):
    draws = np.random.default_rng(0).exponential(size=(20, 4))
    dates = np.cumsum(draws ** (1 / shape), axis=1) if renewed else np.cumsum(draws, axis=1) ** (1 / shape)
    time = np.diff(dates, prepend=0).ravel()
    observed = Observations.of_lives(Lifetimes(time, time > 0, 0 * time, 1 + 0 * time, time), dates.ravel() - time)
    assert failures_repeat_ever_sooner(observed, np.repeat(np.arange(20), 4)) != renewed
