"""When two dates are the same instant, and in which year a date falls."""

import math

TOLERANCE = 1e-9
"""Dates this many years apart are the same. It is also the relative slack of a limit, against rounding."""


def instant(at: float) -> int:
    """A key that is equal for two dates that are the same instant."""
    return round(at / TOLERANCE)


def year_of(at: float) -> int:
    """The year of the study in which a date falls, from 0."""
    return math.floor(at + TOLERANCE)
