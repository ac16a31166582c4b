"""The candidates worth remembering, all scored on the largest sample."""

from collections.abc import Iterable, Sequence

import numpy as np

from npvopt.planner import objective_scale
from npvopt.search.scoring.scores import TAIL_LOSS, Score, ScoreTarget
from npvopt.search.space.decisions import Candidate, action_count


def undominated(costs: Sequence[Sequence[float]]) -> list[int]:
    """The rows that no other matches or beats in every column, by their first column. Of equal ones, the first."""
    table = np.array(costs)
    kept: list[int] = []
    for index in sorted(range(len(costs)), key=lambda row: tuple(costs[row])):
        if not (table[kept] <= table[index]).all(axis=1).any():
            kept.append(index)
    return kept


class Archive:
    def __init__(self, reference_cost: float) -> None:
        self._reference_cost = reference_cost
        self._scores: dict[Candidate, Score] = {}
        self._rankings: dict[ScoreTarget, list[Candidate]] = {}

    def __len__(self) -> int:
        return len(self._scores)

    def __getitem__(self, candidate: Candidate) -> Score:
        return self._scores[candidate]

    def items(self) -> list[tuple[Candidate, Score]]:
        return list(self._scores.items())

    def add(self, candidate: Candidate, score: Score) -> None:
        self._scores[candidate] = score
        self._rankings.clear()

    def keep_only(self, candidates: Iterable[Candidate]) -> None:
        self._scores = {candidate: self._scores[candidate] for candidate in candidates}
        self._rankings.clear()

    def ranked(self, target: ScoreTarget) -> list[Candidate]:
        """Best first; of equals, the one that does least. The order owes nothing to when each came."""
        if target not in self._rankings:
            keys = [(target.rank(score), action_count(each), each) for each, score in self._scores.items()]
            self._rankings[target] = [candidate for _, _, candidate in sorted(keys)]
        return self._rankings[target]

    def best(self, target: ScoreTarget) -> Candidate:
        return self.ranked(target)[0]

    def best_score(self, target: ScoreTarget) -> Score:
        return self._scores[self.best(target)]

    def meets(self, target: ScoreTarget) -> bool:
        return bool(self._scores) and target.accepts(self.best_score(target))

    def risk_binds(self, target: ScoreTarget) -> bool:
        """Whether the limits on risk turn down the candidate that would be best without them."""
        if not self._scores:
            return False
        score = self.best_score(target.at_any_risk)
        return target.excess(score) > target.at_any_risk.excess(score)

    def front(self, target: ScoreTarget) -> list[Candidate]:
        """The candidates that trade mean against risk, or against the excess over the levels, by falling mean."""
        ranked = self.ranked(target.at_any_risk)
        costs = []
        for score in map(self._scores.__getitem__, ranked):
            costs.append((-score.mean_npv, score.regret, score.measures[TAIL_LOSS], target.at_any_risk.excess(score)))
        return [ranked[index] for index in undominated(costs)]

    def near_misses(self, target: ScoreTarget, most_excess: float) -> list[Candidate]:
        """The candidates on the front that are just outside the limits, the nearest first."""
        excess = {candidate: target.excess(self._scores[candidate]) for candidate in self.front(target)}
        near = [candidate for candidate in excess if 0 < excess[candidate] <= most_excess]
        return sorted(near, key=excess.__getitem__)

    def prune(self, target: ScoreTarget, runners_up: int) -> None:
        self.keep_only([*self.ranked(target)[:runners_up], *self.front(target)])

    def scale(self, score: Score) -> float:
        """What a gain is measured against: the NPV, or the plan's cost where doing nothing is ruinous."""
        return objective_scale(score.mean_npv, self._reference_cost)
