"""Mutation, crossover and perturbation: random changes that keep a candidate within the limits."""

from random import Random

from npvopt.search.local.moves import NEAR, neighbours
from npvopt.search.run.state import SearchState
from npvopt.search.space.decisions import Candidate, moved


def mutated(run: SearchState, candidate: Candidate, count: int, random: Random) -> Candidate:
    """`count` random moves. Those that take a date's room push others out."""
    decisions, choices, everyone = run.choices.decisions, list(candidate), range(len(candidate))
    for index in (changed := random.choices(everyone, k=count)):
        decision, choice, roll = decisions[index], choices[index], random.random()
        other = random.choice(everyone[run.choices.spans[decision.pool]])
        if roll < 0.15 and choice:
            choices[index] = decision.tidy(choice[1:] if random.random() < 0.5 else choice[:-1])
        elif roll < 0.3 and decisions[other].variants == decision.variants:
            choices[index], choices[other] = decision.tidy(choices[other]), decisions[other].tidy(choice)
        elif roll < 0.65 and choice:
            action, step = random.choice(choice), random.choice(NEAR)
            choices[index] = decision.tidy((each[0] + step, each[1]) if each == action else each for each in choice)
        else:
            choices[index] = random.choice(neighbours(decision, choice, run.parameters.moves, random) or [choice])
    return run.constraints.repaired(tuple(choices), [*changed, *random.sample(everyone, len(everyone))])


def crossed(run: SearchState, first: Candidate, second: Candidate, random: Random) -> Candidate:
    """Mostly whole pools from either parent, whose NPVs are cached; one pool may be mixed, decision by decision."""
    spans = run.choices.spans
    child = [choice for span in spans for choice in random.choice((first, second))[span]]
    if len(spans) == 1 or random.random() < 0.5:
        span = random.choice(spans)
        child[span] = map(random.choice, zip(first[span], second[span], strict=True))
    return run.constraints.repaired(tuple(child), random.sample(range(len(child)), len(child)))


def perturbed(run: SearchState, candidate: Candidate, random: Random) -> Candidate:
    """A change too large for a local search to undo at once, from which it may find another optimum."""
    if random.random() < 0.5:
        return mutated(run, candidate, random.randint(3, 8), random)
    pool, share = random.choice(run.choices.decisions).pool, random.uniform(0.3, 1)
    cleared = [index for index in range(len(candidate))[run.choices.spans[pool]] if random.random() < share]
    return run.constraints.repaired(moved(candidate, ((index, run.constraints.least[index]) for index in cleared)))
