import math

import numpy as np
import pytest

import npvopt

RUNS = 200


@pytest.fixture(scope="module")
def measured(case):
    study = case("edf-4-yearly")
    return npvopt.convergence(study, methods=["mc", "raqmc"], points=1024, replicates=RUNS, conditioning=False)


def test_plain_monte_carlo_has_the_errors_that_theory_gives(measured):
    # The mean and standard deviation come from a separate implementation. A half-normal's spread is 0.756 of its mean.
    row, tolerance = measured.rows[4], 4 * 0.756 / math.sqrt(RUNS)
    assert (row["method"], row["points"]) == ("mc", 1024)
    assert measured.reference.value == pytest.approx(-550.13, abs=4 * math.hypot(0.02, measured.reference.stderr))
    assert row["mean_error"] == pytest.approx(math.sqrt(2 / math.pi / 1024) * 64.5 / 550.13, rel=tolerance)
    distribution = npvopt.evaluate(measured.study, seed=1).distribution
    shares = distribution.cdf(np.linspace(*distribution.quantile([0.025, 0.975]), 20))
    assert row["cdf_error"] == pytest.approx(np.sqrt(2 / math.pi * (1 - shares) / shares / 1024).mean(), rel=tolerance)


def test_slopes_tell_the_methods_apart(measured):
    stderr = 0.756 / math.sqrt(RUNS) / (math.log(2) * math.sqrt(10))
    assert measured.slopes["mc"] == pytest.approx(-0.5, abs=4 * stderr)
    assert measured.cdf_slopes["mc"] == pytest.approx(-0.5, abs=4 * stderr)
    assert measured.slopes["raqmc"] < -0.5 - 4 * stderr


def test_errors_do_not_depend_on_the_threads(case, untimed):
    one, two = (npvopt.convergence(case("every-rule"), points=24, replicates=3, threads=count) for count in (1, 2))
    assert untimed(one.rows) == untimed(two.rows)
    assert list(one.slopes) == ["mc", "qmc", "aqmc", "rqmc", "raqmc"]
    assert [row["points"] for row in one.rows if row["method"] == "qmc"] == [2, 4, 8, 16, 24]


def test_a_plan_worth_exactly_nothing_has_no_relative_error(case):
    skipped = npvopt.Plan.model_validate({"replacements": [{"component": "P1", "at": 0, "min_age": 99}]})
    for plan in (None, skipped):
        with pytest.raises(npvopt.InputError, match="a plan that acts"):
            npvopt.convergence(case("station"), plan, points=16)
