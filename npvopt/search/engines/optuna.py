"""Optuna: the objective for any sampler, and the engine that shares the search's repair, polish and validation."""

import json
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from random import Random
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, IntDistribution
from optuna.study import StudyDirection

from npvopt.model.errors import InputError
from npvopt.model.options import whole_number
from npvopt.model.plan import Plan
from npvopt.search.engines.optuna_storage import DASHBOARD_CONSTRAINTS, Mirror, quiet
from npvopt.search.run.state import SearchState
from npvopt.search.scoring.objective import Objective, risk_limits
from npvopt.search.scoring.risk import Score
from npvopt.search.space.decisions import Candidate
from npvopt.search.space.encoding import Space

Suggestion = tuple[tuple[int, ...], str]  # A vector, and what the sampler noted on its trial, as JSON.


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
        self._objective, self._constraints = objective, risk_limits(objective.study, objectives, max_regret)

    def __call__(self, trial: optuna.Trial) -> float | tuple[float, float]:
        space = self._objective.space
        vector = [trial.suggest_int(name, 0, int(upper)) for name, upper in zip(space.names, space.upper, strict=True)]
        score = self._objective(vector)
        for constraint in self._constraints:
            trial.set_constraint(constraint.name, constraint.excess(score))
        trial.set_user_attr("regret", score.regret)
        if self._constraints and isinstance(trial, optuna.Trial):
            excesses = [constraint.excess(score) for constraint in self._constraints]
            trial.storage.set_trial_system_attr(trial._trial_id, DASHBOARD_CONSTRAINTS, excesses)
        return (score.mean_npv, score.regret) if self._objectives == 2 else score.mean_npv

    def plan(self, trial: optuna.trial.FrozenTrial) -> Plan:
        """The plan that a trial tried."""
        space = self._objective.space
        return space.decode([trial.params[name] for name in space.names])


def _sampler(name: str, population: int, seed: int) -> optuna.samplers.BaseSampler:
    samplers = optuna.samplers
    with quiet():
        if name.startswith("nsga"):
            kind = samplers.NSGAIISampler if name == "nsga2" else samplers.NSGAIIISampler
            return kind(population_size=population, seed=seed)
        return samplers.TPESampler(seed=seed) if name == "tpe" else samplers.GPSampler(seed=seed)


class OptunaEngine:
    """One Optuna study, in memory, learns from every epoch. The polished candidates join it as trials.

    Each batch has a sampler with a seed of its own, so that a resumed run proposes nothing a second time.
    """

    def __init__(self, run: SearchState, two_objectives: bool) -> None:
        self._run, self._space, self._two_objectives = run, Space(run.choices, run.constraints), two_objectives
        names, uppers = self._space.names, self._space.upper.tolist()
        self._tuning, self._slowest = run.parameters.engines, 0.0
        self._sampler = run.options.sampler or ("tpe" if len(names) <= self._tuning.most_variables_for_tpe else "nsga2")
        if self._sampler == "gp" and find_spec("torch") is None:
            raise InputError("The gp sampler needs PyTorch: install torch, or choose tpe, nsga2 or nsga3.")
        self._distributions: dict[str, BaseDistribution] = {
            name: IntDistribution(0, upper) for name, upper in zip(names, uppers, strict=True)
        }
        directions = [StudyDirection.MAXIMIZE, StudyDirection.MINIMIZE][: 1 + two_objectives]
        with quiet():
            self._study = optuna.create_study(directions=directions)
        self._mirror = Mirror(run, directions)
        self._running: list[optuna.Trial] = []
        self._tried: dict[Candidate, Score] = {}

    def explore(self, elite: Sequence[Candidate]) -> Sequence[Candidate]:
        run, known = self._run, set(self._tried)
        size = {"tpe": self._tuning.tpe_batch, "gp": 1}.get(self._sampler, self._tuning.optuna_population)
        self._batch(
            [each for each in elite if run.choices.canonical(each) not in known][: self._tuning.most_enqueued], 0
        )
        for _ in range(self._tuning.optuna_batches):
            self._batch([], size)
        new = [each for each in self._tried if each not in known]
        return sorted(new, key=lambda each: run.target.rank(self._tried[each]))[: self._tuning.optuna_population]

    def record(self, candidates: Sequence[Candidate]) -> None:
        self._batch([each for each in candidates if self._run.choices.canonical(each) not in self._tried], 0)

    def _batch(self, given: Sequence[Candidate], count: int) -> None:
        if not given and not count:
            return
        run = self._run
        suggestions = run.round(partial(self._ask, given, count))
        candidates = [run.choices.canonical(self._space._candidate(vector)) for vector, _ in suggestions]
        scores = [Score(*row) for row in run.round(lambda _: tuple(run.score(run.levels[1], candidates)))]
        self._tried.update(zip(candidates, scores, strict=True))
        for suggestion, candidate, score in zip(suggestions, candidates, scores, strict=True):
            self._tell(suggestion, candidate, score)
        self._mirror.update(self._study)

    def _ask(self, given: Sequence[Candidate], count: int, random: Random) -> tuple[Suggestion, ...]:
        self._study.sampler = _sampler(self._sampler, self._tuning.optuna_population, random.getrandbits(31))
        for candidate in given:
            self._study.enqueue_trial(
                dict(zip(self._space.names, self._space._vector(candidate).tolist(), strict=True))
            )
        for _ in range(len(given) + count):
            # A sampler cannot be stopped, and each suggestion may take longer than the last.
            self._run.watch_clock(2 * self._slowest)
            started = self._run.clock.seconds
            with quiet():
                self._running.append(self._study.ask(self._distributions))
            self._slowest = max(self._slowest, self._run.clock.seconds - started)
        trials = self._study.get_trials(deepcopy=False)[-len(self._running) :]
        return tuple((tuple(t.params[name] for name in self._space.names), json.dumps(t.system_attrs)) for t in trials)

    def _tell(self, suggestion: Suggestion, candidate: Candidate, score: Score) -> None:
        values, violation = list(score[: 1 + self._two_objectives]), self._run.target.violation(score)
        notes: dict[str, Any] = {"regret": score.regret}
        if self._run.options.storage is not None:
            notes["plan"] = self._run.choices.plan(candidate).to_dict()
        if self._running:
            trial = self._running.pop(0)
            trial.set_constraint("limits", violation)
            for key, note in notes.items():
                trial.set_user_attr(key, note)
            with quiet():
                self._study.tell(trial, values)
            return
        # The suggestion came from the journal.
        finished = optuna.trial.create_trial(
            values=values,
            params=dict(zip(self._space.names, suggestion[0], strict=True)),
            distributions=self._distributions,
            user_attrs=notes,
            system_attrs=json.loads(suggestion[1]),
            constraints={"limits": violation},
        )
        self._study.add_trial(finished)
