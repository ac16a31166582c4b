"""Write utility.xlsx: an invented electricity distributor with 20 substations, as one workbook.

Every figure is made up, to a plausible size. Run `python examples/utility.py [PATH]`: it always writes the same.
"""

import random
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from npvopt.files.tabular.spreadsheets import Rows, workbook_bytes

Row = dict[str, Any]

START, HORIZON, BUDGET, CREW = 2027, 20, 2000, 6
OUTAGE_CYCLE = 3
SUBSTATIONS = [
    "Alder",
    "Ash",
    "Aspen",
    "Beech",
    "Birch",
    "Cedar",
    "Chestnut",
    "Elder",
    "Elm",
    "Hawthorn",
    "Hazel",
    "Holly",
    "Juniper",
    "Larch",
    "Linden",
    "Maple",
    "Oak",
    "Pine",
    "Rowan",
    "Willow",
]
STUDY = {
    "name": "An invented utility",
    "currency": "k€",
    "start_year": START,
    "horizon": HORIZON,
    "discount_rate": "4.5%",
    "futures": "by-component",
}
PART_HEADER = [
    "name",
    "law",
    "shape",
    "scale",
    "price",
    "lead_time",
    "stock",
    "holding_cost_per_year",
    "corrective_cost",
    "preventive_cost",
    "repair_time",
    "running_cost_per_year",
    "running_cost_growth",
    "depreciation_period",
    "not_before",
]
PARTS: list[list[Any]] = [
    ["transformer", "weibull", 3.8, 68, 900, "18 months", 1, 9, 1500, 180, "6 weeks", 4, "2%", 50, START + 2],
    ["HV breaker", "weibull", 3.5, 56, 85, "9 months", 1, 1, 260, 25, "2 weeks", 0.8, "2%", 40, None],
    ["relay", "weibull", 3.0, 34, 14, "3 months", 2, 0.2, 55, 7, "3 days", None, None, 25, None],
    ["feeder breaker", "weibull", 3.4, 58, 28, "6 months", 2, 0.3, 85, 9, "4 days", 0.2, "2%", 40, None],
    ["battery", "weibull", 4.5, 24, 16, "2 months", 1, 0.5, 70, 4, "2 days", None, None, 20, None],
]
INTERVENTIONS: list[list[Any]] = [
    ["name", "part", "cost", "age_removed", "duration"],
    ["refurbish", "transformer", 380, "30%", "4 weeks"],
]
CONDITIONS = {"good": 0.6, "fair": 1, "poor": 2, "very poor": 4}
RULE_OF_THUMB = {"transformer": 55, "HV breaker": 48, "relay": 32, "feeder breaker": 55, "battery": 22}
"""The ages at which last year's plan replaces each part, whatever its condition."""


def substation(name: str, rng: random.Random) -> tuple[Row, list[Row]]:
    """A substation's system, and its assets. Each transformer is in a train with its breaker and its relay."""
    built = rng.randint(1964, 2002)
    trains = rng.choices([1, 2, 3], [2, 15, 3])[0]
    outage = rng.randrange(30, 160, 10)
    # One transformer carries the load of two (N-1). Of three, one down costs little, and two down shed load.
    costs = {1: {"downtime_cost_per_day": 6}, 2: {"needed": 1, "downtime_cost_per_day": outage}}
    system = {"name": f"{name} supply", **costs.get(trains, {"downtime_cost_per_day": f"0.5; {outage // 3}; {outage}"})}

    def asset(tag: str, part: str, installed: int, **more: Any) -> Row:
        wear = (START - installed) / next(row[3] for row in PARTS if row[0] == part) + rng.gauss(0, 0.22)
        grade = list(CONDITIONS)[sum(wear > threshold for threshold in (0.45, 0.85, 1.1))]
        return {"name": f"{name} {tag}", "part": part, "site": name, "installed": installed, "condition": grade, **more}

    def since_built(renewed: float) -> int:
        return rng.randint(2005, 2024) if rng.random() < renewed else built + rng.randint(0, 6)

    assets = []
    for train in range(1, trains + 1):
        member = {"system": system["name"], "train": f"T{train}"}
        assets += [
            asset(f"T{train}", "transformer", since_built(0.15), **member),
            asset(f"CB{train}", "HV breaker", since_built(0.3), **member),
            asset(f"R{train}", "relay", rng.randint(max(built, 1996), 2021), **member),
        ]
    switchboard = since_built(0.25)
    for feeder in range(1, rng.randint(6, 10) + 1):
        assets.append(asset(f"F{feeder}", "feeder breaker", switchboard, downtime_cost_per_day=rng.randint(1, 6)))
    assets.append(asset("battery", "battery", rng.randint(2008, 2024), downtime_cost_per_day=2))
    return system, assets


