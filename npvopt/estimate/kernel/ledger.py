"""Discounting, and the accounts of a history.

A chain always sums its discounted cost. A ledger (accounts, years, columns) that has years also sums each payment. A
yearly cost is entered as a change of a rate that runs to the horizon, so that it takes one entry however long it lasts.
"""

import math
from typing import Any

import numpy as np

from npvopt.estimate.kernel.hints import rarely
from npvopt.estimate.kernel.layout import INSTANT, Account, Money
from npvopt.support.compilation import compiled, inlined

# A ledger's columns: payments and their present values; changes of a yearly rate, and the same two to the horizon.
PAID, PRESENT, RATE, RATE_PAID, RATE_PRESENT = range(5)
COLUMNS = 5

_STEP_BITS = 9
_STEP = math.log(2) / (1 << _STEP_BITS)
_POWERS = np.exp2(np.arange(1 << _STEP_BITS) / (1 << _STEP_BITS)).view(np.int64)
# Adding this rounds a float to a whole number, which is then in the sum's last bits.
_ROUNDER = 1.5 * 2.0**52


@inlined
def decay(rate: float, years: float) -> float:
    """exp(-rate * years) to 1e-13, by Tang's table-driven method (1989), without the cost of a call."""
    x = min(max(years * (rate * (-1 / _STEP)), -700 / _STEP), 700 / _STEP)
    steps = np.float64(x + _ROUNDER).view(np.int64)
    x -= (x + _ROUNDER) - _ROUNDER
    power = np.int64(_POWERS[np.uint64(steps & ((1 << _STEP_BITS) - 1))] + ((steps >> _STEP_BITS) << 52))
    return power.view(np.float64) * ((1.0 + x * _STEP) + x * x * (_STEP**2 / 2 + x * (_STEP**3 / 6)))


@inlined
def discount_at(money: Money, at: float) -> float:
    return decay(money.net_rate, at)


@inlined
def worth(money: Money, at: float, discount: float) -> float:
    """The present value of 1 spent at a date, given that date's discount factor."""
    return discount_at(money, at) if money.escalates else discount


@inlined
def worth_yearly(money: Money, at: float, discount: float) -> float:
    """The present value of 1 a year from a date to the horizon."""
    return (worth(money, at, discount) - money.at_horizon) / money.net_rate if money.net_rate else money.horizon - at


@compiled
def _accrued(growth: float, years: float) -> float:
    """The integral of exp(growth * t) from 0 to `years`."""
    return math.expm1(growth * years) / growth if growth else years


@inlined
def year_at(at: float, years: int) -> Any:
    return np.uint64(min(int(at + INSTANT), years - 1))


@compiled
def _enter(ledger: np.ndarray, account: int, growth: float, amount: float, at: float, value: float) -> None:
    year = year_at(at, ledger.shape[1])
    ledger[account, year, PAID] += amount * math.exp(growth * at) if growth else amount
    ledger[account, year, PRESENT] += amount * value


@compiled
def _enter_rate(ledger: np.ndarray, account: int, money: Money, amount: float, at: float, value: float) -> None:
    year = year_at(at, ledger.shape[1])
    ledger[account, year, RATE] += amount
    ledger[account, year, RATE_PAID] += (
        amount * math.exp(money.growth * at) * _accrued(money.growth, money.horizon - at)
    )
    ledger[account, year, RATE_PRESENT] += amount * value


@inlined
def book(ledger: np.ndarray, account: Account, money: Money, amount: float, at: float, value: float) -> None:
    """Enter a payment, of which each 1 has the present value `value`."""
    if rarely(ledger.shape[1]):
        _enter(ledger, account.value, money.growth, amount, at, value)


@inlined
def book_yearly(ledger: np.ndarray, account: Account, money: Money, amount: float, at: float, discount: float) -> float:
    """Enter a cost of `amount` a year until the horizon, and return its present value. The opposite amount stops it."""
    value = worth_yearly(money, at, discount)
    if rarely(ledger.shape[1]):
        _enter_rate(ledger, account.value, money, amount, at, value)
    return amount * value


@inlined
def pay(
    chain: Any, ledger: np.ndarray, account: Account, money: Money, amount: float, at: float, discount: float
) -> None:
    value = worth(money, at, discount)
    chain.cost += amount * value
    book(ledger, account, money, amount, at, value)


@inlined
def add_span(years: np.ndarray, start: float, end: float, weight: float) -> None:
    """Add to each year its part of a span of time, which ends by the horizon."""
    while start < end:
        year = int(start)
        years[np.uint64(year)] += weight * (min(year + 1.0, end) - start)
        start = year + 1.0


@compiled
def _spread(years: np.ndarray, start: float, end: float, rate: float, growth: float) -> None:
    """Add to each year its part of a flow that is `rate` a year at `start`, and grows."""
    whole_year = _accrued(growth, 1.0)
    step = math.exp(growth)
    while start < end:
        year = int(start)
        length = min(year + 1.0, end) - start
        years[year] += rate * (whole_year if length == 1.0 else _accrued(growth, length))
        rate *= step if length == 1.0 else math.exp(growth * length)
        start = year + 1.0


@compiled
def running_cost(ledger: np.ndarray, money: Money, component: Any, unit: Any, end: float) -> float:
    """Book what a unit has cost to run, from when it began to work until `end`, and return its present value."""
    start = unit.since
    if end <= start:
        return 0.0
    ageing = component.running_growth
    exponent = ageing * (start - unit.born)
    present = component.running_cost * math.exp(exponent - money.net_rate * start)
    if ledger.shape[1]:
        paid = component.running_cost * math.exp(exponent + money.growth * start)
        _spread(ledger[Account.RUNNING.value, :, PAID], start, end, paid, ageing + money.growth)
        _spread(ledger[Account.RUNNING.value, :, PRESENT], start, end, present, ageing - money.net_rate)
    return present * _accrued(ageing - money.net_rate, end - start)
