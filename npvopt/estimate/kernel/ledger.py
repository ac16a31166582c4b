"""Discounting, and the accounts of a history.

A chain always sums its discounted cost. A ledger that has years also keeps each payment by account and year.
"""

from typing import Any

import numpy as np

from npvopt.estimate.kernel.layout import INSTANT, Account, PoolTables
from npvopt.model.compilation import inlined


@inlined
def discount_at(pool: PoolTables, at: float) -> float:
    """exp(-rate * at) to 1e-13, without the cost of a call."""
    cell = np.uint32(at * pool.discount_cells_per_year)
    x = -pool.rate * (at - pool.discounts[cell, 0])
    return pool.discounts[cell, 1] * ((1.0 + x) + x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))


@inlined
def book(ledger: np.ndarray, account: int, amount: float, at: float, discount: float) -> None:
    if ledger.shape[1]:
        year = min(int(at + INSTANT), ledger.shape[1] - 1)
        ledger[account, year, 0] += amount
        ledger[account, year, 1] += amount * at
        ledger[account, year, 2] += amount * discount


@inlined
def pay(chain: Any, ledger: np.ndarray, account: int, amount: float, at: float, discount: float) -> None:
    chain.cost += amount * discount
    book(ledger, account, amount, at, discount)


@inlined
def pay_yearly(
    pool: PoolTables, chain: Any, ledger: np.ndarray, account: int, amount: float, at: float, discount: float
) -> None:
    """Start paying `amount` a year until the horizon. The opposite amount stops it."""
    chain.cost += amount * ((discount - pool.horizon_discount) / pool.rate if pool.rate else pool.horizon - at)
    book(ledger, account, amount, at, discount)


@inlined
def add_control(chain: Any, ledger: np.ndarray, step: float) -> None:
    chain.control += step
    if ledger.shape[1]:
        book(ledger, Account.CONTROL, -step / max(chain.discount, 1e-300), chain.now, chain.discount)
