"""A result's JSON as plain tables, for a data frame. Names and units are the JSON's: dates are years from the start."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from npvopt.model.plan import Plan
from npvopt.report.blocks import Json

Columns = dict[str, list[Any]]

_SIDES = ("reference", "plan")
_FIGURES = ("mean_npv", "regret", "reference_cost", "plan_cost", "difference", "std_npv", "cvar")
_LIMIT_COLUMNS = ("name", "measure", "first_year", "last_year", "bound", "value", "stderr", "reference", "kept")


class _Tables(dict[str, Columns]):
    def __missing__(self, name: str) -> Columns:
        known = ", ".join(self)
        unexplained = "plan" in self and "outlook" not in self
        mend = " With explain=True, evaluate and optimize give more." if unexplained else ""
        raise KeyError(f"{name}: this result's tables are {known}.{mend}")


def _cells(record: Json, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A record's plain values. Nested names are joined, so an estimate gives `regret`, `regret_low` and so on."""
    for key, value in record.items():
        name = prefix.removesuffix("_") if prefix and key == "value" else prefix + key
        if isinstance(value, Mapping):
            yield from _cells(value, f"{name}_")
        elif not isinstance(value, list | tuple):
            yield name, value


def _of_one_type(values: list[Any]) -> list[Any]:
    """polars refuses a column that begins with a whole number and goes on with a fraction."""
    if not any(isinstance(value, float) for value in values):
        return values
    return [None if value is None else float(value) for value in values]


def _columns(records: Iterable[Json], always: Sequence[str] = ()) -> Columns:
    """A column for each name that some record has, with None where another lacks it."""
    rows = [dict(_cells(record)) for record in records]
    names = dict.fromkeys([*always, *(name for row in rows for name in row)])
    return {name: _of_one_type([row.get(name) for row in rows]) for name in names}


def _stacked(key: str, tables: Mapping[Any, Columns]) -> Columns:
    """Tables one under another, with a first column that says which is which."""
    records = (
        {key: label, **dict(zip(table, row, strict=True))}
        for label, table in tables.items()
        for row in zip(*table.values(), strict=True)
    )
    return _columns(records, [key, *(name for table in tables.values() for name in table)])


def _figures(result: Json) -> Json:
    return {key: result[key] for key in _FIGURES if key in result}


def _limits(result: Json) -> Columns:
    periods = (
        {"name": limit["name"], "measure": limit["measure"], **period}
        for limit in result.get("limits") or ()
        for period in limit["periods"]
    )
    return _columns(periods, _LIMIT_COLUMNS)


def _series(side: Json) -> Iterator[tuple[str, list[float]]]:
    """A side's yearly series. One of a consequence or a system has its name last: `consequences_spill`."""
    for key, series in side.items():
        if key in ("by_part", "stderr"):
            continue
        if isinstance(series, Mapping):
            yield from ((f"{key}_{name}", each) for name, each in series.items())
        else:
            yield key, series


def _by_year(years: Sequence[int], sides: Mapping[str, Json]) -> Columns:
    columns: Columns = {"year": list(years)}
    for side, outlook in sides.items():
        errors = dict(_series(outlook.get("stderr") or {}))
        for name, series in _series(outlook):
            columns[f"{side}_{name}"] = _of_one_type(list(series))
            if name in errors:
                columns[f"{side}_{name}_stderr"] = _of_one_type(list(errors[name]))
    return columns


def _of_part(side: Json, part: str) -> Json:
    errors = (side.get("stderr") or {}).get("by_part", {})
    return {**side["by_part"][part], "stderr": errors.get(part)}


