"""Makes sure that a plan keeps the limits as the model counts them, or that none does."""

import numpy as np

from npvopt.model.breaches import budget_in
from npvopt.model.costs import yearly_spend
from npvopt.planner.annealing import harden
from npvopt.planner.draft import Draft, Solution
from npvopt.planner.kernel.records import NONE
from npvopt.planner.programme import Programme, arcs_of

_MARGINS = 0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3  # Of a typical action.
_NODES = 2000


def _miscount(draft: Draft, solution: Solution) -> np.ndarray:
    """By resource: what the model counts for the age limits, less what the planner's coarser equations do."""
    tables, years, error = draft.tables, draft.problem.years, np.zeros(len(draft.resources))
    budgeted = np.flatnonzero(np.isfinite(tables.capacities[: years + 1]))
    if len(budgeted) and draft.problem.items["has_limits"].any():
        spend = yearly_spend(tables.fleet, tables.schedule_of(solution.paths, solution.limits))
        left = [budget_in(tables.study, year) - spend.get(year, 0.0) for year in range(years)]
        left.append((tables.study.search.total_budget or 0.0) - sum(spend.values()))
        error[budgeted] = (tables.capacities - solution.use)[budgeted] - np.array(left)[budgeted]
    return error


def reconciled(draft: Draft, solution: Solution, prices: np.ndarray) -> Solution:
    """The solution, changed if the model's count of its age limits' spending breaks a budget.

    Its excess is by that count.
    """
    capacities = draft.tables.capacities
    if not (error := _miscount(draft, solution)).any():
        return solution
    margins = np.zeros(len(capacities))
    for margin in (*_MARGINS, None):
        draft.resources["capacity"] = capacities - error
        solution = draft.load(solution.paths, solution.limits)
        if not solution.excess or margin is None:
            break
        margins[draft.exceeded()] = margin
        draft.resources["capacity"] -= np.minimum(margins * draft.amounts * (error != 0), capacities.clip(0))
        error = _miscount(draft, solution := harden(draft, prices))
    draft.resources["capacity"] = capacities
    return solution


def least_excess(draft: Draft) -> Solution:
    """The plan that does only what is fixed or due, and exceeds the limits least, by an integer programme."""
    problem, tables = draft.problem, draft.tables
    bare = draft.load(*tables.paths_of(tables.fixed))
    draft.resources["capacity"] -= _miscount(draft, bare)
    bare, kept = draft.evaluate(), []
    for index in np.flatnonzero(bare.paths[:, 0] != problem.items["sink"]).tolist() if bare.excess else ():
        arcs, root = arcs_of(draft, index, 0.0), problem.items["root"][index]
        tails, heads = problem.nodes[arcs["tail"]], problem.nodes[arcs["head"]]
        # One free action is enough to meet a deadline.
        kept.append(arcs[(arcs["tail"] == root) | (heads["date"] == NONE) | (tails["fixed"] | heads["fixed"] > 0)])
    if kept:
        bare = draft.load(Programme(draft, bare, np.concatenate(kept)).least_excess(_NODES), bare.limits)
    draft.resources["capacity"] = tables.capacities
    return bare
