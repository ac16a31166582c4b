"""Plurals, lists and dates in words, so that a message, a warning and a table all say them alike."""

import calendar
import math
from collections.abc import Iterable

MOST_NAMED = 3
# 1 July is day 181 of 365, a little short of half a year.
_MONTH_SLACK = 0.075


def several(count: int, noun: str) -> str:
    """ "1 job", or "1,200 jobs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = MOST_NAMED) -> str:
    """ "a, b and c", or beyond `most` names, "a, b and 7 more"."""
    shown = list(names)
    if len(shown) > most:
        left_out = len(shown) - most + 1
        shown = [*shown[: most - 1], f"{left_out:,} more"]
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} and {shown[-1]}"


def when(start_year: int | None, at: float) -> str:
    """Years from the start as "2031" or "Jul 2031"; as "year 4.5" where the study has no calendar."""
    if start_year is None:
        return f"year {at + 0.0:,.5g}"
    if abs(at - round(at)) < 1e-9:
        return str(start_year + round(at))
    year, month = divmod(math.floor(at * 12 + _MONTH_SLACK), 12)
    return f"{calendar.month_abbr[month + 1]} {start_year + year}"
