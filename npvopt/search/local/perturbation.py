"""Mutation, crossover, perturbation and forced moves: the ways out of a local optimum."""

import math
from collections.abc import Container, Hashable, Sequence
from random import Random

from npvopt.search.local.moves import NEAR, neighbours
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.risk import Risk
from npvopt.search.scoring.scorer import MEAN
from npvopt.search.space.decisions import Candidate, Kind, action_count, moved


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


def perturbed(run: SearchState, bases: Sequence[Candidate], random: Random) -> Candidate:
    """One of the `bases`, changed too much for a local search to undo at once, so that it may find another optimum."""
    if random.random() < 0.5:
        return mutated(run, random.choice(bases), random.randint(3, 8), random)
    base, share = random.choice(bases), random.uniform(0.3, 1)
    pool = range(len(base))[run.choices.spans[random.choice(run.choices.decisions).pool]]
    return run.constraints.repaired(
        moved(base, ((i, run.constraints.least[i]) for i in pool if random.random() < share))
    )


def forced_move(
    run: SearchState, base: Candidate, risk: Risk, tried: Container[Hashable], random: Random
) -> tuple[tuple[Candidate, ...], int, Hashable] | None:
    """The least costly way to have a spare or an age limit more or fewer: its candidates, its decision, and its key.

    These stand in for many replacements at once, so a change to one may pay only once the rest has adapted. The
    planner adapts it to each date that the change could have, and the date that earns most is a candidate. Where a
    limit on risk binds, so is the earliest, even for the spares that there are: a poor buy may be the only safe one.
    """
    tuning, binds = run.parameters.restarts, run.binds(risk)
    changes = [
        (index, choice, key)
        for index, decision in enumerate(run.choices.decisions)
        if decision.kind != Kind.WORK
        for choice in neighbours(decision, base[index], run.parameters.moves, random)
        if abs(action_count((choice,)) - action_count((base[index],))) in ((0, 1) if binds else (1,))
        if (key := (index, action_count((choice,)))) not in tried
    ]
    if not changes:
        return None
    index, _, key = changes[int(run.table(run.levels[0], base, [(each[:2],) for each in changes])[:, MEAN].argmax())]
    alike, is_new = sorted(each[:2] for each in changes if each[2] == key), key[1] != action_count((base[index],))
    some = alike[:: math.ceil(len(alike) / tuning.forced_dates)] if is_new else alike[:1]
    starts = [run.proposer.adapted(run.proposal, moved(base, [change]), index) for change in some]
    means, (_, best) = [score.mean_npv for score in run.score(run.levels[1], starts)], run.best(risk)
    least = -math.inf if risk.excess(best) else best.mean_npv - tuning.hopeless * run.stake(best)
    dates = [means.index(max(means)), 0] if binds else [means.index(max(means))]
    return tuple(dict.fromkeys(starts[date] for date in dates if means[date] >= least)), index, key
