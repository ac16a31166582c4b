"""The study as it was read, with every default filled in."""

import math
from collections import Counter
from collections.abc import Iterator

from npvopt.model.assets import Asset, Part, yearly_downtime_cost
from npvopt.model.fleet import Fleet
from npvopt.model.laws import median_life
from npvopt.model.limits import Limit, Measure
from npvopt.model.stated_limits import StatedLimit
from npvopt.model.study import Study
from npvopt.model.values import DURATION, SHARE, WHEN
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Table, abridged
from npvopt.report.sections.stated import (
    Cells,
    exact,
    in_words,
    law_in_words,
    named_columns,
    narrow_tables,
    some,
    stated_columns,
)

_MOST_ROWS = 60
_MOST_MEMBERS = 8
# The keys that the first table of parts and that of components show. Any other that a study uses gets a column.
_COSTS = ("name", "corrective_cost", "preventive_cost", "downtime_cost_per_day", "downtime_cost_per_year")
_OF_PARTS = (*_COSTS, "price", "length_unit", "stock", "lead_time", "payment", "holding_cost_per_year", "last_order")
_OF_COMPONENTS = (*_COSTS, "part", "count", "age", "installed")
_FUTURES = {
    "independent": "independent: a part's later lives are drawn again once the plan acts on it",
    "by-component": "by component: a component's later lives are drawn again once the plan acts on it",
    "shared": "shared: the plan and the reference meet the same lives",
}
_BEYOND = {"stop": "nothing counts", "continue": "each unit owes the least cost of going on for ever"}


def _settings(fleet: Fleet) -> Table:
    study = fleet.study
    search = study.search
    units = words.several(sum(each.count for each in study.components), "component")
    counts = {"system": len(study.systems), "site": len(study.sites)}
    others = [words.several(count, noun) for noun, count in counts.items() if count]
    depreciates = any(part.depreciation_period for part in study.parts)
    rows = {
        "Fleet": ", ".join([f"{units} of {words.several(len(study.parts), 'part')}", *others]),
        "Horizon": words.years(study.horizon) + (f" from 1 January {study.start_year}" if study.start_year else ""),
        "Beyond it": "only the residual value counts" if depreciates else _BEYOND[study.beyond_horizon],
        "Real discount rate": f"{exact(100 * study.discount_rate)}% a year, with {study.compounding} compounding",
        "Money": study.currency and f"{study.currency}, at today's prices",
        "Real growth a year": ", ".join(f"{name} {exact(100 * rate)}%" for name, rate in study.escalation if rate),
        "Conditions": ", ".join(f"{grade}: hazard ×{exact(factor)}" for grade, factor in study.conditions.items()),
        "Futures": _FUTURES[study.futures],
        "Regret": search.max_regret is None and "no limit",
        "Dates": some(fleet.dates, lambda at: words.date(study, at)) or "none",
        "Age limits": some(fleet.ages),
        "Replacements": f"at most {search.replacements_per_component:,} for each component",
        "Interventions": study.interventions and f"at most {search.interventions_per_component:,} for each component",
        "Orders": f"at most {search.orders_per_part:,} for each part, of up to {search.max_quantity:,}",
    }
    rows |= {path: f"varied from {exact(low)} to {exact(high)}" for path, (low, high) in study.sensitivity.items()}
    return Table(["", ""], [(label, text) for label, text in rows.items() if text], title="Settings")


def _stated_limit(study: Study, stated: StatedLimit, limit: Limit) -> list[str]:
    scopes = {"parts": stated.parts, "sites": stated.sites, "systems": stated.systems, "components": stated.components}
    covers = [f"{table}: {words.listed(names, _MOST_MEMBERS)}" for table, names in scopes.items() if names]
    if stated.at_most is None:
        bound = f"{in_words(study, SHARE, stated.of_today)} of today's"
    else:
        bound = in_words(study, stated.bound_kind, stated.at_most)
    return ["\n".join([stated.measure, *covers]), _when(study, limit), bound]


