"""The one place that calls HiGHS, the solver of linear and integer programmes.

Each programme is solved on one new thread. HiGHS then starts no pool of its own, which would ignore `--threads` and
hang a forked child, and the caller stays free to heed Ctrl-C.
"""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

_Status = highspy.HighsModelStatus
_CUT_SHORT = (_Status.kSolutionLimit, _Status.kIterationLimit, _Status.kInterrupt)
_POLL_SECONDS = 0.05


class SolverError(RuntimeError):
    """HiGHS failed, which says nothing of whether the programme has a solution."""


class Solution(NamedTuple):
    x: Any  # None if the solver was cut short before it found any.
    cost: float
    bound: float  # No solution costs less.
    duals: Any  # By row, for a linear programme solved to the end. Else None.
    optimal: bool


def solve(
    costs: Any,
    matrix: Any,
    row_lower: Any,
    row_upper: Any,
    lower: Any,
    upper: Any,
    integer: Any = None,
    *,
    start: Any = None,
    nodes: int | None = None,
    gap: float = 1e-4,
    stop: Callable[[], bool] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solution | None:
    """Minimise `costs @ x` subject to `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    Returns None only if there is proven to be no solution, and raises `SolverError` if the solver fails.

    Args:
        costs: One for each variable.
        matrix: Dense or sparse.
        row_lower: An array, or one number for all the rows. So are the next four, for the rows or the variables.
        row_upper: May be infinite, as may the other bounds.
        lower: The least value of each variable.
        upper: The greatest.
        integer: Which variables must be whole. By default none.
        start: A solution to improve on.
        nodes: The most nodes of branch and bound. Unlike a time, that gives the same answer on every machine.
        gap: The relative gap between cost and bound at which to stop.
        stop: Polled on the calling thread. Once it is true, the best solution so far is returned.
        options: Further options of HiGHS.
    """
    costs, matrix = np.asarray(costs, float), sparse.csc_array(matrix, dtype=float)
    rows, columns = matrix.shape
    whole = np.broadcast_to(False if integer is None else integer, columns).astype(bool)
    if not (np.isfinite(costs).all() and np.isfinite(matrix.data).all()):
        raise SolverError("HiGHS was given a cost or a coefficient that is not finite.")
    highs = highspy.Highs()
    settings = {"output_flag": False, "threads": 1, "mip_rel_gap": gap, **(options or {})}
    for name, value in (settings | ({} if nodes is None else {"mip_max_nodes": nodes})).items():
        _check(highs.setOptionValue(name, value), f"the option {name}")
    matrix.sum_duplicates()
    model = highspy.HighsLp()
    model.num_row_, model.num_col_, model.col_cost_ = rows, columns, costs
    model.col_lower_, model.col_upper_ = _each(lower, columns), _each(upper, columns)
    model.row_lower_, model.row_upper_ = _each(row_lower, rows), _each(row_upper, rows)
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if whole.any():
        model.integrality_ = [highspy.HighsVarType(each) for each in whole.astype(int).tolist()]
    _check(highs.passModel(model), "the programme")
    if start is not None:
        _check(highs.setSolution(columns, np.arange(columns, dtype=np.int32), _each(start, columns)), "the start")
    _check(_run(highs, bool(whole.any()), stop), "the programme")
    return _solution(highs, bool(whole.any()))


def _each(values: Any, count: int) -> Any:
    return np.broadcast_to(values, count).astype(float)


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS failed on {what}.")


def _run(highs: Any, integer: bool, stop: Callable[[], bool] | None) -> Any:
    stopped = threading.Event()

    def heed(event: Any) -> None:
        if stopped.is_set():
            event.interrupt()

    for callback in [highs.cbMipInterrupt] if integer else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]:
        callback.subscribe(heed)
    with ThreadPoolExecutor(1) as executor:
        running = executor.submit(highs.run)
        try:
            while not running.done():
                if stop is not None and stop():
                    stopped.set()
                wait([running], _POLL_SECONDS)
        finally:
            stopped.set()
    return running.result()


def _solution(highs: Any, integer: bool) -> Solution | None:
    status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status == _Status.kInfeasible:
        return None
    optimal = status == _Status.kOptimal
    if not optimal and status not in _CUT_SHORT:
        raise SolverError(f"HiGHS ended with the status: {highs.modelStatusToString(status)}.")
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    x, cost = (np.array(found.col_value), info.objective_function_value) if feasible else (None, np.inf)
    if integer:
        return Solution(x, cost, info.mip_dual_bound, None, optimal)
    return Solution(x, cost, cost if optimal else -np.inf, np.array(found.row_dual) if optimal else None, optimal)
