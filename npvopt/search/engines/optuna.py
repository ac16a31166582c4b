"""Optuna: the objective for any sampler, and the engine that shares the search's repair, polish and validation."""

from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from random import Random

import optuna
from optuna.study import StudyDirection

from npvopt.model.plan import Plan
from npvopt.search.engines.optuna_storage import Mirror, quiet
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.objective import Objective, engine_risk
from npvopt.search.scoring.risk import Score
from npvopt.search.space.decisions import Candidate
from npvopt.search.space.encoding import Space
from npvopt.support.errors import InputError
from npvopt.support.options import whole_number


def _suggested(trial: optuna.Trial, space: Space) -> list[int]:
    return [trial.suggest_int(name, 0, int(upper)) for name, upper in zip(space.names, space.upper, strict=True)]


def _note(trial: optuna.Trial, score: Score, constraints: dict[str, float]) -> None:
    trial.set_user_attr("regret", score.regret)
    for name, excess in constraints.items():
        trial.set_constraint(name, excess)
    if constraints and isinstance(trial, optuna.Trial):
        # optuna-dashboard reads only this older form of them.
        trial.storage.set_trial_system_attr(trial._trial_id, "constraints", list(constraints.values()))


class OptunaObjective:
    """An `Objective` for `study.optimize`. It returns the mean NPV, and with `objectives=2` also the regret.

    The study's `max_regret` (with one objective only) and `min_cvar` are the trial's constraints.

    Args:
        objective: What scores the vectors.
        objectives: 1 for the mean NPV alone, 2 for the regret as well.
        max_regret: The limit on regret, in place of the study's. 1 lifts it.
    """

    def __init__(self, objective: Objective, *, objectives: int = 1, max_regret: float | None = None) -> None:
        self._objectives = whole_number("objectives", objectives, 1, 2)
        self._objective, self._risk = objective, engine_risk(objective.study, objectives, max_regret)

    def __call__(self, trial: optuna.Trial) -> float | tuple[float, float]:
        score = self._objective(_suggested(trial, self._objective.space))
        _note(trial, score, self._risk.constraints(score))
        return (score.mean_npv, score.regret) if self._objectives == 2 else score.mean_npv

    def plan(self, trial: optuna.trial.FrozenTrial) -> Plan:
        """The plan that a trial tried."""
        space = self._objective.space
        return space.decode([trial.params[name] for name in space.names])


def _sampler(name: str, population: int, seed: int) -> optuna.samplers.BaseSampler:
    samplers = optuna.samplers
    if name.startswith("nsga"):
        kind = samplers.NSGAIISampler if name == "nsga2" else samplers.NSGAIIISampler
        return kind(population_size=population, seed=seed)
    return samplers.TPESampler(seed=seed) if name == "tpe" else samplers.GPSampler(seed=seed)


class OptunaEngine:
    """Each epoch is a new study in memory, whose first trials are the best candidates so far."""

    def __init__(self, run: SearchState, two_objectives: bool) -> None:
        self._run, self._space, self._tuning = run, Space(run.choices, run.constraints), run.parameters.engines
        is_small = len(self._space.names) <= self._tuning.most_variables_for_tpe
        self._sampler = run.options.sampler or ("tpe" if is_small else "nsga2")
        if self._sampler == "gp" and find_spec("torch") is None:
            raise InputError("The gp sampler needs PyTorch: install torch, or choose tpe, nsga2 or nsga3.")
        self._directions = [StudyDirection.MAXIMIZE, StudyDirection.MINIMIZE][: 1 + two_objectives]
        self._mirror, self._trials, self._slowest = Mirror(run, self._directions), 0, 0.0

    def explore(self, elite: Sequence[Candidate], batches: int | None = None) -> Sequence[Candidate]:
        size = {"tpe": self._tuning.tpe_batch, "gp": 1}.get(self._sampler, self._tuning.optuna_population)
        sizes = [len(elite), *[size] * (self._tuning.optuna_batches if batches is None else batches)]
        finds = self._run.round(partial(self._epoch, elite, sizes))
        self._trials += sum(sizes)
        return finds

    def record(self, candidates: Sequence[Candidate]) -> None:
        if self._run.options.storage is not None and candidates:
            self.explore(list(dict.fromkeys(candidates)), batches=0)

    def _epoch(self, elite: Sequence[Candidate], sizes: Sequence[int], random: Random) -> tuple[Candidate, ...]:
        run, names, scores = self._run, self._space.names, dict[Candidate, Score]()
        with quiet():
            sampler = _sampler(self._sampler, self._tuning.optuna_population, random.getrandbits(31))
            study = optuna.create_study(directions=self._directions, sampler=sampler)
        for candidate in elite:
            study.enqueue_trial(dict(zip(names, self._space._vector(candidate).tolist(), strict=True)))
        for size in sizes:
            trials, candidates = zip(*(self._ask(study) for _ in range(size)), strict=True)
            for trial, candidate, score in zip(trials, candidates, run.score(run.levels[1], candidates), strict=True):
                scores[candidate] = score
                _note(trial, score, {"limits": run.target.violation(score)})
                if run.options.storage is not None:
                    trial.set_user_attr("plan", run.choices.plan(candidate).to_dict())
                with quiet():
                    study.tell(trial, score[: len(self._directions)])
            self._mirror.update(study.get_trials(deepcopy=False), self._trials)
        return tuple(sorted(scores, key=lambda each: run.target.rank(scores[each])))

    def _ask(self, study: optuna.Study) -> tuple[optuna.Trial, Candidate]:
        # A sampler cannot be stopped, and each answer may take longer than the last.
        self._run.watch_clock(2 * self._slowest)
        started = self._run.clock.seconds
        with quiet():
            vector = _suggested(trial := study.ask(), self._space)
        self._slowest = max(self._slowest, self._run.clock.seconds - started)
        return trial, self._run.choices.canonical(self._space._candidate(vector))