def _when(study: Study, limit: Limit) -> str:
    first = limit.periods[0]
    span = words.some_years(study, range(first.first_year, limit.periods[-1].last_year + 1))
    if len(limit.periods) == 1:
        return span
    years = first.last_year - first.first_year + 1
    return f"{span}, {'year by year' if years == 1 else f'{years} years at a time'}"


def _search_limit(study: Study, limit: Limit) -> list[str]:
    """One that a key of `[search]` states."""
    bounds = [period.bound for period in limit.periods]
    while bounds[-2:-1] == bounds[-1:]:  # The last goes on.
        bounds.pop()
    if limit.measure is Measure.REGRET:
        return ["the chance of a loss", "", in_words(study, SHARE, bounds[0])]
    if limit.measure is Measure.CVAR:
        return [f"the mean loss in the worst {words.percent(limit.tail or 0.0)} of futures", "", some(bounds)]
    if limit.measure is Measure.CREW:
        return ["jobs", "each date", some(bounds)]
    return [limit.measure, _when(study, limit), some(bounds)]


def _limits(fleet: Fleet) -> Table:
    """A limit on several systems has one row, and a site's crew is shown with its site."""
    study = fleet.study
    stated = {limit.stated: limit for limit in fleet.limits if limit.stated is not None}
    of_search = [limit for limit in fleet.limits if limit.stated is None and limit.scope.sites is None]
    rows = [[limit.name, *_stated_limit(study, study.limits[index], limit)] for index, limit in stated.items()]
    rows += [[limit.name, *_search_limit(study, limit)] for limit in of_search]
    return Table(["Limit", "On", "In", "At most"], rows, "llll", words.noted("Limits", study.currency))


def _life(part: Part, with_median: bool) -> str:
    if part.life is None:
        return "None: it is only repaired"
    median = median_life(part.life) if with_median else math.inf
    remark = f", half fail by {words.number(median, 3)}" if median < math.inf else ""
    return law_in_words(part.life, remark, event="failure")


def _supply(study: Study, part: Part) -> Iterator[str]:
    if part.life or part.stock or part.lead_time:
        yield f"{part.stock:,} in stock"
        yield f"lead time {in_words(study, DURATION, part.lead_time)}"
        yield f"paid on {part.payment}"
    for delivery in part.on_order:
        yield f"{delivery.quantity:,} on order for {words.date(study, delivery.at)}"
    if part.holding_cost_per_year:
        yield f"holding {exact(part.holding_cost_per_year)} a year"
    if part.last_order is not None:
        yield f"last order {words.date(study, part.last_order)}"


def _parts(fleet: Fleet) -> Table:
    study = fleet.study
    rows = []
    for index, pool in enumerate(fleet.pools):
        part = pool.part
        name = part.name
        if len(study.components) > _MOST_ROWS and pool.units:  # Too many to check one by one.
            ages = [unit.age for unit in pool.units]
            name += f"\n{words.several(len(ages), 'unit')}\naged {min(ages):.0f} to {max(ages):.0f}"
            if part.length_unit:
                name += f"\n{words.number(sum(unit.length for unit in pool.units))} {part.length_unit}"
        price = exact(part.price) + (f" a {part.length_unit}" if part.length_unit else "")
        rows.append((name, _life(part, with_median=index < _MOST_ROWS), price, ", ".join(_supply(study, part))))
    return Table(["Part", "Life (years)", "Price", "Supply"], rows, "llrl", words.noted("Parts", study.currency), 25)


def _repairs(fleet: Fleet) -> Cells:
    repairs = fleet.study.repairs
    rates = []
    for repair in repairs:
        length_unit = fleet.pools[fleet.pool_of[repair.part]].part.length_unit
        rates.append(law_in_words(repair.rate, f", for each {length_unit}" if length_unit else "", event="repair"))
    others = stated_columns(fleet.study, repairs, ("name", "part"))
    return {"Part": [repair.part for repair in repairs], "Rate (years)": rates, **others}


