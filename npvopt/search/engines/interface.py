"""What a search engine does, and the choice of one."""

from collections.abc import Sequence
from typing import Protocol

from npvopt.search.run.state import SearchState
from npvopt.search.space.decisions import Candidate


class Engine(Protocol):
    def explore(self, elite: Sequence[Candidate]) -> Sequence[Candidate]:
        """Look around the best candidates so far for a while, and return the most promising, best first."""

    def record(self, candidates: Sequence[Candidate]) -> None:
        """Take note of what the search ended on."""


def open_engine(run: SearchState, *, two_objectives: bool) -> Engine:
    # Each library takes a while to import.
    if run.options.engine == "optuna":
        from npvopt.search.engines.optuna import OptunaEngine

        return OptunaEngine(run, two_objectives)
    from npvopt.search.engines.pymoo import PymooEngine

    return PymooEngine(run, two_objectives)
