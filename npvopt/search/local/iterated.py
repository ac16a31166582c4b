"""Iterated local search (Lourenço, Martin and Stützle, Handbook of Metaheuristics, 2003).

The planner's plan is taken to a local optimum. Each epoch then searches again from the engine's finds, from forced
moves and from a random perturbation, until several in a row gain nothing. That takes long only where a limit on risk
binds, as the planner cannot see those.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from random import Random

from npvopt.search.engines.interface import Engine
from npvopt.search.local.descent import affordable_moves, descend, improves, local_search, recombined
from npvopt.search.local.forced_moves import ForcedMoves
from npvopt.search.local.perturbation import perturbed
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.risk import Risk
from npvopt.search.space.decisions import Candidate


def first_optima(run: SearchState) -> list[Candidate]:
    """The best start polished without the limits on risk; then, if they bind, a local optimum within them from each."""
    run.judged(run.starts)
    lifted, optima = run.target.lifted(), []
    free = run.best(lifted)[0]
    if run.binds(run.target):
        # This comes first, in case the run is cut short.
        optima.append(local_search(run, free, run.target, racing=False))
    if run.parameters.restarts.polish and not _is_settled(run):
        descend(run, run.best(lifted)[0], lifted, min(len(run.levels) - 2, 2))
    if run.binds(run.target):
        others = dict.fromkeys([run.best(lifted)[0], *run.starts[len(run.proposal.candidates) :]])
        optima += [local_search(run, start, run.target) for start in others if start != free]
    return [run.best(lifted)[0], *optima]


def perturb(run: SearchState, risk: Risk, others: Sequence[Candidate] = ()) -> Candidate:
    """The local optimum from a perturbation of the best candidate, or of one of the others."""
    bases = [run.best(risk)[0]] * (len(others) + 1) + list(others)
    return local_search(run, run.round(lambda random: perturbed(run, random.choice(bases), random)), risk)


def find_best(run: SearchState, engine: Engine) -> None:
    """Fill the run's archive."""
    if not run.choices.decisions:
        return
    optima = first_optima(run)
    if run.binds(run.target) or (not _is_settled(run) and run.round(partial(_is_small, run))):
        _iterate(run, engine, optima)
    while _regret_is_dear(run) and (sizes := run.sizes.deeper(run.history_lives, run.parameters)):
        run.deepen(sizes)
        optima[1:] = [local_search(run, each, run.target) for each in (run.best(run.target)[0], optima[0])]
        _iterate(run, engine, optima)
    engine.record(list(dict.fromkeys([*run.proposal.candidates, run.best(run.target)[0]])))


def _is_settled(run: SearchState) -> bool:
    """Whether the planner has proven that no plan gains notably more than its own."""
    slack = 2 * run.parameters.restarts.notable * run.stake(run.best(run.target.lifted())[1])
    return run.proposal.proven and (run.proposal.gap or 0.0) <= slack


def _is_small(run: SearchState, random: Random) -> bool:
    """Whether one step could try every move. In a larger fleet, a restart has no chance against the planner."""
    best, lives = run.best(run.target)[0], run.parameters.moves.polish_lives
    return affordable_moves(run, best, run.choices.twins(best), range(len(best)), lives, random)[1]


def _regret_is_dear(run: SearchState) -> bool:
    """Whether a candidate that earns notably more is over the regret limit by no more than the judge's noise."""
    if not (limit := run.risk.max_regret):
        return False
    noise = math.sqrt(limit * (1 - limit) / run.levels[-1].points)
    (_, best), (_, near) = run.best(run.target), run.best(run.target._replace(max_regret=limit + noise))
    return not run.target.rank(best)[0] and near.mean_npv - best.mean_npv > run.parameters.samples.dear * run.stake(
        best
    )


def _epoch(run: SearchState, engine: Engine, forced: ForcedMoves, optima: list[Candidate]) -> Iterator[None]:
    """Adds to the local optima, of which the first ignores the limits on risk. It pauses after each of its stages."""
    risk, tuning = run.target, run.parameters.restarts
    if tuning.engine:
        elite = list(
            dict.fromkeys([*run.archive.ranked(risk)[:4], *optima[::-1], *run.archive.front()[::3], *run.starts])
        )
        known = set(map(run.choices.canonical, elite))
        run.judged(finds := [each for each in engine.explore(elite) if each not in known][:3])
        if run.best(risk)[0] in finds:
            optima.append(local_search(run, run.best(risk)[0], risk))
        yield
    for _ in range(tuning.forced_moves):
        optima += forced.search(risk)
        yield
    for _ in range(tuning.perturbations):
        optima.append(perturb(run, risk, [*optima[-2:], optima[0]]))
        yield
    run.judged(run.round(lambda _: tuple(recombined(run, run.levels[-1], run.best(risk)[0], optima[-8:], risk))))
    yield


def _iterate(run: SearchState, engine: Engine, optima: list[Candidate]) -> None:
    risk, tuning, forced = run.target, run.parameters.restarts, ForcedMoves(run)
    idle_lives = tuning.idle_lives if run.binds(risk) else tuning.idle_polish_lives
    idle, patience, since, mark, polished = 0, tuning.idle_epochs, run.lives, run.best(risk)[1], None
    while idle < patience and run.lives - since < idle_lives:
        idle += 1
        for _ in _epoch(run, engine, forced, optima):
            if improves(run, risk, best := run.best(risk)[1], mark, tuning.notable):
                idle, patience, since, mark = 0, 2 * tuning.idle_epochs, run.lives, best
            run.fraction = max(run.fraction, 0.3 + 0.6 * max(idle / patience, (run.lives - since) / idle_lives))
            if run.lives - since >= idle_lives:
                break
        if run.binds(risk) and run.best(risk)[0] != polished:
            descend(run, run.best(risk)[0], risk, len(run.levels) - 1)
            polished = run.best(risk)[0]
