"""What a search engine does, and the choice of one."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

from npvopt.search.run.evaluator import Evaluator
from npvopt.search.run.session import Session
from npvopt.search.space.decisions import Candidate


class Engine(Protocol):
    def explore(self, elite: Sequence[Candidate]) -> Sequence[Candidate]:
        """Look around the best candidates so far for a while, and return the most promising, best first."""

    def record(self, candidates: Sequence[Candidate]) -> None:
        """Take note of what the search ended on."""


def open_engine(session: Session, evaluator: Evaluator, *, objectives: int) -> Engine:
    """With 2 objectives, it also seeks a low regret."""
    if session.options.engine == "optuna":
        # Each library takes a while to import.
        from npvopt.search.engines.optuna_engine import OptunaEngine

        return OptunaEngine(session, evaluator, objectives)
    return _PymooEngine(session, evaluator, objectives)


class _PymooEngine:
    """Each epoch is a short run of a new algorithm, so that none has to be stored. Many searches need no epoch."""

    def __init__(self, session: Session, evaluator: Evaluator, objectives: int) -> None:
        self._session = session
        self._evaluator = evaluator
        self._objectives = objectives

    def explore(self, elite: Sequence[Candidate]) -> Sequence[Candidate]:
        from npvopt.search.engines.genetic import evolve

        return self._evaluator.journalled(partial(evolve, self._session, self._evaluator, self._objectives, elite))

    def record(self, candidates: Sequence[Candidate]) -> None:
        """pymoo keeps no record."""
