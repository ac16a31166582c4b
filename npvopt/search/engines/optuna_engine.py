"""The Optuna engine. Each epoch is a new study in memory, whose first trials are the best candidates so far."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from random import Random

import optuna

from npvopt.search.engines.optuna import DIRECTIONS, suggested
from npvopt.search.engines.optuna_storage import Mirror, quiet
from npvopt.search.run.budget import Stopped
from npvopt.search.run.evaluator import SHALLOW, Evaluator
from npvopt.search.run.session import Session
from npvopt.search.scoring.scores import Score
from npvopt.search.space.decisions import Candidate
from npvopt.search.space.encoding import Space
from npvopt.support.errors import InputError


def _sampler(name: str, population: int, seed: int) -> optuna.samplers.BaseSampler:
    if name == "nsga2":
        return optuna.samplers.NSGAIISampler(population_size=population, seed=seed)
    if name == "nsga3":
        return optuna.samplers.NSGAIIISampler(population_size=population, seed=seed)
    if name == "gp":
        return optuna.samplers.GPSampler(seed=seed)
    return optuna.samplers.TPESampler(seed=seed)


class OptunaEngine:
    def __init__(self, session: Session, evaluator: Evaluator, objectives: int) -> None:
        self._session = session
        self._evaluator = evaluator
        self._tuning = session.parameters.engines
        self._space = Space(session.constraints)
        is_small = len(self._space.names) <= self._tuning.most_variables_for_tpe
        self._sampler = session.options.sampler or ("tpe" if is_small else "nsga2")
        if self._sampler == "gp" and find_spec("torch") is None:
            raise InputError("The gp sampler needs PyTorch: install torch, or choose tpe, nsga2 or nsga3.")
        self._directions = list(DIRECTIONS[:objectives])
        self._mirror = Mirror(session, self._directions)
        self._earlier_trials = 0
        self._slowest_answer = 0.0

    def explore(self, elite: Sequence[Candidate]) -> Sequence[Candidate]:
        batch = {"tpe": self._tuning.tpe_batch, "gp": 1}.get(self._sampler, self._tuning.optuna_population)
        return self._run(elite, batches=[len(elite), *[batch] * self._tuning.optuna_batches])

    def record(self, candidates: Sequence[Candidate]) -> None:
        """A result must not depend on whether its trials are stored, so these are not counted."""
        if self._session.options.storage is None or not candidates:
            return
        distinct = list(dict.fromkeys(candidates))
        spent = self._session.budget.evaluations
        with suppress(Stopped):
            self._run(distinct, batches=[len(distinct)])
        self._session.budget.evaluations = spent

    def _run(self, elite: Sequence[Candidate], batches: Sequence[int]) -> Sequence[Candidate]:
        finds = self._evaluator.journalled(partial(self._epoch, elite, batches))
        self._earlier_trials += sum(batches)
        return finds

    def _epoch(self, elite: Sequence[Candidate], batches: Sequence[int], random: Random) -> tuple[Candidate, ...]:
        evaluator = self._evaluator
        with quiet():
            sampler = _sampler(self._sampler, self._tuning.optuna_population, seed=random.getrandbits(31))
            study = optuna.create_study(directions=self._directions, sampler=sampler)
        for candidate in elite:
            study.enqueue_trial(dict(zip(self._space.names, self._space._vector(candidate).tolist(), strict=True)))
        scores: dict[Candidate, Score] = {}
        for size in batches:
            asked = [self._ask(study) for _ in range(size)]
            found = evaluator.scores(evaluator.samples[SHALLOW], [candidate for _, candidate in asked])
            for (trial, candidate), score in zip(asked, found, strict=True):
                scores[candidate] = score
                self._tell(study, trial, candidate, score)
            self._mirror.update(study.get_trials(deepcopy=False), self._earlier_trials)
        return tuple(sorted(scores, key=lambda each: evaluator.target.rank(scores[each])))

    def _ask(self, study: optuna.Study) -> tuple[optuna.Trial, Candidate]:
        clock = self._session.clock
        # A sampler cannot be stopped, and each answer may take longer than the last.
        self._session.budget.check(seconds=2 * self._slowest_answer)
        started = clock.seconds
        with quiet():
            trial = study.ask()
            vector = suggested(trial, self._space)
        self._slowest_answer = max(self._slowest_answer, clock.seconds - started)
        return trial, self._session.choices.canonical(self._space._candidate(vector))

    def _tell(self, study: optuna.Study, trial: optuna.Trial, candidate: Candidate, score: Score) -> None:
        trial.set_user_attr("regret", score.regret)
        # The form of a constraint that both the samplers and optuna-dashboard read.
        trial.storage.set_trial_system_attr(trial._trial_id, "constraints", [self._evaluator.target.violation(score)])
        if self._session.options.storage is not None:
            trial.set_user_attr("plan", self._session.choices.plan(candidate).to_dict())
        with quiet():
            study.tell(trial, (score.mean_npv, score.regret)[: len(self._directions)])
