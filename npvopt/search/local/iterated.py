"""Iterated local search (Lourenço, Martin and Stützle, Handbook of Metaheuristics, 2003).

The planner's plan is taken to a local optimum. Each epoch then searches again from forced moves, from the engine's
finds and from a random perturbation, until several in a row gain nothing. That takes long only where a limit on risk
binds, which the planner cannot see, or where its equations are seen to err.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from random import Random

from npvopt.search.engines.interface import Engine
from npvopt.search.local.descent import descend, improves, local_search, some_moves
from npvopt.search.local.perturbation import forced_move, perturbed
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.risk import Risk
from npvopt.search.space.decisions import Candidate


def first_optima(run: SearchState) -> list[Candidate]:
    """The best start polished without the limits on risk; then, if they bind, a local optimum within them from each."""
    run.planned_mean = run.judged(run.starts)[run.starts.index(run.proposal.candidates[0])].mean_npv
    # The limits come first, in case the run is cut short.
    planned = run.richest()
    optima = [local_search(run, planned, run.target)] if run.binds(run.target) else []
    if not _is_left_alone(run):
        descend(run, run.richest(), run.target.lifted(), min(len(run.levels) - 2, 2))
    others = dict.fromkeys([run.richest(), *run.starts[len(run.proposal.candidates) :]])
    if run.binds(run.target):
        optima += [local_search(run, start, run.target) for start in others if start != planned and any(start)]
    return [run.richest(), *optima]


def find_best(run: SearchState, engine: Engine) -> None:
    """Fill the run's archive."""
    optima, notable = first_optima(run), run.parameters.restarts.notable
    if run.binds(run.target) or (not _is_left_alone(run) and run.round(partial(_is_small, run))):
        iterate(run, engine, [run.target], optima, notable)
        if not _has_safe_plan(run):
            # A safe plan may be much nearer to the reference than to any that earns much.
            optima.append(local_search(run, run.constraints.repaired(run.choices.reference), run.target))
            if _has_safe_plan(run):
                iterate(run, engine, [run.target], optima, notable)
        _polish(run, len(run.levels) - 1)
    while (sizes := run.sizes.deeper(run.history_lives, run.parameters)) and _noise_is_dear(run):
        earlier = run.best(run.target)[0]
        run.deepen(sizes)
        _polish(run, len(run.levels) - 1 - (not run.binds(run.target)))
        # If more points confirm the best candidate, noise did not mislead the restarts either.
        if run.binds(run.target) and run.best(run.target)[0] != earlier:
            iterate(run, engine, [run.target], optima, notable)
            _polish(run, len(run.levels) - 1)
    engine.record([*run.proposal.candidates, run.best(run.target)[0]])


def _has_safe_plan(run: SearchState) -> bool:
    return not run.target.rank(run.best(run.target)[1])[0]


def _polish(run: SearchState, depth: int) -> None:
    """Near misses go first: one may lie in a better valley than the best candidate, a small step from the limit."""
    for start in run.near_misses()[: run.parameters.restarts.near_misses]:
        descend(run, start, run.target, max(depth - 1, 1))
    descend(run, run.best(run.target)[0], run.target, depth)


def _is_left_alone(run: SearchState) -> bool:
    """Whether the planner's plan is proven best, or its fleet so large that a step would touch under a tenth of it."""
    slack = 2 * run.parameters.restarts.notable * run.stake(run.best(run.target.lifted())[1])
    sweep = sum(run.cost(run.levels[0], (change,)) for change in enumerate(run.choices.empty))
    return (run.proposal.proven and (run.proposal.gap or 0) <= slack) or sweep > 10 * run.parameters.moves.step_lives[0]


def _idle_lives(run: SearchState, risk: Risk) -> float:
    """How long restarts may go on without a gain."""
    tuning, error = run.parameters.restarts, run.planner_error() / (run.stake(run.best(risk)[1]) or 1.0)
    least, most = tuning.idle_lives
    # Once a supply has ended, units wait for years, and the equations may rank whole kinds of plan wrongly.
    supply_ends = any(part.last_order is not None and part.last_order < run.study.horizon for part in run.study.parts)
    return most if run.binds(risk) or supply_ends else min(max(error * tuning.lives_per_error, least), most)


