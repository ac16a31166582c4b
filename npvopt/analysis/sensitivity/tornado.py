"""One input at a time: the plan's value at the ends of each range, and where it stops paying."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from scipy.optimize import brentq

from npvopt.analysis.sensitivity.changes import Changes, only_limits
from npvopt.analysis.sensitivity.ranges import Range
from npvopt.analysis.sensitivity.tasks import Tasks
from npvopt.analysis.sensitivity.variants import Variants
from npvopt.model.paths import Input

Outcomes = Callable[[Sequence[Changes]], list[dict[str, Any]]]

_TOLERANCE = 1e-3  # Of the bracket's width.


class _Crossing(NamedTuple):
    row: int
    input: Input
    indicator: str
    known: dict[float, float]  # The excess at the bracket's two ends.


def _excess(variants: Variants, each: Input, indicator: str, value: float, outcome: dict[str, Any]) -> float:
    """Above 0 where the plan loses money or passes the regret limit, and strictly below elsewhere."""
    limit = value if each.path == "search.max_regret" else variants.study.search.max_regret
    figure = outcome[indicator]["value"]
    excess = -figure if indicator == "mean_npv" else figure - (1 if limit is None else limit)
    return excess or -1e-300


def _break_even(variants: Variants, crossing: _Crossing) -> float:
    _, each, indicator, known = crossing

    def excess(value: float) -> float:
        return known.get(value) or _excess(variants, each, indicator, value, variants.value([(each, value)]))

    good, bad = sorted(known, key=known.__getitem__)
    if not each.whole:
        return float(brentq(excess, good, bad, xtol=_TOLERANCE * abs(bad - good)))
    while abs(bad - good) > 1:
        middle = (good + bad) // 2
        good, bad = (good, middle) if excess(middle) > 0 else (middle, bad)
    return bad


def _crossings(variants: Variants, row: int, span: Range, outcomes: dict[float, dict[str, Any]]) -> list[_Crossing]:
    """For each indicator, the bracket nearest the present value in which it changes side."""
    found = []
    base = span.low if span.input.base is None else span.input.base
    brackets = sorted(pairwise(sorted(outcomes)), key=lambda ends: abs(sum(ends) / 2 - base))
    for indicator in ("mean_npv", "regret"):
        excess = {value: _excess(variants, span.input, indicator, value, each) for value, each in outcomes.items()}
        if ends := next((ends for ends in brackets if (excess[ends[0]] > 0) != (excess[ends[1]] > 0)), None):
            found.append(_Crossing(row, span.input, indicator, {end: excess[end] for end in ends}))
    return found


def tornado(
    variants: Variants, spans: Sequence[Range], base: dict[str, Any], outcomes: Outcomes, tasks: Tasks
) -> list[dict[str, Any]]:
    ends = outcomes([[(span.input, end)] for span in spans for end in (span.low, span.high)])
    rows = []
    crossings = []
    for row, (span, low, high) in enumerate(zip(spans, ends[::2], ends[1::2], strict=True)):
        rows.append(
            {
                **span.to_dict(variants.study),
                "at_low": low,
                "at_high": high,
                "swing": abs(high["mean_npv"]["value"] - low["mean_npv"]["value"]),
                "break_even": {"mean_npv": None, "regret": None},
            }
        )
        known = {span.low: low, span.high: high}
        if span.input.base is not None and span.low < span.input.base < span.high:
            known[span.input.base] = base
        crossings += _crossings(variants, row, span, known)
    values = tasks.run("Finding break-even values", partial(_break_even, variants), crossings)
    for crossing, value in zip(crossings, values, strict=True):
        rows[crossing.row]["break_even"][crossing.indicator] = value

    limits = {span.input.path for span in spans if only_limits(span.input)}

    def influence(row: dict[str, Any]) -> tuple[float, float]:
        best = [row[end].get("reoptimized", row[end])["mean_npv"]["value"] for end in ("at_low", "at_high")]
        # A limit of the search moves only the best plan.
        swing = abs(best[1] - best[0]) if row["path"] in limits else row["swing"]
        return swing, abs(row["at_high"]["regret"]["value"] - row["at_low"]["regret"]["value"])

    return sorted(rows, key=influence, reverse=True)
