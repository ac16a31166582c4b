"""A component's downtime: what it costs by itself, and the log of outages from which its system is priced."""

from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import NO_SYSTEM, Account, PoolTables, Workspace
from npvopt.estimate.kernel.ledger import book, discount_at, pay_yearly
from npvopt.support.compilation import inlined


@inlined
def go_down(pool: PoolTables, chain: Any, ledger: np.ndarray, unit: Any, given: Any) -> None:
    unit.since = chain.now
    pay_yearly(chain, ledger, Account.DOWNTIME, pool.downtime, given.downtime_rate, chain.now, chain.discount)
    book(ledger, Account.YEARS_DOWN, pool.flat, 1.0, chain.now, 0.0)


@inlined
def log_outage(pool: PoolTables, work: Workspace, chain: Any, unit: Any, given: Any, end: float) -> None:
    if pool.uses.systems and given.system != NO_SYSTEM:
        work.outages[0].history += 1
        outage = work.outages[min(work.outages[0].history, len(work.outages) - 1)]
        outage.start, outage.end = unit.since, end
        outage.history, outage.system, outage.train = chain.history, given.system, given.train


@inlined
def come_back(
    pool: PoolTables, work: Workspace, chain: Any, ledger: np.ndarray, unit: Any, given: Any, duration: float
) -> None:
    """The component will be up again after `duration`. Nothing can change that date, so it needs no event."""
    at, discount = chain.now, chain.discount
    if pool.uses.durations and duration:
        at = min(at + duration, pool.horizon)
        discount = discount_at(pool.flat, at)
    pay_yearly(chain, ledger, Account.DOWNTIME, pool.downtime, -given.downtime_rate, at, discount)
    book(ledger, Account.YEARS_DOWN, pool.flat, -1.0, at, 0.0)
    log_outage(pool, work, chain, unit, given, at)
