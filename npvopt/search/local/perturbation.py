"""Mutation, crossover and perturbation: random changes that keep a candidate within the limits."""

from random import Random

from npvopt.search.local.moves import NEAR, neighbours
from npvopt.search.space.candidates import Choices
from npvopt.search.space.decisions import REPLACEMENT, Candidate, changed


def mutated(choices: Choices, candidate: Candidate, count: int, random: Random) -> Candidate:
    """`count` random moves. Those that take a date's room push others out."""
    moved = [random.choice(choices.places) for _ in range(count)]
    for pool, index in moved:
        decision, own = choices.decisions[pool][index], list(candidate[pool])
        roll = random.random()
        if roll < 0.15 and own[index]:
            own[index] = own[index][1:] if random.random() < 0.5 else own[index][:-1]
        elif roll < 0.3 and decision.kind == REPLACEMENT:
            other = random.choice([i for i, each in enumerate(choices.decisions[pool]) if each.kind == REPLACEMENT])
            mine, theirs = ([(option, 0) for option, _ in own[each]] for each in (index, other))
            own[index], own[other] = decision.tidy(theirs), choices.decisions[pool][other].tidy(mine)
        elif roll < 0.65 and own[index]:
            place, actions = random.randrange(len(own[index])), list(own[index])
            actions[place] = (actions[place][0] + random.choice(NEAR), actions[place][1])
            own[index] = decision.tidy(actions)
        else:
            own[index] = random.choice(neighbours(decision, own[index], random) or [()])
        candidate = changed(candidate, pool, tuple(own))
    return choices.resources.repaired(candidate, [*moved, *random.sample(choices.places, len(choices.places))])


def crossed(choices: Choices, first: Candidate, second: Candidate, random: Random) -> Candidate:
    """Mostly whole pools from either parent, whose NPVs are cached; one pool may be mixed, decision by decision."""
    child = [random.choice(pair) for pair in zip(first, second, strict=True)]
    if len(child) == 1 or random.random() < 0.5:
        pool = random.randrange(len(child))
        child[pool] = tuple(random.choice(pair) for pair in zip(first[pool], second[pool], strict=True))
    return choices.resources.repaired(tuple(child), random.sample(choices.places, len(choices.places)))


def perturbed(choices: Choices, candidate: Candidate, random: Random) -> Candidate:
    """A change too large for a descent to undo at once, from which one may find another optimum."""
    pool, _ = random.choice(choices.places)
    if random.random() < 0.5:
        return mutated(choices, candidate, random.randint(3, 8), random)
    share = random.uniform(0.3, 1)
    return changed(candidate, pool, tuple(() if random.random() < share else choice for choice in candidate[pool]))
