import numpy as np
import pytest
from scipy import stats

from npvopt.model.families import FAMILIES
from npvopt.model.laws import LAWS, log_survival, median_life, wears_out

SHAPED = {"shape": 2.5, "scale": 7}


@pytest.mark.parametrize(
    ("law", "parameters", "twin"),
    [
        ("weibull", SHAPED, stats.weibull_min(2.5, scale=7)),
        ("exponential", {"mean": 7}, stats.expon(scale=7)),
        ("lognormal", {"median": 7, "sigma": 0.4}, stats.lognorm(0.4, scale=7)),
        ("gamma", SHAPED, stats.gamma(2.5, scale=7)),
        ("gompertz", SHAPED, stats.gompertz(2.5, scale=7)),
        ("loglogistic", SHAPED, stats.fisk(2.5, scale=7)),
    ],
)
def test_each_law_is_scipys(law, parameters, twin):
    life, ages, chances = LAWS[law](**parameters), np.linspace(0.5, 15, 9), np.linspace(0.05, 0.95, 7)
    for method, points in {
        "sf": ages,
        "cdf": ages,
        "pdf": ages,
        "logpdf": ages,
        "ppf": chances,
        "isf": chances,
    }.items():
        assert getattr(life.distribution(), method)(points) == pytest.approx(getattr(twin, method)(points), rel=1e-9)
    family, arguments = FAMILIES[law], life._arguments()
    assert log_survival(life, [0, *ages, np.inf]) == pytest.approx(twin.logsf([0, *ages, np.inf]), rel=1e-9)
    assert family.log_density([0, *ages], *arguments) == pytest.approx(twin.logpdf([0, *ages]), rel=1e-9)
    assert family.age(-np.log(chances), *arguments) == pytest.approx(twin.isf(chances), rel=1e-9)
    assert median_life(life) == pytest.approx(twin.median(), rel=1e-9)


@pytest.mark.parametrize(
    ("law", "age", "exact"),
    [
        ("gamma", 1000, np.log(1001) - 1000),
        ("gompertz", 10, -2 * np.expm1(10)),
        ("loglogistic", 1e12, -2 * np.log(1e12)),
    ],
)
def test_the_far_tail_keeps_its_digits(law, age, exact):
    assert log_survival(LAWS[law](shape=2, scale=1), [age]) == pytest.approx([exact], rel=1e-12)
    assert LAWS[law](shape=2, scale=1).distribution().logsf(age) == pytest.approx(exact, rel=1e-12)
    assert FAMILIES[law].age(-exact, 2) == pytest.approx(age, rel=1e-9)


def test_which_laws_wear_out():
    assert [wears_out(LAWS["weibull"](shape=shape, scale=1)) for shape in (0.8, 1, 1.1)] == [False, False, True]
    assert not wears_out(LAWS["exponential"](mean=1))
    assert wears_out(LAWS["gompertz"](shape=0.01, scale=1))
