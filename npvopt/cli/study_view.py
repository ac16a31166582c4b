"""A study as it was read, with every default filled in."""

from collections.abc import Callable, Sequence

from npvopt.cli import console
from npvopt.cli.plan_view import show_plan, unit
from npvopt.model.assets import yearly_downtime_cost
from npvopt.model.fleet import Pool, pools
from npvopt.model.limits import candidate_ages, candidate_dates
from npvopt.model.study import Study
from npvopt.report.wording import date, several

_MOST_ROWS = 60


def _exact(value: float) -> str:
    """An input is shown in full, so that a misread one can be seen."""
    return (
        f"{value:,.0f}"
        if abs(value) >= 1e6 and value == round(value)
        else f"{value:,.{7 if abs(value) < 1e6 else 15}g}"
    )


def _years(duration: float) -> str:
    return f"{duration:.4g} year{'s' * (duration != 1)}"


def show_study(study: Study) -> None:
    fleet = pools(study)
    start = "" if study.start_year is None else f" from 1 January {study.start_year}"
    console.say(study.name, "bold")
    console.say(
        f"{several(sum(len(pool.units) for pool in fleet), 'component')} of {several(len(fleet), 'part')}, over "
        f"{_years(study.horizon)}{start}. Discount rate {_exact(100 * study.discount_rate)}% a year, with "
        f"{study.compounding} compounding. Futures are {study.futures}."
    )
    _section("Parts" + unit(study), ("Part", "Life (years)", "Price", "Supply"), _parts(study, fleet), "llrl")
    titles = ("Name", "Part", "Age\n(years)", "Corrective\ncost", "Preventive\ncost", "Downtime\ncost")
    _section("Components" + unit(study), titles, _components(study, fleet), "llrrrr")
    show_plan(study, {"plan": study.plan.to_dict()})
    _section("Search" + unit(study), ("", ""), _search(study), "ll")
    ranges = [(path, f"{low:.7g} to {high:.7g}") for path, (low, high) in study.sensitivity.items()]
    _section("Sensitivity", ("", ""), ranges, "ll")


def _section(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> None:
    if rows:
        console.heading(title)
        console.table(header, rows[:_MOST_ROWS], align)
    if len(rows) > _MOST_ROWS:
        console.say(f"And {len(rows) - _MOST_ROWS:,} more rows; --json shows them all.")


def _parts(study: Study, fleet: Sequence[Pool]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for index, (part, _) in enumerate(fleet):
        life = ", ".join(f"{key} {value:.6g}" for key, value in part.life if key != "law")
        median = f", half fail by {part.life.distribution().median():.3g}" if index < _MOST_ROWS else ""
        supply = [f"{part.stock:,} in stock", f"lead time {_years(part.lead_time)}", f"paid on {part.payment}"]
        supply += [f"holding {_exact(part.holding_cost_per_year)} a year"] * (part.holding_cost_per_year > 0)
        supply += [] if part.last_order is None else [f"last order {date(study, part.last_order)}"]
        rows.append((part.name, f"{part.life.law}{median}\n{life}", _exact(part.price), ", ".join(supply)))
    return rows


def _components(study: Study, fleet: Sequence[Pool]) -> list[tuple[str, ...]]:
    units = {each.row: (pool.part, each) for pool in fleet for each in pool.units}
    rows: list[tuple[str, ...]] = []
    for row, component in enumerate(study.components):
        part, each = units[row]
        daily = (part if yearly_downtime_cost(component) is None else component).downtime_cost_per_day
        downtime = f"{_exact(each.downtime_cost_per_year)} a year" if daily is None else f"{_exact(daily)} a day"
        name = component.name + f" ({component.count:,} units)" * (component.count > 1)
        costs = _exact(each.corrective_cost), _exact(each.preventive_cost), downtime
        rows.append((name, part.name, f"{round(each.age, 3):g}", *costs))
    return rows


def _some(values: Sequence[float], show: Callable[[float], str]) -> str:
    if len(values) <= 6:
        return ", ".join(map(show, values)) or "none"
    return f"{show(values[0])}, {show(values[1])} ... {show(values[-1])} ({len(values):,} in all)"


def _search(study: Study) -> list[tuple[str, str]]:
    search, budget = study.search, study.search.yearly_budget
    crew, cvar = search.max_replacements_per_date, search.min_cvar
    rows = {
        "Regret": "no limit" if search.max_regret is None else f"at most {_exact(100 * search.max_regret)}%",
        "Dates": _some(candidate_dates(study), lambda at: date(study, at)),
        "Replacements": f"at most {search.replacements_per_component:,} for each component"
        + ("" if crew is None else f", and {crew:,} on one date"),
        "Orders": f"at most {search.orders_per_part:,} for each part, of up to {several(search.max_quantity, 'spare')}",
        "Age limits": _some(candidate_ages(study), _exact),
        "Yearly budget": "no limit"
        if budget is None
        else _some(budget if isinstance(budget, tuple) else [budget], _exact),
        "Worst cases": cvar and f"the worst {100 * cvar.level:g}% of NPVs average at least {_exact(cvar.value)}",
    }
    return [(title, text) for title, text in rows.items() if text]
