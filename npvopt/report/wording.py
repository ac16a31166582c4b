"""Numbers, dates and lists in words: the one way in which each is rounded and written."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from npvopt.model.study import Study
from npvopt.support.words import MOST_NAMED as MOST_NAMED
from npvopt.support.words import listed as listed
from npvopt.support.words import several as several
from npvopt.support.words import when

Figure = float | Mapping[str, Any]
"""A plain number, or an estimate as JSON holds it."""

_MOST_DIGITS = 6
_MOST_WARNINGS = 12
_MOST_STRETCHES = 8
# Student's t for the usual 16 replicates. It only draws and rounds: the JSON has the standard errors themselves.
_ERRORS_IN_AN_INTERVAL = 2.13
NOISE = "Simulation's\n95% interval"
"""The title of an estimate's interval, which says how well it was computed and not how sure it is to come true."""
TYPED = 8
"""The digits with which an input is shown, so that a misread one can be seen."""


def value_of(figure: Figure) -> float:
    return figure if isinstance(figure, int | float) else figure["value"]


def _ends(figure: Figure) -> tuple[float, float] | None:
    return (figure["low"], figure["high"]) if isinstance(figure, Mapping) and figure.get("low") is not None else None


def _place(size: float) -> int:
    """How many decimals reach the first digit of `size`."""
    return -math.floor(math.log10(abs(size))) if size and math.isfinite(size) else 0


def decimals(figure: Figure, digits: int = 4) -> int:
    """Down to the first digit that the interval leaves in doubt; without one, `digits` digits and every whole one."""
    if isinstance(figure, int | float):
        places = max(_place(figure) + digits - 1, 0)
        return len(f"{figure:.{places}f}".partition(".")[2].rstrip("0"))
    value = figure["value"]
    low, high = _ends(figure) or (0.0, 0.0)
    if high - low <= 1e-12 * abs(high):
        return decimals(value, digits)
    doubt = _place((high - low) / 2)
    return min(doubt, max(_place(value) + _MOST_DIGITS - 1, 0)) if value else doubt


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


def aligned(amounts: Sequence[float]) -> list[str]:
    """Exact amounts to read down a column: all have the decimals that give each one three digits."""
    distinct = set(amounts)
    wanted = max((decimals(amount, 3) for amount in distinct), default=0)
    places = min(wanted, max(_place(max(distinct, default=0)) + _MOST_DIGITS - 1, 0))
    shown = {amount: rounded(amount, places) for amount in distinct}
    return [shown[amount] for amount in amounts]


def rough(value: float) -> str:
    """An expected count or time, shown with no interval: to two digits, or three where they are whole."""
    return "0" if abs(value) < 1e-9 else number(float(f"{value:.3g}") if abs(value) >= 100 else value, 2)


def about(amount: float, unit: str | None = None) -> str:
    """A rate or an estimate that is good for two digits."""
    return money(float(f"{amount:.2g}"), unit)


def reach(stderr: float) -> float:
    """Half the width of a 95% interval."""
    return _ERRORS_IN_AN_INTERVAL * stderr


def with_interval(value: float, stderr: float) -> dict[str, float]:
    return {"value": value, "low": value - reach(stderr), "high": value + reach(stderr)}


def plus_or_minus(value: float, stderr: float) -> str:
    """ "8.15 ± 0.02". An error that is beyond the fourth digit is left out."""
    places = max(_place(value) + 3, 0)
    if reach(stderr) < 0.5 * 10.0**-places:
        return number(value)
    places = _place(reach(stderr))
    return f"{rounded(value, places)} ± {rounded(reach(stderr), places)}"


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
    """ "2,240 to 2,330", or nothing where there is no interval or its width is only rounding."""
    low, high = _ends(figure) or (0.0, 0.0)
    return " to ".join(_outwards(low, high, decimals(figure))) if high - low > 1e-12 * abs(high) else ""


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
    low = scaled["low"]
    high = scaled["high"]
    return "{}% to {}%".format(*_outwards(low, high, places)) if high > low else ""


def years(duration: float) -> str:
    return f"{number(duration)} year{'' if duration == 1 else 's'}"


def date(study: Study, at: float) -> str:
    return when(study.start_year, at)


def some_years(study: Study, years: Iterable[int]) -> str:
    """ "2029 to 2031 and 2035"; "years 2 to 4 and 8" where the study has no calendar."""
    ordered = sorted(year + (study.start_year or 0) for year in set(years))
    told = []
    for _, pairs in groupby(enumerate(ordered), key=lambda pair: pair[1] - pair[0]):
        run = [str(year) for _, year in pairs]
        told += run if len(run) <= 2 else [f"{run[0]} to {run[-1]}"]
    noun = "" if study.start_year else "year " if len(ordered) == 1 else "years "
    return noun + listed(told, _MOST_STRETCHES)


def named(name: str) -> str:
    """A user's name in a sentence, where it might be read as one of the sentence's own words."""
    return f'"{name}"'


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return capital(text).rstrip(".") + "."


def noted(text: str, note: str | None) -> str:
    """ "Cost (k€)", or "Cost" where there is nothing to add."""
    return f"{text} ({note})" if note else text


def few_warnings(texts: Sequence[str]) -> list[str]:
    """As many warnings as anyone reads: the first, which are on the files, and the last, which are on the limits."""
    if len(texts) <= _MOST_WARNINGS + 1:
        return list(texts)
    half = _MOST_WARNINGS // 2
    more = len(texts) - _MOST_WARNINGS
    return [*texts[:half], *texts[-half:], f"There are {more:,} more warnings; the JSON has them all."]
