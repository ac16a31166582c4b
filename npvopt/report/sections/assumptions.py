"""The study as it was read, and what reproduces the run."""

import shlex
from collections.abc import Iterator

from npvopt.model.assets import Asset
from npvopt.model.limits import candidate_ages, candidate_dates
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Json, Table, Text, without_empty_columns

_TYPED = 8  # Inputs are shown as typed, not rounded.


def law(life: Json, digits: int = _TYPED) -> str:
    parameters = ", ".join(f"{key} {words.number(value, digits)}" for key, value in life.items() if key != "law")
    return f"{life['law'].capitalize()}: {parameters}"


def _amount(value: float | None) -> str:
    return "" if value is None else words.number(value, _TYPED)


def _costs(asset: Asset) -> list[str]:
    daily, yearly = asset.downtime_cost_per_day, asset.downtime_cost_per_year
    downtime = f"{_amount(daily)} a day" if daily is not None else f"{_amount(yearly)} a year" * (yearly is not None)
    return [_amount(asset.corrective_cost), _amount(asset.preventive_cost), downtime]


def _settings(study: Study, limit: float | None) -> Iterator[list[str]]:
    search, dates, ages = study.search, candidate_dates(study), candidate_ages(study)
    yield ["Horizon", words.years(study.horizon) + f" from {study.start_year}" * bool(study.start_year)]
    yield ["Real discount rate", f"{_amount(100 * study.discount_rate)}% a year, {study.compounding} compounding"]
    if study.currency:
        yield ["Money", f"{study.currency}, at today's prices"]
    yield ["Lives after the plan first acts", f"{study.futures} between the plan and the reference"]
    yield ["Highest regret allowed", "no limit" if limit is None else words.percent(limit)]
    if dates:
        span = f"from {words.date(study, dates[0])} to {words.date(study, dates[-1])}"
        yield ["Dates open to a search", f"{len(dates):,}, {span}"]
    if ages:
        yield ["Age limits open to a search", f"{len(ages):,}, from {words.number(ages[0])} to {words.years(ages[-1])}"]
    replacements = words.several(search.replacements_per_component, "replacement")
    orders = f"{words.several(search.orders_per_part, 'order')} a part of up to {search.max_quantity:,}"
    yield ["At most", f"{replacements} a component; {orders}"]
    if search.max_replacements_per_date is not None:
        yield ["Replacements on one date", f"at most {search.max_replacements_per_date:,}"]
    if (budget := search.yearly_budget) is not None:
        yield ["Yearly budget", "; ".join(map(_amount, budget if isinstance(budget, tuple) else [budget]))]
    if floor := search.min_cvar:
        yield [
            f"Mean of the worst {words.percent(floor.level)}",
            f"at least {words.money(floor.value, study.currency)}",
        ]


def assumptions(study: Study, limit: float | None) -> list[Block]:
    costs = ["Corrective cost", "Preventive cost", "Downtime cost"]
    parts = [
        [
            part.name,
            law(dict(part.life)),
            _amount(part.price) + " on delivery" * (part.payment == "delivery"),
            words.years(part.lead_time),
            _amount(part.stock),
            _amount(part.holding_cost_per_year or None),
            "" if part.last_order is None else words.date(study, part.last_order),
            *_costs(part),
        ]
        for part in study.parts
    ]
    header = ["Part", "Life (years)", "Price", "Lead time", "Stock", "Holding a year", "Last order", *costs]
    components = [
        [each.name + f" (×{each.count:,})" * (each.count > 1), each.part, words.number(each.age), *_costs(each)]
        for each in study.components
    ]
    tables = [
        Table(header, parts, "ll" + "r" * 8, "Parts", 25),
        Table(["Component", "Part", "Age (years)", *costs], components, "llrrrr", "Components", 12),
    ]
    return [Table(["", ""], list(_settings(study, limit))), *map(without_empty_columns, tables)]


def _command(result: Json, sampled: Json) -> str:
    command = result["command"]
    line = ["npvopt", command, "study.toml"]
    if command == "compare":
        line += [plan.get("name") or "PLAN" for plan in result["plans"]]
    elif command in ("evaluate", "convergence") or (command == "sensitivity" and not result["optimized"]):
        line += ["--plan", "plan.toml"]
    options = {key: result.get(key) for key in ("engine", "kind", "steps", "samples")} | (result.get("search") or {})
    if command == "optimize":
        options["max_regret"] = result.get("max_regret")
    options |= {key: sampled.get(key) for key in ("method", "points", "replicates", "seed")}
    if command == "convergence":
        options["points"] = max(row["points"] for row in result["rows"])
        line += [word for method in result["slopes"] for word in ("--method", method)]
    if sampled.get("randomization") == "shift":
        options["randomization"] = "shift"
    for key, value in options.items():
        line += [f"--{key.replace('_', '-')}", str(value)] * (value is not None)
    line += ["--no-conditioning"] * (sampled.get("conditioning") is False) + ["--reoptimize"] * (
        "reoptimized" in result
    )
    for row in result.get("inputs", ()) if result.get("ranges") == "given" else ():
        line += ["--vary", f"{row['path']}={row['low']!r}:{row['high']!r}"]
    return shlex.join(line)


def reproduction(result: Json, sampled: Json) -> list[Block]:
    """`sampled` is the part of the result that says how histories were drawn."""
    text = f"Made by npvopt {result['version']}"
    if "seed" in sampled:
        text += f" with seed {sampled['seed']}"
    if "method" in sampled:
        text += (
            f", on {words.several(sampled['replicates'], 'replicate')} of {sampled['points']:,} histories "
            f"({sampled['method'].upper()}). Intervals cover the simulation's noise, not errors in the assumptions"
        )
    text += ". The run's folder holds the study as study.toml, and every option in run.json."
    if result.get("stopped", "converged") != "converged":
        text += " This search was cut short; the command below lets it run to its end."
    return [Text(text), Text(_command(result, sampled), "code")]
