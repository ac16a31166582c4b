"""A plan as the files that a run leaves: TOML, and tables of what is done, when, and at what cost."""

import heapq
import math
from operator import itemgetter
from pathlib import Path
from typing import Any

import tomli_w

from npvopt.files.tabular.spreadsheets import csv_bytes, workbook_bytes
from npvopt.model.breaches import budget_in
from npvopt.model.costs import action_cost, age_limit_spend, dated_spend, setup_cost, setups
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import AgeLimit, Entry, Order, Plan
from npvopt.model.schedule import PoolPlan, Schedule, resolve, schedule
from npvopt.model.study import Study

PLAN_HEADER = ["action", "component", "part", "year", "quantity", "min_age", "age_limit", "fixed"]


def write_plan_files(study: Study, plan: Plan, folder: str | Path) -> None:
    """Write plan.toml, plan.csv and plan.xlsx, each of which `load_plan` reads back."""
    plan = resolve(fleet_of(study), plan)
    rows, actions = _plan_rows(study, plan), schedule(fleet_of(study), plan)
    visits = {"Set-ups": _setup_rows(study, actions)} if study.sites else {}
    start = "the start of the study" if study.start_year is None else f"1 January {study.start_year}"
    files = {
        "plan.toml": f"# Dates are in years from {start}.\n{tomli_w.dumps({'plan': plan.to_dict()})}".encode(),
        "plan.csv": csv_bytes(rows),
        "plan.xlsx": workbook_bytes({"Plan": rows, "Spend by year": _spend_rows(study, actions), **visits}),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (Path(folder) / name).write_bytes(data)


def _money(title: str, study: Study) -> str:
    return f"{title} ({study.currency})" if study.currency else title


def _rounded(amount: float) -> float:
    return float(f"{amount:.15g}")


def _plan_rows(study: Study, plan: Plan) -> list[list[Any]]:
    fleet, header = fleet_of(study), list(PLAN_HEADER)
    header[3:3] = [key for key, table in (("site", study.sites), ("intervention", study.interventions)) if table]

    def row(label: str, action: Entry) -> dict[str, Any]:
        cells = dict(action) | {"action": label, "fixed": action.fixed or None}
        if not isinstance(action, Order):
            _, pool, units = fleet.target(action.component)
            component = study.components[fleet.pools[pool].units[units[0]].row]
            cells |= {"part": component.part, "site": component.site}
        if isinstance(action, AgeLimit):
            return cells | {"age_limit": action.age}
        cost = _rounded(action_cost(fleet, action)) if action.at < study.horizon else 0.0
        return cells | {"year": (study.start_year or 0) + action.at, "cost": cost}

    lists: dict[str, tuple[Entry, ...]] = {
        "replace": plan.replacements,
        "intervention": plan.interventions,
        "order": plan.orders,
    }
    # Merging keeps each list's own order, so that the table reads back as the very same plan.
    dated = heapq.merge(*([row(label, each) for each in lists[label]] for label in lists), key=itemgetter("year"))
    rows = [*dated, *(row("age limit", each) for each in plan.age_limits)]
    return [[*header, _money("cost", study)], *([cells.get(key) for key in (*header, "cost")] for cells in rows)]


def _setup_rows(study: Study, actions: Schedule) -> list[list[Any]]:
    fleet, start = fleet_of(study), study.start_year or 0
    visits = [
        [start + at, fleet.sites[site].name, _rounded(setup_cost(fleet, site, at))]
        for at, site in setups(fleet, actions)
    ]
    return [["year", "site", _money("set-up cost", study)], *visits]


def _spend_rows(study: Study, actions: Schedule) -> list[list[Any]]:
    """What the budget counts, with a column for each kind of spending that the study or the plan has."""
    fleet, years = fleet_of(study), range(math.ceil(study.horizon))

    def dated(kind: str) -> list[tuple[int, float]]:
        only = (
            PoolPlan(orders=plan.orders)
            if kind == "orders"
            else PoolPlan(jobs=tuple(job for job in plan.jobs if bool(job.kind) == (kind == "interventions")))
            for plan in actions
        )
        return [cost for pool, plan in enumerate(only) for cost in dated_spend(fleet, pool, plan)]

    costs = {kind: dated(kind) for kind in ("replacements", "interventions", "orders")}
    costs["set-ups"] = [(math.floor(at), setup_cost(fleet, site, at)) for at, site in setups(fleet, actions)]
    costs["age limits, expected"] = [
        cost for pool, plan in enumerate(actions) for cost in age_limit_spend(fleet, pool, plan)
    ]
    costs = {kind: each for kind, each in costs.items() if each or kind in ("replacements", "orders")}
    costs["total"] = [cost for each in costs.values() for cost in each]
    columns = {kind: _by_year(each, years) for kind, each in costs.items()}
    totals: list[float | None] = [_rounded(math.fsum(column)) for column in columns.values()]
    if study.search.yearly_budget is not None:
        columns["budget"] = [budget_in(study, year) for year in years]
    if study.search.total_budget is not None:
        columns.setdefault("budget", [None] * len(years))
        totals.append(study.search.total_budget)
    rows = ([(study.start_year or 0) + year, *(column[year] for column in columns.values())] for year in years)
    return [["year", *(_money(title, study) for title in columns)], *rows, ["Total", *totals]]


def _by_year(costs: list[tuple[int, float]], years: range) -> list[Any]:
    sums = [0.0 for _ in years]
    for year, cost in costs:
        sums[min(year, years[-1])] += cost
    return list(map(_rounded, sums))
