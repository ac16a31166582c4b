import itertools

import numpy as np
import pytest
from scipy import stats

import npvopt
from npvopt.estimate.convolution import ConvolvedSum, PairedSum


def totals(total, samples, threshold=0.0):
    for sample in samples:
        total.add(np.array(sample, float))
    return total.totals(threshold)


def test_two_groups_count_every_pair_and_no_tie():
    samples = [[0, 0, -1, 5, 2], [0, 0, 0, 0, 0], [0, 1, -2, -1e-9, 9]]
    below = sum(sum(each) < 0 for each in itertools.product(samples[0], samples[2]))
    assert totals(ConvolvedSum(5, 0), samples)[1] == below / 5


@pytest.mark.parametrize("size", [1, 2, 6, 7])
def test_more_groups_have_no_bias(size):
    samples = np.random.default_rng(size).integers(-3, 4, (4, size))
    sums = np.array([sum(each) for each in itertools.product(*samples)])
    found = [totals(ConvolvedSum(size, key), samples) for key in range(600)]
    for exact, estimates in [
        (np.mean(sums < 0), [count / size for _, count in found]),
        (np.mean(sums <= 1), [np.mean(sample <= 1) for sample, _ in found]),
    ]:
        assert np.mean(estimates) == pytest.approx(exact, abs=4 * stats.sem(estimates) + 1e-12)


def test_it_has_less_noise_than_pairing():
    random, size, truth = np.random.default_rng(0), 512, stats.norm.cdf(-2)

    def error(total):
        strata = (stats.norm.ppf((random.permutation(size) + random.random(size)) / size) for _ in range(5))
        return totals(total, strata, -2 * 5**0.5)[1] / size - truth

    convolved = np.square([error(ConvolvedSum(size, key)) for key in range(60)]).mean()
    assert 10 * convolved < np.square([error(PairedSum(size)) for _ in range(60)]).mean()


def test_a_fleet_has_the_distribution_of_plain_monte_carlo(case):
    convolved = npvopt.evaluate(case("every-rule"), points=1024)
    plain = npvopt.evaluate(case("every-rule"), method="mc", conditioning=False, points=8192)
    assert convolved.regret.value == pytest.approx(plain.regret.value, abs=4.5 * plain.regret.stderr)
    assert convolved.regret.stderr < 8**0.5 * plain.regret.stderr / 1.5
    for level, npv in plain.quantiles.items():
        assert convolved.distribution.cdf(npv) == pytest.approx(float(level), abs=4 * (0.25 / 16384) ** 0.5)
    assert plain.regret.value == plain.distribution.cdf(-1e-300)
