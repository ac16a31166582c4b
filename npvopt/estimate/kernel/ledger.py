"""Discounting, and the accounts of a history.

A chain always sums its discounted cost. A ledger that has years also sums, by account and year: the amounts in today's
money, what they come to when paid, and their present values.
"""

import math
from typing import Any

import numpy as np

from npvopt.estimate.kernel.hints import rarely
from npvopt.estimate.kernel.layout import INSTANT, Account, Money
from npvopt.support.compilation import compiled, inlined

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


@compiled
def _enter(ledger: np.ndarray, account: int, amount: float, at: float, value: float, growth: float, end: float) -> None:
    paid = math.exp(growth * at) if growth else 1.0
    if account >= Account.DOWNTIME:
        paid *= _accrued(growth, end - at)
    year = min(int(at + INSTANT), ledger.shape[1] - 1)
    ledger[account, year, 0] += amount
    ledger[account, year, 1] += amount * paid
    ledger[account, year, 2] += amount * value


@inlined
def book(ledger: np.ndarray, account: Account, money: Money, amount: float, at: float, value: float) -> None:
    """Enter an amount of which each 1 has the present value `value`."""
    if rarely(ledger.shape[1]):
        _enter(ledger, account.value, amount, at, value, money.growth, money.horizon)


@inlined
def pay(
    chain: Any, ledger: np.ndarray, account: Account, money: Money, amount: float, at: float, discount: float
) -> None:
    value = worth(money, at, discount)
    chain.cost += amount * value
    book(ledger, account, money, amount, at, value)


@inlined
def pay_yearly(
    chain: Any, ledger: np.ndarray, account: Account, money: Money, amount: float, at: float, discount: float
) -> None:
    """Start paying `amount` a year until the horizon. The opposite amount stops it."""
    value = worth_yearly(money, at, discount)
    chain.cost += amount * value
    book(ledger, account, money, amount, at, value)


@compiled
def _spread(years: np.ndarray, start: float, end: float, rate: float, growth: float) -> None:
    """Add to each year its part of a flow that is `rate` a year at `start`, and grows."""
    whole_year, step = _accrued(growth, 1.0), math.exp(growth)
    while start < end:
        year = int(start)
        length = min(year + 1.0, end) - start
        years[year] += rate * (whole_year if length == 1.0 else _accrued(growth, length))
        rate *= step if length == 1.0 else math.exp(growth * length)
        start = year + 1.0


@compiled
def running_cost(ledger: np.ndarray, money: Money, component: Any, unit: Any, end: float) -> float:
    """Book what a unit has cost to run, from when it began to work until `end`, and return its present value."""
    start, ageing = unit.since, component.running_growth
    if end <= start:
        return 0.0
    exponent = ageing * (start - unit.born)
    present = component.running_cost * math.exp(exponent - money.net_rate * start)
    if ledger.shape[1]:
        paid = component.running_cost * math.exp(exponent + money.growth * start)
        _spread(ledger[Account.RUNNING.value, :, 1], start, end, paid, ageing + money.growth)
        _spread(ledger[Account.RUNNING.value, :, 2], start, end, present, ageing - money.net_rate)
    return present * _accrued(ageing - money.net_rate, end - start)
