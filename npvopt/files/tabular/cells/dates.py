"""Days of the calendar as people write them."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress

from npvopt.files.tabular.cells.words import Doubt, unaccented
from npvopt.support.errors import quoted

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"

_MONTHS = [
    "january janvier januar janner enero",
    "february fevrier februar febrero",
    "march mars marz mrz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august aout agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december decembre dezember diciembre",
]
_CLOCK = re.compile(
    r"[t ,]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?$", re.IGNORECASE
)
_ELAPSED = re.compile(r"(-?\d{1,7}) days?,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d{1,9})?)")
_LAST_LIKELY_YEAR = 2_300
_SERIALS = (10_000, 110_000)  # From 1927 to 2201; smaller numbers are years.

Readings = dict[str, datetime.date]
"""The day that a text names, under each order of day and month that makes sense of it."""


def _month(word: str) -> str:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return str(found[0]) if len(found) == 1 and len(word) >= 3 else "0"


def without_clock(cell: object) -> object:
    """A cell less any time of day at its end."""
    return (_CLOCK.sub("", cell) or cell) if isinstance(cell, str) and ":" in cell and len(cell) < 60 else cell


def _fields(text: str) -> list[str]:
    plain = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", "", _CLOCK.sub("", unaccented(text)))
    plain = re.sub(r"\bq([1-4])\b", lambda quarter: _MONTHS[3 * int(quarter[1]) - 3][:3], plain)
    return re.findall(r"[0-9]+|[a-z]+", plain) if re.fullmatch(r"[0-9a-z][0-9a-z ./,'’年月日-]*", plain) else []


def has_short_year(text: str) -> bool:
    return not re.search(r"\d{4}", text)


def day_readings(text: str, latest_year: int) -> Readings:
    """Nothing if the text is no day or month. A two-digit year is the last such year up to `latest_year`."""
    fields = _fields(text) if len(text) < 60 else []
    shape = "".join("m" if field.isalpha() else {1: "n", 2: "n", 4: "Y"}.get(len(field), "?") for field in fields)
    fields = [_month(field) if field.isalpha() else field for field in fields]
    # Where the year, the month and the day stand. A month alone is its first day.
    if shape in ("nnY", "nnn"):
        orders = {DAY_FIRST: (2, 1, 0), MONTH_FIRST: (2, 0, 1)}
    else:
        places = {"Ynn": (0, 1, 2), "Ymn": (0, 1, 2), "nmY": (2, 1, 0), "nmn": (2, 1, 0), "mnY": (2, 0, 1)}
        places |= {"mnn": (2, 0, 1), "mY": (1, 0, 2), "nY": (1, 0, 2), "Yn": (0, 1, 2), "Ym": (0, 1, 2)}
        places |= {"mn": (1, 0, 2), "nn": (1, 0, 2)}
        orders = dict.fromkeys((DAY_FIRST, MONTH_FIRST), places[shape]) if shape in places else {}
    readings = {}
    for order, positions in orders.items():
        year, month, day = (int([*fields, "1"][position]) for position in positions)
        with suppress(ValueError):
            readings[order] = datetime.date(
                year if "Y" in shape else latest_year - (latest_year - year) % 100, month, day
            )
    return readings


def date_orders(column: Iterable[Readings]) -> set[str]:
    """The orders that some date needs."""
    return {next(iter(readings)) for readings in column if len(readings) == 1}


def read_day(readings: Readings, order: str | None, text: str) -> datetime.date:
    if len(days := set(readings.values())) == 1:
        return days.pop()
    if order is None:
        first, second = readings.values()
        doubt = (
            f"{quoted(text)} is ambiguous: it is {first} if the day comes first and {second} if the month does, "
            "and the rest of the column does not say which."
        )
        raise Doubt(doubt, "date_order", (DAY_FIRST, MONTH_FIRST), f"Write {first} or {second}.")
    return readings[order]


def elapsed(text: str) -> datetime.timedelta | None:
    """A time as pandas or Python write it: "290 days 04:00:00", "1 day, 4:00:00"."""
    if not (match := _ELAPSED.fullmatch(text)):
        return None
    days, hours, minutes, seconds = map(float, match.groups())
    return datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)


def is_serial(number: float) -> bool:
    return _SERIALS[0] <= number < _SERIALS[1]


def numbered_day(number: float, from_1904: bool = False, among_serials: bool = False) -> datetime.date | None:
    """The day that a spreadsheet's serial number, or one such as 20010403 or 200104, stands for.

    Only `among_serials` is a number such as 9133 one too, and no year.
    """
    if is_serial(number) or (among_serials and _LAST_LIKELY_YEAR < number < _SERIALS[0]):
        day_zero = datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30)
        return day_zero + datetime.timedelta(int(number))
    if (1e7 < number < 1e8 or 180_000 < number < 230_000) and number == int(number):
        with suppress(ValueError):
            return datetime.date.fromisoformat(f"{int(number)}01"[:8])
    return None
