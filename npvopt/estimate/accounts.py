"""Both sides' expected costs, failures and downtime by year, from the kernels' ledgers."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.kernel.layout import Account
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.tables.pools import money
from npvopt.model.costs import setup_cost, setups
from npvopt.model.fleet import Fleet, fleet_of
from npvopt.model.schedule import Schedule
from npvopt.parallel.workers import Workers

_SOURCES = ("parts", "preventive", "corrective", "downtime", "holding", "interventions", "setup", "running", "residual")


class _Sums(NamedTuple):
    """Over histories. The first axis of each is the reference, then the plan."""

    ledgers: np.ndarray
    costly: np.ndarray  # By system.
    stock_outs: np.ndarray  # By pool.


def _replicate_sums(simulator: FleetSimulator, whole: Schedule, sampling: Sampling, replicate: int) -> _Sums:
    years, systems = math.ceil(simulator.study.horizon), len(simulator.study.systems)
    sums = _Sums(np.zeros((2, len(Account), years, 3)), np.zeros((2, systems, years, 2)), np.zeros((2, len(whole))))
    for group in simulator.groups:
        plan, without = group.share(whole), group.new_books()
        with_plan = without if plan == group.reference else group.new_books()
        for block in group.blocks(plan, sampling, replicate, range(sampling.points), books=without):
            sides = (
                block.reference,
                block.reference if with_plan is without else group.side(plan, block.draws, with_plan),
            )
            sums.stock_outs[:, group.members] += [[run.stock_outs for run in side.runs] for side in sides]
        for side, books in enumerate((without, with_plan)):
            sums.ledgers[side] += books.ledger
            sums.costly[side, group.systems.indices] = books.costly
    return sums


def _by_year(changes: np.ndarray, to_horizon: np.ndarray, growth: float, horizon: float) -> np.ndarray:
    """What a yearly rate comes to in each year, given the sums of its changes and of what they come to in all."""
    starts = np.minimum(np.arange(changes.shape[-1] + 1.0), horizon)
    left = np.exp(growth * starts) * (horizon - starts) * exprel(growth * (horizon - starts))
    rates = np.cumsum(changes, axis=-1)
    return (rates - changes) * left[:-1] + to_horizon - rates * left[1:]


def _costs(fleet: Fleet, ledger: np.ndarray, plan: Schedule) -> dict[str, np.ndarray]:
    """For each source, what is paid in each year and its present value."""
    costs = {account.name.lower(): ledger[account, :, 1:].T for account in Account}
    for account, kind in ((Account.DOWNTIME, money(fleet, fleet.growth.downtime)), (Account.HOLDING, money(fleet))):
        changes, paid, present = ledger[account].T
        costs[account.name.lower()] = np.array(
            [
                _by_year(changes, paid, kind.growth, fleet.horizon),
                _by_year(changes, present, -kind.net_rate, fleet.horizon),
            ]
        )
    costs["downtime"] += costs["downtime_control"]
    costs["residual"] = costs["residual"] * [[0], [1]]  # It is no cash.
    costs["setup"] = np.zeros((2, ledger.shape[1]))
    for at, site in setups(fleet, plan):
        costs["setup"][:, math.floor(at)] += setup_cost(fleet, site, at) * np.array([1, math.exp(-fleet.rate * at)])
    return {source: costs[source] for source in _SOURCES}


def _outlook(fleet: Fleet, ledger: np.ndarray, costly: np.ndarray) -> dict[str, Any]:
    years_down = _by_year(ledger[Account.YEARS_DOWN, :, 0], ledger[Account.YEARS_DOWN, :, 1], 0.0, fleet.horizon)
    lengths = np.minimum(fleet.horizon - np.arange(ledger.shape[1]), 1.0)
    shares = (_by_year(costly[..., 0], costly[..., 1], 0.0, fleet.horizon) / lengths).clip(0, 1)
    return {
        "failures": ledger[Account.FAILURES, :, 0].tolist(),
        "downtime": years_down.clip(0).tolist(),
        "unavailability": {system.name: own for system, own in zip(fleet.systems, shares.tolist(), strict=True)},
    }


def accounts(
    simulator: FleetSimulator, whole: Schedule, sampling: Sampling, replicates: int, workers: Workers
) -> dict[str, Any]:
    """The keys `sources`, `cash_flow`, `stock_outs` and `outlook` of an explanation."""
    fleet, totals = fleet_of(simulator.study), [np.zeros(())] * len(_Sums._fields)
    for sums in workers.map(partial(_replicate_sums, simulator, whole, sampling), range(replicates)):
        totals = [total + more for total, more in zip(totals, sums, strict=True)]
    ledgers, costly, stock_outs = (total / (replicates * sampling.points) for total in totals)
    without, with_plan = _costs(fleet, ledgers[0], simulator.reference), _costs(fleet, ledgers[1], whole)
    (paid_without, present_without), (paid, present) = (np.sum(list(side.values()), 0) for side in (without, with_plan))
    years = list(range(len(paid)))
    return {
        "sources": {source: float((without[source] - with_plan[source])[1].sum()) for source in _SOURCES},
        "cash_flow": {
            "years": years,
            "reference": paid_without.tolist(),
            "plan": paid.tolist(),
            "discounted_saving": (present_without - present).tolist(),
        },
        "stock_outs": [
            {"part": pool.part.name, "reference": chances[0], "plan": chances[1]}
            for pool, chances in zip(fleet.pools, stock_outs.T.tolist(), strict=True)
        ],
        "outlook": {
            "years": years,
            "reference": _outlook(fleet, ledgers[0], costly[0]),
            "plan": _outlook(fleet, ledgers[1], costly[1]),
        },
    }
