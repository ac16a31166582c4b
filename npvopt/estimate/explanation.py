"""Why a plan is worth what it is: its actions, the sources of its NPV, and its cash flow and outlook by year."""

from typing import Any

from npvopt.estimate.accounts import accounts
from npvopt.estimate.action_values import action_values
from npvopt.estimate.edits import LIVES_FOR_ACTIONS
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.parallel.workers import Workers

__all__ = ["LIVES_FOR_ACTIONS", "explain_plan"]


def explain_plan(
    simulator: FleetSimulator,
    plan: Plan,
    sampling: Sampling,
    replicates: int,
    workers: Workers,
    action_lives: float | None = None,
) -> dict[str, Any]:
    """The explanation of a resolved plan, on the evaluation's own points, so that its sources sum to the mean NPV.

    Valuing the actions simulates at most about `action_lives`. They are None where that is too few.
    """
    whole = schedule(simulator.fleet, plan)
    return {
        **action_values(simulator, plan, whole, sampling, replicates, workers, action_lives),
        **accounts(simulator, whole, sampling, replicates, workers),
    }
