"""What a result says of its search: why it stopped, its ceiling, and the prices of the limits."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

from npvopt.estimate.results import Evaluation
from npvopt.model.fleet import Fleet
from npvopt.model.limits import Row
from npvopt.search.results import Ceiling
from npvopt.search.stages import SearchRun

_NO_TIME = "There is no ceiling, because the planner was stopped before it had one. Give the search more time."
_NO_PLAN = "There is no ceiling, because the planner's equations found no plan within the limits."
_IGNORES_RISK = (
    "The ceiling tells little here: it ignores the limit on risk, which binds, and there are too many plans to try."
)
_LOOSE = "The ceiling tells little here: it is far above the plan, and the planner could not bring the two together."


class SearchSummary(TypedDict):
    """Fields of a `SearchResult`."""

    engine: str
    evaluations: int
    stopped: str
    points_given: bool
    ceiling: Ceiling | None
    ceiling_note: str | None
    budget_prices: tuple[float, ...] | None
    search_warnings: tuple[str, ...]


class Means(NamedTuple):
    """Mean NPVs on the points of the figures."""

    plan: float
    at_any_risk: float  # The highest of any plan that was valued, whatever its risk.
    reach: float = 0.0  # How far the plan's 95% interval reaches above its mean.
    enumerated: float | None = None  # No plan within the limits earns more, if every one was tried.


def summary(search: SearchRun, means: Means) -> SearchSummary:
    session = search.session
    ceiling = _ceiling(search, means)
    was_cut = search.stopped == "converged" and session.clock.has_cut
    return SearchSummary(
        engine=session.options.engine,
        evaluations=session.budget.evaluations,
        stopped="time_limit" if was_cut else search.stopped,
        points_given=session.options.points is not None,
        ceiling=ceiling,
        ceiling_note=_ceiling_note(search, ceiling, means),
        budget_prices=_budget_prices(session.fleet, search.proposal.prices),
        search_warnings=_overrun(search),
    )


def _ceiling(search: SearchRun, means: Means) -> Ceiling | None:
    """Unless the equations are exact, they err by much the same for all good plans, so only their gap is used.

    Where simulation has beaten their plan, the ceiling allows for as much again.
    """
    proposal = search.proposal
    ceilings = []
    if proposal.gap is not None:
        if proposal.proven:
            best = max(proposal.value, means.at_any_risk)
        else:
            best = means.at_any_risk + means.reach + search.planner_error()
        ceilings.append(Ceiling(best + proposal.gap, proven=proposal.proven))
    if means.enumerated is not None:
        ceilings.append(Ceiling(max(means.enumerated, means.plan), proven=True, covers_risk=True))
    return min(ceilings, key=lambda ceiling: (not ceiling.proven, ceiling.value), default=None)


def _ceiling_note(search: SearchRun, ceiling: Ceiling | None, means: Means) -> str | None:
    proposal = search.proposal
    if ceiling is None:
        return _NO_PLAN if proposal.clash else proposal.caveat or _NO_TIME
    plan_cost = abs(search.session.reference_cost - means.plan)
    # A plan that only just pays has no NPV to measure against.
    scale = max(abs(means.plan), search.session.parameters.closing.least_scale * plan_cost)
    loose = search.session.parameters.closing.loose_ceiling * scale
    if ceiling.value - means.plan <= loose:
        return None
    if not ceiling.covers_risk and ceiling.value - means.at_any_risk <= loose:
        return _IGNORES_RISK
    return proposal.caveat or _LOOSE


def _overrun(search: SearchRun) -> tuple[str, ...]:
    clock = search.session.clock
    seconds = clock.seconds - clock.earlier
    if seconds <= clock.limit * (1 + search.session.parameters.closing.overrun):
        return ()
    text = (
        f"The time limit of {clock.limit:g} s is too short for this study: a plan and its figures took {seconds:.3g} s."
    )
    return (f"{text} Allow more time for a better plan.",)


def _budget_prices(fleet: Fleet, prices: Mapping[Row, float]) -> tuple[float, ...] | None:
    """Those of the yearly budget, or else that of the total budget for each year."""
    budgets = {limit.name: index for index, limit in enumerate(fleet.limits) if limit.stated is None}
    years = range(math.ceil(fleet.horizon))
    if "yearly_budget" in budgets:
        return tuple(prices.get(Row(budgets["yearly_budget"], float(year)), 0.0) for year in years)
    if "total_budget" in budgets:
        return (prices.get(Row(budgets["total_budget"], 0.0), 0.0),) * len(years)
    return None


def validated_limits(search: SearchRun, result: Evaluation) -> list[dict[str, Any]]:
    """The result's limits, each period with what one more unit of its bound would gain, or None if that is unknown.

    Each is kept, whatever the noise of its figure: the plan has passed a stricter test.
    """
    proposal = search.proposal
    prices = proposal.prices
    unpriced = 0.0 if prices or proposal.gap is not None else None
    priced = []
    # The limits of `[[limits]]` open the fleet's, in the order of a result's.
    for index, entry in enumerate(result.limits):
        rows = [Row(index, period.start) for period in search.session.fleet.limits[index].periods]
        periods = [
            each | {"kept": True, "price": prices.get(row, unpriced)}
            for each, row in zip(entry["periods"], rows, strict=True)
        ]
        priced.append(entry | {"periods": periods})
    return priced
