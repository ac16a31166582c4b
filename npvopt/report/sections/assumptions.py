"""The study as it was read, with every default filled in."""

from collections.abc import Callable, Sequence

from npvopt.model.assets import yearly_downtime_cost
from npvopt.model.fleet import fleet_of
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Table, abridged

_MOST_ROWS = 60


def _exact(value: float) -> str:
    return words.number(value, words.TYPED)


def _some(values: Sequence[float], show: Callable[[float], str] = _exact) -> str:
    if len(values) <= 6:
        return ", ".join(map(show, values))
    return f"{show(values[0])}, {show(values[1])} ... {show(values[-1])} ({len(values):,} in all)"


def _settings(study: Study, limit: float | None) -> Table:
    search, budget = study.search, study.search.yearly_budget
    crew, cvar = search.max_replacements_per_date, search.min_cvar
    units = words.several(sum(component.count for component in study.components), "component")
    rows = {
        "Fleet": f"{units} of {words.several(len(study.parts), 'part')}",
        "Horizon": words.years(study.horizon) + (f" from 1 January {study.start_year}" if study.start_year else ""),
        "Real discount rate": f"{_exact(100 * study.discount_rate)}% a year, with {study.compounding} compounding",
        "Money": study.currency and f"{study.currency}, at today's prices",
        "Futures": f"{study.futures} between the plan and the reference",
        "Regret": "no limit" if limit is None else f"at most {_exact(100 * limit)}%",
        "Dates": _some(fleet_of(study).dates, lambda at: words.date(study, at)) or "none",
        "Age limits": _some(fleet_of(study).ages),
        "Replacements": f"at most {search.replacements_per_component:,} for each component"
        + ("" if crew is None else f", and {crew:,} on one date"),
        "Orders": f"at most {search.orders_per_part:,} for each part, of up to {search.max_quantity:,}",
        "Yearly budget": budget is not None and _some(budget if isinstance(budget, tuple) else [budget]),
        "Worst cases": cvar and f"the worst {words.percent(cvar.level)} of NPVs average at least {_exact(cvar.value)}",
    }
    rows |= {path: f"varied from {_exact(low)} to {_exact(high)}" for path, (low, high) in study.sensitivity.items()}
    return Table(["", ""], [(label, text) for label, text in rows.items() if text], title="Settings and limits")


def _parts(study: Study) -> Table:
    rows = []
    for index, part in enumerate(study.parts):
        life = words.law(dict(part.life), 6)
        life += f"\nHalf fail by {part.life.distribution().median():.3g}" if index < _MOST_ROWS else ""
        supply = [f"{part.stock:,} in stock", f"lead time {words.years(part.lead_time)}", f"paid on {part.payment}"]
        supply += [f"holding {_exact(part.holding_cost_per_year)} a year"] if part.holding_cost_per_year else []
        supply += [] if part.last_order is None else [f"last order {words.date(study, part.last_order)}"]
        rows.append((part.name, life, _exact(part.price), ", ".join(supply)))
    return Table(["Part", "Life (years)", "Price", "Supply"], rows, "llrl", words.noted("Parts", study.currency), 25)


def _components(study: Study) -> Table:
    units = {unit.row: (pool.part, unit) for pool in fleet_of(study).pools for unit in pool.units}
    rows = []
    for row, component in enumerate(study.components):
        part, unit = units[row]
        daily = (part if yearly_downtime_cost(component) is None else component).downtime_cost_per_day
        downtime = f"{_exact(unit.downtime_cost_per_year)} a year" if daily is None else f"{_exact(daily)} a day"
        name = words.noted(component.name, f"{component.count:,} units" if component.count > 1 else "")
        rows.append(
            (
                name,
                part.name,
                words.number(unit.age),
                _exact(unit.corrective_cost),
                _exact(unit.preventive_cost),
                downtime,
            )
        )
    header = ["Name", "Part", "Age\n(years)", "Corrective\ncost", "Preventive\ncost", "Downtime\ncost"]
    return Table(header, rows, "llrrrr", words.noted("Components", study.currency), 12)


def assumptions(study: Study, limit: float | None) -> list[Block]:
    """`limit` is the highest regret allowed, which an option may have put in place of the study's."""
    return [_settings(study, limit), abridged(_parts(study), _MOST_ROWS), abridged(_components(study), _MOST_ROWS)]
