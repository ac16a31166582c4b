"""The base of every validated object: immutable, strict about keys, and raising `InputError`."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ModelWrapValidatorHandler, ValidationError, model_validator

from npvopt.support.errors import InputError, Location, Problem, describe, inside, placed, quoted, suggestion

_MAY_BE_NAN = ("float32", "datetime64", "timedelta64")


class _NotANumber(float):
    pass


NOT_A_NUMBER = _NotANumber("nan")
"""A value of a file that is no number, and is refused. A plain NaN among an entry's keys is an empty cell."""


def is_blank(cell: Any) -> bool:
    """Whether a value is an empty cell of pandas, polars or numpy."""
    if isinstance(cell, float):
        return cell != cell and not isinstance(cell, _NotANumber)
    kind = type(cell).__name__
    return cell is None or kind in ("NAType", "NaTType") or (kind in _MAY_BE_NAN and bool(cell != cell))


class Frame(Protocol):
    """A data frame of pandas or polars, for type checkers."""

    @property
    def columns(self) -> Any: ...


def is_frame(value: Any) -> bool:
    """Whether this is a data frame. Neither pandas nor polars is imported."""
    return hasattr(type(value), "columns")


def holds_frames(data: Any, levels: int = 2) -> bool:
    if isinstance(data, Mapping):
        return levels > 0 and any(holds_frames(value, levels - 1) for value in data.values())
    return is_frame(data)


class Schema(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def __init__(self, /, **data: Any) -> None:
        with _as_input_error(data):
            super().__init__(**data)

    # Without this mark pydantic sends nested objects through `__init__`, and so validates them twice.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        with _as_input_error(obj):
            return super().model_validate(obj, **options)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy. Unlike pydantic's own, it checks `update`, as if those keys had been given at the start."""
        if not update:
            return super().model_copy(deep=deep)
        stated = {name: value for name, value in self if name in self.model_fields_set}
        return self._remade({**stated, **update})

    def _remade(self, keys: Mapping[str, Any]) -> Self:
        return self.model_validate(keys)

    def with_keys(self, **changes: Any) -> Self:
        """A copy with other values, which are not checked."""
        return BaseModel.model_copy(self, update=changes)

    @classmethod
    def _prepare(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        """A subclass's chance to work on the raw keys."""
        return data

    @model_validator(mode="wrap")
    @classmethod
    def _explain(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            raise InputError(f"{quoted(data)} is not a table. Write one with the keys {', '.join(cls.model_fields)}.")
        try:
            return handler(cls._prepare(data))
        except ValidationError as error:
            raise InputError(*_problems(error, list(cls.model_fields))) from None


class Document(Schema):
    """A study or a plan, which carries the warnings raised while its files were read. Equality ignores them."""

    _warnings: tuple[str, ...] = ()
    _reading: Mapping[str, Any] = {}

    def __init__(self, /, **data: Any) -> None:
        if holds_frames(data):
            self.__setstate__(self.model_validate(data).__getstate__())
        else:
            super().__init__(**data)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        if not holds_frames(obj):
            return super().model_validate(obj, **options)
        from npvopt.files.frames import from_frames  # A frame is read as a file is, by the layer above.

        return from_frames(cls, obj)

    def _remade(self, keys: Mapping[str, Any]) -> Self:
        return with_reading(with_warnings(super()._remade(keys), self._warnings), self._reading)

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash(tuple(value for value in self.__dict__.values() if not isinstance(value, dict)))


D = TypeVar("D", bound=Document)


def reading_warnings(document: object) -> tuple[str, ...]:
    return getattr(document, "_warnings", ())


def with_warnings(document: D, sentences: Iterable[str]) -> D:
    """A copy that carries these warnings as well as its own."""
    copy = document.model_copy()
    copy._warnings = tuple(dict.fromkeys([*document._warnings, *sentences]))
    return copy


def reading_of(document: object) -> Mapping[str, Any]:
    """How the document's tables were read, as JSON, by each table's name."""
    return getattr(document, "_reading", {})


def with_reading(document: D, tables: Mapping[str, Any]) -> D:
    copy = document.model_copy()
    copy._reading = {**document._reading, **tables}
    return copy


def unknown_key(key: Any, known: list[str]) -> str:
    return f"unknown key. {suggestion(str(key), known)}"


def _problems(error: ValidationError, keys: list[str]) -> list[Problem]:
    problems = []
    for detail in error.errors(include_url=False):
        location, kind = detail["loc"], detail["type"]
        if kind == "value_error":
            problems += inside(location, detail["ctx"]["error"])
        elif kind == "extra_forbidden":
            problems.append(Problem(unknown_key(location[-1], keys), location))
        elif kind == "missing":
            problems.append(Problem(f"missing. Give a value for {location[-1]}.", location))
        elif kind == "tuple_type":
            problems.append(Problem(not_a_list(detail["input"]), location))
        else:
            problems.append(Problem(f"{detail['msg']}, not {quoted(detail['input'])}.", location))
    return problems


def not_a_list(value: Any) -> str:
    return f"{quoted(value)} where a list is needed. Write key = [...], or [[key]] above each entry."


@contextmanager
def _as_input_error(data: Any) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise InputError(*placed(_problems(error, []), lambda location: describe(location, data))) from None


S = TypeVar("S", bound=Schema)


def salvage(
    schema: type[S], data: Any, location: Location, problems: list[Problem], stand_ins: Mapping[str, Any]
) -> S | None:
    """Validate `data`, adding its faults to `problems`.

    Faulty keys take their `stand_ins` or their defaults, so that later checks can still report on the rest.
    """
    try:
        return data if isinstance(data, schema) else schema.model_validate(data)
    except InputError as error:
        problems += inside(location, error)
        faulty = {problem.location[0] for problem in error.problems if problem.location}
    if not faulty:
        return None
    mended = {key: value for key, value in data.items() if key not in faulty}
    try:
        return schema.model_validate(mended | {key: value for key, value in stand_ins.items() if key in faulty})
    except InputError as error:
        problems += [problem for problem in inside(location, error) if problem.location == location]
        return None


def without_blanks(entry: Any) -> Any:
    """An entry that was a frame's row has every column, and its empty cells stand for keys left out."""
    if isinstance(entry, Mapping) and any(map(is_blank, entry.values())):
        return {key: value for key, value in entry.items() if not is_blank(value)}
    return entry


def entries(value: Any, location: Location, problems: list[Problem]) -> list[Any]:
    if isinstance(value, list | tuple | Iterator):
        return list(map(without_blanks, value))
    problems.append(Problem(not_a_list(value), location))
    return []
