"""Plans from renewal equations, with no simulation. `docs/planner.md` describes the method."""

from npvopt.planner.conflicts import LimitsConflict
from npvopt.planner.neighbours import Move
from npvopt.planner.planner import Planner, Proposal

__all__ = ["LimitsConflict", "Move", "Planner", "Proposal"]
