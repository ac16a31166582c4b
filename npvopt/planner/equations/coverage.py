"""The keys of a study under which the equations are exact, up to the grid.

A study that uses any other key has a ceiling that is only an estimate. So a new key makes it one until it is listed
here, and `tests/planner/test_against_simulator.py` asks that each key listed is tried against the simulator.
"""

from pydantic import BaseModel

from npvopt.model.assets import Component, Part
from npvopt.model.interventions import Intervention
from npvopt.model.repairs import Consequence, Repair
from npvopt.model.sites import Site
from npvopt.model.study import Study
from npvopt.model.systems import System

# A cost of downtime is covered because nothing covered takes a unit down.
_DOWNTIME = {"downtime_cost_per_day", "downtime_cost_per_year"}
_ASSET = {
    *_DOWNTIME,
    *("name", "price", "corrective_cost", "preventive_cost", "consequences", "not_before"),
    *("running_cost_per_year", "running_cost_growth"),
}

COVERED: dict[type[BaseModel], set[str]] = {
    Study: {
        *("name", "currency", "start_year", "futures", "search", "sensitivity"),
        *("horizon", "discount_rate", "compounding", "escalation", "beyond_horizon", "conditions"),
        *("parts", "components", "systems", "sites", "interventions", "repairs", "consequences"),
        *("limits", "plan", "reference"),
    },
    Part: {
        *_ASSET,
        *("life", "stock", "on_order", "holding_cost_per_year", "payment", "depreciation_period", "length_unit"),
    },
    Component: {
        *_ASSET,
        *("part", "count", "age", "installed", "system", "train", "site", "replace_by"),
        *("hazard_factor", "condition", "length", "expected_life", "factors"),
    },
    Repair: {"name", "part", "rate", "cost", "severity"},
    Consequence: {"name", "value"},
    Intervention: {"name", "part", "cost", "age_removed", "hazard_factor"},
    System: {*_DOWNTIME, "name", "needed"},
    Site: {"name", "setup_cost", "dates", "max_replacements_per_date"},
}

_HARMLESS_AT_ZERO = {"lead_time", "repair_time", "preventive_time", "duration", "waiting"}


def uncovered_keys(record: BaseModel) -> set[str]:
    """Those that a study, or one of its records, uses."""
    found = set()
    for key in record.model_fields_set - COVERED[type(record)]:
        value = getattr(record, key)
        if value is not None and (value or key not in _HARMLESS_AT_ZERO):
            found.add(key)
    if isinstance(record, Study):
        tables = [value for _, value in record if isinstance(value, tuple) and value and type(value[0]) in COVERED]
        found.update(*(uncovered_keys(each) for table in tables for each in table))
        laws = [*(part.life for part in record.parts), *(repair.rate for repair in record.repairs)]
        if any(law is not None and law.uncertainty for law in laws):
            found.add("uncertainty")
    return found
