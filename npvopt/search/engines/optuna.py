"""The objective for any Optuna sampler."""

import hashlib
from collections.abc import Sequence

import optuna
from optuna.study import StudyDirection

from npvopt.model.plan import Plan
from npvopt.search.engines.adapter import Adapter, OfSamples
from npvopt.search.scoring.objective import Objective
from npvopt.search.space.encoding import Space
from npvopt.support.errors import InputError

DIRECTIONS = (StudyDirection.MAXIMIZE, StudyDirection.MINIMIZE)
"""Of the mean NPV, and of the regret."""

_FINGERPRINT = "npvopt_study"
# These change neither a vector's plan nor its score.
_IRRELEVANT_KEYS = {"name", "currency", "plan", "sensitivity"}


def suggested(trial: optuna.Trial, space: Space) -> list[int]:
    return [trial.suggest_int(name, 0, int(upper)) for name, upper in zip(space.names, space.upper, strict=True)]


def _fingerprint(objective: Objective) -> str:
    """The same for two objectives if a vector is the same plan of the same fleet under the same limits in both."""
    study = objective.study.model_dump_json(exclude=_IRRELEVANT_KEYS, exclude_defaults=True)
    # The study's own plan counts by its fixed entries, and by the variants that it adds.
    variants = [decision.variants for decision in objective._choices.decisions]
    described = repr((study, objective._choices.fixed_schedule, variants))
    return hashlib.sha256(described.encode()).hexdigest()[:16]


class OptunaObjective:
    """An `Objective` for `study.optimize`. It returns the mean NPV, or `value`, and with `objectives=2` the regret.

    A trial's constraints are the study's `max_regret` (with one objective only), its `min_cvar`, each period of each
    limit on an expected level, and `constraints`. An Optuna study with the wrong directions is refused, and so is one
    that holds trials of another npvopt study.

    Args:
        objective: What scores the vectors.
        objectives: 1 for the mean NPV alone, 2 for the regret as well.
        max_regret: The limit on regret, in place of the study's. 1 lifts it.
        value: A function of the samples and the plan, to maximise in place of the mean NPV.
        constraints: Functions of the samples and the plan, each to keep at or under 0.
    """

    def __init__(
        self,
        objective: Objective,
        *,
        objectives: int = 1,
        max_regret: float | None = None,
        value: OfSamples | None = None,
        constraints: Sequence[OfSamples] = (),
    ) -> None:
        self._adapter = Adapter(objective, objectives, max_regret, value, constraints)
        self._space = objective.space
        self._fingerprint = _fingerprint(objective)

    def __call__(self, trial: optuna.Trial) -> float | tuple[float, float]:
        # A fixed or frozen trial belongs to no study.
        if isinstance(trial, optuna.Trial):
            self._check_directions(trial.study)
            self._claim(trial.study)
        trial.set_user_attr(_FINGERPRINT, self._fingerprint)
        [appraisal] = self._adapter.appraise([suggested(trial, self._space)])
        trial.set_user_attr("regret", appraisal.regret)
        for name, excess in appraisal.constraints.items():
            trial.set_constraint(name, excess)
        return appraisal.value if self._adapter.objectives == 1 else (appraisal.value, appraisal.regret)

    def plan(self, trial: optuna.trial.FrozenTrial) -> Plan:
        """The plan that a trial tried."""
        is_ours = trial.user_attrs.get(_FINGERPRINT, self._fingerprint) == self._fingerprint
        if not is_ours or not set(self._space.names) <= set(trial.params):
            raise InputError(f"Trial {trial.number} is of another study. Read it with the objective that ran it.")
        return self._space.decode([trial.params[name] for name in self._space.names])

    def _check_directions(self, study: optuna.Study) -> None:
        if tuple(study.directions) == DIRECTIONS[: self._adapter.objectives]:
            return
        found = " and ".join(direction.name.lower() for direction in study.directions)
        wanted = 'direction="maximize"' if self._adapter.objectives == 1 else 'directions=["maximize", "minimize"]'
        raise InputError(f"The Optuna study is set to {found}. Make it with optuna.create_study({wanted}).")

    def _claim(self, study: optuna.Study) -> None:
        known = study.user_attrs.get(_FINGERPRINT)
        if known is None:
            study.set_user_attr(_FINGERPRINT, self._fingerprint)
        elif known != self._fingerprint:
            raise InputError(
                "The Optuna study holds trials of another study, or of this one before it was edited. Their values "
                "and their plans no longer hold: start a new one with optuna.create_study."
            )
