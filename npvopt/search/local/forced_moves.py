"""Forced moves: a change to a pool's spares or age limit, held while a local search adapts the rest.

Spares and age limits stand in for many replacements at once. So a change to one may pay only after the rest of its
pool has been chosen anew, which no single move can show.
"""

from collections.abc import Hashable
from functools import partial
from random import Random

from npvopt.search.local.descent import local_search
from npvopt.search.local.moves import neighbours
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.risk import Risk
from npvopt.search.scoring.scorer import MEAN
from npvopt.search.space.decisions import AGE_LIMITS, WORK, Candidate, Choice, Decision, moved


def _character(decision: Decision, choice: Choice) -> tuple[int, int]:
    """How many spares are bought, and in which third of the dates; or whether there is an age limit."""
    if decision.kind == AGE_LIMITS or not choice:
        return len(choice), 0
    return sum(variant + 1 for _, variant in choice), 3 * choice[0][0] // len(decision.options)


class ForcedMoves:
    def __init__(self, run: SearchState) -> None:
        self._run = run
        self._tried: set[Hashable] = set()

    def _ranked(self, base: Candidate, random: Random) -> tuple[tuple[int, Choice], ...]:
        """The best choice with each nearby number of spares, or at another time; the least costly first."""
        run, kinds = self._run, dict[tuple[int, Choice], Hashable]()
        for index, decision in enumerate(run.choices.decisions):
            present, now = _character(decision, base[index])
            for choice in (
                neighbours(decision, base[index], run.parameters.moves, random) if decision.kind != WORK else ()
            ):
                count, period = _character(decision, choice)
                if abs(count - present) == 1 or (not count and present) or (count == present and period != now):
                    kinds[index, choice] = index, count, period * (count == present)
        means = run.table(run.levels[0], base, [(each,) for each in kinds])[:, MEAN].tolist() if kinds else []
        best: dict[Hashable, tuple[int, Choice]] = {}
        for _, change in sorted(zip(means, kinds, strict=True), reverse=True):
            best.setdefault(kinds[change], change)
        return tuple(best.values())

    def _scope(self, index: int, random: Random) -> tuple[int, ...]:
        """The rest of a decision's pool, and a few other pools to give way on the budget and the risk."""
        decisions = self._run.choices.decisions
        pools = sorted({each.pool for each in decisions} - {decisions[index].pool})
        count = min(len(pools), self._run.parameters.restarts.pools_in_scope - 1)
        chosen = {decisions[index].pool, *random.sample(pools, count)}
        return tuple(other for other, each in enumerate(decisions) if each.pool in chosen and other != index)

    def search(self, risk: Risk) -> list[Candidate]:
        """The local optimum after the least costly move that has not been forced yet, if there is one."""
        run, base = self._run, self._run.best(risk)[0]
        for index, choice in run.round(partial(self._ranked, base)):
            decision = run.choices.decisions[index]
            if (
                key := (risk, index, _character(decision, base[index])[0], _character(decision, choice))
            ) not in self._tried:
                self._tried.add(key)
                start = run.constraints.repaired(moved(base, [(index, choice)]), [index])
                return [local_search(run, start, risk, run.round(partial(self._scope, index)))]
        return []
