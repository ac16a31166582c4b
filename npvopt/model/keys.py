"""What each key of a study holds and means, read from the field that declares it."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple, get_args

from pydantic import BaseModel, Field


@dataclass(frozen=True)
class Kind:
    """What a value measures. A "when" is years from the start or a calendar year, and a "date" a calendar year only."""

    name: Literal["text", "flag", "number", "count", "share", "money", "duration", "when", "date"]
    per: Literal["day", "year"] | None = None
    listed: bool = False
    """Whether a list of such values is allowed."""


class Key(NamedTuple):
    """A key that holds a value, and not a table."""

    kind: Kind
    meaning: str
    required: bool
    default: Any


def key(meaning: str, **options: Any) -> Any:
    """Declare a key with the sentence that explains it to a user."""
    return Field(description=meaning, **options)


def _kind(annotation: Any) -> Kind | None:
    if isinstance(annotation, Kind):
        return annotation
    return next(filter(None, map(_kind, reversed(get_args(annotation)))), None)


@cache
def keys(schema: type[BaseModel]) -> dict[str, Key]:
    """The keys of a table that hold values, in the order of their declaration."""
    found = {}
    for name, field in schema.model_fields.items():
        if kind := next(filter(None, map(_kind, [*reversed(field.metadata), field.annotation])), None):
            default = None if field.is_required() else field.default
            found[name] = Key(kind, field.description or "", field.is_required(), default)
    return found
