"""The wait for spares.

Each failure reorders a spare, so the number on order in a pool is a sum over its units of nearly Bernoulli variables,
as in Sherbrooke's METRIC (1968). Its law is taken as the binomial with the same mean and variance. What exceeds the
stock is waiting.
"""

import math
from typing import Any

from npvopt.planner.kernel.records import ALSO_WAITS, ON_ORDER, OWN_EXPOSURE, SQUARES, STOCK, WAITS, Problem
from npvopt.support.compilation import compiled, inlined

NEGLIGIBLE = 1e-9
_NORMAL_BEYOND = 200.0
_LARGEST_CHANCE = 0.5  # Beyond this a unit may fail twice in a lead time, and the series below diverges.


@inlined
def typical_chance(mean: float, squares: float) -> float:
    """The binomial's chance of success."""
    return min(max(squares / mean, NEGLIGIBLE), _LARGEST_CHANCE)


@compiled
def shortage(mean: float, squares: float, stock: float) -> tuple[float, float, float]:
    """With N on order and W = max(N - stock, 0) waiting: P(N >= stock), E[W] and E[W (W - 1)]."""
    if mean < NEGLIGIBLE:
        return (1.0, max(mean, 0.0), 0.0) if stock == 0 else (0.0, 0.0, 0.0)
    chance = typical_chance(mean, squares)
    variance, excess = mean * (1 - chance), mean - stock
    if stock == 0:
        return 1.0, mean, max(mean * (mean - chance), 0.0)
    if stock > mean + 7 * math.sqrt(mean) + 7:
        return 0.0, 0.0, 0.0
    if mean > _NORMAL_BEYOND:
        above = math.erfc(-excess / math.sqrt(2 * variance)) / 2
        waiting = excess * above + math.sqrt(variance / (2 * math.pi)) * math.exp(-(excess**2) / (2 * variance))
        return above, waiting, max(excess * waiting + variance * above - waiting, 0.0)
    # The moments of N - stock, less the terms where that is negative.
    empty, waiting, pairs = 1.0, excess, variance + excess * (excess - 1)
    term = math.exp(mean / chance * math.log(1 - chance))
    for count in range(int(stock)):
        spare = stock - count
        empty, waiting, pairs = empty - term, waiting + spare * term, pairs - spare * (spare + 1) * term
        term *= (mean - count * chance) / ((count + 1) * (1 - chance))
    return max(empty, 0.0), max(waiting, 0.0), max(pairs, 0.0)


@inlined
def own_waiting_cost(item: Any, moment: Any, work_rate: float) -> float:
    """What a year's wait costs a unit itself: its downtime, less the gain from paying for its repair later."""
    return item.downtime * moment.downtime_worth - work_rate * item.corrective * moment.work_worth


@inlined
def relief(problem: Problem, item: Any, cell: int) -> float:
    """What is saved if a waiting unit is renewed at the start of a cell, or the horizon comes, besides downtime.

    Its repair is never paid, and its spare is left to the stock.
    """
    moment, share_left = problem.cells[cell - 1], 1 - cell / len(problem.cells)
    spare = share_left * problem.actions[item.first_action].price * moment.price_worth
    return item.corrective * moment.work_worth + spare


@inlined
def cells_left_to_wait(part: Any, step: float, cell: int) -> float:
    """For a unit that waits at the start of a cell. Within the first lead time, it cannot have waited long yet."""
    return part.wait_left / step * (2 - min(cell * step / max(part.lead_time, NEGLIGIBLE), 1.0))


@inlined
def outstanding(failures: Any, cells: int, lead: float) -> float:
    """The chance of an outstanding reorder after so many `cells` of a curve of failures, by the midpoint rule."""
    if cells < lead:
        return min(cells * failures[max(cells - 1, 0) // 2], 1.0)
    return min(lead * failures[max(cells - 1 - int(lead / 2), 0)], 1.0)


@compiled
def update_waits(pool: Any, cells: Any, holding: float, step: float, costs: Any) -> None:
    """Bring a pool's chances of waiting up to date, and write the `costs` of its stock and its units' own waits."""
    for cell in range(len(cells)):
        mean, stock = pool[ON_ORDER, cell], pool[STOCK, cell]
        _, waiting, pairs = shortage(mean, pool[SQUARES, cell], stock)
        waits = also = 1.0 if stock == 0 else 0.0
        if stock > 0 and waiting > NEGLIGIBLE:
            waits = also = min(waiting / mean, 1.0)
            ordered_pairs = mean * (mean - typical_chance(mean, pool[SQUARES, cell]))
            if ordered_pairs > NEGLIGIBLE:
                also = min(max(pairs / (ordered_pairs * waits), waits), 1.0)
        pool[WAITS, cell], pool[ALSO_WAITS, cell] = waits, also
        # The stock on hand is `stock - mean + waiting`. The mean's part is in the cost of each reorder.
        held = holding * cells[cell].holding_worth * (stock + waiting)
        costs[cell] = step * (pool[OWN_EXPOSURE, cell] * waits + held)
