"""What is known of a study while its tables are still being read, and nothing has been checked."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from npvopt.model.values import name_key

Draft = Mapping[str, Any]


def rows_in(study: Draft, table: str) -> list[Mapping[str, Any]]:
    rows = study.get(table)
    if not isinstance(rows, list | tuple):
        return []
    return [dict(row) if isinstance(row, BaseModel) else row for row in rows if isinstance(row, Mapping | BaseModel)]


def names_in(study: Draft, table: str) -> list[str]:
    return [str(row["name"]) for row in rows_in(study, table) if isinstance(row.get("name"), str | int)]


def length_units(study: Draft) -> dict[str, str]:
    """The `length_unit` of each part that has one, by its `name_key`."""
    parts = [part for part in rows_in(study, "parts") if isinstance(part.get("length_unit"), str)]
    return {name_key(str(part.get("name"))): part["length_unit"] for part in parts}
