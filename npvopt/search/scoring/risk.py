"""The limits on a plan's risk, and how they rank scores."""

import math
from numbers import Real
from typing import NamedTuple

from npvopt.estimate.sampling import Sampling
from npvopt.model.study import Study
from npvopt.support.errors import InputError


class Score(NamedTuple):
    mean_npv: float
    regret: float
    cvar: float
    """The mean of the worst NPVs: the share that the study's `min_cvar` names, else 5%."""


class Risk(NamedTuple):
    max_regret: float | None = None
    min_cvar: float | None = None
    must_gain: bool = True
    """Whether a plan worth 0 or less is of no use, as it is when the reference is allowed."""

    def constraints(self, score: Score) -> dict[str, float]:
        """For each limit that is set, a number that is at most 0 where it is met."""
        regret = {} if self.max_regret is None else {"regret": score.regret - self.max_regret}
        return regret | ({} if self.min_cvar is None else {"cvar": self.min_cvar - score.cvar})

    def excess(self, score: Score) -> float:
        """By how much the limits are broken, with the CVaR's part as a share of the money at stake."""
        excess = 0.0 if self.max_regret is None else max(score.regret - self.max_regret, 0.0)
        if self.min_cvar is not None and (short := self.min_cvar - score.cvar) > 0:
            excess += short / (short + abs(self.min_cvar) + abs(score.mean_npv))
        return excess

    def rank(self, score: Score) -> tuple[float, float]:
        """Lower is better. The reference meets any limit, so it comes last, or it would trap every descent."""
        return (math.inf if self.must_gain and score.mean_npv <= 0 else self.excess(score)), -score.mean_npv

    def violation(self, score: Score) -> float:
        """The first part of the rank, as an engine's constraint."""
        return min(self.rank(score)[0], 3.0)

    def calibrated(self, rough: Score, precise: Score, points: int) -> "Risk":
        """The limits for scores on a few `points`, moved by their error on a plan whose precise score is known."""
        ratio = (rough.regret + 1 / points) / (precise.regret + 1 / points)
        floor = None if self.min_cvar is None else self.min_cvar + rough.cvar - precise.cvar
        return self._replace(max_regret=self.max_regret and self.max_regret * ratio, min_cvar=floor)

    def lifted(self) -> "Risk":
        return Risk(must_gain=self.must_gain)


def regret_limit(given: object, default: float | None) -> float | None:
    if given is None:
        return default
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= 1:
        raise InputError(f"max_regret is {given!r}: give a probability from 0 to 1, such as 0.15.")
    return float(given)


def study_risk(study: Study, max_regret: float | None, must_gain: bool = True) -> Risk:
    cvar = study.search.min_cvar
    return Risk(None if max_regret == 1 else max_regret, cvar.value if cvar else None, must_gain)


def judging_sampling(sampling: Sampling) -> Sampling:
    if not sampling.random:
        text = f"method {sampling.method} is deterministic and gives no interval, so it cannot judge a plan's regret"
        raise InputError(f"{text}: search with raqmc, rqmc or mc.")
    return sampling
