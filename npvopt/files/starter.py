"""The study that `npvopt init` writes: a small invented plant, with a note on every key."""

import textwrap
from typing import Any

from npvopt.files.documents import toml_value
from npvopt.files.plan_export import PLAN_HEADER
from npvopt.files.tabular.spreadsheets import Rows, workbook_bytes
from npvopt.model.assets import Component, Part
from npvopt.model.keys import keys
from npvopt.model.plan import AgeLimit, Replacement
from npvopt.model.repairs import Consequence, Repair
from npvopt.model.search import DateGrid, MinCvar, Search
from npvopt.model.stated_limits import StatedLimit
from npvopt.model.study import Study

_NOTES = {
    prefix + name: key.meaning
    for prefix, schemas in {
        "": (Repair, Consequence, StatedLimit, Component, Part, Replacement, Search, Study),
        "dates.": (DateGrid,),
        "min_cvar.": (MinCvar,),
    }.items()
    for schema in schemas
    for name, key in keys(schema).items()
    if key.meaning
}
_NOTES |= {
    "law": "weibull, gamma, gompertz or loglogistic (shape, scale); lognormal (median, sigma); exponential (mean); "
    "table (ages, hazard).",
    "records": "In place of the law's parameters: a file or a sheet of failure records to fit them to.",
    "action": "replace, order or age limit. The search starts from this plan, which may be empty.",
    "age_limit": keys(AgeLimit)["age"].meaning,
}
_SETTINGS = {
    "name": "Pumping station",
    "currency": "k€",
    "start_year": 2027,
    "horizon": 25,
    "discount_rate": "5%",
    "compounding": "continuous",
    "futures": "by-component",
    "beyond_horizon": "continue",
}
_PARTS: list[dict[str, Any]] = [
    {
        "name": "pump",
        "life": {"law": "weibull", "shape": 4.5, "scale": 35},
        "price": 120,
        "lead_time": "6 months",
        "stock": 1,
        "holding_cost_per_year": 1,
        "payment": "order",
        "corrective_cost": 800,
        "preventive_cost": 60,
        "downtime_cost_per_day": 1,
    },
    {
        "name": "motor",
        "life": {"law": "weibull", "shape": 3, "scale": 45},
        "price": 200,
        "lead_time": "1 year",
        "stock": 0,
        "corrective_cost": 150,
        "preventive_cost": 40,
        "downtime_cost_per_day": 3,
    },
]
_COMPONENTS: list[dict[str, Any]] = [
    {"name": "duty pump", "part": "pump", "count": 2, "installed": 1999},
    {"name": "standby pump", "part": "pump", "installed": 2009, "downtime_cost_per_day": 0.2},
    {"name": "drive", "part": "motor", "count": 3, "installed": 2003},
]
_REPAIR = {"name": "seal", "part": "pump", "rate": {"law": "weibull", "shape": 2, "scale": 12}, "cost": 4}
_REPAIR |= {"duration": "8 hours", "severity": 0.1}
_CONSEQUENCE = {"name": "customers off", "value": 0.02}
_LIMITS: list[dict[str, Any]] = [
    {"name": "allowance", "measure": "spend", "period": 5, "at_most": [900, 700]},
    {"name": "pump failures", "measure": "failures", "parts": ["pump"], "first_year": 2030, "of_today": "90%"},
]
_SEARCH = {"max_regret": "20%", "dates.start": 2027, "dates.step": 1, "replacements_per_component": 1}
_SEARCH |= {"orders_per_part": 1, "max_quantity": 2}
_MORE_LIMITS = {"dates.stop": 2040, "age_limits": [20, 25, 30], "max_replacements_per_date": 2, "yearly_budget": 500}
_MORE_LIMITS |= {"min_cvar.level": "5%", "min_cvar.value": -500}

