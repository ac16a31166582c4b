"""Why a plan is worth what it is: its actions, the sources of its NPV, and its cash flow and outlook by year."""

from typing import Any

from npvopt.estimate.accounts import accounts
from npvopt.estimate.action_values import LIVES_FOR_ACTIONS, action_values
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.fleet import fleet_of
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

    Valuing the actions one by one simulates at most about `action_lives`; they are None where that is too few.
    """
    whole = schedule(fleet_of(simulator.study), plan)
    return {
        "actions": action_values(simulator, plan, whole, sampling, replicates, workers, action_lives),
        **accounts(simulator, whole, sampling, replicates, workers),
    }
