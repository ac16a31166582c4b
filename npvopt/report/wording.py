"""Results in words, for the report and the terminal. Everything here is plain text, made from a result's JSON."""

from __future__ import annotations

import calendar
import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from npvopt.model.fleet import pools, targets
from npvopt.model.values import name_key

if TYPE_CHECKING:
    from npvopt.model.study import Study

Figure = float | Mapping[str, Any]
"""A plain number, or an estimate as JSON holds it."""

_MOST_DIGITS = 6
_MOST_NAMED = 3


def value_of(figure: Figure) -> float:
    return figure["value"] if isinstance(figure, Mapping) else figure


def _ends(figure: Figure) -> tuple[float, float] | None:
    return (figure["low"], figure["high"]) if isinstance(figure, Mapping) and figure.get("low") is not None else None


def _place(size: float) -> int:
    """How many decimals reach the first digit of `size`."""
    return -math.floor(math.log10(abs(size))) if size and math.isfinite(size) else 0


def decimals(figure: Figure, digits: int = 4) -> int:
    """Down to the first digit that the interval leaves in doubt; without one, `digits` digits and every whole one."""
    value, (low, high) = value_of(figure), _ends(figure) or (0.0, 0.0)
    if high > low:
        doubt = _place((high - low) / 2)
        return min(doubt, max(_place(value) + _MOST_DIGITS - 1, 0)) if value else doubt
    places = max(_place(value) + digits - 1, 0)
    while places and round(value, places) == round(value, places - 1):
        places -= 1
    return places


def rounded(value: float, places: int) -> str:
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f}"


def number(figure: Figure, digits: int = 4) -> str:
    """2281.3 ± 40 as "2,280"."""
    return rounded(value_of(figure), decimals(figure, digits))


def column(figures: Sequence[Figure | None], digits: int = 3) -> list[str]:
    """Figures to read side by side: `digits` of the largest, and never more than a figure's own interval supports."""
    largest = max((abs(value_of(figure)) for figure in figures if figure is not None), default=0)
    places = max(_place(largest) + digits - 1, 0) if largest else 0
    return ["" if each is None else rounded(value_of(each), min(places, decimals(each))) for each in figures]


def brief(figure: Figure, currency: str | None = None) -> str:
    """As `money`, but without the decimals of a large figure."""
    return f"{column([figure], 4)[0]} {currency or ''}".strip()


def money(figure: Figure, currency: str | None = None, digits: int = 4) -> str:
    return f"{number(figure, digits)} {currency or ''}".strip()


def _outwards(low: float, high: float, places: int) -> tuple[str, str]:
    """Rounding never narrows an interval."""
    scale = 10.0**places
    return (
        rounded(math.floor(round(low * scale, 6)) / scale, places),
        rounded(math.ceil(round(high * scale, 6)) / scale, places),
    )


def interval(figure: Figure) -> str:
    """ "2,240 to 2,330", or nothing where there is no interval or it has no width."""
    low, high = _ends(figure) or (0.0, 0.0)
    return " to ".join(_outwards(low, high, decimals(figure))) if high > low else ""


def _in_percent(figure: Figure) -> tuple[dict[str, Any], int]:
    low, high = _ends(figure) or (0.0, 0.0)
    scaled = {"value": 100 * value_of(figure), "low": 100 * low, "high": 100 * high}
    if high <= low:
        return scaled, decimals(scaled["value"], 3)
    return scaled, max(min(decimals(scaled), max(_place(scaled["high"]) + 1, 1)), 0)


def percent(figure: Figure) -> str:
    """0.1342 ± 0.003 as "13.4%". What is merely rare never reads as impossible, nor what is likely as certain."""
    scaled, places = _in_percent(figure)
    value = scaled["value"]
    while 0 < value < 100 and round(value, places) in (0, 100):
        places += 1
    return f"{rounded(value, 0 if value in (0, 100) else places)}%"


def percent_interval(figure: Figure) -> str:
    scaled, places = _in_percent(figure)
    return "{}% to {}%".format(*_outwards(scaled["low"], scaled["high"], places)) * (scaled["high"] > scaled["low"])


def several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def years(duration: float) -> str:
    return f"{number(duration)} year{'s' * (duration != 1)}"


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """ "a, b and c", or "a, b and 7 more"."""
    shown = list(names) if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def date(study: Study, at: float) -> str:
    """ "2031" or "Jul 2031"; "year 4.5" where the study has no calendar."""
    if study.start_year is None:
        return f"year {number(at, 5)}"
    if abs(at - round(at)) < 1e-9:
        return str(study.start_year + round(at))
    # 1 July is day 181 of 365, a little short of half a year.
    year, month = divmod(math.floor(at * 12 + 0.075), 12)
    return f"{calendar.month_abbr[month + 1]} {study.start_year + year}"