def last_years_plan(assets: list[Row], sites: list[Row]) -> list[Row]:
    """Deadlines first, and then each asset at the first outage after its age for replacement that has room."""
    parts = {row[0]: dict(zip(PART_HEADER, row, strict=True)) for row in PARTS}
    by_name = {site["name"]: site for site in sites}
    spent, jobs, plan = Counter[int](), Counter[tuple[str, int]](), []

    def due(asset: Row) -> int:
        return START if "replace_by" in asset else asset["installed"] + RULE_OF_THUMB[asset["part"]]

    for asset in sorted(assets, key=lambda asset: ("replace_by" not in asset, due(asset))):
        part, site = parts[asset["part"]], by_name[asset["site"]]
        for year in range(site["dates.start"], START + HORIZON - 5, OUTAGE_CYCLE):
            visit = (site["name"], year)
            cost = part["price"] + part["preventive_cost"] + (0 if jobs[visit] else site["setup_cost"])
            cost *= 1.011 ** (year - START)  # No less than any escalation.
            if year >= max(due(asset), part["not_before"] or 0) and jobs[visit] < CREW and spent[year] + cost <= BUDGET:
                spent[year] += cost
                jobs[visit] += 1
                plan.append({"action": "replace", "component": asset["name"], "year": year})
                break
    return sorted(plan, key=lambda row: (row["year"], row["component"]))


def table(rows: list[Row]) -> Rows:
    header = list(dict.fromkeys(key for row in rows for key in row))
    return [header, *([row.get(key) for key in header] for row in rows)]


def utility(seed: int = 1) -> bytes:
    rng = random.Random(seed)
    systems, assets, sites = list[Row](), list[Row](), list[Row]()
    for index, name in enumerate(SUBSTATIONS):
        system, own = substation(name, rng)
        systems.append(system)
        assets += own
        outages = {"dates.start": START + index % OUTAGE_CYCLE, "dates.step": OUTAGE_CYCLE}
        sites.append(
            {"name": name, "setup_cost": rng.randrange(15, 45, 5), **outages, "max_replacements_per_date": CREW}
        )
    # The oldest high-voltage breakers are filled with oil, and must go.
    for breaker in sorted(
        (each for each in assets if each["part"] == "HV breaker"), key=lambda each: each["installed"]
    )[:6]:
        breaker["replace_by"] = START + 5
    search = {"max_regret": "20%", "yearly_budget": BUDGET, "orders_per_part": 1, "max_quantity": 2}
    return workbook_bytes(
        {
            "Study": [["key", "value"], *STUDY.items()],
            "Parts": [PART_HEADER, *PARTS],
            "Components": table(assets),
            "Systems": table(systems),
            "Sites": table(sites),
            "Interventions": INTERVENTIONS,
            "Conditions": [["grade", "factor"], *CONDITIONS.items()],
            "Escalation": [["key", "value"], ["price", "0.5%"], ["work", "1%"]],
            "Reference": table(last_years_plan(assets, sites)),
            "Search": [["key", "value"], *search.items()],
        }
    )


if __name__ == "__main__":
    (Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_suffix(".xlsx")).write_bytes(utility())
