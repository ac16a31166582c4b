"""The candidates worth remembering, all scored on the same points."""

from collections.abc import Iterable

import numpy as np

from npvopt.search.scoring.risk import Risk, Score
from npvopt.search.space.decisions import Candidate, action_count


def undominated(scores: Iterable[Score]) -> list[int]:
    """The indices of the scores that no other matches or beats in every respect; of equal ones, the first."""
    costs = np.array([(-score.mean_npv, score.regret, -score.cvar) for score in scores]).reshape(-1, 3)
    kept: list[int] = []
    for index in np.lexsort(costs.T[::-1]).tolist():
        if not (costs[kept] <= costs[index]).all(axis=1).any():
            kept.append(index)
    return kept


class Archive:
    def __init__(self, risk: Risk) -> None:
        self._risk = risk
        self.scores: dict[Candidate, Score] = {}

    def ranked(self, risk: Risk) -> list[Candidate]:
        """Best first; of equals, the one that does least. The order owes nothing to when each came."""
        return sorted(self.scores, key=lambda each: (risk.rank(self.scores[each]), action_count(each), each))

    def front(self) -> list[Candidate]:
        """The candidates that trade mean against risk, by falling mean."""
        ranked = self.ranked(self._risk.lifted())
        return [ranked[index] for index in undominated(self.scores[each] for each in ranked)]

    def prune(self, runners_up: int) -> None:
        self.scores = {each: self.scores[each] for each in (*self.ranked(self._risk)[:runners_up], *self.front())}
