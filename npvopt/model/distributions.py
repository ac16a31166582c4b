"""The laws as scipy.stats has them, for `Law.distribution`. Three are mended where their far tail loses digits."""

from typing import Any

import numpy as np
from scipy import stats

from npvopt.model.families import FAMILIES, Family
from npvopt.model.tabulated import TabulatedHazard


class _Mended:
    family: Family

    def _logsf(self, x: Any, shape: Any) -> Any:
        return -self.family.cumulative_hazard(x, shape)

    def _sf(self, x: Any, shape: Any) -> Any:
        return np.exp(self._logsf(x, shape))

    def _cdf(self, x: Any, shape: Any) -> Any:
        return -np.expm1(self._logsf(x, shape))

    def _logpdf(self, x: Any, shape: Any) -> Any:
        return self.family.log_density(x, shape)

    def _pdf(self, x: Any, shape: Any) -> Any:
        return np.exp(self._logpdf(x, shape))

    def _ppf(self, q: Any, shape: Any) -> Any:
        return self.family.age(-np.log1p(-q), shape)

    def _isf(self, q: Any, shape: Any) -> Any:
        return self.family.age(-np.log(q), shape)


class _Gamma(_Mended, type(stats.gamma)):  # type: ignore[misc]
    family = FAMILIES["gamma"]


class _Gompertz(_Mended, type(stats.gompertz)):  # type: ignore[misc]
    family = FAMILIES["gompertz"]


class _Fisk(_Mended, type(stats.fisk)):  # type: ignore[misc]
    family = FAMILIES["loglogistic"]


def tabulated_distribution(curve: TabulatedHazard) -> Any:
    class FromHazard(stats.rv_continuous):
        def _logsf(self, x: Any) -> Any:
            return -curve.cumulative_hazard(x)

        def _cdf(self, x: Any) -> Any:
            return -np.expm1(self._logsf(x))

        def _pdf(self, x: Any) -> Any:
            return curve.hazard(x) * np.exp(self._logsf(x))

        def _ppf(self, q: Any) -> Any:
            return curve.age(-np.log1p(-q))

    return FromHazard(a=0.0, name="table")()


DISTRIBUTIONS = {
    "weibull": stats.weibull_min,
    "exponential": stats.expon,
    "lognormal": stats.lognorm,
    "gamma": _Gamma(a=0.0, name="gamma", shapes="a"),
    "gompertz": _Gompertz(a=0.0, name="gompertz", shapes="c"),
    "loglogistic": _Fisk(a=0.0, name="fisk", shapes="c"),
}
