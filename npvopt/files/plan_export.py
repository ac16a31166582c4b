"""A plan as the files that a run leaves: TOML, and tables of what is done, when, and at what cost."""

import heapq
import math
from pathlib import Path
from typing import Any

import tomli_w

from npvopt.files.tabular.spreadsheets import csv_bytes, workbook_bytes
from npvopt.model.fleet import pools, targets
from npvopt.model.limits import budget_in, spend_by_year
from npvopt.model.plan import Plan
from npvopt.model.schedule import resolve
from npvopt.model.study import Study
from npvopt.model.values import name_key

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
    fleet, named, start = pools(study), targets(study), study.start_year or 0
    prices = {part.name: part.price for part in study.parts}

    def cost(at: float, amount: float) -> float:
        return float(f"{amount:.15g}") if at < study.horizon else 0.0

    replacements, orders, limits = list[list[Any]](), list[list[Any]](), list[list[Any]]()
    for each in plan.replacements:
        name, pool, members = named[name_key(each.component)]
        part, units = fleet[pool]
        spent = cost(each.at, len(members) * (part.price + units[members[0]].preventive_cost))
        row = ["replace", name, part.name, start + each.at, None, each.min_age, None, each.fixed or None, spent]
        replacements.append(row)
    for order in plan.orders:
        spent = cost(order.at, order.quantity * prices[order.part])
        row = ["order", None, order.part, start + order.at, order.quantity, None, None, order.fixed or None, spent]
        orders.append(row)
    for limit in plan.age_limits:
        name, pool, _ = named[name_key(limit.component)]
        limits.append(
            ["age limit", name, fleet[pool].part.name, None, None, None, limit.age, limit.fixed or None, None]
        )
    # Merging keeps each list's own order, so that the table reads back as the very same plan.
    dated = heapq.merge(replacements, orders, key=lambda row: row[3])
    return [[*PLAN_HEADER, _money("cost", study)], *dated, *limits]


def _spend_rows(study: Study, plan: Plan) -> list[list[Any]]:
    shares = [Plan(replacements=plan.replacements), Plan(orders=plan.orders), plan]
    spends = [spend_by_year(study, share) for share in shares]
    budgeted = study.search.yearly_budget is not None
    titles = ["replacements", "orders", "total", *["budget"] * budgeted]
    rows: list[list[Any]] = [["year", *(_money(title, study) for title in titles)]]
    for year in range(math.ceil(study.horizon)):
        amounts = [spend.get(year, 0.0) for spend in spends] + [budget_in(study, year)] * budgeted
        rows.append([(study.start_year or 0) + year, *amounts])
    return [*rows, ["Total", *(math.fsum(spend.values()) for spend in spends)]]
