"""A plan as the files that a run leaves: TOML, and tables of what is done, when, and at what cost."""

import heapq
import math
from pathlib import Path
from typing import Any

import tomli_w

from npvopt.files.tabular.spreadsheets import csv_bytes, workbook_bytes
from npvopt.model.costs import action_cost, yearly_spend
from npvopt.model.fleet import fleet_of
from npvopt.model.limits import budget_in
from npvopt.model.plan import AgeLimit, Order, Plan, Replacement
from npvopt.model.schedule import resolve, schedule
from npvopt.model.study import Study

PLAN_HEADER = ["action", "component", "part", "year", "quantity", "min_age", "age_limit", "fixed"]


def write_plan_files(study: Study, plan: Plan, folder: str | Path) -> None:
    """Write plan.toml, plan.csv and plan.xlsx, each of which `load_plan` reads back."""
    plan = resolve(study, plan)
    rows = _plan_rows(study, plan)
    start = "the start of the study" if study.start_year is None else f"1 January {study.start_year}"
    files = {
        "plan.toml": f"# Dates are in years from {start}.\n{tomli_w.dumps({'plan': plan.to_dict()})}".encode(),
        "plan.csv": csv_bytes(rows),
        "plan.xlsx": workbook_bytes({"Plan": rows, "Spend by year": _spend_rows(study, plan)}),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (Path(folder) / name).write_bytes(data)


def _money(title: str, study: Study) -> str:
    return f"{title} ({study.currency})" if study.currency else title


def _plan_rows(study: Study, plan: Plan) -> list[list[Any]]:
    fleet = fleet_of(study)

    def row(label: str, action: Replacement | Order | AgeLimit) -> list[Any]:
        cells = dict(action) | {"action": label, "fixed": action.fixed or None}
        if not isinstance(action, Order):
            cells["part"] = fleet.pools[fleet.target(action.component).pool].part.name
        if isinstance(action, AgeLimit):
            cells["age_limit"] = action.age
        else:
            cells["year"] = (study.start_year or 0) + action.at
            cells["cost"] = float(f"{action_cost(fleet, action):.15g}") if action.at < study.horizon else 0.0
        return [cells.get(key) for key in (*PLAN_HEADER, "cost")]

    replacements = [row("replace", each) for each in plan.replacements]
    orders = [row("order", each) for each in plan.orders]
    # Merging keeps each list's own order, so that the table reads back as the very same plan.
    dated = heapq.merge(replacements, orders, key=lambda row: row[3])
    return [[*PLAN_HEADER, _money("cost", study)], *dated, *(row("age limit", each) for each in plan.age_limits)]


def _spend_rows(study: Study, plan: Plan) -> list[list[Any]]:
    shares = [Plan(replacements=plan.replacements), Plan(orders=plan.orders), plan]
    spends = [yearly_spend(fleet_of(study), schedule(study, share)) for share in shares]
    budgeted = study.search.yearly_budget is not None
    titles = ["replacements", "orders", "total", *["budget"] * budgeted]
    rows: list[list[Any]] = [["year", *(_money(title, study) for title in titles)]]
    for year in range(math.ceil(study.horizon)):
        amounts = [spend.get(year, 0.0) for spend in spends] + [budget_in(study, year)] * budgeted
        rows.append([(study.start_year or 0) + year, *amounts])
    return [*rows, ["Total", *(math.fsum(spend.values()) for spend in spends)]]
