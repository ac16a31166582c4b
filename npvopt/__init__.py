"""When to replace which component and when to buy spares: the best mean NPV under a regret limit.

The names in `__all__` are the public API. Subpackages are private and may change.
"""

from importlib import import_module
from typing import Any

from npvopt._version import __version__

# Imported on first use, so that `npvopt --help` loads neither scipy nor numba.
_HOMES = {
    "Component": "model.study",
    "InputError": "model.errors",
    "Part": "model.study",
    "Plan": "model.plan",
    "Study": "model.study",
    "load_study": "files.studies",
    "load_plan": "files.plans",
    "compare": "estimate.evaluation",
    "evaluate": "estimate.evaluation",
    "NoFeasiblePlan": "search.results",
    "Objective": "search.scoring.objective",
    "OptunaObjective": "search.engines.optuna",
    "PymooProblem": "search.engines.pymoo",
    "frontier": "search.frontier",
    "optimize": "search.optimize",
    "convergence": "analysis.convergence",
    "fit": "files.records",
    "sensitivity": "analysis.sensitivity",
}

__all__ = ["__version__"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'npvopt' has no attribute {name!r}")
    return getattr(import_module(f"npvopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
