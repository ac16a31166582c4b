"""Both sides' expected costs and measures by year, from the kernels' ledgers and counts."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from npvopt.estimate.books import Books, PoolBooks, new_counts, new_ledger
from npvopt.estimate.groups import FleetSimulator, GroupSimulator, Side
from npvopt.estimate.kernel.layout import Account
from npvopt.estimate.kernel.ledger import PAID, PRESENT, RATE, RATE_PAID, RATE_PRESENT
from npvopt.estimate.kernel.overlaps import COSTLY
from npvopt.estimate.measures import Meter, weights_of
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import standard_errors
from npvopt.estimate.tables.pools import money
from npvopt.model.costs import age_limit_spend, dated_spend, setup_cost, setups
from npvopt.model.fleet import Fleet
from npvopt.model.instants import year_of
from npvopt.model.limits import Measure
from npvopt.model.schedule import Schedule
from npvopt.parallel.workers import Workers


class _Source(NamedTuple):
    """A kind of cost, as an explanation lists it."""

    name: str
    account: Account | None  # None for set-ups, which are certain.
    rate_grows_as: str | None = None  # The escalation of what the account has as a yearly rate.
    is_cash: bool = True


_SOURCES = (
    _Source("parts", Account.PARTS),
    _Source("preventive", Account.PREVENTIVE),
    _Source("corrective", Account.CORRECTIVE),
    _Source("downtime", Account.DOWNTIME, rate_grows_as="downtime"),
    _Source("holding", Account.HOLDING),
    _Source("interventions", Account.INTERVENTIONS),
    _Source("setup", None),
    _Source("running", Account.RUNNING),
    _Source("residual", Account.RESIDUAL, is_cash=False),
    _Source("repairs", Account.REPAIRS),
    _Source("consequences", Account.CONSEQUENCES),
    _Source("beyond_horizon", Account.BEYOND_HORIZON, is_cash=False),
)
# The series of a part's outlook. Those of the consequences follow.
_MEASURES = (Measure.FAILURES, Measure.DOWNTIME, Measure.REPAIRS)


class _Means(NamedTuple):
    """Of one side in one replicate."""

    ledger: np.ndarray
    series: np.ndarray  # (pools, series, years)
    costly: np.ndarray  # (systems, years): the time for which each costs anything
    stock_outs: np.ndarray  # (pools,)


def _outlook_meter(fleet: Fleet, pool: int) -> Meter:
    meter = Meter()
    for measure in _MEASURES:
        meter.add(weights_of(fleet.pools[pool], measure))
    for consequence in range(len(fleet.consequences)):
        meter.add(weights_of(fleet.pools[pool], Measure.CONSEQUENCE, consequence))
    return meter


def _add_side(sums: _Means, group: GroupSimulator, side: Side) -> None:
    sums.costly[group.systems.indices] += side.systems.spans[:, COSTLY]
    for member, run in zip(group.members, side.runs, strict=True):
        sums.stock_outs[member] += run.histories.stock_outs * len(run.costs) / len(run.histories.costs)


def _replicate_means(
    simulator: FleetSimulator, meters: list[Meter], whole: Schedule, sampling: Sampling, replicate: int
) -> list[_Means]:
    """The reference's, then the plan's."""
    fleet = simulator.fleet
    years = math.ceil(fleet.horizon)
    sides = [
        _Means(
            ledger=new_ledger(years),
            series=np.zeros((len(fleet.pools), len(_MEASURES) + len(fleet.consequences), years)),
            costly=np.zeros((len(fleet.systems), years)),
            stock_outs=np.zeros(len(fleet.pools)),
        )
        for _ in range(2)
    ]

    def new_books(group: GroupSimulator) -> Books:
        ledger = new_ledger(years)
        return Books([PoolBooks(ledger, counts=new_counts(pool.hazards)) for pool in group.pools], ledger)

    for group in simulator.groups:
        plan = group.share(whole)
        without = new_books(group)
        with_plan = without if plan == group.reference else new_books(group)
        for block in group.blocks(plan, sampling, replicate, range(sampling.points), books=without):
            _add_side(sides[0], group, block.reference)
            _add_side(
                sides[1], group, block.reference if with_plan is without else group.side(plan, block.draws, with_plan)
            )
        for sums, books in zip(sides, (without, with_plan), strict=True):
            sums.ledger[:] += books.ledger
            for member, own in zip(group.members, books.pools, strict=True):
                sums.series[member] = meters[member].read(own.counts)
    return [_Means._make(total / sampling.points for total in sums) for sums in sides]


def _by_year(changes: np.ndarray, to_horizon: np.ndarray, growth: float, horizon: float) -> np.ndarray:
    """What a yearly rate comes to in each year, given the sums of its changes and of what they come to in all."""
    starts = np.minimum(np.arange(len(changes) + 1.0), horizon)
    left = np.exp(growth * starts) * (horizon - starts) * exprel(growth * (horizon - starts))
    rates = np.cumsum(changes)
    return (rates - changes) * left[:-1] + to_horizon - rates * left[1:]


def _costs(fleet: Fleet, ledger: np.ndarray, plan: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """By source and year: what is paid, and its present value."""
    paid = np.zeros((len(_SOURCES), ledger.shape[1]))
    present = np.zeros_like(paid)
    for row, source in enumerate(_SOURCES):
        if source.account is None:
            for at, site in setups(fleet, plan):
                paid[row, year_of(at)] += setup_cost(fleet, site, at)
                present[row, year_of(at)] += setup_cost(fleet, site, at) * math.exp(-fleet.rate * at)
            continue
        columns = ledger[source.account].T
        kind = money(fleet, getattr(fleet.growth, source.rate_grows_as) if source.rate_grows_as else 0.0)
        present[row] = columns[PRESENT] + _by_year(columns[RATE], columns[RATE_PRESENT], -kind.net_rate, fleet.horizon)
        if source.is_cash:
            paid[row] = columns[PAID] + _by_year(columns[RATE], columns[RATE_PAID], kind.growth, fleet.horizon)
    return paid, present


def _spending(fleet: Fleet, plan: Schedule) -> np.ndarray:
    """By pool and year, with a last row for the set-ups."""
    spending = np.zeros((len(plan) + 1, math.ceil(fleet.horizon)))
    for pool, own in enumerate(plan):
        for year, cost in (*dated_spend(fleet, pool, own), *age_limit_spend(fleet, pool, own)):
            spending[pool, min(year, spending.shape[1] - 1)] += cost
    for at, site in setups(fleet, plan):
        spending[-1, year_of(at)] += setup_cost(fleet, site, at)
    return spending


def _shaped(
    fleet: Fleet, total: np.ndarray, by_part: np.ndarray, shares: np.ndarray, spending: np.ndarray
) -> dict[str, Any]:
    """One side of the outlook, or its errors."""

    def named(series: np.ndarray, spend: np.ndarray) -> dict[str, Any]:
        rows = series.tolist()
        return {
            **dict(zip(map(str, _MEASURES), rows, strict=False)),
            "spend": spend.tolist(),
            "consequences": dict(zip((each.name for each in fleet.consequences), rows[len(_MEASURES) :], strict=True)),
        }

    return {
        **named(total, spending.sum(axis=0)),
        "unavailability": {system.name: own for system, own in zip(fleet.systems, shares.tolist(), strict=True)},
        "by_part": {pool.part.name: named(by_part[index], spending[index]) for index, pool in enumerate(fleet.pools)},
    }


def _outlook(fleet: Fleet, replicates: Sequence[_Means], plan: Schedule) -> dict[str, Any]:
    series = np.array([each.series for each in replicates])
    lengths = np.minimum(fleet.horizon - np.arange(series.shape[-1]), 1.0)
    shares = np.array([each.costly for each in replicates]) / lengths
    spending = _spending(fleet, plan)
    # A control variate can take a mean that is all but 0 below it.
    by_part = series.mean(axis=0).clip(0)
    side = _shaped(fleet, by_part.sum(axis=0), by_part, shares.mean(axis=0).clip(0, 1), spending)
    if len(series) < 2:
        return {**side, "stderr": None}
    errors = _shaped(
        fleet,
        total=standard_errors(series.sum(axis=1)),
        by_part=standard_errors(series),
        shares=standard_errors(shares),
        spending=np.zeros_like(spending),
    )
    return {**side, "stderr": errors}


def accounts(
    simulator: FleetSimulator, whole: Schedule, sampling: Sampling, replicates: int, workers: Workers
) -> dict[str, Any]:
    """The keys `sources`, `cash_flow`, `stock_outs` and `outlook` of an explanation."""
    fleet = simulator.fleet
    meters = [_outlook_meter(fleet, pool) for pool in range(len(fleet.pools))]
    task = partial(_replicate_means, simulator, meters, whole, sampling)
    without, with_plan = zip(*workers.map(task, range(replicates)), strict=True)
    paid_without, present_without = _costs(fleet, np.mean([each.ledger for each in without], axis=0), fleet.reference)
    paid, present = _costs(fleet, np.mean([each.ledger for each in with_plan], axis=0), whole)
    savings = present_without - present
    stock_outs = [np.mean([each.stock_outs for each in side], axis=0).tolist() for side in (without, with_plan)]
    years = list(range(paid.shape[1]))
    return {
        "sources": {source.name: float(saved.sum()) for source, saved in zip(_SOURCES, savings, strict=True)},
        "cash_flow": {
            "years": years,
            "reference": paid_without.sum(axis=0).tolist(),
            "plan": paid.sum(axis=0).tolist(),
            "discounted_saving": savings.sum(axis=0).tolist(),
        },
        "stock_outs": [
            {"part": pool.part.name, "reference": before, "plan": after}
            for pool, before, after in zip(fleet.pools, *stock_outs, strict=True)
        ],
        "outlook": {
            "years": years,
            "reference": _outlook(fleet, without, fleet.reference),
            "plan": _outlook(fleet, with_plan, whole),
        },
    }
