"""The columns of failure records and of the register that goes with a log, and the headers that name them."""

from npvopt.files.registers import INSTALLED
from npvopt.files.tabular.columns import Field
from npvopt.files.tabular.layouts import Layout

_MOST_ROWS = 500_000


def _field(kind: str, aliases: str = "") -> Field:
    """Of several columns that one key could take, the earliest alias wins."""
    return Field(kind, tuple(filter(None, aliases.split(", "))))


_NAME = _field(
    "text",
    "position, tag, functional location, asset id, equipment id, unit id, id, asset, component, equipment, "
    "serial number, serial",
)
_INSTALLED = _field(
    "date",
    ", ".join(INSTALLED.aliases) + ", commissioned, commissioning date, in service, in service date, start, start date",
)
_QUANTITY = _field("number", "qty, count")

RECORDS = Layout(
    "records",
    {
        "name": _NAME,
        "part": _field("text"),
        "time": _field(
            "duration",
            "age, age at failure, failure age, time to failure, ttf, failure time, life, lifetime, service life, "
            "time in service, operating time, running time, duration, years, months, weeks, days, hours, "
            "years in service, months in service, days in service, operating hours, running hours, hours to failure",
        ),
        "event": _field("text", "status, state, outcome, observed"),
        "censored": _field("text"),
        "entry": _field("duration", "entry age, age at entry, start age, left truncation"),
        "quantity": _QUANTITY,
        "installed": _INSTALLED,
        "failed": _field("date", "failure date, failed date, date failed, date of failure, failed on, failure year"),
        "removed": _field("date", "removal date, date removed, end, end date, last seen, date, year"),
        "last_working": _field("duration", "last seen working, last known working, last known good, last good"),
        "found_failed": _field("duration", "first seen failed"),
        **dict.fromkeys(("failures", "survivors"), Field("number", by_name=False)),
    },
    required=(("time", "installed", "last_working"), ("event", "censored", "failed", "found_failed")),
    supplied=("time", "event"),
    most_rows=_MOST_ROWS,
    siblings=(("time", "entry", "last_working", "found_failed"),),
    bare="time",
)
LOG = RECORDS._replace(
    required=(("name", "failed", "found_failed"), ("failed", "found_failed")), supplied=("name", "failed"), bare=None
)

REGISTER = Layout(
    "register",
    {
        "name": _NAME,
        "part": _field("text", "type, asset type, equipment type"),
        "installed": _INSTALLED._replace(aliases=(*_INSTALLED.aliases, "built", "year built", "year", "date")),
        "age": _field("duration"),
        "quantity": _QUANTITY,
        "removed": _field("date", "removal date, date removed, retired, decommissioned"),
    },
    required=(("name", "installed", "age"), ("installed", "age")),
    supplied=("name", "installed"),
    most_rows=_MOST_ROWS,
    rivals=(("age", "installed"),),
)
