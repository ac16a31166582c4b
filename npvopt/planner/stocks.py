"""Trials of other sizes of order.

A spare and an early renewal serve the same end, so neither may pay while the other is in the plan, and best paths one
item at a time do not get from one to the other. A trial forces an order on some stocks, lets the units respond, and
then frees the stocks again. Pools that no system ties together are tried at once, and each keeps its better outcome.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from npvopt.planner.choices.items import Items, PathPlan
from npvopt.planner.deadline import Deadline
from npvopt.planner.instance import CostedPlan, Instance
from npvopt.planner.multipliers import harden
from npvopt.planner.working_plan import WorkingPlan
from npvopt.support.arrays import Floats, Ints

_STEPS = 4  # Of each descent.
_LINEARISATIONS_IN_A_TRIAL = 10


class StockTrial(NamedTuple):
    stocks: Ints  # Their items.
    lots: int  # In each order. With 0 there is none.


def stock_trials(instance: Instance, effort: float) -> list[StockTrial]:
    """Each size of order for one small pool of each group, and then for the next, while the work allows."""
    model = instance.model
    items = instance.items
    parameters = instance.parameters.stages
    kinds = items.table["kinds"]

    def is_tried(pool: int) -> bool:
        return kinds[items.stock_item(pool)] > 1 and len(model.fleet.pools[pool].units) <= parameters.small_pool

    affordable = effort * parameters.stock_trials_work / (_LINEARISATIONS_IN_A_TRIAL * model.linearisation_work + 1)
    trials: list[StockTrial] = []
    for pools in zip_longest(*(filter(is_tried, group) for group in model.fleet.groups)):
        stocks = np.array([items.stock_item(pool) for pool in pools if pool is not None])
        sizes = np.unique(np.linspace(0, kinds[stocks].max() - 1, parameters.order_sizes).round().astype(int))
        if not trials or len(trials) + len(sizes) <= affordable:
            trials += [StockTrial(stocks, lots) for lots in sizes.tolist()]
    return trials


def _forbidden(items: Items, trial: StockTrial) -> Ints:
    """The columns of the stocks' other orders, and unless there is to be none, of the arcs that order nothing."""
    actions = items.actions_of(trial.stocks)
    arcs = items.describe(items.arcs_of(trial.stocks))
    table = items.table[arcs.items]
    is_idle = (arcs.tails == table["root"]) & (arcs.heads == table["sink"]) & (table["kinds"] > trial.lots)
    return np.concatenate(
        [actions[items.actions["kind"][actions] != trial.lots], arcs.columns[is_idle & (trial.lots > 0)]]
    )


def try_stocks(
    working: WorkingPlan, best: CostedPlan, trial: StockTrial, prices: Floats, deadline: Deadline
) -> Iterator[CostedPlan]:
    """The plan that a trial leads to from the `best`, and that which takes each group from the better of the two."""
    instance = working.instance
    model = instance.model
    items = instance.items
    forbidden = _forbidden(items, trial)
    if not np.isin(items.columns_with(items.arcs_on(best.paths)), forbidden).any():
        return
    working.forbidden = forbidden
    working.load(best.paths)
    working.charge(multipliers=prices)
    working.sweep(trial.stocks)
    working.relinearise()
    harden(working, prices, deadline, steps=_STEPS)
    working.forbidden = forbidden[:0]
    working.relinearise()
    tried = working.descend(deadline, steps=_STEPS)
    yield tried

    gains = model.charges_by_pool(best.paths, prices) - model.charges_by_pool(tried.paths, prices)
    is_better = np.zeros(len(gains), bool)
    for group in map(list, model.fleet.groups):
        is_better[group] = gains[group].sum() > 0
    taken = is_better[items.item_pools]
    if taken.any() and not taken.all():
        arcs = np.where(taken[:, None], tried.paths.arcs, best.paths.arcs)
        working.load(PathPlan(arcs, layers=np.where(taken, tried.paths.layers, best.paths.layers)))
        yield harden(working, prices, deadline, steps=1)
