"""The study as it was read, with every default filled in."""

import math
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from npvopt.model.assets import Asset, yearly_downtime_cost
from npvopt.model.fleet import fleet_of
from npvopt.model.keys import Kind, keys
from npvopt.model.laws import Law, median_life
from npvopt.model.schema import Schema
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Table, abridged

_MOST_ROWS = 60
_MOST_COLUMNS = 6
_MOST_MEMBERS = 8
_QUANTITY = re.compile(r"-?[\d,.]+(%| \w+)?")
# The keys that the first table of parts and that of components show. Any other that a study uses gets a column.
_COSTS = ("name", "corrective_cost", "preventive_cost", "downtime_cost_per_day", "downtime_cost_per_year")
_OF_PARTS = (*_COSTS, "price", "stock", "lead_time", "payment", "holding_cost_per_year", "last_order")
_OF_COMPONENTS = (*_COSTS, "part", "count", "age", "installed")
_FUTURES = {
    "independent": "independent: a part's later lives are drawn again once the plan acts on it",
    "by-component": "by component: a component's later lives are drawn again once the plan acts on it",
    "shared": "shared: the plan and the reference meet the same lives",
}


def _exact(value: float) -> str:
    return words.number(value, words.TYPED)


def _some(values: Sequence[float], show: Callable[[float], str] = _exact) -> str:
    if len(values) <= 6:
        return ", ".join(map(show, values))
    return f"{show(values[0])}, {show(values[1])} ... {show(values[-1])} ({len(values):,} in all)"


