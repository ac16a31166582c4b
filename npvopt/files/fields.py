"""The model's keys as the columns of a table, with the other headers that people give them."""

from pydantic import BaseModel

from npvopt.files.tabular.columns import Field
from npvopt.model.keys import keys

_ALIASES = {
    "count": "quantity, qty",
    "quantity": "qty",
    "installed": "installation, install, installation date, install date, installed date, date installed, "
    "year installed",
    "downtime_cost_per_day": "downtime cost",
    "holding_cost_per_year": "holding cost",
    "at": "year, date, when",
    "min_age": "minimum age",
    **{key: f"life {key}" for key in ("shape", "sigma")},
    **{key: f"life {key}, {key} life" for key in ("scale", "mean", "median")},
}


def fields_of(*schemas: type[BaseModel], prefix: str = "") -> dict[str, Field]:
    """A field for each key of `schemas` that holds a value. `prefix` goes before the keys of a nested table."""
    return {
        prefix + name: Field(kind.name, tuple(filter(None, _ALIASES.get(name, "").split(", "))), kind.per, kind.listed)
        for schema in schemas
        for name, (kind, *_) in keys(schema).items()
    }