def _is_small(run: SearchState, random: Random) -> bool:
    """Whether an idle spell could try every move. In a larger fleet, a restart cannot beat the planner."""
    lives = min(_idle_lives(run, run.target), run.parameters.moves.step_lives[1])
    return some_moves(run, run.richest(), None, lives, random)[1]


def _noise_is_dear(run: SearchState) -> bool:
    """Whether a notable gain may hide in the judge's noise: just over the regret limit, or where the equations err."""
    limit, points, tuning = run.risk.max_regret or 1.0, run.levels[-1].points, run.parameters.samples
    looser = run.target._replace(max_regret=limit + math.sqrt(limit * (1 - limit) / points))
    if run.binds(run.target) and limit < 1:
        descend(run, run.best(looser)[0], looser, len(run.levels) - 2)
    best, near = run.best(run.target)[1], run.best(looser)[1]
    gain = max(near.mean_npv - best.mean_npv, run.planner_error() * (points < tuning.enough_for_means))
    return _has_safe_plan(run) and gain > tuning.dear * run.stake(best)


def _epoch(
    run: SearchState,
    engine: Engine,
    ladder: Sequence[Risk],
    optima: list[Candidate],
    tried: set[Hashable],
    has_gained: bool,
) -> Iterator[Candidate]:
    """New local optima, each under one of the limits. Of those known, the first ignores the limits on risk."""
    tuning, risk = run.parameters.restarts, ladder[run.round(lambda random: random.randrange(len(ladder)))]
    for _ in range(tuning.forced_moves):
        if not (forced := run.round(partial(forced_move, run, run.best(risk)[0], risk, tried))):
            break
        starts, held, key = forced
        tried.add(key)
        yield from (local_search(run, start, risk, held) for start in starts)
    bests = [each for rung in ladder for each in run.archive.ranked(rung)[: max(4 // len(ladder), 1)]]
    elite = list(dict.fromkeys([*bests, *optima[:-9:-1], *run.archive.front()[::3], optima[0], *run.starts]))
    known = set(map(run.choices.canonical, elite))
    finds = [each for each in engine.explore(elite) if each not in known]
    run.judged(finds[: 3 * len(ladder)])
    yield from (local_search(run, best, rung) for rung in ladder if (best := run.best(rung)[0]) in finds)
    for _ in range(tuning.perturbations if has_gained or not tried else 0):
        bases = [run.best(risk)[0]] * 4 + [*optima[-2:], optima[0]]
        yield local_search(run, run.round(partial(perturbed, run, bases)), risk)


def iterate(run: SearchState, engine: Engine, ladder: Sequence[Risk], optima: list[Candidate], notable: float) -> None:
    """Restart until the best candidate under each of these limits stops gaining a `notable` share."""
    tuning, marks, tried = run.parameters.restarts, [run.best(risk)[1] for risk in ladder], set[Hashable]()
    idle, patience, since, idle_lives = 0, tuning.idle_epochs, run.lives, _idle_lives(run, ladder[-1])
    while (idle := idle + 1) <= patience and run.lives - since < idle_lives:
        for optimum in _epoch(run, engine, ladder, optima, tried, patience > tuning.idle_epochs):
            optima.append(optimum)
            bests = [run.best(risk)[1] for risk in ladder]
            if any(improves(run, *each, notable) for each in zip(ladder, bests, marks, strict=True)):
                idle, patience, since, marks = 0, 2 * tuning.idle_epochs, run.lives, bests
                tried.clear()  # What did not pay from the last optimum may pay from this one.
            run.fraction = max(run.fraction, 0.4 + 0.5 * max((idle - 1) / patience, (run.lives - since) / idle_lives))
            if run.lives - since >= idle_lives:
                break
