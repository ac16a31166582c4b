"""A study or a plan of which some tables are data frames, each read as a file with those columns would be."""

from collections.abc import Mapping
from typing import Any

from npvopt.files.plans import load_plan
from npvopt.files.studies import study_of
from npvopt.model.plan import Plan
from npvopt.support.errors import InputError


def from_frames(schema: type[Any], data: Any) -> Any:
    """What `Study` and `Plan` build themselves by, when they are given a frame."""
    if issubclass(schema, Plan):
        return load_plan(data)
    if not isinstance(data, Mapping):
        raise InputError("A study is more than one table. Write Study(components=frame, parts=..., horizon=...).")
    return study_of(data)