def _explanation(explanation: Json) -> Iterator[tuple[str, Columns]]:
    outlook = explanation["outlook"]
    years = outlook["years"]
    yield "outlook", _by_year(years, {side: outlook[side] for side in _SIDES})
    parts = {
        part: _by_year(years, {side: _of_part(outlook[side], part) for side in _SIDES})
        for part in outlook["plan"].get("by_part", ())
    }
    yield "outlook_by_part", _stacked("part", parts)
    yield "sources", _columns({"source": name, "saving": saving} for name, saving in explanation["sources"].items())
    flow = explanation["cash_flow"]
    yield "cash_flow", {"year": list(years), **{key: _of_one_type(list(flow[key])) for key in flow if key != "years"}}
    for name in ("actions", "changes", "stock_outs"):
        if explanation.get(name) is not None:
            yield name, _columns(explanation[name])


def _distribution(distribution: Json) -> Columns:
    bins = zip(pairwise(distribution["edges"]), distribution["density"], distribution["cdf"][1:], strict=True)
    return _columns({"low": low, "high": high, "density": density, "cdf": cdf} for (low, high), density, cdf in bins)


def _one_plan(result: Json) -> dict[str, Columns]:
    tables = {
        "summary": _columns([_figures(result)]),
        "plan": Plan.model_validate(result["plan"]).table(),
        "limits": _limits(result),
        "quantiles": _columns({"level": float(level), "npv": npv} for level, npv in result["quantiles"].items()),
        "distribution": _distribution(result["distribution"]),
    }
    if result.get("explanation"):
        tables.update(_explanation(result["explanation"]))
    return tables


def _several_plans(plans: Sequence[Json]) -> dict[str, Columns]:
    """The tables of each plan, stacked under its `index` among the result's `plans`."""
    tables = dict(enumerate(map(_one_plan, plans)))
    names = dict.fromkeys(name for each in tables.values() for name in each if name != "summary")
    labels = [{key: plan[key] for key in ("name", "level") if key in plan} for plan in plans]
    summary = _columns({"index": index, **labels[index], **_figures(plan)} for index, plan in enumerate(plans))
    stacked = {name: _stacked("index", {index: each[name] for index, each in tables.items()}) for name in names}
    return {"summary": summary, **stacked}


def _sweep_point(point: Json) -> Json:
    """Each input's column is named by its path."""
    return {**point["values"], **{key: value for key, value in point.items() if key != "values"}}


def _fit(fit: Json) -> Json:
    law = fit.get("life") or fit["rate"]
    described = {key: value for key, value in fit.items() if key not in ("life", "rate", "parameters")}
    return {"law": law["law"], **fit["parameters"], **described}


def _of_records(result: Json) -> Iterator[tuple[str, Columns]]:
    """What a fit's records show, and what its covariates do under the best laws."""
    repairs = result.get("repairs") or {}
    curves = {
        "kaplan_meier": result["kaplan_meier"],
        "mean_cumulative_function": repairs.get("mean_cumulative_function"),
        "repairs_by_year": repairs.get("by_year"),
    }
    for name, curve in curves.items():
        if curve:
            yield name, {key: list(values) for key, values in curve.items()}
    best = {"life": result["fits"][:1], "rate": result.get("repair_fits", [])[:1]}
    coefficients = [
        {"of": role, "name": name, **estimate}
        for role, fits in best.items()
        for fit in fits
        for name, estimate in fit.get("coefficients", {}).items()
    ]
    if coefficients:
        yield "coefficients", _columns(coefficients)
    if factors := result.get("factors"):
        named = ({"of": role, "name": name, "factor": each} for role in factors for name, each in factors[role].items())
        yield "factors", _columns(named)


def result_tables(result: Json) -> dict[str, Columns]:
    """The tables that a result can fill, by name."""
    tables = _Tables()
    if "plans" in result:
        tables.update(_several_plans(result["plans"]))
    if "mean_npv" in result:
        tables.update(_one_plan(result))
    for name in ("progress", "inputs", "rows"):
        if name in result:
            tables[name] = _columns(result[name])
    if "grid" in result:
        tables["grid"] = _columns(map(_sweep_point, result["grid"]))
    for name in ("fits", "repair_fits"):
        if result.get(name):
            tables[name] = _columns(map(_fit, result[name]))
    if result.get("kaplan_meier"):
        tables.update(_of_records(result))
    return tables
