"""The model's keys as the columns of a table, with the other headers that people give them."""

from pydantic import BaseModel

from npvopt.files.tabular.columns import Field
from npvopt.model.keys import Kind, keys

_ALIASES = {
    "count": "quantity, qty",
    "quantity": "qty",
    "installed": "installation, install, installation date, install date, installed date, date installed, "
    "year installed",
    "downtime_cost_per_day": "downtime cost",
    "holding_cost_per_year": "holding cost",
    "running_cost_per_year": "running cost",
    "at": "year, date, when",
    "min_age": "minimum age",
    **{key: f"{key} life" for key in ("scale", "mean", "median")},
}


def fields_of(*schemas: type[BaseModel], prefix: str = "") -> dict[str, Field]:
    """A field for each key of `schemas` that holds a value. `prefix` goes before the keys of a nested table."""
    return {prefix + name: _field(name, key.kind) for schema in schemas for name, key in keys(schema).items()}


def _field(name: str, kind: Kind) -> Field:
    aliases = tuple(_ALIASES[name].split(", ")) if name in _ALIASES else ()
    return Field(kind.name, aliases, kind.per, kind.listed, ("never",) if name == "not_before" else ())