_TOML = """\
# A study for npvopt. The figures are invented: put your own in their place, then run
#   npvopt check FILE       to see how it is read
#   npvopt optimize FILE    to find the best plan

{settings}
# A register in a CSV file or a workbook can take the place of the [[components]] below:
# components = "register.csv"
# components = {{ file = "fleet.xlsx", sheet = "Assets", columns = {{ name = "Tag", part = "Type" }} }}

# A part is a kind of equipment. Its components share its stock of spares.
# A life is in years. Its law is {laws}
# To fit it to failure records: life = {{ law = "weibull", records = "failures.csv" }}
{parts}
# A component is an installed unit. It may state its own costs, or take its part's.
{components}
# A repair leaves a unit as old as it was. A part that is only ever repaired, such as a main, needs no life.
{repair}
# What failures and repairs bring. A component or a part then has consequences = {{ "customers off" = 150 }}.
{consequence}
# A limit on spending or on the level of service, for the fleet or for some parts, sites, systems or components.
{stated_limits}
# A plan of your own, for npvopt evaluate. The search starts from it, and keeps what is fixed.
[plan]
# replacements = [
#   {{ component = "duty pump-1", at = 2028, fixed = true }},
#   {{ component = "drive", at = 2040, min_age = 30 }},
# ]
# orders = [{{ part = "motor", at = 2027, quantity = 1 }}]
# age_limits = [{{ component = "standby pump", age = 28 }}]

# What the search may propose. For outage dates, write dates = [2028, 2031, 2034] in place of start and step.
[search]
{search}{limits}
# A study may also have [[systems]] with redundancy, [[sites]], [[interventions]], [conditions], [escalation],
# and a [reference]: the plan in force today.

# Ranges for npvopt sensitivity. With none, the main inputs vary by 20%.
[sensitivity]
# "discount_rate" = [0.03, 0.07]
# "parts.pump.life.scale" = [30, 40]
"""


def _lines(table: dict[str, Any], noted: set[str], prefix: str = "") -> str:
    """Each key gets its note the first time that it appears."""
    lines = []
    for key, value in table.items():
        line = f"{prefix}{key} = {toml_value(value)}"
        lines.append(f"{line:<32} # {_NOTES[key]}" if key in _NOTES and key not in noted else line)
        noted.add(key)
    return "\n".join(lines) + "\n"


def starter_toml() -> bytes:
    noted = set[str]()
    return _TOML.format(
        settings=_lines(_SETTINGS, noted),
        laws=textwrap.fill(_NOTES["law"], 60, subsequent_indent="# "),
        parts="\n".join(f"[[parts]]\n{_lines(part, noted)}" for part in _PARTS),
        components="\n".join(f"[[components]]\n{_lines(component, noted)}" for component in _COMPONENTS),
        repair=f"# [[repairs]]\n{_lines(_REPAIR, noted, '# ')}",
        consequence=f"# [[consequences]]\n{_lines(_CONSEQUENCE, noted, '# ')}",
        stated_limits="".join(f"# [[limits]]\n{_lines(limit, noted, '# ')}" for limit in _LIMITS),
        search=_lines(_SEARCH, noted),
        limits=_lines(_MORE_LIMITS, noted, "# "),
    ).encode()


def starter_workbook() -> bytes:
    def keyed(table: dict[str, Any]) -> list[list[Any]]:
        return [["key", "value", "note"], *([key, value, _NOTES[key]] for key, value in table.items())]

    def tabled(rows: list[dict[str, Any]], *spare: str) -> list[list[Any]]:
        header = [*dict.fromkeys(key for row in rows for key in row if key != "life"), *spare]
        return [header, *([row.get(key) for key in header] for row in rows)]

    parts = [{"name": part["name"], **part["life"], **part} for part in _PARTS]
    sheets: dict[str, Rows] = {
        "Study": keyed(_SETTINGS),
        "Parts": tabled(parts, "last_order", "mean", "median", "sigma", "records"),
        "Components": tabled(_COMPONENTS, "corrective_cost", "preventive_cost"),
        "Repairs": [["name", "part", "law", "shape", "scale", "cost", "duration", "severity"]],
        "Consequences": [list(_CONSEQUENCE)],
        "Limits": [list(StatedLimit.model_fields)],
        "Plan": [PLAN_HEADER],
        "Search": keyed(_SEARCH | dict.fromkeys(["dates", *_MORE_LIMITS])),
        "Sensitivity": [["path", "low", "high", "note"], ["discount_rate", None, None, "Give both ends to vary it."]],
    }
    notes = {key: text for key, text in _NOTES.items() if key != "name"}
    return workbook_bytes(sheets, notes)
