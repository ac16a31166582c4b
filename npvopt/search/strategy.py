"""The order of work in a search for one plan: descents, then epochs of the engine and of restarts."""

from collections.abc import Sequence
from random import Random

from npvopt.model.plan import Plan
from npvopt.search.descent import descend, improves, recombined
from npvopt.search.engines import Engine
from npvopt.search.moves import shaken
from npvopt.search.owners import Candidate
from npvopt.search.risk import Risk, Score
from npvopt.search.run import Run

# A summit is climbed further, on the next level's points, if it is within this share of the best.
_WITHIN_REACH = (0.0, 0.0, 0.01, 0.0005)
_NOTABLE = 5e-4
_FEWEST_IDLE_EPOCHS, _MOST_IDLE_EPOCHS = 3, 12
_MOST_IDLE_LIVES = 1.5e9


def judged(run: Run, candidates: Sequence[Candidate]) -> list[Score]:
    return [Score(*row) for row in run.round(lambda _: tuple(run.judge(candidates)))] if candidates else []


def climb(run: Run, candidate: Candidate, risk: Risk, deepest: int = 3) -> Candidate:
    """Descend on more and more points, for as long as the candidate is in the running."""
    for depth in range(1, min(deepest + 1, len(run.levels))):
        if depth > 1:
            [score], (_, best) = judged(run, [candidate]), run.best(risk)
            near_limits = risk.excess(score) <= risk.excess(best) + 0.02 and risk.rank(score)[0] <= 1
            if not near_limits or score.mean_npv < best.mean_npv - _WITHIN_REACH[depth] * abs(best.mean_npv):
                break
        candidate = descend(run, candidate, risk, depth)
    return candidate


def first_summits(run: Run) -> list[Candidate]:
    """Without the limits on risk: one action alone is often regretted, and several together are not."""
    choices, inherited = run.choices, run.journal.inherited
    starts = [Plan.model_validate(inherited)] if inherited else []
    distinct = list(dict.fromkeys([*map(choices.nearest, [*starts, choices.study.plan]), choices.empty]))
    for start in distinct:
        judged(run, [start])
    return [descend(run, start, run.target.lifted(), 1) for start in distinct] if choices.places else []


def find_best(run: Run, engine: Engine, patience: float = 1.0) -> None:
    """Fill the run's archive, until some epochs in a row have gained nothing notable."""
    risk, free = run.target, first_summits(run)
    if not free:
        return
    run.fraction = 0.1
    summits = [climb(run, each, risk, 2) for each in dict.fromkeys(free)]
    idle_epochs = patience * min(max(len(run.choices.places) // 4, _FEWEST_IDLE_EPOCHS), _MOST_IDLE_EPOCHS)
    idle, idle_since, mark = 0, run.lives, run.best(risk)[1]
    polished = None

    def restart(random: Random) -> Candidate:
        return shaken(run.choices, random.choice([run.best(risk)[0]] * 2 + summits[-3:] + free[:1]), random)

    def mix(_: Random) -> None:
        if mixes := recombined(run, run.levels[-1], run.best(risk)[0], summits[-8:], risk):
            run.judge(mixes)

    while idle < idle_epochs and run.lives - idle_since < patience * _MOST_IDLE_LIVES:
        run.fraction = max(run.fraction, 0.3 + 0.6 * idle / idle_epochs)
        if polished is None or improves(risk, run.best(risk)[1], polished, _NOTABLE):
            descend(run, run.best(risk)[0], risk, len(run.levels) - 1)
            polished = run.best(risk)[1]
        elite = list(dict.fromkeys([*run.archive.ranked(risk)[:4], *summits[::-1], *run.archive.front()[::3], *free]))
        finds = [each for each in engine.explore(elite) if each not in map(run.choices.canonical, elite)][:3]
        judged(run, finds)
        if run.best(risk)[0] in finds:
            summits.append(climb(run, run.best(risk)[0], risk, 2))
        for _ in range(2):
            start = run.round(restart)
            summits.append(
                climb(run, descend(run, start, risk.lifted(), 1) if not any(map(any, start)) else start, risk, 2)
            )
        run.round(mix)
        idle += 1
        if improves(risk, best := run.best(risk)[1], mark, _NOTABLE):
            idle, idle_since, mark = 0, run.lives, best
    if run.best(risk)[1] != polished:
        descend(run, run.best(risk)[0], risk, len(run.levels) - 1)
    engine.record([run.best(risk)[0]])
