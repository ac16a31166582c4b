"""The columns of failure records and of the register that goes with a log, and the headers that name them."""

from npvopt.files.registers import INSTALLED
from npvopt.files.registers.layouts import COMPONENTS
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Field
from npvopt.files.tabular.layouts import Layout

_MOST_ROWS = 1_000_000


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
_LENGTH = COMPONENTS.fields["length"]._replace(by_name=False)
MODE = Field("text", ("cause", "failure mode", "failure cause", "mode of failure", "cause of failure"), by_name=False)
AGES = ("time", "current_age", "last_working", "found_failed")
INSPECTIONS = ("last_working", "found_failed")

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
        "current_age": Field("duration", by_name=False),
        "failures": Field("number", by_name=False),
        "survivors": Field("number", by_name=False),
        "mode": MODE,
        "length": _LENGTH,
    },
    required=(("time", "installed", "last_working"), ("event", "censored", "failed", "found_failed")),
    supplied=("time", "event"),
    most_rows=_MOST_ROWS,
    siblings=((*AGES, "entry"),),
    bare="time",
)
LOG = RECORDS._replace(
    fields={key: field for key, field in RECORDS.fields.items() if key not in ("current_age", "length")},
    required=(("name", "failed", "found_failed"), ("failed", "found_failed")),
    supplied=("name", "failed"),
    bare=None,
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
        "length": _LENGTH,
    },
    required=(("name", "installed", "age"), ("installed", "age")),
    supplied=("name", "installed"),
    most_rows=_MOST_ROWS,
    rivals=(("age", "installed"),),
)


def is_log(layout: Layout) -> bool:
    return layout.required == LOG.required


def key_named(name: str, layout: Layout) -> str | None:
    """The key that a user means, who may call it by any header that would give it, as `end` does `removed`."""
    if name in layout.fields:
        return name
    if is_log(layout) and squeezed(name) == "date":
        return "failed"
    known = ((key, alias) for key, field in layout.fields.items() for alias in (key, *field.aliases))
    return next((key for key, alias in known if squeezed(alias) == squeezed(name)), None)


def looking_for(layout: Layout, key: str) -> Layout:
    """The layout in which a header gives `key`, whose column is otherwise left alone until it is mapped."""
    if key not in layout.fields:
        return layout
    return layout._replace(fields={**layout.fields, key: layout.fields[key]._replace(by_name=True)})
