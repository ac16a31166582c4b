"""The scipy families behind the six laws, three of them mended where scipy's far tail loses its digits."""

from typing import Any

import numpy as np
from scipy import special, stats


class _Fisk(type(stats.fisk)):  # type: ignore[misc]
    def _cdf(self, x: Any, c: Any) -> Any:
        return special.expit(c * np.log(x))

    def _sf(self, x: Any, c: Any) -> Any:
        return special.expit(-c * np.log(x))

    def _logcdf(self, x: Any, c: Any) -> Any:
        return special.log_expit(c * np.log(x))

    def _logsf(self, x: Any, c: Any) -> Any:
        return special.log_expit(-c * np.log(x))

    def _logpdf(self, x: Any, c: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(c) + special.xlogy(c - 1, x) + 2 * self._logsf(x, c)

    def _pdf(self, x: Any, c: Any) -> Any:
        return np.exp(self._logpdf(x, c))

    def _ppf(self, q: Any, c: Any) -> Any:
        return (q / (1 - q)) ** (1 / c)

    def _isf(self, q: Any, c: Any) -> Any:
        return ((1 - q) / q) ** (1 / c)


class _Gompertz(type(stats.gompertz)):  # type: ignore[misc]
    def _logsf(self, x: Any, c: Any) -> Any:
        with np.errstate(over="ignore"):
            return -c * np.expm1(x)

    def _sf(self, x: Any, c: Any) -> Any:
        return np.exp(self._logsf(x, c))

    def _cdf(self, x: Any, c: Any) -> Any:
        return -np.expm1(self._logsf(x, c))

    def _logpdf(self, x: Any, c: Any) -> Any:
        return np.log(c) + x + self._logsf(x, c)


class _Gamma(type(stats.gamma)):  # type: ignore[misc]
    def _logsf(self, x: Any, a: Any) -> Any:
        x, a = np.broadcast_arrays(x, a)
        survival = special.gammaincc(a, x)
        result = np.array(np.log(np.maximum(survival, 1e-300)))
        early, late = survival > 0.5, survival < 1e-300
        result[early] = np.log1p(-special.gammainc(a[early], x[early]))
        if late.any():
            # The survival underflows here, where Legendre's continued fraction needs only a few terms.
            x, a, tail = x[late], a[late], 0.0
            for k in range(12, 0, -1):
                tail = k * (a - k) / (x - a + 2 * k + 1 + tail)
            result[late] = a * np.log(x) - x - special.gammaln(a) - np.log(x - a + 1 + tail)
        return result


FAMILIES = {
    "weibull": stats.weibull_min,
    "exponential": stats.expon,
    "lognormal": stats.lognorm,
    "gamma": _Gamma(a=0.0, name="gamma"),
    "gompertz": _Gompertz(a=0.0, name="gompertz"),
    "loglogistic": _Fisk(a=0.0, name="fisk"),
}
