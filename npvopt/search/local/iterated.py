"""Iterated local search (Lourenço, Martin and Stützle, Handbook of Metaheuristics, 2003).

Each start is taken to a local optimum. Each epoch then searches again from forced moves, from the engine's finds and
from a random perturbation, until several in a row gain nothing.
"""

import math
from collections.abc import Hashable, Sequence
from functools import partial
from random import Random

from npvopt.model.plan import Plan
from npvopt.search.engines.interface import Engine
from npvopt.search.local.descent import Scope, descend, improves, recombined
from npvopt.search.local.forced_moves import character, forced_moves, forced_start
from npvopt.search.local.perturbation import perturbed
from npvopt.search.scoring.risk import Risk, Score
from npvopt.search.space.decisions import Candidate, action_count
from npvopt.search.state import SearchState

# A optimum is climbed further, on more points, if it is this near to the best.
_NEAR_IN_MEAN, _NEAR_IN_RISK = 0.005, 0.02
_NOTABLE, _DEAR = 5e-4, 2e-3
_FORCED_MOVES_IN_EPOCH = 3
_FEWEST_IDLE_EPOCHS, _MOST_IDLE_EPOCHS = 2, 8
_MOST_IDLE_LIVES = 8e8


def judged(run: SearchState, candidates: Sequence[Candidate]) -> list[Score]:
    return [Score(*row) for row in run.round(lambda _: tuple(run.judge(candidates)))] if candidates else []


def _in_the_running(run: SearchState, candidate: Candidate, risk: Risk) -> bool:
    [score], (_, best) = judged(run, [candidate]), run.best(risk)
    near_in_mean = risk.excess(best) > 0 or best.mean_npv - score.mean_npv <= _NEAR_IN_MEAN * abs(best.mean_npv)
    return near_in_mean and risk.rank(score)[0] <= risk.excess(best) + _NEAR_IN_RISK


def local_search(
    run: SearchState, candidate: Candidate, risk: Risk, scope: Scope | None = None, *, racing: bool = True
) -> Candidate:
    """Descend on few points, and then on more if the candidate is still in the running."""
    if not action_count(candidate):
        candidate = descend(run, candidate, risk.lifted(), 1, scope)
    candidate = descend(run, candidate, risk, 1, scope, racing=racing)
    if len(run.levels) > 2 and _in_the_running(run, candidate, risk):
        candidate = descend(run, candidate, risk, 2, scope and Scope(scope.pools), racing=racing)
    return candidate


def first_optima(run: SearchState) -> tuple[list[Candidate], list[Candidate]]:
    """From each start, without the limits on risk and then with them: one action alone is often regretted."""
    choices, inherited = run.choices, run.journal.inherited
    plans = [Plan.model_validate(inherited)] if inherited else []
    starts = list(dict.fromkeys([*map(choices.nearest, [*plans, choices.study.plan]), choices.empty]))
    for start in starts:
        judged(run, [start])
    optima: dict[Candidate, Candidate] = {}
    for start in starts if choices.places else ():
        if (free := descend(run, start, run.target.lifted(), 1)) not in optima:
            run.fraction = max(run.fraction, 0.1)
            optima[free] = local_search(run, free, run.target, racing=False)
    return list(optima), list(optima.values())


class Restarts:
    """Climbs from starts that a descent from the best candidate would never reach."""

    def __init__(self, run: SearchState) -> None:
        self._run = run
        self._tried: set[Hashable] = set()

    def force(self, risk: Risk, most: int) -> list[Candidate]:
        run, base, optima = self._run, self._run.best(risk)[0], list[Candidate]()
        for pool, index, choice in run.round(partial(forced_moves, run, base)):
            decision = run.choices.decisions[pool][index]
            key = (risk, pool, index, character(decision, base[pool][index])[0], character(decision, choice))
            if key not in self._tried and len(optima) < most:
                self._tried.add(key)
                start, scope = run.round(partial(forced_start, run, run.best(risk)[0], (pool, index, choice)))
                optima.append(local_search(run, start, risk, Scope(*scope)))
        return optima

    def perturb(self, risk: Risk, others: Sequence[Candidate] = ()) -> Candidate:
        run = self._run
        bases = [run.best(risk)[0]] * (len(others) + 1) + list(others)
        return local_search(run, run.round(lambda random: perturbed(run.choices, random.choice(bases), random)), risk)


def find_best(run: SearchState, engine: Engine, patience: float = 1.0) -> None:
    """Fill the run's archive."""
    free, optima = first_optima(run)
    if not free:
        return
    _epochs(run, engine, free, optima, patience)
    while _regret_is_dear(run) and (sizes := run.sizes.deeper(run.fleet.lives)):
        run.deepen(sizes)
        optima = [local_search(run, each, run.target) for each in (run.best(run.target)[0], free[0])]
        _epochs(run, engine, free, optima, patience)
    engine.record([run.best(run.target)[0]])


def _regret_is_dear(run: SearchState) -> bool:
    """Whether the noise in the judge's regret costs a notable share of the mean, at the price that the limit sets."""
    limit, (_, best), (_, free) = run.target.max_regret, run.best(run.target), run.best(run.target.lifted())
    if not limit or run.target.rank(best)[0] or free.regret <= limit:
        return False
    noise = math.sqrt(limit * (1 - limit) / run.levels[-1].points)
    return (free.mean_npv - best.mean_npv) * min(noise / (free.regret - limit), 1) > _DEAR * abs(best.mean_npv)


def _epochs(
    run: SearchState, engine: Engine, free: Sequence[Candidate], optima: list[Candidate], patience: float
) -> None:
    """Until some in a row have gained nothing notable."""
    risk, restarts = run.target, Restarts(run)
    idle_epochs = patience * min(max(len(run.choices.places) // 4, _FEWEST_IDLE_EPOCHS), _MOST_IDLE_EPOCHS)
    idle_lives = patience * max(_MOST_IDLE_LIVES, run.lives / 2)
    idle, idle_since, mark, polished = 0, run.lives, run.best(risk)[1], None

    def mix(_: Random) -> None:
        if mixes := recombined(run, run.levels[-1], run.best(risk)[0], optima[-8:], risk):
            run.judge(mixes)

    while (waited := max(idle / idle_epochs, (run.lives - idle_since) / idle_lives)) < 1:
        run.fraction = max(run.fraction, 0.3 + 0.6 * waited)
        optima += restarts.force(risk, max(_FORCED_MOVES_IN_EPOCH, len(run.fleet.pools) // 4))
        elite = list(dict.fromkeys([*run.archive.ranked(risk)[:4], *optima[::-1], *run.archive.front()[::3], *free]))
        known = set(map(run.choices.canonical, elite))
        judged(run, finds := [each for each in engine.explore(elite) if each not in known][:3])
        if run.best(risk)[0] in finds:
            optima.append(local_search(run, run.best(risk)[0], risk))
        optima.append(restarts.perturb(risk, [*optima[-2:], free[0]]))
        run.round(mix)
        if polished is None or improves(risk, run.best(risk)[1], polished, _NOTABLE):
            descend(run, run.best(risk)[0], risk, len(run.levels) - 1)
            polished = run.best(risk)[1]
        idle += 1
        if improves(risk, best := run.best(risk)[1], mark, _NOTABLE):
            idle, idle_since, mark = 0, run.lives, best
            # Where one higher optimum was found, there may be more.
            idle_epochs = max(idle_epochs, 2 * _FEWEST_IDLE_EPOCHS)
    if run.best(risk)[1] != polished:
        descend(run, run.best(risk)[0], risk, len(run.levels) - 1)
