"""Plans from renewal equations, with no simulation. `docs/planner.md` describes the method."""

from npvopt.planner.conflicts import Conflict, LimitsConflict
from npvopt.planner.findings import objective_scale
from npvopt.planner.neighbours import Move
from npvopt.planner.parameters import PlannerParameters
from npvopt.planner.planner import Planner, Proposal, warm_up, warm_up_for

__all__ = [
    "Conflict",
    "LimitsConflict",
    "Move",
    "Planner",
    "PlannerParameters",
    "Proposal",
    "objective_scale",
    "warm_up",
    "warm_up_for",
]
