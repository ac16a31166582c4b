"""The moves that one step of a local search tries: all of them if it can afford to, and else the likeliest."""

from collections.abc import Iterable, Iterator
from itertools import chain
from random import Random
from typing import NamedTuple

from npvopt.search.local.moves import dropping_moves, joint_moves, moves_to, neighbours, undoing_moves
from npvopt.search.proposals import PlannerProposal
from npvopt.search.run.evaluator import Evaluator
from npvopt.search.run.session import Session
from npvopt.search.space.decisions import Candidate, Choice, Move, choice_size

# A step tries at least so many moves, whatever they cost.
_FEWEST_MOVES = 2


class Moves(NamedTuple):
    moves: list[Move]
    complete: bool  # Whether they are all that there are.


class Neighbourhood:
    def __init__(self, session: Session, evaluator: Evaluator, proposal: PlannerProposal) -> None:
        self._session = session
        self._choices = session.choices
        self._tuning = session.parameters.moves
        self._evaluator = evaluator
        self._proposal = proposal

    def of(self, current: Candidate, lives: float, random: Random, held: int | None = None) -> Moves:
        """The moves that `lives` can score. A `held` decision keeps its number of actions."""
        moves, complete = self._in_random_order(current, lives, random, held)
        if not complete:
            calls = self._closest_calls(current, lives, held)
            # Dropping an action is the likeliest way back within a limit on risk.
            others = [*moves, *dropping_moves(self._choices, current, held)]
            moves = self._affordable([*calls, *random.sample(others, len(others))], lives).moves
        return Moves(sorted(moves), complete)

    def fits_in(self, current: Candidate, lives: float, random: Random) -> bool:
        """Whether `lives` can score every move."""
        return self._in_random_order(current, lives, random, held=None).complete

    def _in_random_order(self, current: Candidate, lives: float, random: Random, held: int | None) -> Moves:
        """The moves of several decisions, then those of single ones in a random order, as far as `lives` go."""
        choices = self._choices
        first_twins = [index for index, group in enumerate(choices.twins(current)) if group[0] == index]
        random.shuffle(first_twins)

        def new_choices() -> Iterator[tuple[int, Choice]]:
            for index in first_twins:
                for choice in neighbours(choices.decisions[index], current[index], self._tuning, random):
                    if index != held or choice_size(choice) == choice_size(current[index]):
                        yield index, choice

        risk_binds = self._evaluator.archive.risk_binds(self._evaluator.target)
        undoing = undoing_moves(choices, current, held) if risk_binds else ()
        moves = chain(undoing, joint_moves(choices, current), moves_to(choices, current, new_choices()))
        return self._affordable(moves, lives)

    def _closest_calls(self, current: Candidate, lives: float, held: int | None) -> list[Move]:
        """The moves that lose least by the planner's equations."""
        session = self._session
        # The planner takes about as long for a decision as the search does to set up a score.
        session.budget.check(seconds=len(current) * session.parameters.samples.overhead_lives / session.clock.speed)
        calls = session.proposer.close_calls(self._proposal, current)
        free_calls = ((index, choice) for index, choice in calls if index != held)
        moves = moves_to(self._choices, current, free_calls)
        return self._affordable(moves, lives, share=self._tuning.planners_share).moves

    def _affordable(self, moves: Iterable[Move], lives: float, share: float = 1.0) -> Moves:
        """The first moves that a share of the lives, and of the step's evaluations, can pay for."""
        evaluations = self._session.budget.evaluations_left - self._session.parameters.selection.shortest_list
        most = share * evaluations / self._tuning.steps_left
        lives_left = share * lives
        taken: dict[Move, None] = {}
        for move in moves:
            if len(taken) >= _FEWEST_MOVES and (len(taken) >= most or lives_left < 0):
                return Moves(list(taken), complete=False)
            if move not in taken:
                taken[move] = None
                lives_left -= self._evaluator.cost(self._evaluator.samples[0], move)
        return Moves(list(taken), complete=True)