def _value(study: Study, kind: Kind, value: Any) -> str:
    """A key's value, as its kind is read."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, tuple):
        return _some(value, lambda each: _value(study, kind, each))
    if kind.name == "when":
        return words.date(study, value)
    if kind.name == "duration":
        unit, per_year = words.time_unit(value)
        return f"{words.number(per_year * value, 3)} {unit}" if 0 < value < 0.25 else words.years(value)
    return f"{_exact(100 * value)}%" if kind.name == "share" else _exact(value)


def _stated(study: Study, rows: Sequence[Schema], shown: Sequence[str]) -> dict[str, list[str]]:
    """A column for each key, apart from those `shown` elsewhere, that some row does not leave at its default."""
    columns = {}
    for name, key in keys(type(rows[0])).items() if rows else ():
        values = [getattr(row, name) for row in rows]
        if name not in shown and any(value != key.default for value in values):
            title = words.capital(name.replace("_", " ").replace("setup", "set-up"))
            columns["\n".join(textwrap.wrap(title, 12))] = [_value(study, key.kind, value) for value in values]
    return columns


def _tables(study: Study, title: str, rows: Sequence[Any], columns: dict[str, list[str]]) -> Iterator[Table]:
    """The rows' names and these columns, in as many tables as it takes to keep each narrow."""
    count = math.ceil(len(columns) / _MOST_COLUMNS)
    for index in range(count):
        titles = list(columns)[index * len(columns) // count : (index + 1) * len(columns) // count]
        cells = zip((row.name for row in rows), *(columns[each] for each in titles), strict=True)
        named = words.noted(f"{title}, continued" if index else title, study.currency)
        align = "".join("r" if all(map(_QUANTITY.fullmatch, filter(None, columns[each]))) else "l" for each in titles)
        yield Table(["Name", *titles], [row for row in cells if any(row[1:])], f"l{align}", named, 12)


def _settings(study: Study, limit: float | None) -> Table:
    search, fleet = study.search, fleet_of(study)
    crew, cvar, budget = search.max_replacements_per_date, search.min_cvar, search.yearly_budget
    counts = {"system": len(study.systems), "site": len(study.sites)}
    size = f"{words.several(sum(each.count for each in study.components), 'component')} of "
    rows = {
        "Fleet": ", ".join(
            [
                size + words.several(len(study.parts), "part"),
                *(words.several(count, noun) for noun, count in counts.items() if count),
            ]
        ),
        "Horizon": words.years(study.horizon) + (f" from 1 January {study.start_year}" if study.start_year else ""),
        "Real discount rate": f"{_exact(100 * study.discount_rate)}% a year, with {study.compounding} compounding",
        "Money": study.currency and f"{study.currency}, at today's prices",
        "Real growth a year": ", ".join(f"{name} {_exact(100 * rate)}%" for name, rate in study.escalation if rate),
        "Conditions": ", ".join(f"{grade}: hazard ×{_exact(factor)}" for grade, factor in study.conditions.items()),
        "Futures": _FUTURES[study.futures],
        "Regret": "no limit" if limit is None else f"at most {_exact(100 * limit)}%",
        "Dates": _some(fleet.dates, lambda at: words.date(study, at)) or "none",
        "Age limits": _some(fleet.ages),
        "Replacements": f"at most {search.replacements_per_component:,} for each component"
        + ("" if crew is None else f", and {crew:,} on one date"),
        "Interventions": study.interventions and f"at most {search.interventions_per_component:,} for each component",
        "Orders": f"at most {search.orders_per_part:,} for each part, of up to {search.max_quantity:,}",
        "Yearly budget": budget is not None and _some(budget if isinstance(budget, tuple) else [budget]),
        "Total budget": search.total_budget is not None and _exact(search.total_budget),
        "Worst cases": cvar and f"the worst {words.percent(cvar.level)} of NPVs average at least {_exact(cvar.value)}",
    }
    rows |= {path: f"varied from {_exact(low)} to {_exact(high)}" for path, (low, high) in study.sensitivity.items()}
    return Table(["", ""], [(label, text) for label, text in rows.items() if text], title="Settings and limits")


def _life(life: Law, with_median: bool) -> str:
    doubts = dict(life.uncertainty or ())
    parameters = (
        f"{name} {words.number(value)}" + (f" ±{words.number(100 * doubts[name], 2)}%" if doubts.get(name) else "")
        for name, value in life.parameters.items()
    )
    lines = [
        life.law.capitalize() + (f", half fail by {words.number(median_life(life), 3)}" if with_median else ""),
        ", ".join(parameters),
        doubts.get("correlation") and f"Correlation {words.number(doubts['correlation'], 2)}",
        life.fitted
        and f"Fitted on {words.several(life.fitted.failures, 'failure')} in {words.several(life.fitted.units, 'unit')}",
    ]
    return "\n".join(line for line in lines if isinstance(line, str))


def _parts(study: Study) -> Table:
    rows, lead_time = [], Kind("duration")
    for index, (part, units, *_) in enumerate(fleet_of(study).pools):
        ages = sorted({round(unit.age) for unit in units})
        name = part.name
        if len(study.components) > _MOST_ROWS and ages:  # Too many to check one by one.
            name += f"\n{words.several(len(units), 'unit')}\naged {ages[0]} to {ages[-1]}"
        supply = [
            f"{part.stock:,} in stock",
            f"lead time {_value(study, lead_time, part.lead_time)}",
            f"paid on {part.payment}",
        ]
        supply += [f"holding {_exact(part.holding_cost_per_year)} a year"] if part.holding_cost_per_year else []
        supply += [] if part.last_order is None else [f"last order {words.date(study, part.last_order)}"]
        rows.append((name, _life(part.life, index < _MOST_ROWS), _exact(part.price), ", ".join(supply)))
    return Table(["Part", "Life (years)", "Price", "Supply"], rows, "llrl", words.noted("Parts", study.currency), 25)


def _components(study: Study) -> Table:
    """With the costs that each takes from its part."""
    units = {unit.row: (pool.part, unit) for pool in fleet_of(study).pools for unit in pool.units}
    rows = []
    for row, component in enumerate(study.components):
        part, unit = units[row]
        stating: Asset = part if yearly_downtime_cost(component) is None else component
        daily, yearly = stating.downtime_cost_per_day, unit.downtime_cost_per_year
        downtime = f"{_exact(yearly)} a year" if daily is None else f"{_exact(daily)} a day"
        if not yearly:
            downtime = "its system's" if component.system else "none"
        name = words.noted(component.name, f"{component.count:,} units" if component.count > 1 else "")
        costs = _exact(unit.corrective_cost), _exact(unit.preventive_cost), downtime
        rows.append((name, part.name, words.number(unit.age), *costs))
    header = ["Name", "Part", "Age\n(years)", "Corrective\ncost", "Preventive\ncost", "Downtime\ncost"]
    return Table(header, rows, "llrrrr", words.noted("Components", study.currency), 12)


def _systems(study: Study) -> dict[str, list[str]]:
    """Each system's trains, as they were put together, and when it costs what."""
    fleet, columns = fleet_of(study), dict[str, list[str]]({"Trains": [], "Cost": []})
    for system, resolved in zip(study.systems, fleet.systems, strict=True):
        members = ([fleet.pools[pool].units[unit].name for pool, unit in train] for train in resolved.trains)
        trains = [" + ".join(_first(names)) for names in members]
        columns["Trains"].append("\n".join(_first(trains)) or "none")
        daily = system.downtime_cost_per_day
        cost, period = (system.downtime_cost_per_year, "a year") if daily is None else (daily, "a day")
        if isinstance(cost, tuple):
            counts = [*map(str, range(1, len(cost))), f"{len(cost)} or more"]
            told = f"{period.capitalize()}, by trains down: " + ", ".join(
                f"{_exact(each)} with {down}" for each, down in zip(cost, counts, strict=True)
            )
        else:
            enough = system.needed or len(trains)
            when = f"fewer than {enough:,} trains working" if 1 < enough < len(trains) else "any train down"
            told = f"{_exact(cost or 0)} {period} with {'all trains down' if enough == 1 < len(trains) else when}"
        columns["Cost"].append(told)
    return columns


def _first(names: list[str]) -> list[str]:
    return (
        names
        if len(names) <= _MOST_MEMBERS
        else [*names[: _MOST_MEMBERS - 1], f"{len(names) - _MOST_MEMBERS + 1:,} more"]
    )


def _sites(study: Study) -> dict[str, list[str]]:
    units = Counter(unit.site for pool in fleet_of(study).pools for unit in pool.units)
    dates = [
        "" if site.dates is None else _value(study, Kind("when"), resolved.dates) or "none"
        for site, resolved in zip(study.sites, fleet_of(study).sites, strict=True)
    ]
    counts = [f"{units[index]:,}" for index in range(len(study.sites))]
    return {"Components": counts, **_stated(study, study.sites, ("name", "dates")), "Dates": dates}


def assumptions(study: Study, limit: float | None) -> list[Block]:
    """`limit` is the highest regret allowed, which an option may have put in place of the study's."""
    tables = [
        _parts(study),
        *_tables(study, "More on the parts", study.parts, _stated(study, study.parts, _OF_PARTS)),
        _components(study),
        *_tables(study, "More on the components", study.components, _stated(study, study.components, _OF_COMPONENTS)),
        *_tables(study, "Systems", study.systems, _systems(study)),
        *_tables(study, "Sites", study.sites, _sites(study)),
        *_tables(study, "Interventions", study.interventions, _stated(study, study.interventions, ("name",))),
    ]
    return [_settings(study, limit), *(abridged(table, _MOST_ROWS) for table in tables if table.rows)]
