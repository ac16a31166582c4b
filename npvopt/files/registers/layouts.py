"""The columns of each of a study's tables."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

from pydantic import BaseModel

from npvopt.files.fields import fields_of
from npvopt.files.registers import columns, components
from npvopt.files.registers.draft import Draft, names_in, rows_in
from npvopt.files.tabular.cells.lengths import METRES_PER_UNIT
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Field
from npvopt.files.tabular.layouts import Layout
from npvopt.model.assets import Component, Part
from npvopt.model.interventions import Intervention
from npvopt.model.laws import ALL_LAWS, Uncertainty
from npvopt.model.repairs import LIFE, Consequence, Repair
from npvopt.model.search import DateGrid
from npvopt.model.sites import Site
from npvopt.model.stated_limits import StatedLimit
from npvopt.model.systems import System
from npvopt.model.values import MAX_COMPONENTS

_DOWNTIME = ("downtime_cost_per_day", "downtime_cost_per_year")
_SIBLINGS = (("repair_time", "preventive_time"), ("scale", "mean", "median"))
_OF_A_FIT = {
    **dict.fromkeys(("law", "records", "register", "fix", "mode", "values"), Field("text")),
    **dict.fromkeys(("observed_from", "observed_until"), Field("date")),
    **dict.fromkeys(("uncertainty", "skip_bad_rows", "repairs"), Field("flag")),
    "covariates": Field("text", listed=True),
}
_OF_UNCERTAINTY = {
    f"uncertainty.{key}": field._replace(aliases=(key if key == "correlation" else f"{key} uncertainty",))
    for key, field in fields_of(Uncertainty).items()
}
LAW_KEYS = {**fields_of(*ALL_LAWS.values()), **_OF_A_FIT, **_OF_UNCERTAINTY}
LAW_OF: dict[str, Literal["life", "rate"]] = {"parts": "life", "repairs": "rate"}
"""The tables whose entries have a law, with its key. Its own keys are columns beside the entry's."""


def _law_fields(table: str) -> dict[str, Field]:
    """A law's keys may stand alone or after its name: `shape`, `life.shape`."""
    law = LAW_OF[table]
    return {key: field._replace(aliases=(*field.aliases, f"{law} {key}")) for key, field in LAW_KEYS.items()}


def _layout(name: str, schema: type[BaseModel], required: str, more: Mapping[str, Field], **options: Any) -> Layout:
    """`required` has a word for each column that is needed. In `a|b`, either will do."""
    needed = tuple(tuple(keys.split("|")) for keys in required.split())
    usual: dict[str, Any] = {"rivals": (_DOWNTIME,), "siblings": _SIBLINGS}
    usual["identity"] = tuple(keys[0] for keys in needed[:2] if len(keys) == 1)
    return Layout(name, fields_of(schema) | dict(more), needed, MAX_COMPONENTS, **usual | options)


def _named_by(noun: str) -> dict[str, Field]:
    return {"name": Field("text", (noun, f"{noun} name"))}


_ON_ORDER = {
    "on_order": Field("text"),
    "on_order.at": Field("when", listed=True),
    "on_order.quantity": Field("count", listed=True),
}
_LENGTH = Field("length", tuple(f"length {joint} {unit}" for unit in METRES_PER_UNIT for joint in ("", "in")))

PARTS = _layout(
    "parts",
    Part,
    "name law price lead_time",
    _named_by("part") | _law_fields("parts") | _ON_ORDER,
    opt_in=("length_unit", *_ON_ORDER, "mode", "values", "covariates", "repairs"),
)
COMPONENTS = _layout(
    "components",
    Component,
    "name part",
    {"length": _LENGTH, f"factors.{LIFE}": Field("number")},
    rivals=(("age", "installed"), _DOWNTIME),
    opt_in=("price", "expected_life", "waiting"),
)
SYSTEMS = _layout("systems", System, f"name {'|'.join(_DOWNTIME)}", _named_by("system"))
SITES = _layout("sites", Site, "name", _named_by("site") | fields_of(DateGrid, prefix="dates."), identity=())
INTERVENTIONS = _layout("interventions", Intervention, "name part cost", _named_by("intervention"))
REPAIRS = _layout("repairs", Repair, "name part law cost", _law_fields("repairs"), has_totals=False)
CONSEQUENCES = _layout("consequences", Consequence, "name", {}, identity=(), has_totals=False)
LIMITS = _layout(
    "limits",
    StatedLimit,
    "measure at_most|of_today",
    {"period": Field("duration"), "at_most": Field("money", listed=True)},
    identity=(),
    has_totals=False,
    prepare=columns.bounds_by_measure,
)
REGISTERS = (CONSEQUENCES, REPAIRS, PARTS, SYSTEMS, SITES, INTERVENTIONS, COMPONENTS, LIMITS)
"""In the order of reading, since the columns of parts and components depend on the tables before them."""
INSTALLED = COMPONENTS.fields["installed"]


def layout_in(study: Draft, layout: Layout) -> Layout:
    """The layout for a study of which these keys have been read."""
    if layout is PARTS:
        layout = _with_consequences(layout, study)._replace(revise=columns.revised_parts, prepare=columns.deliveries)
        if study.get("repairs"):  # A part that is only ever repaired has no life.
            return layout._replace(supplied=("law", "lead_time"), identity=("name", "price"))
        return layout
    if layout is COMPONENTS:
        parts = names_in(study, "parts")
        factors = {f"factors.{name}": Field("number", (f"{name} factor",)) for name in names_in(study, "repairs")}
        return _with_consequences(layout._replace(fields={**factors, **layout.fields}), study)._replace(
            supplied=("name", "part") if len(parts) == 1 else ("name",),
            known=parts,
            ignored=_covariates(study),
            revise=partial(components.revised, study),
            prepare=partial(components.prepared, study),
        )
    return layout


def _covariates(study: Draft) -> tuple[str, ...]:
    """The columns of the components that the laws' fits read for themselves."""
    laws = [row.get(role) for table, role in LAW_OF.items() for row in rows_in(study, table)]
    lists = [law.get("covariates") for law in laws if isinstance(law, Mapping)]
    titles = [title for each in lists if each for title in (each if isinstance(each, list | tuple) else [each])]
    return tuple(squeezed(str(title).split("(")[0]) for title in titles)


def _with_consequences(layout: Layout, study: Draft) -> Layout:
    """A column named after a consequence holds its amount, unless a key of the table has that name."""
    taken = {squeezed(name) for key, field in layout.fields.items() for name in (key, *field.aliases)}
    fields = dict(layout.fields)
    for name in names_in(study, "consequences"):
        aliases = dict.fromkeys([name, name.split("(")[0]])
        fields[f"consequences.{name}"] = Field("number", tuple(each for each in aliases if squeezed(each) not in taken))
    return layout._replace(fields=fields)
