"""A plan as the files that a run leaves: TOML, and tables of what is done, when, and at what cost."""

import heapq
import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any

import tomli_w

from npvopt.files.plan_documents import DATES_COMMENT
from npvopt.files.tabular.spreadsheets import Rows, csv_bytes, workbook_bytes
from npvopt.model.costs import action_cost, age_limit_spend, job_cost, order_cost, setup_cost, setups
from npvopt.model.fleet import Fleet
from npvopt.model.instants import year_of
from npvopt.model.plan import ACTION_NAMES, AgeLimit, Entry, Order, Plan
from npvopt.model.pools import REPLACEMENT
from npvopt.model.schedule import Schedule, resolve, schedule
from npvopt.model.study import Study

PLAN_HEADER = ["action", "component", "part", "year", "quantity", "min_age", "age_limit", "fixed"]

Json = Mapping[str, Any]


def write_plan_files(study: Study, plan: Plan, folder: str | Path, result: Json | None = None) -> None:
    """Write plan.toml, plan.csv and plan.xlsx, each of which `load_plan` reads back.

    Given the JSON of the plan's `result`, the workbook also has its changes from the reference and its limits.
    """
    fleet = Fleet(study)
    plan = resolve(fleet, plan)
    actions, rows = schedule(fleet, plan), _plan_rows(fleet, plan)
    sheets = {"Plan": rows, "Spend by year": _spend_rows(fleet, actions)}
    if study.sites:
        sheets["Set-ups"] = _setup_rows(fleet, actions)
    if result and (changes := (result.get("explanation") or {}).get("changes")):
        sheets["Changes"] = _change_rows(study, changes)
    if result and result.get("limits"):
        sheets["Limits"] = _limit_rows(study, result["limits"])
    start = "the start of the study" if study.start_year is None else f"1 January {study.start_year}"
    files = {
        "plan.toml": (DATES_COMMENT.format(start=start) + tomli_w.dumps({"plan": plan.to_dict()})).encode(),
        "plan.csv": csv_bytes(rows),
        "plan.xlsx": workbook_bytes(sheets),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (Path(folder) / name).write_bytes(data)


def _money(title: str, study: Study) -> str:
    return f"{title} ({study.currency})" if study.currency else title


def _rounded(amount: float) -> float:
    return float(f"{amount:.15g}")


def _year(study: Study, at: float) -> float:
    return (study.start_year or 0) + at


def _plan_rows(fleet: Fleet, plan: Plan) -> Rows:
    study, header = fleet.study, list(PLAN_HEADER)
    header[3:3] = [key for key, table in (("site", study.sites), ("intervention", study.interventions)) if table]

    def row(kind: str, action: Entry) -> dict[str, Any]:
        cells = action.__dict__ | {"action": ACTION_NAMES[kind], "fixed": action.fixed or None}
        if not isinstance(action, Order):
            target = fleet.target(action.component)
            component = study.components[fleet.pools[target.pool].units[target.units[0]].row]
            cells |= {"part": component.part, "site": component.site}
        if isinstance(action, AgeLimit):
            return cells | {"age_limit": action.age}
        cost = _rounded(action_cost(fleet, action)) if action.at < study.horizon else 0.0
        return cells | {"year": _year(study, action.at), "cost": cost}

    lists = ([row(kind, each) for each in getattr(plan, kind)] for kind in ("replacements", "interventions", "orders"))
    # Merging keeps each list's own order, so that the table reads back as the very same plan.
    rows = [*heapq.merge(*lists, key=itemgetter("year")), *(row("age_limits", each) for each in plan.age_limits)]
    return [[*header, _money("cost", study)], *([cells.get(key) for key in (*header, "cost")] for cells in rows)]


def _setup_rows(fleet: Fleet, actions: Schedule) -> Rows:
    visits = [
        [_year(fleet.study, at), fleet.sites[site].name, _rounded(setup_cost(fleet, site, at))]
        for at, site in setups(fleet, actions)
    ]
    return [["year", "site", _money("set-up cost", fleet.study)], *visits]


def _spend_rows(fleet: Fleet, actions: Schedule) -> Rows:
    """What the budget counts, with a column for each kind of spending that the study or the plan has."""
    study, years = fleet.study, range(math.ceil(fleet.horizon))
    costs = {kind: each for kind, each in _costs(fleet, actions).items() if each or kind in ("replacements", "orders")}
    costs["total"] = [cost for each in costs.values() for cost in each]
    columns: dict[str, list[Any]] = {kind: _by_year(each, years) for kind, each in costs.items()}
    totals = [_rounded(math.fsum(column)) for column in columns.values()]
    budgets = {limit.name: limit for limit in fleet.limits if limit.stated is None}
    if "yearly_budget" in budgets:
        columns["budget"] = [period.bound for period in budgets["yearly_budget"].periods]
    if "total_budget" in budgets:
        columns.setdefault("budget", [None] * len(years))
        totals.append(budgets["total_budget"].periods[0].bound)
    rows = ([_year(study, year), *(column[year] for column in columns.values())] for year in years)
    return [["year", *(_money(title, study) for title in columns)], *rows, ["Total", *totals]]


def _costs(fleet: Fleet, actions: Schedule) -> dict[str, list[tuple[int, float]]]:
    """The year and the cost of each item, by its kind."""
    kinds = ("replacements", "interventions", "orders", "set-ups", "age limits, expected")
    costs: dict[str, list[tuple[int, float]]] = {kind: [] for kind in kinds}
    for pool, plan in enumerate(actions):
        for job in plan.jobs:
            kind = "replacements" if job.kind == REPLACEMENT else "interventions"
            costs[kind].append((year_of(job.at), job_cost(fleet, pool, job)))
        costs["orders"] += [(year_of(at), order_cost(fleet, pool, quantity, at)) for at, quantity in plan.orders]
        costs["age limits, expected"] += age_limit_spend(fleet, pool, plan)
    costs["set-ups"] = [(year_of(at), setup_cost(fleet, site, at)) for at, site in setups(fleet, actions)]
    return costs


def _by_year(costs: list[tuple[int, float]], years: range) -> list[float]:
    sums = [0.0 for _ in years]
    for year, cost in costs:
        sums[min(year, years[-1])] += cost
    return list(map(_rounded, sums))


def _change_rows(study: Study, changes: Iterable[Json]) -> Rows:
    """Each change from the reference, the most valuable first. Its worth is the mean NPV lost if it alone is undone."""
    rows = []
    for change in sorted(changes, key=lambda each: -(each.get("worth") or {}).get("value", -math.inf)):
        worth = change.get("worth") or {}
        row = {key: change.get(key) for key in ("change", "component", "part", "intervention")}
        row = {"action": "replace" if change["kind"] == "replacement" else change["kind"].replace("_", " "), **row}
        for key, title in (("at", "year"), ("quantity", "quantity"), ("min_age", "min_age"), ("age", "age_limit")):
            for side, when in (("reference", "before"), ("plan", "now")):
                value = (change[side] or {}).get(key)
                row[f"{title} {when}"] = _year(study, value) if key == "at" and value is not None else value
        row[_money("worth", study)] = worth.get("value")
        row[_money("standard error", study)] = worth.get("stderr")
        rows.append(row)
    return _filled_columns(rows)


def _limit_rows(study: Study, limits: Iterable[Json]) -> Rows:
    return _filled_columns(
        [
            {
                "limit": limit["name"],
                "measure": limit["measure"],
                "system": limit.get("system"),
                "first year": _year(study, period["first_year"]),
                "last year": _year(study, period["last_year"]),
                "bound": period["bound"],
                "plan": period["value"],
                "standard error": period["stderr"],
                "reference": period["reference"],
                "kept": period["kept"],
                _money("price", study): period.get("price"),
            }
            for limit in limits
            for period in limit["periods"]
        ]
    )


def _filled_columns(rows: list[dict[str, Any]]) -> Rows:
    titles = [title for title in next(iter(rows), {}) if any(row[title] is not None for row in rows)]
    return [titles, *([row[title] for title in titles] for row in rows)]
