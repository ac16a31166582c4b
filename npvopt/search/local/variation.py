"""Random changes to candidates: mutation and crossover for the genetic algorithm, and perturbation for restarts.

Each result is repaired, so that it keeps the certain limits.
"""

from collections.abc import Sequence
from random import Random

from npvopt.search.local.moves import SMALL_SHIFTS, neighbours, shifted
from npvopt.search.parameters import Parameters
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import Candidate, Choice, moved


class Variation:
    def __init__(self, constraints: Constraints, parameters: Parameters, random: Random) -> None:
        self._constraints = constraints
        self._choices = constraints.choices
        self._tuning = parameters.variation
        self._move_tuning = parameters.moves
        self._random = random

    def mutated(self, candidate: Candidate, count: int) -> Candidate:
        """After `count` random moves. Those that take a date's room push others out."""
        mutant = list(candidate)
        changed = self._random.choices(range(len(candidate)), k=count)
        for index in changed:
            self._mutate(mutant, index)
        return self._constraints.repaired(tuple(mutant), priority=[*changed, *self._random_order()])

    def _mutate(self, mutant: list[Choice], index: int) -> None:
        """Drop an action, swap choices with another decision of the pool, shift an action, or make any other move."""
        random = self._random
        tuning = self._tuning
        decision = self._choices.decisions[index]
        choice = mutant[index]
        roll = random.random()
        other = random.choice(self._choices.in_pool[decision.pool])
        other_decision = self._choices.decisions[other]
        if roll < tuning.drop and choice:
            mutant[index] = decision.tidy(choice[1:] if random.random() < 0.5 else choice[:-1])
        elif roll < tuning.drop + tuning.swap and other_decision.variants == decision.variants:
            mutant[index] = decision.tidy(mutant[other])
            mutant[other] = other_decision.tidy(choice)
        elif roll < tuning.drop + tuning.swap + tuning.shift and choice:
            option, _ = random.choice(choice)
            mutant[index] = shifted(decision, choice, option, random.choice(SMALL_SHIFTS))
        else:
            mutant[index] = random.choice(neighbours(decision, choice, self._move_tuning, random) or [choice])

    def crossed(self, first: Candidate, second: Candidate) -> Candidate:
        """Mostly whole pools from either parent, whose NPVs are cached. One pool may be mixed, decision by decision."""
        random = self._random
        pools = self._choices.in_pool
        child: list[Choice] = []
        for indices in pools:
            parent = random.choice((first, second))
            child += parent[indices.start : indices.stop]
        if len(pools) == 1 or random.random() < self._tuning.mixed_pool:
            for index in random.choice(pools):
                child[index] = random.choice((first[index], second[index]))
        return self._constraints.repaired(tuple(child), priority=self._random_order())

    def perturbed(self, bases: Sequence[Candidate]) -> Candidate:
        """One of the `bases`, changed too much for a local search to undo at once."""
        random = self._random
        tuning = self._tuning
        is_scattered = random.random() < tuning.scattered
        base = random.choice(bases)
        if is_scattered:
            return self.mutated(base, random.randint(tuning.fewest_mutations, tuning.most_mutations))
        share = random.uniform(tuning.least_cleared, 1)
        pool = random.choice(self._choices.decisions).pool
        cleared = [index for index in self._choices.in_pool[pool] if random.random() < share]
        return self._constraints.repaired(moved(base, [(index, self._constraints.least[index]) for index in cleared]))

    def _random_order(self) -> list[int]:
        count = len(self._choices.decisions)
        return self._random.sample(range(count), count)
