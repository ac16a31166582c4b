"""When to replace which component and when to buy spares: the best mean NPV under a regret limit.

The names in `__all__` are the public API. Subpackages are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from npvopt._version import __version__ as __version__

# Imported on first use, so that `npvopt --help` loads neither scipy nor numba.
_HOMES = {
    "analysis.convergence": "Convergence convergence",
    "analysis.fitting.results": "Fit",
    "analysis.sensitivity.run": "Sensitivity sensitivity",
    "estimate.evaluation": "compare evaluate",
    "estimate.results": "Comparison Evaluation",
    "estimate.statistics": "Estimate",
    "files.plans": "load_plan",
    "files.records": "fit",
    "files.studies": "load_study",
    "model.assets": "Component Part",
    "support.errors": "InputError",
    "model.interventions": "Intervention",
    "model.plan": "AgeLimit Order Plan PlannedIntervention Replacement",
    "model.rules_of_thumb": "rule_plan",
    "model.sites": "Site",
    "model.study": "Study",
    "model.systems": "System",
    "search.frontier": "frontier",
    "search.scoring.objective": "Objective",
    "search.optimize": "optimize",
    "search.engines.optuna": "OptunaObjective",
    "search.engines.pymoo": "PymooProblem",
    "search.results": "Ceiling Frontier NoFeasiblePlan Optimization",
    "workbench.workbench": "Workbench",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

# Type checkers see the imports, and not `__getattr__`, which would make every misspelling valid.
if TYPE_CHECKING:
    from npvopt.analysis.convergence import Convergence as Convergence
    from npvopt.analysis.convergence import convergence as convergence
    from npvopt.analysis.fitting.results import Fit as Fit
    from npvopt.analysis.sensitivity.run import Sensitivity as Sensitivity
    from npvopt.analysis.sensitivity.run import sensitivity as sensitivity
    from npvopt.estimate.evaluation import compare as compare
    from npvopt.estimate.evaluation import evaluate as evaluate
    from npvopt.estimate.results import Comparison as Comparison
    from npvopt.estimate.results import Evaluation as Evaluation
    from npvopt.estimate.statistics import Estimate as Estimate
    from npvopt.files.plans import load_plan as load_plan
    from npvopt.files.records import fit as fit
    from npvopt.files.studies import load_study as load_study
    from npvopt.model.assets import Component as Component
    from npvopt.model.assets import Part as Part
    from npvopt.model.interventions import Intervention as Intervention
    from npvopt.model.plan import AgeLimit as AgeLimit
    from npvopt.model.plan import Order as Order
    from npvopt.model.plan import Plan as Plan
    from npvopt.model.plan import PlannedIntervention as PlannedIntervention
    from npvopt.model.plan import Replacement as Replacement
    from npvopt.model.rules_of_thumb import rule_plan as rule_plan
    from npvopt.model.sites import Site as Site
    from npvopt.model.study import Study as Study
    from npvopt.model.systems import System as System
    from npvopt.search.engines.optuna import OptunaObjective as OptunaObjective
    from npvopt.search.engines.pymoo import PymooProblem as PymooProblem
    from npvopt.search.frontier import frontier as frontier
    from npvopt.search.optimize import optimize as optimize
    from npvopt.search.results import Ceiling as Ceiling
    from npvopt.search.results import Frontier as Frontier
    from npvopt.search.results import NoFeasiblePlan as NoFeasiblePlan
    from npvopt.search.results import Optimization as Optimization
    from npvopt.search.scoring.objective import Objective as Objective
    from npvopt.support.errors import InputError as InputError
    from npvopt.workbench.workbench import Workbench as Workbench
else:
    __all__ = ["__version__"]
    __all__ += sorted(_HOME_OF)

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'npvopt' has no attribute {name!r}")
        return getattr(import_module(f"npvopt.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