def _components(fleet: Fleet) -> Table:
    """With the costs that each takes from its part."""
    study = fleet.study
    units = {unit.row: (pool.part, unit) for pool in fleet.pools for unit in pool.units}
    rows = []
    for row, component in enumerate(study.components):
        part, unit = units[row]
        stating: Asset = part if yearly_downtime_cost(component) is None else component
        if not unit.downtime_cost_per_year:
            downtime = "its system's" if component.system else "none"
        elif stating.downtime_cost_per_day is None:
            downtime = f"{exact(unit.downtime_cost_per_year)} a year"
        else:
            downtime = f"{exact(stating.downtime_cost_per_day)} a day"
        name = words.noted(component.name, f"{component.count:,} units" if component.count > 1 else "")
        corrective = exact(unit.corrective_cost) if part.life or unit.corrective_cost else ""
        rows.append((name, part.name, words.number(unit.age), corrective, exact(unit.preventive_cost), downtime))
    header = ["Name", "Part", "Age\n(years)", "Corrective\ncost", "Preventive\ncost", "Downtime\ncost"]
    return Table(header, rows, "llrrrr", words.noted("Components", study.currency), 12)


def _first(names: list[str]) -> list[str]:
    if len(names) <= _MOST_MEMBERS:
        return names
    return [*names[: _MOST_MEMBERS - 1], f"{len(names) - _MOST_MEMBERS + 1:,} more"]


def _systems(fleet: Fleet) -> Cells:
    """Each system's trains, as they were put together, and when it costs what."""
    columns: Cells = {"Trains": [], "Cost": []}
    for system, resolved in zip(fleet.study.systems, fleet.systems, strict=True):
        members = ([fleet.pools[pool].units[unit].name for pool, unit in train] for train in resolved.trains)
        trains = [" + ".join(_first(names)) for names in members]
        columns["Trains"].append("\n".join(_first(trains)) or "none")
        unavailable = "any train down"
        if resolved.needed < len(trains):
            unavailable = f"fewer than {resolved.needed:,} trains working" if resolved.needed > 1 else "all trains down"
        daily = system.downtime_cost_per_day
        cost, period = (system.downtime_cost_per_year, "a year") if daily is None else (daily, "a day")
        if isinstance(cost, tuple):
            counts = [*map(str, range(1, len(cost))), f"{len(cost)} or more"]
            costs = (f"{exact(each)} with {down}" for each, down in zip(cost, counts, strict=True))
            told = f"{period.capitalize()}, by trains down: {', '.join(costs)}"
            told += f". Unavailable with {unavailable}" if system.needed else ""
        else:
            told = f"{exact(cost or 0)} {period} with {unavailable}"
        columns["Cost"].append(told)
    return columns


def _sites(fleet: Fleet) -> Cells:
    study = fleet.study
    units = Counter(unit.site for _, _, unit in fleet.units())
    dates = [
        "" if site.dates is None else in_words(study, WHEN, resolved.dates) or "none"
        for site, resolved in zip(study.sites, fleet.sites, strict=True)
    ]
    counts = [f"{units[index]:,}" for index in range(len(study.sites))]
    return {"Components": counts, **stated_columns(study, study.sites, ("name", "dates")), "Dates": dates}


def assumptions(fleet: Fleet) -> list[Block]:
    study = fleet.study
    of_parts = stated_columns(study, study.parts, _OF_PARTS) | named_columns(study.parts, "consequences", "{}")
    of_components = {
        **stated_columns(study, study.components, _OF_COMPONENTS),
        **named_columns(study.components, "factors", "Factor on {}"),
        **named_columns(study.components, "consequences", "{}"),
    }
    values = {"Value of each": [exact(each.value) for each in study.consequences]}
    interventions = stated_columns(study, study.interventions, ("name",))
    tables = [
        _limits(fleet),
        _parts(fleet),
        *narrow_tables(study, "More on the parts", study.parts, of_parts),
        *narrow_tables(study, "Repairs", study.repairs, _repairs(fleet)),
        *narrow_tables(study, "Consequences", study.consequences, values),
        _components(fleet),
        *narrow_tables(study, "More on the components", study.components, of_components),
        *narrow_tables(study, "Systems", study.systems, _systems(fleet)),
        *narrow_tables(study, "Sites", study.sites, _sites(fleet)),
        *narrow_tables(study, "Interventions", study.interventions, interventions),
    ]
    return [_settings(fleet), *(abridged(table, _MOST_ROWS) for table in tables if table.rows)]