class Row(NamedTuple):
    """One entry of a plan. An age limit has no date, and its cost is that of one replacement."""

    kind: str  # "replacement", "order" or "age_limit".
    at: float | None
    when: str
    action: str
    name: str
    part: str
    units: int
    cost: float  # Undiscounted.
    note: str
    entry: Mapping[str, Any]


def plan_rows(study: Study, plan: Mapping[str, Any]) -> list[Row]:
    """The entries of a resolved, `[plan]`-shaped dict by date, then its age limits."""
    fleet, named, prices = pools(study), targets(study), {part.name: part.price for part in study.parts}
    rows = []
    for kind in ("replacement", "order", "age_limit"):
        for entry in plan.get(f"{kind}s", ()):
            at = entry.get("at")
            when = f"at age {number(entry['age'])}" if at is None else date(study, at)
            if kind == "order":
                name, part, units = entry["part"], entry["part"], entry.get("quantity", 1)
                action, cost = f"Order {several(units, 'spare')} of {name}", units * prices[name]
            else:
                name, index, members = named[name_key(entry["component"])]
                pool, units = fleet[index], len(members)
                part, action = pool.part.name, f"Replace {name}" + f" ({units:,} units)" * (units > 1)
                cost = (pool.part.price + pool.units[members[0]].preventive_cost) * (1 if at is None else units)
            notes = {
                f"unless working and under {years(entry.get('min_age') or 0)} old": entry.get("min_age"),
                "each time": at is None,
                "fixed": entry.get("fixed"),
                "no effect: not before the horizon": at is not None and at >= study.horizon,
            }
            note = "; ".join(text for text, applies in notes.items() if applies)
            rows.append(Row(kind, at, when, action, name, part, units, cost, note, entry))
    return sorted(rows, key=lambda row: math.inf if row.at is None else row.at)


def _span(rows: Sequence[Row]) -> str:
    first, last = rows[0].when, rows[-1].when
    return f"in {first}" if first == last else f"between {first} and {last}"


def plan_in_brief(study: Study, plan: Mapping[str, Any]) -> str:
    """What a plan does, as an order in lower case. Nothing for a plan that never acts."""
    rows = [row for row in plan_rows(study, plan) if (row.at or 0) < study.horizon]
    dated, orders, limits = (
        [row for row in rows if row.kind == kind] for kind in ("replacement", "order", "age_limit")
    )
    clauses = []
    if len(dated) > _MOST_NAMED:
        clauses.append(f"make {several(sum(row.units for row in dated), 'preventive replacement')} {_span(dated)}")
    elif len({row.when for row in dated}) == 1:
        clauses.append(f"replace {listed([row.name for row in dated])} {_span(dated)}")
    elif dated:
        clauses.append("replace " + listed([f"{row.name} in {row.when}" for row in dated]))
    if orders:
        spares, parts = sum(row.units for row in orders), {row.part for row in orders}
        what = several(spares, "spare") + f" of {orders[0].part}" * (len(parts) == 1)
        clauses.append(f"order {what} {_span(orders)}")
    if len(limits) > _MOST_NAMED:
        clauses.append(f"set age limits on {several(sum(row.units for row in limits), 'component')}")
    elif limits:
        clauses.append("renew " + listed([f"{row.name} {row.when}" for row in limits]))
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."


def _article(figure: str) -> str:
    return "an" if re.match(r"8|1[18](?!\d)", figure) else "a"


def outcome(study: Study, result: Mapping[str, Any]) -> str:
    """What a valued plan earns and risks, as the end of a sentence."""
    mean, regret, limit = result["mean_npv"], result["regret"], result.get("max_regret", study.search.max_regret)
    size = money(mean, study.currency).removeprefix("-")
    gain = f"{'save' if mean['value'] >= 0 else 'lose'} {size}"
    risk = f"{_article(percent(regret))} {percent(regret)} chance of a loss instead"
    if not regret["value"]:
        risk = "no simulated history in which it makes a loss"
    elif limit is not None and limit < 1:
        risk += f" ({'within' if regret['value'] <= limit else 'above'} the limit of {percent(limit)})"
    return f"is expected to {gain} in today's money against repairing on failure alone, with {risk}"


def recommendation(study: Study, result: Mapping[str, Any]) -> tuple[str, str]:
    """Two plain sentences on a result of `evaluate` or `optimize`: what to do, and what it earns and risks."""
    if result.get("feasible") is False:
        return "No plan was found that meets the limits.", sentence(result["message"])
    actions, searched = plan_in_brief(study, result["plan"]), result.get("command") == "optimize"
    if not actions:
        cost = f"that is expected to cost {money(result['reference_cost'], study.currency)} over {years(study.horizon)}"
        if searched:
            return "Plan nothing, and repair on failure.", sentence(result.get("message") or cost)
        return "The plan is empty: components are repaired on failure alone.", sentence(cost)
    return sentence(actions if searched else f"the plan is to {actions}"), f"This {outcome(study, result)}."
