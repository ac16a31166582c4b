"""A study's keys with some of them changed, ready to be checked as a file's would be."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from pydantic import BaseModel

from npvopt.model.paths import PERIODS_A_YEAR, Input, Paths
from npvopt.model.plant import Plant
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.values import is_list
from npvopt.support.errors import InputError, Location, Problem, quoted

# Of each pair a row may state only one, so writing one removes the other.
_ALTERNATIVES = [tuple(PERIODS_A_YEAR), ("at_most", "of_today"), ("age", "installed")]
_OTHER_KEY = {key: other for pair in _ALTERNATIVES for key, other in (pair, pair[::-1])}


def _editable(value: Any) -> Any:
    """A copy of one level, so that the study is left as it is, and the rows that do not change are not read again."""
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_none=True)
    if isinstance(value, tuple):
        return list(value)
    return value if isinstance(value, list) else dict(value or {})


def _write(data: dict[str, Any], location: Location, value: Any) -> None:
    """None removes a key, which then takes its default."""
    *parents, key = location
    table: Any = data
    for step, next_step in pairwise(location):
        inner = _editable(table[step] if isinstance(step, int) else table.get(step))
        if isinstance(inner, list) and isinstance(next_step, str):  # A grid takes the place of a list of dates.
            inner = {}
        table[step] = inner
        table = inner
    if value is None:
        table.pop(key, None)
        return
    table[key] = value
    if key in _OTHER_KEY and "consequences" not in parents:
        table.pop(_OTHER_KEY[str(key)], None)


def _write_numbers(data: dict[str, Any], numbers: Iterable[tuple[Input, float]]) -> None:
    # The widest go first, so that a component's own input wins over its part's.
    for changed, number in sorted(numbers, key=lambda change: -len(change[0].places)):
        for place in changed.places:
            _write(data, place.location, place.weight * number + place.offset)


def keys_with_numbers(study: Plant, numbers: Iterable[tuple[Input, float]]) -> dict[str, Any]:
    """The study's keys, with each of these inputs moved to its number."""
    data = dict(study)
    _write_numbers(data, numbers)
    return data


def _moves(changed: Input, typed: Any) -> bool:
    """Whether a value moves an input as a sensitivity study would. Else it is written just as it was given."""
    if not changed.places or changed.kind.name == "flag" or changed.location[:1] in (("search",), ("limits",)):
        return False
    if is_list(typed) or isinstance(typed, Mapping):
        return False
    return typed not in (None, "never")


def keys_with_values(study: Plant, values: Mapping[str, Any]) -> dict[str, Any]:
    """The study's keys, with these values by path. Raises `InputError` for every path or number that will not do."""
    if not isinstance(values, Mapping):
        raise InputError(f'{quoted(values)} is not a table of values. Write one such as {{"discount_rate": 0.03}}.')
    paths = Paths(ResolvedPlant(study))
    numbers = []
    others = []
    problems = []
    for path, typed in values.items():
        try:
            changed = paths.find(str(path))
            if _moves(changed, typed) or not changed.location:
                numbers.append((changed, changed.read(typed)))
            else:
                others.append((changed, typed))
        except ValueError as error:
            problems.append(Problem(str(error), place=quoted(path)))
    if problems:
        raise InputError(*problems)
    _refuse_overlaps([changed for changed, _ in others], [changed for changed, _ in numbers])
    data = keys_with_numbers(study, numbers)
    for changed, typed in others:
        _write(data, changed.location, typed)
    return data


def _refuse_overlaps(written: list[Input], moved: list[Input]) -> None:
    """A table that is given whole would silently undo a change within it."""
    whole = {each.location: each.path for each in written}
    for each in (*written, *moved):
        for length in range(1, len(each.location)):
            if outer := whole.get(each.location[:length]):
                raise InputError(f"{quoted(each.path)} is within {quoted(outer)}, which is given too. Keep one.")
